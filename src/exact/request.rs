//! An attack at the instance that the user gives.

use super::domain::diagonal;
use super::num::Num;
use super::show::listing;
use super::target::{Target, Trial};
use super::world::Effort;
use super::{Attack, Refusal};
use crate::model::{Model, Shape};

/// Calls to oracles without a limit, where the user sets no cap.
const CALLS: usize = 3;
const SEEDS: u64 = 16;
const INDICES: usize = 64;

fn factor(text: &str) -> Option<Num> {
    let text = text.trim();
    if let Some(rest) = text.strip_prefix('-') {
        return (!rest.starts_with('-')).then(|| factor(rest).map(|n| -&n))?;
    }
    if let Some((base, exponent)) = text.split_once('^') {
        let exponent = factor(exponent).filter(|n| n.is_whole() && text.len() < 1000)?;
        return factor(base).filter(|base| !(base.is_zero() && exponent.is_negative()))?.pow(&exponent);
    }
    let (whole, decimals) = text.split_once('.').unwrap_or((text, ""));
    let digits = format!("{whole}{decimals}").replace('_', "");
    let number: num_bigint::BigInt = digits.bytes().all(|b| b.is_ascii_digit()).then(|| digits.parse().ok())??;
    Some(&Num::from(number) / &Num::int(10).pow(&Num::count(decimals.replace('_', "").len()))?)
}

/// Sums, products and powers, without brackets.
pub fn parse(text: &str) -> Option<Num> {
    let (mut sum, mut product, mut last) = (Num::ZERO, Num::ONE, '*');
    let mut piece = String::new();
    for c in text.chars().chain(['+']) {
        if !"+-*/".contains(c) || (c == '-' && piece.trim_end().chars().next_back().is_none_or(|before| before == '^'))
        {
            piece.push(c);
            continue;
        }
        let next = factor(&std::mem::take(&mut piece)).filter(|next| last != '/' || !next.is_zero())?;
        product =
            Some(if last == '/' { &product / &next } else { &product * &next }).filter(|n| n.bits() <= 1 << 21)?;
        if "+-".contains(c) {
            sum += &std::mem::replace(&mut product, Num::int(if c == '-' { -1 } else { 1 }));
        }
        last = c;
    }
    piece.is_empty().then_some(sum)
}

pub fn number(text: &str) -> Result<Num, Refusal> {
    parse(text)
        .ok_or_else(|| Refusal::Instance(format!("`{text}` is not a number such as 3, 1/2 or 2^128, or is too long")))
}

/// For each axis its given value, or else those to try; and the index, if given.
fn read(model: &Model, target: &Target, at: &[(String, String)]) -> Result<(Vec<Vec<Num>>, Option<Num>), Refusal> {
    let index = target.claim.index.map(|index| index.var.to_string());
    let params = model.theory.params.iter().filter(|param| param.ty().is_number()).filter_map(|param| param.as_var());
    let types = model
        .theory
        .types
        .iter()
        .filter_map(|ty| if let Shape::Abstract(name, _) = ty.shape() { Some(*name) } else { None });
    let known: Vec<&str> = params.map(|var| var.name).chain(types).chain(index.as_deref()).collect();
    let mut given: Vec<(&str, Num)> = Vec::new();
    for (name, text) in at {
        let name = name.trim().trim_matches('|');
        if !known.contains(&name) && target.space.axes.iter().all(|axis| axis.name != name) {
            let known =
                if known.is_empty() { "none".into() } else { listing(known.iter().map(|name| format!("`{name}`"))) };
            return Err(Refusal::Instance(format!(
                "`{name}` is not a parameter or an abstract type; there are {known}"
            )));
        }
        if given.iter().any(|(other, _)| *other == name) {
            return Err(Refusal::Instance(format!("`{name}` is given twice")));
        }
        given.push((name, number(text)?));
    }
    let value = |name: &str| given.iter().find(|(other, _)| *other == name).map(|(_, value)| value.clone());
    let axes = &target.space.axes;
    let missing = axes.iter().filter(|axis| axis.direct && value(axis.name).is_none());
    let missing: Vec<String> = missing.map(|axis| format!("--at {}=...", axis.name)).collect();
    if !missing.is_empty() {
        return Err(Refusal::Instance(format!("this claim needs {}", missing.join(" "))));
    }
    let mut options = Vec::new();
    for axis in axes {
        if let Some(wanted) = value(axis.name).and_then(|value| axis.misfit(&value)) {
            return Err(Refusal::Instance(format!("`{}` must be {wanted}", axis.key)));
        }
        let near: Vec<Num> =
            given.iter().map(|(_, value)| value.clone()).chain(target.space.literals.clone()).collect();
        options.push(value(axis.name).map_or_else(|| axis.candidates(&near), |value| vec![value]));
    }
    let index = index.and_then(|name| value(&name));
    if index.as_ref().is_some_and(|index| !index.is_whole()) {
        return Err(Refusal::Instance("the claim's index must be a whole number".into()));
    }
    Ok((options, index))
}

/// Whatever the request leaves open is varied: the index, the interpretation, and what only hypotheses mention.
pub fn attack(
    model: &Model,
    target: &mut Target,
    at: &[(String, String)],
    calls: Option<u64>,
    work: usize,
) -> Result<Attack, Refusal> {
    let (options, index) = read(model, target, at)?;
    let effort = Effort::full(calls.map_or(CALLS, |calls| usize::try_from(calls).unwrap_or(usize::MAX)));
    let mut left = work;
    let mut refusal = None;
    for picks in diagonal(&options.iter().map(Vec::len).collect::<Vec<_>>()).take(10_000) {
        let values: Vec<Num> = picks.iter().zip(&options).map(|(pick, all)| all[*pick].clone()).collect();
        let indices = if index.is_some() { vec![index.clone()] } else { target.indices(&values, INDICES)? };
        let mut best: Option<Attack> = None;
        let rank = |attack: &Attack| (attack.violation.is_some(), attack.value.as_ref().map(|value| value.low.clone()));
        for index in &indices {
            for seed in 0..SEEDS {
                let report =
                    target.run(&Trial { values: values.clone(), index: index.clone(), effort, seed }, left, false);
                left = left.saturating_sub(report.work);
                match report.result {
                    Ok(attack) if best.as_ref().is_none_or(|best| rank(&attack) > rank(best)) => best = Some(attack),
                    Ok(_) => {}
                    Err(Refusal::Instance(why)) => _ = refusal.get_or_insert(Refusal::Instance(why)),
                    Err(other) => return Err(other),
                }
                if !report.seeded || left < work - work / 16 {
                    break;
                }
            }
        }
        if let Some(mut attack) = best {
            let partial = indices.len() > INDICES;
            attack
                .restrictions
                .extend(partial.then(|| format!("only the first {INDICES} indices and the last were tried")));
            return Ok(attack);
        }
    }
    Err(refusal.unwrap_or_else(|| Refusal::Instance("the claim's index has no values at this instance".into())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_numbers_as_people_write_them() {
        let good =
            [("3", "3"), ("-1/2", "-1/2"), ("0.25", "1/4"), ("2^-3", "1/8"), ("3 * 2^4 - 1", "47"), ("1_000", "1000")];
        for (text, value) in good {
            assert_eq!(parse(text).map(|n| n.to_string()).as_deref(), Some(value));
        }
        for bad in ["", "x", "1/0", "2^", "--1", "1 +", "2^2^40", "2^(1/2)", "1.2.3", "0^-1"] {
            assert_eq!(parse(bad), None, "{bad}");
        }
    }
}
