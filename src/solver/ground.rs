//! From formulas with quantifiers to a query without them.
//!
//! A quantified formula stays an opaque atom. Where it is assumed, some of its instances are added; where it is
//! denied, a witness is. That loses proofs, never soundness, and Z3 answers such queries fast and repeatably.

use super::isolate::isolate;
use super::law::Step;
use super::{Simplifier, facts};
use crate::audit;
use crate::model::{Kind, Map, Op, Set, Shape, Term, Type, Var};

const ROUNDS: usize = 3;
/// No instances, and no more facts, are added past these numbers.
const INSTANCES: usize = 600;
const TERMS: usize = 6000;

/// Where a term stands; a bound variable is tried at the terms that stand where it does.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Slot {
    Key(Type),
    Argument(Term, usize),
    Chance(usize),
    Event(Type),
}

#[derive(Default)]
pub struct Query {
    pub assertions: Vec<Term>,
    simplifier: Simplifier,
    asserted: Set<Term>,
    signs: Set<(Term, bool)>,
    terms: Vec<Term>,
    visited: Set<Term>,
    /// How many of `terms` have had their facts added.
    studied: usize,
    slots: Map<Slot, Vec<Term>>,
    universals: Vec<Term>,
    instances: Set<(Term, Term)>,
    witnesses: u32,
}

fn audited(fact: Step) -> Term {
    audit::fact(fact.law, fact.term);
    fact.term
}

fn key_type(ty: Type) -> Type {
    if ty.is_number() { Type::int() } else { ty }
}

fn slots(term: Term) -> Vec<(Slot, Term)> {
    fn keys(key: Term) -> Vec<(Slot, Term)> {
        let parts = if let Shape::Tuple(parts) = key.ty().shape() { parts.len() } else { 0 };
        let part = |i: usize| if key.op() == Op::Tuple { key.args()[i] } else { key.proj(i) };
        (0..parts).flat_map(|i| keys(part(i))).chain([(Slot::Key(key_type(key.ty())), key)]).collect()
    }
    match term.view() {
        (Op::In, [key, _]) | (Op::Get, [_, key]) => keys(*key),
        (Op::Apply, [f, args @ ..]) => args.iter().enumerate().map(|(i, arg)| (Slot::Argument(*f, i), *arg)).collect(),
        (Op::Chance(_), [_, event, args @ ..]) => {
            let set = event.args().last().filter(|_| event.op() == Op::In).map(|set| (Slot::Event(set.ty()), *set));
            args.iter().enumerate().map(|(i, arg)| (Slot::Chance(i), *arg)).chain(set).collect()
        }
        _ => Vec::new(),
    }
}

impl Query {
    /// The query that `formulas`, which are normal, all hold.
    pub fn new(formulas: impl IntoIterator<Item = Term>) -> Query {
        let mut query = Query::default();
        formulas.into_iter().for_each(|formula| query.assert(formula));
        for round in 0..ROUNDS {
            query.study();
            if round == 0 {
                let related = facts::among(&query.terms, query.signs.iter().any(|(t, _)| t.op() == Op::Forall));
                related.into_iter().for_each(|fact| query.add(fact));
            }
            let slots = query.slots.clone();
            let mut next = 0;
            // The list grows meanwhile, so nested quantifiers are opened in one round.
            while let Some(universal) = query.universals.get(next).copied() {
                query.instantiate(universal, &slots);
                next += 1;
            }
        }
        query.study();
        query
    }

    fn add(&mut self, fact: Step) {
        let fact = self.simplifier.simplify(audited(fact));
        self.assert(fact);
    }

    fn assert(&mut self, formula: Term) {
        if !formula.is_true() && self.asserted.insert(formula) {
            self.assertions.push(formula);
            self.scan(formula, true);
        }
    }

    fn study(&mut self) {
        // Facts bring new terms, which bring facts; two generations serve, and a third could go on for ever.
        for _ in 0..2 {
            let fresh = self.terms.split_at(self.studied).1.to_vec();
            self.studied = self.terms.len();
            for fact in fresh.into_iter().flat_map(facts::about) {
                if self.terms.len() < TERMS {
                    self.add(fact);
                }
            }
        }
    }

    /// Notes the subterms of `term`, which may be needed as true (`sign`) or as false.
    fn scan(&mut self, term: Term, sign: bool) {
        if !self.signs.insert((term, sign)) {
            return;
        }
        match term.view() {
            (Op::Not, [inner]) => self.scan(*inner, !sign),
            (Op::And | Op::Or, parts) => parts.iter().for_each(|part| self.scan(*part, sign)),
            (Op::Implies, [a, b]) => [(a, !sign), (b, sign)].into_iter().for_each(|(t, sign)| self.scan(*t, sign)),
            (Op::Ite, [guard, a, b]) if term.ty() == Type::bool() => {
                [(guard, true), (guard, false), (a, sign), (b, sign)].into_iter().for_each(|(t, s)| self.scan(*t, s));
            }
            (Op::Forall, _) if sign => self.universals.push(term),
            (Op::Forall, [var, body]) => {
                self.witnesses += 1;
                let witness = Var { name: "(witness)", kind: Kind::Logical, side: None, index: self.witnesses };
                let body = self.simplifier.simplify(!body.replace(*var, Term::new(Op::Var(witness), [], var.ty())));
                self.link(term, body);
            }
            _ => {
                for part in super::encode::parts(term) {
                    [true, false].into_iter().for_each(|sign| self.scan(part, sign));
                }
                if let (Op::Eq, [a, b]) = term.view()
                    && let Some(meaning) = facts::extensionality(*a, *b)
                {
                    audited(meaning.equals(term).by("extensionality"));
                    let meaning = self.simplifier.simplify(if sign { meaning } else { !meaning });
                    self.link(if sign { !term } else { term }, meaning);
                }
            }
        }
        if self.visited.insert(term) {
            self.terms.push(term);
            for (slot, filler) in slots(term) {
                let filler = self.simplifier.simplify(filler);
                let fillers = self.slots.entry(slot).or_default();
                fillers.extend((!fillers.contains(&filler)).then_some(filler));
            }
            facts::structural(term).into_iter().for_each(|fact| self.assert(audited(fact)));
        }
    }

    /// Asserts `atom or consequence` without counting it as a use of `atom`.
    fn link(&mut self, atom: Term, consequence: Term) {
        self.assertions.push(atom.or(consequence));
        self.scan(consequence, true);
    }

    fn instantiate(&mut self, universal: Term, known: &Map<Slot, Vec<Term>>) {
        let [var, body] = *universal.args() else { return };
        let closed = |term: Term| term.avoids(|other| !universal.mentions(other));
        let (mut values, mut patterns) = (Vec::new(), 0);
        let mut places = Vec::new();
        body.walk(&mut |term| {
            places.extend(term.mentions(var).then_some(term));
            term.mentions(var) && !term.is_quantity()
        });
        for term in places {
            for (slot, pattern) in slots(term).into_iter().filter(|(_, pattern)| pattern.mentions(var)) {
                patterns += usize::from(pattern == var);
                let fillers =
                    known.get(&slot).into_iter().flatten().filter(|t| key_type(t.ty()) == key_type(pattern.ty()));
                values.extend(
                    fillers.filter_map(|filler| isolate(var, pattern, *filler).map(|v| (v, *filler))).filter_map(
                        |(value, filler)| {
                            value.avoids(|v| !universal.mentions(v) && !filler.mentions(v)).then_some(value)
                        },
                    ),
                );
            }
            if let (Op::Eq, [a, b]) = term.view() {
                values.extend(isolate(var, *a, *b).filter(|value| closed(*value)));
            }
        }
        if patterns == 0 {
            let plain = |t: &Term| matches!(t.op(), Op::Var(_) | Op::Apply) && key_type(t.ty()) == key_type(var.ty());
            values.extend(self.terms.iter().copied().filter(plain).take(40));
        }
        for value in values {
            if value.has_type(if var.ty().is_whole() { Type::int() } else { var.ty() })
                && self.instances.len() < INSTANCES
                && self.instances.insert((universal, value))
            {
                let instance = self.simplifier.simplify(body.replace(var, value));
                audited(universal.implies(instance).by("an instance"));
                self.link(!universal, instance);
            }
        }
    }
}
