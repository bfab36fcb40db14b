//! Writes a bound as a paper would: assumption terms first, then each fraction with its numerator in factors.

use crate::kernel::Fact;
use crate::model::{Op, Poly, Rational, Term};
use crate::solver::{Simplifier, Solver};
use num_integer::Integer;
use num_traits::{One, Signed};
use std::collections::BTreeMap;

fn product(factors: impl IntoIterator<Item = Term>) -> Term {
    factors.into_iter().filter(|factor| *factor != Term::int(1)).reduce(|a, b| a * b).unwrap_or(Term::int(1))
}

fn powers(atoms: &[Term]) -> Vec<Term> {
    let mut sorted = atoms.to_vec();
    sorted.sort_by_cached_key(|atom| (atom.is_quantity(), atom.to_string()));
    let power = |same: &[Term]| {
        if same.len() == 1 { inside(same[0]) } else { inside(same[0]).pow(Term::int(same.len() as i64)) }
    };
    sorted.chunk_by(|a, b| a == b).map(power).collect()
}

fn inside(atom: Term) -> Term {
    match atom.view() {
        (Op::Sum, [var, body, set]) => Term::sum(*var, *set, readable(*body)),
        (Op::Ite, [guard, a, b]) => guard.ite(readable(*a), readable(*b)),
        (Op::Add, _) => readable(atom),
        _ => atom,
    }
}

/// `poly / denominator`, with the common factors taken out.
fn fraction(poly: &Poly, denominator: &[Term]) -> Term {
    let coefficients = poly.terms().map(|(_, c)| c);
    let content = coefficients
        .fold(Rational::default(), |all, c| Rational::new(all.numer().gcd(c.numer()), all.denom().lcm(c.denom())));
    let mut monomials: Vec<(Vec<Term>, Rational)> =
        poly.terms().map(|(atoms, c)| (atoms.clone(), c / &content)).collect();
    let mut common = Vec::new();
    for atom in monomials.first().map(|(atoms, _)| atoms.clone()).unwrap_or_default() {
        let places: Option<Vec<usize>> =
            monomials.iter().map(|(atoms, _)| atoms.iter().position(|other| *other == atom)).collect();
        for ((atoms, _), at) in monomials.iter_mut().zip(places.iter().flatten()) {
            atoms.remove(*at);
        }
        common.extend(places.map(|_| atom));
    }
    let monomial =
        |(atoms, c): &(Vec<Term>, Rational)| product([Term::number(c.abs())].into_iter().chain(powers(atoms)));
    monomials.sort_by_cached_key(|part| {
        (part.1.is_negative(), std::cmp::Reverse(part.0.len()), product(powers(&part.0)).to_string())
    });
    let rest = monomials.iter().fold(None, |sum: Option<Term>, part| match (sum, part.1.is_negative()) {
        (None, negative) => Some(if negative { -monomial(part) } else { monomial(part) }),
        (Some(sum), negative) => Some(if negative { sum - monomial(part) } else { sum + monomial(part) }),
    });
    let whole = |n: &num_bigint::BigInt| Term::number(Rational::from(n.clone()));
    let top = product([whole(content.numer())].into_iter().chain(powers(&common)).chain(rest));
    if content.denom().is_one() && denominator.is_empty() {
        top
    } else {
        top / product([whole(content.denom())].into_iter().chain(powers(denominator)))
    }
}

/// A term equal to the normal form `number`.
pub fn readable(number: Term) -> Term {
    let mut groups: BTreeMap<(Vec<Term>, Vec<Term>), Poly> = BTreeMap::new();
    for (atoms, c) in Poly::of(number).terms() {
        let (inverses, rest): (Vec<Term>, Vec<Term>) =
            atoms.iter().partition(|atom| atom.op() == Op::Div && atom.args()[0] == Term::int(1));
        let named = rest.iter().copied().filter(|atom| atom.has_quantity()).collect();
        let group = groups.entry((named, inverses.iter().map(|inverse| inverse.args()[1]).collect())).or_default();
        *group = group.clone().plus(&Poly::monomial(rest, c.clone()));
    }
    let mut parts: Vec<(bool, Term)> =
        groups.iter().map(|((named, below), poly)| (named.is_empty(), fraction(poly, below))).collect();
    parts.sort_by_cached_key(|(plain, part)| (*plain, part.to_string()));
    parts.into_iter().map(|(_, part)| part).reduce(|a, b| a + b).unwrap_or(Term::int(0))
}

/// `number`, simplified under the hypotheses and made readable.
pub fn tidy(solver: &Solver, given: Term, number: Term) -> Term {
    readable(solver.simplifier(&[given]).simplify(number))
}

/// An inequality with its bound made readable, if the kernel accepts that. What is shown is only ever a fact's own bound.
pub fn tidied(solver: &Solver, given: Term, fact: Fact) -> Fact {
    let Some((quantity, bound)) = fact.sides() else { return fact };
    let bound = readable(Simplifier::default().simplify(bound));
    Fact::bound(solver, given, std::slice::from_ref(&fact), quantity, bound).unwrap_or(fact)
}
