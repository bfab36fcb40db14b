use super::facts::granted;
use super::*;
use crate::model::{Game, Variant};

const HEAD: &str = "game C(i: nat) { var won: bool = false; oracle o(k: bool) -> bool limit i { return k; } }
    assume hard: Adv(C(2), Twin); assume search: Pr(Twin, won);
    game Twin { var won: bool = true; oracle o(k: bool) -> bool limit 2 { return k; } }
    game Foreign { oracle u() { } }
    reduction Twice uses Twin { main -> bool { a = challenger.o(true); return challenger.o(a); } }
    reduction Number uses Twin { main -> int { return 0; } }
    reduction Pass uses Twin { var won: bool = true; oracle o(k: bool) -> bool limit 2 { return k; } }
    reduction Echo uses Twin { main -> bool { go = true; while go { k <$ bool; a = challenger.o(k); go = a == k; } return true; } }";

fn game(t: &Bench, text: &str) -> Term {
    t.quantity(&format!("Pr({text}, true)")).args()[0]
}

fn reduction(t: &Bench, text: &str) -> Term {
    let mut layers = game(t, &format!("{text} with Twin")).layers();
    layers.pop();
    layers.into_iter().reduce(Term::with).unwrap()
}

/// That the reduction makes at most `limit` calls.
fn keeps(t: &Bench, text: &str, limit: u8) -> Rule<Keeps> {
    let (reduction, counts) = (reduction(t, text), Game::of(game(t, &format!("C({limit})"))).unwrap().oracles);
    let ends = t.ends_of(yes(), counting_game(reduction, &counts)?)?;
    Keeps::new(reduction, &counts, &ends)
}

#[test]
fn a_reduction_reaches_only_the_oracles() {
    let t = Bench::new(HEAD, "");
    let [twice, challenger] = [reduction(&t, "Twice"), game(&t, "Twin")].map(|game| Game::of(game).unwrap());
    let (won, main) = (challenger.vars[0].sealed(), &twice.procs["main"]);
    let composes = |action: Action| {
        let mut edited = twice.clone();
        Arc::make_mut(edited.procs.get_mut("main").unwrap()).body.insert(0, Stmt::new(action, main.span));
        edited.with(&challenger).is_some()
    };
    assert!(composes(Action::Call(main.res, "challenger.o", vec![yes()])));
    assert!(!composes(Action::Call(Term::res("main", Type::unit()), "challenger.init", Vec::new())));
    assert!(!composes(Action::Assign(vec![(won, yes())])) && !composes(Action::Assign(vec![(main.res, won)])));
    let oracles = [("challenger.o", challenger.oracles["o"].clone())].into();
    assert!(Game { oracles, ..twice.clone() }.with(&challenger).is_none());
}

#[test]
fn limits() {
    let t = Bench::new(HEAD, "");
    let (twice, kept) = (reduction(&t, "Twice"), keeps(&t, "Twice", 2).unwrap());
    refused(keeps(&t, "Twice", 1), "keeps to the limit");
    for (reduction, challenger, why) in [
        (twice, "C(3)", ""),
        (twice, "C(1)", "keeps to the limit"),
        (twice, "Foreign", "does not use these oracles"),
        (reduction(&t, "Echo"), "C(3)", "does not use these oracles"),
    ] {
        outcome(kept.check(&t.solver, yes(), reduction, game(&t, challenger)), why);
    }
    let unrelated = Keeps::new(twice, kept.counts(), &t.ends_of(yes(), game(&t, "Twice with Twin")).unwrap()).unwrap();
    refused(unrelated.check(&t.solver, yes(), twice, game(&t, "Twin")), "not shown to end");
}

#[test]
fn an_answer_may_depend_on_the_question() {
    let t = Bench::new(HEAD, "");
    let mut oracles = Game::of(game(&t, "Twin")).unwrap().oracles;
    oracles.values_mut().for_each(|oracle| oracle.limit = None);
    let t = t.under(yes(), [Some(counting_game(reduction(&t, "Echo"), &oracles).unwrap()), None]);
    let head = find(&t.body(Left, "main"), |action| matches!(action, Action::While(_)));
    let variant = Variant { measure: int(0), random: Some((int(0), int(1) / int(2))) };
    let rule = LoopRule {
        loops: Sides::only(Left, Some(head)),
        invariant: t.f("true"),
        capped: false,
        variant: Some((variant, z())),
    };
    let (round, _) = rule.judgments(&t.setting, Total).unwrap();
    let inlined = Equal::inline(&t.setting, Left, &round.code[Left], &|_| true).unwrap();
    refused(t.prove(Total, &Goal { code: Sides::only(Left, inlined.to().clone()), ..round }, &[]), "abstract result");
}

#[test]
fn compose() {
    let t = Bench::new(HEAD, "");
    let compose = |text, fact: &Fact| fact.compose(&t.solver, fact.given(), reduction(&t, text), &keeps(&t, text, 2)?);
    let bounded = |bound| granted(&t, yes(), "hard", bound);
    for (text, sealed) in [("Twice", "challenger.won"), ("Twice with Pass", "challenger.challenger.won")] {
        let (quantity, bound) = compose(text, &bounded("search")).unwrap().sides().unwrap();
        assert_eq!(quantity, t.quantity(&format!("hard({text})")));
        assert_eq!(bound, t.quantity(&format!("Pr({text} with Twin, {sealed})")));
        assert_eq!(reductions_in(t.solver.theory(), yes(), bound), [(yes(), reduction(&t, text), game(&t, "Twin"))]);
    }
    compose("Number", &bounded("1/2")).unwrap();
    refused(compose("Number", &bounded("search")), "not Boolean");
    refused(compose("Twice", &bounded("Pr(C(1), won)")), "keeps to the limit");
    refused(compose("Twice", &bounded("sum(i in 2..3, Pr(C(i), won))")), "a sum's index");
    let counted = Term::pr(game(&t, "Twin"), Term::calls("o").equals(int(0)));
    let fact = |given, bound| Fact::granted(&t.solver, given, t.quantity("hard").at_most(bound));
    refused(compose("Twice", &fact(yes(), counted)), "counts the adversary's calls");
    let circular = t.quantity("hard").at_most(int(0));
    refused(compose("Twice", &fact(circular, int(0))), "depends on the adversary");
    assert!(!Term::pr(game(&t, "Twin"), circular).is_typed());
}
