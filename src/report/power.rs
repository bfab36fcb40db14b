//! Numbers as powers of two, rounded in a stated direction with whole-number arithmetic alone.

use crate::model::Rational;
use num_integer::Integer;
use num_traits::{Signed, Zero};

/// The bits of a value that are kept before its logarithm is taken.
const PRECISION: i64 = 96;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Round {
    Up,
    Down,
}

/// Ten times the binary logarithm of `|value|`, rounded as asked; `None` for 0.
pub fn tenths(value: &Rational, round: Round) -> Option<i64> {
    let (above, below) = (value.numer().magnitude(), value.denom().magnitude());
    if above.is_zero() {
        return None;
    }
    let shift = PRECISION + below.bits() as i64 - above.bits() as i64;
    let (above, below) = (above << shift.max(0), below << (-shift).max(0));
    let kept = if round == Round::Up { above.div_ceil(&below) } else { above / below }.pow(10);
    let floor = kept.bits() as i64 - 1 - 10 * shift;
    Some(floor + i64::from(round == Round::Up && kept.count_ones() > 1))
}

pub fn written(tenths: i64) -> String {
    let (sign, whole, tenth) = (if tenths < 0 { "-" } else { "" }, tenths.abs() / 10, tenths.abs() % 10);
    if tenth == 0 { format!("2^{sign}{whole}") } else { format!("2^{sign}{whole}.{tenth}") }
}

/// A power of two, or the negative of one, that lies on the given side of `value`.
pub fn power(value: &Rational, round: Round) -> String {
    let away = (round == Round::Up) != value.is_negative();
    let size = tenths(value, if away { Round::Up } else { Round::Down }).map_or("0".into(), written);
    if value.is_negative() { format!("-{size}") } else { size }
}

/// A note that gives the size of a fraction too long to take in.
pub fn beside(value: &Rational) -> Option<String> {
    let long = [value.numer(), value.denom()].iter().any(|part| part.bits() > 14);
    long.then(|| format!(" (at most {})", power(value, Round::Up)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_never_crosses_the_value() {
        let two = Rational::from_integer(2.into());
        let (tiny, hair) = (two.pow(-128), two.pow(-4000));
        for (value, up, down) in [
            (tiny.clone(), "2^-128", "2^-128"),
            (&tiny + &hair, "2^-127.9", "2^-128"),
            (&tiny - &hair, "2^-128", "2^-128.1"),
            (Rational::new(3.into(), 4.into()), "2^-0.4", "2^-0.5"),
            (Rational::from_integer((-3).into()), "-2^1.5", "-2^1.6"),
            (two.pow(300), "2^300", "2^300"),
            (Rational::zero(), "0", "0"),
        ] {
            assert_eq!((power(&value, Round::Up), power(&value, Round::Down)), (up.into(), down.into()));
        }
    }
}
