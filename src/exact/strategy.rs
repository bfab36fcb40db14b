//! Strategies as text, and the shortest way to a failed side condition.

use super::arena::{Arena, Next, Outcomes, View};
use super::belief::{Allowed, Fork, Spent, Strategy, Tree, note_cap};
use super::machine::Ending;
use super::show::{abridged, listing};
use super::world::{Res, World};
use crate::model::{DISTINGUISHER, Set, Type};

const LINES: usize = 40;

impl Arena {
    /// `after` is the move that led here, where it is known.
    pub fn show_view(&self, world: &mut World, view: &View, after: Option<usize>) -> String {
        let stage = &self.stages[view.stage];
        let own = if view.starts { stage.params.len() } else { 1 };
        let (first, rest) = view.shown.split_at(own.min(view.shown.len()));
        let text = if view.starts && stage.phase.adversary == DISTINGUISHER {
            "at the start".to_string()
        } else if view.starts {
            format!("in {}.{}({})", stage.phase.adversary, stage.phase.name, world.show_all(first, &stage.params))
        } else {
            let call = after.and_then(|chosen| self.moves[chosen].call);
            let ty = call.map_or_else(Type::int, |call| self.offers[call].oracle.result);
            format!("on {}", world.show_all(first, &[ty]))
        };
        let vars = stage.phase.reads.iter().chain(&stage.phase.writes).zip(rest);
        let vars = listing(vars.map(|(var, value)| format!("{var} = {}", world.show(value, var.ty()))));
        if vars.is_empty() { text } else { format!("{text} with {vars}") }
    }

    pub fn show_move(&self, world: &mut World, stage: usize, chosen: usize) -> String {
        let (stage, chosen) = (&self.stages[stage], &self.moves[chosen]);
        let values = chosen.values.items();
        let (own, written) = values.split_at(values.len() - stage.phase.writes.len());
        let writes = stage.phase.writes.iter().zip(written);
        let writes: String =
            writes.map(|(var, value)| format!("set {var} = {}, ", world.show(value, var.ty()))).collect();
        match chosen.call.map(|call| &self.offers[call]) {
            Some(offer) => format!("{writes}call {}({})", offer.name, world.show_all(own, &offer.oracle.params)),
            None => format!("{writes}return {}", world.show_all(own, &[stage.result])),
        }
    }

    /// A side condition that some adversary makes fail in the first game, and the moves that lead there. Luck may
    /// help, so it is enough to follow single states.
    pub fn failure(&mut self, world: &mut World) -> Res<Option<(String, Vec<String>)>> {
        /// A turn, with the turn and move that it came from.
        struct Turn {
            view: usize,
            state: usize,
            spent: Spent,
            from: Option<(usize, usize)>,
        }
        let mut turns: Vec<Turn> = Vec::new();
        let mut met = Set::default();
        let mut pending: Vec<(Outcomes, Spent, Option<(usize, usize)>)> = Vec::new();
        pending.push((self.start(world, 0)?, Spent::nothing(self), None));
        for at in 0.. {
            for (outcomes, spent, from) in pending.drain(..) {
                world.spend(4 * outcomes.len())?;
                for (next, _) in outcomes.iter() {
                    match *next {
                        Next::Turn { view, state } => {
                            if !spent.out_of_phases(world) && met.insert((state, spent.limited())) {
                                world.keep(10)?;
                                turns.push(Turn { view, state, spent: spent.clone(), from });
                            }
                        }
                        Next::Over(ending) => {
                            let Ending::Failed(why) = &self.endings.items[ending].1 else { continue };
                            let mut lines = Vec::new();
                            for (turn, chosen) in std::iter::successors(from, |(turn, _)| turns[*turn].from) {
                                let (view, after) = (&self.views.items[turns[turn].view], turns[turn].from);
                                let seen = self.show_view(world, view, after.map(|(_, chosen)| chosen));
                                lines.push(format!("{seen}: {}", self.show_move(world, view.stage, chosen)));
                            }
                            lines.reverse();
                            return Ok(Some((why.clone(), shortened(lines))));
                        }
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
}

fn shortened(mut lines: Vec<String>) -> Vec<String> {
    if lines.len() > LINES {
        lines.truncate(LINES);
        lines.push("...".into());
    }
    lines
}

impl Tree {
    pub fn show(&self, world: &mut World, plan: &Strategy) -> Vec<String> {
        let mut lines: Vec<String> = self.arena.script.iter().flat_map(|script| script.lines()).collect();
        self.show_fork(world, plan, &self.root, None, 0, &mut lines);
        shortened(lines)
    }

    fn show_fork(
        &self,
        world: &mut World,
        plan: &Strategy,
        fork: &Fork,
        after: Option<usize>,
        depth: usize,
        lines: &mut Vec<String>,
    ) {
        // Answers that lead to one belief, or to one last move, share a line.
        let mut groups: Vec<(String, Option<usize>, usize, Vec<String>)> = Vec::new();
        for branch in fork.branches.iter().take(1 << 10) {
            let Some((_, chosen, next)) = plan.choices.get(&branch.belief) else { continue };
            let view = &self.arena.views.items[branch.view];
            let (seen, done) =
                (self.arena.show_view(world, view, after), self.arena.show_move(world, view.stage, *chosen));
            let goes_on = (!next.branches.is_empty()).then_some(branch.belief);
            match groups.iter_mut().find(|group| (&group.0, group.1) == (&done, goes_on)) {
                Some(group) => group.3.push(seen),
                None => groups.push((done, goes_on, *chosen, vec![seen])),
            }
        }
        groups.sort_by_key(|group| group.1.is_some());
        let deeper = depth + usize::from(groups.len() > 1);
        for (done, goes_on, chosen, seen) in groups {
            if lines.len() > LINES {
                return;
            }
            lines.push(format!("{}{}: {done}", "  ".repeat(depth), abridged(seen.into_iter(), 4)));
            if let Some(belief) = goes_on {
                self.show_fork(world, plan, &plan.choices[&belief].2, Some(chosen), deeper, lines);
            }
        }
    }
}
