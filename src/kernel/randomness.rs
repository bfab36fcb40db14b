//! Moving a sample across oracle calls: to the very start of a game, or to its first use.

use super::fact::{game, inequality};
use super::theorem::{decide, demand};
use super::{Ends, Fact, Rule, RuleError};
use crate::model::{Action, Dist, Game, INIT, Kind, MAIN, Name, Op, Proc, Stmt, Term, Type, expand, name, statements};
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
        let whole = game(*g)?;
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
        Ok((Fact::new(solver, given, claim, "Average", Vec::new()), fixed))
    }

    /// If `init` draws a game variable once from a fixed distribution, and nothing else writes it, then the draw can
    /// wait for the first statement that reads it. Derives `Adv(G, G') <= 0`, where `G'` waits.
    pub fn defer(solver: &Solver, given: Term, g: Term, at: usize, ends: &[Ends]) -> Rule<Fact> {
        Ends::among(ends, solver, given, g)?;
        let whole = game(g)?;
        let init = whole.procs.get(INIT).map_or(&[][..], |init| &init.body);
        let Some((site, Action::Sample(key, dist))) = init.get(at).map(|stmt| (stmt, &*stmt.action)) else {
            return Err(RuleError::Misuse("`init` has no sample there"));
        };
        let plain = |stmt: &Stmt| matches!(&*stmt.action, Action::Sample(..) | Action::Assign(_) | Action::Assert(..));
        let reads = |stmt: &Stmt| stmt.operands().iter().any(|term| term.mentions(*key));
        demand(
            init[..at].iter().all(|stmt| plain(stmt) && !reads(stmt)),
            "the variable may be read before it is drawn",
        )?;
        let once = runs_once(&whole, &|stmt| stmt.targets().contains(key), 0);
        demand(is_fixed(dist) && once && whole.vars.contains(key), "the variable is not drawn once and left alone")?;
        let drawn = Term::var(
            name(&format!("{} is drawn", key.as_var().map_or("", |var| var.name))),
            Kind::Global,
            Type::bool(),
        );
        demand(!whole.vars.contains(&drawn), "the sample is deferred already")?;
        let set = |truth| Stmt::assign([(drawn, Term::bool(truth))], site.span);
        let force = Stmt::new(Action::If(drawn, Vec::new(), vec![site.clone(), set(true)]), site.span);
        let mut lazy = edit(&whole, &mut |stmt| match stmt {
            _ if stmt == *site => vec![set(false)],
            _ if reads(&stmt) => vec![force.clone(), stmt],
            _ => vec![stmt],
        });
        lazy.vars.push(drawn);
        lazy.invariants.retain(|(invariant, _)| !invariant.mentions(*key));
        Ok(Fact::new(solver, given, inequality(Term::adv(g, lazy.into_term()), Term::int(0)), "Defer", Vec::new()))
    }
}
