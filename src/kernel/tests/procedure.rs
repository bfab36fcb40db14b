use super::*;
use crate::model::Name;

/// `f` and `g` take `k` and return an `int`; `p` calls `f`.
fn bench(f: &str, g: &str) -> Bench {
    let procs = format!("proc f(k: int) -> int {{ {f} }} proc g(k: int) -> int {{ {g} }}");
    Bench::new("", &format!("{procs} proc p() {{ x = f(y); }}"))
}

fn arg(t: &Bench, side: Side, name: Name) -> Term {
    t.setting.program(side).proc(name).unwrap().params[0]
}

fn res(side: Side, name: Name) -> Term {
    Term::res(name, Type::int()).on(side)
}

fn spec(side: Side, name: Name, pre: Term, post: Term) -> Spec {
    Spec { procs: Sides::only(side, Some(name)), pre: Expectation::sure(pre), post: Expectation::sure(post) }
}

/// Proves `specs`, with `assumed` for the calls in their bodies.
fn induct(t: &Bench, mode: Mode, assumed: &[(Spec, Option<Descent>)], count: usize) -> Rule<Vec<Contract>> {
    let assume = |(spec, descent): &(Spec, _)| Contract::assume(&t.setting, mode, *spec, *descent);
    let hypotheses = assumed.iter().map(assume).collect::<Rule<Vec<_>>>()?;
    let body = |(spec, descent): &(Spec, _)| t.prove(mode, &spec.premise(&t.setting, *descent)?, &hypotheses);
    Contract::prove(&assumed[..count], &assumed[..count].iter().map(body).collect::<Rule<Vec<_>>>()?)
}

fn plain(t: &Bench, spec: Spec) -> Rule<Contract> {
    Ok(Contract::prove(&[(spec, None)], &[t.prove(Partial, &spec.premise(&t.setting, None)?, &[])?])?.remove(0))
}

#[test]
fn proc_and_call() {
    let t = bench("return k + 1;", "return k;");
    let calls = Side::BOTH.map(|side| t.stmt(side));
    for side in Side::BOTH {
        let (k, result, call) = (arg(&t, side, "f"), res(side, "f"), Sides::only(side, Some(&calls[side as usize])));
        let contract = plain(&t, spec(side, "f", k.equals(z()), z().below(result))).unwrap();
        let theorem = contract.call(call).unwrap().frame(int(1), int(0), &t.skip(Partial, &sided(side, "@x > z")));
        theorem.unwrap().weaken(t.f(&sided(side, "@y == z"))).unwrap();
        refused(contract.call(Sides(calls.each_ref().map(Some))), "not the contract's calls");
        refused(contract.call(Sides::only(side, Some(&calls[side.other() as usize]))), "other side's memory");
        refused(plain(&t, spec(side, "g", yes(), yes())).unwrap().call(call), "not the contract's calls");
        let kept = t.condition(&sided(side, "@x == 0"));
        refused(plain(&t, spec(side, "f", kept, kept)).unwrap().call(call), "overwrites");
        refused(plain(&t, spec(side, "f", yes(), k.below(result))), "a local variable");
        refused(plain(&t, spec(side, "f", z().below(result), yes())), "a local variable");
        refused(Contract::prove(&[(contract.spec(), None)], &[t.skip(Partial, "true")]), "not the one");
    }
    let [pre, post] = [arg(&t, Left, "f").equals(arg(&t, Right, "f")), res(Left, "f").equals(res(Right, "f"))];
    let both = plain(&t, Spec { procs: Sides([Some("f"); 2]), ..spec(Left, "f", pre, post) }).unwrap();
    let theorem = both.call(Sides(calls.each_ref().map(Some))).unwrap();
    assert_eq!((theorem.pre().guard.conjuncts()[0], theorem.goal().post), (t.condition("same(y)"), t.f("same(x)")));
}

#[test]
fn mutual_recursion() {
    let t = bench("if k <= 0 { return 0; } return g(k - 1);", "r = f(k); return r + 1;");
    let least = |name, bound| (spec(Left, name, yes(), int(bound).at_most(res(Left, name))), None);
    let proved = induct(&t, Partial, &[least("f", 0), least("g", 1)], 2).unwrap();
    assert!(proved.iter().all(|contract| contract.open.is_empty()));
    refused(induct(&t, Partial, &[least("f", 0), least("g", 2)], 2), "unmet");
    let half = induct(&t, Partial, &[least("f", 0), least("g", 9)], 1).unwrap().remove(0);
    assert_eq!(half.open, [least("g", 9)]);
    refused(half.lend(&t.setting), "has hypotheses");

    let (v, call) = (logical("v", Type::int()), half.call(Sides::only(Left, Some(&t.stmt(Left)))).unwrap());
    let seen = Sides([t.number("left.x"), int(0)]);
    let end = Theorem::skip(&t.setting, Partial, Theorem::pointwise(v, seen)).unwrap();
    let ends =
        Sides::from_fn(|side| t.skip(Total, "true").absurd(Sides::only(side, call.goal().code[side].clone())).unwrap());
    refused(call.frame(int(1), int(2), &end).unwrap().equiv(v, seen, &ends), "inside an induction");
    refused(Contract::assume(&t.setting, Partial, spec(Left, "p", yes(), yes()), None), "only a recursive procedure");
}

fn descent(
    t: &Bench,
    name: Name,
    measure: impl Fn(Term) -> Term,
    random: Option<(&str, &str)>,
) -> (Spec, Option<Descent>) {
    let random = random.map(|(ceiling, chance)| (t.number(ceiling), t.number(chance)));
    (spec(Left, name, yes(), yes()), Some(Descent { measure: measure(arg(t, Left, name)), level: z(), random }))
}

#[test]
fn variants() {
    let (down, coin) = ("if k <= 0 { return 0; } return f(k - 1);", "c <$ bool; if c { return 0; } return f(k);");
    let [itself, nothing]: [fn(Term) -> Term; 2] = [|k| k, |_| int(0)];
    for (body, measure, random, why) in [
        (down, itself, None, ""),
        (down, nothing, None, "goes down"),
        ("return f(k - 1);", itself, None, "variant is not negative"),
        (down, |k| k / int(2), None, "not whole"),
        (down, |k| k + z(), None, "not whole"),
        (down, |k| k + logical("w", Type::int()), None, "not over the arguments"),
        (down, |_| res(Left, "f"), None, "not over the arguments"),
        (coin, nothing, Some(("0", "1/2")), ""),
        (coin, nothing, Some(("0", "2/3")), "covers"),
        ("return f(k);", nothing, Some(("0", "0")), "chance of progress is positive"),
        (down, itself, Some(("9", "1")), "unmet"),
        (down, itself, Some(("z", "1")), "at most one recursive call"),
        (
            "c <$ bool; if c { return 0; } _r = f(k); return f(k);",
            nothing,
            Some(("0", "0")),
            "at most one recursive call",
        ),
    ] {
        let t = bench(body, "return 0;");
        let hypothesis = descent(&t, "f", measure, random);
        let ends = || {
            let mut assumed = Contract::assume(&t.setting, Total, hypothesis.0, hypothesis.1)?;
            // Two calls are refused by their form, even if they cost nothing.
            if body.contains("_r") {
                assumed.spec.pre.value = int(0);
            }
            let body = t.prove(Total, &hypothesis.0.premise(&t.setting, hypothesis.1)?, &[assumed])?;
            Contract::prove(&[hypothesis], &[body])?[0]
                .call(Sides::only(Left, Some(&t.stmt(Left))))?
                .weaken(t.f("true"))
        };
        outcome(ends(), why);
    }
}

#[test]
fn mutual_variants() {
    let t = bench("if k <= 0 { return 0; } return g(k - 1);", "if k <= 0 { return 0; } return f(k - 1);");
    let [f, g] = ["f", "g"].map(|name| descent(&t, name, |k| k, None));
    induct(&t, Total, &[f, g], 2).unwrap();
    refused(induct(&t, Total, &[f, g], 1), "close all its hypotheses");
    refused(induct(&t, Total, &[(f.0, None)], 1), "needs a variant");
    refused(f.0.premise(&t.under(t.condition("z == 0"), t.games.map(Some)).setting, f.1), "not whole");
    refused(Spec { post: t.f("z == 0"), ..f.0 }.premise(&t.setting, f.1), "not whole");
    refused(Spec { post: t.f("true | 1"), ..f.0 }.premise(&t.setting, f.1), "carries no cost");
    let call = Contract::assume(&t.setting, Total, f.0, f.1).unwrap().call(Sides::only(Left, Some(&t.stmt(Left))));
    refused(call.unwrap().inst(z(), int(9)), "not a logical variable");

    let t = bench("return 0;", "return 0;");
    let specs = [descent(&t, "f", |k| k, None), descent(&t, "g", |k| k, Some(("1", "1")))];
    let bodies = specs.map(|(spec, d)| t.prove(Total, &spec.premise(&t.setting, d).unwrap(), &[]).unwrap());
    refused(Contract::prove(&specs, &bodies), "do not belong together");
}

#[test]
fn no_context_shrinks_the_cost_of_stalling() {
    let t = bench("return f(k);", "return 0;");
    let (spec, descent) = descent(&t, "f", |_| int(0), Some(("0", "1")));
    let goal = spec.premise(&t.setting, descent).unwrap();
    let call = Contract::assume(&t.setting, Total, spec, descent).unwrap();
    let call = call.call(Sides::only(Left, goal.code[Left].first())).unwrap();
    refused(call.frame(int(0), int(0), &t.skip(Total, "true")).unwrap().weaken(goal.pre), "context is not negative");
}

#[test]
fn lend() {
    let head = "proc pure(k: int) -> int { return k; }";
    let t = Bench::of(head, "proc p() { x = pure(y); }", "proc p() { }");
    let (pure, own) = (spec(Left, "::pure", yes(), yes()), spec(Right, "p", yes(), yes()));
    let elsewhere = |at: usize| t.under(yes(), [Some(t.games[at]); 2]).setting;
    plain(&t, pure).unwrap().lend(&elsewhere(0)).unwrap();
    refused(plain(&t, pure).unwrap().lend(&elsewhere(1)), "other code");
    refused(plain(&t, own).unwrap().lend(&elsewhere(1)), "other code");
    refused(
        plain(&t.under(t.condition("z == 0"), t.games.map(Some)), pure).unwrap().lend(&t.setting),
        "has hypotheses",
    );
    refused(plain(&t, pure).unwrap().lend(&Bench::new(head, "").setting), "has hypotheses");
}
