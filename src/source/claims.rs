//! Claims, in the model's order.

use super::{Writer, block, comment};
use crate::model::{Claim, Op, Statement};

const STATISTICAL: &str = "The assumption is statistical: `by upto` may bound this hop without it.";

impl Writer<'_> {
    pub(super) fn claims(&self) -> Vec<String> {
        self.model.claims.iter().map(|claim| self.claim(claim)).collect()
    }

    fn claim(&self, claim: &Claim) -> String {
        let (mut printer, statement) = (self.printer(), &claim.statement);
        let (name, binders) = (self.spellings.label(claim.name), printer.binders(claim));
        let head =
            format!("{} {name}{binders}: {}", statement.keyword(), printer.statement(&self.model.theory, statement));
        let mut lines = printer.clauses(&statement.clauses());
        lines.extend(self.claim_hints(claim));
        let text = if lines.is_empty() { format!("{head};") } else { block(&head, &lines) };
        match statement {
            // Only an import makes one.
            Statement::Obligation(_) => comment(&text).trim_end().to_owned(),
            Statement::Reduction(hop) if hop.statistical => comment(STATISTICAL) + &text,
            Statement::Theorem(_, Some(bound)) => {
                let reasons = bound.find(|_| true).into_iter().filter_map(|part| match part.op() {
                    Op::Label(label) => Some(comment(&format!("This says that {}.", label.text))),
                    _ => None,
                });
                reasons.collect::<String>() + &text
            }
            _ => text,
        }
    }
}
