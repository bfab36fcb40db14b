//! The values of terms at an instance.

use crate::model::{Op, Rational};
use num_traits::{Signed, ToPrimitive, Zero};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

/// No length, range or exponent beyond this is evaluated.
const LARGEST: i64 = 40;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    Bool(bool),
    /// Also a residue, a group element's logarithm, or a value of an abstract type.
    Num(Rational),
    /// A bit string, tuple, option or list; for a game, its name and arguments.
    Seq(Vec<Value>),
    Set(BTreeSet<Value>),
    Map(BTreeMap<Value, Value>),
    /// Any number from this one upwards, or downwards. It decides a quantifier on the numbers that are not tried.
    Beyond {
        from: Rational,
        upwards: bool,
    },
}
use Value::{Beyond, Bool, Map, Num, Seq, Set};

pub fn whole(n: i64) -> Value {
    Num(Rational::from_integer(n.into()))
}

impl Value {
    pub fn num(&self) -> Option<&Rational> {
        if let Num(n) = self { Some(n) } else { None }
    }

    pub fn truth(&self) -> Option<bool> {
        if let Bool(truth) = self { Some(*truth) } else { None }
    }

    /// A whole number that is small enough to count up to.
    pub fn small(&self) -> Option<i64> {
        self.num().filter(|n| n.is_integer())?.to_i64().filter(|n| n.abs() <= LARGEST)
    }

    pub fn items(&self) -> Vec<Value> {
        match self {
            Seq(items) => items.clone(),
            Set(items) => items.iter().cloned().collect(),
            Map(entries) => entries.values().cloned().collect(),
            _ => Vec::new(),
        }
    }

    pub fn entries(&self) -> BTreeMap<Value, Value> {
        if let Map(entries) = self { entries.clone() } else { (0..).map(whole).zip(self.items()).collect() }
    }

    /// Whether this is a [`Value::Beyond`] whose numbers all lie strictly past each of `others`.
    pub fn is_past<'a>(&self, others: impl IntoIterator<Item = &'a Value>) -> bool {
        let Beyond { from, upwards } = self else { return false };
        others.into_iter().all(|other| other.num().is_some_and(|n| if *upwards { n < from } else { from < n }))
    }
}

/// An operation on numbers of which one is a [`Value::Beyond`], where all that it stands for agree on the answer.
pub fn far_operation(op: Op, args: &[Value]) -> Option<Value> {
    let at = args.iter().position(|arg| matches!(arg, Beyond { .. }))?;
    let far @ Beyond { from, upwards } = &args[at] else { return None };
    let others = || args.iter().enumerate().filter(move |(i, _)| *i != at).map(|(_, arg)| arg);
    let numbers = || others().map(Value::num).collect::<Option<Vec<&Rational>>>();
    let scaled = |by: Rational, shift: Rational| match by.is_zero() {
        true => Num(shift),
        false => Beyond { upwards: *upwards == by.is_positive(), from: from * by + shift },
    };
    let one = Rational::from_integer(1.into());
    Some(match (op, args) {
        (Op::Add, _) => scaled(one, numbers()?.into_iter().sum()),
        (Op::Mul, _) => scaled(numbers()?.into_iter().product(), Rational::zero()),
        (Op::Neg, _) => scaled(-one, Rational::zero()),
        (Op::Sub, [_, b]) if at == 0 => scaled(one, -b.num()?.clone()),
        (Op::Sub, [a, _]) => scaled(-one, a.num()?.clone()),
        (Op::ToNat, _) if far.is_past([&whole(0)]) && *upwards => far.clone(),
        (Op::ToNat, _) if far.is_past([&whole(0)]) => whole(0),
        (Op::Eq, _) if far.is_past(others()) => Bool(false),
        (Op::Le | Op::Lt, _) if far.is_past(others()) => Bool(*upwards == (at == 1)),
        (Op::In, [_, set]) if far.is_past(&set.items()) => Bool(false),
        _ => return None,
    })
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let listed = |items: Vec<String>| items.join(", ");
        match self {
            Bool(truth) => write!(f, "{truth}"),
            Num(n) | Beyond { from: n, .. } => write!(f, "{n}"),
            Seq(items) => write!(f, "[{}]", listed(items.iter().map(Value::to_string).collect())),
            Set(items) => write!(f, "{{{}}}", listed(items.iter().map(Value::to_string).collect())),
            Map(entries) => write!(f, "{{{}}}", listed(entries.iter().map(|(k, v)| format!("{k}: {v}")).collect())),
        }
    }
}
