//! Sums and products as on paper: `Q^2 / (2 * |Y|) - 1`, where a normal form has `-1 + 1/2 * Q * Q * (1 / |Y|)`.

use super::casts::{Fit, Text, bare};
use super::printer::{Level, Printer};
use crate::model::{Op, Rational, Shape, Term};
use num_traits::{One, Signed};
use std::cmp::Reverse;

/// A product, sorted into its coefficient and the factors above and below the line.
struct Fraction {
    coefficient: Rational,
    above: Vec<Term>,
    below: Vec<Term>,
}

/// A product or quotient without its sign.
struct Written {
    negative: bool,
    level: Level,
    text: String,
}

impl Written {
    fn signed(self) -> Text {
        let sign = if self.negative { "-" } else { "" };
        Text::new(if self.negative { self.level.min(Level::Sign) } else { self.level }, format!("{sign}{}", self.text))
    }
}

/// The whole number of which `term` is the residue. Beside another residue, it needs no cast.
fn lifted(term: Term) -> Option<Term> {
    if let (Op::ToZmod, [whole]) = bare(term).view() { Some(*whole) } else { None }
}

fn is_symbol(term: Term) -> bool {
    term.args().is_empty() && term.as_number().is_none()
}

impl Printer<'_> {
    pub(super) fn arithmetic(&mut self, term: Term) -> Text {
        let is_residue = matches!(term.ty().shape(), Shape::Zmod(_));
        match term.view() {
            (Op::Add, args) => Text::new(Level::Sum, self.sum(args)),
            (Op::Sub, args) if is_residue => self.residues(Level::Sum, Level::Product, " - ", args),
            (Op::Mul, args) if is_residue => self.residues(Level::Product, Level::Sign, " * ", args),
            (Op::Sub, args) => self.infix(Level::Sum, Level::Product, " - ", args),
            (Op::Mod, args) => self.infix(Level::Product, Level::Sign, " % ", args),
            (Op::Div, args) => self.infix(Level::Product, Level::Sign, " / ", args),
            (Op::Neg, [inner]) => Text::new(Level::Sign, format!("-{}", self.at(Level::Power, *inner))),
            (Op::Mul, args) if term.ty().is_group() => self.infix(Level::Product, Level::Sign, " * ", args),
            (Op::Pow, [base, exponent]) => {
                Text::new(Level::Power, self.joined(Level::Atom, &[*base, lifted(*exponent).unwrap_or(*exponent)], "^"))
            }
            (Op::Num(_) | Op::Mul, _) => self.product(term).signed(),
            _ => self.by_name(term),
        }
    }

    pub(super) fn conversion(&mut self, term: Term) -> Text {
        let [inner] = term.args() else { return self.by_name(term) };
        let text = self.exact(*inner);
        let is_numeral = term.op() == Op::ToZmod && inner.as_number().is_some();
        if is_numeral { text.fitting(Fit::Narrow) } else { self.cast(term.ty(), text) }
    }

    /// Operands that are read as residues if one of the first two is.
    fn residues(&mut self, level: Level, tighter: Level, symbol: &str, args: &[Term]) -> Text {
        let mut operands: Vec<Term> = args.iter().map(|arg| lifted(*arg).unwrap_or(*arg)).collect();
        if !args.is_empty() && args.iter().take(2).all(|arg| lifted(*arg).is_some()) {
            operands[0] = args[0];
        }
        self.infix(level, tighter, symbol, &operands)
    }

    /// Hard problems come first, then higher degrees, then the alphabet; but a sum starts with a positive part.
    fn sum(&mut self, args: &[Term]) -> String {
        let (mut parts, mut terms) = (Vec::new(), Vec::new());
        let mut pending: Vec<Term> = args.iter().rev().copied().collect();
        while let Some(term) = pending.pop().map(bare) {
            if !self.spend() {
                return "...".into();
            }
            if term.op() == Op::Add { pending.extend(term.args().iter().rev()) } else { terms.push(term) }
        }
        // Whole numbers follow a residue, which one of them must be if nothing else is.
        let mut has_residue = terms.iter().any(|term| lifted(*term).is_none());
        for term in terms {
            let whole = lifted(term).filter(|_| std::mem::replace(&mut has_residue, true));
            let added = |text| Written { negative: false, level: Level::Sum, text };
            let part = match (term.view(), whole) {
                (_, Some(whole)) => added(self.at(Level::Product, whole)),
                ((Op::Num(_) | Op::Mul, _), _) if term.ty().is_number() => self.product(term),
                ((Op::Neg, [a]), _) => {
                    // A leading sign would take only the first operand of `%`.
                    let inner = self.exact(*a);
                    let level = if inner.text.contains('%') { Level::Sign } else { Level::Product };
                    Written { negative: true, level: Level::Product, text: inner.at(level) }
                }
                _ => added(self.at(Level::Sum, term)),
            };
            let factors = if term.op() == Op::Mul { term.args() } else { std::slice::from_ref(&term) };
            let degree = factors.iter().filter(|factor| !factor.find(is_symbol).is_empty()).count();
            let hard = term.ty().is_number() && term.has_quantity();
            parts.push(((whole.is_some(), !hard), Reverse(degree), part));
        }
        parts.sort_by(|a, b| (a.0, a.1, &a.2.text).cmp(&(b.0, b.1, &b.2.text)));
        let first = parts.iter().position(|(.., part)| !part.negative).unwrap_or(0);
        let first = if parts.is_empty() { "0".into() } else { parts.remove(first).2.signed().text };
        parts
            .iter()
            .fold(first, |sum, (.., part)| format!("{sum} {} {}", if part.negative { '-' } else { '+' }, part.text))
    }

    fn gather(&mut self, term: Term, into: &mut Fraction) {
        let mut pending = vec![term];
        while let Some(factor) = pending.pop().map(bare) {
            match factor.view() {
                (Op::Num(value), _) => into.coefficient *= value.get(),
                (Op::Mul, args) if self.spend() => pending.extend(args.iter().rev()),
                (Op::Div, [a, b]) if self.spend() => {
                    pending.push(*a);
                    into.below.extend(if b.op() == Op::Mul { b.args() } else { std::slice::from_ref(b) });
                }
                _ => into.above.push(factor),
            }
        }
    }

    /// The factors' texts, with repeats as powers, and the level of their product.
    fn factors(&mut self, number: String, factors: &[Term]) -> (Level, String) {
        let mut parts = Vec::new();
        let powers = !self.in_size;
        for run in factors.chunk_by(|a, b| powers && a == b) {
            let (term, power) = (run[0], run.len());
            let text = self.at(if power > 1 { Level::Atom } else { Level::Power }, term);
            let text = if power > 1 { format!("{text}^{power}") } else { text };
            parts.push((term.is_quantity(), term.as_number().is_none(), text.starts_with('('), text));
        }
        parts.sort();
        let number = (number != "1" || parts.is_empty()).then_some(number);
        let texts: Vec<String> = number.into_iter().chain(parts.into_iter().map(|part| part.3)).collect();
        let level = match (texts.len(), factors.len()) {
            (1, 0) => Level::Atom,
            (1, _) => Level::Power,
            _ => Level::Product,
        };
        (level, texts.join(" * "))
    }

    fn product(&mut self, term: Term) -> Written {
        let mut fraction = Fraction { coefficient: Rational::one(), above: Vec::new(), below: Vec::new() };
        self.gather(term, &mut fraction);
        let Fraction { coefficient, above, below } = fraction;
        let negative = coefficient.is_negative();
        let (level, text) = self.factors(coefficient.numer().abs().to_string(), &above);
        if coefficient.is_integer() && below.is_empty() {
            return Written { negative, level, text };
        }
        let text = match self.factors(coefficient.denom().to_string(), &below) {
            (Level::Product, under) => format!("{text} / ({under})"),
            (_, under) => format!("{text} / {under}"),
        };
        Written { negative, level: Level::Product, text }
    }
}
