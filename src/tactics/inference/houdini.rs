//! Keeps those candidate invariants that survive every oracle, or every round of a loop.

use super::{Estimator, Site};
use crate::kernel::{Expectation, Goal, Rule, RuleError};
use crate::model::{Kind, Name, Op, Set, Side, Term};
use crate::solver::Unmet;
use crate::tactics::coupling::{SOFT, is_soft};
use crate::tactics::engine::{Engine, Leak, unlabelled};
use crate::tactics::{Search, Stuck};

/// A rule's premises, for an invariant and for one that holds after the bad event.
pub type Premises<'a> = &'a dyn Fn(Term, Term) -> Rule<Vec<(Name, Goal)>>;

/// Invariants for while the runs are in step, and for after the bad event.
type Groups = [Vec<Term>; 2];

#[derive(Clone, Default)]
pub struct Inferred {
    pub kept: Groups,
    /// What each premise costs, if that could be bounded.
    pub costs: Vec<(Name, Option<Term>)>,
    /// The same before any bounding, with what is known there.
    pub exact: Vec<(Vec<Term>, Term)>,
}

fn tagged(group: usize, candidates: &[Term]) -> Term {
    Term::all(
        candidates.iter().enumerate().map(|(i, candidate)| candidate.labelled(format!("{SOFT} {group} {i}"), None)),
    )
}

fn without(kept: &Groups, unmet: &[Unmet]) -> Groups {
    let failed: Set<&str> = unmet.iter().flat_map(|unmet| &unmet.labels).map(|label| &label.get().text[..]).collect();
    let survives = |group: usize, i: usize| !failed.contains(&format!("{SOFT} {group} {i}")[..]);
    [0, 1].map(|group| kept[group].iter().enumerate().filter(|(i, _)| survives(group, *i)).map(|(_, c)| *c).collect())
}

impl Engine<'_> {
    /// Those of `candidates` that follow from `known`.
    pub fn holding(&self, known: &[Term], candidates: Vec<Term>) -> Vec<Term> {
        let unmet = self.unmet(known, tagged(0, &candidates));
        let [kept, _] = without(&[candidates, Vec::new()], &unmet);
        kept
    }

    /// The greatest inductive set of candidates, with as few sets avoided as will do. `start` picks those that hold on
    /// entry, where `known` does.
    pub fn infer(
        &mut self,
        site: &Site,
        known: &[Term],
        premises: Premises<'_>,
        start: &dyn Fn(&Self, Vec<Term>) -> Groups,
    ) -> Search<Inferred> {
        let (found, outer, tier) = (self.found.len(), std::mem::take(&mut self.avoided), self.strategy.tier);
        let mut candidates = start(self, self.candidates(site, known, tier.min(2), &[])?);
        let inferring = std::mem::replace(&mut self.inferring, true);
        if tier > 2 && !site.state().is_empty() {
            // What the simple candidates settle on their own makes most of the others repeats.
            let settled = self
                .fixpoint(site, premises, candidates.clone(), true)
                .map_or_else(|_| Vec::new(), |inferred| inferred.kept[0].clone());
            let steady = known.iter().copied().filter(|fact| site.leaves_alone(*fact));
            candidates = start(self, self.candidates(site, known, tier, &steady.chain(settled).collect::<Vec<_>>())?);
        }
        // With exact expectations, what fails here is paid for later.
        let lenient = self.strategy.leak == Leak::Cost && self.strategy.exact;
        let split = std::mem::take(&mut self.has_split);
        let mut best = match candidates.iter().all(Vec::is_empty) && self.strategy.leak != Leak::Cost {
            true => Ok(Inferred::default()),
            false => self.fixpoint(site, premises, candidates, lenient),
        };
        // To spare a set seldom works, and the search for couplings would only put off finding that out.
        let may_split = self.may_split;
        self.may_split &= self.has_split;
        let mut tried: Vec<Vec<Term>> = Vec::new();
        let mut avoided = std::mem::take(&mut self.avoided);
        while let Ok(inferred) = &best
            && let Some(atoms) = avoided
                .iter()
                .rev()
                .find(|atoms| !tried.contains(atoms) && !self.strategy.lavish && !inferring)
                .cloned()
        {
            let spared = self.spared.clone();
            self.spared.extend(&atoms);
            tried.push(atoms);
            match self.fixpoint(site, premises, inferred.kept.clone(), lenient) {
                Ok(cheaper)
                    if site
                        .asked
                        .iter()
                        .all(|goal| cheaper.kept[0].contains(goal) || !inferred.kept[0].contains(goal)) =>
                {
                    (best, avoided) = (Ok(cheaper), std::mem::take(&mut self.avoided));
                }
                _ => self.spared = spared,
            }
        }
        self.found.truncate(found);
        (self.inferring, self.may_split, self.has_split) = (inferring, may_split, split || self.has_split);
        self.avoided = [outer, avoided].concat();
        best
    }

    fn fixpoint(&mut self, site: &Site, premises: Premises<'_>, mut kept: Groups, lenient: bool) -> Search<Inferred> {
        let (mut costs, mut exact, mut clean, mut at) = (Vec::new(), Vec::new(), 0, 0);
        self.avoided.clear();
        loop {
            self.spend()?;
            let goals = premises(tagged(0, &kept[0]), tagged(1, &kept[1]))?;
            let Some((place, goal)) = goals.get(at % goals.len().max(1)).filter(|_| clean < goals.len()) else {
                return Ok(Inferred { kept, costs, exact });
            };
            let known = unlabelled(goal.pre.guard).conjuncts();
            let end = self.probe(Expectation::sure(goal.post.guard))?;
            let theorem = self.solve(&known, &goal.code, &end).map_err(|stuck| stuck.inside(place))?;
            let (soft, hard): (Vec<Unmet>, Vec<Unmet>) =
                self.unmet(&known, theorem.pre().guard).into_iter().partition(is_soft);
            if !hard.is_empty() && !lenient {
                return Err(Stuck::from(RuleError::Unmet(hard)).inside(place));
            }
            let fewer = without(&kept, &soft);
            if fewer == kept {
                costs.push((*place, self.cost(site, &known, theorem.pre().value)));
                exact.push((known, theorem.pre().value));
                (clean, at) = (clean + 1, at + 1);
            } else {
                (kept, clean) = (fewer, 0);
                (costs, exact) = Default::default();
                self.avoided.clear();
            }
        }
    }

    /// A bound on `value` over the site's clocks and what the site leaves alone.
    fn cost(&self, site: &Site, known: &[Term], value: Term) -> Option<Term> {
        if value == Term::int(0) {
            return Some(value);
        }
        let allowed = |var: Term| match site.clock {
            Some(clock) => var == clock || !site.written.contains(&var),
            None => !var.is_state() || (var.kind() == Some(Kind::Calls) && var.side() == Some(Side::Left)),
        };
        let mut estimator = Estimator::new(self, known);
        let value = estimator.simplify(value);
        estimator.above(value, &|term| {
            (term.op() != Op::Ite || term.avoids(Term::is_state))
                && term.ty().is_number()
                && term.avoids(|var| !allowed(var))
        })
    }
}
