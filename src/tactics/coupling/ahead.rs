//! Looks past a segment for the values that must come out equal, since they say how its samples should be paired.

use crate::kernel::{Draw, Equal, Flat, Sides, Theorem};
use crate::model::{Action, Block, Kind, Map, Op, Side, Stmt, Subst, Term, expand, statements};
use crate::tactics::Search;
use crate::tactics::engine::{Engine, plain, unlabelled};

/// Merged code on each side, with equations over its samples, the state before it, and later samples.
pub struct Segment {
    pub flats: Sides<Flat>,
    /// The more pressing first.
    pub wanted: Vec<(Term, Term)>,
    /// From the user's `couple` hints.
    pub hinted: Vec<(Term, Term)>,
    pub later: Vec<Draw>,
}

impl Segment {
    pub fn steps(&self) -> Sides<Block> {
        Sides::from_fn(|side| self.flats[side].steps.clone())
    }

    pub fn draws(&self) -> impl Iterator<Item = &Draw> {
        self.flats.0.iter().flat_map(|flat| &flat.draws)
    }

    /// `term` after the segment, in terms of the state before it.
    pub fn before(&self, term: Term) -> Term {
        term.subst(self.flats.0.iter().flat_map(|flat| flat.state.clone()))
    }
}

/// The pairs of a left and a right value that `assertion` compares; those of candidate invariants only if `soft`.
pub fn equations(assertion: Term, soft: bool) -> Vec<(Term, Term)> {
    let has = |term: &Term, side| !term.avoids(|var| var.side() == Some(side));
    let mut found = Vec::new();
    assertion.walk(&mut |term| match term.view() {
        (Op::Label(label), _) => soft || !label.text.starts_with(super::SOFT),
        (Op::Eq | Op::Sub | Op::Le | Op::Implies | Op::Apply, [.., a, b])
            if a.ty().is_comparable(b.ty())
                && Side::BOTH.iter().any(|s| !has(a, *s) && has(b, *s) && has(a, s.other())) =>
        {
            found.push((*a, *b));
            term.op() != Op::Eq
        }
        _ => true,
    });
    found
}

/// A sketch of `block` in which a loop runs at most once, and only top-level adversary calls are barriers.
pub fn straightened(block: &[Stmt]) -> Block {
    expand(block, &mut |stmt| {
        let calls_adversary =
            statements(std::slice::from_ref(&stmt)).iter().any(|s| matches!(*s.action, Action::Adversary(..)));
        match &*stmt.action {
            Action::Call(target, ..) => vec![Stmt::assign([(*target, Term::unknown(target.ty()))], stmt.span)],
            Action::While(_) | Action::If(..) if calls_adversary => {
                stmt.blocks().into_iter().flatten().cloned().collect()
            }
            Action::While(inner) => vec![Stmt::new(Action::If(inner.guard, inner.body.clone(), Vec::new()), stmt.span)],
            _ => vec![stmt],
        }
    })
}

/// A rough symbolic run of both sides.
#[derive(Clone)]
struct Sketch {
    state: Map<Term, Term>,
    next: u32,
}

impl Sketch {
    fn value(&self, term: Term) -> Term {
        term.subst(term.free().iter().filter_map(|var| Some((*var, *self.state.get(var)?))))
    }

    /// Gives the variables one unknown value.
    fn share(&mut self, vars: impl IntoIterator<Item = Term>) {
        self.next += 1;
        let shared = |var: Term| Term::var("(later)", Kind::Logical, var.ty()).edit(|var| var.index = self.next);
        self.state.extend(vars.into_iter().map(|var| (var, shared(var))).collect::<Vec<_>>());
    }

    fn run(&mut self, engine: &Engine<'_>, side: Side, block: &[Stmt], later: &mut Vec<Draw>) -> Search<()> {
        let (_, flat) = Equal::flatten(&engine.setting, side, block, 0..block.len(), self.next, &Map::default())?;
        self.next += flat.draws.len() as u32;
        let mut now = Subst::new(self.state.clone());
        for draw in flat.draws {
            later.push(Draw { dist: draw.dist.map(&mut |term| now.apply(term)), guard: now.apply(draw.guard), ..draw });
        }
        self.state.extend(flat.state.into_iter().map(|(var, value)| (var, now.apply(value))));
        Ok(())
    }
}

impl Engine<'_> {
    pub fn look_ahead(&self, flats: Sides<Flat>, rest: &Sides<Block>, end: &Theorem) -> Search<Segment> {
        let mut segment = Segment { flats, wanted: Vec::new(), hinted: Vec::new(), later: Vec::new() };
        if segment.draws().next().is_none() {
            return Ok(segment);
        }
        for (var, value) in &self.hints.couples {
            let named = |var: Term| var.as_var().map(|var| (var.name.rsplit('.').next(), var.side));
            let drawn = |var: Term| {
                segment.draws().find(|draw| {
                    draw.source == var || (named(draw.source) == named(var) && draw.source.ty() == var.ty())
                })
            };
            let target = drawn(*var).or_else(|| segment.draws().find(|draw| named(draw.source) == named(*var)));
            let value = value.rename(|var| {
                drawn(var).filter(|draw| draw.var.ty() == var.ty()).map_or_else(|| segment.before(var), |draw| draw.var)
            });
            let hinted = target.map(|draw| {
                (if draw.var.ty() == draw.source.ty() { draw.var } else { segment.before(draw.source) }, value)
            });
            segment.hinted.extend(hinted);
        }
        let mut sketch = Sketch {
            state: segment.flats.0.iter().flat_map(|flat| flat.state.clone()).collect(),
            next: self.next + (1 << 16),
        };
        let mut rest = Sides::from_fn(|side| straightened(&rest[side]));
        let mut weak = Vec::new();
        while segment.flats.0.iter().all(|flat| !flat.draws.is_empty()) {
            for side in Side::BOTH {
                let length = plain(&rest[side]);
                let front: Block = rest[side].drain(..length).collect();
                sketch.run(self, side, &front, &mut segment.later)?;
            }
            if rest.0.iter().any(Vec::is_empty) {
                break;
            }
            let calls = Sides::from_fn(|side| rest[side].remove(0));
            self.sketch_phase(&mut sketch, &calls, &mut segment, &mut weak)?;
        }
        let aim = end.pre().guard.and(Term::int(0).at_most(end.pre().value));
        let (hard, all) = (equations(aim, false), equations(aim, true));
        let at_end =
            hard.into_iter().chain(all).map(|(a, b)| (sketch.value(unlabelled(a)), sketch.value(unlabelled(b))));
        segment.wanted.extend(at_end.chain(weak));
        Ok(segment)
    }

    fn sketch_phase(
        &self,
        sketch: &mut Sketch,
        calls: &Sides<Stmt>,
        segment: &mut Segment,
        weak: &mut Vec<(Term, Term)>,
    ) -> Search<()> {
        let [left, right] = &calls.0;
        let hinted = self.hints.invariants.iter().flat_map(|(invariant, _)| equations(*invariant, false));
        let shown = left.operands().into_iter().zip(right.operands());
        segment.wanted.extend(hinted.chain(shown).map(|(a, b)| (sketch.value(a), sketch.value(b))));
        let changed = self.setting.writes(&Sides::from_fn(|side| vec![calls[side].clone()]));
        for var in &changed {
            let twin = var.on(Side::Right);
            if var.side() == Some(Side::Left) && changed.contains(&twin) {
                weak.push((sketch.value(*var), sketch.value(twin)));
                sketch.share([*var, twin]);
            } else if !changed.contains(&var.on(Side::Left)) || !changed.contains(&twin) {
                sketch.share([*var]);
            }
        }
        sketch.share(calls.0.iter().filter_map(|call| call.targets().first().copied()));
        let Action::Adversary(_, phase, _) = &*left.action else { return Ok(()) };
        for name in &phase.uses {
            let [Some(p), Some(q)] = Side::BOTH.map(|side| self.setting.program(side).proc(name)) else { continue };
            let mut inner = sketch.clone();
            p.params.iter().zip(&q.params).for_each(|(a, b)| inner.share([*a, *b]));
            for (side, proc) in [(Side::Left, p), (Side::Right, q)] {
                inner.run(self, side, &straightened(self.inlined(side, &proc.body)?.to()), &mut segment.later)?;
            }
            segment.wanted.push((inner.value(p.res), inner.value(q.res)));
            // Variables of one type may hold the same, whatever their names.
            let of =
                |side| changed.iter().filter(move |var| var.side() == Some(side) && var.kind() == Some(Kind::Global));
            let pairs =
                of(Side::Left).flat_map(|a| of(Side::Right).filter(|b| b.ty() == a.ty()).map(move |b| (*a, *b)));
            weak.extend(pairs.take(32).map(|(a, b)| (inner.value(a), inner.value(b))));
            sketch.next = inner.next;
        }
        Ok(())
    }
}
