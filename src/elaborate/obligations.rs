//! The conditions that expressions and types ask for. Each is `true` where signs and types alone show it.

use crate::model::{Action, Block, Name, Poly, Set, Shape, Stmt, Term, name};
use crate::syntax::Span;

pub type Obligation = (Term, Name);

pub fn at_most(low: Term, high: Term) -> Term {
    if Poly::of(high - low).is_natural() { Term::bool(true) } else { low.at_most(high) }
}

pub fn below(low: Term, high: Term) -> Term {
    if Poly::normal(high - low).is_positive() { Term::bool(true) } else { low.below(high) }
}

pub fn non_zero(term: Term) -> Term {
    if term.is_never_zero() { Term::bool(true) } else { !term.equals(Term::int(0)) }
}

/// What the parameters must satisfy for every type inside `terms` to be one.
pub fn of_types(terms: impl IntoIterator<Item = Term>) -> Vec<Obligation> {
    let (mut seen_terms, mut seen_types, mut types) = (Set::default(), Set::default(), Vec::new());
    for term in terms {
        term.walk(&mut |part| {
            types.extend(seen_types.insert(part.ty()).then_some(part.ty()));
            seen_terms.insert(part)
        });
    }
    let mut found = Vec::new();
    while let Some(ty) = types.pop() {
        let (condition, what) = match ty.shape() {
            Shape::Bits(n) => (at_most(Term::int(0), *n), "the length of `{}` is not negative"),
            Shape::Zmod(q) if !q.is_positive() => (at_most(Term::int(1), *q), "the modulus of `{}` is at least 1"),
            _ => (Term::bool(true), ""),
        };
        found.extend((!condition.is_true()).then(|| (condition, name(&what.replace("{}", &ty.to_string())))));
        types.extend(ty.parts().into_iter().filter(|part| seen_types.insert(*part)));
    }
    found
}

pub fn assertions(obligations: impl IntoIterator<Item = Obligation>, span: Span) -> Block {
    obligations.into_iter().map(|(condition, why)| Stmt::new(Action::Assert(condition, why), span)).collect()
}
