//! The types of methods, and when one method may stand for another: in a step, or in a scheme.

use super::functions::holds_function;
use super::lowering::Lowering;
use super::names::same_modifiers;
use super::objects::is_static;
use super::tree::{Expr, INITIALIZE, Kind, Method, Module, Source};
use super::world::{Definition, Env, World};
use crate::elaborate::fault::{Res, fail};
use crate::model::{Shape, Type};
use crate::syntax::Span;
use std::fmt;

#[derive(Clone, PartialEq)]
pub struct Signature {
    pub params: Vec<Type>,
    pub result: Type,
    /// The positions of the parameters that `<-uniq` adds to; known once the body has been read.
    pub grown: Vec<usize>,
}

impl Signature {
    pub fn new(params: Vec<Type>, result: Type) -> Signature {
        Signature { params, result, grown: Vec::new() }
    }

    /// The error for a method with this signature, where `owner` has `wanted`.
    pub fn mismatch<T>(&self, method: &str, wanted: &Signature, owner: &str, span: Span) -> Res<T> {
        fail(span, format!("`{method}` has the signature `{self}` here, but `{wanted}` in {owner}"))
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let params: Vec<String> = self.params.iter().map(Type::to_string).collect();
        let result = if self.result == Type::unit() { "Void".to_owned() } else { self.result.to_string() };
        write!(f, "({}) -> {result}", params.join(", "))
    }
}

impl Lowering<'_, '_> {
    pub fn signature(&mut self, method: &Method) -> Res<Signature> {
        let mut ty = |expr: &Expr| match self.ty(expr)? {
            ty if holds_function(ty) => fail(expr.span, "a method cannot take or return a `Function`"),
            ty => Ok(ty),
        };
        Ok(Signature::new(method.params.iter().map(|param| ty(&param.ty)).collect::<Res<_>>()?, ty(&method.result)?))
    }
}

impl World<'_> {
    /// Whether FrogLang takes a `given` for a `wanted`. It does not tell a set from its subsets.
    pub fn accepts(&self, wanted: Type, given: Type) -> bool {
        self.chain(given, wanted).or_else(|| self.chain(wanted, given)).is_some()
            || match (wanted.shape(), given.shape()) {
                (Shape::Option(wanted), Shape::Option(given)) => self.accepts(*wanted, *given),
                (Shape::Option(wanted), _) => self.accepts(*wanted, given),
                (Shape::Tuple(wanted), Shape::Tuple(given)) => self.accepts_all(wanted, given, Self::accepts),
                (Shape::Zmod(_), Shape::Int) => true,
                _ => false,
            }
    }

    fn accepts_all(&self, wanted: &[Type], given: &[Type], test: fn(&Self, Type, Type) -> bool) -> bool {
        wanted.len() == given.len() && wanted.iter().zip(given).all(|(wanted, given)| test(self, *wanted, *given))
    }

    /// Whether a step's method can serve an oracle of the theorem.
    pub fn serves(&self, oracle: &Signature, method: &Signature) -> bool {
        let either = |world: &Self, a, b| world.accepts(a, b) || world.accepts(b, a);
        self.accepts(oracle.result, method.result) && self.accepts_all(&oracle.params, &method.params, either)
    }

    /// Whether a scheme's method has the types that its primitive declares.
    fn implements(&self, declared: &Signature, method: &Signature) -> bool {
        let is_alike = |world: &Self, a: Type, b: Type| {
            world.accepts(a, b) && matches!(a.shape(), Shape::Option(_)) == matches!(b.shape(), Shape::Option(_))
        };
        is_alike(self, declared.result, method.result) && self.accepts_all(&declared.params, &method.params, is_alike)
    }

    /// Checks that a scheme, whose parameters and fields are `env`, has the fields and methods of its primitive.
    pub fn conform(&mut self, scheme: &Module, env: &Env) -> Res<()> {
        let Some(base) = &scheme.extends else { return Ok(()) };
        let (file, primitive) = match self.definition(env.file, &base.text) {
            Some(Definition::Module(file, module)) if module.kind == Kind::Primitive => (file, module),
            Some(_) => return fail(base.span, format!("`{}` is not a primitive", base.text)),
            None => return Err(self.unknown(env, &base.text, base.span)),
        };
        let lacks = |what: &str, name: &str| format!("this scheme lacks the {what} `{name}` of `{}`", base.text);
        let view = primitive_view(file, primitive, env);
        for field in &primitive.fields {
            let own = scheme.fields.iter().find(|own| own.name.text == field.name.text);
            let (Some(own), Some(value)) = (own, env.get(&field.name.text)) else {
                return fail(base.span, lacks("field", &field.name.text));
            };
            if is_static(self, &view, &field.ty) || Lowering::new(self, view.clone()).ty(&field.ty).is_ok() {
                self.fit(&view, &field.ty, value, own.name.span)?;
            }
        }
        for declared in
            primitive.methods.iter().filter(|method| ![INITIALIZE, "Finalize"].contains(&&*method.name.text))
        {
            let text = &declared.name.text;
            let Some(method) = scheme.method(text).filter(|own| own.params.len() == declared.params.len()) else {
                return fail(base.span, lacks("method", text));
            };
            same_modifiers(method, declared, primitive)?;
            // A type may rest on a parameter of the primitive for which the scheme has no value.
            let Ok(wanted) = Lowering::new(self, view.clone()).signature(declared) else { continue };
            let own = Lowering::new(self, env.clone()).signature(method)?;
            if !self.implements(&wanted, &own) {
                return own.mismatch(text, &wanted, &format!("`{}`", base.text), method.name.span);
            }
        }
        Ok(())
    }
}

/// The scope in which a primitive's types are read for a scheme. Each of its parameters is the scheme's field that
/// repeats it, or else what the scheme calls by that name.
fn primitive_view(file: usize, primitive: &Module, scheme: &Env) -> Env {
    let mut view = Env { file, vars: scheme.vars.clone() };
    let fields = primitive.fields.iter().filter_map(|field| Some((field, scheme.get(&field.name.text)?)));
    for (field, value) in fields.clone() {
        let Some(Source::Value(source)) = &field.source else { continue };
        let repeated = primitive.params.iter().filter(|param| source.name() == Some(&param.name.text));
        repeated.for_each(|param| view.set(&param.name, value));
    }
    fields.for_each(|(field, value)| view.set(&field.name, value));
    view
}
