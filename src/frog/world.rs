//! What a proof's `let:` declares, and the theory that grows as its games are lowered.

use super::File;
use super::objects::Object;
use super::tree::{Ident, Module};
use crate::elaborate::fault::{Fault, Res, error, fail};
use crate::elaborate::measure::Measures;
use crate::elaborate::obligations::at_most;
use crate::elaborate::symbol;
use crate::model::{Carrier, Hypothesis, Kind, Map, Model, Name, Poly, Set, Shape, Term, Type, name};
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

/// What earlier passes have learnt.
#[derive(Clone, Default, PartialEq)]
pub struct Choices {
    /// The sets and integers that a `requires` equates with something else.
    pub sets: Map<Name, Type>,
    pub integers: Map<Term, (Term, Span)>,
    pub finite: Set<Name>,
    /// Whether a bound or a hypothesis needs the number of the adversary's calls.
    pub counted: bool,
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
    pub model: Model,
    pub diagnostics: Vec<Diagnostic>,
    pub objects: Vec<Object<'a>>,
    /// From `requires A subsets B`.
    pub subsets: Vec<[Type; 2]>,
    pub measures: Measures,
    /// How many instances, methods and lemmas are being read inside one another, and how many have been.
    depth: usize,
    work: usize,
    taken: Set<Name>,
    /// The abstract functions that stand for operations which the model lacks.
    operations: Map<(Name, Vec<Type>, Type), Name>,
}

const DEEPEST: usize = 100;
const MOST_WORK: usize = 50_000;

impl<'a> World<'a> {
    pub fn new(files: &'a [File], choices: Choices) -> Self {
        let (model, diagnostics, objects, subsets, measures, taken, operations) = Default::default();
        World { files, choices, model, diagnostics, objects, subsets, measures, depth: 0, work: 0, taken, operations }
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

    fn exported(&self, file: usize) -> Option<(&'a str, Definition<'a>)> {
        let tree = &self.files[file].tree;
        let module = || tree.modules.first().map(|module| (&*module.name.text, Definition::Module(file, module)));
        tree.export.as_ref().map(|export| (&*export.text, Definition::Pair(file))).or_else(module)
    }

    /// The definitions that a file can name.
    fn definitions(&self, file: usize) -> Vec<(&'a str, Definition<'a>)> {
        let File { tree, links } = &self.files[file];
        let own = tree.modules.iter().map(|module| (&*module.name.text, Definition::Module(file, module)));
        let imported = tree.imports.iter().filter_map(|(path, alias)| {
            let (name, definition) = self.exported(*links.get(&path.span)?)?;
            Some((alias.as_ref().map_or(name, |alias| &alias.text), definition))
        });
        own.chain(imported).collect()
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
            Value::Term(term) | Value::Shared(term) => term.to_string(),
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

    /// An abstract set, or what it has been equated with.
    pub fn set(&mut self, name: Name) -> Type {
        match self.choices.sets.get(name) {
            Some(ty) => self.refreshed(*ty),
            None if self.choices.finite.contains(name) => self.declare_type(name, Carrier::Finite),
            None => self.declare_type(name, Carrier::Countable),
        }
    }

    /// An integer parameter, or what it has been equated with.
    pub fn integer(&mut self, name: Name) -> Term {
        let param = Term::var(name, Kind::Param, Type::nat());
        let Some(&(value, span)) = self.choices.integers.get(&param) else { return self.declare_param(param) };
        self.require(at_most(Term::int(0), value), span);
        value
    }

    /// A type of an earlier pass, under the present choices.
    fn refreshed(&mut self, ty: Type) -> Type {
        let mut part = |ty: &Type| self.refreshed(*ty);
        Type::new(match ty.shape() {
            Shape::Abstract(name, Carrier::Countable | Carrier::Finite) => return self.set(name),
            Shape::Tuple(parts) => Shape::Tuple(parts.iter().map(part).collect()),
            Shape::Option(a) => Shape::Option(part(a)),
            Shape::Set(a) => Shape::Set(part(a)),
            Shape::Map(a, b) => Shape::Map(part(a), part(b)),
            _ => {
                return ty.map_sizes(&mut |size| {
                    size.subst(self.choices.integers.iter().map(|(n, (value, _))| (*n, *value)))
                });
            }
        })
    }

    /// Adds a hypothesis on the parameters.
    pub fn require(&mut self, statement: Term, span: Span) {
        let requires = &mut self.model.theory.requires;
        if !statement.is_true() && requires.iter().all(|known| known.statement != statement) {
            requires.push(Hypothesis { name: "", statement, span, added_by: None });
        }
    }

    pub fn axiom(&mut self, title: &str, statement: Term, span: Span) {
        if self.model.theory.axioms.iter().all(|known| known.statement != statement) {
            let name = self.unique(title);
            self.model.theory.axioms.push(Hypothesis { name, statement, span, added_by: None });
        }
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

    /// Makes two types one. A new choice ends the pass, as the values made so far do not reflect it.
    pub fn equate_types(&mut self, [a, b]: [Type; 2], span: Span) -> Res<()> {
        fn occurs(ty: Type, inside: Type) -> bool {
            let in_size =
                |size: &Term| !size.find(|part| part.ty().parts().iter().any(|own| occurs(ty, *own))).is_empty();
            let same = matches!((ty.shape(), inside.shape()), (Shape::Abstract(a, _), Shape::Abstract(b, _)) if a == b);
            same || inside.parts().into_iter().any(|part| occurs(ty, part)) || inside.sizes().iter().any(in_size)
        }
        if a == b {
            return Ok(());
        }
        for (free, value) in [(b, a), (a, b)] {
            if let Shape::Abstract(name, Carrier::Countable | Carrier::Finite) = free.shape()
                && !occurs(free, value)
                && *name != super::convert::ANY_BITS
            {
                self.choices.sets.entry(name).or_insert(value);
                return Err(Fault::KNOWN);
            }
        }
        let alike = std::mem::discriminant(a.shape()) == std::mem::discriminant(b.shape());
        match (a.shape(), b.shape(), a.parts(), b.parts()) {
            (Shape::Bits(m), Shape::Bits(n), ..) | (Shape::Zmod(m), Shape::Zmod(n), ..) => {
                self.equate_numbers([*m, *n], span)
            }
            (.., left, right) if alike && !left.is_empty() && left.len() == right.len() => {
                left.into_iter().zip(right).try_for_each(|pair| self.equate_types(pair.into(), span))
            }
            _ => fail(span, format!("this needs `{a}` and `{b}` to be the same set")),
        }
    }

    /// Solves an equation for one parameter where it can, and otherwise assumes it.
    pub fn equate_numbers(&mut self, [a, b]: [Term; 2], span: Span) -> Res<()> {
        let difference = Poly::of(a - b);
        match difference.as_constant() {
            Some(gap) if gap == Default::default() => return Ok(()),
            Some(_) => return fail(span, format!("this needs `{a}` and `{b}` to be equal")),
            None => {}
        }
        // The later declaration gives way, and a solution that cannot be negative is preferred.
        let params = self.model.theory.params.iter().rev().filter(|param| param.ty() == Type::nat());
        let solve = |param: &Term| {
            [Poly::atom(*param).minus(&difference), Poly::atom(*param).plus(&difference)].map(|v| (*param, v.term()))
        };
        let solutions =
            params.flat_map(solve).filter(|(param, value)| value.ty().is_whole() && !value.mentions(*param));
        if let Some((param, value)) = solutions.min_by_key(|(_, value)| value.ty() != Type::nat()) {
            let integers = &mut self.choices.integers;
            integers.values_mut().for_each(|(earlier, _)| *earlier = Poly::normal(earlier.replace(param, value)));
            integers.insert(param, (value, span));
            return Err(Fault::KNOWN);
        }
        self.require(a.equals(b), span);
        Ok(())
    }
}
