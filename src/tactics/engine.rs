//! Weakest pre-expectations. The search goes forwards with what is known, and builds the theorem on the way back.

use super::inference::Costs;
use super::{Lemmas, Search, Stuck};
use crate::kernel::{Contract, Equal, Expectation, Fact, Goal, Mode, Setting, Sides, Theorem};
use crate::model::{Action, Block, Hints, Name, Op, Set, Side, Stmt, Term, statements};
use crate::solver::{Simplifier, Unmet};
use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

/// How many programs one attempt may look at. Nested branches and loops multiply, and the search must end.
const FUEL: u32 = 4000;

/// How two runs may fall out of step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Leak {
    #[default]
    Never,
    /// At a cost: by samples that hit a set, or with `exact`, by whatever the expectation says.
    Cost,
    /// Once this event holds.
    Bad(Term),
}

/// The choices that one attempt keeps to. Claims try several.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Strategy {
    /// Which candidate invariants are tried, from 0 to 3: by name; sizes and equalities; tables; implications.
    pub tier: u8,
    pub leak: Leak,
    /// Whether samples wait for the segment in which they are used.
    pub sink: bool,
    /// Whether expectations are computed exactly, where otherwise sets are avoided.
    pub exact: bool,
    /// Whether every set that can be avoided is, even if this phase does not need it.
    pub lavish: bool,
    /// Whether the two sides run one after the other, with nothing coupled.
    pub independent: bool,
}

/// A statement that cannot be merged into straight-line code, in the order in which one-sided ones are taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Barrier {
    Branch,
    Loop,
    Call,
    Adversary,
}

pub fn barrier(stmt: &Stmt) -> Option<Barrier> {
    match &*stmt.action {
        Action::While(_) => Some(Barrier::Loop),
        Action::Call(..) => Some(Barrier::Call),
        Action::Adversary(..) => Some(Barrier::Adversary),
        Action::If(_, a, b) => a.iter().chain(b).any(|inner| barrier(inner).is_some()).then_some(Barrier::Branch),
        _ => None,
    }
}

/// The number of statements before the first barrier.
pub fn plain(block: &[Stmt]) -> usize {
    block.iter().position(|stmt| barrier(stmt).is_some()).unwrap_or(block.len())
}

pub fn samples(block: &[Stmt]) -> usize {
    statements(block).into_iter().filter(|stmt| matches!(*stmt.action, Action::Sample(..))).count()
}

pub fn unlabelled(term: Term) -> Term {
    term.rewrite(&mut |part| if let (Op::Label(_), [inner]) = part.view() { Some(unlabelled(*inner)) } else { None })
}

#[derive(Clone)]
pub struct Engine<'a> {
    pub setting: Arc<Setting>,
    pub mode: Mode,
    pub strategy: Strategy,
    pub hints: &'a Hints,
    pub lemmas: &'a Lemmas,
    /// More candidate invariants.
    pub suggested: Vec<Term>,
    /// Lemmas and induction hypotheses, for calls.
    pub contracts: Vec<Contract>,
    /// The cost that the whole claim allows, where it states one.
    pub budget: Option<Term>,
    pub costs: Costs,
    /// Atoms that samples need not avoid, and the groups of atoms that the last search did avoid.
    pub spared: Set<Term>,
    pub avoided: Vec<Vec<Term>>,
    /// Whether inference picks the sets to avoid, so that a segment takes all that are not spared.
    pub inferring: bool,
    /// Whether a segment may go by cases or by counting, and whether one has.
    pub may_split: bool,
    pub has_split: bool,
    /// What was found, as hints.
    pub found: Vec<(&'static str, Term)>,
    /// The last index given to a generated variable.
    pub next: u32,
    fuel: Rc<Cell<u32>>,
}

impl<'a> Engine<'a> {
    pub fn new(setting: &Arc<Setting>, mode: Mode, strategy: Strategy, hints: &'a Hints, lemmas: &'a Lemmas) -> Self {
        let (suggested, contracts, costs, spared, avoided, found) = Default::default();
        let (setting, fuel) = (setting.clone(), Rc::new(Cell::new(FUEL)));
        Engine {
            setting,
            mode,
            strategy,
            hints,
            lemmas,
            suggested,
            contracts,
            budget: None,
            costs,
            spared,
            avoided,
            found,
            inferring: false,
            may_split: true,
            has_split: false,
            next: 0,
            fuel,
        }
    }

    /// An engine for a side proof in the same setting.
    pub fn fork(&self, mode: Mode, strategy: Strategy) -> Engine<'a> {
        let contracts = if mode == self.mode { self.contracts.clone() } else { Vec::new() };
        Engine { mode, strategy, contracts, budget: None, costs: Costs::default(), ..self.clone() }
    }

    pub fn spend(&self) -> Search<()> {
        let left = self
            .fuel
            .get()
            .checked_sub(1)
            .filter(|_| !self.setting.solver().is_spent())
            .ok_or_else(|| Stuck::because("the search grew too large; add hints, or split the hop"))?;
        self.fuel.set(left);
        Ok(())
    }

    fn formula(&self, known: &[Term], goal: Term) -> Term {
        self.setting.given().implies(Term::all(known.iter().copied()).implies(goal))
    }

    pub fn follows(&self, known: &[Term], goal: Term) -> bool {
        self.setting.solver().valid(self.formula(known, goal))
    }

    pub fn unmet(&self, known: &[Term], goal: Term) -> Vec<Unmet> {
        self.setting.solver().unmet(self.formula(known, goal))
    }

    pub fn simplifier(&self, known: &[Term]) -> Simplifier {
        self.setting.solver().simplifier(&[&[self.setting.given()], known].concat())
    }

    /// `{aim} skip ~ skip {post}`.
    pub fn end(&self, aim: Expectation, post: Expectation) -> Search<Theorem> {
        let skip = Theorem::skip(&self.setting, self.mode, post)?;
        Ok(if aim == post { skip } else { skip.weaken(aim)? })
    }

    /// An end that only serves to work out the pre-expectation of `aim`.
    pub fn probe(&self, aim: Expectation) -> Search<Theorem> {
        let end = self.end(Expectation::sure(aim.guard), Expectation::of(Term::int(0)))?;
        Ok(if aim.value == Term::int(0) { end } else { end.bound(aim.value)? })
    }

    /// Proves `goal`, through the stronger `aim` in place of its post-expectation.
    pub fn prove(&mut self, goal: &Goal, aim: Expectation) -> Search<Theorem> {
        let end = self.end(aim, goal.post)?;
        let theorem = self.solve(&unlabelled(goal.pre.guard).conjuncts(), &goal.code, &end)?;
        self.close(theorem, goal.pre)
    }

    /// Weaken, with the proved privacy claims at hand where the chances of procedures occur.
    pub fn close(&self, mut theorem: Theorem, pre: Expectation) -> Search<Theorem> {
        let chances = theorem.pre().guard.and(theorem.pre().value).find(|term| matches!(term.op(), Op::Chance(_)));
        if !chances.is_empty() {
            let solver = self.setting.solver();
            let axioms = (0..solver.theory().axioms.len()).filter_map(|at| Fact::axiom(solver, at).ok());
            let laws: Vec<Fact> = axioms.chain(self.lemmas.facts.iter().cloned()).collect();
            // Events other than membership in a set come from post-processing.
            let mut simplifier = self.simplifier(&unlabelled(pre.guard).conjuncts());
            let normal = simplifier.simplify(theorem.pre().value).find(|term| matches!(term.op(), Op::Chance(_)));
            let mut events: Vec<&[Term]> = normal.iter().map(|chance| &chance.args()[..2]).collect();
            events.retain(|event| event[1].op() != Op::In || event[1].args()[0] != event[0]);
            events.dedup();
            let instances = events
                .iter()
                .take(4)
                .flat_map(|event| laws.iter().filter_map(|law| law.for_event(event[0], event[1]).ok()));
            theorem = theorem.bound(pre.value)?;
            for fact in self.lemmas.facts.iter().cloned().chain(instances) {
                theorem = theorem.using(&fact)?;
            }
        }
        Ok(theorem.weaken(pre)?)
    }

    /// Whether calls of `name` are replaced by its body, and not served by a lemma.
    pub fn inlines(&self, name: Name) -> bool {
        let served = |contract: &Contract| contract.spec().procs.present().any(|(_, proc)| *proc == name);
        let private = self.strategy.independent && self.mode == Mode::Partial && self.lemmas.private.contains(&name);
        !private && !self.contracts.iter().any(served)
    }

    pub fn inlined(&self, side: Side, block: &[Stmt]) -> Search<Equal> {
        Ok(Equal::inline(&self.setting, side, block, &|name| self.inlines(name))?)
    }

    /// A theorem that `code` ends as `end` asks, with whatever pre-expectation comes out.
    pub fn solve(&mut self, known: &[Term], code: &Sides<Block>, end: &Theorem) -> Search<Theorem> {
        let next = self.next;
        let mut rewrites =
            vec![self.inlined(Side::Left, &code[Side::Left])?, self.inlined(Side::Right, &code[Side::Right])?];
        let mut code = Sides::from_fn(|side| rewrites[side as usize].to().clone());
        self.arrange(&mut code, &mut rewrites)?;
        let theorem = self.derive(known, code, end);
        self.next = next;
        Ok(rewrites.iter().rev().try_fold(theorem?, |theorem, equal| theorem.rewrite(equal))?)
    }

    /// As [`Engine::solve`], for code whose calls are inlined.
    pub fn derive(&mut self, known: &[Term], code: Sides<Block>, end: &Theorem) -> Search<Theorem> {
        self.spend()?;
        let mut cut = Sides::from_fn(|side| plain(&code[side]));
        let next = Sides::from_fn(|side| code[side].get(cut[side]).and_then(barrier));
        let matched = next[Side::Left] == next[Side::Right] && !self.strategy.independent;
        let alone = next.present().min_by_key(|(_, kind)| **kind).map(|(side, _)| side).filter(|_| !matched);
        if let Some(side) = alone {
            let (other, redrawn) = (side.other(), self.redrawn(side, &code, cut[side], end));
            // The other side keeps its later samples, which may have partners beyond the barrier.
            let before = samples(&code[side][..redrawn.unwrap_or(cut[side])]);
            cut[other] = (0..cut[other]).find(|n| samples(&code[other][..=*n]) > before).unwrap_or(cut[other]);
            if redrawn == Some(0) && cut[other] == 0 {
                return self.redraw(known, side, code, end);
            }
            cut[side] = redrawn.unwrap_or(cut[side]);
        }
        if cut != Sides([0, 0]) {
            return self.segment(known, code, cut, end);
        }
        let heads =
            Sides::from_fn(|side| code[side].first().cloned().filter(|_| alone.is_none_or(|only| only == side)));
        match next[alone.unwrap_or(Side::Left)] {
            None => Ok(end.clone()),
            Some(Barrier::Branch) => self.branch(known, heads, code, end),
            Some(Barrier::Loop) => self.loops(known, heads, code, end),
            Some(Barrier::Call) => self.calls(known, heads, code, end),
            Some(Barrier::Adversary) => self.adversary(known, heads, code, end),
        }
    }

    fn branch(
        &mut self,
        known: &[Term],
        mut heads: Sides<Option<Stmt>>,
        code: Sides<Block>,
        end: &Theorem,
    ) -> Search<Theorem> {
        let guards: Vec<Term> = heads.present().flat_map(|(_, stmt)| stmt.operands()).collect();
        if let [left, right] = guards[..]
            && !self.follows(known, left.equals(right))
        {
            heads[Side::Right] = None;
        }
        let before = known;
        let mut arm = |taken: bool| {
            let tests = heads.present().flat_map(|(_, stmt)| stmt.operands()).map(|b| if taken { b } else { !b });
            let known: Vec<Term> = known.iter().copied().chain(tests.flat_map(Term::conjuncts)).collect();
            let code = Sides::from_fn(|side| match &heads[side] {
                Some(stmt) => [&stmt.blocks()[usize::from(!taken)][..], &code[side][1..]].concat(),
                None => code[side].clone(),
            });
            let dead = match guards[..] {
                [guard, _] if heads.present().count() == 2 => {
                    self.simplifier(before).holds(if taken { !guard } else { guard })
                }
                _ => self.follows(&known, Term::bool(false)),
            };
            if dead { Ok(end.absurd(code)?) } else { self.derive(&known, code, end) }
        };
        let (then, otherwise) = (arm(true)?, arm(false)?);
        Ok(Theorem::branch(Sides::from_fn(|side| heads[side].as_ref()), &then, &otherwise)?)
    }
}

/// What follows the statements in `heads`.
pub fn after(heads: &Sides<Option<Stmt>>, code: &Sides<Block>) -> Sides<Block> {
    Sides::from_fn(|side| code[side][usize::from(heads[side].is_some())..].to_vec())
}

pub fn blocks(heads: &Sides<Option<Stmt>>) -> Sides<Block> {
    Sides::from_fn(|side| Vec::from_iter(heads[side].clone()))
}
