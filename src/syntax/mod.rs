//! Source text to syntax trees with spans.

mod decode;
mod expr;
pub mod limits;
pub mod mistakes;
pub mod node;
mod parse;
mod source;
pub mod tree;

pub use decode::read;
pub use parse::parse;
#[cfg(test)]
pub use parse::{Grammar, Rule};
pub use source::{Diagnostic, Severity, Sources, Span};
