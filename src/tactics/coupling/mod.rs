//! The search for a coupling of the samples in one segment.

mod ahead;
mod cases;
mod plan;
mod risks;
mod unify;

pub use ahead::{Segment, equations, straightened};
pub use cases::{FOUND, SOFT, is_soft};
pub use plan::Plan;
pub use unify::Matching;
