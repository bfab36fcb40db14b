//! That a game never fails and ends almost surely.

use super::{Task, cached, runs};
use crate::kernel::{Ends, Expectation, Goal, Mode};
use crate::model::{Hints, Kind, Side, Term};
use crate::tactics::Search;
use crate::tactics::engine::Strategy;
use crate::tactics::stuck::or_else;

impl Task<'_> {
    pub(super) fn ends(&self, game: Term) -> Search<Ends> {
        // A proof without the claim's index or hints serves every claim, and no result depends on which asks first.
        let indexed = !game.avoids(|var| var.kind() == Some(Kind::Logical));
        let solver = self.prover.limited();
        let plain = Task {
            suggested: Vec::new(),
            solver: &solver,
            ..self.under(if indexed { self.given } else { Term::bool(true) })
        };
        let shared = cached(&self.prover.ends, (plain.given, game), || plain.terminates(game));
        let result = if self.suggested.is_empty() && plain.given == self.given {
            shared
        } else {
            or_else(shared, || self.terminates(game))
        };
        result.map_err(|stuck| stuck.during(format!("`{game}` ends without failing")))
    }

    pub(super) fn terminates(&self, game: Term) -> Search<Ends> {
        let (setting, yes) = (self.setting(game, None)?, Expectation::sure(Term::bool(true)));
        let goal = Goal { pre: yes, code: runs(&setting), post: yes };
        let program = setting.program(Side::Left);
        // A game without an adversary has no place between calls, so its invariants are checked at the end.
        let declared =
            program.game.invariants.iter().map(|(b, span)| b.labelled("the game's invariant holds", Some(*span)));
        let aim = Expectation::sure(if program.game.oracles.is_empty() { Term::all(declared) } else { yes.guard });
        let strategies = [0, 1, 3].map(|tier| Strategy { tier, ..Strategy::default() });
        self.under(self.given).search(&Hints::default(), &strategies, |task, hints, strategy| {
            Ok(Ends::new(&task.engine(&setting, Mode::Total, strategy, hints).prove(&goal, aim)?)?)
        })
    }

    pub(super) fn all_end(&self, games: &[Term]) -> Search<Vec<Ends>> {
        games.iter().map(|game| self.ends(*game)).collect()
    }
}
