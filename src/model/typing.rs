//! The typing rules of terms. The kernel and the solver accept only terms that meet them.
//!
//! A term is well typed by its form alone, never by a hypothesis or by the branch that it stands in. So each of its
//! subterms has a value of its type in every state, and what is known of a type may be stated anywhere.

use super::{Op, Poly, Shape, Subst, Term, Type};
use num_traits::Signed;

impl Type {
    /// Whether a variable can hold a value of this type.
    pub fn is_value(self) -> bool {
        match self.shape() {
            Shape::Fun(..) | Shape::Game => false,
            Shape::Bits(size) | Shape::Zmod(size) => {
                size.has_type(Type::int()) && size.avoids(Term::is_state) && !size.has_quantity()
            }
            _ => self.parts().into_iter().all(Type::is_value),
        }
    }

    /// What may be looked for among values of this type: a negative number is simply no `nat`.
    fn sought(self) -> Type {
        if self.is_whole() { Type::int() } else { self }
    }
}

/// Two sets that can be intersected.
fn overlap(a: Type, b: Type) -> bool {
    matches!((a.shape(), b.shape()), (Shape::Set(a), Shape::Set(b)) if a.sought() == b.sought())
}

/// The type within which each argument of `op` must lie for the result to be a `ty`; `None` if it never is one.
fn slots(op: Op, args: &[Term], ty: Type) -> Option<Vec<Type>> {
    use Shape::{Bits, Bool, Game, Int, List, Map, Nat, Real, Set, Tuple, Zmod};
    let (bool, nat, int, real) = (Type::bool(), Type::nat(), Type::int(), Type::real());
    let own: Vec<Type> = args.iter().map(|arg| arg.ty()).collect();
    let each = |ty: Type| vec![ty; args.len().max(2)];
    let when = |fits: bool| fits.then(|| own.clone());
    let game = || Type::new(Game);
    let key = |table: Type| if let Map(key, _) = table.shape() { *key } else { int };
    let is_table = |table: Type| matches!(table.shape(), Map(..) | List(_));
    // What a game does, and what is asked of it, never depends on how well the adversary does in another.
    let is_about_games = matches!(op, Op::Game(_) | Op::Pr);
    if op.binds() && args.first()?.as_var().is_none() || is_about_games && args.iter().any(|arg| arg.has_quantity()) {
        return None;
    }
    Some(match (op, ty.shape(), &own[..]) {
        (Op::Var(_), Shape::Fun(..), _) if ty.parts().into_iter().all(Type::is_value) => Vec::new(),
        (Op::Game(callee), Game, _) if callee.params.len() == args.len() => {
            let mut values = Subst::new(callee.params.iter().copied().zip(args.iter().copied()));
            callee.params.iter().map(|param| values.ty(param.ty())).collect()
        }
        (Op::With, Game, [_, _, ..]) if args.iter().all(|layer| matches!(layer.op(), Op::Game(_))) => each(ty),
        _ if !ty.is_value() => return None,
        (Op::Var(_) | Op::Unknown, ..)
        | (Op::Bool(_), Bool, _)
        | (Op::Inf, Real, _)
        | (Op::Zeros | Op::Ones, Bits(_), _)
        | (Op::None, Shape::Option(_), _)
        | (Op::Empty, Set(_) | Map(..) | List(_), _) => Vec::new(),
        (Op::Num(value), ..) if ty == Type::of_number(&value) => Vec::new(),
        (Op::Gen | Op::One, ..) if ty.is_group() => Vec::new(),
        (Op::Univ, Set(element), _) if element.is_finite() => Vec::new(),
        (Op::Label(_), ..) => vec![ty],
        (Op::Ite, ..) => vec![bool, ty, ty],

        (Op::Not, Bool, _) | (Op::Ind, Nat, _) => vec![bool],
        (Op::Implies, Bool, _) => vec![bool, bool],
        (Op::And | Op::Or, Bool, _) => each(bool),
        (Op::Eq, Bool, [a, b]) if a.is_value() => each(a.join(*b)),
        (Op::Le | Op::Lt, Bool, _) => vec![real, real],

        (Op::Add | Op::Mul, Nat | Int | Real | Zmod(_), _) | (Op::Xor, Bits(_), _) => each(ty),
        (Op::Mul, ..) if ty.is_group() => each(ty),
        (Op::Sub, Int | Real | Zmod(_), _) | (Op::Min | Op::Max, Nat | Int | Real, _) => vec![ty, ty],
        (Op::Div, ..) if ty == real || ty.is_group() => vec![ty, ty],
        (Op::Neg, Int | Real | Zmod(_), _) | (Op::Abs, Real, _) => vec![ty],
        (Op::Abs, Nat | Int, _) | (Op::ToNat, Nat, _) | (Op::ToZmod, Zmod(_), _) => vec![int],
        (Op::Floor, Int, _) => vec![real],
        // `x % 0` is `x`.
        (Op::Mod, Nat, [_, _]) if !args[1].is_never_zero() => vec![nat, int],
        (Op::Mod, Nat | Int, _) => vec![int, int],
        (Op::Pow, Nat | Int, _) => vec![ty, nat],
        (Op::Pow, Real, _) => vec![real, int],
        (Op::Pow, ..) if ty.is_group() => vec![ty, ty.exponents()],
        (Op::FromZmod, Nat, [residue]) => when(matches!(residue.shape(), Zmod(_)))?,
        (Op::Log, _, [element]) => when(element.is_group() && element.exponents() == ty)?,

        (Op::Concat, Bits(length), [_, _, ..]) if own.iter().all(|part| matches!(part.shape(), Bits(_))) => {
            when(args.iter().map(|part| part.length()).reduce(|a, b| a + b).map(Poly::normal) == Some(*length))?
        }
        (Op::Slice, Bits(length), [whole, _, _]) if matches!(whole.shape(), Bits(_)) => {
            (Poly::normal(args[2] - args[1]) == *length).then(|| vec![*whole, int, int])?
        }
        (Op::Concat, List(_), _) | (Op::Union, Set(_), _) => each(ty),
        (Op::Slice, List(_), _) => vec![ty, int, int],

        (Op::Tuple, Tuple(parts), _) => parts.clone(),
        (Op::Proj(at), _, [tuple]) => when(matches!(tuple.shape(), Tuple(parts) if parts.get(at) == Some(&ty)))?,
        (Op::Some, Shape::Option(element), _) | (Op::Single, Set(element) | List(element), _) => vec![*element],
        (Op::Unwrap, ..) => vec![Type::new(Shape::Option(ty))],

        (Op::Range, Set(element), _) if element.is_whole() => vec![*element, int],
        (Op::Inter, Set(_), [_, _, ..]) => when(own.contains(&ty) && own.iter().all(|set| overlap(*set, ty)))?,
        (Op::Diff, Set(_), [_, removed]) if overlap(*removed, ty) => vec![ty, *removed],
        (Op::In, Bool, [_, set]) if matches!(set.shape(), Set(_)) => vec![set.element().sought(), *set],
        (Op::Card, Nat, [whole]) => when(is_table(*whole) || matches!(whole.shape(), Set(_)))?,
        (Op::Dom, Set(keys), [map]) => when(matches!(map.shape(), Map(own, _) if own == keys))?,
        (Op::Image, Set(values), [table]) => when(is_table(*table) && table.entry() == *values)?,
        (Op::Get, _, [table, _]) if is_table(*table) && table.entry() == ty => vec![*table, key(*table).sought()],
        (Op::Store, Map(..) | List(_), _) => vec![ty, key(ty), ty.entry()],

        (Op::Apply, _, [function, ..]) => match function.shape() {
            Shape::Fun(params, result) if *result == ty => [&[*function], &params[..]].concat(),
            _ => return None,
        },
        (Op::Forall | Op::Exists, Bool, [var, _]) => vec![*var, bool],
        (Op::Sum, Nat | Int | Real, [var, _, _]) => vec![*var, ty, var.set()],
        (Op::Chance(_), Real, [_, event, ..]) => when(*event == bool && own.iter().all(|arg| arg.is_value()))?,
        (Op::Adv, Real, _) => vec![game(), game()],
        (Op::Pr, Real, _) => vec![game(), bool],
        (Op::Bias, Real, _) => vec![game()],
        _ => return None,
    })
}

/// Whether each of `values` lies within its type.
pub fn fit(values: &[Term], types: &[Type]) -> bool {
    values.len() == types.len() && values.iter().zip(types).all(|(value, ty)| value.has_type(*ty))
}

impl Term {
    pub(super) fn meets_its_rule(self) -> bool {
        slots(self.op(), self.args(), self.ty()).is_some_and(|slots| fit(self.args(), &slots))
    }

    /// Whether this is well typed, and each of its values is one of `ty`.
    pub fn has_type(self, ty: Type) -> bool {
        self.ty().within(ty) && self.is_typed()
    }

    /// Whether this number is above 0 by its form.
    pub fn is_positive(self) -> bool {
        match self.view() {
            (Op::Num(value), _) => value.is_positive(),
            (Op::Card, [set]) => set.op() == Op::Univ,
            (Op::Mul | Op::Div, parts) => parts.iter().all(|part| part.is_positive()),
            (Op::Add, parts) => self.ty() == Type::nat() && parts.iter().any(|part| part.is_positive()),
            (Op::Pow, [base, _]) => base.is_positive(),
            _ => false,
        }
    }

    pub fn is_never_zero(self) -> bool {
        self.is_positive() || Poly::of(self).as_constant().is_some_and(|value| value.is_negative())
    }

    /// A number of the type `ty`, equal to this one wherever this one lies in `ty`. Any other term is left as it is.
    pub fn cast(self, ty: Type) -> Term {
        match (self.ty().shape(), ty.shape()) {
            (Shape::Real, Shape::Nat | Shape::Int) => Term::new(Op::Floor, [self], Type::int()).cast(ty),
            (Shape::Int, Shape::Nat) => Term::new(Op::ToNat, [self], ty),
            _ => self,
        }
    }

    /// A node like one of the type `ty` whose arguments have been replaced by equal ones, perhaps of wider types.
    /// Arithmetic widens with its arguments, other operators cast them, and a slice keeps its length.
    pub fn refit(op: Op, args: impl Into<Vec<Term>>, ty: Type) -> Term {
        let mut args = args.into();
        let plain = Term::new(op, &args[..], ty);
        if plain.is_typed() {
            return plain;
        }
        let ty = match (op, &args[..]) {
            _ if !ty.is_number() => ty,
            (Op::Pow, [_, exponent]) if exponent.ty() != Type::nat() => Type::real(),
            (Op::Pow, [number, _]) | (Op::Sum, [_, number, _]) => ty.join(number.ty()),
            (Op::Abs, [number]) if !number.ty().is_whole() => Type::real(),
            (Op::Mod, _) => Type::int(),
            (Op::Add | Op::Sub | Op::Neg | Op::Mul | Op::Min | Op::Max | Op::Ite | Op::Label(_), _) => {
                args.iter().fold(ty, |ty, arg| ty.join(arg.ty()))
            }
            _ => ty,
        };
        if let (Op::Slice, Shape::Bits(length), [_, from, to]) = (op, ty.shape(), &mut args[..]) {
            *from = from.cast(Type::int());
            *to = Poly::normal(*from + *length);
        }
        for (at, slot) in slots(op, &args, ty).into_iter().flatten().enumerate().take(args.len()) {
            args[at] = args[at].cast(slot);
        }
        Term::new(op, args, ty)
    }
}
