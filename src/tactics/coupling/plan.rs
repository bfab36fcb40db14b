//! Orders coupled samples so that each comes after those it depends on, and has the kernel apply the rules.

use super::unify::{Matching, Pair};
use crate::kernel::{Coupling, Equal, Sides, Theorem, support};
use crate::model::{Action, Block, Map, Op, Set, Side, Stmt, Term};
use crate::solver::counted_set;
use crate::tactics::Search;
use crate::tactics::engine::Engine;
use crate::tactics::inference::Estimator;

#[derive(Clone)]
pub enum Move {
    /// A sample or an assertion.
    One(Side, Stmt),
    Both(Sides<Stmt>, Pair),
}

impl Move {
    pub fn statements(&self) -> Vec<(Side, &Stmt)> {
        match self {
            Move::One(side, stmt) => vec![(*side, stmt)],
            Move::Both(stmts, _) => Side::BOTH.map(|side| (side, &stmts[side])).to_vec(),
        }
    }

    pub fn vars(&self) -> Vec<Term> {
        self.statements().into_iter().flat_map(|(_, stmt)| stmt.targets()).collect()
    }

    /// The variables that must have their values first.
    pub fn needs(&self) -> Vec<Term> {
        let mut terms: Vec<Term> = self.statements().into_iter().flat_map(|(_, stmt)| stmt.operands()).collect();
        if let Move::Both(_, Pair { coupling: Coupling::Bijection { map, inverse, .. }, .. }) = self {
            terms.extend([*map].into_iter().chain(*inverse));
        }
        terms.into_iter().flat_map(Term::free).copied().filter(|var| !self.vars().contains(var)).collect()
    }

    /// What holds once it is made.
    pub fn facts(&self) -> Vec<Term> {
        let own = self.statements().into_iter().flat_map(|(_, stmt)| match &*stmt.action {
            Action::Sample(var, dist) => vec![support(dist, *var)],
            _ => stmt.operands(),
        });
        own.chain(if let Move::Both(_, pair) = self { Some(pair.fact) } else { None })
            .flat_map(Term::conjuncts)
            .collect()
    }
}

#[derive(Clone)]
pub struct Plan {
    pub moves: Vec<Move>,
}

impl Plan {
    /// With no pairs, the statements keep their order. Pairs that depend on each other in a circle are parted.
    pub fn new(steps: &Sides<Block>, matching: &Matching) -> Plan {
        let drawn: Map<Term, &Stmt> =
            steps.0.iter().flatten().filter_map(|stmt| Some((*stmt.targets().first()?, stmt))).collect();
        let mut waiting: Vec<(Move, Vec<Term>)> = Vec::new();
        for (side, stmt) in Side::BOTH.into_iter().flat_map(|side| steps[side].iter().map(move |stmt| (side, stmt))) {
            let pair = matching.pairs.iter().find(|pair| stmt.targets() == [pair.vars[side]]);
            let step = match pair.and_then(|pair| Some((pair, drawn.get(&pair.vars[side.other()])?))) {
                Some((pair, partner)) if side == Side::Left => {
                    Move::Both(Sides([stmt.clone(), (*partner).clone()]), pair.clone())
                }
                Some(_) => continue,
                None => Move::One(side, stmt.clone()),
            };
            let needs = step.needs();
            waiting.push((step, needs));
        }
        let (mut moves, mut undrawn): (Vec<Move>, Set<Term>) = (Vec::new(), drawn.keys().copied().collect());
        while !waiting.is_empty() {
            let ready = |(_, needs): &(Move, Vec<Term>)| needs.iter().all(|var| !undrawn.contains(var));
            // Assertions come as early as they can, so that couplings may use them.
            let assumed = waiting
                .iter()
                .position(|entry| !matching.pairs.is_empty() && entry.0.vars().is_empty() && ready(entry));
            if let Some(at) = assumed.or_else(|| waiting.iter().position(ready)) {
                let (step, _) = waiting.remove(at);
                step.vars().iter().for_each(|var| _ = undrawn.remove(var));
                moves.push(step);
                continue;
            }
            let Some(at) = waiting.iter().position(|(step, _)| matches!(step, Move::Both(..))) else { break };
            let parted: Vec<Move> =
                waiting[at].0.statements().into_iter().map(|(side, stmt)| Move::One(side, stmt.clone())).collect();
            waiting.splice(at..=at, parted.into_iter().map(|step| (step.clone(), step.needs())));
        }
        Plan { moves }
    }

    pub fn pairs(&self) -> impl Iterator<Item = &Pair> {
        self.moves.iter().filter_map(|step| if let Move::Both(_, pair) = step { Some(pair) } else { None })
    }

    pub fn couples(&self, pair: &Pair) -> bool {
        self.pairs().any(|own| own.vars == pair.vars)
    }

    /// `term` with each sample that a bijection fixes replaced by its value.
    pub fn resolve(&self, term: Term) -> Term {
        self.moves.iter().rev().fold(term, |term, step| match step {
            Move::Both(_, Pair { vars, coupling: Coupling::Bijection { from, map, .. }, .. }) => {
                term.replace(vars[from.other()], *map)
            }
            _ => term,
        })
    }
}

impl Engine<'_> {
    /// Puts the moves of `plan` before `tail`, and the statements back into the order of `steps`.
    pub fn carry_out(&self, known: &[Term], plan: &Plan, steps: &Sides<Block>, tail: &Theorem) -> Search<Theorem> {
        let mut theorem = tail.clone();
        for (at, step) in plan.moves.iter().enumerate().rev() {
            if step.vars().iter().any(|var| theorem.pre().value.mentions(*var)) {
                theorem = self.countable(known, &plan.moves[..=at], theorem)?;
            }
            theorem = match step {
                Move::One(side, stmt) if step.vars().is_empty() => theorem.assert(*side, stmt)?,
                Move::One(side, stmt) => theorem.sample_one(*side, stmt)?,
                Move::Both(stmts, pair) => theorem.sample(&stmts[Side::Left], &stmts[Side::Right], pair.coupling)?,
            };
        }
        for side in Side::BOTH {
            let now = theorem.goal().code[side].clone();
            let original = [&steps[side][..], &now[steps[side].len().min(now.len())..]].concat();
            if now != original {
                let mut unused: Vec<Option<&Stmt>> = original.iter().map(Some).collect();
                let place =
                    |stmt| unused.iter().position(|other| *other == Some(stmt)).inspect(|at| unused[*at] = None);
                let order: Vec<usize> = now.iter().filter_map(place).collect();
                theorem = theorem.rewrite(&Equal::commute(&self.setting, side, &original, &order)?)?;
            }
        }
        Ok(theorem)
    }

    /// The size of a set that depends on the next sample cannot be counted, so a bound on it takes its place.
    fn countable(&self, known: &[Term], moves: &[Move], theorem: Theorem) -> Search<Theorem> {
        let vars = moves.last().map(Move::vars).unwrap_or_default();
        let sized = |term: Term| term.op() == Op::Card || (term.op() == Op::Sum && counted_set(term).is_none());
        let awkward = |term: Term| !term.find(|t| sized(t) && !t.avoids(|v| vars.contains(&v))).is_empty();
        if self.strategy.exact || !awkward(theorem.pre().value) {
            return Ok(theorem);
        }
        let mut estimator = Estimator::new(self, known);
        let value = estimator.simplify(theorem.pre().value);
        match estimator.above(value, &|term| !awkward(term)).filter(|_| awkward(value)) {
            Some(bound) => Ok(theorem.bound(bound)?),
            None => Ok(theorem),
        }
    }
}
