//! What checking found, for reports and the terminal.

use crate::model::{Name, Term};
use crate::syntax::Span;

/// A condition that could not be shown.
#[derive(Clone, Debug)]
pub struct Failure {
    pub message: String,
    /// The oracle or procedure in which it arose.
    pub place: Option<Name>,
    pub condition: Option<Term>,
    pub spans: Vec<Span>,
}

/// One link of a theorem's path.
#[derive(Clone, Debug)]
pub struct Link {
    /// The claim, or the claims of one step of a hybrid.
    pub claims: Vec<Name>,
    /// Games for a `~` hop; quantities for a comparison. A counting hop leads nowhere.
    pub from: Term,
    pub to: Option<Term>,
    pub cost: Term,
}

/// A proved bound on the calls that a reduction makes to one oracle of its challenger.
#[derive(Clone, Debug)]
pub struct Queries {
    pub reduction: Term,
    pub oracle: Name,
    /// `None` where the oracle has no limit and no bound was found.
    pub count: Option<Term>,
    pub limit: Option<Term>,
}

#[derive(Clone, Debug, Default)]
pub struct Evidence {
    /// For a claim about games: the bound that it states, or else the one that was found.
    pub bound: Option<Term>,
    /// For a theorem: the exact sum along `path`.
    pub derived: Option<Term>,
    pub path: Vec<Link>,
    pub queries: Vec<Queries>,
    /// What the search found, as lines that can be pasted into the claim's hint block.
    pub hints: Vec<String>,
    /// The kernel's rule applications, indented; filled only on request.
    pub derivation: Vec<String>,
}

#[derive(Clone, Debug)]
pub enum Verdict {
    Proved(Evidence),
    Unproved(Vec<Failure>),
}
