//! One stretch of straight-line code on each side: merge it, couple its samples, and go on.

use super::Search;
use super::coupling::{Matching, Plan, Segment};
use super::engine::{Engine, unlabelled};
use crate::kernel::{Equal, Sides, Theorem, support};
use crate::model::{Action, Block, Kind, Map, Side, Stmt, Subst, Term};
use std::collections::BTreeSet;

/// How often bit strings are cut further before the search goes on with what it has.
const CUTS: usize = 4;

impl Engine<'_> {
    pub(super) fn segment(
        &mut self,
        known: &[Term],
        code: Sides<Block>,
        cut: Sides<usize>,
        end: &Theorem,
    ) -> Search<Theorem> {
        let rest = Sides::from_fn(|side| code[side][cut[side]..].to_vec());
        let last = rest.0.iter().all(Vec::is_empty);
        let (mut cuts, start) = (Sides::<Map<Term, Vec<Term>>>::default(), self.next);
        let mut round = 0;
        let (equals, segment, matching) = loop {
            let flatten = |side| Equal::flatten(&self.setting, side, &code[side], 0..cut[side], start, &cuts[side]);
            let ((left, a), (right, b)) = (flatten(Side::Left)?, flatten(Side::Right)?);
            self.next = start + a.draws.len().max(b.draws.len()) as u32;
            let segment = self.look_ahead(Sides([a, b]), &rest, end)?;
            let matching = self.matching(known, &segment, &segment.steps());
            round += 1;
            if matching.cuts.is_empty() || round > CUTS {
                break ([left, right], segment, matching);
            }
            for (var, lengths) in matching.cuts {
                cuts[var.side().unwrap_or(Side::Left)].insert(var, lengths);
            }
        };
        let assigns = Sides::from_fn(|side| {
            equals[side as usize].to().get(segment.flats[side].steps.len()).filter(|_| cut[side] > 0)
        });
        let assigned =
            |theorem: Theorem| assigns.present().try_fold(theorem, |theorem, (side, stmt)| theorem.asgn(side, stmt));
        if last {
            let theorem = self.couple(known, &segment, matching, &assigned(end.clone())?)?;
            return Ok(equals.iter().try_fold(theorem, |theorem, equal| theorem.rewrite(equal))?);
        }
        let plan = Plan::new(&segment.steps(), &matching);
        let (saved, later) = self.strongest(known, &segment, &matching, &plan, &rest, end);
        let tail = assigned(self.derive(&later, rest, end)?)?;
        // The continuation may need more than the samples give for certain; what is missing is then paid for.
        let bound: Vec<Term> = known.iter().copied().chain(saved.iter().map(|(temp, var)| temp.equals(*var))).collect();
        let mut theorem = self.pay(&bound, &segment, plan, &matching, &tail)?;
        for (side, equal) in Side::BOTH.into_iter().zip(&equals) {
            theorem = self.with_saved(theorem, side, &saved, equal)?;
        }
        Ok(theorem)
    }

    /// Puts the saving of old values before the merged code, and then undoes both rewrites.
    fn with_saved(&self, mut theorem: Theorem, side: Side, saved: &[(Term, Term)], merged: &Equal) -> Search<Theorem> {
        let own: Vec<(Term, Term)> = saved.iter().copied().filter(|(temp, _)| temp.side() == Some(side)).collect();
        if let Some(first) = merged.to().first().filter(|_| !own.is_empty()) {
            let save = Stmt::assign(own, first.span);
            theorem = theorem.asgn(side, &save)?.rewrite(&Equal::remember(&self.setting, side, merged.to(), &save)?)?;
        }
        Ok(theorem.rewrite(merged)?)
    }

    /// A fresh variable for the present value of `var`.
    pub(super) fn temporary(&mut self, var: Term) -> Term {
        self.next += 1;
        let index = self.next;
        var.edit(|var| (var.kind, var.index) = (Kind::Temp, index))
    }

    /// What is known after the segment, and the `(temporary, variable)` pairs that hold overwritten values.
    fn strongest(
        &mut self,
        known: &[Term],
        segment: &Segment,
        matching: &Matching,
        plan: &Plan,
        rest: &Sides<Block>,
        end: &Theorem,
    ) -> (Vec<(Term, Term)>, Vec<Term>) {
        let flats = &segment.flats;
        let read: BTreeSet<Term> =
            Side::BOTH.iter().flat_map(|side| self.setting.program(*side).reads(&rest[*side])).collect();
        let live = |var: Term| {
            !matches!(var.kind(), Some(Kind::Local(_))) || read.contains(&var) || !end.pre().avoids(|v| v == var)
        };
        let state: Vec<(Term, Term)> = flats.0.iter().flat_map(|flat| flat.state.clone()).collect();
        let mut facts = known.to_vec();
        for stmt in flats.0.iter().flat_map(|flat| &flat.steps) {
            match &*stmt.action {
                Action::Sample(var, dist) => facts.push(support(dist, *var)),
                _ => facts.extend(stmt.operands()),
            }
        }
        facts.extend(matching.pairs.iter().filter(|pair| plan.couples(pair)).map(|pair| pair.fact));
        if self.strategy.lavish {
            facts.extend(self.early_risks(segment, plan).into_iter().map(|event| !event));
        }
        let values: Vec<(Term, Term)> = state.iter().copied().filter(|(var, _)| live(*var)).collect();
        let before =
            |var: &Term| facts.iter().chain(values.iter().map(|(_, value)| value)).any(|term| term.mentions(*var));
        let overwritten: Vec<Term> = state.iter().map(|(var, _)| *var).filter(before).collect();
        let saved: Vec<(Term, Term)> = overwritten.into_iter().map(|var| (self.temporary(var), var)).collect();
        let mut old = Subst::new(saved.iter().map(|(temp, var)| (*var, *temp)));
        let facts: Vec<Term> = facts.into_iter().flat_map(|fact| unlabelled(old.apply(fact)).conjuncts()).collect();
        let values = values.into_iter().map(|(var, value)| var.equals(old.apply(value)));
        (saved, facts.into_iter().chain(values).collect())
    }
}
