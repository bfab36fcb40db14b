//! The search for proofs. Nothing here is trusted: a tactic can only fail, or have the kernel make a theorem.

mod adversary;
mod arrange;
mod calls;
mod claims;
mod coupling;
mod duality;
mod engine;
mod inference;
mod loops;
mod readable;
mod script;
mod segment;
mod stuck;

pub use claims::{Found, Lemma, Lemmas, Prover};
pub use readable::tidy;
pub use stuck::{Search, Stuck};
