//! Calls of methods and oracles, and applications of functions.

use super::convert::{option, root};
use super::lowering::{Access, Body, Lowering};
use super::tree::{Expr, Form, INITIALIZE, Ident, Method};
use super::world::{Definition, Env, Value};
use crate::elaborate::fault::{Fault, Res, arity, error, fail};
use crate::elaborate::flow::Code;
use crate::model::{AbstractProc, Action, CHALLENGER, Dist, Kind, Name, Op, Shape, Shared, Term, Type, name};
use crate::syntax::Span;

impl Access {
    /// The oracle that serves it. No FrogLang method has such a name.
    pub fn oracle(self) -> (Name, Vec<Type>, Type) {
        match self {
            Access::Apply(table) => (name(&format!("{table}.at")), vec![table.ty().element()], table.ty().entry()),
            Access::Domain(table) => (name(&format!("{table}.domain")), Vec::new(), table.dom().ty()),
        }
    }
}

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
        let (module, env, title) = match (owner, &self.own) {
            (Value::Challenger, _) => {
                let values = self.values(args)?;
                return self.ask(&method, &values, args, span).map(Value::Term);
            }
            (Value::Object(id), _) => {
                let object = &self.world.objects[id];
                let mut env = object.env.clone();
                env.vars.push(("this", owner));
                (object.module, env, object.name)
            }
            (Value::Own, Some((module, env))) => (*module, env.clone(), "this"),
            _ => return fail(callee.span, format!("`{}` has no methods", self.world.describe(owner))),
        };
        let Some(target) = module.method(&method.text) else {
            if env.get(&method.text).is_some() && unbound.is_none() {
                return self.apply(callee, args, span).map(Value::Term);
            }
            let missing = error(method.span, format!("`{}` has no method `{}`", module.name.text, method.text));
            return Err(missing.suggesting(&method.text, module.methods.iter().map(|known| &known.name.text)).into());
        };
        let key = name(&format!("{title}.{}", method.text));
        let (params, result) = self.procedure(key, target, env)?;
        let values = self.values(args)?;
        let args = self.arguments(key, &params, &values, args, span)?;
        Ok(Value::Term(self.invoke(key, target, &params, result, args, span)))
    }

    fn arguments(&mut self, what: &str, types: &[Type], values: &[Value], args: &[Expr], span: Span) -> Res<Vec<Term>> {
        arity(what, types.len(), values.len(), span)?;
        let convert = |(at, (value, ty)): (usize, (&Value, &Type))| {
            let span = args.get(at).map_or(span, |arg| arg.span);
            let term = self.as_term(*value, span)?;
            self.convert(term, *ty, span)
        };
        values.iter().zip(types).enumerate().map(convert).collect()
    }

    pub fn signature(&mut self, method: &Method) -> Res<(Vec<Type>, Type)> {
        let mut ty = |expr: &Expr| match self.ty(expr)? {
            ty if super::convert::stored(ty) != ty => fail(expr.span, "a method cannot take or return a `Function`"),
            ty => Ok(ty),
        };
        Ok((method.params.iter().map(|param| ty(&param.ty)).collect::<Res<_>>()?, ty(&method.result)?))
    }

    /// The signature of a method, whose body, if it has one, becomes a procedure of this game.
    fn procedure(&mut self, key: Name, method: &Method, env: Env) -> Res<(Vec<Type>, Type)> {
        if let Some(known) = self.signatures.get(key) {
            return Ok(known.clone());
        }
        self.world.enter(method.span)?;
        let outer = (std::mem::replace(&mut self.env, env), std::mem::replace(&mut self.body, Body::new(key)));
        let signature = self.signature(method).and_then(|(params, result)| {
            self.signatures.insert(key, (params.clone(), result));
            if let Some(body) = &method.body {
                let vars =
                    method.params.iter().zip(&params).map(|(param, ty)| self.declare(&param.name, *ty)).collect();
                self.body.result = Some((result, result, Term::res(key, result)));
                self.statements(body)?;
                self.finish(vars, Term::res(key, result), method.span);
            }
            Ok((params, result))
        });
        (self.env, self.body) = outer;
        self.world.leave();
        signature
    }

    fn invoke(
        &mut self,
        key: Name,
        method: &Method,
        params: &[Type],
        result: Type,
        args: Vec<Term>,
        span: Span,
    ) -> Term {
        if method.body.is_some() {
            return self.run(method, result, |var| Action::Call(var, key, args), span);
        }
        let formal = |(param, ty): (&super::tree::Field, &Type)| Term::var(name(&param.name.text), Kind::Logical, *ty);
        let mut formals: Vec<Term> = Vec::new();
        for var in method.params.iter().zip(params).map(formal).chain([Term::var("res", Kind::Logical, result)]) {
            formals.push(if formals.contains(&var) { var.fresh(|other| formals.contains(&other)) } else { var });
        }
        let res = formals.pop().unwrap_or(Term::unknown(result));
        if method.deterministic {
            let function = self.world.function(key, params, result);
            if method.injective && !args.is_empty() {
                self.world.axiom(&format!("{key}.injective"), injectivity(function, &formals, result), method.span);
            }
            return if args.is_empty() { function } else { function.apply(&args) };
        }
        let proc = AbstractProc { name: key, params: formals, res, ensures: Term::bool(true), span: method.span };
        let proc = self.declare_proc(proc);
        self.run(method, result, |var| Action::Sample(var, Dist::call(proc, args)), span)
    }

    pub fn declare_proc(&mut self, proc: AbstractProc) -> Shared<AbstractProc> {
        let (proc, known) = (Shared::new(proc), &mut self.world.model.theory.procs);
        known.extend((!known.contains(&proc)).then_some(proc));
        proc
    }

    fn run(&mut self, method: &Method, result: Type, action: impl FnOnce(Term) -> Action, span: Span) -> Term {
        let var = self.temporary(name(&method.name.text), result);
        self.emit(action(var), span);
        var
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
        self.emit(Action::Call(answer, name(&format!("{CHALLENGER}{}", port.name)), args), span);
        for (slot, set) in
            port.additions.iter().enumerate().filter_map(|(at, param)| Some((at + 1, written.get(*param)?)))
        {
            let added = answer.proj(slot);
            let (_, insertion) = self.nested(|lowering| lowering.insert(set, added.unwrap(), false))?;
            let is_some = !added.equals(Term::constant(Op::None, option(added.ty().element())));
            self.body.code.extend((!insertion.is_empty()).then(|| Code::If(is_some, insertion, Vec::new(), span)));
        }
        Ok(if port.additions.is_empty() { answer } else { answer.proj(0) })
    }

    fn apply(&mut self, callee: &Expr, args: &[Expr], span: Span) -> Res<Term> {
        let function = self.value(callee)?;
        let (Value::Term(term) | Value::Shared(term)) = function else {
            return fail(callee.span, "this is not a function");
        };
        let is_table = matches!(function, Value::Shared(_)) || self.functions.contains_key(&root(term));
        let domain = match term.ty().shape() {
            Shape::Fun(domain, _) => domain.clone(),
            Shape::Map(key, _) if is_table => vec![*key],
            _ => return fail(callee.span, "this is not a function"),
        };
        let values = self.values(args)?;
        let args = self.arguments("this function", &domain, &values, args, span)?;
        match args[..] {
            [key] if is_table => self.look_up(function, key, false, span),
            _ => Ok(term.apply(&args)),
        }
    }

    /// A sampled function at `key`. Its entry is drawn if it is missing, which `is_fresh` says it is.
    pub fn look_up(&mut self, function: Value, key: Term, is_fresh: bool, span: Span) -> Res<Term> {
        let table = match function {
            Value::Shared(table) if self.is_remote(table) => {
                return Ok(self.request(Access::Apply(table), vec![key], span));
            }
            Value::Shared(table) => self.hold(table),
            _ => self.as_term(function, span)?,
        };
        self.functions.entry(root(table)).and_modify(|function| function.applied = Some(span));
        // The key must not change with the table.
        let kept = (!key.avoids(|var| var == root(table))).then(|| self.temporary("key", key.ty()));
        self.body.code.extend(kept.map(|kept| Code::assign(kept, key, span)));
        let (key, ty) = (kept.unwrap_or(key), table.ty().entry());
        let ((), draw) = self.nested(|lowering| {
            let (drawn, values) =
                (lowering.temporary(root(table).as_var().map_or("", |var| var.name), ty), lowering.all_of(ty, span)?);
            lowering.emit(Action::Sample(drawn, Dist::Uniform(values)), span);
            lowering.store(table.get(key), drawn, span)
        })?;
        self.body.code.extend(if is_fresh {
            draw
        } else {
            vec![Code::If(!key.member(table.dom()), draw, Vec::new(), span)]
        });
        Ok(table.get(key))
    }

    pub fn shared_domain(&mut self, table: Term, span: Span) -> Term {
        if self.is_remote(table) {
            self.request(Access::Domain(table), Vec::new(), span)
        } else {
            self.hold(table).dom()
        }
    }

    fn is_remote(&self, table: Term) -> bool {
        self.challenger.as_ref().is_some_and(|challenger| challenger.tables.contains(&table))
    }

    fn hold(&mut self, table: Term) -> Term {
        self.tables.extend((!self.tables.contains(&table)).then_some(table));
        table
    }

    fn request(&mut self, access: Access, args: Vec<Term>, span: Span) -> Term {
        self.requests.extend((!self.requests.contains(&access)).then_some(access));
        let (oracle, _, result) = access.oracle();
        let answer = self.temporary("answer", result);
        self.emit(Action::Call(answer, name(&format!("{CHALLENGER}{oracle}")), args), span);
        answer
    }

    /// Reads every method of a primitive or scheme, and checks that a scheme has those of its primitive.
    pub fn check_object(&mut self, object: Value) -> Res<()> {
        let Value::Object(id) = object else { return Ok(()) };
        let (module, mut env) = (self.world.objects[id].module, self.world.objects[id].env.clone());
        env.vars.push(("this", object));
        for method in &module.methods {
            let read = self.procedure(
                name(&format!("{}.{}", self.world.objects[id].name, method.name.text)),
                method,
                env.clone(),
            );
            self.world.report(read);
        }
        let Some(base) = &module.extends else { return Ok(()) };
        let Some(Definition::Module(_, primitive)) = self.world.definition(env.file, &base.text) else {
            return Err(self.world.unknown(&env, &base.text, base.span));
        };
        let lacks = |wanted: &&Method| {
            module.method(&wanted.name.text).is_none_or(|own| own.params.len() != wanted.params.len())
        };
        let missing = primitive.methods.iter().find(lacks);
        missing.map_or(Ok(()), |method| {
            fail(base.span, format!("this scheme lacks the method `{}` of `{}`", method.name.text, base.text))
        })
    }
}

/// Distinct arguments give distinct results. A keyed function into the finite set of one of its arguments cannot be
/// injective in all of them at once, and is so in that argument alone.
fn injectivity(function: Term, formals: &[Term], result: Type) -> Term {
    let alone = formals.iter().rposition(|formal| formal.ty() == result && result.is_finite());
    let mut others = formals.to_vec();
    for at in (0..formals.len()).filter(|at| alone.is_none_or(|alone| alone == *at)) {
        others[at] = formals[at].fresh(|var| formals.contains(&var) || others.contains(&var));
    }
    let same = Term::all(formals.iter().zip(&others).map(|(a, b)| a.equals(*b)));
    let law = function.apply(formals).equals(function.apply(&others)).implies(same);
    Term::forall_of(formals.iter().chain(&others).rev().copied(), law)
}
