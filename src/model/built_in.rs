//! The names that the language itself gives a meaning, for the elaborator to read and for the printer to keep clear of.

/// The types that are written without arguments.
pub const PLAIN_TYPES: &[&str] = &["bool", "nat", "int", "real"];
pub const TYPE_FAMILIES: &[&str] = &["bits", "zmod", "option", "set", "map", "list"];

pub const FUNCTIONS: &[&str] = &[
    "some",
    "unwrap",
    "dom",
    "range",
    "zeros",
    "ones",
    "min",
    "max",
    "abs",
    "ind",
    "sum",
    "same",
    "calls",
    "bernoulli",
    "Adv",
    "Pr",
    "Bias",
];
/// Functions that give way to an assumption or a variable of their name.
pub const FALLBACKS: &[&str] = &["unknown", "log"];

pub fn types() -> Vec<&'static str> {
    [PLAIN_TYPES, TYPE_FAMILIES].concat()
}

/// A variable of such a name would hide something.
pub fn all() -> Vec<&'static str> {
    [PLAIN_TYPES, TYPE_FAMILIES, FUNCTIONS, FALLBACKS, &["inf"]].concat()
}
