//! Names in what a claim states that could mean a part of its program, and also something outside it.

use super::decls::Entity;
use super::fault::{Res, advise};
use super::frames::{View, split_side};
use super::names::Space;
use super::scope::{Scope, name_of};
use crate::model::{Poly, Set, Shape, Term, built_in};
use crate::syntax::tree::{Expr, Form, Ident, Infix};

/// A name that no binder inside the assertion declares.
struct Mention {
    path: Ident,
    usage: Usage,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Usage {
    Bare,
    Applied,
    /// Inside `same`, which reads it on each side.
    Paired,
}

/// The values that a type is written with.
fn sizes(ty: &Expr) -> Vec<&Expr> {
    match &ty.form {
        Form::Call(head, args) if matches!(head.name(), Some("bits" | "zmod")) => args.iter().collect(),
        other => other.children().into_iter().flat_map(sizes).collect(),
    }
}

fn mentions(expr: &Expr, bound: &[&str]) -> Vec<Mention> {
    let mention = |named: &Expr, usage| {
        let free = named.path().filter(|path| !bound.contains(&&*path.text));
        free.map(|path| Mention { path, usage })
    };
    let mut inside: Vec<(&Expr, Vec<&str>)> = Vec::new();
    let mut found = Vec::new();
    match &expr.form {
        Form::Name(_) | Form::Field(..) => found.extend(mention(expr, Usage::Bare)),
        Form::Quantifier { vars, body, .. } => {
            inside.extend(vars.iter().flat_map(|var| sizes(&var.ty)).map(|size| (size, Vec::new())));
            inside.push((body, vars.iter().map(|var| &*var.name.text).collect()));
        }
        Form::Call(callee, args) => match (callee.name(), &args[..]) {
            (Some("same"), _) => {
                let paired = args.iter().flat_map(|arg| mentions(arg, bound));
                found.extend(paired.map(|mention| Mention { usage: Usage::Paired, ..mention }));
            }
            (Some("sum"), [Expr { form: Form::Binary(Infix::In, sides), .. }, body]) => {
                inside.extend([(&sides[1], Vec::new()), (body, sides[0].name().into_iter().collect())]);
            }
            _ => {
                found.extend(mention(callee, Usage::Applied));
                inside.extend(args.iter().map(|arg| (arg, Vec::new())));
            }
        },
        other => inside.extend(other.children().into_iter().map(|child| (child, Vec::new()))),
    }
    found.extend(inside.into_iter().flat_map(|(child, more)| mentions(child, &[bound, &more].concat())));
    found
}

impl Scope<'_, '_> {
    /// Reads an event, or a line of a judgment, of a privacy claim or of a distance claim.
    pub fn statement_in(&mut self, view: View, expr: &Expr, read: fn(&mut Self, &Expr) -> Res<Term>) -> Res<Term> {
        let all = mentions(expr, &[]);
        let sided = all.iter().map(|mention| split_side(&mention.path)).filter(|(side, _)| side.is_some());
        let sided: Set<String> = sided.map(|(_, ident)| ident.text).collect();
        for mention in &all {
            let (path, text) = (&mention.path, &mention.path.text);
            let inner: Vec<Term> = view.frames().iter().filter_map(|frame| frame.find(path)?.ok()).collect();
            let Some(&var) = inner.first() else { continue };
            let is_event = matches!(view, View::One(_));
            let is_claims = self.bound.iter().chain(&self.fixed).any(|own| name_of(*own) == text);
            let is_clear = match mention.usage {
                Usage::Applied if !matches!(var.ty().shape(), Shape::Map(..)) => true,
                // The game's variables and `res` hide declarations, and the claim's index hides the game's parameters.
                _ if is_event => var.is_state() != is_claims,
                Usage::Paired => inner.len() > 1 && !is_claims,
                // Beside `left.n`, or where both sides have an `n`, a bare `n` is not the argument.
                _ => text != "res" && (is_claims || inner.len() > 1 || sided.contains(text)),
            };
            let is_builtin_type = is_event && built_in::PLAIN_TYPES.contains(&&**text);
            if !is_clear && (is_claims || is_builtin_type || self.is_declared_otherwise(path, var)?) {
                let own = match (&**text, is_event, var.is_state()) {
                    ("res", ..) => "the result",
                    (_, false, _) => "the procedure's argument",
                    (_, _, true) => "the game's variable",
                    _ => "the game's parameter",
                };
                let rival = if is_claims { "the claim's own variable" } else { "the declaration of that name" };
                return advise(path.span, format!("`{text}` could be {own} or {rival}"), "rename one of them");
            }
        }
        self.stated(|scope| scope.viewing(view, |scope| read(scope, expr)))
    }

    /// Whether `path` names a declaration that could stand where `inner` does, and is not the same.
    fn is_declared_otherwise(&mut self, path: &Ident, inner: Term) -> Res<bool> {
        Ok(match self.elab.lookup(self.home, Space::Value, path).transpose()? {
            None | Some(Entity::Abstract(_) | Entity::Proc(_)) => false,
            Some(Entity::Value(value, _)) => Poly::normal(value) != inner,
            Some(Entity::Fun(fun)) if fun.params.is_empty() => Poly::normal(fun.body) != inner,
            Some(Entity::Fun(_)) => matches!(inner.ty().shape(), Shape::Map(..)),
            Some(_) => true,
        })
    }
}
