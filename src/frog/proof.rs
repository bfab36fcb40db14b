//! A proof's list of games, as hops and a theorem.

use super::contract::{Contract, Start};
use super::games::Pair;
use super::lemmas::Lemma;
use super::stages::{Composition, Stage};
use super::tree::{Expr, INITIALIZE, Ident, Proof, Step};
use super::world::{Env, Value, World};
use crate::elaborate::fault::{Fault, Res, fail};
use crate::elaborate::obligations::at_most;
use crate::model::{Claim, Hints, Index, Kind, Map, Name, Op, Poly, Problem, Reduction, Statement, Term, Type, name};
use crate::syntax::{Diagnostic, Span};
use std::rc::Rc;

/// A theorem's two games, and its name.
pub type Theorem = ([Term; 2], Name);

type PairKey = (Vec<Span>, Vec<Value>);

/// The lowering of one proof: the file that is checked, or a lemma at one use.
pub struct Prover<'w, 'a> {
    pub world: &'w mut World<'a>,
    /// Starts the names of a lemma's claims and games.
    pub prefix: String,
    pub env: Env,
    /// The theorem's oracles, which every game of the list offers.
    pub contract: Contract,
    pub lemmas: Vec<Lemma<'a>>,
    assumptions: Vec<(Pair<'a>, Span)>,
    pub titles: Map<(Span, Vec<Value>), Name>,
    pub plain: Map<(PairKey, usize), Term>,
    pub compositions: Map<(PairKey, Span, Vec<Value>), Rc<Composition>>,
    hops: usize,
}

impl<'a> World<'a> {
    pub fn main_proof(&mut self, file: usize, proof: &'a Proof) -> Res<()> {
        let mut prover = Prover::new(self, String::new(), file);
        prover.declare(proof, &Map::default())?;
        prover.prove(proof, None).map(drop)
    }
}

impl<'w, 'a> Prover<'w, 'a> {
    pub fn new(world: &'w mut World<'a>, prefix: String, file: usize) -> Self {
        let contract = Contract { start: Start::First, ports: Vec::new(), serves: Vec::new() };
        let (lemmas, assumptions, titles, plain, compositions, hops) = Default::default();
        Prover { world, prefix, env: Env::new(file), contract, lemmas, assumptions, titles, plain, compositions, hops }
    }

    /// Reads `let:`. The names in `given` have their values already.
    pub fn declare(&mut self, proof: &Proof, given: &Map<&str, Value>) -> Res<()> {
        for line in &proof.lets {
            if self.env.get(&line.name.text).is_some() {
                return fail(line.name.span, format!("`{}` is declared twice", line.name.text));
            }
            let title = format!("{}{}", self.prefix, line.name.text);
            let known = given.get(&*line.name.text).copied();
            let value = known.map_or_else(|| self.world.declare(&self.env, line, &title, &proof.primes), Ok)?;
            self.env.set(&line.name, value);
        }
        for prime in &proof.primes {
            let number = self.world.whole(&self.env, prime)?;
            // A group's order is prime by its kind. A lemma is proved anew, from the hypotheses of its user.
            if number.op() != Op::Card && self.prefix.is_empty() {
                let divisor = Term::var("d", Kind::Logical, Type::nat());
                let divides = Term::new(Op::Mod, [number, divisor], number.ty()).equals(Term::int(0));
                let is_proper = Term::int(1).below(divisor).and(divisor.below(number));
                self.world.require(Term::int(2).at_most(number), prime.span);
                self.world.axiom("prime", Term::forall(divisor, is_proper.implies(!divides)), prime.span);
            }
        }
        Ok(())
    }

    /// Adds the hops and the theorem. A lemma's user may fix the oracles.
    pub fn prove(&mut self, proof: &'a Proof, contract: Option<Contract>) -> Res<Theorem> {
        let env = self.env.clone();
        let theorem = self.notion(&proof.theorem)?;
        self.contract = contract.map_or_else(|| self.world.contract(&theorem, Start::First), Ok)?;
        self.set_limits(proof)?;
        for assumption in &proof.assumptions {
            let pair = self.notion(assumption)?;
            self.assumptions.push((pair, assumption.span));
        }
        for (statement, path) in &proof.lemmas {
            let pair = self.notion(statement)?;
            self.add_lemma(pair, path)?;
        }
        let games = [self.plain(&theorem, 0)?, self.plain(&theorem, 1)?];
        self.steps(&env, &proof.steps, None)?;
        for unused in 0..self.lemmas.len() {
            if self.lemmas[unused].uses.is_empty() {
                self.lemma(unused, None)?;
            }
        }
        let unchecked = "this bound is not checked; the bound that is reported is derived from the hops";
        self.world.diagnostics.extend(proof.bound.map(|span| Diagnostic::warning(unchecked, span)));
        let title = if self.prefix.is_empty() { theorem.name } else { name(self.prefix.trim_end_matches('.')) };
        self.claim(title, None, Statement::Theorem(Term::adv(games[0], games[1]), None), proof.theorem.span);
        Ok((games, title))
    }

    pub fn notion(&mut self, expr: &Expr) -> Res<Pair<'a>> {
        let pair = self.instance(&self.env.clone(), expr)?;
        if pair.sides.len() == 2 { Ok(pair) } else { fail(expr.span, "expected a pair of games, from a game file") }
    }

    /// `calls <= q` limits each oracle. Without it, an oracle gets a symbolic limit if something needs a count.
    fn set_limits(&mut self, proof: &Proof) -> Res<()> {
        let stated = proof.calls.as_ref().map(|(calls, strict)| {
            let limit = Poly::normal(self.world.whole(&self.env, calls)? - Term::int(i64::from(*strict)));
            Res::Ok(if limit.ty() == Type::nat() { limit } else { Term::new(Op::ToNat, [limit], Type::nat()) })
        });
        let (stated, start) = (stated.transpose()?, self.contract.start);
        for port in self.contract.ports.iter_mut().filter(|port| port.name != INITIALIZE || start != Start::First) {
            port.limit = if port.name == INITIALIZE { Some(Term::int(1)) } else { stated.or(port.limit) };
            if port.limit.is_none() && self.world.choices.counted {
                let title = self.world.unique(&format!("{}count_{}", self.prefix, port.name));
                port.limit = Some(self.world.integer(title));
            }
        }
        Ok(())
    }

    fn claim(&mut self, name: Name, index: Option<Index>, statement: Statement, span: Span) {
        let (hints, conditions, needs, imported) = (Hints::default(), Vec::new(), Vec::new(), !self.prefix.is_empty());
        self.world.model.claims.push(Claim { name, index, statement, hints, conditions, needs, imported, span });
    }

    fn hop(&mut self, statement: Statement, index: Option<Index>, span: Span) {
        if statement.games().is_some_and(|[g, h]| g != h) {
            self.hops += 1;
            self.claim(name(&format!("{}hop_{}", self.prefix, self.hops)), index, statement, span);
        }
    }

    /// Links each game to the next; gives the first and the last.
    fn steps(&mut self, env: &Env, steps: &[Step], index: Option<Index>) -> Res<Option<[Stage<'a>; 2]>> {
        let (mut ends, mut failed): (Option<[Stage<'a>; 2]>, bool) = (None, false);
        for step in steps {
            let last = ends.as_ref().map(|[_, last]| last);
            let read = match step {
                Step::Stage(game, reduction, span) => {
                    self.stage(env, game, reduction.as_ref(), *span).and_then(|stage| {
                        last.map_or(Ok(()), |last| self.link(last, &stage, index))?;
                        Ok([stage.clone(), stage])
                    })
                }
                Step::Induction(var, ..) if index.is_some() => {
                    fail(var.span, "an induction inside another is not supported")
                }
                Step::Induction(var, range, inner, span) => self.induction(var, range, inner, last, *span),
            };
            match self.world.report(read) {
                Some([first, last]) => ends = Some([ends.map_or(first, |[first, _]| first), last]),
                None => failed = true,
            }
        }
        if failed { Err(Fault::KNOWN) } else { Ok(ends) }
    }

    /// Round `i` leads from its first game to that of round `i + 1`, so the hybrid ends one past the last round.
    fn induction(
        &mut self,
        var: &Ident,
        range: &[Expr; 2],
        steps: &[Step],
        before: Option<&Stage<'a>>,
        span: Span,
    ) -> Res<[Stage<'a>; 2]> {
        let (from, last) = (self.world.whole(&self.env, &range[0])?, self.world.whole(&self.env, &range[1])?);
        let (from, to) = (Poly::normal(from), Poly::normal(last + Term::int(1)));
        let index = Index { var: Term::var(name(&var.text), Kind::Logical, from.ty()), from, to };
        self.world.require(at_most(from, to), span);
        let mut env = self.env.clone();
        env.set(var, Value::Term(index.var));
        let Some(Step::Stage(game, reduction, start)) = steps.first() else {
            return fail(span, "an induction starts with a game");
        };
        let first = self.stage(&env, game, reduction.as_ref(), *start)?;
        let at = |value: Term| {
            let value = if value.ty().within(from.ty()) { value } else { Term::new(Op::ToNat, [value], Type::nat()) };
            // No assumption leads to or from one round of an induction.
            let pair = Pair { sides: Vec::new(), ..first.pair.clone() };
            Stage { term: first.term.replace(index.var, value), pair, ..first.clone() }
        };
        before.map_or(Ok(()), |before| self.link(before, &at(from), None))?;
        let [_, end] = self.steps(&env, steps, Some(index))?.ok_or(Fault::KNOWN)?;
        self.hop(Statement::Bridging([end.term, at(index.var + Term::int(1)).term]), Some(index), end.span);
        Ok([at(from), Stage { span: end.span, ..at(to) }])
    }

    /// The two sides of an assumption or lemma, under one reduction, make a reduction hop. All else is bridging.
    fn link(&mut self, a: &Stage<'a>, b: &Stage<'a>, index: Option<Index>) -> Res<()> {
        let (games, span, key) = ([a.term, b.term], a.span.min(b.span).to(a.span.max(b.span)), a.pair.key());
        let assumed = self.assumptions.iter().find(|(pair, _)| pair.key() == key).map(|(_, span)| *span);
        let is_known = assumed.is_some() || self.lemmas.iter().any(|lemma| lemma.pair.key() == key);
        let composition = match (&a.composition, &b.composition) {
            _ if !is_known || b.pair.key() != key || a.side == b.side => None,
            (None, None) => Some(self.forwarding(&a.pair, span)?),
            (Some(one), Some(other)) => Rc::ptr_eq(one, other).then(|| one.clone()),
            _ => None,
        };
        let Some(Composition { reduction, challengers, theorem, statistical }) = composition.as_deref() else {
            self.hop(Statement::Bridging(games), index, span);
            return Ok(());
        };
        let challengers = [challengers[0], challengers[1]];
        if assumed.is_some() && theorem.is_none() {
            self.assume(&a.pair, Term::adv(challengers[0], challengers[1]));
        }
        self.world.choices.counted |= statistical;
        let (reduction, theorem, statistical, hints) = (*reduction, *theorem, *statistical, Default::default());
        let hop = Reduction { games, reduction, challengers, theorem, hints, statistical };
        self.hop(Statement::Reduction(Box::new(hop)), index, span);
        Ok(())
    }

    fn assume(&mut self, pair: &Pair, quantity: Term) {
        if self.world.model.theory.problems.iter().all(|problem| problem.quantity != quantity) {
            let is_alone = self.assumptions.iter().filter(|(other, _)| other.name == pair.name).count() == 1;
            let title = if is_alone {
                pair.name.to_owned()
            } else {
                format!("{}[{}]", pair.name, self.world.describe_all(&pair.args))
            };
            let name = self.world.unique(&title);
            self.world.model.theory.problems.push(Problem { name, quantity });
        }
    }
}
