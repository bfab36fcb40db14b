//! Normal forms of numbers: polynomials over atoms, among which are `1 / d` and `b^e`.

use super::Simplifier;
use super::law::Step;
use crate::model::{Op, Poly, Rational, Set, Term, Type};
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive, Zero};

/// A comparison is split into cases only if it has at most this many conditions inside.
const CASES: usize = 8;
const SHARED: usize = 8;

fn inverse(term: Term) -> Term {
    Term::int(1) / term
}

fn inverted(atom: Term) -> Option<Term> {
    if let (Op::Div, [one, d]) = atom.view() { (*one == Term::int(1)).then_some(*d) } else { None }
}

/// Whether an atom is at least 1, by its form.
fn is_large(atom: Term) -> bool {
    match atom.view() {
        (Op::Card, [set]) => set.op() == Op::Univ,
        (Op::Pow, [base, e]) => e.ty() == Type::nat() && base.as_number().is_some_and(|b| *b >= Rational::one()),
        _ => false,
    }
}

fn is_nonnegative(atom: Term) -> bool {
    match atom.view() {
        (Op::Chance(_) | Op::Adv | Op::Pr | Op::Bias, _) => true,
        (Op::Pow, [base, _]) | (Op::Sum, [_, base, _]) => least(&Poly::of(*base)).is_some_and(|l| !l.is_negative()),
        _ => {
            atom.ty() == Type::nat()
                || inverted(atom).and_then(|d| least(&Poly::of(d))).is_some_and(|l| !l.is_negative())
        }
    }
}

/// A lower bound that the signs of the coefficients and atoms give.
fn least(poly: &Poly) -> Option<Rational> {
    poly.terms().try_fold(Rational::zero(), |sum, (atoms, c)| {
        let rising = atoms.is_empty() || (c.is_positive() && atoms.iter().all(|atom| is_nonnegative(*atom)));
        rising.then(|| if atoms.iter().all(|atom| is_large(*atom)) { sum + c } else { sum })
    })
}

/// The positive number by which `poly` divides into whole coefficients with no common factor.
fn content(poly: &Poly) -> Rational {
    let fold = |(n, d): (BigInt, BigInt), (_, c): (_, &Rational)| (n.gcd(c.numer()), d.lcm(c.denom()));
    let (numerator, denominator) = poly.terms().fold((BigInt::zero(), BigInt::one()), fold);
    if numerator.is_zero() { Rational::one() } else { Rational::new(numerator, denominator) }
}

fn leads_negative(poly: &Poly) -> bool {
    poly.terms().find(|(atoms, _)| !atoms.is_empty()).is_some_and(|(_, c)| c.is_negative())
}

impl Simplifier {
    pub(super) fn arithmetic(&mut self, term: Term) -> Option<Step> {
        let zero = Term::int(0);
        Some(match term.view() {
            (Op::Lt, [a, b]) => (!b.at_most(*a)).by("below"),
            (Op::Le, [a, b]) => self.compare(Op::Le, Poly::of(*b - *a)),
            _ if !term.ty().is_number() => return None,
            (Op::Add | Op::Sub | Op::Neg | Op::Mul, _) => {
                self.cancel(&Poly::of(term)).term().by("numbers form a field")
            }
            (Op::Min, [a, b]) => a.at_most(*b).ite(*a, *b).by("min"),
            (Op::Max, [a, b]) => b.at_most(*a).ite(*a, *b).by("max"),
            (Op::Abs, [a]) => zero.at_most(*a).ite(*a, -*a).by("abs"),
            (Op::ToNat, [a]) => zero.at_most(*a).ite(*a, zero).by("nat"),
            (Op::Floor, [a]) if a.ty().is_whole() => a.by("the floor of a whole number"),
            (Op::Floor, [a]) if let Some(a) = a.as_number() => Term::number(a.floor()).by("the floor of a numeral"),
            (Op::Floor, _) => super::simplify::through_branches(term, 0)?.by("the floor of a branch"),
            (Op::Ind, [b]) => b.ite(Term::int(1), zero).by("ind"),
            (Op::Div, [a, b]) if *a != Term::int(1) => (*a * inverse(*b)).by("a quotient"),
            (Op::Div, [_, b]) if b.op() == Op::Ite => {
                super::simplify::through_branches(term, 1)?.by("the inverse of a branch")
            }
            (Op::Div, [_, b]) => reciprocal(*b)?,
            (Op::Mod, [a, b]) => {
                let (a, b) = (a.as_number()?.to_integer(), b.as_number()?.to_integer());
                Term::number(if b.is_zero() { a } else { a.mod_floor(&b.abs()) }.into()).by("a remainder of numerals")
            }
            (Op::Pow, [base, exponent]) => {
                power(*base, *exponent).unwrap_or_else(|| base.pow(*exponent).by("the type of a power"))
            }
            _ => return None,
        })
    }

    /// A lower bound from the form of `poly`, or from its difference with one hypothesis.
    fn floor(&self, poly: &Poly) -> Option<Rational> {
        let occurs = |known: &&Poly| {
            known.terms().all(|(atoms, c)| atoms.is_empty() || c.is_negative() || poly.coefficient(atoms).is_some())
        };
        let covers = |known: &&Poly| {
            poly.terms().all(|(atoms, c)| atoms.is_empty() || c.is_positive() || known.coefficient(atoms).is_some())
        };
        self.lower
            .iter()
            .filter(occurs)
            .filter(covers)
            .filter_map(|known| least(&poly.clone().minus(known)))
            .chain(least(poly))
            .max()
    }

    /// Cancels `d * (1 / d)` where `d` is positive.
    fn cancel(&self, poly: &Poly) -> Poly {
        poly.terms().fold(Poly::default(), |sum, (atoms, c)| {
            let mut kept = atoms.clone();
            for (atom, d) in atoms.iter().filter_map(|atom| Some((*atom, inverted(*atom)?))) {
                if [atom, d].iter().all(|factor| kept.contains(factor))
                    && self.floor(&Poly::of(d)).is_some_and(|floor| floor.is_positive())
                {
                    for gone in [atom, d] {
                        kept.iter().position(|kept| *kept == gone).map(|at| kept.remove(at));
                    }
                }
            }
            sum.plus(&Poly::monomial(kept, c.clone()))
        })
    }

    /// The normal form of `0 <= poly` or `0 == poly`.
    pub(super) fn compare(&mut self, op: Op, poly: Poly) -> Step {
        let relate = |poly: &Poly| Term::new(op, [Term::int(0), poly.term()], Type::bool());
        let poly = poly.scaled(&content(&poly).recip());
        let negated = poly.scaled(&-Rational::one());
        let (low, high) = (self.floor(&poly), self.floor(&negated));
        let above = |floor: &Option<Rational>| floor.as_ref().is_some_and(Signed::is_positive);
        let reaches = |floor: &Option<Rational>| floor.as_ref().is_some_and(|floor| !floor.is_negative());
        if above(&high) || (op == Op::Eq && above(&low)) {
            return Term::bool(false).by("a comparison that signs refute");
        }
        if reaches(&low) && (op == Op::Le || reaches(&high)) {
            return Term::bool(true).by("a comparison that signs show");
        }
        let choice =
            |atom: &Term| atom.op() == Op::Ite && atom.args()[1..].iter().all(|branch| branch.as_number().is_some());
        let lone = match poly.terms().flat_map(|(atoms, _)| atoms).collect::<Vec<_>>()[..] {
            [atom] if choice(atom) => atom.args().first().copied(),
            _ => None,
        };
        // Products are far easier for the solver without conditionals and denominators inside them.
        if let Some(guard) = lone.or_else(|| first_condition(poly.term())) {
            let case = |truth| relate(&Poly::of(decide(poly.term(), guard, truth)));
            return guard.ite(case(true), case(false)).by("a comparison by cases");
        }
        if let Some((d, cleared, without, odd)) = clear_denominator(&poly) {
            let flipped = if odd { cleared.scaled(&-Rational::one()) } else { cleared.clone() };
            let otherwise = d.below(Term::int(0)).ite(relate(&flipped), relate(&without));
            return Term::int(0).below(d).ite(relate(&cleared), otherwise).by("a comparison without a denominator");
        }
        match op {
            Op::Eq if leads_negative(&poly) => relate(&negated).by("an equation with its sign changed"),
            Op::Le if leads_negative(&poly) && poly.term().ty().is_whole() => {
                (!relate(&negated.minus(&Poly::constant(Rational::one())))).by("whole numbers have gaps")
            }
            _ => relate(&poly).by("a comparison with 0"),
        }
    }
}

/// Takes out of a conditional what its two branches share, so that differences cancel.
pub(super) fn common_part(guard: Term, then: Term, otherwise: Term) -> Option<Step> {
    if !then.ty().is_number() {
        return None;
    }
    let (a, b) = (Poly::of(then), Poly::of(otherwise));
    // A long sum would be copied at each conditional of a long program.
    if a.terms().count() > SHARED {
        return None;
    }
    let both = a.terms().filter(|(atoms, c)| !atoms.is_empty() && b.coefficient(atoms) == Some(*c));
    let shared = both.fold(Poly::default(), |sum, (atoms, c)| sum.plus(&Poly::monomial(atoms.clone(), c.clone())));
    if shared == Poly::default() {
        return None;
    }
    Some((shared.term() + guard.ite(a.minus(&shared).term(), b.minus(&shared).term())).by("what branches share"))
}

/// A condition to split a non-linear number on, if it has few.
fn first_condition(number: Term) -> Option<Term> {
    let (mut guards, mut seen, mut curved) = (Vec::new(), Set::default(), false);
    let mut stack = vec![number];
    while let Some(term) = stack.pop().filter(|_| seen.len() < 200) {
        match term.view() {
            _ if !seen.insert(term) => {}
            (Op::Ite, [guard, branches @ ..]) => {
                guards.extend((!guards.contains(guard)).then_some(*guard));
                stack.extend(branches);
            }
            (op @ (Op::Add | Op::Mul), args) => {
                curved |= op == Op::Mul && args.iter().filter(|arg| arg.as_number().is_none()).count() > 1;
                stack.extend(args);
            }
            (op, _) => curved |= op == Op::Div,
        }
    }
    guards.first().copied().filter(|_| curved && stack.is_empty() && guards.len() <= CASES)
}

/// `number` with the conditionals on `guard` resolved.
fn decide(number: Term, guard: Term, truth: bool) -> Term {
    number.rewrite(&mut |term| match term.view() {
        (Op::Ite, [g, a, b]) if *g == guard => Some(decide(if truth { *a } else { *b }, guard, truth)),
        (Op::Ite, [g, a, b]) => Some(g.ite(decide(*a, guard, truth), decide(*b, guard, truth))),
        (Op::Add | Op::Mul, _) => None,
        _ => Some(term),
    })
}

/// For an atom `1 / d` of highest power `k`: `d`, `poly * d^k`, `poly` at `d = 0`, and whether `k` is odd.
fn clear_denominator(poly: &Poly) -> Option<(Term, Poly, Poly, bool)> {
    let (atom, d) = poly.terms().flat_map(|(atoms, _)| atoms).find_map(|atom| Some((*atom, inverted(*atom)?)))?;
    let power = |atoms: &[Term]| atoms.iter().filter(|other| **other == atom).count();
    let highest = poly.terms().map(|(atoms, _)| power(atoms)).max()?;
    let (mut cleared, mut without) = (Poly::default(), Poly::default());
    for (atoms, c) in poly.terms() {
        let rest = Poly::monomial(atoms.iter().copied().filter(|other| *other != atom).collect(), c.clone());
        if power(atoms) == 0 {
            without = without.plus(&rest);
        }
        cleared = cleared.plus(&(power(atoms)..highest).try_fold(rest, |product, _| product.times(&Poly::of(d)))?);
    }
    Some((d, cleared, without, highest % 2 == 1))
}

/// With `1 / 0 = 0`, the inverse of a product is the product of the inverses, and inverting twice changes nothing.
fn reciprocal(d: Term) -> Option<Step> {
    let poly = Poly::of(d);
    let factor = if leads_negative(&poly) { -content(&poly) } else { content(&poly) };
    Some(match poly.terms().collect::<Vec<_>>()[..] {
        [] => d.by("the inverse of 0"),
        [(atoms, _)] if atoms[..] == [d] => inverted(d)?.by("the inverse of an inverse"),
        [(atoms, c)] => {
            let product = atoms.iter().fold(Term::number(c.recip()), |product, atom| product * inverse(*atom));
            product.by("the inverse of a product")
        }
        _ if factor.is_one() => return None,
        _ => (Term::number(factor.recip()) * inverse(poly.scaled(&factor.recip()).term())).by("the inverse of a sum"),
    })
}

fn power(base: Term, exponent: Term) -> Option<Step> {
    let poly = Poly::of(exponent);
    let repeat = |factor: Term, times: &Rational| {
        let count = times.is_integer().then(|| times.to_integer().abs().to_u32())??;
        let product = match factor.as_number() {
            Some(n) if (n.numer().bits() + n.denom().bits()) * u64::from(count) <= 1 << 16 => {
                Term::number(n.pow(i32::try_from(count).ok()?))
            }
            None if count <= 16 => (0..count).fold(Term::int(1), |product, _| product * factor),
            _ => return None,
        };
        Some(if times.is_negative() { inverse(product) } else { product })
    };
    if let Some(times) = poly.as_constant() {
        return Some(repeat(base, &times)?.by("a power to a numeral"));
    }
    if let Some(n) = base.as_number().filter(|n| n.is_integer() && n.numer().magnitude().count_ones() == 1)
        && let Some(log @ (0 | 2..)) = n.numer().trailing_zeros().filter(|_| n.is_positive())
    {
        return Some(Term::int(2).pow(Term::int(i64::try_from(log).ok()?) * exponent).by("a power of a power of 2"));
    }
    if let Some(n) = base.as_number().filter(|n| n.is_positive() && **n < Rational::one()) {
        return Some(inverse(Term::number(n.recip()).pow(exponent)).by("a power of a fraction"));
    }
    if poly.terms().all(|(atoms, _)| atoms[..] == [exponent]) {
        return None;
    }
    // `b^(x + y) = b^x * b^y` needs a base other than 0, or exponents of one sign.
    if !(base.as_number().is_some_and(|n| !n.is_zero()) || is_large(base) || poly.is_natural()) {
        return None;
    }
    let factors = poly.terms().map(|(atoms, c)| match Poly::monomial(atoms.clone(), Rational::one()).term() {
        _ if atoms.is_empty() => repeat(base, c),
        part if part.ty().is_whole() => repeat(if part == exponent { return None } else { base.pow(part) }, c),
        _ => None,
    });
    Some(factors.into_iter().try_fold(Term::int(1), |product, factor| Some(product * factor?))?.by("a power to a sum"))
}
