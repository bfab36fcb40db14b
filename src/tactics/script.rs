//! The explicit rule applications of a `proof { }` block. What a script leaves open goes to the search.

use super::calls::Fitting;
use super::engine::{Engine, Strategy, after, unlabelled};
use super::{Search, Stuck};
use crate::kernel::{Equal, Expectation, Goal, Sides, Theorem};
use crate::model::{Action, Block, Side, Step, Stmt, Term, statements};

impl Engine<'_> {
    /// Proves `goal` by `steps`.
    pub fn scripted(&mut self, goal: &Goal, aim: Expectation, steps: &[Step]) -> Search<Theorem> {
        if steps.is_empty() {
            return self.prove(goal, aim);
        }
        let (end, budget) = (self.end(aim, goal.post)?, self.budget.replace(goal.pre.value));
        let theorem = self.follow(&unlabelled(goal.pre.guard).conjuncts(), goal.code.clone(), &end, steps);
        self.budget = budget;
        self.close(theorem?, goal.pre)
    }

    fn follow(&mut self, known: &[Term], code: Sides<Block>, end: &Theorem, steps: &[Step]) -> Search<Theorem> {
        let (one, zero) = (Term::int(1), Term::int(0));
        let Some((step, later)) = steps.split_first() else { return self.solve(known, &code, end) };
        match step {
            Step::Case(condition, then, otherwise) => {
                let mut arm =
                    |case: Term, steps| self.follow(&[known, &case.conjuncts()].concat(), code.clone(), end, steps);
                Ok(Theorem::case(*condition, &arm(*condition, then)?, &arm(!*condition, otherwise)?)?)
            }
            Step::Seq { after, requires, pre, first } => {
                let writes = |side: Side, var: Term| {
                    code[side]
                        .iter()
                        .rposition(|s| self.setting.program(side).writes(std::slice::from_ref(s)).contains(&var))
                };
                let cut = |side: Side| match after[side as usize] {
                    Some(var) => writes(side, var)
                        .map(|at| at + 1)
                        .ok_or_else(|| Stuck::because(format!("`seq` finds no statement that writes `{var}`"))),
                    None => Ok(0),
                };
                let (cut, middle) =
                    (Sides([cut(Side::Left)?, cut(Side::Right)?]), Expectation::parse(*requires, *pre)?.positive());
                let second = Goal {
                    pre: middle,
                    code: Sides::from_fn(|side| code[side][cut[side]..].to_vec()),
                    post: end.goal().post,
                };
                let second = self.scripted(&second, end.pre(), later)?;
                let front = Sides::from_fn(|side| code[side][..cut[side]].to_vec());
                Ok(self.follow(known, front, &self.end(middle, middle)?, first)?.seq(&second)?)
            }
            Step::Equiv(a, b) => {
                let written = self.setting.writes(&code);
                let plus = self.surplus(&[a.equals(*b)], end.pre().value, zero, &written);
                Ok(self.equiv(known, &code, Sides([*a, *b]))?.frame(one, plus, end)?)
            }
            Step::Strassen(a, b) => {
                let cost = self.budget.ok_or_else(|| Stuck::because("`strassen` needs a stated cost"))?;
                let next = if end.pre().guard.is_true() { end.clone() } else { end.give_up(!a.equals(*b))? };
                Ok(self.strassen(known, &code, Sides([*a, *b]), cost)?.frame(one, zero, &next)?)
            }
            Step::Unroll(side) => {
                let at = code[*side]
                    .iter()
                    .position(|stmt| matches!(*stmt.action, Action::While(_)))
                    .unwrap_or(code[*side].len());
                let (equal, mut code) = (Equal::unroll(&self.setting, *side, &code[*side], at)?, code);
                code[*side].clone_from(equal.to());
                Ok(self.follow(known, code, end, later)?.rewrite(&equal)?)
            }
            Step::Independent => {
                let mut engine = self.fork(self.mode, Strategy { independent: true, exact: true, ..self.strategy });
                (engine.budget, engine.contracts) = (self.budget, Vec::new());
                engine.follow(known, code, end, later)
            }
            Step::Use { lemma, args, times, plus } => {
                let found = self.lemmas.judgments.iter().find(|judgment| judgment.name == *lemma);
                let lemma = found.ok_or_else(|| {
                    Stuck::because(format!("`{lemma}` is not a judgment that was proved before this one"))
                })?;
                let contract = lemma.contract.lend(&self.setting)?;
                let values = lemma.logical.iter().copied().zip(args.iter().copied()).collect();
                let fitting =
                    Fitting { values, context: Some((*times, *plus)).filter(|context| *context != (one, zero)) };
                let calls = |side: Side, stmt: &Stmt| matches!(*stmt.action, Action::Call(_, name, _) if Some(name) == contract.spec().procs[side]);
                let at = Sides::from_fn(|side| code[side].iter().position(|stmt| calls(side, stmt)));
                let Sides([Some(left), Some(right)]) = at else {
                    let nested = Side::BOTH
                        .iter()
                        .all(|side| statements(&code[*side]).into_iter().any(|stmt| calls(*side, stmt)));
                    let hint = if nested {
                        "; cut the programs with `seq` so that the calls are not inside a branch or loop"
                    } else {
                        ""
                    };
                    return Err(Stuck::because(format!("`{}` fits no pair of calls{hint}", lemma.name)));
                };
                let at = Sides([left, right]);
                let (front, back) = (
                    Sides::from_fn(|side| code[side][..at[side]].to_vec()),
                    Sides::from_fn(|side| code[side][at[side]..].to_vec()),
                );
                let written = self.setting.writes(&front);
                let kept: Vec<Term> =
                    known.iter().copied().filter(|fact| fact.avoids(|var| written.contains(&var))).collect();
                let heads = Sides::from_fn(|side| back[side].first().cloned());
                let second = self.serve(&kept, &contract, &heads, fitting, &mut |engine, known| {
                    engine.follow(known, after(&heads, &back), end, later)
                })?;
                let start = self.end(second.pre(), second.pre())?;
                Ok(self.solve(known, &front, &start)?.seq(&second)?)
            }
        }
    }
}
