//! A theorem's figures under each scenario.

use super::{MARKER, Writer};
use crate::model::{Claim, Rational, Term};
use crate::report::escape::{code, markdown, prose, table};
use crate::report::plot;
use crate::report::power::{Round, power};
use crate::report::security::{Estimate, Largest};
use num_bigint::BigInt;
use num_traits::{One, Signed};

fn largest(estimate: &Estimate) -> Option<String> {
    let vary = code(&estimate.vary?.to_string());
    let written = |value: &BigInt| match power(&value.clone().into(), Round::Down) {
        size if value.bits() > 128 => size,
        size if value.bits() > 10 => format!("{value} (at least {size})"),
        _ => value.to_string(),
    };
    let start = format!("The largest {vary} that meets the target is");
    Some(match estimate.largest()? {
        Largest::None => format!("No {vary} that was tried meets the target."),
        Largest::Target(value) => format!("{start} {}.", written(&value)),
        Largest::Hypothesis(value, stop) => {
            format!("{start} {}; the next breaks {}.", written(&value), code(&stop.to_string()))
        }
        Largest::AtLeast(value) => {
            format!("The target is met up to {vary} = {}, where the search ends.", written(&value))
        }
    })
}

/// `name` as part of a relative link.
fn address(name: &str) -> String {
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
    name.bytes().map(|byte| if plain(byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") }).collect()
}

impl Writer<'_> {
    /// `number` is the claim's, and names its plots.
    pub(super) fn concrete(&mut self, number: usize, claim: &Claim) {
        let own = self.estimates.clone().into_iter().filter(|estimate| estimate.claim.name == claim.name);
        for (estimate, count) in own.zip(1..) {
            let scenario = markdown(&estimate.scenario.name.text);
            match estimate.at(&estimate.values) {
                Err(why) => self.add(format!("Scenario {scenario} gives no figure: {}.", prose(&why.message))),
                Ok(values) => {
                    self.add(format!("**Scenario {scenario}**"));
                    self.figures(estimate, &values);
                    let Some(svg) = plot::svg(estimate, MARKER) else { continue };
                    let name = format!("{}.{number}.{count}.svg", self.file.name);
                    let beside = address(name.rsplit('/').next().unwrap_or(&name));
                    self.add(format!("![The bound in scenario {scenario}]({beside})"));
                    self.plots.push((name, svg));
                }
            }
        }
    }

    fn figures(&mut self, estimate: &Estimate, values: &[Rational]) {
        let given = estimate.given().into_iter().map(|(key, value)| code(&format!("{} = {}", key.text, value.text)));
        let given: Vec<String> = given.collect();
        self.add(if given.is_empty() { String::new() } else { format!("With {}:", given.join(", ")) });
        let (total, top) = (values.iter().sum::<Rational>(), values.iter().max().filter(|top| top.is_positive()));
        let row = |(term, value): (&Term, &Rational)| {
            let note = if Some(value) == top { "dominates" } else { "" };
            vec![code(&self.file.show(*term)), power(value, Round::Up), note.into()]
        };
        let note = if total >= Rational::one() { "**says nothing**: no advantage is above 1" } else { "" };
        let sum = vec!["**Total**".into(), format!("**{}**", power(&total, Round::Up)), note.into()];
        self.add(table(&["Term", "At most", "Note"], estimate.terms.iter().zip(values).map(row).chain([sum])));
        let mut sentences = Vec::new();
        if let Some((target, written)) = estimate.target.as_ref().zip(estimate.scenario.target.as_ref()) {
            let verdict = if total <= *target { "met" } else { "**not met**" };
            sentences.push(format!("The target {} is {verdict}.", code(&written.text)));
        }
        sentences.extend(largest(estimate));
        if let Some(vary) = estimate.vary.filter(|_| estimate.terms.iter().any(|t| t.has_quantity())) {
            let vary = code(&vary.to_string());
            sentences
                .push(format!("As {vary} varies, an assumption's value changes only if it is written with {vary}."));
        }
        let open = estimate.undecided().into_iter().map(|hypothesis| code(&hypothesis.to_string()));
        sentences.extend(open.map(|hypothesis| format!("These values do not decide the hypothesis {hypothesis}.")));
        self.add(sentences.join(" "));
    }
}
