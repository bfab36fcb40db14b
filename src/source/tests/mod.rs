//! Printing a model and reading it again gives the same model.
//!
//! `HOPCHECK_ROUNDS` multiplies the numbers of generated terms and files, and `HOPCHECK_CORPUS` names another folder
//! of files to try.

mod canonical;
mod same;
mod terms;

use super::inventory::Inventory;
use crate::model::{Model, Spellings};
use crate::project::{load, load_text};
use canonical::Canon;
use std::path::{Path, PathBuf};

fn rounds(usual: u64) -> u64 {
    usual * std::env::var("HOPCHECK_ROUNDS").map_or(1, |text| text.parse().expect("a number"))
}

fn read(text: &str) -> Result<Model, String> {
    let loaded = load_text("printed.hop", text);
    let errors = loaded.diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
    let errors: Vec<_> =
        errors.map(|error| (&error.message, error.span.and_then(|at| loaded.sources.locate(at)))).collect();
    loaded.model.clone().ok_or_else(|| format!("it cannot be read: {errors:?}"))
}

/// Native code can have obligations that leave no trace in it, as in `_ = 1 / x`. So they are compared only for
/// FrogLang, and not where a theorem has taken some over.
fn compare(model: &Model, text: &str, is_frog: bool) -> Result<(), String> {
    let same_obligations = is_frog && model.claims.iter().all(|claim| claim.conditions.is_empty());
    let model = &super::mend::mended(model);
    let spellings = super::names::spellings(model, &Inventory::of(model));
    let unchanged = Spellings::default();
    let (mut old, mut new) = (Canon::new(&spellings), Canon::new(&unchanged));
    let before = old.parts(model);
    let after = new.parts(&read(text)?);
    if let Some(obligation) = old.obligations.symmetric_difference(&new.obligations).find(|_| same_obligations) {
        let fate = if old.obligations.contains(obligation) { "lost" } else { "new" };
        return Err(format!("the obligation {obligation:?} is {fate}"));
    }
    if !before.keys().eq(after.keys()) {
        return Err(format!("{:?} became {:?}", before.keys(), after.keys()));
    }
    let Some(((what, old), new)) = before.iter().zip(after.values()).find(|((_, old), new)| old != new) else {
        return Ok(());
    };
    let differing = old.iter().zip(new).find(|(a, b)| a != b);
    Err(format!("{what} differs: {}", differing.map_or(format!("{old:?}\n{new:?}"), |(a, b)| same::difference(*a, *b))))
}

/// Fails with the first few of `models` that do not come back the same, and gives their number otherwise.
#[track_caller]
fn round_trips(models: impl IntoIterator<Item = (String, Model)>) -> usize {
    let (mut count, mut faults) = (0, Vec::new());
    for (origin, model) in models {
        let text = super::write(&model, &origin);
        faults.extend(
            compare(&model, &text, origin.ends_with(".proof")).err().map(|fault| (format!("{origin}: {fault}"), text)),
        );
        count += 1;
    }
    if let Some((_, text)) = faults.first() {
        let first: Vec<&str> = faults.iter().take(8).map(|(fault, _)| &**fault).collect();
        panic!("{text}\n{} of {count} differ:\n{}", faults.len(), first.join("\n\n"));
    }
    count
}

fn files(folder: &Path, all: &mut Vec<PathBuf>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            files(&path, all);
        } else if path.extension().is_some_and(|end| end == "hop" || end == "game" || end == "proof") {
            all.push(path);
        }
    }
}

#[test]
fn the_files_of_the_repository_come_back_the_same() {
    let (root, mut paths) = (Path::new(env!("CARGO_MANIFEST_DIR")), Vec::new());
    let folders = ["tests/cases", "tests/frog", "games", "hops", "std"].map(|folder| root.join(folder));
    let corpus = std::env::var_os("HOPCHECK_CORPUS").map(PathBuf::from);
    folders.iter().chain(&corpus).for_each(|folder| files(folder, &mut paths));
    paths.sort();
    // Some of the cases are meant to be refused.
    let models = load(&paths).into_iter().filter_map(|loaded| Some((loaded.name, loaded.model?)));
    assert!(round_trips(models) > paths.len() * 3 / 4);
}

#[test]
fn generated_pairs_of_games_come_back_the_same() {
    let model = |seed| Some((format!("seed {seed}"), read(&crate::differential::cases::case(seed, false).text).ok()?));
    assert!(round_trips((0..rounds(150)).filter_map(model)) > 100);
}

#[test]
fn generated_native_files_come_back_the_same() {
    let model = |seed| Some((format!("seed {seed}"), read(&crate::elaborate::tests::generate::file(seed)).ok()?));
    assert!(round_trips((0..rounds(100)).filter_map(model)) > 80);
}

#[test]
fn generated_froglang_proofs_come_back_the_same() {
    let model = |seed| Some((format!("seed_{seed}.proof"), crate::frog::generator::Generated::new(seed).load().model?));
    assert!(round_trips((0..rounds(60)).filter_map(model)) > 50);
}
