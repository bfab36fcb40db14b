//! Programs as flat code, so that a run can pause at the adversary's turn and equal states can merge.

use super::world::{Res, Stop};
use crate::model::{Action, Dist, Game, INIT, Kind, MAIN, Map, Name, Op, Phase, Proc, Set, Stmt, Term, Type};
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

    /// Drops assignments that nothing observable depends on, such as a count of a loop's rounds.
    fn slice(&mut self, kept: &[Term]) {
        let mut needed: Set<Term> = kept.iter().copied().collect();
        loop {
            let before = needed.len();
            for line in &self.lines {
                let read = match &line.instr {
                    Instr::Assign(pairs) => pairs.iter().filter(|pair| needed.contains(&pair.0)).map(|p| p.1).collect(),
                    other => other.reads(),
                };
                needed.extend(read.iter().flat_map(|term| term.free()).filter(|var| var.is_state()));
            }
            if needed.len() == before {
                break;
            }
        }
        for line in &mut self.lines {
            match &mut line.instr {
                Instr::Assign(pairs) => pairs.retain(|(var, _)| needed.contains(var)),
                Instr::Sample(target, _) => *target = target.filter(|var| needed.contains(var)),
                _ => {}
            }
        }
        let mut globals: Vec<Term> = needed.into_iter().filter(|var| is_global(*var)).collect();
        globals.sort();
        self.globals = globals.into_iter().zip(0..).collect();
    }

    fn allocate(&mut self) {
        for routine in &mut self.routines {
            routine.slots = routine.params.iter().copied().zip((0..).map(Slot::Local)).collect();
            routine.locals = routine.params.len();
        }
        for line in &self.lines {
            let routine = &mut self.routines[line.routine];
            let terms = [line.instr.reads(), line.instr.writes()].concat();
            for var in terms.iter().flat_map(|term| term.free()).filter(|var| var.is_state()) {
                if let Some(global) = self.globals.get(var) {
                    routine.slots.insert(*var, Slot::Global(*global));
                } else if !is_global(*var) && !routine.slots.contains_key(var) {
                    routine.slots.insert(*var, Slot::Local(routine.locals));
                    routine.locals += 1;
                }
            }
        }
    }

    fn liveness(&mut self) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for pc in (0..self.lines.len()).rev() {
                let line = &self.lines[pc];
                let slots = &self.routines[line.routine].slots;
                let local = |var: &Term| if let Some(Slot::Local(i)) = slots.get(var) { Some(*i) } else { None };
                let next = match line.instr {
                    Instr::Jump(to) => vec![to],
                    Instr::Unless(_, to) => vec![pc + 1, to],
                    Instr::Return(_) | Instr::Halt(_) => Vec::new(),
                    _ => vec![pc + 1],
                };
                let mut live: BTreeSet<usize> = next.iter().flat_map(|to| &self.lines[*to].live).copied().collect();
                for written in line.instr.writes().iter().filter_map(local) {
                    live.remove(&written);
                }
                live.extend(line.instr.reads().iter().flat_map(|term| term.free()).filter_map(local));
                changed |= live != line.live;
                self.lines[pc].live = live;
            }
        }
    }

    /// Whether the value of `var` at `pc` is returned with nothing else done.
    fn returns(&self, mut var: Term, mut pc: usize) -> bool {
        let mut known: Map<Term, Term> = Map::default();
        loop {
            pc = match &self.lines[pc].instr {
                Instr::Return(res) => return *res == var || (res.ty(), var.ty()) == (Type::unit(), Type::unit()),
                Instr::Jump(to) if *to > pc => *to,
                Instr::Unless(guard, to) => match guard.subst(known.clone()).view() {
                    (Op::Not, [inner]) if inner.is_true() => *to,
                    (Op::Bool(false), _) => *to,
                    _ => return false,
                },
                Instr::Assign(pairs) => {
                    let moved = pairs.iter().find(|(_, value)| *value == var).map(|(target, _)| *target);
                    for (target, value) in pairs.iter().filter(|(target, _)| Some(*target) != moved) {
                        if is_global(*target) || *target == var || !value.free().is_empty() {
                            return false;
                        }
                        known.insert(*target, *value);
                    }
                    var = moved.unwrap_or(var);
                    if is_global(var) || known.contains_key(&var) {
                        return false;
                    }
                    pc + 1
                }
                _ => return false,
            };
        }
    }

    /// A recursive call whose result is returned reuses its frame, so that it can be solved like a loop.
    fn mark_recursion(&mut self) {
        let mut calls = petgraph::graphmap::DiGraphMap::<usize, ()>::new();
        for line in &self.lines {
            if let Instr::Call { routine, .. } = line.instr {
                calls.add_edge(line.routine, routine, ());
            }
        }
        let groups = petgraph::algo::kosaraju_scc(&calls);
        let group: Map<usize, usize> =
            groups.iter().zip(0..).flat_map(|(all, i)| all.iter().map(move |r| (*r, i))).collect();
        for pc in 0..self.lines.len() {
            let Instr::Call { target, routine, .. } = self.lines[pc].instr else { continue };
            if group.get(&routine) == group.get(&self.lines[pc].routine) {
                let last = !is_global(target) && self.returns(target, pc + 1);
                self.lines[self.routines[routine].entry].instr = Instr::Head;
                if let Instr::Call { tail, .. } = &mut self.lines[pc].instr {
                    *tail = last;
                }
            }
        }
    }
}

fn is_global(var: Term) -> bool {
    matches!(var.kind(), Some(Kind::Global | Kind::Calls | Kind::Private))
}

fn counter(prefix: &str, oracle: Name) -> Term {
    Term::calls(crate::model::name(&format!("{prefix}{oracle}")))
}

impl Instr {
    fn reads(&self) -> Vec<Term> {
        match self {
            Instr::Assign(pairs) => pairs.iter().map(|(_, value)| *value).collect(),
            Instr::Sample(_, dist) => dist.terms(),
            Instr::Assert(term, _) | Instr::Unless(term, _) | Instr::Return(term) => vec![*term],
            Instr::Call { args, .. } | Instr::Halt(args) => args.clone(),
            Instr::Turn(_, phase, args) => [&args[..], &phase.reads, &phase.writes].concat(),
            Instr::Jump(_) | Instr::Head => Vec::new(),
        }
    }

    fn writes(&self) -> Vec<Term> {
        match self {
            Instr::Assign(pairs) => pairs.iter().map(|(var, _)| *var).collect(),
            Instr::Sample(Some(target), _) | Instr::Call { target, .. } | Instr::Turn(target, ..) => vec![*target],
            _ => Vec::new(),
        }
    }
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
        let mut code = self.code;
        code.slice(&self.watch.kept);
        code.allocate();
        code.liveness();
        code.mark_recursion();
        Ok(code)
    }
}
