//! The seeded interpretation of abstract functions, abstract procedures and unknown constants.
//!
//! A cell of a table is filled when it is first read. [`World::satisfy`] reads every ground instance of the hypotheses
//! and revises cells until all hold, so a cell that is first read later is free.

use super::eval::Frame;
use super::num::Num;
use super::show::abridged;
use super::value::{Atom, Standing, Value};
use super::world::{Res, Stop, World};
use crate::model::{AbstractProc, Hypothesis, Kind, Map, Name, Op, Set, Shape, Shared, Term, Type};
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, Hash};

/// The distributions that a call of an abstract procedure can be given; the last is uniform.
const DISTRIBUTIONS: usize = 6;

pub fn mix(value: &impl Hash) -> u64 {
    let mut z = rustc_hash::FxBuildHasher.hash_one(value).wrapping_add(0x9e37_79b9_7f4a_7c15);
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

fn pick(value: &impl Hash, options: usize) -> usize {
    (mix(value) >> 33) as usize % options.max(1)
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Symbol {
    Function(Term),
    Proc(Shared<AbstractProc>),
    Unknown(Type),
}

struct Cell {
    key: (Symbol, Vec<Value>),
    options: usize,
    first: usize,
    /// How many options have been ruled out, and the earlier cells that took part in that.
    rejected: usize,
    blame: BTreeSet<usize>,
    /// The ground hypothesis that first read it.
    reader: usize,
}

#[derive(Default)]
pub struct Tables {
    seed: u64,
    pub procs: Vec<Shared<AbstractProc>>,
    cells: Vec<Cell>,
    index: Map<(Symbol, Vec<Value>), usize>,
    /// While hypotheses are read: the current one, and the cells that it has read.
    reading: Option<(usize, BTreeSet<usize>)>,
    unknowns: Map<Type, Type>,
    /// Functions that a hypothesis applies to every value of a large type. They treat each value that is not tried as
    /// the first one that is, so the hypothesis can be checked in full.
    folded: Set<Term>,
}

impl Tables {
    pub fn new(seed: u64) -> Tables {
        Tables { seed, ..Tables::default() }
    }

    pub fn clear(&mut self) {
        self.truncate(0);
        self.reading = None;
    }

    /// Whether another seed could change anything.
    pub fn used(&self) -> bool {
        !self.cells.is_empty()
    }

    /// Whether `var` occurs in `body` only as an argument of folded functions.
    pub fn folds(&self, var: Term, body: Term) -> bool {
        body.find(|part| part.args().contains(&var)).into_iter().all(|part| match part.view() {
            (Op::Apply, [function, args @ ..]) if self.folded.contains(function) => {
                args.iter().zip(function.ty().parts()).all(|(arg, ty)| *arg != var || ty == var.ty())
            }
            _ => false,
        })
    }

    fn truncate(&mut self, length: usize) {
        for cell in self.cells.drain(length..) {
            self.index.remove(&cell.key);
        }
    }

    /// What a cell's first choice depends on. Some seeds make a symbol constant, or blind to all arguments but one.
    fn salt(&self, symbol: Symbol, args: &[Value]) -> u64 {
        let style = if self.seed == 0 { usize::MAX } else { pick(&(self.seed, symbol, "style"), 8) };
        let one = pick(&(self.seed, symbol, "argument"), args.len());
        let heeded = match style {
            0 => &[],
            1 | 2 => args.get(one..=one).unwrap_or(args),
            _ => args,
        };
        mix(&(self.seed, symbol, heeded))
    }

    fn choose(&mut self, symbol: Symbol, args: Vec<Value>, options: usize) -> usize {
        let key = (symbol, args);
        let at = self.index.get(&key).copied().unwrap_or_else(|| {
            // One seed in four numbers the results by the arguments, which makes a function as injective as can be.
            let counted = self.seed % 4 == 1 && matches!(symbol, Symbol::Function(_));
            let rank = |arg: &Value| arg.index() % options + usize::from(arg.is_true());
            let first = match counted {
                true => key.1.iter().map(rank).sum::<usize>() + pick(&(self.seed / 4, symbol), options),
                false => pick(&self.salt(symbol, &key.1), options),
            };
            let reader = self.reading.as_ref().map_or(0, |(reader, _)| *reader);
            self.index.insert(key.clone(), self.cells.len());
            self.cells.push(Cell { key, options, first, rejected: 0, blame: BTreeSet::new(), reader });
            self.cells.len() - 1
        });
        if let Some((_, read)) = &mut self.reading {
            read.insert(at);
        }
        let cell = &self.cells[at];
        (cell.first + cell.rejected) % cell.options
    }

    /// Conflict-directed backjumping: revises the latest cell to blame, and says from which hypothesis to go on.
    fn revise(&mut self, mut blame: BTreeSet<usize>) -> Option<usize> {
        loop {
            let latest = blame.pop_last()?;
            self.truncate(latest + 1);
            let cell = &mut self.cells[latest];
            cell.blame.append(&mut blame);
            cell.rejected += 1;
            if cell.rejected < cell.options {
                return Some(cell.reader);
            }
            blame = std::mem::take(&mut cell.blame);
        }
    }
}

type Ground = (usize, Term, Vec<(Term, Value)>);

impl World {
    fn entry(&mut self, symbol: Symbol, args: Vec<Value>, ty: Type) -> Res<Value> {
        args.iter().try_for_each(Value::concrete)?;
        self.spend(6 + args.len())?;
        let options = self.some(ty)?;
        let choice = self.tables.choose(symbol, args, options.len().max(1));
        options.get(choice).cloned().ok_or_else(|| Stop::unsupported(format!("no value of `{ty}` is known")))
    }

    pub fn apply(&mut self, function: Term, mut args: Vec<Value>) -> Res<Value> {
        let ty = function.ty();
        if self.tables.folded.contains(&function) {
            for (arg, ty) in args.iter_mut().zip(ty.parts()) {
                let tried = self.some(ty)?;
                self.spend(tried.len())?;
                if let Some(first) = tried.first().filter(|_| !tried.contains(arg)) {
                    *arg = first.clone();
                }
            }
        }
        let result = if let Shape::Fun(_, result) = ty.shape() { *result } else { ty };
        self.entry(Symbol::Function(function), args, result)
    }

    pub fn unknown(&mut self, ty: Type) -> Res<Value> {
        if let Some(sort) = self.sort(ty)?.filter(|sort| self.sorts[*sort].symmetric) {
            let constant = Value::Atom(Atom { sort, standing: Standing::Fixed, id: 0 });
            return if self.sorts[sort].pinned { Ok(constant) } else { Err(Stop::Pin(sort)) };
        }
        // Types that are equal at this instance share their constant.
        let canonical = self.tables.unknowns.get(&ty).copied().unwrap_or_else(|| {
            ty.map_sizes(&mut |size| self.closed(size).map_or(size, |n| Term::number(n.rational())))
        });
        self.tables.unknowns.insert(ty, canonical);
        self.entry(Symbol::Unknown(canonical), Vec::new(), canonical)
    }

    pub fn outputs_of(&mut self, proc: Name, args: Vec<Value>) -> Res<Vec<(Value, Num)>> {
        let found = self.tables.procs.iter().find(|known| known.name == proc).copied();
        self.outputs(found.ok_or_else(|| Stop::unsupported(format!("the chances of `{proc}`")))?, args)
    }

    /// The distribution of an abstract procedure's result.
    pub fn outputs(&mut self, proc: Shared<AbstractProc>, args: Vec<Value>) -> Res<Vec<(Value, Num)>> {
        args.iter().try_for_each(Value::concrete)?;
        let vars = [&proc.params[..], &[proc.res]].concat();
        let mut allowed = Vec::new();
        for result in self.some(proc.res.ty())?.iter() {
            let values = [&args[..], std::slice::from_ref(result)].concat();
            if self.under(&vars, &values, proc.ensures, Frame::default())?.is_true() {
                allowed.push(result.clone());
            }
        }
        if allowed.is_empty() {
            return Err(Stop::instance(format!("no result was found that `{}` may give", proc.name)));
        }
        self.spend(8 + allowed.len())?;
        let salt = self.tables.salt(Symbol::Proc(proc), &args);
        let choice = self.tables.choose(Symbol::Proc(proc), args, DISTRIBUTIONS);
        let favourite = pick(&(salt, choice), allowed.len());
        let weight = |i: usize| match choice {
            0 | 1 => usize::from(i == favourite),
            2 => usize::from(i == favourite) + usize::from(i == pick(&salt, allowed.len())),
            3 => usize::from(i == favourite) + pick(&(salt, i), 3),
            4 => 1 + usize::from(i == favourite),
            _ => 1,
        };
        let total = Num::count((0..allowed.len()).map(weight).sum());
        let weighted = allowed.iter().enumerate().map(|(i, result)| (result.clone(), &Num::count(weight(i)) / &total));
        Ok(weighted.filter(|(_, chance)| !chance.is_zero()).collect())
    }

    fn ground(&mut self, origin: usize, term: Term, values: &[(Term, Value)], all: &mut Vec<Ground>) -> Res<()> {
        for part in term.conjuncts() {
            match part.view() {
                (Op::Forall, [var, body]) if self.fits(var.ty(), 1 << 16) => {
                    for value in self.all(var.ty())?.iter() {
                        self.ground(origin, *body, &[values, &[(*var, value.clone())]].concat(), all)?;
                    }
                }
                _ => {
                    self.keep(4 + 2 * values.len())?;
                    all.push((origin, part, values.to_vec()));
                }
            }
        }
        Ok(())
    }

    /// Fills the tables so that every hypothesis holds.
    pub fn satisfy(&mut self, hypotheses: &[Hypothesis]) -> Res<()> {
        for call in hypotheses.iter().flat_map(|hypothesis| hypothesis.statement.find(|part| part.op() == Op::Apply)) {
            if call
                .args()
                .iter()
                .any(|arg| arg.kind() == Some(Kind::Logical) && !self.fits(arg.ty(), self.effort.width))
            {
                self.tables.folded.extend(call.args().first());
            }
        }
        let mut all = Vec::new();
        let (mut grounded, mut next) = (0, 0);
        let mut patience = self.work_left() / 16;
        loop {
            let Some((origin, term, values)) = all.get(next) else {
                let Some(hypothesis) = hypotheses.get(grounded) else { break };
                self.ground(grounded, hypothesis.statement, &[], &mut all)?;
                grounded += 1;
                continue;
            };
            let before = self.work_left();
            self.bound.clone_from(values);
            self.tables.reading = Some((next, BTreeSet::new()));
            let holds = self.holds(*term, Frame::default());
            self.bound.clear();
            let read = self.tables.reading.take().map(|(_, read)| read).unwrap_or_default();
            if holds? {
                next += 1;
                continue;
            }
            self.spend(8 + 4 * read.len())?;
            patience = patience.saturating_sub(2 * (before - self.work_left()));
            let (fixed, statement) = (read.is_empty(), hypotheses[*origin].statement);
            next = self.tables.revise(read).filter(|_| patience > 0).ok_or_else(|| match fixed {
                true => Stop::instance(format!("this instance breaks the hypothesis `{statement}`")),
                false => Stop::instance(format!("no interpretation was found at this instance with `{statement}`")),
            })?;
        }
        Ok(())
    }

    /// The cells that were read, one line for each symbol.
    pub fn interpretation(&mut self) -> Vec<String> {
        let mut keys: Vec<(Symbol, Vec<Value>)> = self.tables.cells.iter().map(|cell| cell.key.clone()).collect();
        keys.sort_by(|a, b| a.1.cmp(&b.1));
        let mut lines: BTreeMap<String, Vec<String>> = BTreeMap::new();
        for (symbol, args) in keys {
            if let Ok((name, text)) = self.unmetered(|world| world.show_cell(symbol, args)) {
                lines.entry(name).or_default().push(text);
            }
        }
        lines.into_values().map(|cells| abridged(cells.into_iter(), 64, ", ")).collect()
    }

    fn show_cell(&mut self, symbol: Symbol, args: Vec<Value>) -> Res<(String, String)> {
        Ok(match symbol {
            Symbol::Unknown(ty) => {
                let value = self.unknown(ty)?;
                (format!("~{ty}"), format!("the unknown `{ty}` is {}", self.show(&value, ty)))
            }
            Symbol::Function(f) => {
                let call = matches!(f.ty().shape(), Shape::Fun(..));
                let shown =
                    if call { format!("{f}({})", self.show_all(&args, &f.ty().parts())) } else { f.to_string() };
                let value = self.apply(f, args)?;
                let ty = f.ty().parts().pop().filter(|_| call).unwrap_or(f.ty());
                (f.to_string(), format!("{shown} = {}", self.show(&value, ty)))
            }
            Symbol::Proc(proc) => {
                let shown = self.show_all(&args, &proc.params.iter().map(|param| param.ty()).collect::<Vec<_>>());
                let outputs = self.outputs(proc, args)?;
                (
                    proc.name.to_string(),
                    format!("{}({shown}) ~ {}", proc.name, self.show_chances(&outputs, proc.res.ty())),
                )
            }
        })
    }
}
