//! Tests of the solver: a table of formulas, terms that only the kernel can build, and random terms.

mod random;
pub mod terms;

use super::{Simplifier, Solver, Z3};
use crate::model::{Game, Kind, Op, Shape, Shared, Side, Term, Type};
use std::sync::Arc;

fn solver() -> Solver {
    Solver::new(Arc::default(), Z3::for_tests())
}

/// The simplifier recurses deeply, and counts on a stack like the prover's.
fn with_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let thread = std::thread::Builder::new().stack_size(256 << 20);
    std::thread::scope(|scope| thread.spawn_scoped(scope, work).unwrap().join().unwrap())
}

/// Each row is tried with its variables as logical ones, and as program variables, which hypotheses may define.
#[test]
fn the_table_of_formulas() {
    let (declarations, rows) = include_str!("formulas.txt").split_once("\n\n").unwrap();
    let (declarations, variables) = declarations.split_once("\nforall").unwrap();
    let (solver, mut wrong) = (solver(), Vec::new());
    for row in rows.lines().filter(|row| !row.is_empty() && !row.starts_with("//")) {
        let (verdict, text) = row.split_once(' ').unwrap();
        let loaded =
            crate::project::load_text("row.hop", &format!("{declarations} axiom row: forall {variables} {text};"));
        let Some(model) = loaded.model else {
            wrong.push(format!("{row}: {}", loaded.diagnostics[0].message));
            continue;
        };
        let closed = model.theory.axioms[0].statement;
        let mut open = closed;
        while let (Op::Forall, [var, body]) = open.view() {
            open = body.replace(*var, var.edit(|var| var.kind = Kind::Global));
        }
        if with_stack(|| [closed, open].iter().any(|formula| solver.valid(*formula) != (verdict == "+"))) {
            wrong.push(row.to_owned());
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert_eq!(solver.timed_out(), None);
}

fn unary(result: Type) -> Type {
    Type::new(Shape::Fun(vec![Type::int()], result))
}

fn predicate(x: Term) -> Term {
    Term::var("p", Kind::Param, unary(Type::bool())).apply(&[x])
}

#[test]
fn a_hypothesis_says_nothing_of_a_bound_variable() {
    let v = Term::var("v", Kind::Logical, Type::int());
    let all = Term::forall(v, predicate(v));
    let normal = Simplifier::default().simplify(all).args()[0];
    assert!(!solver().valid(predicate(normal).implies(all.equals(Term::bool(true)))));
}

#[test]
fn an_event_does_not_capture_program_variables() {
    let (x, v) = (Term::var("x", Kind::Global, Type::int()), Term::var("v", Kind::Logical, Type::int()));
    let pr = |event| Term::pr(Term::game(Shared::new(Game::default()), &[]), event);
    let solver = solver();
    for outer in [x, x.on(Side::Left)] {
        let differs = pr(!x.equals(v)).replace(v, outer);
        assert!(differs.mentions(outer));
        assert!(with_stack(
            || !solver.valid(differs.equals(Term::int(0))) && solver.valid(Term::int(0).at_most(differs))
        ));
    }
}

#[test]
fn a_hypothesis_that_is_not_normal_is_read_as_it_stands() {
    let [x, y] = ["x", "y"].map(|name| Term::var(name, Kind::Logical, Type::int()));
    // Rules stop firing this deep, and after the first few hypotheses what they left is remembered.
    let deep = (0..21_000)
        .fold(x.at_most(y).ind(), |inner, _| Term::var("f", Kind::Param, unary(Type::int())).apply(&[inner]));
    let hypotheses: Vec<Term> = (0..20).map(Term::int).chain([deep]).map(predicate).chain([x.at_most(y)]).collect();
    assert!(!with_stack(|| Simplifier::assuming(&hypotheses).0.holds(Term::int(0).at_most(y))));
}

/// Modulo 2, the side that a term moves to gives it the sign that its normal form takes away again.
#[test]
fn rules_that_lead_in_a_circle_stop_at_once() {
    let [x, y] = ["x", "y"].map(|name| Term::var(name, Kind::Logical, Type::new(Shape::Zmod(Term::int(2)))));
    // This stack is too small for a run to the limit on depth.
    let thread = std::thread::Builder::new().stack_size(1 << 18);
    let normal = thread.spawn(move || Simplifier::default().simplify(x.equals(-y))).unwrap().join().unwrap();
    assert!([x.equals(y), y.equals(x)].contains(&normal), "{normal}");
}

#[test]
fn a_store_needs_a_position_in_a_list_and_may_hide_a_value_in_a_map() {
    let [k, x, y] = ["k", "x", "y"].map(|name| Term::var(name, Kind::Logical, Type::int()));
    let shapes = [Shape::List(Type::int()), Shape::Map(Type::int(), Type::int())];
    let [list, map] = shapes.map(|shape| Term::var("t", Kind::Logical, Type::new(shape)));
    let (stored, after) = (list.store(k, x).get(k).equals(x), map.store(k, x).image());
    let solver = solver();
    for (condition, claim) in [
        (k.member(Term::int(0).range(list.card())), stored),
        (!k.member(map.dom()), y.member(map.image()).implies(y.member(after))),
        (!k.member(map.dom()), map.image().card().at_most(after.card())),
    ] {
        assert!(solver.valid(condition.implies(claim)) && !solver.valid(claim), "{claim}");
    }
    assert!(!solver.valid(k.below(list.card()).implies(stored)));
    assert!(solver.valid(after.card().at_most(map.image().card() + Term::int(1))));
}

#[test]
fn a_type_under_a_binder_must_exist_for_every_value() {
    let i = Term::var("i", Kind::Logical, Type::nat());
    let sizes = Term::sum(i, Term::int(0).range(Term::int(1)), Term::size(Type::new(Shape::Zmod(i))));
    assert!(!solver().valid(Term::int(1).at_most(i).implies(Term::int(0).at_most(sizes))));
}
