//! Reading probabilities off a judgment. Validity counts a run that never ends as 0, so each rule needs [`Ends`].

use super::fact::inequality;
use super::program::load;
use super::theorem::{Law, demand};
use super::{Expectation, Fact, Mode, Program, Rule, RuleError, Theorem};
use crate::model::{Op, Side, Term, Type};
use crate::solver::Solver;

/// A game that never fails and ends almost surely, under every adversary.
#[derive(Clone)]
pub struct Ends {
    game: Term,
    /// Carries the hypothesis and the theory; its claim is `true`.
    scope: Fact,
}

impl Theorem {
    /// Checks that this is a closed judgment about whole runs from any state, and returns its cost.
    fn of_whole_games(&self, mode: Mode) -> Rule<Term> {
        let setting = &self.setting;
        let whole = |side: Side| setting.games[side].map(|_| setting.programs[side].run()).unwrap_or_default();
        demand(
            Side::BOTH.iter().all(|side| self.goal.code[*side] == whole(*side)),
            "not a judgment about whole games",
        )?;
        demand(self.mode == mode && self.open.is_empty(), "the judgment is of the wrong kind, or has open hypotheses")?;
        demand(
            self.goal.pre.guard.is_true() && self.goal.pre.value.avoids(Term::is_state),
            "the cost depends on the state",
        )?;
        Ok(self.goal.pre.value)
    }

    /// Checks that the games end, and that `wanted` is at most the post-expectation; returns the cost.
    fn read(&self, wanted: Term, ends: &[Ends]) -> Rule<Term> {
        let (setting, Expectation { guard, value }) = (&self.setting, self.goal.post);
        setting.games.present().try_for_each(|(_, game)| Ends::among(ends, &setting.solver, setting.given, *game))?;
        setting.decide(guard.implies(wanted.at_most(value).labelled("the judgment bounds the claimed event", None)))?;
        self.of_whole_games(Mode::Partial)
    }

    fn fact(&self, claim: Term, rule: Law) -> Rule<Fact> {
        Fact::new(&self.setting.solver, self.setting.given, claim, rule, vec![self.derivation.clone()])
    }

    /// From `{c} G ~ H {ind(not left.e and left.res != right.res)}`, derives `Adv(G, H) <= c + Pr(G, e)`.
    pub fn advantage(&self, event: Term, ends: &[Ends]) -> Rule<Fact> {
        let [Some(g), Some(h)] = self.setting.games.0 else {
            return Err(RuleError::Misuse("an advantage needs two games"));
        };
        let [left, right] = Side::BOTH.map(|side| self.setting.programs[side].res());
        demand(left.ty() == right.ty(), "the results differ in type")?;
        let cost =
            self.read((!on_side(event, &self.setting.programs[Side::Left])?).and(!left.equals(right)).ind(), ends)?;
        let lost = if cost == Term::int(0) { Term::pr(g, event) } else { cost + Term::pr(g, event) };
        self.fact(inequality(Term::adv(g, h), if event.is_false() { cost } else { lost }), Law("Distance"))
    }

    /// From `{c} G ~ H {g}`, derives `form <= c`, where `form` is affine in probabilities of events of the two games,
    /// and `g` is at least `form` with each probability replaced by its event's indicator.
    pub fn expectation(&self, form: Term, ends: &[Ends]) -> Rule<Fact> {
        let cost = self.read(self.indicators(form)?, ends)?;
        self.fact(inequality(form, cost), Law("Expectation"))
    }

    fn indicators(&self, form: Term) -> Rule<Term> {
        let fixed = |term: &Term| term.avoids(Term::is_state) && !term.has_quantity();
        Ok(match form.view() {
            _ if fixed(&form) => form,
            (Op::Pr, [g, event]) => {
                let side = self.setting.games.present().find(|(_, game)| *game == g);
                let (side, _) = side.ok_or(RuleError::Misuse("a probability in another game"))?;
                on_side(*event, &self.setting.programs[side])?.ind()
            }
            (Op::Add, [a, b]) => self.indicators(*a)? + self.indicators(*b)?,
            (Op::Sub, [a, b]) => self.indicators(*a)? - self.indicators(*b)?,
            (Op::Mul, [k, a]) if fixed(k) => *k * self.indicators(*a)?,
            (Op::Sum, [var, body, set]) if fixed(set) && !var.is_state() && !self.setting.fixes(*var) => {
                Term::sum(*var, *set, self.indicators(*body)?)
            }
            _ => return Err(RuleError::Misuse("not an affine combination of probabilities")),
        })
    }
}

/// An event of a game, in the memory of its side.
fn on_side(event: Term, program: &Program) -> Rule<Term> {
    let (placed, counters) = (event.on(program.side), program.counters());
    let is_own = |var: Term| var == program.res() || program.game.vars.contains(&var) || counters.contains(&var);
    let scoped = event.avoids(|var| var.side().is_some()) && placed.avoids(|var| var.is_state() && !is_own(var));
    demand(event.has_type(Type::bool()) && scoped, "an event speaks of its game's variables and `res`")?;
    Ok(placed)
}

impl Ends {
    /// From a judgment of [`Mode::Total`] about a whole game.
    pub fn new(theorem: &Theorem) -> Rule<Ends> {
        theorem.of_whole_games(Mode::Total)?;
        let game = theorem.setting.games[Side::Left].ok_or(RuleError::Misuse("no game"))?;
        Ok(Ends { game, scope: theorem.fact(Term::bool(true), Law("Ends"))? })
    }

    /// Taken for granted, for tests of the rules that need it.
    #[cfg(test)]
    pub(super) fn granted(solver: &Solver, game: Term) -> Ends {
        Ends { game, scope: Fact::granted(solver, Term::bool(true), Term::bool(true)) }
    }

    /// Checks that one of `ends` is about `game`, wherever `given` holds.
    pub(super) fn among(ends: &[Ends], solver: &Solver, given: Term, game: Term) -> Rule<()> {
        let found = ends.iter().any(|end| end.game == game && end.scope.under(solver, given).is_ok());
        demand(found, "the game was not shown to end without failing")
    }
}

impl Fact {
    /// For games that end with a Boolean, `Adv(G, H) = abs(Pr(G, res) - Pr(H, res))`.
    pub fn difference(solver: &Solver, given: Term, [g, h]: [Term; 2], ends: &[Ends]) -> Rule<Fact> {
        [g, h].iter().try_for_each(|game| Ends::among(ends, solver, given, *game))?;
        let res = load(solver.theory(), g)?.res();
        demand(res.ty() == Type::bool() && res == load(solver.theory(), h)?.res(), "the results are not Boolean")?;
        let gap = Term::new(Op::Abs, [Term::pr(g, res) - Term::pr(h, res)], Type::real());
        Fact::new(solver, given, Term::adv(g, h).equals(gap), Law("Difference"), Vec::new())
    }
}
