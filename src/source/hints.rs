//! Hints and proof scripts.

use super::{Writer, block};
use crate::model::{Action, Claim, Game, Hints, LoopHints, Name, Op, Side, Statement, Step, Term, statements};
use crate::syntax::Span;

/// The code that a claim's own hints speak of, on the left and on the right.
pub fn subjects(statement: &Statement) -> Vec<Game> {
    if let Some(pair) = statement.pair() {
        return vec![pair.library.get().clone(); 2];
    }
    let games = match statement {
        Statement::Comparison(quantity, bound) => {
            let quantities = [*quantity].into_iter().chain(bound.find(Term::is_quantity));
            quantities.filter_map(|quantity| quantity.args().first().copied()).collect()
        }
        Statement::Counting(quantity, _) if quantity.op() == Op::Adv => quantity.args().to_vec(),
        Statement::Counting(quantity, _) => quantity.args().iter().take(1).copied().collect(),
        _ => statement.games().map(Vec::from).unwrap_or_default(),
    };
    games.into_iter().filter_map(Game::of).collect()
}

/// The procedure that holds the loop at `span`, and which of its loops that is, from 1.
pub fn locate(game: &Game, span: Span) -> Option<(Name, usize)> {
    game.procs.values().find_map(|proc| {
        let mut loops = statements(&proc.body).into_iter().filter(|stmt| matches!(*stmt.action, Action::While(_)));
        Some((proc.name, loops.position(|stmt| stmt.span == span)? + 1))
    })
}

impl Writer<'_> {
    pub(super) fn claim_hints(&self, claim: &Claim) -> Vec<String> {
        let Statement::Reduction(hop) = &claim.statement else {
            return self.hints(&claim.hints, || subjects(&claim.statement));
        };
        let mut halves = Vec::new();
        for ((word, hints), game) in ["first", "second"].into_iter().zip(&hop.hints).zip(hop.games) {
            let [a, b] = hop.challengers.map(|challenger| hop.reduction.with(challenger));
            let lines = self.hints(hints, || [game, a, b].into_iter().filter_map(Game::of).collect());
            halves.extend((!lines.is_empty()).then(|| block(word, &lines)));
        }
        halves
    }

    /// `games` gives the left game, and then those that the right one may be.
    fn hints(&self, hints: &Hints, games: impl Fn() -> Vec<Game>) -> Vec<String> {
        let mut printer = self.printer();
        let mut clauses: Vec<(&str, Term)> = hints.invariants.iter().map(|(term, _)| ("invariant", *term)).collect();
        clauses.extend(hints.potential.map(|term| ("potential", term)));
        clauses.extend(hints.bad.map(|term| ("bad", term)));
        clauses.extend(hints.bounds.iter().map(|term| ("bound", *term)));
        let mut lines = printer.clauses(&clauses);
        for (var, value) in &hints.couples {
            // One line gives a pair for each procedure that samples a variable of its name.
            let line = format!("couple {} == ({});", printer.variable(*var), printer.alone(*value));
            if !lines.contains(&line) {
                lines.push(line);
            }
        }
        lines.extend(hints.loops.iter().map(|inner| self.loop_hints(inner, &games())));
        lines.extend((!hints.script.is_empty()).then(|| self.script("proof", &hints.script)));
        lines
    }

    fn loop_hints(&self, hints: &LoopHints, games: &[Game]) -> String {
        let mut names = Vec::new();
        for (at, side) in ["left", "right"].into_iter().enumerate() {
            let found = hints.loops[at].and_then(|span| games.iter().skip(at).find_map(|game| locate(game, span)));
            names.extend(found.map(|(key, position)| format!("{side}.{}.{position}", self.spellings.procedure(key))));
        }
        let mut printer = self.printer();
        let mut clauses: Vec<(&str, Term)> = hints.invariants.iter().map(|(term, _)| ("invariant", *term)).collect();
        clauses.extend(hints.potential.map(|term| ("potential", term)));
        let mut lines = printer.clauses(&clauses);
        lines.extend(hints.variant.iter().map(|variant| printer.variant(variant) + ";"));
        block(&format!("loop {}", names.join(" ~ ")), &lines)
    }

    fn script(&self, head: &str, steps: &[Step]) -> String {
        block(head, &steps.iter().map(|step| self.step(step)).collect::<Vec<_>>())
    }

    fn step(&self, step: &Step) -> String {
        let text = |term: &Term| self.printer().alone(*term);
        match step {
            Step::Case(guard, then, otherwise) => {
                self.script(&format!("case {}", text(guard)), then) + &self.script(" else", otherwise)
            }
            Step::Seq { after, requires, pre, first } => {
                let cuts = after.map(|var| var.as_ref().map_or("skip".to_owned(), text));
                let mut lines = self.printer().clauses(&[("requires", *requires), ("pre", *pre)]);
                lines.push(self.script("proof", first));
                block(&format!("seq {}", cuts.join(", ")), &lines)
            }
            Step::Equiv(a, b) => format!("equiv {}, {};", text(a), text(b)),
            Step::Strassen(a, b) => format!("strassen {}, {};", text(a), text(b)),
            Step::Use { lemma, args, times, plus } => {
                let args = args.iter().map(text).collect::<Vec<_>>().join(", ");
                format!("use {}({args}) times {} plus {};", self.spellings.label(lemma), text(times), text(plus))
            }
            Step::Unroll(Side::Left) => "unroll left;".to_owned(),
            Step::Unroll(Side::Right) => "unroll right;".to_owned(),
            Step::Independent => "independent;".to_owned(),
        }
    }
}
