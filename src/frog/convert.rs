//! FrogLang's implicit conversions: options, residues, and sets that lie inside others.

use super::arrays::{Array, rebuilt};
use super::lowering::Lowering;
use super::world::World;
use crate::elaborate::fault::{Res, fail};
use crate::elaborate::parts::components;
use crate::elaborate::to_zmod;
use crate::model::{Carrier, Kind, Name, Op, Shape, Term, Type};
use crate::syntax::Span;

/// The abstract type of the bit strings of all lengths.
pub const ANY_BITS: Name = "BitString";

/// The element type of `None` and `{}`, until a use gives them one.
pub fn open() -> Type {
    Type::new(Shape::Abstract("?", Carrier::Countable))
}

pub fn is_any_bits(ty: Type) -> bool {
    matches!(ty.shape(), Shape::Abstract(ANY_BITS, _))
}

pub fn option(ty: Type) -> Type {
    Type::new(Shape::Option(ty))
}

pub fn some(term: Term, ty: Type) -> Term {
    Term::new(Op::Some, [term], option(ty))
}

pub fn single(term: Term, ty: Type) -> Term {
    Term::new(Op::Single, [term], ty.set())
}

/// The type that FrogLang gives a value of the model's type `ty`: a numeral is an `Int`.
pub fn widened(ty: Type) -> Type {
    match ty.shape() {
        Shape::Nat => Type::int(),
        Shape::Tuple(parts) => Type::new(Shape::Tuple(parts.iter().copied().map(widened).collect())),
        _ => ty,
    }
}

/// How a conversion may change a value. Where it fails, the result is some fixed value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Loss {
    Never,
    /// It may unwrap an option.
    Unwrap,
    /// It may also take a value to a subset.
    Restrict,
}

impl Loss {
    /// The losses up to this one, least first.
    fn at_most(self) -> impl Iterator<Item = Loss> {
        [Loss::Never, Loss::Unwrap, Loss::Restrict].into_iter().filter(move |loss| *loss <= self)
    }
}

impl Lowering<'_, '_> {
    pub fn convert(&mut self, term: Term, ty: Type, span: Span) -> Res<Term> {
        self.convert_within(term, ty, Loss::Restrict, span)
    }

    pub fn convert_within(&mut self, term: Term, ty: Type, most: Loss, span: Span) -> Res<Term> {
        let converted = most.at_most().find_map(|loss| self.try_convert(term, ty, loss, span));
        converted
            .map_or_else(|| fail(span, format!("expected `{ty}`, found `{}`", term.ty())), |term| Ok(rebuilt(term)))
    }

    /// An `Int`, or the representative of a residue.
    pub fn as_integer(&mut self, term: Term, span: Span) -> Res<Term> {
        match term.ty().shape() {
            Shape::Zmod(_) => Ok(Term::new(Op::FromZmod, [term], Type::nat())),
            _ => self.convert(term, Type::int(), span),
        }
    }

    pub fn try_convert(&mut self, term: Term, ty: Type, loss: Loss, span: Span) -> Option<Term> {
        if term.ty().within(ty) {
            return Some(term);
        }
        let mut convert = |term, ty| self.try_convert(term, ty, loss, span);
        let structural = match (term.view(), term.ty().shape(), ty.shape()) {
            ((Op::Empty, _), ..) if Array::of(ty).is_some() => None,
            ((Op::None, _), _, Shape::Option(_)) | ((Op::Empty, _), Shape::Set(_), Shape::Set(_) | Shape::Map(..)) => {
                Some(Term::constant(term.op(), ty))
            }
            ((Op::None, _), ..) => return None,
            ((Op::Some, [inner]), _, Shape::Option(to)) => convert(*inner, *to).map(|inner| some(inner, *to)),
            (_, Shape::Option(_), Shape::Option(to)) => convert(term.unwrap(), *to).map(|inner| {
                term.equals(Term::constant(Op::None, term.ty())).ite(Term::constant(Op::None, ty), some(inner, *to))
            }),
            (_, _, Shape::Option(to)) => convert(term, *to).map(|inner| some(inner, *to)),
            (_, Shape::Option(_), _) if loss >= Loss::Unwrap => convert(term.unwrap(), ty),
            (_, Shape::Nat | Shape::Int, Shape::Zmod(_)) => Some(to_zmod(term, ty)),
            (_, Shape::Tuple(from), Shape::Tuple(to)) if from.len() == to.len() => {
                let parts = components(term).into_iter().zip(to).map(|(part, ty)| convert(part, *ty));
                parts.collect::<Option<Vec<_>>>().map(|parts| Term::new(Op::Tuple, parts, ty))
            }
            ((Op::Single, [item]), _, Shape::Set(to)) => convert(*item, *to).map(|item| single(item, *to)),
            ((Op::Union, [a, b]), ..) => convert(*a, ty).zip(convert(*b, ty)).map(|(a, b)| a.combine(Op::Union, b)),
            _ => None,
        };
        structural.or_else(|| {
            if let Some(chain) = self.world.chain(widened(term.ty()), ty) {
                return Some(
                    chain
                        .windows(2)
                        .fold(term, |term, step| self.inclusion([step[0], step[1]], span)[0].apply(&[term])),
                );
            }
            let chain = self.world.chain(ty, term.ty()).filter(|_| loss == Loss::Restrict)?;
            Some(chain.windows(2).rfold(term, |term, step| self.inclusion([step[0], step[1]], span)[1].apply(&[term])))
        })
    }

    /// The inclusion of a subset, and a left inverse of it.
    fn inclusion(&mut self, [inner, outer]: [Type; 2], span: Span) -> [Term; 2] {
        let (include, restrict) =
            (self.world.operation("include", &[inner], outer), self.world.operation("restrict", &[outer], inner));
        let x = Term::var("x", Kind::Logical, inner);
        let cause = self.world.cause(&format!("the use of `{inner}` as a subset of `{outer}`"), span);
        self.world.axiom("subset", Term::forall(x, restrict.apply(&[include.apply(&[x])]).equals(x)), cause);
        [include, restrict]
    }

    /// Both at one type, with nothing lost if that can be.
    pub fn unify(&mut self, [a, b]: [Term; 2], most: Loss, span: Span) -> Res<[Term; 2]> {
        for loss in most.at_most() {
            for ty in [self.world.join(a.ty(), b.ty()), b.ty(), a.ty()] {
                if let (Some(a), Some(b)) = (self.try_convert(a, ty, loss, span), self.try_convert(b, ty, loss, span)) {
                    return Ok([a, b]);
                }
            }
        }
        fail(span, format!("the two sides have different types, `{}` and `{}`", a.ty(), b.ty()))
    }
}

impl World<'_> {
    /// Sets from `from` to `to`, each a subset of the next.
    pub fn chain(&self, from: Type, to: Type) -> Option<Vec<Type>> {
        let mut chains = vec![vec![from]];
        for at in 0.. {
            let chain = chains.get(at)?.clone();
            let last = *chain.last()?;
            if last == to {
                return Some(chain);
            }
            let declared = self.subsets.iter().filter(|[inner, _]| *inner == last).map(|[_, outer]| *outer);
            for next in declared.chain((matches!(last.shape(), Shape::Bits(_)) && is_any_bits(to)).then_some(to)) {
                if chains.iter().all(|known| known.last() != Some(&next)) {
                    chains.push([&chain[..], &[next]].concat());
                }
            }
        }
        None
    }

    /// A type that both may convert to; `a` where there is no better guess.
    pub fn join(&self, a: Type, b: Type) -> Type {
        match (a.shape(), b.shape()) {
            _ if a == open() || self.chain(a, b).is_some() => b,
            (Shape::Option(x), Shape::Option(y)) => option(self.join(*x, *y)),
            (Shape::Option(x), _) => option(self.join(*x, b)),
            (_, Shape::Option(y)) => option(self.join(a, *y)),
            (Shape::Set(x), Shape::Set(y)) => self.join(*x, *y).set(),
            (Shape::Tuple(x), Shape::Tuple(y)) if x.len() == y.len() => {
                Type::new(Shape::Tuple(x.iter().zip(y).map(|(x, y)| self.join(*x, *y)).collect()))
            }
            (Shape::Nat | Shape::Int, Shape::Zmod(_)) => b,
            _ => a.join(b),
        }
    }
}

/// The variable that `term` is an entry of.
pub fn root(term: Term) -> Term {
    if let (Op::Get | Op::Proj(_), [whole, ..]) = term.view() { root(*whole) } else { term }
}

/// The keys that lead from its variable to `place`.
pub fn keys(place: Term) -> Vec<Term> {
    match place.view() {
        (Op::Get | Op::Proj(_), [whole, key @ ..]) => [keys(*whole), key.to_vec()].concat(),
        _ => Vec::new(),
    }
}
