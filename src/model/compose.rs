//! From a term such as `R(i + 1) with C` to the code that it runs.

use super::{
    Action, CHALLENGER, Game, INIT, Interface, Kind, Name, Op, Proc, Shared, Stmt, Subst, TOP_LEVEL, Term, Type,
    expand, name, statements,
};
use std::sync::Arc;

/// The name that a challenger's variable or procedure has inside a reduction.
fn sealed(inner: Name) -> Name {
    if inner.starts_with(TOP_LEVEL) { inner } else { name(&format!("{CHALLENGER}{inner}")) }
}

/// Whether two interfaces have the same oracles with the same types, whatever their limits.
pub fn same_signatures(a: &Interface, b: &Interface) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|((m, a), (n, b))| (m, &a.params, a.result) == (n, &b.params, b.result))
}

impl Term {
    /// A term over a challenger's variables, as the game `R with challenger` names them.
    pub fn sealed(self) -> Term {
        self.rename(|var| {
            var.edit(|var| match var.kind {
                Kind::Global => var.name = sealed(var.name),
                Kind::Local(proc) => var.kind = Kind::Local(sealed(proc)),
                _ => {}
            })
        })
    }

    /// An event of a challenger, as an event of `reduction with challenger`; `res` stays the result of the whole game.
    pub fn sealed_event(self, reduction: Term) -> Term {
        let seal = |var: Term| reduction.layers().iter().fold(var, |var, _| var.sealed());
        self.rename(|var| if var.kind() == Some(Kind::Global) { seal(var) } else { var })
    }
}

impl Game {
    /// The game or reduction that `term` names; `None` if its parts do not fit together.
    pub fn of(term: Term) -> Option<Game> {
        match term.view() {
            (Op::Game(game), []) if game.params.is_empty() => Some(game.get().clone()),
            (Op::Game(game), args) if game.params.len() == args.len() => {
                let mut values = Subst::new(game.params.iter().copied().zip(args.iter().copied()));
                Some(Game { params: Vec::new(), ..game.map(&mut |term| values.apply(term)) })
            }
            (Op::With, [outer @ .., last]) => {
                outer.iter().rev().try_fold(Game::of(*last)?, |inner, reduction| Game::of(*reduction)?.with(&inner))
            }
            _ => None,
        }
    }

    /// The variables that occur free in this game's code, types and limits.
    pub fn free_variables(&self) -> Vec<Term> {
        let mut found = Vec::new();
        self.map(&mut |term| {
            found.extend(term.free());
            term
        });
        found.sort();
        found.dedup();
        found
    }

    pub fn logical_variables(&self) -> Vec<Term> {
        self.free_variables().into_iter().filter(|var| var.kind() == Some(Kind::Logical)).collect()
    }

    /// A term for this game. Its free logical variables become parameters, so that substitution reaches them.
    pub fn into_term(self) -> Term {
        let params = self.logical_variables();
        Term::game(Shared::new(Game { params: params.clone(), ..self }), &params)
    }

    /// Whether this reduction reaches its challenger through the oracles alone.
    fn keeps_out_of(&self, challenger: &Game) -> bool {
        let is_oracle = |callee: Name| challenger.oracles.keys().any(|oracle| sealed(oracle) == callee);
        let is_apart = |stmt: &Stmt| {
            let calls_inside =
                matches!(*stmt.action, Action::Call(_, f, _) if !self.procs.contains_key(f) && !is_oracle(f));
            !calls_inside && stmt.terms().iter().all(|term| term.avoids(|var| challenger.vars.contains(&var)))
        };
        self.oracles.keys().all(|oracle| self.procs.contains_key(oracle))
            && self.procs.values().flat_map(|proc| statements(&proc.body)).all(is_apart)
    }

    /// This reduction with a challenger, which starts first. The challenger's limits play no part.
    pub fn with(&self, challenger: &Game) -> Option<Game> {
        if challenger.has_main() || !same_signatures(self.uses.as_ref()?, &challenger.oracles) {
            return None;
        }
        let inner = challenger.map(&mut Term::sealed);
        let clashes = |proc: &Arc<Proc>| self.procs.get(sealed(proc.name)).is_some_and(|own| own != proc);
        if inner.procs.values().any(clashes) || !self.keeps_out_of(&inner) {
            return None;
        }
        let mut game = Game { uses: challenger.uses.clone(), ..self.clone() };
        game.name = name(&format!("{} with {}", self.name, challenger.name));
        game.vars.extend(&inner.vars);
        // The challenger's counters do not exist here.
        game.invariants.extend(inner.invariants.iter().filter(|(b, _)| b.avoids(|v| v.kind() == Some(Kind::Calls))));
        for proc in inner.procs.values() {
            let body = expand(&proc.body, &mut |stmt| match &*stmt.action {
                Action::Call(var, f, args) => vec![Stmt::new(Action::Call(*var, sealed(f), args.clone()), stmt.span)],
                _ => vec![stmt],
            });
            game.procs.insert(sealed(proc.name), Arc::new(Proc { name: sealed(proc.name), body, ..(**proc).clone() }));
        }
        if let Some(start) = inner.procs.get(INIT) {
            let res = Term::res(INIT, Type::unit());
            let mut body = vec![Stmt::new(Action::Call(res, sealed(INIT), Vec::new()), start.span)];
            body.extend(self.procs.get(INIT).into_iter().flat_map(|own| own.body.clone()));
            let init = Proc { name: INIT, params: Vec::new(), res, body, variant: None, span: self.span };
            game.procs.insert(INIT, Arc::new(init));
        }
        Some(game)
    }
}
