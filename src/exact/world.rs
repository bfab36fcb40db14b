//! One instance: the values of parameters, the sorts, the interpretation, and the work that is left.

use super::Refusal;
use super::num::Num;
use super::tables::Tables;
use super::value::{SYMMETRIC, Value};
use crate::model::{Map, Name, Shape, Term, Type};
use std::collections::BTreeSet;
use std::rc::Rc;

/// The estimated bytes that one computation may keep.
pub const MEMORY: usize = 300 << 20;

#[derive(Clone, Debug)]
pub enum Stop {
    /// The elements of this sort are not interchangeable after all: start again with them written out.
    Asymmetric(usize),
    /// This sort's unknown constant is read: start again with one element set aside for it.
    Pin(usize),
    Refused(Refusal),
}

pub type Res<T> = Result<T, Stop>;

impl Stop {
    pub fn unsupported(why: impl Into<String>) -> Stop {
        Stop::Refused(Refusal::Unsupported(why.into()))
    }

    pub fn too_large(why: impl Into<String>) -> Stop {
        Stop::Refused(Refusal::TooLarge(why.into()))
    }

    pub fn instance(why: impl Into<String>) -> Stop {
        Stop::Refused(Refusal::Instance(why.into()))
    }
}

/// How far to go where there is no end. Whatever this cuts off is reported.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// Calls to oracles without a limit, or to all oracles if `cap_all`.
    pub calls: usize,
    pub cap_all: bool,
    /// Phases that the adversary may finish.
    pub phases: usize,
    /// The largest type of which the adversary tries every value.
    pub width: usize,
    /// How many values it tries of a larger one.
    pub breadth: usize,
    /// Values in the states at heads of loops and recursive calls, between two moves of the adversary.
    pub unroll: usize,
    /// Results of a game of which every subset is tried.
    pub results: usize,
}

impl Effort {
    pub fn full(calls: usize) -> Effort {
        Effort { calls, cap_all: false, phases: 256, width: 1 << 12, breadth: 8, unroll: 1_000_000, results: 12 }
    }

    pub fn level(level: usize) -> Effort {
        let calls = if level < 4 { level + 2 } else { 1 << (level - 1).min(10) };
        let (width, breadth) = (64 << level.min(6), 4 + 3 * level);
        Effort { calls, cap_all: true, phases: 2 * calls + 2, width, breadth, unroll: 64 * width, results: 4 + level }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Scalar {
    Abstract(Name),
    Bits(Num),
    Zmod,
}

/// A type without parts, at this instance.
#[derive(Clone, Debug)]
pub struct Sort {
    pub scalar: Scalar,
    pub size: Num,
    pub symmetric: bool,
    pub pinned: bool,
}

pub struct World {
    /// Parameters, the claim's index, sizes of abstract types and, while a bound is read, quantities.
    pub given: Map<Term, Value>,
    /// Bound variables, innermost last.
    pub bound: Vec<(Term, Value)>,
    pub effort: Effort,
    /// Numbers that the claim mentions, and so are worth trying.
    pub literals: Vec<Num>,
    pub tables: Tables,
    pub sorts: Vec<Sort>,
    pub restrictions: BTreeSet<String>,
    /// Whether a greater effort could find more.
    pub cut_short: bool,
    /// Whether some loop or recursion has had too many states to be solved.
    pub endless: bool,
    pub(super) listed: Map<(Type, bool), Rc<[Value]>>,
    symmetry: bool,
    sort_of: Map<Type, usize>,
    work: usize,
    memory: usize,
}

impl World {
    pub fn new(given: Map<Term, Value>, effort: Effort, seed: u64, work: usize) -> World {
        World {
            given,
            bound: Vec::new(),
            effort,
            literals: Vec::new(),
            tables: Tables::new(seed),
            sorts: Vec::new(),
            restrictions: BTreeSet::new(),
            cut_short: false,
            endless: false,
            listed: Map::default(),
            symmetry: true,
            sort_of: Map::default(),
            work,
            memory: 0,
        }
    }

    pub fn work_left(&self) -> usize {
        self.work
    }

    pub fn spend(&mut self, work: usize) -> Res<()> {
        self.afford(work)?;
        self.work -= work;
        Ok(())
    }

    pub fn afford(&self, work: usize) -> Res<()> {
        if work <= self.work { Ok(()) } else { Err(Stop::too_large("it needs more steps than the engine allows")) }
    }

    /// Accounts for values that stay in memory.
    pub fn keep(&mut self, cells: usize) -> Res<()> {
        self.room_for(cells)?;
        self.memory += cells * size_of::<Value>();
        self.spend(cells)
    }

    pub fn room_for(&self, cells: usize) -> Res<()> {
        if cells <= (MEMORY - self.memory) / size_of::<Value>() {
            return Ok(());
        }
        Err(Stop::too_large(format!("it needs more than {} MB of memory", MEMORY >> 20)))
    }

    /// Runs `task`, whose memory is free again afterwards.
    pub fn scoped<T>(&mut self, task: impl FnOnce(&mut World) -> Res<T>) -> Res<T> {
        let before = self.memory;
        let result = task(self);
        self.memory = before;
        result
    }

    /// Runs a task that only describes what has been computed already.
    pub fn unmetered<T>(&mut self, task: impl FnOnce(&mut World) -> T) -> T {
        let work = std::mem::replace(&mut self.work, usize::MAX);
        let result = task(self);
        self.work = work;
        result
    }

    pub fn restrict(&mut self, how: String) {
        self.cut_short = true;
        self.restrictions.insert(how);
    }

    /// Ends the symmetry of every sort, those still to come included.
    pub fn drop_symmetry(&mut self) -> Res<()> {
        self.symmetry = false;
        self.sorts.iter().position(|sort| sort.symmetric).map_or(Ok(()), |sort| Err(Stop::Asymmetric(sort)))
    }

    /// Runs `task` with as much symmetry as it turns out to respect.
    pub fn settle<T>(&mut self, mut task: impl FnMut(&mut World) -> Res<T>) -> Result<T, Refusal> {
        loop {
            match self.scoped(&mut task) {
                Ok(result) => return Ok(result),
                Err(Stop::Refused(refusal)) => return Err(refusal),
                Err(Stop::Asymmetric(sort)) => self.sorts[sort].symmetric = false,
                Err(Stop::Pin(sort)) => self.sorts[sort].pinned = true,
            }
            self.bound.clear();
            self.restrictions.clear();
            self.tables.clear();
        }
    }

    /// The sort of a bit string, a residue or an abstract type; `None` for any other type.
    pub fn sort(&mut self, ty: Type) -> Res<Option<usize>> {
        if !matches!(ty.shape(), Shape::Bits(_) | Shape::Zmod(_) | Shape::Abstract(..)) {
            return Ok(None);
        }
        if let Some(sort) = self.sort_of.get(&ty) {
            return Ok(Some(*sort));
        }
        let (scalar, size) = match ty.shape() {
            Shape::Bits(n) => {
                let n = self.closed(*n)?;
                let size = Num::int(2).pow(&n).ok_or_else(|| Stop::too_large(format!("`{ty}` has {n} bits")))?;
                (Scalar::Bits(n), size)
            }
            Shape::Zmod(q) => (Scalar::Zmod, self.closed(*q)?),
            Shape::Abstract(name, _) => {
                let size = self.given.get(&Term::size(ty)).cloned();
                (Scalar::Abstract(name), size.ok_or_else(|| Stop::instance(format!("`{name}` has no size")))?.num()?)
            }
            _ => return Ok(None),
        };
        if size < Num::ONE {
            return Err(Stop::instance(format!("`{ty}` is not a type at this instance")));
        }
        let found = self.sorts.iter().position(|sort| sort.scalar == scalar && sort.size == size);
        let sort = found.unwrap_or(self.sorts.len());
        if found.is_none() {
            self.sorts.push(Sort { scalar, size, symmetric: self.symmetry && sort < SYMMETRIC, pinned: false });
        }
        self.sort_of.insert(ty, sort);
        Ok(Some(sort))
    }

    /// A number that is the same throughout the instance.
    pub fn closed(&mut self, term: Term) -> Res<Num> {
        let outer = std::mem::take(&mut self.bound);
        let value = self.value(term);
        self.bound = outer;
        value?.num()
    }

    /// The size of a sort whose elements are about to be treated as numbers.
    pub fn modulus(&mut self, ty: Type) -> Res<Num> {
        match self.sort(ty)? {
            Some(sort) if self.sorts[sort].symmetric => Err(Stop::Asymmetric(sort)),
            Some(sort) => Ok(self.sorts[sort].size.clone()),
            None => Err(Stop::unsupported(format!("`{ty}` has no such operation"))),
        }
    }
}
