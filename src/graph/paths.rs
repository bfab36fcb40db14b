//! Cheapest paths under symbolic costs. Costs are only partly ordered, so each game keeps a few that none of the
//! others beats, and a path is dropped once it exceeds the claim. No list of all paths is made.

use crate::model::{Op, Poly, Rational, Term, Theory};
use num_traits::Signed;
use petgraph::Direction;
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};
use petgraph::visit::EdgeRef;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// How many incomparable costs a game keeps.
const KEPT: usize = 8;

pub struct Label {
    pub node: NodeIndex,
    pub cost: Poly,
    /// The label before, the edge from it, and which of the edge's costs.
    pub via: Option<(usize, EdgeIndex, usize)>,
}

/// A rough size of a cost at cryptographic parameters. It only orders the search.
pub fn weight(theory: &Theory, cost: &Poly) -> Rational {
    let power = |exponent: i32| Rational::from_integer(2.into()).pow(exponent);
    let size = |atom: &Term| match atom.view() {
        _ if atom.is_quantity() => power(if theory.problem_of(*atom).is_some() { -40 } else { 0 }),
        (Op::Sum, [_, body, _]) => weight(theory, &Poly::of(*body)) * power(10),
        (Op::Ite, [_, a, b]) => weight(theory, &Poly::of(*a)).max(weight(theory, &Poly::of(*b))),
        (Op::Div, _) => power(-80),
        _ if atom.ty().is_whole() => power(10),
        _ => power(-20),
    };
    cost.terms().map(|(atoms, c)| atoms.iter().map(size).product::<Rational>() * c).sum::<Rational>().abs()
}

/// The labels that were settled, the lightest first. `costs` gives an edge's costs, and `fits` says whether a cost can
/// still meet the claim.
pub fn search<N, E>(
    theory: &Theory,
    graph: &DiGraph<N, E>,
    start: NodeIndex,
    costs: &mut dyn FnMut(EdgeIndex) -> Vec<Poly>,
    fits: &mut dyn FnMut(&Poly) -> bool,
) -> (Vec<Label>, Vec<usize>) {
    let mut labels = vec![Label { node: start, cost: Poly::default(), via: None }];
    let mut kept: Vec<Vec<usize>> = vec![Vec::new(); graph.node_count()];
    let (mut queue, mut settled) = (BinaryHeap::from([Reverse((Rational::default(), 0))]), Vec::new());
    while let Some(Reverse((_, at))) = queue.pop() {
        let (node, cost) = (labels[at].node, labels[at].cost.clone());
        let beaten = |other: &usize| cost.clone().minus(&labels[*other].cost).terms().all(|(_, c)| c.is_positive());
        if kept[node.index()].len() >= KEPT || kept[node.index()].iter().any(beaten) || !fits(&cost) {
            continue;
        }
        kept[node.index()].push(at);
        settled.push(at);
        let edges = [Direction::Outgoing, Direction::Incoming]
            .into_iter()
            .flat_map(|direction| graph.edges_directed(node, direction));
        for edge in edges.filter(|edge| labels[at].via.is_none_or(|(_, last, _)| last != edge.id())).collect::<Vec<_>>()
        {
            for (choice, step) in costs(edge.id()).into_iter().enumerate() {
                let total = cost.clone().plus(&step);
                queue.push(Reverse((weight(theory, &total), labels.len())));
                labels.push(Label {
                    node: if edge.source() == node { edge.target() } else { edge.source() },
                    cost: total,
                    via: Some((at, edge.id(), choice)),
                });
            }
        }
    }
    (labels, settled)
}
