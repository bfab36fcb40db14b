//! Renames the atoms that the adversary has seen, so that beliefs which differ only in those names merge.
//!
//! Atoms are sorted by a colour that sums up where they occur. Any renaming is sound; a poor one only merges less.

use super::arena::Arena;
use super::num::Num;
use super::tables::mix;
use super::value::{Atom, Counts, SYMMETRIC, Standing, Value, renumber};
use super::world::{Res, World};
use crate::model::Set;
use std::rc::Rc;

/// Each seen atom that is kept, with its new name; `None` where nothing changes.
pub type Renaming = Option<Rc<[(Atom, Atom)]>>;

/// States with weights.
pub type Threads = Vec<(usize, Num)>;

type Colours = [Vec<u64>; SYMMETRIC];

fn shade(value: &Value, colours: &Colours) -> u64 {
    let of = |value| shade(value, colours);
    match value {
        Value::Atom(atom) if atom.standing == Standing::Seen => colours[atom.sort][usize::from(atom.id)],
        Value::Atom(atom) => mix(&atom.standing),
        Value::Seq(items) => items.iter().fold(1, |all, item| mix(&(all, of(item)))),
        Value::Set(items) => items.iter().fold(2, |all, item| all.wrapping_add(mix(&of(item)))),
        Value::Map(entries) => entries.iter().fold(3, |all, (key, value)| all.wrapping_add(mix(&(of(key), of(value))))),
        _ => mix(value),
    }
}

/// Adds the place of each seen atom in `value` to its next colour, and notes the sorts that have hidden atoms.
fn paint(value: &Value, place: u64, old: &Colours, new: &mut Colours, hidden: &mut [bool; SYMMETRIC]) {
    match value {
        Value::Atom(atom) if atom.standing == Standing::Seen => {
            let colour = &mut new[atom.sort][usize::from(atom.id)];
            *colour = colour.wrapping_add(mix(&place) | 1);
        }
        Value::Atom(atom) => hidden[atom.sort] |= atom.standing == Standing::Hidden,
        Value::Seq(items) => {
            let whole = mix(&(place, shade(value, old)));
            items.iter().zip(0..).for_each(|(item, i)| paint(item, mix(&(whole, i)), old, new, hidden));
        }
        Value::Set(items) => items.iter().for_each(|item| paint(item, place, old, new, hidden)),
        Value::Map(entries) => {
            for (key, value) in entries.iter() {
                let entry = mix(&(place, shade(key, old), shade(value, old)));
                paint(key, entry, old, new, hidden);
                paint(value, !entry, old, new, hidden);
            }
        }
        _ => {}
    }
}

impl Arena {
    /// An atom that no state holds is forgotten, unless it is known to differ from a hidden one.
    pub fn tidy(&mut self, world: &mut World, threads: &mut Threads) -> Res<Renaming> {
        let states: Vec<_> = threads.iter().map(|(state, _)| self.states.items[*state].clone()).collect();
        let before = states[0].1.seen;
        if before == Counts::default() {
            return Ok(None);
        }
        let blank = || before.map(|count| vec![0; count.into()]);
        let (mut colours, mut hidden, mut classes): (Colours, _, _) = (blank(), [false; SYMMETRIC], 0);
        let mut held = Set::default();
        let cells: usize = states.iter().map(|state| state.1.cells()).sum();
        loop {
            world.spend(10 + cells / 2)?;
            let mut next = blank();
            for (player, state) in states.iter().map(|state| &**state) {
                let whole = state.memory.iter().fold(mix(player), |all, value| mix(&(all, shade(value, &colours))));
                for (value, i) in state.memory.iter().zip(0..) {
                    paint(value, mix(&(whole, i)), &colours, &mut next, &mut hidden);
                }
            }
            for (sort, (old, new)) in colours.iter_mut().zip(next).enumerate() {
                held.extend(new.iter().enumerate().filter(|(_, colour)| **colour != 0).map(|(id, _)| (sort, id)));
                old.iter_mut().zip(new).for_each(|(old, new)| *old = mix(&(*old, new, sort)));
            }
            let distinct = colours.iter().flatten().collect::<Set<_>>().len();
            if distinct <= std::mem::replace(&mut classes, distinct) || distinct == colours.iter().flatten().count() {
                break;
            }
        }
        let (mut pairs, mut seen) = (Vec::new(), Counts::default());
        for (sort, colours) in colours.iter().enumerate() {
            let mut kept: Vec<u16> =
                (0..before[sort]).filter(|id| hidden[sort] || held.contains(&(sort, (*id).into()))).collect();
            kept.sort_by_key(|id| colours[usize::from(*id)]);
            let atom = |id| Atom { sort, standing: Standing::Seen, id };
            for old in kept {
                pairs.push((atom(old), atom(seen[sort])));
                seen[sort] += 1;
            }
        }
        if seen == before && pairs.iter().all(|(old, new)| old == new) {
            return Ok(None);
        }
        for ((number, _), state) in threads.iter_mut().zip(states) {
            let (player, mut state) = (*state).clone();
            state.seen = seen;
            state.memory.iter_mut().for_each(|value| value.rename(&pairs));
            renumber(&mut state.memory);
            let cells = state.cells();
            *number = self.states.number(world, (player, state), cells)?;
        }
        threads.sort_by_key(|(state, _)| *state);
        world.keep(2 * pairs.len())?;
        Ok(Some(pairs.into()))
    }
}

/// The names under which a reader meets the atoms: in order of appearance along one play.
#[derive(Clone, Default)]
pub struct Names {
    shown: Vec<(Atom, Atom)>,
    used: Counts,
}

impl Names {
    pub fn apply(&mut self, values: &[Value]) -> Vec<Value> {
        let mut values = values.to_vec();
        for value in &mut values {
            value.atoms(false, &mut |atom, _| {
                if atom.standing == Standing::Seen && self.shown.iter().all(|(known, _)| *known != atom) {
                    self.shown.push((atom, Atom { id: self.used[atom.sort], ..atom }));
                    self.used[atom.sort] = self.used[atom.sort].saturating_add(1);
                }
            });
            value.rename(&self.shown);
        }
        values
    }

    pub fn follow(&mut self, renaming: &Renaming) {
        if let Some(pairs) = renaming {
            let shown = |(old, new): &(Atom, Atom)| Some((*new, self.shown.iter().find(|(known, _)| known == old)?.1));
            self.shown = pairs.iter().filter_map(shown).collect();
        }
    }
}
