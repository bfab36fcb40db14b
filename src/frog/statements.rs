//! Statements. A declaration lives to the end of its block.

use super::convert::{root, single, some, stored};
use super::lowering::Lowering;
use super::objects::is_static;
use super::tree::{Action, Expr, Field, Form, Ident, Infix, Source, Stmt};
use super::world::Value;
use crate::elaborate::fault::{Fault, Res, fail};
use crate::elaborate::flow::Code;
use crate::elaborate::parts::{Access, components, update};
use crate::elaborate::to_zmod;
use crate::model::{self, AbstractProc, Dist, Kind, Loop, Op, Shape, Term, Type, name};
use crate::syntax::Span;

/// What a variable holds before it is assigned.
pub fn initial(ty: Type) -> Term {
    Term::constant(if matches!(ty.shape(), Shape::Set(_) | Shape::Map(..)) { Op::Empty } else { Op::Unknown }, ty)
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
                let (ty, _) = self.nested(|lowering| lowering.term(target))?;
                let value = self.source(source, ty.ty(), span)?;
                let place = self.term(target)?;
                self.note_sampling(place, source);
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

    /// Sets the method's result.
    pub fn answer(&mut self, value: Term, span: Span) -> Res<()> {
        let (_, expected, target) = self.body.result.ok_or(Fault::KNOWN)?;
        let value =
            if expected == Type::unit() { Term::tuple(Vec::new()) } else { self.convert(value, expected, span)? };
        let parts: Vec<Term> = [value].into_iter().chain(self.body.additions.iter().map(|added| added.slot)).collect();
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
            return fail(span, "only a field, a local or a part of one can be assigned");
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

    fn note_sampling(&mut self, place: Term, source: &Source) {
        self.functions
            .entry(root(place))
            .and_modify(|function| function.sampled |= matches!(source, Source::Sample(_)));
    }

    fn declaration(&mut self, field: &Field, span: Span) -> Res<()> {
        let is_alias =
            is_static(self.world, &self.env, &field.ty) || matches!(self.ty(&field.ty)?.shape(), Shape::Fun(..));
        if let (true, Some(Source::Value(expr))) = (is_alias, &field.source) {
            return self.alias(field, expr);
        }
        let ty = self.ty(&field.ty)?;
        let var = self.local(&field.name, ty);
        self.initialise(var, field.source.as_ref(), span)?;
        self.env.set(&field.name, Value::Term(var));
        Ok(())
    }

    /// Gives a second name to a constant.
    pub fn alias(&mut self, field: &Field, expr: &Expr) -> Res<()> {
        let value = self.world.constant(&self.env, expr)?;
        let value = self.world.fit(&self.env, &field.ty, value, expr.span)?;
        self.env.set(&field.name, value);
        Ok(())
    }

    pub fn initialise(&mut self, var: Term, source: Option<&Source>, span: Span) -> Res<()> {
        let value = source.map_or(Ok(initial(var.ty())), |source| self.source(source, var.ty(), span))?;
        source.into_iter().for_each(|source| self.note_sampling(var, source));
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
            Source::Value(expr) => return self.check(expr, ty),
            Source::Unique(set, over) => (over, Some(set)),
            Source::Sample(Expr { form: Form::Binary(Infix::Diff, sides), .. }) => (&sides[0], Some(&sides[1])),
            Source::Sample(over) => (over, None),
        };
        let Value::Type(drawn) = self.value(over)? else { return fail(over.span, "only a type can be sampled") };
        let value = match (drawn.shape(), excluded) {
            (Shape::Fun(..), None) => initial(stored(drawn)),
            (Shape::Map(index, entry), None) if matches!(index.shape(), Shape::Zmod(_)) => {
                self.fill(drawn, *entry, span)?
            }
            _ => {
                let all = self.all_of(drawn, over.span)?;
                let excluded = excluded.map(|set| self.check(set, all.ty())).transpose()?;
                let var = self.temporary("sample", drawn);
                self.emit(
                    model::Action::Sample(var, Dist::Uniform(excluded.map_or(all, |set| all.combine(Op::Diff, set)))),
                    span,
                );
                var
            }
        };
        if let Source::Unique(set, _) = source
            && !self.insert(set, value, true)?
        {
            return fail(set.span, "`<-uniq` adds to a set variable or to a function's `.domain`");
        }
        self.convert(value, ty, over.span)
    }

    /// Adds `item` to the set or the function's domain that `set` names; false if it names neither.
    pub fn insert(&mut self, set: &Expr, item: Term, is_fresh: bool) -> Res<bool> {
        let span = set.span;
        self.body.fresh = None;
        if let Form::Field(function, field) = &set.form
            && field.text == "domain"
        {
            let function = self.value(function)?;
            return self.look_up(function, item, is_fresh, span).map(|_| true);
        }
        let (place, effects) = self.nested(|lowering| lowering.term(set))?;
        if !root(place).is_state() || !effects.is_empty() || place.ty() != item.ty().set() {
            return Ok(false);
        }
        self.store(place, place.combine(Op::Union, single(item, item.ty())), span)?;
        if let Some(added) = self.body.additions.iter_mut().find(|added| added.set == place && !added.used) {
            added.used = true;
            let slot = added.slot;
            self.assign(slot, some(item, item.ty()), span);
        }
        Ok(true)
    }

    /// An array with every entry sampled.
    fn fill(&mut self, ty: Type, entry: Type, span: Span) -> Res<Term> {
        let (array, drawn, values) =
            (self.temporary("array", ty), self.temporary("sample", entry), self.all_of(entry, span)?);
        self.assign(array, initial(ty), span);
        self.count([Term::int(0), length(ty)], span, |lowering, at| {
            lowering.emit(model::Action::Sample(drawn, Dist::Uniform(values)), span);
            lowering.assign(array, array.store(to_zmod(at, ty.element()), drawn), span);
            Ok(())
        })?;
        Ok(array)
    }

    fn branch(&mut self, branches: &[(Expr, Vec<Stmt>)], otherwise: &[Stmt], span: Span) -> Res<()> {
        let Some(((guard, then), rest)) = branches.split_first() else { return self.statements(otherwise) };
        let guard = self.check(guard, Type::bool())?;
        let ((), then) = self.nested(|lowering| lowering.statements(then))?;
        let ((), otherwise) = self.nested(|lowering| lowering.branch(rest, otherwise, span))?;
        self.body.code.push(Code::If(guard, then, otherwise, span));
        Ok(())
    }

    fn repeat(&mut self, guard: Term, body: Vec<Code>, span: Span) {
        self.body.code.push(Code::While(
            Loop { guard, body: Vec::new(), invariants: Vec::new(), variant: None },
            body,
            span,
        ));
    }

    /// A loop over `from..to`, whose rounds are fixed when it starts.
    fn count(&mut self, [from, to]: [Term; 2], span: Span, round: impl FnOnce(&mut Self, Term) -> Res<()>) -> Res<()> {
        let counter = self.temporary("round", from.ty());
        let ((), mut body) = self.nested(|lowering| round(lowering, counter))?;
        let frozen = body.iter().any(|code| code.may_change(to)).then(|| self.temporary("end", to.ty()));
        body.push(Code::assign(counter, counter + Term::int(1), span));
        self.emit(
            model::Action::Assign([(counter, from)].into_iter().chain(frozen.map(|end| (end, to))).collect()),
            span,
        );
        self.repeat(counter.below(frozen.unwrap_or(to)), body, span);
        Ok(())
    }

    fn round(&mut self, item: &Ident, ty: Type, value: Term, body: &[Stmt], span: Span) -> Res<()> {
        let (value, var) = (self.convert(value, ty, item.span)?, self.declare(item, ty));
        self.assign(var, value, span);
        self.statements(body)
    }

    fn each(&mut self, item: &Field, over: &Expr, body: &[Stmt], span: Span) -> Res<()> {
        let ty = self.ty(&item.ty)?;
        let (base, view) = match &over.form {
            Form::Field(map, view) if ["entries", "values"].contains(&&*view.text) => (&**map, &*view.text),
            _ => (over, ""),
        };
        let start = match self.value(base)? {
            Value::Type(ty) => self.all_of(ty, base.span)?,
            value => self.as_term(value, base.span)?,
        };
        let whole = self.temporary("collection", start.ty());
        self.assign(whole, start, span);
        let keys = match (whole.ty().shape(), view) {
            (Shape::Set(_), "") => whole,
            (Shape::Map(index, _), "") if matches!(index.shape(), Shape::Zmod(_)) => {
                return self.count([Term::int(0), length(whole.ty())], span, |lowering, at| {
                    lowering.round(&item.name, ty, whole.get(to_zmod(at, *index)), body, span)
                });
            }
            (Shape::Map(..), "entries" | "values") => whole.dom(),
            _ => return fail(over.span, "expected a set, an array, or a map's `.keys`, `.values` or `.entries`"),
        };
        let (rest, key) = (self.temporary("rest", keys.ty()), self.temporary("next", keys.ty().element()));
        self.assign(rest, keys, span);
        let ((), code) = self.nested(|lowering| {
            let pick = lowering.pick(key.ty(), span);
            lowering.emit(model::Action::Sample(key, Dist::call(pick, vec![rest])), span);
            lowering.assign(rest, rest.combine(Op::Diff, single(key, key.ty())), span);
            let value = match view {
                "entries" => Term::tuple(vec![key, whole.get(key)]),
                "values" => whole.get(key),
                _ => key,
            };
            lowering.round(&item.name, ty, value, body, span)
        })?;
        self.repeat(!rest.equals(initial(rest.ty())), code, span);
        Ok(())
    }

    /// Any way to choose an element of a set, so that a proof holds for every order of a loop.
    fn pick(&mut self, ty: Type, span: Span) -> model::Shared<AbstractProc> {
        let title = name(&format!("pick<{ty}>"));
        let known = self.world.model.theory.procs.iter().copied().find(|proc| proc.name == title);
        known.unwrap_or_else(|| {
            let (set, res) = (Term::var("set", Kind::Logical, ty.set()), Term::var("res", Kind::Logical, ty));
            let ensures = set.equals(initial(set.ty())).or(res.member(set));
            self.declare_proc(AbstractProc { name: title, params: vec![set], res, ensures, span })
        })
    }
}

/// An array is a map whose keys are the residues below its length.
fn length(array: Type) -> Term {
    array.element().sizes().pop().unwrap_or(Term::int(0))
}
