//! Names and types resolved: shared terms, pWhile programs, games and claims.

mod build;
pub mod built_in;
mod claim;
mod compose;
mod display;
mod intern;
mod poly;
mod program;
mod subst;
mod term;
mod types;
mod typing;
mod wellformed;

pub use claim::*;
pub use compose::same_signatures;
pub use display::{Line, Listing, Printer, Spellings, numbered};
pub use intern::{Name, Shared, name};
pub use poly::Poly;
pub use program::*;
pub use subst::Subst;
pub use term::{Kind, Label, Op, Side, Term, Var};
pub use types::{Carrier, Shape, Type};

pub type Rational = num_rational::BigRational;
pub type Map<K, V> = rustc_hash::FxHashMap<K, V>;
pub type Set<K> = rustc_hash::FxHashSet<K>;
