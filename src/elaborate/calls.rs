//! Calls inside expressions: functions, random functions, conversions and the built-in operations.

use super::convert::fit_or_fail;
use super::decls::{Entity, Fun};
use super::fault::{Res, advise, arity, fail};
use super::fitting::{Fitted, to_zmod};
use super::flow::Code;
use super::names::Space;
use super::narrowing::Narrowing;
use super::scope::{Scope, name_of};
use crate::model::{Op, Shape, Subst, Term, Type, built_in};
use crate::syntax::Span;
use crate::syntax::tree::{Expr, Form, Ident, Infix};

impl Scope<'_, '_> {
    pub fn arguments(&mut self, what: &str, types: &[Type], args: &[Expr], span: Span) -> Res<Vec<Term>> {
        arity(what, types.len(), args.len(), span)?;
        args.iter().zip(types).map(|(arg, ty)| self.check(arg, *ty)).collect()
    }

    pub fn call(&mut self, callee: &Expr, args: &[Expr], hint: Option<Type>, span: Span) -> Res<Term> {
        if let (true, [value]) = (self.is_type(callee), args) {
            return self.cast(callee, value);
        }
        let Some(path) = callee.path() else { return fail(callee.span, "this is not a function") };
        if self.procedure_named(callee).is_some() {
            let help = "write `x = f(...);` on a line of its own, and use `x`";
            return advise(
                span,
                format!("`{}` is a procedure, and cannot be called inside an expression", path.text),
                help,
            );
        }
        let is_applicable = |var: &Term| matches!(var.ty().shape(), Shape::Fun(..) | Shape::Map(..));
        if let Some(var) = self.variable(&path.text).filter(is_applicable).map(Ok).or_else(|| self.view.sided(&path)) {
            return self.apply(var?, args, span);
        }
        match self.elab.lookup(self.home, Space::Value, &path).transpose()? {
            Some(Entity::Fun(fun)) => {
                let types: Vec<Type> = fun.params.iter().map(|param| param.ty()).collect();
                let args = self.arguments(&path.text, &types, args, span)?;
                self.inline(&fun, &args, span)
            }
            Some(Entity::Value(value, _)) if is_applicable(&value) => self.apply(value, args, span),
            _ if built_in::FUNCTIONS.contains(&&*path.text) => self.builtin(&path, args, hint, span),
            declared => match (self.assumed(callee, args), self.view.unsided(&path)) {
                (Some(quantity), _) => quantity,
                (_, Some(var)) => self.apply(var?, args, span),
                _ if built_in::FALLBACKS.contains(&&*path.text) => self.builtin(&path, args, hint, span),
                _ if declared.is_some() || self.variable(&path.text).is_some() => {
                    fail(callee.span, format!("`{}` is not a function", path.text))
                }
                _ => Err(self.unknown(&path, built_in::FUNCTIONS)),
            },
        }
    }

    pub fn inline(&mut self, fun: &Fun, args: &[Term], span: Span) -> Res<Term> {
        let mut values = Subst::new(fun.params.iter().copied().zip(args.iter().copied()));
        let body = self.elab.measures.check(values.apply(fun.body), span)?;
        for (condition, why) in &fun.obligations {
            let condition = self.elab.measures.check(values.apply(*condition), span)?;
            if !self.pending.iter().rev().map_while(Code::as_obligation).any(|known| known == (condition, why)) {
                self.oblige(condition, why, span);
            }
        }
        for inner in &fun.narrowings {
            let narrowing = Narrowing { condition: values.apply(inner.condition), span, ..*inner };
            self.narrowings.push(narrowing);
        }
        super::measure::check_count(self.pending.len(), span)?;
        Ok(self.declared_as(body, fun.result))
    }

    /// A variable of function type, or the table of a random function.
    fn apply(&mut self, var: Term, args: &[Expr], span: Span) -> Res<Term> {
        let random = self.members.as_ref().and_then(|members| members.random.get(&var).copied());
        match var.ty().shape() {
            Shape::Fun(types, _) => Ok(var.apply(&self.arguments(name_of(var), types, args, span)?)),
            Shape::Map(key, _) if random.is_some() || self.asserting => {
                let several = random.unwrap_or(args.len()) != 1 && matches!(key.shape(), Shape::Tuple(_));
                let key = self.table_key(var, several, args, span)?;
                let entry = self.entry(var, &key, span);
                match &mut self.locals {
                    _ if self.asserting => {}
                    Some(locals) => self.pending.push(locals.generator.draw(var, key.value, span)),
                    None => return fail(span, "a random function can be applied only in code"),
                }
                Ok(entry)
            }
            Shape::Map(..) => advise(span, format!("`{}` is a map", name_of(var)), "its entries are written `T[k]`"),
            _ => fail(span, format!("`{}` is not a function", name_of(var))),
        }
    }

    /// The arguments of a random function, as a key of its table.
    fn table_key(&mut self, table: Term, several: bool, args: &[Expr], span: Span) -> Res<Fitted> {
        let key = table.ty().element();
        let types = if several { key.parts() } else { vec![key] };
        arity(name_of(table), types.len(), args.len(), span)?;
        let mut parts = args.iter().zip(types).map(|(arg, ty)| self.fitted(arg, ty)).collect::<Res<Vec<_>>>()?;
        Ok(if several { Fitted::node(Op::Tuple, parts, key) } else { parts.remove(0) })
    }

    /// `zmod(q)(n)`, `nat(x)` and the like.
    fn cast(&mut self, target: &Expr, value: &Expr) -> Res<Term> {
        let ty = self.ty(target)?;
        let term = self.value(value, Some(ty))?;
        let term = match (term.ty().shape(), ty.shape()) {
            (Shape::Nat | Shape::Int, Shape::Zmod(_)) => to_zmod(term, ty),
            (Shape::Zmod(_), _) if ty.is_number() => Term::new(Op::FromZmod, [term], Type::nat()),
            (_, Shape::Nat) => {
                let natural = fit_or_fail(term, ty, value.span)?;
                self.oblige_to_fit(&natural, value.span);
                natural.value
            }
            _ => self.convert(term, ty, value.span)?,
        };
        Ok(self.declared_as(term, ty))
    }

    fn builtin(&mut self, name: &Ident, args: &[Expr], hint: Option<Type>, span: Span) -> Res<Term> {
        match (&*name.text, args) {
            ("Adv" | "Pr" | "Bias", _) => self.quantity(name, args, span),
            ("same", [_, ..]) => Ok(Term::all(args.iter().map(|arg| self.same(arg)).collect::<Res<Vec<_>>>()?)),
            ("min" | "max", [first, rest @ ..]) if !rest.is_empty() => {
                let pick = if name.text == "min" { Term::lesser } else { Term::greater };
                rest.iter().try_fold(self.number(first)?, |best, next| {
                    let next = self.number(next)?;
                    self.elab.measures.check(pick(best, next), span)
                })
            }
            ("sum", [range, body]) => self.sum(range, body),
            ("min" | "max" | "sum", _) => arity(&name.text, 2, args.len(), span).map(|()| Term::int(0)),
            ("bernoulli", _) => advise(span, "`bernoulli(p)` is a distribution", "sample it with `b <$ bernoulli(p);`"),
            (_, [arg]) => self.unary(name, arg, hint),
            _ => arity(&name.text, 1, args.len(), span).map(|()| Term::int(0)),
        }
    }

    fn unary(&mut self, name: &Ident, arg: &Expr, hint: Option<Type>) -> Res<Term> {
        match &*name.text {
            "calls" => return self.view.calls(arg),
            "unknown" => return Ok(Term::unknown(self.ty(arg)?)),
            "ind" => return Ok(self.condition(arg)?.ind()),
            "abs" => {
                let x = self.number(arg)?;
                return Ok(Term::new(Op::Abs, [x], if x.ty().is_whole() { Type::nat() } else { Type::real() }));
            }
            "zeros" | "ones" => {
                let op = if name.text == "zeros" { Op::Zeros } else { Op::Ones };
                return Ok(Term::constant(op, Type::bits(self.size(arg)?)));
            }
            _ => {}
        }
        let hint = hint.filter(|_| name.text == "some").map(Type::element);
        let term = if name.text == "unwrap" { self.container(arg)? } else { self.value(arg, hint)? };
        match (&*name.text, term.ty().shape()) {
            ("some", _) => Ok(Term::new(Op::Some, [term], Type::new(Shape::Option(term.ty())))),
            ("unwrap", Shape::Option(_)) => Ok(term.unwrap()),
            ("log", _) if term.ty().is_group() => Ok(Term::new(Op::Log, [term], term.ty().exponents())),
            ("dom", Shape::Map(..)) => Ok(term.dom()),
            ("range", Shape::Map(..) | Shape::List(_)) => Ok(term.image()),
            _ => fail(arg.span, format!("`{}` does not apply to `{}`", name.text, term.ty())),
        }
    }

    fn sum(&mut self, range: &Expr, body: &Expr) -> Res<Term> {
        let Form::Binary(Infix::In, sides) = &range.form else { return fail(range.span, "expected `i in a..b`") };
        let Some(var) = sides[0].name().and(sides[0].path()) else { return fail(sides[0].span, "expected a name") };
        let set = self.domain(&sides[1])?;
        let Shape::Set(element) = set.ty().shape() else {
            return fail(sides[1].span, format!("expected a range or a set, found `{}`", set.ty()));
        };
        let var = self.logical(&var, *element);
        let body = self.under(&[var], |scope| scope.guarded(var.member(set), |scope| scope.number(body)))?;
        Ok(Term::sum(var, set, body))
    }
}
