//! The exact semantics at one instance, and the best adversary there. It shares nothing with the kernel.

mod outcome;

pub use outcome::{Attack, Interval, Refusal, Refutation};

use crate::model::{Claim, Map, Model, Rational, Term};

/// The best attack on `claim`. `at` gives parameters, sizes of types and the claim's index, as text such as `2^128`;
/// `calls` caps the total calls to oracles without a limit.
pub fn attack(_model: &Model, _claim: &Claim, _at: &[(String, String)], _calls: Option<u64>) -> Result<Attack, Refusal> {
    Err(Refusal::Unsupported("the engine is not built yet".into()))
}

/// Looks for a small instance at which `claim` is false. `bound` stands in where the claim states none.
pub fn search(_model: &Model, _claim: &Claim, _bound: Option<Term>) -> Option<Refutation> {
    None
}

/// The value of a numeric term; a condition gives 1 or 0. The keys of `values` are parameters, sizes of abstract types
/// (`Term::size(ty)`) and quantities (`Adv`, `Pr`, `Bias`). A quantity under a `sum` is looked up as it is written
/// there, and so has one value for every index.
pub fn evaluate(_term: Term, _values: &Map<Term, Rational>) -> Result<Rational, Refusal> {
    Err(Refusal::Unsupported("the engine is not built yet".into()))
}

/// Reads a value as `--at` takes it: `3`, `-1/2`, `0.25`, `2^128`, `2^-40`, `3 * 2^10 + 1`.
pub fn number(text: &str) -> Result<Rational, Refusal> {
    Err(Refusal::Instance(format!("`{text}` is not a number")))
}
