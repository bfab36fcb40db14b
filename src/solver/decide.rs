//! Validity: splits a goal into labelled conditions, simplifies each under its hypotheses, and asks Z3 about the rest.

use super::encode::{Products, Script};
use super::ground::Query;
use super::{Answer, Simplifier, SolverError, Z3};
use crate::audit;
use crate::model::{Kind, Label, Map, Op, Poly, Shape, Shared, Term, Theory, Type, Var};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Z3's resource limit for one query; unlike a clock, it does not depend on load.
const EFFORT: u64 = 1_500_000;
const CURVED_EFFORT: u64 = 400_000;
const CASES: usize = 8;
/// The work of a query on which Z3 uses up its limit.
const GIVING_UP: usize = 25_000;
const TIME_OUTS: usize = 2;
const CONTEXTS: usize = 64;

/// A part of a goal that was not shown.
#[derive(Clone, Debug)]
pub struct Unmet {
    /// Outermost first.
    pub labels: Vec<Shared<Label>>,
    pub hypotheses: Vec<Term>,
    pub condition: Term,
}

/// Decides formulas for all values of their free variables that meet a theory's hypotheses.
pub struct Solver {
    theory: Arc<Theory>,
    z3: Arc<Z3>,
    /// Implications that were asked before: as they came, and in normal form.
    settled: Mutex<Map<Term, bool>>,
    normal: Mutex<Map<Term, bool>>,
    /// The simplifiers of recent hypotheses.
    contexts: Mutex<Map<Term, (Simplifier, Vec<Term>)>>,
    /// The faults of Z3 itself. A query that met one counted as not valid.
    trouble: Arc<Mutex<Vec<SolverError>>>,
    /// The work left, in lines of SMT-LIB. At 0, nothing more is valid.
    work: AtomicUsize,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn split(goal: Term, mut at: Unmet, leaves: &mut Vec<Unmet>) {
    match goal.view() {
        (Op::Bool(true), _) => {}
        (Op::And, parts) => parts.iter().for_each(|part| split(*part, at.clone(), leaves)),
        (Op::Label(label), [inner]) => {
            at.labels.push(label);
            split(*inner, at, leaves);
        }
        (Op::Implies, [hypothesis, inner]) => {
            at.hypotheses.push(*hypothesis);
            split(*inner, at, leaves);
        }
        (Op::Forall, [var, body]) => {
            let taken = |var: Term| goal.mentions(var) || at.hypotheses.iter().any(|h| h.mentions(var));
            let mut fresh = *var;
            while taken(fresh) || fresh.kind() == Some(Kind::Param) {
                fresh = fresh.edit(|var| var.index += 1 << 12);
                fresh = if fresh.is_state() { fresh } else { fresh.fresh(taken) };
            }
            split(body.replace(*var, fresh), at, leaves);
        }
        // Each case of an expected cost is easier under its own condition.
        (Op::Le, [cost, bound])
            if at.hypotheses.len() < CASES
                && let (Op::Ite, [guard, then, otherwise]) = cost.view() =>
        {
            split(guard.implies(then.at_most(*bound)).and((!*guard).implies(otherwise.at_most(*bound))), at, leaves);
        }
        _ => leaves.push(Unmet { condition: goal, ..at }),
    }
}

/// What the parameters must satisfy for the types in `term` to exist, where their form does not show it.
fn type_conditions(term: Term) -> Vec<Term> {
    let mut types: Vec<Type> = term.find(|_| true).into_iter().map(Term::ty).collect();
    types.sort();
    types.dedup();
    let obvious = |condition: &Term| match condition.args() {
        [low, high] => {
            Poly::of(*high - *low).is_natural() || matches!(high.view(), (Op::Card, [set]) if set.op() == Op::Univ)
        }
        _ => condition.is_true(),
    };
    let inner = types.iter().flat_map(|ty| ty.sizes()).flat_map(type_conditions);
    types.iter().flat_map(|ty| ty.conditions()).filter(|condition| !obvious(condition)).chain(inner).collect()
}

impl Solver {
    pub fn new(theory: Arc<Theory>, z3: Arc<Z3>) -> Solver {
        let (settled, normal, contexts, trouble) = Default::default();
        Solver { theory, z3, settled, normal, contexts, trouble, work: AtomicUsize::new(usize::MAX) }
    }

    /// A solver for one search. It remembers nothing of other searches, so where its `work` runs out does not depend on them.
    pub fn limited(&self, work: usize) -> Solver {
        Solver {
            trouble: self.trouble.clone(),
            work: AtomicUsize::new(work),
            ..Solver::new(self.theory.clone(), self.z3.clone())
        }
    }

    pub fn is_spent(&self) -> bool {
        self.work.load(Ordering::Relaxed) == 0
    }

    fn spend(&self, work: usize) {
        self.work.store(self.work.load(Ordering::Relaxed).saturating_sub(work), Ordering::Relaxed);
    }

    pub fn theory(&self) -> &Arc<Theory> {
        &self.theory
    }

    /// A fault of Z3 after which it is asked no more: any but a time-out, or several of those.
    pub fn broken(&self) -> Option<SolverError> {
        let faults = lock(&self.trouble);
        faults.iter().find(|fault| !matches!(fault, SolverError::TimedOut(_))).or(faults.get(TIME_OUTS)).cloned()
    }

    /// A time-out that may have cost a proof.
    pub fn timed_out(&self) -> Option<SolverError> {
        lock(&self.trouble).first().cloned()
    }

    fn context(&self, hypotheses: &[Term]) -> (Simplifier, Vec<Term>) {
        let key = Term::all(hypotheses.iter().flat_map(|hypothesis| hypothesis.conjuncts()));
        if let Some(context) = lock(&self.contexts).get(&key) {
            return context.clone();
        }
        let context = Simplifier::assuming(&[key]);
        let mut contexts = lock(&self.contexts);
        if contexts.len() >= CONTEXTS {
            contexts.clear();
        }
        contexts.insert(key, context.clone());
        context
    }

    /// A simplifier that knows `hypotheses` and the theory's `require`s.
    pub fn simplifier(&self, hypotheses: &[Term]) -> Simplifier {
        self.context(
            &hypotheses.iter().copied().chain(self.theory.requires.iter().map(|r| r.statement)).collect::<Vec<_>>(),
        )
        .0
    }

    pub fn valid(&self, goal: Term) -> bool {
        self.search(goal, false).is_empty()
    }

    /// Every part of `goal` that was not shown; none if it is valid.
    pub fn unmet(&self, goal: Term) -> Vec<Unmet> {
        self.search(goal, true)
    }

    fn search(&self, goal: Term, all: bool) -> Vec<Unmet> {
        let (whole, mut leaves) = (Unmet { labels: Vec::new(), hypotheses: Vec::new(), condition: goal }, Vec::new());
        if !goal.has_type(Type::bool()) {
            return vec![whole];
        }
        split(goal, whole, &mut leaves);
        self.drop_plain(goal, &mut leaves);
        let mut unmet = Vec::new();
        for group in leaves.chunk_by(|a, b| a.hypotheses == b.hypotheses) {
            let hypotheses = Term::all(group[0].hypotheses.iter().flat_map(|h| h.conjuncts()));
            let verdicts = self.settle(hypotheses, &group.iter().map(|leaf| leaf.condition).collect::<Vec<_>>(), all);
            unmet.extend(group.iter().zip(verdicts).filter(|(_, valid)| !valid).map(|(leaf, _)| leaf.clone()));
            if !all && !unmet.is_empty() {
                break;
            }
        }
        if unmet.is_empty() {
            let theory = self.theory.requires.iter().chain(&self.theory.axioms);
            audit::accepted(&theory.map(|hypothesis| hypothesis.statement).collect::<Vec<_>>(), goal, false);
        }
        unmet
    }

    /// A long program has a side condition for each sample, and a context for each would cost the square of its length.
    /// Most need only the hypotheses that all share, and their own last one.
    fn drop_plain(&self, goal: Term, leaves: &mut Vec<Unmet>) {
        let Some(first) = leaves.first().filter(|_| leaves.iter().any(|leaf| leaf.hypotheses.len() > 2 * CASES)) else {
            return;
        };
        let shared = first
            .hypotheses
            .iter()
            .enumerate()
            .take_while(|(at, h)| leaves.iter().all(|leaf| leaf.hypotheses.get(*at) == Some(h)));
        let Some(known) = self.background(Term::all(shared.map(|(_, h)| *h)), goal) else { return };
        let (mut simplifier, _) = self.context(&known);
        leaves.retain(|leaf| {
            !simplifier.holds(leaf.hypotheses.last().map_or(leaf.condition, |last| last.implies(leaf.condition)))
        });
    }

    /// Whether each of `goals` follows. Unless `all` is set, one failure leaves the open ones false.
    fn settle(&self, hypotheses: Term, goals: &[Term], all: bool) -> Vec<bool> {
        let key = |goal: Term| hypotheses.implies(goal);
        let mut verdicts: Vec<Option<bool>> =
            goals.iter().map(|g| lock(&self.settled).get(&key(*g)).copied()).collect();
        let open = |verdicts: &[Option<bool>]| (0..goals.len()).filter(|i| verdicts[*i].is_none()).collect::<Vec<_>>();
        let stop = |verdicts: &[Option<bool>]| !all && verdicts.contains(&Some(false));
        if !open(&verdicts).is_empty()
            && !stop(&verdicts)
            && !self.is_spent()
            && let Some(known) = self.background(hypotheses, Term::all(goals.iter().copied()))
        {
            self.spend(hypotheses.and(Term::all(goals.iter().copied())).find(|_| true).len() / 4);
            let (mut simplifier, known) = self.context(&known);
            let goals: Vec<Term> = goals.iter().map(|goal| simplifier.simplify(*goal)).collect();
            // Different goals often have one normal form.
            let normal = |i: usize| Term::new(Op::Implies, [Term::all(known.iter().copied()), goals[i]], Type::bool());
            for i in open(&verdicts) {
                let plain = goals[i].is_true() || known.iter().any(|h| h.is_false());
                verdicts[i] = plain.then_some(true).or_else(|| lock(&self.normal).get(&normal(i)).copied());
            }
            let asked = open(&verdicts);
            let mut batches = vec![open(&verdicts)];
            while let Some(batch) = batches.pop().filter(|_| !stop(&verdicts)) {
                match self.ask(&known, &batch.iter().map(|i| goals[*i]).collect::<Vec<_>>()) {
                    Answer::Unsat => batch.iter().for_each(|i| verdicts[*i] = Some(true)),
                    Answer::Sat(holds) if holds.len() == batch.len() && holds.contains(&false) => {
                        batch
                            .iter()
                            .zip(&holds)
                            .filter(|(_, holds)| !**holds)
                            .for_each(|(i, _)| verdicts[*i] = Some(false));
                        batches.push(batch.into_iter().filter(|i| verdicts[*i].is_none()).collect());
                    }
                    _ if batch.len() > 1 => batches.extend(batch.chunks(batch.len().div_ceil(2)).map(<[_]>::to_vec)),
                    _ => batch.iter().for_each(|i| verdicts[*i] = Some(false)),
                }
            }
            lock(&self.normal).extend(asked.into_iter().filter_map(|i| Some((normal(i), verdicts[i]?))));
        }
        lock(&self.settled).extend(goals.iter().zip(&verdicts).filter_map(|(goal, v)| Some((key(*goal), (*v)?))));
        verdicts.into_iter().map(|verdict| verdict == Some(true)).collect()
    }

    /// `hypotheses` with those of the theory that bear on `goal`; `None` if some type might not exist.
    fn background(&self, hypotheses: Term, goal: Term) -> Option<Vec<Term>> {
        let requires: Vec<Term> = self.theory.requires.iter().map(|require| require.statement).collect();
        let mut known = [hypotheses.conjuncts(), requires].concat();
        // Every rule takes the types for granted, so they are checked first, from hypotheses that need no such check.
        let plain: Vec<Term> =
            known.iter().copied().filter(|h| h.avoids(Term::is_state) && type_conditions(*h).is_empty()).collect();
        let exist = |term: Term| {
            type_conditions(term).into_iter().all(|condition| {
                // The hypotheses say nothing of a variable that is bound around the type.
                let bound = term.find(|part| part.op().binds()).into_iter().filter_map(|part| part.args().first());
                let (mut simplifier, plain) = Simplifier::assuming(&plain);
                let wanted = simplifier.simplify(Term::forall_of(bound.copied(), condition));
                type_conditions(condition).is_empty()
                    && (wanted.is_true() || self.ask(&plain, &[wanted]) == Answer::Unsat)
            })
        };
        if !exist(Term::all(known.iter().copied()).and(goal)) {
            return None;
        }
        let mut waiting: Vec<Term> = self.theory.axioms.iter().map(|axiom| axiom.statement).collect();
        let functions =
            |term: Term| term.free().iter().copied().filter(|var| matches!(var.ty().shape(), Shape::Fun(..)));
        let bears = |axiom: Term, known: &[Term]| {
            functions(axiom).next().is_none()
                || functions(axiom).any(|f| goal.mentions(f) || known.iter().any(|h| h.mentions(f)))
        };
        while let Some(at) = waiting.iter().position(|axiom| bears(*axiom, &known)) {
            known.extend(Some(waiting.remove(at)).filter(|axiom| exist(*axiom)));
        }
        Some(known)
    }

    /// `Unsat` if all of `goals` follow from `known`; a model says which of them hold in it.
    fn ask(&self, known: &[Term], goals: &[Term]) -> Answer {
        if goals.is_empty() {
            return Answer::Unsat;
        }
        if self.is_spent() || self.broken().is_some() {
            return Answer::Unknown;
        }
        let flag = |i: usize| Var { name: "(holds)", kind: Kind::Logical, side: None, index: i as u32 };
        let flags: Vec<Term> = (0..goals.len()).map(|i| Term::new(Op::Var(flag(i)), [], Type::bool())).collect();
        let denials = flags.iter().zip(goals).map(|(flag, goal)| flag.or(!*goal));
        let mut query = Query::new(known.iter().copied().chain(denials).chain([!Term::all(flags.iter().copied())]));
        // This makes a flag false whenever its goal is, so that one model refutes as many as it can.
        query.assertions.extend(flags.iter().zip(goals).map(|(flag, goal)| flag.implies(*goal)));
        if !query.assertions.iter().all(|assertion| assertion.is_typed()) {
            return Answer::Unknown;
        }
        let mut answer = Answer::Unknown;
        for products in [Products::Exact, Products::Opaque, Products::Relaxed] {
            let mut script = Script::new(&query.assertions, products);
            let names: Vec<String> = flags.iter().map(|flag| script.term(*flag)).collect();
            let effort = if script.curved && products != Products::Opaque { CURVED_EFFORT } else { EFFORT };
            // No query may take much more than the work that is left.
            let effort =
                effort.min((self.work.load(Ordering::Relaxed) as u64).saturating_mul(EFFORT / GIVING_UP as u64));
            answer = self.z3.check(&script.text, effort, &names).unwrap_or_else(|error| {
                lock(&self.trouble).push(error);
                Answer::Unknown
            });
            self.spend(script.text.lines().count() + if answer == Answer::Unknown { GIVING_UP } else { 0 });
            if answer == Answer::Unsat
                || self.is_spent()
                || !script.curved
                || (products == Products::Exact && answer != Answer::Unknown)
            {
                break;
            }
        }
        if answer == Answer::Unsat {
            audit::accepted(known, Term::all(goals.iter().copied()), true);
        }
        answer
    }
}
