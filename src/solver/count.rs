//! Exact counting: closed forms of sums over finite sets, and so of expectations over uniform samples.

use super::Simplifier;
use super::isolate::isolate;
use super::law::Step;
use crate::model::{Name, Op, Poly, Rational, Shape, Term, Type};
use num_traits::{One, Signed, ToPrimitive};

/// Sets of at most this many known elements are written out.
const SMALL: i64 = 16;

fn total(terms: impl IntoIterator<Item = Term>) -> Term {
    terms.into_iter().fold(Term::int(0), |sum, term| sum + term)
}

fn small(term: Term) -> Option<i64> {
    term.as_number()?.to_integer().to_i64().filter(|n| n.abs() <= SMALL)
}

/// The Boolean atoms of `body` that mention `var`, outside binders and events, and outermost first.
fn atoms(var: Term, body: Term) -> Vec<Term> {
    let mut found = Vec::new();
    body.walk(&mut |term| {
        let inside = term.mentions(var) && !term.is_scope();
        found.extend((inside && matches!(term.op(), Op::Eq | Op::In | Op::Le)).then_some(term));
        inside
    });
    found
}

/// `body` where `atom` has this truth value.
fn given(body: Term, atom: Term, truth: bool) -> Term {
    body.rewrite(&mut |term| if term == atom { Some(Term::bool(truth)) } else { term.is_scope().then_some(term) })
}

impl Simplifier {
    /// One step on `sum(var in set, body)`, whose parts are normal.
    pub(super) fn sum(&mut self, var: Term, set: Term, body: Term) -> Option<Step> {
        let over = |set: Term, body: Term| Term::sum(var, set, body);
        if !body.mentions(var) {
            return Some((set.card() * body).by("a sum of a constant"));
        }
        // Substitution leaves such a sum, to keep a program variable out of an event.
        let uses = |part: Term| part.op() == Op::Pr && part.mentions(var);
        if set.op() == Op::Single && !set.avoids(Term::is_unsided) && !body.find(uses).is_empty() {
            return None;
        }
        if let Some(elements) = self.elements(set) {
            return Some(total(elements.into_iter().map(|value| body.replace(var, value))).by("a sum written out"));
        }
        Some(match (set.view(), body.view(), var.ty().shape()) {
            ((Op::Ite, [guard, a, b]), ..) => guard.ite(over(*a, body), over(*b, body)).by("a sum over a branch"),
            (_, (Op::Ite, [guard, a, b]), _) if !guard.mentions(var) => {
                guard.ite(over(set, *a), over(set, *b)).by("a sum of a branch")
            }
            (_, (Op::Add, parts), _) => total(parts.iter().map(|part| over(set, *part))).by("a sum of sums"),
            (_, (Op::Mul, parts), _) if parts.iter().any(|part| !part.mentions(var)) => {
                let (inside, outside): (Vec<Term>, Vec<Term>) = parts.iter().partition(|part| part.mentions(var));
                let inner = over(set, inside.into_iter().reduce(|a, b| a * b)?);
                outside.into_iter().fold(inner, |a, b| a * b).by("a sum with a constant factor")
            }
            ((Op::Univ, _), _, Shape::Tuple(parts)) => {
                let parts: Vec<Term> = parts.iter().map(|ty| self.open(*ty, body)).collect();
                let body = body.replace(var, Term::tuple(parts.clone()));
                let nested = parts.into_iter().fold(body, |body, part| Term::sum(part, Term::univ(part.ty()), body));
                nested.by("a sum over tuples")
            }
            _ => self.split_at_atom(var, set, body).or_else(|| self.reshape(var, set, body))?,
        })
    }

    /// Splits a sum at a condition on its variable: at a point, at a set, or at an end of a range.
    fn split_at_atom(&mut self, var: Term, set: Term, body: Term) -> Option<Step> {
        let over = |set: Term, body: Term| Term::sum(var, set, body);
        atoms(var, body).into_iter().find_map(|atom| {
            let given = |truth| given(body, atom, truth);
            Some(match (atom.view(), set.view()) {
                ((Op::Eq, [a, b]), _) => {
                    let point = isolate(var, *a, *b)?;
                    let extra = given(true).replace(var, point) - given(false).replace(var, point);
                    (over(set, given(false)) + point.member(set).ite(extra, Term::int(0))).by("a sum split at a point")
                }
                ((Op::In, [x, other]), _) if *x == var && !other.mentions(var) => {
                    let part = |op, truth| over(set.combine(op, *other), given(truth));
                    let split = part(Op::Inter, true) + part(Op::Diff, false);
                    split.is_typed().then(|| split.by("a sum split at a set"))?
                }
                ((Op::In, [x, other]), (Op::Univ, _)) if x.ty().is_finite() && !other.mentions(var) => {
                    // `x` is a bijection of `var` if it can be undone, so the sum may run over `x`.
                    let image = self.open(x.ty(), body);
                    let body = body.replace(var, isolate(var, *x, image)?);
                    Term::sum(image, Term::univ(x.ty()), body).by("a sum with its variable changed")
                }
                ((Op::Le, [zero, poly]), (Op::Range, [from, to])) => {
                    let edge = isolate(var, *zero, *poly)?;
                    let rising =
                        Poly::of(*poly - *zero).terms().any(|(atoms, c)| atoms[..] == [var] && c.is_positive());
                    let cut = if rising { edge } else { edge + Term::int(1) };
                    let (low, high) = (range(var, *from, to.lesser(cut)), range(var, from.greater(cut), *to));
                    (over(low, given(!rising)) + over(high, given(rising))).by("a sum split at an end")
                }
                _ => return None,
            })
        })
    }

    /// Brings a sum that no condition splits nearer to a count, or to a closed form.
    fn reshape(&mut self, var: Term, set: Term, body: Term) -> Option<Step> {
        let (zero, over) = (Term::int(0), |body: Term| Term::sum(var, set, body));
        // A condition that is the same for all elements may be hiding the variable from its atom.
        let mut choice = None;
        body.walk(&mut |term| {
            let inside = choice.is_none() && term.mentions(var) && !term.is_scope();
            if let (true, (Op::Ite, [guard, ..])) = (inside, term.view()) {
                choice = (!guard.mentions(var)).then_some(*guard);
            }
            inside
        });
        Some(match (body.view(), set.view()) {
            _ if let Some(guard) = choice => {
                guard.ite(over(given(body, guard, true)), over(given(body, guard, false))).by("a sum by cases")
            }
            ((Op::Ite, [guard, a, b]), _) if *b != zero => {
                (over(*b) + over(guard.ite(*a - *b, zero))).by("a sum of an exception")
            }
            ((Op::Ite, [guard, a, _]), _) if !a.mentions(var) && *a != Term::int(1) => {
                (*a * over(guard.ind())).by("a sum as a count")
            }
            (_, (Op::Range, [from, to])) => range_sum(var, *from, *to, body)?,
            // A small set inside a larger expression: test each of its elements.
            (_, (Op::Inter | Op::Diff, [first, ..])) => {
                let inside = |value: Term| value.member(set).ite(body.replace(var, value), zero);
                total(self.elements(*first)?.into_iter().map(inside)).by("a sum over part of a small set")
            }
            _ => return None,
        })
    }

    /// The elements of a small concrete set, each once.
    fn elements(&mut self, set: Term) -> Option<Vec<Term>> {
        let ty = set.ty().element();
        Some(match (set.view(), ty.shape()) {
            ((Op::Empty, _), _) => Vec::new(),
            ((Op::Single, [x]), _) => vec![*x],
            ((Op::Range, [from, to]), _) => {
                (0..small(self.simplify(*to - *from))?).map(|i| *from + Term::int(i)).collect()
            }
            ((Op::Univ, _), Shape::Bool) => vec![Term::bool(false), Term::bool(true)],
            ((Op::Univ, _), Shape::Zmod(q)) => {
                (0..small(*q)?).map(|i| Term::new(Op::ToZmod, [Term::int(i)], ty)).collect()
            }
            ((Op::Univ, _), Shape::Bits(n)) => {
                let bit = [Op::Zeros, Op::Ones].map(|op| Term::constant(op, Type::bits(Term::int(1))));
                let longer = |strings: Vec<Term>, _| strings.iter().flat_map(|s| bit.map(|b| s.concat(b))).collect();
                (1..small(*n).filter(|n| (1..=3).contains(n))?).fold(bit.to_vec(), longer)
            }
            _ => return None,
        })
    }
}

/// `from..to` as values of `var`. For a `nat`, `from` is never negative.
fn range(var: Term, from: Term, to: Term) -> Term {
    Term::refit(Op::Range, [Poly::normal(from), to], var.ty().set())
}

fn range_sum(var: Term, from: Term, to: Term, body: Term) -> Option<Step> {
    let zero = Term::int(0);
    let powers = if body.op() == Op::Mul { body.args() } else { std::slice::from_ref(&body) };
    if powers.iter().all(|factor| *factor == var) && powers.len() <= 8 {
        let closed = power_sum(powers.len(), to) - power_sum(powers.len(), from);
        return Some(from.at_most(to).ite(closed, zero).by("a sum of powers"));
    }
    // A constant in either end comes off one term at a time, so that neighbouring sums share their atom.
    // The lower end of a sum over `nat` must stay one.
    let at = |value: Term| body.replace(var, value);
    let offset = |end: Term| small(Term::number(Poly::of(end).constant_part())).unwrap_or(0).signum();
    let (start, end) = (from - Term::int(offset(from)), to - Term::int(offset(to)));
    let over = |from: Term, to: Term| Term::sum(var, range(var, from, to), body);
    let movable = var.ty() != Type::nat() || Poly::of(start).is_natural();
    Some(match (if movable { offset(from) } else { 0 }, offset(to)) {
        (1, _) => (over(start, to) - start.below(to).ite(at(start), zero)).by("a sum that starts earlier"),
        (-1, _) => (over(start, to) + from.below(to).ite(at(from), zero)).by("a sum that starts later"),
        (_, 1) => (over(from, end) + from.at_most(end).ite(at(end), zero)).by("a sum that ends earlier"),
        (_, -1) => (over(from, end) - from.at_most(to).ite(at(to), zero)).by("a sum that ends later"),
        _ => return None,
    })
}

/// The polynomial `S(n)` with `S(n + 1) - S(n) = n^k`, from `n^(k+1) = sum over j <= k of C(k+1, j) * S_j(n)`.
fn power_sum(k: usize, n: Term) -> Term {
    let (mut rest, mut binomial) = (n.pow(Term::int(k as i64 + 1)), Rational::one());
    for j in 0..k {
        rest = rest - Term::number(binomial.clone()) * power_sum(j, n);
        binomial = binomial * Rational::from_integer((k + 1 - j).into()) / Rational::from_integer((j + 1).into());
    }
    rest / Term::number(binomial)
}

/// One step on the probability that a procedure's result satisfies `event`, down to conjunctions of atoms.
pub(super) fn chance(proc: Name, args: &[Term], var: Term, event: Term) -> Option<Step> {
    let of = |event: Term| Term::chance(proc, args, var, event);
    Some(match event.view() {
        _ if !event.mentions(var) => event.ind().by("the chance of a fixed event"),
        (Op::Not | Op::Or, _) => (Term::int(1) - of(!event)).by("the chance of a complement"),
        (Op::And, parts) => {
            let at = parts.iter().position(|part| matches!(part.op(), Op::Not | Op::Or) || !part.mentions(var))?;
            let mut rest = parts.to_vec();
            let (part, rest) = (rest.remove(at), Term::all(rest));
            match part.mentions(var) {
                true => (of(rest) - of(rest.and(!part))).by("the chance of a difference"),
                false => (part.ind() * of(rest)).by("the chance of a partly fixed event"),
            }
        }
        _ => return None,
    })
}
