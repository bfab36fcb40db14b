//! The instances of Conseq (Weaken, Case, Inst, Ctx with Nmod), Strassen and Equiv.

use super::theorem::{Law, demand, typed};
use super::{Expectation, Fact, Goal, Mode, Rule, Sides, Theorem};
use crate::model::{Kind, Side, Subst, Term, Type};
use std::sync::Arc;

impl Theorem {
    fn with_pre(&self, rule: Law, pre: Expectation) -> Rule {
        self.infer(rule, &[], Goal { pre, ..self.goal.clone() })
    }

    /// Weaken, with its side condition kept in the guard: from `{G | g}`, derives `{G and g <= value | value}`.
    pub fn bound(&self, value: Term) -> Rule {
        let covers = self.goal.pre.value.at_most(value).labelled("the bound covers the expected cost", None);
        self.with_pre(Law("Weaken"), Expectation { guard: self.goal.pre.guard.and(covers), value })
    }

    /// Weaken: from `{f'} c ~ d {g}` and `f >= f'`, derives `{f} c ~ d {g}`.
    pub fn weaken(&self, pre: Expectation) -> Rule {
        pre.check()?;
        self.setting.decide(pre.guard.implies(self.bound(pre.value)?.goal.pre.guard))?;
        self.with_pre(Law("Weaken"), pre)
    }

    /// Weaken, by a proved fact: the guard may assume it.
    pub fn using(&self, fact: &Fact) -> Rule {
        let lemma = fact.under(&self.setting.solver, self.setting.given)?;
        self.with_pre(Law("Lemma"), Expectation { guard: lemma.implies(self.goal.pre.guard), ..self.goal.pre })
    }

    /// Case: from `{f}` and `{f'}` for the same programs and post-expectation, derives `{if b then f else f'}`.
    pub fn case(condition: Term, then: &Theorem, otherwise: &Theorem) -> Rule {
        demand((&then.goal.code, then.goal.post) == (&otherwise.goal.code, otherwise.goal.post), "the cases differ")?;
        typed(&[condition], Type::bool())?;
        let pre = Expectation::choose(condition, then.goal.pre, otherwise.goal.pre);
        otherwise.infer(Law("Case"), &[then], Goal { pre, ..then.goal.clone() })
    }

    /// A post-expectation of at most 1 is met at cost 1 whatever happens: where `bad` holds, nothing is asked.
    pub fn give_up(&self, bad: Term) -> Rule {
        demand(self.mode == Mode::Partial, "termination and safety cannot be given up")?;
        typed(&[bad], Type::bool())?;
        let (post, one) = (self.goal.post, Term::int(1));
        self.setting.decide(post.guard.and(post.value.at_most(one)).labelled("the final cost is at most 1", None))?;
        self.with_pre(Law("Cap"), Expectation::choose(bad, Expectation::of(one), self.goal.pre))
    }

    /// Whether `var` is a logical variable of this judgment alone.
    fn quantifies(&self, var: Term) -> bool {
        let read = |side: &Side| self.setting.programs[*side].mentions(&self.goal.code[*side], var);
        let held = self.open.iter().any(|(_, descent)| descent.is_some_and(|descent| descent.level == var));
        var.kind() == Some(Kind::Logical) && !self.setting.fixes(var) && !held && !Side::BOTH.iter().any(read)
    }

    /// Inst: replaces a logical variable by an expression, read in the initial state. If the post-expectation
    /// mentions the variable, the programs must leave the expression alone.
    pub fn inst(&self, var: Term, value: Term) -> Rule {
        demand(self.quantifies(var) && value.has_type(var.ty()), "not a logical variable of this type")?;
        let written = self.setting.writes(&self.goal.code);
        let steady = self.goal.post.avoids(|v| v == var) || value.avoids(|v| written.contains(&v));
        demand(steady, "the programs write a variable of the instance")?;
        let [pre, post] = [self.goal.pre, self.goal.post].map(|f| f.map(|term| term.replace(var, value)));
        self.infer(Law("Inst"), &[], Goal { pre, post, code: self.goal.code.clone() })
    }

    /// Ctx with Nmod, then Seq. From `{P | p} c ~ d {Q | q}` and `{G | g} c' ~ d' {h}`, derives
    /// `{P and K | times * p + plus} c; c' ~ d; d' {h}`. `K` says that `times` and `plus` are not negative, and that
    /// for all values of what `c` and `d` write, `Q` implies `G` and `g <= times * q + plus`.
    /// `times` and `plus` keep the values that they have at the start.
    pub fn frame(&self, times: Term, plus: Term, next: &Theorem) -> Rule {
        let (zero, Goal { pre, post, .. }, after) = (Term::int(0), &self.goal, next.goal.pre);
        demand(times.has_type(Type::real()) && plus.has_type(Type::real()), "a context must be over numbers")?;
        let affine = |value: Term| match (value == zero, times == Term::int(1)) {
            (true, _) => plus,
            (_, true) => {
                if plus == zero {
                    value
                } else {
                    value + plus
                }
            }
            _ => times * value + plus,
        };
        let around = [times, plus, post.guard, post.value, after.guard, after.value];
        let mut later: Vec<(Term, Term)> = Vec::new();
        for var in self.setting.writes(&self.goal.code) {
            let mut copy = var;
            while around.iter().any(|term| term.mentions(copy)) || later.iter().any(|(_, taken)| *taken == copy) {
                copy = copy.edit(|var| var.index += 1 << 20);
            }
            later.extend((copy != var).then_some((var, copy)));
        }
        let mut rename = Subst::new(later.iter().copied());
        let (reached, wanted) = (post.map(|t| rename.apply(t)), after.map(|t| rename.apply(t)));
        let covers =
            wanted.value.at_most(affine(reached.value)).labelled("the bound covers the cost that follows", None);
        let later = later.into_iter().map(|(_, copy)| copy);
        let goes_on = Term::forall_of(later, reached.guard.implies(wanted.guard.and(covers)));
        // A call that fails to go down pays 1 towards the chance of progress, and no context may shrink that.
        let pays = self.open.iter().any(|(_, descent)| descent.is_some_and(|descent| descent.random.is_some()));
        let signs =
            Term::int(pays.into()).at_most(times).and(zero.at_most(plus)).labelled("the context is not negative", None);
        let pre = Expectation { guard: Term::all([pre.guard, signs, goes_on]), value: affine(pre.value) };
        let code = Sides::from_fn(|side| [&self.goal.code[side][..], &next.goal.code[side]].concat());
        next.infer(Law("Ctx"), &[self], Goal { pre, code, post: next.goal.post })
    }

    /// What Equiv and Strassen share: both programs end, no ProcInd hypothesis is open, each expression looks at one
    /// run only, and for every value of `var` the pre-expectation is at most `1 + cost`.
    fn by_duality(&self, var: Term, seen: Sides<Term>, cost: Term, ends: &Sides<Theorem>) -> Rule<Expectation> {
        demand(self.mode == Mode::Partial && self.open.is_empty(), "this rule may not be used inside an induction")?;
        demand(self.quantifies(var) && !cost.mentions(var), "the logical variable is not fresh")?;
        let mut guard = Term::int(0).at_most(cost).labelled("the cost is not negative", None);
        for side in Side::BOTH {
            let (end, other) = (&ends[side], self.setting.programs[side.other()].writes(&self.goal.code[side.other()]));
            let total = end.mode == Mode::Total && end.open.is_empty() && Arc::ptr_eq(&end.setting, &self.setting);
            demand(total && end.goal.code[side] == self.goal.code[side], "both programs must be shown to end")?;
            demand(seen[side].avoids(|v| v == var || other.contains(&v)), "an expression looks at the other run")?;
            guard = guard.and(end.goal.pre.guard);
        }
        let at_most = self.goal.pre.value.at_most(Term::int(1) + cost).labelled("the two distributions agree", None);
        Ok(Expectation { guard: guard.and(Term::forall(var, self.goal.pre.guard.and(at_most))), value: cost })
    }

    /// The post-expectation that [`Theorem::equiv`] starts from.
    pub fn pointwise(z: Term, seen: Sides<Term>) -> Expectation {
        Expectation::of(seen[Side::Left].equals(z).ind() + (!seen[Side::Right].equals(z)).ind())
    }

    /// Equiv: from `z: {1} c ~ d {ind(a == z) + ind(b != z)}`, derives `{0} c ~ d {a == b | 0}`.
    pub fn equiv(&self, z: Term, seen: Sides<Term>, ends: &Sides<Theorem>) -> Rule {
        let fits = seen.0.iter().all(|e| e.has_type(z.ty()));
        demand(fits && self.goal.post == Theorem::pointwise(z, seen), "not the premise of Equiv")?;
        let pre = self.by_duality(z, seen, Term::int(0), ends)?;
        let post = Expectation::sure(seen[Side::Left].equals(seen[Side::Right]));
        self.infer(Law("Equiv"), &[], Goal { pre, code: self.goal.code.clone(), post })
    }

    /// The post-expectation that [`Theorem::strassen`] starts from. `relation` holds of `a` and the right memory.
    pub fn setwise(set: Term, left: Term, a: Term, relation: Term) -> Expectation {
        Expectation::of(left.member(set).ind() + (!Term::exists(a, a.member(set).and(relation))).ind())
    }

    /// Strassen: from `M: {1 + f} c ~ d {ind(e in M) + ind(no a in M has R(a))}`, derives `{f} c ~ d {ind(not R(e))}`.
    /// The other direction needs no termination, and is [`Theorem::frame`] with `plus` at 1.
    pub fn strassen(&self, set: Term, left: Term, (a, relation): (Term, Term), f: Term, ends: &Sides<Theorem>) -> Rule {
        let fits = a.kind() == Some(Kind::Logical) && left.has_type(a.ty()) && set.ty() == a.ty().set();
        demand(fits && self.goal.post == Theorem::setwise(set, left, a, relation), "not the premise of Strassen")?;
        let pre = self.by_duality(set, Sides([left, relation]), f, ends)?;
        let post = Expectation::of((!relation.replace(a, left)).ind());
        self.infer(Law("Strassen"), &[], Goal { pre, code: self.goal.code.clone(), post })
    }
}
