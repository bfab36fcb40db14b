//! The solver on random terms, under the audit. `HOPCHECK_SOLVER_CASES=from..to` chooses other seeds, for a long run.

use super::super::Simplifier;
use super::super::encode::{Products, Script};
use super::super::ground::Query;
use super::terms::Terms;
use super::{solver, with_stack};
use crate::audit::{self, Findings, Instance};
use crate::model::{Term, Type};

/// Audits `case` for each seed, and fails on any false or ill-typed step.
fn for_seeds(quick: u64, case: impl Fn(u64) + Sync) -> Findings {
    let seeds = std::env::var("HOPCHECK_SOLVER_CASES").map_or(0..quick, |text| {
        let (from, to) = text.split_once("..").expect("from..to");
        from.parse().unwrap()..to.parse().unwrap()
    });
    let mut all = Findings::default();
    with_stack(|| {
        for seed in seeds {
            let ((), mut findings) = audit::observe(|| case(seed));
            findings.faults.iter_mut().for_each(|fault| *fault = format!("seed {seed}: {fault}"));
            all.add(findings);
        }
    });
    all.faults.sort_by_key(String::len);
    assert!(
        all.faults.is_empty(),
        "{} faults:\n{}",
        all.faults.len(),
        all.faults[..all.faults.len().min(8)].join("\n")
    );
    println!("{} steps were evaluated, and {} were not", all.evaluated, all.skipped);
    all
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

/// Simplifies a term under hypotheses, and for every third seed gathers the facts about it.
fn simplify_and_ground(seed: u64) {
    let mut terms = Terms::new(seed);
    let hypotheses = truths(&mut terms, &Instance::new(seed), seed as usize % 4, 2);
    let ty = terms.ty();
    let term = terms.term(if seed.is_multiple_of(4) { ty } else { Type::bool() }, 4);
    assert!(term.is_typed(), "the generator wrote `{term}`");
    let (mut simplifier, left) = Simplifier::assuming(&hypotheses);
    let simple = simplifier.simplify(term);
    audit::rewrite("a whole simplification", Term::all(hypotheses), term, simple);
    if seed.is_multiple_of(3) && simple.ty() == Type::bool() {
        Query::new(left.into_iter().chain([simple]));
    }
}

#[test]
fn every_rewrite_and_fact_is_reached_and_true() {
    let findings = for_seeds(4000, simplify_and_ground);
    assert!(findings.evaluated > 2 * findings.skipped);
    let missed = audit::unreached("src/solver", ".by(\"", &findings);
    assert!(missed.is_empty(), "no random term reaches {missed:#?}");
}

/// An `int` for a `nat` is cast, so the result is well typed, and means the term at the value that is not negative.
#[test]
fn substitution_keeps_types() {
    let mut changed = 0;
    for seed in 0..1500 {
        let mut terms = Terms::new(seed);
        let (term, value) = (terms.term(Type::bool(), 3), terms.term(Type::int(), 1));
        for var in term.free().iter().filter(|var| var.ty() == Type::nat() && var.is_state()) {
            let instance = term.replace(*var, value);
            assert!(instance.is_typed(), "seed {seed}: `{value}` for `{var}` in `{term}`");
            changed += usize::from(value.ty() == Type::int());
        }
    }
    assert!(changed > 100);
}

/// Z3 4 remembers a datatype after `pop`, so no name may have two definitions, even in different queries.
#[test]
fn a_datatype_has_one_definition_in_all_queries() {
    let mut definitions = std::collections::BTreeMap::new();
    for seed in 0..300 {
        let formula = Terms::new(seed).term(Type::bool(), 3);
        let script = Script::new(&[formula], Products::Exact).text;
        for line in script.lines().filter_map(|line| line.strip_prefix("(declare-datatype ")) {
            let (name, definition) = line.split_once(' ').unwrap();
            assert_eq!(definitions.entry(name.to_owned()).or_insert(definition.to_owned()), definition, "seed {seed}");
        }
    }
    assert!(definitions.len() > 10);
}

/// Many formulas that hold at one instance leave a wrong fact or encoding little room to hide.
#[test]
fn what_holds_at_an_instance_is_never_contradictory() {
    let solver = solver();
    for_seeds(40, |seed| {
        let mut truths = truths(&mut Terms::new(seed), &Instance::new(seed), 7, 3);
        let last = truths.pop().unwrap_or(Term::bool(true));
        let claim = Term::all(truths).implies(!last);
        assert!(!solver.valid(claim), "seed {seed}: `{claim}` is false");
    });
    assert_eq!(solver.timed_out(), None);
}

#[test]
fn formulas_that_no_instance_falsifies_are_mostly_valid() {
    let (solver, counts) = (solver(), std::sync::Mutex::new([0, 0]));
    for_seeds(80, |seed| {
        let mut terms = Terms::new(seed);
        let mut formulas = std::iter::repeat_with(|| terms.term(Type::bool(), 2).implies(terms.term(Type::bool(), 3)));
        let holds = |claim: Term, at: u64| Instance::new(seed << 8 | at).holds(claim) == Some(true);
        let claim = formulas.find(|claim| !claim.is_true() && (0..30).all(|at| holds(*claim, at))).unwrap();
        counts.lock().unwrap()[usize::from(solver.valid(claim))] += 1;
    });
    let [open, valid] = counts.into_inner().unwrap();
    assert!(valid >= open, "{valid} are valid, and {open} are not");
    assert_eq!(solver.timed_out(), None);
}
