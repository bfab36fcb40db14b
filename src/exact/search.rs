//! The search for a refutation, within a fixed amount of work.
//!
//! The work is shared evenly between new instances, more effort at instances that were cut short, and new
//! interpretations. In the last two, the instance that has had the least so far goes next.

use super::domain::diagonal;
use super::num::Num;
use super::target::{Target, Trial};
use super::world::Effort;
use super::{Refusal, Refutation};
use std::collections::{BTreeMap, VecDeque};

/// Charged for setting up a trial, and for ruling an instance out.
const OVERHEAD: usize = 400;
const LEVELS: usize = 12;
const SEEDS: u64 = 256;

#[derive(Clone)]
struct Job {
    trial: Trial,
    level: usize,
}

/// Jobs by the work that their instance has had, then by arrival.
type Queue = BTreeMap<(usize, usize), Job>;

pub fn search(target: &mut Target, work: usize) -> Option<Refutation> {
    let candidates: Vec<Vec<Num>> =
        target.space.axes.iter().map(|axis| axis.candidates(&target.space.literals)).collect();
    let mut grid = diagonal(&candidates.iter().map(Vec::len).collect::<Vec<_>>()).peekable();
    let mut fresh = VecDeque::new();
    let (mut deeper, mut reseeded) = (Queue::new(), Queue::new());
    let mut spent = [0; 3];
    let mut arrivals = 0;
    loop {
        let left = work.checked_sub(spent.iter().sum())?;
        let ready = [!fresh.is_empty() || grid.peek().is_some(), !deeper.is_empty(), !reseeded.is_empty()];
        let lane = (0..3).filter(|lane| ready[*lane]).min_by_key(|lane| spent[*lane])?;
        let queued = match lane {
            0 => fresh.pop_front().map(|job| ((0, 0), job)),
            1 => deeper.pop_first(),
            _ => reseeded.pop_first(),
        };
        let Some(((before, _), job)) = queued else {
            let values: Vec<Num> = grid.next()?.iter().zip(&candidates).map(|(pick, all)| all[*pick].clone()).collect();
            spent[lane] += OVERHEAD / 8;
            let indices =
                if target.admits(&values) { target.indices(&values, 3).unwrap_or_default() } else { Vec::new() };
            let trial = |index| Trial { values: values.clone(), index, effort: Effort::level(0), seed: 0 };
            fresh.extend(indices.into_iter().map(|index| Job { trial: trial(index), level: 0 }));
            continue;
        };
        // A new instance gets a small share, so that a few large ones cannot use up everything.
        let share = (work / 48).max(100 * OVERHEAD).max(6 * before);
        let report = target.run(&job.trial, share.min(left), true);
        spent[lane] += report.work + OVERHEAD;
        let starved = matches!(report.result, Err(Refusal::TooLarge(_)));
        let key = (before + OVERHEAD + if starved { share } else { report.work }, arrivals);
        arrivals += 1;
        match report.result {
            Ok(attack) if attack.violation.is_some() => return Some(attack),
            Ok(_) if report.cut_short && job.level < LEVELS => {
                let trial = Trial { effort: Effort::level(job.level + 1), ..job.trial.clone() };
                deeper.insert(key, Job { trial, level: job.level + 1 });
            }
            Err(_) if starved && report.work > share / 2 => {
                deeper.insert(key, job.clone());
                // A single call is sometimes enough, and within reach where two are not.
                if lane == 0 && job.trial.effort.calls > 1 {
                    let effort = Effort { calls: 1, ..job.trial.effort };
                    deeper.insert(
                        (key.0 / 2, key.1),
                        Job { trial: Trial { effort, ..job.trial.clone() }, level: LEVELS },
                    );
                }
            }
            _ => {}
        }
        if report.seeded && !starved && lane != 1 && job.trial.seed < SEEDS {
            reseeded.insert(key, Job { trial: Trial { seed: job.trial.seed + 1, ..job.trial }, ..job });
        }
    }
}
