//! The last step: checks that what was proved is what the user claimed.

use super::fact::inequality;
use super::theorem::{Law, decide, demand};
use super::{Contract, Ends, Expectation, Fact, Keeps, Mode, Rule, RuleError, Sides, Spec, games_in, reductions_in};
use crate::model::{Claim, Kind, Op, Pair, Proc, Shape, Side, Statement, Term, Type};
use crate::solver::Solver;
use std::sync::Arc;

/// What a tactic offers for a claim.
#[derive(Clone, Default)]
pub struct Support {
    /// The claim's inequality comes first. A reduction hop adds its two equivalences.
    pub facts: Vec<Fact>,
    pub ends: Vec<Ends>,
    pub keeps: Vec<Keeps>,
    /// For a claim about procedures: its [`specification`], then each side's safety or termination.
    pub contracts: Vec<Contract>,
}

/// A claim that holds, for all parameters and adversaries.
#[derive(Clone)]
pub struct Proved {
    fact: Fact,
    contract: Option<Contract>,
}

fn procedures(pair: &Pair) -> Rule<Sides<Proc>> {
    let get = |side: Side| pair.library.procs.get(pair.procs[side as usize]).map(|proc| proc.map(&mut |t| t.on(side)));
    get(Side::Left).zip(get(Side::Right)).map(|(l, r)| Sides([l, r])).ok_or(RuleError::Misuse("no such procedure"))
}

fn event_set(res: Term) -> Term {
    Term::var("(event)", Kind::Logical, res.ty().set())
}

/// The judgment that a claim about procedures stands for, and what each side must be shown to do.
pub fn specification(statement: &Statement) -> Rule<(Spec, Mode)> {
    let pair = statement.pair().ok_or(RuleError::Misuse("not a claim about procedures"))?;
    let procs = procedures(pair)?;
    let ([left, right], yes) = (procs.0.each_ref().map(|proc| proc.res), Term::bool(true));
    let (pre, post, mode) = match *statement {
        Statement::Judgment { pre, ensures, post, .. } => {
            (Expectation::parse(yes, pre)?, Expectation::parse(ensures, post)?, Mode::Safe)
        }
        Statement::Privacy { factor, delta, .. } => {
            let set = event_set(left);
            let post = left.member(set).ind() + factor * (!right.member(set)).ind();
            (Expectation::of(factor + delta), Expectation::of(post), Mode::Total)
        }
        Statement::Distance { metric, bound, dual: None, .. } => {
            (Expectation::of(bound), Expectation::parse(yes, metric)?, Mode::Total)
        }
        Statement::Distance { metric, bound, dual: Some(height), .. } => {
            let f = Term::var("(test)", Kind::Logical, Type::new(Shape::Fun(vec![left.ty()], Type::real())));
            let [a, b, _] = points(left.ty());
            let lipschitz = (f.apply(&[a]) - f.apply(&[b])).at_most(metric.subst([(left, a), (right, b)]));
            let ranged = Term::int(0).at_most(f.apply(&[a])).and(f.apply(&[a]).at_most(height));
            let guard = Term::forall_of([a, b], lipschitz).and(Term::forall(a, ranged));
            (
                Expectation { guard, value: bound + height },
                Expectation::of(f.apply(&[left]) + height - f.apply(&[right])),
                Mode::Total,
            )
        }
        _ => return Err(RuleError::Misuse("not a claim about procedures")),
    };
    // In a post-expectation, an argument stands for the value that it had at the call.
    let args = procs.0.iter().flat_map(|proc| &proc.params).filter(|arg| !post.avoids(|v| v == **arg));
    let frozen: Vec<(Term, Term)> = args.map(|arg| (*arg, arg.edit(|var| var.kind = Kind::Logical))).collect();
    let pre = pre.guarded(pair.requires.and(Term::all(frozen.iter().map(|(arg, value)| arg.equals(*value)))));
    Ok((Spec { procs: Sides(pair.procs.map(Some)), pre, post: post.map(|term| term.subst(frozen.clone())) }, mode))
}

fn points(ty: Type) -> [Term; 3] {
    ["(a)", "(b)", "(c)"].map(|name| Term::var(name, Kind::Logical, ty))
}

impl Proved {
    /// For a claim about games, its inequality; for a privacy claim, the same statement over `Chance`.
    pub fn fact(&self) -> &Fact {
        &self.fact
    }

    pub fn contract(&self) -> Option<&Contract> {
        self.contract.as_ref()
    }

    pub fn certify(solver: &Solver, claim: &Claim, support: &Support) -> Rule<Proved> {
        let given = claim.index.map_or(Term::bool(true), |index| index.in_range());
        solver.theory().check()?;
        let index = Vec::from_iter(claim.index.map(|index| index.var));
        demand(given.is_closed(Type::bool(), &index) && !given.has_quantity(), "the claim's range is not fixed")?;
        for condition in &claim.conditions {
            decide(solver, given.implies(condition.labelled("the claim is well defined", Some(claim.span))))?;
        }
        if let Statement::Obligation(statement) = claim.statement {
            return Ok(Proved { fact: Fact::derive(solver, given, &[], statement)?, contract: None });
        }
        let Some((quantity, stated)) = claim.statement.inequality() else {
            return Proved::of_procedures(solver, given, claim, support);
        };
        let claims = support.facts.iter().map(|fact| fact.under(solver, given)).collect::<Rule<Vec<Term>>>()?;
        let (fact, (proved, bound)) =
            support.facts.first().and_then(|f| Some((f, f.sides()?))).ok_or(RuleError::Misuse("no bound"))?;
        demand(proved == quantity && stated.is_none_or(|stated| stated == bound), "this is not the claimed bound")?;
        demand(bound.is_closed(Type::real(), &index), "the bound mentions a variable that the claim does not")?;
        for (given, game) in games_in(given, quantity + bound) {
            Ends::among(&support.ends, solver, given, game)?;
        }
        let mut uses = reductions_in(solver.theory(), given, bound);
        if let Statement::Reduction(hop) = &claim.statement {
            let equal =
                |g: Term, c: Term| claims.contains(&inequality(Term::adv(g, hop.reduction.with(c)), Term::int(0)));
            let ([g, h], [a, b]) = (hop.games, hop.challengers);
            demand(
                (equal(g, a) && equal(h, b)) || (equal(g, b) && equal(h, a)),
                "the games were not shown to be the reduction's",
            )?;
            uses.extend(hop.challengers.map(|challenger| (given, hop.reduction, challenger)));
        }
        for (given, reduction, challenger) in uses {
            let kept = support.keeps.iter().any(|keeps| keeps.check(solver, given, reduction, challenger).is_ok());
            demand(kept, "a reduction was not shown to keep to its challenger's limits")?;
        }
        Ok(Proved { fact: fact.clone(), contract: None })
    }

    fn of_procedures(solver: &Solver, given: Term, claim: &Claim, support: &Support) -> Rule<Proved> {
        let ((spec, mode), zero) = (specification(&claim.statement)?, Term::int(0));
        let (Some(pair), [main, alone @ ..]) = (claim.statement.pair(), &support.contracts[..]) else {
            return Err(RuleError::Misuse("no judgment"));
        };
        let library = Some(Term::game(pair.library, &pair.library.params));
        let ours = |c: &Contract| {
            c.open.is_empty()
                && c.setting.games.0 == [library; 2]
                && c.setting.given == given
                && Arc::ptr_eq(c.setting.solver.theory(), solver.theory())
        };
        let wanted = Spec { pre: spec.pre.positive(), post: spec.post.positive(), ..spec };
        demand(ours(main) && main.spec == wanted, "this is not the claimed judgment")?;
        let say =
            |condition: Term, text: &str| decide(solver, given.implies(condition.labelled(text, Some(claim.span))));
        say(spec.pre.guard.implies(zero.at_most(spec.pre.value)), "the pre-expectation is not negative")?;
        for side in Side::BOTH {
            let about = |c: &&Contract| {
                ours(c)
                    && (c.mode == mode || c.mode == Mode::Total)
                    && c.spec.procs == Sides::only(side, spec.procs[side])
            };
            let contract =
                alone.iter().find(about).ok_or(RuleError::Misuse("a procedure was not shown to be safe, or to end"))?;
            say(spec.pre.guard.implies(contract.spec.pre.guard), "the procedure is safe on these arguments")?;
        }
        let procs = procedures(pair)?;
        let [left, right] = procs.0.each_ref().map(|proc| proc.res);
        let mut statement = Term::bool(true);
        match claim.statement {
            Statement::Privacy { factor, delta, .. } => {
                demand((factor + delta).avoids(|v| v == left || v == right), "the factor depends on the result")?;
                say(pair.requires.implies(zero.at_most(factor)), "the factor is not negative")?;
                let stateless =
                    Side::BOTH.iter().all(|side| main.setting.programs[*side].is_stateless(procs[*side].name));
                demand(stateless, "only a stateless procedure is a distribution")?;
                let set = event_set(left);
                let [p, q] = procs
                    .0
                    .each_ref()
                    .map(|proc| Term::chance(proc.name, &proc.params, proc.res, proc.res.member(set)));
                let args = procs.0.iter().flat_map(|proc| proc.params.clone());
                statement = Term::forall_of(args.chain([set]), pair.requires.implies(p.at_most(factor * q + delta)));
            }
            Statement::Distance { metric, dual: Some(height), .. } => {
                let plain = metric.avoids(|v| v.is_state() && v != left && v != right) && height.avoids(Term::is_state);
                demand(
                    plain && left.ty() == right.ty() && metric.find(|t| t.op() == Op::Inf).is_empty(),
                    "not a bounded metric on results",
                )?;
                let ([a, b, c], d) = (points(left.ty()), |x: Term, y: Term| metric.subst([(left, x), (right, y)]));
                let laws = [
                    d(a, a).equals(zero),
                    d(a, b).equals(d(b, a)),
                    d(a, c).at_most(d(a, b) + d(b, c)),
                    d(a, b).at_most(height),
                ];
                say(
                    Term::all(laws),
                    "the metric is symmetric, bounded, zero on equal results, and meets the triangle inequality",
                )?;
            }
            _ => {}
        }
        let fact = Fact::new(solver, given, statement, Law("Judgment"), vec![main.derivation().clone()])?;
        Ok(Proved { fact, contract: Some(main.clone()) })
    }
}
