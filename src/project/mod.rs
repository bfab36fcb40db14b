//! Projects: configuration, files, imports, and the scheduling of checks.

mod config;
mod outcome;
mod prove;

pub use config::{CONFIG_FILE, Config, Scenario, Setting};
pub use outcome::*;
pub use prove::{Options, contradiction, prove};
