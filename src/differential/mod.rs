//! The differential test: nothing that the kernel proves may be beaten by the exact engine.
//!
//! `HOPCHECK_PAIRS` sets how many files are generated and `HOPCHECK_SEED` the first seed. `HOPCHECK_KEEP` names a
//! folder for the files in which a true claim is left unproved.

pub mod cases;
mod code;
mod dice;
mod edits;
mod families;
mod games;

use crate::exact;
use crate::model::{Claim, Model, Statement};
use crate::project::{Options, Verdict, load_text, prove};
use crate::solver::Z3;
use cases::Case;
use dice::Dice;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The engine's work on a proved claim, on any other, and on measuring a value for a bound.
const AUDIT: usize = 1_000_000;
const SEARCH: usize = 200_000;
const PROBE: usize = 300_000;
/// The prover's work on one claim. Less than users get, since most of it would go on false claims.
const WORK: u64 = 60_000;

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

/// With `HOPCHECK_CLAIMS`, only that many of a file's hops and judgments, which buys more pairs in the same time.
fn thinned(mut model: Model, seed: u64) -> Model {
    let is_theorem = |claim: &Claim| matches!(claim.statement, Statement::Theorem(..));
    let (mut dice, most) = (Dice::new(!seed), setting("HOPCHECK_CLAIMS", u64::MAX));
    loop {
        let others: Vec<usize> = (0..model.claims.len()).filter(|at| !is_theorem(&model.claims[*at])).collect();
        if others.len() as u64 <= most {
            return model;
        }
        model.claims.remove(others[dice.below(others.len())]);
    }
}

fn compare(case: &Case, seed: u64, z3: &Arc<Z3>) -> Findings {
    let mut findings = Findings::default();
    let model = match load(case, seed) {
        Ok(model) => thinned(model, seed),
        Err(why) => return Findings { rejected: Some(why), ..findings },
    };
    let options = Options { work: usize::try_from(setting("HOPCHECK_WORK", WORK)).ok(), ..Options::default() };
    let verdicts = prove(&model, z3, &options, &|_| {}).unwrap();
    let mut open = String::new();
    for (claim, verdict) in model.claims.iter().zip(verdicts) {
        let (proved, bound) =
            if let Verdict::Proved(evidence) = &verdict { (true, evidence.bound) } else { (false, None) };
        let sure = case.sure.iter().any(|name| name == claim.name);
        let attack = exact::search_within(&model, claim, bound, if proved { AUDIT } else { SEARCH });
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
fn tally(all: Vec<Findings>) -> [usize; 2] {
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
    let total = table["total"];
    [Fate::Proved, Fate::Refuted].map(|fate| 100 * total[fate as usize] / total.iter().sum::<usize>())
}

#[test]
fn nothing_proved_is_beaten() {
    let z3 = Z3::for_tests();
    let [proved, refuted] =
        tally(in_parallel(|| seeds(20).into_par_iter().map(|seed| compare(&cases::case(seed), seed, &z3)).collect()));
    assert!(proved >= 20 && refuted >= 20, "{proved}% of the claims are proved and {refuted}% refuted");
}

/// Every broken variant of every family on its own, so that no dropped side condition depends on luck to be found.
#[test]
fn no_single_twist_is_proved_and_beaten() {
    let (z3, first) = (Z3::for_tests(), setting("HOPCHECK_SEED", 0));
    let cases = families::each(&mut Dice::new(first));
    let [proved, refuted] = tally(in_parallel(|| cases.par_iter().map(|case| compare(case, first, &z3)).collect()));
    assert!(proved >= 20 && refuted >= 20, "{proved}% of the claims are proved and {refuted}% refuted");
}

/// The engine against itself: an axiom that says nothing, but names every element, turns its symmetry off.
#[test]
fn symmetry_changes_no_value() {
    let compared = seeds(200).into_par_iter().map(|seed| {
        let case = cases::case(seed);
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
            let attack = exact::attack_within(model, &model.claims[claim], &at, Some(3), AUDIT).ok()?;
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
