use super::*;
use crate::kernel::fact::inequality;
use crate::model::{Game, Index};

const ENDS: &str = "not shown to end";

/// `Pr(G, res)` is 1/2 and `Pr(H, res)` is 1, and G's flag is up where the results differ.
fn bench() -> Bench {
    Bench::of(
        "game K { main -> int { return 0; } }",
        "main -> bool { b <$ bool; return not b; }",
        "main -> bool { return true; }",
    )
}

/// A fact that is taken for granted.
pub fn granted(t: &Bench, given: Term, quantity: &str, bound: &str) -> Fact {
    Fact::granted(&t.solver, given, inequality(t.quantity(quantity), t.quantity(bound)))
}

#[test]
fn advantage() {
    let (t, no) = (bench(), Term::bool(false));
    let (ends, flag) = (t.ends(), t.quantity("Pr(G, b)").args()[1]);
    let differ = t.whole(Partial, t.f("true | 1/2"), t.f("true | ind(not same(res))")).unwrap();
    assert_eq!(differ.advantage(no, &ends).unwrap().distance().unwrap(), (t.games[0], t.games[1], t.number("1/2")));
    let lossy = t.whole(Partial, t.f("true"), t.f("left.b or same(res)")).unwrap();
    assert_eq!(lossy.advantage(flag, &ends).unwrap().sides().unwrap().1, t.quantity("Pr(G, b)"));
    refused(lossy.advantage(no, &ends), "bounds the claimed event");
    refused(differ.advantage(no, &ends[..1]), ENDS);
    refused(differ.advantage(no, &ends[1..]), ENDS);
    refused(differ.advantage(no, &t.games.map(|game| t.ends_of(no, game).unwrap())), ENDS);
    refused(differ.advantage(t.condition("right.b"), &ends), "its game's variables");
    refused(t.skip(Partial, "true | 1").advantage(no, &ends), "whole games");
    for pre in ["left.c | 1", "true | 1 + left.n"] {
        refused(differ.weaken(t.f(pre)).unwrap().advantage(no, &ends), "depends on the state");
    }
    let open =
        Theorem { open: vec![(Spec { procs: Sides([None; 2]), pre: t.f("true"), post: t.f("true") }, None)], ..differ };
    refused(open.advantage(no, &ends), "open hypotheses");
    let other = t.under(yes(), [Some(t.games[0]), Some(t.quantity("Pr(K, true)").args()[0])]);
    refused(other.skip(Partial, "true").advantage(no, &ends), "differ in type");
    refused(Ends::new(&t.whole(Safe, t.f("true"), t.f("true")).unwrap()), "wrong kind");
}

#[test]
fn expectation() {
    let t = bench();
    let theorem = t.whole(Partial, t.f("true | 1"), t.f("true | 2 * ind(left.res)")).unwrap();
    for (form, why) in [
        ("2 * Pr(G, res) - Pr(H, res)", ""),
        ("sum(i in 0..2, Pr(G, res and i == 0))", ""),
        ("Pr(G, res) + Pr(H, res)", "bounds the claimed event"),
        ("Pr(G, res) * Pr(H, res)", "not an affine"),
        ("Pr(K, true)", "another game"),
    ] {
        outcome(theorem.expectation(t.quantity(form), &t.ends()), why);
    }
    refused(theorem.expectation(t.quantity("Pr(G, res)"), &[]), ENDS);
    refused(theorem.expectation(t.number("ind(left.res)"), &t.ends()), "not an affine");
}

#[test]
fn definitions() {
    let t = bench();
    let ([g, h], k) = (t.games, t.quantity("Pr(K, true)").args()[0]);
    let [res, flag] = ["Pr(G, res)", "Pr(G, b)"].map(|text| t.quantity(text).args()[1]);
    let follows = |fact: Rule<Fact>, a, b| Fact::bound(&t.solver, yes(), &[fact?], t.quantity(a), t.quantity(b));
    follows(Fact::transfer(&t.solver, g, h, res), "Pr(G, res)", "Pr(H, res) + Adv(G, H)").unwrap();
    follows(Fact::bias(&t.solver, g), "Pr(G, res)", "Bias(G) + 1/2").unwrap();
    follows(Fact::difference(&t.solver, yes(), [g, h], &t.ends()), "Adv(G, H)", "Pr(G, res) + Pr(H, res)").unwrap();
    refused(follows(Fact::bias(&t.solver, g), "Pr(G, res)", "Bias(G)"), "no smaller");
    refused(Fact::transfer(&t.solver, g, h, flag), "only an event over `res`");
    refused(Fact::transfer(&t.solver, g, k, res), "only an event over `res`");
    refused(Fact::bias(&t.solver, k), "only a Boolean");
    refused(Fact::difference(&t.solver, yes(), [g, h], &t.ends()[..1]), ENDS);
    refused(Fact::difference(&t.solver, yes(), [k, k], &[t.ends_of(yes(), k).unwrap()]), "not Boolean");
}

#[test]
fn triangle_and_hybrid() {
    let t = Bench::new("game P(i: int) { }", "");
    let (s, range) = (&*t.solver, t.condition("0 <= z and z < 3"));
    let (hop, step) = (granted(&t, yes(), "Adv(G, H)", "1/4"), granted(&t, range, "Adv(P(z), P(z + 1))", "z"));
    let round = hop.then(s, yes(), &hop.flip().unwrap()).unwrap();
    assert_eq!(round.claim(), inequality(t.quantity("Adv(G, G)"), t.quantity("1/4 + 1/4")));
    refused(hop.then(s, yes(), &hop), "do not meet");
    refused(step.then(s, yes(), &step.flip().unwrap()), "in its range");
    let hybrid = |fact: &Fact, from, to| fact.hybrid(s, yes(), Index { var: z(), from, to });
    Fact::bound(s, yes(), &[hybrid(&step, int(0), int(3)).unwrap()], t.quantity("Adv(P(0), P(3))"), int(3)).unwrap();
    for (from, to, why) in [
        (int(0), int(4), "in its range"),
        (int(2), int(1), "in order"),
        (int(0), z(), "must be fixed"),
        (int(0), t.number("left.n"), "must be fixed"),
        (int(0), t.number("1/2"), "must be fixed"),
    ] {
        refused(hybrid(&step, from, to), why);
    }
    refused(hybrid(&hop, int(0), int(3)), "from one index to the next");
    refused(step.for_all(s, range, z(), yes()), "not a fresh");
    assert_eq!(step.at(s, yes(), z(), int(2)).unwrap().claim(), inequality(t.quantity("Adv(P(2), P(3))"), int(2)));
    let natural = logical("i", Type::nat());
    for (var, value, why) in [
        (z(), int(3), "in its range"),
        (z(), t.number("1/2"), "not an index"),
        (t.number("left.x"), int(0), "not an index"),
        (z(), t.number("left.x"), "must be fixed"),
        (natural, int(-1), "a natural number"),
    ] {
        refused(step.at(s, yes(), var, value), why);
    }
    let everywhere = Fact::granted(s, yes(), step.claim().replace(z(), natural));
    refused(everywhere.hybrid(s, yes(), Index { var: natural, from: int(-1), to: int(1) }), "in order");
}

#[test]
fn for_event() {
    let t =
        Bench::new("proc m(k: int) -> int; assume law: privacy m { adjacent left.k == right.k + 1; factor 2; }", "");
    let (law, r) = (Fact::axiom(&t.solver, 0).unwrap(), logical("r", Type::int()));
    let chance = |k| Term::chance("m", &[int(k)], r, int(0).below(r));
    let above = [law.for_event(r, int(0).below(r)).unwrap()];
    Fact::bound(&t.solver, yes(), &above, chance(1), int(2) * chance(0)).unwrap();
    refused(Fact::bound(&t.solver, yes(), &above, chance(2), int(2) * chance(0)), "no smaller");
    // None of these survives the limit from finite sets to any event.
    let set = logical("E", Type::int().set());
    let inside = Term::chance("m", &[int(0)], r, r.member(set));
    let outside = Term::chance("m", &[int(0)], r, !r.member(set));
    for claim in [
        inside.below(int(1)),
        inside.at_most(set.card()),
        outside.at_most(inside),
        z().member(set).implies(inside.at_most(z())),
    ] {
        let fact = Fact::granted(&t.solver, yes(), Term::forall(set, claim));
        refused(fact.for_event(r, yes()), "not an inequality between chances");
    }
}

fn site(t: &Bench) -> Stmt {
    let code: Block = Game::of(t.games[0]).unwrap().procs.values().flat_map(|proc| proc.body.clone()).collect();
    find(&code, |action| matches!(action, Action::Sample(..)))
}

#[test]
fn average() {
    let (again, v) = ("or repeat", logical("v", Type::int()));
    for (members, v, why) in [
        ("init { x <$ -1..1; }", v, ""),
        ("proc p() { x <$ -1..1; } init { p(); }", v, ""),
        ("proc p() { x <$ -1..1; } init { p(); p(); }", v, again),
        ("proc p() { x <$ -1..1; } init { while b { p(); } }", v, again),
        ("proc p() { x <$ -1..1; if b { p(); } } init { p(); }", v, again),
        ("init { while b { x <$ -1..1; } }", v, again),
        ("oracle o() { x <$ -1..1; } init { o(); }", v, again),
        ("init { x <$ -1..y; }", v, again),
        ("init { x <$ -1..-1; }", v, "not empty"),
        ("init { x <$ -1..1; }", z(), "not a fresh"),
        ("init { x <$ -1..1; }", logical("v", Type::nat()), "not a fresh"),
    ] {
        let t = Bench::new("", members);
        outcome(Fact::average(&t.solver, yes(), t.quantity("Pr(G, x == z)"), &site(&t), v), why);
    }
    let t = Bench::new("", "init { x <$ -1..1; }");
    let (mean, fixed) = Fact::average(&t.solver, yes(), t.quantity("Adv(G, H)"), &site(&t), v).unwrap();
    let each = [-1, 0].map(|value| Term::adv(fixed.replace(v, int(value)), t.games[1]));
    Fact::bound(&t.solver, yes(), &[mean], t.quantity("Adv(G, H)"), (each[0] + each[1]) / int(2)).unwrap();
    refused(Fact::average(&t.solver, v.equals(int(0)), t.quantity("Adv(G, H)"), &site(&t), v), "not a fresh");
}

#[test]
fn defer() {
    let t = Bench::new("", "init { b <$ bool; } main -> bool { c = b; if c { b = false; } return b == c; }");
    let defer = |game, ends: &[Ends]| Fact::defer(&t.solver, yes(), game, &site(&t), ends);
    let lazy = defer(t.games[0], &t.ends()).unwrap().distance().unwrap().1;
    for (pre, why) in [("true | 1/2", ""), ("true | 1/3", "covers")] {
        for post in ["true | ind(left.res)", "true | ind(not left.res)"] {
            outcome(t.under(yes(), [Some(lazy), None]).whole(Total, t.f(pre), t.f(post)), why);
        }
    }
    refused(defer(t.games[0], &[]), ENDS);
    refused(defer(lazy, &[t.ends_of(yes(), lazy).unwrap()]), "deferred already");
    let mut captures = crate::model::Game::of(t.games[0]).unwrap();
    captures.vars.push(Term::var("b is pending", Kind::Global, Type::bool()));
    let captures = captures.into_term();
    refused(defer(captures, &[Ends::granted(&t.solver, captures)]), "deferred already");
    for (members, why) in [
        ("init { x <$ -1..n; } main -> bool { return true; }", "one moment to the next"),
        ("main -> bool { b <$ bool; return b; }", "cannot wait"),
        ("init { b <$ bool; } main -> bool { if false { A.run(); } return true; }", "sees the variable"),
    ] {
        let t = Bench::new("adversary A { reads b; proc run(); }", members);
        refused(Fact::defer(&t.solver, yes(), t.games[0], &site(&t), &[Ends::granted(&t.solver, t.games[0])]), why);
    }
}
