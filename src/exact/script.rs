//! Games with several adversaries, which share no state. One is optimised; the others follow a script, a table from
//! all that each has seen to its move, and the scripts are tried in turn.

use super::arena::{Arena, Player, View};
use super::machine::State;
use super::symmetry::Names;
use super::value::Value;
use super::world::{Res, World};
use crate::model::{Map, Name, Term};

struct Entry {
    history: Value,
    choice: usize,
    options: usize,
    text: String,
}

pub struct Script {
    optimised: Name,
    /// In the order in which they were first needed.
    entries: Vec<Entry>,
    index: Map<Value, usize>,
}

/// Whether some game runs two adversaries.
pub fn several(mut phases: impl Iterator<Item = Name>) -> bool {
    phases.next().is_some_and(|first| phases.any(|other| other != first))
}

impl Script {
    pub fn first(players: &[Player]) -> Option<Script> {
        let player = players.iter().find(|player| several(player.code.phases().map(|phase| phase.adversary)))?;
        let busiest = player.code.phases().max_by_key(|phase| phase.uses.len())?;
        Some(Script { optimised: busiest.adversary, entries: Vec::new(), index: Map::default() })
    }

    pub fn plays(&self, adversary: Name) -> bool {
        adversary != self.optimised
    }

    pub fn next(mut self) -> Option<Script> {
        loop {
            let last = self.entries.last_mut()?;
            last.choice += 1;
            if last.choice < last.options {
                return Some(self);
            }
            self.index.remove(&self.entries.pop()?.history);
        }
    }

    pub fn lines(&self) -> impl Iterator<Item = String> {
        self.entries.iter().map(|entry| entry.text.clone())
    }
}

impl Arena {
    /// The script's move; `None` once this adversary has had too many turns.
    pub fn scripted(&mut self, world: &mut World, player: usize, state: &mut State, view: View) -> Res<Option<usize>> {
        let phase = self.stages[view.stage].phase.clone();
        let Some(&slot) = self.players[player].code.globals.get(&Term::private(phase.adversary)) else {
            return Ok(None);
        };
        let past = state.memory[slot].items();
        let calls = past.iter().filter(|seen| seen.items().get(1) == Some(&Value::Bool(false))).count();
        if past.len() - calls >= world.effort.phases {
            return Ok(None);
        }
        let calls = calls + usize::from(!view.starts);
        let name = Value::count((super::tables::mix(&(phase.adversary, phase.name)) >> 2) as usize);
        let now = Value::seq([name, Value::Bool(view.starts)].into_iter().chain(view.shown.iter().cloned()));
        let history = Value::seq(past.iter().cloned().chain([now]));
        world.spend(history.cells())?;
        let used = self.counters(player, state).unwrap_or_default();
        let menu = self.menu(world, view.stage, state.seen)?;
        let mut allowed = Vec::new();
        for chosen in menu {
            match self.moves[chosen].call.map(|call| (self.offers[call].limit, used.get(call))) {
                Some((Some(limit), used)) if used.is_none_or(|used| *used >= limit) => {}
                Some((limit, _)) if (limit.is_none() || world.effort.cap_all) && calls >= world.effort.calls => {
                    world.restrict(format!("`{}` makes at most {calls} calls", phase.adversary));
                }
                _ => allowed.push(chosen),
            }
        }
        world.spend(allowed.len())?;
        let Some(mut script) = self.script.take() else { return Ok(None) };
        let at = *script.index.entry(history.clone()).or_insert_with(|| {
            script.entries.push(Entry {
                history: history.clone(),
                choice: 0,
                options: allowed.len(),
                text: String::new(),
            });
            script.entries.len() - 1
        });
        let chosen = allowed.get(script.entries[at].choice).copied();
        if let Some(chosen) = chosen {
            let (seen, turn) = (self.show_view(world, &mut Names::default(), &view, None), history.items().len());
            let done = self.show_move(world, &mut Names::default(), view.stage, chosen);
            script.entries[at].text = format!("`{}`, turn {turn}, {seen}: {done}", phase.adversary);
        }
        self.script = Some(script);
        state.memory[slot] = history;
        Ok(chosen)
    }
}
