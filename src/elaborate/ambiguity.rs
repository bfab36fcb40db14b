//! Names in what a claim states that could mean a part of its program, and also something outside it.

use super::decls::Entity;
use super::fault::{Res, advise};
use super::frames::{View, split_side};
use super::names::Space;
use super::scope::{Scope, name_of};
use crate::model::{Poly, Shape, Term};
use crate::syntax::tree::{Expr, Form, Ident, Infix};

/// A name that no binder inside the assertion declares.
struct Mention {
    path: Ident,
    applied: bool,
}

fn mentions(expr: &Expr, bound: &[&str]) -> Vec<Mention> {
    let mention = |named: &Expr, applied| {
        let free = named.path().filter(|path| !bound.contains(&&*path.text));
        free.map(|path| Mention { path, applied })
    };
    let mut inside: Vec<(&Expr, Vec<&str>)> = Vec::new();
    let mut found = Vec::new();
    match &expr.form {
        Form::Name(_) | Form::Field(..) => found.extend(mention(expr, false)),
        Form::Quantifier { vars, body, .. } => {
            inside.extend(vars.iter().flat_map(|var| var.ty.applied().1).map(|size| (size, Vec::new())));
            inside.push((body, vars.iter().map(|var| &*var.name.text).collect()));
        }
        Form::Call(callee, args) => match (callee.name(), &args[..]) {
            // Each side reads these as its own code would.
            (Some("same"), _) => {}
            (Some("sum"), [Expr { form: Form::Binary(Infix::In, sides), .. }, body]) => {
                inside.extend([(&sides[1], Vec::new()), (body, sides[0].name().into_iter().collect())]);
            }
            _ => {
                found.extend(mention(callee, true));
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
        let sided: Vec<String> = sided.map(|(_, ident)| ident.text).collect();
        for Mention { path, applied } in &all {
            let inner: Vec<Term> = view.frames().iter().filter_map(|frame| frame.find(path)?.ok()).collect();
            let Some(first) = inner.first() else { continue };
            if *applied && !matches!(first.ty().shape(), Shape::Map(..)) {
                continue;
            }
            let text = &path.text;
            // Beside `left.n`, or where both sides have an `n`, a bare `n` is not the argument.
            let is_plain = text != "res" && (inner.len() > 1 || sided.contains(text));
            if let Some(rival) = self.rival(&view, path, *first)?.filter(|_| !is_plain) {
                let own = match () {
                    () if text == "res" => "the result",
                    () if matches!(view, View::Two(..)) => "the procedure's argument",
                    () if first.is_state() => "the game's variable",
                    () => "the game's parameter",
                };
                return advise(path.span, format!("`{text}` could be {own} or {rival}"), "rename one of them");
            }
        }
        self.stated(|scope| scope.viewing(view, |scope| read(scope, expr)))
    }

    /// What else `path` may be taken for, given that it means `inner` in the program.
    fn rival(&mut self, view: &View, path: &Ident, inner: Term) -> Res<Option<&'static str>> {
        let is_event = matches!(view, View::One(_));
        if self.bound.iter().chain(&self.fixed).any(|var| name_of(*var) == path.text) {
            // A claim's own variables are meant to stand for the parameters and arguments of what it is about.
            let clashes = path.text == "res" || is_event && inner.is_state();
            return Ok(clashes.then_some("the claim's own variable"));
        }
        // In an event, the game's variables and `res` hide declarations.
        let hides = is_event && inner.is_state();
        let Some(id) = self.elab.find(self.home, Space::Value, &path.text).filter(|_| !hides) else { return Ok(None) };
        Ok(match self.elab.entity(id, path.span)? {
            Entity::Value(value, _) if Poly::normal(value) == inner => None,
            Entity::Fun(fun) if Poly::normal(fun.body) == inner => None,
            Entity::Abstract(_) | Entity::Proc(_) => None,
            Entity::Fun(fun) if !fun.params.is_empty() && !matches!(inner.ty().shape(), Shape::Map(..)) => None,
            _ => Some("the declaration of that name"),
        })
    }
}
