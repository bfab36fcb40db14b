use super::*;
use crate::model::Map;

const SCRATCH: &str = "mentions a scratch variable";

/// Proves a judgment about the left program from the one about its rewritten form.
fn through(t: &Bench, mode: Mode, equal: &Equal, pre: Expectation, post: Expectation) -> Rule {
    t.prove(mode, &Goal { pre, code: Sides::only(Left, equal.to().clone()), post }, &[])?.rewrite(equal)
}

#[test]
fn swapped_statements_are_independent() {
    let head = "adversary A { reads y; writes n; proc run() uses o; } adversary B { proc run() uses o; proc idle(); }";
    for (code, why) in [
        ("x = n; y = n;", ""),
        ("x = 1; y = x;", "not independent"),
        ("y = x; x = 1;", "not independent"),
        ("x = 1; x <$ -1..1;", "not independent"),
        ("if c { x = 1; } c = true;", "not independent"),
        ("put(); y = x;", "not independent"),
        ("A.run(); x = 1;", ""),
        ("A.run(); y = 1;", "not independent"),
        ("A.run(); x = n;", "not independent"),
        ("A.run(); c = b;", "not independent"),
        ("A.run(); B.idle();", "not independent"),
        ("B.idle(); B.idle();", "not independent"),
    ] {
        let t = Bench::new(
            head,
            &format!("oracle o() {{ b = true; }} proc put() {{ x = 1; }} main -> bool {{ {code} return true; }}"),
        );
        for side in Side::BOTH {
            outcome(Equal::commute(&t.setting, side, &t.body(side, "main")[..2], &[1, 0]), why);
        }
    }
    let t = Bench::running("x = 1; y = 2;", "");
    let (code, any) = (t.body(Left, "p"), t.f("true"));
    let swap = Equal::commute(&t.setting, Left, &code, &[1, 0]).unwrap();
    assert_eq!(through(&t, Partial, &swap, any, t.f("left.x < left.y")).unwrap().goal().code[Left], code);
    refused(through(&t, Safe, &swap, any, any), "commute only");
    refused(through(&t.under(Term::bool(false), t.games.map(Some)), Partial, &swap, any, any), "not the rewritten");
    refused(t.skip(Partial, "true").rewrite(&swap), "not the rewritten");
    refused(Equal::commute(&t.setting, Left, &code, &[1, 1]), "not a permutation");
    refused(Equal::commute(&t.setting, Right, &code, &[1, 0]), "other side's memory");
}

#[test]
fn inline() {
    let procs = "proc f(k: int) -> int { k = k + 1; return k; } proc spin() { spin(); }";
    let t = Bench::new("", &format!("{procs} proc p() {{ x = f(y); x = f(x); }} proc q() {{ spin(); }}"));
    let inline = |code: &[Stmt]| Equal::inline(&t.setting, Left, code, &|_| true);
    let (equal, any) = (inline(&t.body(Left, "p")).unwrap(), t.f("true"));
    through(&t, Total, &equal, any, t.f("left.x == left.y + 2")).unwrap();
    let k = t.setting.program(Left).proc("f").unwrap().params[0];
    let local = Expectation::sure(k.equals(t.number("left.x")));
    refused(through(&t, Total, &equal, any, local), SCRATCH);
    refused(through(&t, Total, &equal, local, any), SCRATCH);
    refused(inline(&[t.body(Left, "f"), t.body(Left, "p")].concat()), "scratch variable is in use");
    assert_eq!(inline(&t.body(Left, "q")).unwrap().to(), &t.body(Left, "q"));
}

#[test]
fn flatten() {
    let merged = |t: &Bench, cuts: &Map<Term, Vec<Term>>| {
        let code = t.body(Left, "p");
        Equal::flatten(&t.setting, Left, &code, 0..code.len(), 0, cuts)
    };
    for (code, pre, post, why) in [
        ("if b { x = 1; } else { y = 2; } x = x + y;", "left.x == 0 and left.y == 1", "left.x == 2", ""),
        ("if b { x = 1; } else { y = 2; }", "true", "left.x == 1", "unmet"),
        ("if y > 0 { x <$ -1..y; n = y; }", "true", "true", ""),
        ("if n < 2 { b <$ bernoulli(n); }", "true", "true", ""),
        ("if b { x <$ -1..y; }", "true", "true", "not empty"),
        ("if b { n = y; }", "true", "true", "not negative"),
        ("(b, c) <$ (bool, bool);", "true | 1/4", "true | ind(left.b and left.c)", ""),
        ("while b { }", "true", "true", "can be merged"),
    ] {
        let t = Bench::running(code, "");
        outcome(
            merged(&t, &Map::default()).and_then(|(equal, _)| through(&t, Total, &equal, t.f(pre), t.f(post))),
            why,
        );
    }
    let t = Bench::running("_s <$ bits(3);", "");
    let (equal, flat) = merged(&t, &Map::default()).unwrap();
    let cut = |lengths: [Term; 2]| merged(&t, &[(flat.draws[0].var, lengths.to_vec())].into_iter().collect());
    assert_eq!(cut([int(1), int(2)]).unwrap().1.draws.len(), 2);
    refused(cut([int(1), int(1)]), "do not make up");
    refused(cut([t.number("left.n"), t.number("3 - left.n")]), "do not make up");
    refused(cut([int(4), int(-1)]), "unmet");
    refused(Equal::flatten(&t.setting, Left, equal.to(), 0..1, 0, &Map::default()), "scratch variable is in use");
}

#[test]
fn separate() {
    let t = Bench::running("(x, y, b) = (y, x, x < y);", "");
    let equal = Equal::separate(&t.setting, Left, &t.body(Left, "p")).unwrap();
    assert_eq!(equal.to().len(), 2);
    through(&t, Total, &equal, t.f("left.x < left.y"), t.f("left.b and left.y < left.x")).unwrap();
}

#[test]
fn remember() {
    let t = Bench::running("x = y;", "");
    let saving = |var| Stmt::assign([(t.number(var), int(1))], t.stmt(Left).span);
    let remember = |var| Equal::remember(&t.setting, Left, &t.body(Left, "p"), &saving(var));
    through(&t, Total, &remember("left.n").unwrap(), t.f("true"), t.f("left.x == left.y")).unwrap();
    refused(through(&t, Total, &remember("left.n").unwrap(), t.f("true"), t.f("left.n == 1")), SCRATCH);
    for var in ["left.x", "left.y"] {
        refused(remember(var), "scratch variable is in use");
    }
    let endless = Bench::running("while true { }", "").stmt(Left);
    refused(Equal::remember(&t.setting, Left, &[], &endless), "not an assignment");
}

#[test]
fn unroll() {
    let t = Bench::running("x = 0; while b { x = 1; }", "");
    let code = t.body(Left, "p");
    let equal = Equal::unroll(&t.setting, Left, &code, 1).unwrap();
    let round = [code[1].blocks()[0].clone(), vec![code[1].clone()]].concat();
    assert_eq!(*equal.to()[1].action, Action::If(t.condition("left.b"), round, Vec::new()));
    refused(Equal::unroll(&t.setting, Left, &code, 0), "not a loop");
}
