//! The step between `Adv(G(false), G(true))` and the bias of a game that draws the bit.

use super::distance::ladder;
use super::secrets::sites;
use super::{Target, Task};
use crate::kernel::Fact;
use crate::model::{Game, Hints, Kind, Op, Side, Term, Type};
use crate::tactics::engine::Leak;
use crate::tactics::stuck::first;
use crate::tactics::{Search, Stuck};

impl Task<'_> {
    /// Facts from which `Adv(G, G') = 2 * Bias(H)` follows.
    pub(super) fn hidden_bit(&mut self, a: Term, b: Term, hints: &Hints) -> Search<Vec<Fact>> {
        let (((Op::Adv, [g0, g1]), (Op::Bias, [h])) | ((Op::Bias, [h]), (Op::Adv, [g0, g1]))) = (a.view(), b.view())
        else {
            return Err(Stuck::because("a comparison is between two `Pr`, or between an `Adv` and a `Bias`"));
        };
        let game = Game::of(*h).ok_or_else(|| Stuck::because("not a game"))?;
        let (res, bit) = (game.res(), Term::var("(bit)", Kind::Logical, Type::bool()));
        let mut facts = vec![
            Fact::difference(self.solver, self.given, [*g0, *g1], &self.all_end(&[*g0, *g1])?)?,
            Fact::bias(self.solver, *h)?,
        ];
        // Hints name the bias game's variables on either side, so only those on one game can be carried over.
        let bare = Hints { loops: hints.loops.clone(), ..Hints::default() };
        let coins = sites(&game).into_iter().filter(|(_, set)| *set == Term::univ(Type::bool()));
        let options = [0..2, 2..usize::MAX]
            .into_iter()
            .flat_map(|steps| coins.clone().map(move |(site, _)| (site, steps.clone())));
        let found = first(options, |(site, steps)| {
            let (mean, fixed) = Fact::average(self.solver, self.given, Term::pr(*h, res), &site, bit)?;
            let cases = [false, true].map(|value| fixed.replace(bit, Term::bool(value)));
            let orders = [([g0, g1], false), ([g1, g0], false), ([g0, g1], true), ([g1, g0], true)];
            first(orders, |(games, wrong)| {
                let mut facts = vec![mean.clone()];
                for (at, agrees) in [(0, wrong), (1, !wrong)] {
                    facts.extend(self.same_chance([*games[at], cases[at]], res, agrees, &bare, steps.clone())?);
                }
                Ok(facts)
            })
        });
        facts.extend(found.map_err(|stuck| {
            stuck.during(format!("`{h}` draws a bit, runs `{g0}` or `{g1}` by it, and compares the result with it"))
        })?);
        Ok(facts)
    }

    /// That the two games have the same result, or opposite ones, as two inequalities.
    fn same_chance(
        &mut self,
        [g, h]: [Term; 2],
        res: Term,
        agrees: bool,
        hints: &Hints,
        steps: std::ops::Range<usize>,
    ) -> Search<Vec<Fact>> {
        let (setting, ends) = (self.setting(g, Some(h))?, self.all_end(&[g, h])?);
        let target = Target::sure(res.on(Side::Left).equals(if agrees { res } else { !res }.on(Side::Right)));
        let attempts: Vec<_> = ladder(&setting, Leak::Never).into_iter().take(steps.end).skip(steps.start).collect();
        let theorem =
            self.search(hints, &attempts, |task, hints, strategy| task.whole(&setting, hints, strategy, target))?;
        let (p, q) = (Term::pr(g, res), if agrees { Term::pr(h, res) } else { Term::int(1) - Term::pr(h, res) });
        Ok(vec![theorem.expectation(p - q, &ends)?, theorem.expectation(q - p, &ends)?])
    }
}
