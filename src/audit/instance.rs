//! A small instance: sizes for the abstract types, and values for all that a formula leaves open, drawn from a seed.

use super::value::Value::{self, Bool, Map, Num, Seq, Set};
use super::value::whole;
use crate::model::{self, Carrier, Op, Rational, Shape, Term, Type};
use fastrand::Rng;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

/// How often a variable of a false hypothesis is drawn again.
const REPAIRS: usize = 24;
/// No larger type is listed.
const LISTED: usize = 100;

pub struct Instance {
    pub(super) seed: u64,
    /// Variables that a hypothesis defines.
    pub(super) definitions: model::Map<Term, Term>,
    /// How often each other variable has been drawn again.
    pub(super) redrawn: model::Map<Term, u32>,
    pub(super) known: RefCell<model::Map<Term, Option<Value>>>,
    /// The operations left for the term at hand.
    pub(super) fuel: Cell<usize>,
}

pub(super) fn rng(key: impl Hash) -> Rng {
    let mut hasher = DefaultHasher::new();
    key.hash(&mut hasher);
    Rng::with_seed(hasher.finish())
}

impl Instance {
    pub fn new(seed: u64) -> Instance {
        let (definitions, redrawn, known, fuel) = Default::default();
        Instance { seed, definitions, redrawn, known, fuel }
    }

    /// An instance at which `hypotheses` hold, if a short search finds one. Random values seldom meet an equation, so
    /// an equation defines one of its variables.
    pub fn satisfying(seed: u64, hypotheses: Term) -> Option<Instance> {
        let (mut instance, mut rng, parts) = (Instance::new(seed), rng(seed), hypotheses.conjuncts());
        for part in &parts {
            match part.view() {
                (Op::Eq, [a, b]) => _ = instance.define(*b, *a) || instance.define(*a, *b),
                (Op::Not, [flag]) => _ = instance.define(*flag, Term::bool(false)),
                _ => _ = instance.define(*part, Term::bool(true)),
            }
        }
        for _ in 0..REPAIRS {
            let Some(failed) = parts.iter().find(|part| instance.holds(**part) != Some(true)) else {
                return Some(instance);
            };
            *instance.redrawn.entry(rng.choice(instance.sources(*failed))?).or_default() += 1;
            instance.known.get_mut().clear();
        }
        None
    }

    fn define(&mut self, var: Term, value: Term) -> bool {
        let is_free = var.as_var().is_some() && !self.definitions.contains_key(&var);
        let is_new = is_free && value.has_type(var.ty()) && !self.sources(value).contains(&var);
        if is_new {
            self.definitions.insert(var, value);
        }
        is_new
    }

    /// The drawn variables on which `term` depends.
    fn sources(&self, term: Term) -> Vec<Term> {
        let (mut pending, mut seen, mut drawn) = (term.free().to_vec(), model::Set::default(), Vec::new());
        while let Some(var) = pending.pop() {
            match self.definitions.get(&var) {
                _ if !seen.insert(var) => {}
                Some(value) => pending.extend(value.free()),
                None => drawn.push(var),
            }
        }
        drawn
    }

    /// The number of values of an abstract type.
    pub(super) fn order(&self, name: &str, carrier: Carrier) -> i64 {
        let sizes = if carrier == Carrier::Prime { [2, 3, 5] } else { [1, 2, 4] };
        sizes[rng((self.seed, name)).usize(..sizes.len())]
    }
}

/// The length of a bit string, or the number of values of a type that is held as a number; `None` if there is no such
/// type at the instance.
pub(super) type Extent<'a> = &'a dyn Fn(Type) -> Option<i64>;

/// A value of `ty`. Numbers lie within `spread` of 0, which is small so that they often meet.
pub(super) fn draw(ty: Type, extent: Extent, spread: i64, rng: &mut Rng) -> Option<Value> {
    let count = rng.usize(0..4);
    let several = |ty, count, rng: &mut Rng| -> Option<Vec<Value>> {
        (0..count).map(|_| draw(ty, extent, spread, rng)).collect()
    };
    Some(match ty.shape() {
        Shape::Bool => Bool(rng.bool()),
        Shape::Nat => whole(rng.i64(0..=spread)),
        Shape::Int => whole(rng.i64(-spread..=spread)),
        Shape::Real => Num(Rational::new(rng.i64(-2 * spread..=2 * spread).into(), rng.i64(2..4).into())),
        Shape::Bits(_) => Seq((0..extent(ty)?).map(|_| Bool(rng.bool())).collect()),
        Shape::Tuple(parts) => Seq(parts.iter().map(|ty| draw(*ty, extent, spread, rng)).collect::<Option<_>>()?),
        Shape::Option(inner) => Seq(several(*inner, count % 2, rng)?),
        Shape::List(inner) => Seq(several(*inner, count, rng)?),
        Shape::Set(inner) => Set(several(*inner, count, rng)?.into_iter().collect()),
        Shape::Map(k, v) => Map(several(*k, count, rng)?.into_iter().zip(several(*v, count, rng)?).collect()),
        _ => whole(rng.i64(0..extent(ty)?)),
    })
}

/// Every value of a small finite type.
pub(super) fn all(ty: Type, extent: Extent) -> Option<Vec<Value>> {
    let product = |factors: Vec<Vec<Value>>| {
        factors.into_iter().try_fold(vec![Vec::new()], |rows: Vec<Vec<Value>>, factor| {
            let longer =
                rows.iter().flat_map(|row| factor.iter().map(|x| [&row[..], std::slice::from_ref(x)].concat()));
            (rows.len() * factor.len() <= LISTED).then(|| longer.collect())
        })
    };
    let tables = |keys: Type, values: Type| {
        let (keys, options) = (all(keys, extent)?, all(Type::new(Shape::Option(values)), extent)?);
        let table = |row: Vec<Value>| -> BTreeMap<Value, Value> {
            keys.iter().zip(row).filter_map(|(key, entry)| Some((key.clone(), entry.items().pop()?))).collect()
        };
        Some(product(vec![options; keys.len()])?.into_iter().map(table).collect::<Vec<_>>())
    };
    Some(match ty.shape() {
        Shape::Bool => vec![Bool(false), Bool(true)],
        Shape::Bits(_) => {
            product(vec![all(Type::bool(), extent)?; extent(ty)? as usize])?.into_iter().map(Seq).collect()
        }
        Shape::Tuple(parts) => {
            product(parts.iter().map(|ty| all(*ty, extent)).collect::<Option<_>>()?)?.into_iter().map(Seq).collect()
        }
        Shape::Option(inner) => all(*inner, extent)?.into_iter().map(|x| Seq(vec![x])).chain([Seq(vec![])]).collect(),
        Shape::Set(key) => tables(*key, Type::unit())?.into_iter().map(|m| Set(m.into_keys().collect())).collect(),
        Shape::Map(key, value) => tables(*key, *value)?.into_iter().map(Map).collect(),
        _ => (0..extent(ty)?).map(whole).collect(),
    })
}
