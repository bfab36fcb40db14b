//! Values and their operations, at one small instance.

use crate::model::Rational;
use fastrand::Rng;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};

/// The size of every abstract type.
pub const ORDER: i64 = 3;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Ty {
    Bool,
    Nat,
    Int,
    Real,
    Bits(i64),
    Zmod(i64),
    Group,
    Abstract,
    Tuple(Vec<Ty>),
    Option(Box<Ty>),
    Set(Box<Ty>),
    List(Box<Ty>),
    Map(Box<Ty>, Box<Ty>),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    Bool(bool),
    Num(Rational),
    Bits(Vec<bool>),
    /// With its modulus.
    Residue(i64, i64),
    /// This power of the generator.
    Power(i64),
    Atom(i64),
    Tuple(Vec<Value>),
    Option(Option<Box<Value>>),
    /// The empty set is also the empty map, as in source.
    Set(BTreeSet<Value>),
    List(Vec<Value>),
    Map(BTreeMap<Value, Value>),
}

impl Ty {
    /// The type of the elements or keys.
    pub fn element(&self) -> &Ty {
        if let Ty::Option(ty) | Ty::Set(ty) | Ty::List(ty) | Ty::Map(ty, _) = self { ty } else { self }
    }

    pub fn entry(&self) -> &Ty {
        if let Ty::Map(_, ty) = self { ty } else { self.element() }
    }

    /// Every value of a type without parts. Quantifiers over numbers look only near 0.
    pub fn values(&self) -> Vec<Value> {
        match *self {
            Ty::Bool => [false, true].map(Value::Bool).into(),
            Ty::Nat => (0..5).map(int).collect(),
            Ty::Int => (-3..5).map(int).collect(),
            Ty::Real => (-2..3).map(|n| int(n).divided(&int(2))).collect(),
            Ty::Bits(n) => (0..1 << n).map(|x| Value::Bits((0..n).map(|at| x >> at & 1 == 1).collect())).collect(),
            Ty::Zmod(q) => (0..q).map(|x| Value::Residue(x, q)).collect(),
            Ty::Group => (0..ORDER).map(Value::Power).collect(),
            Ty::Abstract => (0..ORDER).map(Value::Atom).collect(),
            _ => panic!("{self:?} has parts"),
        }
    }

    pub fn any(&self, rng: &mut Rng) -> Value {
        let count = rng.usize(..4);
        match self {
            Ty::Tuple(parts) => Value::Tuple(parts.iter().map(|part| part.any(rng)).collect()),
            Ty::Option(ty) => Value::Option((count > 0).then(|| Box::new(ty.any(rng)))),
            Ty::Set(ty) => Value::Set((0..count).map(|_| ty.any(rng)).collect()),
            Ty::List(ty) => Value::List((0..=count).map(|_| ty.any(rng)).collect()),
            Ty::Map(key, ty) => (0..count).fold(set([]), |map, _| map.stored(key.any(rng), ty.any(rng))),
            // Narrowing confuses 0 and the negative numbers.
            Ty::Nat if count < 2 => int(0),
            _ => rng.choice(self.values()).unwrap(),
        }
    }
}

pub fn int(n: i64) -> Value {
    Value::Num(Rational::from_integer(n.into()))
}

pub fn set(items: impl IntoIterator<Item = Value>) -> Value {
    Value::Set(items.into_iter().collect())
}

impl Value {
    pub fn is_true(&self) -> bool {
        if let Value::Bool(b) = self { *b } else { panic!("{self:?} is no condition") }
    }

    pub fn number(&self) -> Rational {
        match self {
            Value::Num(n) => n.clone(),
            Value::Residue(n, _) | Value::Power(n) => int(*n).number(),
            _ => panic!("{self:?} is no number"),
        }
    }

    pub fn small(&self) -> i64 {
        self.number().to_integer().to_i64().unwrap_or(i64::MAX)
    }

    pub fn residue(&self, q: i64) -> Value {
        Value::Residue(self.modulo(&int(q)).small(), q)
    }

    /// An operation on numbers, or on residues if either is one.
    pub fn ring(&self, other: &Value, op: fn(Rational, Rational) -> Rational) -> Value {
        let result = Value::Num(op(self.number(), other.number()));
        match (self, other) {
            (Value::Residue(_, q), _) | (_, Value::Residue(_, q)) => result.residue(*q),
            _ => result,
        }
    }

    pub fn times(&self, other: &Value) -> Value {
        match (self, other) {
            (Value::Power(a), Value::Power(b)) => Value::Power((a + b) % ORDER),
            _ => self.ring(other, |a, b| a * b),
        }
    }

    pub fn divided(&self, other: &Value) -> Value {
        match (self, other) {
            (Value::Power(a), Value::Power(b)) => Value::Power((a - b).rem_euclid(ORDER)),
            _ => self.ring(other, |a, b| if b.is_zero() { b } else { a / b }),
        }
    }

    pub fn modulo(&self, other: &Value) -> Value {
        let (a, b) = (self.number().to_integer(), other.number().to_integer().abs());
        Value::Num(Rational::from_integer(if b.is_zero() { a } else { a.mod_floor(&b) }))
    }

    pub fn power(&self, exponent: &Value) -> Value {
        if let Value::Power(a) = self {
            return Value::Power(a * exponent.residue(ORDER).small() % ORDER);
        }
        let product = (0..exponent.small().abs()).fold(self.ring(self, |_, _| int(1).number()), |p, _| p.times(self));
        if exponent.small() < 0 { int(1).divided(&product) } else { product }
    }

    pub fn xor(&self, other: &Value) -> Value {
        match (self, other) {
            (Value::Bits(a), Value::Bits(b)) => Value::Bits(a.iter().zip(b).map(|(a, b)| a != b).collect()),
            _ => Value::Bool(self != other),
        }
    }

    pub fn concat(&self, other: &Value) -> Value {
        match (self, other) {
            (Value::Bits(a), Value::Bits(b)) => Value::Bits([&a[..], b].concat()),
            _ => Value::List([self.items(), other.items()].concat()),
        }
    }

    pub fn slice(&self, from: i64, to: i64) -> Value {
        let entries = (from..to).map(|at| self.get(&int(at)));
        match self {
            Value::Bits(_) => Value::Bits(entries.map(|bit| bit.is_some_and(|bit| bit.is_true())).collect()),
            _ => Value::List(entries.flatten().collect()),
        }
    }

    /// The parts, elements or keys.
    pub fn items(&self) -> Vec<Value> {
        match self {
            Value::Tuple(items) | Value::List(items) => items.clone(),
            Value::Bits(bits) => bits.iter().copied().map(Value::Bool).collect(),
            Value::Option(value) => value.iter().map(|value| (**value).clone()).collect(),
            Value::Set(items) => items.iter().cloned().collect(),
            Value::Map(entries) => entries.keys().cloned().collect(),
            _ => panic!("{self:?} has no items"),
        }
    }

    pub fn size(&self) -> i64 {
        self.items().len() as i64
    }

    pub fn image(&self) -> Value {
        if let Value::Map(entries) = self { set(entries.values().cloned()) } else { set(self.items()) }
    }

    pub fn get(&self, key: &Value) -> Option<Value> {
        match self {
            Value::Map(entries) => entries.get(key).cloned(),
            Value::Set(_) => None,
            _ => self.items().get(usize::try_from(key.small()).ok()?).cloned(),
        }
    }

    pub fn stored(&self, key: Value, value: Value) -> Value {
        let replaced = || (0..).zip(self.items()).map(|(at, old)| if int(at) == key { value.clone() } else { old });
        match self {
            Value::List(_) => Value::List(replaced().collect()),
            Value::Tuple(_) => Value::Tuple(replaced().collect()),
            Value::Map(entries) => Value::Map(entries.clone().into_iter().chain([(key, value)]).collect()),
            _ => Value::Map([(key, value)].into()),
        }
    }

    /// The elements of either set for which `keep` holds, given which of the two has them.
    pub fn combined(&self, other: &Value, keep: fn(bool, bool) -> bool) -> Value {
        let (a, b) = (self.items(), other.items());
        set(a.iter().chain(&b).filter(|item| keep(a.contains(item), b.contains(item))).cloned())
    }
}

/// Why a run has no result.
#[derive(Debug, PartialEq, Eq)]
pub enum Stop {
    Obligation,
    /// The manual makes this an input error.
    Meaningless,
}

pub type Run<T> = Result<T, Stop>;

pub fn oblige(condition: bool) -> Run<()> {
    if condition { Ok(()) } else { Err(Stop::Obligation) }
}

/// The instance, the coins, and what the adversary has seen. Two runs with one seed agree if they draw in one order.
pub struct World {
    seed: u64,
    pub coins: Rng,
    pub seen: Vec<Value>,
}

impl World {
    pub fn new(seed: u64) -> World {
        World { seed, coins: Rng::with_seed(seed), seen: Vec::new() }
    }

    /// A parameter, or an abstract function at its arguments. The parameter `n` is for sizes.
    pub fn symbol(&self, name: &str, args: &[Value], ty: &Ty) -> Value {
        let mut hasher = DefaultHasher::new();
        (self.seed, name, args, ty).hash(&mut hasher);
        if name == "n" { int(2) } else { ty.any(&mut Rng::with_seed(hasher.finish())) }
    }

    pub fn unknown(&self, ty: &Ty) -> Value {
        self.symbol("", &[], ty)
    }

    pub fn any(&mut self, types: &[Ty]) -> Vec<Value> {
        types.iter().map(|ty| ty.any(&mut self.coins)).collect()
    }

    pub fn uniform(&mut self, set: &Value) -> Run<Value> {
        self.coins.choice(set.items()).ok_or(Stop::Obligation)
    }

    pub fn bernoulli(&mut self, p: &Value) -> Run<Value> {
        oblige(int(0) <= *p && *p <= int(1))?;
        Ok(Value::Bool(int(self.coins.i64(0..60)) < p.times(&int(60))))
    }

    /// An abstract procedure's or an adversary's result, once it has seen `args`.
    pub fn answer(&mut self, args: Vec<Value>, ty: &Ty) -> Value {
        self.seen.extend(args);
        ty.any(&mut self.coins)
    }

    /// The oracles that an adversary calls next.
    pub fn queries<T: Clone>(&mut self, oracles: &[T]) -> Vec<T> {
        (0..2).filter_map(|_| self.coins.choice(oracles).cloned()).collect()
    }
}
