//! Pairs the samples of the two sides so that given equations hold.

use super::Segment;
use crate::kernel::{Coupling, Draw, Sides};
use crate::model::{Action, Block, Dist, Kind, Map, Op, Set, Shape, Side, Subst, Term, Type};
use crate::solver::{Simplifier, isolate};
use crate::tactics::engine::Engine;

#[derive(Clone, Debug)]
pub struct Pair {
    pub vars: Sides<Term>,
    pub coupling: Coupling,
    /// What the coupling makes certain.
    pub fact: Term,
    /// Where the two samples differ, if they can.
    pub risk: Option<Term>,
}

#[derive(Clone, Default)]
pub struct Matching {
    pub pairs: Vec<Pair>,
    /// Bit strings that should be drawn in pieces of these lengths.
    pub cuts: Vec<(Term, Vec<Term>)>,
}

struct Unifier<'a> {
    engine: &'a Engine<'a>,
    /// Grows with each pair.
    known: Vec<Term>,
    /// One that hopes that samples avoid their sets, and one that does not.
    simplifier: Simplifier,
    exact: Simplifier,
    /// The samples that have no partner yet, in program order.
    open: Vec<&'a Draw>,
    is_open: Set<Term>,
    values: Vec<(Term, Term)>,
    subst: Subst,
    pairs: Vec<Pair>,
    seen: Set<(Term, Term)>,
    stuck: Vec<(Term, Term)>,
    /// Samples that should be equal, but are not alike.
    near: Vec<(Term, Term)>,
    /// Whether this pass only looks for slices, and pairs nothing.
    surveying: bool,
}

fn chance(dist: &Dist) -> Option<Term> {
    match dist {
        Dist::Bernoulli(p) => Some(*p),
        Dist::Uniform(set) => (*set == Term::univ(Type::bool())).then(|| Term::int(1) / Term::int(2)),
        Dist::Abstract(..) => None,
    }
}

impl<'a> Unifier<'a> {
    fn normal(&mut self, term: Term) -> Term {
        let plain = self.simplifier.simplify(term);
        self.simplifier.simplify(self.subst.apply(plain))
    }

    fn has_open(&self, term: Term, side: Side) -> bool {
        !term.avoids(|var| var.side() == Some(side) && self.is_open.contains(&var))
    }

    fn draw(&self, var: Term) -> Option<&'a Draw> {
        self.is_open.contains(&var).then(|| self.open.iter().copied().find(|draw| draw.var == var))?
    }

    fn record(&mut self, pair: Pair, value: (Term, Term)) {
        self.open.retain(|draw| !pair.vars.0.contains(&draw.var));
        pair.vars.0.iter().for_each(|var| _ = self.is_open.remove(var));
        for (_, old) in &mut self.values {
            *old = old.replace(value.0, value.1);
        }
        self.values.push(value);
        self.subst = Subst::new(self.values.iter().copied());
        self.known.push(pair.fact);
        self.pairs.push(pair);
    }

    /// Couples two samples so that they are equal as often as can be. Unless `loosely`, that must be always.
    fn identify(&mut self, l: &Draw, r: &Draw, loosely: bool) -> bool {
        let (v, w, yes) = (l.var, r.var, Term::bool(true));
        let mut normal = |dist: &Dist| dist.map(&mut |term| self.exact.simplify(self.subst.apply(term)));
        let alike = normal(&l.dist) == normal(&r.dist)
            && self.pairs.iter().all(|pair| pair.risk.is_none() && pair.coupling != Coupling::Same);
        let follows = |goal: Term| alike || self.engine.follows(&self.known, goal);
        let (coupling, fact, risk) = match (&l.dist, &r.dist) {
            _ if !v.ty().is_comparable(w.ty()) => return false,
            (Dist::Abstract(p, a, _), Dist::Abstract(q, b, _)) if p == q => {
                (Coupling::Same, Term::all(a.iter().zip(b).map(|(a, b)| a.equals(*b))).implies(v.equals(w)), None)
            }
            (Dist::Uniform(s), Dist::Uniform(t)) => {
                let within = |a: Term, b: Term| {
                    a == b || b.op() == Op::Univ || follows(Term::forall(v, v.member(a).implies(v.member(b))))
                };
                match (within(*s, *t), within(*t, *s)) {
                    (true, true) => {
                        (Coupling::Bijection { from: Side::Left, map: v, inverse: Some(w) }, w.equals(v), None)
                    }
                    (false, true) if v.ty() == w.ty() => {
                        (Coupling::Overlap(Side::Left), v.member(*t).implies(w.equals(v)), Some(!v.member(*t)))
                    }
                    (true, false) if v.ty() == w.ty() => {
                        (Coupling::Overlap(Side::Right), w.member(*s).implies(w.equals(v)), Some(!w.member(*s)))
                    }
                    _ => return false,
                }
            }
            (d, e) => match chance(d).zip(chance(e)) {
                Some((p, q)) if follows(p.equals(q)) => (Coupling::Table(p), w.equals(v), None),
                Some((p, q)) => (Coupling::Table(p.lesser(q)), yes, Some(!v.equals(w))),
                None => return false,
            },
        };
        if risk.is_some() && !loosely {
            self.near.push((v, w));
            return false;
        }
        self.record(Pair { vars: Sides([v, w]), coupling, fact, risk }, (w, v.cast(w.ty())));
        l.dist.terms().into_iter().zip(r.dist.terms()).for_each(|(a, b)| self.unify(a, b));
        true
    }

    /// `term` with its open samples made anonymous.
    fn outline(&mut self, term: Term) -> Term {
        term.rename(|var| if self.is_open.contains(&var) { Term::unknown(var.ty()) } else { var })
    }

    /// Whether two conditionals look alike only with their branches exchanged.
    fn crossed(&mut self, [p, q]: [Term; 2], [r, s]: [Term; 2]) -> bool {
        let [p, q, r, s] = [p, q, r, s].map(|branch| self.outline(branch));
        (p == s || q == r) && p != r && q != s
    }

    fn unify(&mut self, a: Term, b: Term) {
        let (a, b) = (self.normal(a), self.normal(b));
        let (a, b) = if self.has_open(a, Side::Left) { (a, b) } else { (b, a) };
        let alike = a.ty().is_comparable(b.ty());
        if !alike || !self.has_open(a, Side::Left) || !self.has_open(b, Side::Right) || !self.seen.insert((a, b)) {
            return;
        }
        if let (Some(l), Some(r)) = (self.draw(a), self.draw(b))
            && (self.surveying || self.identify(l, r, false))
        {
            return;
        }
        let positional = |a: Term, b: Term| a.args().iter().copied().zip(b.args().iter().copied()).collect::<Vec<_>>();
        let first_part =
            [a, b].into_iter().find(|t| t.op() == Op::Concat).and_then(|t| t.args().first()).map(|head| head.length());
        let parts: Vec<(Term, Term)> = match (a.view(), b.view(), a.ty().shape()) {
            (.., Shape::Tuple(parts)) if a.op() == Op::Tuple || b.op() == Op::Tuple => {
                (0..parts.len()).map(|i| (a.proj(i), b.proj(i))).collect()
            }
            ((Op::Ite, [c, p, q]), (Op::Ite, [d, r, s]), _) if self.crossed([*p, *q], [*r, *s]) => {
                vec![(*c, !*d), (*p, *s), (*q, *r)]
            }
            ((Op::Ite, [c, p, q]), (Op::Ite, [d, r, s]), _) if self.outline(*c) == self.outline(*d) => {
                vec![(*c, *d), (*p, *r), (*q, *s)]
            }
            ((Op::Ite, [c, p, q]), (Op::Ite, [d, r, s]), _) => vec![(*p, *r), (*q, *s), (*c, *d), (*p, *s), (*q, *r)],
            ((Op::Ite, [_, p, q]), ..) => vec![(*p, b), (*q, b)],
            (_, (Op::Ite, [_, r, s]), _) => vec![(a, *r), (a, *s)],
            (.., Shape::Bits(n)) if let Some(cut) = first_part => {
                [(Term::int(0), cut), (cut, *n)].map(|(from, to)| (a.slice(from, to), b.slice(from, to))).to_vec()
            }
            (
                (op @ (Op::Xor | Op::Add | Op::Mul | Op::Eq | Op::And | Op::Or | Op::Union | Op::Inter), _),
                (other, _),
                _,
            ) if op == other => self.commutative(a, b).unwrap_or_default(),
            ((Op::Slice, [x, ends @ ..]), (Op::Slice, [y, same @ ..]), _) if x.ty() != y.ty() || ends != same => {
                Vec::new()
            }
            ((op, xs), (other, ys), _) if op == other && xs.len() == ys.len() && !op.binds() => positional(a, b),
            _ => Vec::new(),
        };
        if parts.is_empty() {
            self.stuck.push((a, b));
        }
        parts.into_iter().for_each(|(a, b)| self.unify(a, b));
    }

    /// Matches the arguments of a commutative operator. Where a sample could mask a difference, all must match.
    fn commutative(&mut self, a: Term, b: Term) -> Option<Vec<(Term, Term)>> {
        let order = |this: &Self, term: &Term| this.open.iter().position(|draw| term.mentions(draw.var));
        let (mut xs, mut ys) = (a.args().to_vec(), b.args().to_vec());
        xs.sort_by_key(|x| order(self, x));
        ys.sort_by_key(|y| order(self, y));
        let (mut parts, mut unmatched) = (Vec::new(), Vec::new());
        for x in xs {
            let mut outline = |term: Term| {
                let outline = self.outline(term);
                self.simplifier.simplify(outline)
            };
            let wanted = outline(x);
            match ys.iter().position(|y| outline(*y) == wanted) {
                Some(at) => parts.push((x, ys.remove(at))),
                None => unmatched.push(x),
            }
        }
        let masks = matches!(a.op(), Op::Xor | Op::Add)
            || a.args().iter().all(|arg| arg.ty() == Type::bool()) && a.op() == Op::Eq;
        (!masks || (unmatched.is_empty() && ys.is_empty()))
            .then(|| parts.into_iter().chain(unmatched.into_iter().zip(ys)).collect())
    }

    /// Solves `a == b` for one sample of each side. With `trusting`, a map without an inverse is taken untested.
    fn solve(&mut self, a: Term, b: Term, trusting: bool) -> bool {
        let (a, b) = (self.normal(a), self.normal(b));
        let inside = |side| {
            self.open
                .iter()
                .rev()
                .copied()
                .filter(move |d| d.var.side() == Some(side) && (a.mentions(d.var) || b.mentions(d.var)))
        };
        let options: Vec<(&Draw, &Draw)> =
            inside(Side::Left).flat_map(|l| inside(Side::Right).map(move |r| (l, r))).take(64).collect();
        for two_way in [true, false] {
            for (l, r) in &options {
                let (there, back) = (isolate(r.var, a, b), isolate(l.var, a, b));
                let (from, source, target, map, inverse) = match (there, back) {
                    (Some(map), _) if back.is_some() == two_way => (Side::Left, l, r, map, back),
                    (None, Some(map)) if !two_way => (Side::Right, r, l, map, None),
                    _ => continue,
                };
                let map = self.simplifier.simplify(map);
                let coupling = match (&l.dist, &r.dist) {
                    _ if map == source.var => return self.identify(l, r, false),
                    (Dist::Uniform(_), Dist::Uniform(_)) => Coupling::Bijection { from, map, inverse },
                    (d, e) if let Some((p, q)) = chance(d).zip(chance(e)).filter(|_| map == !source.var) => {
                        Coupling::Table((p + q - Term::int(1)).greater(Term::int(0)))
                    }
                    _ => continue,
                };
                if trusting || self.is_bijection(source, target, map, two_way) {
                    let pair = Pair { vars: Sides([l.var, r.var]), coupling, fact: target.var.equals(map), risk: None };
                    self.record(pair, (target.var, map.cast(target.var.ty())));
                    return true;
                }
            }
        }
        // A conditional may hide a sample that is used plainly in one of its branches.
        let branching = a
            .equals(b)
            .find(|t| t.op() == Op::Ite && t.args()[1..].iter().any(|x| !x.avoids(|v| self.is_open.contains(&v))));
        branching.first().is_some_and(|ite| {
            branching.len() < 5
                && ite.args()[1..].iter().any(|branch| {
                    let [a, b] = [a, b].map(|side| side.rewrite(&mut |t| (t == *ite).then_some(*branch)));
                    self.solve(a, b, trusting)
                })
        })
    }

    fn is_bijection(&self, source: &Draw, target: &Draw, map: Term, invertible: bool) -> bool {
        let (Dist::Uniform(s), Dist::Uniform(t), v) = (&source.dist, &target.dist, source.var) else {
            return chance(&source.dist)
                .zip(chance(&target.dist))
                .is_some_and(|(p, q)| self.engine.follows(&self.known, (p + q).equals(Term::int(1))));
        };
        if invertible && s.op() == Op::Univ && t.op() == Op::Univ {
            return true;
        }
        let u = v.fresh(|u| map.mentions(u));
        let one_to_one = Term::all([v.member(*s), u.member(*s), map.equals(map.replace(v, u))]).implies(u.equals(v));
        let goal = Term::all([s.card().equals(t.card()), v.member(*s).implies(map.member(*t)), one_to_one]);
        self.engine.follows(&self.known, Term::forall_of([u, v], goal))
    }

    /// The pieces into which the unsolved equations slice their samples.
    fn cuts(&mut self) -> Vec<(Term, Vec<Term>)> {
        let mut ends: Map<Term, Term> = Map::default();
        for (a, b) in self.stuck.clone() {
            for slice in self.normal(a).equals(self.normal(b)).find(|term| term.op() == Op::Slice) {
                let [whole, from, to] = *slice.args() else { continue };
                let uniform = self.draw(whole).is_some_and(|draw| draw.dist == Dist::Uniform(Term::univ(whole.ty())));
                let cut = if from == Term::int(0) { to } else { from };
                let inside = Term::int(0).at_most(cut).and(cut.at_most(whole.length()));
                if uniform && cut.avoids(Term::is_state) && self.engine.follows(&[], inside) {
                    ends.entry(whole).or_insert(cut);
                }
            }
        }
        ends.into_iter().map(|(var, cut)| (var, vec![cut, var.length() - cut])).collect()
    }
}

impl Engine<'_> {
    /// Pairs the samples among `steps`, which are what is left of `segment`.
    pub fn matching(&self, known: &[Term], segment: &Segment, steps: &Sides<Block>) -> Matching {
        let drawn = steps
            .0
            .iter()
            .flatten()
            .filter_map(|stmt| if let Action::Sample(var, _) = *stmt.action { Some(var) } else { None });
        let present: Set<Term> = drawn.collect();
        if self.strategy.independent
            || Side::BOTH.iter().any(|side| present.iter().all(|var| var.side() != Some(*side)))
        {
            return Matching::default();
        }
        let hoped: Vec<Term> =
            known.iter().copied().chain(self.hazards(segment).into_iter().map(|atom| !atom)).collect();
        let (mut simplifier, exact) = (self.simplifier(&hoped), self.simplifier(known));
        let own = segment.draws().filter(|draw| present.contains(&draw.var));
        let open: Vec<&Draw> = own.chain(&segment.later).filter(|draw| !simplifier.holds(!draw.guard)).collect();
        let (is_open, known) = (open.iter().map(|draw| draw.var).collect(), known.to_vec());
        let (values, subst, pairs, seen, stuck, near) = Default::default();
        let mut this = Unifier {
            engine: self,
            exact,
            known,
            simplifier,
            open,
            is_open,
            values,
            subst,
            pairs,
            seen,
            stuck,
            near,
            surveying: true,
        };
        // A sample may be whole in one branch and sliced in another, so slices are sought before anything is paired.
        let sliced = |term: &Term| {
            !term
                .find(|part| matches!(part.op(), Op::Slice | Op::Concat) && matches!(part.ty().shape(), Shape::Bits(_)))
                .is_empty()
        };
        for (a, b) in segment.hinted.iter().chain(&segment.wanted).filter(|(a, b)| sliced(a) || sliced(b)) {
            this.unify(*a, *b);
        }
        let cuts = this.cuts().into_iter().filter(|(var, _)| present.contains(var)).collect();
        (this.surveying, this.seen, this.stuck) = Default::default();
        for (a, b) in &segment.hinted {
            this.solve(*a, *b, true);
        }
        segment.wanted.iter().for_each(|(a, b)| this.unify(*a, *b));
        let mut next = 0;
        while let Some((a, b)) = this.stuck.get(next).copied() {
            let before = this.pairs.len();
            if !this.solve(a, b, false) {
                this.unify(a, b);
            }
            next += usize::from(this.pairs.len() == before);
        }
        for (v, w) in this.near.clone() {
            this.draw(v).zip(this.draw(w)).map(|(l, r)| this.identify(l, r, true));
        }
        // A pair that leans on what comes later cannot be made here; its samples are paired afresh.
        let later = |var: Term| {
            segment.later.iter().any(|draw| draw.var == var)
                || var.as_var().is_some_and(|v| v.kind == Kind::Logical && v.name == "(later)")
        };
        let (kept, lost): (Vec<Pair>, Vec<Pair>) =
            this.pairs.drain(..).partition(|pair| pair.fact.avoids(later) && !pair.vars.0.into_iter().any(later));
        this.pairs = kept;
        this.known.retain(|fact| !lost.iter().any(|pair| pair.fact == *fact));
        let spare: Vec<&Draw> = segment
            .draws()
            .filter(|d| this.is_open.contains(&d.var) || lost.iter().any(|p| p.vars.0.contains(&d.var)))
            .collect();
        this.is_open = spare.iter().map(|draw| draw.var).collect();
        this.open.clone_from(&spare);
        let label = |draw: &Draw| draw.var.as_var().map(|var| var.name.trim_start_matches(crate::model::CHALLENGER));
        for (by_name, loosely) in [(true, false), (false, false), (true, true), (false, true)] {
            for l in spare.iter().filter(|draw| draw.var.side() == Some(Side::Left)) {
                for r in
                    spare.iter().filter(|r| r.var.side() == Some(Side::Right) && (!by_name || label(l) == label(r)))
                {
                    if this.is_open.contains(&l.var) && this.is_open.contains(&r.var) {
                        this.identify(l, r, loosely);
                    }
                }
            }
        }
        Matching { pairs: this.pairs, cuts }
    }
}
