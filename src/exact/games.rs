//! Attacks on claims about games.

use super::Attack;
use super::arena::{Arena, Player};
use super::code::{Code, Watch};
use super::contest::{Aim, best_attack};
use super::gap::Bound;
use super::quantity::Quantity;
use super::script::several;
use super::value::Value;
use super::world::{Res, Stop, World};
use crate::model::{Action, CHALLENGER, Claim, Game, Map, Model, Name, Op, Reduction, Statement, Term, statements};
use std::rc::Rc;

/// The parts of a claim about games that are the same at every instance.
pub struct Games<'a> {
    model: &'a Model,
    claim: &'a Claim,
    /// The bound that the prover found, for a claim that states none.
    found: Option<Term>,
    built: Map<Term, Rc<Game>>,
    compiled: Map<(Term, Watch), Player>,
}

/// The quantities of a bound, which are not looked into.
pub fn quantities(term: Term) -> Vec<Term> {
    let mut found = Vec::new();
    term.walk(&mut |part| {
        found.extend(part.is_quantity().then_some(part));
        !part.is_quantity()
    });
    found
}

fn games_of(quantity: Term) -> &'static [Term] {
    quantity.args().get(..if quantity.op() == Op::Adv { 2 } else { 1 }).unwrap_or(&[])
}

/// Writes out the sums over quantities, and takes the branch that holds where that is free of them.
fn unfold(world: &mut World, term: Term) -> Res<Term> {
    if term.is_quantity() || quantities(term).is_empty() {
        return Ok(term);
    }
    world.spend(20)?;
    let (op, parts) = match term.view() {
        (Op::Ite, [guard, a, b]) if quantities(*guard).is_empty() => {
            let taken = if world.value(*guard)?.is_true() { a } else { b };
            return unfold(world, *taken);
        }
        (Op::Sum, [var, body, set]) if var.ty().is_number() => {
            let set = world.value(*set)?;
            world.spend(200 * set.items().len())?;
            let at = |value: &Value| Ok(body.replace(*var, Term::number(value.clone().num()?.rational())));
            (Op::Add, set.items().iter().map(at).collect::<Res<Vec<Term>>>()?)
        }
        (op, _) if op.binds() => return Err(Stop::unsupported(format!("the quantities in `{term}`"))),
        (op, args) => (op, args.to_vec()),
    };
    Ok(Term::new(op, parts.into_iter().map(|part| unfold(world, part)).collect::<Res<Vec<_>>>()?, term.ty()))
}

impl<'a> Games<'a> {
    pub fn new(model: &'a Model, claim: &'a Claim, found: Option<Term>) -> Games<'a> {
        Games { model, claim, found, built: Map::default(), compiled: Map::default() }
    }

    fn game(&mut self, world: &mut World, term: Term) -> Res<Rc<Game>> {
        if let Some(game) = self.built.get(&term) {
            return Ok(game.clone());
        }
        world.spend(1000)?;
        let game = Rc::new(Game::of(term).ok_or_else(|| Stop::unsupported(format!("`{term}` is not a game")))?);
        self.built.insert(term, game.clone());
        Ok(game)
    }

    fn player(&mut self, world: &mut World, term: Term, watch: Watch) -> Res<Player> {
        let key = (term, watch);
        if let Some(player) = self.compiled.get(&key) {
            return Ok(player.clone());
        }
        let game = self.game(world, term)?;
        let player = Player { code: Rc::new(Code::game(&game, &key.1)?), game };
        world.spend(100 * player.code.lines.len())?;
        self.compiled.insert(key, player.clone());
        Ok(player)
    }

    /// One player for each game that `terms` speak of, and the terms as quantities over those.
    fn cast(&mut self, world: &mut World, terms: &[Term]) -> Res<(Vec<Player>, Vec<Quantity>)> {
        let mut cast: Vec<(Term, Watch)> = Vec::new();
        let mut found = Vec::new();
        let mut kept = Vec::new();
        for term in terms {
            let mut places = Vec::new();
            for named in games_of(*term) {
                let game = self.game(world, *named)?;
                let place = cast.iter().position(|(other, _)| other == named).unwrap_or_else(|| {
                    cast.push((*named, Watch { outputs: vec![Term::bool(false)], ..Watch::default() }));
                    cast.len() - 1
                });
                let outputs = &mut cast[place].1.outputs;
                match term.view() {
                    (Op::Adv, _) => outputs[0] = game.res(),
                    (_, args) => outputs.push(args.get(1).copied().unwrap_or_else(|| game.res())),
                }
                places.push((place, outputs.len() - 1));
                kept.extend(shared_memory(&game));
            }
            found.push(match (term.op(), &places[..]) {
                (Op::Adv, [(g, _), (h, _)]) => Quantity::Adv(*g, *h),
                (Op::Pr, [(g, event)]) => Quantity::Pr(*g, *event),
                (Op::Bias, [(g, event)]) => Quantity::Bias(*g, *event),
                _ => return Err(Stop::unsupported(format!("`{term}` is not a quantity"))),
            });
        }
        let mut players = Vec::new();
        for (term, watch) in cast {
            let own = adversaries(&*self.game(world, term)?).into_iter().map(Term::private);
            let kept = if kept.is_empty() { Vec::new() } else { kept.iter().copied().chain(own).collect() };
            players.push(self.player(world, term, Watch { kept, ..watch })?);
        }
        Ok((players, found))
    }

    /// A failed side condition in a game. If its last layers are a `challenger`, that one's limits must be kept.
    fn failure(&mut self, world: &mut World, term: Term, challenger: Option<Term>) -> Res<Option<Attack>> {
        let mut watch = Watch::default();
        if let Some(challenger) = challenger {
            let prefix = CHALLENGER.repeat(term.layers().len().saturating_sub(challenger.layers().len()));
            let oracles = &self.game(world, challenger)?.oracles;
            watch.limits =
                oracles.iter().filter_map(|(name, oracle)| Some((prefix.clone(), *name, oracle.limit?))).collect();
        }
        let player = self.player(world, term, watch)?;
        if !player.code.may_fail() {
            return Ok(None);
        }
        let found = world.scoped(|world| Arena::new(world, &[player], None)?.failure(world))?;
        Ok(found.map(|(why, strategy)| Attack { strategy, ..Attack::broken(format!("in the game `{term}`, {why}")) }))
    }

    /// The games that must be safe for the claim to mean anything, each with the challenger whose limits it must keep.
    fn obligations(&self, quantity: Term, stated: Option<Term>) -> Vec<(Term, Option<Term>)> {
        let mut all: Vec<(Term, Option<Term>)> = games_of(quantity).iter().map(|game| (*game, None)).collect();
        match &self.claim.statement {
            Statement::Reduction(hop) => all.extend(hop.challengers.map(|c| (hop.reduction.with(c), Some(c)))),
            Statement::Lossy(..) => {}
            statement => {
                for used in stated.into_iter().flat_map(quantities) {
                    let games = games_of(used);
                    let under = |(game, challenger): (&Term, &Term)| {
                        game != challenger && game.layers().ends_with(&challenger.layers())
                    };
                    let problem = self.model.theory.problems.iter().map(|problem| problem.quantity).find(|problem| {
                        let event = problem.args().get(1).filter(|_| problem.op() == Op::Pr).map(|event| {
                            let depth = games[0].layers().len().saturating_sub(problem.args()[0].layers().len());
                            games[0].layers().into_iter().take(depth).fold(*event, Term::sealed_event)
                        });
                        problem.op() == used.op()
                            && games.iter().zip(games_of(*problem)).all(under)
                            && event.is_none_or(|event| used.args().contains(&event))
                    });
                    match problem {
                        Some(problem) => all.extend(games.iter().zip(games_of(problem)).map(|(g, c)| (*g, Some(*c)))),
                        None if matches!(statement, Statement::Comparison(..)) => {
                            all.extend(games.iter().map(|g| (*g, None)))
                        }
                        None => {}
                    }
                }
            }
        }
        all
    }

    pub fn attack(&mut self, world: &mut World, only_violation: bool) -> Res<Attack> {
        let statement = &self.claim.statement;
        let (quantity, stated) = statement.inequality().ok_or_else(|| Stop::unsupported("this claim has no games"))?;
        let stated = stated.map(|bound| unfold(world, bound)).transpose()?;
        for (game, challenger) in self.obligations(quantity, stated) {
            if let Some(attack) = self.failure(world, game, challenger)? {
                return Ok(Attack { quantity: quantity.to_string(), ..attack });
            }
        }
        let mut bound =
            stated.map_or_else(|| self.found.map(|bound| unfold(world, bound)).transpose(), |b| Ok(Some(b)))?;
        if let Statement::Reduction(hop) = statement {
            if let Some(attack) = self.mismatch(world, hop)? {
                return Ok(attack);
            }
            // The equivalences imply the bound of an assumption.
            if only_violation && hop.theorem.is_none() {
                return Ok(Attack::default());
            }
            bound = bound.or_else(|| self.reused(hop));
        }
        let aim = match statement {
            _ if only_violation && bound.is_none() => return Ok(Attack::default()),
            _ if only_violation => Aim::Violation,
            Statement::Lossy(..) | Statement::Comparison(..) => Aim::Excess,
            _ => Aim::Value,
        };
        self.measure(world, quantity, bound, aim)
    }

    /// The bound that a reused theorem states, where that does not depend on the adversary.
    fn reused(&self, hop: &Reduction) -> Option<Term> {
        let theorem =
            self.model.claims.iter().find(|claim| Some(claim.name) == hop.theorem && claim.index.is_none())?;
        theorem.statement.inequality()?.1.filter(|bound| quantities(*bound).is_empty())
    }

    /// Shows that a hop's games are not the reduction with the two challengers, in either order.
    fn mismatch(&mut self, world: &mut World, hop: &Reduction) -> Res<Option<Attack>> {
        let [a, b] = hop.challengers.map(|challenger| hop.reduction.with(challenger));
        let mut found: Vec<Attack> = Vec::new();
        for order in [[a, b], [b, a]] {
            let mut differs = None;
            for (own, composed) in hop.games.into_iter().zip(order) {
                if differs.is_none() && own != composed {
                    let attack = self.measure(world, Term::adv(own, composed), Some(Term::int(0)), Aim::Violation)?;
                    differs = attack.violation.is_some().then_some(attack);
                }
            }
            let Some(attack) = differs else { return Ok(None) };
            found.push(attack);
        }
        let sentences: Vec<&str> = found.iter().filter_map(|attack| attack.violation.as_deref()).collect();
        let violation = format!("the games differ from the reduction in both orders: {}", sentences.join("; "));
        let titled = |attack: &Attack| -> Vec<String> {
            let lines = attack.strategy.iter().map(|line| format!("  {line}"));
            std::iter::once(format!("for {}:", attack.quantity)).chain(lines).collect()
        };
        let strategy = found.iter().flat_map(titled).collect();
        Ok(found.into_iter().next().map(|first| Attack { violation: Some(violation), strategy, ..first }))
    }

    fn measure(&mut self, world: &mut World, quantity: Term, bound: Option<Term>, aim: Aim) -> Res<Attack> {
        let terms: Vec<Term> = std::iter::once(quantity).chain(bound.into_iter().flat_map(quantities)).collect();
        let (players, found) = self.cast(world, &terms)?;
        let others: Vec<(Term, Quantity)> = terms.into_iter().zip(found.iter().copied()).skip(1).collect();
        let bound = bound.map(|bound| Bound::new(world, bound, &others)).transpose()?;
        best_attack(world, &players, (quantity, found[0]), bound.as_ref(), aim)
    }
}

fn adversaries(game: &Game) -> Vec<Name> {
    let main = game.main();
    let bodies = game.procs.values().chain([&main]).flat_map(|proc| statements(&proc.body));
    bodies
        .filter_map(
            |stmt| if let Action::Adversary(_, phase, _) = &*stmt.action { Some(phase.adversary) } else { None },
        )
        .collect()
}

/// With several adversaries, the counters and what each has seen are part of the game's memory.
fn shared_memory(game: &Game) -> Vec<Term> {
    let all = adversaries(game);
    let memory =
        all.iter().map(|adversary| Term::private(adversary)).chain(game.oracles.keys().map(|o| Term::calls(o)));
    if several(all.iter().copied()) { memory.collect() } else { Vec::new() }
}
