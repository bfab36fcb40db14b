//! By how much a counter or the size of a collection can grow in one run of some code.

use super::estimate::{Estimator, envelope};
use crate::kernel::{Equal, Flat};
use crate::model::{Action, Map, Op, Poly, Side, Stmt, Term};
use crate::tactics::engine::{Engine, plain};

/// A value stored in a `nat` is not negative, or the run fails.
fn unclamped(term: Term) -> Term {
    term.rewrite(&mut |part| if let (Op::ToNat, [inner]) = part.view() { Some(unclamped(*inner)) } else { None })
}

impl Engine<'_> {
    /// A bound over parameters on the growth of `quantity` across `block`, whose calls are inlined. An adversary's
    /// oracle calls do not count.
    pub fn growth(&self, side: Side, block: &[Stmt], quantity: Term) -> Option<Term> {
        Some(self.grow(side, block, quantity, &Map::default(), &[])?.term())
    }

    fn grow(&self, side: Side, block: &[Stmt], quantity: Term, state: &Map<Term, Term>, path: &[Term]) -> Option<Poly> {
        let written = self.setting.program(side).writes(block);
        if quantity.avoids(|var| written.contains(&var)) {
            return Some(Poly::default());
        }
        let fixed = |term: Term| term.avoids(Term::is_state) && term.op() != Op::Ite;
        let ceiling = |term: Term| {
            let mut estimator = Estimator::new(self, path);
            let term = estimator.simplify(unclamped(term));
            estimator.above(term, &fixed).map(Poly::of)
        };
        let length = plain(block);
        let merged = |part| {
            Some(Equal::flatten(&self.setting, side, block, part, self.next + (1 << 16), &Map::default()).ok()?.1)
        };
        let step = |flat: &Flat| ceiling(quantity.subst(flat.state.clone()) - quantity);
        let flat = merged(0..length)?;
        // Long code is taken one statement at a time.
        let own = step(&flat).or_else(|| {
            (0..length).try_fold(Poly::default(), |sum, at| Some(sum.plus(&step(&merged(at..at + 1)?)?)))
        })?;
        let Some(stmt) = block.get(length) else { return Some(own) };
        let mut state: Map<Term, Term> = state.clone();
        let now = state.clone();
        state.extend(flat.state.into_iter().map(|(var, value)| (var, value.subst(now.clone()))));
        let value = |term: Term| term.subst(state.clone());
        let inner = match &*stmt.action {
            Action::If(guard, then, otherwise) => {
                let arm = |block, test: Term| {
                    self.grow(side, block, quantity, &state, &[path, &value(test).conjuncts()].concat())
                };
                envelope(&arm(then, *guard)?, &arm(otherwise, !*guard)?, true)
            }
            Action::While(inner) => {
                let round = self.grow(side, &inner.body, quantity, &Map::default(), &[])?;
                let mut rounds =
                    crate::tactics::loops::distances(inner.guard).into_iter().map(|distance| ceiling(value(distance)));
                if round == Poly::default() { round } else { round.times(&rounds.find_map(|rounds| rounds)?)? }
            }
            Action::Call(..)
                if !quantity
                    .avoids(|var| self.setting.program(side).writes(&block[length..=length]).contains(&var)) =>
            {
                return None;
            }
            _ => Poly::default(),
        };
        let changed = self.setting.program(side).writes(&block[length..=length]);
        state.retain(|var, _| !changed.contains(var));
        Some(own.plus(&inner).plus(&self.grow(side, &block[length + 1..], quantity, &state, path)?))
    }
}
