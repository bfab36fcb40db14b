//! Normal forms under a set of hypotheses: the driver, and the rules for Booleans, equality and binders.
//!
//! Every rule keeps the value of its term in each state that meets the hypotheses. docs/solver.md lists them.
//! A number may come out with a wider type, and is then cast where it stands. A step whose result is ill typed all the
//! same is not taken.

use super::isolate::isolate;
use super::law::Step;
use crate::audit;
use crate::model::{Kind, Map, Op, Poly, Shape, Term, Type, Var};

/// Rules stop firing past this depth or after this many steps, which leaves a term correct but not normal.
const DEEPEST: u32 = 20_000;
const FUEL: u32 = 400_000;
/// This many hypotheses are simplified by all those before them; later ones reuse earlier results.
const FRESH: usize = 12;
/// Bound variables in normal forms are numbered from here by nesting, so that renaming them changes nothing.
const BOUND: u32 = 1 << 30;

#[derive(Clone, Default)]
pub struct Simplifier {
    /// What the hypotheses say that a variable or a Boolean atom equals.
    values: Map<Term, Term>,
    /// Polynomials that the hypotheses make non-negative.
    pub(super) lower: Vec<Poly>,
    /// All the hypotheses as they were given, whose variables no binder may take.
    given: Option<Term>,
    done: Map<Term, Term>,
    depth: u32,
    spent: u32,
    opened: u32,
}

impl Simplifier {
    /// A simplifier that uses `hypotheses`, and what is left of them once the variables they define are replaced.
    pub fn assuming(hypotheses: &[Term]) -> (Simplifier, Vec<Term>) {
        let mut this = Simplifier { given: Some(Term::all(hypotheses.iter().copied())), ..Simplifier::default() };
        let mut pending: Vec<Term> = hypotheses.iter().flat_map(|h| h.conjuncts()).collect();
        let mut rounds = 0;
        loop {
            // Definitions come first: what is learnt from the rest would go stale with each of them.
            let mut rest = Vec::new();
            for hypothesis in pending {
                rest.extend(this.define(hypothesis).unwrap_or(hypothesis).conjuncts());
            }
            let mut full = this.clone();
            let (compound, literals): (Vec<Term>, Vec<Term>) =
                rest.into_iter().partition(|h| matches!(h.op(), Op::Implies | Op::Or | Op::Ite | Op::Forall));
            // Each hypothesis is simplified by earlier ones only, so that together they still say the same.
            pending = Vec::new();
            for (n, hypothesis) in literals.into_iter().enumerate() {
                let parts = full.simplify(hypothesis).conjuncts();
                parts.iter().for_each(|part| full.learn(*part));
                if n < FRESH && !parts.is_empty() {
                    full.done.clear();
                }
                pending.extend(parts);
            }
            full.done.clear();
            let parts: Vec<Term> = compound.into_iter().flat_map(|h| full.simplify(h).conjuncts()).collect();
            parts.iter().for_each(|part| full.learn(*part));
            full.done.clear();
            pending.extend(parts);
            rounds += 1;
            if rounds == 4 || !pending.iter().any(|h| this.definition(*h).is_some()) {
                audit::rewrite(
                    "what is left of hypotheses",
                    full.given(),
                    Term::all(pending.clone()),
                    Term::bool(true),
                );
                return (full, pending);
            }
        }
    }

    fn given(&self) -> Term {
        self.given.unwrap_or(Term::bool(true))
    }

    /// A variable and the value that `hypothesis` gives it. The right side's variables go first.
    fn definition(&mut self, hypothesis: Term) -> Option<(Term, Term)> {
        let (Op::Eq, [a, b]) = hypothesis.view() else { return None };
        let (a, b) = (self.simplify(*a), self.simplify(*b));
        // A parameter or index may occur in types, which no rule rewrites.
        let mut vars: Vec<Term> = a.free().iter().chain(b.free()).copied().filter(|v| v.is_state()).collect();
        vars.sort_by_key(|v| (*v != a && *v != b, v.kind() == Some(Kind::Temp), std::cmp::Reverse(v.side())));
        vars.into_iter().find_map(|var| Some((var, isolate(var, a, b)?)))
    }

    /// Replaces a variable from now on, and returns what its type says of its value.
    fn define(&mut self, hypothesis: Term) -> Option<Term> {
        let (var, value) = self.definition(hypothesis)?;
        let value = self.simplify(value);
        self.values.insert(var, value);
        self.done.clear();
        Some(if var.ty() == Type::nat() { Term::int(0).at_most(value) } else { Term::bool(true) })
    }

    fn learn(&mut self, literal: Term) {
        let (atom, truth) = if literal.op() == Op::Not { (!literal, false) } else { (literal, true) };
        if matches!(atom.op(), Op::Bool(_)) {
            return;
        }
        if let (Op::Le, [low, high]) = atom.view() {
            let excess = *high - *low;
            let gap = Term::int(excess.ty().is_whole().into());
            self.lower.push(Poly::of(if truth { excess } else { -excess - gap }));
        }
        self.values.insert(atom, Term::bool(truth));
    }

    pub fn holds(&mut self, condition: Term) -> bool {
        self.simplify(condition).is_true()
    }

    pub fn simplify(&mut self, term: Term) -> Term {
        if let Some(result) = self.done.get(&term) {
            return *result;
        }
        if self.depth == 0 {
            self.spent = 0;
        }
        self.depth += 1;
        self.spent += 1;
        let rebuilt = self.arguments(term);
        let mut result = self.take(term, rebuilt).unwrap_or(term);
        if let Some(known) = self.done.get(&result) {
            result = *known;
        } else if !self.exhausted() {
            let step = self.values.get(&result).map(|value| value.by("a hypothesis")).or_else(|| self.rule(result));
            if let Some(next) = step.and_then(|step| self.take(result, step)) {
                // Rules that lead in a circle stop where they started.
                self.done.insert(result, result);
                let reached = self.simplify(next);
                self.done.insert(result, reached);
                result = reached;
            }
        }
        self.depth -= 1;
        self.done.insert(term, result);
        self.done.insert(result, result);
        result
    }

    /// What `step` makes of `term`, if that is new and well typed.
    fn take(&self, term: Term, Step { law, term: next }: Step) -> Option<Term> {
        if next == term || !term.is_typed() {
            return None;
        }
        audit::rewrite(law, self.given(), term, next);
        (next.is_typed() && next.ty().is_comparable(term.ty())).then_some(next)
    }

    fn exhausted(&self) -> bool {
        self.depth >= DEEPEST || self.spent >= FUEL
    }

    fn arguments(&mut self, term: Term) -> Step {
        match term.view() {
            (_, []) => term.by("parts"),
            (Op::Ite, [guard, then, otherwise]) => match self.simplify(*guard) {
                guard if guard.is_true() => self.simplify(*then).by("a true guard"),
                guard if guard.is_false() => self.simplify(*otherwise).by("a false guard"),
                guard => guard.ite(self.simplify(*then), self.simplify(*otherwise)).by("parts"),
            },
            // The sizes in a game's types follow its arguments, so only arguments that no type depends on may change.
            (Op::Game(game), _) if game.params.iter().any(|param| !param.ty().sizes().is_empty()) => term.by("parts"),
            // An event's variables belong to its game, so the hypotheses say nothing of them.
            (Op::Pr, [game, event]) => {
                Term::pr(self.simplify(*game), Simplifier::default().simplify(*event)).by("parts of a probability")
            }
            (op, _) if op.binds() => self.binder(term),
            (op, args) => {
                let simple: Vec<Term> = args.iter().map(|arg| self.simplify(*arg)).collect();
                let cast = Term::refit(op, &simple[..], term.ty());
                if cast.args() == simple {
                    return cast.by("parts");
                }
                // Where a cast has to stay, it is not written out as well.
                let once = |(old, new): (&Term, &Term)| match (old.view(), new.op()) {
                    ((Op::ToNat, [whole]), Op::ToNat) => self.simplify(*whole).cast(Type::nat()),
                    _ => *new,
                };
                Term::refit(op, args.iter().zip(cast.args()).map(once).collect::<Vec<_>>(), cast.ty()).by("casts")
            }
        }
    }

    /// A variable that neither `term` nor any hypothesis mentions.
    pub(super) fn open(&mut self, ty: Type, term: Term) -> Term {
        self.opened += 1;
        let var = Var { name: "(opened)", kind: Kind::Logical, side: None, index: self.opened };
        let fresh = Term::new(Op::Var(var), [], ty).fresh(|var| term.mentions(var) || self.given().mentions(var));
        self.opened = fresh.as_var().map_or(self.opened, |var| var.index);
        fresh
    }

    fn binder(&mut self, term: Term) -> Step {
        let (op, [bound, body, rest @ ..]) = term.view() else { return term.by("parts") };
        let rest: Vec<Term> = rest.iter().map(|arg| self.simplify(*arg)).collect();
        let given = self.given();
        // Arguments are sorted by their content, so the body is simplified with the name that its variable will keep.
        let canonical = |body: Term| {
            let inner = body.find(|t| t.op().binds()).into_iter().filter_map(|t| t.args().first()?.as_var());
            let index = inner.map(|var| var.index).fold(BOUND, u32::max);
            let var = Var { name: if op == Op::Sum { "i" } else { "v" }, kind: Kind::Logical, side: None, index };
            Term::new(Op::Var(var), [], bound.ty()).fresh(|var| term.mentions(var) || given.mentions(var))
        };
        let var = canonical(*body);
        let body = self.simplify(body.replace(*bound, var));
        let reduced = match (op, &rest[..]) {
            _ if self.exhausted() => None,
            (Op::Exists, _) => Some((!Term::forall(var, !body)).by("exists")),
            (Op::Forall, _) => self.universal(var, body),
            (Op::Sum, [set]) => self.sum(var, *set, body),
            (Op::Chance(proc), args) => super::count::chance(proc, args, var, body),
            _ => None,
        };
        let bind = |var: Term, body: Term| {
            Term::new(op, [&[var, body], &rest[..]].concat(), if op == Op::Sum { body.ty() } else { term.ty() })
        };
        if let Some(reduced) = reduced.and_then(|step| self.take(bind(var, body), step)) {
            return self.simplify(reduced).by("a binder");
        }
        let last = canonical(body);
        let body = if last == var { body } else { self.simplify(body.replace(var, last)) };
        bind(last, body).by("a binder")
    }

    fn universal(&mut self, var: Term, body: Term) -> Option<Step> {
        if !body.mentions(var) {
            return Some(body.by("forall, unused"));
        }
        if var.ty() == Type::bool() {
            return Some(Term::all([true, false].map(|value| body.replace(var, Term::bool(value)))).by("forall, bool"));
        }
        if let Shape::Tuple(parts) = var.ty().shape() {
            let parts: Vec<Term> = parts.iter().map(|ty| self.open(*ty, body)).collect();
            return Some(Term::forall_of(parts.clone(), body.replace(var, Term::tuple(parts))).by("forall, tuple"));
        }
        let cases = if body.op() == Op::Or { body.args() } else { std::slice::from_ref(&body) };
        let point = cases.iter().filter(|case| case.op() == Op::Not).find_map(|case| match (!*case).view() {
            (Op::Eq, [a, b]) => isolate(var, *a, *b),
            _ => None,
        });
        Some(match (point, body.view()) {
            (Some(value), _) => body.replace(var, value).by("forall, one point"),
            (_, (Op::And, parts)) => Term::all(parts.iter().map(|part| Term::forall(var, *part))).by("forall, and"),
            _ => return None,
        })
    }

    /// One step on a term whose arguments are normal.
    fn rule(&mut self, term: Term) -> Option<Step> {
        Some(match term.view() {
            (Op::Label(_), [inner]) => inner.by("label"),
            (Op::Not, [inner]) => match inner.view() {
                (Op::And, parts) => Term::any(parts.iter().map(|part| !*part)).by("not and"),
                (Op::Or, parts) => Term::all(parts.iter().map(|part| !*part)).by("not or"),
                _ => (!*inner).by("not"),
            },
            (Op::Implies, [a, b]) => (!*a).or(*b).by("implies"),
            (op @ (Op::And | Op::Or), _) => super::boolean::junction(op, term),
            (Op::Ite, [guard, then, otherwise]) => super::boolean::conditional(*guard, *then, *otherwise)
                .or_else(|| super::arithmetic::common_part(*guard, *then, *otherwise))?,
            (Op::Eq, [a, b]) => self.equality(*a, *b)?,
            (Op::Proj(_) | Op::Unwrap, [inner]) => match (term.op(), inner.view()) {
                (Op::Proj(index), (Op::Tuple, parts)) => parts.get(index)?.by("part of a tuple"),
                (Op::Unwrap, (Op::Some, [value])) => value.by("unwrap some"),
                (Op::Unwrap, (Op::None, _)) => Term::unknown(term.ty()).by("unwrap none"),
                _ => through_branches(term, 0)?.by("part of a branch"),
            },
            (Op::Tuple, parts @ [first, ..]) => {
                let whole = *first.args().first().filter(|whole| whole.ty() == term.ty())?;
                parts.iter().enumerate().all(|(i, part)| *part == whole.proj(i)).then(|| whole.by("tuple of parts"))?
            }
            (Op::Adv, [g, h]) if g == h => Term::int(0).by("advantage of a game over itself"),
            (Op::Adv, [g, h]) => Term::adv(*g.min(h), *g.max(h)).by("advantage is symmetric"),
            (Op::Pr, [_, event]) if event.is_false() => Term::int(0).by("impossible event"),
            _ => self.collection(term).or_else(|| self.algebra(term)).or_else(|| self.arithmetic(term))?,
        })
    }

    fn equality(&mut self, a: Term, b: Term) -> Option<Step> {
        let either = |op: Op| a.op() == op || b.op() == op;
        let is = |truth: bool, other: Term| (if truth { other } else { !other }).by("equal to a truth value");
        Some(match (a.view(), b.view(), a.ty().shape()) {
            _ if a == b => Term::bool(true).by("equal to itself"),
            ((Op::Bool(truth), _), ..) => is(truth, b),
            (_, (Op::Bool(truth), _), _) => is(truth, a),
            ((Op::Not, _), ..) => (!(!a).equals(b)).by("equal negation, left"),
            (_, (Op::Not, _), _) => (!a.equals(!b)).by("equal negation, right"),
            ((Op::Ite, [c, p, q]), (Op::Ite, [d, r, s]), _) if c == d => {
                c.ite(p.equals(*r), q.equals(*s)).by("equal under one guard")
            }
            (.., Shape::Tuple(parts)) => {
                Term::all((0..parts.len()).map(|i| a.proj(i).equals(b.proj(i)))).by("equal tuples")
            }
            ((Op::Some, [x]), (Op::Some, [y]), _) => x.equals(*y).by("some equals some"),
            _ if either(Op::Some) && either(Op::None) => Term::bool(false).by("some is not none"),
            ((Op::Ite, [c, p, q]), _, Shape::Option(_)) => c.ite(p.equals(b), q.equals(b)).by("equal options, left"),
            (_, (Op::Ite, [c, p, q]), Shape::Option(_)) => c.ite(a.equals(*p), a.equals(*q)).by("equal options, right"),
            ((Op::Some, [x]), ..) => {
                (!b.equals(Term::constant(Op::None, b.ty()))).and(x.equals(b.unwrap())).by("some equals an option")
            }
            (_, (Op::Some, _), _) => b.equals(a).by("an option equals some"),
            _ if a.ty().is_number() => self.compare(Op::Eq, Poly::of(a - b)),
            _ => self.algebraic_equality(a, b).unwrap_or_else(|| a.min(b).equals(a.max(b)).by("equality is symmetric")),
        })
    }
}

/// Moves the operator of `term` into the branches of its argument `position`.
pub(super) fn through_branches(term: Term, position: usize) -> Option<Term> {
    let (Op::Ite, [guard, then, otherwise]) = term.args().get(position)?.view() else { return None };
    let with = |branch: Term| {
        let mut args = term.args().to_vec();
        args[position] = branch;
        Term::refit(term.op(), args, term.ty())
    };
    Some(guard.ite(with(*then), with(*otherwise)))
}

/// The arguments of an associative operator, flattened and sorted.
pub(super) fn operands(op: Op, args: &[Term]) -> Vec<Term> {
    let mut parts: Vec<Term> =
        args.iter().flat_map(|arg| if arg.op() == op { arg.args().to_vec() } else { vec![*arg] }).collect();
    parts.sort();
    parts
}
