//! Hops that hold for each index: their instances, and the hybrids that they form.

use super::{Bound, Graph, Step};
use crate::kernel::Fact;
use crate::model::{Index, Kind, Name, Op, Poly, Term};
use crate::solver::{Solver, isolate};

/// How many single instances of indexed hops a graph takes, and at how many indices a hybrid may start or end.
const INSTANCES: usize = 64;
const ENDS: usize = 8;

/// A proved hop.
#[derive(Clone)]
pub struct Hop {
    pub name: Name,
    pub index: Option<Index>,
    pub fact: Fact,
}

/// The value of `var` for which `pattern` is `term`.
fn matching(pattern: Term, term: Term, var: Term) -> Option<Term> {
    fn solve(pattern: Term, term: Term, var: Term) -> Option<Term> {
        if pattern.ty().is_number() && !pattern.is_quantity() {
            return isolate(var, pattern, term).map(Poly::normal);
        }
        let pairs = pattern.args().iter().zip(term.args()).filter(|(a, _)| a.mentions(var));
        pairs.filter(|_| pattern.op() == term.op()).find_map(|(a, b)| solve(*a, *b, var))
    }
    // The term may speak of the same variable, as a theorem's own index.
    let apart = var.fresh(|other| pattern.mentions(other) || term.mentions(other));
    solve(pattern.replace(var, apart), term, apart).filter(|value| pattern.replace(var, *value) == term)
}

/// The hop's fact at the index for which `pattern`, a part of it, is `term`.
pub fn instance(solver: &Solver, given: Term, hop: &Hop, pattern: Term, term: Term) -> Option<Fact> {
    match hop.index {
        None => (pattern == term).then(|| hop.fact.clone()),
        Some(index) if pattern.mentions(index.var) => {
            hop.fact.at(solver, given, index.var, matching(pattern, term, index.var)?).ok()
        }
        Some(index) => hop.fact.at(solver, given, index.var, index.from).ok().filter(|_| pattern == term),
    }
}

impl Graph<'_> {
    /// Adds the instances of indexed hops that meet a game of the graph, and with `hybrids`, the sums of them.
    pub(super) fn add_families(&mut self, hybrids: bool) {
        let families: Vec<(&Hop, Index, [Term; 2])> = self
            .hops
            .iter()
            .filter_map(|hop| Some((hop, hop.index?, hop.fact.distance().ok().map(|(g, h, _)| [g, h])?)))
            .collect();
        if hybrids {
            let mut done: Vec<Term> = Vec::new();
            for (index, start) in families
                .iter()
                .flat_map(|(_, index, games)| games.map(|game| (*index, game)))
                .filter(|(index, game)| game.mentions(index.var))
            {
                // One family serves for all the games of a round, wherever the round is cut.
                let ends = self.meeting(index, start);
                if ends.len() > 1 && !done.contains(&start) {
                    done.push(start);
                    self.add_hybrids(index, start, &ends, &families);
                }
            }
        }
        let (mut next, mut added) = (0, 0);
        while let Some(game) = self.games().get(next).copied().filter(|_| added < INSTANCES) {
            for (hop, _, games) in &families {
                let facts: Vec<Fact> =
                    games.iter().filter_map(|pattern| instance(self.solver, self.given, hop, *pattern, game)).collect();
                added += facts.into_iter().filter(|fact| self.add(Bound::of(hop.name, fact.clone()))).count();
            }
            next += 1;
        }
    }

    /// The indices at which a hybrid over `pattern` could usefully start or end.
    fn meeting(&self, index: Index, pattern: Term) -> Vec<Term> {
        let met = self.games().into_iter().filter_map(|game| matching(pattern, game, index.var));
        let mut ends: Vec<Term> = Vec::new();
        let ranges =
            self.hops.iter().filter_map(|hop| hop.index).flat_map(|index| [index.from, index.to]).map(Poly::normal);
        for end in met.chain(ranges) {
            ends.extend((!ends.contains(&end) && ends.len() < ENDS).then_some(end));
        }
        ends
    }

    fn add_hybrids(&mut self, index: Index, pattern: Term, ends: &[Term], families: &[(&Hop, Index, [Term; 2])]) {
        let taken = |var: Term| self.given.mentions(var) || ends.iter().any(|end| end.mentions(var));
        let var = if taken(index.var) { index.var.fresh(taken) } else { index.var };
        let (start, finish) = (pattern.replace(index.var, var), pattern.replace(index.var, var + Term::int(1)));
        if var.kind() != Some(Kind::Logical)
            || families
                .iter()
                .all(|(_, index, games)| games.iter().all(|game| matching(*game, finish, index.var).is_none()))
        {
            return;
        }
        for (from, to) in
            ends.iter().flat_map(|from| ends.iter().map(move |to| (*from, *to))).filter(|(from, to)| from != to)
        {
            let index = Index { var, from, to };
            if !self.solver.valid(self.given.implies(from.at_most(to))) {
                continue;
            }
            let mut round = Graph::around(
                self.solver,
                self.given.and(index.in_range()),
                self.hops,
                self.wanted,
                &[start, finish],
                false,
            );
            for step in round.bounds(Term::adv(start, finish)).into_iter().take(2) {
                let Ok(fact) = step.fact.hybrid(self.solver, self.given, index) else { continue };
                let mut claims: Vec<Name> = step.steps.iter().flat_map(|step| step.claims.clone()).collect();
                claims.dedup();
                let Some((quantity, cost)) = fact.sides().filter(|(quantity, _)| quantity.op() == Op::Adv) else {
                    continue;
                };
                self.add(Bound {
                    steps: vec![Step { claims, from: quantity.args()[0], to: Some(quantity.args()[1]), cost }],
                    fact,
                });
            }
        }
    }
}
