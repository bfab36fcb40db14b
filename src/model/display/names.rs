//! What variables and games are called, so that no two share a spelling and no binder captures.

use super::printer::Printer;
use crate::model::{
    CHALLENGER, Game, INIT, Kind, MAIN, Map, Name, Op, Set, Shape, Shared, Side, TOP_LEVEL, Term, Type, built_in,
};

/// The names that a source file uses in place of a model's own. One that is not listed stays.
#[derive(Default)]
pub struct Spellings {
    /// Parameters, types, functions and top-level procedures.
    pub values: Map<Name, Name>,
    /// Variables, oracles, private procedures and adversaries.
    pub members: Map<Name, Name>,
    /// Claims, assumptions and axioms.
    pub labels: Map<Name, Name>,
    pub games: Map<Shared<Game>, Name>,
}

impl Spellings {
    pub fn value(&self, name: Name) -> Name {
        let name = name.trim_start_matches(TOP_LEVEL);
        self.values.get(name).copied().unwrap_or(name)
    }

    pub fn label(&self, name: Name) -> Name {
        self.labels.get(name).copied().unwrap_or(name)
    }

    /// For a key of [`Game::procs`].
    pub fn procedure(&self, key: Name) -> String {
        match key.rsplit('.').next() {
            _ if key.starts_with(TOP_LEVEL) => self.value(key).to_owned(),
            Some(INIT | MAIN) if key.starts_with(CHALLENGER) || !key.contains('.') => key.to_owned(),
            _ => self.member(key),
        }
    }

    /// Also serves a challenger's members.
    pub fn member(&self, name: Name) -> String {
        match name.strip_prefix(CHALLENGER) {
            Some(inner) => format!("{CHALLENGER}{}", self.member(inner)),
            None => self.members.get(name).copied().unwrap_or(name).to_owned(),
        }
    }
}

pub fn is_generated(var: Term) -> bool {
    var.as_var().is_some_and(|var| var.index > 0 || var.kind == Kind::Temp)
}

/// `plain`, or else the first of `plain_1`, `plain_2` and so on that is free.
pub fn numbered(plain: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let suffixed = (1..).map(|n| format!("{plain}_{n}"));
    std::iter::once(plain.to_owned()).chain(suffixed).find(|name| !is_taken(name)).unwrap_or_default()
}

/// Marks what a variable hides. Source cannot name it, so this is never read as something else.
fn hidden(name: &str) -> String {
    format!("outer.{name}")
}

fn abstract_names(ty: Type, into: &mut Vec<Name>) {
    match ty.shape() {
        Shape::Abstract(name, _) => into.push(name),
        _ => ty.parts().into_iter().for_each(|part| abstract_names(part, into)),
    }
}

impl Printer<'_> {
    fn spelling(&self, term: Term) -> String {
        let Some(var) = term.as_var() else { return String::new() };
        let name = match var.kind {
            Kind::Param => self.spellings.value(var.name).to_owned(),
            Kind::Local(proc) => {
                let own =
                    if var.name == "res" && var.index == 0 { "res".into() } else { self.spellings.member(var.name) };
                // A hint tells a challenger's local from the reduction's own.
                let depth = if self.is_source && var.side.is_some() { proc.matches(CHALLENGER).count() } else { 0 };
                CHALLENGER.repeat(depth) + &own
            }
            _ => self.spellings.member(var.name),
        };
        match (var.kind, var.side) {
            (Kind::Calls, None | Some(Side::Left)) => format!("calls({name})"),
            (Kind::Calls, Some(Side::Right)) => format!("right.calls({name})"),
            (_, Some(Side::Left)) => format!("left.{name}"),
            (_, Some(Side::Right)) => format!("right.{name}"),
            (_, None) => name,
        }
    }

    pub fn variable(&self, var: Term) -> String {
        self.names.get(&var).cloned().unwrap_or_else(|| self.spelling(var))
    }

    /// A built-in function, which a declared one may hide.
    pub(super) fn function(&self, name: &str) -> String {
        let hides = |(var, own): (&Term, &String)| own == name && matches!(var.ty().shape(), Shape::Fun(..));
        if self.names.iter().any(hides) { hidden(name) } else { name.to_owned() }
    }

    pub fn call_it(&mut self, var: Term, name: String) {
        self.names.insert(var, name);
    }

    /// Names those of `vars` that have no name yet, each unlike all others.
    pub fn declare(&mut self, vars: impl IntoIterator<Item = Term>) {
        let mut new: Vec<Term> = vars.into_iter().collect();
        new.sort_by_key(|var| (is_generated(*var), var.kind() == Some(Kind::Param), !var.is_state()));
        let wanted: Set<String> = new.iter().map(|var| self.spelling(*var)).collect();
        let mut taken: Set<String> = self.names.values().cloned().collect();
        for var in new {
            if self.names.contains_key(&var) {
                continue;
            }
            let mut plain = self.spelling(var);
            if taken.contains(&plain) && !var.is_state() && !is_generated(var) && !self.is_source {
                plain = hidden(&plain);
            }
            let is_wanted = |name: &str| name != plain && (wanted.contains(name) || self.is_declared(name));
            let name = numbered(&plain, |name| taken.contains(name) || is_wanted(name));
            taken.insert(name.clone());
            self.names.insert(var, name);
        }
    }

    pub fn is_declared(&self, name: &str) -> bool {
        self.spellings.values.values().any(|value| *value == name)
    }

    /// Runs `write` with `var` named so that it captures nothing in `body`.
    pub(super) fn binding<T>(&mut self, var: Term, body: Term, write: impl FnOnce(&mut Self) -> T) -> T {
        let (mut types, mut used) = (Vec::new(), Set::default());
        body.walk(&mut |part| {
            abstract_names(part.ty(), &mut types);
            // An event's variables are not free in it, yet a binder outside would hide them.
            if part.is_unsided() && part != var {
                used.insert(self.variable(part));
            }
            true
        });
        used.extend(types.into_iter().map(|name| self.spellings.value(name).to_owned()));
        used.extend(body.free().iter().filter(|other| **other != var).map(|other| self.variable(*other)));
        let plain = self.spelling(var).replace(['.', '(', ' '], "_").replace(')', "");
        let name = numbered(&plain, |name| used.contains(name) || built_in::all().contains(&name));
        let outer = self.names.insert(var, name);
        let written = write(self);
        self.names.remove(&var);
        self.names.extend(outer.map(|name| (var, name)));
        written
    }

    /// An event of `game`, whose variables hide parameters.
    pub fn event(&mut self, game: Term, event: Term) -> String {
        let (own, others): (Vec<Term>, Vec<Term>) = event.free().iter().partition(|var| var.is_unsided());
        let others: Vec<(Term, String)> = others.into_iter().map(|var| (var, self.variable(var))).collect();
        let outer = std::mem::take(&mut self.names);
        self.declare(own);
        let mentioned: Set<String> = self.names.values().cloned().collect();
        let mut in_reach = Set::from_iter(["res".to_owned()]);
        if let Some((Op::Game(outermost), args)) = game.layers().first().map(|layer| layer.view()) {
            let is_other = |(param, arg): &(&Term, &Term)| {
                arg.as_var().is_none() || self.spelling(**arg) != self.spelling(**param)
            };
            let params = outermost.params.iter().zip(args).filter(is_other).map(|(param, _)| param);
            in_reach.extend(outermost.vars.iter().chain(params).map(|var| self.spelling(*var)));
        }
        for (var, name) in others {
            let is_hidden = mentioned.contains(&name) || var.kind() == Some(Kind::Param) && in_reach.contains(&name);
            self.names.insert(var, if is_hidden { hidden(&name) } else { name });
        }
        let text = self.alone(event);
        self.names = outer;
        text
    }

    /// A second game of one name gets a prime.
    pub fn title(&mut self, game: Shared<Game>) -> String {
        if let Some(name) = self.spellings.games.get(&game) {
            return (*name).to_owned();
        }
        if !self.games.contains(&game) {
            self.games.push(game);
        }
        let earlier = self.games.iter().take_while(|other| **other != game).filter(|other| other.name == game.name);
        format!("{}{}", game.name, "'".repeat(earlier.count()))
    }
}
