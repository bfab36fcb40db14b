//! Expressions and types. Calls and lazy samples inside an expression become statements before it.

use super::arrays::Array;
use super::convert::{ANY_BITS, is_any_bits, open, option, single, widened};
use super::functions::{Table, check_nesting, is_function};
use super::lowering::Lowering;
use super::tree::{Expr, Form, Ident};
use super::world::Value;
use crate::elaborate::fault::{Res, error, fail};
use crate::elaborate::flow::Code;
use crate::elaborate::measure::check_type;
use crate::elaborate::obligations::at_most;
use crate::elaborate::parts::{Access, select};
use crate::model::{Action, Carrier, Op, Shape, Term, Type};
use crate::syntax::Span;
use num_traits::ToPrimitive;

impl Lowering<'_, '_> {
    pub fn term(&mut self, expr: &Expr) -> Res<Term> {
        let value = self.value(expr)?;
        self.as_term(value, expr.span)
    }

    pub fn as_term(&mut self, value: Value, span: Span) -> Res<Term> {
        match value {
            Value::Term(term) if !is_function(term.ty()) => Ok(term),
            Value::Entries(map) => self.entries(map, span),
            Value::Term(_) | Value::Shared(_) | Value::Sampled(..) => {
                fail(span, "a function can be applied, but not copied, passed on or taken apart")
            }
            _ => fail(span, format!("`{}` is not a value", self.world.describe(value))),
        }
    }

    pub fn check(&mut self, expr: &Expr, ty: Type) -> Res<Term> {
        let term = self.term(expr)?;
        self.convert(term, ty, expr.span)
    }

    pub fn ty(&mut self, expr: &Expr) -> Res<Type> {
        let Value::Type(ty) = self.value(expr)? else { return fail(expr.span, "expected a type") };
        Ok(ty)
    }

    /// Evaluates from left to right. A value is kept in a local if later code could change it.
    pub fn values<'x>(&mut self, exprs: impl IntoIterator<Item = &'x Expr>) -> Res<Vec<Value>> {
        let evaluate = |expr: &Expr| Ok((self.value(expr)?, self.body.code.len(), expr.span));
        let mut values = exprs.into_iter().map(evaluate).collect::<Res<Vec<_>>>()?;
        for (value, at, span) in values.iter_mut().rev() {
            let (Value::Term(term) | Value::Entries(term) | Value::Sampled(term, _)) = *value else { continue };
            if self.body.code[*at..].iter().any(|code| code.may_change(term)) {
                *value = match *value {
                    Value::Sampled(_, ty) => Value::Sampled(self.pin(term, *at, *span), ty),
                    Value::Entries(_) => Value::Entries(self.keep(term, *at, *span)),
                    _ => Value::Term(self.keep(term, *at, *span)),
                };
            }
        }
        Ok(values.into_iter().map(|(value, ..)| value).collect())
    }

    /// The place that `place` is before the code at `at`, whatever becomes of its keys.
    pub fn pin(&mut self, place: Term, at: usize, span: Span) -> Term {
        match place.view() {
            (Op::Get, [whole, key]) => self.pin(*whole, at, span).get(self.keep(*key, at, span)),
            (Op::Proj(part), [whole]) => self.pin(*whole, at, span).proj(part),
            _ => place,
        }
    }

    /// The value that `term` has before the code at `at`.
    pub fn keep(&mut self, term: Term, at: usize, span: Span) -> Term {
        if term.op() == Op::Tuple {
            return Term::new(
                Op::Tuple,
                term.args().iter().map(|part| self.keep(*part, at, span)).collect::<Vec<_>>(),
                term.ty(),
            );
        }
        if term.avoids(Term::is_state) {
            return term;
        }
        let kept = self.temporary("earlier", term.ty());
        self.body.code.insert(at, Code::assign(kept, term, span));
        kept
    }

    pub fn terms<const N: usize>(&mut self, exprs: &[Expr; N]) -> Res<[Term; N]> {
        let mut terms = [Term::bool(true); N];
        for ((value, expr), term) in self.values(exprs)?.into_iter().zip(exprs).zip(&mut terms) {
            *term = self.as_term(value, expr.span)?;
        }
        Ok(terms)
    }

    pub fn value(&mut self, expr: &Expr) -> Res<Value> {
        let span = expr.span;
        let value = match &expr.form {
            Form::Name(text) => self.named(text, span)?,
            Form::Number(value) => Value::Term(Term::number(value.clone())),
            Form::Bits(bits) => Value::Term(literal(bits)),
            Form::Not(inner) => Value::Term(!self.check(inner, Type::bool())?),
            Form::Neg(inner) => Value::Term(self.negation(inner)?),
            Form::Size(inner) => Value::Term(self.size_of(inner)?),
            Form::Optional(inner) => Value::Type(option(self.ty(inner)?)),
            Form::Field(base, field) => self.field(base, field)?,
            Form::Binary(op, sides) => Value::Term(self.binary(*op, sides, span)?),
            Form::Index(parts) => self.index(parts)?,
            Form::Slice(parts) => Value::Term(self.slice(parts, span)?),
            Form::Call(callee, args) => self.call(callee, args, span)?,
            Form::Generic(family, args) => Value::Type(self.generic(family, args, span)?),
            Form::Tuple(items) => self.tuple(items)?,
            Form::Set(items) => Value::Term(self.set(items)?),
            Form::Advantage(..) => return fail(span, "an advantage can only be a term of a bound"),
        };
        match value {
            Value::Term(term) => self.world.measures.check(term, span).map(Value::Term),
            Value::Type(ty) => check_nesting(check_type(ty, span)?, span).map(Value::Type),
            _ => Ok(value),
        }
    }

    fn named(&mut self, text: &str, span: Span) -> Res<Value> {
        Ok(match text {
            "true" | "false" => Value::Term(Term::bool(text == "true")),
            "None" => Value::Term(Term::constant(Op::None, option(open()))),
            "Int" => Value::Type(Type::int()),
            "Bool" => Value::Type(Type::bool()),
            "Void" => Value::Type(Type::unit()),
            "BitString" => Value::Type(self.world.declare_type(ANY_BITS, Carrier::Countable)),
            _ => self.env.get(text).ok_or_else(|| self.world.unknown(&self.env, text, span))?,
        })
    }

    /// A length or a modulus.
    pub fn size(&mut self, expr: &Expr) -> Res<Term> {
        let size = self.check(expr, Type::int())?;
        if !size.avoids(Term::is_state) {
            return fail(expr.span, "a size must be the same throughout the game");
        }
        Ok(self.world.measures.constant(size).map_or(size, Term::number))
    }

    fn generic(&mut self, family: &str, args: &[Expr], span: Span) -> Res<Type> {
        Ok(Type::new(match (family, args) {
            ("BitString", [n]) => Shape::Bits(self.size(n)?),
            ("ModInt", [q]) => Shape::Zmod(self.size(q)?),
            ("Set", [element]) => Shape::Set(self.ty(element)?),
            ("Map", [key, value]) => Shape::Map(self.ty(key)?, self.ty(value)?),
            ("Array", [entry, length]) => return Ok(Array { entry: self.ty(entry)?, length: self.size(length)? }.ty()),
            ("Function", [from, to]) => Shape::Fun(vec![self.ty(from)?], self.ty(to)?),
            ("GroupElem", [group]) => {
                let Value::Group(ty) = self.value(group)? else { return fail(group.span, "expected a group") };
                return Ok(ty);
            }
            _ => return fail(span, format!("`{family}` does not take {} arguments", args.len())),
        }))
    }

    fn tuple(&mut self, items: &[Expr]) -> Res<Value> {
        let values = self.values(items)?;
        let as_type = |value: &Value| if let Value::Type(ty) = value { Some(*ty) } else { None };
        if let Some(types) = values.iter().map(as_type).collect() {
            return Ok(Value::Type(Type::new(Shape::Tuple(types))));
        }
        let terms = values.into_iter().zip(items).map(|(value, item)| self.as_term(value, item.span));
        Ok(Value::Term(Term::tuple(terms.collect::<Res<_>>()?)))
    }

    fn set(&mut self, items: &[Expr]) -> Res<Term> {
        let values = self.values(items)?.into_iter().zip(items);
        let terms = values.map(|(value, item)| self.as_term(value, item.span)).collect::<Res<Vec<_>>>()?;
        let ty = terms.iter().fold(open(), |ty, term| self.world.join(ty, widened(term.ty())));
        let singles =
            terms.into_iter().zip(items).map(|(term, item)| Ok(single(self.convert(term, ty, item.span)?, ty)));
        let singles = singles.collect::<Res<Vec<_>>>()?.into_iter();
        Ok(singles.reduce(|a, b| a.combine(Op::Union, b)).unwrap_or(Term::constant(Op::Empty, ty.set())))
    }

    fn size_of(&mut self, inner: &Expr) -> Res<Term> {
        let term = match self.value(inner)? {
            Value::Type(ty) | Value::Group(ty) => return Ok(self.all_of(ty, inner.span)?.card()),
            Value::Entries(map) => map,
            value => self.collection(value, inner.span)?,
        };
        match (Array::of(term.ty()), term.ty().shape()) {
            (Some(array), _) => Ok(array.length),
            (_, Shape::Set(_) | Shape::Map(..) | Shape::Bits(_)) => Ok(term.length()),
            _ => fail(inner.span, format!("a value of type `{}` has no size", term.ty())),
        }
    }

    /// A value whose keys or size are asked for. A map or an array of functions has those too.
    pub fn collection(&mut self, value: Value, span: Span) -> Res<Term> {
        match value {
            Value::Sampled(place, ty) if !is_function(ty) => Ok(place),
            _ => self.as_term(value, span).map(present),
        }
    }

    /// The values of a type. An abstract set that is sampled, counted or walked is finite.
    pub fn all_of(&mut self, ty: Type, span: Span) -> Res<Term> {
        let mut parts = vec![ty];
        while let Some(part) = parts.pop() {
            match part.shape() {
                Shape::Abstract(name, Carrier::Countable) if !is_any_bits(part) => {
                    let cause = self.world.cause(self.world.reading, span);
                    self.world.choices.narrow(name, Carrier::Finite, cause);
                }
                Shape::Tuple(_) | Shape::Option(_) | Shape::Set(_) => parts.extend(part.parts()),
                _ if Array::of(part).is_some() => {
                    return fail(span, "arrays can be sampled, but not counted, walked or sampled outside a set");
                }
                _ if part.is_finite() => {}
                _ => return fail(span, format!("`{part}` is not a finite set")),
            }
        }
        Ok(Term::univ(ty))
    }

    fn field(&mut self, base: &Expr, field: &Ident) -> Res<Value> {
        let (owner, text) = (self.value(base)?, &*field.text);
        let is_map = |ty: Type| matches!(ty.shape(), Shape::Map(..)) && Array::of(ty).is_none();
        Ok(Value::Term(match (owner, text) {
            (Value::Object(id), _) => {
                let object = &self.world.objects[id];
                let missing = || error(field.span, format!("`{}` has no field `{text}`", object.name));
                let known = object.env.vars.iter().map(|(name, _)| name);
                return Ok(object.env.get(text).ok_or_else(|| missing().suggesting(text, known))?);
            }
            (Value::Group(ty), "order") => Term::size(ty),
            (Value::Group(ty), "generator") => Term::constant(Op::Gen, ty),
            (Value::Group(ty), "identity") => Term::constant(Op::One, ty),
            (_, "domain") if let Some(table) = Table::of(owner) => self.domain(table, field.span),
            (Value::Sampled(map, ty), "keys") if is_map(ty) => map.dom(),
            (Value::Term(map), "keys" | "domain") if is_map(map.ty()) => map.dom(),
            (Value::Term(map), "values") if is_map(map.ty()) => map.image(),
            (Value::Term(map), "entries") if is_map(map.ty()) => return Ok(Value::Entries(map)),
            _ => {
                return fail(
                    field.span,
                    format!("`{}` has no field `{text}` that can be read here", self.world.describe(owner)),
                );
            }
        }))
    }

    fn index(&mut self, parts: &[Expr; 2]) -> Res<Value> {
        let values = self.values(parts)?;
        let (whole, index) = (self.collection(values[0], parts[0].span)?, self.as_term(values[1], parts[1].span)?);
        let part = select(whole, &self.access(whole.ty(), index, parts[1].span)?);
        Ok(if let Value::Sampled(_, ty) = values[0] { Value::Sampled(part, ty.entry()) } else { Value::Term(part) })
    }

    pub fn access(&mut self, whole: Type, index: Term, span: Span) -> Res<Access> {
        if let Some(array) = Array::of(whole) {
            return self.position(array, index, span).map(Access::Key);
        }
        match (whole.shape(), self.world.measures.constant(index).and_then(|at| at.to_integer().to_usize())) {
            (Shape::Map(key, _), _) => self.convert(index, *key, span).map(Access::Key),
            (Shape::Tuple(parts), Some(at)) if at < parts.len() => Ok(Access::Part(at)),
            (Shape::Tuple(parts), _) => fail(span, format!("expected a constant below {}", parts.len())),
            _ => fail(span, format!("a value of type `{whole}` cannot be indexed")),
        }
    }

    fn slice(&mut self, parts: &[Expr; 3], span: Span) -> Res<Term> {
        let [whole, from, to] = self.terms(parts)?;
        let whole = self.operand(whole, parts[0].span);
        let (from, to) =
            (self.convert(from, Type::int(), parts[1].span)?, self.convert(to, Type::int(), parts[2].span)?);
        let ty = Type::bits(to - from);
        match whole.ty().shape() {
            _ if ty.sizes().iter().any(|size| !size.avoids(Term::is_state)) => {
                fail(span, "a slice's length must be the same throughout the game")
            }
            Shape::Bits(length) => {
                let inside = Term::all([at_most(Term::int(0), from), at_most(to, *length)]);
                if !inside.is_true() {
                    self.emit(Action::Assert(inside, "the slice lies inside its operand"), span);
                }
                Ok(whole.slice(from, to))
            }
            _ if is_any_bits(whole.ty()) => {
                Ok(self.world.operation("slice", &[whole.ty(), Type::int()], ty).apply(&[whole, from]))
            }
            _ => fail(parts[0].span, format!("expected a bit string, found `{}`", whole.ty())),
        }
    }

    /// A value as operators see it: out of its option, and as a member of the concrete set that its own lies in.
    pub fn operand(&mut self, term: Term, span: Span) -> Term {
        let term = present(term);
        let is_abstract = |ty: Type| matches!(ty.shape(), Shape::Abstract(..)) && !ty.is_group() && !is_any_bits(ty);
        let outer = self
            .world
            .subsets
            .iter()
            .find(|[inner, outer]| *inner == term.ty() && is_abstract(*inner) && !is_abstract(*outer));
        outer.copied().and_then(|[_, outer]| self.convert(term, outer, span).ok()).unwrap_or(term)
    }
}

pub fn present(term: Term) -> Term {
    if matches!(term.ty().shape(), Shape::Option(_)) && term.op() != Op::None { term.unwrap() } else { term }
}

fn literal(bits: &[bool]) -> Term {
    let length = |bits: &[bool]| Type::bits(Term::int(bits.len() as i64));
    let run = |run: &[bool]| Term::constant(if run.contains(&true) { Op::Ones } else { Op::Zeros }, length(run));
    match bits.chunk_by(|a, b| a == b).map(run).collect::<Vec<_>>() {
        runs if runs.len() == 1 => run(bits),
        runs => Term::new(Op::Concat, runs, length(bits)),
    }
}
