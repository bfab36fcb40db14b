//! A reduction with an adversary is an adversary, if it ends and keeps to its challenger's limits.

use super::fact::inequality;
use super::program::load;
use super::theorem::{Law, decide, demand};
use super::{Ends, Fact, Rule, RuleError};
use crate::model::{
    AbstractProc, Action, Dist, Game, INIT, Interface, Kind, Name, Op, Proc, Shape, Shared, Stmt, Term, Theory, Type,
};
use crate::model::{name, same_signatures};
use crate::solver::Solver;
use std::sync::Arc;

/// Whatever answers it gets, a reduction ends, never fails, and calls each oracle at most as often as `counts` says.
#[derive(Clone)]
pub struct Keeps {
    reduction: Term,
    counts: Interface,
    ends: Ends,
    game: Term,
}

/// The variable in which [`counting_game`]'s challenger counts the calls of an oracle.
pub fn counter(oracle: Name) -> Term {
    Term::var(name(&format!("(calls of {oracle})")), Kind::Global, Type::nat())
}

/// `reduction` with a challenger that answers anything, and fails once an oracle is called more often than its limit.
pub fn counting_game(reduction: Term, counts: &Interface) -> Rule<Term> {
    let span = Game::of(reduction).ok_or(RuleError::Misuse("not a reduction"))?.span;
    let mut challenger = Game { name: "any challenger", oracles: counts.clone(), span, ..Game::default() };
    challenger.vars = counts.keys().map(|oracle| counter(oracle)).collect();
    let proc = |name, params, res, body| (name, Arc::new(Proc { name, params, res, body, variant: None, span }));
    let start = Stmt::assign(challenger.vars.iter().map(|count| (*count, Term::int(0))), span);
    challenger.procs.extend([proc(INIT, Vec::new(), Term::res(INIT, Type::unit()), vec![start])]);
    // Each answer comes from a memory of all calls so far, so that it may depend on them in any way.
    let memory = Term::var("(memory)", Kind::Global, Term::private("").ty());
    challenger.vars.push(memory);
    let anything = |var: Term, what: String, args: Vec<Term>| {
        let formal =
            |(i, term): (usize, &Term)| Term::var("part", Kind::Logical, term.ty()).edit(|v| v.index = i as u32);
        let (params, res) = (args.iter().enumerate().map(formal).collect(), formal((args.len(), &var)));
        let proc = AbstractProc { name: name(&what), params, res, ensures: Term::bool(true), span };
        Action::Sample(var, Dist::call(Shared::new(proc), args))
    };
    for (oracle, signature) in counts {
        let (count, res) = (counter(oracle), Term::res(oracle, signature.result));
        let param =
            |(i, ty): (usize, &Type)| Term::var("argument", Kind::Local(oracle), *ty).edit(|var| var.index = i as u32);
        let params: Vec<Term> = signature.params.iter().enumerate().map(param).collect();
        let later = Term::var("memory", Kind::Local(oracle), memory.ty());
        let within = signature.limit.map(|limit| {
            Action::Assert(count.below(limit), name(&format!("the reduction keeps to the limit of `{oracle}`")))
        });
        let rest = [
            anything(later, format!("(memory after {oracle})"), [&[memory], &params[..]].concat()),
            Action::Assign(vec![(count, count + Term::int(1)), (memory, later)]),
            anything(res, format!("(answer of {oracle})"), vec![memory]),
        ];
        let body = within.into_iter().chain(rest).map(|action| Stmt::new(action, span)).collect();
        challenger.procs.extend([proc(oracle, params, res, body)]);
    }
    Ok(reduction.with(challenger.into_term()))
}

impl Keeps {
    /// From the termination of the [`counting_game`].
    pub fn new(reduction: Term, counts: &Interface, ends: &Ends) -> Rule<Keeps> {
        Ok(Keeps { reduction, counts: counts.clone(), ends: ends.clone(), game: counting_game(reduction, counts)? })
    }

    pub fn counts(&self) -> &Interface {
        &self.counts
    }

    /// Checks that this shows `reduction` to be an adversary of `challenger`, wherever `given` holds.
    pub fn check(&self, solver: &Solver, given: Term, reduction: Term, challenger: Term) -> Rule<()> {
        let challenger = load(solver.theory(), challenger)?;
        let fits = !challenger.has_main() && same_signatures(&self.counts, &challenger.oracles);
        demand(fits && reduction == self.reduction, "the reduction does not use these oracles")?;
        Ends::among(std::slice::from_ref(&self.ends), solver, given, self.game)?;
        for ((oracle, count), allowed) in self.counts.iter().zip(challenger.oracles.values()) {
            let Some(limit) = allowed.limit else { continue };
            let within = count.limit.map_or(Term::bool(false), |count| count.at_most(limit));
            decide(
                solver,
                given.implies(
                    within.labelled(format!("the reduction keeps to the limit of `{oracle}`"), Some(challenger.span)),
                ),
            )?;
        }
        Ok(())
    }
}

/// `quantity` under the adversary that `reduction` makes, with `front` written in the reduction's place.
fn composed(reduction: Term, front: Term, quantity: Term) -> Term {
    let part = |arg: &Term| if arg.ty() == reduction.ty() { front.with(*arg) } else { arg.sealed_event(reduction) };
    Term::new(quantity.op(), quantity.args().iter().map(part).collect::<Vec<_>>(), quantity.ty())
}

/// The quantities of `bound`, each with what is known of the variables that are bound around it.
fn quantities_in(given: Term, bound: Term) -> Vec<(Term, Term)> {
    let mut found = Vec::new();
    bound.walk(&mut |term| match term.view() {
        _ if term.is_quantity() => {
            found.push((given, term));
            false
        }
        (op, [var, body, outside @ ..]) if op.binds() && term.has_quantity() => {
            let taken = |v: Term| given.mentions(v) || term.mentions(v);
            let i = if taken(*var) { var.fresh(taken) } else { *var };
            let inside = match outside {
                [set] if op == Op::Sum && !set.has_quantity() => match set.view() {
                    (Op::Range, [a, b]) => a.at_most(i).and(i.below(*b)),
                    _ => i.member(*set),
                },
                _ => Term::bool(true),
            };
            found.extend(quantities_in(given.and(inside), body.replace(*var, i)));
            found.extend(outside.iter().flat_map(|arg| quantities_in(given, *arg)));
            false
        }
        _ => term.has_quantity(),
    });
    found
}

/// Each game that `term` speaks of, with what is known there.
pub fn games_in(given: Term, term: Term) -> Vec<(Term, Term)> {
    let games = |(given, quantity): (Term, Term)| {
        quantity.args().iter().filter(|arg| *arg.ty().shape() == Shape::Game).map(move |game| (given, *game))
    };
    quantities_in(given, term).into_iter().flat_map(games).collect()
}

/// Each use of a hard problem in `bound`: what is known there, the reduction and its challenger.
pub fn reductions_in(theory: &Theory, given: Term, bound: Term) -> Vec<(Term, Term, Term)> {
    let mut uses = Vec::new();
    for (given, term) in quantities_in(given, bound) {
        let layers = term.args().first().map(|game| game.layers()).unwrap_or_default();
        for reduction in (1..layers.len()).filter_map(|outer| layers[..outer].iter().copied().reduce(Term::with)) {
            for problem in theory.problems.iter().map(|problem| problem.quantity) {
                let used = composed(reduction, reduction, problem);
                if used.op() == term.op() && used.args().iter().all(|arg| term.args().contains(arg)) {
                    uses.extend(games_in(given, problem).into_iter().map(|(_, game)| (given, reduction, game)));
                }
            }
        }
    }
    uses
}

impl Fact {
    /// From `Adv(G, H) <= b`, derives `Adv(R with G, R with H) <= b`, with `R` composed into each quantity of `b`.
    pub fn compose(&self, solver: &Solver, given: Term, reduction: Term, keeps: &Keeps) -> Rule<Fact> {
        let (claim, (g, h, bound)) = (self.under(solver, given)?, self.distance()?);
        let parts: Vec<Term> = claim.find(Term::is_quantity).into_iter().flat_map(Term::args).copied().collect();
        // The fact is used for another adversary than the one that the conclusion speaks of.
        demand(!self.given().has_quantity(), "a hypothesis depends on the adversary")?;
        let binders = claim.find(|term| term.op().binds());
        let indices: Vec<Term> = binders.iter().filter_map(|binder| binder.args().first().copied()).collect();
        for arg in &parts {
            if arg.ty() == reduction.ty() {
                // A game under a sum depends on the sum's variable, so its limits may not.
                let mut limits = load(solver.theory(), *arg)?.oracles.into_values().filter_map(|oracle| oracle.limit);
                demand(limits.all(|limit| limit.avoids(|v| indices.contains(&v))), "a limit depends on a sum's index")?;
                keeps.check(solver, given, reduction, *arg)?;
            } else {
                demand(arg.avoids(|v| v.kind() == Some(Kind::Calls)), "an event counts the adversary's calls")?;
            }
        }
        load(solver.theory(), reduction.with(h))?;
        // A distinguisher answers with a Boolean. Any other result is tested by one, which a fixed bound does not notice.
        let boolean = load(solver.theory(), reduction.with(g))?.res().ty() == Type::bool();
        demand(boolean || !bound.has_quantity(), "the reduction's result is not Boolean")?;
        // The reduction goes in by substitution, so that no sum captures its index.
        let hole = Term::var("(reduction)", Kind::Logical, reduction.ty());
        let marked = bound
            .rewrite(&mut |term| term.is_quantity().then(|| composed(reduction, hole, term)))
            .replace(hole, reduction);
        let bound = marked
            .rewrite(&mut |term| (term.op() == Op::With).then(|| term.args().iter().copied().reduce(Term::with))?);
        let claim = inequality(Term::adv(reduction.with(g), reduction.with(h)), bound);
        Fact::new(solver, given, claim, Law("Reduction"), vec![self.derivation().clone()])
    }
}
