//! Statements. A declaration lives to the end of its block.

use super::arrays::{Array, holds_array};
use super::convert::{Loss, keys, root};
use super::functions::{holds_function, is_function, stored};
use super::lowering::Lowering;
use super::objects::is_static;
use super::tree::{Action, Expr, Field, Form, Ident, Infix, Source, Stmt};
use super::world::Value;
use crate::elaborate::fault::{Fault, Res, fail};
use crate::elaborate::flow::Code;
use crate::elaborate::parts::{Access, components, select, update};
use crate::model::{self, Dist, Name, Op, Shape, Term, Type};
use crate::syntax::Span;

const NOT_A_PLACE: &str = "only a field, a local or a part of one can be assigned";

/// What a variable holds before it is assigned.
pub fn initial(ty: Type) -> Term {
    let starts_empty = matches!(ty.shape(), Shape::Set(_) | Shape::Map(..)) && Array::of(ty).is_none();
    Term::constant(if starts_empty { Op::Empty } else { Op::Unknown }, ty)
}

impl Lowering<'_, '_> {
    pub fn statements(&mut self, block: &[Stmt]) -> Res<()> {
        block.iter().try_for_each(|stmt| self.statement(stmt))
    }

    fn statement(&mut self, stmt: &Stmt) -> Res<()> {
        let span = stmt.span;
        match &stmt.action {
            Action::Declare(field) => self.declaration(field, span),
            Action::Unpack(ty, names, source) => self.unpack(ty, names, source, span),
            Action::Set(target, source) => {
                // The target is read once for its type, and again after the source has run.
                let ((_, ty), _) = self.nested(|lowering| lowering.place(target))?;
                let value = self.source(source, ty, span)?;
                let ran = self.body.code.len();
                let (place, _) = self.place(target)?;
                let is_disturbed = self.body.code[ran..].iter().any(|code| code.may_change(value));
                let value = if is_disturbed { self.keep(value, ran, span) } else { value };
                self.note_sampling(place, source, span);
                self.store(place, value, target.span)
            }
            Action::Run(call) if matches!(call.form, Form::Call(..)) => self.term(call).map(drop),
            Action::Run(_) => fail(span, "this does nothing; a statement assigns, samples or calls a method"),
            Action::If(branches, otherwise) => self.branch(branches, otherwise, span),
            Action::Count(index, ends, body) => {
                let [from, to] = self.terms(ends)?;
                let ends =
                    [self.convert(from, Type::int(), ends[0].span)?, self.convert(to, Type::int(), ends[1].span)?];
                self.count(ends, span, |lowering, counter| lowering.round(index, Type::int(), counter, body, span))
            }
            Action::Each(item, over, body) => self.each(item, over, body, span),
            Action::Return(value) => {
                let value = value.as_ref().map_or(Ok(Term::tuple(Vec::new())), |value| self.term(value))?;
                let (declared, ..) = self.body.result.ok_or(Fault::KNOWN)?;
                let value = self.convert(value, declared, span)?;
                self.answer(value, span)?;
                self.body.code.push(Code::Return(span));
                Ok(())
            }
        }
    }

    /// What a statement writes, and the type that it is declared with. Unlike a value, it is never copied.
    fn place(&mut self, target: &Expr) -> Res<(Term, Type)> {
        let Form::Index(parts) = &target.form else {
            return match self.value(target)? {
                Value::Sampled(place, ty) => Ok((place, ty)),
                Value::Term(place) if target.is_place() => Ok((place, place.ty())),
                _ => fail(target.span, NOT_A_PLACE),
            };
        };
        let (whole, ty) = self.place(&parts[0])?;
        if is_function(ty) {
            return fail(target.span, "a function can be applied, but not indexed");
        }
        let ran = self.body.code.len();
        let index = self.term(&parts[1])?;
        let moves = keys(whole).into_iter().any(|key| self.body.code[ran..].iter().any(|code| code.may_change(key)));
        let whole = if moves { self.pin(whole, ran, target.span) } else { whole };
        let part = select(whole, &self.access(whole.ty(), index, parts[1].span)?);
        Ok((part, if holds_function(ty) { ty.entry() } else { part.ty() }))
    }

    /// Sets the method's result.
    pub fn answer(&mut self, value: Term, span: Span) -> Res<()> {
        let (_, expected, target) = self.body.result.ok_or(Fault::KNOWN)?;
        let value =
            if expected == Type::unit() { Term::tuple(Vec::new()) } else { self.convert(value, expected, span)? };
        // An inlined method answers to its caller, and not for the oracle.
        let is_own = target == Term::res(self.body.generator.proc, target.ty());
        let slots = self.body.additions.iter().filter(|_| is_own).map(|added| added.slot);
        let parts: Vec<Term> = [value].into_iter().chain(slots).collect();
        match parts.len() {
            _ if target.ty() == Type::unit() => {}
            1 => self.store(target, value, span)?,
            _ => self.assign(target, Term::new(Op::Tuple, parts, target.ty()), span),
        }
        Ok(())
    }

    /// Assigns a variable, or a part of one.
    pub fn store(&mut self, place: Term, value: Term, span: Span) -> Res<()> {
        let (var, mut path, mut part) = (root(place), Vec::new(), place);
        while let (op @ (Op::Get | Op::Proj(_)), [whole, key @ ..]) = part.view() {
            path.extend(key.first().map(|key| Access::Key(*key)));
            path.extend(if let Op::Proj(at) = op { Some(Access::Part(at)) } else { None });
            part = *whole;
        }
        if !var.is_state() {
            return fail(span, NOT_A_PLACE);
        }
        path.reverse();
        // A sample or call that feeds only this variable writes it directly.
        let is_fresh = self.body.fresh == Some(value) && path.is_empty() && var.ty() == value.ty();
        match self.body.code.last_mut() {
            Some(Code::Do(last)) if is_fresh && last.targets() == [value] => {
                *last = last.map(&mut |term| if term == value { var } else { term });
            }
            _ => self.assign(var, update(var, &path, value), span),
        }
        Ok(())
    }

    fn declaration(&mut self, field: &Field, span: Span) -> Res<()> {
        let is_alias = is_static(self.world, &self.env, &field.ty) || is_function(self.ty(&field.ty)?);
        if let (true, Some(Source::Value(expr))) = (is_alias, &field.source) {
            return self.alias(field, expr);
        }
        let ty = self.ty(&field.ty)?;
        let var = self.local(&field.name, ty);
        self.initialise(var, ty, field.source.as_ref(), span)?;
        self.watch(var, ty, matches!(field.source, Some(Source::Sample(_))), span);
        self.bind(&field.name, var, ty);
        Ok(())
    }

    /// Gives a second name to a constant.
    pub fn alias(&mut self, field: &Field, expr: &Expr) -> Res<()> {
        let value = self.world.constant(&self.env, expr)?;
        let value = self.world.fit(&self.env, &field.ty, value, expr.span)?;
        self.env.set(&field.name, value);
        Ok(())
    }

    pub fn initialise(&mut self, var: Term, ty: Type, source: Option<&Source>, span: Span) -> Res<()> {
        let value = source.map_or(Ok(initial(var.ty())), |source| self.source(source, ty, span))?;
        source.into_iter().for_each(|source| self.note_sampling(var, source, span));
        self.store(var, value, span)
    }

    /// A name that is already a variable is assigned, and any other is declared.
    fn unpack(&mut self, ty: &Expr, names: &[Ident], source: &Source, span: Span) -> Res<()> {
        let whole = self.ty(ty)?;
        if !matches!(whole.shape(), Shape::Tuple(parts) if parts.len() == names.len()) {
            return fail(ty.span, format!("expected a tuple type of {} parts", names.len()));
        }
        let value = self.source(source, whole, span)?;
        let mut pairs: Vec<(Term, Term)> = Vec::new();
        for ((ident, part), ty) in names.iter().zip(components(value)).zip(whole.parts()) {
            let var = match self.env.get(&ident.text) {
                Some(Value::Term(var)) if var.is_state() => var,
                Some(Value::Sampled(..)) => {
                    return fail(ident.span, "a variable that holds functions can be sampled, but not assigned");
                }
                _ => self.declare(ident, ty),
            };
            pairs.retain(|(earlier, _)| *earlier != var);
            pairs.push((var, self.convert(part, var.ty(), ident.span)?));
        }
        self.emit(model::Action::Assign(pairs), span);
        Ok(())
    }

    /// Runs the right side of an assignment or sampling, and gives its value as a `ty`.
    fn source(&mut self, source: &Source, ty: Type, span: Span) -> Res<Term> {
        let (over, excluded) = match source {
            Source::Value(expr) if holds_function(ty) => {
                let is_empty = !is_function(ty) && self.check(expr, ty)?.op() == Op::Empty;
                let copied = "a variable that holds functions can be sampled, but not assigned";
                return if is_empty { Ok(initial(stored(ty))) } else { fail(span, copied) };
            }
            Source::Value(expr) => return self.check(expr, ty),
            Source::Unique(set, over) => (over, Some(set)),
            Source::Sample(Expr { form: Form::Binary(Infix::Diff, sides), .. }) => (&sides[0], Some(&sides[1])),
            Source::Sample(over) => (over, None),
        };
        let Value::Type(drawn) = self.value(over)? else { return fail(over.span, "only a type can be sampled") };
        if (holds_function(ty) || holds_function(drawn)) && drawn != ty {
            return fail(over.span, format!("expected `{ty}`, found `{drawn}`"));
        }
        let value = match excluded {
            None => self.draw("sample", drawn, span)?,
            Some(set) => {
                let (all, excluded) = (self.all_of(drawn, over.span)?, self.term(set)?);
                let excluded = self.convert_within(excluded, all.ty(), Loss::Unwrap, set.span)?;
                self.sample("sample", all.combine(Op::Diff, excluded), span)
            }
        };
        if let Source::Unique(set, _) = source {
            let Some(reference) = self.reference(set)? else {
                return fail(set.span, "`<-uniq` adds to a set variable or to a function's `.domain`");
            };
            self.insert(reference, value, true, set.span)?;
        }
        self.convert(value, stored(ty), over.span)
    }

    fn sample(&mut self, title: Name, set: Term, span: Span) -> Term {
        let var = self.temporary(title, set.ty().element());
        self.emit(model::Action::Sample(var, Dist::Uniform(set)), span);
        var
    }

    /// A uniform value of `ty`. An array gets all its entries, and a function none as yet.
    pub fn draw(&mut self, title: Name, ty: Type, span: Span) -> Res<Term> {
        match (Array::of(ty), ty.shape()) {
            (Some(array), _) => {
                let whole = self.temporary("array", stored(ty));
                self.assign(whole, initial(whole.ty()), span);
                self.count([Term::int(0), array.length], span, |lowering, at| {
                    let entry = lowering.draw(title, array.entry, span)?;
                    lowering.assign(whole, whole.store(array.key(at), entry), span);
                    Ok(())
                })?;
                Ok(whole)
            }
            (_, Shape::Tuple(parts)) if holds_array(ty) => {
                let parts = parts.iter().map(|part| self.draw(title, *part, span)).collect::<Res<Vec<_>>>()?;
                Ok(Term::new(Op::Tuple, parts, ty))
            }
            (_, Shape::Fun(..)) => Ok(initial(stored(ty))),
            _ => self.all_of(ty, span).map(|all| self.sample(title, all, span)),
        }
    }

    fn branch(&mut self, branches: &[(Expr, Vec<Stmt>)], otherwise: &[Stmt], span: Span) -> Res<()> {
        let Some(((guard, then), rest)) = branches.split_first() else { return self.statements(otherwise) };
        let guard = self.check(guard, Type::bool())?;
        let ((), then) = self.nested(|lowering| lowering.statements(then))?;
        let ((), otherwise) = self.nested(|lowering| lowering.branch(rest, otherwise, span))?;
        self.body.code.push(Code::If(guard, then, otherwise, span));
        Ok(())
    }
}
