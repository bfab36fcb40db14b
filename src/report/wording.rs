//! Claims, failures and attacks in words, the same in every format.

use super::Checked;
use crate::exact::Attack;
use crate::model::{Claim, Op, Printer, Statement, TOP_LEVEL, Term};
use crate::project::{Failure, Outcome};

/// The keyword that declares `claim`.
pub fn kind(claim: &Claim) -> &'static str {
    claim.statement.keyword()
}

/// What follows a hop's `by`.
pub fn method(claim: &Claim) -> Option<&'static str> {
    Some(match claim.statement {
        Statement::Bridging(_) => "bridging",
        Statement::Upto(..) => "upto",
        Statement::Lossy(..) => "lossy",
        Statement::Reduction(_) => "reduction",
        Statement::Comparison(..) => "comparison",
        Statement::Counting(..) => "counting",
        _ => return None,
    })
}

/// The bound that was proved, or else the one that the claim states.
pub fn bound(outcome: &Outcome) -> Option<Term> {
    outcome.evidence().and_then(|evidence| evidence.bound).or_else(|| outcome.claim.statement.inequality()?.1)
}

/// The games that a claim speaks of, in order.
pub fn games(claim: &Claim) -> Vec<Term> {
    let Some((quantity, bound)) = claim.statement.inequality() else { return Vec::new() };
    let other = bound.filter(|_| matches!(claim.statement, Statement::Comparison(..)));
    let quantities = [quantity].into_iter().chain(other.into_iter().flat_map(|bound| bound.find(Term::is_quantity)));
    quantities
        .flat_map(|quantity| quantity.args())
        .copied()
        .filter(|arg| matches!(arg.op(), Op::Game(_) | Op::With))
        .collect()
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Checked<'_> {
    /// One printer serves a whole claim, so that a name means one thing in it.
    fn printer(&self, claim: &Claim) -> Printer<'_> {
        Printer::new(&self.theory.problems, &claim.terms())
    }

    /// ` for i in a..b`, or nothing.
    pub(super) fn range(&self, claim: &Claim) -> String {
        claim.index.map(|_| self.printer(claim).binders(claim)).unwrap_or_default()
    }

    /// What follows the claim's name and colon, without hints.
    pub(super) fn statement(&self, claim: &Claim) -> String {
        let mut printer = self.printer(claim);
        let head = printer.statement(self.theory, &claim.statement);
        if claim.statement.pair().is_none() {
            return head;
        }
        let clauses = printer.clauses(&claim.statement.clauses());
        format!("{head} {{ {}}}", clauses.iter().map(|clause| format!("{clause} ")).collect::<String>())
    }

    /// The statement, with the bound that was found where it states none.
    pub(super) fn result(&self, outcome: &Outcome) -> String {
        self.statement(&bounded(outcome))
    }

    /// The claim as it would be declared.
    pub(super) fn declaration(&self, outcome: &Outcome) -> String {
        let claim = bounded(outcome);
        format!("{} {}{}: {}", kind(&claim), claim.name, self.printer(&claim).binders(&claim), self.statement(&claim))
    }
}

/// The claim, with the bound that was found where it states none.
fn bounded(outcome: &Outcome) -> Claim {
    let mut claim = outcome.claim.clone();
    if let Statement::Theorem(_, stated @ None) | Statement::Upto(_, stated @ None) = &mut claim.statement {
        *stated = bound(outcome);
    }
    claim
}

pub fn failure(failure: &Failure) -> String {
    match failure.place.map(|place| place.trim_start_matches(TOP_LEVEL)) {
        Some(place) => format!("in `{place}`: {}", failure.message),
        None => failure.message.clone(),
    }
}

/// The instance, the value beside the bound, and the strategy, as lines.
pub fn attack(attack: &Attack) -> Vec<String> {
    let instance: Vec<String> = attack.instance.iter().map(|(name, value)| format!("{name}={value}")).collect();
    let mut lines = Vec::new();
    lines.extend((!instance.is_empty()).then(|| format!("at {}", instance.join(" "))));
    let relation = |exact: bool| if !exact { "is" } else { "=" };
    lines.extend(attack.value.iter().map(|value| {
        let size = value.exact().and_then(super::power::beside).unwrap_or_default();
        format!("{} {} {value}{size}", attack.quantity, relation(value.exact().is_some()))
    }));
    lines.extend(attack.bound.iter().map(|bound| {
        format!("claimed bound: {bound}{}", bound.exact().and_then(super::power::beside).unwrap_or_default())
    }));
    lines.extend(attack.violation.iter().map(|violation| format!("the claim is false: {violation}")));
    for (title, body) in [
        ("a lower bound only, as the adversary was restricted:", &attack.restrictions),
        ("interpretation:", &attack.interpretation),
        ("strategy:", &attack.strategy),
    ] {
        lines.extend((!body.is_empty()).then(|| title.to_owned()));
        lines.extend(body.iter().map(|line| format!("  {line}")));
    }
    lines
}

#[cfg(test)]
mod tests {
    use crate::model::{Model, Op, Printer};
    use crate::project::load_text;

    fn model(source: &str) -> Model {
        let loaded = load_text("a.hop", source);
        loaded.model.unwrap_or_else(|| panic!("{source}: {:?}", loaded.diagnostics))
    }

    #[test]
    fn conditions_are_printed_as_they_were_written() {
        let head = "param n, m: nat; type G: group; fun f(x: int) -> option(int); axiom a: forall T: map(int, bits(n)), \
                    S: set(int), L: list(int), x: int, b: bool, g: G, e: zmod(|G|), u: bits(n), p: (int, bool) ::";
        for written in [
            "x not in T and (b or x in L) ==> T[x] xor u != zeros(n)",
            "(b ==> p.1) ==> not (x in S or b)",
            "(if b then x else -x) - (n - m) > 0",
            "|S \\ (dom(T) union S)| <= sum(i in 0..n, i * (i - 1) / 2^m)",
            "(G.gen^e * g)^(e * e) / (g * g) == G.one",
            "(u ++ ones(m))[0..n] in range(T)",
            "b == (exists y: int :: f(y) == some(min(y, x % 2)) and f(x) != none)",
            "L ++ [unwrap(f(L[0]))] != []",
            "nat(e) + 1 == 0 or e + 1 == 0 or e * x == zmod(|G|)(x) or g^x == g^log(g)",
            "zmod(2)(1) + 1 == 0 and (-2)^n == -(x % 2)",
            "unwrap(option(int)(none)) == list(int)([1])[x] and S != {}",
            "sum(i in set(int)(0..n), unwrap(some(i))) == |bits(n * n)|",
        ] {
            let mut term = model(&format!("{head} {written};")).theory.axioms[0].statement;
            while let (Op::Forall, [_, body]) = term.view() {
                term = *body;
            }
            assert_eq!(term.to_string(), written);
        }
    }

    #[test]
    fn a_name_means_one_thing() {
        let source = "param n: nat; fun size() -> nat = n; game G { var n: nat = 0; main -> bool { return true; } } \
                      axiom a: forall n: nat :: n <= size; theorem t: Pr(G, n < size) <= n;";
        let Model { theory, claims } = model(source);
        assert_eq!(theory.show(theory.axioms[0].statement), "forall n_1: nat :: n_1 <= n");
        let mut printer = Printer::new(&[], &claims[0].terms());
        assert_eq!(printer.statement(&theory, &claims[0].statement), "Pr(G, n < outer.n) <= n");
    }

    #[test]
    fn code_is_printed_as_it_was_written() {
        let code = "var T: map(bool, bool);\nmain -> bool {\n  (a, b) = A.pick();\n  if a {\n    T[b] <$ bool;\n  }\n  \
                    return T[a];\n}\n";
        let source =
            format!("adversary A {{ reads T; proc pick() -> (bool, bool); }} game G {{ {code} }} theorem t: Bias(G);");
        let game = crate::model::Game::of(super::games(&model(&source).claims[0])[0]).unwrap();
        assert_eq!(game.code(), code.replace("main", "// A.pick reads T\nmain"));
    }
}
