//! Checking a model: the prover first, then the exact engine on what is left.

use super::{Evidence, Failure, Options, Verdict, prove};
use crate::audit::Findings;
use crate::exact::{self, Refutation};
use crate::model::{Claim, Map, Model, Name, Set, Statement, Step};
use crate::solver::{SolverError, Z3};
use crate::syntax::Diagnostic;
use rayon::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Clone, Debug)]
pub enum Status {
    Proved(Evidence),
    /// With what the prover could not show.
    Refuted(Box<Refutation>, Vec<Failure>),
    Unproved(Vec<Failure>),
}

impl Status {
    pub fn word(&self) -> &'static str {
        match self {
            Status::Proved(_) => "proved",
            Status::Refuted(..) => "refuted",
            Status::Unproved(_) => "unproved",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Outcome<'a> {
    pub claim: &'a Claim,
    pub status: Status,
    /// A fault of the checker itself. The claim is then not proved.
    pub bug: Option<Diagnostic>,
}

impl Outcome<'_> {
    pub fn evidence(&self) -> Option<&Evidence> {
        if let Status::Proved(evidence) = &self.status { Some(evidence) } else { None }
    }

    pub fn is_proved(&self) -> bool {
        self.evidence().is_some()
    }

    pub fn refutation(&self) -> Option<&Refutation> {
        if let Status::Refuted(refutation, _) = &self.status { Some(refutation) } else { None }
    }

    pub fn failures(&self) -> &[Failure] {
        if let Status::Refuted(_, failures) | Status::Unproved(failures) = &self.status { failures } else { &[] }
    }

    /// The claims that this one's proof cites.
    pub fn cites(&self) -> Vec<Name> {
        let mut names = self.claim.needs.clone();
        names.extend(self.evidence().iter().flat_map(|evidence| &evidence.path).flat_map(|link| &link.claims));
        lemmas(&self.claim.hints.script, &mut names);
        if let Statement::Reduction(hop) = &self.claim.statement {
            names.extend(hop.theorem);
            hop.hints.iter().for_each(|hints| lemmas(&hints.script, &mut names));
        }
        names
    }
}

fn lemmas(script: &[Step], names: &mut Vec<Name>) {
    for step in script {
        match step {
            Step::Use { lemma, .. } => names.push(lemma),
            Step::Case(_, then, otherwise) => [then, otherwise].into_iter().for_each(|steps| lemmas(steps, names)),
            Step::Seq { first, .. } => lemmas(first, names),
            _ => {}
        }
    }
}

/// Runs `work`, turning a panic into its message.
pub fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or_else(|| panic.downcast_ref().copied());
        text.unwrap_or("no message").to_owned()
    })
}

fn bug(claim: &Claim, what: &str) -> Option<Diagnostic> {
    let error = Diagnostic::error(format!("bug in hopcheck, at `{}`: {what}", claim.name), Some(claim.span));
    Some(Diagnostic { help: Some("please report this, with the files that were checked".into()), ..error })
}

/// One outcome for each claim that `options` selects. A panic costs only the claims that cannot be checked without it.
fn outcomes<'a>(
    model: &'a Model,
    options: &Options,
    prover: impl Fn(&Options) -> Result<Vec<Verdict>, SolverError> + Sync,
) -> Result<Vec<Outcome<'a>>, SolverError> {
    let together = guarded(|| prover(options)).ok().transpose()?;
    let selected = |(_, claim): &(usize, &Claim)| options.only.as_ref().is_none_or(|only| only == claim.name);
    let outcome = |(index, claim): (usize, &'a Claim)| {
        let verdict = match &together {
            Some(verdicts) => Ok(verdicts.get(index).cloned()),
            None => match guarded(|| prover(&Options { only: Some(claim.name.into()), ..options.clone() })) {
                Ok(verdicts) => Ok(verdicts?.into_iter().nth(index)),
                Err(panic) => Err(panic),
            },
        };
        let (status, bug) = match verdict.and_then(|verdict| verdict.ok_or_else(|| "it gave no verdict".into())) {
            Ok(Verdict::Proved(evidence)) => (Status::Proved(evidence), None),
            Ok(Verdict::Unproved(failures)) => (Status::Unproved(failures), None),
            Err(why) => (Status::Unproved(Vec::new()), bug(claim, &format!("the prover failed: {why}"))),
        };
        Ok(Outcome { claim, status, bug })
    };
    model.claims.par_iter().enumerate().filter(selected).map(outcome).collect()
}

/// Drops the imported claims that are proved and that nothing shown cites.
fn keep_relevant(outcomes: &mut Vec<Outcome>) {
    let by_name: Map<Name, &Outcome> = outcomes.iter().map(|outcome| (outcome.claim.name, outcome)).collect();
    let mut pending: Vec<&Outcome> = outcomes.iter().filter(|o| !o.claim.imported || !o.is_proved()).collect();
    let mut shown = Set::default();
    while let Some(outcome) = pending.pop() {
        if shown.insert(outcome.claim.name) {
            pending.extend(outcome.cites().iter().filter_map(|name| by_name.get(name)));
        }
    }
    outcomes.retain(|outcome| shown.contains(outcome.claim.name));
}

/// Takes in what the exact engine found. It can only make a claim refuted.
fn settle(outcome: &mut Outcome, search: Result<Option<Refutation>, String>) {
    match search {
        Ok(None) => {}
        Ok(Some(refutation)) => {
            if outcome.is_proved() {
                outcome.bug = bug(outcome.claim, "the kernel proved this claim, and the exact engine refutes it");
            }
            outcome.status = Status::Refuted(Box::new(refutation), outcome.failures().to_vec());
        }
        Err(panic) => outcome.bug = bug(outcome.claim, &format!("the exact engine failed: {panic}")),
    }
}

/// Claims share lemmas and proofs of termination, so one false step of the solver withdraws every proof.
fn withdraw(outcomes: &mut [Outcome], findings: &Findings) {
    let Some(fault) = findings.faults.iter().min_by_key(|fault| (fault.len(), *fault)) else { return };
    for outcome in outcomes {
        outcome.bug = bug(outcome.claim, &format!("the solver took a false step, by {fault}"));
        outcome.status = Status::Unproved(outcome.failures().to_vec());
    }
}

/// The outcomes to show, in the order of the claims. With `audit`, the solver's steps are evaluated, and proved
/// claims are attacked too. `done` is called when the prover finishes a claim.
pub fn check<'a>(
    model: &'a Model,
    z3: &Arc<Z3>,
    options: &Options,
    audit: bool,
    done: &(dyn Fn(usize) + Sync),
) -> Result<Vec<Outcome<'a>>, SolverError> {
    let log = Arc::new(Mutex::default());
    let options = &Options { audit: audit.then(|| log.clone()), ..options.clone() };
    let mut outcomes = outcomes(model, options, |options| prove(model, z3, options, done))?;
    if options.only.is_none() {
        keep_relevant(&mut outcomes);
    }
    withdraw(&mut outcomes, &log.lock().unwrap_or_else(PoisonError::into_inner));
    outcomes.par_iter_mut().with_max_len(1).filter(|outcome| audit || !outcome.is_proved()).for_each(|outcome| {
        let bound = outcome.evidence().and_then(|evidence| evidence.bound);
        let search = guarded(|| exact::search(model, outcome.claim, bound));
        settle(outcome, search);
    });
    Ok(outcomes)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Term;

    fn model(claims: &[(Name, bool, &[Name])]) -> Model {
        let claim = |(name, imported, needs): &(Name, bool, &[Name])| Claim {
            name,
            index: None,
            statement: Statement::Obligation(Term::bool(true)),
            hints: Default::default(),
            conditions: Vec::new(),
            needs: needs.to_vec(),
            imported: *imported,
            span: Default::default(),
        };
        Model { claims: claims.iter().map(claim).collect(), ..Model::default() }
    }

    fn proved(count: usize) -> Result<Vec<Verdict>, SolverError> {
        Ok(vec![Verdict::Proved(Evidence::default()); count])
    }

    #[test]
    fn a_panic_is_a_bug_in_its_claim_alone() {
        let model = model(&[("fine", false, &[]), ("cursed", false, &[])]);
        let prover =
            |options: &Options| if options.only.as_deref() == Some("fine") { proved(2) } else { panic!("boom") };
        let found = outcomes(&model, &Options::default(), prover).unwrap();
        assert!(found[0].is_proved() && found[0].bug.is_none());
        assert!(!found[1].is_proved() && found[1].bug.as_ref().unwrap().message.contains("boom"));
    }

    #[test]
    fn imported_claims_are_shown_where_they_fail_or_are_used() {
        let model = model(&[("own", false, &["used"]), ("used", true, &[]), ("idle", true, &[]), ("bad", true, &[])]);
        let mut found = outcomes(&model, &Options::default(), |_| proved(3)).unwrap();
        keep_relevant(&mut found);
        assert_eq!(found.iter().map(|outcome| outcome.claim.name).collect::<Vec<_>>(), ["own", "used", "bad"]);
    }

    #[test]
    fn a_false_step_of_the_solver_withdraws_the_proofs() {
        let model = model(&[("own", false, &[])]);
        let mut found = outcomes(&model, &Options::default(), |_| proved(1)).unwrap();
        withdraw(&mut found, &Findings::default());
        assert!(found[0].is_proved());
        let x = Term::var("x", crate::model::Kind::Param, crate::model::Type::int());
        let ((), findings) =
            crate::audit::observe(|| crate::audit::rewrite("squaring", Term::bool(true), x, x * x + x));
        withdraw(&mut found, &findings);
        assert!(!found[0].is_proved() && found[0].bug.as_ref().unwrap().message.contains("squaring"));
    }

    #[test]
    fn an_audit_that_disagrees_withdraws_the_proof() {
        let model = model(&[("own", false, &[])]);
        let mut outcome = outcomes(&model, &Options::default(), |_| proved(1)).unwrap().remove(0);
        let refutation = Refutation {
            quantity: String::new(),
            value: None,
            bound: None,
            violation: Some("it is false".into()),
            restrictions: Vec::new(),
            instance: Vec::new(),
            interpretation: Vec::new(),
            strategy: Vec::new(),
        };
        settle(&mut outcome, Ok(Some(refutation)));
        assert!(outcome.status.word() == "refuted" && outcome.bug.is_some());
    }
}
