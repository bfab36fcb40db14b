//! A scenario's values, read against the declarations of one file.

use crate::exact;
use crate::model::{Carrier, Map, Op, Rational, Shape, Term, Theory, Type};
use crate::project::{Scenario, Setting};
use crate::syntax::Diagnostic;
use num_traits::{One, Signed, Zero};

pub type Values = Map<Term, Rational>;

/// The parameters and sizes of `theory`, with the keys that name them.
pub fn symbols(theory: &Theory) -> Vec<(String, Term)> {
    let params = theory.params.iter().filter(|param| param.ty().is_number()).map(|param| (param.to_string(), *param));
    let sized = theory.types.iter().filter(|ty| !matches!(ty.shape(), Shape::Abstract(_, Carrier::Countable)));
    let sizes = sized.flat_map(|ty| [ty.to_string(), format!("|{ty}|")].map(|key| (key, Term::size(*ty))));
    params.chain(sizes).collect()
}

pub fn error(message: impl Into<String>, at: &Setting) -> Diagnostic {
    Diagnostic::error(message, Some(at.span))
}

pub fn number(setting: &Setting) -> Result<Rational, Diagnostic> {
    exact::number(&setting.text).map_err(|refusal| error(refusal.to_string(), setting))
}

/// The values that `scenario` gives to `symbols`. Its other keys may be meant for other files.
pub fn values(scenario: &Scenario, symbols: &[(String, Term)]) -> Result<Values, Diagnostic> {
    let mut values = Values::default();
    for (key, setting) in &scenario.values {
        let value = number(setting)?;
        for (_, symbol) in symbols.iter().filter(|(name, _)| *name == key.text) {
            let (fits, wanted) = match symbol.op() {
                Op::Card => (value.is_integer() && value.is_positive(), "a whole number, at least 1"),
                _ if symbol.ty() == Type::nat() => {
                    (value.is_integer() && !value.is_negative(), "a whole number, at least 0")
                }
                _ => (value.is_integer() || !symbol.ty().is_whole(), "a whole number"),
            };
            if !fits {
                return Err(error(format!("`{symbol}` must be {wanted}"), setting));
            }
            if values.insert(*symbol, value.clone()).is_some_and(|earlier| earlier != value) {
                return Err(error(format!("`{symbol}` is given two values"), key));
            }
        }
    }
    Ok(values)
}

/// Whether `condition` holds; `None` if these values do not decide it.
pub fn holds(condition: Term, values: &Values) -> Option<bool> {
    exact::evaluate(condition, values).ok().map(|value| !value.is_zero())
}

pub fn same_key(a: &str, b: &str) -> bool {
    a.chars().filter(|c| !c.is_whitespace()).eq(b.chars().filter(|c| !c.is_whitespace()))
}

/// The entry for `quantity`: one for `prf(B)` itself, or else one for every use of `prf`.
pub fn assumption<'a>(scenario: &'a Scenario, theory: &Theory, quantity: Term) -> Option<&'a (Setting, Setting)> {
    let entry = |name: &str| scenario.assumptions.iter().find(|(key, _)| same_key(&key.text, name));
    entry(&theory.show(quantity)).or_else(|| entry(theory.problem_of(quantity)?.0))
}

/// The value of an assumption, which may be a formula in the scenario's own values, such as `Q^2 / |G|`.
pub fn advantage(formula: &Setting, known: &[(&str, Rational)]) -> Result<Rational, Diagnostic> {
    let in_name = |c: char| c.is_alphanumeric() || "_.|".contains(c);
    let (mut text, mut varies) = (String::new(), false);
    for piece in formula.text.split_inclusive(|c| !in_name(c)) {
        let word = piece.trim_end_matches(|c| !in_name(c));
        match known.iter().find(|(name, _)| name.trim_matches('|') == word.trim_matches('|')) {
            Some((_, value)) => (text, varies) = (format!("{text}({value}){}", &piece[word.len()..]), true),
            None if word.starts_with(|c: char| c.is_alphabetic() || c == '|') => {
                let names: Vec<&str> = known.iter().map(|(name, _)| *name).collect();
                return Err(error(format!("this scenario gives `{word}` no value"), formula).suggesting(word, &names));
            }
            None => text += piece,
        }
    }
    let value = number(&Setting { text, span: formula.span })?;
    if value.is_negative() || (value > Rational::one() && !varies) {
        return Err(error("an advantage lies between 0 and 1", formula));
    }
    Ok(value.min(Rational::one()))
}
