//! What an expression can see, and what must run before it.

use super::Elaborator;
use super::decls::{Callable, Entity, distinct};
use super::fault::{Fault, Res, advise, fail};
use super::flow::{Code, Generator};
use super::frames::View;
use super::names::{Home, Space};
use super::narrowing::Narrowing;
use super::obligations::{Obligation, of_types};
use crate::model::{Action, Interface, Kind, Map, Name, Set, Term, Type, name};
use crate::syntax::Span;
use crate::syntax::tree::{Expr, Ident, Typed};

/// The members of the game whose code is being read.
#[derive(Default)]
pub struct Members {
    pub vars: Map<Name, Term>,
    /// The tables of random functions, with their numbers of arguments.
    pub random: Map<Term, usize>,
    pub procs: Map<Name, Callable>,
    pub oracles: Interface,
    pub uses: Option<Interface>,
}

/// The procedure whose code is being read.
pub struct Locals {
    pub res: Term,
    pub generator: Generator,
    pub vars: Map<Name, Term>,
    /// `None` where no run arrives.
    pub assigned: Option<Set<Term>>,
    /// Where each local that nothing has read was declared.
    pub unread: Map<Term, Span>,
    /// The indices of the enclosing `for` loops.
    pub counters: Vec<Term>,
    /// The random functions that the current statement applies.
    pub applied: Vec<Term>,
}

pub struct Scope<'e, 'a> {
    pub(super) elab: &'e mut Elaborator<'a>,
    pub home: Home,
    /// A game's parameters or a claim's index: the logical variables that sizes may mention.
    pub fixed: Vec<Term>,
    /// The other logical variables, innermost last.
    pub bound: Vec<Term>,
    pub members: Option<Members>,
    pub locals: Option<Locals>,
    /// Names whose declaration had an error.
    pub broken: Set<String>,
    pub view: View,
    /// Whether the expression is an assertion about code rather than a part of it.
    pub asserting: bool,
    pub allows_inf: bool,
    pub allows_quantities: bool,
    /// Assertions and lazy samples that the expressions read so far need first.
    pub pending: Vec<Code>,
    /// Those of the obligations so far that keep a `nat` from being negative, where the user wrote no cast.
    pub narrowings: Vec<Narrowing>,
    /// What the claim supposes: that its index is in range, and its `requires`.
    pub given: Vec<Term>,
    /// Whether a term must have the type that it is declared with, even if its definition has a narrower one. It must
    /// where it gives its type to a variable or a container, since that decides which unknown constant is read.
    pub keeps_types: bool,
    /// Terms outside assertions whose types have a size, one for each type.
    pub sized: Vec<Term>,
}

pub fn name_of(var: Term) -> Name {
    var.as_var().map_or("", |var| var.name)
}

impl<'e, 'a> Scope<'e, 'a> {
    pub(super) fn new(elab: &'e mut Elaborator<'a>, home: Home) -> Self {
        let (fixed, bound, members, locals, broken, view, pending) = Default::default();
        let (asserting, allows_inf, allows_quantities, narrowings, given) = Default::default();
        let (keeps_types, sized) = Default::default();
        Scope {
            elab,
            home,
            fixed,
            bound,
            members,
            locals,
            broken,
            view,
            asserting,
            allows_inf,
            allows_quantities,
            pending,
            narrowings,
            given,
            keeps_types,
            sized,
        }
    }

    /// A logical variable that captures none in scope.
    pub fn logical(&self, ident: &Ident, ty: Type) -> Term {
        let var = Term::var(name(&ident.text), Kind::Logical, ty);
        let taken = |var: Term| self.bound.contains(&var) || self.fixed.contains(&var);
        if taken(var) { var.fresh(taken) } else { var }
    }

    /// Brings logical variables into scope.
    pub fn bind(&mut self, vars: &[Typed]) -> Res<Vec<Term>> {
        self.bind_with(vars, Self::ty)
    }

    pub fn bind_with(&mut self, vars: &[Typed], read: fn(&mut Self, &Expr) -> Res<Type>) -> Res<Vec<Term>> {
        distinct(vars.iter().map(|var| &var.name))?;
        let terms = vars.iter().map(|var| read(self, &var.ty).map(|ty| self.logical(&var.name, ty)));
        let terms: Vec<Term> = terms.collect::<Res<_>>()?;
        self.bound.extend(&terms);
        Ok(terms)
    }

    /// A variable of any kind, which hides a declaration of its name.
    pub fn variable(&self, text: &str) -> Option<Term> {
        let among = |vars: &[Term]| vars.iter().rev().copied().find(|var| name_of(*var) == text);
        among(&self.bound)
            .or_else(|| self.locals.as_ref()?.vars.get(text).copied())
            .or_else(|| self.members.as_ref()?.vars.get(text).copied())
            .or_else(|| among(&self.fixed))
            .or_else(|| self.view.global(text))
    }

    /// The declaration that `expr` names, unless a variable hides it.
    pub fn declaration(&mut self, space: Space, expr: &Expr) -> Option<Res<Entity>> {
        let path = expr.path()?;
        let hidden = space == Space::Value && (self.variable(&path.text).is_some() || self.broken.contains(&path.text));
        if hidden { None } else { self.elab.lookup(self.home, space, &path) }
    }

    pub fn unknown(&self, ident: &Ident, builtins: &[&str]) -> Fault {
        if self.broken.contains(&ident.text) || self.elab.has_given_up() {
            return Fault::KNOWN;
        }
        let mut known: Vec<&str> = self.bound.iter().chain(&self.fixed).map(|var| name_of(*var)).collect();
        known.extend(self.locals.iter().flat_map(|locals| locals.vars.keys()));
        known.extend(self.members.iter().flat_map(|members| members.vars.keys().chain(members.procs.keys())));
        known.extend(self.view.globals().iter().chain(builtins));
        self.elab.unknown(self.home, Space::Value, ident, known.into_iter().map(str::to_owned).collect())
    }

    /// The value of a variable at this point of the code.
    pub fn read(&mut self, var: Term, span: Span) -> Res<Term> {
        let Some(locals) = self.locals.as_mut().filter(|_| !self.asserting) else { return Ok(var) };
        locals.unread.remove(&var);
        if matches!(var.kind(), Some(Kind::Local(_))) && locals.assigned.as_mut().is_some_and(|set| set.insert(var)) {
            let message = format!("`{}` may be read before it is assigned", name_of(var));
            return advise(span, message, "give it a value on every path that leads here");
        }
        // The samples of this statement run before it, so a table that it reads as a whole is copied in its turn.
        if locals.applied.contains(&var) {
            let copy = locals.generator.local("table", var.ty());
            self.pending.push(Code::assign(copy, var, span));
            return Ok(copy);
        }
        Ok(var)
    }

    pub fn oblige(&mut self, condition: Term, why: Name, span: Span) {
        let known = |code: &Code| code.as_obligation().is_some_and(|(other, _)| other == condition);
        if !condition.is_true() && !self.pending.last().is_some_and(known) {
            self.pending.push(Code::new(Action::Assert(condition, why), span));
        }
    }

    pub fn take_obligations(&mut self) -> Vec<Obligation> {
        self.pending.drain(..).filter_map(|code| code.as_obligation()).collect()
    }

    /// Notes that the type of `term` must exist, even if the term is folded away, as in `|zeros(n - 1)|`.
    pub fn note_sizes(&mut self, term: Term) {
        let is_new = !self.asserting && !self.sized.iter().any(|known| known.ty() == term.ty());
        if is_new && !term.ty().sizes().is_empty() {
            self.sized.push(Term::unknown(term.ty()));
        }
    }

    /// The conditions of the types noted so far that `kept` no longer shows.
    pub fn vanished(&mut self, kept: Vec<Term>) -> Vec<Obligation> {
        let mut conditions = of_types(std::mem::take(&mut self.sized));
        if !conditions.is_empty() {
            let shown = of_types(kept);
            conditions.retain(|condition| !shown.contains(condition));
        }
        conditions
    }

    /// Runs `read`, and hands back what it needs first in place of leaving that pending.
    pub fn apart<T>(&mut self, read: impl FnOnce(&mut Self) -> Res<T>) -> Res<(T, Vec<Code>)> {
        let outer = std::mem::take(&mut self.pending);
        let value = read(self);
        let inner = std::mem::replace(&mut self.pending, outer);
        Ok((value?, inner))
    }

    /// Reads the right operand first, since the left one takes its type from it. The left one still runs first.
    pub fn right_then_left<L, R>(
        &mut self,
        right: impl FnOnce(&mut Self) -> Res<R>,
        left: impl FnOnce(&mut Self, &R) -> Res<L>,
    ) -> Res<(L, R)> {
        let (right, needs) = self.apart(right)?;
        let left = left(self, &right)?;
        self.pending.extend(needs);
        Ok((left, right))
    }

    /// Reads an assertion. Its operators are total, so it has no obligations.
    pub fn assertion<T>(&mut self, read: impl FnOnce(&mut Self) -> Res<T>) -> Res<T> {
        let outer = std::mem::replace(&mut self.asserting, true);
        let value = self.apart(read);
        self.asserting = outer;
        Ok(value?.0)
    }

    /// Reads something that is evaluated only if `guard` holds.
    pub fn guarded<T>(&mut self, guard: Term, read: impl FnOnce(&mut Self) -> Res<T>) -> Res<T> {
        let first = self.narrowings.len();
        let (value, needs) = self.apart(read)?;
        self.narrowings[first..].iter_mut().for_each(|inner| inner.condition = guard.implies(inner.condition));
        for code in needs {
            match (code.as_obligation(), code) {
                (Some((condition, why)), Code::Do(stmt)) => self.oblige(guard.implies(condition), why, stmt.span),
                (_, Code::If(missing, draw, _, span)) => {
                    self.pending.push(Code::If(guard.and(missing), draw, Vec::new(), span));
                }
                (_, copy) => self.pending.push(copy),
            }
        }
        Ok(value)
    }

    /// Reads something that is evaluated for all values of `vars`.
    pub fn under<T>(&mut self, vars: &[Term], read: impl FnOnce(&mut Self) -> Res<T>) -> Res<T> {
        self.bound.extend(vars);
        let (first, inner) = (self.narrowings.len(), self.apart(read));
        self.bound.truncate(self.bound.len() - vars.len());
        let (value, needs) = inner?;
        let close = |condition| Term::forall_of(vars.iter().rev().copied(), condition);
        self.narrowings[first..].iter_mut().for_each(|inner| inner.condition = close(inner.condition));
        for code in needs {
            match (code.as_obligation(), code) {
                (Some((condition, why)), Code::Do(stmt)) => self.oblige(close(condition), why, stmt.span),
                (_, Code::If(.., span)) => return fail(span, "a random function cannot be applied under a binder"),
                (_, copy) => self.pending.push(copy),
            }
        }
        Ok(value)
    }
}
