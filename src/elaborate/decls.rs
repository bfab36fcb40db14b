//! Declarations other than games and claims.

use super::Elaborator;
use super::fault::{Res, fail};
use super::narrowing::Narrowing;
use super::obligations::{self, Obligation};
use super::scope::Scope;
use super::{flow, judgments};
use crate::model::{
    AbstractProc, Carrier, Game, Hypothesis, Index, Kind, Name, Problem, Shape, Shared, Statement, TOP_LEVEL, Term,
    Type, name,
};
use crate::syntax::tree::{self, Expr, Ident, Item, TypeKind};
use std::rc::Rc;
use std::sync::Arc;

/// Every use of a function is its body at the arguments; an abstract one's body applies its symbol.
#[derive(Clone)]
pub struct Fun {
    pub params: Vec<Term>,
    pub body: Term,
    pub result: Type,
    pub obligations: Vec<Obligation>,
    pub narrowings: Vec<Narrowing>,
}

/// A procedure with a body, as its callers see it.
#[derive(Clone)]
pub struct Callable {
    pub key: Name,
    pub params: Vec<Term>,
    pub res: Term,
}

pub struct Adversary {
    pub name: Name,
    pub reads: Vec<Ident>,
    pub writes: Vec<Ident>,
    /// Each with the oracles that it uses.
    pub phases: Vec<(Callable, Vec<Ident>)>,
}

#[derive(Clone)]
pub enum Entity {
    /// A parameter or what it is bound to, with its declared type.
    Value(Term, Type),
    Type(Type),
    Fun(Rc<Fun>),
    Abstract(Shared<AbstractProc>),
    Proc(Callable),
    Adversary(Rc<Adversary>),
    Game(Shared<Game>),
    Problem(Term),
    Theorem(Name, Term, Option<Index>),
    /// A claim or hypothesis about procedures, with the logical variables of a judgment.
    Lemma(Name, Option<Vec<Term>>),
    Instance(usize),
    /// Nothing refers to it.
    Other,
}

impl Elaborator<'_> {
    /// Elaborates all of an entry, where `introduce` does only what its users need.
    pub(super) fn define(&mut self, id: usize) -> Res<()> {
        let (decl, home) = (self.entries[id].decl, self.entries[id].home);
        self.defining = id;
        match (self.entity(id, decl.span)?, &decl.item) {
            (Entity::Proc(callable), Item::Proc(_, body)) => {
                let mut proc = Scope::new(self, home).procedure(&callable, &[], body, decl.name.span)?;
                let conditions = obligations::of_types(flow::terms(&proc));
                proc.body.splice(0..0, obligations::assertions(conditions, decl.name.span));
                self.library.insert(proc.name, Arc::new(proc));
            }
            (_, Item::Claim(claim)) => {
                let name = self.qualified(id);
                let mut claim = Scope::new(self, home).claim(name, claim, decl.span)?;
                claim.imported = home.instance != 0 || home.unit != self.instances[0].unit;
                self.claimed_by.push(id);
                self.model.claims.push(claim);
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn introduce(&mut self, id: usize) -> Res<Entity> {
        let (decl, home, name) = (self.entries[id].decl, self.entries[id].home, self.qualified(id));
        let mut scope = Scope::new(self, home);
        // The obligations of the first three are checked, and the others have none.
        let entity = match &decl.item {
            Item::Fun(signature, Some(body)) => return scope.defined(signature, body),
            Item::Game(game) => return scope.game(name, game, decl.span).map(|game| Entity::Game(Shared::new(game))),
            Item::Claim(claim) => return scope.claim_head(name, claim),
            _ => scope.stated(|scope| scope.signature_or_hypothesis(id))?,
        };
        if let Some((value, at)) = self.entries[id].binding {
            let bound = &mut self.entries[id].bound;
            bound.at_all.insert(home.instance);
            bound.in_value.extend((!matches!(entity, Entity::Type(_))).then_some(home.instance));
            return self.bind_entity(id, entity, value, at);
        }
        let theory = &mut self.model.theory;
        match &entity {
            Entity::Value(param, _) => theory.params.push(*param),
            Entity::Type(ty) if matches!(decl.item, Item::Type(_)) => theory.types.push(*ty),
            Entity::Fun(fun) => theory.params.push(*fun.body.args().first().unwrap_or(&fun.body)),
            Entity::Abstract(proc) => {
                theory.procs.push(*proc);
                let added_by = self.entries[id].added_by().filter(|_| !proc.ensures.is_true());
                theory.contracts_added_by.extend(added_by.map(|import| (name, import)));
            }
            Entity::Problem(quantity) => theory.problems.push(Problem { name, quantity: *quantity }),
            _ => {}
        }
        Ok(entity)
    }

    /// Assumes `statement`, unless it is about what an import binds: then the importer owes it.
    fn hypothesis(&mut self, id: usize, statement: Term) {
        let (entry, name) = (&self.entries[id], self.qualified(id));
        let hypothesis = Hypothesis { name, statement, span: entry.decl.span, added_by: entry.added_by() };
        match entry.decl.item {
            _ if entry.is_instantiated() => self.owe(id, Statement::Obligation(statement)),
            Item::Require(_) => self.model.theory.requires.push(Hypothesis { name: "", ..hypothesis }),
            _ => self.model.theory.axioms.push(hypothesis),
        }
    }
}

fn carrier(kind: TypeKind) -> Carrier {
    match kind {
        TypeKind::Countable => Carrier::Countable,
        TypeKind::Finite => Carrier::Finite,
        TypeKind::Cyclic => Carrier::Cyclic,
        TypeKind::Group => Carrier::Prime,
    }
}

/// An abstract function at `args`. One without arguments is a constant.
pub fn symbol(name: Name, args: &[Term], result: Type) -> Term {
    if args.is_empty() {
        return Term::var(name, Kind::Param, result);
    }
    let ty = Type::new(Shape::Fun(args.iter().map(|arg| arg.ty()).collect(), result));
    Term::var(name, Kind::Param, ty).apply(args)
}

impl Scope<'_, '_> {
    fn signature_or_hypothesis(&mut self, id: usize) -> Res<Entity> {
        let (decl, name) = (self.elab.entries[id].decl, self.elab.qualified(id));
        Ok(match &decl.item {
            Item::Param(ty) => self.any_type(ty).map(|ty| Entity::Value(Term::var(name, Kind::Param, ty), ty))?,
            Item::Type(kind) => Entity::Type(Type::new(Shape::Abstract(name, carrier(*kind)))),
            Item::Alias(ty) => Entity::Type(self.any_type(ty)?),
            Item::Fun(signature, _) => {
                let (params, result) = (self.bind(&signature.params)?, self.result_type(signature)?);
                let body = symbol(name, &params, result);
                Entity::Fun(Rc::new(Fun { params, body, result, obligations: Vec::new(), narrowings: Vec::new() }))
            }
            Item::Abstract(signature, ensures) => self.abstract_proc(id, decl, signature, ensures.as_ref())?,
            Item::Proc(signature, _) => {
                Entity::Proc(self.callable(self::name(&format!("{TOP_LEVEL}{name}")), signature)?)
            }
            Item::Require(statement) | Item::Axiom(statement) => {
                let statement = self.condition(statement)?;
                self.elab.hypothesis(id, statement);
                Entity::Other
            }
            Item::AssumePrivacy(proc, clauses) => self.assume_privacy(id, proc, clauses)?,
            Item::Adversary(adversary) => self.adversary(name, adversary)?,
            Item::Assume(quantity) => Entity::Problem(self.problem(quantity)?),
            Item::Import(_) | Item::Game(_) | Item::Claim(_) => Entity::Other,
        })
    }

    fn assume_privacy(&mut self, id: usize, proc: &Ident, clauses: &[tree::Clause]) -> Res<Entity> {
        let callee = self.elab.resolve(self.home, super::names::Space::Value, proc)?;
        let (statement, hints) = self.privacy(proc, clauses)?;
        if let Some(hint) = hints.first() {
            return fail(hint.word.span, "a privacy hypothesis has only `adjacent`, `factor` and `delta`");
        }
        match (callee, &statement) {
            (Entity::Abstract(proc), Statement::Privacy { pair, factor, delta }) => {
                self.elab.hypothesis(id, judgments::privacy_axiom(proc, pair, *factor, *delta));
            }
            _ if self.elab.entries[id].is_instantiated() => self.elab.owe(id, statement),
            _ => {
                return fail(proc.span, format!("`{}` has a body, so claim its privacy and have it proved", proc.text));
            }
        }
        Ok(Entity::Lemma(self.elab.qualified(id), None))
    }

    fn defined(&mut self, signature: &tree::Signature, body: &Expr) -> Res<Entity> {
        let params = self.bind(&signature.params)?;
        let result = self.result_type(signature)?;
        let body = self.check(body, result)?;
        // A function that uses another twice would double these.
        let (mut narrowings, mut seen) = (std::mem::take(&mut self.narrowings), crate::model::Set::default());
        narrowings.retain(|narrowing| seen.insert((narrowing.condition, narrowing.nested)));
        let obligations = [self.take_obligations(), self.vanished(vec![body])].concat();
        Ok(Entity::Fun(Rc::new(Fun { params, body, result, obligations, narrowings })))
    }

    pub fn result_type(&mut self, signature: &tree::Signature) -> Res<Type> {
        signature.result.as_ref().map_or(Ok(Type::unit()), |ty| self.ty(ty))
    }

    pub(super) fn callable(&mut self, key: Name, signature: &tree::Signature) -> Res<Callable> {
        distinct(signature.params.iter().map(|param| &param.name))?;
        let mut params = Vec::new();
        for param in &signature.params {
            if param.name.text == "res" {
                return fail(param.name.span, "`res` is the result, and cannot name an argument");
            }
            params.push(Term::var(name(&param.name.text), Kind::Local(key), self.ty(&param.ty)?));
        }
        Ok(Callable { key, params, res: Term::res(key, self.result_type(signature)?) })
    }

    fn adversary(&mut self, name: Name, adversary: &tree::Adversary) -> Res<Entity> {
        distinct(adversary.phases.iter().map(|(signature, _)| &signature.name))?;
        let mut phases = Vec::new();
        for (signature, uses) in &adversary.phases {
            distinct(uses)?;
            phases.push((self.callable(self::name(&signature.name.text), signature)?, uses.clone()));
        }
        distinct(&adversary.reads)?;
        distinct(&adversary.writes)?;
        let (reads, writes) = (adversary.reads.clone(), adversary.writes.clone());
        Ok(Entity::Adversary(Rc::new(Adversary { name, reads, writes, phases })))
    }
}

pub fn distinct<'i>(names: impl IntoIterator<Item = &'i Ident>) -> Res<()> {
    let mut seen = crate::model::Set::default();
    let twice = names.into_iter().find(|name| !seen.insert(&name.text));
    twice.map_or(Ok(()), |name| fail(name.span, format!("`{}` is declared twice", name.text)))
}
