//! FrogLang proofs with one mistake each. A mutant that is still proved must pass the audit.
//!
//! `FROGLANG_DIR` names another folder of proofs than the project's own.

use crate::harness::{Folder, ROOT, entries, trials};
use std::fs;
use std::path::{Path, PathBuf};

trials![no_refuted_mutant_is_proved];

/// The text with one line replaced: the last that `change` applies to.
fn edit(text: &str, change: impl Fn(&[&str], &str) -> Option<String>) -> Option<String> {
    let lines: Vec<&str> = text.lines().collect();
    let mut code = (0..lines.len()).rev().filter(|at| !lines[*at].trim_start().starts_with("//"));
    let (at, new) = code.find_map(|at| Some((at, change(&lines[..at], lines[at])?)))?;
    Some([&lines[..at], &[new.as_str()], &lines[at + 1..]].concat().join("\n"))
}

fn swap_results(_: &[&str], line: &str) -> Option<String> {
    let (head, rest) = line.split_once("return [")?;
    let (a, b) = rest.strip_suffix("];")?.split_once(", ").filter(|(a, _)| !a.contains(['(', '[']))?;
    Some(format!("{head}return [{b}, {a}];"))
}

/// Passes a method's second argument where its first was.
fn swap_arguments(before: &[&str], line: &str) -> Option<String> {
    let header = before.iter().rev().find(|line| line.ends_with(") {") && !line.contains("if ("))?;
    let (first, second) = header.split_once('(')?.1.strip_suffix(") {")?.split_once(", ")?;
    let ((ty, a), (other, b)) = (first.rsplit_once(' ')?, second.rsplit_once(' ')?);
    (ty == other && line.contains(&format!(" {a})"))).then(|| line.replace(&format!(" {a})"), &format!(" {b})")))
}

fn reuse_sample(before: &[&str], line: &str) -> Option<String> {
    let (target, source) = line.split_once(" <- ")?;
    let mut method = before.iter().rev().take_while(|line| !line.ends_with(") {"));
    let earlier = method.find_map(|line| line.strip_suffix(source)?.strip_suffix(" <- ")?.rsplit(' ').next())?;
    Some(format!("{target} = {earlier};"))
}

fn drop_guard(_: &[&str], line: &str) -> Option<String> {
    Some(format!("{}if (false) {{", line.strip_suffix(") {")?.split_once("if (")?.0))
}

/// Takes a step's game from the step before, where that is the other side of the same assumption.
fn wrong_side(before: &[&str], line: &str) -> Option<String> {
    let (game, rest) = line.split_once(" compose ").filter(|_| line.ends_with(';'))?;
    let previous = before.iter().rev().find(|line| line.contains(" against "))?.split_once(" compose ")?.0;
    (previous.rsplit_once('.')?.0 == game.rsplit_once('.')?.0).then(|| format!("{previous} compose {rest}"))
}

fn files(folder: &Path) -> Vec<PathBuf> {
    entries(folder).into_iter().flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

fn no_refuted_mutant_is_proved() {
    let source = std::env::var_os("FROGLANG_DIR").map_or(Path::new(ROOT).join("tests/frog"), PathBuf::from);
    let name = |path: &PathBuf| path.strip_prefix(&source).unwrap().to_str().unwrap().to_owned();
    let texts: Vec<(String, String)> =
        files(&source).iter().map(|path| (name(path), fs::read_to_string(path).unwrap())).collect();
    let folder = Folder::with(&texts.iter().map(|(name, text)| (&name[..], &text[..])).collect::<Vec<_>>());
    let (mut proved, mut refuted, mut unproved, mut ill_typed) = (0, 0, 0, 0);
    for (name, text) in texts.iter().filter(|(name, _)| name.ends_with(".proof")) {
        if folder.run(&format!("check {name}")).status != Some(0) {
            continue;
        }
        let kinds = [swap_results, swap_arguments, reuse_sample, drop_guard, wrong_side];
        for mutant in kinds.into_iter().filter_map(|kind| edit(text, kind)) {
            folder.write(name, &mutant);
            let ran = folder.run(&format!("check {name} --json"));
            match ran.status {
                Some(0) => {
                    folder.run(&format!("check {name} --audit")).exits(0);
                    proved += 1;
                }
                Some(2) => ill_typed += 1,
                Some(1) if ran.verdicts().iter().any(|verdict| verdict.ends_with(" refuted")) => refuted += 1,
                Some(1) => unproved += 1,
                status => panic!("{status:?} for\n{mutant}"),
            }
        }
        folder.write(name, text);
    }
    println!(
        "mutants: {refuted} refuted, {unproved} unproved, {proved} still proved and audited, {ill_typed} ill typed"
    );
    assert!(refuted > 0);
}
