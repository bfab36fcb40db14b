//! Schedules the claims of a model: hops side by side, then what builds on them.

use super::evidence::{evidence, failures};
use super::hypotheses::with_partial_contracts;
use super::theorem::{Route, sum};
use super::{Failure, Verdict};
use crate::audit::{self, Findings};
use crate::graph::{Hop, instance};
use crate::kernel::{Fact, specification};
use crate::model::{Claim, Model, Name, Reduction, Set, Statement, Term};
use crate::solver::{Solver, SolverError, Z3};
use crate::tactics::{Found, Lemma, Lemmas, Prover, Search, Stuck};
use rayon::prelude::*;
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// One claim, to be checked with only what it needs.
    pub only: Option<String>,
    /// Whether to keep the kernel's rule applications.
    pub derivation: bool,
    /// In place of [`WORK`].
    pub work: Option<usize>,
    /// If given, the solver's steps are audited, and what is found is added here.
    pub audit: Option<Arc<Mutex<Findings>>>,
}

/// What the search for one claim may ask of the solver, in lines of SMT-LIB. It is a few seconds' worth.
const WORK: usize = 800_000;

type Attempt = Search<(Found, Option<Route>)>;

struct Schedule<'a> {
    model: &'a Model,
    prover: Prover,
    audit: Option<&'a Mutex<Findings>>,
    results: Vec<Option<Attempt>>,
    lemmas: Lemmas,
    /// The proved claims that others may use.
    hops: Vec<Hop>,
}

/// The theorem that a reduction hop reuses.
fn reused(claim: &Claim) -> Option<(&Reduction, Name)> {
    if let Statement::Reduction(hop) = &claim.statement { Some((hop, hop.theorem?)) } else { None }
}

fn is_theorem(claim: &Claim) -> bool {
    matches!(claim.statement, Statement::Theorem(..))
}

impl Schedule<'_> {
    fn found(&self, name: Name) -> Option<(&Claim, &Found)> {
        let mut all = self.model.claims.iter().zip(&self.results);
        all.find_map(|(claim, result)| Some((claim, &result.as_ref()?.as_ref().ok()?.0)).filter(|_| claim.name == name))
    }

    fn is_proved(&self, at: usize) -> bool {
        matches!(self.results[at], Some(Ok(_)))
    }

    /// The reused theorem's inequality, at the hop's two challengers.
    fn reuse(&self, claim: &Claim, hop: &Reduction, name: Name) -> Search<Fact> {
        let (theorem, found) =
            self.found(name).ok_or_else(|| Stuck::because(format!("it rests on `{name}`, which is not proved")))?;
        let (proved, given) = (
            Hop { name, index: theorem.index, fact: found.proved.fact().clone() },
            claim.index.map_or(Term::bool(true), |i| i.in_range()),
        );
        let ([a, b], (g, h, _)) = (hop.challengers, proved.fact.distance()?);
        let at = |a, b| instance(&self.prover.solver, given, &proved, Term::adv(g, h), Term::adv(a, b));
        at(a, b).or_else(|| at(b, a)).ok_or_else(|| Stuck::because(format!("`{name}` is not shown for this index")))
    }

    fn attempt(&self, claim: &Claim, lemmas: &Lemmas) -> Attempt {
        if let Some(name) = claim.needs.iter().find(|name| self.found(name).is_none()) {
            return Err(Stuck::because(format!("its import needs `{name}`, which is not proved")));
        }
        let total =
            is_theorem(claim).then(|| sum(&self.prover.solver, claim, &self.hops, &self.model.claims)).transpose()?;
        let known = reused(claim).map(|(hop, name)| self.reuse(claim, hop, name)).transpose()?;
        let found = self.prover.prove(claim, lemmas, known.or(total.as_ref().map(|total| total.fact.clone())))?;
        Ok((found, total.map(|total| Route::new(&self.prover, claim, total.path))))
    }

    fn audited(&self, claim: &Claim, lemmas: &Lemmas) -> Attempt {
        let Some(log) = self.audit else { return self.attempt(claim, lemmas) };
        let (attempt, findings) = audit::observe(|| self.attempt(claim, lemmas));
        log.lock().unwrap_or_else(PoisonError::into_inner).add(findings);
        attempt
    }

    /// Tries the chosen claims side by side, and says whether any was proved. A later failure leaves the first one.
    fn round(&mut self, chosen: &[usize], lemmas: &Lemmas, done: &(dyn Fn(usize) + Sync)) -> bool {
        let attempt = |at: &usize| {
            let result = self.audited(&self.model.claims[*at], lemmas);
            result.as_ref().inspect(|_| done(*at)).ok();
            result
        };
        let attempts: Vec<Attempt> = chosen.par_iter().map(attempt).collect();
        let progress = attempts.iter().any(Result::is_ok);
        for (at, attempt) in chosen.iter().zip(attempts) {
            let claim = &self.model.claims[*at];
            if let Ok((found, _)) = &attempt {
                self.keep(claim, found);
            }
            let waiting = is_theorem(claim) || reused(claim).is_some() || !claim.hints.script.is_empty();
            if attempt.is_ok() || waiting || self.results[*at].is_none() {
                self.results[*at] = Some(attempt);
            }
        }
        progress
    }

    fn keep(&mut self, claim: &Claim, found: &Found) {
        let (name, fact) = (claim.name, found.proved.fact().clone());
        match (&claim.statement, found.proved.contract().cloned()) {
            (Statement::Judgment { logical, .. }, Some(contract)) => {
                self.lemmas.judgments.push(Lemma { name, logical: logical.clone(), contract })
            }
            (Statement::Privacy { pair, .. }, _) => {
                self.lemmas.facts.push(fact);
                self.lemmas.private.push(pair.procs[0]);
            }
            (Statement::Distance { dual: None, .. }, Some(contract)) => {
                self.lemmas.judgments.push(Lemma { name, logical: Vec::new(), contract })
            }
            (Statement::Distance { .. } | Statement::Obligation(_) | Statement::Theorem(..), _) => {}
            _ => self.hops.push(Hop { name, index: claim.index, fact }),
        }
    }

    fn run(&mut self, wanted: &[usize], done: &(dyn Fn(usize) + Sync)) {
        let claims = &self.model.claims;
        let open = |this: &Self, test: &dyn Fn(&Claim) -> bool| -> Vec<usize> {
            wanted.iter().copied().filter(|at| !this.is_proved(*at) && test(&claims[*at])).collect()
        };
        let bare = self.lemmas.clone();
        // An import's obligations may rest on those of an outer import.
        while self.round(&open(self, &|claim| matches!(claim.statement, Statement::Obligation(_))), &bare, done) {}
        let needed: Set<Name> = claims.iter().flat_map(|claim| claim.needs.clone()).collect();
        let basic = |claim: &Claim| {
            !is_theorem(claim) && reused(claim).is_none() && !matches!(claim.statement, Statement::Obligation(_))
        };
        self.round(&open(self, &|claim| basic(claim) && needed.contains(claim.name)), &bare, done);
        self.round(
            &open(self, &|claim| basic(claim) && !needed.contains(claim.name) && claim.hints.script.is_empty()),
            &bare,
            done,
        );
        // A script is written with lemmas in mind.
        let scripted = open(self, &|claim| basic(claim) && !claim.hints.script.is_empty());
        self.round(&scripted, &self.lemmas.clone(), done);
        // What failed on its own gets each lemma alone, since a lemma takes the place of a procedure's code; then all.
        let mut tried = 0;
        while self.lemmas.judgments.len() + self.lemmas.facts.len() > tried {
            let all = self.lemmas.clone();
            for lemma in
                all.judgments.iter().skip(tried.min(all.judgments.len())).filter(|_| all.judgments.len() > 1).take(8)
            {
                self.round(
                    &open(self, &|claim| basic(claim) && calls(claim, lemma)),
                    &Lemmas { judgments: vec![lemma.clone()], ..all.clone() },
                    done,
                );
            }
            tried = all.judgments.len() + all.facts.len();
            let helped = |claim: &Claim| {
                (!all.facts.is_empty() && claim.statement.pair().is_some())
                    || all.judgments.iter().any(|lemma| calls(claim, lemma))
            };
            self.round(&open(self, &|claim| basic(claim) && helped(claim)), &all, done);
        }
        let cited: Set<Name> = claims.iter().filter_map(reused).map(|(_, name)| name).collect();
        let mut progress = true;
        while progress {
            self.round(&open(self, &|claim| cited.contains(claim.name)), &bare, done);
            let ready = |claim: &Claim| reused(claim).is_some_and(|(_, name)| self.found(name).is_some());
            let fresh: Vec<usize> = open(self, &ready).into_iter().filter(|at| self.results[*at].is_none()).collect();
            progress = self.round(&fresh, &bare, done);
        }
        let last = open(self, &|claim| is_theorem(claim) || reused(claim).is_some());
        self.round(&last.into_iter().filter(|at| self.results[*at].is_none()).collect::<Vec<_>>(), &bare, done);
    }
}

/// Whether the claim's code has the procedures that a lemma is about.
fn calls(claim: &Claim, lemma: &Lemma) -> bool {
    let quantity = claim.statement.inequality().map(|(quantity, bound)| quantity + bound.unwrap_or(quantity));
    let games = quantity
        .into_iter()
        .flat_map(|term| term.find(|_| true))
        .filter_map(|term| if let crate::model::Op::Game(game) = term.op() { Some(game) } else { None });
    let games: Vec<_> = games.chain(claim.statement.pair().map(|pair| pair.library)).collect();
    lemma.contract.spec().procs.present().all(|(_, name)| games.iter().any(|game| game.procs.contains_key(name)))
}

/// The claims that `only` may rest on.
fn selection(model: &Model, only: Option<&str>) -> Vec<usize> {
    let chosen = model.claims.iter().find(|claim| Some(claim.name) == only);
    let serves = |claim: &Claim| match chosen.filter(|chosen| !is_theorem(chosen) && reused(chosen).is_none()) {
        Some(chosen) => {
            claim.name == chosen.name || chosen.needs.contains(&claim.name) || claim.statement.inequality().is_none()
        }
        None => true,
    };
    (0..model.claims.len()).filter(|at| serves(&model.claims[*at])).collect()
}

/// One verdict for each claim, in order. `done` gets the index of each claim as it is finished.
pub fn prove(
    model: &Model,
    z3: &Arc<Z3>,
    options: &Options,
    done: &(dyn Fn(usize) + Sync),
) -> Result<Vec<Verdict>, SolverError> {
    let theory = with_partial_contracts(&model.theory, z3);
    let prover = Prover::new(Solver::new(Arc::new(theory), z3.clone()), options.work.unwrap_or(WORK));
    let judgments = model.claims.iter().filter(|claim| matches!(claim.statement, Statement::Judgment { .. }));
    let lemmas = Lemmas {
        siblings: judgments.filter_map(|claim| Some(specification(&claim.statement).ok()?.0)).collect(),
        ..Lemmas::default()
    };
    let results = model.claims.iter().map(|_| None).collect();
    let mut schedule = Schedule { model, prover, audit: options.audit.as_deref(), results, lemmas, hops: Vec::new() };
    schedule.run(&selection(model, options.only.as_deref()), done);
    schedule.prover.solver.broken().map_or(Ok(()), Err)?;
    let timed_out = schedule.prover.solver.timed_out();
    let verdict = |(at, (claim, result)): (usize, (&Claim, Option<Attempt>))| match result {
        Some(Ok((found, total))) => Verdict::Proved(evidence(claim, found, total, options.derivation)),
        other => {
            done(at);
            let stuck = other.and_then(Result::err).unwrap_or_else(|| Stuck::because("it was not checked"));
            let late = timed_out.iter().map(|error| Failure {
                message: error.to_string(),
                place: None,
                condition: None,
                spans: Vec::new(),
            });
            Verdict::Unproved(failures(claim, &stuck).into_iter().chain(late).collect())
        }
    };
    Ok(model.claims.iter().zip(schedule.results).enumerate().map(verdict).collect())
}
