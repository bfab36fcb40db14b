//! What checking found, as terminal text, JSON, Markdown, graphs and LaTeX.

mod escape;
pub mod graph;
mod hypotheses;
pub mod json;
pub mod latex;
pub mod markdown;
mod math;
mod plot;
mod power;
mod scenario;
pub mod security;
pub mod terminal;
mod wording;

use crate::exact::Witness;
use crate::model::{Term, Theory};
use crate::project::{Loaded, Outcome};
use crate::syntax::{Sources, Span};
use std::path::{Component, Path};

/// One entry file, checked.
pub struct Checked<'a> {
    pub entry: &'a Loaded,
    /// That of its report: the path inside its source folder, without the extension.
    pub name: String,
    pub sources: &'a Sources,
    pub theory: &'a Theory,
    pub outcomes: Vec<Outcome<'a>>,
    /// An instance that meets the theory's hypotheses.
    pub witness: Option<Witness>,
}

impl<'a> Checked<'a> {
    pub fn new(entry: &'a Loaded, theory: &'a Theory, outcomes: Vec<Outcome<'a>>, witness: Option<Witness>) -> Self {
        let path = Path::new(".").join(&entry.name).with_extension("");
        let folders = entry.config.source_folders().into_iter().filter(|_| entry.root.is_some());
        let mut inside = folders.filter_map(|folder| path.strip_prefix(Path::new(".").join(folder)).ok());
        let inside = inside.find(|rest| rest.components().all(|part| matches!(part, Component::Normal(_))));
        let name = inside.map(Path::as_os_str).or(path.file_name()).unwrap_or_default().to_string_lossy();
        Checked { entry, name: name.replace('\\', "/"), sources: &entry.sources, theory, outcomes, witness }
    }

    fn show(&self, term: Term) -> String {
        self.theory.show(term)
    }

    /// `file:line`.
    fn place(&self, span: Span) -> String {
        self.sources.locate(span).map(|(file, line, _)| format!("{file}:{line}")).unwrap_or_default()
    }
}

/// The outcomes of a run, file by file. A claim that several files import, to the same end, comes once.
fn distinct<'a>(files: &'a [Checked<'a>]) -> Vec<(&'a Checked<'a>, &'a Outcome<'a>)> {
    let key = |file: &'a Checked, outcome: &Outcome| {
        let source = file.sources.files.get(outcome.claim.span.file as usize).map(|source| &source.name);
        (source, outcome.claim.span.start, file.statement(outcome.claim), outcome.status.word(), outcome.bug.is_some())
    };
    let all = files.iter().flat_map(|file| file.outcomes.iter().map(move |outcome| (file, outcome)));
    let own = all.clone().filter(|(_, outcome)| !outcome.claim.imported);
    let mut seen: crate::model::Set<_> = own.map(|(file, outcome)| (outcome.claim.name, key(file, outcome))).collect();
    all.filter(|(file, outcome)| !outcome.claim.imported || seen.insert((outcome.claim.name, key(file, outcome))))
        .collect()
}
