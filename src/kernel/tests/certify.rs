use super::*;
use crate::kernel::fact::inequality;
use crate::model::{Claim, Game, Statement};

const PROCS: &str = "proc f(k: int) -> bool { return true; }";

fn only_claim(text: &str) -> (Arc<Solver>, Claim) {
    let mut model = model(text);
    (solver(&model), model.claims.pop().unwrap())
}

#[test]
fn games() {
    let (solver, claim) = only_claim(
        "param q: nat; game C { oracle o() limit 1 { } } game D { oracle o() limit 1 { } } assume hard: Adv(C, D);
         reduction R uses C { } game G { } game H { } hop h: G ~ H by reduction(hard(R));",
    );
    let Statement::Reduction(hop) = &claim.statement else { panic!() };
    let fact = |a, b| Fact::granted(&solver, yes(), inequality(a, b));
    let ([g, h], [a, b]) = (hop.games, hop.challengers.map(|challenger| hop.reduction.with(challenger)));
    let counts = Game::of(hop.challengers[0]).unwrap().oracles;
    let counted = Ends::granted(&solver, counting_game(hop.reduction, &counts).unwrap());
    let full = Support {
        facts: vec![
            fact(Term::adv(g, h), Term::adv(a, b)),
            fact(Term::adv(g, a), int(0)),
            fact(Term::adv(h, b), int(0)),
        ],
        ends: [g, h, a, b].map(|game| Ends::granted(&solver, game)).to_vec(),
        keeps: vec![Keeps::new(hop.reduction, &counts, &counted).unwrap()],
        contracts: Vec::new(),
    };
    let with = |change: &dyn Fn(&mut Support)| {
        let mut support = full.clone();
        change(&mut support);
        Proved::certify(&solver, &claim, &support)
    };
    with(&|_| {}).unwrap();
    refused(with(&|s| s.facts[0] = fact(Term::adv(g, h), int(1))), "not the claimed bound");
    refused(with(&|s| s.facts[0] = fact(Term::adv(g, g), Term::adv(a, b))), "not the claimed bound");
    refused(with(&|s| s.facts[2] = fact(Term::adv(h, a), int(0))), "to be the reduction's");
    refused(with(&|s| s.facts[1] = Fact::granted(&solver, Term::bool(false), s.facts[1].claim())), "in its range");
    refused(with(&|s| s.keeps.clear()), "challenger's limits");
    for at in 0..4 {
        refused(with(&|s| drop(s.ends.remove(at))), "not shown to end");
    }
    let positive = int(0).below(solver.theory().params[0]);
    refused(Proved::certify(&solver, &Claim { conditions: vec![positive], ..claim.clone() }, &full), "well defined");
    let cited = Claim { statement: Statement::Theorem(Term::adv(g, h), None), ..claim.clone() };
    refused(Proved::certify(&solver, &cited, &Support { keeps: Vec::new(), ..full.clone() }), "challenger's limits");
    refused(Proved::certify(&solver, &Claim { statement: Statement::Obligation(positive), ..claim }, &full), "unmet");
}

/// Certifies a claim about procedures from contracts that are taken for granted, after `change`.
fn procedures(claim: &str, change: impl Fn(&mut Vec<Contract>)) -> Rule<Proved> {
    let (solver, claim) = only_claim(&format!("{PROCS} {claim}"));
    certified(solver, claim, change)
}

fn certified(solver: Arc<Solver>, claim: Claim, change: impl Fn(&mut Vec<Contract>)) -> Rule<Proved> {
    let ((spec, mode), pair) = (specification(&claim.statement)?, claim.statement.pair().unwrap());
    let setting = Setting::new(&solver, yes(), Sides([Some(Term::game(pair.library, &[])); 2]))?;
    let any = Expectation::sure(yes());
    let alone = |side| {
        let spec = Spec { procs: Sides::only(side, spec.procs[side]), pre: any, post: any };
        let end = Theorem::skip(&setting, mode, any).unwrap();
        let body = before(end, side, &spec.premise(&setting, None).unwrap().code[side], &[]).unwrap();
        Contract::prove(&[(spec, None)], &[body]).unwrap().remove(0)
    };
    let mut contracts = [Left, Left, Right].map(alone).to_vec();
    contracts[0].spec = Spec { pre: spec.pre.positive(), post: spec.post.positive(), ..spec };
    change(&mut contracts);
    Proved::certify(&solver, &claim, &Support { contracts, ..Support::default() })
}

#[test]
fn judgments() {
    const DISTANCE: &str = "distance d: f ~ f { metric ind(not same(res)); bound 0; }";
    for (claim, why) in [
        (DISTANCE, ""),
        ("judgment j: f ~ f { pre left.k; }", "pre-expectation is not negative"),
        ("judgment j: f ~ f { pre (0 - 1) * inf; }", "pre-expectation is not negative"),
        ("privacy p: f { adjacent true; factor 1; }", ""),
        ("privacy p: f { adjacent true; factor -1; delta 2; }", "factor is not negative"),
        ("distance d: f ~ f { metric ind(not same(res)); bound 0; dual 1; }", ""),
        ("distance d: f ~ f { metric ind(not same(res)); bound 0; dual 1/2; }", "the metric is"),
        ("distance d: f ~ f { metric ind(left.res and not right.res); bound 0; dual 1; }", "the metric is"),
        ("distance d: f ~ f { metric 1; bound 0; dual 1; }", "the metric is"),
        ("distance d: f ~ f { metric 0 - ind(not same(res)); bound 0; dual 1; }", "the metric is"),
    ] {
        outcome(procedures(claim, |_| {}), why);
    }
    let (other, alone) = ("not the claimed judgment", "safe, or to end");
    let moved = |contract: &mut Contract, given, games| {
        contract.setting = Setting::new(contract.setting.solver(), given, games).unwrap();
    };
    refused(procedures(DISTANCE, |c| c[0].spec.post.value = int(0)), other);
    refused(procedures(DISTANCE, |c| c[0].open = vec![(c[0].spec, None)]), other);
    refused(procedures(DISTANCE, |c| moved(&mut c[0], yes(), Sides([None; 2]))), other);
    let vacuous = |c: &mut Vec<Contract>| {
        let games = c[0].setting.games;
        moved(&mut c[0], Term::bool(false), games);
    };
    refused(procedures(DISTANCE, vacuous), other);
    for at in [1, 2] {
        refused(procedures(DISTANCE, |c| c[at].mode = Safe), alone);
        refused(procedures("judgment j: f ~ f { }", |c| c[at].mode = Partial), alone);
        refused(procedures(DISTANCE, |c| c[at] = c[0].clone()), alone);
        refused(procedures(DISTANCE, |c| c[at].spec.pre.guard = Term::bool(false)), "safe on these arguments");
    }
}

#[test]
fn constants_are_free_of_the_state() {
    let result = Term::res("::f", Type::bool()).on(Left).ind();
    for (claim, why) in [
        ("privacy p: f { adjacent true; factor 1; }", "depends on the result"),
        ("distance d: f ~ f { metric 0; bound 0; dual 1; }", "not a bounded metric"),
    ] {
        let (solver, mut claim) = only_claim(&format!("{PROCS} {claim}"));
        if let Statement::Privacy { factor: constant, .. } | Statement::Distance { dual: Some(constant), .. } =
            &mut claim.statement
        {
            *constant = result;
        }
        refused(certified(solver, claim, |_| {}), why);
    }
}
