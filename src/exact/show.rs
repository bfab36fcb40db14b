//! Values as text.

use super::num::Num;
use super::value::{Standing, Value};
use super::world::World;
use crate::model::{Shape, Type};

pub fn listing(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

/// At most `most` items, and how many more there are.
pub fn abridged(items: impl ExactSizeIterator<Item = String>, most: usize, separator: &str) -> String {
    let more = items.len().checked_sub(most).filter(|more| *more > 0);
    items.take(most).chain(more.map(|more| format!("and {more} more"))).collect::<Vec<_>>().join(separator)
}

impl World {
    pub fn show_all(&mut self, values: &[Value], types: &[Type]) -> String {
        listing(values.iter().zip(types).map(|(value, ty)| self.show(value, *ty)))
    }

    pub fn show_chances(&mut self, chances: &[(Value, Num)], ty: Type) -> String {
        let shown = chances.iter().map(|(value, chance)| format!("{}: {chance}", self.show(value, ty)));
        format!("{{{}}}", abridged(shown, 12, ", "))
    }

    pub fn show(&mut self, value: &Value, ty: Type) -> String {
        let mut elements = |items: &[Value]| listing(items.iter().map(|item| self.show(item, ty.element())));
        match (value, ty.shape()) {
            (Value::Unset, _) => "?".into(),
            (Value::Inf, _) => "inf".into(),
            (Value::Bool(b), _) => b.to_string(),
            (Value::Atom(atom), _) if atom.standing == Standing::Fixed => format!("{ty}#unknown"),
            (Value::Atom(atom), _) => format!("{ty}#{}", atom.id),
            (Value::Num(n), Shape::Bits(length)) => {
                let length = self.closed(*length).ok().and_then(|length| length.index()).unwrap_or(0);
                let digits = if n.is_zero() { String::new() } else { n.whole().to_str_radix(2) };
                format!("0b{}{digits}", "0".repeat(length.saturating_sub(digits.len())))
            }
            (Value::Num(n), _) if ty.is_group() => format!("{ty}.gen^{n}"),
            (Value::Num(n), Shape::Abstract(..)) => format!("{ty}#{n}"),
            (Value::Num(n), _) => n.to_string(),
            (Value::Seq(items), Shape::Option(_)) if items.is_empty() => "none".into(),
            (Value::Seq(items), Shape::Option(_)) => format!("some({})", elements(items)),
            (Value::Seq(items), Shape::List(_)) => format!("[{}]", elements(items)),
            (Value::Seq(items), _) => format!("({})", self.show_all(items, &ty.parts())),
            (Value::Set(items), _) => format!("{{{}}}", elements(items)),
            (Value::Map(entries), _) => {
                let mut entry =
                    |key, value| format!("{}: {}", self.show(key, ty.element()), self.show(value, ty.entry()));
                format!("{{{}}}", listing(entries.iter().map(|(key, value)| entry(key, value))))
            }
        }
    }
}
