//! Normal forms of bit strings, residues and group elements.

use super::Simplifier;
use super::law::Step;
use super::simplify::{operands, through_branches};
use crate::model::{Op, Poly, Rational, Shape, Term, Type};
use num_integer::Integer;
use num_traits::{One, Signed};

fn is_bits(term: Term) -> bool {
    matches!(term.ty().shape(), Shape::Bits(_))
}

pub(super) fn log(element: Term) -> Term {
    Term::new(Op::Log, [element], element.ty().exponents())
}

fn residue(value: Term, ty: Type) -> Term {
    Term::new(Op::ToZmod, [value], ty)
}

/// `parts` under an associative operator, or `unit` if there are none.
pub(super) fn gather(op: Op, parts: Vec<Term>, unit: Term) -> Term {
    match parts[..] {
        [] => unit,
        [only] => only,
        _ => Term::new(op, parts, unit.ty()),
    }
}

/// A residue as a polynomial with whole coefficients, whose atoms are residues.
pub(super) fn residue_poly(term: Term) -> Option<Poly> {
    let Shape::Zmod(q) = term.ty().shape() else { return None };
    let lifted = term.rewrite(&mut |part| match part.view() {
        (Op::Add | Op::Sub | Op::Neg | Op::Mul, _) => None,
        (Op::ToZmod, [whole]) if whole.as_number().is_some() => Some(*whole),
        _ => Some(part),
    });
    let reduce = |c: &Rational| match q.as_number().map(Rational::to_integer) {
        // The representative nearest to 0, so that -1 stays -1.
        Some(q) if q.is_positive() => {
            let half: num_bigint::BigInt = (&q - 1) / 2;
            Rational::from((c.to_integer() + &half).mod_floor(&q) - half)
        }
        _ => c.clone(),
    };
    let poly = Poly::of(lifted);
    let exact = poly.terms().all(|(atoms, _)| atoms.iter().all(|atom| atom.op() != Op::Mul));
    exact.then(|| poly.terms().fold(Poly::default(), |sum, (m, c)| sum.plus(&Poly::monomial(m.clone(), reduce(c)))))
}

pub(super) fn residue_term(poly: &Poly, ty: Type) -> Term {
    let product = |(atoms, c): (&Vec<Term>, &Rational)| {
        let coefficient = (!c.is_one()).then(|| residue(Term::number(c.clone()), ty));
        gather(Op::Mul, coefficient.into_iter().chain(atoms.iter().copied()).collect(), residue(Term::int(1), ty))
    };
    gather(Op::Add, poly.terms().map(product).collect(), residue(Term::int(0), ty))
}

impl Simplifier {
    pub(super) fn algebra(&mut self, term: Term) -> Option<Step> {
        match term.ty().shape() {
            Shape::Bits(n) if *n == Term::int(0) => Some(Term::constant(Op::Zeros, term.ty()).by("no bits")),
            Shape::Bits(_) => self.bits(term),
            Shape::Zmod(q) => residues(term, *q),
            _ if term.ty().is_group() => group(term),
            _ => None,
        }
    }

    fn bits(&mut self, term: Term) -> Option<Step> {
        let zeros = Term::constant(Op::Zeros, term.ty());
        match term.view() {
            (Op::Xor, args) => {
                if let Some(cut) = args.iter().find_map(|arg| first_part(*arg)) {
                    let side = |from, to| args.iter().map(|arg| arg.slice(from, to)).reduce(Term::xor);
                    return Some(side(Term::int(0), cut)?.concat(side(cut, term.length())?).by("xor by pieces"));
                }
                let mut kept: Vec<Term> = Vec::new();
                for part in operands(Op::Xor, args).into_iter().filter(|part| part.op() != Op::Zeros) {
                    if kept.pop_if(|last| *last == part).is_none() {
                        kept.push(part);
                    }
                }
                Some(gather(Op::Xor, kept, zeros).by("xor cancels"))
            }
            (Op::Concat, args) => {
                let mut kept: Vec<Term> = Vec::new();
                let parts = args.iter().flat_map(|a| if a.op() == Op::Concat { a.args().to_vec() } else { vec![*a] });
                for part in parts.filter(|part| part.length() != Term::int(0)) {
                    let joined = kept.last().and_then(|last| self.joined(*last, part));
                    kept.pop_if(|_| joined.is_some());
                    kept.push(joined.unwrap_or(part));
                }
                Some(gather(Op::Concat, kept, zeros).by("neighbouring pieces join"))
            }
            (Op::Slice, [whole, from, to]) => self.slice(term, *whole, *from, *to),
            _ => None,
        }
    }

    /// `first ++ second` as one piece.
    fn joined(&mut self, first: Term, second: Term) -> Option<Term> {
        let ty = first.concat(second).ty();
        match (first.view(), second.view()) {
            ((Op::Slice, [x, from, end]), (Op::Slice, [y, start, to])) if x == y => {
                (self.simplify(*end) == self.simplify(*start)).then(|| Term::refit(Op::Slice, [*x, *from, *to], ty))
            }
            ((a @ (Op::Zeros | Op::Ones), _), (b, _)) if a == b => Some(Term::constant(a, ty)),
            _ => None,
        }
    }

    fn slice(&mut self, term: Term, whole: Term, from: Term, to: Term) -> Option<Step> {
        let zero = Term::int(0);
        let cut = |x: Term, from: Term| x.slice(from, from + term.length());
        let inside = self.holds(zero.at_most(from).and(to.at_most(whole.length())));
        Some(match whole.view() {
            _ if whole.ty() == term.ty() && self.simplify(from) == zero => whole.by("the whole slice"),
            (Op::Zeros, _) => Term::constant(Op::Zeros, term.ty()).by("a slice of zeros"),
            (Op::Ones, _) if inside => Term::constant(Op::Ones, term.ty()).by("a slice of ones"),
            (Op::Xor, parts) => parts.iter().map(|part| cut(*part, from)).reduce(Term::xor)?.by("a slice of xor"),
            (Op::Slice, [inner, start, _]) if inside => cut(*inner, *start + from).by("a slice of a slice"),
            (Op::Concat, [head, tail @ ..]) => {
                let (n, tail) = (head.length(), tail.iter().copied().reduce(Term::concat)?);
                if self.holds(to.at_most(n)) {
                    cut(*head, from).by("a slice of the first piece")
                } else if self.holds(n.at_most(from)) {
                    cut(tail, from - n).by("a slice of the later pieces")
                } else if from.avoids(Term::is_state) && self.holds(from.at_most(n).and(n.at_most(to))) {
                    head.slice(from, n).concat(tail.slice(zero, to - n)).by("a slice across pieces")
                } else {
                    return None;
                }
            }
            _ => through_branches(term, 0)?.by("a slice of a branch"),
        })
    }

    pub(super) fn algebraic_equality(&mut self, a: Term, b: Term) -> Option<Step> {
        if a.ty().is_group() {
            return Some(log(a).equals(log(b)).by("equal logarithms"));
        }
        if is_bits(a) {
            if let Some(cut) = first_part(a).or(first_part(b)) {
                let part = |from, to| a.slice(from, to).equals(b.slice(from, to));
                return Some(part(Term::int(0), cut).and(part(cut, a.length())).by("equal pieces"));
            }
            let difference = self.simplify(a.xor(b));
            let zeros = Term::constant(Op::Zeros, a.ty());
            return Some(match difference.view() {
                (Op::Xor, [first, rest @ ..]) => first.equals(gather(Op::Xor, rest.to_vec(), zeros)).by("equal by xor"),
                (Op::Ones, _) => a.length().equals(Term::int(0)).by("equal to its complement"),
                _ => difference.equals(zeros).by("equal by a zero difference"),
            });
        }
        let mut poly = residue_poly(a - b)?;
        if let (Some(c), Shape::Zmod(q)) = (poly.as_constant(), a.ty().shape())
            && c.abs().is_one()
        {
            return Some(q.equals(Term::int(1)).by("residues that differ by 1"));
        }
        // The first monomial goes to the left with a positive sign, the rest to the right.
        let Some((atoms, c)) = poly.terms().last().map(|(atoms, c)| (atoms.clone(), c.clone())) else {
            return Some(Term::bool(true).by("equal residues"));
        };
        if c.is_negative() {
            poly = poly.scaled(&-Rational::one());
        }
        let head = Poly::monomial(atoms, c.abs());
        Some(residue_term(&head, a.ty()).equals(residue_term(&head.minus(&poly), a.ty())).by("equal residues"))
    }
}

fn first_part(bits: Term) -> Option<Term> {
    if let (Op::Concat, [head, ..]) = bits.view() { Some(head.length()) } else { None }
}

fn residues(term: Term, q: Term) -> Option<Step> {
    let ty = term.ty();
    let constant = |value| residue(Term::int(value), ty);
    let polynomial = || Some(residue_term(&residue_poly(term)?, ty).by("residues form a ring"));
    Some(match term.view() {
        (Op::ToZmod, [whole]) => match whole.view() {
            _ if *whole == q => constant(0).by("the residue of the modulus"),
            (Op::Num(_), _) => polynomial()?,
            (op @ (Op::Add | Op::Mul), parts) => {
                let parts: Vec<Term> = parts.iter().map(|part| residue(*part, ty)).collect();
                Term::new(op, parts, ty).by("the residue of a sum or product")
            }
            (Op::FromZmod, [inner]) if inner.ty() == ty => inner.by("the residue of a representative"),
            _ => through_branches(term, 0)?.by("the residue of a branch"),
        },
        (Op::Log, [element]) => match element.view() {
            (Op::Pow, [base, exponent]) if base.op() == Op::Gen => exponent.by("the logarithm of a power"),
            (Op::Gen, _) => constant(1).by("the logarithm of the generator"),
            _ => through_branches(term, 0)?.by("the logarithm of a branch"),
        },
        (Op::Mul, parts)
            if parts.iter().filter(|part| part.op() != Op::ToZmod).count() > 1
                && let Some(at) = parts.iter().position(|part| part.op() == Op::Ite) =>
        {
            through_branches(term, at)?.by("a product with a branch")
        }
        (Op::Add | Op::Sub | Op::Neg | Op::Mul, _) => polynomial()?,
        _ => return None,
    })
}

/// A group element is written as a power of the generator, so that the laws of the group are those of `zmod`.
fn group(term: Term) -> Option<Step> {
    let generator = Term::constant(Op::Gen, term.ty());
    let constant = |value| residue(Term::int(value), term.ty().exponents());
    Some(match term.view() {
        (Op::One, _) => generator.pow(constant(0)).by("the neutral element"),
        (Op::Mul, parts) => {
            generator.pow(parts.iter().fold(constant(0), |sum, part| sum + log(*part))).by("a product of elements")
        }
        (Op::Div, [a, b]) => generator.pow(log(*a) - log(*b)).by("a quotient of elements"),
        (Op::Pow, [base, exponent]) if *base != generator => {
            generator.pow(log(*base) * *exponent).by("a power of an element")
        }
        (Op::Pow, [_, exponent]) if *exponent == constant(1) => generator.by("the first power"),
        (Op::Pow, [_, exponent]) if exponent.op() == Op::Log => {
            exponent.args().first().filter(|element| element.ty() == term.ty())?.by("the power to a logarithm")
        }
        _ => return None,
    })
}
