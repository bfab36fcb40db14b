//! Games and reductions, each lowered against the oracles that it must offer.

use super::contract::{Contract, Port, Start};
use super::convert::option;
use super::lowering::{Access, Addition, Body, Challenger, Lowering};
use super::objects::is_static;
use super::statements::initial;
use super::tree::{self, Field, INITIALIZE, Ident, Method, Module, Source};
use super::world::{Env, Value, World};
use crate::elaborate::fault::{Res, fail};
use crate::elaborate::flow::{self, Code};
use crate::elaborate::obligations;
use crate::elaborate::parts::components;
use crate::model::{Game, INIT, Kind, MAIN, Name, Op, Proc, Shape, Term, Type, name};
use crate::syntax::Span;
use std::sync::Arc;

/// A game or reduction with its parameters bound.
#[derive(Clone)]
pub struct Template<'a> {
    pub title: Name,
    pub module: &'a Module,
    pub env: Env,
}

/// The two games of a security notion, at some arguments; or one game of a proof, alone.
#[derive(Clone)]
pub struct Pair<'a> {
    pub name: Name,
    pub args: Vec<Value>,
    pub sides: Vec<Template<'a>>,
}

impl Pair<'_> {
    /// What tells it from every other.
    pub fn key(&self) -> (Vec<Span>, Vec<Value>) {
        (self.sides.iter().map(|side| side.module.span).collect(), self.args.clone())
    }
}

pub struct Lowered {
    pub game: Game,
    pub tables: Vec<Term>,
    pub requests: Vec<Access>,
}

impl<'a> World<'a> {
    pub fn pair(&mut self, file: usize, args: Vec<Value>, span: Span) -> Res<Pair<'a>> {
        let tree = &self.files[file].tree;
        let (Some(export), [left, right]) = (&tree.export, &tree.modules[..]) else {
            return fail(span, "a game file holds two games, and ends in `export as Name;`");
        };
        for (one, other) in [(left, right), (right, left)] {
            if let Some(method) = one.methods.iter().find(|method| other.method(&method.name.text).is_none()) {
                return fail(method.name.span, format!("`{}` has no method `{}`", other.name.text, method.name.text));
            }
        }
        let mut sides = Vec::new();
        for module in [left, right] {
            let title = name(&format!("{}({}).{}", export.text, self.describe_all(&args), module.name.text));
            sides.push(Template { title, module, env: self.bind(Env::new(file), module, &args, span)? });
        }
        Ok(Pair { name: name(&export.text), args, sides })
    }

    /// The oracles of a pair's first game, without limits. An `Initialize` with arguments is never run `First`.
    pub fn contract(&mut self, pair: &Pair<'a>, start: Start) -> Res<Contract> {
        let mut contract = Contract { start, ports: Vec::new(), serves: Vec::new() };
        let Some(first) = pair.sides.first() else { return Ok(contract) };
        let mut lowering = Lowering::new(self, first.env.clone());
        lowering.fields(first.module)?;
        for method in &first.module.methods {
            let ((params, result), text) = (lowering.signature(method)?, name(&method.name.text));
            if contract.port(text).is_some() || [INIT, MAIN].contains(&text) {
                return fail(method.name.span, format!("the name `{text}` is taken"));
            }
            if text == INITIALIZE && start == Start::First && !params.is_empty() {
                contract.start = Start::Gated;
            }
            if text != INITIALIZE || contract.start != Start::First || result != Type::unit() {
                contract.ports.push(Port { name: text, params, result, limit: None, additions: Vec::new() });
            }
        }
        Ok(contract)
    }

    pub fn game(
        &mut self,
        template: &Template<'a>,
        contract: &Contract,
        challenger: Option<Challenger>,
    ) -> Res<Lowered> {
        let Template { title, module, env } = template.clone();
        self.enter(module.name.span)?;
        let mut lowering = Lowering::new(self, env);
        lowering.env.vars.extend(
            [("this", Value::Own), (name(&module.name.text), Value::Own)]
                .into_iter()
                .filter(|(name, _)| template.env.get(name).is_none()),
        );
        lowering.env.vars.extend(challenger.is_some().then_some(("challenger", Value::Challenger)));
        lowering.challenger = challenger;
        lowering.game = Game { name: title, oracles: contract.interface(), span: module.span, ..Game::default() };
        let done = lowering.members(module, contract);
        let Lowering { mut game, tables, requests, challenger, functions, .. } = lowering;
        self.leave();
        done?;
        if let Some(span) = functions.values().filter(|function| !function.sampled).filter_map(|f| f.applied).min() {
            return fail(span, "this function is never sampled");
        }
        game.uses =
            challenger.map(|challenger| Contract { serves: requests.clone(), ..challenger.contract }.interface());
        // FrogLang presumes that its types exist.
        let used = game.procs.values().flat_map(|proc| flow::terms(proc));
        for (condition, _) in obligations::of_types(game.vars.iter().copied().chain(used)) {
            if condition.avoids(|var| var.kind() != Some(Kind::Param)) {
                self.require(condition, module.name.span);
            }
        }
        flow::assert_at_start(&mut game, Vec::new());
        Ok(Lowered { game, tables, requests })
    }
}

impl<'a> Lowering<'_, 'a> {
    /// Ends the procedure that is being read, and adds it to the game.
    pub fn finish(&mut self, params: Vec<Term>, res: Term, span: Span) {
        let Body { mut generator, code, .. } = std::mem::take(&mut self.body);
        let proc = Proc { name: generator.proc, params, res, body: generator.lower(code), variant: None, span };
        self.game.procs.insert(proc.name, Arc::new(proc));
    }

    /// Brings the fields into scope, and starts `init` with their first values.
    fn fields(&mut self, module: &Module) -> Res<()> {
        self.body = Body::new(INIT);
        for (at, field) in module.fields.iter().enumerate() {
            if module.fields[..at].iter().any(|earlier| earlier.name.text == field.name.text) {
                return fail(field.name.span, format!("`{}` is declared twice", field.name.text));
            }
            match &field.source {
                Some(Source::Value(expr)) if self.is_constant(module, field, expr) => self.alias(field, expr)?,
                source => {
                    let ty = self.ty(&field.ty)?;
                    let var = self.variable(&field.name, ty, Kind::Global);
                    if source.is_some() || initial(var.ty()).op() != Op::Unknown {
                        self.initialise(var, source.as_ref(), field.name.span)?;
                    }
                    self.game.vars.push(var);
                    self.env.set(&field.name, Value::Term(var));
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
        let is_fixed = |value| !matches!(value, Value::Term(term) if !term.avoids(Term::is_state));
        is_static(self.world, &self.env, &field.ty)
            || fits && !module.statements().any(assigns) && self.world.constant(&self.env, value).is_ok_and(is_fixed)
    }

    fn generated(&mut self, title: Name, ty: Type) -> Term {
        let var = Term::var(title, Kind::Global, ty).edit(|var| var.index = 2);
        self.game.vars.push(var);
        var
    }

    fn members(&mut self, module: &'a Module, contract: &Contract) -> Res<()> {
        self.fields(module)?;
        let (scope, span) = (self.env.clone(), module.name.span);
        self.own = Some((module, scope.clone()));
        let gate = (contract.start == Start::Gated).then(|| self.generated("started", Type::bool()));
        self.body.code.extend(gate.map(|started| Code::assign(started, Term::bool(false), span)));
        let first = contract.port(INITIALIZE).filter(|_| contract.start == Start::First);
        let kept = first.map(|port| self.generated("initial", port.result));
        if contract.start == Start::First {
            let started = self.start(module.method(INITIALIZE), kept.unwrap_or(Term::res(INIT, Type::unit())), span);
            self.world.report(started);
        }
        let mut init = std::mem::take(&mut self.body);
        for port in &contract.ports {
            (self.env, self.body) = (scope.clone(), Body::new(port.name));
            let (res, method) = (Term::res(port.name, port.answer()), module.method(port.name));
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
        let (params, declared) = method.map_or(Ok((Vec::new(), Type::unit())), |method| self.signature(method))?;
        self.body.result = Some((declared, target.ty(), target));
        let passes_on = declared == Type::unit() && target.ty() != Type::unit();
        let span = method.map_or(span, |method| method.name.span);
        if passes_on || !params.is_empty() {
            if self.challenger.is_none() {
                return fail(span, "this game's `Initialize` does not match that of the theorem");
            }
            let given = self.ask(&Ident { text: INITIALIZE.to_owned(), span }, &[], &[], span)?;
            let parts = if params.len() > 1 && given.ty().parts().len() == params.len() {
                components(given)
            } else {
                vec![given; params.len()]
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
        let (types, declared) =
            method.map_or(Ok((port.params.clone(), port.result)), |method| self.signature(method))?;
        if types.len() != port.params.len() {
            return fail(span, format!("`{}` takes {} arguments in the other games", port.name, port.params.len()));
        }
        self.body.result = Some((declared, port.result, Term::res(port.name, port.answer())));
        let (mut params, mut vars) = (Vec::new(), Vec::new());
        for (at, (given, ty)) in port.params.iter().zip(types).enumerate() {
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
            (Access::Apply(table), [point]) => self.look_up(Value::Shared(table), *point, false, span)?,
            (Access::Apply(table) | Access::Domain(table), _) => self.shared_domain(table, span),
        };
        self.assign(Term::res(key, result), value, span);
        self.finish(params, Term::res(key, result), span);
        Ok(())
    }
}
