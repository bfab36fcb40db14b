//! Sample and Sample-L. An expectation over a uniform sample is a sum, which the solver counts exactly.

use super::theorem::{Law, demand};
use super::{Expectation, Mode, Rule, RuleError, Sides, Theorem};
use crate::model::{Action, Dist, Name, Op, Side, Stmt, Term, Theory, Type};

/// A joint distribution for two samples, `v` on the left and `w` on the right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coupling {
    /// Uniform samples, where `map` gives the other side's from that of `from`. The inverse is over the other's;
    /// without it, the map must be shown injective.
    Bijection { from: Side, map: Term, inverse: Option<Term> },
    /// Uniform samples, where this side's set contains the other's. They agree whenever its sample is in both.
    Overlap(Side),
    /// Two coins that are both true with this probability.
    Table(Term),
    /// Two calls of one abstract procedure, which agree if their arguments do.
    Same,
}

/// What must hold for the sample not to fail.
fn feasible(theory: &Theory, dist: &Dist, stmt: &Stmt) -> Term {
    let (zero, span) = (Term::int(0), Some(stmt.span));
    match dist {
        Dist::Uniform(set) if set.op() != Op::Univ => {
            zero.below(set.card()).labelled("the sampled set is not empty", span)
        }
        Dist::Bernoulli(p) => {
            zero.at_most(*p).and(p.at_most(Term::int(1))).labelled("the probability is in [0, 1]", span)
        }
        Dist::Abstract(proc, ..) if theory.partial.contains(&proc.name) => {
            let result = proc.res.fresh(|var| dist.terms().iter().any(|term| term.mentions(var)));
            Term::exists(result, support(dist, result)).labelled("some result meets the procedure's `ensures`", span)
        }
        _ => Term::bool(true),
    }
}

/// What is known of a sampled `value`.
pub fn support(dist: &Dist, value: Term) -> Term {
    match dist {
        Dist::Uniform(set) => {
            if set.op() == Op::Univ {
                Term::bool(true)
            } else {
                value.member(*set)
            }
        }
        Dist::Bernoulli(p) => value.ite(Term::int(0).below(*p), p.below(Term::int(1))),
        Dist::Abstract(proc, args, made) => made.implies(proc.ensures_at(args, value)),
    }
}

/// The mean of `value` over a procedure's result `var`, where `value` depends on `var` through conditions only.
fn chances(proc: Name, args: &[Term], var: Term, value: Term, event: Term, depth: u32) -> Rule<Term> {
    if !value.mentions(var) {
        return Ok(if event.is_true() { value } else { Term::chance(proc, args, var, event) * value });
    }
    let mut condition = None;
    value.walk(&mut |term| {
        condition = condition.or((term.ty() == Type::bool() && term.mentions(var)).then_some(term));
        condition.is_none() && !term.is_scope()
    });
    let condition =
        condition.filter(|_| depth < 6).ok_or(RuleError::Misuse("the cost depends on an abstract result"))?;
    let case = |truth: bool| {
        let value =
            value.rewrite(&mut |t| if t == condition { Some(Term::bool(truth)) } else { t.is_scope().then_some(t) });
        chances(proc, args, var, value, event.and(if truth { condition } else { !condition }), depth + 1)
    };
    Ok(case(true)? + case(false)?)
}

/// The expectation of `f` when `var` is drawn from a feasible `dist`.
fn mean(var: Term, dist: &Dist, f: Expectation) -> Rule<Expectation> {
    let at = |truth| f.value.replace(var, Term::bool(truth));
    let value = match dist {
        _ if !f.value.mentions(var) => f.value,
        Dist::Uniform(set) => Term::sum(var, *set, f.value) / set.card(),
        Dist::Bernoulli(p) => *p * at(true) + (Term::int(1) - *p) * at(false),
        Dist::Abstract(proc, args, _) => chances(proc.name, args, var, f.value, Term::bool(true), 0)?,
    };
    Ok(Expectation { guard: Term::forall(var, support(dist, var).implies(f.guard)), value })
}

fn parts(stmt: &Stmt) -> Rule<(Term, &Dist)> {
    let Action::Sample(var, dist) = &*stmt.action else { return Err(RuleError::Misuse("not a sample")) };
    demand(dist.terms().iter().all(|term| !term.mentions(*var)), "a sample's distribution reads its own variable")?;
    Ok((*var, dist))
}

/// The probability of `true`.
fn coin(dist: &Dist) -> Rule<Term> {
    match dist {
        Dist::Bernoulli(p) => Ok(*p),
        Dist::Uniform(set) if *set == Term::univ(Type::bool()) => Ok(Term::int(1) / Term::int(2)),
        _ => Err(RuleError::Misuse("a table couples two coins")),
    }
}

impl Theorem {
    /// Sample-L and Sample-R: from `{f} c ~ d {g}`, derives `{E[v <$ D] f[v/x]} x <$ D; c ~ d {g}`.
    pub fn sample_one(&self, side: Side, stmt: &Stmt) -> Rule {
        let (var, dist) = parts(stmt)?;
        let pre =
            self.unless_failing(feasible(self.setting.solver.theory(), dist, stmt), mean(var, dist, self.goal.pre)?);
        self.prepend(Law("Sample-L/R"), Sides::only(side, Some(stmt)), pre)
    }

    /// Sample-L and Sample-R for a call of a top-level procedure, read as a sample from the distribution of its result.
    pub fn call_one(&self, side: Side, stmt: &Stmt) -> Rule {
        let Action::Call(var, name, args) = &*stmt.action else { return Err(RuleError::Misuse("not a call")) };
        let stateless = self.setting.programs[side].is_stateless(name);
        demand(self.mode == Mode::Partial && stateless, "only a stateless procedure is a distribution")?;
        let f = self.goal.pre;
        let result = var.fresh(|v| !f.avoids(|other| other == v) || args.iter().any(|arg| arg.mentions(v)));
        let f = f.map(|term| term.replace(*var, result));
        let value = chances(name, args, result, f.value, Term::bool(true), 0)?;
        self.prepend(
            Law("Sample-L/R (call)"),
            Sides::only(side, Some(stmt)),
            Expectation { guard: Term::forall(result, f.guard), value },
        )
    }

    /// Sample: from `{f} c ~ d {g}`, derives `{E[(v, w) <$ coupling] f} v <$ D; c ~ w <$ D'; d {g}`.
    pub fn sample(&self, left: &Stmt, right: &Stmt, coupling: Coupling) -> Rule {
        let ((v, d), (w, e), f) = (parts(left)?, parts(right)?, self.goal.pre);
        let set = |var: Term, value: Term| f.map(|term| term.replace(var, value));
        let alike = |a: Term, b: Term| a.has_type(if b.ty().is_whole() { Type::int() } else { b.ty() });
        let (valid, pre) = match (coupling, d, e) {
            (Coupling::Bijection { from, map, inverse }, Dist::Uniform(s), Dist::Uniform(t)) => {
                let ((v, d), (w, e)) = if from == Side::Left { ((v, d), (w, e)) } else { ((w, e), (v, d)) };
                demand(alike(map, w) && !map.mentions(w), "the map is not from one sample to the other")?;
                let into = Term::forall(v, support(d, v).implies(support(e, map)));
                let one_to_one = if let Some(inverse) = inverse {
                    demand(alike(inverse, v) && !inverse.mentions(v), "the inverse does not lead back")?;
                    let there = inverse.replace(w, map).equals(v);
                    let back = support(d, inverse).and(map.replace(v, inverse).equals(w));
                    Term::forall(v, support(d, v).implies(there)).and(Term::forall(w, support(e, w).implies(back)))
                } else {
                    let u = v.fresh(|u| map.mentions(u) || s.mentions(u) || t.mentions(u));
                    let collide = Term::all([support(d, v), support(d, u), map.equals(map.replace(v, u))]);
                    Term::forall_of([u, v], collide.implies(v.equals(u))).and(s.card().equals(t.card()))
                };
                (into.and(one_to_one), mean(v, d, set(w, map))?)
            }
            (Coupling::Overlap(side), Dist::Uniform(_), Dist::Uniform(_)) => {
                let ((u, wide), (n, narrow)) = if side == Side::Left { ((v, d), (w, e)) } else { ((w, e), (v, d)) };
                demand(u.ty() == n.ty(), "the samples differ in type")?;
                let inside = Term::forall(n, support(narrow, n).implies(support(wide, n)));
                (inside, mean(u, wide, mean(n, narrow, set(n, support(narrow, u).ite(u, n)))?)?)
            }
            (Coupling::Table(both), ..) => {
                demand(both.has_type(Type::real()), "a probability must be a number")?;
                let (p, q, zero) = (coin(d)?, coin(e)?, Term::int(0));
                let cells = [(true, true, both), (true, false, p - both), (false, true, q - both)];
                let mut pre = Expectation::of(zero);
                let mut signs = Vec::new();
                for (a, b, weight) in cells.into_iter().chain([(false, false, Term::int(1) - p - q + both)]) {
                    let cell = f.map(|term| term.subst([(v, Term::bool(a)), (w, Term::bool(b))]));
                    let value = if f.value == zero { zero } else { pre.value + weight * cell.value };
                    pre = Expectation { guard: pre.guard.and(zero.below(weight).implies(cell.guard)), value };
                    signs.push(zero.at_most(weight));
                }
                (Term::all(signs), pre)
            }
            (Coupling::Same, Dist::Abstract(p, a, _), Dist::Abstract(q, b, _)) if p == q && alike(v, w) => {
                let same = Term::all(a.iter().zip(b).map(|(a, b)| a.equals(*b)));
                let twice = |f: Expectation| mean(v, d, mean(w, e, f)?);
                let guard = twice(Expectation::sure(set(w, same.ite(v, w)).guard))?.guard;
                let value = |f: Expectation| Ok::<Term, RuleError>(twice(Expectation::of(f.value))?.value);
                let together = value(set(w, v))?;
                (
                    Term::bool(true),
                    Expectation { guard, value: if same.is_true() { together } else { same.ite(together, value(f)?) } },
                )
            }
            _ => return Err(RuleError::Misuse("this coupling does not fit these distributions")),
        };
        let valid = valid.labelled("the coupling has the two samples as its marginals", Some(right.span));
        let theory = self.setting.solver.theory();
        let pre = self.unless_failing(feasible(theory, d, left).and(feasible(theory, e, right)), pre.guarded(valid));
        let rule = match coupling {
            Coupling::Bijection { inverse: Some(_), .. } => Law("Sample (bijection)"),
            Coupling::Bijection { inverse: None, .. } => Law("Sample (injection)"),
            Coupling::Overlap(_) => Law("Sample (overlap)"),
            Coupling::Table(_) => Law("Sample (table)"),
            Coupling::Same => Law("Sample (same call)"),
        };
        self.prepend(rule, Sides([Some(left), Some(right)]), pre)
    }
}
