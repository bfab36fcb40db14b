//! Finding, installing and stopping the solver, with shell scripts that stand in for Z3 and pip; signals; `--watch`.

use crate::harness::{BINARY, FREE, Folder, SWITCHING, has, run, trials};
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

trials![
    no_solver_is_status_3,
    a_broken_solver_proves_nothing,
    solvers_are_looked_for_in_order,
    two_installs_at_once_fetch_once,
    a_signal_leaves_no_solver_and_the_old_report,
    a_closed_pipe_is_a_quiet_end,
    watch_checks_again_after_a_change,
];

/// Writes a program through a child, so that no other test's fork holds it open for writing when it runs.
fn program(folder: &Folder, name: &str, script: &str) {
    folder.write(&format!("{name}.txt"), format!("#!/bin/sh\nPATH=/usr/bin:/bin\n{script}\n"));
    run(Command::new("install").args([folder.path(&format!("{name}.txt")), folder.path(name)])).exits(0);
}

/// A solver that runs `answer` at each `check-sat`.
fn solver(version: &str, answer: &str) -> String {
    format!(
        "while read -r line; do case \"$line\" in *get-info*) echo '(:version \"{version}\")';; \
         *check-sat*) {answer};; '(echo '*) echo hopcheck-end;; esac; done"
    )
}

/// `command`, seeing only the solvers in `folder`.
fn isolated<'a>(command: &'a mut Command, folder: &Folder) -> &'a mut Command {
    command.env_remove("HOPCHECK_Z3").env("PATH", folder.path("path")).env("XDG_CACHE_HOME", folder.path("cache"))
}

fn signal(name: &str, pid: &str) -> bool {
    run(Command::new("sh").args(["-c", &format!("kill -{name} {pid}")])).status == Some(0)
}

fn interrupt(mut child: Child) {
    assert!(signal("INT", &child.id().to_string()));
    assert_eq!(child.wait().unwrap().code(), Some(130));
}

fn no_solver_is_status_3() {
    let folder = Folder::project("", SWITCHING);
    let ran = run(isolated(&mut folder.command("check --json"), &folder)).exits(3).says("--install-solver");
    assert!(ran.verdicts().is_empty());
    run(folder.command("check").env("HOPCHECK_Z3", "absent")).exits(3).says("no Z3 at absent");
    run(isolated(&mut folder.command("check --install-solver"), &folder)).exits(3).says("pip was not found");
}

fn a_broken_solver_proves_nothing() {
    for (answer, status, message) in [
        ("exit 1", 3, "crashed"),
        ("echo unsat; exit 0", 3, "crashed"),
        ("exec sleep 600", 3, "timed out"),
        ("echo '(error \"no\")'; echo unsat", 3, "(error"),
        ("echo unsat; echo unsat", 3, "answered"),
        ("echo unknown", 1, "unproved"),
    ] {
        let folder = Folder::project("z3 = \"z3\"", SWITCHING);
        program(&folder, "z3", &solver("5.5.0", answer));
        let seconds = if message == "timed out" { "2" } else { "60" };
        let ran = run(isolated(&mut folder.command("check --json"), &folder).env("HOPCHECK_Z3_TIMEOUT", seconds));
        assert!(!ran.exits(status).says(message).stdout.contains("\"proved\""));
    }
}

fn solvers_are_looked_for_in_order() {
    let folder = Folder::project("", SWITCHING);
    std::fs::create_dir(folder.path("bin")).unwrap();
    run(Command::new("install").arg(BINARY).arg(folder.path("bin"))).exits(0);
    for (place, version, chosen) in [
        ("path/z3", "4.8.1", "4.8.1"),
        ("cache/hopcheck/z3-5.5.0.0/bin/z3", "5.5.1", "5.5.1"),
        ("bin/z3", "4.8.2", "5.5.1"),
        ("bin/z3", "5.5.2", "5.5.2"),
    ] {
        program(&folder, place, &solver(version, "echo unknown"));
        run(isolated(Command::new(folder.path("bin/hopcheck")).arg("report").arg(folder.path("")), &folder)).exits(1);
        has(&folder.read("reports/a.md"), &[&format!("and Z3 {chosen}")]);
    }
}

fn two_installs_at_once_fetch_once() {
    let folder = Folder::project("", SWITCHING);
    program(&folder, "wheel", &solver("5.5.0", "echo unknown"));
    let (log, wheel) = (folder.path("log"), folder.path("wheel"));
    let pip = format!(
        "echo \"$@\" >> {log:?}; for to; do :; done; sleep 1; mkdir -p \"$to/bin\"; cp {wheel:?} \"$to/bin/z3\""
    );
    program(&folder, "path/python3", &pip);
    let install = || run(isolated(&mut folder.command("check --install-solver"), &folder)).exits(1);
    std::thread::scope(|scope| drop([scope.spawn(install), scope.spawn(install)]));
    assert_eq!(folder.read("log").matches("z3-solver==5.5.0.0").count(), 1);
}

fn a_signal_leaves_no_solver_and_the_old_report() {
    for arguments in ["report", "check --watch"] {
        let folder = Folder::project("", SWITCHING);
        folder.write("reports/a.md", "old");
        let pid = folder.path("pid");
        program(
            &folder,
            "z3",
            &solver("5.5.0", &format!("echo $$ > {pid:?}.$$; mv {pid:?}.$$ {pid:?}; exec sleep 600")),
        );
        let mut child = folder.command(arguments).env("HOPCHECK_Z3", "./z3").stdout(Stdio::null()).spawn().unwrap();
        let eventually = |done: &mut dyn FnMut() -> bool| {
            (0..3000).inspect(|_| std::thread::sleep(Duration::from_millis(10))).any(|_| done())
        };
        eventually(&mut || pid.exists() || child.try_wait().unwrap().is_some());
        interrupt(child);
        assert!(eventually(&mut || !signal("0", folder.read("pid").trim())), "the solver still runs");
        assert_eq!(folder.read("reports/a.md"), "old");
    }
}

fn a_closed_pipe_is_a_quiet_end() {
    for arguments in ["check", "check --json", "latex", "completions bash", "check --watch"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_eq!(run(Folder::project("", SWITCHING).command(arguments).stdout(writer)).exits(0).stderr, "");
    }
}

fn watch_checks_again_after_a_change() {
    let folder = Folder::project("", SWITCHING);
    let mut child = folder.command("check --watch").stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    let mut round = || lines.by_ref().take_while(|line| !line.starts_with("watching")).last().unwrap_or_default();
    let first = round();
    folder.write("hops/a.hop", format!("{SWITCHING}{FREE}"));
    let edited = round();
    folder.write("hops/b.hop", "import a;\ntheorem again: Adv(Prp, Prf);");
    let added = round();
    interrupt(child);
    let expected = ["2 proved, 0 refuted", "2 proved, 1 refuted", "3 proved, 1 refuted"];
    assert_eq!([first, edited, added], expected.map(|counts| format!("{counts}, 0 unproved")));
}
