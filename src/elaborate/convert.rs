//! Converting a value to the type of its place. Storing into a `nat` is an obligation.

use super::fault::{Res, advise, fail};
use super::fitting::{Fitted, align, common, fit, is_literal};
use super::narrowing::Narrowing;
use super::scope::Scope;
use crate::model::{Op, Shape, Term, Type};
use crate::syntax::Span;

pub fn fit_or_fail(term: Term, ty: Type, span: Span) -> Res<Fitted> {
    fit(term, ty).map_or_else(|| mismatch(term.ty(), ty, span), Ok)
}

pub fn mismatch<T>(found: Type, ty: Type, span: Span) -> Res<T> {
    let message = format!("expected `{ty}`, found `{found}`");
    match (found.shape(), ty.shape()) {
        (_, Shape::Option(inner)) if found.within(*inner) => advise(span, message, "wrap it in `some(...)`"),
        (Shape::Option(inner), _) if inner.within(ty) => advise(span, message, "take its value with `unwrap(...)`"),
        (Shape::Bool, _) if ty.is_number() => advise(span, message, "`ind(b)` is 1 or 0"),
        (Shape::Real, _) if ty.is_whole() => advise(span, message, "`/` is real division"),
        (_, Shape::Zmod(_)) if found.is_whole() => advise(span, message, format!("its residue is `{ty}(...)`")),
        (Shape::Zmod(_), _) if ty.is_number() => advise(span, message, "its representative is `nat(...)`"),
        _ => fail(span, message),
    }
}

/// What `join` makes of both at one type, up to the inclusions between numbers.
pub fn unify<T>([a, b]: [Fitted; 2], span: Span, join: impl FnOnce(Fitted, Fitted) -> Option<T>) -> Res<T> {
    if let Some(joined) = align(&a, &b).and_then(|[a, b]| join(a, b)) {
        return Ok(joined);
    }
    let message = format!("the two sides have different types, `{}` and `{}`", a.ty(), b.ty());
    let wraps = |option: Type, value: Type| *option.shape() == Shape::Option(value);
    if wraps(a.ty(), b.ty()) || wraps(b.ty(), a.ty()) {
        advise(span, message, "use `some(...)` or `unwrap(...)`")
    } else {
        fail(span, message)
    }
}

pub fn equality(sides: [Fitted; 2], span: Span) -> Res<Term> {
    unify(sides, span, |a, b| a.equals(&b))
}

impl Scope<'_, '_> {
    pub fn convert(&mut self, term: Term, ty: Type, span: Span) -> Res<Term> {
        Ok(self.narrow(fit_or_fail(term, ty, span)?, !ty.is_number(), span))
    }

    /// The value, with its conditions as obligations. See [`Narrowing`] for `nested`.
    pub fn narrow(&mut self, fitted: Fitted, nested: bool, span: Span) -> Term {
        self.narrowings.extend(fitted.conditions.iter().map(|&condition| Narrowing { condition, nested, span }));
        self.oblige_to_fit(&fitted, span);
        fitted.value
    }

    pub fn oblige_to_fit(&mut self, fitted: &Fitted, span: Span) {
        for condition in &fitted.conditions {
            self.oblige(*condition, "the value stored as a `nat` is not negative", span);
        }
    }

    /// Both as values of one type.
    pub fn at_one_type(&mut self, sides: [Term; 2], span: Span) -> Res<[Term; 2]> {
        Ok(unify(sides.map(Fitted::from), span, |a, b| Some([a, b]))?.map(|side| self.narrow(side, true, span)))
    }
}

/// The type of a local whose first value is `term`: a whole-number literal makes an `int`.
pub fn inferred(term: Term) -> Type {
    let widest = |parts: &[Term]| parts.iter().fold(term.ty(), |ty, part| common(ty, inferred(*part)).unwrap_or(ty));
    match (term.view(), term.ty().shape()) {
        (_, Shape::Nat) if is_literal(term) => Type::int(),
        ((Op::Tuple, parts), Shape::Tuple(types)) => {
            Type::new(Shape::Tuple(parts.iter().zip(types).map(|(part, ty)| ty.join(inferred(*part))).collect()))
        }
        ((Op::Some, [part]), Shape::Option(ty)) => Type::new(Shape::Option(ty.join(inferred(*part)))),
        ((Op::Single, [part]), Shape::Set(ty)) => ty.join(inferred(*part)).set(),
        ((Op::Single, [part]), Shape::List(ty)) => Type::new(Shape::List(ty.join(inferred(*part)))),
        ((Op::Union | Op::Concat, parts), _) if is_literal(term) => widest(parts),
        _ => term.ty(),
    }
}
