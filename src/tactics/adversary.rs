//! An adversary's phase: finds an invariant and a potential, and applies Adv or Adv-L.

use super::coupling::FOUND;
use super::engine::{Engine, Leak, Strategy, after, blocks, unlabelled};
use super::inference::{Inferred, Site};
use super::{Search, Stuck};
use crate::kernel::{AdversaryRule, Escape, Expectation, Goal, Mode, Sides, Theorem};
use crate::model::{Action, Block, Kind, Name, Op, Side, Stmt, Term, statements};

fn kept(text: &str, facts: &[Term]) -> Term {
    Term::all(facts.iter().map(|fact| fact.labelled(text, None)))
}

/// What `post` comes to while the runs are in step, if it is `min(1, f)`; otherwise `post` itself.
pub fn aim_of(post: Expectation) -> Expectation {
    match post.value.view() {
        (Op::Ite, [good, capped, _]) if post.guard.is_true() && capped.op() == Op::Min => {
            Expectation { guard: *good, value: capped.args()[1] }
        }
        _ => post,
    }
}

impl Engine<'_> {
    /// Proves a premise of Adv or While.
    pub(super) fn premise(&mut self, goal: &Goal) -> Search<Theorem> {
        let outer = (self.budget.replace(goal.pre.value), std::mem::replace(&mut self.inferring, true));
        let theorem = self.prove(goal, if self.strategy.exact { goal.post } else { aim_of(goal.post) });
        (self.budget, self.inferring) = outer;
        theorem
    }

    fn phase_site(&self, heads: &Sides<Option<Stmt>>, rest: &Sides<Block>, end: &Theorem) -> Search<Site> {
        let mut site = Site {
            rounds: Vec::new(),
            written: self.setting.writes(&blocks(heads)),
            loose: Default::default(),
            live: Default::default(),
            clock: None,
            asked: Vec::new(),
        };
        site.asked = unlabelled(end.pre().guard).conjuncts();
        for (side, stmt) in heads.present() {
            let Action::Adversary(_, phase, _) = &*stmt.action else { continue };
            let program = self.setting.program(side);
            site.loose.extend(stmt.targets().into_iter().chain([Term::private(phase.adversary).on(side)]));
            for proc in program.reached(std::slice::from_ref(stmt)) {
                let used = program
                    .reads(&proc.body)
                    .into_iter()
                    .chain(program.writes(&proc.body))
                    .chain(proc.params.clone())
                    .chain([proc.res]);
                site.loose.extend(used.filter(|var| matches!(var.kind(), Some(Kind::Local(_)))));
            }
            for proc in phase.uses.iter().filter_map(|name| program.proc(name)) {
                let code = Sides::only(side, self.inlined(side, &proc.body)?.to().clone());
                site.rounds.push((code, Sides::only(side, Some(Term::calls(proc.name).on(side)))));
            }
        }
        let hinted = self.hints.invariants.iter().map(|(invariant, _)| *invariant);
        site.live = self.live(
            &site.rounds,
            rest,
            &site.asked.iter().copied().chain(hinted).chain([end.pre().value]).collect::<Vec<_>>(),
        );
        Ok(site)
    }

    /// The invariants that must hold: the hints, and what is asked at the end of variables that only oracles change.
    fn demanded(&self, site: &Site, known: &[Term], heads: &Sides<Option<Stmt>>, rest: &Sides<Block>) -> Vec<Term> {
        let mut hard = Vec::new();
        if Side::BOTH.iter().all(|side| heads[*side].is_some() || !self.setting.has_game(*side)) {
            hard.extend(self.hints.invariants.iter().map(|(b, span)| b.labelled("the invariant holds", Some(*span))));
            hard.extend(
                self.hints
                    .bad
                    .filter(|_| self.strategy.leak == Leak::Cost)
                    .map(|bad| (!bad).labelled("the bad event is avoided", None)),
            );
        }
        for (side, _) in heads.present().filter(|_| self.mode != Mode::Partial) {
            let declared = &self.setting.program(side).game.invariants;
            hard.extend(declared.iter().map(|(b, span)| b.labelled("the game's invariant holds", Some(*span))));
        }
        let assigned: Vec<Term> = rest.0.iter().flat_map(|block| statements(block)).flat_map(Stmt::targets).collect();
        let lasting =
            |goal: &Term| site.allows(*goal) && !site.leaves_alone(*goal) && goal.avoids(|var| assigned.contains(&var));
        let asked = self.holding(known, site.asked.iter().copied().filter(lasting).collect());
        hard.extend(
            asked.into_iter().map(|goal| goal.labelled("what the claim asks at the end holds after each call", None)),
        );
        hard
    }

    pub(super) fn adversary(
        &mut self,
        known: &[Term],
        heads: Sides<Option<Stmt>>,
        code: Sides<Block>,
        end: &Theorem,
    ) -> Search<Theorem> {
        let (rest, zero) = (after(&heads, &code), Term::int(0));
        let site = self.phase_site(&heads, &rest, end)?;
        let bad = if let Leak::Bad(bad) = self.strategy.leak {
            Some(bad).filter(|_| heads.present().count() == 2)
        } else {
            None
        };
        let in_step = [known, &(!bad.unwrap_or(Term::bool(false))).conjuncts()].concat();
        let limits = heads.present().flat_map(|(side, _)| {
            let oracles = self.setting.program(side).game.oracles.iter();
            oracles.filter_map(move |(name, oracle)| Some(Term::calls(name).on(side).at_most(oracle.limit?)))
        });
        let steady: Vec<Term> = known.iter().copied().filter(|fact| site.leaves_alone(*fact)).collect();
        let (stable, hard) =
            (Term::all(steady).and(Term::all(limits)), Term::all(self.demanded(&site, &in_step, &heads, &rest)));
        let rule = |during: Term, later: Term, value: Term, capped: bool| {
            let escape = bad.map_or(if capped { Escape::Cap } else { Escape::Never }, |bad| {
                Escape::Bad(bad, Expectation::sure(stable.and(later)))
            });
            AdversaryRule {
                calls: heads.clone(),
                invariant: Expectation { guard: Term::all([stable, hard, during]), value },
                escape,
            }
        };
        let (setting, thorough) = (self.setting.clone(), self.strategy.tier > 2);
        let one_sided = |c: &Term| {
            bad.is_some() && thorough && Side::BOTH.iter().any(|side| c.avoids(|var| var.side() == Some(*side)))
        };
        let start = |engine: &Self, candidates: Vec<Term>| {
            let after_bad = engine.holding(known, candidates.iter().copied().filter(one_sided).collect());
            [engine.holding(&in_step, candidates), after_bad]
        };
        let premises = |during, later| rule(during, later, zero, false).premises(&setting);
        let Inferred { kept: [during, later], costs, exact } = self.infer(&site, known, &premises, &start)?;
        let hinted =
            self.hints.potential.filter(|_| self.mode == Mode::Partial && !matches!(self.strategy.leak, Leak::Bad(_)));
        let oracles = &setting.program(Side::Left).game.oracles;
        let unlimited = |(oracle, cost): &(Name, Option<Term>)| {
            *cost != Some(zero) && (cost.is_none() || oracles.get(oracle).is_none_or(|o| o.limit.is_none()))
        };
        let hinted = hinted
            .or_else(|| (costs.iter().any(unlimited) || self.strategy.lavish).then(|| self.clocked(&site, &exact))?);
        for (oracle, cost) in costs.into_iter().filter(|_| hinted.is_none()) {
            let unbounded =
                || Stuck::because("no bound on the cost of a call was found; give a `potential`").inside(oracle);
            self.costs.add(oracle, cost.ok_or_else(unbounded)?);
        }
        self.found.extend(during.iter().map(|fact| ("invariant", *fact)));
        let (during, later) = (kept(FOUND, &during), kept(FOUND, &later));

        let outside: Vec<Term> =
            known.iter().copied().filter(|fact| fact.avoids(|var| site.written.contains(&var))).collect();
        let plain = AdversaryRule { escape: Escape::Never, ..rule(during, later, zero, false) };
        let good = [&outside[..], &unlabelled(plain.conclusion(&setting)?.post.guard).conjuncts()].concat();
        let mut next = match bad {
            None => self.derive(&good, rest, end)?,
            Some(bad) => {
                let strategy =
                    Strategy { tier: if thorough { 1 } else { 0 }, independent: true, ..Strategy::default() };
                let failed = [&outside[..], &unlabelled(Term::all([stable, later, bad])).conjuncts()].concat();
                let apart = self.fork(self.mode, strategy).derive(&failed, rest.clone(), end)?;
                Theorem::case(bad, &apart, &self.derive(&[&good[..], &(!bad).conjuncts()].concat(), rest, end)?)?
            }
        };

        // The later phases have added their costs by now, so all phases share one potential.
        let potential =
            Expectation::parse(Term::bool(true), hinted.map_or_else(|| self.costs.potential(oracles), Ok)?)?;
        let capped = self.strategy.leak == Leak::Cost && potential.value != zero && end.goal().post.guard.is_true();
        self.found.extend((potential.value != zero).then_some(("potential", potential.value)));
        let rule = rule(during.and(potential.guard), later, potential.value, capped);
        let mut proofs = Vec::new();
        for (oracle, goal) in rule.premises(&setting)? {
            proofs.push(self.premise(&goal).map_err(|stuck| stuck.inside(oracle))?);
        }
        let mut phase = rule.apply(&setting, self.mode, &proofs)?;
        let plus = self.surplus(&good, next.pre().value, potential.value, &site.written);
        if capped {
            (phase, next) = self.uncapped(phase, &next)?;
        }
        Ok(phase.frame(Term::int(1), plus, &next)?)
    }

    /// Fits a theorem between two `min(1, f)` to plain expectations: `next` is given up once that has reached 1.
    pub(super) fn uncapped(&self, theorem: Theorem, next: &Theorem) -> Search<(Theorem, Theorem)> {
        let (before, after) = (aim_of(theorem.pre()), aim_of(theorem.goal().post));
        let lost = !after.guard.and(after.value.below(Term::int(1)));
        Ok((if self.strategy.exact { theorem } else { theorem.weaken(before)? }, next.give_up(lost)?))
    }
}
