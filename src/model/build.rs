//! Constructors for terms. They work out the type and fold Boolean constants, and do nothing more.

use super::{Game, Kind, Label, Name, Op, Poly, Rational, Shape, Shared, Side, Term, Type, Var};
use crate::syntax::Span;
use std::ops;
use std::sync::LazyLock;

impl Term {
    pub fn var(name: Name, kind: Kind, ty: Type) -> Term {
        Term::new(Op::Var(Var { name, kind, side: None, index: 0 }), [], ty)
    }

    /// This variable with some of its fields changed.
    pub fn edit(self, change: impl FnOnce(&mut Var)) -> Term {
        let Some(mut var) = self.as_var() else { return self };
        change(&mut var);
        Term::new(Op::Var(var), [], self.ty())
    }

    /// A logical variable like this one, for which `taken` is false.
    pub fn fresh(self, taken: impl Fn(Term) -> bool) -> Term {
        let base = if self.as_var().is_some() { self } else { Term::var("v", Kind::Logical, self.ty()) };
        let mut candidate = base.edit(|var| (var.kind, var.index) = (Kind::Logical, var.index + 1));
        while taken(candidate) {
            candidate = candidate.edit(|var| var.index += 1);
        }
        candidate
    }

    pub fn side(self) -> Option<Side> {
        self.as_var().and_then(|var| var.side)
    }

    pub fn bool(value: bool) -> Term {
        static BOTH: LazyLock<[Term; 2]> =
            LazyLock::new(|| [false, true].map(|value| Term::new(Op::Bool(value), [], Type::bool())));
        BOTH[usize::from(value)]
    }

    pub fn number(value: Rational) -> Term {
        let ty = Type::of_number(&value);
        Term::new(Op::Num(Shared::new(value)), [], ty)
    }

    pub fn int(value: i64) -> Term {
        static SMALL: LazyLock<[Term; 2]> =
            LazyLock::new(|| [0, 1].map(|value| Term::number(Rational::from_integer(value.into()))));
        let small = usize::try_from(value).ok().and_then(|at| SMALL.get(at).copied());
        small.unwrap_or_else(|| Term::number(Rational::from_integer(value.into())))
    }

    /// `Unknown`, `Empty`, `None`, `Zeros`, `Ones`, `Gen` or `One`.
    pub fn constant(op: Op, ty: Type) -> Term {
        Term::new(op, [], ty)
    }

    pub fn unknown(ty: Type) -> Term {
        Term::constant(Op::Unknown, ty)
    }

    pub fn univ(ty: Type) -> Term {
        Term::constant(Op::Univ, ty.set())
    }

    pub fn size(ty: Type) -> Term {
        Term::univ(ty).card()
    }

    fn junction(op: Op, unit: bool, parts: impl IntoIterator<Item = Term>) -> Term {
        let parts: Vec<Term> = parts.into_iter().filter(|part| part.op() != Op::Bool(unit)).collect();
        match parts[..] {
            _ if parts.iter().any(|part| part.op() == Op::Bool(!unit)) => Term::bool(!unit),
            [] => Term::bool(unit),
            [only] => only,
            _ => Term::new(op, parts, Type::bool()),
        }
    }

    pub fn all(parts: impl IntoIterator<Item = Term>) -> Term {
        Term::junction(Op::And, true, parts)
    }

    pub fn any(parts: impl IntoIterator<Item = Term>) -> Term {
        Term::junction(Op::Or, false, parts)
    }

    pub fn and(self, other: Term) -> Term {
        Term::all([self, other])
    }

    pub fn or(self, other: Term) -> Term {
        Term::any([self, other])
    }

    pub fn implies(self, then: Term) -> Term {
        match (self.op(), then.op()) {
            (Op::Bool(false), _) | (_, Op::Bool(true)) => Term::bool(true),
            (Op::Bool(true), _) => then,
            _ => Term::new(Op::Implies, [self, then], Type::bool()),
        }
    }

    pub fn ite(self, then: Term, otherwise: Term) -> Term {
        match self.op() {
            Op::Bool(false) => otherwise,
            _ if self.is_true() || then == otherwise => then,
            _ => Term::new(Op::Ite, [self, then, otherwise], then.ty().join(otherwise.ty())),
        }
    }

    pub fn equals(self, other: Term) -> Term {
        if self == other { Term::bool(true) } else { Term::new(Op::Eq, [self, other], Type::bool()) }
    }

    pub fn at_most(self, other: Term) -> Term {
        if self == other { Term::bool(true) } else { Term::new(Op::Le, [self, other], Type::bool()) }
    }

    pub fn below(self, other: Term) -> Term {
        Term::new(Op::Lt, [self, other], Type::bool())
    }

    pub fn lesser(self, other: Term) -> Term {
        Term::new(Op::Min, [self, other], self.ty().join(other.ty()))
    }

    pub fn greater(self, other: Term) -> Term {
        Term::new(Op::Max, [self, other], self.ty().join(other.ty()))
    }

    pub fn pow(self, exponent: Term) -> Term {
        let real = self.ty().is_number() && exponent.ty() != Type::nat();
        Term::new(Op::Pow, [self, exponent], if real { Type::real() } else { self.ty() })
    }

    pub fn ind(self) -> Term {
        Term::new(Op::Ind, [self], Type::nat())
    }

    pub fn xor(self, other: Term) -> Term {
        if self.ty() == Type::bool() { !self.equals(other) } else { Term::new(Op::Xor, [self, other], self.ty()) }
    }

    /// The length of a bit string or list.
    pub fn length(self) -> Term {
        if let Shape::Bits(n) = self.ty().shape() { *n } else { self.card() }
    }

    pub fn concat(self, other: Term) -> Term {
        let bits = matches!(self.ty().shape(), Shape::Bits(_));
        Term::new(Op::Concat, [self, other], if bits { Type::bits(self.length() + other.length()) } else { self.ty() })
    }

    pub fn slice(self, from: Term, to: Term) -> Term {
        let bits = matches!(self.ty().shape(), Shape::Bits(_));
        Term::new(Op::Slice, [self, from, to], if bits { Type::bits(to - from) } else { self.ty() })
    }

    pub fn tuple(parts: Vec<Term>) -> Term {
        let ty = Type::new(Shape::Tuple(parts.iter().map(|part| part.ty()).collect()));
        Term::new(Op::Tuple, parts, ty)
    }

    pub fn proj(self, index: usize) -> Term {
        Term::new(Op::Proj(index), [self], self.ty().parts().get(index).copied().unwrap_or_else(Type::unit))
    }

    pub fn unwrap(self) -> Term {
        Term::new(Op::Unwrap, [self], self.ty().element())
    }

    pub fn range(self, to: Term) -> Term {
        Term::new(Op::Range, [self, to], self.ty().set())
    }

    /// `Union`, `Inter` or `Diff`, of two sets of one type.
    pub fn combine(self, op: Op, other: Term) -> Term {
        Term::new(op, [self, other], self.ty())
    }

    /// `self in set`.
    pub fn member(self, set: Term) -> Term {
        Term::new(Op::In, [self, set], Type::bool())
    }

    pub fn card(self) -> Term {
        Term::new(Op::Card, [self], Type::nat())
    }

    pub fn dom(self) -> Term {
        Term::new(Op::Dom, [self], self.ty().element().set())
    }

    pub fn image(self) -> Term {
        Term::new(Op::Image, [self], self.ty().entry().set())
    }

    pub fn get(self, key: Term) -> Term {
        Term::new(Op::Get, [self, key], self.ty().entry())
    }

    pub fn store(self, key: Term, value: Term) -> Term {
        Term::new(Op::Store, [self, key, value], self.ty())
    }

    pub fn apply(self, args: &[Term]) -> Term {
        Term::new(Op::Apply, [&[self], args].concat(), self.ty().parts().pop().unwrap_or_else(Type::unit))
    }

    /// No type is empty, so a quantifier over an absent variable is dropped.
    pub fn forall(var: Term, body: Term) -> Term {
        if body.mentions(var) { Term::new(Op::Forall, [var, body], Type::bool()) } else { body }
    }

    pub fn forall_of(vars: impl IntoIterator<Item = Term>, body: Term) -> Term {
        vars.into_iter().fold(body, |body, var| Term::forall(var, body))
    }

    pub fn exists(var: Term, body: Term) -> Term {
        if body.mentions(var) { Term::new(Op::Exists, [var, body], Type::bool()) } else { body }
    }

    pub fn sum(var: Term, set: Term, body: Term) -> Term {
        Term::new(Op::Sum, [var, body, set], body.ty())
    }

    pub fn chance(proc: Name, args: &[Term], var: Term, body: Term) -> Term {
        Term::new(Op::Chance(proc), [&[var, body], args].concat(), Type::real())
    }

    pub fn labelled(self, text: impl Into<String>, span: Option<Span>) -> Term {
        let label = || Op::Label(Shared::new(Label { text: text.into(), span }));
        if self.is_true() { self } else { Term::new(label(), [self], self.ty()) }
    }

    pub fn game(game: Shared<Game>, args: &[Term]) -> Term {
        let args: Vec<Term> = args.iter().map(|arg| Poly::normal(*arg)).collect();
        Term::new(Op::Game(game), args, Type::new(Shape::Game))
    }

    /// The parts of `R with B with C`, outermost first.
    pub fn layers(self) -> Vec<Term> {
        if self.op() == Op::With { self.args().to_vec() } else { vec![self] }
    }

    pub fn with(self, challenger: Term) -> Term {
        Term::new(Op::With, [self.layers(), challenger.layers()].concat(), self.ty())
    }

    pub fn adv(left: Term, right: Term) -> Term {
        Term::new(Op::Adv, [left, right], Type::real())
    }

    pub fn pr(game: Term, event: Term) -> Term {
        Term::new(Op::Pr, [game, event], Type::real())
    }

    pub fn bias(game: Term) -> Term {
        Term::new(Op::Bias, [game], Type::real())
    }

    /// Whether variables inside may be bound by it, so that no part of it can be read on its own.
    pub fn is_scope(self) -> bool {
        self.op().binds() || self.is_quantity()
    }

    /// Whether this is an `Adv`, `Pr` or `Bias`, whose value depends on the adversary.
    pub fn is_quantity(self) -> bool {
        matches!(self.op(), Op::Adv | Op::Pr | Op::Bias)
    }
}

impl ops::Not for Term {
    type Output = Term;
    fn not(self) -> Term {
        match self.view() {
            (Op::Bool(value), _) => Term::bool(!value),
            (Op::Not, [inner]) => *inner,
            _ => Term::new(Op::Not, [self], Type::bool()),
        }
    }
}

/// The type of a result that leaves `nat`: at least `floor` for numbers, unchanged for residues and group elements.
fn widened(ty: Type, floor: Type) -> Type {
    if ty.is_number() { ty.join(floor) } else { ty }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $floor:expr) => {
        impl ops::$trait for Term {
            type Output = Term;
            fn $method(self, other: Term) -> Term {
                Term::new(Op::$trait, [self, other], widened(self.ty().join(other.ty()), $floor))
            }
        }
    };
}
operator!(Add, add, Type::nat());
operator!(Sub, sub, Type::int());
operator!(Mul, mul, Type::nat());
operator!(Div, div, Type::real());

impl ops::Neg for Term {
    type Output = Term;
    fn neg(self) -> Term {
        Term::new(Op::Neg, [self], widened(self.ty(), Type::int()))
    }
}
