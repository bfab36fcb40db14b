//! Arrays. `Array<T, n>` is a map with the keys `(i, zeros(n))`, for a `nat` below `n`. No FrogLang type holds a `nat`,
//! so this is no map's type, and it carries the length.
//!
//! The type has more values than there are arrays: maps that lack an entry, or have others. A proof covers them too,
//! which does no harm. So that they do not tell equal games apart, only the entries below `n` are compared or copied.

use super::convert::some;
use super::lowering::Lowering;
use crate::elaborate::fault::Res;
use crate::elaborate::obligations::at_most;
use crate::elaborate::parts::components;
use crate::model::{Action, Kind, Op, Shape, Term, Type};
use crate::syntax::Span;
use num_traits::ToPrimitive;

/// An array with at most this many entries, nested ones included, is written out.
const MOST_WRITTEN: usize = 64;

#[derive(Clone, Copy)]
pub struct Array {
    pub entry: Type,
    pub length: Term,
}

/// Whether FrogLang's type is finite, which the model's type for an array never is.
pub fn is_finite(ty: Type) -> bool {
    match (Array::of(ty), ty.shape()) {
        (Some(array), _) => is_finite(array.entry),
        (_, Shape::Tuple(_) | Shape::Option(_) | Shape::Set(_)) => ty.parts().into_iter().all(is_finite),
        _ => ty.is_finite(),
    }
}

impl Array {
    pub fn of(ty: Type) -> Option<Array> {
        let Shape::Map(key, entry) = ty.shape() else { return None };
        let Shape::Tuple(parts) = key.shape() else { return None };
        let [position, marker] = parts[..] else { return None };
        let Shape::Bits(length) = marker.shape() else { return None };
        (position == Type::nat()).then_some(Array { entry: *entry, length: *length })
    }

    pub fn ty(self) -> Type {
        Type::new(Shape::Map(self.key(Term::int(0)).ty(), self.entry))
    }

    pub fn key(self, position: Term) -> Term {
        let position =
            if position.ty() == Type::nat() { position } else { Term::new(Op::ToNat, [position], Type::nat()) };
        Term::tuple(vec![position, Term::constant(Op::Zeros, Type::bits(self.length))])
    }

    /// All its keys, if it is short enough to be written out.
    fn keys(self) -> Option<Vec<Term>> {
        let length = self.length.as_number()?.to_integer().to_u8()?;
        let is_short = usize::from(length) * written_size(self.entry) <= MOST_WRITTEN;
        is_short.then(|| (0..length).map(|at| self.key(Term::int(at.into()))).collect())
    }
}

fn written_size(ty: Type) -> usize {
    match Array::of(ty) {
        Some(array) => {
            let length = array.length.as_number().and_then(|length| length.to_integer().to_u8()).unwrap_or(1);
            (usize::from(length) * written_size(array.entry)).clamp(1, MOST_WRITTEN + 1)
        }
        None => ty.parts().into_iter().map(written_size).sum::<usize>().max(1),
    }
}

pub fn holds_array(ty: Type) -> bool {
    Array::of(ty).is_some() || ty.parts().into_iter().any(holds_array)
}

/// Whether there is an array inside a set or a map, where [`equal`] does not look.
pub fn hides_array(ty: Type) -> bool {
    match (Array::of(ty), ty.shape()) {
        (None, Shape::Set(_) | Shape::Map(..)) => holds_array(ty),
        _ => ty.parts().into_iter().any(hides_array),
    }
}

/// Equality of two values of one type, with arrays compared entry by entry.
pub fn equal(a: Term, b: Term) -> Term {
    let same_at = |key: Term| equal(a.get(key), b.get(key));
    match (Array::of(a.ty()), a.ty().shape()) {
        _ if a == b || !holds_array(a.ty()) => a.equals(b),
        (Some(array), _) => array.keys().map(|keys| Term::all(keys.into_iter().map(same_at))).unwrap_or_else(|| {
            let at = Term::var("at", Kind::Logical, Type::nat()).fresh(|var| a.mentions(var) || b.mentions(var));
            Term::forall(at, at.below(array.length).implies(same_at(array.key(at))))
        }),
        (_, Shape::Tuple(_)) => Term::all(components(a).into_iter().zip(components(b)).map(|(a, b)| equal(a, b))),
        (_, Shape::Option(_)) => {
            let [no_a, no_b] = [a, b].map(|term| term.equals(Term::constant(Op::None, term.ty())));
            no_a.equals(no_b).and(no_a.or(equal(a.unwrap(), b.unwrap())))
        }
        _ => a.equals(b),
    }
}

/// `term`, with each short array in it rebuilt from its entries.
pub fn rebuilt(term: Term) -> Term {
    let ty = term.ty();
    match (Array::of(ty).and_then(Array::keys), ty.shape()) {
        _ if !holds_array(ty) => term,
        (Some(keys), _) => {
            keys.into_iter().fold(Term::constant(Op::Empty, ty), |array, key| array.store(key, rebuilt(term.get(key))))
        }
        (_, Shape::Tuple(_)) => Term::new(Op::Tuple, components(term).into_iter().map(rebuilt).collect::<Vec<_>>(), ty),
        (_, Shape::Option(inner)) => {
            let none = Term::constant(Op::None, ty);
            term.equals(none).ite(none, some(rebuilt(term.unwrap()), *inner))
        }
        _ => term,
    }
}

impl Lowering<'_, '_> {
    /// The key of an index, which is proved to lie inside the array.
    pub fn position(&mut self, array: Array, index: Term, span: Span) -> Res<Term> {
        let index = self.as_integer(index, span)?;
        let next = index + Term::int(1);
        let inside = at_most(Term::int(0), index).and(at_most(next, array.length));
        if !inside.is_true() {
            self.emit(Action::Assert(inside, "the index lies inside its array"), span);
            // The native language has no assertion. When code is converted, this slice asks for the same.
            if !self.body.generator.proc.is_empty() {
                let slice = Term::constant(Op::Zeros, Type::bits(array.length)).slice(index, next);
                let unread = self.temporary("_inside", slice.ty());
                self.assign(unread, slice, span);
            }
        }
        Ok(array.key(index))
    }
}
