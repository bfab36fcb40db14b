//! A game's code in the memory of one side, and what its statements read and write.

use super::theorem::demand;
use super::{Rule, RuleError};
use crate::model::{Action, Block, Game, INIT, Kind, MAIN, Name, Op, Proc, Side, Stmt, Term, Theory, Type, statements};
use std::collections::BTreeSet;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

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
    theory: Arc<Theory>,
}

/// The complete and well-formed game that `term` names.
pub(super) fn load(theory: &Theory, term: Term) -> Rule<Game> {
    demand(term.is_typed() && term.avoids(Term::is_state), "a game's arguments must be fixed before it runs")?;
    let is_closed = |layer: &Term| matches!(layer.op(), Op::Game(game) if game.logical_variables().iter().all(|var| game.params.contains(var)));
    demand(term.layers().iter().all(is_closed), "a game has a free variable that is not its parameter")?;
    let game = Game::of(term).ok_or(RuleError::Misuse("this is not a complete game"))?;
    game.check(theory, term.free())?;
    Ok(game)
}

impl Program {
    pub(super) fn new(theory: &Arc<Theory>, game: &Game, side: Side) -> Program {
        Program { game: game.map(&mut |term| term.on(side)), side, theory: theory.clone() }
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

    pub fn reached(&self, block: &[Stmt]) -> Vec<&Proc> {
        self.game.reached(block)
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

    /// Whether `block` depends on a logical variable, if only through the type of what it writes.
    pub(super) fn mentions(&self, block: &[Stmt], var: Term) -> bool {
        self.reads(block).contains(&var) || self.writes(block).iter().any(|written| written.mentions(var))
    }

    /// Whether `name` is the theory's stateless procedure of that name: it and all that it calls have their declared
    /// bodies here, and none of those touches a game's state.
    pub fn is_stateless(&self, name: Name) -> bool {
        let is_declared = |proc: &Proc| {
            self.theory.library.get(proc.name).is_some_and(|own| own.map(&mut |term| term.on(self.side)) == *proc)
        };
        self.proc(name).is_some_and(|proc| {
            self.reached(&proc.body).into_iter().chain([proc]).all(|proc| proc.is_stateless() && is_declared(proc))
        })
    }

    /// Checks that `block` is well formed in this game, and keeps to this side's memory.
    pub(super) fn admits(&self, block: &[Stmt]) -> Rule<()> {
        let foreign = |var: Term| var.is_state() && var.side() != Some(self.side);
        for stmt in statements(block) {
            let stays = stmt.terms().iter().all(|term| term.avoids(foreign));
            demand(stays, "a statement reaches into the other side's memory")?;
            self.game.check_statement(&self.theory, stmt)?;
        }
        Ok(())
    }
}
