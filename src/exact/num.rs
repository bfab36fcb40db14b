//! Exact rationals that stay in machine words while they can.

use crate::model::Rational;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};
use std::borrow::Cow;
use std::cmp::Ordering;
use std::rc::Rc;
use std::{fmt, iter, ops};

/// Always in lowest terms, and `Small` whenever it fits, so that equal numbers look alike.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Num {
    Small(i64, i64),
    Big(Rc<Rational>),
}

use Num::{Big, Small};

impl Num {
    pub const ZERO: Num = Small(0, 1);
    pub const HALF: Num = Small(1, 2);
    pub const ONE: Num = Small(1, 1);

    pub const fn int(value: i64) -> Num {
        Small(value, 1)
    }

    pub fn count(value: usize) -> Num {
        i64::try_from(value).map_or_else(|_| BigInt::from(value).into(), Num::int)
    }

    /// For a positive denominator.
    fn reduced(numer: i128, denom: i128) -> Num {
        match (i64::try_from(numer), i64::try_from(denom)) {
            (Ok(numer), Ok(1)) => Small(numer, 1),
            (Ok(numer), Ok(denom)) => {
                let common = numer.unsigned_abs().gcd(&denom.unsigned_abs()).cast_signed();
                Small(numer / common, denom / common)
            }
            _ => {
                let common = numer.gcd(&denom);
                Rational::new_raw((numer / common).into(), (denom / common).into()).into()
            }
        }
    }

    /// The library's gcd takes a step for each bit even where one side is a power of two or far smaller.
    fn fraction(numer: BigInt, denom: BigInt) -> Num {
        let (Some(above), Some(below)) = (numer.trailing_zeros(), denom.trailing_zeros()) else { return Num::ZERO };
        let (a, b) = (numer.abs() >> above, denom.abs() >> below);
        let (large, small) = if a < b { (b, a) } else { (a, b) };
        let rest = large % &small;
        let odd = if rest.is_zero() { small } else { (small % &rest).gcd(&rest) };
        let common = (odd << above.min(below)) * denom.signum();
        Rational::new_raw(numer / &common, denom / &common).into()
    }

    fn parts(&self) -> (Cow<'_, BigInt>, Cow<'_, BigInt>) {
        match self {
            Small(numer, denom) => (Cow::Owned((*numer).into()), Cow::Owned((*denom).into())),
            Big(value) => (Cow::Borrowed(value.numer()), Cow::Borrowed(value.denom())),
        }
    }

    pub fn rational(&self) -> Rational {
        match self {
            Small(numer, denom) => Rational::new_raw((*numer).into(), (*denom).into()),
            Big(value) => (**value).clone(),
        }
    }

    pub fn is_zero(&self) -> bool {
        matches!(self, Small(0, _))
    }

    pub fn is_positive(&self) -> bool {
        match self {
            Small(numer, _) => *numer > 0,
            Big(value) => value.is_positive(),
        }
    }

    pub fn is_negative(&self) -> bool {
        !self.is_zero() && !self.is_positive()
    }

    pub fn is_whole(&self) -> bool {
        match self {
            Small(_, denom) => *denom == 1,
            Big(value) => value.is_integer(),
        }
    }

    pub fn index(&self) -> Option<usize> {
        if let Small(numer, 1) = self { usize::try_from(*numer).ok() } else { None }
    }

    /// The bits of the numerator and denominator together.
    pub fn bits(&self) -> u64 {
        match self {
            Small(numer, denom) => u64::from(128 - numer.unsigned_abs().leading_zeros() - denom.leading_zeros()),
            Big(value) => value.numer().bits() + value.denom().bits(),
        }
    }

    /// The work of one operation on a number of this size; reducing a fraction is quadratic.
    pub fn cost(&self) -> usize {
        let Big(value) = self else { return 1 };
        let words = usize::try_from(self.bits() / 64).unwrap_or(usize::MAX >> 33);
        if value.is_integer() { 10 + words } else { 20 * words + words * words / 2 }
    }

    pub fn abs(&self) -> Num {
        if self.is_negative() { -self } else { self.clone() }
    }

    pub fn floor(&self) -> Num {
        match self {
            Small(numer, denom) => Small(numer.div_euclid(*denom), 1),
            Big(value) => value.floor().into(),
        }
    }

    /// In `0..abs(modulus)`; a zero modulus changes nothing.
    pub fn modulo(&self, modulus: &Num) -> Num {
        match (self, modulus) {
            (_, Small(0, _)) => self.clone(),
            (Small(a, 1), Small(m @ 1.., 1)) => Small(a.rem_euclid(*m), 1),
            _ => self.whole().mod_floor(&modulus.whole().abs()).into(),
        }
    }

    pub fn whole(&self) -> BigInt {
        self.rational().to_integer()
    }

    pub fn xor(&self, other: &Num) -> Num {
        if let (Small(a, 1), Small(b, 1)) = (self, other) {
            Small(a ^ b, 1)
        } else {
            (self.whole() ^ other.whole()).into()
        }
    }

    /// `None` if the result would have more than about a million bits.
    pub fn pow(&self, exponent: &Num) -> Option<Num> {
        if exponent.is_negative() {
            return Some(&Num::ONE / &self.pow(&-exponent)?);
        }
        match (self, exponent.index()) {
            (_, Some(0)) => Some(Num::ONE),
            (Small(0 | 1, 1), _) => Some(self.clone()),
            (Small(-1, 1), _) => Some(Num::int(if exponent.whole().is_even() { 1 } else { -1 })),
            (Small(2, 1), Some(small @ ..62)) => Some(Num::int(1 << small)),
            (_, times) => {
                let times = i32::try_from(times?).ok()?;
                (self.bits() * u64::from(times.unsigned_abs()) <= 1 << 21).then(|| self.rational().pow(times).into())
            }
        }
    }
}

impl Default for Num {
    fn default() -> Num {
        Num::ZERO
    }
}

impl From<Rational> for Num {
    fn from(value: Rational) -> Num {
        match (value.numer().to_i64(), value.denom().to_i64()) {
            (Some(numer), Some(denom)) => Small(numer, denom),
            _ => Big(Rc::new(value)),
        }
    }
}

impl From<&Rational> for Num {
    fn from(value: &Rational) -> Num {
        value.numer().to_i64().zip(value.denom().to_i64()).map_or_else(|| value.clone().into(), |(n, d)| Small(n, d))
    }
}

impl From<BigInt> for Num {
    fn from(value: BigInt) -> Num {
        Rational::from_integer(value).into()
    }
}

fn wide(a: i64, b: i64) -> i128 {
    i128::from(a) * i128::from(b)
}

impl ops::Add for &Num {
    type Output = Num;
    fn add(self, other: &Num) -> Num {
        match (self, other) {
            (Small(0, _), only) | (only, Small(0, _)) => only.clone(),
            (Small(a, b), Small(c, d)) if b == d => Num::reduced(i128::from(*a) + i128::from(*c), i128::from(*b)),
            (Small(a, b), Small(c, d)) => Num::reduced(wide(*a, *d) + wide(*c, *b), wide(*b, *d)),
            _ => match (self.parts(), other.parts()) {
                ((a, b), (c, d)) if b == d => Num::fraction(&*a + &*c, b.into_owned()),
                ((a, b), (c, d)) => Num::fraction(&*a * &*d + &*c * &*b, &*b * &*d),
            },
        }
    }
}

impl ops::Mul for &Num {
    type Output = Num;
    fn mul(self, other: &Num) -> Num {
        match (self, other) {
            (Small(0, _), _) | (_, Small(0, _)) => Num::ZERO,
            (Small(1, 1), only) | (only, Small(1, 1)) => only.clone(),
            (Small(a, b), Small(c, d)) => Num::reduced(wide(*a, *c), wide(*b, *d)),
            _ => {
                let ((a, b), (c, d)) = (self.parts(), other.parts());
                Num::fraction(&*a * &*c, &*b * &*d)
            }
        }
    }
}

/// `x / 0 = 0`, as in the model.
impl ops::Div for &Num {
    type Output = Num;
    fn div(self, other: &Num) -> Num {
        match (self, other) {
            (_, Small(0, _)) => Num::ZERO,
            (_, Small(1, 1)) => self.clone(),
            (Small(a, b), Small(c, d)) => Num::reduced(wide(*a, *d) * i128::from(c.signum()), wide(*b, *c).abs()),
            _ => {
                let ((a, b), (c, d)) = (self.parts(), other.parts());
                Num::fraction(&*a * &*d, &*b * &*c)
            }
        }
    }
}

impl ops::Neg for &Num {
    type Output = Num;
    fn neg(self) -> Num {
        match self {
            Small(numer, denom) if *numer != i64::MIN => Small(-numer, *denom),
            _ => (-self.rational()).into(),
        }
    }
}

impl ops::Sub for &Num {
    type Output = Num;
    fn sub(self, other: &Num) -> Num {
        self + &-other
    }
}

impl ops::AddAssign<&Num> for Num {
    fn add_assign(&mut self, other: &Num) {
        *self = &*self + other;
    }
}

impl iter::Sum for Num {
    fn sum<I: Iterator<Item = Num>>(parts: I) -> Num {
        parts.fold(Num::ZERO, |sum, part| &sum + &part)
    }
}

impl Ord for Num {
    fn cmp(&self, other: &Num) -> Ordering {
        match (self, other) {
            (Small(a, b), Small(c, d)) => wide(*a, *d).cmp(&wide(*c, *b)),
            _ => {
                let ((a, b), (c, d)) = (self.parts(), other.parts());
                (&*a * &*d).cmp(&(&*c * &*b))
            }
        }
    }
}

impl PartialOrd for Num {
    fn partial_cmp(&self, other: &Num) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Num {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rational().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_big_rationals_at_the_edges_of_a_word() {
        let edges = [0, 1, -1, 2, 6, -9, i64::MAX, i64::MIN, i64::MAX - 1, 1 << 32];
        let pairs = edges.iter().flat_map(|n| edges.iter().filter(|d| **d != 0).map(move |d| (*n, *d)));
        let all: Vec<Rational> = pairs.map(|(n, d)| Rational::new(n.into(), d.into())).collect();
        for (a, b) in all.iter().flat_map(|a| all.iter().map(move |b| (a, b))) {
            let (x, y) = (Num::from(a), Num::from(b));
            assert_eq!(&x + &y, Num::from(a + b));
            assert_eq!(&x - &y, Num::from(a - b));
            assert_eq!(&x * &y, Num::from(a * b));
            assert_eq!(&x / &y, if y.is_zero() { Num::ZERO } else { Num::from(a / b) });
            assert_eq!(x.cmp(&y), a.cmp(b));
            assert_eq!(x.floor(), Num::from(a.floor()));
        }
    }
}
