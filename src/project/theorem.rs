//! A theorem's bound from the graph, or the link that it lacks.

use crate::graph::{Bound, Graph, Hop, Step};
use crate::kernel::Fact;
use crate::model::{Claim, Op, Statement, Term};
use crate::solver::Solver;
use crate::tactics::{Lemmas, Prover, Search, Stuck, tidy};

pub struct Sum {
    /// The theorem's inequality.
    pub fact: Fact,
    /// The exact sum along the path.
    pub path: Bound,
}

/// The hops behind a proved theorem.
pub struct Route {
    pub steps: Vec<Step>,
    /// The exact sum along them. It is shown as a bound too, so it is certified as one, or else left out.
    pub total: Option<Term>,
}

impl Route {
    pub fn new(prover: &Prover, theorem: &Claim, path: Bound) -> Route {
        let total = path.fact.sides().and_then(|(quantity, _)| {
            let exact = Claim { statement: Statement::Theorem(quantity, None), ..theorem.clone() };
            let found = prover.prove(&exact, &Lemmas::default(), Some(path.fact.clone())).ok()?;
            Some(found.proved.fact().sides()?.1)
        });
        Route { steps: path.steps, total }
    }
}

pub fn sum(solver: &Solver, claim: &Claim, hops: &[Hop], claims: &[Claim]) -> Search<Sum> {
    let (quantity, wanted) = claim.statement.inequality().ok_or_else(|| Stuck::because("not a theorem"))?;
    let given = claim.index.map_or(Term::bool(true), |index| index.in_range());
    let meets = |path: Bound| {
        let bound = wanted.unwrap_or_else(|| tidy(solver, given, path.value()));
        let fact = Fact::bound(solver, given, std::slice::from_ref(&path.fact), quantity, bound).ok()?;
        Some(Sum { fact, path })
    };
    if let Some(sum) = Graph::new(solver, given, hops, quantity, wanted).bounds(quantity).into_iter().find_map(meets) {
        return Ok(sum);
    }
    // Some bounds need no hop: a probability is at most 1, and at most itself.
    if let Some(fact) = wanted.and_then(|wanted| Fact::bound(solver, given, &[], quantity, wanted).ok()) {
        return Ok(Sum { path: Bound { fact: fact.clone(), steps: Vec::new() }, fact });
    }
    let mut graph = Graph::new(solver, given, hops, quantity, None);
    let best = graph.bounds(quantity).first().map(|best| tidy(solver, given, best.value()));
    let (theory, start) = (solver.theory(), quantity.args()[0]);
    let open: Vec<Term> = best.unwrap_or(quantity).find(|term| term.is_quantity() && theory.problem_of(term).is_none());
    let mut reason = match (best, quantity.view()) {
        (Some(best), _) => {
            format!("the proved hops give `{}`, which was not shown to be within the claim", theory.show(best))
        }
        (None, (Op::Adv, [g, h])) => {
            let names = |game: Term| {
                graph.reached(game).iter().take(6).map(|game| format!("`{game}`")).collect::<Vec<_>>().join(", ")
            };
            format!(
                "no proved hop links `{g}` to `{h}`: a hop is missing from one of {} to one of {}",
                names(*g),
                names(*h)
            )
        }
        (None, _) => format!("no proved hop bounds `{quantity}`"),
    };
    for inner in open.iter().filter(|_| best.is_some()) {
        reason += &format!("; no proved hop bounds `{inner}`");
    }
    let near: Vec<Term> =
        open.iter().map(|inner| inner.args()[0]).chain([start]).flat_map(|game| graph.reached(game)).collect();
    let similar = |game: &Term| {
        near.iter().any(|other| other.layers().iter().map(|l| l.op()).eq(game.layers().iter().map(|l| l.op())))
    };
    let failed = claims.iter().filter(|other| {
        !matches!(other.statement, Statement::Theorem(..)) && hops.iter().all(|hop| hop.name != other.name)
    });
    let failed = failed
        .filter(|other| other.statement.inequality().is_some_and(|(quantity, _)| quantity.args().iter().any(similar)));
    let failed: Vec<String> = failed.take(6).map(|other| format!("`{}`", other.name)).collect();
    if !failed.is_empty() {
        reason += &format!("; not proved, and so no link: {}", failed.join(", "));
    }
    Err(Stuck::because(reason))
}
