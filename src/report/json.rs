//! The `--json` output. Fields may be added, but none may change.

use super::hypotheses::Premise;
use super::{Checked, distinct, wording};
use crate::exact::{Attack, Interval, Witness};
use crate::project::{Failure, Outcome};
use crate::syntax::{Diagnostic, Severity, Sources, Span};
use serde_json::{Value, json};

fn merged(mut object: Value, more: Value) -> Value {
    if let (Value::Object(object), Value::Object(more)) = (&mut object, more) {
        object.extend(more);
    }
    object
}

fn located(object: Value, sources: &Sources, span: Option<Span>) -> Value {
    let place = span.and_then(|span| sources.locate(span));
    merged(object, json!({"file": place.map(|p| p.0), "line": place.map(|p| p.1), "column": place.map(|p| p.2)}))
}

pub fn diagnostic(sources: &Sources, diagnostic: &Diagnostic) -> Value {
    let severity = if diagnostic.severity == Severity::Error { "error" } else { "warning" };
    let object = json!({"severity": severity, "message": diagnostic.message, "help": diagnostic.help});
    located(object, sources, diagnostic.span)
}

fn instance(values: &[(String, String)]) -> Value {
    values.iter().cloned().collect()
}

fn witness(witness: &Witness) -> Value {
    json!({"instance": instance(&witness.instance), "interpretation": witness.interpretation})
}

pub fn attack(attack: &Attack) -> Value {
    let exact = |number: &Option<Interval>| number.as_ref().and_then(Interval::exact).map(ToString::to_string);
    let ends = |number: &Option<Interval>| number.as_ref().map(|n| [n.low.to_string(), n.high.to_string()]);
    json!({
        "quantity": attack.quantity,
        "value": exact(&attack.value),
        "interval": ends(&attack.value),
        "bound": exact(&attack.bound),
        "bound_interval": ends(&attack.bound),
        "violation": attack.violation,
        "restrictions": attack.restrictions,
        "instance": instance(&attack.instance),
        "interpretation": attack.interpretation,
        "strategy": attack.strategy,
    })
}

fn failure(file: &Checked, failure: &Failure) -> Value {
    let condition = failure.condition.map(|condition| file.show(condition));
    let object = json!({"message": failure.message, "procedure": failure.place, "condition": condition});
    located(object, file.sources, failure.spans.first().copied())
}

fn claim(file: &Checked, outcome: &Outcome) -> Value {
    let (claim, evidence) = (outcome.claim, outcome.evidence());
    let object = json!({
        "name": claim.name,
        "kind": wording::kind(claim),
        "method": wording::method(claim),
        "status": outcome.status.word(),
        "statement": file.statement(claim),
        "bound": evidence.and_then(|evidence| evidence.bound).map(|bound| file.show(bound)),
        "derived": evidence.and_then(|evidence| evidence.derived).map(|bound| file.show(bound)),
        "hints": evidence.map(|evidence| &evidence.hints),
        "derivation": evidence.map(|evidence| &evidence.derivation).filter(|lines| !lines.is_empty()),
        "axioms": file.theory.axioms.iter().map(|axiom| axiom.name).collect::<Value>(),
        "hypotheses": file.hypotheses().iter().map(Premise::line).collect::<Value>(),
        "witness": file.witness.as_ref().map(witness),
        "failures": outcome.failures().iter().map(|each| failure(file, each)).collect::<Value>(),
        "refutation": outcome.refutation().map(attack),
        "imported": claim.imported,
        "entry": file.entry.name,
    });
    located(object, file.sources, Some(claim.span))
}

pub fn claims(files: &[Checked]) -> Value {
    json!({"claims": distinct(files).into_iter().map(|(file, outcome)| claim(file, outcome)).collect::<Value>()})
}

/// The one object of a run, with the fields of `body`.
pub fn document(body: Value, diagnostics: Vec<Value>) -> String {
    format!("{:#}\n", merged(json!({"format": 1, "claims": [], "diagnostics": diagnostics}), body))
}
