//! Every model that a front end gives must pass the kernel's checks of well-formedness.

use crate::model::{Game, Model, Op, Statement, Term};

pub fn check(model: &Model) {
    let theory = &model.theory;
    theory.check().unwrap();
    let mut terms: Vec<Term> = Vec::new();
    for claim in &model.claims {
        let hints = &claim.hints;
        terms.extend(claim.statement.inequality().iter().flat_map(|(quantity, bound)| bound.iter().chain([quantity])));
        terms.extend(hints.invariants.iter().map(|(b, _)| *b).chain(hints.potential).chain(hints.bad));
        terms.extend(claim.conditions.iter().chain(hints.couples.iter().map(|(_, value)| value)));
        terms.extend(claim.statement.pair().map(|pair| pair.requires));
        claim.statement.pair().iter().for_each(|pair| pair.library.check(theory, &[]).unwrap());
        match claim.statement {
            Statement::Judgment { pre, ensures, post, .. } => terms.extend([pre, ensures, post]),
            Statement::Obligation(statement) => terms.push(statement),
            _ => {}
        }
    }
    for term in terms {
        let culprit = term.find(|part| !part.is_typed()).pop();
        assert!(culprit.is_none(), "{culprit:?} is ill typed in {term}");
        let games = term.find(Term::is_quantity).into_iter().flat_map(Term::args);
        for game in games.filter(|arg| matches!(arg.op(), Op::Game(_) | Op::With)) {
            assert_eq!(Game::of(*game).unwrap().check(theory, game.free()), Ok(()), "{game}");
        }
    }
}
