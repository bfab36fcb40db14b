//! A game's code in the memory of one side, and what its statements read and write.

use crate::model::{Action, Block, Game, INIT, Kind, MAIN, Name, Op, Proc, Set, Side, Stmt, Term, Type, statements};
use std::collections::BTreeSet;
use std::ops::{Index, IndexMut};

/// One value for each side.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sides<T>(pub [T; 2]);

impl<T> Sides<T> {
    pub fn from_fn(f: impl FnMut(Side) -> T) -> Sides<T> {
        Sides(Side::BOTH.map(f))
    }
}

impl<T: Default> Sides<T> {
    pub fn only(side: Side, value: T) -> Sides<T> {
        let mut sides = Sides::<T>::default();
        sides[side] = value;
        sides
    }
}

impl<T> Sides<Option<T>> {
    pub fn present(&self) -> impl Iterator<Item = (Side, &T)> {
        Side::BOTH.into_iter().filter_map(|side| Some((side, self[side].as_ref()?)))
    }
}

impl<T> Index<Side> for Sides<T> {
    type Output = T;
    fn index(&self, side: Side) -> &T {
        &self.0[side as usize]
    }
}

impl<T> IndexMut<Side> for Sides<T> {
    fn index_mut(&mut self, side: Side) -> &mut T {
        &mut self.0[side as usize]
    }
}

pub struct Program {
    /// Every program variable in it has the side.
    pub game: Game,
    pub side: Side,
}

impl Program {
    pub fn new(game: &Game, side: Side) -> Program {
        Program { game: game.map(&mut |term| term.on(side)), side }
    }

    pub fn proc(&self, name: Name) -> Option<&Proc> {
        self.game.procs.get(name).map(|proc| &**proc)
    }

    pub fn counters(&self) -> Vec<Term> {
        self.game.oracles.keys().map(|oracle| Term::calls(oracle).on(self.side)).collect()
    }

    pub fn res(&self) -> Term {
        self.game.res().on(self.side)
    }

    /// A whole run: the variables start unknown and the counters at 0, then `init` and `main` run.
    pub fn run(&self) -> Block {
        let (span, main) = (self.game.span, self.game.main());
        let phases = self.game.procs.values().chain([&main]).flat_map(|proc| statements(&proc.body));
        let private = phases.filter_map(|stmt| match &*stmt.action {
            Action::Adversary(_, phase, _) => Some(Term::private(phase.adversary).on(self.side)),
            _ => None,
        });
        let unknown: BTreeSet<Term> = self.game.vars.iter().copied().chain(private).collect();
        let counters = self.counters().into_iter().map(|counter| (counter, Term::int(0)));
        let mut run = vec![Stmt::assign(unknown.into_iter().map(|v| (v, Term::unknown(v.ty()))).chain(counters), span)];
        let done = Term::res(MAIN, Type::unit()).edit(|var| var.index = 1).on(self.side);
        run.extend(self.proc(INIT).map(|init| Stmt::new(Action::Call(done, INIT, Vec::new()), init.span)));
        run.extend(main.body.iter().map(|stmt| stmt.map(&mut |term| term.on(self.side))));
        run
    }

    /// The procedures that `block` may run, oracles called by an adversary included.
    pub fn reached(&self, block: &[Stmt]) -> Vec<&Proc> {
        let (mut found, mut blocks): (Vec<&Proc>, _) = (Vec::new(), vec![block]);
        while let Some(block) = blocks.pop() {
            for stmt in statements(block) {
                let names = match &*stmt.action {
                    Action::Call(_, name, _) => std::slice::from_ref(name),
                    Action::Adversary(_, phase, _) => &phase.uses,
                    _ => &[],
                };
                for proc in names.iter().filter_map(|name| self.proc(name)) {
                    if !found.iter().any(|known| known.name == proc.name) {
                        found.push(proc);
                        blocks.push(&proc.body);
                    }
                }
            }
        }
        found
    }

    pub fn is_recursive(&self, name: Name) -> bool {
        self.proc(name).is_some_and(|proc| self.reached(&proc.body).iter().any(|callee| callee.name == name))
    }

    /// The variables that `own` gives for each statement that `block` runs. A callee's locals are its own.
    fn touched(&self, block: &[Stmt], own: &dyn Fn(&Stmt) -> Vec<Term>) -> BTreeSet<Term> {
        let callees = self.reached(block).into_iter().flat_map(|proc| statements(&proc.body)).flat_map(own);
        let shared = callees.filter(|var| !matches!(var.kind(), Some(Kind::Local(_))));
        statements(block).into_iter().flat_map(own).chain(shared).collect()
    }

    pub fn writes(&self, block: &[Stmt]) -> BTreeSet<Term> {
        self.touched(block, &|stmt| match &*stmt.action {
            Action::Adversary(_, phase, _) => {
                let hidden =
                    phase.uses.iter().map(|oracle| Term::calls(oracle)).chain([Term::private(phase.adversary)]);
                hidden.map(|var| var.on(self.side)).chain(stmt.targets()).collect()
            }
            _ => stmt.targets(),
        })
    }

    /// Parameters and logical variables included.
    pub fn reads(&self, block: &[Stmt]) -> BTreeSet<Term> {
        self.touched(block, &|stmt| {
            let mut reads: Vec<Term> = stmt.operands().into_iter().flat_map(Term::free).copied().collect();
            if let Action::Adversary(_, phase, _) = &*stmt.action {
                reads.extend(self.counters().into_iter().chain([Term::private(phase.adversary).on(self.side)]));
            }
            reads
        })
    }

    /// Whether `stmt` keeps to this side's memory, and assigns only program variables.
    pub fn owns(&self, stmt: &Stmt) -> bool {
        let foreign = |var: Term| var.is_state() && var.side() != Some(self.side);
        statements(std::slice::from_ref(stmt)).into_iter().all(|stmt| {
            let distinct: Set<Term> = stmt.targets().into_iter().collect();
            (distinct.len() == stmt.targets().len() || !matches!(*stmt.action, Action::Assign(_)))
                && distinct.iter().all(|var| var.is_state() && !foreign(*var))
                && stmt.operands().iter().all(|term| term.avoids(foreign) && term.op() != Op::Inf)
        })
    }
}
