//! hopcheck checks game-hopping proofs as judgments of eRHL.
#![allow(dead_code, unused_imports)]

mod cli;
mod elaborate;
mod exact;
mod model;
mod project;
mod report;
mod solver;
mod syntax;

pub use cli::run;
