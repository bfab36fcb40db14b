use super::*;

#[test]
fn weaken() {
    let t = Bench::running("", "");
    let theorem = t.skip(Partial, "left.b | left.n");
    for (pre, why) in [("left.b | left.n + 1", ""), ("true | left.n", "unmet"), ("left.b | 7", "covers")] {
        outcome(theorem.weaken(t.f(pre)), why);
    }
    refused(theorem.bound(yes()), "must be a number");
}

#[test]
fn using() {
    let t = Bench::running("", "");
    let positive = t.condition("z > 0");
    let fact = Fact::derive(&t.solver, positive, &[], positive).unwrap();
    t.under(t.condition("z > 1"), t.games.map(Some)).skip(Partial, "z > 0").using(&fact).unwrap();
    refused(t.skip(Partial, "z > 0").using(&fact), "in its range");
    refused(Bench::running("", "").skip(Partial, "true").using(&fact), "another theory");
}

#[test]
fn case() {
    let t = Bench::running("x = 1;", "");
    let part = |pre| t.skip(Partial, "true | ind(left.b)").weaken(t.f(pre)).unwrap();
    let (then, otherwise) = (part("left.b | 1"), part("not left.b"));
    let cases = |other: &Theorem| Theorem::case(t.condition("left.b"), &then, other);
    cases(&otherwise).unwrap().weaken(t.f("true | ind(left.b)")).unwrap();
    refused(cases(&otherwise).unwrap().weaken(t.f("true")), "covers");
    refused(cases(&t.skip(Partial, "true")), "cases differ");
    refused(cases(&otherwise.asgn(Left, &t.stmt(Left)).unwrap()), "cases differ");
}

#[test]
fn cap() {
    let t = Bench::running("", "");
    for (mode, pre, post, why) in [
        (Partial, "true | 1", "true | ind(left.c)", ""),
        (Partial, "true | 1/2", "true | ind(left.c)", "covers"),
        (Partial, "true | 1", "true | 2", "at most 1"),
        (Partial, "true | 1", "left.c", "at most 1"),
        (Safe, "true | 1", "true", "cannot be given up"),
    ] {
        outcome(t.skip(mode, post).give_up(yes()).and_then(|theorem| theorem.weaken(t.f(pre))), why);
    }
}

#[test]
fn inst() {
    let t = Bench::running("x = x + 1;", "x = 0;");
    let theorem = t.judgment(Partial, "left.x == z", "left.x == z + 1").unwrap();
    assert_eq!(theorem.inst(z(), t.number("left.y")).unwrap().goal().post, t.f("left.x == left.y + 1"));
    for (var, value, why) in [
        (z(), "left.x", "write a variable"),
        (z(), "right.x", "write a variable"),
        (z(), "1/2", "not a logical variable"),
        (t.number("left.y"), "1", "not a logical variable"),
    ] {
        refused(theorem.inst(var, t.number(value)), why);
    }
    t.judgment(Partial, "left.x == z", "true").unwrap().inst(z(), t.number("left.x")).unwrap();
    let fixed = t.under(t.condition("z == 0"), t.games.map(Some));
    refused(fixed.skip(Partial, "true").inst(z(), int(1)), "not a logical variable");
    let reads = Stmt::assign([(t.number("left.x"), z())], t.stmt(Left).span);
    refused(t.skip(Partial, "true").asgn(Left, &reads).unwrap().inst(z(), int(1)), "not a logical variable");
}

#[test]
fn nmod_and_ctx() {
    let code = "b <$ bool; n = n + 1;";
    for (side, t) in [(Left, Bench::running(code, "")), (Right, Bench::running("", code))] {
        let first = t.judgment(Partial, "true | 1/2", &sided(side, "@n > 0 | ind(@b)")).unwrap();
        for (times, plus, pre, post, why) in [
            ("1", "0", "@y == 3 | 1/2", "@y == 3 and @n >= 1", ""),
            ("1", "0", "@n == 3 | 1/2", "@n == 3", "unmet"),
            ("4", "1", "true | 3", "true | 4 * ind(@b) + 1", ""),
            ("4", "1", "true | 2", "true | 4 * ind(@b) + 1", "the bound covers the expected"),
            ("3", "1", "true | 9", "true | 4 * ind(@b) + 1", "the cost that follows"),
            ("0", "@n", "true | @n", "true | @n", "the cost that follows"),
            ("-1", "1", "true | 1/2", "true | ind(not @b)", "context is not negative"),
            ("1", "-1", "true | 9", "true", "context is not negative"),
        ] {
            let [times, plus] = [times, plus].map(|text| t.number(&sided(side, text)));
            let framed = first.frame(times, plus, &t.skip(Partial, &sided(side, post))).unwrap();
            outcome(framed.weaken(t.f(&sided(side, pre))), why);
        }
        refused(first.frame(yes(), int(0), &t.skip(Partial, "true")), "over numbers");
    }
}

fn both_end(t: &Bench, mode: Mode, pre: &str) -> Sides<Theorem> {
    let goal = |side| Goal { pre: t.f(pre), code: Sides::only(side, t.body(side, "p")), post: t.f("true") };
    Sides::from_fn(|side| t.prove(mode, &goal(side), &[]).unwrap())
}

fn separately(t: &Bench, post: Expectation) -> Theorem {
    let end = Theorem::skip(&t.setting, Partial, post).unwrap();
    Side::BOTH.into_iter().fold(end, |next, side| before(next, side, &t.body(side, "p"), &[]).unwrap())
}

#[test]
fn equiv() {
    let t = Bench::running("b <$ bool; c <$ bool; b = b and c;", "b <$ bernoulli(1/4); c = true;");
    let (v, ends) = (logical("v", Type::bool()), both_end(&t, Total, "true"));
    let seen = |a, b| Sides([t.condition(a), t.condition(b)]);
    let attempt = |v, seen, ends| separately(&t, Theorem::pointwise(v, seen)).equiv(v, seen, ends)?.weaken(t.f("true"));
    let results = seen("left.b", "right.b");
    assert_eq!(attempt(v, results, &ends).unwrap().goal().post, t.f("same(b)"));
    refused(attempt(v, seen("left.c", "right.b"), &ends), "distributions agree");
    refused(attempt(v, seen("right.b", "right.b"), &ends), "the other run");
    refused(attempt(v, seen("left.b", "left.b"), &ends), "the other run");
    refused(attempt(v, Sides([results[Left], v]), &ends), "the other run");
    refused(attempt(t.condition("left.c"), results, &ends), "not fresh");
    let numbers = Sides([t.number("left.x"), t.number("right.x")]);
    refused(attempt(logical("v", Type::nat()), numbers, &ends), "not the premise");
    refused(separately(&t, t.f("true")).equiv(v, results, &ends), "not the premise");
    let elsewhere = both_end(&t.under(Term::bool(false), t.games.map(Some)), Total, "true");
    let (safe, swapped) = (both_end(&t, Safe, "true"), Sides([ends[Right].clone(), ends[Left].clone()]));
    for ends in [&safe, &swapped, &elsewhere] {
        refused(attempt(v, results, ends), "shown to end");
    }
    let sometimes = both_end(&t, Total, "left.x > 0");
    refused(attempt(v, results, &sometimes), "unmet");
}

#[test]
fn strassen() {
    let t = Bench::running("b <$ bool;", "b <$ bernoulli(1/4);");
    let (a, set) = (logical("a", Type::bool()), logical("M", Type::bool().set()));
    let (left, relation, ends) = (t.condition("left.b"), a.equals(t.condition("right.b")), both_end(&t, Total, "true"));
    let post = Theorem::setwise(set, left, a, relation);
    let premise = separately(&t, post);
    let attempt = |cost| premise.strassen(set, left, (a, relation), cost, &ends)?.weaken(Expectation::of(cost));
    let coupled = attempt(t.number("1/4")).unwrap();
    assert_eq!(coupled.goal().post.value, t.number("ind(not same(b))"));
    refused(attempt(t.number("1/5")), "distributions agree");
    refused(attempt(int(-1)), "cost is not negative");
    refused(attempt(set.card()), "not fresh");
    refused(premise.strassen(set, left, (a, yes()), int(1), &ends), "not the premise");
    refused(premise.strassen(set, left, (a, relation), int(1), &both_end(&t, Safe, "true")), "shown to end");
    let back = coupled.frame(int(1), int(1), &Theorem::skip(&t.setting, Partial, post).unwrap()).unwrap();
    back.weaken(t.f("true | 5/4")).unwrap();
    refused(back.weaken(t.f("true | 1")), "covers");
}

#[test]
fn infinity() {
    let t = Bench::running("", "");
    let parse = |text| Expectation::parse(yes(), t.number(text));
    for (text, meaning) in [
        ("if left.b then 2 else inf", "left.b | 2"),
        ("left.n * inf", "left.n == 0"),
        ("min(inf, 3) + max(1, if left.b then inf else 0)", "not left.b | 4"),
        ("left.x * inf + 5", "left.x <= 0 | if left.x < 0 then -1 else 5"),
    ] {
        let (read, wanted) = (parse(text).unwrap(), t.f(meaning));
        let same = read.guard.equals(wanted.guard).and(wanted.guard.implies(read.value.equals(wanted.value)));
        assert!(t.solver.valid(same), "{text}");
    }
    for text in ["if inf + 1 == inf then 1 else 0", "1 - inf"] {
        refused(parse(text), "`inf` may stand only");
    }
}
