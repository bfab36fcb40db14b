//! Sums and products as on paper: `Q^2 / (2 * |Y|) - 1`, where a normal form has `-1 + 1/2 * Q * Q * (1 / |Y|)`.

use super::printer::{Level, Printer, bare};
use crate::model::{Op, Rational, Term};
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
    fn signed(self) -> (Level, String) {
        if self.negative { (self.level.min(Level::Sign), format!("-{}", self.text)) } else { (self.level, self.text) }
    }
}

fn is_symbol(term: Term) -> bool {
    term.args().is_empty() && term.as_number().is_none()
}

impl Printer<'_> {
    pub fn arithmetic(&mut self, term: Term) -> (Level, String) {
        match term.view() {
            (Op::Add, args) => (Level::Sum, self.sum(args)),
            (Op::Sub, args) => self.infix(Level::Sum, Level::Product, " - ", args),
            (Op::Mod, args) => self.infix(Level::Product, Level::Sign, " % ", args),
            (Op::Div, args) => self.infix(Level::Product, Level::Sign, " / ", args),
            (Op::Neg, [inner]) => (Level::Sign, format!("-{}", self.at(Level::Power, *inner))),
            (Op::Mul, args) if !term.ty().is_number() => self.infix(Level::Product, Level::Sign, " * ", args),
            _ => self.product(term).signed(),
        }
    }

    /// Hard problems come first, then higher degrees, then the alphabet; but a sum starts with a positive part.
    fn sum(&mut self, args: &[Term]) -> String {
        let mut parts = Vec::new();
        let mut pending: Vec<Term> = args.iter().rev().copied().collect();
        while let Some(term) = pending.pop().map(bare) {
            if !self.spend() {
                return "...".into();
            }
            let part = match term.view() {
                (Op::Add, inner) => {
                    pending.extend(inner.iter().rev());
                    continue;
                }
                (Op::Num(_) | Op::Mul, _) if term.ty().is_number() => self.product(term),
                (Op::Neg, [a]) => Written { negative: true, level: Level::Product, text: self.at(Level::Product, *a) },
                _ => Written { negative: false, level: Level::Sum, text: self.at(Level::Sum, term) },
            };
            let factors = if term.op() == Op::Mul { term.args() } else { std::slice::from_ref(&term) };
            let degree = factors.iter().filter(|factor| !factor.find(is_symbol).is_empty()).count();
            let hard = term.ty().is_number() && !term.find(Term::is_quantity).is_empty();
            parts.push((!hard, Reverse(degree), part));
        }
        parts.sort_by(|a, b| (a.0, a.1, &a.2.text).cmp(&(b.0, b.1, &b.2.text)));
        let first = parts.iter().position(|(.., part)| !part.negative).unwrap_or(0);
        let first = if parts.is_empty() { "0".into() } else { parts.remove(first).2.signed().1 };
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
        for run in factors.chunk_by(|a, b| a == b) {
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
