//! The search for an instance at which all of a theory's hypotheses hold, which shows that they are consistent.

use super::domain::diagonal;
use super::num::Num;
use super::target::{Target, Trial};
use super::world::Effort;
use crate::model::{Claim, Hints, Model, Statement, Term, Theory};

/// The work for the whole search, for one trial, and for ruling an instance out.
const WORK: usize = 2_000_000;
const TRIAL: usize = 100_000;
const OVERHEAD: usize = 200;
/// How many interpretations of the abstract functions are started from at one instance.
const SEEDS: u64 = 3;

#[derive(Clone, Debug)]
pub struct Witness {
    /// Parameters and the sizes of types, as `--at` takes them.
    pub instance: Vec<(String, String)>,
    /// The abstract functions and constants, one line each.
    pub interpretation: Vec<String>,
}

pub fn witness(theory: &Theory) -> Option<Witness> {
    let stated = theory.requires.iter().chain(&theory.axioms).map(|hypothesis| hypothesis.statement);
    let total = theory.procs.iter().filter(|proc| !theory.partial.contains(&proc.name));
    let contracts = total.clone().map(|proc| proc.totality());
    let claim = Claim {
        name: "",
        index: None,
        statement: Statement::Obligation(Term::all(stated.chain(contracts))),
        hints: Hints::default(),
        conditions: Vec::new(),
        needs: Vec::new(),
        imported: false,
        span: Default::default(),
    };
    let model = Model { theory: Theory { procs: total.copied().collect(), ..theory.clone() }, claims: Vec::new() };
    let mut target = Target::new(&model, &claim, None);
    let candidates: Vec<Vec<Num>> =
        target.space.axes.iter().map(|axis| axis.candidates(&target.space.literals)).collect();
    let mut left = WORK;
    for picks in diagonal(&candidates.iter().map(Vec::len).collect::<Vec<_>>()) {
        let values: Vec<Num> = picks.iter().zip(&candidates).map(|(pick, all)| all[*pick].clone()).collect();
        left = left.checked_sub(OVERHEAD)?;
        for seed in (0..SEEDS).filter(|_| target.admits(&values)).collect::<Vec<u64>>() {
            let report = target.run(
                &Trial { values: values.clone(), index: None, effort: Effort::level(0), seed },
                TRIAL,
                false,
            );
            match report.result {
                Ok(found) if found.violation.is_none() && found.restrictions.is_empty() => {
                    return Some(Witness { instance: found.instance, interpretation: found.interpretation });
                }
                _ => left = left.checked_sub(report.work)?,
            }
            if !report.seeded {
                break;
            }
        }
    }
    None
}
