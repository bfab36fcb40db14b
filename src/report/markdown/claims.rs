//! The section on each claim, and the code of the reductions.

use super::{Writer, bullets};
use crate::model::{Game, Set, Statement, Term};
use crate::project::{Evidence, Link, Outcome, Queries};
use crate::report::escape::{block, code, markdown, prose, table};
use crate::report::graph::Graph;
use crate::report::wording;
use crate::syntax::Span;
use similar::TextDiff;

impl<'a> Writer<'a> {
    /// The `//` lines just above a declaration.
    fn comment(&self, span: Span) -> Option<String> {
        let before = self.file.sources.files.get(span.file as usize)?.text.get(..span.start as usize)?;
        let lines = before.rsplit('\n').skip(1).map_while(|line| line.trim().strip_prefix("//"));
        let mut lines: Vec<&str> = lines.map(|line| line.trim_start_matches('/').trim()).collect();
        lines.reverse();
        (!lines.is_empty()).then(|| format!("Comment in the source: {}", markdown(&lines.join(" "))))
    }

    pub(super) fn claim(&mut self, level: &str, outcome: &'a Outcome<'a>) {
        let (claim, word) = (outcome.claim, outcome.status.word());
        let number = self.by_name.get(claim.name).map_or(0, |(number, _)| *number);
        let kind = wording::kind(claim);
        let kind: String = kind.chars().take(1).flat_map(char::to_uppercase).chain(kind.chars().skip(1)).collect();
        let flag = if outcome.is_proved() { "" } else { ": NOT PROVED" };
        self.add(format!("<a id=\"claim-{number}\"></a>\n\n{level} {kind} {}{flag}", code(claim.name)));
        self.add(block("text", &self.file.declaration(outcome)));
        self.add(self.comment(claim.span).unwrap_or_default());
        let place = code(&self.file.place(claim.span));
        if let Some(evidence) = outcome.evidence() {
            let cost = evidence.bound.filter(|_| claim.statement.games().is_some());
            let cost = cost.map(|cost| format!(", at the cost {}", code(&self.file.show(cost)))).unwrap_or_default();
            self.add(format!("Stated at {place}. **Proved**{cost}."));
            self.path(evidence);
            self.queries(outcome);
        } else {
            let bug = outcome.bug.iter().map(|bug| format!(" {}.", prose(&bug.message))).collect::<String>();
            self.add(format!("> [!CAUTION]\n> ❌ **This claim is {word}.** Stated at {place}.{bug}"));
            self.add(block("text", &self.snippets.reasons(self.file, outcome)));
        }
        if wording::method(claim).is_some() {
            self.difference(&wording::games(claim));
        } else if let Some(pair) = claim.statement.pair() {
            self.add(block("text", &pair.library.code()));
        }
        self.concrete(number, claim);
        if wording::method(claim).is_none() && outcome.is_proved() {
            self.rests_on(outcome);
        }
    }

    fn path(&mut self, evidence: &Evidence) {
        let show = |term: Term| code(&self.file.show(term));
        let row = |link: &Link| {
            let names: Vec<String> = link.claims.iter().map(|name| self.link(name)).collect();
            let claims = link.claims.iter().filter_map(|name| self.by_name.get(name)).map(|(_, outcome)| outcome.claim);
            let kinds: Vec<&str> = claims.map(|claim| wording::method(claim).unwrap_or(wording::kind(claim))).collect();
            vec![
                names.join(", "),
                kinds.join(", "),
                show(link.from),
                link.to.map(show).unwrap_or_default(),
                show(link.cost),
            ]
        };
        if !evidence.path.is_empty() {
            let hops = table(&["Hop", "Kind", "From", "To", "Cost"], evidence.path.iter().map(row));
            let total = evidence.derived.map(|total| format!("Together these hops give {}.", show(total)));
            self.graph(&Graph::of_path(self.file, &evidence.path));
            self.add(hops);
            self.add(total.unwrap_or_default());
        }
    }

    /// `outcome` and all that its proof cites, directly or not.
    pub(super) fn support(&self, outcome: &'a Outcome<'a>) -> Vec<&'a Outcome<'a>> {
        let (mut all, mut seen, mut next) = (vec![outcome], Set::from_iter([outcome.claim.name]), 0);
        while let Some(cites) = all.get(next).map(|outcome| outcome.cites()) {
            let fresh = cites.into_iter().filter(|name| seen.insert(name));
            all.extend(fresh.filter_map(|name| self.by_name.get(name)).map(|(_, outcome)| *outcome));
            next += 1;
        }
        all
    }

    fn queries(&mut self, outcome: &'a Outcome<'a>) {
        let show = |term: Option<Term>, absent: &str| term.map_or(absent.into(), |term| code(&self.file.show(term)));
        let row = |queries: &Queries| {
            let Queries { reduction, oracle, count, limit } = queries;
            vec![show(Some(*reduction), ""), code(oracle), show(*count, "not bounded"), show(*limit, "none")]
        };
        let (mut seen, all) = (Set::default(), self.support(outcome).into_iter().filter_map(Outcome::evidence));
        let rows: Vec<_> =
            all.flat_map(|evidence| &evidence.queries).map(row).filter(|row| seen.insert(row.clone())).collect();
        if !rows.is_empty() {
            self.add(table(&["Reduction", "Challenger's oracle", "Calls, at most", "Limit"], rows));
        }
    }

    /// The lines that differ between the first and the last of `games`; for one game, its code.
    fn difference(&mut self, games: &[Term]) {
        let (Some(g), Some(h)) = (games.first(), games.last()) else { return };
        let [old, new] = [g, h].map(|game| Game::of(*game).map(|game| game.code()).unwrap_or_default());
        if old == new {
            self.add(if g == h { String::new() } else { "The two games have the same code.".into() });
            return self.add(block("text", &old));
        }
        let diff = TextDiff::from_lines(&old, &new);
        let lines: Vec<&str> = old.lines().collect();
        let hunks = diff.unified_diff().context_radius(4).iter_hunks().map(|hunk| {
            // A hunk that starts inside a procedure gets that procedure's head.
            let start = hunk.ops().first().map_or(0, |op| op.old_range().start);
            let head = lines.iter().take(start + 1).rposition(|line| !line.starts_with([' ', '}']));
            let head = head
                .filter(|at| *at < start)
                .and_then(|at| Some(format!(" {}\n{}", lines.get(at)?, if at + 1 < start { "   ...\n" } else { "" })));
            head.into_iter().chain(hunk.iter_changes().map(|c| format!("{}{}", c.tag(), c.value()))).collect::<String>()
        });
        self.add(block("diff", &format!("--- {g}\n+++ {h}\n{}", hunks.collect::<Vec<_>>().join(" ...\n"))));
    }

    pub(super) fn reductions(&mut self) {
        let mut all = Vec::new();
        for outcome in &self.file.outcomes {
            let quantities = wording::bound(outcome).into_iter().flat_map(|bound| bound.find(Term::is_quantity));
            all.extend(quantities.filter_map(|quantity| self.file.theory.problem_of(quantity)).map(|(_, used)| used));
            if let Statement::Reduction(hop) = &outcome.claim.statement {
                all.push(hop.reduction);
            }
        }
        let mut seen = Set::default();
        let layers = all.into_iter().flat_map(Term::layers).filter(|layer| seen.insert(*layer));
        for (number, (layer, game)) in layers.filter_map(|layer| Some((layer, Game::of(layer)?))).enumerate() {
            self.add(if number == 0 { "## Reductions" } else { "" });
            self.add(format!("### Reduction {}", code(&layer.to_string())));
            let oracles = game.uses.iter().flat_map(|uses| uses.keys()).map(|oracle| code(oracle));
            self.add(format!(
                "Stated at {}. Its challenger offers:\n{}",
                code(&self.file.place(game.span)),
                bullets(oracles)
            ));
            self.add(block("text", &game.code()));
        }
    }
}
