//! `hopcheck report`, and concrete security.

use crate::harness::{FREE, Folder, SWITCHING, entries, has, hopcheck, run, trials};

trials![
    a_report_gives_the_proof_and_all_that_is_trusted,
    a_failure_heads_the_report,
    reports_do_not_depend_on_place_or_scheduling,
    stale_reports_fail_the_check,
    a_failed_run_keeps_the_old_report,
    user_text_stays_text,
    scenarios_give_safely_rounded_figures,
    assumptions_may_grow_with_the_queries,
    bad_scenarios_are_located_errors,
];

const SCENARIO: &str = "[scenarios.aes]\ntarget = \"2^-32\"\nvalues = { Q = \"2^32\", Y = \"2^128\" }\n";

fn report(folder: &Folder, status: i32) -> String {
    folder.run("report").exits(status);
    folder.read("reports/a.md")
}

fn a_report_gives_the_proof_and_all_that_is_trusted() {
    let source = format!("{SWITCHING}fun f(x: X) -> X;\naxiom twice: forall x: X :: f(f(x)) == x;");
    let text = report(&Folder::project("", &source), 0);
    has(&text, &["**Proved: 2 of 2 claims.**", "```mermaid", "| upto | `Prf` | `Prp` |"]);
    has(&text, &["-    T[x] <$ Y;\n+    T[x] <$ Y \\ range(T);"]);
    has(&text, &["`require Q <= |Y|` at `hops/a.hop:4`", "`axiom twice:", "and Z3 "]);
    assert!(!text.contains("NOT PROVED"));
}

fn a_failure_heads_the_report() {
    let text = report(&Folder::project("", &format!("{SWITCHING}{FREE}")), 1);
    has(&text.lines().take(5).collect::<String>(), &["NOT PROVED: 1 of 3 claims", "`free`"]);
    has(&text, &["### Hop `free`: NOT PROVED", "strategy:"]);
}

fn reports_do_not_depend_on_place_or_scheduling() {
    let [one, other] = [(); 2].map(|()| Folder::project(SCENARIO, &format!("{SWITCHING}{FREE}")));
    one.run("report --jobs 1").exits(1);
    run(&mut hopcheck(other.path("hops"), "report --jobs 4")).exits(1);
    for file in ["reports/a.md", "reports/a.2.1.svg"] {
        assert_eq!(one.read(file), other.read(file));
    }
    run(hopcheck(one.path(""), "report --check").arg(other.path("hops/a.hop"))).says("the reports are current");
}

fn stale_reports_fail_the_check() {
    let folder = Folder::project(SCENARIO, SWITCHING);
    folder.run("report --check").exits(1).says("a.md is missing");
    let old = report(&folder, 0);
    folder.run("report --check").exits(0);
    folder.write("hopcheck.toml", "");
    folder.write("reports/notes.md", "mine");
    folder.run("report --check").exits(1).says("a.md is stale").says("a.2.1.svg is stale");
    assert_eq!(folder.read("reports/a.md"), old);
    report(&folder, 0);
    assert_eq!(entries(folder.path("reports")), ["a.md", "notes.md"].map(|name| folder.path("reports").join(name)));
}

fn a_failed_run_keeps_the_old_report() {
    let folder = Folder::project("", SWITCHING);
    let old = report(&folder, 0);
    folder.run("report --out hopcheck.toml/reports").exits(3).says("cannot write");
    folder.write("hops/a.hop", "hop");
    assert_eq!(report(&folder, 2), old);
}

fn user_text_stays_text() {
    let source = SWITCHING.replace("theorem", "// <script> ![x](y) *z*\ntheorem").replace("Prp", "__end__");
    let folder = Folder::project(&SCENARIO.replace("aes", "'</text><b>&]'"), &source);
    let text = report(&folder, 0);
    has(&text, &[r"&lt;script&gt; \!\[x\](y) \*z\*", "[\"#95;#95;end#95;#95;\"]", r"&lt;/text&gt;&lt;b&gt;&amp;\]"]);
    let plot = folder.read("reports/a.2.1.svg");
    assert!(plot.contains("&lt;/text&gt;&lt;b&gt;&amp;]") && !(plot + &text).contains("<b>"));
}

fn scenarios_give_safely_rounded_figures() {
    let folder = Folder::project(SCENARIO, SWITCHING);
    // Q (Q - 1) <= 2^97 up to this Q, and no further.
    let largest = (1u128 << 97).isqrt() + 1;
    let largest = if largest * (largest - 1) <= 1 << 97 { largest } else { largest - 1 };
    has(&report(&folder, 0), &["| 2^-65 | dominates |", "`2^-32` is met", &format!("is {largest} (at least 2^48.")]);
    has(&folder.read("reports/a.2.1.svg"), &["<svg", "<polyline", "the target, 2^-32"]);
    folder.write("hopcheck.toml", SCENARIO.replace("2^32", "2^64 + 1"));
    has(&report(&folder, 0), &["**2^-0.9**", "**not met**"]);
}

fn assumptions_may_grow_with_the_queries() {
    let folder = Folder::with(&[]);
    folder.run("new .").exits(0);
    let values = "[scenarios.a]\ntarget = \"2^-10\"\nvalues = { Q = 1, Key = \"2^20\", Nonce = \"2^128\" }\n";
    let figures = |assumptions: &str| {
        folder.write("hopcheck.toml", format!("{values}{assumptions}"));
        folder.run("report").exits(0);
        folder.read("reports/secrecy.md")
    };
    has(&figures("assumptions = { prf = \"Q / |Key|\" }"), &["| `prf(B)` | 2^-20 | dominates |", "target is 1023."]);
    has(&figures(""), &["gives no figure: `prf(B)` has no value"]);
}

fn bad_scenarios_are_located_errors() {
    for (from, to, message) in [
        ("2^32", "2^129", "breaks the hypothesis `Q <= |Y|`"),
        ("2^32", "1/2", "must be a whole number"),
        ("2^32", "2^(1/2)", "an exponent must be"),
        ("2^32", "(1) / 0", "divides by zero"),
        ("2^-32", "2^32", "a target is"),
        ("Q =", "q =", "did you mean `Q`?"),
        ("target", "theorems = [\"swiching\"]\ntarget", "did you mean `switching`?"),
        ("values = { Q = \"2^32\",", "theorems = [\"switching\"]\nvalues = {", "cannot evaluate `switching`"),
    ] {
        let folder = Folder::project(&SCENARIO.replace(from, to), SWITCHING);
        folder.run("report").exits(2).says(message).says("hopcheck.toml:");
        assert!(!folder.path("reports").exists());
    }
}
