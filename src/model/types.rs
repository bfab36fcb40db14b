//! Types. `nat` is a subset of `int`, and `int` of `real`, with no node for the inclusion; every other type is
//! invariant in its parts.

use super::intern::interned;
use super::{Name, Poly, Rational, Shared, Term};
use num_traits::Signed;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Type(Shared<Shape>);

/// What is known of an abstract type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Carrier {
    Countable,
    Finite,
    /// A cyclic group of any order, with a generator.
    Cyclic,
    /// A cyclic group of prime order.
    Prime,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Bool,
    Nat,
    Int,
    Real,
    Bits(Term),
    Zmod(Term),
    /// With no parts, the type of a procedure that returns nothing.
    Tuple(Vec<Type>),
    Option(Type),
    /// Finite sets.
    Set(Type),
    /// Finite partial maps.
    Map(Type, Type),
    List(Type),
    Abstract(Name, Carrier),
    /// Only parameters and logical variables have this type, and they are only applied.
    Fun(Vec<Type>, Type),
    Game,
}
interned!(Shape);

/// The commonest types are looked up once.
macro_rules! constant {
    ($name:ident, $shape:ident) => {
        pub fn $name() -> Type {
            static TYPE: std::sync::LazyLock<Type> = std::sync::LazyLock::new(|| Type::new(Shape::$shape));
            *TYPE
        }
    };
}

impl Type {
    /// Sizes are kept in polynomial normal form, so `bits(n + n)` is `bits(2 * n)`.
    pub fn new(shape: Shape) -> Type {
        Type(Shared::new(match shape {
            Shape::Bits(n) => Shape::Bits(Poly::normal(n)),
            Shape::Zmod(q) => Shape::Zmod(Poly::normal(q)),
            other => other,
        }))
    }

    pub fn shape(self) -> &'static Shape {
        self.0.get()
    }

    constant!(bool, Bool);
    constant!(nat, Nat);
    constant!(int, Int);
    constant!(real, Real);

    pub fn unit() -> Type {
        Type::new(Shape::Tuple(Vec::new()))
    }

    /// The narrowest type of a numeral.
    pub fn of_number(value: &Rational) -> Type {
        match (value.is_integer(), value.is_negative()) {
            (true, false) => Type::nat(),
            (true, true) => Type::int(),
            _ => Type::real(),
        }
    }

    pub fn bits(n: Term) -> Type {
        Type::new(Shape::Bits(n))
    }

    pub fn set(self) -> Type {
        Type::new(Shape::Set(self))
    }

    fn rank(self) -> Option<u8> {
        match self.shape() {
            Shape::Nat => Some(0),
            Shape::Int => Some(1),
            Shape::Real => Some(2),
            _ => None,
        }
    }

    pub fn is_number(self) -> bool {
        self.rank().is_some()
    }

    pub fn is_whole(self) -> bool {
        matches!(self.shape(), Shape::Nat | Shape::Int)
    }

    pub fn is_group(self) -> bool {
        matches!(self.shape(), Shape::Abstract(_, Carrier::Cyclic | Carrier::Prime))
    }

    /// Whether every value of `self` is a value of `other`.
    pub fn within(self, other: Type) -> bool {
        self == other || matches!((self.rank(), other.rank()), (Some(a), Some(b)) if a <= b)
    }

    /// The wider of two number types; otherwise `self`.
    pub fn join(self, other: Type) -> Type {
        if self.within(other) { other } else { self }
    }

    /// Whether values of the two types can be compared: the types are equal, or both are numbers.
    pub fn is_comparable(self, other: Type) -> bool {
        self.within(other) || other.within(self)
    }

    pub fn is_finite(self) -> bool {
        match self.shape() {
            Shape::Bool | Shape::Bits(_) | Shape::Zmod(_) => true,
            Shape::Abstract(_, carrier) => *carrier != Carrier::Countable,
            Shape::Tuple(_) | Shape::Option(_) | Shape::Set(_) | Shape::Map(..) => {
                self.parts().into_iter().all(Type::is_finite)
            }
            Shape::Nat | Shape::Int | Shape::Real | Shape::List(_) | Shape::Fun(..) | Shape::Game => false,
        }
    }

    /// The types directly inside this one.
    pub fn parts(self) -> Vec<Type> {
        match self.shape() {
            Shape::Tuple(parts) => parts.clone(),
            Shape::Option(a) | Shape::Set(a) | Shape::List(a) => vec![*a],
            Shape::Map(a, b) => vec![*a, *b],
            Shape::Fun(args, result) => args.iter().chain([result]).copied().collect(),
            _ => Vec::new(),
        }
    }

    /// The element type of a set, list or option, or the key type of a map; otherwise `self`.
    pub fn element(self) -> Type {
        match self.shape() {
            Shape::Option(a) | Shape::Set(a) | Shape::List(a) | Shape::Map(a, _) => *a,
            _ => self,
        }
    }

    /// The type of `e[i]` for a map or list `e`.
    pub fn entry(self) -> Type {
        if let Shape::Map(_, value) = self.shape() { *value } else { self.element() }
    }

    /// The exponents of a group: `zmod(|G|)`.
    pub fn exponents(self) -> Type {
        Type::new(Shape::Zmod(Term::size(self)))
    }

    /// The lengths and moduli that occur in this type.
    pub fn sizes(self) -> Vec<Term> {
        match self.shape() {
            Shape::Bits(n) | Shape::Zmod(n) => vec![*n],
            _ => self.parts().into_iter().flat_map(Type::sizes).collect(),
        }
    }

    /// What the parameters must satisfy for this to be a type: no negative length, no modulus below 1.
    pub fn conditions(self) -> Vec<Term> {
        match self.shape() {
            Shape::Bits(n) => vec![Term::int(0).at_most(*n)],
            Shape::Zmod(q) => vec![Term::int(1).at_most(*q)],
            _ => self.parts().into_iter().flat_map(Type::conditions).collect(),
        }
    }

    pub fn map_sizes(self, f: &mut dyn FnMut(Term) -> Term) -> Type {
        Type::new(match self.shape() {
            Shape::Bits(n) => Shape::Bits(f(*n)),
            Shape::Zmod(q) => Shape::Zmod(f(*q)),
            Shape::Tuple(parts) => Shape::Tuple(parts.iter().map(|t| t.map_sizes(f)).collect()),
            Shape::Option(a) => Shape::Option(a.map_sizes(f)),
            Shape::Set(a) => Shape::Set(a.map_sizes(f)),
            Shape::List(a) => Shape::List(a.map_sizes(f)),
            Shape::Map(a, b) => Shape::Map(a.map_sizes(f), b.map_sizes(f)),
            Shape::Fun(args, r) => Shape::Fun(args.iter().map(|t| t.map_sizes(f)).collect(), r.map_sizes(f)),
            _ => return self,
        })
    }
}
