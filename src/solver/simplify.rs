//! Normal forms under a set of hypotheses: the driver, and the rules for Booleans, equality and binders.
//!
//! Every rule keeps the value of its term in each state that meets the hypotheses. docs/solver.md lists them.

use super::isolate::isolate;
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
    /// The hypotheses' variables, which no binder may take.
    reserved: &'static [Term],
    done: Map<Term, Term>,
    depth: u32,
    spent: u32,
    opened: u32,
}

impl Simplifier {
    /// A simplifier that uses `hypotheses`, and what is left of them once the variables they define are replaced.
    pub fn assuming(hypotheses: &[Term]) -> (Simplifier, Vec<Term>) {
        let mut this = Simplifier { reserved: Term::all(hypotheses.iter().copied()).free(), ..Simplifier::default() };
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
                return (full, pending);
            }
        }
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
        Some(if fit(value, var.ty()) == value { Term::bool(true) } else { Term::int(0).at_most(value) })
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
        let mut result = self.arguments(term);
        if let Some(known) = self.done.get(&result) {
            result = *known;
        } else if !self.exhausted() {
            let next = self.values.get(&result).copied().or_else(|| self.rule(result));
            if let Some(next) = next.filter(|next| *next != result) {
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

    fn exhausted(&self) -> bool {
        self.depth >= DEEPEST || self.spent >= FUEL
    }

    fn arguments(&mut self, term: Term) -> Term {
        match term.view() {
            (_, []) => term,
            (Op::Ite, [guard, then, otherwise]) => match self.simplify(*guard) {
                guard if guard.is_true() => self.simplify(*then),
                guard if guard.is_false() => self.simplify(*otherwise),
                guard => guard.ite(self.simplify(*then), self.simplify(*otherwise)),
            },
            // An event's variables belong to its game, so the hypotheses say nothing of them.
            (Op::Pr, [game, event]) => Term::pr(self.simplify(*game), Simplifier::default().simplify(*event)),
            (op, _) if op.binds() => self.binder(term),
            (op, args) => Term::new(op, args.iter().map(|arg| self.simplify(*arg)).collect::<Vec<_>>(), term.ty()),
        }
    }

    /// A variable that neither `term` nor any hypothesis mentions.
    pub(super) fn open(&mut self, ty: Type, term: Term) -> Term {
        self.opened += 1;
        let var = Var { name: "(opened)", kind: Kind::Logical, side: None, index: self.opened };
        let fresh = Term::new(Op::Var(var), [], ty).fresh(|var| term.mentions(var) || self.reserved.contains(&var));
        self.opened = fresh.as_var().map_or(self.opened, |var| var.index);
        fresh
    }

    fn binder(&mut self, term: Term) -> Term {
        let (op, [bound, body, rest @ ..]) = term.view() else { return term };
        let rest: Vec<Term> = rest.iter().map(|arg| self.simplify(*arg)).collect();
        let reserved = self.reserved;
        // Arguments are sorted by their content, so the body is simplified with the name that its variable will keep.
        let canonical = |body: Term| {
            let inner = body.find(|t| t.op().binds()).into_iter().filter_map(|t| t.args().first()?.as_var());
            let index = inner.map(|var| var.index).fold(BOUND, u32::max);
            let var = Var { name: if op == Op::Sum { "i" } else { "v" }, kind: Kind::Logical, side: None, index };
            Term::new(Op::Var(var), [], bound.ty()).fresh(|var| term.mentions(var) || reserved.contains(&var))
        };
        let var = canonical(*body);
        let body = self.simplify(body.replace(*bound, var));
        let reduced = match (op, &rest[..]) {
            _ if self.exhausted() => None,
            (Op::Exists, _) => Some(!Term::forall(var, !body)),
            (Op::Forall, _) => self.universal(var, body),
            (Op::Sum, [set]) => self.sum(var, *set, body),
            (Op::Chance(proc), args) => super::count::chance(proc, args, var, body),
            _ => None,
        };
        if let Some(reduced) = reduced {
            return self.simplify(reduced);
        }
        let last = canonical(body);
        let body = if last == var { body } else { self.simplify(body.replace(var, last)) };
        Term::new(op, [&[last, body], &rest[..]].concat(), if op == Op::Sum { body.ty() } else { term.ty() })
    }

    fn universal(&mut self, var: Term, body: Term) -> Option<Term> {
        if !body.mentions(var) {
            return Some(body);
        }
        if var.ty() == Type::bool() {
            return Some(Term::all([true, false].map(|value| body.replace(var, Term::bool(value)))));
        }
        if let Shape::Tuple(parts) = var.ty().shape() {
            let parts: Vec<Term> = parts.iter().map(|ty| self.open(*ty, body)).collect();
            return Some(Term::forall_of(parts.clone(), body.replace(var, Term::tuple(parts))));
        }
        let cases = if body.op() == Op::Or { body.args() } else { std::slice::from_ref(&body) };
        let point = cases.iter().filter(|case| case.op() == Op::Not).find_map(|case| match (!*case).view() {
            (Op::Eq, [a, b]) => isolate(var, *a, *b),
            _ => None,
        });
        match (point, body.view()) {
            (Some(value), _) => Some(body.replace(var, fit(value, var.ty()))),
            (_, (Op::And, parts)) => Some(Term::all(parts.iter().map(|part| Term::forall(var, *part)))),
            _ => None,
        }
    }

    /// One step on a term whose arguments are normal.
    fn rule(&mut self, term: Term) -> Option<Term> {
        match term.view() {
            (Op::Label(_), [inner]) => Some(*inner),
            (Op::Not, [inner]) => match inner.view() {
                (Op::And, parts) => Some(Term::any(parts.iter().map(|part| !*part))),
                (Op::Or, parts) => Some(Term::all(parts.iter().map(|part| !*part))),
                _ => Some(!*inner),
            },
            (Op::Implies, [a, b]) => Some((!*a).or(*b)),
            (op @ (Op::And | Op::Or), _) => Some(super::boolean::junction(op, term)),
            (Op::Ite, [guard, then, otherwise]) => super::boolean::conditional(*guard, *then, *otherwise)
                .or_else(|| super::arithmetic::common_part(*guard, *then, *otherwise)),
            (Op::Eq, [a, b]) => self.equality(*a, *b),
            (Op::Proj(_) | Op::Unwrap, [inner]) => match (term.op(), inner.view()) {
                (Op::Proj(index), (Op::Tuple, parts)) => parts.get(index).copied(),
                (Op::Unwrap, (Op::Some, [value])) => Some(*value),
                (Op::Unwrap, (Op::None, _)) => Some(Term::unknown(term.ty())),
                _ => through_branches(term, 0),
            },
            (Op::Tuple, parts @ [first, ..]) => {
                let whole = *first.args().first().filter(|whole| whole.ty() == term.ty())?;
                parts.iter().enumerate().all(|(i, part)| *part == whole.proj(i)).then_some(whole)
            }
            (Op::Adv, [g, h]) => Some(if g == h { Term::int(0) } else { Term::adv(*g.min(h), *g.max(h)) }),
            (Op::Pr, [_, event]) if event.is_false() => Some(Term::int(0)),
            _ => self.collection(term).or_else(|| self.algebra(term)).or_else(|| self.arithmetic(term)),
        }
    }

    fn equality(&mut self, a: Term, b: Term) -> Option<Term> {
        let either = |op: Op| a.op() == op || b.op() == op;
        Some(match (a.view(), b.view(), a.ty().shape()) {
            _ if a == b => Term::bool(true),
            ((Op::Bool(truth), _), ..) => {
                if truth {
                    b
                } else {
                    !b
                }
            }
            (_, (Op::Bool(truth), _), _) => {
                if truth {
                    a
                } else {
                    !a
                }
            }
            ((Op::Not, _), ..) => !(!a).equals(b),
            (_, (Op::Not, _), _) => !a.equals(!b),
            ((Op::Ite, [c, p, q]), (Op::Ite, [d, r, s]), _) if c == d => c.ite(p.equals(*r), q.equals(*s)),
            (.., Shape::Tuple(parts)) => Term::all((0..parts.len()).map(|i| a.proj(i).equals(b.proj(i)))),
            ((Op::Some, [x]), (Op::Some, [y]), _) => x.equals(*y),
            _ if either(Op::Some) && either(Op::None) => Term::bool(false),
            ((Op::Ite, [c, p, q]), _, Shape::Option(_)) => c.ite(p.equals(b), q.equals(b)),
            (_, (Op::Ite, [c, p, q]), Shape::Option(_)) => c.ite(a.equals(*p), a.equals(*q)),
            ((Op::Some, [x]), ..) => (!b.equals(Term::constant(Op::None, b.ty()))).and(x.equals(b.unwrap())),
            (_, (Op::Some, _), _) => b.equals(a),
            _ if a.ty().is_number() => self.compare(Op::Eq, Poly::of(a - b))?,
            _ => self.algebraic_equality(a, b).unwrap_or_else(|| a.min(b).equals(a.max(b))),
        })
    }
}

/// `value` where it lies in `ty`, and otherwise some value that does.
pub fn fit(value: Term, ty: Type) -> Term {
    if ty == Type::nat() && value.ty() != ty { Term::new(Op::ToNat, [value], ty) } else { value }
}

/// Moves the operator of `term` into the branches of its argument `position`.
pub(super) fn through_branches(term: Term, position: usize) -> Option<Term> {
    let (Op::Ite, [guard, then, otherwise]) = term.args().get(position)?.view() else { return None };
    let with = |branch: Term| {
        let mut args = term.args().to_vec();
        args[position] = branch;
        Term::new(term.op(), args, term.ty())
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
