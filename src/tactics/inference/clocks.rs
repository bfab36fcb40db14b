//! Potentials for oracles without a limit, which stop costing once a counter, a size or a flag has run out.

use super::{Estimator, Site};
use crate::kernel::Equal;
use crate::model::{Kind, Map, Op, Poly, Side, Term, Type};
use crate::tactics::coupling::straightened;
use crate::tactics::engine::Engine;

impl Engine<'_> {
    /// Pairs of a quantity and the value at which it may stop the oracles, from the conditions that they test.
    fn clocks(&self, site: &Site) -> Vec<(Term, Term)> {
        let (state, one) = (site.state(), Term::int(1));
        let moving =
            |term: Term| !site.leaves_alone(term) && term.avoids(|var| var.is_state() && !state.contains(&var));
        let mut clocks = Vec::new();
        for (code, _) in &site.rounds {
            let block = straightened(&code[Side::Left]);
            let Ok((_, flat)) = Equal::flatten(
                &self.setting,
                Side::Left,
                &block,
                0..block.len(),
                self.next + (1 << 16),
                &Map::default(),
            ) else {
                continue;
            };
            let tested =
                Term::tuple(flat.state.into_values().chain(flat.draws.iter().map(|draw| draw.guard)).collect());
            for atom in
                tested.find(|term| matches!(term.op(), Op::Lt | Op::Le | Op::Eq) && term.args()[0].ty().is_whole())
            {
                for (a, b) in [(atom.args()[0], atom.args()[1]), (atom.args()[1], atom.args()[0])] {
                    let offset = Term::number(Poly::of(a).constant_part());
                    let ends = [b - offset, b - offset + one].map(|end| (Poly::normal(a - offset), Poly::normal(end)));
                    clocks.extend(ends.into_iter().filter(|_| moving(a) && b.avoids(Term::is_state)));
                }
            }
        }
        let flags = state.iter().filter(|var| var.ty() == Type::bool() && var.side() == Some(Side::Left));
        clocks.into_iter().chain(flags.flat_map(|flag| [(flag.ind(), one), ((!*flag).ind(), one)])).collect()
    }

    /// A potential that pays `cost` for each step of a clock, where each `(known, cost)` is 0 once the clock has run out.
    pub fn clocked(&self, site: &Site, costs: &[(Vec<Term>, Term)]) -> Option<Term> {
        let (zero, i) = (Term::int(0), Term::var("i", Kind::Logical, Type::nat()));
        let paying = || costs.iter().filter(|(_, cost)| *cost != zero);
        self.clocks(site).into_iter().find_map(|(clock, end)| {
            let stops =
                paying().all(|(known, cost)| self.follows(known, end.at_most(clock).implies(cost.at_most(zero))));
            let each = paying().filter(|_| stops).try_fold(Poly::default(), |most, (known, cost)| {
                let mut estimator = Estimator::new(self, known);
                let (cost, normal) = (estimator.simplify(*cost), estimator.simplify(clock));
                let fixed = |term: Term| term.op() != Op::Ite && term.ty().is_number() && term.avoids(Term::is_state);
                let bound = estimator.above(cost, &|term| term == normal || term == clock || fixed(term))?;
                let each = bound.rewrite(&mut |term| (term == normal || term == clock).then_some(i));
                Some(super::estimate::envelope(&most, &Poly::of(each), true))
            });
            let from = clock.cast(Type::nat());
            Some(Term::sum(i, from.range(end), each.filter(|_| stops)?.term()))
        })
    }
}
