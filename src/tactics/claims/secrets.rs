//! Arguments about a value that is drawn once: a key that is only ever compared, and an index that is guessed.
//! Both fix the value, prove a hop for each choice, and take the mean.

use super::{Target, Task};
use crate::kernel::{Expectation, Fact, is_fixed};
use crate::model::{
    Action, Block, Dist, Game, Hints, INIT, Kind, Op, Proc, Side, Stmt, Term, Type, expand, statements,
};
use crate::solver::isolate;
use crate::tactics::engine::Strategy;
use crate::tactics::stuck::{first, or_else};
use crate::tactics::{Search, Stuck};
use std::sync::Arc;

/// The uniform samples from fixed sets outside the oracles, with their sets.
pub(super) fn sites(game: &Game) -> Vec<(Stmt, Term)> {
    let outside = game.procs.values().filter(|proc| !game.oracles.contains_key(proc.name));
    let site = |stmt: &Stmt| match &*stmt.action {
        Action::Sample(_, dist @ Dist::Uniform(set)) if is_fixed(dist) => Some((stmt.clone(), *set)),
        _ => None,
    };
    outside.flat_map(|proc| statements(&proc.body)).filter_map(site).collect()
}

/// `game` with each procedure's body changed.
pub(super) fn edited(game: &Game, mut change: impl FnMut(&Proc) -> Block) -> Game {
    let procs = game.procs.values().map(|proc| (proc.name, Arc::new(Proc { body: change(proc), ..(**proc).clone() })));
    Game { procs: procs.collect(), ..game.clone() }
}

/// `game` with one more variable, which starts at `value`.
fn extended(mut game: Game, var: Term, value: Term) -> Game {
    let empty = Proc {
        name: INIT,
        params: Vec::new(),
        res: Term::res(INIT, Type::unit()),
        body: Vec::new(),
        variant: None,
        span: game.span,
    };
    let mut init = game.procs.get(INIT).map_or(empty, |init| (**init).clone());
    init.body.insert(0, Stmt::assign([(var, value)], game.span));
    game.procs.insert(INIT, Arc::new(init));
    game.vars.push(var);
    game
}

fn load(game: Term) -> Search<Game> {
    Game::of(game).ok_or_else(|| Stuck::because("not a game"))
}

/// `term` with each test of `key` taken to fail, and the sets of values for which it would not have.
fn blind(term: Term, key: Term, tried: &mut Vec<Term>) -> Term {
    let sets = key.ty().set();
    term.rewrite(&mut |part| {
        let hit = match part.view() {
            _ if !part.mentions(key) || part.op().binds() => return Some(part.replace(key, Term::unknown(key.ty()))),
            (Op::Eq, [a, b]) if a.ty() != Type::bool() => {
                isolate(key, *a, *b).map(|value| Term::new(Op::Single, [value.cast(key.ty())], sets))
            }
            (Op::In, [x, set]) if *x == key && !set.mentions(key) && set.ty() == sets => Some(*set),
            _ => return (part == key).then(|| Term::unknown(key.ty())),
        };
        tried.extend(hit);
        hit.map(|_| Term::bool(false))
    })
}

/// A game in which `key` is never drawn and every test of it fails, and the variable that collects the guesses.
fn keyless(game: &Game, site: &Stmt, key: Term) -> (Term, Term) {
    let guesses = Term::var("guesses", Kind::Global, key.ty().set()).edit(|var| var.index = game.vars.len() as u32 + 1);
    let mut change = |stmt: Stmt| {
        let mut tried = Vec::new();
        let mut hide = |term: Term| blind(term, key, &mut tried);
        let action = match &*stmt.action {
            _ if stmt == *site => return Vec::new(),
            Action::If(guard, then, otherwise) => Action::If(hide(*guard), then.clone(), otherwise.clone()),
            Action::While(_) => return vec![stmt],
            _ => (*stmt.map(&mut |term| if stmt.targets().contains(&term) { term } else { hide(term) }).action).clone(),
        };
        let log = tried.into_iter().map(|set| Stmt::assign([(guesses, guesses.combine(Op::Union, set))], stmt.span));
        log.chain([Stmt::new(action, stmt.span)]).collect()
    };
    let hidden = Game { invariants: Vec::new(), ..edited(game, |proc| expand(&proc.body, &mut change)) };
    (extended(hidden, guesses, Term::constant(Op::Empty, guesses.ty())).into_term(), guesses)
}

/// The samples of `game` whose variable some condition compares.
fn secrets(game: &Game, event: Term) -> Vec<(Stmt, Term, Term)> {
    let code = game.procs.values().flat_map(|proc| statements(&proc.body)).flat_map(Stmt::operands).chain([event]);
    let code = Term::tuple(code.collect());
    let compared = |key: Term| {
        let mut tried = Vec::new();
        blind(code, key, &mut tried);
        !tried.is_empty()
    };
    let keyed = sites(game).into_iter().filter_map(|(site, set)| Some((*site.targets().first()?, site, set)));
    keyed
        .filter(|(key, _, set)| set.ty().element() == key.ty() && compared(*key))
        .map(|(key, site, set)| (site, key, set))
        .collect()
}

impl Task<'_> {
    fn choice(&self, ty: Type, around: Term) -> Term {
        let (var, taken) =
            (Term::var("the choice", Kind::Logical, ty), |var| self.given.mentions(var) || around.mentions(var));
        if taken(var) { var.fresh(taken) } else { var }
    }

    /// A bound on the sum over `v` in `set` of `Pr(game, event)`.
    fn summed(&mut self, game: Term, v: Term, set: Term, event: Term) -> Search<Fact> {
        let (setting, post) =
            (self.setting(game, None)?, Expectation::of(Term::sum(v, set, event.on(Side::Left).ind())));
        let exact = Strategy { tier: 1, exact: true, ..Strategy::default() };
        let theorem = self.search(&Hints::default(), &[exact], |task, hints, strategy| {
            task.whole(&setting, hints, strategy, Target { cost: None, aim: post, post })
        })?;
        Ok(theorem.expectation(Term::sum(v, set, Term::pr(game, event)), &self.all_end(&[game])?)?)
    }

    /// Facts that bound `Pr(game, event)`, where the event needs a secret to be guessed.
    pub(super) fn guessing(&mut self, game: Term, event: Term) -> Search<Vec<Fact>> {
        let whole = load(game)?;
        first(secrets(&whole, event), |(site, key, set)| {
            let v = self.choice(key.ty(), game);
            let (mean, fixed) = Fact::average(self.solver, self.given, Term::pr(game, event), &site, v)?;
            let ((hidden, guesses), mut tried) = (keyless(&whole, &site, key), Vec::new());
            let otherwise = blind(event, key, &mut tried);
            let hit = Term::any(tried.into_iter().chain([guesses]).map(|set| v.member(set))).or(otherwise);
            let hints = Hints { bad: Some(v.member(guesses).on(Side::Right)), ..Hints::default() };
            let each = self.under(self.given.and(v.member(set))).implied(
                [Term::pr(fixed, event), Term::pr(hidden, hit)],
                Term::int(0),
                &hints,
                0..=3,
            )?;
            Ok(vec![mean, each.for_all(self.solver, self.given, v, v.member(set))?, self.summed(hidden, v, set, hit)?])
        })
    }

    /// A bound on `Adv(G, H)`, where one game is the other until a secret is guessed.
    pub(super) fn by_secret(&mut self, [g, h]: [Term; 2], hints: &Hints) -> Search<Fact> {
        let both = [(g, h), (h, g)].into_iter().flat_map(|(g, h)| {
            load(g).into_iter().flat_map(move |whole| {
                secrets(&whole, Term::bool(false)).into_iter().map(move |secret| (g, h, whole.clone(), secret))
            })
        });
        let fact = first(both, |(g, h, whole, (site, key, set))| {
            let (v, (hidden, guesses)) = (self.choice(key.ty(), g.with(h)), keyless(&whole, &site, key));
            let equal = self.under(self.given).bridging([hidden, h], &Hints::default());
            let rest = or_else(equal, || self.under(self.given).near([hidden, h], None, hints))?;
            let (mean, fixed) = Fact::average(self.solver, self.given, Term::adv(g, hidden), &site, v)?;
            let each = self.under(self.given.and(v.member(set))).lossy(
                [hidden, fixed],
                v.member(guesses),
                &Hints::default(),
            )?;
            let total = self.summed(hidden, v, set, v.member(guesses))?;
            let cost = total
                .sides()
                .map_or(Term::int(1), |(_, count)| crate::solver::Simplifier::default().simplify(count / set.card()));
            let premises = [mean, each.for_all(self.solver, self.given, v, v.member(set))?, total];
            Ok(Fact::bound(self.solver, self.given, &premises, Term::adv(g, hidden), cost)?.then(
                self.solver,
                self.given,
                &rest,
            )?)
        })?;
        Ok(if fact.distance()?.0 == g { fact } else { fact.flip()? })
    }

    /// Facts that give `Pr(G, e) <= |D| * Pr(H, f)`, where H draws from D to guess when `e` will happen.
    pub(super) fn by_guess(&mut self, [small, large]: [Term; 2], hints: &Hints) -> Search<Vec<Fact>> {
        let ([g, e], [h, f]) = (small.args(), large.args()) else {
            return Err(Stuck::because("not two probabilities"));
        };
        let (source, mut options) = (load(*g)?, Vec::new());
        for (site, set) in sites(&load(*h)?) {
            let hinted = hints
                .couples
                .iter()
                .filter(|(var, _)| site.targets().iter().any(|target| target.on(Side::Right) == *var));
            options.extend(hinted.map(|(_, value)| (site.clone(), set, *g, value.unsided())));
            // Without a hint, the guess is of how many calls of one oracle pass before the event.
            let (Op::Range, [from, _]) = set.view() else { continue };
            for oracle in source.oracles.keys().filter(|_| !e.mentions(source.res())) {
                let count = Term::var("calls before the event", Kind::Global, Type::nat());
                let tick = Stmt::assign([(count, count + (!*e).ind())], source.span);
                let counting = edited(&source, |proc| {
                    proc.body.iter().cloned().chain((proc.name == *oracle).then(|| tick.clone())).collect()
                });
                options.push((site.clone(), set, extended(counting, count, Term::int(0)).into_term(), *from + count));
            }
        }
        let inner = Hints { couples: Vec::new(), ..hints.clone() };
        first(options, |(site, set, counted, witness)| {
            let v = self.choice(set.ty().element(), g.with(*h));
            let (mean, fixed) = Fact::average(self.solver, self.given, large, &site, v)?;
            let guessed = Term::pr(counted, e.and(witness.equals(v)));
            let (setting, covered) = (self.setting(counted, None)?, e.implies(witness.member(set)).on(Side::Left));
            let tiers = [Strategy { tier: 3, ..Strategy::default() }];
            let theorem = self.search(&Hints::default(), &tiers, |task, hints, strategy| {
                task.whole(&setting, hints, strategy, Target::sure(covered))
            })?;
            let parts =
                theorem.expectation(Term::pr(counted, *e) - Term::sum(v, set, guessed), &self.all_end(&[counted])?)?;
            // The guess is tied to a count by implications, so the simple candidates alone seldom serve.
            let mut task = self.under(self.given.and(v.member(set)));
            let each = task.implied([guessed, Term::pr(fixed, *f)], Term::int(0), &inner, 3..=3)?;
            let mut facts = vec![mean, parts, each.for_all(self.solver, self.given, v, v.member(set))?];
            if counted != *g {
                facts.push(self.under(self.given).implied(
                    [small, Term::pr(counted, *e)],
                    Term::int(0),
                    &Hints::default(),
                    0..=3,
                )?);
            }
            Ok(facts)
        })
    }
}
