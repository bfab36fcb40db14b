//! Why a search stopped.

use crate::kernel::RuleError;
use crate::model::Name;
use crate::solver::Unmet;

#[derive(Clone, Debug)]
pub struct Stuck {
    /// What was being shown, where that is not the claim itself.
    pub context: Option<String>,
    /// The oracle or procedure.
    pub place: Option<Name>,
    /// Empty where `unmet` says it all.
    pub reason: String,
    pub unmet: Vec<Unmet>,
}

pub type Search<T> = Result<T, Stuck>;

impl Stuck {
    pub fn because(reason: impl Into<String>) -> Stuck {
        Stuck { context: None, place: None, reason: reason.into(), unmet: Vec::new() }
    }

    /// Names the place, unless an inner one is named already.
    pub fn inside(self, place: Name) -> Stuck {
        Stuck { place: self.place.or(Some(place)), ..self }
    }

    pub fn during(self, context: String) -> Stuck {
        Stuck { context: self.context.or(Some(context)), ..self }
    }
}

impl From<RuleError> for Stuck {
    fn from(error: RuleError) -> Stuck {
        match error {
            RuleError::Misuse(reason) => Stuck::because(reason),
            RuleError::Unmet(unmet) => Stuck { unmet, ..Stuck::because("") },
        }
    }
}

/// The first success among `options`. If all fail, the first failure is kept: it is the one closest to the hints.
pub fn first<O, T>(options: impl IntoIterator<Item = O>, mut attempt: impl FnMut(O) -> Search<T>) -> Search<T> {
    let mut failure = None;
    for option in options {
        match attempt(option) {
            Ok(found) => return Ok(found),
            Err(stuck) => failure = failure.or(Some(stuck)),
        }
    }
    Err(failure.unwrap_or_else(|| Stuck::because("no method applies")))
}

/// `result`, or else what `fallback` finds, or else the failure of `result`.
pub fn or_else<T>(result: Search<T>, fallback: impl FnOnce() -> Search<T>) -> Search<T> {
    result.or_else(|stuck| fallback().map_err(|_| stuck))
}
