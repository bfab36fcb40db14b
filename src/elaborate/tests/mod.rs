//! Tests of the native front end, from text to model.

mod errors;
pub mod generate;
mod grammar;
mod imports;
mod lowering;
pub mod properties;
mod reference;
pub mod typing;

use crate::model::{Claim, Model};
use crate::project::{Loaded, load, load_text};

/// Each diagnostic as `file:line: message (help)`.
pub fn messages(loaded: &Loaded) -> String {
    let line = |diagnostic: &crate::syntax::Diagnostic| {
        let (file, line, _) = diagnostic.span.map_or(("", 0, 0), |span| loaded.sources.locate(span).unwrap());
        let file = file.rsplit('/').next().unwrap();
        format!("{file}:{line}: {} ({})\n", diagnostic.message, diagnostic.help.clone().unwrap_or_default())
    };
    loaded.diagnostics.iter().map(line).collect()
}

/// The model, which must exist and be well typed.
pub fn accepted(loaded: &Loaded) -> Model {
    let model = loaded.model.clone().unwrap_or_else(|| panic!("{}", messages(loaded)));
    typing::check(&model);
    model
}

fn model(text: &str) -> Model {
    accepted(&load_text("test.hop", text))
}

pub fn claim<'m>(model: &'m Model, name: &str) -> &'m Claim {
    model.claims.iter().find(|claim| claim.name == name).unwrap_or_else(|| panic!("no claim {name}"))
}

/// Writes the files to a new folder, and loads `path` in it.
pub fn load_files(files: &[(&str, &str)], path: &str) -> Vec<Loaded> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let file = folder.path().join(name);
        std::fs::create_dir_all(file.parent().unwrap()).unwrap();
        std::fs::write(file, text).unwrap();
    }
    load(&[folder.path().join(path)])
}

/// What the best adversary reaches in three calls, or the side condition that fails.
pub fn attack(model: &Model, name: &str, at: &[(&str, &str)]) -> String {
    let at: Vec<_> = at.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect();
    let attack = crate::exact::attack(model, claim(model, name), &at, Some(3)).unwrap_or_else(|why| panic!("{why:?}"));
    attack.value.map(|value| value.to_string()).or(attack.violation).unwrap()
}
