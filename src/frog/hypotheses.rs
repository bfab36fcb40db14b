//! All that narrows a proof's `let:`, each with what added it: hypotheses, and sets or integers that are made one.

use super::arrays::Array;
use super::convert::is_any_bits;
use super::world::World;
use crate::elaborate::fault::{Fault, Res, fail};
use crate::elaborate::obligations::at_most;
use crate::model::{Carrier, Hypothesis, Identification, Kind, Map, Name, Poly, Shape, Term, Type, name};
use crate::syntax::Span;

/// Where a hypothesis comes from.
#[derive(Clone, Copy, PartialEq)]
pub struct Cause {
    pub span: Span,
    /// `None` if the checked file states it.
    pub added_by: Option<Name>,
}

/// What earlier passes have learnt.
#[derive(Clone, Default, PartialEq)]
pub struct Choices {
    /// The sets, groups and integers that a `requires` equates with something else.
    sets: Map<Name, (Type, Cause)>,
    integers: Map<Term, (Term, Cause)>,
    /// The sets that are finite, and the groups whose order is prime.
    carriers: Map<Name, (Carrier, Cause)>,
    /// Whether a bound or a hypothesis needs the number of the adversary's calls.
    pub counted: bool,
}

impl Choices {
    /// Drops the solutions that may mention a type as it was under `earlier`. They are found again.
    pub fn following(mut self, earlier: &Choices) -> Choices {
        if self.carriers != earlier.carriers {
            self.sets.clear();
            self.integers.clear();
        } else if self.sets != earlier.sets {
            self.integers.clear();
        }
        self
    }

    pub fn narrow(&mut self, name: Name, carrier: Carrier, cause: Cause) {
        self.carriers.entry(name).or_insert((carrier, cause));
    }
}

/// Whether `term` mentions parameters only.
pub fn is_closed(term: Term) -> bool {
    term.avoids(|var| var.kind() != Some(Kind::Param))
}

impl World<'_> {
    /// `what` is a noun phrase.
    pub fn cause(&self, what: &str, span: Span) -> Cause {
        let place = self.lemma.map(|lemma| format!(", in the lemma `{lemma}`")).unwrap_or_default();
        Cause { span, added_by: Some(name(&format!("{what}{place}"))) }
    }

    /// The cause of what a proof file says in so many words.
    pub fn stated(&self, span: Span) -> Cause {
        Cause { span, added_by: self.lemma.map(|lemma| name(&format!("the lemma `{lemma}`"))) }
    }

    /// Adds a hypothesis on the parameters. One on an induction's index cannot be assumed, and is to be proved.
    pub fn require(&mut self, statement: Term, Cause { span, added_by }: Cause) {
        let requires = &mut self.model.theory.requires;
        if !is_closed(statement) {
            self.owed.push((statement, name(&format!("{} holds in each round", added_by.unwrap_or("this"))), span));
        } else if !statement.is_true() && requires.iter().all(|known| known.statement != statement) {
            requires.push(Hypothesis { name: "", statement, span, added_by });
        }
    }

    pub fn axiom(&mut self, title: &str, statement: Term, Cause { span, added_by }: Cause) {
        if self.model.theory.axioms.iter().all(|known| known.statement != statement) {
            let name = self.unique(title);
            self.model.theory.axioms.push(Hypothesis { name, statement, span, added_by });
        }
    }

    /// Notes a narrowing that is not a term of the model.
    pub fn identify(&mut self, equation: &str, Cause { span, added_by }: Cause) {
        let known = &mut self.model.theory.identifications;
        if known.iter().all(|known| known.equation != equation) {
            known.push(Identification {
                equation: name(equation),
                span,
                added_by: added_by.unwrap_or("the proof file"),
            });
        }
    }

    /// An abstract set or group, or what it has been equated with.
    pub fn set(&mut self, name: Name, widest: Carrier) -> Type {
        if let Some(&(ty, cause)) = self.choices.sets.get(name) {
            let ty = self.refreshed(ty);
            self.identify(&format!("{name} == {ty}"), cause);
            return ty;
        }
        let Some(&(carrier, cause)) = self.choices.carriers.get(name) else { return self.declare_type(name, widest) };
        let fact = if carrier == Carrier::Prime { format!("|{name}| is prime") } else { format!("{name} is finite") };
        self.identify(&fact, cause);
        self.declare_type(name, carrier)
    }

    /// An integer parameter, or what it has been equated with.
    pub fn integer(&mut self, name: Name) -> Term {
        let param = Term::var(name, Kind::Param, Type::nat());
        let Some(&(value, cause)) = self.choices.integers.get(&param) else { return self.declare_param(param) };
        self.identify(&format!("{name} == {value}"), cause);
        self.require(at_most(Term::int(0), value), cause);
        value
    }

    /// A type of an earlier pass, under the present choices.
    fn refreshed(&mut self, ty: Type) -> Type {
        let mut part = |ty: &Type| self.refreshed(*ty);
        Type::new(match ty.shape() {
            Shape::Abstract(name, carrier) => return self.set(name, *carrier),
            Shape::Tuple(parts) => Shape::Tuple(parts.iter().map(part).collect()),
            Shape::Option(a) => Shape::Option(part(a)),
            Shape::Set(a) => Shape::Set(part(a)),
            Shape::Map(a, b) => Shape::Map(part(a), part(b)),
            Shape::Fun(args, result) => Shape::Fun(args.iter().map(&mut part).collect(), part(result)),
            _ => {
                return ty.map_sizes(&mut |size| {
                    size.subst(self.choices.integers.iter().map(|(n, (value, _))| (*n, *value)))
                });
            }
        })
    }

    /// A new solution ends the pass, as the values made so far do not reflect it. Nor does a second solution.
    fn solved(&mut self, record: impl FnOnce(&mut Choices)) -> Res<()> {
        if !std::mem::replace(&mut self.is_outdated, true) {
            record(&mut self.choices);
        }
        Err(Fault::KNOWN)
    }

    /// Makes two types one.
    pub fn equate_types(&mut self, [a, b]: [Type; 2], cause: Cause) -> Res<()> {
        if a == b {
            return Ok(());
        }
        for (free, value) in [(b, a), (a, b)] {
            if let Shape::Abstract(name, _) = free.shape()
                && !is_any_bits(free)
                && (value.is_group() || !free.is_group())
                && !occurs(free, value)
                && value.sizes().into_iter().all(is_closed)
            {
                return self.solved(|choices| _ = choices.sets.entry(name).or_insert((value, cause)));
            }
        }
        let kind = |ty: Type| (std::mem::discriminant(ty.shape()), Array::of(ty).is_some());
        match (a.shape(), b.shape(), a.parts(), b.parts()) {
            (Shape::Bits(m), Shape::Bits(n), ..) | (Shape::Zmod(m), Shape::Zmod(n), ..) => {
                self.equate_numbers([*m, *n], cause)
            }
            (.., left, right) if kind(a) == kind(b) && !left.is_empty() && left.len() == right.len() => {
                left.into_iter().zip(right).try_for_each(|pair| self.equate_types(pair.into(), cause))
            }
            _ => fail(cause.span, format!("this needs `{a}` and `{b}` to be the same set")),
        }
    }

    /// Solves an equation for one parameter where it can, and otherwise requires it.
    pub fn equate_numbers(&mut self, [a, b]: [Term; 2], cause: Cause) -> Res<()> {
        let difference = Poly::of(a - b);
        match difference.as_constant() {
            Some(gap) if gap == Default::default() => return Ok(()),
            Some(_) => return fail(cause.span, format!("this needs `{a}` and `{b}` to be equal")),
            None => {}
        }
        // The later declaration gives way, and a solution that cannot be negative is preferred.
        let params = self.model.theory.params.iter().rev().filter(|param| param.ty() == Type::nat());
        let solve = |param: &Term| {
            [Poly::atom(*param).minus(&difference), Poly::atom(*param).plus(&difference)].map(|v| (*param, v.term()))
        };
        let is_solution =
            |(param, value): &(Term, Term)| value.ty().is_whole() && !value.mentions(*param) && is_closed(*value);
        let best = params.flat_map(solve).filter(is_solution).min_by_key(|(_, value)| value.ty() != Type::nat());
        let Some((param, value)) = best else {
            self.require(a.equals(b), cause);
            return Ok(());
        };
        self.solved(|Choices { integers, .. }| {
            integers.values_mut().for_each(|(earlier, _)| *earlier = Poly::normal(earlier.replace(param, value)));
            integers.insert(param, (value, cause));
        })
    }
}

fn occurs(ty: Type, inside: Type) -> bool {
    let in_size = |size: &Term| !size.find(|part| part.ty().parts().iter().any(|own| occurs(ty, *own))).is_empty();
    let same = matches!((ty.shape(), inside.shape()), (Shape::Abstract(a, _), Shape::Abstract(b, _)) if a == b);
    same || inside.parts().into_iter().any(|part| occurs(ty, part)) || inside.sizes().iter().any(in_size)
}
