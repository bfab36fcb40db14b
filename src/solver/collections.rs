//! Normal forms of sets, maps and lists: membership, look-up and size move inwards until they meet a variable.

use super::Simplifier;
use super::algebra::gather;
use super::simplify::{operands, through_branches};
use crate::model::{Op, Shape, Term, Type};

fn is_list(term: Term) -> bool {
    matches!(term.ty().shape(), Shape::List(_))
}

pub(super) fn single(element: Term, ty: Type) -> Term {
    Term::new(Op::Single, [element], ty)
}

/// Whether a map or list has an entry at `key`.
pub(super) fn has_key(table: Term, key: Term) -> Term {
    if is_list(table) { Term::int(0).at_most(key).and(key.below(table.card())) } else { key.member(table.dom()) }
}

/// The number of values of a finite type.
fn size(ty: Type) -> Option<Term> {
    Some(match ty.shape() {
        Shape::Bool => Term::int(2),
        Shape::Bits(n) => Term::int(2).pow(*n),
        Shape::Zmod(q) => *q,
        Shape::Tuple(parts) => parts.iter().fold(Term::int(1), |product, part| product * Term::size(*part)),
        Shape::Option(inner) => Term::size(*inner) + Term::int(1),
        Shape::Set(element) => Term::int(2).pow(Term::size(*element)),
        Shape::Map(key, value) => (Term::size(*value) + Term::int(1)).pow(Term::size(*key)),
        _ => return None,
    })
}

impl Simplifier {
    pub(super) fn collection(&mut self, term: Term) -> Option<Term> {
        let empty = || Term::constant(Op::Empty, term.ty());
        match term.view() {
            (Op::In, [x, set]) => membership(*x, *set).or_else(|| through_branches(term, 1)),
            (Op::Card, [inner]) => cardinality(*inner).or_else(|| through_branches(term, 0)),
            (Op::Get, [table, key]) => entry(*table, *key).or_else(|| through_branches(term, 0)),
            (Op::Dom | Op::Image, [table]) => match (term.op(), table.view()) {
                (_, (Op::Empty, _)) => Some(empty()),
                (Op::Dom, (Op::Store, [t, key, _])) => Some(t.dom().combine(Op::Union, single(*key, term.ty()))),
                (_, (Op::Store, [t, key, value])) if !is_list(*t) && self.holds(!has_key(*t, *key)) => {
                    Some(t.image().combine(Op::Union, single(*value, term.ty())))
                }
                (Op::Image, (Op::Single, [value])) => Some(single(*value, term.ty())),
                (Op::Image, (Op::Concat, parts)) => {
                    Some(gather(Op::Union, parts.iter().map(|part| part.image()).collect(), empty()))
                }
                _ => through_branches(term, 0),
            },
            (Op::Store, [table, key, value]) => match table.view() {
                (Op::Store, [inner, old, _]) if old == key => Some(inner.store(*key, *value)),
                _ => None,
            },
            (op @ (Op::Union | Op::Inter), args) => {
                let (neutral, absorbing) = if op == Op::Union { (Op::Empty, Op::Univ) } else { (Op::Univ, Op::Empty) };
                let mut parts = operands(op, args);
                parts.dedup();
                parts.retain(|part| part.op() != neutral);
                let absorbed = parts.iter().copied().find(|part| part.op() == absorbing);
                Some(absorbed.unwrap_or_else(|| gather(op, parts, Term::constant(neutral, term.ty()))))
            }
            (Op::Diff, [a, b]) if a.op() == Op::Empty || b.op() == Op::Empty => Some(*a),
            (Op::Concat, args) if is_list(term) => {
                let parts = args.iter().flat_map(|a| if a.op() == Op::Concat { a.args().to_vec() } else { vec![*a] });
                Some(gather(Op::Concat, parts.filter(|part| part.op() != Op::Empty).collect(), empty()))
            }
            _ => None,
        }
    }
}

fn membership(x: Term, set: Term) -> Option<Term> {
    Some(match set.view() {
        (Op::Empty, _) => Term::bool(false),
        (Op::Univ, _) => Term::bool(true),
        (Op::Single, [y]) => x.equals(*y),
        (Op::Range, [from, to]) => from.at_most(x).and(x.below(*to)),
        (Op::Union, parts) => Term::any(parts.iter().map(|part| x.member(*part))),
        (Op::Inter, parts) => Term::all(parts.iter().map(|part| x.member(*part))),
        (Op::Diff, [a, b]) => x.member(*a).and(!x.member(*b)),
        _ => return None,
    })
}

fn entry(table: Term, key: Term) -> Option<Term> {
    let unknown = Term::unknown(table.ty().entry());
    Some(match table.view() {
        (Op::Empty, _) => unknown,
        (Op::Single, [value]) => key.equals(Term::int(0)).ite(*value, unknown),
        (Op::Store, [inner, at, value]) => {
            let stored = if is_list(table) { has_key(*inner, *at) } else { Term::bool(true) };
            stored.and(key.equals(*at)).ite(*value, inner.get(key))
        }
        (Op::Concat, [head, tail @ ..]) => {
            let tail = gather(Op::Concat, tail.to_vec(), Term::constant(Op::Empty, table.ty()));
            key.below(head.card()).ite(head.get(key), tail.get(key - head.card()))
        }
        (Op::Slice, [list, from, _]) => has_key(table, key).ite(list.get(from.greater(Term::int(0)) + key), unknown),
        _ => return None,
    })
}

fn cardinality(inner: Term) -> Option<Term> {
    let zero = Term::int(0);
    Some(match inner.view() {
        _ if matches!(inner.ty().shape(), Shape::Map(..)) => inner.dom().card(),
        (Op::Empty, _) => zero,
        (Op::Single, _) => Term::int(1),
        (Op::Univ, _) => size(inner.ty().element())?,
        (Op::Range, [from, to]) => (*to - *from).greater(zero),
        (Op::Store, [list, ..]) => list.card(),
        (Op::Concat, parts) => parts.iter().fold(zero, |sum, part| sum + part.card()),
        (Op::Slice, [list, from, to]) => (to.lesser(list.card()) - from.greater(zero)).greater(zero),
        (Op::Union | Op::Diff, _) => meet(&[inner])?,
        (Op::Inter, parts) => meet(parts)?,
        _ => return None,
    })
}

/// The size of an intersection, by inclusion and exclusion, down to intersections of variables.
fn meet(parts: &[Term]) -> Option<Term> {
    let order = [Op::Single, Op::Ite, Op::Union, Op::Diff, Op::Range];
    let at = order.iter().find_map(|op| parts.iter().position(|part| part.op() == *op))?;
    let mut rest = parts.to_vec();
    let chosen = rest.remove(at);
    let count = |sets: &[Term]| gather(Op::Inter, [sets, &rest].concat(), chosen).card();
    Some(match chosen.view() {
        (Op::Single, [x]) => Term::all(rest.iter().map(|set| x.member(*set))).ind(),
        (Op::Ite, [guard, a, b]) => guard.ite(count(&[*a]), count(&[*b])),
        (Op::Union, sets) => {
            let mut sets = sets.to_vec();
            let one = sets.remove(sets.iter().position(|set| set.op() == Op::Single).unwrap_or(0));
            let others = gather(Op::Union, sets, chosen);
            count(&[others]) + count(&[one]) - count(&[one, others])
        }
        (Op::Diff, [a, b]) => count(&[*a]) - count(&[*a, *b]),
        (Op::Range, [from, to]) => {
            let other = rest.iter().position(|set| set.op() == Op::Range)?;
            let [start, end] = rest[other].args() else { return None };
            rest[other] = from.greater(*start).range(to.lesser(*end));
            gather(Op::Inter, rest, chosen).card()
        }
        _ => return None,
    })
}
