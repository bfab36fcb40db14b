//! The differential test: nothing that the kernel proves may be beaten by the exact engine.
//!
//! `HOPCHECK_PAIRS` sets how many files are generated and `HOPCHECK_SEED` the first seed. `HOPCHECK_KEEP` names a
//! folder for the files in which a true claim is left unproved. `.ci/long-run` sets `HOPCHECK_LONG`, which spends less
//! on each file, so that there is time for many.

pub mod cases;
mod code;
mod dice;
mod edits;
mod families;
mod games;

pub use cases::programs;

use crate::audit;
use crate::exact;
use crate::model::{Claim, Model, Statement};
use crate::project::{Evidence, Options, Verdict, load_text, prove};
use crate::solver::Z3;
use cases::Case;
use dice::Dice;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::sync::{Arc, Mutex};

/// The engine's work on a claim that is not proved, and on measuring a value for a bound.
const SEARCH: usize = 200_000;
const PROBE: usize = 100_000;

/// What is spent on one file.
#[derive(Clone, Copy)]
struct Budget {
    long: bool,
    /// The prover's work on a claim. Less than users get, since most of it would go on false claims.
    proof: usize,
    /// The engine's work on a proved claim.
    attack: usize,
}

impl Budget {
    fn chosen() -> Budget {
        let long = std::env::var_os("HOPCHECK_LONG").is_some();
        let (proof, attack) = if long { (3_000, 100_000) } else { (60_000, 1_000_000) };
        let (proof, attack) = (setting("HOPCHECK_WORK", proof) as usize, setting("HOPCHECK_ATTACK", attack) as usize);
        Budget { long, proof, attack }
    }
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
enum Fate {
    Proved,
    Refuted,
    Open,
}

#[derive(Default)]
struct Findings {
    fates: Vec<(&'static str, Fate)>,
    faults: Vec<String>,
    audit: audit::Findings,
    /// A careless edit can, rarely, move a variable out of its scope.
    rejected: Option<String>,
}

fn load(case: &Case, seed: u64) -> Result<Model, String> {
    let loaded = load_text("generated.hop", &case.text);
    let messages = loaded.diagnostics.iter().filter(|diagnostic| diagnostic.severity == crate::syntax::Severity::Error);
    let messages: Vec<_> =
        messages.map(|error| (&error.message, error.span.and_then(|at| loaded.sources.locate(at)))).collect();
    loaded.model.clone().ok_or_else(|| format!("seed {seed}: the file is rejected: {messages:?}\n{}", case.text))
}

/// Whether the claim says something that could be false without the prover's help.
fn states_a_bound(claim: &Claim) -> bool {
    !matches!(claim.statement, Statement::Upto(_, None) | Statement::Theorem(_, None))
}

/// Whether the bound that would be shown is the one in the kernel's last step.
fn is_certified(evidence: &Evidence) -> bool {
    let shown = evidence.bound.map(|bound| bound.to_string());
    let ends_in =
        |last: &str, bound| last.ends_with(&format!(" <= {bound}")) || last.ends_with(&format!(" <= ({bound})"));
    shown.zip(evidence.derivation.first()).is_none_or(|(bound, last)| ends_in(last, bound))
}

fn compare(case: &Case, seed: u64, z3: &Arc<Z3>) -> Findings {
    let (mut findings, budget) = (Findings::default(), Budget::chosen());
    let model = match load(case, seed) {
        Ok(model) => model,
        Err(why) => return Findings { rejected: Some(why), ..findings },
    };
    if budget.long && !model.claims.iter().all(|claim| matches!(claim.statement, Statement::Theorem(..))) {
        println!("pair {:016x}", rustc_hash::FxBuildHasher.hash_one(&case.text));
    }
    let log = Arc::new(Mutex::new(audit::Findings::default()));
    let audit = (!budget.long || seed.is_multiple_of(20)).then(|| log.clone());
    let options = Options { work: Some(budget.proof), derivation: !budget.long, audit, ..Options::default() };
    let verdicts = prove(&model, z3, &options, &|_| {}).unwrap();
    findings.audit = log.lock().unwrap().clone();
    findings.faults.extend(findings.audit.faults.first().map(|fault| format!("seed {seed}: {fault}\n{}", case.text)));
    let mut open = String::new();
    for (claim, verdict) in model.claims.iter().zip(verdicts) {
        let (proved, bound) =
            if let Verdict::Proved(evidence) = &verdict { (true, evidence.bound) } else { (false, None) };
        let sure = case.sure.iter().any(|name| name == claim.name);
        if matches!(&verdict, Verdict::Proved(evidence) if !is_certified(evidence)) {
            findings.faults.push(format!("seed {seed}: the bound of `{}` is not certified\n{}", claim.name, case.text));
        }
        let work = if proved { Some(budget.attack) } else { (!budget.long).then_some(SEARCH) };
        let attack = work.and_then(|work| exact::search_within(&model, claim, bound, work));
        if let Some(attack) = attack.as_ref().filter(|_| proved || sure) {
            let status = if proved { "proved" } else { "true by construction" };
            findings.faults.push(format!("seed {seed}: `{}` is {status}, but {attack:#?}\n{}", claim.name, case.text));
        }
        if let (true, Verdict::Unproved(failures)) = (sure, &verdict) {
            open += &format!("// {}: {}\n", claim.name, failures.first().map_or("", |failure| &failure.message));
        }
        let fate = if proved { Fate::Proved } else { attack.map_or(Fate::Open, |_| Fate::Refuted) };
        findings.fates.extend((proved || states_a_bound(claim)).then_some((case.kind, fate)));
    }
    if let Some(folder) = std::env::var_os("HOPCHECK_KEEP").filter(|_| !open.is_empty()) {
        std::fs::write(std::path::Path::new(&folder).join(format!("{seed}.hop")), open + &case.text).unwrap();
    }
    findings
}

/// Runs `task` on threads with as much stack as the command line gives the prover.
fn in_parallel<T: Send>(task: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().stack_size(256 << 20).build().unwrap().install(task)
}

fn seeds(default: u64) -> std::ops::Range<u64> {
    let first = setting("HOPCHECK_SEED", 0);
    first..first + setting("HOPCHECK_PAIRS", default)
}

/// Fails on any fault, and otherwise gives the percentages of claims that were proved and refuted.
fn tally(all: &[Findings]) -> [usize; 2] {
    let mut table: BTreeMap<&str, [usize; 3]> = BTreeMap::new();
    for (kind, fate) in all.iter().flat_map(|findings| &findings.fates) {
        [*kind, "total"].into_iter().for_each(|row| table.entry(row).or_default()[*fate as usize] += 1);
    }
    println!("{} files\n{:20} proved refuted open", all.len(), "claims");
    table.iter().for_each(|(kind, [proved, refuted, open])| println!("{kind:20} {proved:6} {refuted:7} {open:4}"));
    let mut faults: Vec<&String> = all.iter().flat_map(|findings| &findings.faults).collect();
    faults.sort_by_key(|fault| fault.len());
    faults.iter().take(20).for_each(|fault| println!("{fault}"));
    assert!(faults.is_empty(), "{} faults; the shortest are above", faults.len());
    let rejected: Vec<&String> = all.iter().filter_map(|findings| findings.rejected.as_ref()).collect();
    println!("{} files are ill formed", rejected.len());
    assert!(rejected.len() <= all.len() / 200, "too many files are ill formed, such as {:?}", rejected.first());
    println!("{} solver steps were evaluated", all.iter().map(|findings| findings.audit.evaluated).sum::<usize>());
    let total = table["total"];
    [Fate::Proved, Fate::Refuted].map(|fate| 100 * total[fate as usize] / total.iter().sum::<usize>())
}

#[test]
fn nothing_proved_is_beaten() {
    let (z3, long) = (Z3::for_tests(), Budget::chosen().long);
    let each = |seed| compare(&cases::case(seed, long), seed, &z3);
    let [proved, refuted] = tally(&in_parallel(|| seeds(20).into_par_iter().map(each).collect::<Vec<_>>()));
    assert!(proved >= 20 && (long || refuted >= 20), "{proved}% of the claims are proved and {refuted}% refuted");
}

/// Every broken variant of every family on its own, so that no dropped side condition depends on luck to be found.
#[test]
fn every_rule_is_reached_and_no_single_twist_is_proved_and_beaten() {
    let (z3, first) = (Z3::for_tests(), setting("HOPCHECK_SEED", 0));
    let mut cases = families::each(&mut Dice::new(first));
    let only = std::env::var("HOPCHECK_FAMILY").ok();
    cases.retain(|case| only.as_ref().is_none_or(|only| only == case.kind));
    let all: Vec<Findings> = in_parallel(|| cases.par_iter().map(|case| compare(case, first, &z3)).collect());
    let [proved, refuted] = tally(&all);
    assert!(proved >= 20 && refuted >= 20, "{proved}% of the claims are proved and {refuted}% refuted");
    let mut reached = audit::Findings::default();
    all.into_iter().for_each(|findings| reached.add(findings.audit));
    let missed = audit::unreached("src/kernel", "Law(\"", &reached);
    assert!(missed.is_empty(), "no generated proof applies {missed:#?}");
}

/// The engine against itself: an axiom that says nothing, but names every element, turns its symmetry off.
#[test]
fn symmetry_changes_no_value() {
    let compared = seeds(200).into_par_iter().map(|seed| {
        let case = cases::case(seed, false);
        if !case.text.contains("type D: finite;") || !case.kind.ends_with("games") || !case.text.contains("hop equal") {
            return 0;
        }
        let listed = format!("{}axiom listed: forall a: D :: exists b: D :: not (a != b) or a == b;", case.text);
        let models = [case.text.clone(), listed].map(|text| load_text("generated.hop", &text).model.unwrap());
        let size = if case.text.contains("|D| == 2;") { "2" } else { "3" };
        let mut at = vec![("D".to_string(), size.to_string())];
        let declared =
            [("Q", "2"), ("p", "1/3")].into_iter().filter(|(name, _)| case.text.contains(&format!("param {name}")));
        at.extend(declared.map(|(name, value)| (name.to_string(), value.to_string())));
        // Unknown constants and abstract functions would be interpreted differently in the two.
        let value = |model: &Model, claim: usize| {
            let attack =
                exact::attack_within(model, &model.claims[claim], &at, Some(3), Budget::chosen().attack).ok()?;
            let (value, bound) =
                (attack.value?.exact()?.clone(), attack.bound.map(|bound| bound.low).unwrap_or_default());
            let complete =
                attack.interpretation.is_empty() && attack.restrictions.iter().all(|text| text.contains("at most"));
            let relative = matches!(model.claims[claim].statement, Statement::Lossy(..) | Statement::Comparison(..));
            complete.then(|| if relative { value - bound } else { value })
        };
        let values = (0..models[0].claims.len())
            .filter_map(|claim| Some((claim, value(&models[0], claim)?, value(&models[1], claim)?)));
        values.map(|(claim, a, b)| assert_eq!(a, b, "seed {seed}, claim {claim}\n{}", case.text)).count()
    });
    assert!(compared.sum::<usize>() >= 20);
}
