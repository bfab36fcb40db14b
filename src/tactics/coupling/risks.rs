//! The sets that samples must avoid, and paying for the chance that they do not.

use super::plan::{Move, Plan};
use super::{FOUND, Matching, Segment};
use crate::kernel::{Draw, Sides, Theorem};
use crate::model::{Block, Dist, Op, Set, Shape, Term, Type};
use crate::solver::determines;
use crate::tactics::Search;
use crate::tactics::engine::{Engine, Leak, unlabelled};

/// An unlikely event, with the atoms of the code that stand for it.
#[derive(Clone)]
pub struct Risk {
    pub event: Term,
    pub atoms: Vec<Term>,
}

/// Whether `atom` says that the sample hits a point or a set that does not depend on it.
fn hits(atom: Term, draw: &Draw) -> bool {
    let v = draw.var;
    match (atom.view(), &draw.dist) {
        (_, Dist::Bernoulli(_)) => atom == v,
        (_, Dist::Uniform(_)) if v.ty() == Type::bool() || !atom.mentions(v) => false,
        ((Op::Eq, [a, b]), Dist::Uniform(_)) => {
            a.ty() != Type::bool() && [(a, b), (b, a)].iter().any(|(x, y)| determines(**x, v, &[]) && !y.mentions(v))
        }
        ((Op::In, [x, set]), Dist::Uniform(_)) => !set.mentions(v) && determines(*x, v, &[]),
        ((Op::Lt | Op::Le, [x, y]), Dist::Uniform(_)) => *x == v && !y.mentions(v),
        _ => false,
    }
}

impl Engine<'_> {
    fn avoids_sets(&self) -> bool {
        self.strategy.leak == Leak::Cost && !self.strategy.exact
    }

    /// The atoms of `terms` by which one of `draws` hits a set.
    fn atoms<'d>(&self, terms: impl IntoIterator<Item = Term>, draws: impl Iterator<Item = &'d Draw>) -> Vec<Term> {
        let draws: Vec<&Draw> = draws.collect();
        let mut found = Vec::new();
        Term::tuple(terms.into_iter().collect()).walk(&mut |term| {
            let stored = match term.view() {
                (Op::Store, [table, key, value])
                    if self.strategy.tier > 1 && matches!(table.ty().shape(), Shape::Map(..)) =>
                {
                    vec![key.member(table.dom()), value.member(table.image())]
                }
                (Op::Union, [set, new]) if self.strategy.tier > 1 && new.op() == Op::Single => {
                    vec![new.args()[0].member(*set)]
                }
                _ => Vec::new(),
            };
            let wanted = |atom: &Term| {
                atom.ty() == Type::bool() && !self.spared.contains(atom) && draws.iter().any(|draw| hits(*atom, draw))
            };
            found.extend(stored.into_iter().chain([term]).filter(wanted));
            !term.op().binds()
        });
        found
    }

    /// The atoms of the segment's own code that its samples are expected to avoid.
    pub fn hazards(&self, segment: &Segment) -> Vec<Term> {
        let code = segment
            .flats
            .0
            .iter()
            .flat_map(|flat| flat.state.values().copied().chain(flat.draws.iter().map(|draw| draw.guard)));
        if self.avoids_sets() { self.atoms(code, segment.draws()) } else { Vec::new() }
    }

    /// Atoms of later code that this segment's samples settle.
    pub fn early_risks(&self, segment: &Segment, plan: &Plan) -> Vec<Term> {
        let later = |var: Term| {
            segment.later.iter().any(|draw| draw.var == var) || var.as_var().is_some_and(|var| var.name == "(later)")
        };
        let code = segment.wanted.iter().flat_map(|(a, b)| [*a, *b]).chain(segment.later.iter().map(|draw| draw.guard));
        let atoms = self.atoms(code, segment.draws()).into_iter().filter(|atom| atom.avoids(later));
        atoms
            .chain(self.hazards(segment))
            .chain(plan.pairs().filter_map(|pair| pair.risk))
            .filter(|_| self.avoids_sets())
            .collect()
    }

    /// The risks of a plan: those of the code, of its couplings, and of what `aim` asks for.
    pub fn risks(&self, known: &[Term], segment: &Segment, plan: &Plan, aim: Term) -> Vec<Risk> {
        let mut simplifier = self.simplifier(known);
        let hard = aim.rewrite(&mut |t| {
            matches!(t.op(), Op::Label(label) if label.text.starts_with(super::SOFT) || label.text == FOUND)
                .then(|| Term::bool(true))
        });
        let asked = simplifier.simplify(plan.resolve(unlabelled(hard)));
        // What is asked to be equal across the sides is the coupling's business.
        let crosses = |atom: &Term| plan.pairs().any(|pair| pair.vars.0.iter().all(|var| atom.mentions(*var)));
        let lonely = |atom: &Term| {
            crate::model::Side::BOTH
                .iter()
                .all(|side| segment.draws().any(|d| d.var.side() == Some(*side) && atom.mentions(d.var)))
        };
        let mut asked_atoms = self.atoms([asked], segment.draws());
        asked_atoms.retain(|atom| !crosses(atom) && !lonely(atom) && !asked.conjuncts().contains(atom));
        let coupled = plan.pairs().filter_map(|pair| pair.risk).filter(|risk| !self.spared.contains(risk));
        let mut risks: Vec<Risk> = Vec::new();
        let mut normal: Vec<Term> = Vec::new();
        for atom in coupled.chain(self.hazards(segment)).chain(asked_atoms) {
            let guards = segment.draws().filter(|draw| atom.mentions(draw.var)).map(|draw| draw.guard);
            let event = plan.resolve(Term::all(guards).and(atom));
            let key = simplifier.simplify(event);
            match normal.iter().position(|other| *other == key) {
                _ if matches!(key.op(), Op::Bool(_)) => {}
                Some(at) => risks[at].atoms.push(atom),
                None => {
                    normal.push(key);
                    risks.push(Risk { event, atoms: vec![atom] });
                }
            }
        }
        risks
    }

    /// `tail`, given up wherever one of `risks` strikes, at the sum of their chances.
    pub fn insured(&self, risks: &[Risk], tail: &Theorem) -> Search<Theorem> {
        if risks.is_empty() {
            return Ok(tail.clone());
        }
        let zero = Term::int(0);
        let start = (tail.pre().value != zero).then_some(tail.pre().value);
        let total =
            start.into_iter().chain(risks.iter().map(|risk| risk.event.ind())).reduce(|a, b| a + b).unwrap_or(zero);
        Ok(tail.give_up(Term::any(risks.iter().map(|risk| risk.event)))?.bound(total)?)
    }

    /// Carries out `plan`, avoiding just those sets without which more of `tail` would fail.
    pub fn avoiding(
        &mut self,
        known: &[Term],
        segment: &Segment,
        plan: &Plan,
        steps: &Sides<Block>,
        tail: &Theorem,
    ) -> Search<Theorem> {
        if !self.avoids_sets() || !tail.goal().post.guard.is_true() {
            return self.carry_out(known, plan, steps, tail);
        }
        let mut risks = self.risks(known, segment, plan, tail.pre().guard);
        let facts: Vec<Term> = known.iter().copied().chain(plan.moves.iter().flat_map(Move::facts)).collect();
        let failing = |risks: &[Risk]| -> Set<Term> {
            let safe: Vec<Term> = facts.iter().copied().chain(risks.iter().map(|risk| !risk.event)).collect();
            self.unmet(&safe, tail.pre().guard).into_iter().map(|unmet| unmet.condition).collect()
        };
        if !risks.is_empty() && !self.inferring {
            let unavoidable = failing(&risks);
            if failing(&[]) == unavoidable {
                risks.clear();
            }
            for at in (0..risks.len()).rev() {
                let fewer = [&risks[..at], &risks[at + 1..]].concat();
                if !fewer.is_empty() && failing(&fewer).is_subset(&unavoidable) {
                    risks = fewer;
                }
            }
        }
        self.avoided.extend(risks.iter().map(|risk| risk.atoms.clone()));
        self.carry_out(known, plan, steps, &self.insured(&risks, tail)?)
    }

    /// Carries out the plan of a segment that more code follows.
    pub fn pay(
        &mut self,
        known: &[Term],
        segment: &Segment,
        plan: Plan,
        matching: &Matching,
        tail: &Theorem,
    ) -> Search<Theorem> {
        self.note(matching);
        let events = if self.strategy.lavish { self.early_risks(segment, &plan) } else { Vec::new() };
        if events.is_empty() || !tail.goal().post.guard.is_true() {
            return self.avoiding(known, segment, &plan, &segment.steps(), &self.hinted_bound(segment, tail)?);
        }
        let mut simplifier = self.simplifier(known);
        let mut seen = Set::default();
        let risks = events
            .into_iter()
            .map(|event| plan.resolve(event))
            .filter(|event| seen.insert(simplifier.simplify(*event)));
        let risks: Vec<Risk> = risks.map(|event| Risk { event, atoms: Vec::new() }).collect();
        self.carry_out(known, &plan, &segment.steps(), &self.insured(&risks, tail)?)
    }
}
