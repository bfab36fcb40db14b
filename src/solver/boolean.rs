//! Normal forms of conjunctions, disjunctions and conditionals.

use super::law::Step;
use super::simplify::operands;
use crate::model::{Op, Term};

/// A condition is pushed only into terms of at most this many nodes, since that can undo their sharing.
const SMALL: usize = 150;

/// `term` where the `facts` are known to hold. They say nothing inside a binder or an event, and change no type.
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
        size <= SMALL && may_hold(part) && !part.is_scope()
    });
    if !occurs || size > SMALL {
        return term;
    }
    term.rewrite(&mut |part| known(part).map(Term::bool).or((!may_hold(part) || part.is_scope()).then_some(part)))
}

/// What follows at once from a normal `condition` having this truth value.
fn consequences(condition: Term, truth: bool) -> Vec<Term> {
    let parts = if condition.op() == if truth { Op::And } else { Op::Or } { condition.args() } else { &[] };
    parts.iter().chain([&condition]).map(|part| if truth { *part } else { !*part }).collect()
}

pub(super) fn junction(op: Op, term: Term) -> Step {
    let mut parts = operands(op, term.args());
    parts.dedup();
    if parts.iter().any(|part| part.op() == Op::Not && parts.binary_search(&!*part).is_ok()) {
        return Term::bool(op == Op::Or).by("a condition beside its negation");
    }
    // One part at a time may assume the others, or for a disjunction their negations.
    for at in (0..parts.len()).filter(|_| term.args().len() <= 8) {
        let others = parts.iter().enumerate().filter(|(other, part)| *other != at && !matches!(part.op(), Op::Bool(_)));
        let facts: Vec<Term> = others.map(|(_, part)| if op == Op::And { *part } else { !*part }).collect();
        parts[at] = restricted(parts[at], &facts);
    }
    if op == Op::And { Term::all(parts).by("and") } else { Term::any(parts).by("or") }
}

pub(super) fn conditional(guard: Term, then: Term, otherwise: Term) -> Option<Step> {
    Some(match (then.view(), otherwise.view()) {
        _ if guard.op() == Op::Not => (!guard).ite(otherwise, then).by("a negated guard"),
        ((Op::Ite, [inner, a, _]), _) if *inner == guard => guard.ite(*a, otherwise).by("a guard repeated in then"),
        (_, (Op::Ite, [inner, _, b])) if *inner == guard => guard.ite(then, *b).by("a guard repeated in else"),
        ((Op::Bool(true), _), _) => guard.or(otherwise).by("then true"),
        ((Op::Bool(false), _), _) => (!guard).and(otherwise).by("then false"),
        (_, (Op::Bool(true), _)) => (!guard).or(then).by("else true"),
        (_, (Op::Bool(false), _)) => guard.and(then).by("else false"),
        _ => {
            let branches =
                (restricted(then, &consequences(guard, true)), restricted(otherwise, &consequences(guard, false)));
            (branches != (then, otherwise)).then(|| guard.ite(branches.0, branches.1))?.by("a branch assumes its guard")
        }
    })
}
