//! Deciding side conditions: normal forms, SMT-LIB and Z3.

mod locate;
mod process;

pub use process::{Answer, SolverError, Z3, stop_solvers};
