//! Guessing invariants and potentials.

mod candidates;
mod clocks;
mod estimate;
mod growth;
mod houdini;
mod potential;
mod tables;

pub use candidates::{Site, entry_value};
pub use estimate::Estimator;
pub use houdini::Inferred;
pub use potential::Costs;
