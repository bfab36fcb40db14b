//! Equiv and Strassen: relating programs whose samples do not line up, by counting each side on its own.

use super::coupling::{Matching, Plan, Segment, equations};
use super::engine::{Engine, Strategy, plain, samples, unlabelled};
use super::stuck::first;
use super::{Search, Stuck};
use crate::kernel::{Equal, Expectation, Mode, Sides, Theorem};
use crate::model::{Action, Block, Kind, Map, Op, Side, Term, Type};

impl Engine<'_> {
    /// That each side of `code` ends, from states that satisfy `known`.
    fn both_end(&self, known: &[Term], code: &Sides<Block>) -> Search<Sides<Theorem>> {
        let ends = |side: Side| {
            first([0, 1, 3], |tier| {
                let mut engine = self.fork(Mode::Total, Strategy { tier, ..Strategy::default() });
                let end = engine.probe(Expectation::sure(Term::bool(true)))?;
                let theorem = engine.solve(known, &Sides::only(side, code[side].clone()), &end)?;
                theorem.weaken(Expectation::sure(Term::all(known.iter().copied())))?;
                Ok(theorem)
            })
        };
        Ok(Sides([ends(Side::Left)?, ends(Side::Right)?]))
    }

    /// The exact expectation of `post`, a sum of one term for each side.
    fn separately(&self, known: &[Term], code: &Sides<Block>, post: Expectation) -> Search<Theorem> {
        let mut engine =
            self.fork(Mode::Partial, Strategy { tier: 1, exact: true, independent: true, ..Strategy::default() });
        let end = engine.end(post, post)?;
        engine.solve(known, code, &end)
    }

    fn logical(&mut self, name: &'static str, ty: Type) -> Term {
        self.next += 1;
        Term::var(name, Kind::Logical, ty).edit(|var| var.index = self.next)
    }

    /// A theorem that `code` can be coupled so that the two values are equal.
    pub fn equiv(&mut self, known: &[Term], code: &Sides<Block>, seen: Sides<Term>) -> Search<Theorem> {
        let z = self.logical("outcome", seen[Side::Left].ty().join(seen[Side::Right].ty()));
        let ends = self.both_end(known, code)?;
        Ok(self.separately(known, code, Theorem::pointwise(z, seen))?.equiv(z, seen, &ends)?)
    }

    /// A theorem that `code` can be coupled so that the two values differ with probability at most `cost`.
    pub fn strassen(&mut self, known: &[Term], code: &Sides<Block>, seen: Sides<Term>, cost: Term) -> Search<Theorem> {
        let ty = seen[Side::Left].ty().join(seen[Side::Right].ty());
        let (set, a) = (self.logical("event", ty.set()), self.logical("outcome", ty));
        let (ends, relation) = (self.both_end(known, code)?, a.equals(seen[Side::Right]));
        let premise = self.separately(known, code, Theorem::setwise(set, seen[Side::Left], a, relation))?;
        Ok(premise.strassen(set, seen[Side::Left], (a, relation), cost, &ends)?)
    }

    /// Equiv on whole programs, for the equalities that `end` asks for.
    pub fn by_equiv(&mut self, known: &[Term], code: &Sides<Block>, end: &Theorem) -> Search<Theorem> {
        let pairs = equations(end.pre().guard, false).into_iter().map(|(a, b)| (unlabelled(a), unlabelled(b)));
        let oriented =
            pairs.map(|(a, b)| if a.avoids(|var| var.side() == Some(Side::Right)) { (a, b) } else { (b, a) });
        let theorem = self.equiv(known, code, tuples(oriented.collect())?)?;
        Ok(theorem.frame(Term::int(1), Term::int(0), end)?)
    }

    /// Equiv on the samples of one segment, for the smallest values that must agree.
    pub fn by_counting(&mut self, known: &[Term], segment: &Segment, tail: &Theorem, soft: bool) -> Search<Theorem> {
        let mut simplifier = self.simplifier(known);
        let random = |term: Term, side: Side| segment.flats[side].draws.iter().any(|draw| term.mentions(draw.var));
        let mut pending: Vec<(Term, Term, Term)> = equations(tail.pre().guard, soft)
            .into_iter()
            .map(|(a, b)| (Term::bool(true), unlabelled(a), unlabelled(b)))
            .collect();
        let mut seen: Vec<(Term, Term)> = Vec::new();
        while let Some((path, a, b)) = pending.pop().filter(|_| seen.len() + pending.len() < 64) {
            let (a, b) = (simplifier.simplify(a), simplifier.simplify(b));
            let (a, b) = if random(a, Side::Right) || random(b, Side::Left) { (b, a) } else { (a, b) };
            let fixed = |term: Term| !random(term, Side::Left) && !random(term, Side::Right);
            match (a.view(), b.view()) {
                _ if fixed(a) && fixed(b) => {}
                ((Op::Ite, [c, p, q]), (Op::Ite, [d, r, s])) if c == d && fixed(*c) => {
                    pending.extend([(path.and(*c), *p, *r), (path.and(!*c), *q, *s)]);
                }
                ((op @ (Op::Tuple | Op::Some | Op::Store | Op::Single | Op::Apply), xs), (other, ys))
                    if op == other =>
                {
                    pending.extend(xs.iter().zip(ys).map(|(x, y)| (path, *x, *y)));
                }
                ((Op::Union, xs), (Op::Union, ys)) if xs.len() == 2 && ys.len() == 2 => {
                    pending.extend(
                        xs.iter()
                            .filter(|x| !fixed(**x))
                            .zip(ys.iter().filter(|y| !fixed(**y)))
                            .map(|(x, y)| (path, *x, *y)),
                    );
                }
                _ => {
                    let ty = a.ty().join(b.ty());
                    let pair = (
                        simplifier.simplify(path.ite(a, Term::unknown(ty))),
                        simplifier.simplify(path.ite(b, Term::unknown(ty))),
                    );
                    seen.extend((!seen.contains(&pair)).then_some(pair));
                }
            }
        }
        let (seen, steps) = (tuples(seen)?, segment.steps());
        let z = self.logical("outcome", seen[Side::Left].ty());
        let exact = self.fork(Mode::Partial, Strategy { exact: true, ..Strategy::default() });
        let post = Theorem::pointwise(z, seen);
        let premise =
            exact.carry_out(known, &Plan::new(&steps, &Matching::default()), &steps, &exact.end(post, post)?)?;
        if !simplifier.simplify(premise.pre().value).find(|term| term.op() == Op::Sum).is_empty() {
            return Err(Stuck::because("the outcomes cannot be counted"));
        }
        let total = self.fork(Mode::Total, Strategy::default());
        let ends = |side: Side| {
            let own = Sides::only(side, steps[side].clone());
            total.carry_out(
                known,
                &Plan::new(&own, &Matching::default()),
                &own,
                &total.probe(Expectation::sure(Term::bool(true)))?,
            )
        };
        let coupled = premise.equiv(z, seen, &Sides([ends(Side::Left)?, ends(Side::Right)?]))?;
        let plus = if segment.draws().any(|draw| tail.pre().value.mentions(draw.var)) {
            Term::int(0)
        } else {
            tail.pre().value
        };
        Ok(coupled.frame(Term::int(1), plus, tail)?)
    }

    /// If the statement at `at` is a loop that only draws again, and the other side has a sample to match, the
    /// position from which the code serves that loop alone.
    pub(super) fn redrawn(&self, side: Side, code: &Sides<Block>, at: usize, end: &Theorem) -> Option<usize> {
        let Action::While(inner) = &*code[side].get(at)?.action else { return None };
        let (program, other) = (self.setting.program(side), &code[side.other()]);
        let written = program.writes(&inner.body);
        let useful = self.mode == Mode::Partial && !self.strategy.exact && !self.strategy.independent;
        let fresh = self.forgets(side, &inner.body) && samples(&other[..plain(other)]) > 0;
        let read = program.reads(&code[side][at + 1..]);
        let used = written.iter().any(|var| read.contains(var) || !end.pre().avoids(|v| v == *var));
        let serves = |n: &usize| program.writes(&code[side][*n..=*n]).is_subset(&written);
        (useful && fresh && used).then(|| at - (0..at).rev().take_while(serves).count())
    }

    /// Whether `body` is straight-line code that draws, and reads nothing that an earlier round wrote.
    pub(super) fn forgets(&self, side: Side, body: &Block) -> bool {
        Equal::flatten(&self.setting, side, body, 0..body.len(), self.next, &Map::default()).is_ok_and(|(_, flat)| {
            let mut read = flat.state.values().copied().chain(flat.steps.iter().flat_map(|stmt| stmt.operands()));
            !flat.draws.is_empty() && read.all(|term| term.avoids(|var| flat.state.contains_key(&var)))
        })
    }

    /// Relates a loop that only draws again to the other side's first samples, by Equiv.
    pub(super) fn redraw(&mut self, known: &[Term], side: Side, code: Sides<Block>, end: &Theorem) -> Search<Theorem> {
        let (other, length) = (side.other(), plain(&code[side]) + 1);
        let (merged, flat) = Equal::flatten(&self.setting, other, &code[other], 0..1, self.next, &Map::default())?;
        self.next += flat.draws.len() as u32;
        let program = self.setting.program(side);
        let (written, read) = (program.writes(&code[side][..length]), program.reads(&code[side][length..]));
        let mut live: Vec<Term> =
            written.iter().copied().filter(|var| read.contains(var) || !end.pre().avoids(|v| v == *var)).collect();
        let mut simplifier = self.simplifier(known);
        let mut pairs = Vec::new();
        for draw in flat.draws.iter().filter(|draw| !simplifier.holds(!draw.guard)) {
            let at = live.iter().position(|var| var.ty().is_comparable(draw.var.ty()));
            pairs.extend(
                at.map(|at| if side == Side::Left { (live.remove(at), draw.var) } else { (draw.var, live.remove(at)) }),
            );
        }
        let cut = Sides::from_fn(|s| if s == side { length } else { flat.steps.len() });
        let whole = Sides::from_fn(|s| if s == side { code[side].clone() } else { merged.to().clone() });
        let front = Sides::from_fn(|s| whole[s][..cut[s]].to_vec());
        let coupled = self.equiv(known, &front, tuples(pairs.clone())?)?;
        let kept = known.iter().copied().filter(|fact| fact.avoids(|var| written.contains(&var)));
        let known: Vec<Term> = kept.chain(pairs.iter().map(|(a, b)| a.equals(*b))).collect();
        let next = self.derive(&known, Sides::from_fn(|s| whole[s][cut[s]..].to_vec()), end)?;
        let plus = self.surplus(&known, next.pre().value, Term::int(0), &self.setting.writes(&front));
        Ok(coupled.frame(Term::int(1), plus, &next)?.rewrite(&merged)?)
    }
}

/// The left values as one value, and the right ones as another of the same type.
fn tuples(pairs: Vec<(Term, Term)>) -> Search<Sides<Term>> {
    let ty = Type::new(crate::model::Shape::Tuple(pairs.iter().map(|(a, b)| a.ty().join(b.ty())).collect()));
    match pairs[..] {
        [] => Err(Stuck::because("no values are to be compared")),
        [(a, b)] => Ok(Sides([a, b])),
        _ => {
            let (left, right): (Vec<Term>, Vec<Term>) = pairs.into_iter().unzip();
            Ok(Sides([Term::new(Op::Tuple, left, ty), Term::new(Op::Tuple, right, ty)]))
        }
    }
}
