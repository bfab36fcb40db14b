//! Bounds that hold other quantities: the one adversary that most exceeds the bound.
//!
//! Subtracting an absolute value is a game against an opponent who picks its sign, so the best adversary may have to
//! toss coins. Strategies and signs are added in turn, each the best reply to the other side's mix so far.

use super::arena::Arena;
use super::belief::{Strategy, Tally, Tree};
use super::matrix::equilibrium;
use super::num::Num;
use super::quantity::{End, Linear, Quantity, Test};
use super::value::Value;
use super::world::{Res, Stop, World};
use crate::model::{Op, Term};
use std::rc::Rc;

const ROUNDS: usize = 24;

/// A bound, and its reading as a constant plus multiples of quantities.
pub struct Bound {
    term: Term,
    parts: Vec<(Term, Quantity, Num)>,
    pub constant: Num,
    linear: bool,
}

fn is_linear(term: Term) -> bool {
    let varies = |term: &&Term| term.has_quantity();
    let varying: Vec<Term> = term.args().iter().filter(varies).copied().collect();
    match term.view() {
        _ if term.is_quantity() || varying.is_empty() => true,
        (Op::Add | Op::Sub | Op::Neg | Op::Label(_), _) => varying.into_iter().all(is_linear),
        (Op::Mul, _) => matches!(varying[..], [only] if is_linear(only)),
        (Op::Div, [above, below]) => !varies(&below) && is_linear(*above),
        _ => false,
    }
}

impl Bound {
    pub fn new(world: &mut World, term: Term, quantities: &[(Term, Quantity)]) -> Res<Bound> {
        let parts = quantities.iter().map(|(term, quantity)| (*term, *quantity, Num::ZERO)).collect();
        let mut bound = Bound { term, parts, constant: Num::ZERO, linear: is_linear(term) };
        bound.constant = bound.at(world, |_| Num::ZERO)?;
        for i in 0..quantities.len() {
            bound.parts[i].2 = &bound.at(world, |j| Num::count((i == j).into()))? - &bound.constant;
        }
        Ok(bound)
    }

    fn at(&self, world: &mut World, value: impl Fn(usize) -> Num) -> Res<Num> {
        world.given.extend(self.parts.iter().enumerate().map(|(i, (term, ..))| (*term, Value::Num(value(i)))));
        world.value(self.term)?.num()
    }

    pub fn is_constant(&self) -> bool {
        self.parts.is_empty()
    }

    /// Whether no adversary can bring the bound below its constant.
    pub fn only_grows(&self) -> bool {
        self.linear && self.parts.iter().all(|(.., factor)| !factor.is_negative())
    }

    /// One end of the bound's value under an adversary.
    pub fn value(&self, world: &mut World, arena: &Arena, end: End, tally: &Tally) -> Res<Num> {
        world.spend(20 * tally.len() * self.parts.len())?;
        let ends =
            |(_, quantity, _): &(Term, Quantity, Num)| [End::Low, End::High].map(|e| quantity.value(arena, e, tally));
        let ends: Vec<[Num; 2]> = self.parts.iter().map(ends).collect();
        if !self.linear && ends.iter().any(|[low, high]| low != high) {
            return Err(Stop::unsupported("the bound is not linear in quantities that are known only roughly"));
        }
        self.at(world, |i| ends[i][usize::from((end == End::High) != self.parts[i].2.is_negative())].clone())
    }

    /// The signs and sets that make the bound's quantities largest under an adversary.
    fn reply(&self, arena: &Arena, tally: &Tally) -> Vec<Test> {
        self.parts.iter().map(|(_, quantity, _)| quantity.sharpest(arena, End::High, tally.iter())).collect()
    }

    /// The claim's own test, less a mix of replies.
    fn goal<'a>(&self, own: (Quantity, &Test), replies: impl Iterator<Item = (&'a Vec<Test>, &'a Num)>) -> Linear {
        let mut terms = vec![(Num::ONE, own.0, own.1.clone(), End::Low)];
        for (tests, share) in replies.filter(|(_, share)| !share.is_zero()) {
            let term = |((_, quantity, factor), test): (&(Term, Quantity, Num), &Test)| {
                (-&(factor * share), *quantity, test.clone(), End::High)
            };
            terms.extend(self.parts.iter().zip(tests).map(term));
        }
        Linear(terms)
    }
}

/// An adversary that first draws one of some strategies.
#[derive(Clone)]
pub struct Mix {
    pub plans: Vec<(Num, Rc<Strategy>)>,
    pub tally: Tally,
    /// By how much it surely exceeds the bound.
    pub excess: Num,
}

impl Tree {
    pub fn mix(&self, world: &mut World, quantity: Quantity, bound: &Bound, parts: &[(Num, &Mix)]) -> Res<Mix> {
        let mut mix = Mix { plans: Vec::new(), tally: Tally::new(), excess: Num::ZERO };
        for (share, part) in parts.iter().filter(|(share, _)| !share.is_zero()) {
            mix.plans.extend(part.plans.iter().map(|(inner, plan)| (share * inner, plan.clone())));
            part.tally.iter().for_each(|(ending, chance)| *mix.tally.entry(*ending).or_default() += &(share * chance));
        }
        let low = quantity.value(&self.arena, End::Low, &mix.tally);
        mix.excess = &low - &bound.value(world, &self.arena, End::High, &mix.tally)?;
        Ok(mix)
    }

    pub fn pure(&self, world: &mut World, quantity: Quantity, bound: &Bound, plan: Strategy) -> Res<Mix> {
        let tally = self.tally(world, &plan)?;
        let alone = Mix { plans: vec![(Num::ONE, Rc::new(plan))], tally, excess: Num::ZERO };
        self.mix(world, quantity, bound, &[(Num::ONE, &alone)])
    }

    /// Improves on `start`. With `any`, stops at the first adversary that exceeds the bound at all.
    pub fn widen(&mut self, world: &mut World, quantity: Quantity, bound: &Bound, start: Mix, any: bool) -> Res<Mix> {
        let mut best = start.clone();
        let mut settled = bound.only_grows();
        let mut visit = |tree: &mut Tree, world: &mut World, test: &Test| {
            let mut rows = vec![start.clone()];
            let mut replies = vec![bound.reply(&tree.arena, &start.tally)];
            for _ in 0..ROUNDS {
                let goals: Vec<Linear> = replies
                    .iter()
                    .map(|reply| bound.goal((quantity, test), [(reply, &Num::ONE)].into_iter()))
                    .collect();
                let row = |row: &Mix| goals.iter().map(|goal| goal.of(&tree.arena, row.tally.iter())).collect();
                world.spend(4 * goals.len() * rows.iter().map(|row| row.tally.len()).sum::<usize>())?;
                let game = equilibrium(world, &rows.iter().map(row).collect::<Vec<_>>())?;
                let mixed =
                    tree.mix(world, quantity, bound, &game.rows.iter().cloned().zip(&rows).collect::<Vec<_>>())?;
                let reply = bound.reply(&tree.arena, &mixed.tally);
                let plan = tree.best(world, &bound.goal((quantity, test), replies.iter().zip(&game.columns)))?;
                let (improves, most) = (plan.worth > game.value, &plan.worth - &bound.constant);
                let pure = tree.pure(world, quantity, bound, plan)?;
                for found in [&pure, &mixed] {
                    if found.excess > best.excess {
                        best = found.clone();
                    }
                }
                let hopeless = bound.only_grows() && (most <= best.excess || (any && !most.is_positive()));
                if hopeless || (any && best.excess.is_positive()) || (!improves && replies.contains(&reply)) {
                    return Ok(any && best.excess.is_positive());
                }
                rows.extend(improves.then_some(pure));
                replies.extend((!replies.contains(&reply)).then_some(reply));
            }
            settled = false;
            Ok(false)
        };
        let own = quantity.sharpest(&self.arena, End::Low, start.tally.iter());
        let complete = visit(self, world, &own)? || self.each_test(world, quantity, &mut visit)?;
        if !(complete && settled) {
            world.restrict("not every way to exceed the bound was tried".into());
        }
        Ok(best)
    }
}
