//! Loops: finds an invariant, a potential or a variant, and applies While or While-L.

use super::coupling::FOUND;
use super::engine::{Engine, Leak, Strategy, after, blocks, unlabelled};
use super::inference::{Estimator, Inferred, Site, entry_value};
use super::stuck::{first, or_else};
use super::{Search, Stuck};
use crate::kernel::{Equal, Expectation, LoopRule, Mode, Sides, Theorem};
use crate::model::{
    Action, Block, Kind, Loop, LoopHints, MAIN, Op, Shape, Side, Stmt, Term, Type, Variant, statements,
};
use num_traits::ToPrimitive;

/// A loop that is known to run at most this often is unrolled when it has no partner.
const UNROLLED: i64 = 16;

/// Whole numbers that are positive while `guard` holds, and so may count the rounds to come.
pub fn distances(guard: Term) -> Vec<Term> {
    let one = Term::int(1);
    let of = |atom: Term| {
        let negated = atom.op() == Op::Not;
        match ((if negated { !atom } else { atom }).view(), negated) {
            ((Op::Eq, [a, b]), true) if matches!(a.ty().shape(), Shape::Set(_) | Shape::List(_) | Shape::Map(..)) => {
                vec![a.card() + b.card()]
            }
            ((_, [a, b]), _) if !a.ty().is_whole() || !b.ty().is_whole() => Vec::new(),
            ((Op::Lt, [a, b]), false) | ((Op::Le, [b, a]), true) => vec![*b - *a],
            ((Op::Le, [a, b]), false) | ((Op::Lt, [b, a]), true) => vec![*b - *a + one],
            ((Op::Eq, [a, b]), true) => vec![*b - *a, *a - *b],
            _ => Vec::new(),
        }
    };
    guard.conjuncts().into_iter().flat_map(of).collect()
}

fn parts(heads: &Sides<Option<Stmt>>) -> Vec<(Side, &Loop)> {
    heads
        .present()
        .filter_map(|(side, stmt)| if let Action::While(inner) = &*stmt.action { Some((side, inner)) } else { None })
        .collect()
}

impl<'a> Engine<'a> {
    fn hints_for(&self, heads: &Sides<Option<Stmt>>) -> Vec<&'a LoopHints> {
        let fits = |hints: &&LoopHints| {
            Side::BOTH.iter().all(|side| {
                hints.loops[*side as usize]
                    .is_none_or(|span| heads[*side].as_ref().is_some_and(|stmt| stmt.span == span))
            })
        };
        self.hints.loops.iter().filter(fits).collect()
    }

    pub(super) fn loops(
        &mut self,
        known: &[Term],
        mut heads: Sides<Option<Stmt>>,
        code: Sides<Block>,
        end: &Theorem,
    ) -> Search<Theorem> {
        let mut simplifier = self.simplifier(known);
        let mut rounds = |inner: &Loop| match simplifier.simplify(inner.guard).is_false() {
            true => Some(0),
            false => distances(inner.guard)
                .into_iter()
                .find_map(|d| simplifier.simplify(d).as_number()?.to_integer().to_i64()),
        };
        let counts: Vec<(Side, Option<i64>)> =
            parts(&heads).into_iter().map(|(side, inner)| (side, rounds(inner))).collect();
        let short =
            counts.iter().find(|(_, count)| count.is_some_and(|count| count <= UNROLLED)).map(|(side, _)| *side);
        let unroll = |engine: &mut Self, side: Side| {
            let (equal, mut code) = (Equal::unroll(&engine.setting, side, &code[side], 0)?, code.clone());
            code[side].clone_from(equal.to());
            Ok(engine.derive(known, code, end)?.rewrite(&equal)?)
        };
        if let Some(side) = short.filter(|_| self.mode == Mode::Partial && self.hints_for(&heads).is_empty()) {
            let apart = !matches!(counts[..], [(_, a), (_, b)] if a == b);
            if apart || self.strategy.tier > 1 || self.strategy.exact {
                return unroll(self, side);
            }
        }
        // A loop with a few rounds more than its partner runs them first.
        if let [(_, a), (_, b)] = parts(&heads)[..]
            && let Some((a, b)) = distances(a.guard).first().zip(distances(b.guard).first())
            && let Some(lead) =
                self.simplifier(known).simplify(*a - *b).as_number().and_then(|lead| lead.to_integer().to_i64())
            && (1..=4).contains(&lead.abs())
            && self.strategy.tier > 0
            && self.follows(known, Term::int(0).below(a.greater(*b)))
        {
            return unroll(self, if lead > 0 { Side::Left } else { Side::Right });
        }
        if let [(_, a), (_, b)] = parts(&heads)[..]
            && !self.follows(known, a.guard.equals(b.guard))
        {
            heads[Side::Right] = None;
        }
        // Saved values let invariants speak of where the loop started.
        let written = self.setting.writes(&blocks(&heads));
        let counted = |var: &Term| {
            var.ty().is_number() || matches!(var.ty().shape(), Shape::Set(_) | Shape::Map(..) | Shape::List(_))
        };
        let stated = |var: &Term| entry_value(known, &written, *var).is_some();
        let unnamed: Vec<Term> =
            written.iter().copied().filter(|var| counted(var) && !stated(var) && self.strategy.tier > 0).collect();
        let saved: Vec<(Term, Term)> = unnamed.into_iter().map(|var| (self.temporary(var), var)).collect();
        let old: Vec<(Term, Term)> = saved.iter().map(|(temp, var)| (*var, *temp)).collect();
        let earlier = known.iter().map(|fact| fact.subst(old.clone())).filter(|fact| !known.contains(fact));
        let known: Vec<Term> =
            known.iter().copied().chain(earlier).chain(old.iter().map(|(var, temp)| var.equals(*temp))).collect();
        let mut theorem = self.iterate(&known, &heads, &code, end)?;
        for (side, stmt) in heads.present() {
            let save = Stmt::assign(saved.iter().copied().filter(|(temp, _)| temp.side() == Some(side)), stmt.span);
            theorem = theorem.asgn(side, &save)?.rewrite(&Equal::remember(&self.setting, side, &code[side], &save)?)?;
        }
        Ok(theorem)
    }

    fn loop_site(&self, known: &[Term], heads: &Sides<Option<Stmt>>, rest: &Sides<Block>, end: &Theorem) -> Site {
        let written = self.setting.writes(&blocks(heads));
        let (mut code, mut runs, mut clock) = (Sides::<Block>::default(), Sides([None, None]), None);
        let mut asked = unlabelled(end.pre().guard).conjuncts();
        for (side, inner) in parts(heads) {
            code[side].clone_from(&inner.body);
            let counts = |var: &&Term| {
                written.contains(var)
                    && var.ty().is_whole()
                    && self.growth(side, &inner.body, **var) == Some(Term::int(1))
            };
            let counter = inner.guard.free().iter().find(counts).copied();
            let start = |var: Term| entry_value(known, &written, var);
            runs[side] = counter.and_then(|counter| Some(counter - start(counter)?));
            clock = clock.or(counter);
            asked.extend(distances(inner.guard).into_iter().map(|distance| Term::int(0).at_most(distance)));
            asked.extend(counter.and_then(|c| Some((c, start(c)?))).map(|(c, start)| {
                c.equals(start).or(Term::all(distances(inner.guard).into_iter().map(|d| Term::int(0).at_most(d))))
            }));
        }
        let guards: Vec<Term> = parts(heads).into_iter().map(|(_, inner)| inner.guard).collect();
        asked.extend(guards.iter().flat_map(|guard| [*guard, !*guard]));
        let unit = Term::var("(round)", Kind::Logical, Type::nat());
        let rounds = vec![(code, runs)];
        let live = self.live(&rounds, rest, &[&asked[..], &[end.pre().value]].concat());
        Site { rounds, live, written, loose: Default::default(), clock: clock.or(Some(unit)), asked }
    }

    fn iterate(
        &mut self,
        known: &[Term],
        heads: &Sides<Option<Stmt>>,
        code: &Sides<Block>,
        end: &Theorem,
    ) -> Search<Theorem> {
        let (site, hints, zero) =
            (self.loop_site(known, heads, &after(heads, code), end), self.hints_for(heads), Term::int(0));
        let span = heads.present().map(|(_, stmt)| stmt.span).next();
        let declared = parts(heads)
            .into_iter()
            .flat_map(|(_, inner)| &inner.invariants)
            .map(|b| b.labelled("the loop's invariant holds", span));
        let hinted = hints
            .iter()
            .flat_map(|hints| &hints.invariants)
            .map(|(b, span)| b.labelled("the loop's invariant holds", Some(*span)));
        let stable = Term::all(known.iter().copied().filter(|fact| site.leaves_alone(*fact)));
        let hard = Term::all(declared.chain(hinted.filter(|_| self.mode == Mode::Partial)));
        let rule = |found: Term, value: Term, capped: bool, variant| LoopRule {
            loops: heads.clone(),
            invariant: Expectation { guard: Term::all([stable, hard, found]), value },
            capped,
            variant,
        };
        let general = self.hints.invariants.iter().chain(hints.iter().flat_map(|hints| &hints.invariants));
        let general: Vec<Term> = general.flat_map(|(b, _)| b.conjuncts()).filter(|b| !site.leaves_alone(*b)).collect();
        let start = |engine: &Self, candidates: Vec<Term>| {
            [engine.holding(known, [candidates, general.clone()].concat()), Vec::new()]
        };
        let setting = self.setting.clone();
        let place = site
            .written
            .iter()
            .find_map(|var| if let Some(Kind::Local(proc)) = var.kind() { Some(proc) } else { None })
            .unwrap_or(MAIN);
        let premise =
            |found: Term, _| Ok(vec![(place, rule(found, zero, false, None).judgments(&setting, Mode::Safe)?.0)]);
        let Inferred { kept: [found, _], costs, .. } = self.infer(&site, known, &premise, &start)?;
        let found = Term::all(found.iter().map(|fact| fact.labelled(FOUND, span)));
        let (round, whole) = rule(found, zero, false, None).judgments(&setting, Mode::Safe)?;
        let (inside, outside) = (unlabelled(round.pre.guard).conjuncts(), unlabelled(whole.post.guard).conjuncts());
        let mut next = self.derive(&outside, after(heads, code), end)?;
        let wanted = next.pre().value;
        let apply = |engine: &mut Self, rule: LoopRule| -> Search<Theorem> {
            let round =
                engine.premise(&rule.judgments(&setting, engine.mode)?.0).map_err(|stuck| stuck.inside(place))?;
            Ok(rule.apply(&setting, &round)?)
        };
        if self.mode == Mode::Total {
            self.next += 1;
            let z = Term::var("variant", Kind::Logical, Type::int()).edit(|var| var.index = self.next);
            let variants = self.variants(&inside, heads, &hints, &site)?;
            let ends = |variant: Variant| {
                let theorem = apply(self, rule(found, zero, false, Some((variant.clone(), z))))?;
                let positive = variant.random.is_none_or(|(_, chance)| self.follows(known, zero.below(chance)));
                if positive {
                    Ok(theorem)
                } else {
                    Err(Stuck::because("the loop may never make progress").inside(place))
                }
            };
            let theorem = first(variants, ends).map_err(|stuck| stuck.during("the loop ends".into()))?;
            return Ok(theorem.frame(Term::int(1), self.surplus(&outside, wanted, zero, &site.written), &next)?);
        }
        let general = self.hints.potential.filter(|_| !self.has_adversary());
        let hinted = hints.iter().find_map(|hints| hints.potential).or(general).filter(|_| self.mode == Mode::Partial);
        let cost = costs.first().map_or(Some(zero), |(_, cost)| *cost);
        let mut potentials: Vec<Term> = Vec::from_iter(hinted);
        if cost != Some(zero) {
            potentials.extend(cost.and_then(|cost| remaining(&site, parts(heads).first()?.1, cost)));
        } else if !site.leaves_alone(wanted) {
            potentials.extend(self.redraw_potential(&inside, heads, wanted, &site));
            potentials.extend(
                (!self.follows(&outside, wanted.at_most(self.surplus(&outside, wanted, zero, &site.written))))
                    .then_some(wanted),
            );
        }
        let (mut theorem, value, capped) = first(potentials.into_iter().chain([zero]), |potential| {
            let potential = Expectation::parse(found, potential)?;
            let capped = self.strategy.leak == Leak::Cost && cost != Some(zero) && end.goal().post.guard.is_true();
            Ok((apply(self, rule(potential.guard, potential.value, capped, None))?, potential.value, capped))
        })?;
        let plus = self.surplus(&outside, wanted, value, &site.written);
        if capped {
            (theorem, next) = self.uncapped(theorem, &next)?;
        }
        Ok(theorem.frame(Term::int(1), plus, &next)?)
    }

    pub fn has_adversary(&self) -> bool {
        let program = self.setting.program(Side::Left);
        let phases = |block: &Block| statements(block).iter().any(|stmt| matches!(*stmt.action, Action::Adversary(..)));
        !program.game.oracles.is_empty() || program.game.procs.values().any(|proc| phases(&proc.body))
    }

    /// The exact expectation of `value` after one round.
    fn after_round(&self, known: &[Term], side: Side, inner: &Loop, value: Term) -> Search<Term> {
        let mut engine = self.fork(Mode::Partial, Strategy { exact: true, ..Strategy::default() });
        let end = engine.probe(Expectation::of(value))?;
        let value = engine.derive(known, Sides::only(side, inner.body.clone()), &end)?.pre().value;
        Ok(self.simplifier(known).simplify(value))
    }

    /// A loop that only draws again ends with the value of its last round, given that this round is the last.
    fn redraw_potential(&self, known: &[Term], heads: &Sides<Option<Stmt>>, wanted: Term, site: &Site) -> Option<Term> {
        let [(side, inner)] = parts(heads)[..] else { return None };
        let stable: Vec<Term> = known.iter().copied().filter(|fact| site.leaves_alone(*fact)).collect();
        let mean = |value: Term| self.after_round(&stable, side, inner, inner.guard.ite(Term::int(0), value)).ok();
        self.forgets(side, &inner.body).then(|| Some(inner.guard.ite(mean(wanted)? / mean(Term::int(1))?, wanted)))?
    }

    fn variants(
        &self,
        known: &[Term],
        heads: &Sides<Option<Stmt>>,
        hints: &[&LoopHints],
        site: &Site,
    ) -> Search<Vec<Variant>> {
        let Some((side, inner)) = parts(heads).first().copied() else { return Ok(Vec::new()) };
        let zero = Term::int(0);
        let hinted = hints.iter().filter_map(|hints| hints.variant.clone()).chain(inner.variant.clone());
        let measures: Vec<Term> = distances(inner.guard).into_iter().chain([zero]).collect();
        let mut variants: Vec<Variant> =
            hinted.chain(measures.iter().map(|measure| Variant { measure: *measure, random: None })).collect();
        let stable: Vec<Term> = known.iter().copied().filter(|fact| site.leaves_alone(*fact)).collect();
        let exit = or_else(self.after_round(&stable, side, inner, (!inner.guard).ind()), || Ok(zero))?;
        let chances = [
            Some(exit).filter(|exit| site.leaves_alone(*exit) && *exit != zero),
            self.least_chance(&inner.body).filter(|c| site.leaves_alone(*c)),
        ];
        for chance in chances.into_iter().flatten() {
            variants.push(Variant { measure: zero, random: Some((zero, chance)) });
            for measure in &measures[..measures.len() - 1] {
                // A measure that never rises stays below its value on entry.
                let lowest = |var: Term| {
                    known.iter().find_map(|fact| match fact.view() {
                        (Op::Le, [low, high]) if *high == var && site.leaves_alone(*low) => Some(*low),
                        _ => None,
                    })
                };
                let rising = measure.rename(|var| lowest(var).filter(|_| !site.leaves_alone(var)).unwrap_or(var));
                let mut estimator = Estimator::new(self, known);
                let ceiling =
                    [*measure, rising].into_iter().find_map(|m| estimator.above(m, &|term| site.leaves_alone(term)));
                variants.extend(ceiling.map(|ceiling| Variant { measure: *measure, random: Some((ceiling, chance)) }));
            }
        }
        Ok(variants)
    }

    /// The probability of the least likely run of `block`, if it draws.
    pub(super) fn least_chance(&self, block: &[Stmt]) -> Option<Term> {
        let one = Term::int(1);
        let chances = statements(block).into_iter().filter_map(|stmt| match &*stmt.action {
            Action::Sample(_, crate::model::Dist::Uniform(set)) if set.ty().element().is_finite() => {
                Some(one / Term::size(set.ty().element()))
            }
            Action::Sample(_, crate::model::Dist::Uniform(set)) => Some(one / set.card()),
            Action::Sample(_, crate::model::Dist::Bernoulli(p)) => Some(p.lesser(one - *p)),
            _ => None,
        });
        chances.reduce(|a, b| a * b)
    }
}

/// The cost of the rounds to come, if one costs `cost`.
fn remaining(site: &Site, inner: &Loop, cost: Term) -> Option<Term> {
    let (clock, distance) = (site.clock?, *distances(inner.guard).first()?);
    if !cost.mentions(clock) {
        return Some(distance.greater(Term::int(0)) * cost);
    }
    let i = clock.fresh(|var| cost.mentions(var));
    Some(Term::sum(i, clock.range(crate::model::Poly::normal(clock + distance)), cost.replace(clock, i)))
}
