use super::*;

const MARGINALS: &str = "as its marginals";

fn coupled(t: &Bench, mode: Mode, coupling: Coupling, pre: &str, post: &str) -> Rule {
    t.skip(mode, post).sample(&t.stmt(Left), &t.stmt(Right), coupling)?.weaken(t.f(pre))
}

#[test]
fn sample_one() {
    for (code, mode, pre, post, why) in [
        ("x <$ -1..3;", Total, "true | 1/4", "true | ind(@x == 0)", ""),
        ("x <$ -1..3;", Total, "true | 1/5", "true | ind(@x == 0)", "covers"),
        ("x <$ -1..3;", Total, "true", "@x < 3", ""),
        ("x <$ -1..3;", Total, "true", "@x < 2", "unmet"),
        ("b <$ bernoulli(1/3);", Total, "true | 1/3", "true | ind(@b)", ""),
        ("b <$ bernoulli(1/3);", Total, "true | 1/3", "true | ind(not @b)", "covers"),
        ("b <$ bernoulli(1);", Total, "true", "@b", ""),
        ("b <$ bernoulli(1/2);", Total, "true", "@b", "unmet"),
        ("x <$ -1..y;", Partial, "true", "true", ""),
        ("x <$ -1..y;", Safe, "true", "true", "not empty"),
        ("b <$ bernoulli(n);", Safe, "true", "true", "in [0, 1]"),
        ("b <$ bernoulli(-n);", Safe, "true", "true", "in [0, 1]"),
        ("x <$ -1..x;", Partial, "true", "true", "its own variable"),
        ("x = even();", Total, "true", "@x != 1", ""),
        ("x = even();", Total, "true", "@x != 2", "unmet"),
        ("b = draw(0);", Total, "true | 1", "true | ind(@b)", ""),
        ("b = draw(0);", Total, "true | 1/2", "true | ind(@b)", "covers"),
        ("x = even();", Total, "true", "true | abs(@x)", "abstract result"),
    ] {
        for (side, t) in [(Left, Bench::running(code, "")), (Right, Bench::running("", code))] {
            outcome(t.judgment(mode, pre, &sided(side, post)), why);
        }
    }
    let t = Bench::running("x <$ -1..3;", "");
    let narrow = t.stmt(Left).map(&mut |term| term.replace(t.number("left.x"), t.number("left.n")));
    refused(t.skip(Partial, "true").sample_one(Left, &narrow), "does not fit");
}

#[test]
fn bijection() {
    let (four, five) = ("x <$ -2..2;", "x <$ -2..3;");
    for (right, from, map, inverse, why) in [
        (four, Left, "-1 - left.x", Some("-1 - right.x"), ""),
        (four, Left, "-1 - left.x", None, ""),
        (four, Right, "-1 - right.x", None, ""),
        (four, Left, "left.x + 1", None, MARGINALS),
        (four, Left, "max(left.x, 0)", None, MARGINALS),
        (five, Left, "left.x", None, MARGINALS),
        (five, Left, "left.x", Some("right.x"), MARGINALS),
        (five, Right, "min(right.x, 1)", Some("left.x"), MARGINALS),
        (four, Left, "right.x", None, "not from one sample"),
        (four, Left, "left.x / 2", None, "not from one sample"),
        (four, Left, "left.x", Some("left.x"), "does not lead back"),
        (four, Left, "left.x", Some("right.x / 1"), "does not lead back"),
    ] {
        let t = Bench::running(four, right);
        let coupling = Coupling::Bijection { from, map: t.number(map), inverse: inverse.map(|text| t.number(text)) };
        outcome(coupled(&t, Total, coupling, "true", &sided(from.other(), &format!("@x == {map}"))), why);
    }
}

#[test]
fn overlap() {
    let (wide, narrow) = ("x <$ -2..2;", "x <$ -2..1;");
    for (side, t) in [(Left, Bench::running(wide, narrow)), (Right, Bench::running(narrow, wide))] {
        for (side, pre, why) in [(side, "1/4", ""), (side, "1/5", "covers"), (side.other(), "1", MARGINALS)] {
            outcome(
                coupled(&t, Total, Coupling::Overlap(side), &format!("true | {pre}"), "true | ind(not same(x))"),
                why,
            );
        }
    }
    refused(
        coupled(&Bench::running(wide, "n <$ 0..1;"), Total, Coupling::Overlap(Left), "true", "true"),
        "differ in type",
    );
    for t in [Bench::running(wide, "x <$ -2..min(y, 0);"), Bench::running("x <$ -2..min(y, 0);", wide)] {
        refused(coupled(&t, Safe, Coupling::Overlap(Left), "true", "true"), "not empty");
    }
}

#[test]
fn table() {
    let (likely, rare, fair) = ("b <$ bernoulli(3/4);", "b <$ bernoulli(1/4);", "b <$ bool;");
    for (left, right, both, pre, why) in [
        (likely, fair, "1/2", "1/4", ""),
        (likely, fair, "1/2", "1/5", "covers"),
        (rare, rare, "-1/8", "9", MARGINALS),
        (rare, fair, "1/2", "9", MARGINALS),
        (fair, rare, "1/2", "9", MARGINALS),
        (likely, likely, "1/4", "9", MARGINALS),
        (likely, "b <$ {true};", "1/2", "9", "two coins"),
    ] {
        let t = Bench::running(left, right);
        let coupling = Coupling::Table(t.number(both));
        outcome(coupled(&t, Total, coupling, &format!("true | {pre}"), "true | ind(not same(b))"), why);
    }
    let t = Bench::running(likely, fair);
    coupled(&t, Total, Coupling::Table(t.number("1/2")), "true", "right.b ==> left.b").unwrap();
    refused(coupled(&t, Total, Coupling::Table(t.number("1/2")), "true", "same(b)"), "unmet");
    refused(coupled(&t, Total, Coupling::Table(yes()), "true", "true"), "must be a number");
}

#[test]
fn same() {
    for (right, pre, post, why) in [
        ("b = draw(x);", "same(x)", "same(b)", ""),
        ("b = draw(x);", "true | 1", "true | ind(left.b)", ""),
        ("b = draw(x);", "true", "same(b)", "unmet"),
        ("b = draw(x);", "true | 1/2", "true | ind(right.b)", "covers"),
        ("b = other(x);", "same(x)", "same(b)", "does not fit"),
    ] {
        outcome(coupled(&Bench::running("b = draw(x);", right), Total, Coupling::Same, pre, post), why);
    }
}

#[test]
fn call_one() {
    let head = "proc pure(k: int) -> int { return k; }";
    for (callee, mode, pre, post, why) in [
        ("pure", Partial, "same(y) | 1", "same(y) | ind(left.x == right.x)", ""),
        ("pure", Partial, "true | 1/2", "true | ind(left.x == right.x)", "covers"),
        ("pure", Partial, "same(x)", "same(x)", "unmet"),
        ("pure", Safe, "true", "true", "only a stateless procedure"),
        ("own", Partial, "same(y)", "same(y)", "only a stateless procedure"),
    ] {
        let members = format!("proc own(k: int) -> int {{ y = k; return k; }} proc p() {{ x = {callee}(x); }}");
        outcome(Bench::of(head, &members, "proc p() { }").judgment(mode, pre, post), why);
    }
}
