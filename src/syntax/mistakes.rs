//! Syntax errors in the user's terms: what was expected, and the right form for habits from other languages.

use super::limits::{is_letter, is_space};
use super::parse::{Grammar, Rule};
use super::{Diagnostic, Span};
use pest::error::{Error, ErrorVariant, InputLocation};
use pest::{Parser, RuleType};

const MOST_ERRORS: usize = 10;

const DECLARATIONS: &[&str] = &[
    "import",
    "param",
    "require",
    "type",
    "fun",
    "proc",
    "axiom",
    "adversary",
    "game",
    "reduction",
    "assume",
    "hop",
    "theorem",
    "judgment",
    "privacy",
    "distance",
];
const MEMBERS: &[&str] = &["var", "random", "init", "main", "oracle", "proc", "invariant"];
const METHODS: &[&str] = &["bridging", "upto", "lossy", "reduction", "comparison", "counting"];
const STEPS: &[&str] = &["case", "seq", "equiv", "strassen", "use", "unroll", "independent"];
const STATEMENTS: &[&str] = &["var", "if", "else", "while", "for", "return"];

/// Longer forms come before their prefixes.
const HABITS: &[(&str, &str)] = &[
    ("<-$", "sample with `x <$ D;`"),
    ("<--", "assign with `x = e;`, and sample with `x <$ D;`"),
    ("<-", "assign with `x = e;`, and sample with `x <$ D;`"),
    ("<@", "call a procedure with `x = f(a);`"),
    ("=$", "sample with `x <$ D;`"),
    (":=", "assign with `=`"),
    ("&&", "write `and`"),
    ("/\\", "write `and`"),
    ("\\/", "write `or`"),
    ("||", "write `or`, or `++` to join bit strings and lists"),
    ("===", "compare with `==`"),
    ("<=>", "write `==` between two conditions"),
    ("<>", "write `!=`"),
    ("~=", "write `!=`"),
    ("=/=", "write `!=`"),
    ("=<", "write `<=`"),
    ("=>", "write `==>` for implication, `>=` to compare, and `->` before a result type"),
    ("**", "write `^` for a power"),
    ("+=", "write `x = x + e;`"),
    ("-=", "write `x = x - e;`"),
    ("^=", "write `x = x xor e;`"),
    ("..=", "a range `a..b` is half open; write `a..b + 1`"),
    ("...", "write a range as `a..b`"),
    ("==", "assign with `=`; `==` compares"),
    ("!", "write `not`, and `not in` for a missing element"),
    ("&", "write `and`"),
    ("?", "write `if c then a else b`"),
    ("#", "comments start with `//`"),
    ("=", "compare with `==`; `=` assigns"),
];
const WORDS: &[(&str, &str)] = &[
    ("elif", "write `else if`"),
    ("let", "write `x = e;` or `var x: T = e;`"),
    ("mod", "write `%`"),
    ("def", "write `proc`, `oracle` or `fun`"),
    ("fn", "write `proc`, `oracle` or `fun`"),
    ("function", "write `proc`, `oracle` or `fun`"),
    ("lemma", "write `theorem`, `hop` or `judgment`"),
    ("const", "write `param`, or `fun c() -> T = e;`"),
];

/// Each declaration's first syntax error.
pub fn explain(text: &str, file: u32) -> Vec<Diagnostic> {
    let (mut errors, mut start) = (Vec::new(), 0);
    while let Some(error) = Grammar::parse(Rule::file, &text[start..]).err().filter(|_| errors.len() < MOST_ERRORS) {
        let (offset, rules) = failure(&error);
        let at = start + offset;
        errors.push(diagnose(text, file, at, &rules));
        let line_starts = text.match_indices('\n').map(|(newline, _)| newline + 1);
        let mut later = line_starts.filter(|line| *line >= at && *line > start);
        let Some(next) = later.find(|line| DECLARATIONS.contains(&token(&text[*line..]))) else { break };
        start = next;
    }
    errors
}

/// Where parsing stopped, and the rules that could have gone on.
pub fn failure<R: RuleType>(error: &Error<R>) -> (usize, Vec<R>) {
    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
    match &error.variant {
        ErrorVariant::ParsingError { positives, .. } => (at, positives.clone()),
        ErrorVariant::CustomError { .. } => (at, Vec::new()),
    }
}

/// The word or character that `text` starts with.
fn token(text: &str) -> &str {
    let word = text.find(|c| !is_letter(c)).unwrap_or(text.len());
    &text[..word.max(text.chars().next().map_or(0, char::len_utf8))]
}

/// "expected a or b, found c". A missing `;` is shown where it belongs, rather than on the next line.
pub fn unexpected(text: &str, file: u32, at: usize, mut expected: Vec<String>) -> Diagnostic {
    let (before, found) = (text[..at].trim_end_matches(is_space), token(&text[at..]));
    let mut span = Span { file, start: at as u32, end: (at + found.len()) as u32 };
    let last_line = before.rsplit('\n').next().unwrap_or_default();
    let ends_line = text[before.len()..at].contains('\n') && !last_line.contains("//");
    if found.is_empty() || ends_line && expected.iter().any(|what| what == "`;`") {
        span.start = before.char_indices().next_back().map_or(0, |(last, _)| last as u32);
        span.end = before.len() as u32;
    }
    let found = match found.chars().next() {
        None => "the end of the file".to_owned(),
        Some(c) if c.is_control() => format!("the character U+{:04X}", u32::from(c)),
        Some(_) => format!("`{}`", found.chars().take(40).collect::<String>()),
    };
    expected.sort();
    expected.dedup();
    let message = match expected.split_last() {
        None => format!("unexpected {found}"),
        Some((only, [])) => format!("expected {only}, found {found}"),
        Some((last, others)) => format!("expected {} or {last}, found {found}", others.join(", ")),
    };
    Diagnostic::error(message, Some(span))
}

fn describe(rule: Rule) -> Option<String> {
    let text = match rule {
        Rule::EOI | Rule::declaration => "a declaration",
        Rule::member => "a member of the game",
        Rule::clause => "a hint",
        Rule::step => "a proof step",
        Rule::method => "a kind of hop",
        Rule::names | Rule::typed | Rule::path | Rule::binding | Rule::position => "a name",
        Rule::member_of => "`in`",
        Rule::draw => "`<$`",
        Rule::arrow => "`->`",
        Rule::tilde => "`~`",
        Rule::such_that => "`::`",
        _ => return describe_common(&format!("{rule:?}")),
    };
    Some(text.to_owned())
}

/// What a rule stands for, for the names that both grammars use.
pub fn describe_common(rule: &str) -> Option<String> {
    let text = match rule {
        "statement" => "a statement",
        "expr" | "operand" => "an expression",
        "ty" => "a type",
        "name" => "a name",
        "infix" => "an operator",
        "assign" => "`=`",
        "colon" => "`:`",
        "semi" => "`;`",
        "comma" => "`,`",
        "open" | "params" => "`(`",
        "close" => "`)`",
        "begin" => "`{`",
        "end" => "`}`",
        "bracket" => "`]`",
        "bar" => "`|`",
        _ => return rule.strip_prefix("k_").map(|word| format!("`{word}`")),
    };
    Some(text.to_owned())
}

fn diagnose(text: &str, file: u32, at: usize, rules: &[Rule]) -> Diagnostic {
    let expected: Vec<String> = rules.iter().copied().filter_map(describe).collect();
    let mut keywords: Vec<&str> = expected.iter().map(|what| what.trim_matches('`')).collect();
    let lists = [(Rule::EOI, DECLARATIONS), (Rule::member, MEMBERS), (Rule::method, METHODS), (Rule::step, STEPS)];
    let mut error = unexpected(text, file, at, expected.clone());
    for (_, words) in lists.iter().filter(|(rule, _)| rules.contains(rule)) {
        keywords.extend(*words);
        error = error.with_help(format!("it starts with one of: {}", words.join(", ")));
    }
    let (found, before) = (token(&text[at..]), text[..at].trim_end_matches(is_space));
    let previous = before.rsplit(|c| !is_letter(c)).next().unwrap_or_default();
    // The first characters of a habit may have been read as an operator.
    let covers = |form: &str| {
        (0..form.len().min(at + 1)).any(|back| text.get(at - back..).is_some_and(|rest| rest.starts_with(form)))
    };
    if let Some((_, help)) = HABITS.iter().find(|(form, _)| covers(form)) {
        return error.with_help(*help);
    }
    if let Some((_, help)) = WORDS.iter().find(|(word, _)| [found, previous].contains(word)) {
        return error.with_help(*help);
    }
    let wants_name = expected.iter().any(|what| what == "a name");
    if wants_name && found.starts_with(char::is_alphabetic) {
        return error.with_help(format!("`{found}` is a keyword, and cannot be a name"));
    }
    // A misspelt keyword at the start of a statement reads as a variable.
    if rules.contains(&Rule::draw) {
        error = error.suggesting(previous, STATEMENTS);
    }
    if found.starts_with(is_letter) { error.suggesting(found, keywords) } else { error }
}
