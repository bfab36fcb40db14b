//! The best adaptive adversary. A belief is what it can know at one of its turns: the chance of each state of each
//! game, given all that it has seen.

use super::arena::{Arena, Next, Numbering, Outcomes};
use super::machine::Ending;
use super::num::Num;
use super::symmetry::{Renaming, Threads};
use super::world::{Res, World};
use crate::model::Map;
use std::collections::BTreeMap;
use std::rc::Rc;

/// What the adversary has used up.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Spent {
    /// For each offer that has a limit.
    used: Vec<usize>,
    capped: usize,
    phases: usize,
}

pub enum Allowed {
    Yes(Spent),
    /// The game allows the move, but the effort does not.
    Capped,
    No,
}

impl Spent {
    pub fn nothing(arena: &Arena) -> Spent {
        Spent { used: vec![0; arena.offers.len()], capped: 0, phases: 0 }
    }

    pub fn after(&self, world: &World, arena: &Arena, state: usize, chosen: usize) -> Allowed {
        let mut next = self.clone();
        let Some(call) = arena.moves[chosen].call else {
            next.phases += 1;
            return Allowed::Yes(next);
        };
        let limit = arena.offers[call].limit;
        let (player, state) = &*arena.states.items[state];
        let counters = arena.script.as_ref().and_then(|_| arena.counters(*player, state));
        if limit.is_some_and(|limit| counters.as_ref().unwrap_or(&self.used)[call] >= limit) {
            return Allowed::No;
        }
        next.used[call] += usize::from(limit.is_some());
        next.capped += usize::from(limit.is_none() || world.effort.cap_all);
        if next.capped > world.effort.calls { Allowed::Capped } else { Allowed::Yes(next) }
    }

    pub fn limited(&self) -> Vec<usize> {
        self.used.clone()
    }

    pub fn out_of_phases(&self, world: &mut World) -> bool {
        let out = self.phases >= world.effort.phases;
        world.cut_short |= out;
        out
    }
}

pub fn note_cap(world: &mut World) {
    let which = if world.effort.cap_all { "" } else { " to oracles without a limit" };
    world.restrict(format!("the adversary makes at most {} calls{which}", world.effort.calls));
}

#[derive(PartialEq, Eq, Hash)]
pub struct Belief {
    pub stage: usize,
    /// States with weights, scaled so that the first is 1.
    threads: Threads,
    spent: Spent,
}

/// The chance of each ending.
pub type Tally = BTreeMap<usize, Num>;

pub struct Branch {
    pub view: usize,
    pub renaming: Renaming,
    pub belief: usize,
    pub scale: Num,
}

/// What follows one move from one belief.
#[derive(Default)]
pub struct Fork {
    endings: Vec<(usize, Num)>,
    pub branches: Vec<Branch>,
}

/// What an adversary tries to make large.
pub trait Goal {
    /// The worth of endings that are reached together. It scales with their chances.
    fn worth(&self, arena: &Arena, endings: &[(usize, Num)]) -> Num;
    /// The most that a run of this game can be worth.
    fn ceiling(&self, player: usize) -> Num;
}

pub struct Strategy {
    pub worth: Num,
    /// For each belief that was considered: its worth, the best move and what follows.
    pub choices: Map<usize, (Num, usize, Rc<Fork>)>,
    /// Those beliefs, each after all that it leads to.
    order: Vec<usize>,
}

pub struct Tree {
    pub arena: Arena,
    pub root: Rc<Fork>,
    pub beliefs: Numbering<Belief>,
    forks: Map<(usize, usize), Option<Rc<Fork>>>,
}

/// A belief whose moves are being compared.
struct Open {
    belief: usize,
    moves: std::ops::Range<usize>,
    ceiling: Num,
    best: Option<(Num, usize, Rc<Fork>)>,
    /// The move in hand, with how many of its branches have been added up, and their sum.
    current: Option<(usize, Rc<Fork>, usize, Num)>,
    capped: bool,
}

impl Tree {
    pub fn new(world: &mut World, mut arena: Arena) -> Res<Tree> {
        let starts = (0..arena.players.len()).map(|player| Ok((arena.start(world, player)?, Num::ONE)));
        let starts = starts.collect::<Res<Vec<_>>>()?;
        let spent = Spent::nothing(&arena);
        let mut tree = Tree { arena, root: Rc::default(), beliefs: Numbering::default(), forks: Map::default() };
        tree.root = Rc::new(tree.split(world, &starts, &spent)?);
        Ok(tree)
    }

    /// Groups outcomes by what the adversary sees.
    fn split(&mut self, world: &mut World, parts: &[(Outcomes, Num)], spent: &Spent) -> Res<Fork> {
        let mut all: Vec<(Next, Num)> = Vec::new();
        for (outcomes, weight) in parts {
            world.spend(outcomes.iter().map(|(_, chance)| 2 + chance.cost() + weight.cost()).sum())?;
            for (next, chance) in outcomes.iter() {
                let next = match next {
                    Next::Turn { state, .. } if spent.out_of_phases(world) => {
                        Next::Over(self.arena.ending(world, self.arena.states.items[*state].0, Ending::Cut)?)
                    }
                    _ => *next,
                };
                all.push((next, weight * chance));
            }
        }
        all.sort_unstable_by_key(|(next, _)| *next);
        let mut fork = Fork::default();
        let mut groups: Vec<(usize, Threads)> = Vec::new();
        for same in all.chunk_by(|a, b| a.0 == b.0) {
            let weight: Num = same.iter().map(|(_, weight)| weight.clone()).sum();
            match (same[0].0, groups.last_mut()) {
                (Next::Over(ending), _) => fork.endings.push((ending, weight)),
                (Next::Turn { view, state }, Some((last, threads))) if *last == view => threads.push((state, weight)),
                (Next::Turn { view, state }, _) => groups.push((view, vec![(state, weight)])),
            }
        }
        for (view, mut threads) in groups {
            let renaming = self.arena.tidy(world, &mut threads)?;
            let scale = threads[0].1.clone();
            threads.iter_mut().for_each(|(_, weight)| *weight = &*weight / &scale);
            let cells = 6 + threads.iter().map(|(_, weight)| 1 + weight.cost()).sum::<usize>();
            let belief = Belief { stage: self.arena.views.items[view].stage, threads, spent: spent.clone() };
            fork.branches.push(Branch { view, renaming, belief: self.beliefs.number(world, belief, cells)?, scale });
        }
        world.keep(6 + 2 * (fork.endings.len() + fork.branches.len()))?;
        Ok(fork)
    }

    /// `None` for a call that teaches nothing and changes nothing.
    fn fork(&mut self, world: &mut World, at: usize, chosen: usize, spent: &Spent) -> Res<Option<Rc<Fork>>> {
        if let Some(known) = self.forks.get(&(at, chosen)) {
            return Ok(known.clone());
        }
        let belief = self.beliefs.items[at].clone();
        let step = |(state, weight): &(usize, Num)| Ok((self.arena.step(world, *state, chosen)?, weight.clone()));
        let parts = belief.threads.iter().map(step).collect::<Res<Vec<_>>>()?;
        let fork = self.split(world, &parts, spent)?;
        let idle = self.arena.moves[chosen].call.is_some()
            && fork.endings.is_empty()
            && fork.branches.iter().all(|branch| self.beliefs.items[branch.belief].threads == belief.threads);
        let fork = (!idle).then(|| Rc::new(fork));
        self.forks.insert((at, chosen), fork.clone());
        Ok(fork)
    }

    fn open(&mut self, world: &mut World, at: usize, ceilings: &[Num]) -> Res<Open> {
        let belief = self.beliefs.items[at].clone();
        world.spend(4 + belief.threads.iter().map(|(_, weight)| weight.cost()).sum::<usize>())?;
        let states = &self.arena.states.items;
        let ceiling = belief.threads.iter().map(|(state, weight)| weight * &ceilings[states[*state].0]).sum();
        let seen = states[belief.threads[0].0].1.seen;
        let moves = self.arena.menu(world, belief.stage, seen)?;
        Ok(Open { belief: at, moves, ceiling, best: None, current: None, capped: false })
    }

    /// Goes on comparing the moves of `open`, and stops to return a belief whose worth is needed first.
    fn compare(&mut self, world: &mut World, open: &mut Open, goal: &dyn Goal, plan: &Strategy) -> Res<Option<usize>> {
        loop {
            if let Some((chosen, fork, done, sum)) = &mut open.current {
                while let Some(branch) = fork.branches.get(*done) {
                    let Some((worth, ..)) = plan.choices.get(&branch.belief) else { return Ok(Some(branch.belief)) };
                    *sum += &(worth * &branch.scale);
                    *done += 1;
                    world.spend(2 * sum.cost())?;
                }
                if open.best.as_ref().is_none_or(|(best, ..)| *best < *sum) {
                    open.best = Some((sum.clone(), *chosen, fork.clone()));
                    if *sum >= open.ceiling {
                        return Ok(None);
                    }
                }
                open.current = None;
            }
            let Some(chosen) = open.moves.next() else {
                if open.capped {
                    note_cap(world);
                }
                return Ok(None);
            };
            world.spend(2)?;
            let belief = &self.beliefs.items[open.belief];
            match belief.spent.after(world, &self.arena, belief.threads[0].0, chosen) {
                Allowed::Yes(spent) => {
                    if let Some(fork) = self.fork(world, open.belief, chosen, &spent)? {
                        world.spend(4 * fork.endings.len())?;
                        let sum = goal.worth(&self.arena, &fork.endings);
                        open.current = Some((chosen, fork, 0, sum));
                    }
                }
                Allowed::Capped => open.capped = true,
                Allowed::No => {}
            }
        }
    }

    pub fn best(&mut self, world: &mut World, goal: &dyn Goal) -> Res<Strategy> {
        let ceilings: Vec<Num> = (0..self.arena.players.len()).map(|player| goal.ceiling(player)).collect();
        let root = self.root.clone();
        world.spend(4 * root.endings.len())?;
        let mut plan =
            Strategy { worth: goal.worth(&self.arena, &root.endings), choices: Map::default(), order: Vec::new() };
        for branch in &root.branches {
            let mut stack = Vec::new();
            if !plan.choices.contains_key(&branch.belief) {
                stack.push(self.open(world, branch.belief, &ceilings)?);
            }
            while let Some(mut open) = stack.pop() {
                if let Some(needed) = self.compare(world, &mut open, goal, &plan)? {
                    stack.extend([open, self.open(world, needed, &ceilings)?]);
                } else {
                    plan.choices.insert(open.belief, open.best.unwrap_or_default());
                    plan.order.push(open.belief);
                }
            }
            plan.worth += &(&plan.choices[&branch.belief].0 * &branch.scale);
        }
        Ok(plan)
    }

    /// How the games end under a strategy.
    pub fn tally(&self, world: &mut World, plan: &Strategy) -> Res<Tally> {
        let mut tally = Tally::new();
        let mut mass: Map<usize, Num> = Map::default();
        let mut pour = |fork: &Fork, weight: &Num, mass: &mut Map<usize, Num>| {
            fork.endings.iter().for_each(|(ending, chance)| *tally.entry(*ending).or_default() += &(weight * chance));
            fork.branches
                .iter()
                .for_each(|branch| *mass.entry(branch.belief).or_default() += &(weight * &branch.scale));
            world.spend((fork.endings.len() + fork.branches.len()) * 2 * weight.cost())
        };
        pour(&self.root, &Num::ONE, &mut mass)?;
        for belief in plan.order.iter().rev() {
            if let Some(weight) = mass.remove(belief) {
                pour(&plan.choices[belief].2, &weight, &mut mass)?;
            }
        }
        Ok(tally)
    }
}
