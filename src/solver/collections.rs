//! Normal forms of sets, maps and lists: membership, look-up and size move inwards until they meet a variable.

use super::Simplifier;
use super::algebra::gather;
use super::law::Step;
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
fn size(ty: Type) -> Option<Step> {
    let (one, two) = (Term::int(1), Term::int(2));
    Some(match ty.shape() {
        Shape::Bool => two.by("the number of Booleans"),
        Shape::Bits(n) => two.pow(*n).by("the number of bit strings"),
        Shape::Zmod(q) => q.by("the number of residues"),
        Shape::Tuple(parts) => parts.iter().fold(one, |all, part| all * Term::size(*part)).by("the number of tuples"),
        Shape::Option(inner) => (Term::size(*inner) + one).by("the number of options"),
        Shape::Set(element) => two.pow(Term::size(*element)).by("the number of sets"),
        Shape::Map(key, value) => (Term::size(*value) + one).pow(Term::size(*key)).by("the number of maps"),
        _ => return None,
    })
}

/// The intersection of one set or more, which may mix `nat` and `int`.
fn intersection(sets: Vec<Term>) -> Option<Term> {
    let first = *sets.first()?;
    Some(gather(Op::Inter, sets, first))
}

impl Simplifier {
    pub(super) fn collection(&mut self, term: Term) -> Option<Step> {
        let empty = || Term::constant(Op::Empty, term.ty());
        let branches = |position: usize| Some(through_branches(term, position)?.by("a collection that branches"));
        Some(match term.view() {
            (Op::In, [x, set]) => membership(*x, *set).or_else(|| branches(1))?,
            (Op::Card, [inner]) => cardinality(*inner).or_else(|| branches(0))?,
            (Op::Get, [table, key]) => entry(*table, *key).or_else(|| branches(0))?,
            (Op::Dom | Op::Image, [table]) => match (term.op(), table.view()) {
                (_, (Op::Empty, _)) => empty().by("the keys or values of nothing"),
                (Op::Dom, (Op::Store, [t, key, _])) => {
                    t.dom().combine(Op::Union, single(*key, term.ty())).by("the keys after a store")
                }
                (_, (Op::Store, [t, key, value])) if !is_list(*t) && self.holds(!has_key(*t, *key)) => {
                    t.image().combine(Op::Union, single(*value, term.ty())).by("the values after a new entry")
                }
                (Op::Image, (Op::Single, [value])) => single(*value, term.ty()).by("the values of one item"),
                (Op::Image, (Op::Concat, parts)) => {
                    let images = parts.iter().map(|part| part.image()).collect();
                    gather(Op::Union, images, empty()).by("the values of joined lists")
                }
                _ => branches(0)?,
            },
            (Op::Store, [table, key, value]) => match table.view() {
                (Op::Store, [inner, old, _]) if old == key => inner.store(*key, *value).by("a store over a store"),
                _ => return None,
            },
            (op @ (Op::Union | Op::Inter), args) => {
                let (neutral, absorbing) = if op == Op::Union { (Op::Empty, Op::Univ) } else { (Op::Univ, Op::Empty) };
                let mut parts = operands(op, args);
                parts.dedup();
                parts.retain(|part| part.op() != neutral);
                if parts.iter().any(|part| part.op() == absorbing) {
                    return Some(Term::constant(absorbing, term.ty()).by("a set that absorbs"));
                }
                gather(op, parts, Term::constant(neutral, term.ty())).by("sets in order")
            }
            (Op::Diff, [a, b]) if a.op() == Op::Empty || b.op() == Op::Empty => a.by("a difference with nothing"),
            (Op::Concat, args) if is_list(term) => {
                let parts = args.iter().flat_map(|a| if a.op() == Op::Concat { a.args().to_vec() } else { vec![*a] });
                gather(Op::Concat, parts.filter(|part| part.op() != Op::Empty).collect(), empty()).by("joined lists")
            }
            _ => return None,
        })
    }
}

fn membership(x: Term, set: Term) -> Option<Step> {
    Some(match set.view() {
        (Op::Empty, _) => Term::bool(false).by("in nothing"),
        (Op::Univ, _) => Term::bool(true).by("in its type"),
        (Op::Single, [y]) => x.equals(*y).by("in a set of one"),
        (Op::Range, [from, to]) => from.at_most(x).and(x.below(*to)).by("in a range"),
        (Op::Union, parts) => Term::any(parts.iter().map(|part| x.member(*part))).by("in a union"),
        (Op::Inter, parts) => Term::all(parts.iter().map(|part| x.member(*part))).by("in an intersection"),
        (Op::Diff, [a, b]) => x.member(*a).and(!x.member(*b)).by("in a difference"),
        _ => return None,
    })
}

fn entry(table: Term, key: Term) -> Option<Step> {
    let unknown = Term::unknown(table.ty().entry());
    Some(match table.view() {
        (Op::Empty, _) => unknown.by("an entry of nothing"),
        (Op::Single, [value]) => key.equals(Term::int(0)).ite(*value, unknown).by("an entry of one item"),
        (Op::Store, [inner, at, value]) => {
            let stored = if is_list(table) { has_key(*inner, *at) } else { Term::bool(true) };
            stored.and(key.equals(*at)).ite(*value, inner.get(key)).by("an entry after a store")
        }
        (Op::Concat, [head, tail @ ..]) => {
            let tail = gather(Op::Concat, tail.to_vec(), Term::constant(Op::Empty, table.ty()));
            key.below(head.card()).ite(head.get(key), tail.get(key - head.card())).by("an entry of joined lists")
        }
        (Op::Slice, [list, from, _]) => {
            has_key(table, key).ite(list.get(from.greater(Term::int(0)) + key), unknown).by("an entry of a slice")
        }
        _ => return None,
    })
}

fn cardinality(inner: Term) -> Option<Step> {
    let zero = Term::int(0);
    Some(match inner.view() {
        _ if matches!(inner.ty().shape(), Shape::Map(..)) => inner.dom().card().by("the size of a map"),
        (Op::Empty, _) => zero.by("the size of nothing"),
        (Op::Single, _) => Term::int(1).by("the size of one item"),
        (Op::Univ, _) => size(inner.ty().element())?,
        (Op::Range, [from, to]) => (*to - *from).greater(zero).by("the size of a range"),
        (Op::Store, [list, ..]) => list.card().by("the length after a store"),
        (Op::Concat, parts) => parts.iter().fold(zero, |sum, part| sum + part.card()).by("the length of joined lists"),
        (Op::Slice, [list, from, to]) => {
            (to.lesser(list.card()) - from.greater(zero)).greater(zero).by("the length of a slice")
        }
        (Op::Union | Op::Diff, _) => meet(&[inner])?,
        (Op::Inter, parts) => meet(parts)?,
        _ => return None,
    })
}

/// The size of an intersection, by inclusion and exclusion, down to intersections of variables.
fn meet(parts: &[Term]) -> Option<Step> {
    let order = [Op::Single, Op::Ite, Op::Union, Op::Diff, Op::Range];
    let at = order.iter().find_map(|op| parts.iter().position(|part| part.op() == *op))?;
    let mut rest = parts.to_vec();
    let chosen = rest.remove(at);
    let count = |sets: &[Term]| Some(intersection([sets, &rest].concat())?.card());
    Some(match chosen.view() {
        (Op::Single, [x]) => Term::all(rest.iter().map(|set| x.member(*set))).ind().by("counting one element"),
        (Op::Ite, [guard, a, b]) => guard.ite(count(&[*a])?, count(&[*b])?).by("counting in a branch"),
        (Op::Union, sets) => {
            let mut sets = sets.to_vec();
            let one = sets.remove(sets.iter().position(|set| set.op() == Op::Single).unwrap_or(0));
            let others = gather(Op::Union, sets, Term::constant(Op::Empty, chosen.ty()));
            (count(&[others])? + count(&[one])? - count(&[one, others])?).by("counting a union")
        }
        (Op::Diff, [a, b]) => (count(&[*a])? - count(&[*a, *b])?).by("counting a difference"),
        (Op::Range, [from, to]) => {
            let other = rest.iter().position(|set| set.op() == Op::Range)?;
            let [start, end] = rest[other].args() else { return None };
            rest[other] = from.greater(*start).range(to.lesser(*end));
            intersection(rest)?.card().by("counting two ranges")
        }
        _ => return None,
    })
}
