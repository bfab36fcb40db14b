//! The graph of games and hops, as Mermaid or DOT.

use super::{Checked, escape, wording};
use crate::model::{Map, Statement, Term};
use crate::project::{Link, Outcome};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stroke {
    Proved,
    Failed,
    /// From a game to a probability in it.
    Aside,
}

struct Edge {
    from: usize,
    to: usize,
    lines: Vec<String>,
    stroke: Stroke,
}

#[derive(Default)]
pub struct Graph {
    /// Each with whether it is a game, rather than a number.
    nodes: Vec<(String, bool)>,
    /// By file and term. A bound is nobody's starting point, and has no entry.
    numbers: Map<(String, Term), usize>,
    edges: Vec<Edge>,
}

impl Graph {
    /// Every hop of `files`, proved or not.
    pub fn of(files: &[Checked]) -> Graph {
        let mut graph = Graph::default();
        for file in files {
            file.outcomes.iter().for_each(|outcome| graph.hop(file, outcome));
        }
        graph
    }

    pub(super) fn of_path(file: &Checked, path: &[Link]) -> Graph {
        let mut graph = Graph::default();
        for link in path {
            let lines = [link.claims.join(", ")].into_iter().chain(link.to.map(|_| file.show(link.cost))).collect();
            graph.edge(file, link.from, link.to.ok_or(link.cost), lines, Stroke::Proved);
        }
        graph
    }

    pub(super) fn size(&self) -> usize {
        self.edges.len()
    }

    fn node(&mut self, file: &Checked, term: Term) -> usize {
        let (key, fresh) = ((file.entry.name.clone(), term), self.nodes.len());
        let number = *self.numbers.entry(key).or_insert(fresh);
        if number == fresh {
            self.nodes.push((file.show(term), !term.is_quantity()));
            let games = term.args().iter().filter_map(|game| self.numbers.get(&(file.entry.name.clone(), *game)));
            let aside = |from: &usize| Edge { from: *from, to: fresh, lines: Vec::new(), stroke: Stroke::Aside };
            self.edges.extend(games.filter(|_| term.is_quantity()).map(aside));
        }
        number
    }

    /// `to` is a game or a quantity, or else the bound in which the hop ends.
    fn edge(&mut self, file: &Checked, from: Term, to: Result<Term, Term>, lines: Vec<String>, stroke: Stroke) {
        let from = self.node(file, from);
        let to = to.map(|to| self.node(file, to)).unwrap_or_else(|bound| {
            self.nodes.push((format!("≤ {}", file.show(bound)), false));
            self.nodes.len() - 1
        });
        self.edges.push(Edge { from, to, lines, stroke });
    }

    fn hop(&mut self, file: &Checked, outcome: &Outcome) {
        let claim = outcome.claim;
        let (from, to) = match (&claim.statement, claim.statement.games()) {
            (_, Some([g, h])) => (g, Ok(h)),
            (Statement::Comparison(from, bound), _) => (*from, bound.find(Term::is_quantity).pop().ok_or(*bound)),
            (Statement::Counting(from, bound), _) => (*from, Err(*bound)),
            _ => return,
        };
        let mut lines = vec![format!("{}{}: {}", claim.name, file.range(claim), wording::method(claim).unwrap_or(""))];
        let cost = wording::bound(outcome).filter(|cost| to.is_ok_and(|to| to != *cost) && *cost != Term::int(0));
        lines.extend(cost.map(|cost| file.show(cost)));
        lines.extend((!outcome.is_proved()).then(|| outcome.status.word().to_uppercase()));
        self.edge(file, from, to, lines, if outcome.is_proved() { Stroke::Proved } else { Stroke::Failed });
    }

    pub fn mermaid(&self) -> String {
        let mut text = String::from("flowchart TD\n");
        for (number, (label, is_game)) in self.nodes.iter().enumerate() {
            let (open, close) = if *is_game { ("[", "]") } else { ("([", "])") };
            text += &format!("  n{number}{open}\"{}\"{close}\n", escape::mermaid(label));
        }
        for (number, Edge { from, to, lines, stroke }) in self.edges.iter().enumerate() {
            let label = lines.iter().map(|line| escape::mermaid(line)).collect::<Vec<_>>().join("<br>");
            text += &match stroke {
                Stroke::Proved => format!("  n{from} -- \"{label}\" --> n{to}\n"),
                Stroke::Failed => {
                    format!("  n{from} -. \"{label}\" .-> n{to}\n  linkStyle {number} stroke:red,color:red\n")
                }
                Stroke::Aside => format!("  n{from} -.- n{to}\n"),
            };
        }
        text
    }

    pub fn dot(&self) -> String {
        let mut text = String::from("digraph hops {\n  node [shape=box];\n");
        for (number, (label, is_game)) in self.nodes.iter().enumerate() {
            let style = if *is_game { "" } else { ", style=rounded" };
            text += &format!("  n{number} [label=\"{}\"{style}];\n", escape::dot(label));
        }
        for Edge { from, to, lines, stroke } in &self.edges {
            let label = lines.iter().map(|line| escape::dot(line)).collect::<Vec<_>>().join("\\n");
            let style = match stroke {
                Stroke::Proved => "",
                Stroke::Failed => ", style=dashed, color=red, fontcolor=red",
                Stroke::Aside => ", style=dotted, arrowhead=none",
            };
            text += &format!("  n{from} -> n{to} [label=\"{label}\"{style}];\n");
        }
        text + "}\n"
    }
}
