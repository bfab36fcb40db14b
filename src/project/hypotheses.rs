//! Whether a theory's hypotheses can all be met.

use crate::exact::{self, Witness};
use crate::model::{AbstractProc, Model, Op, Shape, Term, Theory, Type};
use crate::solver::{Solver, SolverError, Z3};
use crate::syntax::Diagnostic;
use std::sync::Arc;

/// A solver that assumes nothing.
fn plain(z3: &Arc<Z3>) -> Solver {
    Solver::new(Arc::new(Theory::default()), z3.clone())
}

fn clash(solver: &Solver, statements: impl IntoIterator<Item = Term>) -> bool {
    solver.valid(Term::all(statements).implies(Term::bool(false)))
}

/// An error if the hypotheses are shown to contradict each other, or to leave a procedure no result at all.
pub fn contradiction(model: &Model, z3: &Arc<Z3>) -> Result<Option<Diagnostic>, SolverError> {
    let (solver, Theory { requires, axioms, procs, .. }) = (plain(z3), &model.theory);
    let stated = requires.iter().chain(axioms).map(|hypothesis| (hypothesis.statement, hypothesis.span));
    let callable = procs.iter().filter(|proc| !proc.ensures.is_true()).map(|proc| {
        (proc.params.iter().fold(Term::exists(proc.res, proc.ensures), |body, var| Term::exists(*var, body)), proc.span)
    });
    let all: Vec<_> = stated.chain(callable).collect();
    let clashes = |count: usize| clash(&solver, all[..count].iter().map(|(statement, _)| *statement));
    let culprit = (!all.is_empty() && clashes(all.len())).then(|| (1..=all.len()).find(|n| clashes(*n))).flatten();
    solver.broken().map_or(Ok(()), Err)?;
    let message = "the hypotheses are contradictory: no parameters satisfy this one together with those before it";
    Ok(culprit.map(|count| Diagnostic::error(message, Some(all[count - 1].1))))
}

/// Two arguments at which a contract is most likely to admit no result.
fn extremes(ty: Type) -> [Term; 2] {
    match ty.shape() {
        Shape::Bool => [false, true].map(Term::bool),
        Shape::Nat => [0, 1].map(Term::int),
        Shape::Int | Shape::Real => [0, -1].map(Term::int),
        Shape::Zmod(_) => [0, 1].map(|n| Term::new(Op::ToZmod, [Term::int(n)], ty)),
        Shape::Bits(_) => [Op::Zeros, Op::Ones].map(|op| Term::constant(op, ty)),
        Shape::Set(element) if element.is_finite() => [Term::constant(Op::Empty, ty), Term::univ(*element)],
        Shape::Set(_) | Shape::Map(..) | Shape::List(_) => [Term::constant(Op::Empty, ty), Term::unknown(ty)],
        Shape::Option(_) => [Term::constant(Op::None, ty), Term::unknown(ty)],
        Shape::Tuple(parts) => {
            [0, 1].map(|at| Term::new(Op::Tuple, Vec::from_iter(parts.iter().map(|part| extremes(*part)[at])), ty))
        }
        _ if ty.is_group() => [Op::One, Op::Gen].map(|op| Term::constant(op, ty)),
        _ => [Term::unknown(ty); 2],
    }
}

/// That `proc` has a result for all arguments, with instances that the solver would not think of.
fn totality(proc: &AbstractProc) -> Term {
    const VARIED: usize = 3;
    let at = |choice: usize| {
        let args = proc.params.iter().enumerate().map(|(i, param)| extremes(param.ty())[choice >> (i % VARIED) & 1]);
        Term::exists(proc.res, proc.ensures_at(&args.collect::<Vec<_>>(), proc.res))
    };
    Term::all((0..1 << proc.params.len().min(VARIED)).map(at)).and(proc.totality())
}

/// Marks the procedures whose `ensures` is shown to admit no result at some arguments. Taking it for granted at a call
/// would prove anything, so each of their calls gets an obligation.
pub fn with_partial_contracts(theory: &Theory, z3: &Arc<Z3>) -> Theory {
    let (solver, mut partial) = (plain(z3), Vec::new());
    let mut known: Vec<Term> = theory.requires.iter().chain(&theory.axioms).map(|known| known.statement).collect();
    for proc in theory.procs.iter().filter(|proc| !proc.ensures.is_true()) {
        if clash(&solver, known.iter().copied().chain([totality(proc)])) {
            partial.push(proc.name);
        } else {
            known.push(proc.totality());
        }
    }
    // A contract that may have been met through a partial one is no better.
    for (borrower, lender) in &theory.lenders {
        if partial.contains(lender) && !partial.contains(borrower) {
            partial.push(borrower);
        }
    }
    Theory { partial, ..theory.clone() }
}

/// An instance at which the hypotheses hold.
pub fn witness(theory: &Theory, z3: &Arc<Z3>) -> Option<Witness> {
    exact::witness(&with_partial_contracts(theory, z3))
}
