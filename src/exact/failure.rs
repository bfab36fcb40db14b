//! The shortest way to a failed side condition. Luck may help, so it is enough to follow single states.

use super::arena::{Arena, Next};
use super::belief::{Allowed, Spent, note_cap};
use super::machine::Ending;
use super::num::Num;
use super::strategy::shortened;
use super::symmetry::{Names, Renaming};
use super::world::{Res, World};
use crate::model::Set;

/// An earlier turn, and the move made there.
type Origin = Option<(usize, usize)>;

struct Turn {
    view: usize,
    renaming: Renaming,
    state: usize,
    spent: Spent,
    from: Origin,
}

impl Arena {
    /// What fails in the first game, and the moves that lead there.
    pub fn failure(&mut self, world: &mut World) -> Res<Option<(String, Vec<String>)>> {
        let mut turns: Vec<Turn> = Vec::new();
        let (mut met, mut tidied) = (Set::default(), Set::default());
        let mut pending = vec![(self.start(world, 0)?, Spent::nothing(self), None)];
        for at in 0.. {
            for (outcomes, spent, from) in pending.drain(..) {
                world.spend(4 * outcomes.len())?;
                for (next, _) in outcomes.iter() {
                    match *next {
                        Next::Over(ending) => {
                            if let Ending::Failed(why) = &self.endings.items[ending].1 {
                                return Ok(Some((why.clone(), self.trace(world, &turns, from))));
                            }
                        }
                        Next::Turn { view, state }
                            if !spent.out_of_phases(world) && met.insert((state, spent.limited())) =>
                        {
                            let mut alone = vec![(state, Num::ONE)];
                            let (renaming, state) = (self.tidy(world, &mut alone)?, alone[0].0);
                            world.keep(12)?;
                            if tidied.insert((state, spent.limited())) {
                                turns.push(Turn { view, renaming, state, spent: spent.clone(), from });
                            }
                        }
                        Next::Turn { .. } => {}
                    }
                }
            }
            let Some(turn) = turns.get(at) else { break };
            for chosen in self.menu(world, self.views.items[turn.view].stage, self.states.items[turn.state].1.seen)? {
                world.spend(2)?;
                match turn.spent.after(world, self, turn.state, chosen) {
                    Allowed::Yes(spent) => {
                        pending.push((self.step(world, turn.state, chosen)?, spent, Some((at, chosen))))
                    }
                    Allowed::Capped => note_cap(world),
                    Allowed::No => {}
                }
            }
        }
        Ok(None)
    }

    fn trace(&self, world: &mut World, turns: &[Turn], last: Origin) -> Vec<String> {
        let path: Vec<(usize, usize)> = std::iter::successors(last, |(turn, _)| turns[*turn].from).collect();
        let mut names = Names::default();
        let line = |(turn, chosen): (usize, usize)| {
            let (turn, view) = (&turns[turn], &self.views.items[turns[turn].view]);
            let seen = self.show_view(world, &mut names, view, turn.from.map(|(_, chosen)| chosen));
            names.follow(&turn.renaming);
            format!("{seen}: {}", self.show_move(world, &mut names, view.stage, chosen))
        };
        shortened(path.into_iter().rev().map(line).collect())
    }
}
