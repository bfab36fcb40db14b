//! The rules of eRHL, by family. Only this module can make a [`Theorem`], a [`Contract`], a [`Fact`] or a [`Proved`].
//!
//! Most rules put one statement in front of a theorem and compute the pre-expectation. Their side conditions go into
//! its guard, with a label, so that one use of Weaken decides them all. docs/logic.md has the proofs.

mod adversary;
mod certify;
mod equal;
mod fact;
mod logical;
mod loops;
mod probability;
mod procedure;
mod program;
mod randomness;
mod reduction;
mod sampling;
mod statements;
#[cfg(test)]
mod tests;
mod theorem;

pub use adversary::{AdversaryRule, Escape};
pub use certify::{Proved, Support, specification};
pub use equal::{Draw, Equal, Flat};
pub use fact::Fact;
pub use loops::LoopRule;
pub use probability::Ends;
pub use procedure::{Contract, Descent, Spec};
pub use program::{Program, Sides};
pub use randomness::is_fixed;
pub use reduction::{Keeps, counter, counting_game, games_in, reductions_in};
pub use sampling::{Coupling, support};
pub use theorem::{Derivation, Expectation, Goal, Mode, Rule, RuleError, Setting, Theorem};
