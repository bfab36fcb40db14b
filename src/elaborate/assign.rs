//! Assignments, samplings and calls: a source, stored into a pattern of places.

use super::convert::inferred;
use super::decls::{Adversary, Entity};
use super::expr::component;
use super::fault::{Fault, Res, advise, error, fail};
use super::fitting::widen;
use super::flow::Code;
use super::names::Space;
use super::parts::{Access, components, select, update};
use super::scope::{Locals, Scope, name_of};
use crate::model::{Action, CHALLENGER, Dist, Kind, Name, Op, Phase, Shape, Stmt, Term, Type, name};
use crate::syntax::Span;
use crate::syntax::tree::{Expr, Form, Ident, Source};
use std::iter::successors;

pub enum Pattern {
    /// A local that this statement declares.
    New(Ident),
    /// A part of a variable, and its type.
    Place(Term, Vec<Access>, Type),
    Tuple(Vec<Pattern>, Span),
    Discard,
}

impl Pattern {
    pub fn variable(var: Term) -> Pattern {
        Pattern::Place(var, Vec::new(), var.ty())
    }

    fn ty(&self) -> Option<Type> {
        match self {
            Pattern::Place(.., ty) => Some(*ty),
            Pattern::Tuple(parts, _) => {
                Some(Type::new(Shape::Tuple(parts.iter().map(Pattern::ty).collect::<Option<_>>()?)))
            }
            Pattern::New(_) | Pattern::Discard => None,
        }
    }
}

/// A statement that still lacks the variable that it writes.
type Producer = (Type, Box<dyn FnOnce(Term) -> Action>);

pub enum Callee {
    Proc(Name, Vec<Type>, Type),
    Abstract(crate::model::Shared<crate::model::AbstractProc>),
    Adversary(Phase, Vec<Type>, Type),
}

fn types(vars: &[Term]) -> Vec<Type> {
    vars.iter().map(|var| var.ty()).collect()
}

impl Scope<'_, '_> {
    pub fn locals(&mut self) -> Res<&mut Locals> {
        self.locals.as_mut().ok_or(Fault::KNOWN)
    }

    pub fn declare(&mut self, ident: &Ident, ty: Type) -> Res<Term> {
        let (locals, name) = (self.locals()?, name(&ident.text));
        // A local that the user calls `res` is not the result.
        let plain = Term::var(name, Kind::Local(locals.generator.proc), ty);
        let var = if name == "res" { locals.generator.local(name, ty) } else { plain };
        locals.vars.insert(name, var);
        locals.unread.extend((!name.starts_with('_')).then_some((var, ident.span)));
        Ok(var)
    }

    pub fn pattern(&mut self, target: &Expr) -> Res<Pattern> {
        let (base, span) = match &target.form {
            Form::Name(text) if text == "_" => return Ok(Pattern::Discard),
            Form::Name(text) => return self.named_place(Ident { text: text.clone(), span: target.span }),
            Form::Tuple(parts) => {
                return Ok(Pattern::Tuple(
                    parts.iter().map(|part| self.pattern(part)).collect::<Res<_>>()?,
                    target.span,
                ));
            }
            Form::Index(parts) => (&parts[0], target.span),
            Form::Proj(base, _) => (&**base, target.span),
            _ if target.path().is_some_and(|path| path.text.starts_with(CHALLENGER)) => {
                return fail(target.span, "a challenger's variables are sealed");
            }
            _ => return fail(target.span, "only a variable, an entry or a tuple of them can be assigned"),
        };
        let (var, mut path, ty) = match self.pattern(base)? {
            Pattern::Place(var, path, ty) => (var, path, ty),
            Pattern::New(ident) => return Err(self.unknown(&ident, &[])),
            _ => return fail(base.span, "expected a variable"),
        };
        if let Some(Kind::Local(_)) = var.kind() {
            self.read(var, base.span)?;
        }
        let (access, ty) = match (&target.form, ty.shape()) {
            (Form::Proj(_, index), _) => (Access::Part(*index), component(ty, *index, span)?),
            (Form::Index(parts), Shape::Map(..) | Shape::List(_)) => {
                (Access::Key(self.key(path.iter().fold(var, select), &parts[1])?), ty.entry())
            }
            _ => return fail(span, format!("only maps and lists have entries to assign, and this is `{ty}`")),
        };
        path.push(access);
        Ok(Pattern::Place(var, path, ty))
    }

    fn named_place(&mut self, ident: Ident) -> Res<Pattern> {
        let (text, span) = (&ident.text, ident.span);
        let declared = self.elab.find(self.home, Space::Value, text);
        match self.variable(text) {
            Some(var) if self.locals()?.counters.contains(&var) => {
                fail(span, format!("`{text}` counts the rounds of a loop, and cannot be assigned inside it"))
            }
            Some(var) if var.is_state() => Ok(Pattern::variable(var)),
            _ if self.broken.contains(text) => Err(Fault::KNOWN),
            None if ["true", "false", "none"].contains(&&**text) => fail(span, format!("`{text}` cannot be assigned")),
            None if !declared.is_some_and(|id| self.elab.is_param(id)) => Ok(Pattern::New(ident)),
            _ => advise(span, format!("`{text}` is a parameter, and cannot be assigned"), "choose another name"),
        }
    }

    /// The procedure, oracle or adversary that `callee` names.
    pub fn procedure_named(&mut self, callee: &Expr) -> Option<Res<Callee>> {
        let path = callee.path()?;
        if let Some(proc) = self.members.as_ref().and_then(|members| members.procs.get(&*path.text)) {
            return Some(Ok(Callee::Proc(proc.key, types(&proc.params), proc.res.ty())));
        }
        if let Form::Field(base, field) = &callee.form {
            if base.name() == Some("challenger") && self.locals.is_some() && !self.asserting {
                return Some(self.challenger_oracle(field, callee.span));
            }
            if let Some(Ok(Entity::Adversary(adversary))) = self.declaration(Space::Adversary, base) {
                return Some(self.phase(&adversary, field));
            }
        }
        let is_applicable = |var: Term| matches!(var.ty().shape(), Shape::Fun(..) | Shape::Map(..));
        self.elab.find(self.home, Space::Value, &path.text).filter(|id| self.elab.is_procedure(*id))?;
        match self.elab.resolve(self.home, Space::Value, &path) {
            _ if self.variable(&path.text).is_some_and(is_applicable) => None,
            Ok(Entity::Proc(proc)) => Some(Ok(Callee::Proc(proc.key, types(&proc.params), proc.res.ty()))),
            Ok(Entity::Abstract(proc)) => Some(Ok(Callee::Abstract(proc))),
            other => other.err().map(Err),
        }
    }

    fn challenger_oracle(&self, field: &Ident, span: Span) -> Res<Callee> {
        let Some(uses) = self.members.as_ref().and_then(|members| members.uses.as_ref()) else {
            return fail(span, "only a reduction has a challenger");
        };
        let missing = || error(field.span, format!("the challenger has no oracle `{}`", field.text));
        let oracle = uses.get(&*field.text).ok_or_else(|| missing().suggesting(&field.text, uses.keys()))?;
        Ok(Callee::Proc(name(&format!("{CHALLENGER}{}", field.text)), oracle.params.clone(), oracle.result))
    }

    fn phase(&self, adversary: &Adversary, field: &Ident) -> Res<Callee> {
        let (span, who) = (field.span, adversary.name);
        let Some(members) = &self.members else {
            return fail(span, "an adversary can be called only from a game's `main`");
        };
        let Some((phase, uses)) = adversary.phases.iter().find(|(phase, _)| phase.key == field.text) else {
            let known = adversary.phases.iter().map(|(phase, _)| phase.key);
            return Err(error(span, format!("`{who}` has no phase `{}`", field.text))
                .suggesting(&field.text, known)
                .into());
        };
        let lacks =
            |what: &str, ident: &Ident| error(span, format!("`{who}` {what} `{}`, which this game lacks", ident.text));
        let vars = |names: &[Ident], what| -> Res<Vec<Term>> {
            let find = |ident: &Ident| members.vars.get(&*ident.text).copied();
            names
                .iter()
                .map(|v| Ok(find(v).ok_or_else(|| lacks(what, v).suggesting(&v.text, members.vars.keys()))?))
                .collect()
        };
        let oracle = |ident: &Ident| -> Res<Name> {
            let missing = || lacks("uses the oracle", ident).suggesting(&ident.text, members.oracles.keys());
            Ok(*members.oracles.get_key_value(&*ident.text).ok_or_else(missing)?.0)
        };
        let (reads, writes) =
            (vars(&adversary.reads, "reads the variable")?, vars(&adversary.writes, "writes the variable")?);
        let uses = uses.iter().map(oracle).collect::<Res<_>>()?;
        Ok(Callee::Adversary(
            Phase { adversary: who, name: phase.key, uses, reads, writes },
            types(&phase.params),
            phase.res.ty(),
        ))
    }

    /// The call that `expr` is, if it is one of a procedure.
    pub fn invocation(&mut self, expr: &Expr) -> Res<Option<Producer>> {
        let Form::Call(callee, args) = &expr.form else { return Ok(None) };
        let Some(target) = self.procedure_named(callee).transpose()? else { return Ok(None) };
        let (params, result) = match &target {
            Callee::Proc(_, params, result) | Callee::Adversary(_, params, result) => (params.clone(), *result),
            Callee::Abstract(proc) => (types(&proc.params), proc.res.ty()),
        };
        let args = self.arguments(&callee.path().unwrap_or_default().text, &params, args, expr.span)?;
        let action = move |var| match target {
            Callee::Proc(key, ..) => Action::Call(var, key, args),
            Callee::Abstract(proc) => Action::Sample(var, Dist::call(proc, args)),
            Callee::Adversary(phase, ..) => Action::Adversary(var, phase, args),
        };
        Ok(Some((result, Box::new(action))))
    }

    fn distribution(&mut self, expr: &Expr, hint: Option<Type>) -> Res<Producer> {
        let is_set = |entity| match entity {
            Ok(Entity::Fun(fun)) => matches!(fun.result.shape(), Shape::Set(_)),
            Ok(Entity::Value(_, ty)) => {
                matches!(ty.shape(), Shape::Fun(_, result) if matches!(result.shape(), Shape::Set(_)))
            }
            _ => false,
        };
        let (ty, dist) = match expr.applied() {
            (head, [p])
                if head.name() == Some("bernoulli") && !self.declaration(Space::Value, head).is_some_and(is_set) =>
            {
                (Type::bool(), Dist::Bernoulli(self.number(p)?))
            }
            (head, _) if matches!(expr.form, Form::Call(..)) && self.procedure_named(head).is_some() => {
                return advise(expr.span, "a procedure is called, not sampled", "write `=` in place of `<$`");
            }
            _ => {
                let set = if hint.is_some() { self.expr(expr, hint.map(Type::set))? } else { self.domain(expr)? };
                let Shape::Set(element) = set.ty().shape() else {
                    let message = format!("a value of type `{}` cannot be sampled", set.ty());
                    return advise(expr.span, message, "sample a finite type, a set, `a..b` or `bernoulli(p)`");
                };
                // `{0, 1}` may be meant as residues.
                let residues = hint.filter(|ty| matches!(ty.shape(), Shape::Zmod(_)) && element.is_whole());
                let set = residues.map_or(Ok(set), |ty| self.convert(set, ty.set(), expr.span))?;
                (set.ty().element(), Dist::Uniform(set))
            }
        };
        Ok((ty, Box::new(move |var| Action::Sample(var, dist))))
    }

    /// Lowers `target = source` or `target <$ source`. The source is evaluated first.
    pub fn assignment(
        &mut self,
        target: impl FnOnce(&mut Self) -> Res<Pattern>,
        source: &Source,
        span: Span,
    ) -> Res<()> {
        let (pattern, place_needs) = self.apart(target)?;
        let (Source::Value(expr) | Source::Sample(expr)) = source;
        let producer = match source {
            Source::Sample(_) => Some(self.distribution(expr, pattern.ty())?),
            Source::Value(_) if self.is_type(expr) => {
                return advise(expr.span, "expected a value, found a type", "to sample it, write `<$` in place of `=`");
            }
            Source::Value(_) => self.invocation(expr)?,
        };
        let value = match producer {
            None => self.keeping_types(pattern.ty().is_none(), |scope| scope.value(expr, pattern.ty()))?,
            Some((ty, action)) => {
                let (var, direct) = match &pattern {
                    Pattern::New(ident) if ty == Type::unit() => return fail(ident.span, "this call returns nothing"),
                    Pattern::New(ident) => (self.declare(ident, ty)?, true),
                    Pattern::Place(var, path, _) if path.is_empty() && var.ty() == ty => (*var, true),
                    Pattern::Place(var, ..) => (self.locals()?.generator.local(name_of(*var), ty), false),
                    Pattern::Tuple(..) => (self.locals()?.generator.local("tuple", ty), false),
                    Pattern::Discard => (self.locals()?.generator.local("_", ty), true),
                };
                self.pending.push(Code::new(action(var), span));
                if direct {
                    return self.mark_assigned(var);
                }
                var
            }
        };
        self.pending.extend(place_needs);
        let mut pairs = Vec::new();
        self.store(&pattern, value, &mut pairs, expr.span)?;
        pairs.iter().try_for_each(|(var, _)| self.mark_assigned(*var))?;
        self.pending.extend((!pairs.is_empty()).then(|| Code::Do(Stmt::assign(pairs, span))));
        Ok(())
    }

    pub fn mark_assigned(&mut self, var: Term) -> Res<()> {
        self.locals()?.assigned.iter_mut().for_each(|assigned| assigned.extend([var]));
        Ok(())
    }

    /// An earlier part of the same assignment may have replaced a list on `path`.
    fn oblige_again(&mut self, [mut old, mut new]: [Term; 2], path: &[Access], span: Span) {
        let unstored = |list: Term| successors(Some(list), |list| (list.op() == Op::Store).then(|| list.args()[0]));
        for access in path {
            if let (Access::Key(at), Shape::List(_)) = (access, new.ty().shape())
                && unstored(new).all(|list| list != old)
            {
                self.oblige_in_range(*at, new, span);
            }
            (old, new) = (select(old, access), select(new, access));
        }
    }

    fn store(&mut self, pattern: &Pattern, value: Term, pairs: &mut Vec<(Term, Term)>, span: Span) -> Res<()> {
        match pattern {
            Pattern::Discard => {}
            Pattern::New(ident) if self.locals()?.vars.contains_key(&*ident.text) => {
                return fail(ident.span, format!("`{}` is assigned twice at once", ident.text));
            }
            Pattern::New(ident) => {
                let ty = inferred(value);
                let value = widen(value, ty).map_or((value, value.ty()), |wide| (wide, ty));
                pairs.push((self.declare(ident, value.1)?, value.0));
            }
            Pattern::Place(var, path, ty) => {
                let value = self.convert(value, *ty, span)?;
                match pairs.iter_mut().find(|(other, _)| other == var) {
                    Some(_) if path.is_empty() => {
                        return fail(span, format!("`{}` is assigned twice at once", name_of(*var)));
                    }
                    Some((_, so_far)) => {
                        self.oblige_again([*var, *so_far], path, span);
                        *so_far = self.elab.measures.check(update(*so_far, path, value), span)?;
                    }
                    None => pairs.push((*var, update(*var, path, value))),
                }
            }
            Pattern::Tuple(parts, at) => {
                if !matches!(value.ty().shape(), Shape::Tuple(types) if types.len() == parts.len()) {
                    return fail(
                        *at,
                        format!("these {} targets do not fit a value of type `{}`", parts.len(), value.ty()),
                    );
                }
                for (at, (part, written)) in parts.iter().zip(components(value)).enumerate() {
                    // A new local has the part's type in the tuple, where what is written there has a narrower one.
                    let is_narrower = part.ty().is_none() && written.ty() != value.ty().parts()[at];
                    self.store(part, if is_narrower { value.proj(at) } else { written }, pairs, span)?;
                }
            }
        }
        Ok(())
    }
}
