//! The meaning of terms at an instance, written from the documentation of `Op`.
//!
//! `None` means that a value is not known: a type does not exist or is too large, or a quantifier ranges over more
//! than was tried. A value that is given is exact.

use super::instance::{Instance, all, draw, rng};
use super::value::Value::{self, Beyond, Bool, Map, Num, Seq, Set};
use super::value::{far_operation, whole};
use crate::model::{Op, Rational, Shape, Term, Type};
use num_integer::Integer;
use num_traits::{Signed, Zero};
use std::collections::BTreeMap;
use std::hash::Hash;

const FUEL: usize = 20_000;
/// A quantifier over whole numbers tries those within this of 0, and one over another large type so many values.
const WINDOW: i64 = 5;
/// A game or a procedure is a uniform choice among so many outcomes.
const OUTCOMES: i64 = 3;
/// No number with more bits than this is computed.
const BITS: u64 = 4096;

/// A place inside a term.
#[derive(Clone)]
struct Scope<'a> {
    instance: &'a Instance,
    bound: Vec<(Term, Value)>,
    /// Inside an event: the seed of its game's variables.
    memory: Option<u64>,
}

impl Instance {
    pub fn value(&self, term: Term) -> Option<Value> {
        self.fuel.set(FUEL);
        Scope { instance: self, bound: Vec::new(), memory: None }.value(term)
    }

    pub fn holds(&self, condition: Term) -> Option<bool> {
        self.value(condition)?.truth()
    }
}

/// Whether any of `truths` is `wanted`, which one of them can settle even if others are not known.
fn any(wanted: bool, truths: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let mut found = Some(false);
    for truth in truths {
        match truth {
            Some(truth) if truth == wanted => return Some(true),
            Some(_) => {}
            None => found = None,
        }
    }
    found
}

impl Scope<'_> {
    fn holds(&self, condition: Term) -> Option<bool> {
        self.value(condition)?.truth()
    }

    fn extent(&self, ty: Type) -> Option<i64> {
        match ty.shape() {
            Shape::Bits(length) => self.value(*length)?.small().filter(|length| *length >= 0),
            Shape::Zmod(modulus) => self.value(*modulus)?.small().filter(|modulus| *modulus >= 1),
            Shape::Abstract(name, carrier) => Some(self.instance.order(name, *carrier)),
            _ => None,
        }
    }

    fn exists(&self, ty: Type) -> bool {
        match ty.shape() {
            Shape::Bits(_) | Shape::Zmod(_) => self.extent(ty).is_some(),
            _ => ty.parts().into_iter().all(|part| self.exists(part)),
        }
    }

    /// The value of `ty` that this instance has for `key`, which is drawn from a wider range each time it is redrawn.
    fn draw(&self, ty: Type, key: impl Hash, redrawn: u32) -> Option<Value> {
        let spread = 1 + i64::from(!self.instance.seed.is_multiple_of(3)) + i64::from(redrawn / 2);
        draw(ty, &|ty| self.extent(ty), spread, &mut rng((self.instance.seed, key, redrawn)))
    }

    fn symbol(&self, var: Term, ty: Type, args: &[Value]) -> Option<Value> {
        self.draw(ty, (var, args), self.instance.redrawn.get(&var).copied().unwrap_or(0))
    }

    /// Types that are equal at this instance share their constant.
    fn unknown(&self, ty: Type) -> Option<Value> {
        let concrete = ty.map_sizes(&mut |size| self.value(size).and_then(|n| n.small()).map_or(size, Term::int));
        self.draw(ty, concrete, 0)
    }

    fn with(&self, var: Term, value: Value) -> Scope<'_> {
        Scope { bound: [&self.bound[..], &[(var, value)]].concat(), ..*self }
    }

    fn value(&self, term: Term) -> Option<Value> {
        let is_local = |var: Term| {
            (self.memory.is_some() && var.is_unsided()) || self.bound.iter().any(|(bound, _)| *bound == var)
        };
        let is_closed = term.avoids(is_local);
        if let Some(known) = self.instance.known.borrow().get(&term).filter(|_| is_closed) {
            return known.clone();
        }
        self.instance.fuel.set(self.instance.fuel.get().checked_sub(1)?);
        let value = if self.exists(term.ty()) { self.compute(term) } else { None };
        if is_closed && self.instance.fuel.get() > 0 {
            self.instance.known.borrow_mut().insert(term, value.clone());
        }
        value
    }

    fn values(&self, terms: &[Term]) -> Option<Vec<Value>> {
        terms.iter().map(|term| self.value(*term)).collect()
    }

    fn variable(&self, var: Term) -> Option<Value> {
        if let Some((_, value)) = self.bound.iter().rfind(|(bound, _)| *bound == var) {
            return Some(value.clone());
        }
        match (self.memory.filter(|_| var.is_unsided()), self.instance.definitions.get(&var)) {
            (Some(memory), _) => self.draw(var.ty(), (var, memory), 0),
            (_, Some(value)) => Scope { instance: self.instance, bound: Vec::new(), memory: None }.value(*value),
            _ => self.symbol(var, var.ty(), &[]),
        }
    }

    /// Whether `body` is `wanted` for some value of `var`.
    fn some_value_makes(&self, wanted: bool, var: Term, body: Term) -> Option<bool> {
        let ty = var.ty();
        let far = |upwards: bool| {
            let from = Rational::from_integer((WINDOW + 1).into());
            Beyond { from: if upwards { from } else { -from }, upwards }
        };
        let (candidates, complete) = match ty.shape() {
            Shape::Nat => ((0..=WINDOW).map(whole).chain([far(true)]).collect(), true),
            Shape::Int => ((-WINDOW..=WINDOW).map(whole).chain([far(true), far(false)]).collect(), true),
            _ => match all(ty, &|ty| self.extent(ty)) {
                Some(values) => (values, true),
                None => ((0..WINDOW).filter_map(|n| self.draw(ty, n, 0)).collect(), false),
            },
        };
        let truths = candidates.into_iter().map(|value| self.with(var, value).holds(body));
        any(wanted, truths).filter(|found| *found || complete)
    }

    fn probability(&self, game: Term, event: Term) -> Option<Rational> {
        let game = self.value(game)?;
        let bound: Vec<(Term, Value)> = self.bound.iter().filter(|(var, _)| !var.is_unsided()).cloned().collect();
        let run = |n: i64| Scope { memory: Some(rng((&game, n)).u64(..)), bound: bound.clone(), ..*self };
        let hits = (0..OUTCOMES).map(|n| run(n).holds(event).map(i64::from)).sum::<Option<i64>>()?;
        Some(Rational::new(hits.into(), OUTCOMES.into()))
    }

    /// The arguments of an operator that cannot work on a [`Value::Beyond`].
    fn exact(&self, terms: &[Term]) -> Option<Vec<Value>> {
        self.values(terms).filter(|values| !values.iter().any(|value| matches!(value, Beyond { .. })))
    }

    fn compute(&self, term: Term) -> Option<Value> {
        let wins = |game: &Term| self.probability(*game, Term::res("main", Type::bool()));
        Some(match term.view() {
            (Op::Var(_), _) => self.variable(term)?,
            (Op::Label(_), [inner]) => self.value(*inner)?,
            (Op::Not, [inner]) => Bool(!self.holds(*inner)?),
            (Op::And, parts) => Bool(!any(false, parts.iter().map(|part| self.holds(*part)))?),
            (Op::Or, parts) => Bool(any(true, parts.iter().map(|part| self.holds(*part)))?),
            (Op::Implies, [a, b]) => Bool(any(true, [!*a, *b].into_iter().map(|part| self.holds(part)))?),
            (Op::Ite, [guard, then, otherwise]) => self.value(if self.holds(*guard)? { *then } else { *otherwise })?,
            (Op::Apply, [function, args @ ..]) => self.symbol(*function, term.ty(), &self.exact(args)?)?,
            (Op::Forall, [var, body]) => Bool(!self.some_value_makes(false, *var, *body)?),
            (Op::Exists, [var, body]) => Bool(self.some_value_makes(true, *var, *body)?),
            (Op::Sum, [var, body, set]) => {
                let each = |item: Value| self.with(*var, item).value(*body)?.num().cloned();
                Num(self.value(*set)?.items().into_iter().map(each).sum::<Option<Rational>>()?)
            }
            (Op::Chance(proc), [var, body, args @ ..]) => {
                let args = self.exact(args)?;
                let hit = |n: i64| self.with(*var, self.draw(var.ty(), (proc, &args, n), 0)?).holds(*body);
                let hits = (0..OUTCOMES).map(|n| hit(n).map(i64::from)).sum::<Option<i64>>()?;
                Num(Rational::new(hits.into(), OUTCOMES.into()))
            }
            (Op::Game(game), args) => Seq([vec![whole(rng(game).i64(..))], self.exact(args)?].concat()),
            (Op::Pr, [game, event]) => Num(self.probability(*game, *event)?),
            (Op::Adv, [g, h]) => Num((wins(g)? - wins(h)?).abs()),
            (Op::Bias, [game]) => Num((wins(game)? - Rational::new(1.into(), 2.into())).abs()),
            (op, args) => match &self.values(args)?[..] {
                [table, key] if op == Op::Get && key.is_past(table.entries().keys()) => self.unknown(term.ty())?,
                args if args.iter().any(|arg| matches!(arg, Beyond { .. })) => far_operation(op, args)?,
                args => self.operation(term, args)?,
            },
        })
    }

    fn operation(&self, term: Term, args: &[Value]) -> Option<Value> {
        let ty = term.ty();
        let or_unknown = |value: Option<Value>| value.or_else(|| self.unknown(ty));
        let filtered =
            |keep: &dyn Fn(&Value) -> bool| Some(Set(args.first()?.items().into_iter().filter(keep).collect()));
        Some(match (term.op(), args) {
            (Op::Bool(truth), _) => Bool(truth),
            (Op::Unknown, _) => self.unknown(ty)?,
            (Op::Eq, [a, b]) => Bool(a == b),
            (Op::Le, [a, b]) => Bool(a.num()? <= b.num()?),
            (Op::Lt, [a, b]) => Bool(a.num()? < b.num()?),
            (Op::Ind, [Bool(a)]) => whole((*a).into()),
            (op @ (Op::Zeros | Op::Ones), _) => Seq(vec![Bool(op == Op::Ones); self.extent(ty)? as usize]),
            (Op::Xor, _) => {
                let ones = |at: usize| args.iter().filter(|bits| bits.items().get(at) == Some(&Bool(true))).count();
                Seq((0..self.extent(ty)? as usize).map(|at| Bool(ones(at) % 2 == 1)).collect())
            }
            (Op::Concat, _) => Seq(args.iter().flat_map(Value::items).collect()),
            (Op::Slice, [x, from, to]) => {
                let (entries, outside) = (x.entries(), matches!(ty.shape(), Shape::Bits(_)).then_some(Bool(false)));
                let at = |position: i64| entries.get(&whole(position)).or(outside.as_ref()).cloned();
                Seq((from.small()?..to.small()?).filter_map(at).collect())
            }
            (Op::Empty, _) if matches!(ty.shape(), Shape::Map(..)) => Map(BTreeMap::new()),
            (Op::Empty | Op::Single, _) if matches!(ty.shape(), Shape::Set(_)) => Set(args.iter().cloned().collect()),
            (Op::Tuple | Op::None | Op::Some | Op::Empty | Op::Single | Op::With, _) => Seq(args.to_vec()),
            (Op::Proj(at), [x]) => x.items().get(at)?.clone(),
            (Op::Unwrap, [x]) => or_unknown(x.items().pop())?,
            (Op::Univ, _) => Set(all(ty.element(), &|ty| self.extent(ty))?.into_iter().collect()),
            (Op::Range, [from, to]) => Set((from.small()?..to.small()?).map(whole).collect()),
            (Op::Union | Op::Image, _) => Set(args.iter().flat_map(Value::items).collect()),
            (Op::Inter, _) => filtered(&|x| args.iter().all(|set| set.items().contains(x)))?,
            (Op::Diff, [_, b]) => filtered(&|x| !b.items().contains(x))?,
            (Op::In, [x, set]) => Bool(set.items().contains(x)),
            (Op::Card, [x]) => whole(x.items().len() as i64),
            (Op::Dom, [x]) => Set(x.entries().into_keys().collect()),
            (Op::Get, [x, key]) => or_unknown(x.entries().remove(key))?,
            (Op::Store, [Map(entries), key, value]) => {
                Map(entries.clone().into_iter().chain([(key.clone(), value.clone())]).collect())
            }
            (Op::Store, [list, key, value]) => {
                Seq(list.entries().into_iter().map(|(at, old)| if at == *key { value.clone() } else { old }).collect())
            }
            _ => {
                let n = number(term, &args.iter().map(|arg| arg.num().cloned()).collect::<Option<Vec<_>>>()?)?;
                Num(if ty.is_number() { n } else { n.to_integer().mod_floor(&self.extent(ty)?.into()).into() })
            }
        })
    }
}

/// Arithmetic, before any reduction to a residue. A group element is its logarithm.
fn number(term: Term, args: &[Rational]) -> Option<Rational> {
    if args.iter().any(|arg| arg.numer().bits() + arg.denom().bits() > BITS) {
        return None;
    }
    let group = term.ty().is_group();
    let inverse = |x: Rational| if x.is_zero() { x } else { x.recip() };
    Some(match (term.op(), args) {
        (Op::Num(n), _) => n.get().clone(),
        (Op::One, _) => Rational::zero(),
        (Op::Gen, _) => Rational::from_integer(1.into()),
        (Op::Mul, _) if !group => args.iter().product(),
        (Op::Div, [a, b]) if !group => a * inverse(b.clone()),
        (Op::Pow, [a, b]) if !group => {
            let power = a.pow(Num(b.clone()).small()?.abs() as i32);
            if b.is_negative() { inverse(power) } else { power }
        }
        (Op::Add | Op::Mul, _) => args.iter().sum(),
        (Op::Sub | Op::Div, [a, b]) => a - b,
        (Op::Pow, [a, b]) => a * b,
        (Op::Neg, [a]) => -a,
        (Op::Mod, [a, b]) => a - b.abs() * (a * inverse(b.abs())).floor(),
        (Op::Min, [a, b]) => a.min(b).clone(),
        (Op::Max, [a, b]) => a.max(b).clone(),
        (Op::Abs, [a]) => a.abs(),
        (Op::Floor, [a]) => a.floor(),
        (Op::ToNat, [a]) => a.clone().max(Rational::zero()),
        (Op::ToZmod | Op::FromZmod | Op::Log, [a]) => a.clone(),
        _ => return None,
    })
}
