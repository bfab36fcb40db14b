//! Imports, instances and projects.

use super::{accepted, attack, claim, load_files, messages};
use crate::model::{Model, Statement};
use crate::project::{Options, Verdict, prove};
use crate::solver::Z3;

const LIBRARY: &str = "param Q: nat; type K: finite; type Free: finite; require Q <= |K|; require 2 <= |Free|;
    fun f(k: K) -> K; axiom twice: forall k: K :: f(f(k)) == k;
    proc draw() -> K ensures f(res) == res;
    game G { oracle o() -> K limit Q { return draw(); } }
    theorem t: Adv(G, G) <= 0;";

fn importing(text: &str) -> Model {
    accepted(&load_files(&[("lib.game", LIBRARY), ("a.hop", text)], "a.hop")[0])
}

fn requires(model: &Model) -> Vec<String> {
    model.theory.requires.iter().map(|known| known.statement.to_string()).collect()
}

#[test]
fn hypotheses_about_what_is_bound_become_claims() {
    let model = importing(
        "param q: nat; fun g(b: bool) -> bool = not b; proc p() -> bool;
         import lib(Q = q - 1, K = bool, f = g, draw = p) as s; require |s.K| <= q + s.Q;",
    );
    assert_eq!(requires(&model).len(), 2);
    assert_eq!(requires(&model)[0], "|s.Free| >= 2");
    assert!(model.theory.axioms.is_empty());
    let theorem = claim(&model, "s.t");
    assert_eq!((theorem.imported, &theorem.needs[..]), (true, &["s.Q", "s.require.1", "s.twice", "s.draw"][..]));
    for name in &theorem.needs {
        assert!(matches!(claim(&model, name).statement, Statement::Obligation(_)) && !claim(&model, name).imported);
    }
}

#[test]
fn an_instance_inside_an_instance_passes_its_obligations_up() {
    let middle = "param r: nat; import lib(Q = r) as inner; require inner.Q <= 5;";
    let files = [("lib.game", LIBRARY), ("middle.game", middle), ("a.hop", "import middle(r = 7) as outer;")];
    let model = accepted(&load_files(&files, "a.hop")[0]);
    assert_eq!(requires(&model), ["|outer.inner.Free| >= 2"]);
    assert_eq!(claim(&model, "outer.inner.t").needs, ["outer.require.1", "outer.inner.require.1"]);
}

#[test]
fn a_defined_procedure_must_end_and_meet_ensures() {
    for (body, distance) in [("return true;", "0"), ("b <$ bool; return b;", "7/8"), ("while true { }", "1")] {
        let files = [
            ("lib.game", "proc draw() -> bool ensures res;"),
            ("a.hop", &format!("proc p() -> bool {{ {body} }} import lib(draw = p) as s;")),
        ];
        assert_eq!(attack(&accepted(&load_files(&files, "a.hop")[0]), "s.draw", &[]), distance, "{body}");
    }
}

const CIPHER: &str = "param n: nat; type M; type K; type C; fun dec(k: K, c: C) -> M;
    proc enc(k: K, m: M) -> C ensures dec(k, res) == m;
    proc encrypt(k: K, m: M) -> C { return enc(k, m); }
    game Idle { oracle o() limit n { } }";

/// The names of the claims that are not proved, with `cipher.game` at hand.
fn unproved(cipher: &str, text: &str) -> Vec<&'static str> {
    let model = accepted(&load_files(&[("cipher.game", cipher), ("a.hop", text)], "a.hop")[0]);
    let verdicts = prove(&model, &Z3::for_tests(), &Options::default(), &|_| {}).unwrap();
    let failed = model.claims.iter().zip(verdicts).filter(|(_, verdict)| !matches!(verdict, Verdict::Proved(_)));
    failed.map(|(claim, _)| claim.name).collect()
}

#[test]
fn a_rebound_contract_is_owed_by_every_claim_that_can_call_its_procedure() {
    let text = "// This file states no hypothesis, and cipher.game alone is consistent.
        param n: nat;
        import cipher(M = bits(n), K = bits(n), C = bits(n), dec = broken) as s;
        fun broken(k: bits(n), c: bits(n)) -> bits(n) = k;
        game A { main -> bool { k <$ bits(n); m <$ bits(n); _c = s.enc(k, m); return k == m; } }
        game B { main -> bool { return true; } }
        hop wrong_import: A ~ B by bridging;

        proc near(k: bits(n), m: bits(n)) -> bool { _c = s.encrypt(k, m); return k == m; }
        judgment wrong_judgment: near ~ near { ensures left.res; }
        import cipher(M = bits(n), K = bits(n), C = bits(n), dec = broken, enc = s.enc) as t;
        game Far { main -> bool { k <$ bits(n); m <$ bits(n); _c = t.enc(k, m); return k == m; } }
        hop wrong_far: Pr(Far, not res) <= 0 by counting;
        theorem wrong_theorem: Adv(A, B) <= 0;
        hop apart: Pr(B, not res) <= 0 by counting;";
    assert_eq!(unproved(CIPHER, text), ["wrong_import", "wrong_judgment", "wrong_far", "wrong_theorem", "s.enc"]);
    let model = accepted(&load_files(&[("cipher.game", CIPHER), ("a.hop", text)], "a.hop")[0]);
    assert!(crate::exact::search(&model, claim(&model, "s.enc"), None).is_some());
}

#[test]
fn a_rebound_contract_that_can_be_met_is_proved() {
    let with = |dec: &str| {
        format!(
            "param n: nat; type B = bits(n); import cipher(M = B, K = B, C = B, dec = d) as s; {dec}
             game A {{ main -> bool {{ k <$ B; m <$ B; c = s.enc(k, m); return d(k, c) == m; }} }}
             hop correct: Pr(A, not res) <= 0 by counting;"
        )
    };
    for dec in [
        "fun d(k: B, c: B) -> B = k xor c;",
        "fun d(k: B, c: B) -> B = c;",
        "fun d(k: B, c: B) -> B; fun e(k: B, m: B) -> B; axiom undo: forall k, m: B :: d(k, e(k, m)) == m;",
        "fun d(k: B, c: B) -> B; axiom onto: forall k, m: B :: exists c: B :: d(k, c) == m;",
        "fun d(k: B, c: B) -> B; proc e(key: B, text: B) -> B ensures d(key, res) == text;",
    ] {
        assert_eq!(unproved(CIPHER, &with(dec)), [""; 0], "{dec}");
    }
    assert_eq!(unproved(CIPHER, &with("fun d(k: B, c: B) -> B;")), ["correct", "s.enc"]);
}

#[test]
fn a_contract_is_met_by_solving_for_one_part_of_the_result() {
    let head = "param n: nat; type B = bits(n); type G: group; fun F(k: B, r: B) -> B;";
    for (key, message, ciphertext, body) in [
        ("zmod(|G|)", "G", "(G, G)", "c.1 / c.0 ^ k"),
        ("B", "B", "(B, B)", "F(k, c.0) xor c.1"),
        ("B", "B", "bits(2 * n)", "F(k, c[0..n]) xor c[n..2 * n]"),
        ("B", "B", "option(B)", "if c == none then k else unwrap(c) xor k"),
    ] {
        let text = format!(
            "{head} import cipher(K = {key}, M = {message}, C = {ciphertext}, dec = d) as s;
             fun d(k: {key}, c: {ciphertext}) -> {message} = {body};"
        );
        assert_eq!(unproved(CIPHER, &text), [""; 0], "{body}");
    }
}

#[test]
fn a_contract_that_cannot_always_be_met_vouches_for_no_other() {
    let text = "param n: nat; type B = bits(n); fun broken(k: B, c: B) -> B = k;
        import cipher(M = B, K = B, C = B, dec = broken) as s;
        proc seldom(k: B, m: B) -> B ensures k == m and n > 0;
        game A { main -> bool { k <$ B; m <$ B; _c = s.enc(k, m); return k == m; } }
        hop wrong: Pr(A, not res) <= 0 by counting;";
    assert!(unproved(CIPHER, text).contains(&"wrong"));
}

#[test]
fn a_contract_is_owed_just_if_the_import_changes_what_it_says() {
    for (contract, is_owed) in [
        ("proc p(x: X) -> (X, X) ensures res.0 != res.1;", true),
        ("proc p(x: X) -> nat ensures res < n;", true),
        ("proc p(x: X) -> nat ensures f(x) < n;", true),
        ("proc p(x: X) -> bits(n) ensures res != zeros(n);", true),
        ("proc p(x: X) -> nat ensures res < free;", false),
        ("proc p(x: X) -> nat ensures f(x) == res;", false),
        ("proc p(x: X) -> bits(n) ensures f(x) == 0 ==> res == zeros(n);", false),
    ] {
        let library = format!("param n, free: nat; type X; fun f(x: X) -> nat; {contract}");
        let files = [("lib.game", &*library), ("a.hop", "import lib(X = bool, n = 2) as s;")];
        let model = accepted(&load_files(&files, "a.hop")[0]);
        assert_eq!(model.claims.len(), usize::from(is_owed), "{contract}");
        assert_eq!(model.theory.contracts_added_by["s.p"], "the import of `lib`");
    }
}

#[test]
fn a_claim_needs_the_binding_of_a_nat_that_it_uses() {
    let text = "param q: nat; import cipher(n = q - 1) as s; game G { main -> bool { return s.n + 1 == q; } }
        game Zero { main -> bool { return s.n < 0; } } game Other { main -> bool { return q < 0; } }
        hop wrong: Pr(Zero, res) <= 0 by counting; hop apart: Pr(Other, res) <= 0 by counting;";
    assert_eq!(unproved(CIPHER, text), ["s.n", "wrong"]);
    assert_eq!(unproved(CIPHER, &format!("{text} require q > 0;")), [""; 0]);
}

#[test]
fn what_a_file_did_not_state_is_marked() {
    let files = [
        ("plain.game", "param a: nat; axiom small: a < 9;"),
        ("lib.game", LIBRARY),
        ("a.hop", "import plain; import lib(Q = a) as s; require a > 0; proc p() -> bool ensures res;"),
    ];
    let theory = accepted(&load_files(&files, "a.hop")[0]).theory;
    let added: Vec<_> = theory.requires.iter().chain(&theory.axioms).map(|known| known.added_by).collect();
    let [lib, plain] = ["the import of `lib`", "the import of `plain`"].map(Some);
    assert_eq!(added, [lib, None, plain, lib]);
    assert_eq!(theory.contracts_added_by.keys().collect::<Vec<_>>(), [&"s.draw"]);
}

#[test]
fn a_name_that_two_open_instances_have_is_a_warning() {
    let text = "import std.prf(Q = 1); import std.prp(Q = 2); theorem t: Bias(Real) <= Q; theorem u: Bias(prp.Real);";
    let found = messages(&load_files(&[("a.hop", text)], "a.hop")[0]);
    assert_eq!(found.lines().count(), 2, "{found}");
    assert!(found.contains("`Real` is read as `prf.Real`, and not as `prp.Real`") && found.contains("`prf.Q`"));
}

#[test]
fn a_file_sees_only_what_it_imports() {
    let files = [("lib.game", "proc p() -> bool { k <$ bool; return k; }"), ("a.hop", "param k: nat; import lib;")];
    assert_eq!(accepted(&load_files(&files, "a.hop")[0]).theory.params.len(), 1);
    let files = [("lib.game", "require k > 0;"), ("a.hop", "param k: nat; import lib;")];
    assert!(messages(&load_files(&files, "a.hop")[0]).starts_with("lib.game:1: unknown name `k`"));
}

#[test]
fn each_entry_file_of_a_project_has_its_own_model() {
    let files = [
        ("hopcheck.toml", "name = \"p\""),
        ("games/both.game", "param Q: nat; game G { }"),
        ("games/spare.game", "type T;"),
        ("hops/both.hop", "import both; require Q > 1; theorem t: Bias(G);"),
        ("hops/deep/other.hop", "import both; require Q < 1; theorem t: Bias(G);"),
    ];
    let loaded = load_files(&files, "hops");
    let names: Vec<&str> = loaded.iter().map(|loaded| &*loaded.name).collect();
    assert_eq!(names, ["games/spare.game", "hops/both.hop", "hops/deep/other.hop"]);
    assert_eq!(requires(&accepted(&loaded[2])), ["Q < 1"]);
}

#[test]
fn cycles_and_long_chains_of_imports_are_errors() {
    let files = [("hopcheck.toml", ""), ("games/a.game", "import b;"), ("games/b.game", "import a;")];
    let loaded = load_files(&files, "");
    assert!(loaded.len() == 1 && messages(&loaded[0]).contains("cycle: games/a.game, games/b.game"));
    let chain: Vec<_> = (0..100).map(|i| (format!("f{i}.hop"), format!("import f{};", i + 1))).collect();
    let chain: Vec<(&str, &str)> = chain.iter().map(|(name, text)| (&**name, &**text)).collect();
    assert!(messages(&load_files(&chain, "f0.hop")[0]).contains("limit of 64 files"));
}

fn verdicts(files: &[(&str, &str)]) -> Vec<(&'static str, bool)> {
    let model = accepted(&load_files(files, "a.hop")[0]);
    let verdicts = prove(&model, &Z3::for_tests(), &Options::default(), &|_| ()).unwrap();
    model.claims.iter().zip(verdicts).map(|(claim, found)| (claim.name, matches!(found, Verdict::Proved(_)))).collect()
}

#[test]
fn an_instance_is_hidden_from_a_file_that_does_not_import_it() {
    let files = [
        ("base.game", "game G { main -> bool { k = 1; return abs(0 - k) == 1; } }"),
        ("other.game", "param k: nat; fun abs(x: int) -> int = x;"),
        ("a.hop", "import base; import other(k = 1); hop h: Pr(G, not res) <= 0 by counting;"),
    ];
    assert_eq!(verdicts(&files), [("h", true)]);
}

#[test]
fn no_other_claim_stands_in_for_an_obligation() {
    let library = "import base; hop Q: G ~ G2 by bridging; hop false_one: Pr(G, res) <= 0 by counting;";
    let base = "param Q: nat; game G { main -> bool { return Q < 0; } } game G2 { main -> bool { return 0 > Q; } }";
    let found = verdicts(&[("base.game", base), ("lib.hop", library), ("a.hop", "import lib(Q = -1) as s;")]);
    let names: std::collections::BTreeSet<_> = found.iter().map(|(name, _)| name).collect();
    assert!(names.len() == 3 && found.iter().all(|(_, proved)| !proved), "{found:?}");
}

#[test]
fn a_plain_result_meets_a_rebound_contract() {
    for (contract, can_be_met) in [
        ("() -> nat ensures res <= n", true),
        ("(x: nat) -> nat ensures res > x + n", true),
        ("() -> list(bool) ensures |res| <= n", true),
        ("() -> (real, set(nat)) ensures abs(res.0) + |res.1| <= n", true),
        ("() -> nat ensures res < n", false),
    ] {
        let library = format!("param n: nat; proc p{contract};");
        let found = verdicts(&[("lib.game", &library), ("a.hop", "param q: nat; import lib(n = q) as s;")]);
        assert_eq!(found, [("s.p", can_be_met)], "{contract}");
    }
}
