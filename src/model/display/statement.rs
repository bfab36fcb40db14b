//! What claims state.

use super::printer::Printer;
use crate::model::{Claim, Op, Reduction, Statement, Term, Theory};

impl Claim {
    /// The terms that it states, hints aside.
    pub fn terms(&self) -> Vec<Term> {
        let mut terms: Vec<Term> = self.index.iter().flat_map(|index| [index.var, index.from, index.to]).collect();
        terms.extend(
            self.statement.inequality().iter().flat_map(|(quantity, bound)| [Some(*quantity), *bound]).flatten(),
        );
        terms.extend(self.statement.clauses().into_iter().map(|(_, term)| term));
        match &self.statement {
            Statement::Reduction(hop) => terms.extend([hop.reduction].iter().chain(&hop.challengers)),
            Statement::Judgment { logical, .. } => terms.extend(logical),
            Statement::Obligation(condition) => terms.push(*condition),
            _ => {}
        }
        terms
    }
}

impl Statement {
    /// The lines in the block of a claim about procedures, without those that only give a default.
    pub fn clauses(&self) -> Vec<(&'static str, Term)> {
        let stated = |term: Term| Some(term).filter(|term| !term.is_true() && *term != Term::int(0));
        let all = match self {
            Statement::Judgment { pair, pre, ensures, post, .. } => {
                let all = [("requires", pair.requires), ("pre", *pre), ("ensures", *ensures), ("post", *post)];
                all.map(|(word, term)| (word, stated(term))).to_vec()
            }
            Statement::Privacy { pair, factor, delta } => {
                vec![("adjacent", Some(pair.requires)), ("factor", Some(*factor)), ("delta", stated(*delta))]
            }
            Statement::Distance { pair, metric, bound, dual } => {
                let requires = stated(pair.requires);
                vec![("requires", requires), ("metric", Some(*metric)), ("bound", Some(*bound)), ("dual", *dual)]
            }
            _ => Vec::new(),
        };
        all.into_iter().filter_map(|(word, term)| Some((word, term?))).collect()
    }

    /// The word that declares it.
    pub fn keyword(&self) -> &'static str {
        match self {
            Statement::Theorem(..) => "theorem",
            Statement::Judgment { .. } => "judgment",
            Statement::Privacy { .. } => "privacy",
            Statement::Distance { .. } => "distance",
            Statement::Obligation(_) => "obligation",
            _ => "hop",
        }
    }
}

impl Printer<'_> {
    /// `(x: T, y: U)`, or nothing.
    pub fn parameters(&mut self, vars: &[Term]) -> String {
        let declared: Vec<String> = vars.iter().map(|var| self.declared(*var)).collect();
        if vars.is_empty() { String::new() } else { format!("({})", declared.join(", ")) }
    }

    /// What stands between a claim's name and its colon: a judgment's logical variables, or ` for i in a..b`.
    pub fn binders(&mut self, claim: &Claim) -> String {
        match (&claim.statement, claim.index) {
            (Statement::Judgment { logical, .. }, _) => self.parameters(logical),
            (_, Some(index)) => {
                let range = Term::new(Op::Range, [index.from, index.to], index.var.ty().set());
                format!(" for {} in {}", self.variable(index.var), self.alone(range))
            }
            _ => String::new(),
        }
    }

    /// Each as `word term;`.
    pub fn clauses(&mut self, clauses: &[(&str, Term)]) -> Vec<String> {
        clauses.iter().map(|(word, term)| format!("{word} {};", self.alone(*term))).collect()
    }

    /// What follows a claim's colon, up to its block.
    pub fn statement(&mut self, theory: &Theory, statement: &Statement) -> String {
        let games = statement.games().map(|games| games.map(|game| self.alone(game)).join(" ~ ")).unwrap_or_default();
        match statement {
            Statement::Bridging(_) => format!("{games} by bridging"),
            Statement::Upto(_, None) => format!("{games} by upto"),
            Statement::Upto(_, Some(cost)) => format!("{games} by upto({})", self.alone(*cost)),
            Statement::Lossy([game, _], event) => format!("{games} by lossy({})", self.event(*game, *event)),
            Statement::Reduction(hop) => format!("{games} by reduction({})", self.reduced(theory, hop)),
            Statement::Comparison(a, b) => format!("{} <= {} by comparison", self.alone(*a), self.alone(*b)),
            Statement::Counting(a, b) => format!("{} <= {} by counting", self.alone(*a), self.alone(*b)),
            Statement::Theorem(term, None) | Statement::Obligation(term) => self.unabridged(*term),
            Statement::Theorem(quantity, Some(bound)) => {
                format!("{} <= {}", self.unabridged(*quantity), self.alone(*bound))
            }
            Statement::Privacy { pair, .. } => self.spellings.value(pair.procs[0]).to_owned(),
            Statement::Judgment { pair, .. } | Statement::Distance { pair, .. } => {
                pair.procs.map(|key| self.spellings.value(key)).join(" ~ ")
            }
        }
    }

    /// `prf(R)`.
    fn reduced(&mut self, theory: &Theory, hop: &Reduction) -> String {
        let [a, b] = hop.challengers;
        let problem = theory.problems.iter().find(|problem| problem.quantity == Term::adv(a, b));
        match hop.theorem.or(problem.map(|problem| problem.name)) {
            Some(name) => format!("{}({})", self.spellings.label(name), self.alone(hop.reduction)),
            None => self.alone(Term::adv(hop.reduction.with(a), hop.reduction.with(b))),
        }
    }
}
