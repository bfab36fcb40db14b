//! While and While-L, and the termination of loops.

use super::theorem::{Law, demand, typed};
use super::{Expectation, Goal, Mode, Rule, RuleError, Setting, Sides, Theorem};
use crate::model::{Action, Kind, Stmt, Term, Type, Variant};
use std::sync::Arc;

/// One loop, or two in lock step.
pub struct LoopRule {
    pub loops: Sides<Option<Stmt>>,
    pub invariant: Expectation,
    /// Whether the invariant is `min(1, invariant)`, so that the loops may fall out of step at cost 1.
    pub capped: bool,
    /// For [`Mode::Total`]: the variant, and a fresh logical variable for its value before a round.
    pub variant: Option<(Variant, Term)>,
}

impl LoopRule {
    /// The premise, about one round, and the conclusion.
    pub fn judgments(&self, setting: &Setting, mode: Mode) -> Rule<(Goal, Goal)> {
        self.invariant.check()?;
        let (mut bodies, mut guards) = (Sides::default(), Vec::new());
        for (side, stmt) in self.loops.present() {
            let Action::While(inner) = &*stmt.action else { return Err(RuleError::Misuse("not a loop")) };
            setting.programs[side].admits(std::slice::from_ref(stmt))?;
            bodies[side] = inner.body.clone();
            guards.push((inner.guard, stmt.span));
        }
        let (Some((b, span)), Some((other, _))) = (guards.first().copied(), guards.last()) else {
            return Err(RuleError::Misuse("no loop"));
        };
        let (zero, one) = (Term::int(0), Term::int(1));
        let f = self.invariant.guarded(b.equals(*other).labelled("the loops run in step", Some(span)));
        let shape = |f: Expectation| if self.capped { f.capped() } else { f.positive() };
        let unspent = if self.capped { f.value.below(one) } else { Term::bool(true) };
        let mut round = Goal { pre: f.positive().guarded(b.and(unspent)), code: bodies, post: shape(f) };
        let code = Sides::from_fn(|side| Vec::from_iter(self.loops[side].clone()));
        let mut whole = Goal { pre: shape(f), code, post: shape(f.guarded(!b)) };
        demand(!self.capped || mode == Mode::Partial, "termination and safety cannot be given up")?;
        if mode == Mode::Total {
            let Some((Variant { measure, random }, z)) = &self.variant else {
                return Err(RuleError::Misuse("a loop needs a variant to be shown to end"));
            };
            let written = setting.writes(&round.code);
            let fresh =
                z.kind() == Some(Kind::Logical) && !setting.fixes(*z) && f.avoids(|v| v == *z) && !measure.mentions(*z);
            demand(
                fresh && !b.mentions(*z) && z.ty().is_whole() && measure.has_type(z.ty()),
                "the variant is not whole",
            )?;
            let read = self.loops.present().any(|(side, _)| setting.programs[side].mentions(&round.code[side], *z));
            demand(f.value == zero && !read, "a proof of termination carries no cost")?;
            let say = |condition: Term, text: &str| condition.labelled(text, Some(span));
            let (stalls, bounded) = (b.and(z.at_most(*measure)), say(zero.at_most(*z), "the variant is not negative"));
            round.pre = round.pre.guarded(z.equals(*measure));
            round.post = round.post.guarded(bounded);
            if let Some((ceiling, chance)) = random {
                typed(&[*ceiling, *chance], Type::real())?;
                let steady = [ceiling, chance].iter().all(|term| term.avoids(|v| v == *z || written.contains(&v)));
                demand(steady, "the loop changes its own ceiling or chance")?;
                whole.pre = whole.pre.guarded(say(zero.below(*chance), "the chance of progress is positive"));
                round.pre.value = one - *chance;
                round.post = Expectation {
                    value: stalls.ind(),
                    ..round.post.guarded(say(z.at_most(*ceiling), "the variant is bounded"))
                };
            } else {
                round.post = round.post.guarded(say(!stalls, "the variant goes down"));
            }
        }
        Ok((round, whole))
    }

    /// While: from `{b1 and b2 | f} c ~ d {b1 == b2 | f}`, derives
    /// `{b1 == b2 | f} while b1 { c } ~ while b2 { d } {not b1 and not b2 | f}`; likewise While-L and While-R.
    pub fn apply(&self, setting: &Arc<Setting>, round: &Theorem) -> Rule {
        let (premise, conclusion) = self.judgments(setting, round.mode)?;
        demand(round.goal == premise, "a premise is not the one that the rule asks for")?;
        let held = |(_, z): &(Variant, Term)| round.open.iter().any(|(_, d)| d.is_some_and(|d| d.level == *z));
        demand(!self.variant.as_ref().is_some_and(held), "the variant's variable is in use")?;
        let rule = match &self.variant {
            Some((Variant { random: Some(_), .. }, _)) => Law("While (may stall)"),
            Some(_) => Law("While (goes down)"),
            None if self.capped => Law("While (capped)"),
            None => Law("While"),
        };
        Theorem::conclude(setting, round.mode, rule, &[round], conclusion)
    }
}
