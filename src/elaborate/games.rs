//! Games and reductions.

use super::Elaborator;
use super::decls::{Callable, distinct};
use super::fault::{Fault, Res, advise, fail};
use super::flow::{assert_at_start, callees, reachable};
use super::frames::{Frame, Reach, View};
use super::scope::{Members, Scope};
use crate::model::{
    Action, Game, INIT, Interface, Kind, MAIN, Name, Op, Oracle, Poly, Shape, Term, Type, name, statements,
};
use crate::syntax::Span;
use crate::syntax::tree::{self, Body, Expr, Ident, Role, VarDecl};
use std::rc::Rc;
use std::sync::Arc;

impl Elaborator<'_> {
    /// Gives a game the top-level procedures that it reaches.
    pub(super) fn add_library(&self, game: &mut Game) {
        let reached = reachable(game.procs.values().flat_map(|proc| callees(proc)), |key| self.library.get(key));
        game.procs.extend(reached.into_iter().map(|proc| (proc.name, proc.clone())));
    }
}

impl Scope<'_, '_> {
    pub fn game(&mut self, title: Name, source: &tree::Game, span: Span) -> Res<Game> {
        distinct(source.params.iter().map(|param| &param.name))?;
        for param in &source.params {
            let ty = self.ty(&param.ty)?;
            self.fixed.push(self.logical(&param.name, ty));
        }
        let uses = source.uses.as_ref().map(|uses| self.interface(uses)).transpose()?;
        let mut game = Game { name: title, params: self.fixed.clone(), uses: uses.clone(), span, ..Game::default() };
        let mut members = Members { uses, ..Members::default() };
        let (initial, declared) = self.state(source, &mut members, &mut game);
        let callables = self.signatures(source, &mut members)?;
        declared?;
        let conditions = [self.take_obligations(), self.vanished(Vec::new())].concat();
        game.oracles = members.oracles.clone();
        self.members = Some(members);

        let (nothing, own_init) = (Body::default(), callables.iter().any(|callable| callable.key == INIT));
        let implicit = Callable { key: INIT, params: Vec::new(), res: Term::res(INIT, Type::unit()) };
        let written =
            callables.iter().zip(&source.procs).map(|(callable, (_, head, body))| (callable, body, head.name.span));
        let implicit = initial.first().filter(|_| !own_init).map(|first| (&implicit, &nothing, first.span));
        for (callable, body, at) in written.chain(implicit) {
            let proc = self.procedure(callable, if callable.key == INIT { &initial } else { &[] }, body, at);
            game.procs.extend(self.elab.report(proc).map(|proc| (proc.name, Arc::new(proc))));
        }
        // Claims about this game can still be checked against its signatures.
        for Callable { key, params, res } in callables {
            let stub =
                || Arc::new(crate::model::Proc { name: key, params, res, body: Vec::new(), variant: None, span });
            game.procs.entry(key).or_insert_with(stub);
        }
        self.elab.report(check_adversary_calls(&game));
        assert_at_start(&mut game, conditions);
        self.elab.add_library(&mut game);

        if !source.invariants.is_empty() {
            self.view = View::One(Frame::new(Rc::new(game.clone()), None, Reach::Counters));
            for invariant in &source.invariants {
                let term = self.assertion(|scope| scope.condition(invariant));
                game.invariants.extend(self.elab.report(term).map(|term| (term, invariant.span)));
            }
        }
        Ok(game)
    }

    /// The oracles of the game after `uses`. Its parameters may be left out where no oracle's type needs them.
    fn interface(&mut self, uses: &Expr) -> Res<Interface> {
        let game = match uses.path() {
            Some(path) => Rc::new(self.declared_game(&path)?.get().clone()),
            None => self.game_term(uses).and_then(|term| self.composed(term, uses.span))?,
        };
        if game.has_main() {
            return fail(uses.span, format!("`{}` has a `main`, and a challenger has none", game.name));
        }
        let mut oracles = game.oracles.clone();
        let closed = |term: Term| term.avoids(|var| var.kind() == Some(Kind::Logical) && !self.fixed.contains(&var));
        for (key, oracle) in &mut oracles {
            oracle.limit = oracle.limit.filter(|limit| closed(*limit));
            if !oracle.params.iter().chain([&oracle.result]).flat_map(|ty| ty.sizes()).all(closed) {
                return fail(
                    uses.span,
                    format!("the type of `{key}` depends on the arguments of `{}`; give them", game.name),
                );
            }
        }
        Ok(oracles)
    }

    /// Declares the variables, and gives the declarations of their first values.
    fn state(&mut self, source: &tree::Game, members: &mut Members, game: &mut Game) -> (Vec<VarDecl>, Res<()>) {
        let mut vars: Vec<(&Ident, Res<Type>, Option<usize>)> = Vec::new();
        let mut initial = Vec::new();
        for random in &source.random {
            vars.push((&random.name, self.table(random), Some(random.params.len())));
            let empty = Expr { form: tree::Form::Set(Vec::new()), span: random.name.span, depth: 1 };
            let (names, source) = (vec![random.name.clone()], Some(tree::Source::Value(empty)));
            initial.push(VarDecl { names, ty: None, source, span: random.name.span });
        }
        for decl in &source.vars {
            let ty = decl.ty.as_ref().map_or_else(|| fail(decl.span, "a game variable needs a type"), |ty| self.ty(ty));
            vars.extend(decl.names.iter().map(|name| (name, ty.clone(), None)));
            initial.extend(decl.source.is_some().then(|| decl.clone()));
        }
        vars.sort_by_key(|(ident, ..)| ident.span);
        let declared =
            distinct(source.params.iter().map(|param| &param.name).chain(vars.iter().map(|(name, ..)| *name)));
        let mut declared = self.elab.report(declared).ok_or(Fault::KNOWN);
        for (ident, ty, arguments) in vars {
            let is_set = initial.iter().any(|decl| decl.names.iter().any(|name| name.span == ident.span));
            let ty = match &*ident.text {
                "res" => fail(ident.span, "`res` is the result, and cannot name a variable"),
                "_" if is_set => fail(ident.span, "`_` drops a value, and cannot name a variable that has one"),
                _ => ty,
            };
            let Some(ty) = self.elab.report(ty) else {
                declared = Err(Fault::KNOWN);
                continue;
            };
            let var = Term::var(name(&ident.text), Kind::Global, ty);
            members.vars.insert(name(&ident.text), var);
            members.random.extend(arguments.map(|count| (var, count)));
            game.vars.push(var);
        }
        (initial, declared)
    }

    fn table(&mut self, random: &tree::Signature) -> Res<Type> {
        let Callable { params, res, .. } = self.callable("", random)?;
        if !res.ty().is_finite() {
            return fail(
                random.name.span,
                format!("a random function's results are sampled, so `{}` must be finite", res.ty()),
            );
        }
        let key = if let [only] = params[..] { only.ty() } else { Term::tuple(params).ty() };
        Ok(Type::new(Shape::Map(key, res.ty())))
    }

    fn signatures(&mut self, source: &tree::Game, members: &mut Members) -> Res<Vec<Callable>> {
        distinct(
            source.procs.iter().map(|(_, head, _)| &head.name).chain(source.random.iter().map(|head| &head.name)),
        )?;
        let mut callables = Vec::new();
        for (role, head, _) in &source.procs {
            let callable = self.member(role, head, members);
            callables.push(self.elab.report(callable));
        }
        callables.into_iter().collect::<Option<_>>().ok_or(Fault::KNOWN)
    }

    fn member(&mut self, role: &Role, head: &tree::Signature, members: &mut Members) -> Res<Callable> {
        let callable = self.callable(name(&head.name.text), head)?;
        match role {
            Role::Entry => return Ok(callable),
            _ if [INIT, MAIN].contains(&callable.key) => {
                return advise(
                    head.name.span,
                    "this name is taken",
                    format!("write `{} {{ ... }}` alone", callable.key),
                );
            }
            Role::Private => {}
            Role::Oracle(limit) => {
                let limit = limit.as_ref().map(|limit| self.limit(limit)).transpose()?;
                let params = callable.params.iter().map(|param| param.ty()).collect();
                members.oracles.insert(callable.key, Oracle { params, result: callable.res.ty(), limit });
            }
        }
        members.procs.insert(callable.key, callable.clone());
        Ok(callable)
    }

    fn limit(&mut self, expr: &Expr) -> Res<Term> {
        let limit = self.check(expr, Type::nat())?;
        Ok(match limit.view() {
            (Op::ToNat, [whole]) => Term::new(Op::ToNat, [Poly::normal(*whole)], limit.ty()),
            _ => Poly::normal(limit),
        })
    }
}

/// The adversary never runs inside its own call, nor before the game has started.
fn check_adversary_calls(game: &Game) -> Res<()> {
    for root in game.oracles.keys().copied().chain([INIT]) {
        let reached = reachable([root], |key| game.procs.get(key));
        let mut code = reached.iter().flat_map(|proc| statements(&proc.body));
        if let Some(call) = code.find(|stmt| matches!(*stmt.action, Action::Adversary(..))) {
            return fail(
                call.span,
                format!("an adversary can be called only from `main`, and `{root}` reaches this call"),
            );
        }
    }
    Ok(())
}
