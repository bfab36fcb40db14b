//! Instances of primitives and schemes, and the declarations of `let:`.

use super::arrays::holds_array;
use super::contract::Start;
use super::functions::{holds_function, is_function, stored};
use super::hypotheses::Cause;
use super::lowering::Lowering;
use super::tree::{Expr, Field, Form, Infix, Kind, Module, Source};
use super::world::{Definition, Env, Value, World};
use crate::elaborate::fault::{Res, arity, fail};
use crate::model::{self, Carrier, Name, Shape, Term, Type};
use crate::syntax::{Diagnostic, Span};

pub struct Object<'a> {
    pub name: Name,
    /// Whether `let:` declares it.
    is_named: bool,
    pub module: &'a Module,
    pub args: Vec<Value>,
    /// Its parameters, then its fields.
    pub env: Env,
}

/// Whether a declaration of this type holds something other than a run-time value.
pub fn is_static(world: &World, env: &Env, ty: &Expr) -> bool {
    ty.name().is_some_and(|text| {
        env.get(text).is_none() && (["Set", "Group"].contains(&text) || world.definition(env.file, text).is_some())
    })
}

impl<'a> World<'a> {
    /// The value of an expression that runs no code.
    pub fn constant(&mut self, env: &Env, expr: &Expr) -> Res<Value> {
        let mut lowering = Lowering::new(self, env.clone());
        let value = lowering.value(expr)?;
        if matches!(value, Value::Term(term) | Value::Entries(term) | Value::Sampled(term, _) if !term.avoids(Term::is_state))
        {
            return fail(expr.span, "this must be a constant");
        }
        for code in lowering.body.code {
            let Some((condition, why)) = code.as_obligation().filter(|(owed, _)| owed.avoids(Term::is_state)) else {
                return fail(expr.span, "this must be a constant");
            };
            self.owed.push((condition, why, expr.span));
        }
        Ok(value)
    }

    pub fn constants(&mut self, env: &Env, exprs: &[Expr]) -> Res<Vec<Value>> {
        exprs.iter().map(|expr| self.constant(env, expr)).collect()
    }

    pub fn whole(&mut self, env: &Env, expr: &Expr) -> Res<Term> {
        match self.constant(env, expr)? {
            Value::Term(term) if term.ty().is_whole() => Ok(term),
            _ => fail(expr.span, "expected an `Int`"),
        }
    }

    /// Checks a constant against the type that it is declared with.
    pub fn fit(&mut self, env: &Env, ty: &Expr, value: Value, span: Span) -> Res<Value> {
        let text = ty.name().unwrap_or_default();
        if !is_static(self, env, ty) {
            let mut lowering = Lowering::new(self, env.clone());
            let wanted = lowering.ty(ty)?;
            return match (value, wanted.shape()) {
                (Value::Shared(table), Shape::Fun(..)) if table.ty().parts() == wanted.parts() => Ok(value),
                (Value::Term(term), _) => lowering.convert(term, wanted, span).map(Value::Term),
                _ => fail(span, format!("expected `{wanted}`, found `{}`", self.describe(value))),
            };
        }
        let fits = match (value, self.definition(env.file, text)) {
            (Value::Type(_), _) => text == "Set",
            (Value::Group(_), _) => text == "Group",
            // Two files may each define a primitive of one name, and either serves.
            (Value::Object(id), Some(Definition::Module(_, wanted))) => {
                let Object { module, env, .. } = &self.objects[id];
                let base = module.extends.as_ref().and_then(|base| self.definition(env.file, &base.text));
                let named = |module: &Module| module.name.text == wanted.name.text;
                named(module) || matches!(base, Some(Definition::Module(_, base)) if named(base))
            }
            _ => false,
        };
        if fits { Ok(value) } else { fail(span, format!("expected a `{text}`, found `{}`", self.describe(value))) }
    }

    /// Adds a template's parameters to `env`.
    pub fn bind(&mut self, mut env: Env, module: &Module, args: &[Value], span: Span) -> Res<Env> {
        arity(&module.name.text, module.params.len(), args.len(), span)?;
        for (param, arg) in module.params.iter().zip(args) {
            let value = self.fit(&env, &param.ty, *arg, span)?;
            env.set(&param.name, value);
        }
        Ok(env)
    }

    /// A primitive with a name of its own is unlike any other; all else is the same for the same arguments.
    pub fn instantiate(
        &mut self,
        file: usize,
        module: &'a Module,
        args: Vec<Value>,
        title: Option<&str>,
        span: Span,
    ) -> Res<Value> {
        if !matches!(module.kind, Kind::Primitive | Kind::Scheme) {
            return fail(span, format!("`{}` is not a primitive or a scheme", module.name.text));
        }
        let same = |object: &Object| std::ptr::eq(object.module, module) && object.args == args;
        if let Some(id) = self.objects.iter().position(same).filter(|_| module.kind == Kind::Scheme || title.is_none())
        {
            if self.objects[id].is_named && module.kind == Kind::Primitive {
                let equation =
                    format!("{}({}) == {}", module.name.text, self.describe_all(&args), self.objects[id].name);
                self.identify(&equation, self.cause("an instance without a name", span));
            }
            return Ok(Value::Object(id));
        }
        self.enter(span)?;
        let env = self.bind(Env::new(file), module, &args, span).and_then(|env| self.fields(env, module));
        self.leave();
        let env = env?;
        let name = self.unique(title.unwrap_or(&module.name.text));
        self.objects.push(Object { name, is_named: title.is_some(), module, args, env });
        Ok(Value::Object(self.objects.len() - 1))
    }

    fn fields(&mut self, mut env: Env, module: &Module) -> Res<Env> {
        let kind = if module.kind == Kind::Scheme { "scheme" } else { "primitive" };
        let what = format!("the `requires` of the {kind} `{}`", module.name.text);
        // A condition may speak of fields, and the fields' types may rest on a condition.
        let mut waiting: Vec<&Expr> = module.requires.iter().collect();
        for field in module.fields.iter().map(Some).chain([None]) {
            let is_field = |part: &&Expr| module.fields.iter().any(|own| part.name() == Some(&own.name.text));
            let ready = |condition: &mut &Expr| field.is_none() || !condition.parts().iter().any(is_field);
            waiting.extract_if(.., ready).try_for_each(|condition| self.condition(&env, condition, &what))?;
            let Some(field) = field else { break };
            let Some(Source::Value(expr)) = &field.source else {
                return fail(field.name.span, "a field of a primitive or scheme is a constant, and needs its value");
            };
            let value = self.constant(&env, expr)?;
            let value = self.fit(&env, &field.ty, value, expr.span)?;
            env.set(&field.name, value);
        }
        self.conform(module, &env)?;
        Ok(env)
    }

    fn condition(&mut self, env: &Env, condition: &Expr, what: &str) -> Res<()> {
        let cause = self.cause(what, condition.span);
        if let Form::Binary(op @ (Infix::And | Infix::Eq | Infix::Subsets), sides) = &condition.form {
            if *op == Infix::And {
                return sides.iter().try_for_each(|side| self.condition(env, side, what));
            }
            match (op, &self.constants(env, &sides[..])?[..]) {
                (Infix::Eq, &[Value::Type(a), Value::Type(b)] | &[Value::Group(a), Value::Group(b)]) => {
                    return self.equate_types([a, b], cause);
                }
                (Infix::Eq, &[Value::Term(a), Value::Term(b)]) if a.ty().is_whole() && b.ty().is_whole() => {
                    return self.equate_numbers([a, b], cause);
                }
                (Infix::Subsets, &[Value::Type(a), Value::Type(b)]) => return self.include([a, b], cause),
                _ => {}
            }
        }
        match self.constant(env, condition)? {
            Value::Term(term) if term.ty() == Type::bool() && term.avoids(Term::is_state) => {
                self.require(term, cause);
                Ok(())
            }
            _ => fail(cause.span, "expected a condition on the parameters"),
        }
    }

    /// Bit strings of one length lie among those of another only if the lengths are equal, and so do arrays.
    fn include(&mut self, [a, b]: [Type; 2], cause: Cause) -> Res<()> {
        match (a.shape(), b.shape()) {
            _ if a == b => Ok(()),
            (Shape::Bits(_), Shape::Bits(_)) => self.equate_types([a, b], cause),
            (Shape::Tuple(left), Shape::Tuple(right)) if left.len() == right.len() => {
                left.iter().zip(right).try_for_each(|(a, b)| self.include([*a, *b], cause))
            }
            _ if self.subsets.contains(&[b, a]) || holds_array(a) && holds_array(b) => self.equate_types([a, b], cause),
            _ if holds_array(a) || holds_function(a) || holds_function(b) => {
                fail(cause.span, "`subsets` between arrays or functions and another set is not supported")
            }
            _ => {
                self.identify(&format!("{a} subsets {b}"), cause);
                self.subsets.push([a, b]);
                Ok(())
            }
        }
    }

    /// An arbitrary value of a declared type.
    pub fn arbitrary(&mut self, env: &Env, ty: &Expr, title: &str) -> Res<Value> {
        let text = ty.name().filter(|_| is_static(self, env, ty));
        if let Some(Definition::Module(file, module)) = text.and_then(|text| self.definition(env.file, text)) {
            self.enter(ty.span)?;
            let args = self.arbitrary_arguments(file, module, &format!("{title}."));
            self.leave();
            return self.instantiate(file, module, args?, Some(title), ty.span);
        }
        let name = self.unique(title);
        Ok(match text {
            Some("Set") => Value::Type(self.set(name, Carrier::Countable)),
            Some("Group") => Value::Group(self.set(name, Carrier::Cyclic)),
            _ => match Lowering::new(self, env.clone()).ty(ty)? {
                holder if holds_function(holder) && !is_function(holder) => {
                    return fail(ty.span, "only a game can hold a map or an array of functions");
                }
                _ if ty.name() == Some("Int") => Value::Term(self.integer(name)),
                ty => Value::Term(self.declare_param(Term::var(name, model::Kind::Param, ty))),
            },
        })
    }

    pub fn arbitrary_arguments(&mut self, file: usize, module: &Module, prefix: &str) -> Res<Vec<Value>> {
        let mut env = Env::new(file);
        for param in &module.params {
            let value = self.arbitrary(&env, &param.ty, &format!("{prefix}{}", param.name.text))?;
            env.set(&param.name, value);
        }
        Ok(env.vars.into_iter().map(|(_, value)| value).collect())
    }

    /// One line of `let:`.
    pub fn declare(&mut self, env: &Env, line: &Field, title: &str) -> Res<Value> {
        let (value, span) = match &line.source {
            None => return self.arbitrary(env, &line.ty, title),
            Some(Source::Value(expr)) => match &expr.form {
                Form::Call(head, args)
                    if let Some(Definition::Module(file, module)) =
                        head.name().and_then(|text| self.definition(env.file, text)) =>
                {
                    let args = self.constants(env, args)?;
                    (self.instantiate(file, module, args, Some(title), expr.span)?, expr.span)
                }
                _ => (self.constant(env, expr)?, expr.span),
            },
            Some(Source::Sample(expr) | Source::Unique(_, expr)) => match self.constant(env, expr)? {
                Value::Type(ty) if is_function(ty) => {
                    let table = stored(ty);
                    (
                        Value::Shared(
                            Term::var(self.unique(title), model::Kind::Global, table).edit(|var| var.index = 1),
                        ),
                        expr.span,
                    )
                }
                _ => return fail(expr.span, "only a `Function` can be sampled in `let:`"),
            },
        };
        self.fit(env, &line.ty, value, span)
    }

    /// Checks each definition of a file that is not a proof, at arbitrary arguments.
    pub fn check_file(&mut self, file: usize) -> Res<()> {
        let tree = &self.files[file].tree;
        let Some(first) = tree.modules.first() else {
            return Err(Diagnostic::error("this file holds no definition and no proof", None).into());
        };
        let args = self.arbitrary_arguments(file, first, "")?;
        if matches!(first.kind, Kind::Primitive | Kind::Scheme) {
            let object = self.instantiate(file, first, args, None, first.name.span)?;
            Lowering::new(self, Env::new(file)).check_object(object)?;
        } else {
            let pair = self.pair(file, args, first.name.span)?;
            let contract = self.contract(&pair, Start::First)?;
            pair.sides.iter().try_for_each(|side| self.game(side, &contract, None).map(drop))?;
        }
        self.model = Default::default();
        Ok(())
    }
}
