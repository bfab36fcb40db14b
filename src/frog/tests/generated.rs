//! Generated proofs: they reach the whole grammar, and mean what the generator says.

use crate::elaborate::tests::{accepted, claim};
use crate::exact;
use crate::frog::generator::Generated;
use crate::frog::hypotheses::is_closed;
use crate::frog::parse::{Grammar, Rule};
use crate::model::{Model, Set};
use pest::Parser;

const SEEDS: u64 = 60;

/// The rules that `text` uses. A silent rule leaves no token, and counts if it matches at the edge of one.
fn rules_in(text: &str, silent: &[Rule]) -> Set<Rule> {
    let tokens: Vec<_> = Grammar::parse(Rule::file, text).unwrap().flatten().collect();
    let edges = || tokens.iter().flat_map(|token| [token.as_span().start(), token.as_span().end()]);
    let reads = |rule: &Rule| edges().any(|at| Grammar::parse(*rule, &text[at..]).is_ok());
    tokens.iter().map(|token| token.as_rule()).chain(silent.iter().copied().filter(reads)).collect()
}

#[test]
fn generated_proofs_use_every_rule_of_the_grammar() {
    let is_silent = |rule: &Rule| {
        let definitions = include_str!("../grammar.pest").lines().filter_map(|line| line.split_once('='));
        definitions.into_iter().any(|(name, body)| name.trim() == format!("{rule:?}") && body.trim().starts_with("_{"))
    };
    let mut missing = Rule::all_rules().to_vec();
    for generated in (0..SEEDS).map(Generated::new) {
        accepted(&generated.load());
        for (_, text) in &generated.files {
            let used = rules_in(text, &missing.iter().copied().filter(is_silent).collect::<Vec<_>>());
            missing.retain(|rule| !used.contains(rule));
        }
    }
    assert_eq!(missing, []);
}

/// The theorem's advantage in one call.
fn advantage(model: &Model) -> Option<String> {
    let at: Vec<_> = model.theory.params.iter().map(|param| (param.to_string(), "1".to_owned())).collect();
    let attack = exact::attack(model, claim(model, "Pair"), &at, Some(1)).unwrap_or_else(|why| panic!("{why:?}"));
    attack.value.map(|value| value.to_string())
}

#[test]
fn generated_code_gives_the_result_that_was_worked_out() {
    for seed in 0..3 * SEEDS {
        let error = i64::from(seed % 6 == 0);
        let generated = Generated::with_error(seed, error);
        let found = advantage(&accepted(&generated.load()));
        assert_eq!(found, Some(error.to_string()), "seed {seed}: {:#?}", generated.files);
    }
}

#[test]
fn generated_steps_are_not_refuted_and_their_hypotheses_are_closed() {
    for seed in 0..SEEDS {
        let model = accepted(&Generated::new(seed).load());
        for hypothesis in model.theory.requires.iter().chain(&model.theory.axioms) {
            assert!(is_closed(hypothesis.statement) && hypothesis.added_by.is_some(), "seed {seed}: {hypothesis:?}");
        }
        for claim in &model.claims {
            assert!(exact::search_within(&model, claim, None, 100_000).is_none(), "seed {seed}: {}", claim.name);
        }
    }
}
