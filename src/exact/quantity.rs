//! `Adv`, `Pr` and `Bias`. Each is the largest of some linear tests of how the games end: a distance has one for every
//! set of results, and a bias one for each sign.

use super::arena::Arena;
use super::belief::{Goal, Strategy, Tally, Tree};
use super::machine::Ending;
use super::num::Num;
use super::value::Value;
use super::world::{Res, World};
use std::collections::{BTreeMap, BTreeSet};

/// Games are places among the players, and events are places among a game's outputs, which start with its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Adv(usize, usize),
    Pr(usize, usize),
    Bias(usize, usize),
}

/// The results that count for the first game, with `None` for never ending. For a bias, any result means "above 1/2".
pub type Test = BTreeSet<Option<Value>>;

/// Which end of an interval is wanted, where runs were cut off.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum End {
    Low,
    High,
}

/// `None` where the result is not known.
fn result(ending: &Ending) -> Option<Option<Value>> {
    match ending {
        Ending::Halted(outputs) => Some(outputs.items().first().cloned()),
        Ending::Diverged => Some(None),
        Ending::Cut | Ending::Failed(_) => None,
    }
}

impl Quantity {
    /// The least and the most that a run of this game counts for.
    fn range(self, player: usize) -> (Num, Num) {
        match self {
            Quantity::Adv(g, h) if g == h => (Num::ZERO, Num::ZERO),
            Quantity::Adv(g, _) | Quantity::Pr(g, _) if g == player => (Num::ZERO, Num::ONE),
            Quantity::Adv(_, h) if h == player => (Num::int(-1), Num::ZERO),
            Quantity::Bias(g, _) if g == player => (-&Num::HALF, Num::HALF),
            _ => (Num::ZERO, Num::ZERO),
        }
    }

    fn counts(self, test: &Test, end: End, (player, ending): &(usize, Ending)) -> Num {
        let (least, most) = self.range(*player);
        let holds =
            |event: usize| matches!(ending, Ending::Halted(all) if all.items().get(event).is_some_and(Value::is_true));
        let high = match (self, result(ending)) {
            (_, None) => end == End::High,
            (Quantity::Adv(g, _), Some(result)) => test.contains(&result) == (g == *player),
            (Quantity::Pr(_, event), _) => holds(event),
            (Quantity::Bias(_, event), _) => holds(event) != test.is_empty(),
        };
        if high { most } else { least }
    }

    pub fn tested<'a>(self, arena: &Arena, test: &Test, end: End, endings: impl Chances<'a>) -> Num {
        endings.map(|(ending, chance)| chance * &self.counts(test, end, &arena.endings.items[*ending])).sum()
    }

    /// The test that is largest on these endings.
    pub fn sharpest<'a>(self, arena: &Arena, end: End, endings: impl Chances<'a>) -> Test {
        let Quantity::Adv(g, h) = self else {
            let both = [Test::new(), Test::from([None])].into_iter();
            return both.max_by_key(|test| self.tested(arena, test, end, endings.clone())).unwrap_or_default();
        };
        let mut excess: BTreeMap<Option<Value>, Num> = BTreeMap::new();
        for (ending, chance) in endings {
            let (player, ending) = &*arena.endings.items[*ending];
            if let Some(result) = result(ending).filter(|_| [g, h].contains(player)) {
                *excess.entry(result).or_default() += &if *player == g { chance.clone() } else { -chance };
            }
        }
        excess.into_iter().filter(|(_, excess)| excess.is_positive()).map(|(result, _)| result).collect()
    }

    fn measured<'a>(self, arena: &Arena, end: End, endings: impl Chances<'a>) -> Num {
        self.tested(arena, &self.sharpest(arena, end, endings.clone()), end, endings)
    }

    /// One end of the quantity's value under an adversary.
    pub fn value(self, arena: &Arena, end: End, tally: &Tally) -> Num {
        let swapped = if let Quantity::Adv(g, h) = self { Quantity::Adv(h, g) } else { self };
        let [one, other] = [self, swapped].map(|quantity| quantity.measured(arena, end, tally.iter()));
        if end == End::Low { one.max(other).max(Num::ZERO) } else { one.min(other) }
    }

    /// Every test that could be the largest on the endings met so far; `None` if there are too many.
    pub fn tests(self, arena: &Arena, most: usize) -> Option<Vec<Test>> {
        let (g, h) = match self {
            Quantity::Adv(g, h) => (g, h),
            Quantity::Pr(..) => return Some(vec![Test::new()]),
            Quantity::Bias(..) => return Some(vec![Test::from([None]), Test::new()]),
        };
        let of = |game| -> Test {
            arena.endings.items.iter().filter(|e| e.0 == game).filter_map(|e| result(&e.1)).collect()
        };
        let (first, second) = (of(g), of(h));
        let shared: Vec<&Option<Value>> = first.iter().rev().filter(|result| second.contains(result)).collect();
        let subset = |bits: usize| {
            let chosen = shared.iter().enumerate().filter(|(i, _)| bits >> i & 1 == 1).map(|(_, result)| *result);
            chosen.chain(first.difference(&second)).cloned().collect()
        };
        (shared.len() <= most).then(|| (1..1 << shared.len()).chain([0]).map(subset).collect())
    }
}

pub trait Chances<'a>: Iterator<Item = (&'a usize, &'a Num)> + Clone {}
impl<'a, T: Iterator<Item = (&'a usize, &'a Num)> + Clone> Chances<'a> for T {}

/// A weighted sum of tests.
pub struct Linear(pub Vec<(Num, Quantity, Test, End)>);

impl Linear {
    pub fn of<'a>(&self, arena: &Arena, endings: impl Chances<'a>) -> Num {
        self.0.iter().map(|(weight, q, test, end)| weight * &q.tested(arena, test, *end, endings.clone())).sum()
    }
}

impl Goal for Linear {
    fn worth(&self, arena: &Arena, endings: &[(usize, Num)]) -> Num {
        self.of(arena, endings.iter().map(|(ending, chance)| (ending, chance)))
    }

    fn ceiling(&self, player: usize) -> Num {
        let most = |weight: &Num, (least, most): (Num, Num)| (weight * &least).max(weight * &most);
        self.0.iter().map(|(weight, quantity, ..)| most(weight, quantity.range(player))).sum()
    }
}

/// The quantity if the test could be chosen after all that the adversary has seen: an upper bound on its value.
struct Hindsight(Quantity);

impl Goal for Hindsight {
    fn worth(&self, arena: &Arena, endings: &[(usize, Num)]) -> Num {
        self.0.measured(arena, End::High, endings.iter().map(|(ending, chance)| (ending, chance)))
    }

    fn ceiling(&self, player: usize) -> Num {
        self.0.range(player).1
    }
}

/// An adversary that has been found.
pub struct Found {
    pub plan: Strategy,
    pub tally: Tally,
    pub low: Num,
}

impl Tree {
    fn pursue(&mut self, world: &mut World, quantity: Quantity, goal: &dyn Goal) -> Res<Found> {
        let plan = self.best(world, goal)?;
        let tally = self.tally(world, &plan)?;
        world.spend(20 * tally.len())?;
        Ok(Found { low: quantity.value(&self.arena, End::Low, &tally), plan, tally })
    }

    /// Calls `visit` on every test until it says to stop. Says whether no test was left out for there being too many.
    pub fn each_test(
        &mut self,
        world: &mut World,
        quantity: Quantity,
        mut visit: impl FnMut(&mut Tree, &mut World, &Test) -> Res<bool>,
    ) -> Res<bool> {
        let mut tried = BTreeSet::new();
        // Following one test can bring new results to light, and with them new tests.
        loop {
            let Some(tests) = quantity.tests(&self.arena, world.effort.results) else { return Ok(false) };
            let before = tried.len();
            for test in tests {
                world.spend(1 + test.len())?;
                if tried.insert(test.clone()) && visit(self, world, &test)? {
                    return Ok(true);
                }
            }
            if tried.len() == before {
                return Ok(true);
            }
        }
    }

    /// The best adversary that was found, and a number that none exceeds. Stops early if that is at most `enough`.
    pub fn maximise(&mut self, world: &mut World, quantity: Quantity, enough: Option<&Num>) -> Res<(Found, Num)> {
        let mut best = self.pursue(world, quantity, &Hindsight(quantity))?;
        let ceiling = best.plan.worth.clone();
        if best.low >= ceiling || enough.is_some_and(|enough| ceiling <= *enough) {
            return Ok((best, ceiling));
        }
        let linear = |test: &Test, end| Linear(vec![(Num::ONE, quantity, test.clone(), end)]);
        let mut high = Num::ZERO;
        let mut visit = |tree: &mut Tree, world: &mut World, test: &Test| {
            let found = tree.pursue(world, quantity, &linear(test, End::Low))?;
            let cut = tree.arena.endings.items.iter().any(|ending| result(&ending.1).is_none());
            let most = if cut { tree.best(world, &linear(test, End::High))?.worth } else { found.plan.worth.clone() };
            high = most.max(high.clone()).max(found.low.clone());
            if found.low > best.low {
                best = found;
            }
            Ok(best.low >= ceiling)
        };
        if self.each_test(world, quantity, &mut visit)? {
            let high = high.min(ceiling).max(best.low.clone());
            return Ok((best, high));
        }
        // Too many results: from each of a few, improve the test and the adversary in turn.
        world.cut_short = true;
        let results = self.arena.endings.items.iter().filter_map(|ending| result(&ending.1));
        let singles = results.take(2 * world.effort.results).map(|result| Test::from([result]));
        let starts: Vec<Test> = singles.chain([quantity.sharpest(&self.arena, End::Low, best.tally.iter())]).collect();
        for mut test in starts.into_iter().rev() {
            while best.low < ceiling {
                let found = self.pursue(world, quantity, &linear(&test, End::Low))?;
                test = quantity.sharpest(&self.arena, End::Low, found.tally.iter());
                let improves = quantity.tested(&self.arena, &test, End::Low, found.tally.iter()) > found.plan.worth;
                if found.low > best.low {
                    best = found;
                }
                if !improves {
                    break;
                }
            }
        }
        Ok((best, ceiling))
    }
}
