//! One inequality between quantities, against every adversary.

use super::arena::{Arena, Player};
use super::belief::Tree;
use super::gap::{Bound, Mix};
use super::num::Num;
use super::quantity::{End, Quantity};
use super::script::Script;
use super::world::{Res, Stop, World};
use super::{Attack, Interval, Refusal};
use crate::model::Term;

/// What is wanted of an attack.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Aim {
    /// The largest value of the claim's quantity.
    Value,
    /// The adversary that most exceeds the bound.
    Excess,
    /// Any violation; without one, the result means nothing.
    Violation,
}

fn interval(low: &Num, high: &Num) -> Interval {
    Interval { low: low.rational(), high: high.rational() }
}

fn show(world: &mut World, tree: &Tree, mix: &Mix) -> Vec<String> {
    let mut lines = Vec::new();
    for (share, plan) in &mix.plans {
        let indent = if mix.plans.len() > 1 { "  " } else { "" };
        lines.extend((mix.plans.len() > 1).then(|| format!("with chance {share}:")));
        lines.extend(tree.show(world, plan).into_iter().map(|line| format!("{indent}{line}")));
    }
    lines
}

/// The best attack in one tree, with how well it meets the aim.
fn contest(
    world: &mut World,
    tree: &mut Tree,
    own: (Term, Quantity),
    bound: Option<&Bound>,
    aim: Aim,
) -> Res<(Num, Attack)> {
    let (term, quantity) = own;
    let floor = bound.filter(|bound| aim == Aim::Violation && bound.only_grows()).map(|bound| &bound.constant);
    let (found, mut high) = tree.maximise(world, quantity, floor)?;
    let mut attack = Attack { quantity: term.to_string(), ..Attack::default() };
    let mut low = found.low;
    let Some(bound) = bound else {
        return Ok((
            low.clone(),
            Attack { value: Some(interval(&low, &high)), strategy: tree.show(world, &found.plan), ..attack },
        ));
    };
    let mut shown = tree.pure(world, quantity, bound, found.plan)?;
    let mut worst = shown.clone();
    let harmless = bound.only_grows() && high <= bound.constant;
    if !bound.is_constant() && (aim == Aim::Excess || !(harmless || worst.excess.is_positive())) {
        worst = tree.widen(world, quantity, bound, worst, aim != Aim::Excess)?;
        if aim != Aim::Value {
            shown = worst.clone();
            [low, high] = [End::Low, End::High].map(|end| quantity.value(&tree.arena, end, &shown.tally));
        }
    }
    if aim == Aim::Violation && !worst.excess.is_positive() {
        return Ok((worst.excess, attack));
    }
    let limit = [End::Low, End::High].map(|end| bound.value(world, &tree.arena, end, &shown.tally));
    let [least, most] = limit;
    attack.bound = Some(interval(&least?, &most?));
    attack.value = Some(interval(&low, &high));
    attack.strategy = show(world, tree, &shown);
    if worst.excess.is_positive() {
        let reached = quantity.value(&tree.arena, End::Low, &worst.tally);
        let same = if bound.is_constant() { "" } else { " under the same adversary" };
        attack.violation =
            Some(format!("`{term}` reaches {reached}, above the bound {}{same}", &reached - &worst.excess));
        if !shown.excess.is_positive() {
            attack.strategy.push("the adversary that exceeds the bound:".into());
            attack.strategy.extend(show(world, tree, &worst).into_iter().map(|line| format!("  {line}")));
        }
    }
    Ok((if aim == Aim::Value { low } else { worst.excess }, attack))
}

/// `own` is the claim's quantity, as it is written and over the players.
pub fn best_attack(
    world: &mut World,
    players: &[Player],
    own: (Term, Quantity),
    bound: Option<&Bound>,
    aim: Aim,
) -> Res<Attack> {
    let mut script = Script::first(players);
    if script.is_some() {
        world.drop_symmetry()?;
        if bound.is_some_and(|bound| !bound.is_constant()) {
            world.restrictions.insert("the adversaries share no coins".into());
        }
    }
    let reserve = world.work_left() / 2;
    let mut best: Option<(Num, Attack)> = None;
    let mut highest = Num::ZERO.rational();
    loop {
        let contest = world.scoped(|world| {
            let arena = Arena::new(world, players, script.take())?;
            let mut tree = Tree::new(world, arena)?;
            let result = contest(world, &mut tree, own, bound, aim)?;
            Ok((result, tree.arena.script))
        });
        let ((merit, attack), last) = match contest {
            Err(Stop::Refused(Refusal::TooLarge(_))) if best.is_some() => break,
            other => other?,
        };
        let done = aim == Aim::Violation && attack.violation.is_some();
        highest = attack.value.iter().map(|value| value.high.clone()).fold(highest, Ord::max);
        if best.as_ref().is_none_or(|(most, _)| merit > *most) {
            best = Some((merit, attack));
        }
        script = last.and_then(Script::next);
        if done || script.is_none() {
            let mut attack = best.map(|(_, attack)| attack).unwrap_or_default();
            attack.value.iter_mut().filter(|_| aim == Aim::Value).for_each(|value| value.high = highest.clone());
            return Ok(attack);
        }
        if world.work_left() < reserve {
            break;
        }
    }
    world.restrict("not every strategy of the other adversaries was tried".into());
    Ok(best.map(|(_, attack)| attack).unwrap_or_default())
}
