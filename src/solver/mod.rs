//! Deciding side conditions: normal forms, cardinality facts, SMT-LIB and Z3.

mod algebra;
mod arithmetic;
mod boolean;
mod collections;
mod count;
mod decide;
mod encode;
mod facts;
mod ground;
mod injective;
mod isolate;
mod law;
mod locate;
mod process;
mod simplify;
#[cfg(test)]
pub mod tests;

pub use decide::{Solver, Unmet};
pub use injective::{counted_set, determines};
pub use isolate::isolate;
pub use process::{Answer, SolverError, Z3, stop_solvers};
pub use simplify::Simplifier;
