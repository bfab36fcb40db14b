//! Programs as flat code, so that a run can pause at the adversary's turn and equal states can merge.

use super::world::{Res, Stop};
use crate::model::{Action, Dist, Game, INIT, MAIN, Map, Name, Op, Phase, Proc, Stmt, Term, Type};
use std::collections::BTreeSet;

#[derive(Clone, Copy, Debug)]
pub enum Slot {
    Global(usize),
    Local(usize),
}

impl Slot {
    pub fn at(self, base: usize) -> usize {
        match self {
            Slot::Global(i) => i,
            Slot::Local(i) => base + i,
        }
    }
}

pub enum Instr {
    Assign(Vec<(Term, Term)>),
    /// With no target where the sample is never read.
    Sample(Option<Term>, Dist),
    Assert(Term, String),
    /// Jumps if the condition is false.
    Unless(Term, usize),
    Jump(usize),
    /// The head of a loop, or the entry of a procedure that recurses.
    Head,
    Call {
        target: Term,
        routine: usize,
        args: Vec<Term>,
        tail: bool,
    },
    Return(Term),
    Turn(Term, Phase, Vec<Term>),
    Halt(Vec<Term>),
}

pub struct Routine {
    pub name: Name,
    pub entry: usize,
    pub params: Vec<Term>,
    pub slots: Map<Term, Slot>,
    pub locals: usize,
}

pub struct Line {
    pub instr: Instr,
    pub routine: usize,
    /// The locals that may be read from here on.
    pub live: BTreeSet<usize>,
}

#[derive(Default)]
pub struct Code {
    pub lines: Vec<Line>,
    /// The first is where a run starts.
    pub routines: Vec<Routine>,
    pub globals: Map<Term, usize>,
}

/// Extra state and checks that a claim needs.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Watch {
    /// Evaluated when the game ends.
    pub outputs: Vec<Term>,
    /// The prefix of a challenger's names, with those of its oracles that have a limit.
    pub limits: Vec<(String, Name, Term)>,
    /// Variables that must be kept though no code reads them.
    pub kept: Vec<Term>,
}

struct Compiler<'a> {
    game: &'a Game,
    watch: &'a Watch,
    code: Code,
    /// The procedures to compile; a routine's number is one more than its place here.
    queue: Vec<Name>,
}

impl Code {
    /// Runs `init` and `main`, and halts with the outputs.
    pub fn game(game: &Game, watch: &Watch) -> Res<Code> {
        let mut compiler = Compiler { game, watch, code: Code::default(), queue: Vec::new() };
        let counters = game.oracles.keys().map(|oracle| Term::calls(oracle));
        let counters = counters.chain(watch.limits.iter().map(|(prefix, oracle, _)| counter(prefix, oracle)));
        compiler.emit(Instr::Assign(counters.map(|counter| (counter, Term::int(0))).collect()), 0);
        if game.procs.contains_key(INIT) {
            compiler.call(Term::res(INIT, Type::unit()), INIT, &[], 0);
        }
        compiler.call(game.res(), MAIN, &[], 0);
        compiler.finish(Vec::new())
    }

    /// Takes a procedure's arguments, and halts with its result.
    pub fn procedure(library: &Game, proc: &Proc) -> Res<Code> {
        let watch = Watch { outputs: vec![proc.res], ..Watch::default() };
        let mut compiler = Compiler { game: library, watch: &watch, code: Code::default(), queue: Vec::new() };
        compiler.call(proc.res, proc.name, &proc.params, 0);
        compiler.finish(proc.params.clone())
    }

    pub fn routine(&self, name: Name) -> Option<usize> {
        self.routines.iter().position(|routine| routine.name == name)
    }

    pub fn phases(&self) -> impl Iterator<Item = &Phase> {
        self.lines.iter().filter_map(|line| if let Instr::Turn(_, phase, _) = &line.instr { Some(phase) } else { None })
    }

    pub fn may_fail(&self) -> bool {
        self.lines.iter().any(|line| match &line.instr {
            Instr::Assert(condition, _) => !condition.is_true(),
            Instr::Sample(_, Dist::Uniform(set)) => set.op() != Op::Univ,
            Instr::Sample(_, dist) => matches!(dist, Dist::Bernoulli(_)),
            _ => false,
        })
    }
}

fn counter(prefix: &str, oracle: Name) -> Term {
    Term::calls(crate::model::name(&format!("{prefix}{oracle}")))
}

impl Compiler<'_> {
    fn emit(&mut self, instr: Instr, routine: usize) -> usize {
        self.code.lines.push(Line { instr, routine, live: BTreeSet::new() });
        self.code.lines.len() - 1
    }

    fn need(&mut self, name: Name) -> usize {
        1 + self.queue.iter().position(|queued| *queued == name).unwrap_or_else(|| {
            self.queue.push(name);
            self.queue.len() - 1
        })
    }

    fn call(&mut self, target: Term, callee: Name, args: &[Term], from: usize) {
        let caller = from.checked_sub(1).map_or("", |place| self.queue[place]);
        for (prefix, oracle, limit) in &self.watch.limits {
            if callee.strip_prefix(prefix.as_str()) == Some(oracle) && !caller.starts_with(prefix.as_str()) {
                let calls = counter(prefix, oracle);
                let why = format!("the reduction keeps to the limit `{limit}` of `{oracle}`");
                self.emit(Instr::Assert(calls.below(*limit), why), from);
                self.emit(Instr::Assign(vec![(calls, calls + Term::int(1))]), from);
            }
        }
        let routine = self.need(callee);
        self.emit(Instr::Call { target, routine, args: args.to_vec(), tail: false }, from);
    }

    fn block(&mut self, block: &[Stmt], routine: usize) {
        for stmt in block {
            let instr = match &*stmt.action {
                Action::Assign(pairs) => Instr::Assign(pairs.clone()),
                Action::Sample(var, dist) => Instr::Sample(Some(*var), dist.clone()),
                Action::Assert(condition, why) => Instr::Assert(*condition, why.to_string()),
                Action::Adversary(var, phase, args) => {
                    phase.uses.iter().for_each(|oracle| _ = self.need(oracle));
                    Instr::Turn(*var, phase.clone(), args.clone())
                }
                Action::Call(var, callee, args) => {
                    self.call(*var, callee, args, routine);
                    continue;
                }
                Action::If(guard, then, otherwise) => {
                    let test = self.emit(Instr::Head, routine);
                    self.block(then, routine);
                    let skip = self.emit(Instr::Head, routine);
                    self.block(otherwise, routine);
                    self.code.lines[test].instr = Instr::Unless(*guard, skip + 1);
                    self.code.lines[skip].instr = Instr::Jump(self.code.lines.len());
                    continue;
                }
                Action::While(inner) => {
                    let head = self.emit(Instr::Head, routine);
                    let test = self.emit(Instr::Head, routine);
                    self.block(&inner.body, routine);
                    self.code.lines[test].instr = Instr::Unless(inner.guard, self.code.lines.len() + 1);
                    Instr::Jump(head)
                }
            };
            self.emit(instr, routine);
        }
    }

    fn finish(mut self, params: Vec<Term>) -> Res<Code> {
        let start = |name, entry, params| Routine { name, entry, params, slots: Map::default(), locals: 0 };
        self.emit(Instr::Halt(self.watch.outputs.clone()), 0);
        self.code.routines.push(start("", 0, params));
        while let Some(&name) = self.queue.get(self.code.routines.len() - 1) {
            let proc = if name == MAIN { Some(self.game.main()) } else { self.game.procs.get(name).cloned() };
            let proc = proc.ok_or_else(|| Stop::unsupported(format!("`{}` has no `{name}`", self.game.name)))?;
            let routine = self.code.routines.len();
            let entry = self.emit(Instr::Assign(Vec::new()), routine);
            self.code.routines.push(start(name, entry, proc.params.clone()));
            self.block(&proc.body, routine);
            let result = if proc.res.ty() == Type::unit() { Term::tuple(Vec::new()) } else { proc.res };
            self.emit(Instr::Return(result), routine);
        }
        self.code.analyse(&self.watch.kept);
        Ok(self.code)
    }
}
