//! The subcommands, their output and their exit status.

use crate::generate;
use crate::harness::{FREE, Folder, SWITCHING, entries, has, run, trials};

trials![
    a_new_project_checks_and_reports,
    new_overwrites_nothing,
    json_gives_kind_method_status_and_bound,
    bad_input_and_usage_give_one_object_and_status_2,
    contradictory_hypotheses_are_bad_input,
    a_false_hop_is_refuted_with_its_place_and_attack,
    one_claim_is_checked_alone,
    an_import_is_listed_once,
    attack_gives_the_value_the_bound_and_refusals,
    explained_hints_can_be_pasted,
    queries_are_written_out,
    graphs_mark_what_is_not_proved,
    latex_sets_games_and_flags_failures,
    completions_name_the_subcommands,
    colour_is_for_terminals_and_yields_to_no_color,
    saved_forms_give_the_same_verdicts,
    large_inputs_are_proved,
];

fn with_a_false_hop() -> Folder {
    Folder::project("", &format!("{SWITCHING}{FREE}"))
}

fn a_new_project_checks_and_reports() {
    let folder = Folder::with(&[]);
    folder.run("new demo").exits(0);
    folder.run("check demo --audit").exits(0).says("3 proved, 0 refuted, 0 unproved");
    folder.run("report demo").exits(0);
    has(
        &folder.read("demo/reports/secrecy.md"),
        &["| `prf(B)` | 2^-64 |", "**2^-36.9**", "| `B` | `eval` | `Q` | `Q` |"],
    );
}

fn new_overwrites_nothing() {
    let folder = Folder::with(&[("hops/secrecy.hop", "mine")]);
    folder.run("new .").exits(2).says("exists already");
    assert_eq!((folder.read("hops/secrecy.hop").as_str(), entries(folder.path("")).len()), ("mine", 1));
}

fn json_gives_kind_method_status_and_bound() {
    let json = Folder::project("", SWITCHING).run("check --json").exits(0).json();
    let (hop, theorem) = (&json["claims"][0], &json["claims"][1]);
    assert_eq!(json["format"], 1);
    assert_eq!([&hop["kind"], &hop["method"], &hop["status"]], ["hop", "upto", "proved"]);
    assert_eq!([&theorem["kind"], &theorem["bound"]], ["theorem", "Q * (Q - 1) / (2 * |Y|)"]);
}

fn bad_input_and_usage_give_one_object_and_status_2() {
    let folder = Folder::with(&[("a.hop", "param Q: nat;\nrequire R > 0;\n")]);
    let error = &folder.run("check a.hop --json").exits(2).json()["diagnostics"][0];
    assert_eq!([&error["severity"], &error["file"]], ["error", "a.hop"]);
    assert_eq!([&error["line"], &error["column"]], [2, 9]);
    folder.run("check a.hop").exits(2).says("a.hop:2:9").says("require R > 0;").says("^");
    for arguments in ["check absent.hop", "check", "check --jobs 0", "check --wrong", "attack a.hop"] {
        let json = folder.run(&format!("{arguments} --json")).exits(2).json();
        assert_eq!(json["diagnostics"][0]["severity"], "error");
    }
}

fn contradictory_hypotheses_are_bad_input() {
    let folder = Folder::project("", &format!("{SWITCHING}require Q > |Y|;"));
    assert!(folder.run("check --json").exits(2).verdicts().is_empty());
}

fn a_false_hop_is_refuted_with_its_place_and_attack() {
    let folder = with_a_false_hop();
    assert_eq!(folder.run("check --json").exits(1).verdicts(), ["switch proved", "switching proved", "free refuted"]);
    has(&folder.run("check").exits(1).stdout, &["refuted   hop free", "strategy:", "`eval`", "hops/a.hop:"]);
}

fn one_claim_is_checked_alone() {
    let folder = with_a_false_hop();
    assert_eq!(folder.run("check --claim switching --json").exits(0).verdicts(), ["switching proved"]);
    folder.run("check --claim swiching").exits(2).says("did you mean `switching`?");
}

fn an_import_is_listed_once() {
    let folder = Folder::project("", SWITCHING);
    folder.write("hops/b.hop", "import a;\ntheorem again: Adv(Prp, Prf);");
    assert_eq!(folder.run("check --json").exits(0).verdicts(), ["switch proved", "switching proved", "again proved"]);
    assert_eq!(folder.run("check hops/b.hop --json").exits(0).verdicts().len(), 2);
}

fn attack_gives_the_value_the_bound_and_refusals() {
    let attack = |rest: &str| with_a_false_hop().run(&format!("attack hops/a.hop {rest}"));
    has(&attack("switching --at Q=3 --at X=3 --at Y=4").exits(0).stdout, &["= 5/8", "claimed bound: 3/4", "eval("]);
    assert_eq!(attack("free --at Q=2 --at X=2 --at Y=4 --json").exits(1).json()["value"], "1/4");
    attack("switching --at Q=5 --at X=3 --at Y=4").exits(2).says("Q <= |Y|");
    attack("switching --at Q").exits(2).says("NAME=VALUE");
}

fn explained_hints_can_be_pasted() {
    let folder = Folder::project("", SWITCHING);
    let short = folder.run("explain switch").exits(0).says("potential").stdout;
    let hints = &short[short.find("\n{\n").unwrap()..];
    folder.write("pasted.hop", SWITCHING.replace("by upto;", &format!("by upto {hints}")));
    folder.run("check pasted.hop").exits(0);
    folder.run("explain hops/a.hop switch --derivation").exits(0).says("derivation:");
    folder.run("explain switching").exits(0).says("switch: from Prf to Prp");
}

fn queries_are_written_out() {
    let folder = Folder::project("", SWITCHING);
    folder.run("check --emit-smt out/smt").exits(0);
    let files = entries(folder.path("out/smt"));
    assert!(files.iter().any(|file| file.file_name().unwrap().to_string_lossy().starts_with("unsat-")));
    files.iter().for_each(|file| has(&std::fs::read_to_string(file).unwrap(), &["(check-sat)"]));
    folder.run("check --emit-smt hopcheck.toml/smt").exits(3).says("cannot write");
}

fn graphs_mark_what_is_not_proved() {
    let folder = with_a_false_hop();
    has(&folder.run("graph").exits(1).stdout, &["flowchart TD", "n0[\"Prf\"]", "n0 -- \"switch", "REFUTED\" .-> n1"]);
    has(&folder.run("graph --format dot").exits(1).stdout, &["digraph", "n0 -> n1", "REFUTED\", style=dashed"]);
}

fn latex_sets_games_and_flags_failures() {
    let folder = Folder::project("", &format!("{SWITCHING}{FREE}").replace("Prp", "Prp_λ"));
    let text = folder.run("latex").exits(1).stdout;
    has(
        &text,
        &["{cryptocode}", r"{T [ x ]} \sample {Y \setminus", r"Prp\_\ensuremath{\lambda}", "NOT PROVED (refuted)"],
    );
    assert_eq!(text.matches(r"\begin{theorem}").count(), 1);
}

fn completions_name_the_subcommands() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        Folder::with(&[]).run(&format!("completions {shell}")).exits(0).says("explain").says("install-solver");
    }
}

fn colour_is_for_terminals_and_yields_to_no_color() {
    let folder = with_a_false_hop();
    for (force, forbid, coloured) in [("", "", false), ("1", "", true), ("1", "1", false)] {
        let ran = run(folder.command("check").env("CLICOLOR_FORCE", force).env("NO_COLOR", forbid)).exits(1);
        assert_eq!((ran.stdout.contains('\x1b'), ran.stderr.as_str()), (coloured, ""));
    }
}

fn saved_forms_give_the_same_verdicts() {
    let folder = with_a_false_hop();
    let clean = folder.run("check --json").exits(1).verdicts();
    let pasted = folder.read("hops/a.hop").replace("<$", "←$").replace("<=", "≤").replace("not in", "∉");
    let utf16 = |text: &str| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    folder.write("hops/a.hop", utf16(&pasted.replace('\n', "\r\n")));
    folder.write("hopcheck.toml", utf16("name\u{a0}= \"pasted\"\r\n"));
    assert_eq!(folder.run("check --json").exits(1).verdicts(), clean);
}

fn large_inputs_are_proved() {
    for source in [generate::chain(100), generate::branches(40), generate::diamonds(50)] {
        Folder::with(&[("a.hop", &source)]).run("check a.hop").exits(0).says("proved    theorem whole");
    }
}
