//! Turns what the search found, or where it stopped, into what reports show.

use super::theorem::Route;
use super::{Evidence, Failure, Link, Queries};
use crate::kernel::Derivation;
use crate::model::{Claim, Game, Op, Term};
use crate::solver::{Simplifier, Unmet};
use crate::tactics::{Found, Stuck};

/// How many failed conditions one claim shows, and how many lines of a derivation.
const FAILURES: usize = 3;
const LINES: usize = 5000;

/// A chain of rules with one premise each stays at one depth.
fn outline(derivation: &Derivation, depth: usize, lines: &mut Vec<String>) {
    let mut next = Some(derivation);
    while let Some(step) = next.filter(|_| lines.len() < LINES) {
        let subject: Vec<String> = step.subject.iter().map(Term::to_string).collect();
        lines.push(format!("{}{} {}", "  ".repeat(depth), step.rule, subject.join(", ")).trim_end().to_owned());
        next = if let [only] = &step.premises[..] { Some(only) } else { None };
        for premise in step.premises.iter().filter(|_| next.is_none()) {
            outline(premise, depth + 1, lines);
        }
    }
}

pub fn evidence(claim: &Claim, found: Found, route: Option<Route>, with_derivation: bool) -> Evidence {
    let fact = found.proved.fact();
    let bound = claim.statement.inequality().and(fact.sides()).map(|(_, bound)| bound);
    let mut queries = Vec::new();
    for (reduction, challenger, keeps) in &found.queries {
        let limits = Game::of(*challenger).unwrap_or_default().oracles;
        let count = |(oracle, count): (&&'static str, &crate::model::Oracle)| Queries {
            reduction: *reduction,
            oracle,
            count: count.limit,
            limit: limits.get(oracle).and_then(|o| o.limit),
        };
        queries.extend(keeps.counts().iter().map(count));
    }
    let mut derivation = Vec::new();
    if with_derivation {
        outline(fact.derivation(), 0, &mut derivation);
    }
    let derived = route.as_ref().and_then(|route| route.total);
    let path = route.into_iter().flat_map(|route| route.steps).map(|step| Link {
        claims: step.claims,
        from: step.from,
        to: step.to,
        cost: step.cost,
    });
    Evidence { bound, derived, path: path.collect(), queries, hints: found.hints, derivation }
}

/// The failed condition as it arose, or simplified if that is much shorter.
fn shortest(unmet: &Unmet) -> Term {
    let simple = Simplifier::default().simplify(unmet.condition);
    let gain = 3 * simple.to_string().len() < 2 * unmet.condition.to_string().len();
    if gain && !matches!(simple.op(), Op::Bool(_)) { simple } else { unmet.condition }
}

pub fn failures(claim: &Claim, stuck: &Stuck) -> Vec<Failure> {
    let mut games: Vec<Game> = claim.statement.pair().map(|pair| pair.library.get().clone()).into_iter().collect();
    if let Some((quantity, bound)) = claim.statement.inequality() {
        let terms = (quantity + bound.unwrap_or(quantity)).find(Term::is_quantity);
        games.extend(
            terms
                .iter()
                .flat_map(|quantity| quantity.args())
                .filter(|arg| matches!(arg.op(), Op::Game(_) | Op::With))
                .filter_map(|game| Game::of(*game))
                .take(2),
        );
    }
    let mut procs: Vec<_> = games.iter().filter_map(|game| Some(game.procs.get(stuck.place?)?.span)).collect();
    procs.dedup();
    let place = stuck.place.map(|place| place.trim_start_matches(':'));
    let lead = stuck.context.as_ref().map_or(String::new(), |context| format!("to show that {context}: "));
    let failure = |unmet: &Unmet| {
        let what = unmet.labels.last().map_or("this condition holds", |label| &label.get().text);
        let own = unmet.labels.iter().rev().find_map(|label| label.span).filter(|span| *span != claim.span);
        let condition = Some(shortest(unmet)).filter(|condition| !condition.is_false());
        Failure {
            message: format!("{lead}cannot show that {what}"),
            place,
            condition,
            spans: own.into_iter().chain(procs.clone()).collect(),
        }
    };
    let mut failures: Vec<Failure> = stuck.unmet.iter().map(failure).collect();
    failures.dedup_by(|a, b| a.message == b.message);
    failures.truncate(FAILURES);
    if failures.is_empty() {
        failures.push(Failure { message: format!("{lead}{}", stuck.reason), place, condition: None, spans: procs });
    }
    failures
}
