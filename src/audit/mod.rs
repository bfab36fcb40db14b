//! Checks the solver by evaluation: each rewrite, each ground fact and each accepted formula, at small instances.
//!
//! It shares no code with the solver, and is not trusted: all that it can do is withdraw a proof. It is off unless the
//! thread is inside [`observe`], as it is under `--audit` and in the tests.

mod instance;
mod meaning;
mod value;

pub use instance::Instance;

use crate::model::{Map, Set, Term};
use std::cell::RefCell;
use std::collections::BTreeSet;
use value::Value;

/// How many instances are looked for: for a rewrite or a fact, and for a formula that Z3 accepted.
const FEW: u64 = 4;
const MANY: u64 = 32;
/// So many sets of hypotheses keep their instances.
const CONTEXTS: usize = 32;

#[derive(Clone, Debug, Default)]
pub struct Findings {
    /// Steps that are false at an instance, in words.
    pub faults: Vec<String>,
    /// The kernel rules that were applied, and the rewrites and facts that were evaluated.
    pub reached: BTreeSet<&'static str>,
    /// The steps that had a value at some instance of their hypotheses, and those that had none.
    pub evaluated: usize,
    pub skipped: usize,
}

impl Findings {
    pub fn add(&mut self, other: Findings) {
        self.faults.extend(other.faults);
        self.reached.extend(other.reached);
        self.evaluated += other.evaluated;
        self.skipped += other.skipped;
    }
}

#[derive(Default)]
struct Auditor {
    findings: Findings,
    seen: Set<[Term; 3]>,
    instances: Map<(Term, u64), Vec<Instance>>,
}

thread_local! {
    static AUDITOR: RefCell<Option<Auditor>> = const { RefCell::new(None) };
}

/// Puts the thread's earlier auditor back, also after a panic.
struct Restore(Option<Auditor>);

impl Drop for Restore {
    fn drop(&mut self) {
        AUDITOR.set(self.0.take());
    }
}

/// Runs `work`, and audits all that the solver does for it on this thread.
pub fn observe<T>(work: impl FnOnce() -> T) -> (T, Findings) {
    let _earlier = Restore(AUDITOR.replace(Some(Auditor::default())));
    let result = work();
    (result, AUDITOR.take().unwrap_or_default().findings)
}

fn with_auditor(step: impl FnOnce(&mut Auditor)) {
    AUDITOR.with_borrow_mut(|auditor| auditor.as_mut().map(step));
}

/// Notes that a kernel rule was applied.
pub fn reach(rule: &'static str) {
    with_auditor(|auditor| _ = auditor.findings.reached.insert(rule));
}

/// `before` and `after` must have one value wherever `hypotheses` hold.
pub fn rewrite(law: &'static str, hypotheses: Term, before: Term, after: Term) {
    with_auditor(|auditor| auditor.compare(law, [hypotheses, before, after], FEW));
}

/// `fact` must hold wherever its types exist.
pub fn fact(law: &'static str, fact: Term) {
    with_auditor(|auditor| auditor.compare(law, [Term::bool(true), fact, Term::bool(true)], FEW));
}

/// The solver has called `goal` valid under `hypotheses`, by Z3's answer or by rewriting alone.
pub fn accepted(hypotheses: &[Term], goal: Term, by_z3: bool) {
    with_auditor(|auditor| {
        let step = [Term::all(hypotheses.iter().copied()), goal, Term::bool(true)];
        auditor.compare("an accepted formula", step, if by_z3 { MANY } else { FEW });
    });
}

impl Auditor {
    fn compare(&mut self, law: &'static str, step @ [hypotheses, before, after]: [Term; 3], tries: u64) {
        if before == after || !self.seen.insert(step) {
            return;
        }
        let findings = &mut self.findings;
        if !(before.is_typed() && after.is_typed() && before.ty().is_comparable(after.ty())) {
            return findings.faults.push(format!("{law}: `{before}` and `{after}` are not both well typed"));
        }
        if self.instances.len() >= CONTEXTS {
            self.instances.clear();
        }
        let salt = self.seen.len() as u64 * MANY;
        let search = || (0..tries).filter_map(|n| Instance::satisfying(salt + n, hypotheses)).collect();
        let instances = self.instances.entry((hypotheses, tries)).or_insert_with(search);
        let values: Vec<(Value, Value)> =
            instances.iter().filter_map(|instance| instance.value(before).zip(instance.value(after))).collect();
        if values.is_empty() {
            findings.skipped += 1;
            return;
        }
        findings.evaluated += 1;
        findings.reached.insert(law);
        if let Some((old, new)) = values.iter().find(|(old, new)| old != new) {
            let given = if hypotheses.is_true() { String::new() } else { format!(", where `{hypotheses}`") };
            findings.faults.push(format!("{law}: `{before}` can be {old} when `{after}` is {new}{given}"));
        }
    }
}

/// The names that follow `marker` in the source files of `folder`, and that `findings` has not reached.
#[cfg(test)]
pub fn unreached(folder: &str, marker: &str, findings: &Findings) -> BTreeSet<String> {
    let files = std::fs::read_dir(format!("{}/{folder}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let source: String = files.filter_map(|file| std::fs::read_to_string(file.unwrap().path()).ok()).collect();
    let names: Vec<&str> = source.split(marker).skip(1).filter_map(|rest| rest.split('"').next()).collect();
    assert!(names.len() > 20, "`{marker}` no longer marks the names in {folder}");
    names.into_iter().filter(|name| !findings.reached.contains(name)).map(String::from).collect()
}
