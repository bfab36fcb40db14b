//! Moving a sample across oracle calls: to the very start of a game, or to its first use.

use super::fact::inequality;
use super::program::load;
use super::theorem::{Law, decide, demand};
use super::{Ends, Fact, Rule, RuleError};
use crate::model::{
    Action, Dist, Game, INIT, Kind, Loop, MAIN, Name, Op, Proc, Stmt, Term, Type, expand, name, statements,
};
use crate::solver::Solver;
use std::sync::Arc;

/// Whether a distribution is the same in every state.
pub fn is_fixed(dist: &Dist) -> bool {
    dist.terms().iter().all(|term| term.avoids(Term::is_state))
}

/// Whether the statements that pass `test` run at most once in all, by the form of the code.
fn runs_once(game: &Game, test: &dyn Fn(&Stmt) -> bool, depth: usize) -> bool {
    let sites: Vec<(Name, &Stmt)> =
        game.procs.values().flat_map(|p| statements(&p.body).into_iter().map(|s| (p.name, s))).collect();
    let looped =
        |stmt: &Stmt| matches!(&*stmt.action, Action::While(inner) if statements(&inner.body).into_iter().any(test));
    let mut found = sites.iter().filter(|(_, stmt)| test(stmt));
    let (Some((proc, _)), None) = (found.next(), found.next()) else { return false };
    let calls = |stmt: &Stmt| matches!(&*stmt.action, Action::Call(_, callee, _) if callee == proc);
    let entered_once = if [INIT, MAIN].contains(proc) {
        !sites.iter().any(|(_, stmt)| calls(stmt))
    } else {
        depth < game.procs.len() && runs_once(game, &calls, depth + 1)
    };
    entered_once && !game.oracles.contains_key(proc) && !sites.iter().any(|(_, stmt)| looped(stmt))
}

fn edit(game: &Game, change: &mut dyn FnMut(Stmt) -> Vec<Stmt>) -> Game {
    let edited = |(name, proc): (&Name, &Arc<Proc>)| {
        (*name, Arc::new(Proc { body: expand(&proc.body, change), ..(**proc).clone() }))
    };
    Game { procs: game.procs.iter().map(edited).collect(), ..game.clone() }
}

impl Fact {
    /// A uniform sample from a fixed set that is drawn at most once can be drawn before the game. With `G(v)` for the
    /// game in which it gives `v`, `Pr(G, e)` is the mean of `Pr(G(v), e)`, and `Adv(G, H)` at most that of
    /// `Adv(G(v), H)`. Returns the fact for `quantity`, and `G(v)`.
    pub fn average(solver: &Solver, given: Term, quantity: Term, site: &Stmt, v: Term) -> Rule<(Fact, Term)> {
        let ((op @ (Op::Pr | Op::Adv), [g, other]), Action::Sample(target, dist @ Dist::Uniform(set))) =
            (quantity.view(), &*site.action)
        else {
            return Err(RuleError::Misuse("not a uniform sample of a game"));
        };
        let whole = load(solver.theory(), *g)?;
        demand(
            is_fixed(dist) && runs_once(&whole, &|stmt| stmt == site, 0),
            "the sample may differ from run to run, or repeat",
        )?;
        let fresh = v.kind() == Some(Kind::Logical) && !quantity.mentions(v) && !given.mentions(v);
        demand(fresh && v.ty() == set.ty().element(), "not a fresh variable of the sample's type")?;
        decide(
            solver,
            given.implies(Term::int(0).below(set.card()).labelled("the sampled set is not empty", Some(site.span))),
        )?;
        let fixed =
            edit(&whole, &mut |stmt| vec![if stmt == *site { Stmt::assign([(*target, v)], stmt.span) } else { stmt }])
                .into_term();
        let mean = Term::sum(v, *set, Term::new(op, [fixed, *other], Type::real())) / set.card();
        let claim = if op == Op::Pr { quantity.equals(mean) } else { inequality(quantity, mean) };
        Ok((Fact::new(solver, given, claim, Law("Average"), Vec::new())?, fixed))
    }

    /// A sample from a fixed distribution can wait for the first statement that reads its variable. Derives
    /// `Adv(G, G') <= 0`, where in `G'` every statement that does what `site` does only marks the variable as pending.
    pub fn defer(solver: &Solver, given: Term, g: Term, site: &Stmt, ends: &[Ends]) -> Rule<Fact> {
        Ends::among(ends, solver, given, g)?;
        let whole = load(solver.theory(), g)?;
        let Action::Sample(key, dist) = &*site.action else { return Err(RuleError::Misuse("not a sample")) };
        let (Some(var), span) = (key.as_var().filter(|_| is_fixed(dist)), site.span) else {
            return Err(RuleError::Misuse("the sample may differ from one moment to the next"));
        };
        let pending = Term::var(name(&format!("{} is pending", var.name)), var.kind, Type::bool())
            .edit(|flag| flag.index = var.index);
        let all: Vec<&Stmt> = whole.procs.values().flat_map(|proc| statements(&proc.body)).collect();
        let watched = |stmt: &&Stmt| matches!(&*stmt.action, Action::Adversary(_, phase, _) if phase.reads.contains(key) || phase.writes.contains(key));
        demand(!all.iter().any(watched), "the adversary sees the variable")?;
        demand(!whole.free_variables().contains(&pending), "the sample is deferred already")?;
        // The flag lives where the variable does. A result is read by no statement, so it cannot wait.
        let home = if let Kind::Local(proc) = var.kind { proc } else { INIT };
        let scoped = whole.procs.get(home).is_some_and(|proc| proc.res != *key)
            && (home != INIT || var.kind != Kind::Global || whole.vars.contains(key));
        demand(
            scoped && !all.iter().any(|stmt| matches!(*stmt.action, Action::Call(_, INIT, _))),
            "the variable cannot wait",
        )?;
        let mark = |truth| Stmt::assign([(pending, Term::bool(truth))], span);
        let force = Stmt::new(Action::If(pending, vec![site.clone(), mark(false)], Vec::new()), span);
        let mut lazy = edit(&whole, &mut |stmt| {
            let before = stmt.operands().iter().any(|term| term.mentions(*key)).then(|| force.clone());
            let after = stmt.targets().contains(key).then(|| mark(false));
            let stmt = match &*stmt.action {
                action if action == &*site.action => return vec![mark(true)],
                Action::While(inner) => {
                    let body = inner.body.iter().cloned().chain(before.clone()).collect();
                    Stmt::new(Action::While(Loop { body, invariants: Vec::new(), ..inner.clone() }), stmt.span)
                }
                _ => stmt,
            };
            before.into_iter().chain([stmt]).chain(after).collect()
        });
        lazy.procs.entry(home).and_modify(|proc| Arc::make_mut(proc).body.insert(0, mark(false)));
        lazy.vars.extend((var.kind == Kind::Global).then_some(pending));
        lazy.invariants.retain(|(invariant, _)| !invariant.mentions(*key));
        Fact::new(solver, given, inequality(Term::adv(g, lazy.into_term()), Term::int(0)), Law("Defer"), Vec::new())
    }
}
