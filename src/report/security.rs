//! Concrete security: proved bounds, evaluated exactly at the scenarios of `hopcheck.toml`.

use super::scenario::{self, Values, error, holds};
use super::{Checked, wording};
use crate::exact;
use crate::model::{Claim, Game, Op, Rational, Statement, Term, Type};
use crate::project::{Scenario, Setting};
use crate::syntax::Diagnostic;
use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

/// Searches and plots go up to two to this power.
pub const HIGHEST: u32 = 512;

/// One theorem under one scenario.
pub struct Estimate<'a> {
    pub file: &'a Checked<'a>,
    pub claim: &'a Claim,
    pub scenario: &'a Scenario,
    /// The parts of the bound's sum.
    pub terms: Vec<Term>,
    pub target: Option<Rational>,
    /// The parameter to vary.
    pub vary: Option<Term>,
    pub values: Values,
    symbols: Vec<(String, Term)>,
    hypotheses: Vec<Term>,
}

/// The largest value of the varied parameter that meets the target, and what stops the next one.
pub enum Largest {
    None,
    Target(BigInt),
    Hypothesis(BigInt, Term),
    /// The bound could not be computed past this value, or the search ended here.
    AtLeast(BigInt),
}

fn summands(bound: Term) -> Vec<Term> {
    match bound.view() {
        (Op::Add | Op::Label(_), parts) => parts.iter().flat_map(|part| summands(*part)).collect(),
        _ => vec![bound],
    }
}

/// The first parameter that limits an oracle of the claim's games, by preference one that the bound mentions.
fn query_limit(claim: &Claim, bound: Term, values: &Values) -> Option<Term> {
    let games = wording::games(claim).into_iter().filter_map(Game::of);
    let limits = games.flat_map(|game| game.oracles.into_values()).filter_map(|oracle| oracle.limit);
    let mut params: Vec<Term> = limits.flat_map(Term::free).chain(bound.free()).copied().collect();
    params.retain(|param| values.contains_key(param) && param.ty() == Type::nat());
    params.into_iter().min_by_key(|param| !bound.mentions(*param))
}

impl<'a> Estimate<'a> {
    fn new(file: &'a Checked<'a>, claim: &'a Claim, bound: Term, scenario: &'a Scenario) -> Result<Self, Diagnostic> {
        let mut symbols = scenario::symbols(file.theory);
        symbols.extend(claim.index.map(|index| (index.var.to_string(), index.var)));
        let values = scenario::values(scenario, &symbols)?;
        let named = |name: &Setting| symbols.iter().find(|(key, _)| *key == name.text).map(|(_, symbol)| *symbol);
        let vary = scenario.vary.as_ref().map_or_else(|| query_limit(claim, bound, &values), named);
        let stated = file.theory.requires.iter().map(|require| require.statement);
        let hypotheses = stated.chain(claim.index.map(|index| index.in_range())).flat_map(Term::conjuncts).collect();
        let target = scenario.target.as_ref().map(scenario::number).transpose()?;
        Ok(Estimate { file, claim, scenario, terms: summands(bound), target, vary, values, symbols, hypotheses })
    }

    /// The hypotheses that the scenario's values do not decide.
    pub fn undecided(&self) -> Vec<Term> {
        self.hypotheses.iter().copied().filter(|hypothesis| holds(*hypothesis, &self.values).is_none()).collect()
    }

    fn broken(&self, values: &Values) -> Option<Term> {
        self.hypotheses.iter().copied().find(|hypothesis| holds(*hypothesis, values) == Some(false))
    }

    /// The entries of the scenario that the bound uses.
    pub fn given(&self) -> Vec<&'a (Setting, Setting)> {
        let quantities = self.terms.iter().flat_map(|term| term.find(Term::is_quantity));
        let used: Vec<_> =
            quantities.filter_map(|q| scenario::assumption(self.scenario, self.file.theory, q)).collect();
        let declared = |(key, _): &&(Setting, Setting)| self.symbols.iter().any(|(name, _)| *name == key.text);
        let assumed = self.scenario.assumptions.iter().filter(|entry| used.iter().any(|u| std::ptr::eq(*u, *entry)));
        self.scenario.values.iter().filter(declared).chain(assumed).collect()
    }

    /// The value of each term.
    pub fn at(&self, values: &Values) -> Result<Vec<Rational>, Diagnostic> {
        let mut known = Vec::new();
        for (key, setting) in &self.scenario.values {
            let current = self.symbols.iter().find(|(name, _)| *name == key.text).and_then(|(_, s)| values.get(s));
            known.push((key.text.as_str(), current.cloned().map_or_else(|| scenario::number(setting), Ok)?));
        }
        let lacking = |why: String| error(why, &self.scenario.name);
        let mut values = values.clone();
        for quantity in self.terms.iter().flat_map(|term| term.find(Term::is_quantity)) {
            let entry = scenario::assumption(self.scenario, self.file.theory, quantity);
            let (_, formula) = entry.ok_or_else(|| lacking(format!("`{}` has no value", self.file.show(quantity))))?;
            values.insert(quantity, scenario::advantage(formula, &known)?);
        }
        self.terms.iter().map(|term| exact::evaluate(*term, &values).map_err(|why| lacking(why.to_string()))).collect()
    }

    /// The terms where the varied parameter is `value`; or else the hypothesis that it breaks, if that is why not.
    pub fn varied(&self, value: &BigInt) -> Result<Vec<Rational>, Option<Term>> {
        let mut values = self.values.clone();
        values.insert(self.vary.ok_or(None)?, value.clone().into());
        self.broken(&values).map_or_else(|| self.at(&values).map_err(|_| None), |hypothesis| Err(Some(hypothesis)))
    }

    /// Doubles, then bisects. The value found meets the target, and the next one does not.
    pub fn largest(&self) -> Option<Largest> {
        let (target, own) = (self.target.as_ref()?, self.values.get(&self.vary?)?.to_integer());
        let meets = |value: &BigInt| self.varied(value).is_ok_and(|terms| terms.iter().sum::<Rational>() <= *target);
        let mut steps: Vec<BigInt> = (0..=HIGHEST).map(|k| BigInt::one() << k).chain([BigInt::zero(), own]).collect();
        steps.sort();
        let Some(first) = steps.iter().position(meets) else { return Some(Largest::None) };
        let Some(over) = steps.iter().skip(first).position(|step| !meets(step)).map(|at| first + at) else {
            return steps.pop().map(Largest::AtLeast);
        };
        let (mut low, mut high) = (steps.get(over.checked_sub(1)?)?.clone(), steps.get(over)?.clone());
        while &low + 1 < high {
            let middle = (&low + &high) / 2;
            *(if meets(&middle) { &mut low } else { &mut high }) = middle.clone();
        }
        Some(match self.varied(&high) {
            Ok(_) => Largest::Target(low),
            Err(Some(hypothesis)) => Largest::Hypothesis(low, hypothesis),
            Err(None) => Largest::AtLeast(low),
        })
    }
}

fn is_theorem(claim: &Claim) -> bool {
    matches!(claim.statement, Statement::Theorem(..))
}

fn names(scenario: &Scenario, claim: &Claim) -> bool {
    scenario.theorems.iter().any(|name| name.text == claim.name)
}

fn covers(scenario: &Scenario, claim: &Claim) -> bool {
    names(scenario, claim) || (scenario.theorems.is_empty() && is_theorem(claim) && !claim.imported)
}

/// Values that are no numbers, or out of range, whatever the theorem.
fn malformed(scenario: &Scenario) -> Result<(), Diagnostic> {
    let known = scenario.values.iter().map(|(key, value)| Ok((key.text.as_str(), scenario::number(value)?)));
    let known = known.collect::<Result<Vec<_>, Diagnostic>>()?;
    scenario.assumptions.iter().try_for_each(|(_, formula)| scenario::advantage(formula, &known).map(drop))?;
    if let Some(target) = &scenario.target
        && scenario::number(target).map(|value| !value.is_positive() || value > Rational::one())?
    {
        return Err(error("a target is above 0 and at most 1, such as \"2^-32\"", target));
    }
    match scenario.vary.as_ref().filter(|vary| known.iter().all(|(name, _)| *name != vary.text)) {
        Some(vary) => Err(error(format!("`{}` needs a value in this scenario's `values`", vary.text), vary)),
        None => Ok(()),
    }
}

/// Keys that name nothing in any file.
fn strays(files: &[Checked], scenario: &Scenario) -> Vec<Diagnostic> {
    let outcomes = || files.iter().flat_map(|file| file.outcomes.iter().map(move |outcome| (file, outcome)));
    let bounded = outcomes().filter(|(_, outcome)| outcome.claim.statement.inequality().is_some());
    let theorems = bounded.map(|(_, outcome)| outcome.claim.name.to_owned()).collect();
    let indices = outcomes().filter_map(|(_, outcome)| outcome.claim.index).map(|index| index.var.to_string());
    let symbols = files.iter().flat_map(|file| scenario::symbols(file.theory)).map(|(name, _)| name);
    let mut problems: Vec<String> = files.iter().flat_map(|f| &f.theory.problems).map(|p| p.name.to_owned()).collect();
    let mut assumed: Vec<&Setting> = scenario.assumptions.iter().map(|(key, _)| key).collect();
    for (file, outcome) in outcomes() {
        problems.extend(wording::bound(outcome).iter().flat_map(|b| b.find(Term::is_quantity)).map(|q| file.show(q)));
        // A bound that was not found might have held the term.
        assumed.retain(|key| outcome.is_proved() || !key.text.contains('('));
    }
    let kinds: [(&str, Vec<&Setting>, Vec<String>); 3] = [
        ("theorem", scenario.theorems.iter().collect(), theorems),
        (
            "parameter or abstract type",
            scenario.values.iter().map(|(key, _)| key).collect(),
            symbols.chain(indices).collect(),
        ),
        ("assumption term", assumed, problems),
    ];
    let mut errors = Vec::new();
    for (kind, keys, known) in kinds {
        let known: Vec<&str> = known.iter().map(String::as_str).collect();
        let stray = keys.into_iter().filter(|key| !known.iter().any(|name| scenario::same_key(name, &key.text)));
        errors.extend(
            stray.map(|key| {
                error(format!("the project has no {kind} `{}`", key.text), key).suggesting(&key.text, &known)
            }),
        );
    }
    errors
}

fn estimate<'a>(
    file: &'a Checked<'a>,
    claim: &'a Claim,
    bound: Option<Term>,
    scenario: &'a Scenario,
) -> Result<Option<Estimate<'a>>, Diagnostic> {
    let estimate = Estimate::new(file, claim, bound.unwrap_or(Term::int(0)), scenario)?;
    let name = &scenario.name;
    let axioms = file.theory.axioms.iter().map(|axiom| axiom.statement);
    let false_axiom = || axioms.into_iter().find(|axiom| holds(*axiom, &estimate.values) == Some(false));
    if let Some(hypothesis) = estimate.broken(&estimate.values).or_else(false_axiom) {
        let message = format!("scenario `{}` breaks the hypothesis `{hypothesis}` of `{}`", name.text, claim.name);
        return Err(error(message, name).with_help("change its values, or list the `theorems` that it is meant for"));
    }
    if names(scenario, claim)
        && let Err(Diagnostic { message, .. }) = estimate.at(&estimate.values)
    {
        return Err(error(format!("scenario `{}` cannot evaluate `{}`: {message}", name.text, claim.name), name));
    }
    Ok(bound.map(|_| estimate))
}

/// Each proved theorem under each scenario that covers it, and the errors in the scenarios. Only if `files` are the
/// `whole` project is a key that names nothing an error.
pub fn assess<'a>(
    files: &'a [Checked<'a>],
    scenarios: &'a [Scenario],
    whole: bool,
) -> (Vec<Estimate<'a>>, Vec<Diagnostic>) {
    let (mut estimates, mut errors) = (Vec::new(), Vec::new());
    for scenario in scenarios {
        let before = errors.len();
        errors.extend(malformed(scenario).err());
        errors.extend(whole.then(|| strays(files, scenario)).into_iter().flatten());
        for file in files.iter().filter(|_| errors.len() == before).collect::<Vec<_>>() {
            for outcome in file.outcomes.iter().filter(|outcome| covers(scenario, outcome.claim)) {
                match estimate(file, outcome.claim, outcome.evidence().and_then(|evidence| evidence.bound), scenario) {
                    Ok(estimate) => estimates.extend(estimate),
                    Err(error) if errors.contains(&error) => {}
                    Err(error) => errors.push(error),
                }
            }
        }
    }
    (estimates, errors)
}
