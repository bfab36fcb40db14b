//! Judgments about procedures: Proc, ProcInd and Call, and the termination of recursion.

use super::theorem::{Law, demand, typed};
use super::{Derivation, Expectation, Goal, Mode, Rule, RuleError, Setting, Sides, Theorem};
use crate::model::{Action, Kind, Name, Proc, Stmt, Subst, Term, Type};
use std::sync::Arc;

/// `{pre} f ~ g {post}`, for all values of its logical variables; a missing procedure is `skip`. On a side with a
/// procedure, `pre` may mention its arguments and `post` its `res`, and both may mention game variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spec {
    pub procs: Sides<Option<Name>>,
    pub pre: Expectation,
    pub post: Expectation,
}

/// Why a recursive procedure ends, as for a loop's variant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Descent {
    /// A whole number over the procedure's arguments.
    pub measure: Term,
    /// A logical variable for the caller's measure.
    pub level: Term,
    /// `(ceiling, chance)`, over parameters.
    pub random: Option<(Term, Term)>,
}

/// A proved [`Spec`], or one assumed for an induction. It serves calls only.
#[derive(Clone)]
pub struct Contract {
    pub(super) setting: Arc<Setting>,
    pub(super) mode: Mode,
    pub(super) open: Vec<(Spec, Option<Descent>)>,
    pub(super) spec: Spec,
    derivation: Arc<Derivation>,
}

impl Spec {
    fn procedures<'a>(&self, setting: &'a Setting) -> Rule<Sides<Option<&'a Proc>>> {
        self.pre.check()?;
        self.post.check()?;
        let mut procs = Sides([None, None]);
        for (side, name) in self.procs.present() {
            let proc = setting.programs[side].proc(name).ok_or(RuleError::Misuse("no such procedure"))?;
            let hidden =
                |var: Term| var.side() == Some(side) && matches!(var.kind(), Some(Kind::Local(_) | Kind::Temp));
            let scoped = self.pre.avoids(|v| hidden(v) && !proc.params.contains(&v))
                && self.post.avoids(|v| hidden(v) && v != proc.res);
            demand(scoped, "a judgment about a procedure mentions a local variable")?;
            procs[side] = Some(proc);
        }
        Ok(procs)
    }

    /// The judgment about the bodies that proves this one.
    pub fn premise(&self, setting: &Setting, descent: Option<Descent>) -> Rule<Goal> {
        let procs = self.procedures(setting)?;
        let code = Sides::from_fn(|side| procs[side].map(|proc| proc.body.clone()).unwrap_or_default());
        let mut pre = self.pre.positive();
        if let Some(Descent { measure, level, random }) = descent {
            let fresh = level.kind() == Some(Kind::Logical) && !setting.fixes(level) && !measure.mentions(level);
            let unused = self.pre.avoids(|v| v == level) && self.post.avoids(|v| v == level);
            demand(
                fresh && unused && level.ty().is_whole() && measure.has_type(level.ty()),
                "the variant is not whole",
            )?;
            random.map_or(Ok(()), |(ceiling, chance)| typed(&[ceiling, chance], Type::real()))?;
            let spec = Spec { pre: Expectation::of(measure), ..*self };
            demand(
                spec.procedures(setting).is_ok()
                    && measure.avoids(|v| v.kind() == Some(Kind::Logical) && !setting.fixes(v)),
                "the variant is not over the arguments",
            )?;
            demand(
                self.pre.value == Term::int(0) && self.post.value == Term::int(0),
                "a proof of termination carries no cost",
            )?;
            pre = Expectation {
                guard: pre.guard.and(level.equals(measure)),
                value: random.map_or(pre.value, |(_, chance)| Term::int(1) - chance),
            };
        }
        Ok(Goal { pre, code, post: self.post.positive() })
    }
}

/// The most calls of recursive procedures that one run of `block` makes itself, or 2 if that is more than 1.
fn recursive_calls(block: &[Stmt], counts: &dyn Fn(Name) -> bool) -> usize {
    let one = |stmt: &Stmt| match &*stmt.action {
        Action::Call(_, name, _) => usize::from(counts(name)),
        Action::If(_, a, b) => recursive_calls(a, counts).max(recursive_calls(b, counts)),
        Action::While(inner) => 2 * recursive_calls(&inner.body, counts),
        Action::Adversary(..) => 2,
        _ => 0,
    };
    block.iter().map(one).sum::<usize>().min(2)
}

impl Contract {
    pub fn spec(&self) -> Spec {
        self.spec
    }

    pub fn derivation(&self) -> &Arc<Derivation> {
        &self.derivation
    }

    /// The hypothesis of ProcInd. Where termination is claimed, a call must go down from its caller's level, or pay 1.
    pub fn assume(setting: &Arc<Setting>, mode: Mode, spec: Spec, descent: Option<Descent>) -> Rule<Contract> {
        spec.premise(setting, descent)?;
        demand(descent.is_some() == (mode == Mode::Total), "a recursive procedure needs a variant to be shown to end")?;
        let recursive = spec.procs.present().all(|(side, name)| setting.programs[side].is_recursive(name));
        demand(
            recursive && spec.procs.present().count() > 0,
            "only a recursive procedure has an induction hypothesis",
        )?;
        let mut pre = spec.pre.positive();
        if let Some(Descent { measure, level, random }) = descent {
            let (down, bounded) =
                (measure.below(level), Term::int(0).at_most(level).labelled("the variant is not negative", None));
            pre = match random {
                None => pre.guarded(bounded.and(down.labelled("the variant goes down", None))),
                Some((ceiling, _)) => {
                    Expectation { value: (!down).ind(), ..pre.guarded(bounded.and(level.at_most(ceiling))) }
                }
            };
        }
        let rule = match descent {
            None => Law("Hypothesis"),
            Some(Descent { random: None, .. }) => Law("Hypothesis (goes down)"),
            Some(_) => Law("Hypothesis (may stall)"),
        };
        let derivation = Derivation::new(rule, Vec::new(), Vec::new());
        let assumed = Spec { pre, post: spec.post.positive(), ..spec };
        Ok(Contract { setting: setting.clone(), mode, open: vec![(spec, descent)], spec: assumed, derivation })
    }

    /// Proc and ProcInd: each spec holds if its bodies meet it, with all of them assumed for the calls inside.
    pub fn prove(specs: &[(Spec, Option<Descent>)], bodies: &[Theorem]) -> Rule<Vec<Contract>> {
        let Some(Theorem { setting, mode, .. }) = bodies.first() else { return Ok(Vec::new()) };
        let premises = specs.iter().map(|(spec, descent)| spec.premise(setting, *descent)).collect::<Rule<Vec<_>>>()?;
        Theorem::discharge(&premises, bodies)?;
        let mut all =
            Theorem::conclude(setting, *mode, Law("ProcInd"), &bodies.iter().collect::<Vec<_>>(), premises[0].clone())?;
        all.open.retain(|hypothesis| !specs.contains(hypothesis));
        let shared = specs[0].1.map(|descent| (descent.level, descent.random));
        demand(
            specs.iter().all(|(_, d)| d.map(|d| (d.level, d.random)) == shared),
            "the variants do not belong together",
        )?;
        demand(*mode != Mode::Total || all.open.is_empty(), "a proof of termination must close all its hypotheses")?;
        let mut progress = Term::bool(true);
        if let Some((level, Some((ceiling, chance)))) = shared {
            let varies = |v: Term| v.is_state() || v == level || (v.kind() == Some(Kind::Logical) && !setting.fixes(v));
            let fixed = ceiling.avoids(varies) && chance.avoids(varies);
            let linear = specs.iter().zip(&premises).all(|((spec, _), premise)| {
                let mut sides = spec.procs.present();
                spec.procs.present().count() == 1
                    && sides.all(|(side, _)| {
                        let program = &setting.programs[side];
                        let leads_back = |name: Name| {
                            program
                                .proc(name)
                                .is_none_or(|p| program.reached(&p.body).iter().any(|q| program.is_recursive(q.name)))
                        };
                        recursive_calls(&premise.code[side], &leads_back) <= 1
                    })
            });
            demand(fixed && linear, "a variant that may stall needs at most one recursive call in each run")?;
            progress = Term::int(0).below(chance).labelled("the chance of progress is positive", None);
        }
        let contract = |(spec, _): &(Spec, Option<Descent>)| {
            let spec = Spec { pre: spec.pre.positive().guarded(progress), post: spec.post.positive(), ..*spec };
            Contract {
                setting: setting.clone(),
                mode: *mode,
                open: all.open.clone(),
                spec,
                derivation: all.derivation.clone(),
            }
        };
        Ok(specs.iter().map(contract).collect())
    }

    /// This contract as a lemma in another proof that has the same procedures. They must be stateless, since what a
    /// game's own procedure does may depend on the game's limits.
    pub fn lend(&self, setting: &Arc<Setting>) -> Rule<Contract> {
        let closed = self.open.is_empty() && self.setting.given.is_true();
        demand(
            closed && Arc::ptr_eq(self.setting.solver.theory(), setting.solver.theory()),
            "the lemma has hypotheses",
        )?;
        for (side, name) in self.spec.procs.present() {
            let stateless = [&self.setting, setting].iter().all(|setting| setting.programs[side].is_stateless(name));
            demand(stateless, "the lemma is about other code")?;
        }
        let derivation = Derivation::new(Law("Lend"), Vec::new(), vec![self.derivation.clone()]);
        Ok(Contract { setting: setting.clone(), derivation, ..self.clone() })
    }

    /// Call and Call-L: `{pre[e/arg]} x = f(e) ~ y = g(e') {post[x/res]}`.
    pub fn call(&self, calls: Sides<Option<&Stmt>>) -> Rule {
        let (mut args, mut results) = (Vec::new(), Vec::new());
        let procs = self.spec.procedures(&self.setting)?;
        demand(
            procs.present().map(|(side, _)| side).eq(calls.present().map(|(side, _)| side)),
            "not the contract's calls",
        )?;
        for ((side, stmt), (_, proc)) in calls.present().zip(procs.present()) {
            let Action::Call(target, name, values) = &*stmt.action else { return Err(RuleError::Misuse("not a call")) };
            demand(*name == proc.name, "not the contract's calls")?;
            self.setting.programs[side].admits(std::slice::from_ref(stmt))?;
            demand(
                *target == proc.res || self.spec.post.avoids(|v| v == *target),
                "the call overwrites a variable of the contract",
            )?;
            args.extend(proc.params.iter().copied().zip(values.iter().copied()));
            results.push((proc.res, *target));
        }
        let (mut args, mut results) = (Subst::new(args), Subst::new(results));
        let (pre, post) = (self.spec.pre.map(|t| args.apply(t)), self.spec.post.map(|t| results.apply(t)));
        let goal = Goal { pre, code: Sides::from_fn(|side| Vec::from_iter(calls[side].cloned())), post };
        let mut theorem = Theorem::conclude(&self.setting, self.mode, Law("Call"), &[], goal)?;
        theorem.open.clone_from(&self.open);
        Ok(theorem)
    }
}
