//! The instances of a claim: what must be given a value, which hypotheses bear on it, and the values worth trying.

use super::domain::distinct;
use super::num::Num;
use crate::model::{AbstractProc, Name, Shared, statements};
use crate::model::{Action, Carrier, Claim, Dist, Hypothesis, Kind, Model, Op, Set, Shape, Statement, Term, Type};
use num_bigint::BigInt;
use num_traits::One;

/// A numeric parameter, or the size of an abstract type.
pub struct Axis {
    pub name: Name,
    /// The parameter, or `|T|`.
    pub key: Term,
    /// The parameter's type, or `T`.
    pub ty: Type,
    /// Whether the claim itself mentions it, and not only a hypothesis.
    pub direct: bool,
}

pub struct Space {
    pub axes: Vec<Axis>,
    pub hypotheses: Vec<Hypothesis>,
    pub procs: Vec<Shared<AbstractProc>>,
    pub literals: Vec<Num>,
}

/// The parameters, functions, abstract types and procedures that some terms mention, in the order found.
#[derive(Default)]
struct Symbols {
    terms: Set<Term>,
    types: Set<Type>,
    /// Parameters and functions, and `|T|` for each abstract type.
    keys: Vec<Term>,
    procs: Vec<Shared<AbstractProc>>,
    literals: Vec<Num>,
}

impl Symbols {
    fn ty(&mut self, model: &Model, ty: Type) {
        if self.types.insert(ty) {
            self.keys.extend(matches!(ty.shape(), Shape::Abstract(..)).then(|| Term::size(ty)));
            ty.sizes().into_iter().for_each(|size| self.term(model, size));
            ty.parts().into_iter().for_each(|part| self.ty(model, part));
        }
    }

    fn proc(&mut self, model: &Model, proc: Shared<AbstractProc>) {
        if !self.procs.contains(&proc) {
            self.procs.push(proc);
            proc.params.iter().chain([&proc.res, &proc.ensures]).for_each(|term| self.term(model, *term));
        }
    }

    fn game(&mut self, model: &Model, game: &crate::model::Game) {
        game.oracles.values().filter_map(|oracle| oracle.limit).for_each(|limit| self.term(model, limit));
        for proc in game.procs.values() {
            proc.params.iter().chain([&proc.res]).for_each(|var| self.term(model, *var));
            for stmt in statements(&proc.body) {
                stmt.operands().into_iter().chain(stmt.targets()).for_each(|term| self.term(model, term));
                if let Action::Sample(_, Dist::Abstract(callee, ..)) = &*stmt.action {
                    self.proc(model, *callee);
                }
            }
        }
    }

    fn term(&mut self, model: &Model, term: Term) {
        term.walk(&mut |part| {
            if !self.terms.insert(part) {
                return false;
            }
            self.ty(model, part.ty());
            match part.op() {
                Op::Var(var) if var.kind == Kind::Param => self.keys.push(part),
                Op::Num(n) => self.literals.push(n.get().into()),
                Op::Game(game) => self.game(model, &game),
                Op::Chance(name) => {
                    model.theory.procs.iter().filter(|proc| proc.name == name).for_each(|proc| self.proc(model, *proc));
                }
                _ => {}
            }
            true
        });
    }

    fn meets(&self, other: &Symbols) -> bool {
        self.keys.iter().any(|key| other.keys.contains(key)) || self.procs.iter().any(|proc| other.procs.contains(proc))
    }
}

/// The terms of a claim, apart from its hints.
fn terms(claim: &Claim) -> Vec<Term> {
    let mut all = claim.conditions.clone();
    all.extend(claim.index.iter().flat_map(|index| [index.from, index.to]));
    all.extend(
        claim.statement.inequality().into_iter().flat_map(|(quantity, bound)| bound.into_iter().chain([quantity])),
    );
    all.extend(claim.statement.pair().map(|pair| pair.requires));
    match &claim.statement {
        Statement::Reduction(hop) => all.extend(hop.challengers.into_iter().chain([hop.reduction])),
        Statement::Judgment { logical, pre, ensures, post, .. } => {
            all.extend(logical.iter().chain([pre, ensures, post]))
        }
        Statement::Privacy { factor, delta, .. } => all.extend([factor, delta]),
        Statement::Distance { metric, bound, .. } => all.extend([metric, bound]),
        Statement::Obligation(term) => all.push(*term),
        _ => {}
    }
    all
}

/// Whether an `ensures` says something of the parameters and abstract functions. These are then chosen so that it has a
/// result for all arguments. Any other is checked at the calls that are made.
pub fn constrains_symbols(proc: &AbstractProc) -> bool {
    !proc.ensures.avoids(|var| var.kind() == Some(Kind::Param))
}

fn totality(proc: &AbstractProc) -> Hypothesis {
    Hypothesis { name: proc.name, statement: proc.totality(), span: proc.span, added_by: None }
}

impl Space {
    /// A hypothesis that is linked to the claim by no chain of shared symbols is left out.
    pub fn of(model: &Model, claim: &Claim, bound: Option<Term>) -> Space {
        let mut symbols = Symbols::default();
        terms(claim).into_iter().chain(bound).for_each(|term| symbols.term(model, term));
        claim.statement.pair().iter().for_each(|pair| symbols.game(model, &pair.library));
        if let Statement::Reduction(hop) = &claim.statement {
            let reused = model.claims.iter().filter(|other| Some(other.name) == hop.theorem);
            reused.filter_map(|other| other.statement.inequality()?.1).for_each(|term| symbols.term(model, term));
        }
        let direct = symbols.keys.len();
        let theory = &model.theory;
        // A contract that an import rebinds is the importer's obligation, and no hypothesis.
        let is_owed =
            |name| model.claims.iter().any(|c| c.name == name && matches!(c.statement, Statement::Obligation(_)));
        let assumed = theory.procs.iter().filter(|proc| constrains_symbols(proc) && !is_owed(proc.name));
        let contracts = assumed.map(|proc| totality(proc));
        let all = theory.requires.iter().cloned().chain(contracts);
        let mut all: Vec<(Hypothesis, Symbols, bool)> = all
            .chain(theory.axioms.iter().cloned())
            .map(|hypothesis| {
                let mut own = Symbols::default();
                own.term(model, hypothesis.statement);
                (hypothesis, own, false)
            })
            .collect();
        while let Some((hypothesis, _, linked)) = all.iter_mut().find(|(_, own, linked)| !linked && own.meets(&symbols))
        {
            *linked = true;
            symbols.term(model, hypothesis.statement);
        }
        let axis = |(i, key): (usize, &Term)| {
            let ty = key.args().first().map_or(key.ty(), |universe| universe.ty().element());
            let name = match (key.as_var(), ty.shape()) {
                (None, Shape::Abstract(name, _)) => name,
                (var, _) => var.filter(|_| ty.is_number())?.name,
            };
            Some(Axis { name, key: *key, ty, direct: i < direct })
        };
        let mut axes: Vec<Axis> = symbols.keys.iter().enumerate().filter_map(axis).collect();
        axes.sort_by_key(|axis| (!axis.ty.is_number(), axis.name));
        let linked =
            all.into_iter().filter(|(_, own, linked)| *linked || (own.keys.is_empty() && own.procs.is_empty()));
        Space {
            axes,
            hypotheses: linked.map(|(hypothesis, ..)| hypothesis).collect(),
            procs: symbols.procs,
            literals: distinct(symbols.literals.into_iter().filter(|n| !n.is_zero() && *n != Num::ONE), 12),
        }
    }
}

/// Miller and Rabin's test with the first thirteen primes, which is exact below 2^81 and very sure above.
fn is_prime(n: &BigInt) -> bool {
    let bases = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41].map(BigInt::from);
    if *n <= bases[12] {
        return bases.contains(n);
    }
    let last = n - BigInt::one();
    let twos = last.trailing_zeros().unwrap_or(0);
    bases.iter().all(|base| {
        let start = base.modpow(&(&last >> twos), n);
        start.is_one() || std::iter::successors(Some(start), |x| Some(x * x % n)).take(twos as usize).any(|x| x == last)
    })
}

impl Axis {
    /// What `value` should have been, if it does not fit.
    pub fn misfit(&self, value: &Num) -> Option<&'static str> {
        let (fits, wanted) = match self.ty.shape() {
            Shape::Real => return None,
            Shape::Int => (true, "a whole number"),
            Shape::Nat => (!value.is_negative(), "a whole number, 0 or more"),
            Shape::Abstract(_, Carrier::Prime) => (value.bits() <= 8192 && is_prime(&value.whole()), "a prime"),
            _ => (value.is_positive(), "a whole number, 1 or more"),
        };
        (!(fits && value.is_whole())).then_some(wanted)
    }

    /// Typical values first, then edge cases, the claim's own numbers, and a few large ones.
    pub fn candidates(&self, literals: &[Num]) -> Vec<Num> {
        let fractions = |pairs: &[(i64, i64)]| pairs.iter().map(|(n, d)| &Num::int(*n) / &Num::int(*d)).collect();
        let whole = |values: &[i64]| values.iter().copied().map(Num::int).collect::<Vec<Num>>();
        let (first, last): (Vec<Num>, Vec<Num>) = match self.ty.shape() {
            Shape::Real => (
                fractions(&[(1, 2), (1, 3), (1, 1), (3, 4), (0, 1), (2, 1), (1, 10), (3, 1), (9, 10), (-1, 1)]),
                fractions(&[(1, 4), (2, 3), (3, 2), (-1, 2), (1, 100), (99, 100), (10, 1), (1, 1000), (1000, 1)]),
            ),
            Shape::Nat | Shape::Int => {
                (whole(&[1, 2, 0, 3, -1, 4]), whole(&[5, 6, -2, 8, 7, 12, 16, 32, 64, 128, 1000]))
            }
            _ => (whole(&[2, 3, 1, 4, 5]), whole(&[8, 7, 1 << 20, 16, 6, 11, 9, 32, 13, 64, 256, 257])),
        };
        let near = [0, 1, -1].into_iter().flat_map(|by| literals.iter().map(move |n| n + &Num::int(by)));
        distinct(first.into_iter().chain(near).chain(last).filter(|value| self.misfit(value).is_none()), 32)
    }
}
