//! What flat code reads and writes. The less a state holds, the more states merge.

use super::code::{Code, Instr, Slot};
use crate::model::{Kind, Map, Op, Set, Term, Type};
use std::collections::BTreeSet;

impl Instr {
    fn reads(&self) -> Vec<Term> {
        match self {
            Instr::Assign(pairs) => pairs.iter().map(|(_, value)| *value).collect(),
            Instr::Sample(_, dist) => dist.terms(),
            Instr::Assert(term, _) | Instr::Unless(term, _) | Instr::Return(term) => vec![*term],
            Instr::Call { args, .. } | Instr::Halt(args) => args.clone(),
            Instr::Turn(_, phase, args) => [&args[..], &phase.reads, &phase.writes].concat(),
            Instr::Jump(_) | Instr::Head => Vec::new(),
        }
    }

    fn writes(&self) -> Vec<Term> {
        match self {
            Instr::Assign(pairs) => pairs.iter().map(|(var, _)| *var).collect(),
            Instr::Sample(Some(target), _) | Instr::Call { target, .. } | Instr::Turn(target, ..) => vec![*target],
            _ => Vec::new(),
        }
    }
}

impl Code {
    /// Gives variables their slots. Those in `kept` get one though no code reads them.
    pub fn analyse(&mut self, kept: &[Term]) {
        self.slice(kept);
        self.allocate();
        self.liveness();
        self.mark_recursion();
    }

    /// Drops assignments that nothing observable depends on, such as a count of a loop's rounds.
    fn slice(&mut self, kept: &[Term]) {
        let mut needed: Set<Term> = kept.iter().copied().collect();
        loop {
            let before = needed.len();
            for line in &self.lines {
                let read = match &line.instr {
                    Instr::Assign(pairs) => pairs.iter().filter(|pair| needed.contains(&pair.0)).map(|p| p.1).collect(),
                    other => other.reads(),
                };
                needed.extend(read.iter().flat_map(|term| term.free()).filter(|var| var.is_state()));
            }
            if needed.len() == before {
                break;
            }
        }
        for line in &mut self.lines {
            match &mut line.instr {
                Instr::Assign(pairs) => pairs.retain(|(var, _)| needed.contains(var)),
                Instr::Sample(target, _) => *target = target.filter(|var| needed.contains(var)),
                _ => {}
            }
        }
        let mut globals: Vec<Term> = needed.into_iter().filter(|var| is_global(*var)).collect();
        globals.sort();
        self.globals = globals.into_iter().zip(0..).collect();
    }

    fn allocate(&mut self) {
        for routine in &mut self.routines {
            routine.slots = routine.params.iter().copied().zip((0..).map(Slot::Local)).collect();
            routine.locals = routine.params.len();
        }
        for line in &self.lines {
            let routine = &mut self.routines[line.routine];
            let terms = [line.instr.reads(), line.instr.writes()].concat();
            for var in terms.iter().flat_map(|term| term.free()).filter(|var| var.is_state()) {
                if let Some(global) = self.globals.get(var) {
                    routine.slots.insert(*var, Slot::Global(*global));
                } else if !is_global(*var) && !routine.slots.contains_key(var) {
                    routine.slots.insert(*var, Slot::Local(routine.locals));
                    routine.locals += 1;
                }
            }
        }
    }

    fn liveness(&mut self) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for pc in (0..self.lines.len()).rev() {
                let line = &self.lines[pc];
                let slots = &self.routines[line.routine].slots;
                let local = |var: &Term| if let Some(Slot::Local(i)) = slots.get(var) { Some(*i) } else { None };
                let next = match line.instr {
                    Instr::Jump(to) => vec![to],
                    Instr::Unless(_, to) => vec![pc + 1, to],
                    Instr::Return(_) | Instr::Halt(_) => Vec::new(),
                    _ => vec![pc + 1],
                };
                let mut live: BTreeSet<usize> = next.iter().flat_map(|to| &self.lines[*to].live).copied().collect();
                for written in line.instr.writes().iter().filter_map(local) {
                    live.remove(&written);
                }
                live.extend(line.instr.reads().iter().flat_map(|term| term.free()).filter_map(local));
                changed |= live != line.live;
                self.lines[pc].live = live;
            }
        }
    }

    /// Whether the value of `var` at `pc` is returned with nothing else done.
    fn returns(&self, mut var: Term, mut pc: usize) -> bool {
        let mut known: Map<Term, Term> = Map::default();
        loop {
            pc = match &self.lines[pc].instr {
                Instr::Return(res) => return *res == var || (res.ty(), var.ty()) == (Type::unit(), Type::unit()),
                Instr::Jump(to) if *to > pc => *to,
                Instr::Unless(guard, to) => match guard.subst(known.clone()).view() {
                    (Op::Not, [inner]) if inner.is_true() => *to,
                    (Op::Bool(false), _) => *to,
                    _ => return false,
                },
                Instr::Assign(pairs) => {
                    let moved = pairs.iter().find(|(_, value)| *value == var).map(|(target, _)| *target);
                    for (target, value) in pairs.iter().filter(|(target, _)| Some(*target) != moved) {
                        if is_global(*target) || *target == var || !value.free().is_empty() {
                            return false;
                        }
                        known.insert(*target, *value);
                    }
                    var = moved.unwrap_or(var);
                    if is_global(var) || known.contains_key(&var) {
                        return false;
                    }
                    pc + 1
                }
                _ => return false,
            };
        }
    }

    /// A recursive call whose result is returned reuses its frame, so that it can be solved like a loop.
    fn mark_recursion(&mut self) {
        let mut calls = petgraph::graphmap::DiGraphMap::<usize, ()>::new();
        for line in &self.lines {
            if let Instr::Call { routine, .. } = line.instr {
                calls.add_edge(line.routine, routine, ());
            }
        }
        let groups = petgraph::algo::kosaraju_scc(&calls);
        let group: Map<usize, usize> =
            groups.iter().zip(0..).flat_map(|(all, i)| all.iter().map(move |r| (*r, i))).collect();
        for pc in 0..self.lines.len() {
            let Instr::Call { target, routine, .. } = self.lines[pc].instr else { continue };
            if group.get(&routine) == group.get(&self.lines[pc].routine) {
                let last = !is_global(target) && self.returns(target, pc + 1);
                self.lines[self.routines[routine].entry].instr = Instr::Head;
                if let Instr::Call { tail, .. } = &mut self.lines[pc].instr {
                    *tail = last;
                }
            }
        }
    }
}

fn is_global(var: Term) -> bool {
    matches!(var.kind(), Some(Kind::Global | Kind::Calls | Kind::Private))
}
