//! A value as one of another type, with the exact conditions under which it is one.
//!
//! Numbers widen, also inside tuples, options and literals. A variable of type `set(nat)` cannot, so what stands
//! beside it is fitted to its type instead. Nothing here forgets that a number may be negative.

use super::obligations::at_most;
use super::parts::components;
use crate::model::{Op, Poly, Shape, Term, Type};

#[derive(Clone)]
pub struct Fitted {
    /// It equals the original wherever the conditions hold.
    pub value: Term,
    /// Where one of these fails, the original is no value of the type.
    pub conditions: Vec<Term>,
    /// For a set with conditions: its elements that fit, and the others.
    split: Option<(Term, Term)>,
}

impl From<Term> for Fitted {
    fn from(value: Term) -> Fitted {
        Fitted { value, conditions: Vec::new(), split: None }
    }
}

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

/// Whether every value in `term` is a numeral.
pub fn is_literal(term: Term) -> bool {
    match term.view() {
        (Op::Num(_), _) => true,
        (Op::Ite, [_, parts @ ..])
        | (Op::Add | Op::Sub | Op::Neg | Op::Mul | Op::Pow | Op::Single | Op::Union | Op::Concat, parts) => {
            parts.iter().all(|part| is_literal(*part))
        }
        _ => false,
    }
}

/// Whether fitting takes whole numbers to residues, and so may make two elements of a set one.
fn makes_residues(from: Type, to: Type) -> bool {
    let mut parts = from.parts().into_iter().zip(to.parts());
    from.is_whole() && matches!(to.shape(), Shape::Zmod(_)) || parts.any(|(from, to)| makes_residues(from, to))
}

fn empty(ty: Type) -> Term {
    Term::constant(Op::Empty, ty)
}

pub fn fit(term: Term, ty: Type) -> Option<Fitted> {
    if term.ty().within(ty) {
        return Some(term.into());
    }
    common(term.ty(), ty)?;
    let all = |op, parts: &[Term], each: Type| {
        Some(Fitted::node(op, parts.iter().map(|part| fit(*part, each)).collect::<Option<_>>()?, ty))
    };
    Some(match (term.view(), ty.shape()) {
        (_, Shape::Nat) if term.ty().is_whole() => natural(term),
        (_, Shape::Zmod(_)) if term.ty().is_whole() && is_literal(term) => to_zmod(term, ty).into(),
        ((Op::Ite, [guard, a, b]), _) => Fitted::either(*guard, fit(*a, ty)?, fit(*b, ty)?),
        (_, Shape::Tuple(types)) => {
            let parts = components(term).into_iter().zip(types).map(|(part, ty)| fit(part, *ty));
            Fitted::node(Op::Tuple, parts.collect::<Option<_>>()?, ty)
        }
        ((Op::Single, parts), Shape::Set(element)) => {
            let single = all(Op::Single, parts, *element)?;
            let fits = single.holds();
            if !fits.is_true() && makes_residues(term.ty(), ty) {
                return None;
            }
            let split = (fits.ite(single.value, empty(ty)), fits.ite(empty(term.ty()), term));
            Fitted { split: (!fits.is_true()).then_some(split), ..single }
        }
        ((op @ (Op::None | Op::Empty | Op::Some | Op::Single), parts), _) => all(op, parts, ty.element())?,
        ((Op::Concat, parts), _) => all(Op::Concat, parts, ty)?,
        ((Op::Inter | Op::Diff, _), _) if makes_residues(term.ty(), ty) => return None,
        ((op @ (Op::Union | Op::Inter | Op::Diff), [a, b]), _) => fit(*a, ty)?.combine(op, fit(*b, ty)?)?,
        // The type of a range follows that of its start.
        ((Op::Range, [from, to]), _) if ty.element() == Type::int() => (*from - Term::int(0)).range(*to).into(),
        ((Op::Range, [from, to]), _) if ty.element() == Type::nat() => natural_range(*from, *to),
        (_, Shape::Option(inner)) => {
            let missing = term.equals(Term::constant(Op::None, term.ty()));
            Fitted::either(missing, Term::constant(Op::None, ty).into(), all(Op::Some, &[term.unwrap()], *inner)?)
        }
        _ => return None,
    })
}

/// `term` as a value of `ty`, if it always is one.
pub fn widen(term: Term, ty: Type) -> Option<Term> {
    fit(term, ty).filter(|fitted| fitted.conditions.is_empty()).map(|fitted| fitted.value)
}

fn natural(whole: Term) -> Fitted {
    let normal = Poly::normal(whole);
    if normal.ty() == Type::nat() {
        return normal.into();
    }
    Fitted { conditions: vec![at_most(Term::int(0), whole)], ..Term::new(Op::ToNat, [whole], Type::nat()).into() }
}

fn natural_range(from: Term, to: Term) -> Fitted {
    let start = natural(from);
    let value = start.value.range(to);
    if start.conditions.is_empty() {
        return value.into();
    }
    let negative = from.range(to.lesser(Term::int(0)));
    Fitted { value, conditions: vec![start.holds().or(to.at_most(from))], split: Some((value, negative)) }
}

/// Both at one type, up to the inclusions between numbers: the wider one if they can be, and else that of either.
pub fn align(a: &Fitted, b: &Fitted) -> Option<[Fitted; 2]> {
    let at = |side: &Fitted, ty: Type| match side.split {
        Some(_) => (side.ty() == ty).then(|| side.clone()),
        None => fit(side.value, ty),
    };
    common(a.ty(), b.ty()).into_iter().chain([a.ty(), b.ty()]).find_map(|ty| Some([at(a, ty)?, at(b, ty)?]))
}

fn widen_both(a: Term, b: Term) -> Option<(Term, Term)> {
    let ty = common(a.ty(), b.ty())?;
    widen(a, ty).zip(widen(b, ty))
}

/// `item in set`. What does not fit the type of the elements is simply no member.
fn member(item: Term, set: Term) -> Option<Term> {
    let element = set.ty().element();
    let is_wider = !item.ty().within(element) && set.op() != Op::Range && element.within(item.ty());
    if let Some(wide) = is_wider.then(|| widen(set, item.ty().set())).flatten() {
        return Some(item.member(wide));
    }
    let item = fit(item, element)?;
    Some(item.given(item.value.member(set)))
}

impl Fitted {
    pub fn ty(&self) -> Type {
        self.value.ty()
    }

    pub fn holds(&self) -> Term {
        Term::all(self.conditions.iter().copied())
    }

    /// The conditions, and `more`.
    fn given(&self, more: Term) -> Term {
        Term::all(self.conditions.iter().copied().chain([more]))
    }

    pub fn node(op: Op, parts: Vec<Fitted>, ty: Type) -> Fitted {
        let value = Term::new(op, parts.iter().map(|part| part.value).collect::<Vec<_>>(), ty);
        Fitted { conditions: parts.into_iter().flat_map(|part| part.conditions).collect(), ..value.into() }
    }

    /// `if guard then a else b`, for two values that were fitted from one type to another.
    pub fn either(guard: Term, a: Fitted, b: Fitted) -> Fitted {
        let branches = [(guard, &a), (!guard, &b)];
        let conditions = branches.iter().flat_map(|(taken, own)| own.conditions.iter().map(|c| taken.implies(*c)));
        let conditions: Vec<Term> = conditions.filter(|condition| !condition.is_true()).collect();
        let split = a.beyond().or(b.beyond()).filter(|_| !conditions.is_empty()).map(|some| {
            let beyond = |side: &Fitted| side.beyond().unwrap_or(empty(some.ty()));
            (guard.ite(a.within(), b.within()), guard.ite(beyond(&a), beyond(&b)))
        });
        Fitted { value: guard.ite(a.value, b.value), conditions, split }
    }

    fn within(&self) -> Term {
        self.split.map_or(self.value, |(within, _)| within)
    }

    fn beyond(&self) -> Option<Term> {
        self.split.map(|(_, beyond)| beyond)
    }

    /// `Union`, `Inter` or `Diff`, of two aligned sets.
    pub fn combine(self, op: Op, other: Fitted) -> Option<Fitted> {
        let within = self.within().combine(op, other.within());
        let beyond = match (op, self.beyond(), other.beyond()) {
            (_, Some(a), Some(b)) => widen_both(a, b).map(|(a, b)| a.combine(op, b))?,
            (Op::Union | Op::Diff, Some(only), None) | (Op::Union, None, Some(only)) => only,
            _ => return Some(within.into()),
        };
        let (value, conditions) = match op {
            Op::Union => (self.value.combine(op, other.value), [self.conditions, other.conditions].concat()),
            _ => (within, vec![beyond.equals(empty(beyond.ty()))]),
        };
        Some(Fitted { value, conditions, split: Some((within, beyond)) })
    }

    /// Whether two aligned originals are equal.
    pub fn equals(&self, other: &Fitted) -> Option<Term> {
        match (self.beyond(), other.beyond()) {
            (Some(a), Some(b)) => widen_both(a, b).map(|(a, b)| self.within().equals(other.within()).and(a.equals(b))),
            _ => Some(self.given(other.given(self.value.equals(other.value)))),
        }
    }

    /// Whether `item` is in the original set.
    pub fn contains(&self, item: Term) -> Option<Term> {
        let parts = [Some(self.within()), self.beyond()].into_iter().flatten();
        Some(Term::any(parts.map(|part| member(item, part)).collect::<Option<Vec<_>>>()?))
    }

    /// The size of the original.
    pub fn length(&self) -> Term {
        self.split.map_or_else(|| self.value.length(), |(within, beyond)| within.card() + beyond.card())
    }
}
