//! Skip, Asgn, Seq and If, with their one-sided forms.

use super::theorem::{Law, demand};
use super::{Expectation, Goal, Mode, Rule, RuleError, Setting, Sides, Theorem};
use crate::model::{Action, Block, Side, Stmt, Subst, Term};
use std::sync::Arc;

impl Theorem {
    /// Skip: `{f} skip ~ skip {f}`, for `f` nowhere negative.
    pub fn skip(setting: &Arc<Setting>, mode: Mode, f: Expectation) -> Rule {
        let sign = Term::int(0).at_most(f.value).labelled("the expectation is not negative", None);
        f.check()?;
        setting.decide(f.guard.implies(sign))?;
        Theorem::conclude(setting, mode, Law("Skip"), &[], Goal { pre: f, code: Sides::default(), post: f })
    }

    /// Any programs take the infinite pre-expectation to the post-expectation of `self`.
    pub fn absurd(&self, code: Sides<Block>) -> Rule {
        Side::BOTH.iter().try_for_each(|side| self.setting.programs[*side].admits(&code[*side]))?;
        self.infer(Law("Absurd"), &[], Goal { pre: Expectation::sure(Term::bool(false)), code, post: self.goal.post })
    }

    /// Asgn-L and Asgn-R: from `{f} c ~ d {g}`, derives `{f[e/x]} x = e; c ~ d {g}`. Asgn is one after the other.
    pub fn asgn(&self, side: Side, stmt: &Stmt) -> Rule {
        let Action::Assign(pairs) = &*stmt.action else { return Err(RuleError::Misuse("not an assignment")) };
        let mut values = Subst::new(pairs.iter().copied());
        self.prepend(Law("Asgn"), Sides::only(side, Some(stmt)), self.goal.pre.map(|term| values.apply(term)))
    }

    /// An obligation in the code: to be shown where failure is excluded, and free to assume elsewhere.
    pub fn assert(&self, side: Side, stmt: &Stmt) -> Rule {
        let Action::Assert(condition, why) = &*stmt.action else { return Err(RuleError::Misuse("not an assertion")) };
        let pre = self.unless_failing(condition.labelled(*why, Some(stmt.span)), self.goal.pre);
        self.prepend(Law("Assert"), Sides::only(side, Some(stmt)), pre)
    }

    /// Seq: from `{f} c1 ~ d1 {g}` and `{g} c2 ~ d2 {h}`, derives `{f} c1; c2 ~ d1; d2 {h}`.
    pub fn seq(&self, second: &Theorem) -> Rule {
        demand(self.goal.post == second.goal.pre, "the two halves do not meet")?;
        let code = Sides::from_fn(|side| [&self.goal.code[side][..], &second.goal.code[side]].concat());
        second.infer(Law("Seq"), &[self], Goal { pre: self.goal.pre, code, post: second.goal.post })
    }

    /// If, If-L and If-R. Each side in `heads` starts with its conditional; `then` and `otherwise` are about the
    /// branches, each followed by the rest of the program. With two heads, the guards must agree.
    pub fn branch(heads: Sides<Option<&Stmt>>, then: &Theorem, otherwise: &Theorem) -> Rule {
        let (mut code, mut guards) = (Sides::from_fn(|side| then.goal.code[side].clone()), Vec::new());
        let mut rest = otherwise.goal.code.clone();
        for (side, stmt) in heads.present() {
            let Action::If(guard, a, b) = &*stmt.action else { return Err(RuleError::Misuse("not a conditional")) };
            then.setting.programs[side].admits(std::slice::from_ref(stmt))?;
            demand(code[side].starts_with(a) && rest[side].starts_with(b), "the premises are not about the branches")?;
            code[side].splice(..a.len(), [(*stmt).clone()]);
            rest[side].splice(..b.len(), [(*stmt).clone()]);
            guards.push((*guard, stmt.span));
        }
        demand(code == rest && then.goal.post == otherwise.goal.post, "the branches do not go on alike")?;
        let (Some((first, span)), Some((last, _))) = (guards.first(), guards.last()) else {
            return Err(RuleError::Misuse("no conditional"));
        };
        let agree = first.equals(*last).labelled("both sides take the same branch", Some(*span));
        let pre = Expectation::choose(*first, then.goal.pre, otherwise.goal.pre).guarded(agree);
        otherwise.infer(Law("If"), &[then], Goal { pre, code, post: then.goal.post })
    }
}
