//! Calls of methods and oracles.

use super::convert::{option, root};
use super::lowering::{Body, Lowering};
use super::references::Reference;
use super::signatures::Signature;
use super::tree::{Expr, Form, INITIALIZE, Ident, Method};
use super::world::{Definition, Env, Value};
use crate::elaborate::fault::{Fault, Res, arity, error, fail};
use crate::elaborate::flow::{self, Code};
use crate::model::{Action, CHALLENGER, Name, Op, Term, Type, name};
use crate::syntax::Span;

impl<'a> Lowering<'_, 'a> {
    pub fn call(&mut self, callee: &Expr, args: &[Expr], span: Span) -> Res<Value> {
        let unbound = callee.name().filter(|text| self.env.get(text).is_none());
        let (owner, method) = match (&callee.form, unbound) {
            (Form::Field(base, method), _) => (self.value(base)?, method.clone()),
            (_, Some(text)) => match (self.world.definition(self.env.file, text), self.env.get("this")) {
                (Some(Definition::Module(file, module)), _) => {
                    let args = self.values(args)?;
                    if args.iter().any(|arg| matches!(arg, Value::Term(term) if !term.avoids(Term::is_state))) {
                        return fail(span, "the arguments of a primitive or scheme are constants");
                    }
                    return self.world.instantiate(file, module, args, None, span);
                }
                (_, Some(this)) => (this, Ident { text: text.to_owned(), span: callee.span }),
                _ => return Err(self.world.unknown(&self.env, text, callee.span)),
            },
            _ => return self.apply(callee, args, span).map(Value::Term),
        };
        let (module, env) = match (owner, &self.own) {
            (Value::Challenger, _) => {
                let values = self.values(args)?;
                return self.ask(&method, &values, args, span).map(Value::Term);
            }
            (Value::Object(id), _) => {
                let object = &self.world.objects[id];
                let mut env = object.env.clone();
                env.vars.push(("this", owner));
                (object.module, env)
            }
            (Value::Own, Some((module, env))) => (*module, env.clone()),
            _ => return fail(callee.span, format!("`{}` has no methods", self.world.describe(owner))),
        };
        let Some(target) = module.method(&method.text) else {
            if env.get(&method.text).is_some() && unbound.is_none() {
                return self.apply(callee, args, span).map(Value::Term);
            }
            let missing = error(method.span, format!("`{}` has no method `{}`", module.name.text, method.text));
            return Err(missing.suggesting(&method.text, module.methods.iter().map(|known| &known.name.text)).into());
        };
        let key = match owner {
            Value::Object(id) => self.world.method_key(id, &method.text),
            _ => name(&format!("this.{}", method.text)),
        };
        let signature = self.procedure(key, target, env.clone())?;
        let values = self.values(args)?;
        let terms = self.arguments(key, &signature.params, &values, args, span)?;
        Ok(Value::Term(if target.body.is_none() {
            self.call_abstract(key, target, &signature, terms, span)?
        } else if signature.grown.is_empty() {
            let var = self.temporary(name(&method.text), signature.result);
            self.emit(Action::Call(var, key, terms), span);
            var
        } else {
            self.inline((target, env), &signature, (terms, args), span)?
        }))
    }

    pub fn arguments(
        &mut self,
        what: &str,
        types: &[Type],
        values: &[Value],
        args: &[Expr],
        span: Span,
    ) -> Res<Vec<Term>> {
        arity(what, types.len(), values.len(), span)?;
        let convert = |(at, (value, ty)): (usize, (&Value, &Type))| {
            let span = args.get(at).map_or(span, |arg| arg.span);
            let term = self.as_term(*value, span)?;
            self.convert(term, *ty, span)
        };
        values.iter().zip(types).enumerate().map(convert).collect()
    }

    /// The signature of a method, whose body, if it has one, becomes a procedure of this game.
    fn procedure(&mut self, key: Name, method: &Method, env: Env) -> Res<Signature> {
        if let Some(known) = self.signatures.get(key) {
            return Ok(known.clone());
        }
        self.world.enter(method.span)?;
        let outer = (std::mem::replace(&mut self.env, env), std::mem::replace(&mut self.body, Body::new(key)));
        let signature = self.define(key, method);
        (self.env, self.body) = outer;
        self.world.leave();
        signature
    }

    fn define(&mut self, key: Name, method: &Method) -> Res<Signature> {
        let mut signature = self.signature(method)?;
        self.signatures.insert(key, signature.clone());
        let Some(body) = &method.body else { return Ok(signature) };
        let vars: Vec<Term> =
            method.params.iter().zip(&signature.params).map(|(param, ty)| self.declare(&param.name, *ty)).collect();
        let res = Term::res(key, signature.result);
        self.body.result = Some((res.ty(), res.ty(), res));
        self.statements(body)?;
        let grows = |at: &usize| self.body.growths.iter().any(|growth| root(growth.place) == vars[*at]);
        signature.grown = (0..vars.len()).filter(grows).collect();
        self.finish(vars, res, method.span);
        // A procedure gets copies, so a method that adds to its caller's set is inlined at each call.
        if !signature.grown.is_empty() {
            if self.game.procs.values().any(|proc| flow::callees(proc).any(|callee| callee == key)) {
                return fail(method.name.span, "a method whose `<-uniq` adds to a parameter cannot be recursive");
            }
            self.game.procs.remove(key);
            self.signatures.insert(key, signature.clone());
        }
        Ok(signature)
    }

    /// Calls one of the challenger's oracles. `written` are the arguments' expressions, where there are any.
    pub fn ask(&mut self, oracle: &Ident, values: &[Value], written: &[Expr], span: Span) -> Res<Term> {
        let contract = &self.challenger.as_ref().ok_or(Fault::KNOWN)?.contract;
        let Some(port) = contract.port(&oracle.text).cloned() else {
            if oracle.text == INITIALIZE && values.is_empty() {
                return Ok(Term::tuple(Vec::new()));
            }
            let missing = error(oracle.span, format!("the challenger has no oracle `{}`", oracle.text));
            return Err(missing.suggesting(&oracle.text, contract.ports.iter().map(|port| port.name)).into());
        };
        let args = self.arguments(port.name, &port.params, values, written, span)?;
        let answer = self.temporary(port.name, port.answer());
        self.emit(Action::Call(answer, name(&format!("{CHALLENGER}{}", port.key())), args.clone()), span);
        let mut sets = Vec::new();
        for &param in &port.additions {
            // A call that is passed on matters only if this oracle hands its own additions back.
            let passed_on = (!self.body.additions.is_empty()).then(|| Reference::Place(args[param]));
            sets.push(written.get(param).map_or(Ok(passed_on), |set| self.passed(set, args[param]))?);
        }
        for (slot, set) in (1..).zip(sets) {
            let Some(set) = set else { continue };
            let added = answer.proj(slot);
            let (_, insertion) = self.nested(|lowering| lowering.insert(set, added.unwrap(), false, span))?;
            let is_some = !added.equals(Term::constant(Op::None, option(added.ty().element())));
            self.body.code.push(Code::If(is_some, insertion, Vec::new(), span));
        }
        Ok(if port.additions.is_empty() { answer } else { answer.proj(0) })
    }

    /// Reads every method of a primitive or scheme.
    pub fn check_object(&mut self, object: Value) -> Res<()> {
        let Value::Object(id) = object else { return Ok(()) };
        let (module, mut env) = (self.world.objects[id].module, self.world.objects[id].env.clone());
        env.vars.push(("this", object));
        for method in &module.methods {
            let key = self.world.method_key(id, &method.name.text);
            let read = self.procedure(key, method, env.clone());
            self.world.report(read);
        }
        Ok(())
    }
}
