//! hopcheck checks game-hopping proofs as judgments of eRHL.
#![allow(dead_code, unused_imports)]

mod elaborate;
mod exact;
mod model;
mod project;
mod solver;
mod syntax;
