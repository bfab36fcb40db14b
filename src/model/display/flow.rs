//! A procedure's control flow as source has it: with `return`, and without obligations, which reading adds again.

use crate::model::{Action, Kind, Loop, Op, Proc, RETURNED, Set, Stmt, Term, Type};

pub enum Flow<'a> {
    /// An assignment, a sampling or a call.
    Do(&'a Stmt),
    /// With a result, it follows the statement that sets `res`, if any does.
    Return,
    If(Term, Vec<Flow<'a>>, Vec<Flow<'a>>),
    While(Term, &'a Loop, Vec<Flow<'a>>),
}

fn is_flag(term: Term) -> bool {
    term.as_var().is_some_and(|var| var.name == RETURNED)
}

fn is_running(guard: Term) -> bool {
    matches!(guard.view(), (Op::Not, [flag]) if is_flag(*flag))
}

/// The value that `stmt` gives to such a flag.
fn flag_value(stmt: &Stmt) -> Option<Term> {
    let Action::Assign(pairs) = &*stmt.action else { return None };
    pairs.first().filter(|(var, _)| is_flag(*var)).map(|(_, value)| *value)
}

fn is_visible(stmt: &&Stmt) -> bool {
    match &*stmt.action {
        Action::Assert(..) => false,
        Action::Assign(pairs) => pairs.iter().any(|(var, _)| var.ty() != Type::unit()),
        _ => true,
    }
}

/// Whether no run gets past the end.
fn leaves(flow: &[Flow]) -> bool {
    match flow.last() {
        Some(Flow::Return) => true,
        Some(Flow::If(_, then, otherwise)) => leaves(then) && leaves(otherwise),
        Some(Flow::While(guard, ..)) => guard.is_true(),
        _ => false,
    }
}

/// `must_return` says that the procedure has a result, and that nothing runs after this block.
fn read(block: &[Stmt], must_return: bool) -> Vec<Flow<'_>> {
    let block: Vec<&Stmt> = block.iter().filter(is_visible).collect();
    let is_flagged = block.iter().any(|stmt| flag_value(stmt).is_some());
    let mut flow = Vec::new();
    for (at, stmt) in block.iter().enumerate() {
        match &*stmt.action {
            _ if leaves(&flow) => break,
            _ if let Some(value) = flag_value(stmt) => flow.extend(value.is_true().then_some(Flow::Return)),
            Action::If(guard, then, _) if is_running(*guard) => flow.extend(read(then, false)),
            Action::If(guard, then, otherwise) if must_return && !is_flagged && at + 1 == block.len() => {
                let (then, otherwise) = (read(then, true), read(otherwise, true));
                // After a branch that returns, the other needs no `else`. One that never ends keeps it.
                if matches!(then.last(), Some(Flow::Return)) {
                    flow.push(Flow::If(*guard, then, Vec::new()));
                    flow.extend(otherwise);
                } else {
                    flow.push(Flow::If(*guard, then, otherwise));
                }
            }
            Action::If(guard, then, otherwise) => {
                flow.push(Flow::If(*guard, read(then, false), read(otherwise, false)))
            }
            Action::While(inner) => {
                let guard = match inner.guard.view() {
                    (Op::And, [first, rest @ ..]) if is_running(*first) => Term::all(rest.iter().copied()),
                    _ if is_running(inner.guard) => Term::bool(true),
                    _ => inner.guard,
                };
                flow.push(Flow::While(guard, inner, read(&inner.body, false)));
            }
            _ => flow.push(Flow::Do(stmt)),
        }
    }
    if must_return && !leaves(&flow) {
        flow.push(Flow::Return);
    }
    flow
}

pub fn of(proc: &Proc) -> Vec<Flow<'_>> {
    read(&proc.body, proc.res.ty() != Type::unit())
}

/// Adds to `early` the locals that `flow` may read before it assigns them.
pub fn read_early(flow: &[Flow], assigned: &mut Set<Term>, early: &mut Vec<Term>) {
    for step in flow {
        let operands = match step {
            Flow::Do(stmt) => stmt.operands(),
            Flow::If(guard, ..) | Flow::While(guard, ..) => vec![*guard],
            Flow::Return => Vec::new(),
        };
        for var in operands.into_iter().flat_map(Term::free) {
            if matches!(var.kind(), Some(Kind::Local(_))) && !assigned.contains(var) && !early.contains(var) {
                early.push(*var);
            }
        }
        match step {
            Flow::Do(stmt) => assigned.extend(stmt.targets()),
            Flow::While(.., body) => read_early(body, &mut assigned.clone(), early),
            Flow::If(_, then, otherwise) => {
                let mut after_then = assigned.clone();
                read_early(then, &mut after_then, early);
                read_early(otherwise, assigned, early);
                if leaves(otherwise) {
                    *assigned = after_then;
                } else if !leaves(then) {
                    assigned.retain(|var| after_then.contains(var));
                }
            }
            Flow::Return => {}
        }
    }
}
