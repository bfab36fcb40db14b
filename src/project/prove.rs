//! Proves the claims of a model.

use super::{Failure, Verdict};
use crate::model::Model;
use crate::solver::{SolverError, Z3};
use crate::syntax::Diagnostic;
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// One claim, to be checked with only what it needs.
    pub only: Option<String>,
    /// Whether to keep the kernel's rule applications.
    pub derivation: bool,
}

/// One verdict for each claim, in order. `done` gets the index of each claim as it is finished.
pub fn prove(
    model: &Model,
    _z3: &Arc<Z3>,
    _options: &Options,
    done: &(dyn Fn(usize) + Sync),
) -> Result<Vec<Verdict>, SolverError> {
    let verdicts = model.claims.iter().enumerate().map(|(index, claim)| {
        done(index);
        let message = "this build has no prover yet".into();
        Verdict::Unproved(vec![Failure { message, place: None, condition: None, spans: vec![claim.span] }])
    });
    Ok(verdicts.collect())
}

/// An error if the hypotheses are shown to contradict each other.
pub fn contradiction(_model: &Model, _z3: &Arc<Z3>) -> Result<Option<Diagnostic>, SolverError> {
    Ok(None)
}
