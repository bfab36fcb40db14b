//! Source text to syntax trees with spans.

mod decode;
mod source;

pub use decode::{decode, read};
pub use source::{Diagnostic, Severity, Source, Sources, Span};
