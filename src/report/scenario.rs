//! A scenario's values, read against the declarations of one file.

use crate::exact;
use crate::model::{Map, Op, Rational, Term, Theory, Type};
use crate::project::{Scenario, Setting};
use crate::syntax::tree::{Decl, Expr, Form, Ident, Infix, Item};
use crate::syntax::{Diagnostic, parse};
use num_traits::{One, Signed, Zero};

pub type Values = Map<Term, Rational>;

/// The parameters and sizes of `theory`, with the keys that name them.
pub fn symbols(theory: &Theory) -> Vec<(String, Term)> {
    let params = theory.params.iter().filter(|param| param.ty().is_number()).map(|param| (param.to_string(), *param));
    let sizes =
        theory.types.iter().flat_map(|ty| [ty.to_string(), format!("|{ty}|")].map(|key| (key, Term::size(*ty))));
    params.chain(sizes).collect()
}

pub fn error(message: impl Into<String>, at: &Setting) -> Diagnostic {
    Diagnostic::error(message, Some(at.span))
}

pub fn number(setting: &Setting) -> Result<Rational, Diagnostic> {
    exact::number(&setting.text).or_else(|_| formula(setting, &[]))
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

/// `expr` as a term over numbers alone, with the `known` values put in.
fn arithmetic(expr: &Expr, known: &[(&str, Rational)], at: &Setting) -> Result<Term, Diagnostic> {
    let term = |expr: &Expr| arithmetic(expr, known, at);
    let named = if let Form::Size(inner) = &expr.form { inner.path() } else { expr.path() };
    if let Some(Ident { text, .. }) = named {
        let names = known.iter().map(|(name, _)| name.trim_matches('|'));
        let value = names.clone().zip(known).find(|(name, _)| *name == text).map(|(_, (_, value))| value.clone());
        let unknown = || error(format!("this scenario gives `{text}` no value"), at).suggesting(&text, names);
        return value.map(Term::number).ok_or_else(unknown);
    }
    let other = || error("a value is made of numbers, the scenario's names, parentheses and + - * / ^", at);
    match &expr.form {
        Form::Number(value) => Ok(Term::number(value.clone())),
        Form::Neg(inner) => Ok(-term(inner)?),
        Form::Tuple(inner) if inner.len() == 1 => term(&inner[0]),
        Form::Binary(infix, pair) => {
            let (a, b) = (term(&pair[0])?, term(&pair[1])?);
            let right = exact::evaluate(b, &Values::default()).map_err(|why| error(why.to_string(), at))?;
            match infix {
                Infix::Add => Ok(a + b),
                Infix::Sub => Ok(a - b),
                Infix::Mul => Ok(a * b),
                Infix::Div if right.is_zero() => Err(error("this divides by zero", at)),
                Infix::Div => Ok(a / b),
                Infix::Pow if right.is_integer() => Ok(a.pow(Term::number(right))),
                Infix::Pow => Err(error("an exponent must be a whole number", at)),
                _ => Err(other()),
            }
        }
        _ => Err(other()),
    }
}

fn formula(setting: &Setting, known: &[(&str, Rational)]) -> Result<Rational, Diagnostic> {
    let decls = parse(&format!("require {};", setting.text), 0).unwrap_or_default();
    let [Decl { item: Item::Require(expr), .. }] = &decls[..] else {
        return Err(error("this is not a value such as 3, \"1/2\" or \"2^128\"", setting));
    };
    exact::evaluate(arithmetic(expr, known, setting)?, &Values::default())
        .map_err(|why| error(why.to_string(), setting))
}

/// The value of an assumption. A formula in the `known` values, such as `Q^2 / |G|`, is capped at 1.
pub fn advantage(setting: &Setting, known: &[(&str, Rational)]) -> Result<Rational, Diagnostic> {
    let value = number(setting).or_else(|_| formula(setting, known).map(|value| value.min(Rational::one())))?;
    let fits = !value.is_negative() && value <= Rational::one();
    if fits { Ok(value) } else { Err(error("an advantage lies between 0 and 1", setting)) }
}
