//! The last segment of a program: tries one coupling, then a coupling for each case, then exact counting.

use super::plan::{Move, Plan};
use super::{Matching, Segment};
use crate::kernel::{Coupling, Mode, Sides, Theorem};
use crate::model::{Block, CHALLENGER, Kind, Op, Set, Side, Term};
use crate::solver::Unmet;
use crate::tactics::Search;
use crate::tactics::engine::Engine;

/// Starts the label of a candidate invariant, which may fail without the proof failing.
pub const SOFT: &str = "(candidate)";
/// The label of an invariant that survived.
pub const FOUND: &str = "the invariant that was found holds";
/// How many case splits one segment may make.
const SPLITS: u32 = 24;

pub fn is_soft(unmet: &Unmet) -> bool {
    unmet.labels.iter().any(|label| label.text.starts_with(SOFT))
}

/// The conditions that fail: those that must hold, then the candidates. Fewer is better.
#[derive(Default)]
struct Score {
    hard: Set<Term>,
    soft: Set<String>,
    /// Whether another coupling could do better.
    open: bool,
}

impl Score {
    fn rank(&self) -> (bool, usize) {
        (!self.hard.is_empty(), if self.hard.is_empty() { self.soft.len() } else { usize::MAX })
    }
}

impl Engine<'_> {
    fn score(&self, known: &[Term], segment: &Segment, theorem: &Theorem) -> Score {
        let mut score = Score::default();
        let drawn = |side: Side, term: Term| segment.flats[side].draws.iter().any(|draw| term.mentions(draw.var));
        let (mut hopeless, mut coupled) = (false, false);
        for unmet in self.unmet(known, theorem.pre().guard) {
            let random = Side::BOTH.iter().any(|side| drawn(*side, unmet.condition));
            // A coupling cannot change what is true of one side alone.
            let relational = |side: &Side| {
                !unmet.condition.avoids(|var| var.side() == Some(*side) && var.kind() != Some(Kind::Temp))
            };
            match unmet.labels.iter().find(|label| label.text.starts_with(SOFT)) {
                Some(label) => {
                    coupled |=
                        random && Side::BOTH.iter().all(|side| relational(side) || drawn(*side, unmet.condition));
                    score.soft.insert(label.text.clone());
                }
                None => {
                    (hopeless, coupled) = (
                        hopeless
                            || (!random
                                && unmet.hypotheses.iter().all(|h| !drawn(Side::Left, *h) && !drawn(Side::Right, *h))),
                        true,
                    );
                    score.hard.insert(unmet.condition);
                }
            }
        }
        Score { open: coupled && !hopeless, ..score }
    }

    /// Records the couplings that are not the obvious ones.
    pub fn note(&mut self, matching: &Matching) {
        // A sample into a table is named after the table, and so cannot be written in a hint.
        let label = |var: Term| var.as_var().map(|var| var.name.trim_start_matches(CHALLENGER));
        let tables: Vec<Term> =
            Side::BOTH.iter().flat_map(|side| self.setting.program(*side).game.vars.clone()).collect();
        let entry = |var: Term| {
            tables
                .iter()
                .any(|table| (label(*table), table.side()) == (label(var), var.side()) && table.ty() != var.ty())
        };
        for pair in &matching.pairs {
            if let Coupling::Bijection { from, map, .. } = pair.coupling
                && map != pair.vars[from]
                && pair.fact.avoids(entry)
            {
                self.found.push(("couple", pair.fact));
            }
        }
    }

    /// Applies the `bound` hint that names a sample of this segment. Its other variables have their values from before.
    pub fn hinted_bound(&self, segment: &Segment, tail: &Theorem) -> Search<Theorem> {
        let drawn = |var: Term| {
            segment.draws().find(|draw| draw.source == var && draw.var.ty().within(var.ty())).map(|draw| draw.var)
        };
        match self.hints.bounds.iter().find(|bound| !bound.avoids(|var| drawn(var).is_some())) {
            Some(bound) if tail.pre().value != Term::int(0) => {
                Ok(tail.bound(bound.rename(|var| drawn(var).unwrap_or(var)))?)
            }
            _ => Ok(tail.clone()),
        }
    }

    pub fn couple(&mut self, known: &[Term], segment: &Segment, matching: Matching, tail: &Theorem) -> Search<Theorem> {
        let (steps, tail) = (segment.steps(), &self.hinted_bound(segment, tail)?);
        let choice = self.mode == Mode::Partial
            && segment.draws().next().is_some()
            && steps.0.iter().any(|block| !block.is_empty());
        let two_sided = Side::BOTH.iter().all(|side| !tail.goal().code[*side].is_empty());
        if !choice || !two_sided || !self.may_split || self.strategy.independent {
            return self.avoiding(known, segment, &Plan::new(&steps, &matching), &steps, tail);
        }
        let (theorem, score) = self.by_cases(known, segment, &steps, matching, tail, &mut { SPLITS })?;
        if score.open
            && (score.rank().0 || segment.flats[Side::Left].draws.len() != segment.flats[Side::Right].draws.len())
        {
            for soft in [true, false] {
                if let Ok(counted) = self.by_counting(known, segment, tail, soft)
                    && self.score(known, segment, &counted).rank() < score.rank()
                {
                    self.has_split = true;
                    return Ok(counted);
                }
            }
        }
        Ok(theorem)
    }

    fn by_cases(
        &mut self,
        known: &[Term],
        segment: &Segment,
        steps: &Sides<Block>,
        matching: Matching,
        tail: &Theorem,
        splits: &mut u32,
    ) -> Search<(Theorem, Score)> {
        let (plan, log) = (Plan::new(steps, &matching), self.avoided.len());
        let theorem = self.avoiding(known, segment, &plan, steps, tail)?;
        let score = self.score(known, segment, &theorem);
        let split = self.condition(known, segment, &plan).filter(|_| score.open && *splits > 0);
        let Some((condition, early)) = split else {
            self.note(&matching);
            return Ok((theorem, score));
        };
        *splits -= 1;
        let unsplit = self.avoided.split_off(log);
        let taken = |side: Side, stmt| early.moves.iter().any(|step| step.statements().contains(&(side, stmt)));
        let rest =
            Sides::from_fn(|side| steps[side].iter().filter(|stmt| !taken(side, stmt)).cloned().collect::<Block>());
        let (mut arms, mut total) = (Vec::new(), Score::default());
        for case in [condition, !condition] {
            let known: Vec<Term> =
                known.iter().copied().chain(early.moves.iter().flat_map(Move::facts)).chain(case.conjuncts()).collect();
            let matching = self.matching(&known, segment, &rest);
            let (arm, Score { hard, soft, .. }) = self.by_cases(&known, segment, &rest, matching, tail, splits)?;
            total.hard.extend(hard);
            total.soft.extend(soft);
            arms.push(arm);
            if total.rank() >= score.rank() {
                self.avoided.splice(log.., unsplit);
                return Ok((theorem, score));
            }
        }
        self.has_split = true;
        Ok((self.carry_out(known, &early, steps, &Theorem::case(condition, &arms[0], &arms[1])?)?, total))
    }

    /// An open condition that decides which samples are used, and the moves that must come before it.
    fn condition(&self, known: &[Term], segment: &Segment, plan: &Plan) -> Option<(Term, Plan)> {
        let mut simplifier = self.simplifier(known);
        let undrawn: Set<Term> = plan.moves.iter().flat_map(Move::vars).collect();
        let random = |term: &Term| !term.avoids(|var| undrawn.contains(&var));
        let guards =
            segment.draws().filter(|draw| undrawn.contains(&draw.var)).map(|draw| simplifier.simplify(draw.guard));
        let mut conditions: Vec<Term> = guards.flat_map(Term::conjuncts).collect();
        for (a, b) in &segment.wanted {
            let mut choices = Vec::new();
            Term::tuple(vec![simplifier.simplify(*a), simplifier.simplify(*b)]).walk(&mut |term| {
                choices.extend((term.op() == Op::Ite && term.args()[1..].iter().any(random)).then_some(term));
                !term.is_scope()
            });
            conditions.extend(choices.into_iter().map(|choice| choice.args()[0]));
        }
        conditions.retain(|condition| !matches!(condition.op(), Op::Bool(_)));
        conditions.sort_by_key(|condition| condition.free().iter().filter(|var| undrawn.contains(var)).count());
        conditions.into_iter().find_map(|condition| {
            let mut needed: Set<Term> = condition.free().iter().copied().collect();
            let mut moves: Vec<Move> = Vec::new();
            for step in plan.moves.iter().rev() {
                if step.vars().iter().any(|var| needed.contains(var)) {
                    needed.extend(step.needs());
                    moves.insert(0, step.clone());
                }
            }
            (moves.iter().flat_map(Move::vars).count() < undrawn.len()).then_some((condition, Plan { moves }))
        })
    }
}
