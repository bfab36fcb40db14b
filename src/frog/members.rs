//! The members of one game or reduction: its fields, its start and its oracles.

use super::contract::{Contract, Port, Start};
use super::convert::{option, root};
use super::functions::Table;
use super::lowering::{Access, Addition, Body, Lowering};
use super::objects::is_static;
use super::signatures::Signature;
use super::statements::initial;
use super::tree::{self, Field, INITIALIZE, Ident, Method, Module, Source};
use super::world::Value;
use crate::elaborate::fault::{Res, fail};
use crate::elaborate::flow::{self, Code};
use crate::elaborate::parts::components;
use crate::model::{INIT, Kind, Name, Op, Proc, Shape, Term, Type};
use crate::syntax::Span;
use std::sync::Arc;

impl<'a> Lowering<'_, 'a> {
    /// Ends the procedure that is being read, and adds it to the game.
    pub fn finish(&mut self, params: Vec<Term>, res: Term, span: Span) {
        let Body { mut generator, code, .. } = std::mem::take(&mut self.body);
        let proc = Proc { name: generator.proc, params, res, body: generator.lower(code), variant: None, span };
        self.game.procs.insert(proc.name, Arc::new(proc));
    }

    /// Brings the fields into scope, and starts `init` with their first values.
    pub fn fields(&mut self, module: &Module) -> Res<()> {
        self.body = Body::new(INIT);
        for field in &module.fields {
            match &field.source {
                Some(Source::Value(expr)) if self.is_constant(module, field, expr) => self.alias(field, expr)?,
                source => {
                    let ty = self.ty(&field.ty)?;
                    let var = self.variable(&field.name, ty, Kind::Global);
                    if source.is_some() || initial(var.ty()).op() != Op::Unknown {
                        self.initialise(var, ty, source.as_ref(), field.name.span)?;
                    }
                    self.game.vars.push(var);
                    self.watch(var, ty, module.samples_first(field), field.name.span);
                    self.bind(&field.name, var, ty);
                }
            }
        }
        Ok(())
    }

    /// A field that nothing assigns can be a size or a function.
    fn is_constant(&mut self, module: &Module, field: &Field, value: &tree::Expr) -> bool {
        let assigns = |stmt: &tree::Stmt| match &stmt.action {
            tree::Action::Set(target, _) => target.name() == Some(&field.name.text),
            tree::Action::Unpack(_, names, _) => names.iter().any(|name| name.text == field.name.text),
            _ => false,
        };
        let fits = self.ty(&field.ty).is_ok_and(|ty| matches!(ty.shape(), Shape::Int | Shape::Fun(..)));
        is_static(self.world, &self.env, &field.ty)
            || fits && !module.statements().any(assigns) && self.world.constant(&self.env, value).is_ok()
    }

    fn generated(&mut self, title: Name, ty: Type) -> Term {
        let var = Term::var(title, Kind::Global, ty).edit(|var| var.index = 2);
        self.game.vars.push(var);
        var
    }

    pub fn members(&mut self, module: &'a Module, contract: &Contract) -> Res<()> {
        self.fields(module)?;
        let (scope, span) = (self.env.clone(), module.name.span);
        self.own = Some((module, scope.clone()));
        let gate = (contract.start != Start::First).then(|| self.generated("started", Type::bool()));
        self.body.code.extend(gate.map(|started| Code::assign(started, Term::bool(false), span)));
        let first = contract.port(INITIALIZE).filter(|_| contract.start == Start::First);
        let kept = first.map(|port| self.generated("initial", port.result));
        if contract.start == Start::First {
            let started = self.start(module.method(INITIALIZE), kept.unwrap_or(Term::res(INIT, Type::unit())), span);
            self.world.report(started);
        }
        let mut init = std::mem::take(&mut self.body);
        for port in &contract.ports {
            (self.env, self.body) = (scope.clone(), Body::new(port.key()));
            let (res, method) = (Term::res(port.key(), port.answer()), module.method(port.name));
            let params = match kept.filter(|_| port.name == INITIALIZE) {
                Some(kept) => self.store(res, kept, span).map(|()| Vec::new()),
                None => self.oracle(port, method, gate, span),
            };
            let params = self.world.report(params).unwrap_or_default();
            self.finish(params, res, method.map_or(span, |method| method.span));
        }
        for access in &contract.serves {
            self.serve(*access, span)?;
        }
        self.game.vars.extend(&self.tables);
        init.code.splice(0..0, self.tables.iter().map(|table| Code::assign(*table, initial(table.ty()), span)));
        self.body = init;
        if !self.body.code.is_empty() {
            self.finish(
                Vec::new(),
                Term::res(INIT, Type::unit()),
                module.method(INITIALIZE).map_or(span, |method| method.span),
            );
        }
        Ok(())
    }

    /// The rest of `init`. A reduction's parameters, and its result if it has none, come from its challenger.
    fn start(&mut self, method: Option<&Method>, target: Term, span: Span) -> Res<()> {
        let absent = Signature::new(Vec::new(), Type::unit());
        let Signature { params, result: declared, .. } = method.map_or(Ok(absent), |method| self.signature(method))?;
        self.body.result = Some((declared, target.ty(), target));
        let passes_on = declared == Type::unit() && target.ty() != Type::unit();
        let span = method.map_or(span, |method| method.name.span);
        let asks = passes_on || !params.is_empty();
        if asks && self.challenger.is_none() || !passes_on && !self.world.accepts(target.ty(), declared) {
            return fail(span, "this game's `Initialize` does not match that of the theorem");
        }
        if asks {
            let given = self.ask(&Ident { text: INITIALIZE.to_owned(), span }, &[], &[], span)?;
            let parts = match given.ty().shape() {
                _ if params.len() <= 1 => vec![given],
                Shape::Tuple(parts) if parts.len() == params.len() => components(given),
                _ => return fail(span, format!("the challenger's `Initialize` does not give {} values", params.len())),
            };
            for ((param, ty), part) in method.iter().flat_map(|method| &method.params).zip(params).zip(parts) {
                let (value, var) = (self.convert(part, ty, param.name.span)?, self.declare(&param.name, ty));
                self.assign(var, value, span);
            }
            if passes_on {
                self.body.fresh = None;
                self.answer(given, span)?;
                self.body.result = Some((declared, declared, Term::res(INIT, declared)));
            }
        }
        self.statements(method.and_then(|method| method.body.as_deref()).unwrap_or_default())
    }

    /// The code of an oracle; gives its parameters. A reduction passes on the calls that it has no method for.
    fn oracle(&mut self, port: &Port, method: Option<&Method>, gate: Option<Term>, span: Span) -> Res<Vec<Term>> {
        let span = method.map_or(span, |method| method.name.span);
        let wanted = Signature::new(port.params.clone(), port.result);
        let own = method.map_or(Ok(wanted.clone()), |method| self.signature(method))?;
        if !self.world.serves(&wanted, &own) {
            return own.mismatch(port.name, &wanted, "the theorem", span);
        }
        self.body.result = Some((own.result, port.result, Term::res(port.key(), port.answer())));
        let (mut params, mut vars) = (Vec::new(), Vec::new());
        for (at, (given, ty)) in port.params.iter().zip(own.params).enumerate() {
            let unnamed = Ident { text: format!("x{at}"), span };
            let ident = method.and_then(|method| method.params.get(at)).map_or(&unnamed, |param| &param.name);
            let param = self.declare(ident, *given);
            let var = if *given == ty { param } else { self.declare(ident, ty) };
            if var != param {
                let value = self.convert(param, ty, ident.span)?;
                self.assign(var, value, ident.span);
            }
            params.push(param);
            vars.push(var);
        }
        for at in &port.additions {
            let slot = self.temporary("added", option(port.params[*at].element()));
            self.assign(slot, Term::constant(Op::None, slot.ty()), span);
            self.body.additions.push(Addition { set: vars[*at], slot, used: false });
        }
        let ((), code) = self.nested(|lowering| lowering.oracle_body(port, method, &vars, span))?;
        for growth in &self.body.growths {
            let grown = vars.iter().position(|var| *var == root(growth.place));
            self.growths.extend(grown.map(|at| (port.name, at, *growth)));
        }
        self.body.code.extend(match gate {
            Some(started) if port.name == INITIALIZE => {
                vec![Code::If(
                    !started,
                    [vec![Code::assign(started, Term::bool(true), span)], code].concat(),
                    Vec::new(),
                    span,
                )]
            }
            Some(started) => vec![Code::If(started, code, Vec::new(), span)],
            None => code,
        });
        Ok(params)
    }

    fn oracle_body(&mut self, port: &Port, method: Option<&Method>, args: &[Term], span: Span) -> Res<()> {
        let value = match method.and_then(|method| method.body.as_ref()) {
            Some(body) => self.statements(body).map(|()| Term::unknown(port.result))?,
            None if self
                .challenger
                .as_ref()
                .is_some_and(|challenger| challenger.contract.port(port.name).is_some()) =>
            {
                let args: Vec<Value> = args.iter().copied().map(Value::Term).collect();
                self.ask(&Ident { text: port.name.to_owned(), span }, &args, &[], span)?
            }
            None if port.name == INITIALIZE && port.result == Type::unit() => return Ok(()),
            None => return fail(span, format!("this lacks the oracle `{}`", port.name)),
        };
        if flow::leaves(&self.body.code) { Ok(()) } else { self.answer(value, span) }
    }

    fn serve(&mut self, access: Access, span: Span) -> Res<()> {
        let (key, types, result) = access.oracle();
        self.body = Body::new(key);
        let params: Vec<Term> = types.into_iter().map(|ty| Term::var("x", Kind::Local(key), ty)).collect();
        let value = match (access, &params[..]) {
            (Access::Apply(place), [point]) => self.look_up(Table { place, is_shared: true }, *point, false, span)?,
            (Access::Apply(place) | Access::Domain(place), _) => self.domain(Table { place, is_shared: true }, span),
        };
        self.assign(Term::res(key, result), value, span);
        self.finish(params, Term::res(key, result), span);
        Ok(())
    }
}
