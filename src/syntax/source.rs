//! Source files, places in them, and messages about those places.

/// A range of bytes in the decoded text of one file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: u32,
    pub start: u32,
    pub end: u32,
}

#[derive(Clone, Debug)]
pub struct Source {
    /// The path as shown to the user.
    pub name: String,
    pub text: String,
}

/// Every file of a run, indexed by [`Span::file`].
#[derive(Clone, Debug, Default)]
pub struct Sources {
    pub files: Vec<Source>,
}

impl Sources {
    /// The file name, line and column (both from 1) at which `span` starts.
    pub fn locate(&self, span: Span) -> Option<(&str, usize, usize)> {
        let source = self.files.get(span.file as usize)?;
        let before = source.text.get(..span.start as usize)?;
        let column = before.chars().rev().take_while(|c| *c != '\n').count() + 1;
        Some((&source.name, before.matches('\n').count() + 1, column))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub span: Option<Span>,
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn error(message: impl Into<String>, span: Option<Span>) -> Self {
        Self { severity: Severity::Error, message: message.into(), span, help: None }
    }
}
