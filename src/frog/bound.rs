//! A proof's `bound:`, which becomes the stated bound of its theorem. Its arithmetic is that of real numbers.

use super::games::{Pair, PairKey};
use super::hypotheses::is_closed;
use super::proof::Prover;
use super::stages::Composition;
use super::tree::{Expr, Form, INITIALIZE, Infix};
use super::world::{Definition, Env, Value};
use crate::elaborate::fault::{Res, advise, fail};
use crate::elaborate::obligations::non_zero;
use crate::model::{Index, Kind, Poly, Term, Type, name};
use crate::syntax::Span;
use std::rc::Rc;

const COUNT: &str = "count_";

/// A pair of games, and the definition of a reduction; `None` if the games are played directly.
pub type Citation = (PairKey, Option<Span>);

/// A reduction hop, in each round of `index` if it lies in an induction.
pub struct Use {
    pub citation: Citation,
    pub composition: Rc<Composition>,
    pub index: Option<Index>,
}

impl<'a> Prover<'_, 'a> {
    /// Notes what the bound needs of the hops: limits for its counts, and its advantages as they are.
    pub fn prepare_bound(&mut self, bound: &Expr) -> Res<()> {
        for part in bound.parts() {
            match &part.form {
                Form::Name(text) => {
                    self.world.choices.counted |= text.starts_with(COUNT) && self.env.get(text).is_none()
                }
                Form::Advantage(notion, reduction) => {
                    let pair = self.notion(notion)?;
                    let citation = self.citation(&pair, reduction.as_deref())?;
                    self.cited.push(citation);
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn citation(&self, pair: &Pair<'a>, reduction: Option<&Expr>) -> Res<Citation> {
        let Some((head, _)) = reduction.map(Expr::as_call) else { return Ok((pair.key(), None)) };
        match head.name().and_then(|text| self.world.definition(self.env.file, text)) {
            Some(Definition::Module(_, module)) => Ok((pair.key(), Some(module.span))),
            _ => fail(head.span, "expected a reduction of this proof"),
        }
    }

    pub fn bound(&mut self, bound: &Expr) -> Res<Term> {
        let ports = self.contract.ports.iter().filter(|port| port.name != INITIALIZE);
        let counts = ports.filter_map(|port| Some((name(&format!("{COUNT}{}", port.name)), Value::Term(port.limit?))));
        let env = Env { file: self.env.file, vars: counts.chain(self.env.vars.iter().copied()).collect() };
        let outer = std::mem::replace(&mut self.world.reading, "the `bound:`");
        let term = self.amount(&env, bound);
        self.world.reading = outer;
        term
    }

    fn amount(&mut self, env: &Env, expr: &Expr) -> Res<Term> {
        let term = match &expr.form {
            Form::Advantage(notion, reduction) => self.advantage(notion, reduction.as_deref(), expr.span)?,
            Form::Neg(inner) => -self.amount(env, inner)?,
            Form::Binary(op, sides) => {
                let (a, b) = (self.amount(env, &sides[0])?, self.amount(env, &sides[1])?);
                match op {
                    Infix::Add => a + b,
                    Infix::Sub => a - b,
                    Infix::Mul => a * b,
                    Infix::Div if is_closed(b) && !b.has_quantity() => {
                        let cause = self.world.cause("a division in the `bound:`", sides[1].span);
                        self.world.require(non_zero(b), cause);
                        a / b
                    }
                    Infix::Div => return fail(sides[1].span, "a bound cannot divide by an advantage"),
                    Infix::Pow if b.ty().is_whole() => a.pow(b),
                    Infix::Pow => return fail(sides[1].span, "an exponent must be a whole number"),
                    _ => return fail(expr.span, "expected a number"),
                }
            }
            _ => self.world.whole(env, expr)?,
        };
        self.world.measures.check(term, expr.span)
    }

    /// A reduction without arguments is the one that the steps use. In an induction, that is the mean of its rounds.
    fn advantage(&mut self, notion: &Expr, reduction: Option<&Expr>, span: Span) -> Res<Term> {
        let pair = self.notion(notion)?;
        if !self.is_known(&pair) {
            return fail(notion.span, "this is neither an assumption nor a lemma of the proof");
        }
        let citation = self.citation(&pair, reduction)?;
        let uses: Vec<&Use> = self.uses.iter().filter(|used| used.citation == citation).collect();
        let (composition, index) = match (reduction, uses.first()) {
            (None, _) => (self.forwarding(&pair, span)?, None),
            (Some(reduction), Some(first)) if reduction.as_call().1.is_empty() => {
                if uses.iter().any(|used| !Rc::ptr_eq(&used.composition, &first.composition)) {
                    let message = "the steps use this reduction at several arguments";
                    return advise(reduction.span, message, "write the arguments of the one that is meant");
                }
                (first.composition.clone(), first.index)
            }
            (Some(reduction), _) => (self.composition(&self.env.clone(), &pair, reduction)?, None),
        };
        let Composition { reduction, challengers, .. } = &*composition;
        self.assume(&pair, Term::adv(challengers[0], challengers[1]));
        let advantage = Term::adv(reduction.with(challengers[0]), reduction.with(challengers[1]));
        Ok(match index.filter(|index| advantage.mentions(index.var)) {
            Some(Index { var, from, to }) => {
                // The hops' own sum starts at 0.
                let (rounds, round) = (Poly::normal(to - from), Term::var("i", Kind::Logical, Type::nat()));
                let total = Term::sum(round, Term::int(0).range(rounds), advantage.replace(var, from + round));
                total / rounds.greater(Term::int(1))
            }
            None => advantage,
        })
    }
}
