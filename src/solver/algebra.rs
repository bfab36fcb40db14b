//! Normal forms of bit strings, residues and group elements.

use super::Simplifier;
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
    pub(super) fn algebra(&mut self, term: Term) -> Option<Term> {
        match term.ty().shape() {
            Shape::Bits(n) if *n == Term::int(0) => Some(Term::constant(Op::Zeros, term.ty())),
            Shape::Bits(_) => self.bits(term),
            Shape::Zmod(q) => residues(term, *q),
            _ if term.ty().is_group() => group(term),
            _ => None,
        }
    }

    fn bits(&mut self, term: Term) -> Option<Term> {
        let zeros = Term::constant(Op::Zeros, term.ty());
        match term.view() {
            (Op::Xor, args) => {
                if let Some(cut) = args.iter().find_map(|arg| first_part(*arg)) {
                    let side = |from, to| args.iter().map(|arg| arg.slice(from, to)).reduce(Term::xor);
                    return Some(side(Term::int(0), cut)?.concat(side(cut, term.length())?));
                }
                let mut kept: Vec<Term> = Vec::new();
                for part in operands(Op::Xor, args).into_iter().filter(|part| part.op() != Op::Zeros) {
                    if kept.pop_if(|last| *last == part).is_none() {
                        kept.push(part);
                    }
                }
                Some(gather(Op::Xor, kept, zeros))
            }
            (Op::Concat, args) => {
                let mut kept: Vec<Term> = Vec::new();
                let parts = args.iter().flat_map(|a| if a.op() == Op::Concat { a.args().to_vec() } else { vec![*a] });
                for part in parts.filter(|part| part.length() != Term::int(0)) {
                    let joined = kept.last().and_then(|last| match (last.view(), part.view()) {
                        ((Op::Slice, [x, from, end]), (Op::Slice, [y, start, to])) if (x, end) == (y, start) => {
                            Some(Term::new(Op::Slice, [*x, *from, *to], last.concat(part).ty()))
                        }
                        ((a @ (Op::Zeros | Op::Ones), _), (b, _)) if a == b => {
                            Some(Term::constant(a, last.concat(part).ty()))
                        }
                        _ => None,
                    });
                    kept.pop_if(|_| joined.is_some());
                    kept.push(joined.unwrap_or(part));
                }
                Some(gather(Op::Concat, kept, zeros))
            }
            (Op::Slice, [whole, from, to]) => self.slice(term, *whole, *from, *to),
            _ => None,
        }
    }

    fn slice(&mut self, term: Term, whole: Term, from: Term, to: Term) -> Option<Term> {
        let zero = Term::int(0);
        // The new slice keeps the type of the old, however its ends are written.
        let cut = |x: Term, from: Term, to: Term| Term::new(Op::Slice, [x, from, to], term.ty());
        let inside = self.holds(zero.at_most(from).and(to.at_most(whole.length())));
        Some(match whole.view() {
            _ if from == zero && whole.ty() == term.ty() => whole,
            (Op::Zeros, _) => Term::constant(Op::Zeros, term.ty()),
            (Op::Ones, _) if inside => Term::constant(Op::Ones, term.ty()),
            (Op::Xor, parts) => parts.iter().map(|part| cut(*part, from, to)).reduce(Term::xor)?,
            (Op::Slice, [inner, start, _]) if inside => cut(*inner, *start + from, *start + to),
            (Op::Concat, [head, tail @ ..]) => {
                let (n, tail) = (head.length(), tail.iter().copied().reduce(Term::concat)?);
                if self.holds(to.at_most(n)) {
                    cut(*head, from, to)
                } else if self.holds(n.at_most(from)) {
                    cut(tail, from - n, to - n)
                } else if from.and(to).avoids(Term::is_state) && self.holds(from.at_most(n).and(n.at_most(to))) {
                    head.slice(from, n).concat(tail.slice(zero, to - n))
                } else {
                    return None;
                }
            }
            _ => through_branches(term, 0)?,
        })
    }

    pub(super) fn algebraic_equality(&mut self, a: Term, b: Term) -> Option<Term> {
        if a.ty().is_group() {
            return Some(log(a).equals(log(b)));
        }
        if is_bits(a) {
            if let Some(cut) = first_part(a).or(first_part(b)) {
                let part = |from, to| a.slice(from, to).equals(b.slice(from, to));
                return Some(part(Term::int(0), cut).and(part(cut, a.length())));
            }
            let difference = self.simplify(a.xor(b));
            let zeros = Term::constant(Op::Zeros, a.ty());
            return Some(match difference.view() {
                (Op::Xor, [first, rest @ ..]) => first.equals(gather(Op::Xor, rest.to_vec(), zeros)),
                (Op::Ones, _) => a.length().equals(Term::int(0)),
                _ => difference.equals(zeros),
            });
        }
        let mut poly = residue_poly(a - b)?;
        if let (Some(c), Shape::Zmod(q)) = (poly.as_constant(), a.ty().shape())
            && c.abs().is_one()
        {
            return Some(q.equals(Term::int(1)));
        }
        // The first monomial goes to the left with a positive sign, the rest to the right.
        let Some((atoms, c)) = poly.terms().last().map(|(atoms, c)| (atoms.clone(), c.clone())) else {
            return Some(Term::bool(true));
        };
        if c.is_negative() {
            poly = poly.scaled(&-Rational::one());
        }
        let head = Poly::monomial(atoms, c.abs());
        Some(residue_term(&head, a.ty()).equals(residue_term(&head.minus(&poly), a.ty())))
    }
}

fn first_part(bits: Term) -> Option<Term> {
    if let (Op::Concat, [head, ..]) = bits.view() { Some(head.length()) } else { None }
}

fn residues(term: Term, q: Term) -> Option<Term> {
    let ty = term.ty();
    let constant = |value| residue(Term::int(value), ty);
    Some(match term.view() {
        (Op::ToZmod, [whole]) => match whole.view() {
            _ if *whole == q => constant(0),
            (Op::Num(_), _) => residue_term(&residue_poly(term)?, ty),
            (op @ (Op::Add | Op::Mul), parts) if parts.iter().all(|part| part.ty().is_whole()) => {
                Term::new(op, parts.iter().map(|part| residue(*part, ty)).collect::<Vec<_>>(), ty)
            }
            (Op::FromZmod, [inner]) if inner.ty() == ty => *inner,
            _ => through_branches(term, 0)?,
        },
        (Op::Log, [element]) => match element.view() {
            (Op::Pow, [base, exponent]) if base.op() == Op::Gen => *exponent,
            (Op::Gen, _) => constant(1),
            _ => through_branches(term, 0)?,
        },
        (Op::Mul, parts) if parts.iter().filter(|part| part.op() != Op::ToZmod).count() > 1 => {
            let branching = parts.iter().position(|part| part.op() == Op::Ite);
            branching
                .and_then(|at| through_branches(term, at))
                .or_else(|| Some(residue_term(&residue_poly(term)?, ty)))?
        }
        (Op::Add | Op::Sub | Op::Neg | Op::Mul, _) => residue_term(&residue_poly(term)?, ty),
        _ => return None,
    })
}

/// A group element is written as a power of the generator, so that the laws of the group are those of `zmod`.
fn group(term: Term) -> Option<Term> {
    let generator = Term::constant(Op::Gen, term.ty());
    let constant = |value| residue(Term::int(value), term.ty().exponents());
    let exponent = match term.view() {
        (Op::One, _) => constant(0),
        (Op::Mul, parts) => parts.iter().fold(constant(0), |sum, part| sum + log(*part)),
        (Op::Div, [a, b]) => log(*a) - log(*b),
        (Op::Pow, [base, exponent]) if *base != generator => log(*base) * *exponent,
        (Op::Pow, [_, exponent]) if *exponent == constant(1) => return Some(generator),
        (Op::Pow, [_, exponent]) if exponent.op() == Op::Log => {
            return exponent.args().first().copied().filter(|element| element.ty() == term.ty());
        }
        _ => return None,
    };
    Some(generator.pow(exponent))
}
