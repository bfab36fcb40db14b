//! From a claim to the judgments that prove it.

mod bias;
mod distance;
mod ends;
mod explain;
mod judgments;
mod probability;
mod queries;
mod secrets;
mod waiting;

use super::engine::{Engine, Strategy, unlabelled};
use super::stuck::or_else;
use super::{Search, Stuck};
use crate::kernel::{
    Contract, Ends, Expectation, Fact, Goal, Keeps, Mode, Proved, Setting, Sides, Spec, Support, Theorem,
};
use crate::kernel::{games_in, reductions_in};
use crate::model::{Claim, Game, Hints, Map, Name, Reduction, Side, Statement, Term};
use crate::solver::Solver;
use std::sync::{Arc, Mutex};

#[derive(Clone)]
pub struct Lemma {
    pub name: Name,
    pub logical: Vec<Term>,
    pub contract: Contract,
}

/// The other claims that a proof may use.
#[derive(Clone, Default)]
pub struct Lemmas {
    pub judgments: Vec<Lemma>,
    /// Proved privacy claims, and the procedures that they are about.
    pub facts: Vec<Fact>,
    pub private: Vec<Name>,
    /// What all judgments say, proved or not: guesses for procedures that recurse into each other.
    pub siblings: Vec<Spec>,
}

pub struct Found {
    pub proved: Proved,
    pub hints: Vec<String>,
    /// Each reduction that the bound uses, with its challenger and its calls.
    pub queries: Vec<(Term, Term, Keeps)>,
}

type Cache<T> = Mutex<Map<(Term, Term), Search<T>>>;

pub struct Prover {
    pub solver: Solver,
    /// What one search may ask of the solver.
    work: usize,
    ends: Cache<Ends>,
    keeps: Cache<Keeps>,
}

/// The state of the search for one claim.
struct Task<'a> {
    prover: &'a Prover,
    solver: &'a Arc<Solver>,
    given: Term,
    lemmas: &'a Lemmas,
    /// From the hints, without sides: candidates for proofs about one game.
    suggested: Vec<Term>,
    found: Vec<(&'static str, Term)>,
}

/// What a judgment about whole games is to show.
#[derive(Clone, Copy)]
struct Target {
    /// `None` if the cost is to be inferred.
    cost: Option<Term>,
    aim: Expectation,
    post: Expectation,
}

impl Target {
    fn sure(guard: Term) -> Target {
        Target { cost: Some(Term::int(0)), aim: Expectation::sure(guard), post: Expectation::sure(guard) }
    }

    /// That `guard` fails with probability at most `cost`.
    fn likely(guard: Term, cost: Option<Term>, strategy: Strategy) -> Target {
        let post = Expectation::of((!unlabelled(guard)).ind());
        Target { cost, aim: if strategy.exact { post } else { Expectation::sure(guard) }, post }
    }
}

impl Prover {
    pub fn new(solver: Solver, work: usize) -> Prover {
        Prover { solver, work, ends: Cache::default(), keeps: Cache::default() }
    }

    fn limited(&self) -> Arc<Solver> {
        Arc::new(self.solver.limited(self.work))
    }

    fn task<'a>(&'a self, solver: &'a Arc<Solver>, claim: &Claim, lemmas: &'a Lemmas) -> Task<'a> {
        let inner = if let Statement::Reduction(hop) = &claim.statement { &hop.hints[..] } else { &[] };
        let invariants = inner.iter().chain([&claim.hints]).flat_map(|hints| &hints.invariants);
        let suggested = invariants.flat_map(|(invariant, _)| invariant.conjuncts()).map(Term::unsided).collect();
        let given = claim.index.map_or(Term::bool(true), |index| index.in_range());
        Task { prover: self, solver, given, lemmas, suggested, found: Vec::new() }
    }

    /// Proves a claim. `known` is the inequality of a theorem, or that of the theorem which a reduction hop reuses.
    pub fn prove(&self, claim: &Claim, lemmas: &Lemmas, known: Option<Fact>) -> Search<Found> {
        let solver = self.limited();
        let mut task = self.task(&solver, claim, lemmas);
        let mut support = Support::default();
        let stated = claim.statement.inequality().filter(|_| !matches!(claim.statement, Statement::Reduction(_)));
        for (given, game) in
            stated.into_iter().flat_map(|(quantity, bound)| games_in(task.given, quantity + bound.unwrap_or(quantity)))
        {
            task.under(given).ends(game)?;
        }
        let (hints, mut uses) = (&claim.hints, Vec::new());
        support.facts = match &claim.statement {
            Statement::Bridging(games) => vec![task.bridging(*games, hints)?],
            Statement::Upto(games, cost) => vec![task.upto(*games, *cost, hints)?],
            Statement::Lossy(games, event) => vec![task.lossy(*games, *event, hints)?],
            Statement::Counting(quantity, bound) => vec![task.counting(*quantity, *bound, hints)?],
            Statement::Comparison(quantity, bound) => vec![task.comparison(*quantity, *bound, hints)?],
            Statement::Reduction(hop) => {
                uses.extend(hop.challengers.map(|challenger| (task.given, hop.reduction, challenger)));
                task.reduction(hop, hints, known)?
            }
            Statement::Theorem(..) => Vec::from_iter(known),
            Statement::Obligation(_) => Vec::new(),
            Statement::Judgment { .. } | Statement::Privacy { .. } | Statement::Distance { .. } => {
                support.contracts = task.judgment(claim)?;
                Vec::new()
            }
        };
        if let (Some((_, None)), Some(found)) = (claim.statement.inequality(), support.facts.first_mut()) {
            *found = super::readable::tidied(&self.solver, task.given, found.clone());
        }
        if let Some((quantity, bound)) = support.facts.first().and_then(Fact::sides) {
            for (given, game) in games_in(task.given, quantity + bound) {
                support.ends.push(task.under(given).ends(game)?);
            }
            uses.extend(reductions_in(self.solver.theory(), task.given, bound));
        }
        let mut queries: Vec<(Term, Term, Keeps)> = Vec::new();
        for (given, reduction, challenger) in uses {
            let keeps = task.under(given).keeps(reduction, challenger)?;
            support.keeps.push(keeps.clone());
            queries.extend(
                queries.iter().all(|(known, ..)| *known != reduction).then_some((reduction, challenger, keeps)),
            );
        }
        let proved = Proved::certify(&self.solver, claim, &support)?;
        Ok(Found { proved, hints: task.explain(claim), queries })
    }
}

impl<'a> Task<'a> {
    /// A task for a side proof, under another hypothesis on indices.
    fn under(&self, given: Term) -> Task<'a> {
        Task { given, suggested: self.suggested.clone(), found: Vec::new(), ..*self }
    }

    fn setting(&self, left: Term, right: Option<Term>) -> Search<Arc<Setting>> {
        Ok(Setting::new(self.solver, self.given, Sides([Some(left), right]))?)
    }

    fn engine<'h>(&self, setting: &Arc<Setting>, mode: Mode, strategy: Strategy, hints: &'h Hints) -> Engine<'h>
    where
        'a: 'h,
    {
        let mut engine = Engine::new(setting, mode, strategy, hints, self.lemmas);
        for side in Side::BOTH {
            let exists = |var: Term| {
                !var.is_state()
                    || setting.program(side).game.vars.contains(&var)
                    || setting.program(side).counters().contains(&var)
            };
            engine
                .suggested
                .extend(self.suggested.iter().map(|fact| fact.on(side)).filter(|fact| fact.avoids(|var| !exists(var))));
        }
        if mode == Mode::Partial && hints.script.is_empty() {
            engine.contracts.extend(self.lemmas.judgments.iter().filter_map(|lemma| lemma.contract.lend(setting).ok()));
        }
        engine
    }

    /// One attempt at a judgment about whole runs.
    fn whole(&mut self, setting: &Arc<Setting>, hints: &Hints, strategy: Strategy, target: Target) -> Search<Theorem> {
        let mut engine = self.engine(setting, Mode::Partial, strategy, hints);
        engine.budget = target.cost;
        let theorem = match target.cost {
            Some(cost) => engine.scripted(
                &Goal { pre: Expectation::of(cost), code: runs(setting), post: target.post },
                target.aim,
                &hints.script,
            )?,
            None => {
                let theorem = engine.solve(&[], &runs(setting), &engine.end(target.aim, target.post)?)?;
                let mut estimator = super::inference::Estimator::new(&engine, &[]);
                let cost = estimator.simplify(theorem.pre().value);
                let cost = estimator
                    .above(cost, &|term| term.avoids(Term::is_state))
                    .ok_or_else(|| Stuck::because("no bound on the cost was found"))?;
                engine.close(theorem, Expectation::of(estimator.simplify(cost)))?
            }
        };
        self.found.extend(engine.found);
        Ok(theorem)
    }

    /// The first of `attempts` that works, with the hints and then without. The failure that is reported is the one
    /// with the hints and the usual candidates.
    fn search<T>(
        &mut self,
        hints: &Hints,
        attempts: &[Strategy],
        mut attempt: impl FnMut(&mut Self, &Hints, Strategy) -> Search<T>,
    ) -> Search<T> {
        let bare = Hints::default();
        let hinted = !(hints.invariants.is_empty()
            && hints.couples.is_empty()
            && hints.potential.is_none()
            && hints.bad.is_none());
        let mut failure = Stuck::because("no method applies");
        let all = attempts
            .iter()
            .map(|strategy| (hints, strategy))
            .chain(attempts.iter().filter(|_| hinted).map(|strategy| (&bare, strategy)));
        for (n, (hints, strategy)) in all.enumerate() {
            let found = self.found.len();
            match attempt(self, hints, *strategy) {
                Ok(result) => return Ok(result),
                Err(stuck) if n == 0 || (n == 1 && attempts[0].tier == 0 && !self.solver.is_spent()) => failure = stuck,
                Err(_) => {}
            }
            self.found.truncate(found);
            if self.solver.is_spent() {
                break;
            }
        }
        Err(failure)
    }

    /// A bound that needs no assumption: for the challengers at the calls that they get, or else for this reduction.
    fn statistical(&self, hop: &Reduction, keeps: &Keeps) -> Search<Fact> {
        let limited = |challenger: Term| {
            Game::of(challenger).map(|game| Game { oracles: keeps.counts().clone(), ..game }.into_term())
        };
        let run = hop.challengers.map(|challenger| hop.reduction.with(challenger));
        let mut task = self.under(self.given);
        let direct = or_else(task.plainly_equal(run, &Hints::default()), || task.bounded(run, None, &Hints::default()));
        or_else(direct, || task.bridging(run, &Hints::default())).or_else(|stuck| {
            let [Some(a), Some(b)] = hop.challengers.map(limited) else { return Err(stuck) };
            let middle = task.bounded([a, b], None, &Hints::default())?.compose(
                self.solver,
                self.given,
                hop.reduction,
                keeps,
            )?;
            let first = task.plainly_equal([run[0], hop.reduction.with(a)], &Hints::default())?;
            let last = task.plainly_equal([hop.reduction.with(b), run[1]], &Hints::default())?;
            Ok(first.then(self.solver, self.given, &middle)?.then(self.solver, self.given, &last)?)
        })
    }

    /// The hop's inequality, then its two equivalences.
    fn reduction(&mut self, hop: &Reduction, outer: &Hints, theorem: Option<Fact>) -> Search<Vec<Fact>> {
        let keeps = self.keeps(hop.reduction, hop.challengers[0])?;
        let run = hop.challengers.map(|challenger| hop.reduction.with(challenger));
        let distance = Term::adv(run[0], run[1]);
        let middle = match theorem {
            None if let Some(bound) = hop.statistical.then(|| self.statistical(hop, &keeps).ok()).flatten() => bound,
            Some(theorem) => theorem.compose(self.solver, self.given, hop.reduction, &keeps)?,
            None => Fact::bound(self.solver, self.given, &[], distance, distance)?,
        };
        // Where a game is written as the reduction's own, that settles the order.
        let crossed = hop.games[0] == run[1] || hop.games[1] == run[0];
        let hints = hop.hints.each_ref().map(|own| {
            if own.invariants.is_empty() && own.couples.is_empty() && own.loops.is_empty() { outer } else { own }
        });
        let orders = if crossed { [[1, 0], [0, 1]] } else { [[0, 1], [1, 0]] };
        let mut failure = None;
        for (thorough, order) in [false, true].into_iter().flat_map(|thorough| orders.map(|order| (thorough, order))) {
            let found = self.found.len();
            let mut equal = |at: usize| {
                self.found.push((["first", "second"][at], Term::bool(true)));
                let (g, h) = (hop.games[at], run[order[at]]);
                let result =
                    if thorough { self.bridging([g, h], hints[at]) } else { self.plainly_equal([g, h], hints[at]) };
                result.map_err(|stuck| (at, stuck.during(format!("`{g}` equals `{h}`"))))
            };
            match equal(0).and_then(|first| Ok((first, equal(1)?))) {
                Ok((first, second)) => {
                    let middle = if middle.distance()?.0 == first.distance()?.1 { middle } else { middle.flip()? };
                    let whole =
                        first.then(self.solver, self.given, &middle)?.then(self.solver, self.given, &second.flip()?)?;
                    return Ok(vec![whole, first, second]);
                }
                // The order in which the first equivalence holds is the one that was meant.
                Err((at, stuck)) if failure.as_ref().is_none_or(|(best, _)| at > *best) => failure = Some((at, stuck)),
                Err(_) => {}
            }
            self.found.truncate(found);
        }
        Err(failure.map_or_else(|| Stuck::because("no method applies"), |(_, stuck)| stuck))
    }
}

fn runs(setting: &Setting) -> Sides<crate::model::Block> {
    Sides::from_fn(|side| if setting.has_game(side) { setting.program(side).run() } else { Vec::new() })
}

fn cached<T: Clone>(cache: &Cache<T>, key: (Term, Term), make: impl FnOnce() -> Search<T>) -> Search<T> {
    let lock = || cache.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
    let known = lock().get(&key).cloned();
    known.unwrap_or_else(|| {
        let made = make();
        lock().insert(key, made.clone());
        made
    })
}
