//! Games as terms, and the quantities over them: `Adv`, `Pr`, `Bias` and named hard problems.

use super::decls::Entity;
use super::fault::{Fault, Res, advise, arity, fail};
use super::frames::{Frame, Reach, View};
use super::names::Space;
use super::scope::Scope;
use crate::model::{Game, Interface, Kind, Op, Oracle, Shape, Shared, Subst, Term, Type, same_signatures};
use crate::syntax::Span;
use crate::syntax::tree::{Expr, Form, Ident, Infix};
use std::rc::Rc;

const MOST_LAYERS: usize = 32;

/// The first way in which two games' oracles differ.
pub fn difference(games: [(&str, &Interface); 2], limits: bool) -> Option<String> {
    let [(g, a), (h, b)] = games;
    let signature = |oracle: &Oracle| Type::new(Shape::Fun(oracle.params.clone(), oracle.result));
    let limit = |oracle: &Oracle| oracle.limit.map_or("no limit".to_owned(), |limit| format!("the limit `{limit}`"));
    a.keys().chain(b.keys()).find_map(|key| match (a.get(key), b.get(key)) {
        (Some(x), Some(y)) if signature(x) != signature(y) => {
            Some(format!("`{key}` has the type `{}` in `{g}`, and `{}` in `{h}`", signature(x), signature(y)))
        }
        (Some(x), Some(y)) => (limits && x.limit != y.limit)
            .then(|| format!("`{key}` has {} in `{g}`, and {} in `{h}`", limit(x), limit(y))),
        (Some(_), None) => Some(format!("`{g}` has an oracle `{key}`, and `{h}` has none")),
        _ => Some(format!("`{h}` has an oracle `{key}`, and `{g}` has none")),
    })
}

impl Scope<'_, '_> {
    pub fn declared_game(&mut self, path: &Ident) -> Res<Shared<Game>> {
        let Entity::Game(game) = self.elab.resolve(self.home, Space::Game, path)? else { return Err(Fault::KNOWN) };
        Ok(game)
    }

    /// A game or a reduction.
    pub fn game_term(&mut self, expr: &Expr) -> Res<Term> {
        if let Form::Binary(Infix::With, sides) = &expr.form {
            let (outer, inner) = (self.game_term(&sides[0])?, self.game_term(&sides[1])?);
            return self.compose(outer, inner, expr.span);
        }
        let (head, args) = expr.applied();
        let Some(path) = head.path() else { return fail(expr.span, "expected a game") };
        let game = self.declared_game(&path)?;
        arity(&path.text, game.params.len(), args.len(), expr.span)?;
        let mut values = Vec::new();
        for (param, arg) in game.params.iter().zip(args) {
            let ty = Subst::new(game.params.iter().copied().zip(values.iter().copied())).ty(param.ty());
            let value = self.check(arg, ty)?;
            if !value.avoids(Term::is_state) {
                return fail(arg.span, "a game's argument cannot depend on program variables");
            }
            values.push(value);
        }
        Ok(Term::game(game, &values))
    }

    fn compose(&mut self, outer: Term, inner: Term, span: Span) -> Res<Term> {
        let (reduction, challenger) = (self.composed(outer, span)?, self.composed(inner, span)?);
        let Some(uses) = &reduction.uses else {
            return fail(span, format!("`{}` is a game, and only a reduction takes a challenger", reduction.name));
        };
        if challenger.has_main() {
            return fail(span, format!("`{}` has a `main`, and a challenger has none", challenger.name));
        }
        if !same_signatures(uses, &challenger.oracles) {
            let help = difference([("its challenger", uses), (challenger.name, &challenger.oracles)], false);
            let message = format!("`{}` does not have the oracles that `{}` uses", challenger.name, reduction.name);
            return advise(
                span,
                message,
                help.unwrap_or_default().replace("`its challenger`", "the game after `uses`"),
            );
        }
        let term = outer.with(inner);
        if term.args().len() > MOST_LAYERS {
            return fail(span, format!("this composes more than the limit of {MOST_LAYERS} reductions"));
        }
        Ok(term)
    }

    pub fn composed(&mut self, term: Term, span: Span) -> Res<Rc<Game>> {
        if let Some(game) = self.elab.composed.get(&term) {
            return Ok(game.clone());
        }
        let Some(game) = Game::of(term).map(Rc::new) else { return fail(span, "these games do not fit together") };
        self.elab.composed.insert(term, game.clone());
        Ok(game)
    }

    /// A game that needs no challenger.
    pub fn closed_game(&mut self, expr: &Expr) -> Res<Term> {
        let term = self.game_term(expr)?;
        let game = self.composed(term, expr.span)?;
        if game.uses.is_some() {
            return advise(
                expr.span,
                format!("`{}` is a reduction, not a game", game.name),
                "give it a challenger, as in `R with C`",
            );
        }
        Ok(term)
    }

    /// Checks that one adversary fits both games, and with `results` that their results can be compared.
    pub fn check_alike(&mut self, games: [Term; 2], results: bool, span: Span) -> Res<()> {
        let (g, h) = (self.composed(games[0], span)?, self.composed(games[1], span)?);
        if let Some(help) = difference([(g.name, &g.oracles), (h.name, &h.oracles)], true) {
            return fail(span, format!("the two games must offer the same oracles and limits: {help}"));
        }
        let (a, b) = (g.res().ty(), h.res().ty());
        if results && a != b {
            fail(span, format!("`{}` returns `{a}`, and `{}` returns `{b}`", g.name, h.name))
        } else {
            Ok(())
        }
    }

    pub fn frame(&mut self, game: Term, side: Option<crate::model::Side>, reach: Reach, span: Span) -> Res<Frame> {
        Ok(Frame::new(self.composed(game, span)?, side, reach).with_arguments(game))
    }

    pub fn event(&mut self, game: Term, event: &Expr) -> Res<Term> {
        let view = View::One(self.frame(game, None, Reach::Result, event.span)?);
        let outer = std::mem::replace(&mut self.allows_quantities, false);
        let event = self.statement_in(view, event, Self::condition);
        self.allows_quantities = outer;
        event
    }

    pub fn with_quantities<T>(&mut self, read: impl FnOnce(&mut Self) -> Res<T>) -> Res<T> {
        let outer = std::mem::replace(&mut self.allows_quantities, true);
        let value = read(self);
        self.allows_quantities = outer;
        value
    }

    fn check_quantities_allowed(&self, span: Span) -> Res<()> {
        if self.allows_quantities {
            Ok(())
        } else {
            fail(span, "this depends on the adversary, and may stand only in a claim about games")
        }
    }

    pub fn quantity(&mut self, name: &Ident, args: &[Expr], span: Span) -> Res<Term> {
        self.check_quantities_allowed(span)?;
        arity(&name.text, if name.text == "Bias" { 1 } else { 2 }, args.len(), span)?;
        let [first, rest @ ..] = args else { return Err(Fault::KNOWN) };
        let game = self.without_quantities(|scope| scope.closed_game(first))?;
        match (&*name.text, rest) {
            ("Adv", [other]) => {
                let other = self.without_quantities(|scope| scope.closed_game(other))?;
                self.check_alike([game, other], true, span).map(|()| Term::adv(game, other))
            }
            ("Pr", [event]) => Ok(Term::pr(game, self.event(game, event)?)),
            _ if self.composed(game, span)?.res().ty() == Type::bool() => Ok(Term::bias(game)),
            _ => fail(span, "`Bias` is for a game that returns a `bool`"),
        }
    }

    fn without_quantities<T>(&mut self, read: impl FnOnce(&mut Self) -> Res<T>) -> Res<T> {
        let outer = std::mem::replace(&mut self.allows_quantities, false);
        let value = read(self);
        self.allows_quantities = outer;
        value
    }

    /// What follows `assume name:`.
    pub fn problem(&mut self, expr: &Expr) -> Res<Term> {
        let quantity = self.with_quantities(|scope| scope.expr(expr, None))?;
        if !matches!(quantity.op(), Op::Adv | Op::Pr) {
            return advise(
                expr.span,
                "an assumption names `Adv(G, H)` or `Pr(G, e)`",
                "it has no bound, and stays symbolic",
            );
        }
        Ok(quantity)
    }

    /// The assumption or theorem that `head` names: its quantity, and the theorem's name.
    pub fn hard_problem(&mut self, head: &Expr) -> Option<Res<(Term, Option<crate::model::Name>)>> {
        match self.declaration(Space::Problem, head).or_else(|| self.declaration(Space::Claim, head))? {
            Ok(Entity::Problem(quantity)) => Some(Ok((quantity, None))),
            Ok(Entity::Theorem(name, _, Some(index)))
                if !self.fixed.iter().chain(&self.bound).any(|var| *var == index.var) =>
            {
                Some(fail(
                    head.span,
                    format!("`{name}` holds for each `{}`, so it needs the same index here", index.var),
                ))
            }
            Ok(Entity::Theorem(name, quantity, _)) => Some(Ok((quantity, Some(name)))),
            other => other.err().map(Err),
        }
    }

    /// `prf(R)`, or a bare `prf`.
    pub fn assumed(&mut self, head: &Expr, args: &[Expr]) -> Option<Res<Term>> {
        self.elab
            .find(self.home, Space::Problem, &head.path()?.text)
            .map(drop)
            .or(self.allows_quantities.then_some(()))?;
        if let Err(fault) = self.check_quantities_allowed(head.span) {
            return Some(Err(fault));
        }
        Some(self.hard_problem(head)?.and_then(|(quantity, _)| match args {
            [] => Ok(quantity),
            [reduction] => {
                let term = self.without_quantities(|scope| scope.game_term(reduction))?;
                self.under_reduction(quantity, term, reduction.span)
            }
            [_, extra, ..] => fail(extra.span, "an assumption takes one reduction"),
        }))
    }

    pub fn under_reduction(&mut self, quantity: Term, reduction: Term, span: Span) -> Res<Term> {
        match quantity.view() {
            (Op::Adv, [g, h]) => Ok(Term::adv(self.compose(reduction, *g, span)?, self.compose(reduction, *h, span)?)),
            (_, [game, rest @ ..]) => {
                let game = self.compose(reduction, *game, span)?;
                let reads_result = |event: &Term| !event.avoids(|var| matches!(var.kind(), Some(Kind::Local(_))));
                if rest.iter().all(reads_result) && self.composed(game, span)?.res().ty() != Type::bool() {
                    return fail(span, "this problem is about a `bool` result, which the reduction must return");
                }
                Ok(rest.first().map_or_else(|| Term::bias(game), |event| Term::pr(game, event.sealed_event(reduction))))
            }
            _ => Err(Fault::KNOWN),
        }
    }
}
