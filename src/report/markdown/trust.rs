//! All that a result rests on.

use super::{Writer, bullets};
use crate::model::{Carrier, Game, Problem, Shape, TOP_LEVEL, Term};
use crate::project::Outcome;
use crate::report::escape::{block, code, markdown};
use crate::report::hypotheses::Premise;
use crate::report::wording;

/// Text in which backticks mark code.
fn with_code(text: &str) -> String {
    text.split('`').enumerate().map(|(at, part)| if at % 2 == 1 { code(part) } else { markdown(part) }).collect()
}

impl<'a> Writer<'a> {
    fn assumption(&self, problem: &Problem) -> String {
        let (name, quantity) = (code(problem.name), code(&problem.quantity.to_string()));
        format!("the assumption {name}, which stays in the bound: {quantity}, played by a reduction")
    }

    fn hypotheses(&self) -> Vec<String> {
        let stated = |premise: Premise| {
            let place = code(&self.file.place(premise.span));
            format!("{} at {place}{}", code(&premise.statement), with_code(&premise.origin()))
        };
        let mut all: Vec<String> = self.file.hypotheses().into_iter().map(stated).collect();
        all.push(format!("the kernel of hopcheck {}, and Z3 {}", env!("CARGO_PKG_VERSION"), with_code(self.solver)));
        all
    }

    pub(super) fn rests_on(&mut self, outcome: &'a Outcome<'a>) {
        let quantities = wording::bound(outcome).into_iter().flat_map(|bound| bound.find(Term::is_quantity));
        let used: Vec<_> = quantities.filter_map(|quantity| self.file.theory.problem_of(quantity)).collect();
        let problems = self.file.theory.problems.iter().filter(|problem| used.iter().any(|(n, _)| *n == problem.name));
        let lemmas = self.support(outcome).into_iter().skip(1).filter(|cited| wording::method(cited.claim).is_none());
        let lemmas = lemmas.map(|cited| format!("the {} {}", wording::kind(cited.claim), self.link(cited.claim.name)));
        let all = problems.map(|problem| self.assumption(problem)).chain(lemmas).chain(self.hypotheses());
        self.add(format!("It rests on:\n{}", bullets(all)));
    }

    pub(super) fn trusted(&mut self) {
        let theory = self.file.theory;
        self.add("## What is trusted");
        self.add(bullets(theory.problems.iter().map(|problem| self.assumption(problem)).chain(self.hypotheses())));
        if !self.file.hypotheses().is_empty() {
            self.add(format!("Consistency: {}.", self.file.consistency(code)));
            let interpretation = self.file.witness.iter().flat_map(|witness| witness.interpretation.clone());
            self.add(bullets(interpretation.map(|line| code(&line))));
        }
        let types = theory.types.iter().map(|ty| {
            let kind = match ty.shape() {
                Shape::Abstract(_, Carrier::Finite) => "finite set",
                Shape::Abstract(_, Carrier::Cyclic) => "cyclic group",
                Shape::Abstract(_, Carrier::Prime) => "cyclic group of prime order",
                _ => "countable set",
            };
            format!("every non-empty {kind} {}", code(&ty.to_string()))
        });
        let params = theory.params.iter().map(|param| format!("every {}", code(&format!("{param}: {}", param.ty()))));
        let procs = theory.procs.iter().map(|proc| {
            format!(
                "every stateless, terminating, randomised procedure {}",
                code(proc.name.trim_start_matches(TOP_LEVEL))
            )
        });
        let adversaries = "every adversary that ends and keeps to the limits of the oracles".to_owned();
        let all = params.chain(types).chain(procs).chain([adversaries]);
        self.add(format!("Under these hypotheses, a proved claim holds for:\n{}", bullets(all)));
        for problem in &theory.problems {
            self.add(format!("### Assumption {}", code(problem.name)));
            for (term, game) in problem.quantity.args().iter().filter_map(|term| Some((term, Game::of(*term)?))) {
                self.add(format!("{}:\n\n{}", code(&term.to_string()), block("text", &game.code())));
            }
        }
    }
}
