//! Which declaration a name means: files, instances of files, and elaboration on demand.

use super::Elaborator;
use super::decls::Entity;
use super::fault::{Fault, Res, error, fail};
use crate::model::{Map, Name, Set, name};
use crate::syntax::tree::{Decl, Expr, Ident, Import, Item};
use crate::syntax::{Diagnostic, Span};

const MOST_INSTANCES: usize = 256;
const LONGEST_DEPENDENCY: usize = 200;

/// Names in different spaces do not clash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    /// Parameters, types, functions and procedures.
    Value,
    Game,
    Adversary,
    Problem,
    Axiom,
    Claim,
    Instance,
}

impl Space {
    fn of(item: &Item) -> Option<Space> {
        Some(match item {
            Item::Require(_) | Item::Import(Import { bindings: None, .. }) => return None,
            Item::Import(_) => Space::Instance,
            Item::Game(_) => Space::Game,
            Item::Adversary(_) => Space::Adversary,
            Item::Assume(_) => Space::Problem,
            Item::Axiom(_) | Item::AssumePrivacy(..) => Space::Axiom,
            Item::Claim(_) => Space::Claim,
            _ => Space::Value,
        })
    }

    fn noun(self) -> &'static str {
        match self {
            Space::Value => "parameter, type, function or procedure",
            Space::Game => "game",
            Space::Adversary => "adversary",
            Space::Problem => "assumption",
            Space::Axiom => "axiom",
            Space::Claim => "claim",
            Space::Instance => "instance",
        }
    }
}

/// Where a piece of source is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Home {
    pub instance: usize,
    pub unit: usize,
}

/// A file with its plain imports, under one set of bindings. The first is the file that is checked.
pub struct Instance<'a> {
    pub prefix: String,
    pub unit: usize,
    /// The import that made it, and where that stands.
    pub origin: Option<(&'a Decl, Home)>,
    names: Map<(Space, &'a str), usize>,
    /// For each of its files, those whose names it sees.
    visible: Map<usize, Set<usize>>,
    /// The instances that were imported without `as`, whose names need no qualifier, each with the file that did so.
    open: Vec<(usize, usize)>,
    /// The claims that say that its bindings meet its hypotheses.
    pub obligations: Vec<Name>,
}

enum State {
    Waiting,
    Active,
    Done(Option<Entity>),
}

/// The instances on whose bindings something depends.
#[derive(Clone, Default)]
pub struct Bound {
    pub at_all: Set<usize>,
    /// Other than through types and their sizes.
    pub in_value: Set<usize>,
}

impl Bound {
    pub fn extend(&mut self, other: &Bound) {
        self.at_all.extend(&other.at_all);
        self.in_value.extend(&other.in_value);
    }
}

pub struct Entry<'a> {
    pub decl: &'a Decl,
    pub home: Home,
    /// What the import puts in its place, to be read at the import.
    pub binding: Option<(&'a Expr, Home)>,
    pub bound: Bound,
    /// The entries that its text names.
    pub uses: Set<usize>,
    /// The obligation without which it does not mean what it says.
    pub owed: Option<Name>,
    /// The import that brought its file in.
    import: Option<&'a Import>,
    state: State,
}

impl Entry<'_> {
    /// Whether it is about something that its own instance binds.
    pub fn is_instantiated(&self) -> bool {
        self.bound.at_all.contains(&self.home.instance)
    }

    pub fn added_by(&self) -> Option<Name> {
        self.import.map(|import| name(&format!("the import of `{}`", import.path.text)))
    }
}

impl<'a> Elaborator<'a> {
    pub(super) fn declare_root(&mut self, unit: usize) {
        self.instantiate(String::new(), unit, None);
    }

    fn instantiate(&mut self, prefix: String, unit: usize, origin: Option<(&'a Decl, Home)>) -> usize {
        let (names, visible, open, obligations) = Default::default();
        self.instances.push(Instance { prefix, unit, origin, names, visible, open, obligations });
        let instance = self.instances.len() - 1;
        let import =
            origin.and_then(|(decl, _)| if let Item::Import(import) = &decl.item { Some(import) } else { None });
        self.declare(Home { instance, unit }, import);
        instance
    }

    fn declare(&mut self, home: Home, import: Option<&'a Import>) {
        if self.instances[home.instance].visible.contains_key(&home.unit) {
            return;
        }
        let (unit, mut visible) = (&self.units[home.unit], Set::from_iter([home.unit]));
        for decl in &unit.decls {
            let mut state = State::Waiting;
            if let (Item::Import(import), Some(&target)) = (&decl.item, unit.imports.get(&decl.span)) {
                if import.bindings.is_none() {
                    self.declare(Home { unit: target, ..home }, Some(import));
                    visible.extend(self.instances[home.instance].visible.get(&target).into_iter().flatten());
                    continue;
                }
                let instance = self.import(decl, import, target, home);
                state = State::Done(self.report(instance).map(Entity::Instance));
            }
            let id = self.entries.len();
            if let Some(space) = Space::of(&decl.item) {
                let first = *self.instances[home.instance].names.entry((space, &decl.name.text)).or_insert(id);
                if let Some(first) = self.entries.get(first) {
                    let place = if first.home == home { "this file" } else { "another of the imported files" };
                    let message = format!("`{}` is already declared in {place}", decl.name.text);
                    self.diagnostics.push(error(decl.name.span, message));
                    continue;
                }
            }
            let (binding, bound, uses, owed) = Default::default();
            self.entries.push(Entry { decl, home, binding, bound, uses, owed, import, state });
        }
        self.instances[home.instance].visible.insert(home.unit, visible);
    }

    fn import(&mut self, decl: &'a Decl, import: &'a Import, unit: usize, home: Home) -> Res<usize> {
        if self.instances.len() > MOST_INSTANCES {
            return fail(decl.span, format!("this import goes over the limit of {MOST_INSTANCES} instances"));
        }
        let prefix = format!("{}{}.", self.instances[home.instance].prefix, decl.name.text);
        let instance = self.instantiate(prefix, unit, Some((decl, home)));
        self.instances[home.instance].open.extend(import.alias.is_none().then_some((instance, home.unit)));
        let is_abstract = |id: &usize| {
            matches!(
                self.entries[*id].decl.item,
                Item::Param(_) | Item::Type(_) | Item::Fun(_, None) | Item::Abstract(..)
            )
        };
        let names = self.instances[instance].names.iter().filter(|(_, id)| is_abstract(id));
        let bindable: Map<&str, usize> = names.map(|((_, name), id)| (*name, *id)).collect();
        for (ident, value) in import.bindings.iter().flatten() {
            let Some(id) = bindable.get(&*ident.text) else {
                let (file, text) = (&import.path.text, &ident.text);
                let message = format!("`{file}` has no parameter, abstract type, function or procedure `{text}`");
                self.diagnostics.push(error(ident.span, message).suggesting(text, bindable.keys()));
                continue;
            };
            if self.entries[*id].binding.replace((value, home)).is_some() {
                self.diagnostics.push(error(ident.span, format!("`{}` is bound twice", ident.text)));
            }
        }
        Ok(instance)
    }

    fn sees(&self, home: Home, unit: usize) -> bool {
        self.instances[home.instance].visible.get(&home.unit).is_some_and(|units| units.contains(&unit))
    }

    /// What a name means in each instance without `as` that `home` sees.
    fn offered(&self, home: Home, space: Space, path: &str) -> Vec<usize> {
        let open = self.instances[home.instance].open.iter().filter(|(_, importer)| self.sees(home, *importer));
        open.filter_map(|(inner, _)| self.find(self.top(*inner), space, path)).collect()
    }

    pub(super) fn top(&self, instance: usize) -> Home {
        Home { instance, unit: self.instances[instance].unit }
    }

    /// The entry that a name means, which may be qualified.
    pub(super) fn find(&self, home: Home, space: Space, path: &str) -> Option<usize> {
        if let Some((qualifier, rest)) = path.split_once('.') {
            let State::Done(Some(Entity::Instance(inner))) =
                self.entries[self.find(home, Space::Instance, qualifier)?].state
            else {
                return None;
            };
            return self.find(self.top(inner), space, rest);
        }
        let instance = &self.instances[home.instance];
        let own = instance.names.get(&(space, path)).copied().filter(|id| self.sees(home, self.entries[*id].home.unit));
        own.or_else(|| self.offered(home, space, path).first().copied())
    }

    /// The error for a name that means nothing in `space`, with `others` as further suggestions.
    pub(super) fn unknown(&self, home: Home, space: Space, ident: &Ident, others: Vec<String>) -> Fault {
        let text = &ident.text;
        let spaces = [Space::Value, Space::Game, Space::Adversary, Space::Problem, Space::Axiom, Space::Claim];
        let noun = if space == Space::Value { "name" } else { space.noun() };
        let mut diagnostic = error(ident.span, format!("unknown {noun} `{text}`"));
        if let Some(other) = spaces.into_iter().find(|other| self.find(home, *other, text).is_some()) {
            return diagnostic
                .with_help(format!("there is a{} `{text}`, which cannot stand here", article(other.noun())))
                .into();
        }
        let prefix = &self.instances[home.instance].prefix;
        let declared = (0..self.entries.len()).filter(|id| Space::of(&self.entries[*id].decl.item) == Some(space));
        let declared: Vec<&str> = declared.filter_map(|id| self.qualified(id).strip_prefix(&**prefix)).collect();
        diagnostic = diagnostic.suggesting(text, declared.iter().copied().chain(others.iter().map(|other| &**other)));
        match declared.iter().find(|name| name.rsplit('.').next() == Some(text)) {
            Some(same) if same == text => diagnostic.with_help("import the file that declares it"),
            Some(qualified) => diagnostic.with_help(format!("did you mean `{qualified}`?")),
            None => diagnostic,
        }
        .into()
    }

    pub(super) fn resolve(&mut self, home: Home, space: Space, ident: &Ident) -> Res<Entity> {
        self.lookup(home, space, ident).unwrap_or_else(|| Err(self.unknown(home, space, ident, Vec::new())))
    }

    /// What a name means, if anything. Of two instances without `as` that have it, the first wins, with a warning.
    pub(super) fn lookup(&mut self, home: Home, space: Space, ident: &Ident) -> Option<Res<Entity>> {
        let (text, id) = (&ident.text, self.find(home, space, &ident.text)?);
        if let [first, second, ..] = self.offered(home, space, text)[..]
            && first == id
        {
            let (first, second) = (self.qualified(first), self.qualified(second));
            let warning =
                Diagnostic::warning(format!("`{text}` is read as `{first}`, and not as `{second}`"), ident.span);
            self.diagnostics.extend(self.warned.insert(ident.span).then_some(warning));
        }
        Some(self.entity(id, ident.span))
    }

    pub(super) fn is_type(&self, id: usize) -> bool {
        matches!(self.entries[id].decl.item, Item::Type(_) | Item::Alias(_))
    }

    pub(super) fn is_param(&self, id: usize) -> bool {
        matches!(self.entries[id].decl.item, Item::Param(_))
    }

    pub(super) fn is_procedure(&self, id: usize) -> bool {
        matches!(self.entries[id].decl.item, Item::Proc(..) | Item::Abstract(..))
    }

    /// The name that the model has for an entry.
    pub(super) fn qualified(&self, id: usize) -> Name {
        let entry = &self.entries[id];
        name(&format!("{}{}", self.instances[entry.home.instance].prefix, entry.decl.name.text))
    }

    /// The entry whose text is being read.
    pub(super) fn user(&self) -> usize {
        self.active.last().copied().unwrap_or(self.defining)
    }

    /// What an entry declares, for a use at `span`.
    pub(super) fn entity(&mut self, id: usize, span: Span) -> Res<Entity> {
        match self.entries[id].state {
            State::Done(_) => {}
            State::Active => {
                let message = format!("`{}` is defined in terms of itself", self.qualified(id));
                return Err(error(span, message).with_help("only a `proc` may be recursive").into());
            }
            State::Waiting if self.active.len() >= LONGEST_DEPENDENCY => {
                return fail(span, format!("definitions wait on one another beyond the limit of {LONGEST_DEPENDENCY}"));
            }
            State::Waiting => {
                self.entries[id].state = State::Active;
                self.active.push(id);
                let entity = self.introduce(id);
                self.active.pop();
                self.entries[id].state = State::Done(self.report(entity));
            }
        }
        let (user, bound) = (self.user(), self.entries[id].bound.clone());
        self.entries[user].uses.insert(id);
        if !self.active.is_empty() {
            self.entries[user].bound.extend(&bound);
        }
        if let State::Done(Some(entity)) = &self.entries[id].state { Ok(entity.clone()) } else { Err(Fault::KNOWN) }
    }
}

fn article(noun: &str) -> String {
    format!("{} {noun}", if noun.starts_with(['a', 'i']) { "n" } else { "" })
}
