//! Reading types.

use super::decls::Entity;
use super::fault::{Res, advise, arity, fail};
use super::measure::check_type;
use super::names::Space;
use super::scope::{Scope, name_of};
use crate::model::{Kind, Shape, Term, Type, built_in};
use crate::syntax::tree::{Expr, Form};

impl Scope<'_, '_> {
    /// A type that variables can have.
    pub fn ty(&mut self, expr: &Expr) -> Res<Type> {
        let ty = self.any_type(expr)?;
        if let Shape::Fun(..) = ty.shape() {
            return fail(expr.span, "only parameters and the logical variables of judgments have function types");
        }
        Ok(ty)
    }

    pub fn any_type(&mut self, expr: &Expr) -> Res<Type> {
        let shape = match &expr.form {
            Form::Tuple(parts) => Shape::Tuple(self.types(parts)?),
            Form::Arrow(sides) => match &**sides {
                [Expr { form: Form::Tuple(args), .. }, result] => Shape::Fun(self.types(args)?, self.ty(result)?),
                [arg, result] => Shape::Fun(vec![self.ty(arg)?], self.ty(result)?),
            },
            _ => return self.named_type(expr).and_then(|ty| check_type(ty, expr.span)),
        };
        check_type(Type::new(shape), expr.span)
    }

    fn types(&mut self, exprs: &[Expr]) -> Res<Vec<Type>> {
        exprs.iter().map(|expr| self.ty(expr)).collect()
    }

    fn named_type(&mut self, expr: &Expr) -> Res<Type> {
        let (head, args) = expr.applied();
        let Some(path) = head.path() else { return fail(expr.span, "expected a type") };
        let declared = self.elab.find(self.home, Space::Value, &path.text);
        let builtin = built_in::types().contains(&&*path.text);
        if declared.is_some_and(|id| !builtin || self.elab.is_type(id)) {
            return match self.elab.resolve(self.home, Space::Value, &path)? {
                Entity::Type(ty) => arity(&path.text, 0, args.len(), expr.span).map(|()| ty),
                _ => fail(head.span, format!("`{}` is not a type", path.text)),
            };
        }
        Ok(Type::new(match (&*path.text, args) {
            ("bool", []) => Shape::Bool,
            ("nat", []) => Shape::Nat,
            ("int", []) => Shape::Int,
            ("real", []) => Shape::Real,
            ("bits", [n]) => Shape::Bits(self.size(n)?),
            ("zmod", [q]) => Shape::Zmod(self.size(q)?),
            ("option", [a]) => Shape::Option(self.ty(a)?),
            ("set", [a]) => Shape::Set(self.ty(a)?),
            ("list", [a]) => Shape::List(self.ty(a)?),
            ("map", [a, b]) => Shape::Map(self.ty(a)?, self.ty(b)?),
            _ if builtin => {
                let forms = "bool, nat, int, real, bits(n), zmod(q), (A, B), option(A), set(A), map(A, B), list(A)";
                return advise(
                    expr.span,
                    format!("`{}` has other arguments", path.text),
                    format!("the types are {forms}"),
                );
            }
            _ => return Err(self.unknown(&path, &built_in::types())),
        }))
    }

    /// Whether an expression is written as a type rather than as a value.
    pub fn is_type(&self, expr: &Expr) -> bool {
        if let Form::Tuple(parts) = &expr.form {
            return parts.iter().any(|part| self.is_type(part));
        }
        let (head, args) = expr.applied();
        let Some(path) = head.path().filter(|path| self.variable(&path.text).is_none()) else { return false };
        match self.elab.find(self.home, Space::Value, &path.text) {
            Some(id) => args.is_empty() && self.elab.is_type(id),
            None if args.is_empty() => built_in::PLAIN_TYPES.contains(&&*path.text),
            None => built_in::TYPE_FAMILIES.contains(&&*path.text),
        }
    }

    pub fn size(&mut self, expr: &Expr) -> Res<Term> {
        let user = self.elab.user();
        let before = self.elab.entries[user].bound.in_value.clone();
        let size = self.whole(expr)?;
        self.elab.entries[user].bound.in_value = before;
        self.over_parameters(size, "a size", expr)?;
        Ok(self.elab.measures.constant(size).map_or(size, Term::number))
    }

    /// Checks that `term` has one value for the whole run.
    pub fn over_parameters(&self, term: Term, what: &str, expr: &Expr) -> Res<()> {
        let stray = term.free().iter().find(|var| var.kind() != Some(Kind::Param) && !self.fixed.contains(var));
        stray.map_or(Ok(()), |var| {
            fail(expr.span, format!("{what} may mention only parameters, and `{}` is none", name_of(*var)))
        })
    }
}
