//! Exact counting: closed forms of sums over finite sets, and so of expectations over uniform samples.

use super::Simplifier;
use super::boolean::is_sealed;
use super::isolate::isolate;
use super::simplify::fit;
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

/// The elements of a small concrete set, each once.
fn elements(set: Term) -> Option<Vec<Term>> {
    let ty = set.ty().element();
    Some(match (set.view(), ty.shape()) {
        ((Op::Empty, _), _) => Vec::new(),
        ((Op::Single, [x]), _) => vec![*x],
        ((Op::Range, [from, to]), _) => (0..small(Poly::normal(*to - *from))?).map(|i| *from + Term::int(i)).collect(),
        ((Op::Univ, _), Shape::Bool) => vec![Term::bool(false), Term::bool(true)],
        ((Op::Univ, _), Shape::Zmod(q)) => (0..small(*q)?).map(|i| Term::new(Op::ToZmod, [Term::int(i)], ty)).collect(),
        ((Op::Univ, _), Shape::Bits(n)) => {
            let bit = [Op::Zeros, Op::Ones].map(|op| Term::constant(op, Type::bits(Term::int(1))));
            let longer = |strings: Vec<Term>, _| strings.iter().flat_map(|s| bit.map(|b| s.concat(b))).collect();
            (1..small(*n).filter(|n| (1..=3).contains(n))?).fold(bit.to_vec(), longer)
        }
        _ => return None,
    })
}

/// The Boolean atoms of `body` that mention `var`, outside sealed terms, and outermost first.
fn atoms(var: Term, body: Term) -> Vec<Term> {
    let mut found = Vec::new();
    body.walk(&mut |term| {
        let inside = term.mentions(var) && !is_sealed(term);
        found.extend((inside && matches!(term.op(), Op::Eq | Op::In | Op::Le)).then_some(term));
        inside
    });
    found
}

/// `body` where `atom` has this truth value.
fn given(body: Term, atom: Term, truth: bool) -> Term {
    body.rewrite(&mut |term| if term == atom { Some(Term::bool(truth)) } else { is_sealed(term).then_some(term) })
}

impl Simplifier {
    /// One step on `sum(var in set, body)`, whose parts are normal.
    pub(super) fn sum(&mut self, var: Term, set: Term, body: Term) -> Option<Term> {
        let over = |set: Term, body: Term| Term::sum(var, set, body);
        let at = |value: Term, body: Term| body.replace(var, fit(value, var.ty()));
        if !body.mentions(var) {
            return Some(set.card() * body);
        }
        // Substitution leaves such a sum, to keep a program variable out of an event.
        let uses = |part: Term| part.op() == Op::Pr && part.mentions(var);
        if set.op() == Op::Single && !set.avoids(Term::is_unsided) && !body.find(uses).is_empty() {
            return None;
        }
        if let Some(elements) = elements(set) {
            return Some(total(elements.into_iter().map(|value| at(value, body))));
        }
        match (set.view(), body.view(), var.ty().shape()) {
            ((Op::Ite, [guard, a, b]), ..) => return Some(guard.ite(over(*a, body), over(*b, body))),
            (_, (Op::Ite, [guard, a, b]), _) if !guard.mentions(var) => {
                return Some(guard.ite(over(set, *a), over(set, *b)));
            }
            (_, (Op::Add, parts), _) => return Some(total(parts.iter().map(|part| over(set, *part)))),
            (_, (Op::Mul, parts), _) if parts.iter().any(|part| !part.mentions(var)) => {
                let (inside, outside): (Vec<Term>, Vec<Term>) = parts.iter().partition(|part| part.mentions(var));
                let inner = over(set, inside.into_iter().reduce(|a, b| a * b)?);
                return Some(outside.into_iter().fold(inner, |a, b| a * b));
            }
            ((Op::Univ, _), _, Shape::Tuple(parts)) => {
                let parts: Vec<Term> = parts.iter().map(|ty| self.open(*ty, body)).collect();
                let body = body.replace(var, Term::tuple(parts.clone()));
                return Some(parts.into_iter().fold(body, |body, part| Term::sum(part, Term::univ(part.ty()), body)));
            }
            _ => {}
        }
        for atom in atoms(var, body) {
            let given = |truth| given(body, atom, truth);
            match (atom.view(), set.view()) {
                ((Op::Eq, [a, b]), _) if let Some(point) = isolate(var, *a, *b) => {
                    let extra = at(point, given(true)) - at(point, given(false));
                    return Some(over(set, given(false)) + point.member(set).ite(extra, Term::int(0)));
                }
                ((Op::In, [x, other]), _) if *x == var && !other.mentions(var) => {
                    let part = |op, truth| over(set.combine(op, *other), given(truth));
                    return Some(part(Op::Inter, true) + part(Op::Diff, false));
                }
                ((Op::In, [x, other]), (Op::Univ, _)) if x.ty().is_finite() && !other.mentions(var) => {
                    // `x` is a bijection of `var` if it can be undone, so the sum may run over `x`.
                    let image = self.open(x.ty(), body);
                    if let Some(inverse) = isolate(var, *x, image) {
                        return Some(Term::sum(image, Term::univ(x.ty()), body.replace(var, inverse)));
                    }
                }
                ((Op::Le, [zero, poly]), (Op::Range, [from, to])) if let Some(edge) = isolate(var, *zero, *poly) => {
                    let rising =
                        Poly::of(*poly - *zero).terms().any(|(atoms, c)| atoms[..] == [var] && c.is_positive());
                    let cut = if rising { edge } else { edge + Term::int(1) };
                    let (low, high) = (from.range(to.lesser(cut)), from.greater(cut).range(*to));
                    return Some(over(low, given(!rising)) + over(high, given(rising)));
                }
                _ => {}
            }
        }
        // A condition that is the same for all elements may be hiding the variable from its atom.
        let mut choice = None;
        body.walk(&mut |term| {
            let inside = choice.is_none() && term.mentions(var) && !is_sealed(term);
            choice = choice.or(term
                .args()
                .first()
                .copied()
                .filter(|guard| inside && term.op() == Op::Ite && !guard.mentions(var)));
            inside
        });
        if let Some(guard) = choice {
            return Some(guard.ite(over(set, given(body, guard, true)), over(set, given(body, guard, false))));
        }
        if let (Op::Ite, [guard, a, b]) = body.view()
            && *b != Term::int(0)
        {
            return Some(over(set, *b) + over(set, guard.ite(*a - *b, Term::int(0))));
        }
        if let (Op::Ite, [guard, a, _]) = body.view()
            && !a.mentions(var)
            && *a != Term::int(1)
        {
            return Some(*a * over(set, guard.ind()));
        }
        match set.view() {
            (Op::Range, [from, to]) => range_sum(var, *from, *to, body),
            // A small set inside a larger expression: test each of its elements.
            (Op::Inter | Op::Diff, [first, ..]) => {
                let inside = |value: Term| value.member(set).ite(at(value, body), Term::int(0));
                Some(total(elements(*first)?.into_iter().map(inside)))
            }
            _ => None,
        }
    }
}

fn range_sum(var: Term, from: Term, to: Term, body: Term) -> Option<Term> {
    let zero = Term::int(0);
    let powers = if body.op() == Op::Mul { body.args() } else { std::slice::from_ref(&body) };
    if powers.iter().all(|factor| *factor == var) && powers.len() <= 8 {
        return Some(from.at_most(to).ite(power_sum(powers.len(), to) - power_sum(powers.len(), from), zero));
    }
    // A constant in either end comes off one term at a time, so that neighbouring sums share their atom.
    // The lower end of a sum over `nat` must stay one.
    let at = |value: Term| body.replace(var, fit(value, var.ty()));
    let offset = |end: Term| small(Term::number(Poly::of(end).constant_part())).unwrap_or(0).signum();
    let (start, end) = (from - Term::int(offset(from)), to - Term::int(offset(to)));
    let over = |from: Term, to: Term| Term::sum(var, from.range(to), body);
    let movable = var.ty() != Type::nat() || Poly::of(start).is_natural();
    Some(match (if movable { offset(from) } else { 0 }, offset(to)) {
        (1, _) => over(start, to) - start.below(to).ite(at(start), zero),
        (-1, _) => over(start, to) + from.below(to).ite(at(from), zero),
        (_, 1) => over(from, end) + from.at_most(end).ite(at(end), zero),
        (_, -1) => over(from, end) - from.at_most(to).ite(at(to), zero),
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
pub(super) fn chance(proc: Name, args: &[Term], var: Term, event: Term) -> Option<Term> {
    let of = |event: Term| Term::chance(proc, args, var, event);
    match event.view() {
        _ if !event.mentions(var) => Some(event.ind()),
        (Op::Not | Op::Or, _) => Some(Term::int(1) - of(!event)),
        (Op::And, parts) => {
            let at = parts.iter().position(|part| matches!(part.op(), Op::Not | Op::Or) || !part.mentions(var))?;
            let mut rest = parts.to_vec();
            let (part, rest) = (rest.remove(at), Term::all(rest));
            Some(if part.mentions(var) { of(rest) - of(rest.and(!part)) } else { part.ind() * of(rest) })
        }
        _ => None,
    }
}
