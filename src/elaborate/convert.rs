//! Fitting a value to a type. Numbers widen, also inside tuples and literals, and storing into a `nat` is an obligation.

use super::fault::{Res, advise, fail};
use super::obligations::at_most;
use super::parts::components;
use super::scope::Scope;
use crate::model::{Op, Poly, Shape, Term, Type};
use crate::syntax::Span;

/// The narrowest type that both may fit.
pub fn common(a: Type, b: Type) -> Option<Type> {
    Some(Type::new(match (a.shape(), b.shape()) {
        _ if a.within(b) || b.within(a) => return Some(a.join(b)),
        (Shape::Zmod(_), Shape::Nat | Shape::Int) => return Some(a),
        (Shape::Nat | Shape::Int, Shape::Zmod(_)) => return Some(b),
        (Shape::Tuple(a), Shape::Tuple(b)) if a.len() == b.len() => {
            Shape::Tuple(a.iter().zip(b).map(|(a, b)| common(*a, *b)).collect::<Option<_>>()?)
        }
        (Shape::Option(a), Shape::Option(b)) => Shape::Option(common(*a, *b)?),
        (Shape::Set(a), Shape::Set(b)) => Shape::Set(common(*a, *b)?),
        (Shape::List(a), Shape::List(b)) => Shape::List(common(*a, *b)?),
        _ => return None,
    }))
}

pub fn to_zmod(whole: Term, ty: Type) -> Term {
    Term::new(Op::ToZmod, [whole], ty)
}

impl Scope<'_, '_> {
    pub fn convert(&mut self, term: Term, ty: Type, span: Span) -> Res<Term> {
        if let Some(converted) = self.try_convert(term, ty, span) {
            return Ok(converted);
        }
        let found = term.ty();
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

    pub fn try_convert(&mut self, term: Term, ty: Type, span: Span) -> Option<Term> {
        if term.ty().within(ty) {
            return Some(term);
        }
        common(term.ty(), ty)?;
        let all = |scope: &mut Self, parts: &[Term], ty| -> Option<Vec<Term>> {
            parts.iter().map(|part| scope.try_convert(*part, ty, span)).collect()
        };
        Some(match (term.view(), ty.shape()) {
            (_, Shape::Nat) if term.ty().is_whole() => self.natural(term, span),
            (_, Shape::Zmod(_)) if term.ty().is_whole() && is_literal(term) => to_zmod(term, ty),
            ((Op::Ite, [guard, a, b]), _) => {
                let mut branch =
                    |guard, value| self.guarded(guard, |scope| Ok(scope.try_convert(value, ty, span))).ok()?;
                guard.ite(branch(*guard, *a)?, branch(!*guard, *b)?)
            }
            (_, Shape::Tuple(types)) => {
                let parts = components(term).into_iter().zip(types).map(|(part, ty)| self.try_convert(part, *ty, span));
                Term::new(Op::Tuple, parts.collect::<Option<Vec<_>>>()?, ty)
            }
            ((op @ (Op::None | Op::Empty | Op::Some | Op::Single), parts), _) => {
                Term::new(op, all(self, parts, ty.element())?, ty)
            }
            ((op @ (Op::Union | Op::Inter | Op::Diff | Op::Concat), parts), _) => {
                Term::new(op, all(self, parts, ty)?, ty)
            }
            // The type of a range follows that of its start.
            ((Op::Range, [from, to]), _) if ty.element() == Type::int() => (*from - Term::int(0)).range(*to),
            (_, Shape::Option(inner)) => {
                let missing = term.equals(Term::constant(Op::None, term.ty()));
                let value =
                    self.guarded(!missing, |scope| Ok(scope.try_convert(term.unwrap(), *inner, span))).ok()??;
                missing.ite(Term::constant(Op::None, ty), Term::new(Op::Some, [value], ty))
            }
            _ => return None,
        })
    }

    fn natural(&mut self, whole: Term, span: Span) -> Term {
        let normal = Poly::normal(whole);
        if normal.ty() == Type::nat() {
            return normal;
        }
        self.oblige(at_most(Term::int(0), whole), "the value stored as a `nat` is not negative", span);
        Term::new(Op::ToNat, [whole], Type::nat())
    }

    /// Both at one type, up to the inclusions between numbers.
    pub fn unify(&mut self, [a, b]: [Term; 2], span: Span) -> Res<[Term; 2]> {
        // A variable of type `set(nat)` cannot widen, but a literal beside it may narrow.
        for ty in common(a.ty(), b.ty()).into_iter().chain([a.ty(), b.ty()]) {
            let (both, needs) = self.apart(|s| Ok((s.try_convert(a, ty, span), s.try_convert(b, ty, span))))?;
            if let (Some(a), Some(b)) = both {
                self.pending.extend(needs);
                return Ok([a, b]);
            }
        }
        let message = format!("the two sides have different types, `{}` and `{}`", a.ty(), b.ty());
        let wraps = |option: Term, value: Term| matches!(option.ty().shape(), Shape::Option(ty) if *ty == value.ty());
        if wraps(a, b) || wraps(b, a) {
            advise(span, message, "use `some(...)` or `unwrap(...)`")
        } else {
            fail(span, message)
        }
    }

    /// The type of a local whose first value is `term`: a whole-number literal makes an `int`.
    pub fn inferred(&self, term: Term) -> Type {
        let widest =
            |parts: &[Term]| parts.iter().fold(term.ty(), |ty, part| common(ty, self.inferred(*part)).unwrap_or(ty));
        let inferred = match (term.view(), term.ty().shape()) {
            (_, Shape::Nat) if is_literal(term) => Type::int(),
            ((Op::Tuple, parts), Shape::Tuple(types)) => Type::new(Shape::Tuple(
                parts.iter().zip(types).map(|(part, ty)| ty.join(self.inferred(*part))).collect(),
            )),
            ((Op::Some, [part]), Shape::Option(ty)) => Type::new(Shape::Option(ty.join(self.inferred(*part)))),
            ((Op::Single, [part]), Shape::Set(ty)) => ty.join(self.inferred(*part)).set(),
            ((Op::Single, [part]), Shape::List(ty)) => Type::new(Shape::List(ty.join(self.inferred(*part)))),
            ((Op::Union | Op::Concat, parts), _) if is_literal(term) => widest(parts),
            _ => term.ty(),
        };
        inferred.join(self.as_declared(term))
    }

    /// The type that a number would have if no definition were written out in it.
    fn as_declared(&self, term: Term) -> Type {
        match (self.declared.get(&term), term.view()) {
            (Some(ty), _) => *ty,
            (_, (Op::Add | Op::Sub | Op::Neg | Op::Mul | Op::Min | Op::Max | Op::Ite, parts))
                if !self.declared.is_empty() =>
            {
                parts.iter().fold(term.ty(), |ty, part| ty.join(self.as_declared(*part)))
            }
            _ => term.ty(),
        }
    }
}

/// Whether every value in `term` is a numeral.
fn is_literal(term: Term) -> bool {
    match term.view() {
        (Op::Num(_), _) => true,
        (Op::Ite, [_, parts @ ..])
        | (Op::Add | Op::Sub | Op::Neg | Op::Mul | Op::Pow | Op::Single | Op::Union | Op::Concat, parts) => {
            parts.iter().all(|part| is_literal(*part))
        }
        _ => false,
    }
}
