//! Where a finite Markov chain ends, exactly.

use super::num::Num;
use super::world::{Res, World};
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Target {
    Node(usize),
    End(usize),
    /// The chain goes on for ever.
    Never,
}

pub type Edges = Vec<(Target, Num)>;

/// The strongly connected parts, each before those that it leads to.
fn parts(edges: &[Edges]) -> Vec<Vec<usize>> {
    let links = || {
        let from = |(i, out): (usize, &Edges)| -> Vec<(usize, usize)> {
            out.iter().filter_map(|(to, _)| if let Target::Node(j) = to { Some((i, *j)) } else { None }).collect()
        };
        edges.iter().enumerate().flat_map(from)
    };
    if links().all(|(from, to)| from < to) {
        return (0..edges.len()).map(|node| vec![node]).collect();
    }
    let graph = petgraph::Graph::<(), (), petgraph::Directed, usize>::from_edges(links());
    let parts = petgraph::algo::kosaraju_scc(&graph);
    parts.into_iter().rev().map(|part| part.into_iter().map(|node| node.index()).collect()).collect()
}

/// Rewrites the edges within a part so that each node leads only to later ones, by Gaussian elimination.
fn untangle(world: &mut World, part: &[usize], edges: &mut [Edges]) -> Res<()> {
    let mut rows: Vec<BTreeMap<Target, Num>> = Vec::new();
    for node in part {
        let mut row = BTreeMap::new();
        for (to, chance) in &edges[*node] {
            *row.entry(*to).or_default() += chance;
        }
        rows.push(row);
    }
    for (i, node) in part.iter().enumerate() {
        let mut row = std::mem::take(&mut rows[i]);
        let leaves = &Num::ONE - &row.remove(&Target::Node(*node)).unwrap_or_default();
        let out: Edges = match leaves.is_zero() {
            true => vec![(Target::Never, Num::ONE)],
            false => row.iter().map(|(to, chance)| (*to, chance / &leaves)).collect(),
        };
        world.spend(part.len() - i)?;
        for later in &mut rows[i + 1..] {
            let Some(through) = later.remove(&Target::Node(*node)) else { continue };
            let before = later.len();
            for (to, chance) in &out {
                world.spend(4 * (through.cost() + chance.cost()))?;
                *later.entry(*to).or_default() += &(&through * chance);
            }
            world.keep(4 * (later.len() - before))?;
        }
        edges[*node] = out;
    }
    Ok(())
}

/// The chance of each of `ends` ends from node 0, and last that of never ending.
pub fn absorb(world: &mut World, mut edges: Vec<Edges>, ends: usize) -> Res<Vec<Num>> {
    let mut mass = vec![Num::ZERO; edges.len()];
    let mut result = vec![Num::ZERO; ends + 1];
    if let Some(start) = mass.first_mut() {
        *start = Num::ONE;
    }
    for mut part in parts(&edges) {
        if part.len() > 1 || edges[part[0]].iter().any(|(to, _)| *to == Target::Node(part[0])) {
            // Later states are mostly inside a loop's body, and removing them first keeps the rows short.
            part.sort_by(|a, b| b.cmp(a));
            untangle(world, &part, &mut edges)?;
        }
        for node in part {
            let here = std::mem::take(&mut mass[node]);
            for (to, chance) in &edges[node] {
                let total = match to {
                    Target::Node(next) => &mut mass[*next],
                    Target::End(end) => &mut result[*end],
                    Target::Never => &mut result[ends],
                };
                *total += &(&here * chance);
                world.spend(2 * total.cost())?;
            }
        }
    }
    Ok(result)
}
