//! Where a text needs a cast to be read at its term's type.
//!
//! A number may be read at a narrower type, which changes no value. Any other term must be read at exactly its own,
//! since a residue wraps round and each type has its own unknown constant.

use super::printer::{Level, Printer};
use crate::model::{Op, Term, Type};

/// How much a text relies on its place for its type.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    Exact,
    /// It has a type that its place must widen, as `1` for a residue or `{1}` for a `set(int)`.
    Narrow,
    /// It has none, as `{}`.
    Untyped,
}

pub struct Text {
    pub level: Level,
    pub text: String,
    pub fit: Fit,
}

impl Text {
    pub fn new(level: Level, text: impl Into<String>) -> Text {
        Text { level, text: text.into(), fit: Fit::Exact }
    }

    pub fn fitting(self, fit: Fit) -> Text {
        Text { fit, ..self }
    }

    /// The text, where nothing looser than `level` may stand.
    pub fn at(self, level: Level) -> String {
        if self.level < level { format!("({})", self.text) } else { self.text }
    }
}

/// `term` without the labels around it, which have no written form.
pub fn bare(mut term: Term) -> Term {
    while let (Op::Label(_), [inner]) = term.view() {
        term = *inner;
    }
    term
}

/// Whether the text of `term` is sure to be read as a `ty`, and not as a narrower number.
pub fn reads_as(term: Term, ty: Type) -> bool {
    !ty.is_number() || least_type(term, 4) == ty
}

/// A lower bound on the type at which the text of a number is read.
fn least_type(term: Term, depth: usize) -> Type {
    let term = bare(term);
    let least = |part: &Term| if depth == 0 { Type::nat() } else { least_type(*part, depth - 1) };
    // Signs and coefficients are worked out as they are written.
    let varies = |part: &&Term| !part.free().is_empty();
    match term.view() {
        (Op::Add | Op::Min | Op::Max, parts) => parts.iter().map(least).fold(Type::nat(), Type::join),
        (Op::Sub, parts) => parts.iter().map(least).fold(Type::int(), Type::join),
        (Op::Neg, [inner]) if varies(&inner) && bare(*inner).op() != Op::Ite => least(inner).join(Type::int()),
        (Op::Mul, parts) => {
            let plain = parts.iter().filter(|part| !matches!(bare(**part).op(), Op::Num(_) | Op::Mul));
            plain.map(least).fold(Type::nat(), Type::join)
        }
        (Op::Ite, [_, a, b]) if least(a) == least(b) => least(a),
        (Op::Pow, [inner, _]) | (Op::Sum, [_, inner, _]) => least(inner),
        (Op::Neg | Op::Ite | Op::Mod | Op::Abs, _) => Type::nat(),
        _ => term.ty(),
    }
}

impl Printer<'_> {
    pub(super) fn cast(&mut self, ty: Type, value: Text) -> Text {
        Text::new(Level::Atom, format!("{}({})", self.ty(ty), value.text))
    }

    /// `term` with a type of its own.
    pub(super) fn exact(&mut self, term: Term) -> Text {
        let plain = self.plain(term);
        if plain.fit == Fit::Exact { plain } else { self.cast(term.ty(), plain) }
    }

    /// `term` as a part of a tuple, option, set or list that holds it as a `ty`.
    pub(super) fn part(&mut self, term: Term, ty: Type) -> Text {
        let plain = self.plain(term);
        if reads_as(term, ty) { plain } else { plain.fitting(Fit::Narrow) }
    }

    /// `term` where a type's name would be read as that type, and not as the set of its values.
    pub(super) fn valued(&mut self, term: Term, text: Text) -> Text {
        if bare(term).op() == Op::Univ { self.cast(term.ty(), text) } else { text }
    }

    /// Two operands of one type, of which the first gets a cast unless either fits as well as `enough`.
    pub(super) fn alike(&mut self, a: Term, b: Term, enough: Fit) -> [Text; 2] {
        let (first, second) = (self.plain(a), self.plain(b));
        if first.fit.min(second.fit) <= enough { [first, second] } else { [self.cast(a.ty(), first), second] }
    }

    /// `term` in code, where it is stored or passed as a `ty`. There a `nat` needs no cast.
    pub fn stored(&mut self, term: Term, ty: Type) -> String {
        let term = match bare(term).view() {
            (Op::ToNat, [whole]) if ty == Type::nat() => *whole,
            _ => term,
        };
        self.renew();
        let plain = self.plain(term);
        self.valued(term, plain).text
    }
}
