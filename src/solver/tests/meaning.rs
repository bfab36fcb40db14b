//! The meaning of terms at a small instance, written from `Op`'s documentation and sharing no code with the solver.

use crate::model::{Carrier, Kind, Op, Rational, Shape, Term, Type};
use fastrand::Rng;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    Bool(bool),
    /// Also a residue, a group element's logarithm, or a value of an abstract type.
    Num(Rational),
    /// A bit string, tuple, option or list.
    Seq(Vec<Value>),
    Set(BTreeSet<Value>),
    Map(BTreeMap<Value, Value>),
}
use Value::{Bool, Map, Num, Seq, Set};

fn whole(n: i64) -> Value {
    Num(Rational::from_integer(n.into()))
}

impl Value {
    fn num(&self) -> Rational {
        if let Num(n) = self { n.clone() } else { panic!("{self:?} is no number") }
    }

    /// `None` if it is too large to count up to.
    fn small(&self) -> Option<i64> {
        assert!(self.num().is_integer(), "{self:?} is not whole");
        self.num().to_i64().filter(|n| n.abs() <= 40)
    }

    fn items(&self) -> Vec<Value> {
        match self {
            Seq(items) => items.clone(),
            Set(items) => items.iter().cloned().collect(),
            Map(entries) => entries.values().cloned().collect(),
            _ => Vec::new(),
        }
    }

    fn entries(&self) -> BTreeMap<Value, Value> {
        if let Map(entries) = self { entries.clone() } else { (0..).map(whole).zip(self.items()).collect() }
    }
}

/// Everything that a formula leaves open is drawn from `seed`.
#[derive(Clone)]
pub struct Instance {
    seed: u64,
    /// The seed of the program variables without a side, which a game replaces for its event.
    memory: u64,
    bound: Vec<(Term, Value)>,
}

fn rng(key: impl Hash) -> Rng {
    let mut hasher = DefaultHasher::new();
    key.hash(&mut hasher);
    Rng::with_seed(hasher.finish())
}

impl Instance {
    pub fn new(seed: u64) -> Instance {
        Instance { seed, memory: seed, bound: Vec::new() }
    }

    pub fn holds(&self, term: Term) -> Option<bool> {
        Some(self.value(term)? == Bool(true))
    }

    /// The length of a bit string, or the number of values of a type that is held as a number.
    fn extent(&self, ty: Type) -> Option<i64> {
        match ty.shape() {
            Shape::Bits(n) | Shape::Zmod(n) => self.value(*n)?.small(),
            Shape::Abstract(name, Carrier::Prime) => rng((self.seed, name)).choice([2, 3, 5]),
            Shape::Abstract(name, _) => rng((self.seed, name)).choice([1, 2, 4]),
            _ => None,
        }
    }

    fn draw(&self, ty: Type, rng: &mut Rng) -> Option<Value> {
        let count = rng.usize(0..4);
        let several = |ty, count, rng: &mut Rng| (0..count).map(|_| self.draw(ty, rng)).collect::<Option<Vec<_>>>();
        Some(match ty.shape() {
            Shape::Bool => Bool(rng.bool()),
            Shape::Nat => whole(rng.i64(0..3)),
            Shape::Int => whole(rng.i64(-2..3)),
            Shape::Real => Num(Rational::new(rng.i64(-3..4).into(), 2.into())),
            Shape::Bits(_) => Seq((0..self.extent(ty)?).map(|_| Bool(rng.bool())).collect()),
            Shape::Tuple(parts) => Seq(parts.iter().map(|ty| self.draw(*ty, rng)).collect::<Option<_>>()?),
            Shape::Option(inner) => Seq(several(*inner, count % 2, rng)?),
            Shape::List(inner) => Seq(several(*inner, count, rng)?),
            Shape::Set(inner) => Set(several(*inner, count, rng)?.into_iter().collect()),
            Shape::Map(k, v) => Map(several(*k, count, rng)?.into_iter().zip(several(*v, count, rng)?).collect()),
            _ => whole(rng.i64(0..self.extent(ty)?)),
        })
    }

    fn unknown(&self, ty: Type) -> Option<Value> {
        let concrete = ty.map_sizes(&mut |size| self.value(size).map_or(size, |size| Term::number(size.num())));
        self.draw(ty, &mut rng((self.seed, concrete)))
    }

    /// Every value of a finite type.
    fn all(&self, ty: Type) -> Option<Vec<Value>> {
        let product = |factors: Vec<Vec<Value>>| {
            factors.into_iter().try_fold(vec![Vec::new()], |rows: Vec<Vec<Value>>, factor| {
                let longer =
                    rows.iter().flat_map(|row| factor.iter().map(|x| [&row[..], std::slice::from_ref(x)].concat()));
                (rows.len() * factor.len() <= 100).then(|| longer.collect())
            })
        };
        let partial = |keys: Type, values: Type| {
            let (keys, options) = (self.all(keys)?, self.all(Type::new(Shape::Option(values)))?);
            let table =
                |row: Vec<Value>| keys.iter().zip(row).flat_map(|(k, v)| Some((k.clone(), v.items().pop()?))).collect();
            Some(product(vec![options; keys.len()])?.into_iter().map(table).collect::<Vec<BTreeMap<_, _>>>())
        };
        Some(match ty.shape() {
            Shape::Bool => vec![Bool(false), Bool(true)],
            Shape::Bits(_) => {
                product(vec![self.all(Type::bool())?; self.extent(ty)? as usize])?.into_iter().map(Seq).collect()
            }
            Shape::Tuple(parts) => {
                product(parts.iter().map(|ty| self.all(*ty)).collect::<Option<_>>()?)?.into_iter().map(Seq).collect()
            }
            Shape::Option(inner) => self.all(*inner)?.into_iter().map(|x| Seq(vec![x])).chain([Seq(vec![])]).collect(),
            Shape::Set(key) => partial(*key, Type::unit())?.into_iter().map(|m| Set(m.into_keys().collect())).collect(),
            Shape::Map(key, value) => partial(*key, *value)?.into_iter().map(Map).collect(),
            _ => (0..self.extent(ty)?).map(whole).collect(),
        })
    }

    fn has_type(&self, value: &Value, ty: Type) -> bool {
        match (value, ty.shape()) {
            (Bool(_), Shape::Bool) | (Num(_), Shape::Real) => true,
            (Num(n), Shape::Int) => n.is_integer(),
            (Num(n), _) => n.is_integer() && !n.is_negative() && self.extent(ty).is_none_or(|q| *value < whole(q)),
            (Seq(bits), Shape::Bits(_)) => self.extent(ty).is_none_or(|n| n == bits.len() as i64),
            (Seq(items), Shape::Tuple(parts)) => items.iter().zip(parts).all(|(x, ty)| self.has_type(x, *ty)),
            (Map(entries), _) => {
                entries.iter().all(|(k, v)| self.has_type(k, ty.element()) && self.has_type(v, ty.entry()))
            }
            _ => value.items().iter().all(|item| self.has_type(item, ty.element())),
        }
    }

    fn with(&self, var: Term, value: Value) -> Instance {
        Instance { bound: [&self.bound[..], &[(var, value)]].concat(), ..*self }
    }

    /// The values to try for a quantifier. One over numbers must be guarded, by a small range or by a collection.
    fn candidates(&self, var: Term, body: Term) -> Option<Vec<Value>> {
        if var.ty().is_finite() {
            return self.all(var.ty());
        }
        var.ty().is_number().then_some(())?;
        let mut found: BTreeSet<Value> = (-4..5).map(whole).collect();
        let closed = |part: Term| part.avoids(|other| other == var || !body.mentions(other));
        for part in body.find(|part| matches!(part.ty().shape(), Shape::Set(_) | Shape::Map(..) | Shape::List(_))) {
            if closed(part) {
                found.extend(self.value(part)?.entries().into_iter().flat_map(|(key, value)| [key, value]));
            }
        }
        Some(found.into_iter().filter(|value| matches!(value, Num(_)) && self.has_type(value, var.ty())).collect())
    }

    /// A game is a uniform choice among three memories.
    fn probability(&self, game: Term, event: Term) -> Option<Rational> {
        let args = game.args().iter().map(|arg| self.value(*arg)).collect::<Option<Vec<_>>>()?;
        let bound: Vec<_> =
            self.bound.iter().filter(|(var, _)| !var.is_state() || var.side().is_some()).cloned().collect();
        let run = |i| Instance { memory: rng((self.seed, &args, i)).u64(..), bound: bound.clone(), ..*self };
        let hits = (0..3).map(|i| run(i).holds(event).map(i64::from)).sum::<Option<i64>>()?;
        Some(Rational::new(hits.into(), 3.into()))
    }

    /// `None` if something is too large. It panics if a subterm's value is not of its type.
    pub fn value(&self, term: Term) -> Option<Value> {
        let value = self.unchecked(term)?;
        assert!(self.has_type(&value, term.ty()), "`{term}` is {value:?}, which is no `{}`", term.ty());
        Some(value)
    }

    fn unchecked(&self, term: Term) -> Option<Value> {
        let values = |args: &[Term]| args.iter().map(|arg| self.value(*arg)).collect::<Option<Vec<_>>>();
        let wins = |game: &Term| self.probability(*game, Term::res("main", Type::bool()));
        Some(match term.view() {
            (Op::Var(var), _) => match self.bound.iter().rfind(|(bound, _)| *bound == term) {
                Some((_, value)) => value.clone(),
                None => {
                    let fixed = var.side.is_some() || matches!(var.kind, Kind::Param | Kind::Logical);
                    self.draw(term.ty(), &mut rng((if fixed { self.seed } else { self.memory }, term)))?
                }
            },
            (Op::Apply, [f, args @ ..]) => self.draw(term.ty(), &mut rng((self.seed, f, values(args)?)))?,
            (op @ (Op::Forall | Op::Exists), [var, body]) => {
                let each = self.candidates(*var, *body)?.into_iter().map(|x| self.with(*var, x).holds(*body));
                Bool(each.collect::<Option<Vec<_>>>()?.contains(&(op == Op::Exists)) == (op == Op::Exists))
            }
            (Op::Sum, [var, body, set]) => {
                let each = self.value(*set)?.items().into_iter().map(|x| Some(self.with(*var, x).value(*body)?.num()));
                Num(each.sum::<Option<Rational>>()?)
            }
            (Op::Chance(proc), [var, body, args @ ..]) => {
                let mut rng = rng((self.seed, proc, values(args)?));
                let each = (0..3).map(|_| self.with(*var, self.draw(var.ty(), &mut rng)?).holds(*body).map(i64::from));
                Num(Rational::new(each.sum::<Option<i64>>()?.into(), 3.into()))
            }
            (Op::Pr, [game, event]) => Num(self.probability(*game, *event)?),
            (Op::Adv, [g, h]) => Num((wins(g)? - wins(h)?).abs()),
            (Op::Bias, [game]) => Num((wins(game)? - Rational::new(1.into(), 2.into())).abs()),
            (_, args) => self.operation(term, &values(args)?)?,
        })
    }

    fn operation(&self, term: Term, args: &[Value]) -> Option<Value> {
        let ty = term.ty();
        let or_unknown = |value: Option<Value>| value.or_else(|| self.unknown(ty));
        let filtered = |keep: &dyn Fn(&Value) -> bool| Set(args[0].items().into_iter().filter(keep).collect());
        let is_set = matches!(ty.shape(), Shape::Set(_));
        Some(match (term.op(), args) {
            (Op::Bool(truth), _) => Bool(truth),
            (Op::Unknown, _) => self.unknown(ty)?,
            (Op::Label(_), [x]) => x.clone(),
            (Op::Not, [Bool(a)]) => Bool(!a),
            (Op::And, _) => Bool(!args.contains(&Bool(false))),
            (Op::Or, _) => Bool(args.contains(&Bool(true))),
            (Op::Implies, [Bool(a), Bool(b)]) => Bool(!a || *b),
            (Op::Ite, [Bool(guard), a, b]) => if *guard { a } else { b }.clone(),
            (Op::Eq, [a, b]) => Bool(a == b),
            (Op::Le, [a, b]) => Bool(a.num() <= b.num()),
            (Op::Lt, [a, b]) => Bool(a.num() < b.num()),
            (Op::Ind, [Bool(a)]) => whole((*a).into()),
            (op @ (Op::Zeros | Op::Ones), _) => Seq(vec![Bool(op == Op::Ones); self.extent(ty)? as usize]),
            (Op::Xor, _) => {
                let odd = |i: usize| args.iter().filter(|x| x.items()[i] == Bool(true)).count() % 2 == 1;
                Seq((0..args[0].items().len()).map(|i| Bool(odd(i))).collect())
            }
            (Op::Concat, _) => Seq(args.iter().flat_map(Value::items).collect()),
            (Op::Slice, [x, from, to]) => {
                let outside = matches!(ty.shape(), Shape::Bits(_)).then_some(Bool(false));
                Seq((from.small()?..to.small()?)
                    .filter_map(|i| x.entries().remove(&whole(i)).or(outside.clone()))
                    .collect())
            }
            (Op::Empty, _) if matches!(ty.shape(), Shape::Map(..)) => Map(BTreeMap::new()),
            (Op::Empty | Op::Single, _) if is_set => Set(args.iter().cloned().collect()),
            (Op::Tuple | Op::None | Op::Some | Op::Empty | Op::Single, _) => Seq(args.to_vec()),
            (Op::Proj(i), [x]) => x.items()[i].clone(),
            (Op::Unwrap, [x]) => or_unknown(x.items().pop())?,
            (Op::Univ, _) => Set(self.all(ty.element())?.into_iter().collect()),
            (Op::Range, [from, to]) => Set((from.small()?..to.small()?).map(whole).collect()),
            (Op::Union | Op::Image, _) => Set(args.iter().flat_map(Value::items).collect()),
            (Op::Inter, _) => filtered(&|x| args.iter().all(|set| set.items().contains(x))),
            (Op::Diff, [_, b]) => filtered(&|x| !b.items().contains(x)),
            (Op::In, [x, set]) => Bool(set.items().contains(x)),
            (Op::Card, [x]) => whole(x.items().len() as i64),
            (Op::Dom, [x]) => Set(x.entries().into_keys().collect()),
            (Op::Get, [x, key]) => or_unknown(x.entries().remove(key))?,
            (Op::Store, [Map(entries), key, value]) => {
                Map(entries.clone().into_iter().chain([(key.clone(), value.clone())]).collect())
            }
            (Op::Store, [list, key, value]) => {
                Seq(list.entries().into_iter().map(|(i, old)| if i == *key { value.clone() } else { old }).collect())
            }
            _ => {
                let n = number(term, &args.iter().map(Value::num).collect::<Vec<_>>())?;
                Num(if ty.is_number() { n } else { n.to_integer().mod_floor(&self.extent(ty)?.into()).into() })
            }
        })
    }
}

/// Arithmetic, before any reduction to a residue.
fn number(term: Term, args: &[Rational]) -> Option<Rational> {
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
        (Op::ToNat, [a]) => a.clone().max(Rational::zero()),
        (Op::ToZmod | Op::FromZmod | Op::Log, [a]) => a.clone(),
        _ => panic!("`{term}` is ill-typed"),
    })
}
