//! Projects: configuration, files, imports, and the scheduling of checks.

mod check;
mod config;
mod evidence;
mod hypotheses;
mod imports;
mod library;
mod load;
mod outcome;
mod prove;
mod theorem;

pub use check::{Outcome, Status, check, guarded};
pub use config::{CONFIG_FILE, Scenario, Setting};
pub use hypotheses::{contradiction, witness};
pub use load::{Loaded, load, load_text};
pub use outcome::*;
pub use prove::{Options, prove};
