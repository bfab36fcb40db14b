//! `hopcheck convert`: a FrogLang proof and its native form get the same verdicts.

use crate::harness::{Folder, ROOT, entries, has, hopcheck, run, trials};
use std::path::Path;

trials![the_examples_keep_their_verdicts, what_native_source_refuses_is_mended, only_a_proof_is_converted];

/// The native form of a proof, once it has been seen to get the proof's verdicts.
fn converted(folder: &Path, file: &str) -> String {
    let text = run(hopcheck(folder, &format!("convert {file}")).env("HOPCHECK_Z3", "no-solver")).exits(0).stdout;
    let before = run(&mut hopcheck(folder, &format!("check {file} --json")));
    let after = Folder::with(&[("native.hop", &text)]).run("check native.hop --json");
    assert_eq!(before.status, after.status, "{text}{}", after.stdout);
    // A lemma's claims are listed only where they are used or fail, and the native file lists all.
    let (old, mut new) = (before.verdicts().join("\n").replace('.', "_"), after.verdicts());
    new.retain(|verdict| old.contains(verdict) || !(verdict.starts_with("lemma_") && verdict.ends_with(" proved")));
    assert_eq!(old, new.join("\n"), "{text}");
    text
}

fn the_examples_keep_their_verdicts() {
    let folder = Path::new(ROOT).join("tests/frog");
    let proofs: Vec<_> =
        entries(&folder).into_iter().filter(|path| path.extension().is_some_and(|end| end == "proof")).collect();
    assert!(proofs.len() >= 4);
    for proof in proofs {
        converted(&folder, &proof.file_name().unwrap().to_string_lossy());
    }
}

/// Reserved words as names, a local that hides a field, a read before any assignment, a path without `return`, a
/// limit that may be negative, a false hop, and a list that comes back to its first game.
fn what_native_source_refuses_is_mended() {
    let pair = "Game Left(Int n) {
  Bool with;
  Bool Ask(BitString<n> bits) { Bool var; if (bits == 0^n) { Bool with = true; return with; } if (var) { return with; } }
}
Game Right(Int n) {
  Bool with;
  Bool Ask(BitString<n> bits) { Bool var; if (bits == 0^n) { return true; } if (var) { return with; } }
}
export as Pair;
";
    let proof = "import 'Pair.game';
Game Other(Int n) { Bool Ask(BitString<n> bits) { return false; } }
proof:
let: Int n; Int q;
assume: calls < q;
theorem: Pair(n);
games:
  Pair(n).Left against Pair(n).Adversary;
  Other(n) against Pair(n).Adversary;
  Pair(n).Left against Pair(n).Adversary;
  Pair(n).Right against Pair(n).Adversary;
";
    let folder = Folder::with(&[("Pair.game", pair), ("odd.proof", proof)]);
    let text = converted(&folder.path(""), "odd.proof");
    has(&text, &["// Pair(n).Left\ngame Pair_n_Left {", "return unknown(bool);", "hop hop_2: Pair_n_Left ~ Other by"]);
    assert_eq!(folder.run("check odd.proof --json").verdicts()[1..], ["hop_2 refuted", "hop_3 proved", "Pair proved"]);
}

fn only_a_proof_is_converted() {
    let folder = Folder::with(&[("a.hop", "param n: nat;"), ("broken.proof", "proof: games")]);
    folder.run("convert a.hop").exits(2).says("only a FrogLang proof can be converted");
    assert_eq!(folder.run("convert broken.proof").exits(2).says("broken.proof").stdout, "");
    folder.run("convert missing.proof").exits(2).says("missing.proof");
}
