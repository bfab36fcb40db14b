//! Eager against lazy sampling: lets the samples of `init` wait for their first use, and then compares the games.

use super::Task;
use super::secrets::edited;
use crate::kernel::{Draw, Equal, Fact, Flat, is_fixed};
use crate::model::{Action, Dist, Game, Hints, INIT, Kind, Map, Side, Stmt, Subst, Term, map_block, statements};
use crate::tactics::stuck::first;
use crate::tactics::{Search, Stuck};

/// A game whose `init` is merged, with the samples in it that could wait.
struct Start {
    term: Term,
    game: Game,
    flat: Flat,
    draws: Vec<Draw>,
}

fn kind(draw: &Draw) -> Option<Term> {
    match &draw.dist {
        Dist::Uniform(set) => Some(crate::solver::Simplifier::default().simplify(set.card())),
        Dist::Bernoulli(p) => Some(*p),
        Dist::Abstract(proc, ..) => Some(proc.res.edit(|var| var.name = proc.name)),
    }
}

impl Task<'_> {
    fn start(&self, term: Term) -> Search<Start> {
        let (setting, side) = (self.setting(term, None)?, Side::Left);
        let program = setting.program(side);
        let body = program.proc(INIT).map_or(&[][..], |init| &init.body);
        let inlined = Equal::inline(&setting, side, body, &|_| true)?;
        let (_, flat) = Equal::flatten(&setting, side, inlined.to(), 0..inlined.to().len(), 0, &Map::default())?;
        let main = program.game.main();
        let oracles = program.game.oracles.keys().filter_map(|name| program.proc(name));
        let later: Vec<Stmt> = oracles.chain([&*main]).flat_map(|proc| proc.body.clone()).collect();
        let (written, read) = (program.writes(&later), program.reads(&later));
        let watched: Vec<Term> = statements(&later)
            .into_iter()
            .filter(|s| matches!(*s.action, Action::Adversary(..)))
            .flat_map(Stmt::operands)
            .collect();
        let waits = |draw: &&Draw| {
            let holders = || {
                flat.state
                    .iter()
                    .filter(|(var, value)| var.kind() == Some(Kind::Global) && value.mentions(draw.var))
                    .map(|(var, _)| var)
            };
            let needed = flat.steps.iter().flat_map(Stmt::operands).any(|term| term.mentions(draw.var));
            is_fixed(&draw.dist)
                && !needed
                && holders().any(|var| read.contains(var))
                && holders().all(|var| !written.contains(var) && !watched.contains(var))
        };
        let draws = flat.draws.iter().filter(waits).cloned().collect();
        Ok(Start { term, game: Game::of(term).ok_or_else(|| Stuck::because("not a game"))?, flat, draws })
    }

    /// `Adv(G, G') <= 0`, where in `G'` each of `draws` waits for its first use.
    fn deferred(&self, start: &Start, draws: &[&Draw]) -> Search<Option<Fact>> {
        if draws.is_empty() {
            return Ok(None);
        }
        // Each sample gets a game variable, and whatever `init` computes from one that waits is computed at each use.
        let global = |var: Term| var.edit(|var| (var.kind, var.side) = (Kind::Global, None));
        let mut lift =
            |term: Term| term.rename(|var| if var.kind() == Some(Kind::Temp) { global(var) } else { var.unsided() });
        let state = start.flat.state.iter().filter(|(var, _)| var.kind() == Some(Kind::Global));
        let unset = |term: Term| {
            term.rename(
                |var| if var.is_state() && var.kind() != Some(Kind::Temp) { Term::unknown(var.ty()) } else { var },
            )
        };
        let (derived, stored): (Vec<_>, Vec<_>) =
            state.partition(|(_, value)| draws.iter().any(|draw| value.mentions(draw.var)));
        let mut definitions = Subst::new(derived.into_iter().map(|(var, value)| (lift(*var), lift(unset(*value)))));
        let mut init = map_block(&start.flat.steps, &mut lift);
        init.push(Stmt::assign(stored.into_iter().map(|(var, value)| (lift(*var), lift(*value))), start.game.span));
        let mut game = edited(&start.game, |proc| {
            if proc.name == INIT { init.clone() } else { map_block(&proc.body, &mut |term| definitions.apply(term)) }
        });
        let entered = [&init[..], &game.main().body].concat();
        let offered = start.game.oracles.keys().filter_map(|oracle| game.procs.get(oracle));
        let entered = offered.fold(entered, |code, oracle| [code, oracle.body.clone()].concat());
        let used: Vec<_> = game.reached(&entered).into_iter().map(|proc| proc.name).chain([INIT]).collect();
        game.procs.retain(|name, _| {
            used.contains(name) || start.game.oracles.contains_key(name) || *name == crate::model::MAIN
        });
        game.vars.extend(start.flat.draws.iter().map(|draw| global(draw.var)));
        game.invariants.clear();
        let mut fact = self.under(self.given).plainly_equal([start.term, game.into_term()], &Hints::default())?;
        for site in init.iter().filter(|stmt| draws.iter().any(|draw| stmt.targets() == [global(draw.var)])) {
            fact = fact.then(self.solver, self.given, &self.defer(fact.distance()?.1, site)?)?;
        }
        Ok(Some(fact))
    }

    fn defer(&self, game: Term, site: &Stmt) -> Search<Fact> {
        Ok(Fact::defer(self.solver, self.given, game, site, &self.all_end(&[game])?)?)
    }

    /// The two lazy games are equal, and so are the games that they came from.
    fn joined(&self, games: [Term; 2], [left, right]: [Option<Fact>; 2], hints: &Hints) -> Search<Fact> {
        let end = |fact: &Option<Fact>, game: Term| {
            fact.as_ref().map_or(Ok(game), |fact| fact.distance().map(|(_, lazy, _)| lazy))
        };
        let lazy = [end(&left, games[0])?, end(&right, games[1])?];
        let mut fact = self.under(self.given).equal_by(
            lazy,
            &Hints { couples: hints.couples.clone(), ..Hints::default() },
            1..usize::MAX,
        )?;
        if let Some(left) = left {
            fact = left.then(self.solver, self.given, &fact)?;
        }
        right.map_or(Ok(fact.clone()), |right| Ok(fact.then(self.solver, self.given, &right.flip()?)?))
    }

    /// Defers one variable that is drawn or written again later, in an oracle or a loop. With `alike`, it is one that the
    /// other game draws too, which is less likely to help.
    pub(super) fn by_redrawing(&mut self, games: [Term; 2], hints: &Hints, alike: bool) -> Search<Fact> {
        let mut options: Vec<(usize, Stmt)> = Vec::new();
        for (at, game) in games.iter().enumerate().filter_map(|(at, game)| Some((at, Game::of(*game)?))) {
            let all: Vec<&Stmt> = game.procs.values().flat_map(|proc| statements(&proc.body)).collect();
            let looped: Vec<&Stmt> = all
                .iter()
                .filter(|stmt| matches!(*stmt.action, Action::While(_)))
                .flat_map(|stmt| statements(std::slice::from_ref(stmt)))
                .collect();
            for stmt in &all {
                let Action::Sample(var, dist) = &*stmt.action else { continue };
                let init = game.procs.get(INIT).is_some_and(|init| init.body.contains(stmt));
                let again = all.iter().any(|other| other != stmt && other.targets().contains(var));
                let carried = !looped.contains(stmt)
                    && looped.iter().any(|other| other.operands().iter().any(|term| term.mentions(*var)));
                let lasts = if var.kind() == Some(Kind::Global) { again || !init } else { carried };
                if lasts
                    && is_fixed(dist)
                    && options.iter().all(|(side, other)| *side != at || other.action != stmt.action)
                {
                    options.push((at, (*stmt).clone()));
                }
            }
        }
        let shared =
            |(at, site): &&(usize, Stmt)| options.iter().any(|(side, other)| side != at && other.action == site.action);
        first(options.iter().filter(|option| shared(option) == alike).take(4).cloned(), |(at, site)| {
            let mut facts = [None, None];
            facts[at] = Some(self.defer(games[at], &site)?);
            self.joined(games, facts, hints)
        })
    }

    /// Defers what one game draws at the start and the other does not; with `thorough`, also one at a time, and all.
    pub(super) fn by_waiting(&mut self, games: [Term; 2], hints: &Hints, thorough: bool) -> Search<Fact> {
        let starts = [self.start(games[0])?, self.start(games[1])?];
        let count =
            |start: &Start, draw: &Draw| start.flat.draws.iter().filter(|other| kind(other) == kind(draw)).count();
        let surplus = |at: usize| {
            starts[at]
                .draws
                .iter()
                .filter(|draw| count(&starts[at], draw) > count(&starts[1 - at], draw))
                .collect::<Vec<_>>()
        };
        let mut options = vec![[surplus(0), surplus(1)]];
        if thorough {
            let singles = |at: usize| {
                surplus(at)
                    .into_iter()
                    .take(4)
                    .map(move |draw| [0, 1].map(|side| Vec::from_iter((side == at).then_some(draw))))
            };
            let others =
                singles(0).chain(singles(1)).chain([starts.each_ref().map(|start| start.draws.iter().collect())]);
            let size = |option: &[Vec<&Draw>; 2]| option.each_ref().map(Vec::len);
            options = others.filter(|option| size(option) != size(&options[0])).collect();
        }
        options.retain(|option| option.iter().any(|draws| !draws.is_empty()));
        first(options, |option| {
            self.joined(games, [self.deferred(&starts[0], &option[0])?, self.deferred(&starts[1], &option[1])?], hints)
        })
    }
}
