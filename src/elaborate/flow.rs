//! Code with `return`, and its lowering to pWhile, which has none.

use super::obligations::{self, Obligation};
use crate::model::{
    Action, Block, Dist, Game, INIT, Kind, Loop, Map, Name, Op, Proc, Stmt, Term, Type, Var, statements,
};
use crate::syntax::Span;
use std::sync::Arc;

/// Beyond this many early returns in a row, a flag keeps the code flat.
const DEEPEST_RESTRUCTURING: usize = 256;

#[derive(Clone, Debug)]
pub enum Code {
    Do(Stmt),
    /// `res` is already set.
    Return(Span),
    If(Term, Vec<Code>, Vec<Code>, Span),
    /// The loop's own body is still empty.
    While(Loop, Vec<Code>, Span),
}

impl Code {
    pub fn new(action: Action, span: Span) -> Code {
        Code::Do(Stmt::new(action, span))
    }

    pub fn assign(var: Term, value: Term, span: Span) -> Code {
        Code::Do(Stmt::assign([(var, value)], span))
    }

    pub fn as_obligation(&self) -> Option<Obligation> {
        let Code::Do(stmt) = self else { return None };
        if let Action::Assert(condition, why) = *stmt.action { Some((condition, why)) } else { None }
    }

    fn may_return(&self) -> bool {
        match self {
            Code::Do(_) => false,
            Code::Return(_) => true,
            Code::If(_, then, otherwise, _) => then.iter().chain(otherwise).any(Code::may_return),
            Code::While(_, body, _) => body.iter().any(Code::may_return),
        }
    }

    /// Whether running this may change the value of `term`.
    pub fn may_change(&self, term: Term) -> bool {
        match self {
            Code::Do(stmt) => {
                let calls = matches!(*stmt.action, Action::Call(..) | Action::Adversary(..));
                let targets = stmt.targets();
                !term.avoids(|var| targets.contains(&var) || calls && var.kind() == Some(Kind::Global))
            }
            Code::Return(_) => false,
            Code::If(_, then, otherwise, _) => then.iter().chain(otherwise).any(|code| code.may_change(term)),
            Code::While(_, body, _) => body.iter().any(|code| code.may_change(term)),
        }
    }
}

/// Whether no run gets past the end of `block`.
pub fn leaves(block: &[Code]) -> bool {
    block.iter().any(|code| match code {
        Code::Do(_) => false,
        Code::Return(_) => true,
        Code::If(_, then, otherwise, _) => leaves(then) && leaves(otherwise),
        Code::While(head, ..) => head.guard.is_true(),
    })
}

/// Makes the generated locals of one procedure.
#[derive(Clone, Default)]
pub struct Generator {
    pub proc: Name,
    counts: Map<Name, u32>,
}

impl Generator {
    pub fn new(proc: Name) -> Generator {
        Generator { proc, counts: Map::default() }
    }

    pub fn local(&mut self, name: Name, ty: Type) -> Term {
        let count = self.counts.entry(name).or_default();
        *count += 1;
        Term::new(Op::Var(Var { name, kind: Kind::Local(self.proc), side: None, index: *count }), [], ty)
    }

    /// `if key not in table { table[key] <$ Y; }`
    pub fn draw(&mut self, table: Term, key: Term, span: Span) -> Code {
        let value = self.local(table.as_var().map_or("drawn", |var| var.name), table.ty().entry());
        let sample = Code::new(Action::Sample(value, Dist::Uniform(Term::univ(value.ty()))), span);
        let store = Code::assign(table, table.store(key, value), span);
        Code::If(!key.member(table.dom()), vec![sample, store], Vec::new(), span)
    }

    /// Moves what follows an early return into the other branch, and uses a flag where that would copy code.
    pub fn lower(&mut self, code: Vec<Code>) -> Block {
        self.restructure(code, 0)
    }

    fn restructure(&mut self, code: Vec<Code>, depth: usize) -> Block {
        let (mut block, mut rest) = (Vec::new(), code.into_iter());
        while let Some(code) = rest.next() {
            let ends = |then: &[Code], otherwise: &[Code]| leaves(then) || leaves(otherwise) || rest.len() == 0;
            match code {
                _ if !code.may_return() => block.extend(flagged(vec![code], Term::bool(false))),
                Code::Return(_) | Code::Do(_) => break,
                Code::If(guard, mut then, mut otherwise, span)
                    if depth < DEEPEST_RESTRUCTURING && ends(&then, &otherwise) =>
                {
                    if leaves(&then) { &mut otherwise } else { &mut then }.extend(std::mem::take(&mut rest));
                    let branches = (self.restructure(then, depth + 1), self.restructure(otherwise, depth + 1));
                    block.push(Stmt::new(Action::If(guard, branches.0, branches.1), span));
                }
                Code::If(.., span) | Code::While(.., span) => {
                    let flag = self.local(crate::model::RETURNED, Type::bool());
                    block.push(Stmt::assign([(flag, Term::bool(false))], span));
                    block.extend(flagged(std::iter::once(code).chain(&mut rest).collect(), flag));
                }
            }
        }
        block
    }
}

/// Lowers `return` to setting `flag`, which is false on entry.
fn flagged(code: Vec<Code>, flag: Term) -> Block {
    let mut runs = vec![Block::new()];
    for code in code {
        let may_return = code.may_return();
        let stmt = match code {
            Code::Do(stmt) => stmt,
            Code::Return(span) => Stmt::assign([(flag, Term::bool(true))], span),
            Code::If(guard, a, b, span) => Stmt::new(Action::If(guard, flagged(a, flag), flagged(b, flag)), span),
            Code::While(head, body, span) => {
                let guard = if may_return { (!flag).and(head.guard) } else { head.guard };
                Stmt::new(Action::While(Loop { guard, body: flagged(body, flag), ..head }), span)
            }
        };
        runs.last_mut().into_iter().for_each(|run| run.push(stmt.clone()));
        runs.extend(may_return.then(Block::new));
    }
    let mut runs = runs.into_iter();
    let first = runs.next().unwrap_or_default();
    let guarded = |run: Block| Some(run.first()?.span).map(|span| Stmt::new(Action::If(!flag, run, Vec::new()), span));
    first.into_iter().chain(runs.filter_map(guarded)).collect()
}

/// Every term that a procedure computes with.
pub fn terms(proc: &Proc) -> Vec<Term> {
    let code = statements(&proc.body).into_iter().flat_map(|stmt| stmt.terms());
    proc.params.iter().copied().chain([proc.res]).chain(code).collect()
}

/// The keys of the procedures that `proc` calls itself.
pub fn callees(proc: &Proc) -> impl Iterator<Item = Name> {
    let callee = |stmt: &Stmt| if let Action::Call(_, callee, _) = *stmt.action { Some(callee) } else { None };
    statements(&proc.body).into_iter().filter_map(callee)
}

/// The procedures that `roots` name, and all that those reach, nearest first.
pub fn reachable<'p>(
    roots: impl IntoIterator<Item = Name>,
    find: impl Fn(Name) -> Option<&'p Arc<Proc>>,
) -> Vec<&'p Arc<Proc>> {
    let mut queue: std::collections::VecDeque<Name> = roots.into_iter().collect();
    let (mut seen, mut found) = (crate::model::Set::default(), Vec::new());
    while let Some(key) = queue.pop_front() {
        if let Some(proc) = find(key).filter(|_| seen.insert(key)) {
            queue.extend(callees(proc));
            found.push(proc);
        }
    }
    found
}

/// Starts `init` with `others` and the conditions of the game's types.
pub fn assert_at_start(game: &mut Game, mut others: Vec<Obligation>) {
    let used = game.procs.values().flat_map(|proc| terms(proc));
    others.extend(obligations::of_types(game.vars.iter().copied().chain(used)));
    if !others.is_empty() {
        let (res, span) = (Term::res(INIT, Type::unit()), game.span);
        let empty = || Arc::new(Proc { name: INIT, params: Vec::new(), res, body: Vec::new(), variant: None, span });
        let init = Arc::make_mut(game.procs.entry(INIT).or_insert_with(empty));
        init.body.splice(0..0, obligations::assertions(others, span));
    }
}
