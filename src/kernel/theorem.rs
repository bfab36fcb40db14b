//! Judgments, and the abstract type of those that are proved.

use super::program::load;
use super::{Descent, Program, Sides, Spec};
use crate::audit;
use crate::model::{Block, Game, Op, Side, Stmt, Term, Type};
use crate::solver::{Solver, Unmet};
use std::collections::BTreeSet;
use std::sync::Arc;

/// The paper's `guard | value`: `value` where `guard` holds, and infinity elsewhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Expectation {
    pub guard: Term,
    pub value: Term,
}

impl Expectation {
    pub fn sure(guard: Term) -> Expectation {
        Expectation { guard, value: Term::int(0) }
    }

    pub fn of(value: Term) -> Expectation {
        Expectation { guard: Term::bool(true), value }
    }

    /// Reads a user's expression, in which `inf` may stand in the branches of conditionals and under sums, products,
    /// `min` and `max`. Where it is multiplied by a negative number the result is negative, and so is no expectation.
    pub fn parse(guard: Term, value: Term) -> Rule<Expectation> {
        let (read, negative) = Expectation::extended(value)?;
        let signed = Expectation::choose(negative, Expectation::of(Term::int(-1)), read);
        Ok(signed.guarded(guard))
    }

    /// The expectation that `value` stands for, and where a part of it is minus infinity.
    fn extended(value: Term) -> Rule<(Expectation, Term)> {
        let (zero, finite) = (Term::int(0), |term: Term| term.find(|part| part.op() == Op::Inf).is_empty());
        Ok(match value.view() {
            _ if finite(value) => (Expectation::of(value), Term::bool(false)),
            (Op::Inf, _) => (Expectation::sure(Term::bool(false)), Term::bool(false)),
            (Op::Ite, [b, x, y]) if finite(*b) => {
                let ((x, m), (y, n)) = (Expectation::extended(*x)?, Expectation::extended(*y)?);
                (Expectation::choose(*b, x, y), b.ite(m, n))
            }
            (op @ (Op::Add | Op::Max | Op::Mul | Op::Min), [x, y]) => {
                let ((x, m), (y, n)) = (Expectation::extended(*x)?, Expectation::extended(*y)?);
                let both =
                    Expectation { guard: x.guard.and(y.guard), value: Term::refit(op, [x.value, y.value], value.ty()) };
                let vanishes = |e: Expectation| e.guard.and(e.value.equals(zero));
                let flips = |a: Expectation, b: Expectation| Term::all([a.guard, a.value.below(zero), !b.guard]);
                match op {
                    Op::Mul => (
                        Expectation::choose(vanishes(x).or(vanishes(y)), Expectation::of(zero), both),
                        Term::any([m, n, flips(x, y), flips(y, x)]),
                    ),
                    Op::Min => (Expectation::choose(x.guard, Expectation::choose(y.guard, both, x), y), m.or(n)),
                    _ => (both, m.or(n)),
                }
            }
            _ => return Err(RuleError::Misuse("`inf` may stand only under `+`, `*`, `min`, `max` and in a branch")),
        })
    }

    pub fn choose(condition: Term, then: Expectation, otherwise: Expectation) -> Expectation {
        let guard = condition.implies(then.guard).and((!condition).implies(otherwise.guard));
        Expectation { guard, value: condition.ite(then.value, otherwise.value) }
    }

    pub fn guarded(self, condition: Term) -> Expectation {
        Expectation { guard: condition.and(self.guard), ..self }
    }

    pub fn map(self, mut f: impl FnMut(Term) -> Term) -> Expectation {
        Expectation { guard: f(self.guard), value: f(self.value) }
    }

    pub(super) fn check(self) -> Rule<()> {
        demand(self.value.ty().is_number(), "an expectation must be a number")?;
        demand(self.guard.has_type(Type::bool()) && self.value.is_typed(), "an expectation is ill typed")
    }

    pub fn avoids(self, test: impl Fn(Term) -> bool) -> bool {
        self.guard.avoids(&test) && self.value.avoids(&test)
    }

    /// Infinite wherever the value is negative, so that its sign becomes a thing to prove.
    pub fn positive(self) -> Expectation {
        let sign = Term::int(0).at_most(self.value).labelled("the expectation is not negative", None);
        Expectation { guard: self.guard.and(sign), ..self }
    }

    /// `min(1, self)`, of the positive form.
    pub fn capped(self) -> Expectation {
        let one = Term::int(1);
        Expectation::of(self.positive().guard.ite(one.lesser(self.value), one))
    }
}

/// What a judgment says beyond its expectation, wherever its pre-expectation is finite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    /// Nothing: this is eRHL's validity, with a failure read as never ending.
    Partial,
    /// Neither program fails.
    Safe,
    /// Neither program fails, and both end almost surely.
    Total,
}

#[derive(Clone, Debug)]
pub enum RuleError {
    /// The rule does not apply to these programs or premises.
    Misuse(&'static str),
    Unmet(Vec<Unmet>),
}

impl From<&'static str> for RuleError {
    fn from(why: &'static str) -> RuleError {
        RuleError::Misuse(why)
    }
}

pub type Rule<T = Theorem> = Result<T, RuleError>;

pub(super) fn demand(condition: bool, otherwise: &'static str) -> Rule<()> {
    if condition { Ok(()) } else { Err(RuleError::Misuse(otherwise)) }
}

/// Checks that each of `terms` is well typed, and lies within `ty`.
pub(super) fn typed(terms: &[Term], ty: Type) -> Rule<()> {
    demand(terms.iter().all(|term| term.has_type(ty)), "a term is ill typed")
}

/// Checks that `condition` is one on parameters and logical variables.
pub(super) fn fixed(condition: Term) -> Rule<()> {
    typed(&[condition], Type::bool())?;
    demand(condition.avoids(Term::is_state), "a fact or its hypothesis mentions a program variable")
}

pub(super) fn decide(solver: &Solver, condition: Term) -> Rule<()> {
    typed(&[condition], Type::bool())?;
    let unmet = solver.unmet(condition);
    if unmet.is_empty() { Ok(()) } else { Err(RuleError::Unmet(unmet)) }
}

/// The two games whose code a family of judgments speaks of, and a hypothesis on its index.
pub struct Setting {
    pub(super) solver: Arc<Solver>,
    pub(super) given: Term,
    pub(super) games: Sides<Option<Term>>,
    pub(super) programs: Sides<Program>,
}

impl Setting {
    pub fn new(solver: &Arc<Solver>, given: Term, games: Sides<Option<Term>>) -> Rule<Arc<Setting>> {
        fixed(given)?;
        let program = |side: Side| -> Rule<Program> {
            let game = games[side].map_or(Ok(Game::default()), |game| load(solver.theory(), game))?;
            Ok(Program::new(solver.theory(), &game, side))
        };
        let programs = Sides([program(Side::Left)?, program(Side::Right)?]);
        Ok(Arc::new(Setting { solver: solver.clone(), given, games, programs }))
    }

    pub fn solver(&self) -> &Arc<Solver> {
        &self.solver
    }

    pub fn given(&self) -> Term {
        self.given
    }

    pub fn has_game(&self, side: Side) -> bool {
        self.games[side].is_some()
    }

    pub fn program(&self, side: Side) -> &Program {
        &self.programs[side]
    }

    pub fn writes(&self, code: &Sides<Block>) -> BTreeSet<Term> {
        Side::BOTH.into_iter().flat_map(|side| self.programs[side].writes(&code[side])).collect()
    }

    /// Whether a logical variable has a meaning outside the judgment, and so may not be instantiated or quantified.
    pub(super) fn fixes(&self, var: Term) -> bool {
        self.given.mentions(var) || self.games.present().any(|(_, game)| game.mentions(var))
    }

    pub(super) fn decide(&self, condition: Term) -> Rule<()> {
        decide(&self.solver, self.given.implies(condition))
    }
}

/// `{pre} code.left ~ code.right {post}`, for all values of its logical variables.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Goal {
    pub pre: Expectation,
    pub code: Sides<Block>,
    pub post: Expectation,
}

/// The name of a rule. The tests read the list of rules off the uses of this constructor.
#[derive(Clone, Copy)]
pub(super) struct Law(pub &'static str);

pub struct Derivation {
    pub rule: &'static str,
    /// What the rule concluded, or the variables that its statements write.
    pub subject: Vec<Term>,
    pub premises: Vec<Arc<Derivation>>,
}

impl Derivation {
    pub(super) fn new(Law(rule): Law, subject: Vec<Term>, premises: Vec<Arc<Derivation>>) -> Arc<Derivation> {
        audit::reach(rule);
        Arc::new(Derivation { rule, subject, premises })
    }
}

/// A valid judgment whose post-expectation is nowhere negative. Its pre-expectation is then not negative either.
#[derive(Clone)]
pub struct Theorem {
    pub(super) setting: Arc<Setting>,
    pub(super) mode: Mode,
    /// The open hypotheses of ProcInd.
    pub(super) open: Vec<(Spec, Option<Descent>)>,
    pub(super) goal: Goal,
    pub(super) derivation: Arc<Derivation>,
}

impl Theorem {
    pub fn goal(&self) -> &Goal {
        &self.goal
    }

    pub fn pre(&self) -> Expectation {
        self.goal.pre
    }

    /// The conclusion of a rule, which inherits the open hypotheses of its premises.
    pub(super) fn conclude(setting: &Arc<Setting>, mode: Mode, rule: Law, from: &[&Theorem], goal: Goal) -> Rule {
        let alike = from.iter().all(|premise| Arc::ptr_eq(&premise.setting, setting) && premise.mode == mode);
        demand(alike, "the premises belong to different proofs")?;
        goal.pre.check()?;
        goal.post.check()?;
        let mut open = Vec::new();
        for hypothesis in from.iter().flat_map(|premise| &premise.open) {
            open.extend((!open.contains(hypothesis)).then_some(*hypothesis));
        }
        let changed =
            |side: &Side| from.last().is_none_or(|last| last.goal.code[*side].len() != goal.code[*side].len());
        let subject = Side::BOTH
            .iter()
            .filter(|s| changed(s))
            .filter_map(|s| goal.code[*s].first())
            .flat_map(Stmt::targets)
            .collect();
        let premises = from.iter().map(|premise| premise.derivation.clone()).collect();
        Ok(Theorem { setting: setting.clone(), mode, open, goal, derivation: Derivation::new(rule, subject, premises) })
    }

    pub(super) fn infer(&self, rule: Law, others: &[&Theorem], goal: Goal) -> Rule {
        Theorem::conclude(&self.setting, self.mode, rule, &[others, &[self]].concat(), goal)
    }

    /// This theorem with `front` before its programs, and a new pre-expectation.
    pub(super) fn prepend(&self, rule: Law, front: Sides<Option<&Stmt>>, pre: Expectation) -> Rule {
        let mut code = self.goal.code.clone();
        for (side, stmt) in front.present() {
            self.setting.programs[side].admits(std::slice::from_ref(stmt))?;
            code[side].insert(0, (*stmt).clone());
        }
        self.infer(rule, &[], Goal { pre, code, post: self.goal.post })
    }

    /// The pre-expectation of code that fails unless `condition` holds, and then has the pre-expectation `then`.
    pub(super) fn unless_failing(&self, condition: Term, then: Expectation) -> Expectation {
        match self.mode {
            Mode::Partial => Expectation::choose(condition, then, Expectation::of(Term::int(0))),
            Mode::Safe | Mode::Total => Expectation { guard: condition.and(condition.implies(then.guard)), ..then },
        }
    }

    /// Checks that `theorems` prove `premises`, in order.
    pub(super) fn discharge(premises: &[Goal], theorems: &[Theorem]) -> Rule<()> {
        demand(
            premises.iter().eq(theorems.iter().map(Theorem::goal)),
            "a premise is not the one that the rule asks for",
        )
    }
}
