//! Proved statements about games, and the rules that add bounds up.

use super::program::load;
use super::theorem::{Law, decide, demand, fixed};
use super::{Derivation, Rule, RuleError};
use crate::model::{Index, Kind, Op, Term, Theory, Type};
use crate::solver::Solver;
use std::sync::Arc;

/// `claim` holds for every adversary, and all values of the parameters and logical variables that satisfy `given`.
#[derive(Clone)]
pub struct Fact {
    theory: Arc<Theory>,
    given: Term,
    claim: Term,
    derivation: Arc<Derivation>,
}

/// `a <= b`, kept as written even where the two are one term.
pub(super) fn inequality(a: Term, b: Term) -> Term {
    Term::new(Op::Le, [a, b], Type::bool())
}

impl Fact {
    pub(super) fn new(solver: &Solver, given: Term, claim: Term, rule: Law, from: Vec<Arc<Derivation>>) -> Rule<Fact> {
        Fact::checked(solver.theory(), given, claim, rule, from)
    }

    fn checked(theory: &Arc<Theory>, given: Term, claim: Term, rule: Law, from: Vec<Arc<Derivation>>) -> Rule<Fact> {
        fixed(given)?;
        fixed(claim)?;
        Ok(Fact { theory: theory.clone(), given, claim, derivation: Derivation::new(rule, vec![claim], from) })
    }

    /// Taken for granted, for tests of the rules that need it.
    #[cfg(test)]
    pub(super) fn granted(solver: &Solver, given: Term, claim: Term) -> Fact {
        Fact::new(solver, given, claim, Law("Axiom"), Vec::new()).unwrap()
    }

    /// The conclusion of a rule that has this fact as its one premise.
    fn infer(&self, rule: Law, given: Term, claim: Term) -> Rule<Fact> {
        Fact::checked(&self.theory, given, claim, rule, vec![self.derivation.clone()])
    }

    pub fn claim(&self) -> Term {
        self.claim
    }

    pub fn given(&self) -> Term {
        self.given
    }

    pub fn derivation(&self) -> &Arc<Derivation> {
        &self.derivation
    }

    /// For a claim `quantity <= bound`, its two sides.
    pub fn sides(&self) -> Option<(Term, Term)> {
        if let (Op::Le, [quantity, bound]) = self.claim.view() { Some((*quantity, *bound)) } else { None }
    }

    /// For a claim `Adv(G, H) <= c`: `G`, `H` and `c`.
    pub fn distance(&self) -> Rule<(Term, Term, Term)> {
        match self.sides().map(|(quantity, bound)| (quantity.view(), bound)) {
            Some(((Op::Adv, [g, h]), bound)) => Ok((*g, *h, bound)),
            _ => Err(RuleError::Misuse("not a bound on an advantage")),
        }
    }

    /// The claim, for use where `given` is known.
    pub(super) fn under(&self, solver: &Solver, given: Term) -> Rule<Term> {
        demand(Arc::ptr_eq(&self.theory, solver.theory()), "the fact belongs to another theory")?;
        if given != self.given {
            decide(solver, given.implies(self.given.labelled("the hop's index is in its range", None)))?;
        }
        Ok(self.claim)
    }

    /// Whatever the solver derives from proved facts.
    pub fn derive(solver: &Solver, given: Term, premises: &[Fact], claim: Term) -> Rule<Fact> {
        let known = premises.iter().map(|premise| premise.under(solver, given)).collect::<Rule<Vec<Term>>>()?;
        if !known.contains(&claim) {
            decide(
                solver,
                given
                    .and(Term::all(known))
                    .implies(claim.labelled("the bound is no smaller than the proved one", None)),
            )?;
        }
        Fact::new(solver, given, claim, Law("Arithmetic"), premises.iter().map(|p| p.derivation.clone()).collect())
    }

    /// [`Fact::derive`], for the claim `quantity <= bound`.
    pub fn bound(solver: &Solver, given: Term, premises: &[Fact], quantity: Term, bound: Term) -> Rule<Fact> {
        Fact::derive(solver, given, premises, inequality(quantity, bound))
    }

    /// The fact at one value of a logical variable.
    pub fn at(&self, solver: &Solver, given: Term, var: Term, value: Term) -> Rule<Fact> {
        let numbers = var.ty().is_whole() && value.has_type(Type::int());
        demand(
            var.kind() == Some(Kind::Logical) && (numbers || value.has_type(var.ty())),
            "not an index of this type",
        )?;
        demand(value.avoids(Term::is_state), "an index must be fixed")?;
        if !value.ty().within(var.ty()) {
            decide(solver, given.implies(Term::int(0).at_most(value).labelled("the index is a natural number", None)))?;
        }
        let instance =
            Fact { given: self.given.replace(var, value), claim: self.claim.replace(var, value), ..self.clone() };
        self.infer(Law("Instance"), given, instance.under(solver, given)?)
    }

    /// The fact for every value of a logical variable in `range`.
    pub fn for_all(&self, solver: &Solver, given: Term, var: Term, range: Term) -> Rule<Fact> {
        demand(var.kind() == Some(Kind::Logical) && !given.mentions(var), "not a fresh logical variable")?;
        fixed(range)?;
        self.infer(Law("Generalise"), given, Term::forall(var, range.implies(self.under(solver, given.and(range))?)))
    }

    /// From `Adv(G, H) <= c`, derives `Adv(H, G) <= c`.
    pub fn flip(&self) -> Rule<Fact> {
        let (g, h, cost) = self.distance()?;
        self.infer(Law("Symmetry"), self.given, inequality(Term::adv(h, g), cost))
    }

    /// The triangle inequality: from `Adv(G, H) <= a` and `Adv(H, K) <= b`, derives `Adv(G, K) <= a + b`.
    pub fn then(&self, solver: &Solver, given: Term, next: &Fact) -> Rule<Fact> {
        let ((g, h, a), (from, k, b)) = (self.distance()?, next.distance()?);
        demand(h == from, "the two hops do not meet")?;
        [self, next].iter().try_for_each(|fact| fact.under(solver, given).map(drop))?;
        let sum = if a == Term::int(0) {
            b
        } else if b == Term::int(0) {
            a
        } else {
            a + b
        };
        let premises = vec![self.derivation.clone(), next.derivation.clone()];
        Fact::new(solver, given, inequality(Term::adv(g, k), sum), Law("Triangle"), premises)
    }

    /// From `Adv(H(i), H(i + 1)) <= c(i)` for each `i` in `a..b`, and `a <= b`, derives `Adv(H(a), H(b)) <= sum of c(i)`.
    pub fn hybrid(&self, solver: &Solver, given: Term, index: Index) -> Rule<Fact> {
        let ((g, h, cost), Index { var, from, to }) = (self.distance()?, index);
        let whole = [var, from, to].iter().all(|term| term.has_type(Type::int()));
        demand(
            whole && (from + to).avoids(|v| v == var || v.is_state()),
            "the ends of a hybrid must be fixed whole numbers",
        )?;
        demand(g.replace(var, var + Term::int(1)) == h, "the hop does not lead from one index to the next")?;
        self.for_all(solver, given, var, index.in_range())?;
        let natural = if from.ty().within(var.ty()) { Term::bool(true) } else { Term::int(0).at_most(from) };
        decide(solver, given.implies(natural.and(from.at_most(to)).labelled("the hybrid's range is in order", None)))?;
        let range = Term::refit(Op::Range, [from, to], var.ty().set());
        let claim = inequality(Term::adv(g.replace(var, from), g.replace(var, to)), Term::sum(var, range, cost));
        Fact::new(solver, given, claim, Law("Hybrid"), vec![self.derivation.clone()])
    }

    /// `Pr(G, e) <= Pr(H, e) + Adv(G, H)`, for an event over `res` alone.
    pub fn transfer(solver: &Solver, g: Term, h: Term, event: Term) -> Rule<Fact> {
        let res = load(solver.theory(), g)?.res();
        demand(
            res == load(solver.theory(), h)?.res() && event.avoids(|v| v.is_state() && v != res),
            "only an event over `res` crosses a hop",
        )?;
        let claim = inequality(Term::pr(g, event), Term::pr(h, event) + Term::adv(g, h));
        Fact::new(solver, Term::bool(true), claim, Law("Transfer"), Vec::new())
    }

    /// A hypothesis of the theory.
    pub fn axiom(solver: &Solver, at: usize) -> Rule<Fact> {
        let axiom = solver.theory().axioms.get(at).ok_or(RuleError::Misuse("no such axiom"))?;
        Fact::new(solver, Term::bool(true), axiom.statement, Law("Axiom"), Vec::new())
    }

    /// An inequality between the chances of every finite set of results holds for any condition `event` on the result
    /// `var`, since its chances are the limits of those of finite sets.
    pub fn for_event(&self, var: Term, event: Term) -> Rule<Fact> {
        fn limit(term: Term, set: Option<Term>, var: Term, event: Term) -> Option<Term> {
            let inner = |term: &Term| limit(*term, set, var, event);
            let outside = |term: &Term| set.is_none_or(|set| !term.mentions(set));
            Some(match (term.view(), set) {
                ((Op::Forall, [e, body]), None) if e.ty() == var.ty().set() => limit(*body, Some(*e), var, event)?,
                ((Op::Forall, [x, body]), _) if Some(*x) != set => {
                    let y = x.fresh(|y| event.mentions(y) || body.mentions(y));
                    Term::forall(y, inner(&body.replace(*x, y))?)
                }
                (_, None) => return None,
                _ if outside(&term) => term,
                ((Op::Implies, [a, b]), _) if outside(a) => a.implies(inner(b)?),
                ((op @ (Op::Le | Op::Add | Op::Mul), args), _) => {
                    Term::new(op, args.iter().map(inner).collect::<Option<Vec<_>>>()?, term.ty())
                }
                ((Op::Chance(proc), [res, body, args @ ..]), Some(set))
                    if *body == res.member(set) && args.iter().all(outside) =>
                {
                    Term::chance(proc, args, var, event)
                }
                _ => return None,
            })
        }
        let claim =
            limit(self.claim, None, var, event).filter(|_| var.as_var().is_some() && event.has_type(Type::bool()));
        let claim = claim.ok_or(RuleError::Misuse("not an inequality between chances"))?;
        // The fact holds for every value of what the event reads, so in every state of a program too.
        let derivation = Derivation::new(Law("Any event"), vec![claim], vec![self.derivation.clone()]);
        Ok(Fact { claim, derivation, ..self.clone() })
    }

    /// The definition of `Bias(G)`.
    pub fn bias(solver: &Solver, g: Term) -> Rule<Fact> {
        let res = load(solver.theory(), g)?.res();
        demand(res.ty() == Type::bool(), "only a Boolean result has a bias")?;
        let distance = Term::new(Op::Abs, [Term::pr(g, res) - Term::int(1) / Term::int(2)], Type::real());
        Fact::new(solver, Term::bool(true), Term::bias(g).equals(distance), Law("Bias"), Vec::new())
    }
}
