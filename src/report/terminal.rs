//! Text for the terminal.

use super::{Checked, distinct, escape, wording};
use crate::exact::Attack;
use crate::project::{Outcome, Status};
use crate::syntax::{Diagnostic, Severity, Sources, Span};
use codespan_reporting::diagnostic::{self as rich, Label};
use codespan_reporting::files::SimpleFiles;
use codespan_reporting::term::{self, termcolor::Buffer};
use std::cell::OnceCell;
use std::iter::repeat_n;

/// Of a longer line of source, only the place is given.
const LONGEST_LINE: usize = 400;

/// Sets messages with the source that they point at.
pub struct Snippets<'a> {
    sources: &'a Sources,
    files: OnceCell<SimpleFiles<String, String>>,
    colour: bool,
}

/// A copy in which nothing is hidden. It has as many bytes, so that spans keep their meaning.
fn harmless(sources: &Sources) -> SimpleFiles<String, String> {
    let shown = |c: char| if escape::is_hidden(c) { repeat_n('?', c.len_utf8()) } else { repeat_n(c, 1) };
    let mut files = SimpleFiles::new();
    for source in &sources.files {
        files.add(escape::line(&source.name), source.text.chars().flat_map(shown).collect());
    }
    files
}

impl<'a> Snippets<'a> {
    pub fn new(sources: &'a Sources, colour: bool) -> Self {
        Snippets { sources, files: OnceCell::new(), colour }
    }

    /// The first line of `span`, if it lies in a line short enough to show.
    fn label(&self, span: Span) -> Option<Label<usize>> {
        let (text, start) = (&self.sources.files.get(span.file as usize)?.text, span.start as usize);
        let (before, after) = text.split_at_checked(start)?;
        let (before, after) = (before.rsplit('\n').next()?, after.lines().next().unwrap_or(""));
        let length = after.floor_char_boundary(span.end.saturating_sub(span.start) as usize);
        (before.len() + after.len() <= LONGEST_LINE).then(|| Label::primary(span.file as usize, start..start + length))
    }

    fn render(&self, severity: rich::Severity, message: &str, spans: &[Span], notes: Vec<String>) -> String {
        let mut shown = rich::Diagnostic::new(severity).with_message(escape::line(message));
        for span in spans {
            match (self.label(*span), self.sources.locate(*span)) {
                (Some(label), _) if shown.labels.contains(&label) => {}
                (Some(label), _) => shown.labels.push(label),
                (None, place) => shown.notes.extend(place.map(|(file, line, at)| format!("at {file}:{line}:{at}"))),
            }
        }
        shown.notes = shown.notes.iter().chain(&notes).map(|note| escape::line(note)).collect();
        let mut buffer = if self.colour { Buffer::ansi() } else { Buffer::no_color() };
        match term::emit_to_write_style(
            &mut buffer,
            &term::Config::default(),
            self.files.get_or_init(|| harmless(self.sources)),
            &shown,
        ) {
            Ok(()) => format!("{}\n", String::from_utf8_lossy(buffer.as_slice()).trim_end()),
            Err(_) => format!("{}\n", shown.message),
        }
    }

    pub fn diagnostic(&self, diagnostic: &Diagnostic) -> String {
        let error = diagnostic.severity == Severity::Error;
        let severity = if error { rich::Severity::Error } else { rich::Severity::Warning };
        let help = diagnostic.help.iter().map(|help| format!("help: {help}")).collect();
        self.render(severity, &diagnostic.message, diagnostic.span.as_slice(), help)
    }

    /// Why a claim is not proved: the attack on it, and the conditions that failed.
    pub(super) fn reasons(&self, file: &Checked, outcome: &Outcome) -> String {
        let mut text = outcome.refutation().map(attack).unwrap_or_default();
        for failure in outcome.failures() {
            let notes = failure.condition.iter().map(|c| format!("could not show: {}", file.show(*c))).collect();
            let spans = if failure.spans.is_empty() { &[outcome.claim.span][..] } else { &failure.spans };
            text += &self.render(rich::Severity::Note, &wording::failure(failure), spans, notes);
        }
        text
    }
}

pub fn attack(attack: &Attack) -> String {
    wording::attack(attack).iter().map(|line| escape::line(line) + "\n").collect()
}

fn indented(text: &str, by: usize) -> String {
    text.lines().map(|line| format!("{:by$}{line}\n", "")).collect()
}

fn verdict(file: &Checked, outcome: &Outcome, snippets: &Snippets) -> String {
    let code = match outcome.status {
        Status::Proved(_) => 32,
        Status::Refuted(..) => 31,
        Status::Unproved(_) => 33,
    };
    let word = format!("{:8}", outcome.status.word());
    let word = if snippets.colour { format!("\x1b[1;{code}m{word}\x1b[0m") } else { word };
    let line = format!("{word}  {}\n", escape::line(&file.declaration(outcome)));
    line + &indented(&snippets.reasons(file, outcome), 4)
}

fn hypotheses(file: &Checked) -> String {
    let lines: Vec<String> = file.hypotheses().iter().map(|premise| escape::line(&premise.line())).collect();
    if lines.is_empty() {
        return String::new();
    }
    format!(
        "under the hypotheses:\n{}{}\n",
        indented(&lines.join("\n"), 2),
        escape::line(&file.consistency(str::to_owned))
    )
}

/// A line for each claim, the reasons for those that are not proved, and a count.
pub fn claims(files: &[Checked], colour: bool) -> String {
    let all = distinct(files);
    let mut text = String::new();
    for group in all.chunk_by(|a, b| std::ptr::eq(a.0, b.0)) {
        let file = group[0].0;
        let snippets = Snippets::new(file.sources, colour);
        text.extend((files.len() > 1).then(|| format!("{}\n", escape::line(&file.entry.name))));
        let mut body: String = group.iter().map(|(_, outcome)| verdict(file, outcome, &snippets)).collect();
        body += &hypotheses(file);
        text += &indented(&body, if files.len() > 1 { 2 } else { 0 });
    }
    text + &tally(files)
}

pub fn tally(files: &[Checked]) -> String {
    let all = distinct(files);
    let count = |word| all.iter().filter(|(_, outcome)| outcome.status.word() == word).count();
    ["proved", "refuted", "unproved"].map(|word| format!("{} {word}", count(word))).join(", ") + "\n"
}

/// For each claim: what the search found, as hints that can be pasted, and the derivation if it was kept.
pub fn explanations(files: &[Checked], colour: bool) -> String {
    let mut text = String::new();
    for (file, outcome) in distinct(files) {
        text += &verdict(file, outcome, &Snippets::new(file.sources, colour));
        text += &hypotheses(file);
        let Some(evidence) = outcome.evidence() else { continue };
        let path = evidence.path.iter().map(|link| {
            let to = link.to.map(|to| format!(" to {}", file.show(to))).unwrap_or_default();
            format!("{}: from {}{to}, at {}", link.claims.join(", "), file.show(link.from), file.show(link.cost))
        });
        let total = evidence.derived.map(|total| format!("in all: {}", file.show(total)));
        let queries = evidence.queries.iter().map(|queries| {
            let count = queries.count.map_or("without a bound".into(), |count| format!("at most {count} times"));
            format!("{} calls {} {count}", queries.reduction, queries.oracle)
        });
        for (start, lines, end) in [
            ("path:", path.chain(total).collect(), ""),
            ("queries:", queries.collect(), ""),
            ("hints, to paste in place of the claim's `;`:\n{", evidence.hints.clone(), "}\n"),
            ("derivation:", evidence.derivation.clone(), ""),
        ] {
            text.extend((!lines.is_empty()).then(|| format!("\n{start}\n{}{end}", indented(&lines.join("\n"), 2))));
        }
        if evidence.path.is_empty() && evidence.hints.is_empty() {
            text += "\nit needs no further hints\n";
        }
    }
    text
}
