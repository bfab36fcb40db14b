//! What a model may hold and source may not, restated so that source can say it.

use super::inventory::Inventory;
use crate::model::{Claim, Kind, Model, Op, Statement, Term, Theory, name};
use petgraph::algo::has_path_connecting;
use petgraph::graphmap::DiGraphMap;

pub fn mended(model: &Model) -> Model {
    let mut claims = Vec::new();
    for claim in &model.claims {
        claims.extend(side_conditions(claim));
        claims.push(claim.clone());
    }
    break_cycles(&mut claims);
    // Source declares every type, and so also that of the elements of a `{}` which nothing gives a type.
    Model { theory: Theory { types: Inventory::of(model).types, ..model.theory.clone() }, claims }
}

/// Turns round each hop that would close a cycle. Source refuses cycles, and `~` is symmetric.
fn break_cycles(claims: &mut [Claim]) {
    let mut hops: DiGraphMap<Term, ()> = DiGraphMap::new();
    for claim in claims {
        let Some([g, h]) = claim.statement.games() else { continue };
        let closes = hops.contains_node(g) && hops.contains_node(h) && has_path_connecting(&hops, h, g, None);
        match &mut claim.statement {
            Statement::Bridging(games) if closes => games.reverse(),
            Statement::Reduction(hop) if closes => hop.games.reverse(),
            _ => _ = hops.add_edge(g, h, ()),
        }
    }
}

/// The conditions of `claim` that its own statement does not ask for, each as a theorem that is true just if it is.
fn side_conditions(claim: &Claim) -> Vec<Claim> {
    let Some(&game) = claim.statement.inequality().and_then(|(quantity, _)| quantity.args().first()) else {
        return Vec::new();
    };
    let is_foreign = |condition: &&Term| matches!(condition.op(), Op::Label(label) if label.span != Some(claim.span));
    let theorem = |(condition, number): (&Term, usize)| {
        let rounds = condition.free().iter().copied().filter(|var| var.kind() == Some(Kind::Logical));
        let bound = Term::forall_of(rounds, *condition).ind() - Term::int(1);
        let statement = Statement::Theorem(Term::adv(game, game), Some(bound));
        Claim {
            name: name(&format!("{}_condition_{number}", claim.name)),
            statement,
            conditions: Vec::new(),
            ..claim.clone()
        }
    };
    claim.conditions.iter().filter(is_foreign).zip(1..).map(theorem).collect()
}
