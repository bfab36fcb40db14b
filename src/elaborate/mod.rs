//! From syntax trees to the model: names, types, and lowering to pWhile.

mod ambiguity;
mod assign;
mod calls;
mod claims;
mod convert;
mod decls;
mod expr;
pub mod fault;
mod fitting;
pub mod flow;
mod frames;
mod games;
mod hints;
mod instance;
mod judgments;
pub mod measure;
mod names;
mod narrowing;
mod needs;
pub mod obligations;
mod operators;
pub mod parts;
mod quantities;
mod scope;
mod statements;
#[cfg(test)]
pub mod tests;
mod types;
mod witnesses;

pub use decls::{distinct, symbol};
pub use fitting::to_zmod;

use crate::model::{AbstractProc, Game, Map, Model, Name, Proc, Set, Shared, Term};
use crate::syntax::tree::{Decl, Item};
use crate::syntax::{Diagnostic, Span};
use fault::Res;
use names::{Entry, Instance};
use std::rc::Rc;
use std::sync::Arc;

const MOST_ERRORS: usize = 100;

/// One parsed file.
pub struct Unit {
    pub decls: Vec<Decl>,
    /// The unit that each import, known by its span, brings in. Imports form no cycle.
    pub imports: Map<Span, usize>,
}

/// Declarations are elaborated on demand, so that their order does not matter.
#[derive(Default)]
struct Elaborator<'a> {
    units: &'a [Unit],
    instances: Vec<Instance<'a>>,
    entries: Vec<Entry<'a>>,
    /// The entries being elaborated, outermost first.
    active: Vec<usize>,
    /// The entry whose body is being read.
    defining: usize,
    /// The defined top-level procedures, by key.
    library: Map<Name, Arc<Proc>>,
    composed: Map<Term, Rc<Game>>,
    /// The entries of abstract procedures that are bound to defined ones.
    contracts: Vec<(usize, Shared<AbstractProc>, decls::Callable)>,
    /// The entries of abstract procedures whose contracts an import rebinds.
    rebound: Vec<(usize, Shared<AbstractProc>)>,
    /// The entry that each claim of the model comes from.
    claimed_by: Vec<usize>,
    /// The narrowings in hypotheses and in what claims state.
    unguarded: Vec<narrowing::Narrowing>,
    measures: measure::Measures,
    model: Model,
    diagnostics: Vec<Diagnostic>,
    /// The names that have had a warning, since a text may be read more than once.
    warned: Set<Span>,
    errors: usize,
}

/// The model of `units[root]` and all that it imports. It means nothing if a diagnostic is an error.
pub fn elaborate(units: &[Unit], root: usize) -> (Model, Vec<Diagnostic>) {
    let mut elab = Elaborator { units, ..Elaborator::default() };
    elab.declare_root(root);
    // Games take copies of top-level procedures, and claims look into games.
    let stage = |item: &Item| match item {
        Item::Game(_) | Item::Assume(_) | Item::AssumePrivacy(..) => 1,
        Item::Claim(_) => 2,
        _ => 0,
    };
    for current in 0..3 {
        for id in 0..elab.entries.len() {
            if stage(&elab.entries[id].decl.item) == current && !elab.has_given_up() {
                let result = elab.define(id);
                elab.report(result);
            }
        }
    }
    elab.owe_contracts();
    elab.owe_results();
    elab.add_needs();
    elab.review_narrowings();
    elab.warn_of_hidden_tests();
    elab.diagnostics.extend(claims::cycles(&elab.model.claims));
    elab.model.theory.library = elab.library;
    (elab.model, elab.diagnostics)
}

impl Elaborator<'_> {
    fn report<T>(&mut self, result: Res<T>) -> Option<T> {
        let error = |fault: fault::Fault| fault.diagnostic().filter(|_| !self.has_given_up());
        let error = match result.map_err(error) {
            Ok(value) => return Some(value),
            Err(error) => error?,
        };
        self.diagnostics.push(error);
        self.errors += 1;
        None
    }

    /// Suggestions take time, and no one reads so many errors.
    fn has_given_up(&self) -> bool {
        self.errors >= MOST_ERRORS
    }
}
