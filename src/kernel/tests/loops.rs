use super::*;
use crate::model::Variant;

fn rule(t: &Bench, sides: &[Side], invariant: &str) -> LoopRule {
    let loops = Sides::from_fn(|side| sides.contains(&side).then(|| t.stmt(side)));
    LoopRule { loops, invariant: t.f(invariant), capped: false, variant: None }
}

fn apply(t: &Bench, mode: Mode, rule: &LoopRule) -> Rule {
    rule.apply(&t.setting, &t.prove(mode, &rule.judgments(&t.setting, mode)?.0, &[])?)
}

#[test]
fn one_side() {
    let code = "while x > 0 { x = x - 1; y = y + 1; }";
    let t = Bench::running(code, code);
    for side in Side::BOTH {
        let whole = apply(&t, Partial, &rule(&t, &[side], &sided(side, "@x + @y == z"))).unwrap();
        let end = t.skip(Partial, &sided(side, "@y >= z"));
        whole.frame(int(1), int(0), &end).unwrap().weaken(t.f(&sided(side, "@x + @y == z"))).unwrap();
        refused(apply(&t, Partial, &rule(&t, &[side], &sided(side, "@y == z"))), "unmet");
        refused(apply(&t, Partial, &rule(&t, &[side], &sided(side, "true | @x - 1"))), "not negative");
        refused(rule(&t, &[side], "true").apply(&t.setting, &t.skip(Partial, "true")), "not the one");
    }
    let foreign = LoopRule { loops: Sides::only(Right, Some(t.stmt(Left))), ..rule(&t, &[], "true") };
    refused(foreign.judgments(&t.setting, Partial), "other side's memory");
}

#[test]
fn in_step() {
    let code = "while x > 0 { x = x - 1; }";
    let t = Bench::running(code, code);
    apply(&t, Partial, &rule(&t, &Side::BOTH, "same(x)")).unwrap().weaken(t.f("same(x)")).unwrap();
    refused(apply(&t, Partial, &rule(&t, &Side::BOTH, "true")), "run in step");
    let t = Bench::running("while b { b = false; }", "while b { b = false; }");
    refused(apply(&t, Partial, &rule(&t, &Side::BOTH, "true")).unwrap().weaken(t.f("true")), "run in step");
}

#[test]
fn capped() {
    let t = Bench::running("while b { b <$ bernoulli(1/4); }", "while b { b = false; }");
    let capped = |invariant| LoopRule { capped: true, ..rule(&t, &Side::BOTH, invariant) };
    let whole = apply(&t, Partial, &capped("true | ind(left.b) / 4")).unwrap();
    whole.weaken(t.f("same(b) | 1/4")).unwrap();
    refused(whole.weaken(t.f("true | 1/4")), "covers");
    refused(apply(&t, Partial, &capped("true | ind(left.b) / 5")), "covers");
    refused(apply(&t, Safe, &capped("true | 1")), "cannot be given up");
}

#[test]
fn variants() {
    let (down, coin) = ("while x > 0 { x = x - 1; }", "while b { b <$ bool; }");
    for (code, invariant, measure, random, why) in [
        (down, "true", "left.x", None, ""),
        (down, "true", "1", None, "goes down"),
        (down, "true", "left.x - 5", None, "variant is not negative"),
        (down, "true", "left.x / 2", None, "not whole"),
        (down, "true", "left.x + z", None, "not whole"),
        (down, "z == 0", "left.x", None, "not whole"),
        (down, "true | 1", "left.x", None, "carries no cost"),
        (coin, "true", "0", Some(("0", "1/2")), ""),
        (coin, "true", "0", Some(("0", "2/3")), "covers"),
        ("while b { }", "true", "0", Some(("0", "0")), "chance of progress is positive"),
        (down, "true", "left.x", Some(("9", "1")), "variant is bounded"),
        (down, "true", "left.x", Some(("left.x", "1")), "its own ceiling"),
        (down, "true", "left.x", Some(("z", "1")), "its own ceiling"),
        (down, "true", "left.x", Some(("9", "1 / left.x")), "its own ceiling"),
    ] {
        let t = Bench::running(code, "");
        let variant = Variant { measure: t.number(measure), random: random.map(|(a, b)| (t.number(a), t.number(b))) };
        let rule = LoopRule { variant: Some((variant, z())), ..rule(&t, &[Left], invariant) };
        outcome(apply(&t, Total, &rule).and_then(|whole| whole.weaken(t.f("true"))), why);
    }
}

#[test]
fn a_variants_variable_is_fresh() {
    let t = Bench::running("while x > 0 { x = x - y; }", "");
    refused(apply(&t, Total, &rule(&t, &[Left], "true")), "needs a variant");
    let variant = Variant { measure: t.number("left.x"), random: None };
    let with = |var| LoopRule { variant: Some((variant.clone(), var)), ..rule(&t, &[Left], "true") };
    let fixed = t.under(t.condition("z == 1"), t.games.map(Some));
    refused(with(z()).judgments(&fixed.setting, Total), "not whole");
    for var in [t.number("right.x"), logical("r", Type::real())] {
        refused(with(var).judgments(&t.setting, Total), "not whole");
    }
    let reads = t.stmt(Left).map(&mut |term| term.replace(t.number("left.y"), z()));
    refused(LoopRule { loops: Sides::only(Left, Some(reads)), ..with(z()) }.judgments(&t.setting, Total), "no cost");
}

#[test]
fn a_variants_variable_is_not_a_recursions_level() {
    let t = Bench::running("while x > 0 { x = x - 1; }", "");
    let variant = Variant { measure: t.number("left.x"), random: None };
    let rule = LoopRule { variant: Some((variant, z())), ..rule(&t, &[Left], "true") };
    let mut round = t.prove(Total, &rule.judgments(&t.setting, Total).unwrap().0, &[]).unwrap();
    let spec = Spec { procs: Sides::only(Left, Some("p")), pre: t.f("true"), post: t.f("true") };
    round.open.push((spec, Some(Descent { measure: int(0), level: z(), random: None })));
    refused(rule.apply(&t.setting, &round), "is in use");
}
