use super::*;
use crate::model::{Kind, Type};
use crate::project::load_text;
use num_traits::One;
use std::path::{Path, PathBuf};

fn path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

fn load(text: &str) -> Model {
    let loaded = load_text("test.hop", text);
    loaded.model.unwrap_or_else(|| panic!("{:?}", loaded.diagnostics))
}

fn file(relative: &str) -> Model {
    load(&std::fs::read_to_string(path(relative)).unwrap())
}

/// `instance` is written as in `exact.tsv`.
fn attack_at(model: &Model, name: &str, instance: &str) -> Result<Attack, Refusal> {
    let settings = instance.split_whitespace().filter_map(|setting| setting.split_once('='));
    let (calls, at): (Vec<_>, Vec<_>) = settings.partition(|(name, _)| *name == "calls");
    let at: Vec<(String, String)> = at.into_iter().map(|(name, value)| (name.into(), value.into())).collect();
    let claim = model.claims.iter().find(|claim| claim.name == name).unwrap();
    attack(model, claim, &at, calls.first().map(|(_, calls)| calls.parse().unwrap()))
}

fn value(model: &Model, name: &str, instance: &str) -> String {
    attack_at(model, name, instance).unwrap().value.unwrap().to_string()
}

#[test]
fn refutes_just_the_false_claims() {
    let mut refuted = 0;
    for folder in ["src/exact/tests/claims", "tests/cases/core", "tests/cases/crypto", "tests/cases/logic"] {
        let files = std::fs::read_dir(path(folder)).unwrap().map(|entry| entry.unwrap().path());
        for file in files.filter(|file| file.extension().is_some_and(|extension| extension == "hop")) {
            let model = load(&std::fs::read_to_string(&file).unwrap());
            for claim in &model.claims {
                let wrong = claim.name.starts_with("wrong_");
                let found = search_within(&model, claim, None, if wrong { SEARCH } else { SEARCH / 100 });
                assert_eq!(found.is_some(), wrong, "{} in {}: {found:?}", claim.name, file.display());
                refuted += usize::from(wrong);
            }
        }
    }
    assert!(refuted > 80, "{refuted}");
}

#[test]
fn switching_is_exact_at_a_real_size() {
    let size = number("2^128").unwrap();
    let distinct: Rational = (1..8).map(|i| Rational::one() - Rational::from_integer(i.into()) / &size).product();
    let expected = (Rational::one() - distinct).to_string();
    assert_eq!(value(&file("tests/cases/core/switching_limit.hop"), "switching", "Q=8 X=2^128 Y=2^128"), expected);
    assert_eq!(value(&file("tests/cases/core/switching_paper.hop"), "switching", "Q=8 B=2^128 calls=8"), expected);
}

#[test]
fn a_hidden_key_may_be_the_new_element_that_is_guessed() {
    let model = file("tests/cases/crypto/key_guessing.hop");
    assert_eq!(value(&model, "guess", "Q=7 K=1000000"), "7/1000000");
    assert_eq!(value(&model, "guess", "Q=7 K=5"), "1");
}

#[test]
fn finite_loops_are_solved_and_others_give_an_interval() {
    let model = file("src/exact/tests/claims/programs.hop");
    assert_eq!(value(&model, "ruin", "N=50"), "0");
    assert_eq!(value(&model, "half", ""), "1/2");
    let Interval { low, high } = attack_at(&model, "two_thirds", "").unwrap().value.unwrap();
    let truth = number("2/3").unwrap();
    assert!(low < truth && truth < high && high - low < number("2^-40").unwrap());
}

#[test]
fn a_capped_adversary_is_labelled() {
    let capped = attack_at(&file("tests/cases/core/control_flow.hop"), "wrong_third_call", "V=2 calls=2").unwrap();
    assert_eq!(capped.value.unwrap().to_string(), "0");
    assert_eq!(capped.restrictions, ["the adversary makes at most 2 calls to oracles without a limit"]);
    let limited = attack_at(&file("tests/cases/core/guess_chain.hop"), "count", "Q=2 T=4").unwrap();
    assert_eq!(limited.restrictions, [""; 0]);
}

#[test]
fn the_strategy_is_a_tree_of_calls_and_answers() {
    let found = attack_at(&file("tests/cases/core/switching_limit.hop"), "wrong_free", "Q=2 X=9 Y=9").unwrap();
    let lines = [
        "at the start: call eval(X#0)",
        "  on Y#0: call eval(X#1)",
        "    on Y#0: return true",
        "    on Y#1: return false",
    ];
    assert_eq!(found.strategy, lines);
    assert_eq!(found.violation.unwrap(), "`Adv(Prf, Prp)` reaches 1/9, above the bound 0");
}

#[test]
fn a_refutation_shows_its_interpretation() {
    let model = file("src/exact/tests/claims/hypotheses.hop");
    let found = attack_at(&model, "wrong_onto", "K=1 M=1 C=2").unwrap();
    assert_eq!(found.interpretation[0], "dec(K#0, C#0) = M#0, dec(K#0, C#1) = M#0");
}

#[test]
fn bad_instances_are_refused_with_the_reason() {
    let (switching, pad) = (file("tests/cases/core/switching_limit.hop"), file("tests/cases/core/one_time_pad.hop"));
    let hypotheses = file("src/exact/tests/claims/hypotheses.hop");
    let cases = [
        (&switching, "switch", "Q=3 X=3", "needs --at Y="),
        (&switching, "switch", "Q=3 X=3 Y=2", "breaks the hypothesis `Q <= |Y|`"),
        (&switching, "switch", "Q=1/2 X=3 Y=2", "`Q` must be a whole number"),
        (&switching, "switch", "Q=1 X=0 Y=2", "`|X|` must be a whole number, 1 or more"),
        (&switching, "switch", "Q=1 X=1 Y=2 Z=1", "`Z` is not a parameter"),
        (&switching, "switch", "Q=1 Q=2 X=1 Y=2", "given twice"),
        (&switching, "switch", "Q=many X=1 Y=2", "not a number"),
        (&pad, "pad", "n=128", "too large"),
        (&pad, "pad", "n=2^40", "too large"),
        (&hypotheses, "prime", "G=561", "must be a prime"),
        (&hypotheses, "round_trip", "K=1 M=3 C=2", "no interpretation"),
        (&hypotheses, "unchecked", "", "no interpretation"),
    ];
    for (model, name, instance, reason) in cases {
        let refusal = attack_at(model, name, instance).unwrap_err().to_string();
        assert!(refusal.contains(reason), "{instance}: {refusal}");
    }
}

#[test]
fn a_found_bound_is_attacked_where_the_claim_states_none() {
    let model = file("tests/cases/crypto/theorem_reuse.hop");
    let claim = model.claims.iter().find(|claim| claim.name == "switch").unwrap();
    assert!(search(&model, claim, Some(Term::number(number("1/2").unwrap()))).is_some());
}

#[test]
fn long_sums_of_polynomials_have_closed_forms() {
    let (q, i) = (Term::var("Q", Kind::Param, Type::nat()), Term::var("i", Kind::Logical, Type::nat()));
    let cubes = Term::sum(i, Term::int(0).range(q), i.pow(Term::int(3)) / Term::int(2));
    let at = |text| evaluate(cubes, &[(q, number(text).unwrap())].into_iter().collect());
    assert_eq!(at("2^64"), number("2^253 - 2^190 + 2^125"));
    assert_eq!(at("4"), number("18"));
    assert!(evaluate(cubes, &Map::default()).is_err());
}
