//! Bounds on a quantity from the proved hops: paths of `~` hops, with each probability closed by other hops.

use super::paths::{self, Label, weight};
use super::{Hop, instance};
use crate::kernel::Fact;
use crate::model::{Game, Map, Name, Op, Poly, Set, Term};
use crate::solver::{Simplifier, Solver};
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};

/// How many bounds are kept for one quantity.
const BOUNDS: usize = 8;

/// One hop of a path, or the hops of a hybrid.
#[derive(Clone, Debug)]
pub struct Step {
    pub claims: Vec<Name>,
    pub from: Term,
    pub to: Option<Term>,
    pub cost: Term,
}

/// A fact `quantity <= bound`, and the hops behind it.
#[derive(Clone)]
pub struct Bound {
    pub fact: Fact,
    pub steps: Vec<Step>,
}

pub struct Graph<'a> {
    pub(super) solver: &'a Solver,
    pub(super) given: Term,
    pub(super) hops: &'a [Hop],
    /// The claimed bound, if there is one and paths are to be held to it.
    pub(super) wanted: Option<Term>,
    dag: DiGraph<Term, Bound>,
    nodes: Map<Term, NodeIndex>,
    edges: Set<Term>,
    /// Finished quantities; one in progress has no bounds yet.
    closed: Map<Term, Vec<Bound>>,
    simplifier: Simplifier,
}

impl Bound {
    pub(super) fn of(name: Name, fact: Fact) -> Bound {
        let (quantity, cost) = fact.sides().unwrap_or((fact.claim(), fact.claim()));
        let step = match quantity.view() {
            (Op::Adv, [g, h]) => Step { claims: vec![name], from: *g, to: Some(*h), cost },
            _ => Step { claims: vec![name], from: quantity, to: quantities(cost).first().copied(), cost },
        };
        Bound { fact, steps: vec![step] }
    }

    pub fn value(&self) -> Term {
        self.fact.sides().map_or(Term::int(1), |(_, bound)| bound)
    }

    fn flipped(self) -> Option<Bound> {
        let turn = |step: Step| match step.to.filter(|_| !step.from.is_quantity()) {
            Some(to) => Step { from: to, to: Some(step.from), ..step },
            None => step,
        };
        Some(Bound { fact: self.fact.flip().ok()?, steps: self.steps.into_iter().map(turn).collect() })
    }
}

/// The quantities of a bound, outside sums.
fn quantities(bound: Term) -> Vec<Term> {
    let mut found = Vec::new();
    bound.walk(&mut |term| {
        found.extend(term.is_quantity().then_some(term));
        !term.is_quantity() && !term.op().binds()
    });
    found
}

impl<'a> Graph<'a> {
    /// The graph in which to bound `quantity`, by `wanted` if that is given.
    pub fn new(solver: &'a Solver, given: Term, hops: &'a [Hop], quantity: Term, wanted: Option<Term>) -> Graph<'a> {
        let mentioned = quantities(quantity).into_iter().chain(wanted.into_iter().flat_map(quantities));
        let ruled = hops
            .iter()
            .filter(|hop| hop.index.is_none())
            .filter_map(|hop| hop.fact.sides())
            .filter(|(q, _)| q.op() != Op::Adv);
        let ruled = ruled.flat_map(|(quantity, bound)| quantities(quantity + bound));
        let games: Vec<Term> = mentioned
            .chain(ruled)
            .flat_map(|q| q.args().iter().copied().filter(|arg| matches!(arg.op(), Op::Game(_) | Op::With)))
            .collect();
        Graph::around(solver, given, hops, wanted, &games, true)
    }

    pub(super) fn around(
        solver: &'a Solver,
        given: Term,
        hops: &'a [Hop],
        wanted: Option<Term>,
        games: &[Term],
        hybrids: bool,
    ) -> Graph<'a> {
        let (dag, nodes, edges, closed) = Default::default();
        let mut graph = Graph {
            solver,
            given,
            hops,
            wanted,
            dag,
            nodes,
            edges,
            closed,
            simplifier: Simplifier::assuming(&[given]).0,
        };
        games.iter().for_each(|game| _ = graph.node(*game));
        for hop in hops.iter().filter(|hop| hop.index.is_none()) {
            graph.add(Bound::of(hop.name, hop.fact.clone()));
        }
        graph.add_families(hybrids);
        graph
    }

    fn node(&mut self, game: Term) -> NodeIndex {
        *self.nodes.entry(game).or_insert_with(|| self.dag.add_node(game))
    }

    pub(super) fn games(&self) -> Vec<Term> {
        self.dag.node_weights().copied().collect()
    }

    /// Adds an edge, if `bound` is on an advantage and is new.
    pub(super) fn add(&mut self, bound: Bound) -> bool {
        let Some((g, h, _)) = bound.fact.distance().ok().filter(|_| self.edges.insert(bound.fact.claim())) else {
            return false;
        };
        let (from, to) = (self.node(g), self.node(h));
        self.dag.add_edge(from, to, bound);
        true
    }

    /// The games that proved hops link to `game`.
    pub fn reached(&self, game: Term) -> Vec<Term> {
        let Some(start) = self.nodes.get(&game) else { return vec![game] };
        let (mut seen, mut next) = (vec![*start], 0);
        let mut known: Set<NodeIndex> = seen.iter().copied().collect();
        while let Some(node) = seen.get(next).copied() {
            seen.extend(self.dag.neighbors_undirected(node).filter(|other| known.insert(*other)));
            next += 1;
        }
        seen.into_iter().map(|node| self.dag[node]).collect()
    }

    fn cost(&mut self, bound: &Bound) -> Poly {
        Poly::of(self.simplifier.simplify(bound.value()))
    }

    fn lightest(&mut self, mut bounds: Vec<Bound>) -> Vec<Bound> {
        let mut seen = Set::default();
        bounds.retain(|bound| seen.insert(self.simplifier.simplify(bound.value())));
        bounds.sort_by_cached_key(|bound| weight(self.solver.theory(), &self.cost(bound)));
        bounds.truncate(BOUNDS);
        bounds
    }

    fn derive(&self, parts: &[&Bound], extra: &[Fact], quantity: Term, value: Term) -> Option<Bound> {
        let premises: Vec<Fact> = parts.iter().map(|part| part.fact.clone()).chain(extra.iter().cloned()).collect();
        let fact = Fact::bound(self.solver, self.given, &premises, quantity, value).ok()?;
        Some(Bound { fact, steps: parts.iter().flat_map(|part| part.steps.clone()).collect() })
    }

    /// `bound` as it is, and with the quantities in it replaced by their own bounds.
    fn closings(&mut self, bound: Bound) -> Vec<Bound> {
        let Some((quantity, value)) = bound.fact.sides() else { return Vec::new() };
        let mut all = vec![bound];
        for inner in quantities(value).into_iter().filter(|inner| *inner != quantity) {
            // An assumption's two games are usually linked by nothing but the hop that names it.
            let closings = if inner.op() == Op::Adv && self.solver.theory().problem_of(inner).is_some() {
                Vec::new()
            } else {
                self.bounds(inner)
            };
            let combined = all
                .iter()
                .flat_map(|outer| closings.iter().map(move |closing| (outer, closing)))
                .filter_map(|(outer, closing)| {
                    let value = outer.value().rewrite(&mut |term| (term == inner).then(|| closing.value()));
                    self.derive(&[outer, closing], &[], quantity, value)
                });
            all = [combined.collect(), all].concat();
            all = self.lightest(all);
        }
        all
    }

    /// The best bounds on `quantity` that the hops give.
    pub fn bounds(&mut self, quantity: Term) -> Vec<Bound> {
        if let Some(known) = self.closed.get(&quantity) {
            return known.clone();
        }
        let outermost = self.closed.is_empty();
        self.closed.insert(quantity, Vec::new());
        let bounds = match quantity.view() {
            (Op::Adv, [g, h]) => {
                self.walks(*g, outermost, &|game| game == *h).into_iter().map(|(_, walk)| walk).collect()
            }
            (_, [g, rest @ ..]) => self.probability(quantity, *g, rest.first().copied(), outermost),
            _ => Vec::new(),
        };
        let bounds = self.lightest(bounds);
        self.closed.insert(quantity, bounds.clone());
        bounds
    }

    /// Bounds on `Adv(start, H)` for each `H` that is a `goal`.
    fn walks(&mut self, start: Term, held: bool, goal: &dyn Fn(Term) -> bool) -> Vec<(Term, Bound)> {
        let (node, dag, solver, given) = (self.node(start), self.dag.clone(), self.solver, self.given);
        let mut options: Map<EdgeIndex, Vec<Bound>> = Map::default();
        // A chain leaves no choice, and so needs no pruning.
        let branching = dag.edge_count() >= dag.node_count()
            || dag.node_indices().any(|node| dag.neighbors_undirected(node).count() > 2);
        let (wanted, mut verdicts) = (self.wanted.filter(|_| held && branching), Map::default());
        let mut costs = |edge: EdgeIndex| {
            let closings = options.entry(edge).or_insert_with(|| self.closings(dag[edge].clone())).clone();
            closings.iter().map(|bound| self.cost(bound)).collect()
        };
        let mut fits = |cost: &Poly| {
            wanted.is_none_or(|wanted| {
                *verdicts.entry(cost.term()).or_insert_with(|| solver.valid(given.implies(cost.term().at_most(wanted))))
            })
        };
        let (labels, settled) = paths::search(solver.theory(), &dag, node, &mut costs, &mut fits);
        let ends = settled.into_iter().filter(|at| goal(dag[labels[*at].node]));
        ends.filter_map(|at| Some((dag[labels[at].node], self.along(&labels, at, &options)?))).collect()
    }

    /// Adds up the path that leads to a label.
    fn along(&self, labels: &[Label], mut at: usize, options: &Map<EdgeIndex, Vec<Bound>>) -> Option<Bound> {
        let (end, mut hops) = (self.dag[labels[at].node], Vec::new());
        while let Some((before, edge, choice)) = labels[at].via {
            let hop = options.get(&edge)?.get(choice)?.clone();
            hops.push(if hop.fact.distance().ok()?.0 == self.dag[labels[before].node] { hop } else { hop.flipped()? });
            at = before;
        }
        let Some(mut whole) = hops.pop() else { return self.derive(&[], &[], Term::adv(end, end), Term::int(0)) };
        for hop in hops.into_iter().rev() {
            whole.fact = whole.fact.then(self.solver, self.given, &hop.fact).ok()?;
            whole.steps.extend(hop.steps);
        }
        Some(whole)
    }

    /// What counting and comparison hops say of `quantity` itself.
    fn direct(&mut self, quantity: Term) -> Vec<Bound> {
        let mut found = Vec::new();
        for hop in self.hops {
            let Some((own, _)) = hop.fact.sides().filter(|(own, _)| own.op() == quantity.op()) else { continue };
            let Some(fact) = instance(self.solver, self.given, hop, own.args()[0], quantity.args()[0]) else {
                continue;
            };
            let bound = Bound::of(hop.name, fact);
            let same = bound
                .fact
                .sides()
                .is_some_and(|(own, _)| self.simplifier.simplify(own) == self.simplifier.simplify(quantity));
            if same && let Some(bound) = self.derive(&[&bound], &[], quantity, bound.value()) {
                found.extend(self.closings(bound));
            }
        }
        found
    }

    /// Bounds on a `Pr` or `Bias`: by hops about it, or about the same in a game that `~` hops lead to.
    fn probability(&mut self, quantity: Term, g: Term, event: Option<Term>, held: bool) -> Vec<Bound> {
        let mut found = self.direct(quantity);
        let Some(res) = Game::of(g).map(|game| game.res()) else { return found };
        let moved = |game: Term| event.map_or(Term::bias(game), |event| Term::pr(game, event));
        let crossing = event.unwrap_or(res);
        if crossing.avoids(|var| var.is_state() && var != res) {
            let ruled = self
                .hops
                .iter()
                .filter_map(|hop| hop.fact.sides())
                .flat_map(|(q, b)| quantities(q + b))
                .chain(self.wanted.into_iter().flat_map(quantities));
            let targets: Vec<Term> = ruled.filter(|q| q.op() != Op::Adv).map(|q| q.args()[0]).collect();
            let indexed = self.hops.iter().any(|hop| hop.index.is_some());
            for (h, walk) in self.walks(g, held, &|game| game != g && (indexed || targets.contains(&game))) {
                let mut laws =
                    [Fact::transfer(self.solver, g, h, crossing), Fact::transfer(self.solver, h, g, crossing)].to_vec();
                laws.extend([g, h].into_iter().filter(|_| event.is_none()).map(|game| Fact::bias(self.solver, game)));
                let laws: Vec<Fact> = laws.into_iter().flatten().collect();
                let plus = |value: Term| {
                    if walk.value() == Term::int(0) {
                        value
                    } else if value == Term::int(0) {
                        walk.value()
                    } else {
                        walk.value() + value
                    }
                };
                let ends = [self.direct(moved(h)), self.through_bias(moved(h), res)].concat();
                found.extend(
                    ends.iter().filter_map(|end| self.derive(&[&walk, end], &laws, quantity, plus(end.value()))),
                );
                found.extend(self.derive(&[&walk], &laws, quantity, plus(moved(h))));
            }
        }
        found.extend(self.through_bias(quantity, res));
        found
    }

    /// `Pr(G, res) <= 1/2 + Bias(G)`.
    fn through_bias(&mut self, quantity: Term, res: Term) -> Vec<Bound> {
        let (Op::Pr, [g, event]) = quantity.view() else { return Vec::new() };
        let Some(law) = Fact::bias(self.solver, *g).ok().filter(|_| *event == res) else { return Vec::new() };
        let half = Term::int(1) / Term::int(2);
        self.direct(Term::bias(*g))
            .iter()
            .filter_map(|bias| self.derive(&[bias], std::slice::from_ref(&law), quantity, half + bias.value()))
            .collect()
    }
}
