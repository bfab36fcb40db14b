//! Counting and comparison hops.

use super::distance::ladder;
use super::{Target, Task};
use crate::kernel::{Expectation, Fact};
use crate::model::{Game, Hints, Op, Poly, Rational, Side, Term};
use crate::solver::Simplifier;
use crate::tactics::engine::{Leak, Strategy};
use crate::tactics::stuck::or_else;
use crate::tactics::{Search, Stuck};
use std::ops::RangeInclusive;

/// For `k * quantity + c`: the quantity, `k` and `c`.
pub(super) fn affine(bound: Term) -> Search<(Term, Term, Term)> {
    let [quantity] = bound.find(Term::is_quantity)[..] else {
        return Err(Stuck::because("the right side must hold one probability"));
    };
    let at = |value: i64| {
        Simplifier::default().simplify(bound.rewrite(&mut |term| (term == quantity).then(|| Term::int(value))))
    };
    Ok((quantity, Poly::normal(at(1) - at(0)), at(0)))
}

fn unsided(hints: &Hints) -> Hints {
    let one = |term: Term| term.on(Side::Left);
    Hints {
        invariants: hints.invariants.iter().map(|(b, span)| (one(*b), *span)).collect(),
        potential: hints.potential.map(one),
        ..Hints::default()
    }
}

impl Task<'_> {
    pub(super) fn counting(&mut self, quantity: Term, bound: Term, hints: &Hints) -> Search<Fact> {
        let premises = match quantity.view() {
            (Op::Pr, [game, event]) => {
                let direct = self.chance(*game, *event, bound, hints);
                let secret = |task: &mut Self| {
                    Ok(Fact::bound(task.solver, task.given, &task.guessing(*game, *event)?, quantity, bound)?)
                };
                let certain = |task: &Self| Ok(Fact::bound(task.solver, task.given, &[], quantity, bound)?);
                return or_else(or_else(direct, || secret(self)), || certain(self));
            }
            (Op::Bias, [game]) => {
                let res = Game::of(*game).ok_or_else(|| Stuck::because("not a game"))?.res();
                let most = Term::int(1) / Term::int(2) + bound;
                let (wins, loses) = (
                    self.counting(Term::pr(*game, res), most, hints)?,
                    self.counting(Term::pr(*game, !res), most, hints)?,
                );
                let sum = Term::int(1) - Term::pr(*game, res) - Term::pr(*game, !res);
                vec![wins, loses, self.tautology(*game, sum)?, Fact::bias(self.solver, *game)?]
            }
            _ => return Err(Stuck::because("counting bounds a `Pr` or a `Bias`")),
        };
        Ok(Fact::bound(self.solver, self.given, &premises, quantity, bound)?)
    }

    /// `form <= 0`, where that holds of every final state of the game.
    pub(super) fn tautology(&mut self, game: Term, form: Term) -> Search<Fact> {
        let theorem = self.whole(
            &self.setting(game, None)?,
            &Hints::default(),
            Strategy::default(),
            Target::sure(Term::bool(true)),
        )?;
        Ok(theorem.expectation(form, &self.all_end(&[game])?)?)
    }

    fn chance(&mut self, game: Term, event: Term, bound: Term, hints: &Hints) -> Search<Fact> {
        let setting = self.setting(game, None)?;
        let avoided = (!event.on(Side::Left)).labelled("the event does not happen", None);
        let mut attempts = ladder(&setting, Leak::Cost);
        attempts.retain(|strategy| strategy.tier > 0);
        // A bound with a constant in it is about fair coins, which are counted, not avoided.
        if Poly::of(Simplifier::default().simplify(bound)).constant_part() > Rational::default() {
            attempts.sort_by_key(|strategy| !strategy.exact);
        }
        let theorem = self.search(hints, &attempts, |task, hints, strategy| {
            task.whole(&setting, hints, strategy, Target::likely(avoided, Some(bound), strategy))
        })?;
        Ok(theorem.expectation(Term::pr(game, event), &self.all_end(&[game])?)?)
    }

    /// `Pr(G, e) - Pr(H, f) <= cost`, by a coupling in which `e` implies `f`.
    pub(super) fn implied(
        &mut self,
        [small, large]: [Term; 2],
        cost: Term,
        hints: &Hints,
        tiers: RangeInclusive<u8>,
    ) -> Search<Fact> {
        let ([g, e], [h, f]) = (small.args(), large.args()) else {
            return Err(Stuck::because("not two probabilities"));
        };
        let (other, bare) = if g == h { (Side::Left, unsided(hints)) } else { (Side::Right, hints.clone()) };
        let (setting, f) = (self.setting(*g, (g != h).then_some(*h))?, f.on(other));
        let implies = e.on(Side::Left).implies(f).labelled("the left event implies the right one", None);
        let free = cost == Term::int(0);
        let mut attempts = ladder(&setting, if free { Leak::Never } else { Leak::Cost });
        // The games may part once the right event has happened.
        let bad = hints.bad.unwrap_or(f);
        if free && g != h && !bad.mentions(setting.program(other).res()) {
            let parting = ladder(&setting, Leak::Bad(bad));
            attempts.splice(2..2, parting.iter().copied().take(2));
            attempts.extend(parting.into_iter().skip(2));
        }
        attempts.retain(|strategy| tiers.contains(&strategy.tier));
        let theorem = self.search(&bare, &attempts, |task, hints, strategy| {
            task.whole(
                &setting,
                hints,
                strategy,
                if free { Target::sure(implies) } else { Target::likely(implies, Some(cost), strategy) },
            )
        })?;
        Ok(theorem.expectation(small - large, &self.all_end(&[*g, *h])?)?)
    }

    /// `Pr(G, e) + k * (1 - Pr(H, f)) <= k + c`, by exact expectations.
    fn scaled(&mut self, [small, large]: [Term; 2], k: Term, c: Term, hints: &Hints, tier: u8) -> Search<Fact> {
        let ([g, e], [h, f]) = (small.args(), large.args()) else {
            return Err(Stuck::because("not two probabilities"));
        };
        let setting = self.setting(*g, (g != h).then_some(*h))?;
        let post =
            Expectation::of(e.on(Side::Left).ind() + k * (!f.on(if g == h { Side::Left } else { Side::Right })).ind());
        let exact = Strategy { tier, exact: true, ..Strategy::default() };
        let attempts = [exact, Strategy { sink: true, ..exact }];
        let target = Target { cost: Some(k + c), aim: post, post };
        let theorem =
            self.search(hints, &attempts, |task, hints, strategy| task.whole(&setting, hints, strategy, target))?;
        Ok(theorem.expectation(small + k * (Term::int(1) - large), &self.all_end(&[*g, *h])?)?)
    }

    pub(super) fn comparison(&mut self, quantity: Term, bound: Term, hints: &Hints) -> Search<Fact> {
        let (other, k, c) = affine(bound)?;
        let conclude = |task: &Self, premises: Search<Vec<Fact>>| {
            Ok(Fact::bound(task.solver, task.given, &premises?, quantity, bound)?)
        };
        if (quantity.op(), other.op()) != (Op::Pr, Op::Pr) {
            let premises = self.hidden_bit(quantity, other, hints);
            return conclude(self, premises);
        }
        let pair = [quantity, other];
        let coupled = |task: &mut Self, tiers: RangeInclusive<u8>| {
            let mut with = |cost: Term| {
                task.implied(pair, cost, hints, tiers.clone()).and_then(|fact| conclude(task, Ok(vec![fact])))
            };
            let free = with(Term::int(0));
            if c == Term::int(0) { free } else { free.or_else(|_| with(c)) }
        };
        // A factor is most often the price of a guess.
        let guessed =
            (k != Term::int(1)).then(|| self.by_guess(pair, hints).and_then(|facts| conclude(self, Ok(facts))));
        let mut result = guessed.filter(Result::is_ok).unwrap_or_else(|| coupled(self, 0..=1));
        result = or_else(result, || self.scaled(pair, k, c, hints, 1).and_then(|fact| conclude(self, Ok(vec![fact]))));
        result = or_else(result, || coupled(self, 2..=3));
        result = or_else(result, || self.scaled(pair, k, c, hints, 3).and_then(|fact| conclude(self, Ok(vec![fact]))));
        or_else(result, || conclude(self, Ok(Vec::new())))
    }
}
