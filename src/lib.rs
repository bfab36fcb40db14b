//! hopcheck checks game-hopping proofs as judgments of eRHL.

mod audit;
mod cli;
#[cfg(test)]
mod differential;
mod elaborate;
mod exact;
mod frog;
mod graph;
mod kernel;
mod model;
mod project;
mod report;
mod solver;
mod source;
mod syntax;
mod tactics;

pub use cli::run;
