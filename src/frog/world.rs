//! What a proof's `let:` declares, and the theory that grows as its games are lowered.

use super::File;
use super::games::PairKey;
use super::hypotheses::Choices;
use super::objects::Object;
use super::tree::{Ident, Module};
use crate::elaborate::fault::{Fault, Res, error, fail};
use crate::elaborate::measure::Measures;
use crate::elaborate::symbol;
use crate::model::{AbstractProc, Carrier, Map, Model, Name, Set, Shape, Shared, Term, Type, name};
use crate::syntax::{Diagnostic, Span};

/// What a name or an expression stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Term(Term),
    /// A `Set`. Here `Function<D, R>` is a function type; a variable of it holds a table.
    Type(Type),
    Group(Type),
    /// An instance of a primitive or scheme.
    Object(usize),
    /// A function sampled in `let:`, as the table that holds it.
    Shared(Term),
    /// The place of a sampled function, or of a map or array of them, with its declared type.
    Sampled(Term, Type),
    /// A map's `.entries`.
    Entries(Term),
    Challenger,
    /// The game whose code this is.
    Own,
}

/// The names in scope, innermost last, and the file whose definitions they hide.
#[derive(Clone)]
pub struct Env {
    pub file: usize,
    pub vars: Vec<(Name, Value)>,
}

impl Env {
    pub fn new(file: usize) -> Env {
        Env { file, vars: Vec::new() }
    }

    pub fn get(&self, text: &str) -> Option<Value> {
        self.vars.iter().rev().find(|(name, _)| *name == text).map(|(_, value)| *value)
    }

    pub fn set(&mut self, ident: &Ident, value: Value) {
        self.vars.push((name(&ident.text), value));
    }
}

#[derive(Clone, Copy)]
pub enum Definition<'a> {
    Module(usize, &'a Module),
    /// The pair of games in a file.
    Pair(usize),
}

pub struct World<'a> {
    pub files: &'a [File],
    pub choices: Choices,
    /// Whether this pass has solved an equation, which the values that it has made do not reflect.
    pub is_outdated: bool,
    pub model: Model,
    pub diagnostics: Vec<Diagnostic>,
    pub objects: Vec<Object<'a>>,
    /// From `requires A subsets B`.
    pub subsets: Vec<[Type; 2]>,
    /// What the theorem must prove of constants, each with what it asks in words.
    pub owed: Vec<(Term, Name, Span)>,
    /// What the checked file assumes.
    pub assumed: Vec<PairKey>,
    /// What is being read, as a noun phrase, and the lemma that it is in.
    pub reading: Name,
    pub lemma: Option<Name>,
    pub measures: Measures,
    /// How many instances, methods and lemmas are being read inside one another, and how many have been.
    depth: usize,
    work: usize,
    taken: Set<Name>,
    /// The model's name for each method of an object.
    methods: Map<(usize, Name), Name>,
    /// The abstract functions that stand for operations which the model lacks.
    operations: Map<(Name, Vec<Type>, Type), Name>,
}

const DEEPEST: usize = 100;
const MOST_WORK: usize = 50_000;

impl<'a> World<'a> {
    pub fn new(files: &'a [File], choices: Choices) -> Self {
        World {
            files,
            choices,
            is_outdated: false,
            model: Model::default(),
            diagnostics: Vec::new(),
            objects: Vec::new(),
            subsets: Vec::new(),
            owed: Vec::new(),
            assumed: Vec::new(),
            reading: "the proof",
            lemma: None,
            measures: Measures::default(),
            depth: 0,
            work: 0,
            // These start the names of a game's own procedures, and of its challenger's.
            taken: Set::from_iter(["this", "challenger"]),
            methods: Map::default(),
            operations: Map::default(),
        }
    }

    pub fn report<T>(&mut self, result: Res<T>) -> Option<T> {
        result.map_err(|fault| self.diagnostics.extend(fault.diagnostic())).ok()
    }

    /// Starts on one more template; `leave` ends it.
    pub fn enter(&mut self, span: Span) -> Res<()> {
        self.work += 1;
        if self.depth >= DEEPEST || self.work > MOST_WORK {
            return fail(
                span,
                format!("this goes over the limit of {MOST_WORK} instances, {DEEPEST} inside one another"),
            );
        }
        self.depth += 1;
        Ok(())
    }

    pub fn leave(&mut self) {
        self.depth -= 1;
    }

    /// `wanted`, with as many primes as make it new.
    pub fn unique(&mut self, wanted: &str) -> Name {
        let mut text = wanted.to_owned();
        while !self.taken.insert(name(&text)) {
            text.push('\'');
        }
        name(&text)
    }

    /// The model's name for an object's method, which no parameter of the object shares.
    pub fn method_key(&mut self, object: usize, method: &str) -> Name {
        if let Some(key) = self.methods.get(&(object, name(method))) {
            return key;
        }
        let key = self.unique(&format!("{}.{method}", self.objects[object].name));
        self.methods.insert((object, name(method)), key);
        key
    }

    fn exported(&self, file: usize) -> Option<(&'a str, Definition<'a>)> {
        let tree = &self.files[file].tree;
        let module = || tree.modules.first().map(|module| (&*module.name.text, Definition::Module(file, module)));
        tree.export.as_ref().map(|export| (&*export.text, Definition::Pair(file))).or_else(module)
    }

    /// What a file imports: each name, its definition, and the path as it is written.
    pub fn imports(&self, file: usize) -> impl Iterator<Item = (&'a str, Definition<'a>, Span)> {
        let File { tree, links } = &self.files[file];
        tree.imports.iter().filter_map(|(path, alias)| {
            let (name, definition) = self.exported(*links.get(&path.span)?)?;
            Some((alias.as_ref().map_or(name, |alias| &alias.text), definition, path.span))
        })
    }

    /// The definitions that a file can name. A game or a scheme may be called as something that it imports.
    fn definitions(&self, file: usize) -> Vec<(&'a str, Definition<'a>)> {
        let modules = &self.files[file].tree.modules;
        let own = modules.iter().map(|module| (&*module.name.text, Definition::Module(file, module)));
        self.imports(file).map(|(name, definition, _)| (name, definition)).chain(own).collect()
    }

    pub fn definition(&self, file: usize, text: &str) -> Option<Definition<'a>> {
        self.definitions(file).into_iter().find(|(name, _)| *name == text).map(|(_, definition)| definition)
    }

    pub fn unknown(&self, env: &Env, text: &str, span: Span) -> Fault {
        let known =
            self.definitions(env.file).into_iter().map(|(name, _)| name).chain(env.vars.iter().map(|(name, _)| *name));
        error(span, format!("unknown name `{text}`")).suggesting(text, known).into()
    }

    pub fn describe(&self, value: Value) -> String {
        match value {
            Value::Term(term) | Value::Shared(term) | Value::Sampled(term, _) => term.to_string(),
            Value::Entries(map) => format!("{map}.entries"),
            Value::Type(ty) | Value::Group(ty) => ty.to_string(),
            Value::Object(id) => self.objects[id].name.to_owned(),
            Value::Challenger => "challenger".to_owned(),
            Value::Own => "this".to_owned(),
        }
    }

    pub fn describe_all(&self, values: &[Value]) -> String {
        values.iter().map(|value| self.describe(*value)).collect::<Vec<_>>().join(", ")
    }

    pub fn declare_type(&mut self, name: Name, carrier: Carrier) -> Type {
        let ty = Type::new(Shape::Abstract(name, carrier));
        if !self.model.theory.types.contains(&ty) {
            self.model.theory.types.push(ty);
        }
        ty
    }

    pub fn declare_param(&mut self, param: Term) -> Term {
        if !self.model.theory.params.contains(&param) {
            self.model.theory.params.push(param);
        }
        param
    }

    /// `added_by` is what its `ensures` comes from.
    pub fn declare_proc(&mut self, proc: AbstractProc, added_by: &str) -> Shared<AbstractProc> {
        let (proc, cause) = (Shared::new(proc.clone()), self.cause(added_by, proc.span));
        let theory = &mut self.model.theory;
        if !theory.procs.contains(&proc) {
            theory.procs.push(proc);
            let added_by = cause.added_by.filter(|_| !proc.ensures.is_true());
            theory.contracts_added_by.extend(added_by.map(|added_by| (proc.name, added_by)));
        }
        proc
    }

    /// An abstract function for an operation that the model lacks; one for each signature.
    pub fn operation(&mut self, title: Name, types: &[Type], result: Type) -> Term {
        let key = (title, types.to_vec(), result);
        let own = self.operations.get(&key).copied().unwrap_or_else(|| self.unique(title));
        self.operations.insert(key, own);
        self.function(own, types, result)
    }

    /// The symbol of an abstract function, which is a constant if it has no arguments.
    pub fn function(&mut self, name: Name, types: &[Type], result: Type) -> Term {
        let applied = symbol(name, &types.iter().map(|ty| Term::unknown(*ty)).collect::<Vec<_>>(), result);
        self.declare_param(*applied.args().first().unwrap_or(&applied))
    }
}
