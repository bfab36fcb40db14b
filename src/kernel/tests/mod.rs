//! Each rule is used once with success, and once against each of its side conditions.

mod adversary;
mod certify;
mod equal;
mod facts;
mod hostile;
mod logical;
mod loops;
mod procedure;
mod reduction;
mod sampling;
mod statements;

use super::*;
use crate::model::{Action, Block, Kind, Model, Side, Stmt, Term, Type, statements};
use crate::project::load_text;
use crate::solver::{Solver, Z3};
use Mode::{Partial, Safe, Total};
use Side::{Left, Right};
use std::sync::Arc;

const VARS: &str = "var x, y: int; var n: nat; var b, c: bool;";

fn model(text: &str) -> Model {
    let loaded = load_text("test.hop", text);
    loaded.model.clone().unwrap_or_else(|| panic!("{}", crate::elaborate::tests::messages(&loaded)))
}

fn solver(model: &Model) -> Arc<Solver> {
    Arc::new(Solver::new(Arc::new(model.theory.clone()), Z3::for_tests()))
}

/// Asserts that a rule was refused, for the reason that contains `why`.
#[track_caller]
fn refused<T>(result: Rule<T>, why: &str) {
    let reason = match result {
        Ok(_) => panic!("accepted, though {why}"),
        Err(RuleError::Misuse(text)) => text.to_owned(),
        Err(RuleError::Unmet(all)) => {
            all.iter().flat_map(|unmet| &unmet.labels).fold("unmet".to_owned(), |text, label| text + "; " + &label.text)
        }
    };
    assert!(reason.contains(why), "refused for `{reason}`, not for `{why}`");
}

/// With an empty `why`, asserts success; otherwise as [`refused`].
#[track_caller]
fn outcome<T>(result: Rule<T>, why: &str) {
    if why.is_empty() { drop(result.unwrap()) } else { refused(result, why) }
}

fn int(value: i64) -> Term {
    Term::int(value)
}

fn yes() -> Term {
    Term::bool(true)
}

fn logical(name: &'static str, ty: Type) -> Term {
    Term::var(name, Kind::Logical, ty)
}

/// The logical variable `z` that the assertions of a [`Bench`] may name.
fn z() -> Term {
    logical("z", Type::int())
}

/// The games `G` and `H` of a file, on the left and on the right.
struct Bench {
    text: String,
    solver: Arc<Solver>,
    games: [Term; 2],
    setting: Arc<Setting>,
}

impl Bench {
    /// Two games with the variables [`VARS`] and these members, after the declarations `head`.
    fn of(head: &str, left: &str, right: &str) -> Bench {
        let text = format!("{head}\ngame G {{ {VARS} {left} }}\ngame H {{ {VARS} {right} }}\n");
        let model = model(&format!("{text} theorem t: Pr(G, true) <= Pr(H, true);"));
        let (left, right) = model.claims.last().unwrap().statement.inequality().unwrap();
        let (solver, games) = (solver(&model), [left.args()[0], right.unwrap().args()[0]]);
        let setting = Setting::new(&solver, yes(), Sides(games.map(Some))).unwrap();
        Bench { text, solver, games, setting }
    }

    fn new(head: &str, members: &str) -> Bench {
        Bench::of(head, members, members)
    }

    /// Games whose procedure `p` has these bodies.
    fn running(left: &str, right: &str) -> Bench {
        let head = "proc draw(k: int) -> bool; proc other(k: int) -> bool; proc even() -> int ensures res % 2 == 0;";
        Bench::of(head, &format!("proc p() {{ {left} }}"), &format!("proc p() {{ {right} }}"))
    }

    /// The same games in another proof.
    fn under(&self, given: Term, games: [Option<Term>; 2]) -> Bench {
        let setting = Setting::new(&self.solver, given, Sides(games)).unwrap();
        Bench { text: self.text.clone(), solver: self.solver.clone(), games: self.games, setting }
    }

    /// Reads `guard | value`, or a guard alone.
    fn f(&self, text: &str) -> Expectation {
        let (guard, value) = text.split_once(" | ").unwrap_or((text, "0"));
        let hop = format!("hop h for z in -1..1: G ~ H by upto {{ bad {guard}; potential {value}; }}");
        let hints = model(&(self.text.clone() + &hop)).claims.pop().unwrap().hints;
        Expectation { guard: hints.bad.unwrap(), value: hints.potential.unwrap() }
    }

    fn number(&self, text: &str) -> Term {
        self.f(&format!("true | {text}")).value
    }

    fn condition(&self, text: &str) -> Term {
        self.f(text).guard
    }

    /// The quantity or bound `text`, which may name `z`.
    fn quantity(&self, text: &str) -> Term {
        let model = model(&format!("{} theorem t for z in -1..1: Pr(G, true) <= {text};", self.text));
        model.claims.last().unwrap().statement.inequality().unwrap().1.unwrap()
    }

    fn body(&self, side: Side, proc: &'static str) -> Block {
        self.setting.program(side).proc(proc).unwrap().body.clone()
    }

    /// The last statement of `p`, which follows its obligations.
    fn stmt(&self, side: Side) -> Stmt {
        self.body(side, "p").pop().unwrap()
    }

    fn skip(&self, mode: Mode, post: &str) -> Theorem {
        Theorem::skip(&self.setting, mode, self.f(post)).unwrap()
    }

    /// Proves `goal` by the one-sided rules. Calls go by the first of `contracts` that fits.
    fn prove(&self, mode: Mode, goal: &Goal, contracts: &[Contract]) -> Rule {
        let end = Theorem::skip(&self.setting, mode, goal.post)?;
        before(before(end, Right, &goal.code[Right], contracts)?, Left, &goal.code[Left], contracts)?.weaken(goal.pre)
    }

    /// `{pre} p ~ p {post}`.
    fn judgment(&self, mode: Mode, pre: &str, post: &str) -> Rule {
        let code = Sides::from_fn(|side| self.body(side, "p"));
        self.prove(mode, &Goal { pre: self.f(pre), code, post: self.f(post) }, &[])
    }

    /// A judgment about the whole games of the setting, which call no adversary.
    fn whole(&self, mode: Mode, pre: Expectation, post: Expectation) -> Rule {
        let run = |side| if self.setting.has_game(side) { self.setting.program(side).run() } else { Vec::new() };
        let inline = |side| Equal::inline(&self.setting, side, &run(side), &|_| true);
        let [left, right] = [inline(Left)?, inline(Right)?];
        let code = Sides([left.to().clone(), right.to().clone()]);
        self.prove(mode, &Goal { pre, code, post }, &[])?.rewrite(&left)?.rewrite(&right)
    }

    fn ends_of(&self, given: Term, game: Term) -> Rule<Ends> {
        let anything = Expectation::sure(yes());
        Ends::new(&self.under(given, [Some(game), None]).whole(Total, anything, anything)?)
    }

    fn ends(&self) -> [Ends; 2] {
        self.games.map(|game| self.ends_of(yes(), game).unwrap())
    }
}

/// Puts `block` in front of one side of `next`.
fn before(next: Theorem, side: Side, block: &[Stmt], contracts: &[Contract]) -> Rule {
    block.iter().rev().try_fold(next, |next, stmt| match &*stmt.action {
        Action::Assign(_) => next.asgn(side, stmt),
        Action::Assert(..) => next.assert(side, stmt),
        Action::Sample(..) => next.sample_one(side, stmt),
        Action::If(_, a, b) => {
            let (then, otherwise) = (before(next.clone(), side, a, contracts)?, before(next, side, b, contracts)?);
            Theorem::branch(Sides::only(side, Some(stmt)), &then, &otherwise)
        }
        _ => match contracts.iter().find_map(|contract| contract.call(Sides::only(side, Some(stmt))).ok()) {
            Some(call) => call.frame(int(1), int(0), &next),
            None => next.call_one(side, stmt),
        },
    })
}

/// The first statement in `block`, nested ones included, that passes `test`.
fn find(block: &[Stmt], test: impl Fn(&Action) -> bool) -> Stmt {
    statements(block).into_iter().find(|stmt| test(&stmt.action)).unwrap().clone()
}

/// `left.` or `right.` in the place of each `@`.
fn sided(side: Side, text: &str) -> String {
    text.replace('@', if side == Left { "left." } else { "right." })
}
