//! The generated files reach all of the grammar.

use super::{generate, messages};
use crate::project::load_text;
use crate::syntax::{Grammar, Rule};
use pest::Parser;
use std::collections::{BTreeMap, BTreeSet};

const GRAMMAR: &str = include_str!("../../syntax/grammar.pest");

/// Each rule's name and its definition, from the `=` on.
fn rules() -> BTreeMap<&'static str, String> {
    let mut rules: Vec<(&str, String)> = Vec::new();
    for line in GRAMMAR.lines().filter(|line| !line.starts_with("//")) {
        match (line.split_once('=').filter(|_| line.starts_with(char::is_alphabetic)), rules.last_mut()) {
            (Some((name, definition)), _) => rules.push((name.trim(), definition.trim().to_owned())),
            (None, Some((_, definition))) => *definition += line,
            (None, None) => {}
        }
    }
    rules.into_iter().collect()
}

#[test]
fn generated_files_use_every_rule() {
    let mut used = BTreeSet::new();
    for text in (0..60).map(generate::file) {
        let loaded = load_text("generated.hop", &text);
        assert!(loaded.model.is_some(), "{}{text}", messages(&loaded));
        used.extend(Grammar::parse(Rule::file, &text).unwrap().flatten().map(|pair| format!("{:?}", pair.as_rule())));
        used.extend(["WHITESPACE", "file"].map(str::to_owned));
        used.extend((text.contains("//") && text.contains("/*")).then(|| "COMMENT".to_owned()));
    }
    // A silent rule leaves no node, and counts as used with a rule that names it.
    let rules = rules();
    let names =
        |user: &str, rule: &str| rules[user].split(|c: char| !c.is_alphanumeric() && c != '_').any(|w| w == rule);
    let is_used = |rule: &str| {
        let is_silent = rules[rule].starts_with('_');
        used.contains(rule) || is_silent && rules.keys().any(|user| used.contains(*user) && names(user, rule))
    };
    let unused: Vec<&&str> = rules.keys().filter(|rule| !is_used(rule)).collect();
    assert!(unused.is_empty(), "no generated file uses {unused:?}");
    let unlisted: Vec<&String> = used.iter().filter(|rule| *rule != "EOI" && !rules.contains_key(&***rule)).collect();
    assert!(unlisted.is_empty(), "the grammar is misread: it lacks {unlisted:?}");
}
