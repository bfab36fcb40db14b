//! How often a reduction calls its challenger, and that this is within the challenger's limits.

use super::{Task, cached};
use crate::kernel::{Keeps, Mode, counter, counting_game};
use crate::model::{Game, Hints, Interface, Name, Oracle, Poly, Side, Term};
use crate::tactics::engine::Strategy;
use crate::tactics::stuck::first;
use crate::tactics::{Search, Stuck};

fn with_limits(oracles: &Interface, mut limit: impl FnMut(Name, &Oracle) -> Option<Term>) -> Interface {
    oracles.iter().map(|(name, oracle)| (*name, Oracle { limit: limit(name, oracle), ..oracle.clone() })).collect()
}

impl Task<'_> {
    pub(super) fn keeps(&self, reduction: Term, challenger: Term) -> Search<Keeps> {
        let oracles = Game::of(challenger).ok_or_else(|| Stuck::because("the challenger is not a game"))?.oracles;
        let key = (self.given, counting_game(reduction, &oracles)?);
        let keeps = cached(&self.prover.keeps, key, || {
            let derived = self.derived(reduction, &oracles)?;
            let counted = with_limits(&oracles, |name, oracle| {
                let within = |count: &Term| {
                    oracle.limit.is_none_or(|limit| self.solver.valid(self.given.implies(count.at_most(limit))))
                };
                derived.get(name).and_then(|derived| derived.limit).filter(within).or(oracle.limit)
            });
            let mut options = vec![counted, oracles.clone()];
            options.dedup();
            let solver = self.prover.limited();
            let plain = Task { suggested: Vec::new(), solver: &solver, ..self.under(self.given) };
            first(options, |counts| {
                Ok(Keeps::new(reduction, &counts, &plain.terminates(counting_game(reduction, &counts)?)?)?)
            })
        });
        let checked =
            keeps.and_then(|keeps| Ok(keeps.check(self.solver, self.given, reduction, challenger).map(|()| keeps)?));
        checked.map_err(|stuck| {
            stuck.during(format!("`{reduction}` is an adversary of `{challenger}`, whatever answers it gets"))
        })
    }

    /// The calls that the reduction's code can make: those of its own start and `main`, and each oracle's times its limit.
    fn derived(&self, reduction: Term, oracles: &Interface) -> Search<Interface> {
        let setting = self.setting(counting_game(reduction, &with_limits(oracles, |_, _| None))?, None)?;
        let (hints, side) = (Hints::default(), Side::Left);
        let (engine, program) =
            (self.engine(&setting, Mode::Total, Strategy::default(), &hints), setting.program(side));
        Ok(with_limits(oracles, |name, _| {
            let count = reduction.layers().iter().fold(counter(name), |count, _| count.sealed()).on(side);
            // The counter's own start at 0 is no growth.
            let reset = |stmt: crate::model::Stmt| {
                if stmt.targets().contains(&count) && stmt.operands().iter().all(|value| !value.mentions(count)) {
                    Vec::new()
                } else {
                    vec![stmt]
                }
            };
            let calls = |block: &[crate::model::Stmt]| {
                engine.growth(
                    side,
                    &crate::model::expand(engine.inlined(side, block).ok()?.to(), &mut { reset }),
                    count,
                )
            };
            let total = program.game.oracles.iter().try_fold(calls(&program.run())?, |sum, (oracle, signature)| {
                let each = calls(&program.proc(oracle)?.body)?;
                Some(if each == Term::int(0) { sum } else { sum + each * signature.limit? })
            });
            total.map(Poly::normal)
        }))
    }
}
