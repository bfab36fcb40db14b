//! Claims about two procedures: judgments, privacy and distance.

use super::decls::Entity;
use super::fault::{Res, fail};
use super::frames::{Frame, Reach, View};
use super::names::Space;
use super::obligations::{assertions, of_types};
use super::scope::Scope;
use crate::model::{
    AbstractProc, Action, Dist, Game, Hints, Kind, Name, Pair, Proc, Shared, Side, Statement, Stmt, TOP_LEVEL, Term,
    Type, name,
};
use crate::syntax::Span;
use crate::syntax::tree::{Clause, Content, Expr, Ident, Typed};
use std::rc::Rc;
use std::sync::Arc;

/// A statement, and the lines of its block that are hints.
type Unhinted<'c> = (Statement, Vec<&'c Clause>);

/// Removes the lines that start with `word`.
fn take<'c>(clauses: &mut Vec<&'c Clause>, word: &str) -> Vec<&'c Expr> {
    let mut taken = Vec::new();
    clauses.retain(|clause| match &clause.content {
        Content::Plain(expr) if clause.word.text == word => {
            taken.push(expr);
            false
        }
        _ => true,
    });
    taken
}

fn take_one<'c>(clauses: &mut Vec<&'c Clause>, word: &str) -> Res<Option<&'c Expr>> {
    match take(clauses, word)[..] {
        [_, second, ..] => fail(second.span, format!("`{word}` is given twice")),
        ref taken => Ok(taken.first().copied()),
    }
}

fn demand<'c>(clauses: &mut Vec<&'c Clause>, word: &str, span: Span) -> Res<&'c Expr> {
    take_one(clauses, word)?.map_or_else(|| fail(span, format!("this claim needs a line `{word} ...;`")), Ok)
}

fn wrapper(proc: Shared<AbstractProc>) -> Proc {
    let key = name(&format!("{TOP_LEVEL}{}", proc.name));
    let params: Vec<Term> = proc.params.iter().map(|param| param.edit(|var| var.kind = Kind::Local(key))).collect();
    let res = Term::res(key, proc.res.ty());
    let mut body = assertions(of_types(params.iter().copied().chain([res])), proc.span);
    body.push(Stmt::new(Action::Sample(res, Dist::call(proc, params.clone())), proc.span));
    Proc { name: key, params, res, body, variant: None, span: proc.span }
}

fn view(pair: &Pair, reach: fn(Name) -> Reach) -> View {
    let library = Rc::new(pair.library.get().clone());
    let frame = |side: Side| Frame::new(library.clone(), Some(side), reach(pair.procs[side as usize]));
    View::Two(Box::new(Side::BOTH.map(frame)), None)
}

/// `forall args, args', E :: adjacent ==> Pr[p(args) in E] <= factor * Pr[p(args') in E] + delta`.
pub fn privacy_axiom(proc: Shared<AbstractProc>, pair: &Pair, factor: Term, delta: Term) -> Term {
    let logical = |var: Term| {
        let prime = if var.side() == Some(Side::Right) { "'" } else { "" };
        // The index tells the right `x'` from a left argument of that name.
        var.edit(|var| {
            *var = crate::model::Var {
                name: name(&format!("{}{prime}", var.name)),
                kind: Kind::Logical,
                side: None,
                index: var.side.map_or(0, |side| side as u32),
            }
        })
    };
    let args =
        Side::BOTH.map(|side| wrapper(proc).params.iter().map(|param| logical(param.on(side))).collect::<Vec<_>>());
    let all = args.concat();
    let unused = |var: Term| if all.contains(&var) { var.fresh(|other| all.contains(&other)) } else { var };
    let (event, res) = (unused(Term::var("E", Kind::Logical, proc.res.ty().set())), unused(proc.res));
    let [left, right] = args.map(|args| Term::chance(proc.name, &args, res, res.member(event)));
    let adjacent = pair.requires.rename(|var| if var.is_state() { logical(var) } else { var });
    Term::forall_of(all.into_iter().chain([event]).rev(), adjacent.implies(left.at_most(factor * right + delta)))
}

impl Scope<'_, '_> {
    fn pair(&mut self, procs: [&Ident; 2], requires: Vec<&Expr>) -> Res<Pair> {
        let (mut library, mut keys) = (Game::default(), [""; 2]);
        for (ident, key) in procs.into_iter().zip(&mut keys) {
            let proc = match self.elab.resolve(self.home, Space::Value, ident)? {
                Entity::Abstract(proc) if proc.params.iter().any(|param| super::scope::name_of(*param) == "res") => {
                    return fail(
                        ident.span,
                        format!("`res` is the result, so rename that argument of `{}`", ident.text),
                    );
                }
                Entity::Abstract(proc) => Arc::new(wrapper(proc)),
                Entity::Proc(proc) => self.elab.library.get(proc.key).cloned().ok_or(super::fault::Fault::KNOWN)?,
                _ => return fail(ident.span, format!("`{}` is not a procedure", ident.text)),
            };
            (*key, library.span) = (proc.name, proc.span);
            self.elab.library.insert(proc.name, proc.clone());
            library.procs.insert(proc.name, proc);
        }
        library.name = name(&keys.map(|key| key.trim_start_matches(TOP_LEVEL)).join(" ~ "));
        self.elab.add_library(&mut library);
        let mut pair = Pair { library: Shared::new(library), procs: keys, requires: Term::bool(true) };
        pair.requires = self.conjunction(view(&pair, Reach::Arguments), requires)?;
        self.given.push(pair.requires);
        Ok(pair)
    }

    fn conjunction(&mut self, view: View, parts: Vec<&Expr>) -> Res<Term> {
        let parts = parts.iter().map(|part| self.statement_in(view.clone(), part, Self::condition));
        Ok(Term::all(parts.collect::<Res<Vec<_>>>()?))
    }

    fn expectation(&mut self, view: View, expr: Option<&Expr>) -> Res<Term> {
        expr.map_or(Ok(Term::int(0)), |expr| self.statement_in(view, expr, Self::extended))
    }

    pub fn judgment<'c>(&mut self, vars: &[Typed], [p, q]: &[Ident; 2], clauses: &'c [Clause]) -> Res<Unhinted<'c>> {
        let (logical, mut rest) = (self.bind_with(vars, Self::any_type)?, clauses.iter().collect());
        let pair = self.pair([p, q], take(&mut rest, "requires"))?;
        let pre = self.expectation(view(&pair, Reach::Arguments), take_one(&mut rest, "pre")?)?;
        let ensures = self.conjunction(view(&pair, Reach::Signature), take(&mut rest, "ensures"))?;
        let post = self.expectation(view(&pair, Reach::Signature), take_one(&mut rest, "post")?)?;
        Ok((Statement::Judgment { pair, logical, pre, ensures, post }, rest))
    }

    pub fn privacy<'c>(&mut self, proc: &Ident, clauses: &'c [Clause]) -> Res<Unhinted<'c>> {
        let mut rest = clauses.iter().collect();
        let adjacent = take(&mut rest, "adjacent");
        if adjacent.is_empty() {
            demand(&mut rest, "adjacent", proc.span)?;
        }
        let pair = self.pair([proc, proc], adjacent)?;
        let factor = self.number(demand(&mut rest, "factor", proc.span)?)?;
        let delta = take_one(&mut rest, "delta")?.map_or(Ok(Term::int(0)), |delta| self.number(delta))?;
        Ok((Statement::Privacy { pair, factor, delta }, rest))
    }

    pub fn distance<'c>(&mut self, [p, q]: &[Ident; 2], clauses: &'c [Clause]) -> Res<Unhinted<'c>> {
        let mut rest = clauses.iter().collect();
        let pair = self.pair([p, q], take(&mut rest, "requires"))?;
        let (written, bound) = (demand(&mut rest, "metric", p.span)?, demand(&mut rest, "bound", p.span)?);
        let metric = self.statement_in(view(&pair, Reach::Signature), written, Self::number)?;
        if !metric.avoids(|var| var.is_state() && super::scope::name_of(var) != "res") {
            return fail(written.span, "a metric is over `left.res` and `right.res` alone");
        }
        let bound = self.statement_in(view(&pair, Reach::Arguments), bound, Self::number)?;
        let dual = take_one(&mut rest, "dual")?.map(|dual| self.number(dual)).transpose()?;
        Ok((Statement::Distance { pair, metric, bound, dual }, rest))
    }

    pub fn hinted(&mut self, (statement, clauses): Unhinted) -> Res<(Statement, Hints)> {
        let view = statement.pair().map_or(View::Nothing, |pair| view(pair, Reach::Near));
        let hints = self.viewing(view, |scope| Ok(scope.hints(&clauses)))?;
        Ok((statement, self.accept(hints)))
    }

    /// A number that may be `inf`.
    pub fn extended(&mut self, expr: &Expr) -> Res<Term> {
        let outer = std::mem::replace(&mut self.allows_inf, true);
        let term = self.check(expr, Type::real());
        self.allows_inf = outer;
        term
    }
}
