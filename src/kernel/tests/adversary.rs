use super::*;

const HEAD: &str =
    "adversary A { reads y; writes n; proc run(k: int) -> bool uses o; proc rest(k: int) -> bool uses o; }
    adversary B { reads y; writes n; proc run(k: int) -> bool uses o; }";

fn members(oracle: &str) -> String {
    format!("oracle o(k: int) -> int limit 2 {{ {oracle} }} main -> bool {{ return A.run(x); }}")
}

fn bench(left: &str, right: &str) -> Bench {
    Bench::of(HEAD, &members(left), &members(right))
}

fn rule(t: &Bench, sides: &[Side], invariant: Expectation, escape: Escape) -> AdversaryRule {
    let call = |side| find(&t.body(side, "main"), |action| matches!(action, Action::Adversary(..)));
    AdversaryRule { calls: Sides::from_fn(|side| sides.contains(&side).then(|| call(side))), invariant, escape }
}

fn apply(t: &Bench, mode: Mode, rule: &AdversaryRule) -> Rule {
    let proofs = rule.premises(&t.setting)?.into_iter().map(|(_, goal)| t.prove(mode, &goal, &[]));
    rule.apply(&t.setting, mode, &proofs.collect::<Rule<Vec<_>>>()?)
}

#[test]
fn one_side() {
    let t = bench("x = x + 1; return k;", "x = x + 1; return k;");
    for side in Side::BOTH {
        let calls = Term::calls("o").on(side);
        let counted = t.number(&sided(side, "@x")).equals(calls);
        let with = |guard| rule(&t, &[side], Expectation::sure(guard), Escape::Never);
        apply(&t, Total, &with(counted.and(calls.at_most(int(2))))).unwrap();
        refused(apply(&t, Total, &with(calls.at_most(int(1)))), "unmet");
        refused(apply(&t, Total, &with(t.condition(&sided(side, "@x == 0")))), "unmet");
        refused(with(counted).apply(&t.setting, Total, &[]), "not the one");
        let program = t.setting.program(side);
        let oracle = program.proc("o").unwrap();
        for var in
            [t.number(&sided(side, "@n")), oracle.params[0], oracle.res, program.res(), Term::private("A").on(side)]
        {
            let loose = var.equals(Term::unknown(var.ty()));
            refused(with(loose).premises(&t.setting), "an invariant mentions");
            for escape in [Escape::Bad(loose, t.f("true")), Escape::Bad(yes(), Expectation::sure(loose))] {
                refused(rule(&t, &[side], t.f("true"), escape).premises(&t.setting), "an invariant mentions");
            }
        }
    }
}

#[test]
fn in_step() {
    for (right, invariant, why) in [
        ("return k + x;", "same(x)", ""),
        ("return k + x;", "true", "answers are the same"),
        ("y = 0; return k + x;", "same(x)", "can read is the same"),
        ("n = 0; return k + x;", "same(x)", "can read is the same"),
    ] {
        let t = bench("return k + x;", right);
        let proved = apply(&t, Total, &rule(&t, &Side::BOTH, t.f(invariant), Escape::Never));
        outcome(proved, why);
    }
    let t = bench("return k;", "return k;");
    let theorem = |f| apply(&t, Partial, &rule(&t, &Side::BOTH, t.f(f), Escape::Never)).unwrap();
    let same = |var: Term| var.on(Left).equals(var.on(Right));
    let needs = [same(Term::private("A")), same(Term::calls("o")), t.condition("same(x)"), t.condition("same(y)")];
    let from = |parts: &[Term]| Expectation::sure(Term::all(parts.iter().copied()).and(t.condition("same(n)")));
    theorem("true").weaken(from(&needs)).unwrap();
    for at in 0..needs.len() {
        refused(theorem("true").weaken(from(&[&needs[..at], &needs[at + 1..]].concat())), "is the same");
    }
    refused(theorem("true | -1").weaken(from(&needs)), "not negative");
}

#[test]
fn one_adversary_and_one_interface() {
    let ours = members("return k;");
    for (theirs, why) in [
        (ours.replace("A.run", "B.run"), "different adversaries"),
        (ours.replace("A.run", "A.rest"), "different adversaries"),
        (ours.replace("limit 2", "limit 3"), "oracles or limits"),
    ] {
        let t = Bench::of(HEAD, &ours, &theirs);
        refused(rule(&t, &Side::BOTH, Expectation::sure(yes()), Escape::Never).premises(&t.setting), why);
    }
    let t = bench("return k;", "return k;");
    let plain = || rule(&t, &Side::BOTH, t.f("true"), Escape::Never);
    for (var, other, why) in [
        (t.number("right.n"), t.number("right.x"), "writes variables of different types"),
        (t.number("right.y"), t.condition("right.b"), "sees values of different types"),
        (t.number("right.y"), t.number("right.n"), "one variable for the adversary"),
        (t.number("right.y"), t.number("left.y"), "other side's memory"),
        (t.setting.program(Right).res(), t.number("right.x"), "result has different types"),
        (t.setting.program(Right).res(), t.number("right.y"), "its own target"),
    ] {
        let mut changed = plain();
        changed.calls[Right] =
            plain().calls[Right].as_ref().map(|call| call.map(&mut |term| if term == var { other } else { term }));
        refused(changed.premises(&t.setting), why);
    }
}

#[test]
fn capped() {
    let t = bench("c <$ bernoulli(1/4); return ind(c);", "return 0;");
    let capped = |f| rule(&t, &Side::BOTH, t.f(f), Escape::Cap);
    apply(&t, Partial, &capped("true | (2 - calls(o)) / 3")).unwrap();
    refused(apply(&t, Partial, &capped("true | (2 - calls(o)) / 5")), "covers");
    refused(apply(&t, Safe, &capped("true | 1")), "cannot be given up");
}

#[test]
fn bad_event() {
    let raises = "b = b or k == 0; return k;";
    for (left, right, bad, why) in [
        (raises, "if k == 0 { return 1; } return k;", "left.b", ""),
        (raises, "if k == 1 { return 0; } return k;", "left.b", "answers are the same"),
        ("b = k == 0; return k;", raises, "left.b", "stays true"),
        (raises, "b = k == 0; return k;", "right.b", "stays true"),
    ] {
        let t = bench(left, right);
        outcome(
            apply(&t, Partial, &rule(&t, &Side::BOTH, t.f("true"), Escape::Bad(t.condition(bad), t.f("true")))),
            why,
        );
    }
}
