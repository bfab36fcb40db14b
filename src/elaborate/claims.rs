//! Hops and theorems.

use super::Elaborator;
use super::decls::Entity;
use super::fault::{Fault, Res, advise, error, fail};
use super::frames::{Reach, View};
use super::names::Space;
use super::obligations::of_types;
use super::scope::Scope;
use crate::model::{Claim, Game, Hints, Index, MAIN, Map, Name, Op, Reduction, Side, Statement, Term, Type};
use crate::syntax::tree::{self, Clause, Content, Expr, Form, Infix, Method};
use crate::syntax::{Diagnostic, Span};
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

/// The two sides of `quantity <= bound`, or a quantity alone.
fn inequality(expr: &Expr) -> (&Expr, Option<&Expr>) {
    match &expr.form {
        Form::Binary(Infix::Le, sides) => (&sides[0], Some(&sides[1])),
        Form::Binary(Infix::Ge, sides) => (&sides[1], Some(&sides[0])),
        _ => (expr, None),
    }
}

impl Scope<'_, '_> {
    /// What other claims need to know of this one.
    pub fn claim_head(&mut self, name: Name, claim: &tree::Claim) -> Res<Entity> {
        Ok(match &claim.statement {
            tree::Statement::Theorem(statement) => {
                let index = self.claim_index(claim)?;
                Entity::Theorem(name, self.subject(inequality(statement).0)?, index)
            }
            tree::Statement::Judgment(vars, _) => Entity::Lemma(name, Some(self.bind_with(vars, Self::any_type)?)),
            tree::Statement::Privacy(_) | tree::Statement::Distance(_) => Entity::Lemma(name, None),
            tree::Statement::Hop(..) => Entity::Other,
        })
    }

    fn claim_index(&mut self, claim: &tree::Claim) -> Res<Option<Index>> {
        let Some(index) = &claim.index else { return Ok(None) };
        let (from, to) = self.ends(&index.range)?;
        let var = self.logical(&index.var, from.ty());
        self.fixed.push(var);
        let index = Index { var, from, to };
        self.given.push(index.in_range());
        Ok(Some(index))
    }

    pub fn claim(&mut self, name: Name, claim: &tree::Claim, span: Span) -> Res<Claim> {
        let (index, clauses) = (self.claim_index(claim)?, &claim.clauses);
        let (statement, hints) = match &claim.statement {
            tree::Statement::Hop(left, Some(right), method) => self.step(left, right, method, clauses)?,
            tree::Statement::Hop(statement, None, method) => self.bounding(statement, method, clauses)?,
            tree::Statement::Theorem(statement) => {
                let (quantity, bound) = inequality(statement);
                (
                    Statement::Theorem(self.subject(quantity)?, bound.map(|b| self.cost(b)).transpose()?),
                    Hints::default(),
                )
            }
            tree::Statement::Judgment(vars, procs) => {
                self.judgment(vars, procs, clauses).and_then(|s| self.hinted(s))?
            }
            tree::Statement::Privacy(proc) => self.privacy(proc, clauses).and_then(|s| self.hinted(s))?,
            tree::Statement::Distance(procs) => self.distance(procs, clauses).and_then(|s| self.hinted(s))?,
        };
        let mut conditions = self.take_obligations();
        let bound = statement.inequality().and_then(|(_, bound)| bound);
        conditions.extend(of_types(bound.into_iter().chain(self.sized.drain(..))));
        let conditions = conditions.into_iter().map(|(condition, why)| condition.labelled(why, Some(span))).collect();
        Ok(Claim { name, index, statement, hints, conditions, needs: Vec::new(), imported: false, span })
    }

    fn subject(&mut self, expr: &Expr) -> Res<Term> {
        let expected =
            || advise(expr.span, "expected `Adv(G, H)`, `Pr(G, e)` or `Bias(G)`", "a bound follows it after `<=`");
        if let Form::Binary(..) | Form::Chain(..) = expr.form {
            return expected();
        }
        let quantity = self.with_quantities(|scope| scope.expr(expr, None))?;
        if quantity.is_quantity() { Ok(quantity) } else { expected() }
    }

    fn cost(&mut self, expr: &Expr) -> Res<Term> {
        self.with_quantities(|scope| scope.number(expr))
    }

    fn view_of(&mut self, games: &[Term], span: Span) -> Res<View> {
        let mut frames = Vec::new();
        for (game, side) in games.iter().zip(Side::BOTH) {
            frames.push(self.frame(*game, Some(side), Reach::Near(MAIN), span)?);
        }
        Ok(match <[_; 2]>::try_from(frames) {
            Ok(both) => View::Two(Box::new(both), None),
            Err(mut one) => one.pop().map_or(View::Nothing, View::One),
        })
    }

    /// The hints for a proof about one game or two.
    fn hints_for<'c>(
        &mut self,
        games: &[Term],
        clauses: impl IntoIterator<Item = &'c Clause>,
    ) -> Res<(Hints, Vec<Fault>)> {
        let clauses: Vec<&Clause> = clauses.into_iter().collect();
        let Some(first) = clauses.first() else { return Ok(Default::default()) };
        let view = self.view_of(games, first.word.span)?;
        self.viewing(view, |scope| Ok(scope.hints(&clauses)))
    }

    /// `G ~ H by method`.
    fn step(&mut self, left: &Expr, right: &Expr, method: &Method, clauses: &[Clause]) -> Res<(Statement, Hints)> {
        let games = [self.closed_game(left), self.closed_game(right)].map(|game| self.elab.report(game));
        let ([Some(g), Some(h)], span) = (games, left.span.to(right.span)) else { return Err(Fault::KNOWN) };
        self.check_alike([g, h], true, span)?;
        let statement = match method {
            Method::Bridging => Statement::Bridging([g, h]),
            Method::Upto(cost) => Statement::Upto([g, h], cost.as_ref().map(|cost| self.cost(cost)).transpose()?),
            Method::Lossy(event) => Statement::Lossy([g, h], self.event(g, event)?),
            Method::Reduction(by) => return Ok((self.reduction([g, h], by, clauses)?, Hints::default())),
            Method::Comparison | Method::Counting => {
                return advise(span, "a comparison or counting hop states an inequality", "write `Pr(G, e) <= ...`");
            }
        };
        let hints = self.hints_for(&[g, h], clauses)?;
        Ok((statement, self.accept(hints)))
    }

    fn reduction(&mut self, games: [Term; 2], by: &Expr, clauses: &[Clause]) -> Res<Statement> {
        let (head, [argument]) = by.applied() else {
            return advise(by.span, "expected an assumption or theorem with a reduction", "write `reduction(prf(R))`");
        };
        let unknown =
            |scope: &Self| scope.elab.unknown(scope.home, Space::Problem, &head.path().unwrap_or_default(), Vec::new());
        let (quantity, theorem) = self.hard_problem(head).ok_or_else(|| unknown(self))??;
        let (Op::Adv, &[first, second]) = quantity.view() else {
            let help = "a search problem is used in a comparison: `Pr(G, e) <= cdh(R) by comparison`";
            return advise(head.span, "a reduction hop needs a problem of the form `Adv(G, H)`", help);
        };
        let reduction = self.game_term(argument)?;
        let run = self.under_reduction(quantity, reduction, argument.span)?.args();
        run.iter().try_for_each(|composed| self.check_alike([games[0], *composed], true, argument.span))?;
        let mut hints = [Hints::default(), Hints::default()];
        for (at, word) in ["first", "second"].into_iter().enumerate() {
            let own = clauses.iter().flat_map(|clause| match &clause.content {
                Content::Half(inner) if clause.word.text == word => &inner[..],
                Content::Half(_) => &[],
                _ => std::slice::from_ref(clause),
            });
            // The games may meet the challengers in either order.
            let straight = self.hints_for(&[games[at], run[at]], own.clone())?;
            let crossed =
                if straight.1.is_empty() { None } else { Some(self.hints_for(&[games[at], run[1 - at]], own)?) };
            hints[at] = self.accept(crossed.filter(|(_, faults)| faults.is_empty()).unwrap_or(straight));
        }
        Ok(Statement::Reduction(Box::new(Reduction {
            games,
            reduction,
            challengers: [first, second],
            theorem,
            hints,
            statistical: false,
        })))
    }

    /// `quantity <= bound by method`.
    fn bounding(&mut self, statement: &Expr, method: &Method, clauses: &[Clause]) -> Res<(Statement, Hints)> {
        let ((quantity, Some(limit)), Method::Comparison | Method::Counting) = (inequality(statement), method) else {
            let help = "`comparison` and `counting` go with `Pr(G, e) <= ...`, and the other kinds with `G ~ H`";
            return advise(statement.span, "this statement does not fit the kind of hop", help);
        };
        let (quantity, bound) = (self.subject(quantity)?, self.cost(limit)?);
        let own = if quantity.op() == Op::Adv { quantity.args() } else { &quantity.args()[..1] };
        let (statement, games) = match (method, &bound.find(Term::is_quantity)[..]) {
            (Method::Counting, []) => (Statement::Counting(quantity, bound), own.to_vec()),
            (Method::Counting, _) => {
                return fail(limit.span, "this bound speaks of another game, so the hop is a `comparison`");
            }
            (_, [other]) => {
                let games = [quantity.args()[0], other.args()[0]];
                self.check_alike(games, false, statement.span)?;
                (Statement::Comparison(quantity, bound), games.to_vec())
            }
            (_, []) => return fail(limit.span, "this bound speaks of no other game, so the hop is by `counting`"),
            _ => return fail(limit.span, "a comparison's bound holds just one `Pr`, `Adv` or `Bias`"),
        };
        let hints = self.hints_for(&games, clauses)?;
        Ok((statement, self.accept(hints)))
    }
}

impl Elaborator<'_> {
    /// An advantage is the distance between two results. Between results that are not bits, that is the advantage
    /// of the reduction followed by the best test of its result, which need not be efficient.
    pub(super) fn warn_of_hidden_tests(&mut self) {
        let problems = &self.model.theory.problems;
        for claim in &self.model.claims {
            let stated = claim.statement.inequality().and_then(|(_, bound)| bound);
            let mut advantages = stated.map(|bound| bound.find(|part| part.op() == Op::Adv)).unwrap_or_default();
            advantages.retain(|advantage| self.model.theory.problem_of(*advantage).is_some());
            let mut games: Vec<Term> = advantages.iter().map(|advantage| advantage.args()[0]).collect();
            // A theorem's bound may hold the assumptions of its instance.
            if let Statement::Reduction(hop) = &claim.statement
                && let Some(theorem) = hop.theorem
            {
                let prefix = theorem.trim_end_matches(|letter| letter != '.');
                let may_assume = problems.iter().any(|problem| problem.name.starts_with(prefix));
                games.extend(may_assume.then(|| hop.reduction.with(hop.challengers[0])));
            }
            let mut results = games.into_iter().filter_map(Game::of).map(|game| game.res().ty());
            if let Some(ty) = results.find(|ty| ![Type::bool(), Type::unit()].contains(ty)) {
                let message = format!("the reduction returns `{ty}`, so its advantage hides an unbounded test of that");
                let help = "let the games return a `bool`, so that the reduction holds all of the attack";
                self.diagnostics.push(Diagnostic::warning(message, claim.span).with_help(help));
            }
        }
    }
}

/// An error for each set of `~` hops that leads in a circle.
pub fn cycles(claims: &[Claim]) -> Vec<Diagnostic> {
    let hops: Vec<(&Claim, [Term; 2])> =
        claims.iter().filter_map(|claim| Some((claim, claim.statement.games()?))).collect();
    let graph: DiGraphMap<Term, ()> = hops.iter().map(|(_, [g, h])| (*g, *h)).collect();
    let components = kosaraju_scc(&graph).into_iter().enumerate();
    let component: Map<Term, usize> =
        components.flat_map(|(at, games)| games.into_iter().map(move |game| (game, at))).collect();
    let mut circles: std::collections::BTreeMap<usize, Vec<&Claim>> = Default::default();
    for (claim, [g, _]) in hops.iter().filter(|(_, [g, h])| component[g] == component[h]) {
        circles.entry(component[g]).or_default().push(claim);
    }
    let describe = |circle: Vec<&Claim>| {
        let names: Vec<String> = circle.iter().map(|claim| format!("`{}`", claim.name)).collect();
        let help = "a bound may walk a hop in either direction, so turn one of them round or remove it";
        Some(error(circle.last()?.span, format!("these hops form a cycle: {}", names.join(", "))).with_help(help))
    };
    circles.into_values().filter_map(describe).collect()
}
