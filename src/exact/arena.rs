//! Several games under one adversary: what it sees, the moves that it has, and where each move leads.

use super::code::{Code, Instr};
use super::domain::Pool;
use super::eval::Frame;
use super::machine::{Ending, Pause, State};
use super::num::Num;
use super::script::Script;
use super::value::{Atom, Counts, Standing, Value, renumber, reveal};
use super::world::{Res, Stop, World};
use crate::model::{Game, Map, Name, Oracle, Phase, Shape, Term, Type};
use std::collections::BTreeMap;
use std::hash::Hash;
use std::rc::Rc;

/// Numbers distinct values in the order in which they come.
pub struct Numbering<T> {
    pub items: Vec<Rc<T>>,
    numbers: Map<Rc<T>, usize>,
}

impl<T> Default for Numbering<T> {
    fn default() -> Self {
        Numbering { items: Vec::new(), numbers: Map::default() }
    }
}

impl<T: Hash + Eq> Numbering<T> {
    pub fn number(&mut self, world: &mut World, item: T, cells: usize) -> Res<usize> {
        if let Some(number) = self.numbers.get(&item) {
            return world.spend(cells).map(|()| *number);
        }
        world.keep(cells + 4)?;
        let item = Rc::new(item);
        self.numbers.insert(item.clone(), self.items.len());
        self.items.push(item);
        Ok(self.items.len() - 1)
    }
}

#[derive(Clone)]
pub struct Player {
    pub game: Rc<Game>,
    pub code: Rc<Code>,
}

/// An oracle that the adversary may call.
pub struct Offer {
    pub name: Name,
    pub oracle: Oracle,
    pub limit: Option<usize>,
}

/// A phase, as every game runs it.
pub struct Stage {
    pub phase: Phase,
    pub params: Vec<Type>,
    pub result: Type,
}

/// What the adversary learns when its turn comes.
#[derive(PartialEq, Eq, Hash)]
pub struct View {
    pub stage: usize,
    pub starts: bool,
    /// The phase's arguments or the oracle's answer; the variables that it reads and writes; any counters.
    pub shown: Vec<Value>,
}

pub struct Move {
    /// A place among the offers; `None` ends the phase.
    pub call: Option<usize>,
    /// The arguments or the result, and then a value for each variable that the adversary writes.
    pub values: Value,
    seen: Counts,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Next {
    /// A place among the endings.
    Over(usize),
    Turn {
        view: usize,
        state: usize,
    },
}

pub type Outcomes = Rc<[(Next, Num)]>;

pub struct Arena {
    pub players: Vec<Player>,
    pub offers: Vec<Offer>,
    pub stages: Vec<Stage>,
    pub states: Numbering<(usize, State)>,
    pub views: Numbering<View>,
    pub endings: Numbering<(usize, Ending)>,
    pub moves: Vec<Move>,
    /// Whether the counters are in the games' memory, where other adversaries and events can read them.
    pub counted: bool,
    pub script: Option<Script>,
    menus: Map<(usize, Counts), std::ops::Range<usize>>,
    steps: Map<(usize, usize), Outcomes>,
}

fn types(terms: &[Term]) -> Vec<Type> {
    terms.iter().map(|term| term.ty()).collect()
}

impl Arena {
    pub fn new(world: &mut World, players: &[Player], script: Option<Script>) -> Res<Arena> {
        let mut offers: Vec<Offer> = Vec::new();
        for (name, oracle) in players.iter().flat_map(|player| &player.game.oracles) {
            let limit = oracle.limit.map(|limit| world.closed(limit)).transpose()?;
            let limit = limit.map(|limit| limit.max(Num::ZERO).index().unwrap_or(usize::MAX));
            let same = |other: &Oracle| (&other.params, other.result) == (&oracle.params, oracle.result);
            if !players.iter().all(|player| player.game.oracles.get(name).is_some_and(same)) {
                world.restrictions.insert(format!("`{name}` is not called, as not all of the games offer it"));
            } else if let Some(offer) = offers.iter_mut().find(|offer| offer.name == *name) {
                offer.limit = offer.limit.into_iter().chain(limit).min();
            } else {
                offers.push(Offer { name, oracle: oracle.clone(), limit });
            }
        }
        let counts =
            |player: &Player| offers.iter().any(|offer| player.code.globals.contains_key(&Term::calls(offer.name)));
        Ok(Arena {
            counted: players.iter().any(counts),
            players: players.to_vec(),
            offers,
            stages: Vec::new(),
            states: Numbering::default(),
            views: Numbering::default(),
            endings: Numbering::default(),
            moves: Vec::new(),
            script,
            menus: Map::default(),
            steps: Map::default(),
        })
    }

    fn stage(&mut self, target: Term, phase: &Phase, args: &[Term]) -> Res<usize> {
        let named = |stage: &Stage| (stage.phase.adversary, stage.phase.name) == (phase.adversary, phase.name);
        let Some(found) = self.stages.iter().position(named) else {
            self.stages.push(Stage { phase: phase.clone(), params: types(args), result: target.ty() });
            return Ok(self.stages.len() - 1);
        };
        let stage = &self.stages[found];
        let alike = |a: &[Term], b: &[Term]| a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.ty() == b.ty());
        if stage.result != target.ty() || !alike(&stage.phase.writes, &phase.writes) {
            return Err(Stop::unsupported(format!(
                "the games give `{}.{}` different types",
                phase.adversary, phase.name
            )));
        }
        Ok(found)
    }

    /// The moves at a stage, those that end the phase first.
    pub fn menu(&mut self, world: &mut World, stage: usize, seen: Counts) -> Res<std::ops::Range<usize>> {
        if let Some(menu) = self.menus.get(&(stage, seen)) {
            return Ok(menu.clone());
        }
        let Stage { phase, result, .. } = &self.stages[stage];
        let usable = |(_, offer): &(usize, &Offer)| phase.uses.contains(&offer.name) && offer.limit != Some(0);
        let calls =
            self.offers.iter().enumerate().filter(usable).map(|(i, offer)| (Some(i), offer.oracle.params.clone()));
        let first = self.moves.len();
        for (call, own) in std::iter::once((None, vec![*result])).chain(calls) {
            let ty = Type::new(Shape::Tuple([own, types(&phase.writes)].concat()));
            for case in world.cases(ty, Pool { seen, ..Pool::default() }, Standing::Seen)? {
                world.keep(3 + case.value.cells())?;
                self.moves.push(Move { call, values: case.value, seen: case.pool.seen });
            }
        }
        self.menus.insert((stage, seen), first..self.moves.len());
        Ok(first..self.moves.len())
    }

    pub fn start(&mut self, world: &mut World, player: usize) -> Res<Outcomes> {
        let code = self.players[player].code.clone();
        let pauses = world.run(&code, State::start(&code, Vec::new()))?;
        self.observe(world, player, pauses)
    }

    pub fn step(&mut self, world: &mut World, state: usize, chosen: usize) -> Res<Outcomes> {
        if let Some(known) = self.steps.get(&(state, chosen)) {
            return Ok(known.clone());
        }
        let (player, start) = (*self.states.items[state]).clone();
        let pauses = self.play(world, player, start, chosen)?;
        let outcomes = self.observe(world, player, pauses)?;
        world.keep(4 + outcomes.iter().map(|(_, chance)| 1 + chance.cost()).sum::<usize>())?;
        self.steps.insert((state, chosen), outcomes.clone());
        Ok(outcomes)
    }

    fn play(&self, world: &mut World, player: usize, state: State, chosen: usize) -> Res<Vec<(Pause, Num)>> {
        let (code, chosen) = (&self.players[player].code, &self.moves[chosen]);
        let mut pauses = Vec::new();
        for (mut state, chance) in coincidences(world, state, chosen.seen) {
            let Instr::Turn(target, phase, _) = &code.lines[state.pc].instr else { continue };
            let values = chosen.values.items();
            let (own, written) = values.split_at(values.len() - phase.writes.len());
            phase.writes.iter().zip(written).for_each(|(var, value)| state.store(code, *var, value.clone()));
            if let Some(offer) = chosen.call.map(|call| &self.offers[call]) {
                let missing = || Stop::unsupported(format!("the games differ in whether `{}` is called", offer.name));
                state.enter(code, code.routine(offer.name).ok_or_else(missing)?, own.to_vec());
            } else {
                own.iter().for_each(|result| state.store(code, *target, result.clone()));
                state.pc += 1;
            }
            world.spend(state.memory.len())?;
            for (mut pause, further) in world.run(code, state)? {
                if let (Pause::Turn(state, Some(_)), Some(call), true) = (&mut pause, chosen.call, self.counted)
                    && let Some(slot) = code.globals.get(&Term::calls(self.offers[call].name))
                {
                    state.memory[*slot] = Value::count(state.memory[*slot].index() + 1);
                }
                pauses.push((pause, &chance * &further));
            }
        }
        Ok(pauses)
    }

    /// The calls made so far, where the game's memory holds them.
    pub fn counters(&self, player: usize, state: &State) -> Option<Vec<usize>> {
        let globals = &self.players[player].code.globals;
        let read = |offer: &Offer| Some(state.memory[*globals.get(&Term::calls(offer.name))?].index());
        self.offers.iter().map(read).collect()
    }

    fn observe(&mut self, world: &mut World, player: usize, mut pauses: Vec<(Pause, Num)>) -> Res<Outcomes> {
        let code = self.players[player].code.clone();
        let mut outcomes: BTreeMap<Next, Num> = BTreeMap::new();
        pauses.reverse();
        while let Some((pause, chance)) = pauses.pop() {
            let next = match pause {
                Pause::Over(ending) => Next::Over(self.ending(world, player, ending)?),
                Pause::Turn(mut state, answer) => {
                    let view = self.view(world, player, &mut state, answer)?;
                    if self.script.as_ref().is_some_and(|script| script.plays(self.stages[view.stage].phase.adversary))
                    {
                        let further = match self.scripted(world, player, &mut state, view)? {
                            Some(chosen) => self.play(world, player, state, chosen)?,
                            None => vec![(Pause::Over(Ending::Cut), Num::ONE)],
                        };
                        pauses.extend(further.into_iter().map(|(pause, further)| (pause, &chance * &further)));
                        continue;
                    }
                    state.forget(&code, state.pc + 1);
                    renumber(&mut state.memory);
                    let cells = (view.shown.iter().map(Value::cells).sum(), state.cells());
                    let view = self.views.number(world, view, cells.0)?;
                    Next::Turn { view, state: self.states.number(world, (player, state), cells.1)? }
                }
            };
            world.spend(4 + chance.cost())?;
            *outcomes.entry(next).or_default() += &chance;
        }
        Ok(outcomes.into_iter().collect())
    }

    pub fn ending(&mut self, world: &mut World, player: usize, mut ending: Ending) -> Res<usize> {
        let mut cells = 1;
        if let Ending::Halted(outputs) = &mut ending {
            // An adversary can favour particular elements, and so can the set of results that tells two games apart.
            if self.players.iter().any(|player| player.code.phases().next().is_some()) {
                outputs.concrete()?;
            }
            outputs.rename(&reveal(std::slice::from_ref(outputs), &mut Counts::default())?);
            cells = outputs.cells();
        }
        self.endings.number(world, (player, ending), cells)
    }

    fn view(&mut self, world: &mut World, player: usize, state: &mut State, answer: Option<Value>) -> Res<View> {
        let code = self.players[player].code.clone();
        let Instr::Turn(target, phase, args) = &code.lines[state.pc].instr else {
            return Err(Stop::unsupported("an adversary runs inside an oracle"));
        };
        let (stage, starts, frame): (_, _, Frame) =
            (self.stage(*target, phase, args)?, answer.is_none(), state.frame(&code));
        let mut shown = answer.map_or_else(|| world.eval_all(args, frame), |answer| Ok(vec![answer]))?;
        for var in phase.reads.iter().chain(&phase.writes) {
            shown.push(world.eval(*var, frame)?);
        }
        if self.counted && starts {
            shown.extend(self.counters(player, state).into_iter().flatten().map(Value::count));
        }
        let pairs = reveal(&shown, &mut state.seen)?;
        if !pairs.is_empty() {
            shown.iter_mut().chain(&mut state.memory).for_each(|value| value.rename(&pairs));
        }
        Ok(View { stage, starts, shown })
    }
}

/// The adversary names new elements, up to `seen`. Each may happen to be one that the game holds hidden.
fn coincidences(world: &World, state: State, seen: Counts) -> Vec<(State, Num)> {
    let before = state.seen;
    let mut cases = vec![(State { seen, ..state }, Num::ONE)];
    for (sort, id) in (0..seen.len()).flat_map(|sort| (before[sort]..seen[sort]).map(move |id| (sort, id))) {
        let unseen = world.unseen(sort, id);
        for (mut state, chance) in std::mem::take(&mut cases) {
            let hidden = renumber(&mut state.memory)[sort];
            let each = &chance / &unseen;
            for old in 0..hidden {
                let pair =
                    (Atom { sort, standing: Standing::Hidden, id: old }, Atom { sort, standing: Standing::Seen, id });
                let mut equal = state.clone();
                equal.memory.iter_mut().for_each(|value| value.rename(&[pair]));
                cases.push((equal, each.clone()));
            }
            let rest = &chance - &(&each * &Num::int(hidden.into()));
            cases.extend(rest.is_positive().then_some((state, rest)));
        }
    }
    cases
}
