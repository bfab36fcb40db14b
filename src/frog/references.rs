//! Sets that `<-uniq` adds to. One that is passed to a method is still the caller's own, and grows there too.

use super::convert::{root, single, some};
use super::functions::Table;
use super::lowering::{Growth, Lowering};
use super::signatures::Signature;
use super::tree::{Expr, Form, Method};
use super::world::{Env, Value};
use crate::elaborate::fault::{Res, fail};
use crate::elaborate::flow::{self, Code};
use crate::model::{Action, Block, Loop, Op, Stmt, Term, Type, name};
use crate::syntax::Span;

#[derive(Clone, Copy)]
pub enum Reference {
    /// A variable, or a part of one.
    Place(Term),
    Domain(Table),
}

impl Lowering<'_, '_> {
    /// What `expr`, which has been evaluated already, names; `None` if it is only a value.
    pub fn reference(&mut self, expr: &Expr) -> Res<Option<Reference>> {
        if let Some(Value::Domain(table)) = expr.name().and_then(|text| self.env.get(text)) {
            return Ok(Some(Reference::Domain(table)));
        }
        let (reference, code) = self.nested(|lowering| {
            Ok(match &expr.form {
                Form::Field(function, field) if field.text == "domain" => {
                    Table::of(lowering.value(function)?).map(Reference::Domain)
                }
                _ if expr.is_place() => {
                    Some(lowering.term(expr)?).filter(|place| root(*place).is_state()).map(Reference::Place)
                }
                _ => None,
            })
        })?;
        if reference.is_some() && code.iter().any(|code| code.as_obligation().is_none()) {
            return fail(expr.span, "`<-uniq` adds to this set, so a call cannot choose it");
        }
        Ok(reference)
    }

    /// Adds `item` to a set. `is_fresh` says that it is not yet there.
    pub fn insert(&mut self, set: Reference, item: Term, is_fresh: bool, span: Span) -> Res<()> {
        self.body.fresh = None;
        let place = match set {
            Reference::Domain(table) => return self.look_up(table, item, is_fresh, span).map(drop),
            Reference::Place(place) if place.ty() == item.ty().set() => place,
            Reference::Place(place) => {
                return fail(span, format!("expected `{}`, found `{}`", item.ty().set(), place.ty()));
            }
        };
        self.store(place, place.combine(Op::Union, single(item, item.ty())), span)?;
        self.body.growths.push(Growth { place, in_loop: self.body.loops > 0, span });
        if let Some(added) = self.body.additions.iter_mut().find(|added| added.set == place && !added.used) {
            added.used = true;
            let slot = added.slot;
            self.assign(slot, some(item, item.ty()), span);
        }
        Ok(())
    }

    /// Runs a method's body in place of its call, with the sets that it grows standing for the caller's.
    pub fn inline(
        &mut self,
        (method, mut env): (&Method, Env),
        signature: &Signature,
        (args, written): (Vec<Term>, &[Expr]),
        span: Span,
    ) -> Res<Term> {
        for (at, (((param, ty), arg), expr)) in
            method.params.iter().zip(&signature.params).zip(args).zip(written).enumerate()
        {
            let reference = if signature.grown.contains(&at) { self.reference(expr)? } else { None };
            let now = self.body.code.len();
            let value = match reference {
                Some(Reference::Place(place)) if place.ty() != *ty => {
                    return fail(expr.span, format!("expected `{ty}`, found `{}`", place.ty()));
                }
                Some(Reference::Place(place)) => Value::Term(self.pin(place, now, span)),
                Some(Reference::Domain(table)) => {
                    Value::Domain(Table { place: self.pin(table.place, now, span), ..table })
                }
                None => {
                    let var = self.local(&param.name, *ty);
                    self.assign(var, arg, span);
                    Value::Term(var)
                }
            };
            env.set(&param.name, value);
        }
        let result = self.temporary(name(&method.name.text), signature.result);
        self.world.enter(span)?;
        let outer =
            (std::mem::replace(&mut self.env, env), self.body.result.replace((result.ty(), result.ty(), result)));
        let body = self.nested(|lowering| lowering.statements(method.body.as_deref().unwrap_or_default()));
        (self.env, self.body.result) = outer;
        self.world.leave();
        let ((), code) = body?;
        if !flow::leaves(&code) && signature.result != Type::unit() {
            self.assign(result, Term::unknown(result.ty()), span);
        }
        let block = self.body.generator.lower(code);
        self.body.code.extend(as_code(&block));
        self.body.fresh = None;
        Ok(if signature.result == Type::unit() { Term::tuple(Vec::new()) } else { result })
    }
}

fn as_code(block: &Block) -> Vec<Code> {
    let code = |stmt: &Stmt| match &*stmt.action {
        Action::If(guard, then, otherwise) => Code::If(*guard, as_code(then), as_code(otherwise), stmt.span),
        Action::While(inner) => {
            Code::While(Loop { body: Vec::new(), ..inner.clone() }, as_code(&inner.body), stmt.span)
        }
        _ => Code::Do(stmt.clone()),
    };
    block.iter().map(code).collect()
}
