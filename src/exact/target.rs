//! One claim, tried at one instance under one interpretation.

use super::games::Games;
use super::num::Num;
use super::pairs::Pairs;
use super::space::Space;
use super::value::Value;
use super::world::{Effort, Res, Stop, World};
use super::{Attack, Refusal};
use crate::model::{Claim, Model, Statement, Term};

#[derive(Clone)]
pub struct Trial {
    /// One for each axis of the claim's space.
    pub values: Vec<Num>,
    pub index: Option<Num>,
    pub effort: Effort,
    pub seed: u64,
}

pub struct Report {
    pub result: Result<Attack, Refusal>,
    pub work: usize,
    /// Whether more effort, or another seed, could give another result.
    pub cut_short: bool,
    pub seeded: bool,
}

pub struct Target<'a> {
    pub claim: &'a Claim,
    pub space: Space,
    games: Games<'a>,
    pairs: Option<Res<Pairs<'a>>>,
}

impl<'a> Target<'a> {
    pub fn new(model: &'a Model, claim: &'a Claim, bound: Option<Term>) -> Target<'a> {
        let pairs = claim.statement.pair().map(|pair| Pairs::new(&claim.statement, pair));
        Target { claim, space: Space::of(model, claim, bound), games: Games::new(model, claim, bound), pairs }
    }

    fn world(&self, values: &[Num], effort: Effort, seed: u64, work: usize) -> World {
        let given = self.space.axes.iter().zip(values).map(|(axis, value)| (axis.key, Value::Num(value.clone())));
        World::new(given.collect(), effort, seed, work)
    }

    /// Whether no hypothesis over numbers alone rules these values out.
    pub fn admits(&self, values: &[Num]) -> bool {
        let mut world = self.world(values, Effort::level(0), 0, 500);
        let mut requires = self.space.hypotheses.iter().filter(|hypothesis| hypothesis.name.is_empty());
        requires.all(|require| !matches!(world.value(require.statement), Ok(Value::Bool(false))) || world.tables.used())
    }

    /// The claim's index at its first `most` values and its last; a single `None` for a claim without one.
    pub fn indices(&self, values: &[Num], most: usize) -> Result<Vec<Option<Num>>, Refusal> {
        let Some(index) = self.claim.index else { return Ok(vec![None]) };
        let mut world = self.world(values, Effort::level(0), 0, 10_000);
        let (from, to) = world.settle(|world| Ok((world.closed(index.from)?, world.closed(index.to)?)))?;
        let first = (0..most).map(|i| &from + &Num::count(i)).chain([&to - &Num::ONE]);
        Ok(super::domain::distinct(first.filter(|i| from <= *i && *i < to).map(Some), most + 1))
    }

    fn attempt(&mut self, world: &mut World, only_violation: bool) -> Res<Attack> {
        if let Some(index) = self.claim.index
            && !world.value(index.in_range())?.is_true()
        {
            return Err(Stop::instance(format!("`{}` lies outside `{}..{}`", index.var, index.from, index.to)));
        }
        world.satisfy(&self.space.hypotheses)?;
        let obligation = if let Statement::Obligation(term) = self.claim.statement { Some(term) } else { None };
        for condition in self.claim.conditions.iter().chain(&obligation) {
            if !world.value(*condition)?.is_true() {
                return Ok(Attack::broken(format!("the condition `{condition}` does not hold")));
            }
        }
        match &self.pairs {
            _ if obligation.is_some() => Ok(Attack::default()),
            Some(pairs) => pairs.as_ref().map_err(Stop::clone)?.attack(world, only_violation),
            None => self.games.attack(world, only_violation),
        }
    }

    pub fn run(&mut self, trial: &Trial, work: usize, only_violation: bool) -> Report {
        let mut world = self.world(&trial.values, trial.effort, trial.seed, work);
        let index = self.claim.index.zip(trial.index.clone());
        world.given.extend(index.iter().map(|(index, value)| (index.var, Value::Num(value.clone()))));
        world.tables.procs.clone_from(&self.space.procs);
        world.literals = self.space.literals.iter().chain(&trial.values).chain(&trial.index).cloned().collect();
        let mut result = world.settle(|world| self.attempt(world, only_violation));
        let work = work - world.work_left();
        if let Ok(attack) = &mut result
            && (attack.violation.is_some() || !only_violation)
        {
            let axes = self.space.axes.iter().map(|axis| axis.name.to_string()).zip(&trial.values);
            let index = index.iter().map(|(index, value)| (index.var.to_string(), value));
            attack.instance = axes.chain(index).map(|(name, value)| (name, short(value))).collect();
            attack.restrictions = std::mem::take(&mut world.restrictions).into_iter().collect();
            attack.interpretation = world.interpretation();
        }
        Report { result, work, cut_short: world.cut_short, seeded: world.tables.used() }
    }
}

/// Writes a large power of two as one.
fn short(value: &Num) -> String {
    let whole = value.whole();
    match whole.trailing_zeros() {
        Some(twos @ 16..) if value.is_whole() && value.is_positive() && whole.bits() == twos + 1 => format!("2^{twos}"),
        _ => value.to_string(),
    }
}
