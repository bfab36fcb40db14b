//! The graph of games and proved hops. It picks paths, and has the kernel add their costs.

mod hybrids;
mod paths;
mod theorems;

pub use hybrids::{Hop, instance};
pub use theorems::{Bound, Graph, Step};
