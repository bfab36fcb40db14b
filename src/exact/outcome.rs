//! What the engine reports.

use crate::model::Rational;
use std::fmt;

/// A number that is known to lie in `low..=high`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Interval {
    pub low: Rational,
    pub high: Rational,
}

impl Interval {
    pub fn point(value: Rational) -> Interval {
        Interval { low: value.clone(), high: value }
    }

    pub fn exact(&self) -> Option<&Rational> {
        (self.low == self.high).then_some(&self.low)
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.exact() {
            Some(value) => write!(f, "{value}"),
            None => write!(f, "between {} and {}", self.low, self.high),
        }
    }
}

/// The best attack on one claim at one instance.
#[derive(Clone, Debug, Default)]
pub struct Attack {
    /// What `value` measures, such as `Adv(Prf, Prp)`.
    pub quantity: String,
    /// An interval where a loop or recursion was unrolled. `None` where a side condition fails, and so nothing is
    /// measured; `violation` then says which.
    pub value: Option<Interval>,
    /// The claimed bound at this instance, with any other quantities in it taken under the same adversary.
    pub bound: Option<Interval>,
    /// Why the claim is false, in one sentence; `None` if this attack does not show that it is.
    pub violation: Option<String>,
    /// Ways in which the adversary was restricted. If there are any, `value` is only a lower bound on the best.
    pub restrictions: Vec<String>,
    /// Parameters, sizes of types and the claim's index, as `--at` takes them.
    pub instance: Vec<(String, String)>,
    /// The abstract functions, procedures and unknown constants that were used, one line each.
    pub interpretation: Vec<String>,
    /// Calls and answers as indented lines; for a claim about procedures, their arguments and results.
    pub strategy: Vec<String>,
}

impl Attack {
    /// For a side condition that fails.
    pub(super) fn broken(why: String) -> Attack {
        Attack { violation: Some(why), ..Attack::default() }
    }
}

/// An attack whose `violation` is set.
pub type Refutation = Attack;

/// Why no value was computed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    /// A value is missing or malformed, or breaks a hypothesis.
    #[error("{0}")]
    Instance(String),
    #[error("this instance is too large: {0}")]
    TooLarge(String),
    #[error("this cannot be computed exactly: {0}")]
    Unsupported(String),
}
