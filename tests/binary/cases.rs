//! The files under `tests/cases`. A claim named `wrong_*` must be refuted, and every other one proved. A row of an
//! `exact.tsv` gives a file, a claim, an instance and the best adversary's value there.
//!
//! A folder `NAME` with a `NAME.proof` is a FrogLang case, which must be proved. One named `wrong_*` must not be, and
//! one named `narrowed_*` only with hypotheses that are listed.

use crate::harness::{ROOT, entries, hopcheck, run};
use libtest_mimic::{Failed, Trial};
use serde_json::Value;
use std::fs;
use std::path::Path;

/// The claims that `source` declares, read without the program, so that one which it drops is noticed.
fn declared(source: &str) -> Vec<&str> {
    let keywords = ["hop ", "theorem ", "judgment ", "privacy ", "distance "];
    let rests = source.lines().filter_map(|line| keywords.iter().find_map(|word| line.strip_prefix(word)));
    rests.filter_map(|rest| rest.split([' ', ':', '(']).next()).collect()
}

fn verdicts(file: &Path) -> Result<(), Failed> {
    let source = String::from_utf8_lossy(&fs::read(file)?).into_owned();
    let ran = run(hopcheck(ROOT, "check --json").arg(file));
    let expected = |name| format!("{name} {}", if str::starts_with(name, "wrong_") { "refuted" } else { "proved" });
    let (found, wanted): (_, Vec<String>) = (ran.verdicts(), declared(&source).into_iter().map(expected).collect());
    let missed: Vec<&String> = wanted.iter().filter(|verdict| !found.contains(verdict)).collect();
    if wanted.is_empty() || !missed.is_empty() || ran.stdout.contains("bug in hopcheck") {
        return Err(format!("wanted {missed:?}\nfound {found:?}\n{}", ran.json()["diagnostics"]).into());
    }
    ran.exits(wanted.iter().any(|verdict| verdict.ends_with("refuted")).into());
    Ok(())
}

/// True FrogLang cases that are beyond the search. They must not be refuted.
const UNPROVED: [&str; 1] = ["table_scan"];

fn frog_verdict(file: &Path, case: &str) -> Result<(), Failed> {
    let ran = run(hopcheck(ROOT, "check --json").arg(file));
    let lists_hypotheses = || {
        let lists = |claim: &Value| claim["hypotheses"].as_array().is_some_and(|all| !all.is_empty());
        ran.json()["claims"].as_array().unwrap().iter().any(|claim| claim["kind"] == "theorem" && lists(claim))
    };
    let is_right = match ran.status {
        Some(0) if case.starts_with("narrowed_") => lists_hypotheses(),
        Some(0) => !case.starts_with("wrong_"),
        Some(1) if UNPROVED.contains(&case) => ran.verdicts().iter().all(|verdict| !verdict.ends_with(" refuted")),
        Some(1 | 2) => case.starts_with("wrong_") || case.starts_with("narrowed_"),
        _ => false,
    };
    if is_right && !ran.stdout.contains("bug in hopcheck") {
        Ok(())
    } else {
        Err(format!("status {:?}\n{}{}", ran.status, ran.stdout, ran.stderr).into())
    }
}

fn exact_value(folder: &Path, row: &str) -> Result<(), Failed> {
    let [file, claim, instance, value] = row.split('\t').collect::<Vec<_>>()[..] else {
        return Err("a row has four columns".into());
    };
    let flag = |setting: &str| format!("{}{setting}", if setting.starts_with("calls=") { "--" } else { "--at=" });
    let ran = run(hopcheck(folder, "attack --json").args([file, claim]).args(instance.split_whitespace().map(flag)));
    if ran.json()["value"] == value { Ok(()) } else { Err(format!("wanted {value}, found {}", ran.stdout).into()) }
}

fn collect(folder: &Path, name: &str, trials: &mut Vec<Trial>) {
    for path in entries(folder) {
        let name = format!("{name}/{}", path.file_name().unwrap().display());
        let case = path.file_name().unwrap().display().to_string();
        let proof = path.join(format!("{case}.proof"));
        if proof.exists() {
            trials.push(Trial::test(name, move || frog_verdict(&proof, &case)));
        } else if path.is_dir() {
            collect(&path, &name, trials);
        } else if name.ends_with(".hop") {
            trials.push(Trial::test(name, move || verdicts(&path)));
        } else if name.ends_with("/exact.tsv") {
            for (row, number) in fs::read_to_string(&path).unwrap().lines().map(String::from).zip(1..) {
                let folder = folder.to_owned();
                trials.push(Trial::test(format!("{name}:{number}"), move || exact_value(&folder, &row)));
            }
        }
    }
}

pub fn trials() -> Vec<Trial> {
    let mut trials = Vec::new();
    collect(&Path::new(ROOT).join("tests/cases"), "cases", &mut trials);
    trials
}
