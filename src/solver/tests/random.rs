//! Properties of random terms. `HOPCHECK_SOLVER_CASES=from..to` chooses other seeds, for a long run.

use super::super::{Simplifier, encode, facts};
use super::meaning::Instance;
use super::terms::Terms;
use super::{solver, with_stack};
use crate::model::{Op, Term, Type};

/// Runs `case`, which says whether it had anything to check, for each seed; that share must reach `percent`.
fn for_seeds(quick: u64, percent: usize, case: impl Fn(u64) -> bool + Sync) {
    let seeds = std::env::var("HOPCHECK_SOLVER_CASES").map_or(0..quick, |text| {
        let (from, to) = text.split_once("..").expect("from..to");
        from.parse().unwrap()..to.parse().unwrap()
    });
    let run = |seed| std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| case(seed))).map_err(|_| seed);
    let results: Vec<Result<bool, u64>> = with_stack(|| seeds.map(run).collect());
    let failed: Vec<u64> = results.iter().filter_map(|result| result.err()).collect();
    assert!(failed.is_empty(), "these seeds fail: {failed:?}");
    let counted = results.iter().filter(|result| **result == Ok(true)).count();
    println!("{counted} of {} cases count", results.len());
    assert!(100 * counted >= percent * results.len());
}

fn instances(seed: u64, count: u64) -> impl Iterator<Item = Instance> {
    (0..count).map(move |i| Instance::new(seed << 8 | i))
}

/// Random formulas, each negated if need be so that it holds at `instance`.
fn truths(terms: &mut Terms, instance: &Instance, count: usize, depth: u32) -> Vec<Term> {
    let truth = |_| {
        let ty = terms.ty();
        let formula = match terms.rng.u8(..3) {
            0 => terms.term(ty, 0).equals(terms.term(ty, depth - 1)),
            _ => terms.term(Type::bool(), depth),
        };
        Some(if instance.holds(formula)? { formula } else { !formula })
    };
    (0..count).filter_map(truth).collect()
}

#[test]
fn simplification_keeps_values() {
    for_seeds(1000, 60, |seed| {
        let (mut terms, first) = (Terms::new(seed), Instance::new(seed << 8));
        let hypotheses = truths(&mut terms, &first, seed as usize % 4, 2);
        let ty = terms.ty();
        let term = terms.term(if seed % 3 == 0 { ty } else { Type::bool() }, 4);
        let (mut simplifier, left) = Simplifier::assuming(&hypotheses);
        let (simple, given, left) = (simplifier.simplify(term), Term::all(hypotheses), Term::all(left));
        let mut compared = false;
        for instance in instances(seed, 6).filter(|instance| instance.holds(given) == Some(true)) {
            assert_ne!(instance.holds(left), Some(false), "`{given}` leaves `{left}`");
            if let Some((before, after)) = instance.value(term).zip(instance.value(simple)) {
                assert_eq!(before, after, "if `{given}`, `{term}` becomes `{simple}`");
                compared = true;
            }
        }
        compared && simple != term
    });
}

#[test]
fn facts_are_true() {
    for_seeds(400, 60, |seed| {
        let mut terms = Terms::new(seed);
        let mut simplifier = Simplifier::default();
        let mut shown: Vec<Term> = (0..3).map(|_| simplifier.simplify(terms.term(Type::bool(), 3))).collect();
        let mut next = 0;
        while let Some(term) = shown.get(next).copied() {
            for part in encode::parts(term) {
                shown.extend((!shown.contains(&part)).then_some(part));
            }
            next += 1;
        }
        let mut all = facts::among(&shown, true);
        for term in shown {
            all.extend(facts::about(term).into_iter().chain(facts::structural(term)));
            if let (Op::Eq, [a, b]) = term.view() {
                all.extend(facts::extensionality(*a, *b).map(|meaning| meaning.equals(term)));
            }
        }
        let verdicts =
            instances(seed, 3).flat_map(|at| all.iter().filter_map(move |fact| Some((fact, at.holds(*fact)?))));
        verdicts.inspect(|(fact, holds)| assert!(holds, "`{fact}` is false")).count() > 0
    });
}

/// Many formulas that hold at one instance leave a wrong fact or encoding little room to hide.
#[test]
fn what_holds_at_an_instance_is_never_contradictory() {
    let solver = solver();
    for_seeds(30, 90, |seed| {
        let mut truths = truths(&mut Terms::new(seed), &Instance::new(seed), 7, 3);
        let Some(last) = truths.pop() else { return false };
        let claim = Term::all(truths).implies(!last);
        assert!(!solver.valid(claim), "`{claim}` is false");
        solver.timed_out().is_none()
    });
    assert_eq!(solver.timed_out(), None);
}

#[test]
fn formulas_that_no_instance_falsifies_are_mostly_valid() {
    let solver = solver();
    for_seeds(80, 50, |seed| {
        let mut terms = Terms::new(seed);
        let mut formulas = std::iter::repeat_with(|| terms.term(Type::bool(), 2).implies(terms.term(Type::bool(), 3)));
        let plausible = |claim: &Term| !claim.is_true() && instances(seed, 30).all(|at| at.holds(*claim) == Some(true));
        let claim = formulas.find(plausible).unwrap();
        let valid = solver.valid(claim);
        assert!(!valid || instances(seed, 90).skip(30).all(|at| at.holds(claim) != Some(false)), "`{claim}` is false");
        valid
    });
    assert_eq!(solver.timed_out(), None);
}
