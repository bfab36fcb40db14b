//! A proof's list of games, as hops and a theorem.

use super::bound::{Citation, Use};
use super::contract::{Contract, Start};
use super::games::{Pair, PairKey};
use super::lemmas::Lemma;
use super::stages::{Composition, Stage};
use super::tree::{Expr, INITIALIZE, Ident, Proof, Step};
use super::world::{Env, Value, World};
use crate::elaborate::fault::{Fault, Res, fail};
use crate::elaborate::obligations::at_most;
use crate::model::{
    Carrier, Claim, Hints, Index, Kind, Map, Name, Op, Poly, Problem, Reduction, Shape, Statement, Term, Type, name,
};
use crate::syntax::Span;
use std::rc::Rc;

/// A theorem's two games, and its name.
pub type Theorem = ([Term; 2], Name);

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
    /// The advantages that the `bound:` names, and those that the hops give.
    pub cited: Vec<Citation>,
    pub uses: Vec<Use>,
    hops: usize,
}

impl<'a> World<'a> {
    pub fn main_proof(&mut self, file: usize, proof: &'a Proof) -> Res<()> {
        let mut prover = Prover::new(self, String::new(), file);
        prover.declare(proof, &Map::default())?;
        prover.prove(proof, None)?;
        let owed = self.owed.iter().map(|(condition, why, span)| condition.labelled(*why, Some(*span)));
        let theorem = self.model.claims.last_mut().ok_or(Fault::KNOWN)?;
        for condition in owed {
            theorem.conditions.extend((!theorem.conditions.contains(&condition)).then_some(condition));
        }
        Ok(())
    }
}

impl<'w, 'a> Prover<'w, 'a> {
    pub fn new(world: &'w mut World<'a>, prefix: String, file: usize) -> Self {
        let contract = Contract { start: Start::First, ports: Vec::new(), serves: Vec::new() };
        let (lemmas, assumptions, titles, plain, compositions, cited, uses, hops) = Default::default();
        Prover {
            world,
            prefix,
            env: Env::new(file),
            contract,
            lemmas,
            assumptions,
            titles,
            plain,
            compositions,
            cited,
            uses,
            hops,
        }
    }

    /// Reads `let:`. The names in `given` have their values already.
    pub fn declare(&mut self, proof: &Proof, given: &Map<&str, Value>) -> Res<()> {
        for line in &proof.lets {
            let title = format!("{}{}", self.prefix, line.name.text);
            let known = given.get(&*line.name.text).copied();
            let value = known.map_or_else(|| self.world.declare(&self.env, line, &title), Ok)?;
            self.env.set(&line.name, value);
        }
        proof.primes.iter().try_for_each(|prime| self.require_prime(prime))
    }

    /// A lemma is proved anew, from the hypotheses of its user, and so narrows only groups of its own.
    fn require_prime(&mut self, prime: &Expr) -> Res<()> {
        let (number, cause) = (Poly::normal(self.world.whole(&self.env, prime)?), self.world.stated(prime.span));
        if let (Op::Card, [all]) = number.view()
            && all.op() == Op::Univ
            && let Shape::Abstract(group, Carrier::Cyclic | Carrier::Prime) = all.ty().element().shape()
        {
            if group.starts_with(&self.prefix) {
                self.world.choices.narrow(group, Carrier::Prime, cause);
            }
        } else if self.prefix.is_empty() {
            let divisor = Term::var("d", Kind::Logical, Type::nat());
            let divides = Term::new(Op::Mod, [number, divisor], number.ty()).equals(Term::int(0));
            let is_proper = Term::int(1).below(divisor).and(divisor.below(number));
            self.world.require(Term::int(2).at_most(number), cause);
            self.world.axiom("prime", Term::forall(divisor, is_proper.implies(!divides)), cause);
        }
        Ok(())
    }

    /// Adds the hops and the theorem. A lemma's user may fix the oracles.
    pub fn prove(&mut self, proof: &'a Proof, contract: Option<Contract>) -> Res<Theorem> {
        let env = self.env.clone();
        let theorem = self.notion(&proof.theorem)?;
        self.contract = contract.map_or_else(|| self.world.contract(&theorem, Start::First), Ok)?;
        proof.bound.iter().try_for_each(|bound| self.prepare_bound(bound))?;
        self.set_limits(proof)?;
        for assumption in &proof.assumptions {
            let pair = self.notion(assumption)?;
            self.world.assumed.extend(self.prefix.is_empty().then(|| pair.key()));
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
        let bound = proof.bound.as_ref().map(|bound| self.bound(bound)).transpose()?;
        let title = if self.prefix.is_empty() { theorem.name } else { name(self.prefix.trim_end_matches('.')) };
        self.claim(title, None, Statement::Theorem(Term::adv(games[0], games[1]), bound), proof.theorem.span);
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
            // A lemma's limits are proved of the reduction that uses it.
            if let Some(limit) = port.limit.filter(|_| self.prefix.is_empty()) {
                let cause = match &proof.calls {
                    _ if port.name == INITIALIZE => self.world.cause("the meaning of `Initialize`", proof.theorem.span),
                    Some((calls, _)) => self.world.stated(calls.span),
                    None => self.world.cause("a bound or hypothesis that counts calls", proof.theorem.span),
                };
                self.world.identify(&format!("calls({}) <= {limit}", port.name), cause);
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
        self.world.require(at_most(from, to), self.world.cause(&format!("the induction on `{}`", var.text), span));
        let earlier = self.world.owed.len();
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
        for (condition, ..) in self.world.owed[earlier..].iter_mut().filter(|(owed, ..)| owed.mentions(index.var)) {
            *condition = Term::forall(index.var, index.in_range().implies(*condition));
        }
        self.confine(index.var, var.span)?;
        Ok([at(from), Stage { span: end.span, ..at(to) }])
    }

    /// The theory is the same in all rounds, so none of its symbols may have a type that depends on the index.
    fn confine(&self, index: Term, span: Span) -> Res<()> {
        let theory = &self.world.model.theory;
        let function = theory.params.iter().find(|param| param.mentions(index)).map(Term::to_string);
        let depends = |var: &Term| var.ty().sizes().iter().any(|size| size.mentions(index));
        let proc = theory.procs.iter().find(|proc| proc.params.iter().chain([&proc.res]).any(depends));
        function.or(proc.map(|proc| proc.name.to_owned())).map_or(Ok(()), |symbol| {
            fail(span, format!("the type of the abstract `{symbol}` cannot depend on the index of an induction"))
        })
    }

    /// Whether `pair` is an assumption or a lemma.
    pub fn is_known(&self, pair: &Pair) -> bool {
        let (assumed, proved) =
            (self.assumptions.iter().map(|(pair, _)| pair), self.lemmas.iter().map(|lemma| &lemma.pair));
        assumed.chain(proved).any(|known| known.key() == pair.key())
    }

    /// The two sides of an assumption or lemma, under one reduction, make a reduction hop. All else is bridging.
    fn link(&mut self, a: &Stage<'a>, b: &Stage<'a>, index: Option<Index>) -> Res<()> {
        let (games, span, key) = ([a.term, b.term], a.span.min(b.span).to(a.span.max(b.span)), a.pair.key());
        let composition = match (&a.composition, &b.composition) {
            _ if !self.is_known(&a.pair) || b.pair.key() != key || a.side == b.side => None,
            (None, None) => Some(self.forwarding(&a.pair, span)?),
            (Some(one), Some(other)) => Rc::ptr_eq(one, other).then(|| one.clone()),
            _ => None,
        };
        let Some(composition) = composition else {
            self.hop(Statement::Bridging(games), index, span);
            return Ok(());
        };
        let Composition { reduction, definition, theorem, statistical, .. } = *composition;
        let (challengers, citation) = ([composition.challengers[0], composition.challengers[1]], (key, definition));
        // An advantage that the `bound:` names is left as it is, even if a lemma or the hop itself could bound it.
        let (theorem, statistical) =
            if self.cited.contains(&citation) { (None, false) } else { (theorem, statistical) };
        if theorem.is_none() {
            self.assume(&a.pair, Term::adv(challengers[0], challengers[1]));
        }
        self.world.choices.counted |= statistical;
        self.uses.push(Use { citation, composition, index });
        let hop = Reduction { games, reduction, challengers, theorem, hints: Default::default(), statistical };
        self.hop(Statement::Reduction(Box::new(hop)), index, span);
        Ok(())
    }

    pub fn assume(&mut self, pair: &Pair, quantity: Term) {
        if let Some((_, span)) = self.assumptions.iter().find(|(assumed, _)| assumed.key() == pair.key())
            && !self.world.assumed.contains(&pair.key())
        {
            let assumption = format!("{}({}) is assumed", pair.name, self.world.describe_all(&pair.args));
            self.world.identify(&assumption, self.world.stated(*span));
        }
        if self.world.model.theory.problems.iter().all(|problem| problem.quantity != quantity) {
            let is_alone = self.assumptions.iter().filter(|(other, _)| other.name == pair.name).count() <= 1;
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
