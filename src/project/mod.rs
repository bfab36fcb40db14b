//! Projects: configuration, files, imports, and the scheduling of checks.

mod outcome;

pub use outcome::*;
