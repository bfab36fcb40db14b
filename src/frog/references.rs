//! Sets that `<-uniq` adds to. A method gets a copy of a set, but what it adds so also reaches the caller's.

use super::convert::{keys, root, single, some};
use super::functions::Table;
use super::lowering::{Growth, Lowering};
use super::signatures::Signature;
use super::tree::{Expr, Form, Method};
use super::world::{Env, Value};
use crate::elaborate::fault::{Res, fail};
use crate::elaborate::flow::{self, Code};
use crate::model::{Action, Block, Kind, Loop, Op, Stmt, Term, Type, name};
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

    /// As [`Self::reference`], for an argument that had this `value`. The later arguments have run since.
    pub fn passed(&mut self, expr: &Expr, value: Term) -> Res<Option<Reference>> {
        let reference = self.reference(expr)?;
        let (place, now) = match reference {
            Some(Reference::Place(place)) => (place, place),
            Some(Reference::Domain(table)) => (table.place, table.place.dom()),
            None => return Ok(None),
        };
        let calls_change = |var: Term| var.kind() == Some(Kind::Global) || !var.ty().parts().is_empty();
        if now != value && !keys(place).iter().all(|key| key.avoids(calls_change)) {
            return fail(expr.span, "`<-uniq` adds to this set, so a later argument must not change which one it is");
        }
        // An addition, to this set or to another, may change a key.
        let place = self.pin(place, self.body.code.len(), expr.span);
        Ok(Some(match reference {
            Some(Reference::Domain(table)) => Reference::Domain(Table { place, ..table }),
            _ => Reference::Place(place),
        }))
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
        let caller = self.body.callers.get(&root(place)).copied();
        let place = if caller.is_some() { self.pin(place, self.body.code.len(), span) } else { place };
        self.store(place, place.combine(Op::Union, single(item, item.ty())), span)?;
        self.body.growths.push(Growth { place, in_loop: self.body.loops > 0, span });
        if let Some(added) = self.body.additions.iter_mut().find(|added| added.set == place && !added.used) {
            added.used = true;
            let slot = added.slot;
            self.assign(slot, some(item, item.ty()), span);
        }
        match caller {
            Some(Reference::Place(whole)) => {
                self.insert(Reference::Place(place.replace(root(place), whole)), item, false, span)
            }
            Some(domain) => self.insert(domain, item, false, span),
            None => Ok(()),
        }
    }

    /// Runs a method's body in place of its call, with each set that it grows tied to the caller's.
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
            let caller = if signature.grown.contains(&at) { self.passed(expr, arg)? } else { None };
            if let Some(Reference::Place(place)) = caller
                && place.ty() != *ty
            {
                return fail(expr.span, format!("expected `{ty}`, found `{}`", place.ty()));
            }
            let copy = self.local(&param.name, *ty);
            self.assign(copy, arg, span);
            self.body.callers.extend(caller.map(|caller| (copy, caller)));
            env.set(&param.name, Value::Term(copy));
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
