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

impl Span {
    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }
}

impl Sources {
    /// Adds a file, and gives its index.
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> u32 {
        self.files.push(Source { name: name.into(), text: text.into() });
        self.files.len() as u32 - 1
    }
}

impl Diagnostic {
    pub fn warning(message: impl Into<String>, span: Span) -> Self {
        Self { severity: Severity::Warning, ..Self::error(message, Some(span)) }
    }

    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Suggests the candidate that `written` is most likely a misspelling of, if there is one.
    pub fn suggesting<S: AsRef<str>>(self, written: &str, candidates: impl IntoIterator<Item = S>) -> Self {
        let (lower, length) = (written.to_lowercase(), written.chars().count());
        let distance = |candidate: &str| strsim::osa_distance(&lower, &candidate.to_lowercase());
        let near = candidates.into_iter().filter(|c| c.as_ref() != written && length <= 64 && c.as_ref().len() <= 256);
        match near.map(|candidate| (distance(candidate.as_ref()), candidate.as_ref().to_owned())).min() {
            Some((distance, best)) if distance <= (length + 1) / 3 => self.with_help(format!("did you mean `{best}`?")),
            _ => self,
        }
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}
