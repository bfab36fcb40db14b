//! Adv and Adv-L, for several oracles and phases.

use super::theorem::{Law, demand, typed};
use super::{Expectation, Goal, Mode, Rule, RuleError, Setting, Sides, Theorem};
use crate::model::{Action, Kind, Name, Phase, Side, Stmt, Term, Type};
use std::sync::Arc;

/// How the two runs may fall out of step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Escape {
    Never,
    /// At cost 1: the invariant is `min(1, invariant)`.
    Cap,
    /// The paper's event B, and the invariant that holds from then on.
    Bad(Term, Expectation),
}

/// One phase of an adversary, run on one side or on both.
pub struct AdversaryRule {
    pub calls: Sides<Option<Stmt>>,
    pub invariant: Expectation,
    pub escape: Escape,
}

/// One side's call: its target, phase and arguments.
type Call<'a> = (Side, Term, &'a Phase, &'a [Term]);

/// That the two sides agree on these values; `true` if there is one side.
fn agree(values: &[Vec<Term>], text: &str) -> Rule<Term> {
    let [left, right] = values else { return Ok(Term::bool(true)) };
    let alike = left.len() == right.len() && left.iter().zip(right).all(|(a, b)| a.ty().is_comparable(b.ty()));
    demand(alike, "the adversary sees values of different types on the two sides")?;
    Ok(Term::all(left.iter().zip(right).map(|(a, b)| a.equals(*b).labelled(text, None))))
}

/// For each variable that a phase reads or writes, where it first stands in those lists.
fn repeats(phase: &Phase) -> Vec<Option<usize>> {
    let vars = [&phase.reads[..], &phase.writes].concat();
    vars.iter().map(|var| vars.iter().position(|other| other == var)).collect()
}

impl AdversaryRule {
    fn parts(&self, setting: &Setting) -> Rule<Vec<Call<'_>>> {
        self.invariant.check()?;
        if let Escape::Bad(bad, after) = self.escape {
            typed(&[bad], Type::bool())?;
            after.check()?;
        }
        let mut calls: Vec<Call<'_>> = Vec::new();
        for (side, stmt) in self.calls.present() {
            let Action::Adversary(target, phase, args) = &*stmt.action else {
                return Err(RuleError::Misuse("not an adversary"));
            };
            setting.programs[side].admits(std::slice::from_ref(stmt))?;
            demand(
                !phase.reads.contains(target) && !phase.writes.contains(target),
                "the adversary sees its own target",
            )?;
            // What the adversary writes changes between oracle calls, and an oracle's locals exist only during one.
            let loose = |var: Term| {
                let local = matches!(var.kind(), Some(Kind::Local(proc)) if phase.uses.contains(&proc));
                var.side() == Some(side)
                    && (local || stmt.targets().contains(&var) || var == Term::private(phase.adversary).on(side))
            };
            let escape_is_steady = match self.escape {
                Escape::Bad(bad, after) => bad.avoids(loose) && after.avoids(loose),
                Escape::Never | Escape::Cap => true,
            };
            demand(
                self.invariant.avoids(loose) && escape_is_steady,
                "an invariant mentions what the adversary or a call changes",
            )?;
            calls.push((side, *target, phase, args));
        }
        if let [(_, x, a, _), (_, y, b, _)] = calls[..] {
            let same = (a.adversary, a.name, &a.uses, a.reads.len()) == (b.adversary, b.name, &b.uses, b.reads.len());
            demand(same, "the two sides run different adversaries")?;
            demand(x.ty() == y.ty(), "the adversary's result has different types on the two sides")?;
            let alike = a.writes.iter().map(|var| var.ty()).eq(b.writes.iter().map(|var| var.ty()));
            demand(alike, "the adversary writes variables of different types on the two sides")?;
            demand(repeats(a) == repeats(b), "what is one variable for the adversary on one side is two on the other")?;
            let [left, right] = Side::BOTH.map(|side| &setting.programs[side].game.oracles);
            demand(left == right, "the two games differ in their oracles or limits")?;
        }
        Ok(calls)
    }

    /// That the adversary's own variables, those it may read, and the call counters agree on the two sides.
    pub fn in_step(&self, setting: &Setting) -> Rule<Term> {
        let view = |(side, _, phase, _): &Call<'_>| {
            let private = Term::private(phase.adversary).on(*side);
            [&[private], &phase.reads[..], &phase.writes, &setting.programs[*side].counters()].concat()
        };
        agree(&self.parts(setting)?.iter().map(view).collect::<Vec<_>>(), "what the adversary can read is the same")
    }

    /// The paper's `h`, for the condition that the sides agree.
    fn assertion(&self, same: Term) -> Expectation {
        let during = self.invariant.guarded(same);
        match self.escape {
            Escape::Never => during.positive(),
            Escape::Cap => during.capped(),
            Escape::Bad(bad, after) => Expectation::choose(bad, after.positive(), during.positive()),
        }
    }

    /// The premises, each with its oracle: for each oracle the two sides in step, then each side alone after `B`.
    pub fn premises(&self, setting: &Setting) -> Rule<Vec<(Name, Goal)>> {
        let (calls, view) = (self.parts(setting)?, self.in_step(setting)?);
        let Some((_, _, phase, _)) = calls.first() else { return Err(RuleError::Misuse("no adversary")) };
        let mut premises = Vec::new();
        for name in &phase.uses {
            let (mut code, mut allowed) = (Sides::default(), Sides([Term::bool(true); 2]));
            let (mut args, mut results) = (Vec::new(), Vec::new());
            for (side, ..) in &calls {
                let program = &setting.programs[*side];
                let (proc, oracle) = program
                    .proc(name)
                    .zip(program.game.oracles.get(name))
                    .ok_or(RuleError::Misuse("no such oracle"))?;
                let counter = Term::calls(name).on(*side);
                code[*side] =
                    [&proc.body[..], &[Stmt::assign([(counter, counter + Term::int(1))], proc.span)]].concat();
                allowed[*side] = oracle.limit.map_or(Term::bool(true), |limit| counter.below(limit));
                args.push(proc.params.clone());
                results.push(vec![proc.res]);
            }
            let alive = match self.escape {
                Escape::Never => Term::bool(true),
                Escape::Cap => self.invariant.value.below(Term::int(1)),
                Escape::Bad(bad, _) => !bad,
            };
            let start = Term::all([agree(&args, "the arguments are the same")?, view, Term::all(allowed.0), alive]);
            let post = self.assertion(agree(&results, "the answers are the same")?.and(view));
            premises.push((*name, Goal { pre: self.invariant.positive().guarded(start), code: code.clone(), post }));
            if let Escape::Bad(bad, after) = self.escape {
                let stays = after.positive().guarded(bad.labelled("the bad event stays true", None));
                let alone = |side: Side| Goal {
                    pre: stays.guarded(allowed[side]),
                    code: Sides::only(side, code[side].clone()),
                    post: stays,
                };
                premises.extend(calls.iter().map(|(side, ..)| (*name, alone(*side))));
            }
        }
        Ok(premises)
    }

    pub fn conclusion(&self, setting: &Setting) -> Rule<Goal> {
        let (calls, view) = (self.parts(setting)?, self.in_step(setting)?);
        let args =
            agree(&calls.iter().map(|call| call.3.to_vec()).collect::<Vec<_>>(), "the adversary's input is the same")?;
        let results =
            agree(&calls.iter().map(|call| vec![call.1]).collect::<Vec<_>>(), "the adversary's output is the same")?;
        let code = Sides::from_fn(|side| Vec::from_iter(self.calls[side].clone()));
        Ok(Goal { pre: self.assertion(args.and(view)), code, post: self.assertion(results.and(view)) })
    }

    /// Adv, Adv-L and Adv-R: an assertion that every oracle keeps is kept by the adversary.
    pub fn apply(&self, setting: &Arc<Setting>, mode: Mode, oracles: &[Theorem]) -> Rule {
        demand(mode == Mode::Partial || self.escape == Escape::Never, "termination and safety cannot be given up")?;
        let premises: Vec<Goal> = self.premises(setting)?.into_iter().map(|(_, goal)| goal).collect();
        Theorem::discharge(&premises, oracles)?;
        let rule = match self.escape {
            Escape::Never => Law("Adv"),
            Escape::Cap => Law("Adv (capped)"),
            Escape::Bad(..) => Law("Adv (bad event)"),
        };
        Theorem::conclude(setting, mode, rule, &oracles.iter().collect::<Vec<_>>(), self.conclusion(setting)?)
    }
}
