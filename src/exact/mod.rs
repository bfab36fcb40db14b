//! The exact semantics at one instance, and the best adversary there. It shares nothing with the kernel.
//!
//! From the bottom: terms (`num`, `value`, `world`, `domain`, `eval`, `sets`, `tables`), programs (`code`, `flow`,
//! `chain`, `machine`), adversaries (`arena`, `symmetry`, `script`, `belief`, `failure`), quantities (`quantity`,
//! `gap`, `contest`), claims (`games`, `pairs`) and instances (`space`, `target`, `request`, `search`, `witness`).

mod arena;
mod belief;
mod chain;
mod code;
mod contest;
mod domain;
mod eval;
mod failure;
mod flow;
mod games;
mod gap;
mod machine;
mod matrix;
mod num;
mod outcome;
mod pairs;
mod quantity;
mod request;
mod script;
mod search;
mod sets;
mod show;
mod space;
mod strategy;
mod symmetry;
mod tables;
mod target;
#[cfg(test)]
mod tests;
mod transport;
mod value;
mod witness;
mod world;

pub use outcome::{Attack, Interval, Refusal, Refutation};
pub use witness::{Witness, witness};

use crate::model::{Claim, Map, Model, Rational, Term};
use target::Target;
use value::Value;
use world::{Effort, World};

/// The work that one attack may take, and the search on one claim. A unit is about one operation on a small value.
const ATTACK: usize = 150_000_000;
const SEARCH: usize = 24_000_000;

/// The best attack on `claim`. `at` gives parameters, sizes of types and the claim's index, as text such as `2^128`;
/// `calls` caps the total calls to oracles without a limit.
pub fn attack(model: &Model, claim: &Claim, at: &[(String, String)], calls: Option<u64>) -> Result<Attack, Refusal> {
    attack_within(model, claim, at, calls, ATTACK)
}

pub fn attack_within(
    model: &Model,
    claim: &Claim,
    at: &[(String, String)],
    calls: Option<u64>,
    work: usize,
) -> Result<Attack, Refusal> {
    request::attack(model, &mut Target::new(model, claim, None), at, calls, work)
}

/// Looks for a small instance at which `claim` is false. `bound` stands in where the claim states none.
pub fn search(model: &Model, claim: &Claim, bound: Option<Term>) -> Option<Refutation> {
    search_within(model, claim, bound, SEARCH)
}

pub fn search_within(model: &Model, claim: &Claim, bound: Option<Term>, work: usize) -> Option<Refutation> {
    search::search(&mut Target::new(model, claim, bound), work)
}

/// The value of a numeric term; a condition gives 1 or 0. The keys of `values` are parameters, sizes of abstract types
/// (`Term::size(ty)`) and quantities (`Adv`, `Pr`, `Bias`). A quantity under a `sum` is looked up as it is written
/// there, and so has one value for every index.
pub fn evaluate(term: Term, values: &Map<Term, Rational>) -> Result<Rational, Refusal> {
    let given = values.iter().map(|(key, value)| (*key, Value::Num(value.into()))).collect();
    let mut world = World::new(given, Effort::level(0), 0, SEARCH);
    let value = world.settle(|world| match world.value(term)? {
        Value::Bool(holds) => Ok(num::Num::count(holds.into())),
        number => number.num(),
    })?;
    if world.tables.used() {
        return Err(Refusal::Unsupported(format!("`{term}` depends on an abstract function")));
    }
    Ok(value.rational())
}

/// Reads a value as `--at` takes it: `3`, `-1/2`, `0.25`, `2^128`, `2^-40`, `3 * 2^10 + 1`.
pub fn number(text: &str) -> Result<Rational, Refusal> {
    request::number(text).map(|number| number.rational())
}
