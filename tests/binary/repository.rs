//! The repository as a proof project, its tutorial, and its package.

use crate::harness::{Folder, ROOT, has, hopcheck, run, trials};
use std::path::Path;
use std::process::Command;

trials![the_proofs_pass_the_audit, the_reports_are_current, the_tutorial_runs, the_package_holds_every_built_in_file];

fn the_proofs_pass_the_audit() {
    assert!(!run(&mut hopcheck(ROOT, "check --audit --json")).exits(0).verdicts().is_empty());
}

fn the_reports_are_current() {
    run(&mut hopcheck(ROOT, "report --check")).exits(0);
}

/// A block that starts with a comment holding a path is added to that file. In a `console` block, each command is run,
/// and must print the lines under it, where `...` stands for anything.
fn the_tutorial_runs() {
    let (folder, mut commands) = (Folder::with(&[]), 0);
    let tutorial = std::fs::read_to_string(Path::new(ROOT).join("docs/tutorial.md")).unwrap();
    for block in tutorial.split("```").skip(1).step_by(2) {
        let (language, body) = block.split_once('\n').unwrap();
        if language != "console" {
            let name = body.lines().next().unwrap().trim_start_matches(['/', '#', ' ']);
            folder.write(name, std::fs::read_to_string(folder.path(name)).unwrap_or_default() + body);
            continue;
        }
        for exchange in body.split("$ hopcheck ").skip(1) {
            let (arguments, shown) = exchange.split_once('\n').unwrap();
            let ran = folder.run(arguments).exits((shown.contains("refuted   ") || shown.contains("is false")).into());
            has(&ran.stdout, &shown.lines().flat_map(|line| line.split("...")).map(str::trim).collect::<Vec<_>>());
            commands += 1;
        }
    }
    assert!(commands > 0);
}

/// `.ci/install` builds from the package; this only compares its list with the sources.
fn the_package_holds_every_built_in_file() {
    let list = ["package", "--list", "--allow-dirty", "--offline"];
    let packaged = run(Command::new(env!("CARGO")).args(list).current_dir(ROOT)).exits(0).stdout;
    let mut pending = vec![Path::new(ROOT).join("src"), Path::new(ROOT).join("std")];
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(crate::harness::entries(path));
        } else {
            has(&packaged, &[path.strip_prefix(ROOT).unwrap().to_str().unwrap()]);
        }
    }
}
