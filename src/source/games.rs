//! Games, reductions, defined procedures, and the adversaries that they call.

use super::{Writer, block, comment};
use crate::model::{
    Action, Game, Interface, Name, Phase, Printer, Shared, TOP_LEVEL, Term, Type, numbered, statements,
};
use std::collections::BTreeMap;

/// The calls of an adversary in `game`, each with its target and arguments.
pub fn phases(game: &Game) -> impl Iterator<Item = (Term, &Phase, &[Term])> {
    game.procs.values().flat_map(|proc| statements(&proc.body)).filter_map(|stmt| match &*stmt.action {
        Action::Adversary(target, phase, args) => Some((*target, phase, &args[..])),
        _ => None,
    })
}

/// A phase as its calls show it.
struct Declared<'a> {
    phase: &'a Phase,
    params: Vec<Type>,
    result: Type,
}

impl Writer<'_> {
    pub(super) fn library(&self) -> Vec<String> {
        let library = &self.inventory.library;
        library.procs.values().map(|proc| self.printer().listing(library, proc).text()).collect()
    }

    pub(super) fn adversaries(&self) -> Vec<String> {
        let mut all: BTreeMap<Name, BTreeMap<Name, Declared>> = BTreeMap::new();
        for (target, phase, args) in self.inventory.games.iter().flat_map(|game| phases(game.get())) {
            let first = Declared { phase, params: args.iter().map(|arg| arg.ty()).collect(), result: target.ty() };
            let declared = all.entry(phase.adversary).or_default().entry(phase.name).or_insert(first);
            declared.params.iter_mut().zip(args).for_each(|(ty, arg)| *ty = ty.join(arg.ty()));
        }
        all.iter().map(|(name, phases)| self.adversary(name, phases)).collect()
    }

    fn adversary(&self, name: Name, phases: &BTreeMap<Name, Declared>) -> String {
        let mut lines = Vec::new();
        if let Some(Declared { phase, .. }) = phases.values().next() {
            for (word, vars) in [("reads", &phase.reads), ("writes", &phase.writes)] {
                let names: Vec<String> = vars.iter().map(|var| self.printer().variable(*var)).collect();
                lines.extend((!vars.is_empty()).then(|| format!("{word} {};", names.join(", "))));
            }
        }
        for Declared { phase, params, result } in phases.values() {
            let oracles: Vec<String> = phase.uses.iter().map(|oracle| self.spellings.member(oracle)).collect();
            let uses = if oracles.is_empty() { String::new() } else { format!(" uses {}", oracles.join(", ")) };
            lines.push(format!("proc {}{}{uses};", phase.name, self.signature(params, *result)));
        }
        block(&format!("adversary {}", self.spellings.member(name)), &lines)
    }

    pub(super) fn game(&self, game: Shared<Game>) -> String {
        let mut printer = self.printer();
        printer.declare(game.vars.iter().chain(&game.params).copied());
        let (name, params) = (printer.title(game), printer.parameters(&game.params));
        let mut text = String::new();
        let head = match &game.uses {
            None => format!("game {name}{params}"),
            Some(oracles) => {
                let challenger = self.offering(game, oracles).unwrap_or_else(|| {
                    let is_taken = |text: &str| self.spellings.games.values().any(|other| *other == text);
                    let stand_in = numbered(&format!("{name}_Challenger"), is_taken);
                    text += &self.stand_in(&format!("{stand_in}{params}"), oracles, &mut printer);
                    let args = if params.is_empty() {
                        String::new()
                    } else {
                        format!("({})", printer.arguments(&game.params))
                    };
                    stand_in + &args
                });
                format!("reduction {name}{params} uses {challenger}")
            }
        };
        if name != game.name {
            text += &comment(game.name);
        }
        text + &block(&head, &self.members(&game, &mut printer))
    }

    fn members(&self, game: &Game, printer: &mut Printer) -> Vec<String> {
        let mut state: Vec<String> = game.vars.iter().map(|var| format!("var {};", printer.declared(*var))).collect();
        state.extend(game.invariants.iter().map(|(invariant, _)| format!("invariant {};", printer.alone(*invariant))));
        let own = printer.listings(game, |key| !key.starts_with(TOP_LEVEL));
        let mut paragraphs = vec![state.join("\n")];
        paragraphs.extend(own.iter().map(|listing| listing.text().trim_end().to_owned()));
        paragraphs.retain(|paragraph| !paragraph.is_empty());
        if paragraphs.is_empty() { paragraphs } else { vec![paragraphs.join("\n\n")] }
    }

    /// A game of the file that has just these oracles; if it can be, the reduction's own challenger.
    fn offering(&self, reduction: Shared<Game>, oracles: &Interface) -> Option<String> {
        let fits = |game: &&Shared<Game>| {
            game.oracles == *oracles && game.params.is_empty() && game.uses.is_none() && !game.has_main()
        };
        let own = self.inventory.challengers.get(&reduction);
        own.into_iter().chain(&self.inventory.games).find(fits).map(|game| self.printer().title(*game))
    }

    /// A game that only gives `uses` some oracles to name.
    fn stand_in(&self, head: &str, oracles: &Interface, printer: &mut Printer) -> String {
        let mut lines = Vec::new();
        for (name, oracle) in oracles {
            let limit = oracle.limit.map(|limit| format!(" limit {}", printer.sizing(|this| this.alone(limit))));
            let is_unit = oracle.result == Type::unit();
            let body = if is_unit {
                String::new()
            } else {
                format!(" return {};", printer.alone(Term::unknown(oracle.result)))
            };
            let (name, signature) = (self.spellings.member(name), self.signature(&oracle.params, oracle.result));
            lines.push(format!("oracle {name}{signature}{} {{{body} }}", limit.unwrap_or_default()));
        }
        comment("Never run: it names the oracles that the next reduction uses.")
            + &block(&format!("game {head}"), &lines)
            + "\n\n"
    }
}
