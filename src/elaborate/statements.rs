//! Procedures and their control flow, with the check that locals are assigned before they are read.

use super::assign::Pattern;
use super::decls::Callable;
use super::fault::{Fault, Res, advise, fail};
use super::flow::{Code, Generator, terms};
use super::obligations::assertions;
use super::scope::{Locals, Scope, name_of};
use crate::model::{Kind, Loop, Op, Proc, Set, Stmt, Term, Type, Variant, name};
use crate::syntax::tree::{self, Action, Body, Expr, Form, Source, VarDecl};
use crate::syntax::{Diagnostic, Span};

impl Scope<'_, '_> {
    /// A procedure whose code first gives the game variables `initial` their values.
    pub fn procedure(&mut self, callable: &Callable, initial: &[VarDecl], body: &Body, span: Span) -> Res<Proc> {
        let Callable { key, params, res } = callable.clone();
        let (broken, errors) = (self.broken.clone(), self.elab.diagnostics.len());
        self.locals = Some(Locals {
            res,
            generator: Generator::new(key),
            vars: params.iter().map(|param| (name_of(*param), *param)).collect(),
            assigned: Some(params.iter().copied().collect()),
            unread: Default::default(),
            counters: Vec::new(),
            applied: Vec::new(),
        });
        let variant = self.variant_of(body);
        let variant = self.elab.report(variant).flatten();
        if let Some(invariant) = body.invariants.first() {
            self.elab.report::<()>(fail(invariant.span, "an invariant belongs to a loop or a game"));
        }
        let mut code = Vec::new();
        for decl in initial {
            let targets =
                decl.names.iter().map(|var| Expr { form: Form::Name(var.text.clone()), span: var.span, depth: 1 });
            let set = |(target, source): (Expr, &Source)| tree::Stmt {
                action: Action::Set(target, source.clone()),
                span: decl.span,
            };
            code.extend(self.block(&targets.zip(decl.source.iter().cycle()).map(set).collect::<Vec<_>>()));
        }
        code.extend(self.block(&body.statements));
        let clean =
            self.broken.len() == broken.len() && !self.elab.diagnostics[errors..].iter().any(Diagnostic::is_error);
        self.broken = broken;
        let mut locals = self.locals.take().ok_or(Fault::KNOWN)?;
        if locals.assigned.is_some() && res.ty() != Type::unit() {
            let end = Span { start: body.span.end.saturating_sub(1), ..body.span };
            return fail(end, format!("a path reaches the end without returning a value of type `{}`", res.ty()));
        }
        let unread = locals.unread.iter().filter(|_| clean).map(|(var, span)| {
            Diagnostic::warning(format!("`{}` is never read", name_of(*var)), *span)
                .with_help("start its name with `_` if that is meant")
        });
        self.elab.diagnostics.extend(unread);
        let mut proc =
            Proc { name: key, params, res, body: locals.generator.lower(code), variant, span: span.to(body.span) };
        proc.body.splice(0..0, assertions(self.vanished(terms(&proc)), span));
        Ok(proc)
    }

    pub fn variant(&mut self, variant: &tree::Variant) -> Res<Variant> {
        self.assertion(|scope| {
            let random = variant
                .random
                .as_ref()
                .map(|(ceiling, chance)| Res::Ok((scope.whole(ceiling)?, scope.number(chance)?)));
            Ok(Variant { random: random.transpose()?, measure: scope.whole(&variant.measure)? })
        })
    }

    fn variant_of(&mut self, body: &Body) -> Res<Option<Variant>> {
        match &body.variants[..] {
            [_, second, ..] => fail(second.measure.span, "there is already a variant"),
            variants => variants.first().map(|variant| self.variant(variant)).transpose(),
        }
    }

    fn assigned(&self) -> Option<Set<Term>> {
        self.locals.as_ref()?.assigned.clone()
    }

    /// Reports the errors of each statement, and goes on.
    fn block(&mut self, statements: &[tree::Stmt]) -> Vec<Code> {
        let mut code = Vec::new();
        for stmt in statements {
            let reached = self.locals.as_ref().is_some_and(|locals| locals.assigned.is_some());
            let lowered = self.apart(|scope| scope.statement(stmt));
            match self.elab.report(lowered) {
                Some(((), lowered)) => code.extend(lowered.into_iter().filter(|_| reached)),
                None => self.recover(stmt),
            }
        }
        code
    }

    /// Keeps a faulty statement from causing errors in later ones.
    fn recover(&mut self, stmt: &tree::Stmt) {
        fn names(target: &Expr) -> Vec<String> {
            match &target.form {
                Form::Tuple(parts) => parts.iter().flat_map(names).collect(),
                _ => target.name().map(str::to_owned).into_iter().collect(),
            }
        }
        let targets = match &stmt.action {
            Action::Set(target, _) => names(target),
            Action::Var(decl) => decl.names.iter().map(|name| name.text.clone()).collect(),
            Action::For(index, _) => vec![index.var.text.clone()],
            _ => Vec::new(),
        };
        for text in targets {
            match self.variable(&text) {
                Some(var) => drop(self.mark_assigned(var)),
                None => self.broken.extend([text]),
            }
        }
        if let (Action::Return(_), Some(locals)) = (&stmt.action, &mut self.locals) {
            locals.assigned = None;
        }
    }

    /// Notes which random functions the expressions of the next statement apply.
    fn start<'x>(&mut self, exprs: impl IntoIterator<Item = &'x Expr>) -> Res<()> {
        let mut applied = Vec::new();
        let mut rest: Vec<&Expr> = exprs.into_iter().collect();
        while let (Some(expr), Some(members)) = (rest.pop(), self.members.as_ref().filter(|m| !m.random.is_empty())) {
            if let Form::Call(callee, _) = &expr.form {
                applied.extend(callee.name().and_then(|name| members.vars.get(name)));
            }
            rest.extend(expr.form.children());
        }
        self.locals()?.applied = applied;
        Ok(())
    }

    fn statement(&mut self, stmt: &tree::Stmt) -> Res<()> {
        let span = stmt.span;
        match &stmt.action {
            Action::Var(decl) => decl.names.iter().try_for_each(|name| self.local(name, decl)),
            Action::Set(target, source @ (Source::Value(value) | Source::Sample(value))) => {
                self.start([target, value])?;
                self.assignment(|scope| scope.pattern(target), source, span)
            }
            Action::Call(call) => {
                self.start([call])?;
                let (callee, _) = call.applied();
                let is_random = !self.locals()?.applied.is_empty();
                if !matches!(call.form, Form::Call(..)) || self.procedure_named(callee).is_none() && !is_random {
                    self.expr(call, None)?;
                    return fail(span, "this does nothing; a statement assigns, samples or calls a procedure");
                }
                self.assignment(|_| Ok(Pattern::Discard), &Source::Value(call.clone()), span)
            }
            Action::Return(value) => {
                self.start(value)?;
                let res = self.locals()?.res;
                match value {
                    Some(value) => {
                        self.assignment(|_| Ok(Pattern::variable(res)), &Source::Value(value.clone()), span)?
                    }
                    None if res.ty() == Type::unit() => {}
                    None => return fail(span, format!("expected a value of type `{}` to return", res.ty())),
                }
                self.pending.push(Code::Return(span));
                self.locals()?.assigned = None;
                Ok(())
            }
            Action::If(branches, otherwise) => self.branch(branches, otherwise, span),
            Action::While(guard, body) => self.while_loop(guard, body, span),
            Action::For(index, body) => self.for_loop(index, body, span),
        }
    }

    fn local(&mut self, name: &tree::Ident, decl: &VarDecl) -> Res<()> {
        let ty = decl.ty.as_ref().map(|ty| self.ty(ty)).transpose()?;
        let earlier = self.locals()?.vars.get(&*name.text).copied();
        if earlier.is_some_and(|var| Some(var.ty()) != ty || self.locals.iter().any(|l| l.counters.contains(&var))) {
            let message = format!("`{}` is already declared", name.text);
            return advise(name.span, message, "a local lives to the end of its procedure");
        }
        let Some(source @ (Source::Value(value) | Source::Sample(value))) = &decl.source else {
            let Some(ty) = ty else { return fail(decl.span, "a variable needs a type or a value") };
            return earlier.map_or_else(|| self.declare(name, ty), Ok).map(drop);
        };
        self.start([value])?;
        // The new local is not in scope in its own value.
        let declared = ty.map(|ty| earlier.map_or_else(|| self.declare(name, ty), Ok)).transpose()?;
        self.locals()?.vars.retain(|_, var| earlier.is_some() || Some(*var) != declared);
        let done = self.assignment(
            |_| Ok(declared.map_or_else(|| Pattern::New(name.clone()), Pattern::variable)),
            source,
            decl.span,
        );
        self.locals()?.vars.extend(declared.map(|var| (name_of(var), var)));
        done
    }

    /// A faulty guard is reported, and the code under it is still read.
    fn guard(&mut self, guard: &Expr) -> Res<Term> {
        self.start([guard])?;
        let guard = self.condition(guard);
        Ok(self.elab.report(guard).unwrap_or_else(|| Term::unknown(Type::bool())))
    }

    fn branch(&mut self, branches: &[(Expr, Vec<tree::Stmt>)], otherwise: &[tree::Stmt], span: Span) -> Res<()> {
        let Some(((guard, then), rest)) = branches.split_first() else {
            let code = self.block(otherwise);
            self.pending.extend(code);
            return Ok(());
        };
        let guard = self.guard(guard)?;
        let before = self.assigned();
        let then = self.block(then);
        let after_then = std::mem::replace(&mut self.locals()?.assigned, before);
        let next = rest.first().map_or(span, |(guard, _)| guard.span.to(span));
        let ((), otherwise) = self.apart(|scope| scope.branch(rest, otherwise, next))?;
        let assigned = &mut self.locals()?.assigned;
        *assigned = match (after_then, assigned.take()) {
            (Some(a), Some(b)) => Some(&a & &b),
            (a, b) => a.or(b),
        };
        self.pending.push(Code::If(guard, then, otherwise, span));
        Ok(())
    }

    fn loop_body(&mut self, guard: Term, body: &Body) -> Res<(Loop, Vec<Code>)> {
        let before = self.assigned();
        let code = self.block(&body.statements);
        self.locals()?.assigned = before.filter(|_| !guard.is_true());
        let invariants =
            body.invariants.iter().map(|b| self.assertion(|scope| scope.condition(b))).collect::<Res<_>>()?;
        Ok((Loop { guard, body: Vec::new(), invariants, variant: self.variant_of(body)? }, code))
    }

    fn while_loop(&mut self, guard: &Expr, body: &Body, span: Span) -> Res<()> {
        let (guard, needs) = self.apart(|scope| scope.guard(guard))?;
        let (head, mut code) = self.loop_body(guard, body)?;
        code.extend(needs.iter().cloned());
        self.pending.extend(needs);
        self.pending.push(Code::While(head, code, span));
        Ok(())
    }

    fn for_loop(&mut self, index: &tree::Index, body: &Body, span: Span) -> Res<()> {
        self.start([&index.range])?;
        let (from, to) = self.ends(&index.range)?;
        let (text, hidden) = (name(&index.var.text), self.variable(&index.var.text));
        let locals = self.locals()?;
        let counter = match locals.vars.get(text) {
            Some(var) if locals.counters.contains(var) => {
                return fail(index.var.span, format!("`{text}` already counts the rounds of an enclosing loop"));
            }
            Some(var) if var.ty().is_whole() && from.ty().within(var.ty()) => *var,
            None if text != "res" => Term::var(text, Kind::Local(locals.generator.proc), from.ty()),
            _ => locals.generator.local(text, from.ty()),
        };
        let outer = locals.vars.insert(text, counter);
        locals.counters.push(counter);
        self.mark_assigned(counter)?;
        let read = self.loop_body(Term::bool(false), body);
        let locals = self.locals()?;
        locals.counters.pop();
        if hidden.is_some_and(|var| var != counter) {
            locals.vars.remove(text);
            locals.assigned.iter_mut().for_each(|assigned| _ = assigned.remove(&counter));
            locals.vars.extend(outer.map(|var| (text, var)));
        }
        let (head, mut code) = read?;
        code.push(Code::assign(counter, counter + Term::int(1), span));
        let frozen = code.iter().any(|code| code.may_change(to)).then(|| locals.generator.local("end", to.ty()));
        let start = [(counter, from)].into_iter().chain(frozen.map(|end| (end, to)));
        self.pending.push(Code::Do(Stmt::assign(start, span)));
        self.pending.push(Code::While(Loop { guard: counter.below(frozen.unwrap_or(to)), ..head }, code, span));
        Ok(())
    }

    pub fn ends(&mut self, range: &Expr) -> Res<(Term, Term)> {
        match self.domain(range)?.view() {
            (Op::Range, [from, to]) => Ok((*from, *to)),
            _ => fail(range.span, "expected a range `a..b`"),
        }
    }
}
