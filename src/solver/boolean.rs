//! Normal forms of conjunctions, disjunctions and conditionals.

use super::simplify::operands;
use crate::model::{Op, Poly, Shape, Term, Type};

/// A condition is pushed only into terms of at most this many nodes, since that can undo their sharing.
const SMALL: usize = 150;

/// Whether a condition must not be assumed inside `term`: it binds variables, or it has its type only by the values of
/// its arguments. `{max(x, 0)}` is a `set(nat)`; `{x}` is not where `x >= 0` fails, and facts are stated there too.
pub(super) fn is_sealed(term: Term) -> bool {
    let (ty, int) = (term.ty(), Type::int);
    let fit = |slots: &[Type]| term.args().iter().zip(slots.iter().cycle()).all(|(arg, slot)| arg.ty().within(*slot));
    !match (term.view(), ty.shape()) {
        ((Op::Add | Op::Mul | Op::Min | Op::Max, _), _) | ((Op::Pow, _), Shape::Nat) => fit(&[ty]),
        ((Op::Mod, [_, d]), _) if d.ty() == Type::nat() && d.as_number().is_some() && *d != Term::int(0) => {
            fit(&[int()])
        }
        ((Op::Pow, _), Shape::Int) => fit(&[ty, Type::nat()]),
        ((Op::Pow, _), Shape::Real) | ((Op::Mod, _), _) => fit(&[ty, int()]),
        ((Op::ToZmod, _), _) => fit(&[int()]),
        ((Op::Single | Op::Some | Op::Range, _), _) => fit(&[ty.element(), int()]),
        ((Op::Tuple, _), Shape::Tuple(parts)) => fit(parts),
        ((Op::Store, _), Shape::Map(key, value)) => fit(&[ty, *key, *value]),
        ((Op::Store, _), _) => fit(&[ty, int(), ty.element()]),
        ((Op::Slice, [_, from, to]), Shape::Bits(n)) => Poly::normal(*to - *from) == *n,
        _ => !term.is_scope(),
    }
}

/// `term` where the `facts` are known to hold.
fn restricted(term: Term, facts: &[Term]) -> Term {
    let known = |part: Term| {
        facts
            .iter()
            .find_map(|fact| (*fact == part || (fact.op() == Op::Not && fact.args() == [part])).then(|| *fact == part))
    };
    let may_hold = |part: Term| facts.iter().any(|fact| fact.free().first().is_none_or(|var| part.mentions(*var)));
    let (mut size, mut occurs) = (0, false);
    term.walk(&mut |part| {
        size += 1;
        occurs |= known(part).is_some();
        size <= SMALL && may_hold(part) && !is_sealed(part)
    });
    if !occurs || size > SMALL {
        return term;
    }
    term.rewrite(&mut |part| known(part).map(Term::bool).or((!may_hold(part) || is_sealed(part)).then_some(part)))
}

/// What follows at once from a normal `condition` having this truth value.
fn consequences(condition: Term, truth: bool) -> Vec<Term> {
    let parts = if condition.op() == if truth { Op::And } else { Op::Or } { condition.args() } else { &[] };
    parts.iter().chain([&condition]).map(|part| if truth { *part } else { !*part }).collect()
}

pub(super) fn junction(op: Op, term: Term) -> Term {
    let mut parts = operands(op, term.args());
    parts.dedup();
    if parts.iter().any(|part| part.op() == Op::Not && parts.binary_search(&!*part).is_ok()) {
        return Term::bool(op == Op::Or);
    }
    // One part at a time may assume the others, or for a disjunction their negations.
    for at in (0..parts.len()).filter(|_| term.args().len() <= 8) {
        let others = parts.iter().enumerate().filter(|(other, part)| *other != at && !matches!(part.op(), Op::Bool(_)));
        let facts: Vec<Term> = others.map(|(_, part)| if op == Op::And { *part } else { !*part }).collect();
        parts[at] = restricted(parts[at], &facts);
    }
    if op == Op::And { Term::all(parts) } else { Term::any(parts) }
}

pub(super) fn conditional(guard: Term, then: Term, otherwise: Term) -> Option<Term> {
    Some(match (then.view(), otherwise.view()) {
        _ if guard.op() == Op::Not => (!guard).ite(otherwise, then),
        ((Op::Ite, [inner, a, _]), _) if *inner == guard => guard.ite(*a, otherwise),
        (_, (Op::Ite, [inner, _, b])) if *inner == guard => guard.ite(then, *b),
        ((Op::Bool(truth), _), _) => {
            if truth {
                guard.or(otherwise)
            } else {
                (!guard).and(otherwise)
            }
        }
        (_, (Op::Bool(truth), _)) => {
            if truth {
                (!guard).or(then)
            } else {
                guard.and(then)
            }
        }
        _ => {
            let branches =
                (restricted(then, &consequences(guard, true)), restricted(otherwise, &consequences(guard, false)));
            return (branches != (then, otherwise)).then(|| guard.ite(branches.0, branches.1));
        }
    })
}
