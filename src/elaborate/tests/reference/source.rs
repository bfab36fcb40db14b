//! The meaning of statements and games, by docs/language.md.

use super::expressions::read_as;
use super::values::{Run, Ty, Value, World, int, set};
use crate::syntax::tree::{Action, Body, Decl, Expr, Form, Game, Infix, Item, Signature, Source, Stmt, VarDecl};
use std::collections::BTreeMap;

#[derive(Clone)]
pub struct Slot {
    pub ty: Ty,
    pub value: Value,
}

#[derive(Default)]
pub struct Frame {
    /// The game whose members are in scope.
    pub layer: Option<usize>,
    pub vars: BTreeMap<String, Slot>,
    pub asserting: bool,
    result: Option<Ty>,
}

/// A running game or reduction.
pub struct Layer<'a> {
    game: &'a Game,
    pub vars: BTreeMap<String, Slot>,
}

pub struct Interpreter<'a> {
    decls: &'a [Decl],
    pub world: World,
    /// Each is the challenger of the one before.
    pub layers: Vec<Layer<'a>>,
    pub frame: Frame,
}

/// A variable and the keys that lead to a part of it, or `None` for `_`; with the value to put there.
type Store = (Option<(String, Vec<Value>)>, Value);

impl<'a> Interpreter<'a> {
    pub fn new(decls: &'a [Decl], seed: u64) -> Self {
        Interpreter { decls, world: World::new(seed), layers: Vec::new(), frame: Frame::default() }
    }

    pub fn item(&self, name: &str) -> Option<&'a Item> {
        self.decls.iter().find(|decl| decl.name.text == name).map(|decl| &decl.item)
    }

    pub fn slot(&mut self, name: &str) -> Option<&mut Slot> {
        let own = name.trim_start_matches("challenger.");
        let layer = self.frame.layer.map(|layer| layer + name.matches("challenger.").count());
        self.frame.vars.get_mut(name).or_else(|| self.layers[layer?].vars.get_mut(own))
    }

    /// A variable, or else a parameter.
    pub fn variable(&mut self, name: &str) -> Option<Slot> {
        self.slot(name).cloned().or_else(|| {
            let Item::Param(ty) = self.item(name)? else { return None };
            let ty = self.ty(ty);
            Some(Slot { value: self.world.symbol(name, &[], &ty), ty })
        })
    }

    /// Runs `work` with only the arguments and the members of a game in scope.
    pub fn inside<T>(
        &mut self,
        layer: Option<usize>,
        head: &Signature,
        args: Vec<Value>,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let (types, result) = self.types(head);
        let slots = types.into_iter().zip(args).map(|(ty, value)| Slot { ty, value });
        let vars = head.params.iter().map(|param| param.name.text.clone()).zip(slots).collect();
        let inner = Frame { layer, vars, asserting: self.frame.asserting, result: Some(result) };
        let outer = std::mem::replace(&mut self.frame, inner);
        let value = work(self);
        self.frame = outer;
        value
    }

    fn member(&self, layer: Option<usize>, name: &str) -> Option<(&'a Signature, &'a Body)> {
        let found = self.layers[layer?].game.procs.iter().find(|(_, head, _)| head.name.text == name);
        found.map(|(_, head, body)| (head, body))
    }

    pub fn run(&mut self, layer: Option<usize>, head: &Signature, body: &Body, args: Vec<Value>) -> Run<Value> {
        let returned = self.inside(layer, head, args, |inner| inner.block(&body.statements))?;
        Ok(returned.unwrap_or(Value::Tuple(Vec::new())))
    }

    /// Runs a game such as `R with C(1)` to its end, and leaves its variables in scope.
    pub fn play(&mut self, game: &Expr) -> Run<Slot> {
        self.add_layers(game)?;
        for layer in (0..self.layers.len()).rev() {
            let index = std::mem::replace(&mut self.frame, Frame { layer: Some(layer), ..Frame::default() });
            for decl in &self.layers[layer].game.vars {
                for (name, source) in decl.names.iter().filter_map(|name| Some((name, decl.source.as_ref()?))) {
                    self.assign(&Expr { form: Form::Name(name.text.clone()), span: name.span, depth: 1 }, source)?;
                }
            }
            self.frame = index;
            self.member(Some(layer), "init")
                .map(|(head, body)| self.run(Some(layer), head, body, vec![]))
                .transpose()?;
        }
        self.frame.layer = Some(0);
        if let Some((head, body)) = self.member(Some(0), "main") {
            return Ok(Slot { value: self.run(Some(0), head, body, Vec::new())?, ty: self.types(head).1 });
        }
        let is_oracle = |role: &_| matches!(role, crate::syntax::tree::Role::Oracle(_));
        let oracles = self.layers[0].game.procs.iter().filter(|(role, ..)| is_oracle(role));
        self.query(oracles.map(|(_, head, _)| &*head.name.text).collect())?;
        Ok(Slot { value: self.world.answer(Vec::new(), &Ty::Bool), ty: Ty::Bool })
    }

    fn add_layers(&mut self, expr: &Expr) -> Run<()> {
        if let Form::Binary(Infix::With, sides) = &expr.form {
            return sides.iter().try_for_each(|side| self.add_layers(side));
        }
        let (head, args) = expr.applied();
        let Some(Item::Game(game)) = self.item(head.name().unwrap()) else { panic!("no game {head:?}") };
        let mut vars = BTreeMap::new();
        for (param, arg) in game.params.iter().zip(args) {
            let (ty, value) = (self.ty(&param.ty), self.eval(arg)?);
            vars.insert(param.name.text.clone(), Slot { value: self.pass(value, &ty)?, ty });
        }
        for head in &game.random {
            let (mut params, result) = self.types(head);
            let key = if params.len() == 1 { params.remove(0) } else { Ty::Tuple(params) };
            vars.insert(head.name.text.clone(), Slot { ty: Ty::Map(key.into(), result.into()), value: set([]) });
        }
        for decl in &game.vars {
            let ty = self.ty(decl.ty.as_ref().unwrap());
            let slot = Slot { value: self.world.unknown(&ty), ty };
            vars.extend(decl.names.iter().map(|name| (name.text.clone(), slot.clone())));
        }
        self.layers.push(Layer { game, vars });
        Ok(())
    }

    /// An adversary's calls.
    fn query(&mut self, mut oracles: Vec<&str>) -> Run<()> {
        oracles.sort();
        for oracle in self.world.queries(&oracles) {
            let (head, body) = self.member(Some(0), oracle).unwrap();
            let types = self.types(head).0;
            let args = self.world.any(&types);
            let answer = self.run(Some(0), head, body, args)?;
            self.world.seen.push(answer);
        }
        Ok(())
    }

    /// The result of `expr`, if it calls a procedure, an oracle or an adversary.
    fn call(&mut self, expr: &Expr) -> Run<Option<Slot>> {
        let Form::Call(callee, args) = &expr.form else { return Ok(None) };
        let Some(path) = callee.path() else { return Ok(None) };
        let (owner, name) = path.text.split_once('.').unwrap_or(("", &path.text));
        let layer = self.frame.layer.map(|layer| layer + usize::from(owner == "challenger"));
        let (layer, head, body) = match (self.member(layer, name), self.item(path.text.split('.').next().unwrap())) {
            (Some((head, body)), _) => (layer, head, Some(body)),
            (_, Some(Item::Proc(head, body))) => (None, head, Some(body)),
            (_, Some(Item::Abstract(head, _))) => (None, head, None),
            (_, Some(Item::Adversary(adversary))) => return self.phase(adversary, name, args).map(Some),
            _ => return Ok(None),
        };
        let (types, ty) = self.types(head);
        let args = self.arguments(args, &types)?;
        let value = match body {
            Some(body) => self.run(layer, head, body, args)?,
            None => self.world.answer(args, &ty),
        };
        Ok(Some(Slot { ty, value }))
    }

    fn phase(&mut self, adversary: &crate::syntax::tree::Adversary, name: &str, args: &[Expr]) -> Run<Slot> {
        let (head, uses) = adversary.phases.iter().find(|(head, _)| head.name.text == name).unwrap();
        let (types, ty) = self.types(head);
        let mut seen = self.arguments(args, &types)?;
        self.query(uses.iter().map(|oracle| &*oracle.text).collect())?;
        seen.extend(adversary.reads.iter().map(|var| self.layers[0].vars[&var.text].value.clone()));
        for var in &adversary.writes {
            let slot = self.layers[0].vars.get_mut(&var.text).unwrap();
            slot.value = self.world.answer(Vec::new(), &slot.ty);
        }
        Ok(Slot { value: self.world.answer(seen, &ty), ty })
    }

    /// The type of a local that `expr` declares.
    fn inferred(&mut self, expr: &Expr) -> Option<Ty> {
        match &expr.form {
            Form::Number(_) | Form::Binary(Infix::Sub, _) => Some(Ty::Int),
            Form::Tuple(parts) => parts.iter().map(|part| self.inferred(part)).collect::<Option<_>>().map(Ty::Tuple),
            _ => self.declared(expr),
        }
    }

    /// The value of a right side, with the type that it would give a new local.
    fn produce(&mut self, source: &Source, place: Option<Ty>) -> Run<(Value, Option<Ty>)> {
        Ok(match source {
            Source::Value(expr) => match self.call(expr)? {
                Some(result) => (result.value, Some(result.ty)),
                None => (self.eval(expr)?, self.inferred(expr)),
            },
            Source::Sample(expr) if expr.applied().0.name() == Some("bernoulli") => {
                let p = self.eval(&expr.applied().1[0])?;
                (self.world.bernoulli(&p)?, Some(Ty::Bool))
            }
            Source::Sample(expr) => {
                let options = place.iter().fold(self.eval(expr)?, |all, ty| read_as(all, &Ty::Set(ty.clone().into())));
                (self.world.uniform(&options)?, self.as_type(expr))
            }
        })
    }

    fn place(&mut self, target: &Expr) -> Run<(String, Vec<Value>)> {
        let base = match &target.form {
            Form::Index(parts) => &parts[0],
            Form::Proj(base, _) => base,
            _ => return Ok((target.name().unwrap().to_owned(), Vec::new())),
        };
        let ((name, mut keys), ty) = (self.place(base)?, self.declared(base));
        keys.push(match &target.form {
            Form::Index(parts) => {
                let whole = self.slot(&name).unwrap().value.clone();
                self.key(&whole, ty.as_ref(), &parts[1])?
            }
            Form::Proj(_, at) => int(*at as i64),
            _ => unreachable!(),
        });
        Ok((name, keys))
    }

    fn stores(&mut self, target: &Expr, value: Value, ty: Option<Ty>) -> Run<Vec<Store>> {
        match (&target.form, target.name()) {
            (Form::Tuple(targets), _) => {
                let part = |at: usize| if let Some(Ty::Tuple(parts)) = &ty { Some(parts[at].clone()) } else { None };
                let parts = targets.iter().zip(value.items()).enumerate();
                let parts = parts.map(|(at, (target, value))| self.stores(target, value, part(at)));
                return Ok(parts.collect::<Run<Vec<_>>>()?.concat());
            }
            (_, Some("_")) => return Ok(vec![(None, value)]),
            (_, Some(name)) if self.slot(name).is_none() => {
                self.frame.vars.insert(name.to_owned(), Slot { ty: ty.unwrap(), value: value.clone() });
            }
            _ => {}
        }
        let (place, ty) = (self.place(target)?, self.declared(target).unwrap());
        Ok(vec![(Some(place), self.pass(value, &ty)?)])
    }

    fn updated(&self, whole: Value, ty: &Ty, keys: &[Value], value: Value) -> Value {
        let Some((key, rest)) = keys.split_first() else { return value };
        let ty = if let Ty::Tuple(parts) = ty { &parts[key.small() as usize] } else { ty.entry() };
        let part = whole.get(key).unwrap_or_else(|| self.world.unknown(ty));
        whole.stored(key.clone(), self.updated(part, ty, rest, value))
    }

    fn assign(&mut self, target: &Expr, source: &Source) -> Run<()> {
        let place = self.declared(target);
        let (value, ty) = self.produce(source, place)?;
        for (place, value) in self.stores(target, value, ty)? {
            if let Some((name, keys)) = place {
                let Slot { ty, value: whole } = self.slot(&name).unwrap().clone();
                self.slot(&name).unwrap().value = self.updated(whole, &ty, &keys, value);
            }
        }
        Ok(())
    }

    fn declare(&mut self, decl: &VarDecl) -> Run<()> {
        let written = decl.ty.as_ref().map(|ty| self.ty(ty));
        for name in &decl.names {
            let (value, inferred) = match &decl.source {
                Some(source) => self.produce(source, written.clone())?,
                None => (self.world.unknown(written.as_ref().unwrap()), None),
            };
            let ty = written.clone().or(inferred).unwrap();
            self.frame.vars.insert(name.text.clone(), Slot { value: self.pass(value, &ty)?, ty });
        }
        Ok(())
    }

    /// Gives the result, if the code returns.
    fn block(&mut self, statements: &[Stmt]) -> Run<Option<Value>> {
        statements.iter().find_map(|stmt| self.statement(&stmt.action).transpose()).transpose()
    }

    fn statement(&mut self, action: &Action) -> Run<Option<Value>> {
        match action {
            Action::Var(decl) => self.declare(decl)?,
            Action::Set(target, source) => self.assign(target, source)?,
            Action::Call(call) => drop(self.produce(&Source::Value(call.clone()), None)?),
            Action::Return(None) => return Ok(Some(Value::Tuple(Vec::new()))),
            Action::Return(Some(expr)) => {
                let (value, _) = self.produce(&Source::Value(expr.clone()), None)?;
                return self.pass(value, self.frame.result.as_ref().unwrap()).map(Some);
            }
            Action::If(branches, otherwise) => {
                for (guard, then) in branches {
                    if self.holds(guard)? {
                        return self.block(then);
                    }
                }
                return self.block(otherwise);
            }
            Action::While(guard, body) => {
                while self.holds(guard)? {
                    if let Some(result) = self.block(&body.statements)? {
                        return Ok(Some(result));
                    }
                }
            }
            Action::For(index, body) => return self.count(&index.var.text, &index.range, body),
        }
        Ok(None)
    }

    fn count(&mut self, name: &str, range: &Expr, body: &Body) -> Run<Option<Value>> {
        let Form::Binary(Infix::Range, ends) = &range.form else { panic!("no range") };
        let (from, to) = (self.eval(&ends[0])?.small(), self.eval(&ends[1])?.small());
        let hides = self.frame.layer.is_some_and(|layer| self.layers[layer].vars.contains_key(name));
        for round in from..=to.max(from) {
            self.frame.vars.insert(name.to_owned(), Slot { ty: Ty::Int, value: int(round) });
            if let Some(result) = if round < to { self.block(&body.statements)? } else { None } {
                return Ok(Some(result));
            }
        }
        self.frame.vars.retain(|own, _| own != name || !hides);
        Ok(None)
    }
}
