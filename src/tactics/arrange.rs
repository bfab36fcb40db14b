//! Moves samples across adversary calls and loops, so that those to be coupled fall into one segment.

use super::Search;
use super::engine::{Engine, barrier, plain};
use crate::kernel::{Equal, Mode, Program, Sides, is_fixed};
use crate::model::{Action, Block, Dist, Map, Side, Stmt, Term, statements};
use crate::solver::Simplifier;
use std::collections::BTreeSet;
use std::ops::Range;

/// The runs of statements between barriers.
fn segments(block: &[Stmt]) -> Vec<Range<usize>> {
    let (mut parts, mut start) = (Vec::new(), 0);
    while start <= block.len() {
        parts.push(start..start + plain(&block[start..]));
        start += plain(&block[start..]) + 1;
    }
    parts
}

/// Samples of one kind can be coupled without loss.
fn kind(stmt: &Stmt) -> Option<Term> {
    match &*stmt.action {
        Action::Sample(_, Dist::Uniform(set)) => Some(Simplifier::default().simplify(set.card())),
        Action::Sample(_, Dist::Bernoulli(_)) => Some(Term::int(2)),
        Action::Sample(_, Dist::Abstract(proc, ..)) => Some(proc.res.edit(|var| var.name = proc.name)),
        _ => None,
    }
}

fn kinds(block: &[Stmt]) -> Vec<Term> {
    let mut kinds: Vec<Term> = statements(block).into_iter().filter_map(kind).collect();
    kinds.sort();
    kinds
}

/// An order in which each sample, with what depends on it, comes as late as it can.
pub fn sunk(program: &Program, block: &[Stmt]) -> Vec<usize> {
    let uses: Vec<(BTreeSet<Term>, BTreeSet<Term>)> =
        block.chunks(1).map(|s| (program.reads(s), program.writes(s))).collect();
    let clash = |a: usize, b: usize| !(uses[a].1.is_disjoint(&uses[b].0) && uses[a].1.is_disjoint(&uses[b].1));
    let (mut order, mut waiting): (Vec<usize>, Vec<usize>) = Default::default();
    for (at, stmt) in block.iter().enumerate() {
        if barrier(stmt).is_none() {
            waiting.push(at);
            continue;
        }
        let mut needed = vec![at];
        for early in waiting.iter().rev() {
            let fed = |other: &usize| other < early && kind(&block[*other]).is_some();
            let random = !kinds(&block[*early..=*early]).is_empty() || waiting.iter().any(fed);
            if !random || needed.iter().any(|late| clash(*early, *late) || clash(*late, *early)) {
                needed.push(*early);
            }
        }
        waiting.retain(|early| !needed.contains(early));
        order.extend(needed.into_iter().rev());
    }
    [order, waiting].concat()
}

impl Engine<'_> {
    pub(super) fn arrange(&mut self, code: &mut Sides<Block>, rewrites: &mut Vec<Equal>) -> Search<()> {
        if self.mode != Mode::Partial || code.0.iter().all(|block| plain(block) == block.len()) {
            return Ok(());
        }
        let mut apply = |code: &mut Sides<Block>, side: Side, equal: Equal| {
            code[side].clone_from(equal.to());
            rewrites.push(equal);
        };
        let shapes = code.0.each_ref().map(|block| block.iter().filter_map(barrier).collect::<Vec<_>>());
        let profile = |block: &Block| segments(block).into_iter().map(|part| kinds(&block[part])).collect::<Vec<_>>();
        let aligned = shapes[0] == shapes[1] && !self.strategy.independent;
        if !self.strategy.sink && (!aligned || profile(&code[Side::Left]) == profile(&code[Side::Right])) {
            return Ok(());
        }
        // Merged segments draw into variables of their own, which nothing holds back.
        for side in Side::BOTH {
            for part in segments(&code[side]).into_iter().rev() {
                let (equal, flat) = Equal::flatten(&self.setting, side, &code[side], part, self.next, &Map::default())?;
                self.next += flat.draws.len() as u32;
                apply(code, side, equal);
            }
            if self.strategy.sink {
                apply(code, side, Equal::separate(&self.setting, side, &code[side])?);
                let order = sunk(self.setting.program(side), &code[side]);
                apply(code, side, Equal::commute(&self.setting, side, &code[side], &order)?);
            }
        }
        for (segment, side) in
            (0..shapes[0].len()).filter(|_| aligned).flat_map(|segment| Side::BOTH.map(|side| (segment, side)))
        {
            let (own, theirs) =
                (segments(&code[side])[segment].clone(), segments(&code[side.other()])[segment].clone());
            let mut lacking = kinds(&code[side.other()][theirs]);
            let mut take =
                |kind: Term| lacking.iter().position(|other| *other == kind).map(|at| lacking.remove(at)).is_some();
            kinds(&code[side][own.clone()]).into_iter().for_each(|kind| _ = take(kind));
            let free = |stmt: &Stmt| matches!(&*stmt.action, Action::Sample(_, dist) if is_fixed(dist));
            let (early, late): (Vec<usize>, Vec<usize>) = (own.end..code[side].len())
                .partition(|at| free(&code[side][*at]) && kind(&code[side][*at]).is_some_and(&mut take));
            let order: Vec<usize> = (0..own.end).chain(early).chain(late).collect();
            apply(code, side, Equal::commute(&self.setting, side, &code[side], &order)?);
        }
        Ok(())
    }
}
