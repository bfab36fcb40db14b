//! Attacks on judgments, privacy and distance claims: the arguments on which two procedures are furthest apart.

use super::code::Code;
use super::eval::Frame;
use super::machine::{Ending, Pause, State};
use super::num::Num;
use super::show::listing;
use super::transport::cheapest;
use super::value::Value;
use super::world::{Res, Stop, World};
use super::{Attack, Interval, Refusal};
use crate::model::{Map, Op, Pair, Proc, Shape, Side, Statement, TOP_LEVEL, Term};
use std::rc::Rc;

/// How a procedure ends on some arguments.
#[derive(Default)]
struct Results {
    values: Vec<(Value, Num)>,
    never: Num,
    cut: Num,
    failure: Option<String>,
}

pub struct Pairs<'a> {
    statement: &'a Statement,
    procs: [&'a Proc; 2],
    code: [Code; 2],
    /// Both sides' arguments, and the logical variables that are not functions.
    vars: Vec<Term>,
    /// For each number of variables, the parts of `requires` that can be read once that many have values.
    checks: Vec<Vec<Term>>,
}

/// One pass over the arguments.
struct Pass {
    only_violation: bool,
    results: Map<(usize, Vec<Value>), Rc<Results>>,
    worst: Option<((bool, Num), Attack)>,
}

/// What was measured on one choice of arguments.
struct Measure {
    quantity: String,
    value: Num,
    bound: Num,
}

enum Finding {
    Measured(Measure),
    Broken(String),
    Nothing,
}

impl<'a> Pairs<'a> {
    pub fn new(statement: &'a Statement, pair: &'a Pair) -> Res<Pairs<'a>> {
        let find = |name| pair.library.procs.get(name).map(|proc| &**proc);
        let missing = || Stop::unsupported("a procedure is missing");
        let procs = [find(pair.procs[0]).ok_or_else(missing)?, find(pair.procs[1]).ok_or_else(missing)?];
        let code = [Code::procedure(&pair.library, procs[0])?, Code::procedure(&pair.library, procs[1])?];
        let mut vars = Vec::new();
        for i in 0..procs[0].params.len().max(procs[1].params.len()) {
            vars.extend(procs.iter().zip(Side::BOTH).filter_map(|(proc, side)| Some(proc.params.get(i)?.on(side))));
        }
        if let Statement::Judgment { logical, .. } = statement {
            vars.extend(logical.iter().filter(|var| !matches!(var.ty().shape(), Shape::Fun(..))));
        }
        let mut checks = vec![Vec::new(); vars.len() + 1];
        for part in pair.requires.conjuncts() {
            checks[vars.iter().rposition(|var| part.mentions(*var)).map_or(0, |last| last + 1)].push(part);
        }
        Ok(Pairs { statement, procs, code, vars, checks })
    }

    pub fn attack(&self, world: &mut World, only_violation: bool) -> Res<Attack> {
        world.drop_symmetry()?;
        let mut pass = Pass { only_violation, results: Map::default(), worst: None };
        let outcome = self.choose(world, &mut pass);
        world.bound.clear();
        match (outcome, pass.worst) {
            (Ok(()), None) if !only_violation => {
                Err(Stop::instance("no arguments were found that the claim speaks of"))
            }
            (Ok(()), worst) => Ok(worst.map(|(_, attack)| attack).unwrap_or_default()),
            (Err(Stop::Refused(Refusal::TooLarge(_))), Some((_, attack))) => {
                world.restrict("not all arguments were tried".into());
                Ok(attack)
            }
            (Err(stop), _) => Err(stop),
        }
    }

    /// Gives values to the variables that have none yet.
    fn choose(&self, world: &mut World, pass: &mut Pass) -> Res<()> {
        let depth = world.bound.len();
        for check in &self.checks[depth] {
            if !world.value(*check)?.is_true() {
                return Ok(());
            }
        }
        let Some(var) = self.vars.get(depth) else { return self.judge(world, pass) };
        // An equation fixes its variable, which may then lie outside the few values that are tried.
        let fixed = self.checks[depth + 1].iter().find_map(|check| match check.view() {
            (Op::Eq, [x, e] | [e, x]) if x == var && !e.mentions(*var) && e.ty().within(var.ty()) => Some(*e),
            _ => None,
        });
        let values = match fixed {
            Some(term) => Rc::from([world.value(term)?]),
            None => world.tried(var.ty())?,
        };
        for value in values.iter() {
            world.bound.push((*var, value.clone()));
            self.choose(world, pass)?;
            world.bound.truncate(depth);
            if pass.only_violation && pass.worst.is_some() {
                break;
            }
        }
        Ok(())
    }

    fn results(&self, world: &mut World, pass: &mut Pass, side: usize) -> Res<Rc<Results>> {
        let params: Vec<Term> = self.procs[side].params.iter().map(|param| param.on(Side::BOTH[side])).collect();
        let args = world.eval_all(&params, Frame::default())?;
        let key = (usize::from(side == 1 && self.procs[0].name != self.procs[1].name), args);
        world.spend(20)?;
        if let Some(known) = pass.results.get(&key) {
            return Ok(known.clone());
        }
        let outer = std::mem::take(&mut world.bound);
        let pauses = world.run(&self.code[side], State::start(&self.code[side], key.1.clone()))?;
        world.bound = outer;
        let mut results = Results::default();
        for (pause, chance) in pauses {
            match pause {
                Pause::Over(Ending::Halted(outputs)) => {
                    world.keep(outputs.cells() + chance.cost())?;
                    results.values.extend(outputs.items().first().map(|value| (value.clone(), chance)));
                }
                Pause::Over(Ending::Diverged) => results.never += &chance,
                Pause::Over(Ending::Failed(why)) => results.failure = Some(why),
                Pause::Over(Ending::Cut) | Pause::Turn(..) => results.cut += &chance,
            }
        }
        if results.cut.is_positive() {
            world.restrict("a loop or recursion was unrolled, and the runs that were cut off count for nothing".into());
        }
        results.values.sort();
        Ok(pass.results.entry(key).or_insert(Rc::new(results)).clone())
    }

    fn judge(&self, world: &mut World, pass: &mut Pass) -> Res<()> {
        let allowed = match self.statement {
            Statement::Judgment { pre: bound, .. }
            | Statement::Privacy { delta: bound, .. }
            | Statement::Distance { bound, .. } => world.value(*bound)?,
            _ => Value::Inf,
        };
        let Value::Num(bound) = allowed else { return Ok(()) };
        let sides = [self.results(world, pass, 0)?, self.results(world, pass, 1)?];
        let finding = match (self.statement, sides.iter().find_map(|side| side.failure.clone())) {
            (_, Some(why)) => Finding::Broken(why),
            (Statement::Judgment { ensures, post, .. }, _) => self.couple(world, &sides, *ensures, *post, bound)?,
            (Statement::Distance { metric, .. }, _) => self.couple(world, &sides, Term::bool(true), *metric, bound)?,
            (Statement::Privacy { factor, .. }, _) => leak(world, &sides, *factor, bound)?,
            _ => Finding::Nothing,
        };
        let (rank, mut attack) = match finding {
            Finding::Nothing => return Ok(()),
            Finding::Broken(why) => ((true, Num::ZERO), Attack::broken(why)),
            Finding::Measured(Measure { value, bound, .. }) if pass.only_violation && value <= bound => return Ok(()),
            Finding::Measured(Measure { quantity, value, bound }) => {
                let violation = (value > bound).then(|| format!("{quantity} is at least {value}, above {bound}"));
                let [shown, limit] = [&value, &bound].map(|n| Some(Interval::point(n.rational())));
                (
                    (false, &value - &bound),
                    Attack { quantity, value: shown, bound: limit, violation, ..Attack::default() },
                )
            }
        };
        if pass.worst.as_ref().is_none_or(|(worst, _)| rank > *worst) {
            let chosen = world.bound.clone();
            let chosen = listing(chosen.iter().map(|(var, value)| format!("{var} = {}", world.show(value, var.ty()))));
            attack.strategy.extend((!chosen.is_empty()).then(|| format!("take {chosen}")));
            for ((proc, side), name) in self.procs.iter().zip(&sides).zip(["left", "right"]) {
                let never =
                    if side.never.is_zero() { String::new() } else { format!(", or never ends: {}", side.never) };
                let chances = world.show_chances(&side.values, proc.res.ty());
                attack
                    .strategy
                    .push(format!("on the {name}, {} gives {chances}{never}", proc.name.trim_start_matches(TOP_LEVEL)));
            }
            pass.worst = Some((rank, attack));
        }
        Ok(())
    }

    /// The cheapest star-coupling. Runs that were cut off are paired at no cost, as are those that never end.
    fn couple(
        &self,
        world: &mut World,
        sides: &[Rc<Results>; 2],
        ensures: Term,
        post: Term,
        bound: Num,
    ) -> Res<Finding> {
        let res = [self.procs[0].res.on(Side::Left), self.procs[1].res.on(Side::Right)];
        let width = sides[1].values.len() + 1;
        world.room_for(width * (sides[0].values.len() + 1))?;
        let mut cost = Vec::new();
        for (left, _) in &sides[0].values {
            let mut row = Vec::new();
            for (right, _) in &sides[1].values {
                let pair = [left.clone(), right.clone()];
                let related = world.under(&res, &pair, ensures, Frame::default())?.is_true();
                row.push(match if related { world.under(&res, &pair, post, Frame::default())? } else { Value::Inf } {
                    Value::Num(n) if n.is_negative() => {
                        let results = world.show_all(&pair, &res.map(Term::ty));
                        return Ok(Finding::Broken(format!(
                            "`{post}` is {n}, which is negative, on the results {results}"
                        )));
                    }
                    Value::Num(n) => Some(n),
                    _ => None,
                });
            }
            row.push(Some(Num::ZERO));
            cost.push(row);
        }
        cost.push(vec![Some(Num::ZERO); width]);
        let masses = |side: &Results| -> Vec<Num> {
            side.values.iter().map(|(_, chance)| chance.clone()).chain([&side.never + &side.cut]).collect()
        };
        let (stuck, value) = cheapest(world, &masses(&sides[0]), &masses(&sides[1]), &cost)?;
        Ok(Finding::Measured(match stuck.is_positive() {
            true => Measure {
                quantity: "the chance that a coupling breaks the post-condition".into(),
                value: stuck,
                bound: Num::ZERO,
            },
            false => Measure { quantity: format!("the cost of a coupling under `{post}`"), value, bound },
        }))
    }
}

/// The most by which an event on the left is likelier than `factor` times the same event on the right.
fn leak(world: &mut World, sides: &[Rc<Results>; 2], factor: Term, bound: Num) -> Res<Finding> {
    let Value::Num(factor) = world.value(factor)? else { return Ok(Finding::Nothing) };
    if factor.is_negative() {
        return Ok(Finding::Broken(format!("the factor is {factor}, which is negative")));
    }
    let [left, right] = sides;
    world.spend(left.values.iter().map(|(value, chance)| 2 * (value.cells() + chance.cost())).sum())?;
    let excess = |(value, chance): &(Value, Num)| {
        let other =
            right.values.binary_search_by(|entry| entry.0.cmp(value)).map_or(Num::ZERO, |i| right.values[i].1.clone());
        (chance - &(&factor * &other)).max(Num::ZERO)
    };
    let value = (&left.values.iter().map(excess).sum::<Num>() - &(&factor * &right.cut)).max(Num::ZERO);
    Ok(Finding::Measured(Measure { quantity: format!("the delta needed at the factor {factor}"), value, bound }))
}
