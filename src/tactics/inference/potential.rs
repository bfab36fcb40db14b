//! The potential that pays for each oracle call still to come, from what one call can cost.

use super::estimate::envelope;
use crate::model::{Interface, Kind, Name, Poly, Side, Term, Type};
use crate::tactics::{Search, Stuck};
use std::collections::BTreeMap;

/// For each oracle, a bound on the cost of one call, over parameters and the left side's call counters.
#[derive(Clone, Default)]
pub struct Costs(BTreeMap<Name, Poly>);

impl Costs {
    pub fn add(&mut self, oracle: Name, cost: Term) {
        let known = self.0.entry(oracle).or_default();
        *known = envelope(known, &Poly::of(cost), true);
    }

    /// Each oracle pays for its own remaining calls. Where one oracle's cost grows with another's calls, each pair of
    /// calls is paid for once, whichever comes first.
    pub fn potential(&self, oracles: &Interface) -> Search<Term> {
        let counter = |name: Name| Term::calls(name).on(Side::Left);
        let limit = |name: Name| {
            let missing = || {
                Stuck::because(format!("the cost grows with the calls of `{name}`, which has no limit")).inside(name)
            };
            oracles.get(name).and_then(|oracle| oracle.limit).ok_or_else(missing)
        };
        let mut pairs: BTreeMap<(Name, Name), Poly> = BTreeMap::new();
        let mut parts = Vec::new();
        for (name, cost) in &self.0 {
            let mut own = Poly::default();
            let mut crossed: BTreeMap<Name, Poly> = BTreeMap::new();
            for (atoms, c) in cost.terms() {
                let (counters, rest): (Vec<Term>, Vec<Term>) =
                    atoms.iter().partition(|atom| !atom.avoids(Term::is_state));
                match counters[..] {
                    [other] if let Some(var) = other.as_var().filter(|var| var.name != *name) => {
                        let sum = crossed.entry(var.name).or_default();
                        *sum = sum.clone().plus(&Poly::monomial(rest, c.clone()));
                    }
                    _ => own = own.plus(&Poly::monomial(atoms.clone(), c.clone())),
                }
            }
            for (other, rate) in crossed {
                let known = pairs.entry((other.min(name), other.max(name))).or_default();
                *known = envelope(known, &rate, true);
            }
            if own != Poly::default() {
                let i = Term::var("i", Kind::Logical, Type::nat()).fresh(|var| own.term().mentions(var));
                let counters = own.term().free().iter().filter(|var| var.is_state());
                let values = counters.map(|var| {
                    Ok((*var, if *var == counter(name) { i } else { limit(var.as_var().map_or("", |v| v.name))? }))
                });
                let each = own.term().subst(values.collect::<Search<Vec<_>>>()?);
                parts.push(Term::sum(i, counter(name).range(limit(name)?), each));
            }
        }
        for ((a, b), rate) in pairs {
            parts.push(rate.term() * (limit(a)? * limit(b)? - counter(a) * counter(b)));
        }
        Ok(parts.into_iter().reduce(|a, b| a + b).unwrap_or(Term::int(0)))
    }
}
