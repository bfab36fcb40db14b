use super::*;

const FOREIGN: &str = "other side's memory";

#[test]
fn skip() {
    let t = Bench::running("", "");
    for (f, why) in [("left.x >= 0 | left.x", ""), ("true | left.x", "not negative")] {
        outcome(Theorem::skip(&t.setting, Partial, t.f(f)), why);
    }
    refused(Theorem::skip(&t.setting, Partial, Expectation::of(yes())), "must be a number");
}

#[test]
fn asgn() {
    let t = Bench::running("(x, y) = (y, x);", "(x, y) = (y, x);");
    for side in Side::BOTH {
        let swapped = t.skip(Partial, &sided(side, "@x < @y")).asgn(side, &t.stmt(side)).unwrap();
        assert_eq!(swapped.pre(), t.f(&sided(side, "@y < @x")));
        refused(swapped.asgn(side.other(), &t.stmt(side)), FOREIGN);
    }
    let [x, n] = ["left.x", "left.n"].map(|text| t.number(text));
    let inf = Term::constant(crate::model::Op::Inf, Type::int());
    for (pairs, why) in [
        (vec![(n, x)], "does not fit"),
        (vec![(x, t.number("right.x"))], FOREIGN),
        (vec![(z(), x)], "only a program variable"),
        (vec![(x, int(0)), (x, int(1))], "twice at once"),
        (vec![(x, inf)], "ill-typed term"),
    ] {
        refused(t.skip(Partial, "true").asgn(Left, &Stmt::assign(pairs, t.stmt(Left).span)), why);
    }
}

#[test]
fn assert() {
    let t = Bench::running("n = x;", "");
    t.judgment(Partial, "true", "left.x >= 0").unwrap();
    for mode in [Safe, Total] {
        t.judgment(mode, "left.x >= 0", "true").unwrap();
        refused(t.judgment(mode, "true", "true"), "is not negative");
    }
}

#[test]
fn absurd() {
    let t = Bench::running("x = 1;", "");
    let absurd = |side| t.skip(Total, "true").absurd(Sides::only(side, t.body(Left, "p")));
    assert!(absurd(Left).unwrap().pre().guard.is_false());
    refused(absurd(Right), FOREIGN);
}

#[test]
fn seq() {
    let t = Bench::running("x = 1;", "x = 2;");
    let second = t.skip(Partial, "left.x < right.x").asgn(Right, &t.stmt(Right)).unwrap();
    let first = |t: &Bench, mode| Theorem::skip(&t.setting, mode, second.pre())?.asgn(Left, &t.stmt(Left));
    let both = first(&t, Partial).unwrap().seq(&second).unwrap().weaken(t.f("true")).unwrap();
    assert_eq!(both.goal(), t.judgment(Partial, "true", "left.x < right.x").unwrap().goal());
    refused(t.skip(Partial, "true").seq(&second), "do not meet");
    refused(first(&t, Safe).unwrap().seq(&second), "different proofs");
    refused(first(&t.under(Term::bool(false), t.games.map(Some)), Partial).unwrap().seq(&second), "different proofs");
}

#[test]
fn branch() {
    let code = "if b { x = 1; } else { x = 2; }";
    let t = Bench::running(code, code);
    t.judgment(Partial, "left.b and not right.b", "left.x < right.x").unwrap();
    refused(t.judgment(Partial, "left.b", "left.x < right.x"), "unmet");
    let heads = Side::BOTH.map(|side| t.stmt(side));
    let arm = |at: usize, post| {
        let code = Sides(heads.each_ref().map(|head| head.blocks()[at].clone()));
        t.prove(Partial, &Goal { pre: t.f("true"), code, post: t.f(post) }, &[]).unwrap()
    };
    let (both, then, otherwise) = (Sides(heads.each_ref().map(Some)), arm(0, "same(x)"), arm(1, "same(x)"));
    let joined = Theorem::branch(both, &then, &otherwise).unwrap();
    joined.weaken(t.f("same(b)")).unwrap();
    refused(joined.weaken(t.f("true")), "the same branch");
    refused(Theorem::branch(both, &then, &then), "not about the branches");
    refused(Theorem::branch(both, &otherwise, &otherwise), "not about the branches");
    refused(Theorem::branch(both, &then, &arm(1, "true")), "do not go on alike");
    refused(Theorem::branch(Sides::only(Left, both[Left]), &then, &otherwise), "do not go on alike");
    let peeks = Stmt::new(Action::If(t.condition("right.b"), Vec::new(), Vec::new()), heads[0].span);
    refused(Theorem::branch(Sides::only(Left, Some(&peeks)), &then, &then), FOREIGN);
}

#[test]
fn a_setting_is_fixed_before_its_games_run() {
    let t = Bench::new("game P(i: int) { } reduction R uses P { }", "");
    let crate::model::Op::Game(p) = t.quantity("Pr(P(0), true)").args()[0].op() else { panic!() };
    let reduction = t.quantity("Pr(R with P(0), true)").args()[0].layers()[0];
    for (given, game, why) in [
        (t.condition("left.b"), t.games[0], "mentions a program variable"),
        (yes(), Term::game(p, &[t.number("left.x")]), "must be fixed"),
        (yes(), reduction, "not a complete game"),
    ] {
        refused(Setting::new(&t.solver, given, Sides([Some(game), None])), why);
    }
}
