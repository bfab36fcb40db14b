//! Upper bounds on numbers, from the known bounds on sizes and counters. The kernel checks whatever is made of them.

use crate::model::{Map, Op, Poly, Rational, Side, Term};
use crate::solver::{Simplifier, counted_set};
use crate::tactics::engine::Engine;
use num_traits::{One, Signed};
use std::collections::BTreeSet;

const DEEPEST: u32 = 1000;

pub struct Estimator {
    simplifier: Simplifier,
    /// For a size or a variable, the terms that it is at most.
    ceilings: Map<Term, Vec<Term>>,
    visiting: Vec<Term>,
    done: Map<(Term, bool), Option<Poly>>,
}

/// The greater, or the lesser, coefficient of each monomial: a bound on both where atoms are not negative.
pub fn envelope(a: &Poly, b: &Poly, up: bool) -> Poly {
    let gap = b.clone().minus(a);
    let beyond = gap.terms().filter(|(_, c)| c.is_positive() == up);
    beyond.fold(a.clone(), |sum, (atoms, c)| sum.plus(&Poly::monomial(atoms.clone(), c.clone())))
}

impl Estimator {
    pub fn new(engine: &Engine<'_>, known: &[Term]) -> Estimator {
        let mut this = Estimator {
            simplifier: engine.simplifier(known),
            ceilings: Map::default(),
            visiting: Vec::new(),
            done: Map::default(),
        };
        let limits = Side::BOTH.into_iter().flat_map(|side| {
            let oracles = &engine.setting.program(side).game.oracles;
            oracles.iter().filter_map(move |(name, oracle)| Some(Term::calls(name).on(side).at_most(oracle.limit?)))
        });
        for fact in known.iter().copied().chain(limits) {
            let negated = fact.op() == Op::Not;
            let (small, large) = match (if negated { !fact } else { fact }).view() {
                (Op::Le | Op::Eq, [a, b]) if !negated && a.ty().is_number() => (*a, *b),
                (Op::Lt, [a, b]) => {
                    if negated {
                        (*b, *a)
                    } else {
                        (*a, *b - Term::int(1))
                    }
                }
                (Op::Le, [a, b]) => (*b, *a - Term::int(1)),
                _ => continue,
            };
            for key in [small, this.simplifier.simplify(small)] {
                let ceilings = this.ceilings.entry(key).or_default();
                ceilings.extend((!ceilings.contains(&large)).then_some(large));
            }
        }
        this
    }

    pub fn simplify(&mut self, term: Term) -> Term {
        self.simplifier.simplify(term)
    }

    /// A bound on a normal `term`, all of whose atoms pass `keep`.
    pub fn above(&mut self, term: Term, keep: &dyn Fn(Term) -> bool) -> Option<Term> {
        self.done.clear();
        Some(self.poly(term, true, keep)?.term())
    }

    fn poly(&mut self, term: Term, up: bool, keep: &dyn Fn(Term) -> bool) -> Option<Poly> {
        Poly::of(term).terms().try_fold(Poly::default(), |sum, (atoms, c)| {
            let mut factors = atoms.iter().map(|atom| self.atom(*atom, up == c.is_positive(), keep));
            Some(sum.plus(&factors.try_fold(Poly::constant(c.clone()), |product, factor| product.times(&factor?))?))
        })
    }

    fn atom(&mut self, atom: Term, up: bool, keep: &dyn Fn(Term) -> bool) -> Option<Poly> {
        if keep(atom) {
            return Some(Poly::atom(atom));
        }
        if let Some(found) = self.done.get(&(atom, up)) {
            return found.clone();
        }
        if self.visiting.contains(&atom) || self.visiting.len() > DEEPEST as usize {
            return None;
        }
        self.visiting.push(atom);
        let ceilings = self.ceilings.get(&atom).filter(|_| up).cloned().unwrap_or_default();
        // A bound that moves with a counter is sharper than the counter's limit.
        let bounds = ceilings.into_iter().filter_map(|ceiling| self.poly(ceiling, true, keep));
        let found = bounds.min_by_key(|bound| (bound.term().avoids(Term::is_state), bound.constant_part()));
        let found = found.or_else(|| self.by_form(atom, up, keep));
        self.visiting.pop();
        self.done.insert((atom, up), found.clone());
        found
    }

    fn by_form(&mut self, atom: Term, up: bool, keep: &dyn Fn(Term) -> bool) -> Option<Poly> {
        let mut of = |term: Term, up: bool| {
            let term = self.simplifier.simplify(term);
            self.poly(term, up, keep)
        };
        match atom.view() {
            (Op::Ite, [guard, a, b]) if keep(*guard) => {
                Some(Poly::atom(guard.ite(of(*a, up)?.term(), of(*b, up)?.term())))
            }
            (Op::Ite, [_, a, b]) => Some(envelope(&of(*a, up)?, &of(*b, up)?, up)),
            (Op::Div, [one, d]) if up => {
                Some(Poly::atom(*one / of(*d, false).filter(|d| *d != Poly::default())?.term()))
            }
            (Op::Sum, _) if up && let Some(set) = counted_set(atom) => of(set.card(), true),
            (Op::Sum, [var, body, set]) if up => {
                let count = of(set.card(), true)?;
                count.times(&self.poly(*body, true, &|term| keep(term) && !term.mentions(*var))?)
            }
            (Op::Card, [set]) if up => match set.view() {
                (Op::Image, [table]) => of(table.card(), true),
                (Op::Inter, parts) => parts.iter().find_map(|part| of(part.card(), true)),
                _ => None,
            },
            (Op::Chance(_), _) if up => Some(Poly::constant(Rational::one())),
            (op, _) => (!up && (op == Op::Div || atom.ty() == crate::model::Type::nat())).then(Poly::default),
        }
    }
}

impl Engine<'_> {
    /// A number `r`, free of `written`, for which `wanted <= held + r` is likely to follow from `known`.
    pub fn surplus(&self, known: &[Term], wanted: Term, held: Term, written: &BTreeSet<Term>) -> Term {
        let steady = |term: Term| term.avoids(|var| written.contains(&var));
        if wanted == held {
            return Term::int(0);
        }
        if steady(wanted) && held == Term::int(0) {
            return wanted;
        }
        let mut estimator = Estimator::new(self, known);
        let gap = estimator.simplify(wanted - held);
        let zero = Term::int(0);
        let budget = self.budget.filter(|budget| steady(*budget) && self.strategy.exact && held == zero);
        // The simplifier may write a steady value in terms of a written one; the last resort is to ignore `held`.
        let options = [
            steady(gap).then_some(gap),
            Some(zero),
            budget,
            estimator.above(gap, &steady),
            steady(wanted).then_some(wanted),
        ];
        let options: Vec<Term> = options.into_iter().flatten().collect();
        let suffices =
            |r: &Term| self.follows(known, zero.at_most(held).implies(zero.at_most(*r).and(wanted.at_most(held + *r))));
        options.iter().copied().find(suffices).or(options.last().copied()).unwrap_or(zero)
    }
}
