//! FrogLang, the language of ProofFrog, lowered to the same model as the native one.
//!
//! Primitives, schemes and games are templates. Each is read anew for the arguments that a proof gives it, so its
//! types are checked at those arguments.

mod arrays;
mod bound;
mod calls;
mod contract;
mod convert;
mod counts;
mod expr;
mod functions;
mod games;
#[cfg(test)]
pub mod generator;
mod hypotheses;
mod lemmas;
mod loops;
mod lowering;
mod members;
mod names;
mod objects;
mod operators;
mod parse;
mod primitives;
mod proof;
mod references;
mod signatures;
mod stages;
mod statements;
#[cfg(test)]
mod tests;
mod tree;
mod world;

pub use parse::parse;
pub use tree::Tree;

use crate::model::{Map, Model};
use crate::syntax::limits::is_space;
use crate::syntax::{Diagnostic, Span};
use hypotheses::Choices;
use std::path::Path;
use world::World;

/// One parsed file.
pub struct File {
    pub tree: Tree,
    /// The file that each of its paths, known by its span, leads to.
    pub links: Map<Span, usize>,
}

/// Whether a file is FrogLang. Both languages have `.game` files, which their first words tell apart.
pub fn recognises(path: &Path, text: &str) -> bool {
    if path.extension().is_some_and(|end| ["proof", "scheme", "primitive"].iter().any(|known| end == *known)) {
        return true;
    }
    fn skip(mut text: &str) -> &str {
        loop {
            text = text.trim_start_matches(is_space);
            let comment =
                [("//", "\n"), ("/*", "*/")].into_iter().find_map(|(a, b)| text.strip_prefix(a)?.split_once(b));
            let Some((_, rest)) = comment else { return text };
            text = rest;
        }
    }
    let start = skip(text);
    let quotes = start.strip_prefix("import").is_some_and(|rest| skip(rest).starts_with(['\'', '"', '‘']));
    path.extension().is_none_or(|end| end != "hop")
        && (quotes || start.strip_prefix("Game").is_some_and(|rest| rest.starts_with(is_space)))
}

/// The model of a proof; any other file is only checked, and has no claims.
pub fn lower(files: &[File], root: usize) -> (Model, Vec<Diagnostic>) {
    let world = World::new(files, Choices::default());
    let errors: Vec<Diagnostic> =
        (0..files.len()).filter_map(|file| world.check_names(file).err()?.diagnostic()).collect();
    if !errors.is_empty() {
        return (Model::default(), errors);
    }
    // A pass may learn that a set is finite, that two sets are one, or that two integers are. Each kind of choice only
    // grows while those before it stay the same, so this ends.
    let mut choices = Choices::default();
    loop {
        let mut world = World::new(files, choices.clone());
        let outcome = match &files[root].tree.proof {
            Some(proof) => world.main_proof(root, proof),
            None => world.check_file(root),
        };
        let is_whole = world.report(outcome).is_some();
        if world.choices == choices {
            // A model that lacks its theorem must never pass for one with nothing to prove.
            if (!is_whole || world.is_outdated) && world.diagnostics.is_empty() {
                world.diagnostics.push(Diagnostic::error("the `requires` clauses could not be solved", None));
            }
            return (world.model, world.diagnostics);
        }
        choices = world.choices.following(&choices);
    }
}
