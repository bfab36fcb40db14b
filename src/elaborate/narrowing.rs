//! Narrowing to `nat` in hypotheses and in what claims state, where no obligation guards it.

use super::Elaborator;
use super::fault::{Res, error};
use super::scope::Scope;
use crate::model::{Op, Poly, Term, Type};
use crate::syntax::{Diagnostic, Span};

/// A number that becomes a `nat` without the user's saying so.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Narrowing {
    /// That nothing is lost.
    pub condition: Term,
    /// Whether it is a part of a tuple, option, set, list or map, and not an argument or result by itself.
    pub nested: bool,
    pub span: Span,
}

impl Scope<'_, '_> {
    /// Reads a hypothesis, or an assertion that a claim states.
    pub fn stated<T>(&mut self, read: impl FnOnce(&mut Self) -> Res<T>) -> Res<T> {
        let first = self.narrowings.len();
        let value = read(self)?;
        let given = Term::all(self.given.iter().copied());
        for narrowing in self.narrowings.split_off(first) {
            self.elab.unguarded.push(Narrowing { condition: given.implies(narrowing.condition), ..narrowing });
        }
        Ok(value)
    }
}

impl Elaborator<'_> {
    /// A negative argument is 0 by the manual, which is worth a warning. Inside a value, it is an error.
    pub(super) fn review_narrowings(&mut self) {
        let known: Vec<Term> = self.model.theory.requires.iter().flat_map(|known| gaps(known.statement)).collect();
        let mut doubtful = std::mem::take(&mut self.unguarded);
        doubtful.retain(|narrowing| !is_evident(narrowing.condition, &known));
        doubtful.sort_by_key(|narrowing| (narrowing.span, !narrowing.nested));
        doubtful.dedup_by_key(|narrowing| narrowing.span);
        for Narrowing { nested, span, .. } in doubtful {
            let help = "guard it, as in `z >= 0 and ...`, or write `nat(z)` to make a negative `z` 0";
            if nested {
                let message = "a number in this may be negative, and its place holds only a `nat`";
                self.report::<()>(Err(error(span, message).with_help(help).into()));
            } else {
                let message = "a number that may be negative is passed as a `nat` here, and then counts as 0";
                self.diagnostics.push(Diagnostic::warning(message, span).with_help(help));
            }
        }
    }
}

/// Numbers that are at least 0 wherever `fact` holds.
fn gaps(fact: Term) -> Vec<Term> {
    let (zero, one) = (Term::int(0), Term::int(1));
    match fact.view() {
        (Op::And, parts) => parts.iter().flat_map(|part| gaps(*part)).collect(),
        (Op::Lt, &[a, b]) if a.ty().is_whole() && b.ty().is_whole() => vec![b - a - one],
        (Op::Le | Op::Lt, &[a, b]) => vec![b - a],
        (Op::Eq, &[a, b]) if a.ty().is_number() => vec![a - b, b - a],
        (Op::In, &[item, set]) if set.op() == Op::Range => vec![item - set.args()[0], set.args()[1] - item - one],
        (Op::Not, [denied]) => match denied.view() {
            (Op::Or, parts) => parts.iter().flat_map(|part| gaps(!*part)).collect(),
            (Op::Le, &[a, b]) => gaps(b.below(a)),
            (Op::Lt, &[a, b]) => gaps(b.at_most(a)),
            (Op::Eq, &[a, b]) if a.ty() == Type::nat() && b == zero => vec![a - one],
            _ => Vec::new(),
        },
        _ => Vec::new(),
    }
}

/// Whether each inequality in `condition` follows from one guard around it, or from one of the `known` gaps.
fn is_evident(condition: Term, known: &[Term]) -> bool {
    match condition.view() {
        (Op::Forall, &[var, body]) => {
            let outside: Vec<Term> = known.iter().copied().filter(|gap| !gap.mentions(var)).collect();
            is_evident(body, &outside)
        }
        (Op::Implies, &[guard, body]) => is_evident(body, &[known, &gaps(guard)].concat()),
        (Op::Or, parts) => parts.iter().any(|part| is_evident(*part, known)),
        (Op::Le, &[low, high]) => {
            known.iter().chain([&Term::int(0)]).any(|gap| Poly::of(high - low - *gap).is_natural())
        }
        _ => condition.is_true(),
    }
}
