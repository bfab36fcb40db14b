//! FrogLang, the language of ProofFrog, lowered to the same model as the native one.
//!
//! Primitives, schemes and games are templates. Each is read anew for the arguments that a proof gives it, so its
//! types are checked at those arguments.

mod calls;
mod contract;
mod convert;
mod counts;
mod expr;
mod games;
mod lemmas;
mod lowering;
mod objects;
mod operators;
mod parse;
mod proof;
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
use std::path::Path;
use world::{Choices, World};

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
    // A pass may learn that two sets are one, or that a set is finite. Choices only grow, so this ends.
    let mut choices = Choices::default();
    loop {
        let mut world = World::new(files, choices.clone());
        let outcome = match &files[root].tree.proof {
            Some(proof) => world.main_proof(root, proof),
            None => world.check_file(root),
        };
        world.report(outcome);
        if world.choices == choices {
            return (world.model, world.diagnostics);
        }
        choices = world.choices;
    }
}
