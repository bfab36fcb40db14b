//! Strategies as text.

use super::arena::{Arena, View};
use super::belief::{Branch, Fork, Strategy, Tree};
use super::show::{abridged, listing};
use super::symmetry::Names;
use super::world::World;
use crate::model::{DISTINGUISHER, Type};

const LINES: usize = 40;

impl Arena {
    /// `after` is the move that led here, where it is known.
    pub fn show_view(&self, world: &mut World, names: &mut Names, view: &View, after: Option<usize>) -> String {
        let (stage, shown) = (&self.stages[view.stage], names.apply(&view.shown));
        let own = if view.starts { stage.params.len() } else { 1 };
        let (first, rest) = shown.split_at(own.min(shown.len()));
        let text = if view.starts && stage.phase.adversary == DISTINGUISHER {
            "at the start".to_string()
        } else if view.starts {
            format!("in {}.{}({})", stage.phase.adversary, stage.phase.name, world.show_all(first, &stage.params))
        } else {
            let call = after.and_then(|chosen| self.moves[chosen].call);
            let ty = call.map_or_else(Type::int, |call| self.offers[call].oracle.result);
            format!("on {}", world.show_all(first, &[ty]))
        };
        let vars = [&stage.phase.reads[..], &stage.phase.writes].concat();
        let counters = self.offers.iter().zip(rest.iter().skip(vars.len()));
        let counters = counters.map(|(offer, count)| format!("calls({}) = {}", offer.name, count.index()));
        let vars = vars.iter().zip(rest).map(|(var, value)| format!("{var} = {}", world.show(value, var.ty())));
        let vars = listing(vars.chain(counters));
        if vars.is_empty() { text } else { format!("{text} with {vars}") }
    }

    pub fn show_move(&self, world: &mut World, names: &mut Names, stage: usize, chosen: usize) -> String {
        let (stage, chosen) = (&self.stages[stage], &self.moves[chosen]);
        let values = names.apply(chosen.values.items());
        let (own, written) = values.split_at(values.len() - stage.phase.writes.len());
        let writes = stage.phase.writes.iter().zip(written);
        let writes: String =
            writes.map(|(var, value)| format!("set {var} = {}, ", world.show(value, var.ty()))).collect();
        match chosen.call.map(|call| &self.offers[call]) {
            Some(offer) => format!("{writes}call {}({})", offer.name, world.show_all(own, &offer.oracle.params)),
            None => format!("{writes}return {}", world.show_all(own, &[stage.result])),
        }
    }
}

pub fn shortened(mut lines: Vec<String>) -> Vec<String> {
    if lines.len() > LINES {
        lines.truncate(LINES);
        lines.push("...".into());
    }
    lines
}

/// Answers that lead to the same play from then on, or to the same last move.
struct Group<'a> {
    seen: Vec<String>,
    done: String,
    chosen: usize,
    names: Names,
    goes_on: Option<&'a Branch>,
}

struct Writer<'a> {
    tree: &'a Tree,
    plan: &'a Strategy,
    lines: Vec<String>,
}

impl Writer<'_> {
    fn fork(&mut self, world: &mut World, fork: &Fork, after: Option<usize>, names: &Names, depth: usize) {
        let arena = &self.tree.arena;
        let mut groups: Vec<Group> = Vec::new();
        for branch in fork.branches.iter().take(1 << 10) {
            let Some((_, chosen, next)) = self.plan.choices.get(&branch.belief) else { continue };
            let (view, mut names) = (&arena.views.items[branch.view], names.clone());
            let seen = arena.show_view(world, &mut names, view, after);
            names.follow(&branch.renaming);
            let done = arena.show_move(world, &mut names, view.stage, *chosen);
            let goes_on = (!next.branches.is_empty()).then_some(branch);
            let future = |branch: Option<&Branch>| branch.map(|branch| (branch.belief, branch.renaming.clone()));
            match groups.iter_mut().find(|group| group.done == done && future(group.goes_on) == future(goes_on)) {
                Some(group) => group.seen.push(seen),
                None => groups.push(Group { seen: vec![seen], done, chosen: *chosen, names, goes_on }),
            }
        }
        groups.sort_by_key(|group| group.goes_on.is_some());
        for Group { seen, done, chosen, names, goes_on } in groups {
            if self.lines.len() > LINES {
                return;
            }
            self.lines.push(format!("{}{}: {done}", "  ".repeat(depth), abridged(seen.into_iter(), 4, "; ")));
            if let Some(branch) = goes_on {
                self.fork(world, &self.plan.choices[&branch.belief].2, Some(chosen), &names, depth + 1);
            }
        }
    }
}

impl Tree {
    pub fn show(&self, world: &mut World, plan: &Strategy) -> Vec<String> {
        let lines = self.arena.script.iter().flat_map(|script| script.lines()).collect();
        let mut writer = Writer { tree: self, plan, lines };
        writer.fork(world, &self.root, None, &Names::default(), 0);
        shortened(writer.lines)
    }
}
