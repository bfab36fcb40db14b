//! Polynomials with rational coefficients, over terms as atoms.

use super::{Map, Op, Rational, Term, Type};
use num_traits::{One, Signed, Zero};
use std::collections::BTreeMap;

/// A sorted product of atoms; a power repeats its atom.
pub type Monomial = Vec<Term>;

/// A product that would have more monomials, or a higher degree, than this stays an atom.
const LARGEST: usize = 2048;
const HIGHEST: usize = 32;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Poly(BTreeMap<Monomial, Rational>);

// Most coefficients are whole, and then need no reduction to lowest terms.
fn add(a: &Rational, b: &Rational) -> Rational {
    if a.is_integer() && b.is_integer() { Rational::from_integer(a.numer() + b.numer()) } else { a + b }
}

fn multiply(a: &Rational, b: &Rational) -> Rational {
    if a.is_integer() && b.is_integer() { Rational::from_integer(a.numer() * b.numer()) } else { a * b }
}

impl Poly {
    pub fn constant(value: Rational) -> Poly {
        Poly::monomial(Vec::new(), value)
    }

    pub fn atom(term: Term) -> Poly {
        Poly::monomial(vec![term], Rational::one())
    }

    pub fn monomial(mut atoms: Monomial, coefficient: Rational) -> Poly {
        atoms.sort();
        Poly((!coefficient.is_zero()).then_some((atoms, coefficient)).into_iter().collect())
    }

    /// Reads sums, differences and products of numbers; anything else is an atom.
    pub fn of(term: Term) -> Poly {
        Poly::read(term, &mut Map::default())
    }

    fn read(term: Term, done: &mut Map<Term, Poly>) -> Poly {
        if let Some(poly) = done.get(&term) {
            return poly.clone();
        }
        let mut read = |arg: &Term| Poly::read(*arg, done);
        let poly = match term.view() {
            (Op::Num(value), _) => return Poly::constant(value.get().clone()),
            (Op::Add, args) => Some(args.iter().fold(Poly::default(), |sum, arg| sum.plus(&read(arg)))),
            (Op::Sub, [a, b]) => Some(read(a).minus(&read(b))),
            (Op::Neg, [a]) => Some(Poly::default().minus(&read(a))),
            (Op::Mul, args) => args.iter().try_fold(Poly::constant(Rational::one()), |p, arg| p.times(&read(arg))),
            _ => return Poly::atom(term),
        };
        let poly = poly.unwrap_or_else(|| Poly::atom(term));
        done.insert(term, poly.clone());
        poly
    }

    /// The normal form of a number; any other term is returned as it is.
    pub fn normal(term: Term) -> Term {
        if term.ty().is_number() { Poly::of(term).term() } else { term }
    }

    pub fn terms(&self) -> impl Iterator<Item = (&Monomial, &Rational)> {
        self.0.iter()
    }

    pub fn coefficient(&self, atoms: &[Term]) -> Option<&Rational> {
        self.0.get(atoms)
    }

    pub fn as_constant(&self) -> Option<Rational> {
        self.0.keys().all(Vec::is_empty).then(|| self.constant_part())
    }

    pub fn constant_part(&self) -> Rational {
        self.0.get(&Vec::new()).cloned().unwrap_or_default()
    }

    pub fn plus(mut self, other: &Poly) -> Poly {
        for (atoms, coefficient) in &other.0 {
            let sum = self.0.remove(atoms).map_or_else(|| coefficient.clone(), |own| add(&own, coefficient));
            self.0.extend((!sum.is_zero()).then(|| (atoms.clone(), sum)));
        }
        self
    }

    pub fn minus(self, other: &Poly) -> Poly {
        self.plus(&other.scaled(&-Rational::one()))
    }

    pub fn scaled(&self, factor: &Rational) -> Poly {
        Poly(
            self.0
                .iter()
                .filter(|_| !factor.is_zero())
                .map(|(atoms, c)| (atoms.clone(), multiply(c, factor)))
                .collect(),
        )
    }

    pub fn degree(&self) -> usize {
        self.0.keys().map(Vec::len).max().unwrap_or(0)
    }

    /// `None` if the product is too large to write out.
    pub fn times(&self, other: &Poly) -> Option<Poly> {
        let size = |poly: &Poly| poly.0.values().map(|c| c.numer().bits() + c.denom().bits()).max().unwrap_or(0);
        let small = self.0.len() * other.0.len() <= LARGEST && self.degree() + other.degree() <= HIGHEST;
        (small && size(self) + size(other) <= 1 << 20).then(|| {
            let pairs = self.terms().flat_map(|a| other.terms().map(move |b| (a, b)));
            pairs.fold(Poly::default(), |sum, ((a, c), (b, d))| {
                sum.plus(&Poly::monomial([&a[..], b].concat(), multiply(c, d)))
            })
        })
    }

    /// Whether the signs of the coefficients and the types of the atoms alone show that it is at least 0.
    pub fn is_natural(&self) -> bool {
        self.terms().all(|(atoms, c)| c.is_positive() && atoms.iter().all(|atom| atom.ty() == Type::nat()))
    }

    pub fn term(&self) -> Term {
        let node = |op: Op, unit: i64, parts: Vec<Term>| match parts[..] {
            [] => Term::int(unit),
            [only] => only,
            _ => {
                let ty = parts.iter().fold(Type::nat(), |ty, part| ty.join(part.ty()));
                Term::new(op, parts, ty)
            }
        };
        let product = |(atoms, c): (&Monomial, &Rational)| {
            let coefficient = (!c.is_one()).then(|| Term::number(c.clone()));
            node(Op::Mul, 1, coefficient.into_iter().chain(atoms.iter().copied()).collect())
        };
        node(Op::Add, 0, self.terms().map(product).collect())
    }
}
