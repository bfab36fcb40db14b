//! The files under `tests/cases`. A claim named `wrong_*` must be refuted, and every other one proved. A row of an
//! `exact.tsv` gives a file, a claim, an instance and the best adversary's value there.

use crate::harness::{ROOT, entries, hopcheck, run};
use libtest_mimic::{Failed, Trial};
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
        if path.is_dir() {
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
