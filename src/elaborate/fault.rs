//! Errors of elaboration. One mistake gives one message, however much depends on it.

use crate::syntax::{Diagnostic, Span};

/// Without a diagnostic, it follows from an error that is already reported.
#[derive(Clone, Debug)]
pub struct Fault(Option<Box<Diagnostic>>);

pub type Res<T> = Result<T, Fault>;

impl Fault {
    pub const KNOWN: Fault = Fault(None);

    pub fn diagnostic(self) -> Option<Diagnostic> {
        self.0.map(|diagnostic| *diagnostic)
    }
}

impl From<Diagnostic> for Fault {
    fn from(diagnostic: Diagnostic) -> Fault {
        Fault(Some(Box::new(diagnostic)))
    }
}

pub fn error(span: Span, message: impl Into<String>) -> Diagnostic {
    Diagnostic::error(message, Some(span))
}

pub fn fail<T>(span: Span, message: impl Into<String>) -> Res<T> {
    Err(error(span, message).into())
}

pub fn advise<T>(span: Span, message: impl Into<String>, help: impl Into<String>) -> Res<T> {
    Err(error(span, message).with_help(help).into())
}

pub fn arity(what: &str, wanted: usize, given: usize, span: Span) -> Res<()> {
    let plural = if wanted == 1 { "" } else { "s" };
    if wanted == given { Ok(()) } else { fail(span, format!("`{what}` takes {wanted} argument{plural}, not {given}")) }
}
