//! Limits that keep recursion shallow and numbers small.

use super::node::Parsed;
use super::{Diagnostic, Span};
use num_bigint::BigInt;
use num_rational::BigRational;

/// Brackets, bars and conditionals inside one another.
pub const DEEPEST_NESTING: usize = 100;
/// The depth of an expression's tree, and the length of a chain of `else if`.
pub const DEEPEST_TREE: usize = 500;
pub const MOST_DIGITS: usize = 1000;

/// After these words an operand starts.
const OPERATORS: &[&str] =
    &["if", "then", "else", "or", "and", "not", "in", "with", "xor", "union", "inter", "return", "while", "subsets"];

/// Refuses text that would make a parser recurse deeply, and comments that never end. After one of the words in
/// `generic`, `<` is a bracket.
pub fn check_nesting(text: &str, file: u32, generic: &[&str]) -> Parsed<()> {
    let mut open: Vec<char> = Vec::new();
    let (mut at, mut after_operand) = (0, false);
    while let Some(c) = text[at..].chars().next() {
        let rest = &text[at..];
        let error = |message: String| {
            Diagnostic::error(message, Some(Span { file, start: at as u32, end: (at + c.len_utf8()) as u32 }))
        };
        let mut length = c.len_utf8();
        match c {
            '/' if rest.starts_with("//") => length = rest.find('\n').unwrap_or(rest.len()),
            '/' if rest.starts_with("/*") => {
                length =
                    4 + rest[2..].find("*/").ok_or_else(|| error("this comment is never closed by `*/`".into()))?;
            }
            _ if is_space(c) => {}
            _ if is_letter(c) => {
                length = rest.find(|c| !is_letter(c)).unwrap_or(rest.len());
                match &rest[..length] {
                    "if" => open.push('?'),
                    "else" => drop(open.pop_if(|top| *top == '?')),
                    word if generic.contains(&word) && next_is_angle(&rest[length..]) => open.push('<'),
                    _ => {}
                }
                after_operand = !OPERATORS.contains(&&rest[..length]);
            }
            '|' if after_operand && open.last() == Some(&'|') => drop(open.pop()),
            '|' if after_operand && rest.starts_with("||") => (length, after_operand) = (2, false),
            '>' => after_operand = open.pop_if(|top| *top == '<').is_some(),
            '(' | '[' | '{' | '|' => {
                // The block of an `if` statement ends its condition.
                open.pop_if(|top| c == '{' && after_operand && *top == '?');
                open.push(c);
                after_operand = false;
            }
            ')' | ']' | '}' | ';' => {
                while open.pop_if(|top| matches!(top, '?' | '|' | '<')).is_some() {}
                open.pop_if(|_| c != ';');
                after_operand = c != ';';
            }
            _ => after_operand = matches!(c, '∅' | '∞'),
        }
        if open.len() > DEEPEST_NESTING {
            return Err(error(format!("this is nested deeper than the limit of {DEEPEST_NESTING} levels")));
        }
        at += length;
    }
    Ok(())
}

/// A comment here may hide a `<`, and so counts as one.
fn next_is_angle(rest: &str) -> bool {
    rest.trim_start_matches(is_space).starts_with(['<', '/'])
}

pub fn is_letter(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '\'' | '′')
}

pub fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{2060}' | '\u{feff}')
}

pub fn check_depth(depth: usize, span: Span) -> Parsed<usize> {
    let message = || format!("this is longer or deeper than the limit of {DEEPEST_TREE} steps; split it up");
    if depth > DEEPEST_TREE { Err(Diagnostic::error(message(), Some(span))) } else { Ok(depth) }
}

/// The value of a decimal numeral.
pub fn number(text: &str, span: Span) -> Parsed<BigRational> {
    let digits = text.replace(['_', '.'], "");
    let places = text.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    let value = (digits.len() <= MOST_DIGITS).then(|| digits.parse::<BigInt>().ok()).flatten();
    let message = || format!("this number has more than the limit of {MOST_DIGITS} digits");
    let value = value.ok_or_else(|| Diagnostic::error(message(), Some(span)))?;
    Ok(BigRational::new(value, BigInt::from(10).pow(places as u32)))
}
