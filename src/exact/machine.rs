//! The semantics of code: from a state to the distribution of where it next stops.

use super::chain::{Edges, Target, absorb};
use super::code::{Code, Instr};
use super::domain::Pool;
use super::eval::Frame;
use super::num::Num;
use super::sets::Subset;
use super::value::{Counts, Standing, Value, renumber};
use super::world::{Res, World};
use crate::model::{Dist, Map, Term};
use std::collections::hash_map::Entry;

/// Where there are too many states to solve for, a run is cut off after this many rounds and random choices.
const ROUNDS: u64 = 48;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State {
    pub pc: usize,
    /// The globals, then for each running procedure where it was called from, and its locals.
    pub memory: Vec<Value>,
    pub seen: Counts,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Ending {
    Halted(Value),
    Diverged,
    /// Unrolled no further: anything may follow.
    Cut,
    /// Says which side condition does not hold.
    Failed(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Pause {
    /// The adversary's turn: at the start of a phase, or with an oracle's answer.
    Turn(State, Option<Value>),
    Over(Ending),
}

impl State {
    pub fn start(code: &Code, args: Vec<Value>) -> State {
        let mut state = State { pc: 0, memory: vec![Value::Unset; code.globals.len()], seen: Counts::default() };
        state.enter(code, 0, args);
        state
    }

    fn base(&self, code: &Code) -> usize {
        self.memory.len() - code.routines[code.lines[self.pc].routine].locals
    }

    pub fn frame<'a>(&'a self, code: &'a Code) -> Frame<'a> {
        let slots = Some(&code.routines[code.lines[self.pc].routine].slots);
        Frame { slots, memory: &self.memory, base: self.base(code) }
    }

    /// A variable that nothing reads has no slot.
    pub fn store(&mut self, code: &Code, var: Term, value: Value) {
        if let Some(slot) = code.routines[code.lines[self.pc].routine].slots.get(&var) {
            let at = slot.at(self.base(code));
            self.memory[at] = value;
        }
    }

    pub fn enter(&mut self, code: &Code, routine: usize, args: Vec<Value>) {
        let routine = &code.routines[routine];
        self.memory.push(Value::count(self.pc));
        self.memory.extend(args.into_iter().chain(std::iter::repeat(Value::Unset)).take(routine.locals));
        self.pc = routine.entry;
    }

    /// Drops the running procedure's frame, and goes back to its call.
    fn leave(&mut self, code: &Code) {
        self.memory.truncate(self.base(code));
        self.pc = self.memory.pop().map_or(0, |from| from.index());
    }

    /// Clears the locals that are not read from line `from` on.
    pub fn forget(&mut self, code: &Code, from: usize) {
        let base = self.base(code);
        for (i, value) in self.memory[base..].iter_mut().enumerate() {
            if !code.lines[from].live.contains(&i) {
                *value = Value::Unset;
            }
        }
    }

    pub fn cells(&self) -> usize {
        4 + self.memory.iter().map(Value::cells).sum::<usize>()
    }
}

enum Step {
    /// At a sample or the head of a loop.
    Branch(State),
    Pause(Pause),
}

fn failed(code: &Code, state: &State, what: String) -> Pause {
    let place = code.routines[code.lines[state.pc].routine].name.trim_start_matches(crate::model::TOP_LEVEL);
    Pause::Over(Ending::Failed(format!("in `{place}`, {what}")))
}

impl World {
    /// Runs until there is a choice to make or a state worth remembering.
    fn advance(&mut self, code: &Code, mut state: State) -> Res<Step> {
        loop {
            self.spend(2)?;
            let frame = state.frame(code);
            match &code.lines[state.pc].instr {
                Instr::Assign(pairs) => {
                    let values = pairs.iter().map(|(_, value)| self.eval(*value, frame)).collect::<Res<Vec<_>>>()?;
                    pairs.iter().zip(values).for_each(|((var, _), value)| state.store(code, *var, value));
                    state.pc += 1;
                }
                Instr::Assert(condition, _) if self.holds(*condition, frame)? => state.pc += 1,
                Instr::Assert(_, why) => return Ok(Step::Pause(failed(code, &state, format!("this fails: {why}")))),
                Instr::Unless(guard, to) => state.pc = if self.holds(*guard, frame)? { state.pc + 1 } else { *to },
                Instr::Jump(to) => state.pc = *to,
                Instr::Head | Instr::Sample(..) => {
                    state.forget(code, state.pc);
                    return Ok(Step::Branch(state));
                }
                Instr::Call { routine, args, tail, .. } => {
                    let args = self.eval_all(args, frame)?;
                    if *tail {
                        state.leave(code)
                    } else {
                        state.forget(code, state.pc + 1)
                    }
                    state.enter(code, *routine, args);
                }
                Instr::Return(result) => {
                    let result = self.eval(*result, frame)?;
                    state.leave(code);
                    let Instr::Call { target, .. } = &code.lines[state.pc].instr else {
                        return Ok(Step::Pause(Pause::Turn(state, Some(result))));
                    };
                    state.store(code, *target, result);
                    state.pc += 1;
                }
                Instr::Turn(..) => {
                    state.forget(code, state.pc);
                    return Ok(Step::Pause(Pause::Turn(state, None)));
                }
                Instr::Halt(outputs) => {
                    return Ok(Step::Pause(Pause::Over(Ending::Halted(Value::seq(self.eval_all(outputs, frame)?)))));
                }
            }
        }
    }

    /// The values of a sample with their chances, or why there are none. One value is enough where it is not `read`.
    fn draw(&mut self, dist: &Dist, read: bool, frame: Frame, pool: Pool) -> Res<Result<Vec<(Value, Num)>, String>> {
        let unread = vec![(Value::Unset, Num::ONE)];
        Ok(Ok(match dist {
            Dist::Abstract(proc, ..) if !read && proc.ensures.is_true() => unread,
            Dist::Abstract(proc, args, _) => {
                let args = self.eval_all(args, frame)?;
                self.outputs(*proc, args)?
            }
            Dist::Bernoulli(term) => {
                let p = self.number(*term, frame)?;
                if p.is_negative() || p > Num::ONE {
                    return Ok(Err(format!("`bernoulli({term})` has the chance {p}")));
                }
                let both = [(Value::Bool(false), &Num::ONE - &p), (Value::Bool(true), p)];
                both.into_iter().filter(|(_, chance)| !chance.is_zero()).collect()
            }
            Dist::Uniform(term) => {
                let (ty, set) = (term.ty().element(), self.subset(*term, frame)?);
                let size = self.subset_size(&set, ty)?;
                match set {
                    _ if size.is_zero() => return Ok(Err(format!("the sample from `{term}` is empty"))),
                    _ if !read => unread,
                    Subset::Except(_) => {
                        let cases = self.cases(ty, pool, Standing::Hidden)?.into_iter();
                        cases
                            .filter(|case| set.has(&case.value))
                            .map(|case| (case.value, &case.weight / &size))
                            .collect()
                    }
                    _ => {
                        let chance = &Num::ONE / &size;
                        self.elements(set, ty)?.items().iter().map(|value| (value.clone(), chance.clone())).collect()
                    }
                }
            }
        }))
    }

    pub fn run(&mut self, code: &Code, state: State) -> Res<Vec<(Pause, Num)>> {
        match self.advance(code, state)? {
            Step::Pause(pause) => Ok(vec![(pause, Num::ONE)]),
            Step::Branch(start) => loop {
                if let Some(ends) = self.scoped(|world| Graph::default().explore(world, code, start.clone()))? {
                    return Ok(ends);
                }
                self.endless = true;
            },
        }
    }
}

/// How a state was first reached: the heads of loops passed, and the random choices made.
#[derive(Clone, Copy, Default)]
struct Depth {
    heads: u64,
    draws: u64,
}

#[derive(Default)]
struct Graph {
    nodes: Map<State, usize>,
    waiting: std::collections::VecDeque<(State, Counts, Depth)>,
    ends: Map<Pause, usize>,
}

impl Graph {
    fn target(&mut self, world: &mut World, step: Step, depth: Depth) -> Res<Target> {
        Ok(match step {
            Step::Branch(mut state) => {
                let hidden = renumber(&mut state.memory);
                let (next, cells) = (self.nodes.len(), state.cells());
                world.spend(cells)?;
                Target::Node(match self.nodes.entry(state) {
                    Entry::Occupied(known) => *known.get(),
                    Entry::Vacant(new) => {
                        world.keep(2 * cells)?;
                        self.waiting.push_back((new.key().clone(), hidden, depth));
                        *new.insert(next)
                    }
                })
            }
            Step::Pause(pause) => {
                world.keep(if let Pause::Turn(state, _) = &pause { state.cells() } else { 8 })?;
                let next = self.ends.len();
                Target::End(*self.ends.entry(pause).or_insert(next))
            }
        })
    }

    /// `None` on first finding that there are too many states.
    fn explore(mut self, world: &mut World, code: &Code, start: State) -> Res<Option<Vec<(Pause, Num)>>> {
        self.target(world, Step::Branch(start), Depth::default())?;
        let mut edges: Vec<Edges> = Vec::new();
        let mut unrolled = 0;
        while let Some((mut state, hidden, depth)) = self.waiting.pop_front() {
            let mut out = Vec::new();
            let mut stop = None;
            if let Instr::Sample(target, dist) = &code.lines[state.pc].instr {
                let pool = Pool { seen: state.seen, hidden };
                match world.draw(dist, target.is_some(), state.frame(code), pool)? {
                    Err(why) => stop = Some(failed(code, &state, why)),
                    Ok(values) => {
                        world.keep(2 * values.len())?;
                        for (value, chance) in values {
                            let mut next = state.clone();
                            target.inspect(|var| next.store(code, *var, value));
                            next.pc += 1;
                            let draws = depth.draws + u64::from(chance != Num::ONE);
                            let step = world.advance(code, next)?;
                            out.push((self.target(world, step, Depth { draws, ..depth })?, chance));
                        }
                    }
                }
            } else {
                unrolled += state.cells();
                let full = unrolled > world.effort.unroll;
                if full && !world.endless {
                    return Ok(None);
                } else if full || (world.endless && depth.heads.min(depth.draws) > ROUNDS) {
                    world.cut_short = true;
                    stop = Some(Pause::Over(Ending::Cut));
                } else {
                    state.pc += 1;
                    let step = world.advance(code, state)?;
                    out.push((self.target(world, step, Depth { heads: depth.heads + 1, ..depth })?, Num::ONE));
                }
            }
            if let Some(pause) = stop {
                out.push((self.target(world, Step::Pause(pause), depth)?, Num::ONE));
            }
            edges.push(out);
        }
        let chances = absorb(world, edges, self.ends.len())?;
        let mut ends: Vec<(Pause, usize)> = self.ends.into_iter().collect();
        ends.sort_by_key(|(_, index)| *index);
        let ends = ends.into_iter().map(|(pause, _)| pause).chain([Pause::Over(Ending::Diverged)]);
        Ok(Some(ends.zip(chances).filter(|(_, chance)| !chance.is_zero()).collect()))
    }
}
