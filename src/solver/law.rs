//! Every rewrite and every fact carries the name of its law, so that the audit can evaluate it and say which it was.

use crate::model::Term;

/// What a term is rewritten to, or a fact.
#[derive(Clone, Copy)]
pub struct Step {
    pub law: &'static str,
    pub term: Term,
}

impl Term {
    /// The only way to make a [`Step`]. The tests read the list of laws off its uses.
    pub(super) fn by(self, law: &'static str) -> Step {
        Step { law, term: self }
    }
}
