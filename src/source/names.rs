//! Legal names in place of a model's own, such as `E_Enc` for `E.Enc`. A name that is legal and free stays.

use super::games::phases;
use super::inventory::Inventory;
use crate::model::{CHALLENGER, Map, Model, Name, Set, Shape, Spellings, TOP_LEVEL, built_in, name, numbered};
use std::hash::Hash;

const KEYWORDS: &[&str] = &[
    "if", "then", "else", "forall", "exists", "or", "and", "not", "in", "with", "xor", "union", "true", "false",
    "none", "while", "for", "return", "var",
];

/// Legal names that have a meaning of their own in some expressions.
const SPECIAL: &[&str] = &["_", "res", "left", "right", "challenger", "skip"];

/// The words of `text`, joined by `_`.
fn legal(text: &str) -> String {
    let spelt = text.replace('+', " plus ").replace('-', " minus ").replace('*', " times ").replace('$', "_dollar");
    let is_letter = |c: char| c.is_alphanumeric() || "_'′".contains(c);
    let words: Vec<&str> = spelt.split(|c| !is_letter(c)).filter(|word| !word.is_empty()).collect();
    let joined = words.join("_");
    if joined.starts_with(|c: char| c.is_alphabetic() || c == '_') { joined } else { format!("x{joined}") }
}

/// A name for each key, unlike the others and those in `taken`. Those that need no change choose first.
fn distinct<K: Copy + Eq + Hash>(mut wanted: Vec<(K, Name)>, taken: &[Name]) -> Map<K, Name> {
    let mut taken: Set<Name> = taken.iter().chain(KEYWORDS).copied().collect();
    wanted.sort_by_cached_key(|(_, text)| legal(text) != *text || taken.contains(text));
    let mut chosen = Map::default();
    for (key, text) in wanted {
        chosen.entry(key).or_insert_with(|| {
            let free = name(&numbered(&legal(text), |candidate| taken.contains(candidate)));
            taken.insert(free);
            free
        });
    }
    chosen
}

fn renaming(names: Vec<Name>, taken: &[Name]) -> Map<Name, Name> {
    distinct(names.into_iter().map(|name| (name, name)).collect(), taken)
}

pub fn spellings(model: &Model, inventory: &Inventory) -> Spellings {
    let theory = &model.theory;
    let mut values: Vec<Name> = inventory.params.iter().filter_map(|param| Some(param.as_var()?.name)).collect();
    for ty in &inventory.types {
        if let Shape::Abstract(name, _) = ty.shape() {
            values.push(name);
        }
    }
    values.extend(theory.procs.iter().map(|proc| proc.name));
    values.extend(inventory.library.procs.keys().map(|key| key.trim_start_matches(TOP_LEVEL)));
    let mut taken = [&built_in::all(), SPECIAL].concat();
    let values = renaming(values, &taken);

    // One renaming serves all games, since the search pairs their members by name. No member hides a declaration.
    let mut members: Vec<Name> = inventory.variables.iter().filter_map(|var| Some(var.as_var()?.name)).collect();
    for game in &inventory.games {
        members.extend(game.procs.keys().filter(|key| !key.starts_with(TOP_LEVEL)));
        members.extend(game.uses.iter().flat_map(|oracles| oracles.keys()));
        members.extend(phases(game).map(|(_, phase, _)| phase.adversary));
    }
    members.retain(|name| !name.starts_with(CHALLENGER));
    taken.extend(values.values());

    let mut labels: Vec<Name> = model.claims.iter().map(|claim| claim.name).collect();
    labels.extend(theory.problems.iter().map(|problem| problem.name));
    labels.extend(theory.axioms.iter().map(|axiom| axiom.name));
    Spellings {
        values,
        members: renaming(members, &taken),
        labels: renaming(labels, &[]),
        games: distinct(inventory.games.iter().map(|game| (*game, game.name)).collect(), &[]),
    }
}
