//! Source text to syntax trees with spans.

mod source;

pub use source::{Diagnostic, Severity, Source, Sources, Span};
