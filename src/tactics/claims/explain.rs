//! What the search found, as hints that can be pasted.

use super::Task;
use crate::model::{Claim, Kind, Op, Side, Statement, Term};
use crate::solver::Simplifier;

/// Whether a user could write `term` in a hint.
fn writable(term: Term, samples: bool) -> bool {
    let generated = |var: Term| {
        var.as_var().is_some_and(|var| match var.kind {
            Kind::Temp => !samples || var.name.contains('.'),
            Kind::Private => true,
            _ => var.index > 0 || var.name.contains([' ', '(']),
        })
    };
    term.avoids(generated) && term.find(|part| matches!(part.op(), Op::Unknown | Op::Log | Op::Store)).is_empty()
}

impl Task<'_> {
    pub(super) fn explain(&self, claim: &Claim) -> Vec<String> {
        let single = matches!(claim.statement, Statement::Counting(..));
        let show = |term: Term| {
            // The counters of the two sides agree, and are written without one.
            let counted = term.rename(|var| if var.kind() == Some(Kind::Calls) { var.on(Side::Left) } else { var });
            if single { counted.unsided() } else { counted }
        };
        let mut lines: Vec<String> = Vec::new();
        let (mut simplifier, mut seen, mut open) = (Simplifier::default(), Vec::new(), false);
        for (keyword, term) in &self.found {
            let line = match *keyword {
                "first" | "second" => {
                    lines.extend(open.then(|| "}".to_owned()));
                    (seen, open) = (Vec::new(), true);
                    lines.push(format!("{keyword} {{"));
                    continue;
                }
                _ if !writable(*term, *keyword == "couple") => continue,
                // An invariant that the earlier ones give at once adds nothing.
                "invariant" if simplifier.holds(show(*term)) || Simplifier::assuming(&seen).0.holds(*term) => continue,
                _ => format!("{}{keyword} {};", if open { "  " } else { "" }, show(*term)),
            };
            seen.extend((*keyword == "invariant" && seen.len() < 64).then_some(*term));
            if lines.iter().rev().take_while(|known| !known.ends_with('{')).all(|known| *known != line) {
                lines.push(line);
            }
        }
        lines.extend(open.then(|| "}".to_owned()));
        lines
    }
}
