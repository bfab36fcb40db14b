//! Bridging, up-to and lossy hops.

use super::{Target, Task, runs};
use crate::kernel::{Expectation, Fact, Mode, Setting, Sides};
use crate::model::{Hints, Shape, Side, Term};
use crate::tactics::engine::{Leak, Strategy, plain};
use crate::tactics::stuck::or_else;
use crate::tactics::{Search, Stuck};
use std::sync::Arc;

/// The strategies for one kind of leak, the cheapest first.
pub(super) fn ladder(setting: &Setting, leak: Leak) -> Vec<Strategy> {
    let base = Strategy { leak, ..Strategy::default() };
    let mut all = vec![base, Strategy { tier: 1, ..base }];
    // Only a `main` of its own, or a loop, has places for a sample to move between.
    let moves = Side::BOTH.iter().any(|side| {
        let game = &setting.program(*side).game;
        game.has_main()
            || game.procs.values().any(|proc| {
                crate::model::statements(&proc.body).iter().any(|s| matches!(*s.action, crate::model::Action::While(_)))
            })
    });
    let tables = Side::BOTH
        .iter()
        .flat_map(|side| &setting.program(*side).game.vars)
        .any(|var| matches!(var.ty().shape(), Shape::Map(..) | Shape::Set(_) | Shape::List(_)));
    all.extend(tables.then_some(Strategy { tier: 2, ..base }));
    all.extend(moves.then_some(Strategy { tier: if tables { 2 } else { 1 }, sink: true, ..base }));
    all.push(Strategy { tier: 3, ..base });
    all.extend(moves.then_some(Strategy { tier: 3, sink: true, ..base }));
    if leak == Leak::Cost {
        all.extend([Strategy { tier: 1, lavish: true, ..base }, Strategy { tier: 1, exact: true, ..base }]);
        all.extend(moves.then_some(Strategy { tier: 1, exact: true, sink: true, ..base }));
    }
    all
}

fn results(setting: &Setting) -> Sides<Term> {
    Sides::from_fn(|side| setting.program(side).res())
}

fn same_result(setting: &Setting) -> Term {
    results(setting)[Side::Left].equals(results(setting)[Side::Right]).labelled("the results are the same", None)
}

impl Task<'_> {
    pub(super) fn equal_by(&mut self, [g, h]: [Term; 2], hints: &Hints, steps: std::ops::Range<usize>) -> Search<Fact> {
        if g == h {
            return Ok(Fact::bound(self.solver, self.given, &[], Term::adv(g, h), Term::int(0))?);
        }
        let (setting, ends) = (self.setting(g, Some(h))?, self.all_end(&[g, h])?);
        let attempts: Vec<Strategy> =
            ladder(&setting, Leak::Never).into_iter().take(steps.end).skip(steps.start).collect();
        let theorem = self.search(hints, &attempts, |task, hints, strategy| {
            task.whole(&setting, hints, strategy, Target::sure(same_result(&setting)))
        })?;
        Ok(theorem.advantage(Term::bool(false), &ends)?)
    }

    /// The cheap half of [`Task::bridging`].
    pub(super) fn plainly_equal(&mut self, games: [Term; 2], hints: &Hints) -> Search<Fact> {
        self.equal_by(games, hints, 0..2)
    }

    pub(super) fn bridging(&mut self, games: [Term; 2], hints: &Hints) -> Search<Fact> {
        let mut result = self.plainly_equal(games, hints);
        result = or_else(result, || self.by_waiting(games, hints, false));
        result = or_else(result, || self.by_redrawing(games, hints, false));
        result = or_else(result, || self.equal_by(games, hints, 2..usize::MAX));
        result = or_else(result, || self.by_duality(games, hints, None));
        result = or_else(result, || self.by_redrawing(games, hints, true));
        or_else(result, || self.by_waiting(games, hints, true))
    }

    /// Equiv, or Strassen where there is a cost, for games without an adversary.
    fn by_duality(&mut self, [g, h]: [Term; 2], hints: &Hints, cost: Option<Term>) -> Search<Fact> {
        let setting = self.setting(g, Some(h))?;
        let mut engine = self.engine(&setting, Mode::Partial, Strategy::default(), hints);
        if engine.has_adversary() {
            return Err(Stuck::because("an adversary cannot be counted"));
        }
        let theorem = match cost {
            None => engine.equiv(&[], &runs(&setting), results(&setting))?,
            Some(cost) => engine.strassen(&[], &runs(&setting), results(&setting), cost)?,
        };
        let theorem = engine.close(theorem, Expectation::of(cost.unwrap_or(Term::int(0))))?;
        Ok(theorem.advantage(Term::bool(false), &self.all_end(&[g, h])?)?)
    }

    /// `Adv(G, H) <= cost` by one judgment.
    pub(super) fn near(&mut self, [g, h]: [Term; 2], cost: Option<Term>, hints: &Hints) -> Search<Fact> {
        let setting: Arc<Setting> = self.setting(g, Some(h))?;
        let mut attempts = ladder(&setting, Leak::Cost);
        if hints.potential.is_none() {
            attempts.remove(0);
        }
        // Where the cost is inferred, the first success is the answer, so the sharpest method must come first.
        let straight = |side: Side| {
            setting.program(side).game.oracles.is_empty()
                && plain(&setting.program(side).game.main().body) == setting.program(side).game.main().body.len()
        };
        if cost.is_none() && Side::BOTH.into_iter().all(straight) {
            attempts.sort_by_key(|strategy| !strategy.exact);
        }
        let theorem = self.search(hints, &attempts, |task, hints, strategy| {
            task.whole(&setting, hints, strategy, Target::likely(same_result(&setting), cost, strategy))
        })?;
        Ok(theorem.advantage(Term::bool(false), &self.all_end(&[g, h])?)?)
    }

    /// `Adv(G, H) <= cost`, by avoiding sets or by a secret that is hard to guess. An inferred cost is below 1.
    pub(super) fn bounded(&mut self, games: [Term; 2], cost: Option<Term>, hints: &Hints) -> Search<Fact> {
        let useful = |task: &Self, fact: Fact| match (cost, fact.sides()) {
            (Some(cost), _) => Ok(Fact::bound(task.solver, task.given, &[fact], Term::adv(games[0], games[1]), cost)?),
            (_, Some((_, bound))) if task.solver.valid(task.given.implies(Term::int(1).at_most(bound))) => {
                Err(Stuck::because("no cost below 1 was found"))
            }
            _ => Ok(fact),
        };
        let direct = self.near(games, cost, hints).and_then(|fact| useful(self, fact));
        or_else(direct, || self.by_secret(games, hints).and_then(|fact| useful(self, fact)))
    }

    pub(super) fn upto(&mut self, games: [Term; 2], cost: Option<Term>, hints: &Hints) -> Search<Fact> {
        let claimed = |task: &Self, facts: &[Fact], cost: Term| {
            Ok(Fact::bound(task.solver, task.given, facts, Term::adv(games[0], games[1]), cost)?)
        };
        let mut result = self.bounded(games, cost, hints);
        if let Some(cost) = cost {
            result = or_else(result, || claimed(self, &[], cost));
            result = or_else(result, || self.by_duality(games, hints, Some(cost)));
        }
        or_else(result, || {
            self.bridging(games, hints).and_then(|fact| claimed(self, &[fact], cost.unwrap_or(Term::int(0))))
        })
    }

    pub(super) fn lossy(&mut self, [g, h]: [Term; 2], event: Term, hints: &Hints) -> Search<Fact> {
        let setting = self.setting(g, Some(h))?;
        let (happened, res) = (event.on(Side::Left), setting.program(Side::Left).res());
        let cases = if happened.op() == crate::model::Op::Or { happened.args().to_vec() } else { vec![happened] };
        let early = Term::any(cases.into_iter().filter(|case| !case.mentions(res)));
        let bad = hints.bad.unwrap_or(early);
        let mut attempts = if bad.is_false() { Vec::new() } else { ladder(&setting, Leak::Bad(bad)) };
        attempts.extend(ladder(&setting, Leak::Never).into_iter().take(3));
        let target = Target::sure((!happened).implies(same_result(&setting)));
        let theorem =
            self.search(hints, &attempts, |task, hints, strategy| task.whole(&setting, hints, strategy, target))?;
        let fact = theorem.advantage(event, &self.all_end(&[g, h])?)?;
        Ok(Fact::bound(self.solver, self.given, &[fact], Term::adv(g, h), Term::pr(g, event))?)
    }
}
