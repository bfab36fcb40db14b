//! The example proofs and the standard library: each has a false neighbour, and hints are seldom needed.

use crate::harness::{Folder, ROOT, entries, hopcheck, run};
use libtest_mimic::Trial;
use std::fs;
use std::path::Path;

/// The proof in `hops/`, the claim that must then fail, and the edit, which may be in the proof or in its games.
const BROKEN: &[(&str, &str, &str, &str)] = &[
    ("switching", "switching", "(2 * |Y|)", "(3 * |Y|)"),
    ("one_time_pad", "mask", "k xor m", "k xor k xor m"),
    ("sampling", "two_samples", "return (x, y);", "return if x == y then (x, y) else (y, y);"),
    ("sampling", "rejection", "while x in X", "if x in X"),
    ("randomized_response", "response", "factor 3", "factor 5 / 2"),
    ("subsampling", "ahead", "delta gamma * delta;\n  proof", "delta gamma * delta / 2;\n  proof"),
    ("stability", "stability", "pre 2 * L^2", "pre L^2"),
    ("prf_encryption", "pseudorandom", " + Q * (Q - 1) / (2 * |Nonce|)", ""),
    ("counter_mode", "fresh", "pad xor m[i]];\n      count = count + 1;", "pad xor m[i]];"),
    ("mac", "luck", "return m not in signed and t == expected;", "return t == expected;"),
    ("encrypt_then_mac", "swap", "or not valid {", "or (not valid and second) {"),
    ("elgamal", "embed", "c <$ (G, G);", "u <$ G; c = (u, u);"),
    ("hashed_elgamal", "extract", "<= Q * dh.cdh(B) by", "<= dh.cdh(B) by"),
    ("bellare_rogaway", "unprogram", "H(r) xor (if", "zeros(n) xor (if"),
    ("kem_dem", "swap", "(_k, capsule) = encaps(pk);", "(_k, capsule) = encaps(pk); (pk, _sk) = keygen();"),
    ("iterated_prg", "start", "Real ~ Hybrid(0)", "Real ~ Hybrid(1)"),
];

const WITHOUT_HINTS: [&str; 4] = ["switching_limit", "guess_chain", "one_time_pad", "adversary_access"];

fn broken(proof: &str, claim: &str, from: &str, to: &str) {
    let folder = Folder::with(&[("hopcheck.toml", "")]);
    let path = format!("hops/{proof}.hop");
    let source = fs::read_to_string(Path::new(ROOT).join(&path)).unwrap();
    let import = source.lines().find_map(|line| line.strip_prefix("import ")?.strip_suffix(';')).unwrap();
    let games = format!("games/{import}.game");
    let files = [(fs::read_to_string(Path::new(ROOT).join(&games)).unwrap(), games), (source.clone(), path.clone())];
    assert_eq!(files.iter().map(|(text, _)| text.matches(from).count()).sum::<usize>(), 1, "the edit fits one place");
    files.iter().for_each(|(text, name)| folder.write(name, text.replace(from, to)));
    let verdicts = folder.run(&format!("check {path} --claim {claim} --json")).exits(1).verdicts();
    assert!(
        ["refuted", "unproved"].iter().any(|status| verdicts.contains(&format!("{claim} {status}"))),
        "{verdicts:?}"
    );
}

fn without_hints(case: &str) {
    let source = fs::read_to_string(Path::new(ROOT).join(format!("tests/cases/core/{case}.hop"))).unwrap();
    let strip = |claim: &str| match claim.split_once(" {").filter(|(head, _)| !head.contains(';')) {
        Some((head, rest)) => format!("{head};{}", rest.split_once('}').unwrap().1),
        None => claim.to_owned(),
    };
    let (games, claims) = source.split_once("\nhop ").unwrap();
    let bare = format!("{games}\nhop {}", claims.split("\nhop ").map(strip).collect::<Vec<_>>().join("\nhop "));
    assert!(
        bare.len() < source.len()
            && !["invariant ", "potential ", "couple "].iter().any(|hint| bare.contains(&format!("  {hint}")))
    );
    for verdict in Folder::with(&[("bare.hop", &bare)]).run("check bare.hop --json").exits(1).verdicts() {
        assert!(verdict.ends_with(if verdict.starts_with("wrong_") { " refuted" } else { " proved" }), "{verdict}");
    }
}

pub fn trials() -> Vec<Trial> {
    let trial = |name: String, test: Box<dyn FnOnce() + Send>| {
        Trial::test(format!("examples/{name}"), move || {
            test();
            Ok(())
        })
    };
    let variants = BROKEN.iter().map(|(proof, claim, from, to)| {
        trial(format!("broken/{proof}/{claim}"), Box::new(|| broken(proof, claim, from, to)))
    });
    let bare = WITHOUT_HINTS.map(|case| trial(format!("without_hints/{case}"), Box::new(move || without_hints(case))));
    let library = entries(Path::new(ROOT).join("std")).into_iter().map(|path| {
        let name = format!("std/{}", path.file_name().unwrap().display());
        trial(name, Box::new(move || _ = run(hopcheck(ROOT, "check --audit").arg(path)).exits(0)))
    });
    variants.chain(bare).chain(library).collect()
}
