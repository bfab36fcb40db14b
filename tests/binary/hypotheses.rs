//! What a claim rests on, as `check`, `explain`, the JSON and the report show it.

use crate::harness::{Folder, SWITCHING, has, run, trials};

trials![
    every_output_lists_the_hypotheses_and_marks_imports,
    hypotheses_without_an_instance_are_flagged,
    a_call_must_avoid_what_its_contract_cannot_serve,
    a_hard_problem_is_named_only_for_a_reduction_that_keeps_to_its_limits,
    a_projects_own_solver_is_announced,
];

const CIPHER: &str = "type M, K, C; fun dec(k: K, c: C) -> M;
proc enc(k: K, m: M) -> C ensures dec(k, res) == m;
param n: nat; require n >= 2;";
const CLAIM: &str = "game G { main -> bool { return false; } } hop never: Pr(G, res) <= 0 by counting;";

fn every_output_lists_the_hypotheses_and_marks_imports() {
    let folder = Folder::project("", &format!("import cipher; param Q: nat; require Q > n; {CLAIM}"));
    folder.write("games/cipher.game", CIPHER);
    let lines = [
        "require n >= 2 (added by the import of `cipher`)",
        "require n < Q",
        "enc(k, m) ensures dec(k, res) == m (added by the import of `cipher`)",
    ];
    let claim = &folder.run("check --json").exits(0).json()["claims"][0];
    assert_eq!(claim["hypotheses"], serde_json::json!(lines));
    let value = |name: &str| claim["witness"]["instance"][name].as_str().unwrap().parse::<u32>().unwrap();
    assert!(value("Q") > value("n") && value("n") >= 2);
    for command in ["check", "explain never"] {
        has(&folder.run(command).exits(0).stdout, &[&lines[..], &["can be met, for example at Q="]].concat());
    }
    folder.run("report").exits(0);
    has(&folder.read("reports/a.md"), &["`require n >= 2`", "added by the import of `cipher`", "for example at `Q="]);
}

fn hypotheses_without_an_instance_are_flagged() {
    let pigeons =
        "type X: finite; fun f(x: option(X)) -> X; axiom holes: forall a, b: option(X) :: f(a) == f(b) ==> a == b;";
    let folder = Folder::project("", &format!("{pigeons} {CLAIM}"));
    assert!(folder.run("check --json").json()["claims"][0]["witness"].is_null());
    has(&folder.run("check").stdout, &["axiom holes:", "no instance was found"]);
    folder.run("report");
    has(&folder.read("reports/a.md"), &["no instance was found"]);
}

fn a_call_must_avoid_what_its_contract_cannot_serve() {
    let source = "type X: finite; proc pick(S: set(X)) -> X ensures res in S;
        game Careful { oracle ask(S: set(X)) -> bool { if S != {} { x = pick(S); return x in S; } return true; } }
        game Careless { oracle ask(S: set(X)) -> bool { _x = pick(S); return S != {}; } }
        game Yes { oracle ask(S: set(X)) -> bool { return true; } }
        hop careful: Careful ~ Yes by bridging;
        hop careless: Careless ~ Yes by bridging;";
    let ran = Folder::project("", source).run("check --json").exits(1).says("some result meets");
    assert_eq!(ran.verdicts(), ["careful proved", "careless unproved"]);
}

fn a_hard_problem_is_named_only_for_a_reduction_that_keeps_to_its_limits() {
    let source = "game Hard { var c: nat = 0; var won: bool = false; oracle o() limit 1 { c = c + 1; won = c > 1; } }
        assume hard: Pr(Hard, won);
        reduction Greedy uses Hard { main -> bool { challenger.o(); challenger.o(); return true; } }
        game Win { main -> bool { return true; } }
        game Fails { main -> bool { z = 0; return 1 / z > 0; } }
        hop step: Pr(Win, res) <= Pr(Greedy with Hard, challenger.won or challenger.won) by comparison;
        theorem loose: Pr(Win, res) <= 1;
        theorem in_range: Pr(Win, res) <= sum(j in 0..ind(hard(Greedy) > 0), 1);
        theorem fails: Pr(Win, res) <= 1 + sum(j in 0..ind(Pr(Fails, res) > 0), 1);";
    let ran = Folder::project("", source).run("check --json").exits(1);
    let proved: Vec<String> = ran.verdicts().into_iter().filter(|verdict| verdict.ends_with(" proved")).collect();
    assert_eq!(proved, ["step proved", "loose proved"]);
    assert_ne!(ran.json()["claims"][1]["derived"], "hard(Greedy)");
}

fn a_projects_own_solver_is_announced() {
    let folder = Folder::project("z3 = \"absent\"", SWITCHING);
    let notice = "chosen by `z3` in hopcheck.toml";
    run(folder.command("check --json").env_remove("HOPCHECK_Z3")).says(notice);
    let overridden = run(folder.command("check --json").env("HOPCHECK_Z3", "other"));
    assert!(!overridden.stdout.contains(notice));
}
