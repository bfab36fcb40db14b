//! All that the claims of a file rest on. Any proof may use any of it, so every claim lists it all.

use super::Checked;
use crate::model::{Name, TOP_LEVEL};
use crate::syntax::Span;

pub struct Premise {
    /// As it would be declared, such as `require Q <= |Y|`.
    pub statement: String,
    pub span: Span,
    /// What added it, if the checked file does not state it.
    pub added_by: Option<Name>,
}

impl Premise {
    /// The mark of what the user did not write.
    pub fn origin(&self) -> String {
        self.added_by.map(|by| format!(" (added by {by})")).unwrap_or_default()
    }

    pub fn line(&self) -> String {
        self.statement.clone() + &self.origin()
    }
}

impl Checked<'_> {
    pub(super) fn hypotheses(&self) -> Vec<Premise> {
        let theory = self.theory;
        let stated = theory.requires.iter().chain(&theory.axioms).map(|hypothesis| {
            let word =
                if hypothesis.name.is_empty() { "require".into() } else { format!("axiom {}:", hypothesis.name) };
            let statement = format!("{word} {}", self.show(hypothesis.statement));
            Premise { statement, span: hypothesis.span, added_by: hypothesis.added_by }
        });
        let contracts = theory.procs.iter().filter(|proc| !proc.ensures.is_true()).map(|proc| {
            let params: Vec<String> = proc.params.iter().map(|param| param.to_string()).collect();
            let call = format!("{}({})", proc.name.trim_start_matches(TOP_LEVEL), params.join(", "));
            let statement = format!("{call} ensures {}", self.show(proc.ensures));
            Premise { statement, span: proc.span, added_by: theory.contracts_added_by.get(proc.name).copied() }
        });
        let identified = theory.identifications.iter().map(|same| Premise {
            statement: same.equation.into(),
            span: same.span,
            added_by: Some(same.added_by),
        });
        stated.chain(contracts).chain(identified).collect()
    }

    /// The instance at which the hypotheses hold, such as `Q=1 Y=2`; `None` if none was found.
    pub(super) fn witness_instance(&self) -> Option<String> {
        let values = self.witness.as_ref()?.instance.iter().map(|(name, value)| format!("{name}={value}"));
        Some(values.collect::<Vec<_>>().join(" "))
    }

    /// Whether the hypotheses can be met, in a sentence without its full stop. `code` sets the instance.
    pub(super) fn consistency(&self, code: impl Fn(&str) -> String) -> String {
        match self.witness_instance() {
            None => {
                "no instance was found that meets these hypotheses; if there is none, the claims say nothing".into()
            }
            Some(instance) if instance.is_empty() => "these hypotheses can be met".into(),
            Some(instance) => format!("these hypotheses can be met, for example at {}", code(&instance)),
        }
    }
}
