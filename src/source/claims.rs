//! Claims, in the model's order.

use super::{Writer, block, comment};
use crate::model::{Claim, Statement, Term};
use petgraph::algo::has_path_connecting;
use petgraph::graphmap::DiGraphMap;

const STATISTICAL: &str = "The assumption is statistical: `by upto` may bound this hop without it.";

/// The claims, with each hop that would close a cycle turned round. Source refuses cycles, and `~` is symmetric.
pub fn acyclic(claims: &[Claim]) -> Vec<Claim> {
    let mut hops: DiGraphMap<Term, ()> = DiGraphMap::new();
    let mut claims = claims.to_vec();
    for claim in &mut claims {
        let Some([g, h]) = claim.statement.games() else { continue };
        let closes = hops.contains_node(g) && hops.contains_node(h) && has_path_connecting(&hops, h, g, None);
        match &mut claim.statement {
            Statement::Bridging(games) if closes => games.reverse(),
            Statement::Reduction(hop) if closes => hop.games.reverse(),
            _ => _ = hops.add_edge(g, h, ()),
        }
    }
    claims
}

impl Writer<'_> {
    pub(super) fn claims(&self) -> Vec<String> {
        acyclic(&self.model.claims).iter().map(|claim| self.claim(claim)).collect()
    }

    fn claim(&self, claim: &Claim) -> String {
        let (mut printer, statement) = (self.printer(), &claim.statement);
        let (name, binders) = (self.spellings.label(claim.name), printer.binders(claim));
        let head =
            format!("{} {name}{binders}: {}", statement.keyword(), printer.statement(&self.model.theory, statement));
        let mut lines = printer.clauses(&statement.clauses());
        lines.extend(self.claim_hints(claim));
        let text = if lines.is_empty() { format!("{head};") } else { block(&head, &lines) };
        match statement {
            // Only an import makes one.
            Statement::Obligation(_) => comment(&text).trim_end().to_owned(),
            Statement::Reduction(hop) if hop.statistical => comment(STATISTICAL) + &text,
            _ => text,
        }
    }
}
