//! Concrete values. They carry no type: bit strings, residues, exponents of a generator and the elements of an abstract
//! type are all numbers.

use super::num::Num;
use super::world::{Res, Stop};
use std::rc::Rc;

/// How many sorts can be symmetric at once.
pub const SYMMETRIC: usize = 8;

/// A number of atoms for each symmetric sort.
pub type Counts = [u16; SYMMETRIC];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Standing {
    /// The sort's unknown constant.
    Fixed,
    /// Known to the adversary, and numbered in the order in which it met them.
    Seen,
    /// In the game's memory only. The hidden atoms stand for distinct, uniformly random elements that are not seen.
    Hidden,
}

/// An element of a symmetric sort, of which only its equality with others matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Atom {
    pub sort: usize,
    pub standing: Standing,
    pub id: u16,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Value {
    /// A variable that is unassigned, or never read again.
    Unset,
    Bool(bool),
    Num(Num),
    /// Sorts above every number.
    Inf,
    Atom(Atom),
    /// A tuple, a list, or an option as a list of at most one value.
    Seq(Rc<[Value]>),
    /// Sorted.
    Set(Rc<[Value]>),
    /// Sorted by key.
    Map(Rc<[(Value, Value)]>),
}

impl Value {
    pub fn count(n: usize) -> Value {
        Value::Num(Num::count(n))
    }

    pub fn seq(items: impl IntoIterator<Item = Value>) -> Value {
        Value::Seq(items.into_iter().collect())
    }

    pub fn set(items: impl IntoIterator<Item = Value>) -> Value {
        let mut items: Vec<Value> = items.into_iter().collect();
        items.sort();
        items.dedup();
        Value::Set(items.into())
    }

    pub fn map(entries: impl IntoIterator<Item = (Value, Value)>) -> Value {
        let mut entries: Vec<(Value, Value)> = entries.into_iter().collect();
        entries.sort();
        entries.dedup_by(|a, b| a.0 == b.0);
        Value::Map(entries.into())
    }

    pub fn is_true(&self) -> bool {
        matches!(self, Value::Bool(true))
    }

    pub fn num(self) -> Res<Num> {
        match self {
            Value::Num(num) => Ok(num),
            Value::Atom(atom) => Err(Stop::Asymmetric(atom.sort)),
            _ => Err(Stop::unsupported("`inf` stands where a finite number is needed")),
        }
    }

    /// The value of a counter or a return address.
    pub fn index(&self) -> usize {
        if let Value::Num(num) = self { num.index().unwrap_or(0) } else { 0 }
    }

    pub fn items(&self) -> &[Value] {
        match self {
            Value::Seq(items) | Value::Set(items) => items,
            _ => &[],
        }
    }

    /// The number of values that this is made of.
    pub fn cells(&self) -> usize {
        match self {
            Value::Map(entries) => 1 + entries.iter().map(|(key, value)| key.cells() + value.cells()).sum::<usize>(),
            Value::Num(num @ Num::Big(_)) => num.cost(),
            _ => 1 + self.items().iter().map(Value::cells).sum::<usize>(),
        }
    }

    /// Visits each atom, and says whether it lies in a set or a key, where its position means nothing.
    pub fn atoms(&self, unordered: bool, visit: &mut dyn FnMut(Atom, bool)) {
        match self {
            Value::Atom(atom) => visit(*atom, unordered),
            Value::Seq(items) => items.iter().for_each(|item| item.atoms(unordered, visit)),
            Value::Set(items) => items.iter().for_each(|item| item.atoms(unordered || items.len() > 1, visit)),
            Value::Map(entries) => {
                let mut unordered = unordered;
                for (key, _) in entries.iter() {
                    key.atoms(true, &mut |atom, _| unordered |= atom.standing == Standing::Hidden && entries.len() > 1);
                }
                for (key, value) in entries.iter() {
                    key.atoms(unordered, visit);
                    value.atoms(unordered, visit);
                }
            }
            _ => {}
        }
    }

    /// Fails for a value that holds an atom.
    pub fn concrete(&self) -> Res<()> {
        let mut result = Ok(());
        self.atoms(false, &mut |atom, _| result = Err(Stop::Asymmetric(atom.sort)));
        result
    }

    /// Replaces atoms, one to one.
    pub fn rename(&mut self, pairs: &[(Atom, Atom)]) {
        let new = |atom: Atom| pairs.iter().find(|(old, new)| *old == atom && *new != atom).map(|(_, new)| *new);
        let mut touched = false;
        self.atoms(false, &mut |atom, _| touched |= new(atom).is_some());
        let renamed = |value: &Value| {
            let mut value = value.clone();
            value.rename(pairs);
            value
        };
        *self = match &*self {
            _ if !touched => return,
            Value::Atom(atom) => Value::Atom(new(*atom).unwrap_or(*atom)),
            Value::Set(items) => Value::set(items.iter().map(renamed)),
            Value::Map(entries) => Value::map(entries.iter().map(|(key, value)| (renamed(key), renamed(value)))),
            _ => Value::seq(self.items().iter().map(renamed)),
        };
    }
}

/// Numbers the hidden atoms in the order in which they occur, so that like memories merge. Returns their counts.
pub fn renumber(memory: &mut [Value]) -> Counts {
    let mut counts = Counts::default();
    let mut pairs: Vec<(Atom, Atom)> = Vec::new();
    for value in memory.iter() {
        value.atoms(false, &mut |atom, _| {
            if atom.standing == Standing::Hidden && pairs.iter().all(|(old, _)| *old != atom) {
                pairs.push((atom, Atom { id: counts[atom.sort], ..atom }));
                counts[atom.sort] += 1;
            }
        });
    }
    if pairs.iter().any(|(old, new)| old != new) {
        memory.iter_mut().for_each(|value| value.rename(&pairs));
    }
    counts
}

/// The renaming by which the hidden atoms of `shown` become seen. Two new atoms in one set have no order that the
/// adversary could know, so that ends the symmetry of their sort.
pub fn reveal(shown: &[Value], seen: &mut Counts) -> Res<Vec<(Atom, Atom)>> {
    let mut pairs: Vec<(Atom, Atom)> = Vec::new();
    let mut result = Ok(());
    for value in shown {
        value.atoms(false, &mut |atom, unordered| {
            if atom.standing == Standing::Hidden && pairs.iter().all(|(old, _)| *old != atom) {
                if unordered {
                    result = Err(Stop::Asymmetric(atom.sort));
                }
                pairs.push((atom, Atom { standing: Standing::Seen, id: seen[atom.sort], ..atom }));
                seen[atom.sort] = seen[atom.sort].saturating_add(1);
            }
        });
    }
    result.map(|()| pairs)
}
