//! Imports, instances and projects.

use super::{accepted, attack, claim, load_files, messages};
use crate::model::{Model, Statement};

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
