//! Solving an equation for a variable, through operators that can be undone.

use crate::model::{Op, Poly, Shape, Term, Type};
use num_traits::{One, Signed};

/// A term `e` free of `var` such that `a == b` holds exactly when `var == e`. If `var` is a `nat`, `e` may be negative.
pub fn isolate(var: Term, a: Term, b: Term) -> Option<Term> {
    let (a, b) = if a.mentions(var) { (a, b) } else { (b, a) };
    if a.ty().is_number() {
        return linear(var, Poly::of(a - b));
    }
    if b.mentions(var) {
        return None;
    }
    // The one argument that mentions `var`, and the others.
    let (inside, others): (Vec<Term>, Vec<Term>) = a.args().iter().partition(|arg| arg.mentions(var));
    let first = a.args().first().is_some_and(|arg| arg.mentions(var));
    let (inner, value) = match (a.op(), &inside[..], a.ty().shape()) {
        _ if a == var => return Some(b),
        (Op::Label(_), [x], _) => (x, b),
        (Op::Not, [x], _) => (x, !b),
        (Op::Eq, [x], _) if x.ty() == Type::bool() => (x, others.first()?.equals(b)),
        (Op::Xor, [x], _) => (x, others.into_iter().fold(b, Term::xor)),
        (Op::Add, [x], _) => (x, others.into_iter().fold(b, |rest, other| rest - other)),
        (Op::Sub, [x], _) => (x, if first { b + *others.first()? } else { *others.first()? - b }),
        (Op::Neg, [x], _) => (x, -b),
        (Op::Mul, [x], Shape::Zmod(_)) if others == [Term::new(Op::ToZmod, [Term::int(-1)], a.ty())] => (x, -b),
        (Op::Mul, [x], _) if a.ty().is_group() => (x, others.into_iter().fold(b, |rest, other| rest / other)),
        (Op::Div, [x], _) if a.ty().is_group() => (x, if first { b * *others.first()? } else { *others.first()? / b }),
        (Op::Pow, [x], _) if others.first()?.op() == Op::Gen => (x, Term::new(Op::Log, [b], x.ty())),
        (Op::Log, [x], _) => (x, Term::constant(Op::Gen, x.ty()).pow(b)),
        _ => return None,
    };
    isolate(var, *inner, value)
}

/// Solves `poly == 0`. A whole variable gets a value of whole type.
fn linear(var: Term, poly: Poly) -> Option<Term> {
    let coefficient = poly.terms().find(|(atoms, _)| atoms[..] == [var])?.1.clone();
    let value = Poly::atom(var).minus(&poly.scaled(&coefficient.recip())).term();
    let whole = coefficient.abs().is_one() && value.ty().is_whole();
    (!value.mentions(var) && (whole || !var.ty().is_whole())).then_some(value)
}
