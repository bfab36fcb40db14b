//! Expressions: names, literals, binders and access to parts.

use super::convert::{fit_or_fail, unify};
use super::decls::Entity;
use super::fault::{Res, advise, fail};
use super::fitting::{Fitted, common};
use super::names::Space;
use super::obligations::{at_most, below};
use super::scope::Scope;
use crate::model::{Op, Shape, Term, Type};
use crate::syntax::Span;
use crate::syntax::tree::{Expr, Form, Infix, Typed};

/// Whether an expression has no type of its own, as `none` and `{}`.
pub fn needs_hint(expr: &Expr) -> bool {
    match &expr.form {
        Form::Name(name) => name == "none",
        Form::Set(items) | Form::List(items) => items.iter().all(needs_hint),
        Form::Tuple(items) => items.iter().any(needs_hint),
        Form::Store(parts) => needs_hint(&parts[0]),
        Form::If(parts) => parts[1..].iter().all(needs_hint),
        Form::Call(callee, args) => callee.name() == Some("some") && args.iter().all(needs_hint),
        _ => false,
    }
}

impl Scope<'_, '_> {
    pub fn check(&mut self, expr: &Expr, ty: Type) -> Res<Term> {
        let term = self.expr(expr, Some(ty))?;
        self.convert(term, ty, expr.span)
    }

    pub fn fitted(&mut self, expr: &Expr, ty: Type) -> Res<Fitted> {
        fit_or_fail(self.expr(expr, Some(ty))?, ty, expr.span)
    }

    pub fn condition(&mut self, expr: &Expr) -> Res<Term> {
        self.check(expr, Type::bool())
    }

    pub fn number(&mut self, expr: &Expr) -> Res<Term> {
        self.check(expr, Type::real())
    }

    pub fn whole(&mut self, expr: &Expr) -> Res<Term> {
        self.check(expr, Type::int())
    }

    /// The hint only gives a type to what has none of its own; the result need not have it.
    pub fn expr(&mut self, expr: &Expr, hint: Option<Type>) -> Res<Term> {
        let term = match &expr.form {
            _ if self.is_type(expr) => self.all_of(expr)?,
            Form::Name(_) | Form::Field(..) => self.named(expr, hint)?,
            Form::Number(value) => Term::number(value.clone()),
            Form::Not(inner) => !self.condition(inner)?,
            Form::Neg(inner) => self.negation(inner)?,
            Form::Binary(op, sides) => self.binary(*op, sides, hint, expr.span)?,
            Form::Chain(ops, items) => self.chain(ops, items)?,
            Form::If(parts) => self.conditional(parts, hint, expr.span)?,
            Form::Quantifier { all, vars, body } => self.quantifier(*all, vars, body)?,
            Form::Call(callee, args) => self.call(callee, args, hint, expr.span)?,
            Form::Index(parts) => self.index(parts)?,
            Form::Store(parts) => self.stored(parts, hint)?,
            Form::Proj(base, index) => {
                let tuple = self.expr(base, None)?;
                component(tuple.ty(), *index, expr.span).map(|_| tuple.proj(*index))?
            }
            Form::Tuple(items) => {
                let hints = hint.map(Type::parts).unwrap_or_default();
                let parts = items.iter().enumerate().map(|(at, item)| self.value(item, hints.get(at).copied()));
                Term::tuple(parts.collect::<Res<_>>()?)
            }
            Form::Set(items) => self.collection(items, Shape::Set, hint, expr.span)?,
            Form::List(items) => self.collection(items, Shape::List, hint, expr.span)?,
            Form::Size(inner) => self.size_of(inner)?,
            Form::Arrow(_) => return fail(expr.span, "expected a value, found a type"),
        };
        self.elab.measures.check(term, expr.span).inspect(|term| self.note_sizes(*term))
    }

    /// An expression whose value can be stored, which that of a function cannot.
    pub fn value(&mut self, expr: &Expr, hint: Option<Type>) -> Res<Term> {
        let term = self.expr(expr, hint)?;
        if let Shape::Fun(..) = term.ty().shape() {
            fail(expr.span, "a function can only be applied")
        } else {
            Ok(term)
        }
    }

    /// A finite type, as the set of its values.
    fn all_of(&mut self, expr: &Expr) -> Res<Term> {
        let ty = self.ty(expr)?;
        if !ty.is_finite() {
            let message = format!("`{ty}` is not a finite type, so it has no size and cannot be sampled");
            let is_abstract = matches!(ty.shape(), Shape::Abstract(..));
            return if is_abstract {
                advise(expr.span, message, format!("declare `type {ty}: finite;`"))
            } else {
                fail(expr.span, message)
            };
        }
        Ok(Term::univ(ty))
    }

    fn named(&mut self, expr: &Expr, hint: Option<Type>) -> Res<Term> {
        let span = expr.span;
        if let Form::Field(base, field) = &expr.form
            && self.is_type(base)
        {
            return match (self.ty(base)?, &*field.text) {
                (ty, "gen") if ty.is_group() => Ok(Term::constant(Op::Gen, ty)),
                (ty, "one") if ty.is_group() => Ok(Term::constant(Op::One, ty)),
                _ => fail(span, "only a group has members, which are `gen` and `one`"),
            };
        }
        let Some(path) = expr.path() else {
            return advise(span, "a value has no named fields", "the parts of a tuple are `t.0`, `t.1` and so on");
        };
        if let Some(var) = self.variable(&path.text) {
            return self.read(var, span);
        }
        let as_declared = |scope: &Self, var: Term| scope.declared_as(var, scope.view.declared_type(&path, var));
        if let Some(var) = self.view.sided(&path) {
            return Ok(as_declared(self, var?));
        }
        match self.declaration(Space::Value, expr).transpose()? {
            Some(Entity::Value(term, ty)) => {
                // It may be the game's parameter of that name as well.
                return Ok(self.declared_as(term, ty.join(self.view.declared_type(&path, term))));
            }
            Some(Entity::Fun(fun)) if fun.params.is_empty() => return self.inline(&fun, &[], span),
            Some(Entity::Fun(fun)) => {
                if let (Op::Apply, [symbol, args @ ..]) = fun.body.view()
                    && args == fun.params
                {
                    return Ok(*symbol);
                }
            }
            _ => {}
        }
        match (&*path.text, hint.map(Type::shape)) {
            ("true", _) => Ok(Term::bool(true)),
            ("false", _) => Ok(Term::bool(false)),
            ("none", Some(shape @ Shape::Option(_))) => Ok(Term::constant(Op::None, Type::new(shape.clone()))),
            ("none", _) => untyped("none", hint, span),
            ("inf", _) if self.allows_inf => Ok(Term::constant(Op::Inf, Type::real())),
            ("inf", _) => fail(span, "`inf` may stand only in a potential, or in the `pre` or `post` of a judgment"),
            _ if let Some(var) = self.view.unsided(&path) => Ok(as_declared(self, var?)),
            _ => self.assumed(expr, &[]).unwrap_or_else(|| self.no_value(&path)),
        }
    }

    fn no_value(&self, path: &crate::syntax::tree::Ident) -> Res<Term> {
        if self.elab.find(self.home, Space::Value, &path.text).is_some() && !self.broken.contains(&path.text) {
            return fail(path.span, format!("`{}` is no value; it needs its arguments", path.text));
        }
        if path.text.starts_with(crate::model::CHALLENGER) && self.members.is_some() {
            let help = "only hints and events may name them";
            return advise(path.span, "a challenger's variables are sealed", help);
        }
        Err(self.unknown(path, &["true", "false", "none"]))
    }

    pub fn declared_as(&self, term: Term, ty: Type) -> Term {
        match ty.shape() {
            _ if term.ty() == ty || !self.keeps_types => term,
            Shape::Int => term - Term::int(0),
            Shape::Real => term / Term::int(1),
            _ => term,
        }
    }

    /// Reads with [`Scope::keeps_types`] set, if `keeps`.
    pub fn keeping_types<T>(&mut self, keeps: bool, read: impl FnOnce(&mut Self) -> Res<T>) -> Res<T> {
        let outer = self.keeps_types;
        self.keeps_types |= keeps;
        let value = read(self);
        self.keeps_types = outer;
        value
    }

    /// An option, list or map from which a part is taken that may be missing.
    pub fn container(&mut self, expr: &Expr) -> Res<Term> {
        self.keeping_types(true, |scope| scope.expr(expr, None))
    }

    /// A set that a variable ranges over. The type of a range is that of its start.
    pub fn domain(&mut self, expr: &Expr) -> Res<Term> {
        let Form::Binary(Infix::Range, ends) = &expr.form else { return self.container(expr) };
        let from = self.keeping_types(true, |scope| scope.whole(&ends[0]))?;
        let range = from.range(self.whole(&ends[1])?);
        self.elab.measures.check(range, expr.span)
    }

    fn conditional(&mut self, [guard, then, otherwise]: &[Expr; 3], hint: Option<Type>, span: Span) -> Res<Term> {
        let guard = self.condition(guard)?;
        let swap = needs_hint(then);
        let ([first, second], holds) = if swap { ([otherwise, then], !guard) } else { ([then, otherwise], guard) };
        let first = self.guarded(holds, |scope| scope.value(first, hint))?;
        let hint = if needs_hint(second) { Some(first.ty()) } else { hint.or(Some(first.ty())) };
        let second = self.guarded(!holds, |scope| scope.value(second, hint))?;
        let branches = if swap { [second, first] } else { [first, second] };
        let (either, ty) = unify(branches.map(Fitted::from), span, |a, b| {
            let ty = a.ty().join(b.ty());
            Some((Fitted::either(guard, a, b), ty))
        })?;
        let term = self.narrow(either, true, span);
        Ok(self.declared_as(term, ty))
    }

    fn quantifier(&mut self, all: bool, vars: &[Typed], body: &Expr) -> Res<Term> {
        let vars = self.bind(vars)?;
        self.bound.truncate(self.bound.len() - vars.len());
        vars.iter().for_each(|var| self.note_sizes(*var));
        let body = self.under(&vars, |scope| scope.condition(body))?;
        let bind = if all { Term::forall } else { Term::exists };
        Ok(vars.iter().rev().fold(body, |body, var| bind(*var, body)))
    }

    fn collection(&mut self, items: &[Expr], shape: fn(Type) -> Shape, hint: Option<Type>, span: Span) -> Res<Term> {
        let is_set = matches!(shape(Type::bool()), Shape::Set(_));
        let fits = |ty: &Type| *ty.shape() == shape(ty.element()) || is_set && matches!(ty.shape(), Shape::Map(..));
        let (mut element, mut parts) = (None, Vec::new());
        for item in items {
            let part = self.value(item, element.or(hint.filter(fits).map(Type::element)))?;
            element = Some(element.map_or(part.ty(), |ty| common(ty, part.ty()).unwrap_or(ty)));
            parts.push((part, item.span));
        }
        let Some(element) = element else {
            let empty = hint.filter(fits).map(|ty| Term::constant(Op::Empty, ty));
            return empty.map_or_else(|| untyped(if is_set { "{}" } else { "[]" }, hint, span), Ok);
        };
        let (ty, mut whole) = (Type::new(shape(element)), None);
        for (part, span) in parts {
            let single = Term::new(Op::Single, [self.convert(part, element, span)?], ty);
            whole = Some(
                whole.map_or(single, |rest: Term| rest.combine(if is_set { Op::Union } else { Op::Concat }, single)),
            );
        }
        Ok(whole.unwrap_or_else(|| Term::constant(Op::Empty, ty)))
    }

    fn size_of(&mut self, inner: &Expr) -> Res<Term> {
        let term = self.operand(inner, None)?;
        match term.ty().shape() {
            Shape::Set(_) | Shape::Map(..) | Shape::List(_) | Shape::Bits(_) => Ok(term.length()),
            _ if term.ty().is_number() => advise(inner.span, "a number has no size", "write `abs(...)`"),
            _ => fail(inner.span, format!("a value of type `{}` has no size", term.ty())),
        }
    }

    fn index(&mut self, [base, index]: &[Expr; 2]) -> Res<Term> {
        let whole = self.container(base)?;
        match (whole.ty().shape(), &index.form) {
            (Shape::Bits(_) | Shape::List(_), Form::Binary(Infix::Range, ends)) => {
                let (from, to) = (self.whole(&ends[0])?, self.whole(&ends[1])?);
                let inside = Term::all([at_most(Term::int(0), from), at_most(from, to), at_most(to, whole.length())]);
                self.oblige(inside, "the slice lies inside its operand", index.span);
                let slice = whole.slice(from, to);
                if let Shape::Bits(length) = slice.ty().shape() {
                    self.over_parameters(*length, "the length of a slice", index)?;
                }
                Ok(slice)
            }
            (Shape::Bits(_), _) => {
                let at = self.key(whole, index)?;
                let bit = whole.slice(at, at + Term::int(1));
                Ok(bit.equals(Term::constant(Op::Ones, bit.ty())))
            }
            (Shape::List(_), _) => Ok(whole.get(self.key(whole, index)?)),
            (Shape::Map(key, _), _) => {
                let key = self.fitted(index, *key)?;
                Ok(self.entry(whole, &key, index.span))
            }
            _ => fail(base.span, format!("a value of type `{}` cannot be indexed", whole.ty())),
        }
    }

    fn stored(&mut self, [base, index, value]: &[Expr; 3], hint: Option<Type>) -> Res<Term> {
        let whole = self.keeping_types(true, |scope| scope.expr(base, hint))?;
        if !matches!(whole.ty().shape(), Shape::Map(..) | Shape::List(_)) {
            return fail(
                base.span,
                format!("only maps and lists have entries to replace, and this is `{}`", whole.ty()),
            );
        }
        let (key, entry) = (self.key(whole, index)?, self.fitted(value, whole.ty().entry())?);
        Ok(whole.store(key, self.narrow(entry, true, value.span)))
    }

    /// In code, that the key fits is an obligation. Elsewhere a key that does not is simply missing.
    pub fn entry(&mut self, map: Term, key: &Fitted, span: Span) -> Term {
        self.oblige_to_fit(key, span);
        let (entry, is_code) = (map.get(key.value), self.locals.is_some() && !self.asserting);
        if is_code { entry } else { key.holds().ite(entry, Term::unknown(entry.ty())) }
    }

    /// A key of a map, or a position in a list or bit string.
    pub fn key(&mut self, whole: Term, index: &Expr) -> Res<Term> {
        if let Shape::Map(key, _) = whole.ty().shape() {
            let key = self.fitted(index, *key)?;
            return Ok(self.narrow(key, true, index.span));
        }
        let at = self.whole(index)?;
        self.oblige_in_range(at, whole, index.span);
        Ok(at)
    }

    pub fn oblige_in_range(&mut self, at: Term, whole: Term, span: Span) {
        self.oblige(at_most(Term::int(0), at).and(below(at, whole.length())), "the index is in range", span);
    }
}

pub fn component(tuple: Type, index: usize, span: Span) -> Res<Type> {
    match tuple.shape() {
        Shape::Tuple(parts) if index < parts.len() => Ok(parts[index]),
        Shape::Tuple(parts) => fail(span, format!("`{tuple}` has {} parts, counted from 0", parts.len())),
        _ => fail(span, format!("expected a tuple, found `{tuple}`")),
    }
}

fn untyped(what: &str, hint: Option<Type>, span: Span) -> Res<Term> {
    match hint {
        Some(ty) => fail(span, format!("expected `{ty}`, found `{what}`")),
        None => advise(span, format!("the type of `{what}` is not known here"), format!("write `var x: T = {what};`")),
    }
}
