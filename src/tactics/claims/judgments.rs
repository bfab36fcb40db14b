//! Claims about procedures: judgments, privacy and Kantorovich distance.

use super::Task;
use crate::kernel::{Contract, Expectation, Goal, Mode, Setting, Sides, Spec, Theorem, specification};
use crate::model::{Action, Claim, Hints, Kind, Side, Stmt, Term};
use crate::tactics::engine::{Engine, Leak, Strategy, unlabelled};
use crate::tactics::stuck::{first, or_else};
use crate::tactics::{Search, Stuck};
use std::sync::Arc;

fn only(contracts: Vec<Contract>) -> Search<Contract> {
    contracts.into_iter().next().ok_or_else(|| Stuck::because("nothing was proved"))
}

impl Task<'_> {
    /// The contract that the claim stands for, then one for each side's safety or termination.
    pub(super) fn judgment(&mut self, claim: &Claim) -> Search<Vec<Contract>> {
        let ((spec, mode), hints) = (specification(&claim.statement)?, &claim.hints);
        let library = claim
            .statement
            .pair()
            .map(|pair| Term::game(pair.library, &pair.library.params))
            .ok_or_else(|| Stuck::because("no procedures"))?;
        let setting = self.setting(library, Some(library))?;
        let alone = Side::BOTH
            .into_iter()
            .map(|side| self.well_behaved(&setting, spec, side, mode, hints))
            .collect::<Search<Vec<_>>>()?;
        let quantitative = spec.post.value != Term::int(0);
        let base = Strategy { exact: quantitative, ..Strategy::default() };
        let mut attempts = vec![
            base,
            Strategy { tier: 1, ..base },
            Strategy { tier: 1, sink: true, ..base },
            Strategy { tier: 3, ..base },
        ];
        attempts.push(Strategy { tier: 1, independent: true, exact: true, ..base });
        // A post-expectation `ind(b)` is the chance of a failure, which avoiding sets can bound.
        attempts.extend(
            (spec.post.value.op() == crate::model::Op::Ind && spec.post.guard.is_true()).then_some(Strategy {
                tier: 1,
                leak: Leak::Cost,
                ..Strategy::default()
            }),
        );
        let main = self.search(hints, &attempts, |task, hints, strategy| {
            let mut engine = task.engine(&setting, Mode::Partial, strategy, hints);
            let contract = relate(&mut engine, spec)?;
            task.found.extend(engine.found);
            Ok(contract)
        });
        let main = or_else(main, || {
            let mut engine = self.engine(&setting, Mode::Partial, Strategy::default(), hints);
            let goal = spec.premise(&setting, None)?;
            let (known, end) = (unlabelled(goal.pre.guard).conjuncts(), engine.end(goal.post, goal.post)?);
            let results = Sides::from_fn(|side| {
                spec.procs[side].and_then(|name| setting.program(side).proc(name)).map_or(Term::int(0), |proc| proc.res)
            });
            let theorem = if quantitative {
                engine.strassen(&known, &goal.code, results, goal.pre.value)?.frame(Term::int(1), Term::int(0), &end)?
            } else {
                engine.by_equiv(&known, &goal.code, &end)?
            };
            only(Contract::prove(&[(spec, None)], &[engine.close(theorem, goal.pre)?])?)
        })?;
        Ok([vec![main], alone].concat())
    }

    /// That one side's procedure never fails, and in [`Mode::Total`] ends, on the arguments that `spec` allows.
    fn well_behaved(
        &mut self,
        setting: &Arc<Setting>,
        spec: Spec,
        side: Side,
        mode: Mode,
        hints: &Hints,
    ) -> Search<Contract> {
        let (yes, procs) = (Expectation::sure(Term::bool(true)), Sides::only(side, spec.procs[side]));
        let proc = spec.procs[side]
            .and_then(|name| setting.program(side).proc(name))
            .ok_or_else(|| Stuck::because("no such procedure"))?;
        // What is required of the other side's arguments may hold for this side's too.
        let mirrored = |fact: Term| {
            let others = spec.procs[side.other()]
                .and_then(|name| setting.program(side.other()).proc(name))
                .map_or(&[][..], |proc| &proc.params);
            fact.subst(others.iter().copied().zip(proc.params.iter().copied()).filter(|(a, b)| a.ty() == b.ty()))
        };
        let own = |fact: &Term| {
            fact.avoids(|var| {
                var.side() == Some(side.other()) || (var.kind() == Some(Kind::Logical) && !self.given.mentions(var))
            })
        };
        let facts = spec.pre.guard.conjuncts().into_iter().map(mirrored).filter(own);
        let required =
            Term::all(facts.filter(|fact| self.solver.valid(self.given.implies(spec.pre.guard.implies(*fact)))));
        let strategies = [0, 1, 3].map(|tier| Strategy { tier, ..Strategy::default() });
        let mut guards = vec![required, spec.pre.guard];
        guards.dedup();
        let found = first(guards, |guard| {
            let spec = Spec { procs, pre: Expectation::sure(guard), post: yes };
            self.under(self.given).search(hints, &strategies, |task, hints, strategy| {
                let mut engine = task.engine(setting, mode, strategy, hints);
                if mode == Mode::Safe || !setting.program(side).is_recursive(proc.name) {
                    return engine.induction(spec);
                }
                let call = Stmt::new(Action::Call(proc.res, proc.name, proc.params.clone()), proc.span);
                engine.terminating(&guard.conjuncts(), &Sides::only(side, Some(call)))
            })
        });
        let wanted = if mode == Mode::Total { "ends without failing" } else { "never fails" };
        found.map_err(|stuck| stuck.during(format!("`{}` {wanted}", proc.name.trim_start_matches(':'))))
    }
}

/// Proves `spec`, by induction on the sides that recurse.
fn relate(engine: &mut Engine<'_>, spec: Spec) -> Search<Contract> {
    let (setting, goal) = (engine.setting.clone(), spec.premise(&engine.setting, None)?);
    let recursive =
        Sides::from_fn(|side| spec.procs[side].is_some_and(|name| setting.program(side).is_recursive(name)));
    let place = spec.procs[Side::Left].unwrap_or_default();
    engine.budget = Some(goal.pre.value);
    let body = match recursive.0 {
        [true, false] if engine.hints.script.is_empty() => one_recursive(engine, spec, &goal, Side::Left),
        [false, true] if engine.hints.script.is_empty() => one_recursive(engine, spec, &goal, Side::Right),
        _ => {
            engine.contracts.extend(Contract::assume(&setting, Mode::Partial, spec, None).ok());
            let aim = if engine.strategy.leak == Leak::Cost {
                Expectation::sure(!spec.post.value.args()[0])
            } else {
                goal.post
            };
            if engine.strategy.leak == Leak::Cost {
                // Giving up needs a post-expectation with no guard, which the sign of an indicator does not need.
                let plain = Goal { post: spec.post, ..goal.clone() };
                let end = engine.end(spec.post, goal.post)?;
                engine.prove(&plain, aim).and_then(|theorem| Ok(theorem.seq(&end)?))
            } else {
                engine.scripted(&goal, aim, &engine.hints.script)
            }
        }
    };
    only(Contract::prove(&[(spec, None)], &[body.map_err(|stuck| stuck.inside(place))?])?)
}

/// The other side runs last, so that the recursive side has a judgment of its own to induct on.
fn one_recursive(engine: &mut Engine<'_>, spec: Spec, goal: &Goal, side: Side) -> Search<Theorem> {
    let end = engine.end(goal.post, goal.post)?;
    let second = engine.solve(&[], &Sides::only(side.other(), goal.code[side.other()].clone()), &end)?;
    let own = Spec { procs: Sides::only(side, spec.procs[side]), pre: spec.pre, post: second.pre() };
    let contract = engine.induction(own)?;
    engine.contracts.push(contract);
    let first = Goal { pre: goal.pre, code: Sides::only(side, goal.code[side].clone()), post: second.pre() };
    Ok(engine.prove(&first, first.post)?.seq(&second)?)
}
