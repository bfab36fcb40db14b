//! Projects: configuration, files, imports, and the scheduling of checks.

mod outcome;
mod prove;

pub use outcome::*;
pub use prove::{Options, contradiction, prove};
