//! Declarations other than games and claims.

use super::Elaborator;
use super::fault::{Res, fail};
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
pub struct Fun {
    pub params: Vec<Term>,
    pub body: Term,
    pub result: Type,
    pub obligations: Vec<Obligation>,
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
                self.model.claims.push(claim);
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn introduce(&mut self, id: usize) -> Res<Entity> {
        let (decl, home, name) = (self.entries[id].decl, self.entries[id].home, self.qualified(id));
        let mut scope = Scope::new(self, home);
        let entity = match &decl.item {
            Item::Param(ty) => scope.any_type(ty).map(|ty| Entity::Value(Term::var(name, Kind::Param, ty), ty))?,
            Item::Type(kind) => Entity::Type(Type::new(Shape::Abstract(name, carrier(*kind)))),
            Item::Alias(ty) => return scope.any_type(ty).map(Entity::Type),
            Item::Fun(signature, Some(body)) => return scope.defined(signature, body),
            Item::Fun(signature, None) => {
                let params = scope.bind(&signature.params)?;
                let result = scope.result_type(signature)?;
                Entity::Fun(Rc::new(Fun { body: symbol(name, &params, result), params, result, obligations: vec![] }))
            }
            Item::Abstract(signature, ensures) => {
                let params = scope.bind(&signature.params)?;
                let res = Term::var("res", Kind::Logical, scope.result_type(signature)?);
                let res = if params.contains(&res) { res.fresh(|var| params.contains(&var)) } else { res };
                scope.bound.push(res);
                let ensures = ensures.as_ref().map_or(Ok(Term::bool(true)), |ensures| scope.condition(ensures))?;
                Entity::Abstract(Shared::new(AbstractProc { name, params, res, ensures, span: decl.span }))
            }
            Item::Proc(signature, _) => {
                return scope.callable(self::name(&format!("{TOP_LEVEL}{name}")), signature).map(Entity::Proc);
            }
            Item::Require(statement) | Item::Axiom(statement) => {
                let statement = scope.condition(statement)?;
                self.hypothesis(id, statement, Statement::Obligation(statement));
                return Ok(Entity::Other);
            }
            Item::AssumePrivacy(proc, clauses) => return self.assume_privacy(id, proc, clauses),
            Item::Adversary(adversary) => return scope.adversary(name, adversary),
            Item::Game(game) => return scope.game(name, game, decl.span).map(|game| Entity::Game(Shared::new(game))),
            Item::Assume(quantity) => {
                let quantity = scope.problem(quantity)?;
                self.model.theory.problems.push(Problem { name, quantity });
                return Ok(Entity::Problem(quantity));
            }
            Item::Claim(claim) => return scope.claim_head(name, claim),
            Item::Import(_) => return Ok(Entity::Other),
        };
        if let Some((value, at)) = self.entries[id].binding {
            self.entries[id].bound_by.insert(home.instance);
            return self.bind_entity(id, entity, value, at);
        }
        let theory = &mut self.model.theory;
        match &entity {
            Entity::Value(param, _) => theory.params.push(*param),
            Entity::Type(ty) => theory.types.push(*ty),
            Entity::Fun(fun) => theory.params.push(*fun.body.args().first().unwrap_or(&fun.body)),
            Entity::Abstract(proc) => theory.procs.push(*proc),
            _ => {}
        }
        Ok(entity)
    }

    /// Assumes `statement`, unless it is about what an import binds: then the importer owes `claim`.
    fn hypothesis(&mut self, id: usize, statement: Term, claim: Statement) {
        let (decl, name) = (self.entries[id].decl, self.qualified(id));
        match (&decl.item, self.entries[id].is_instantiated()) {
            (_, true) => self.owe(id, claim),
            (Item::Require(_), _) => {
                self.model.theory.requires.push(Hypothesis { name: "", statement, span: decl.span, added_by: None })
            }
            _ => self.model.theory.axioms.push(Hypothesis { name, statement, span: decl.span, added_by: None }),
        }
    }

    fn assume_privacy(&mut self, id: usize, proc: &Ident, clauses: &[tree::Clause]) -> Res<Entity> {
        let home = self.entries[id].home;
        let callee = self.resolve(home, super::names::Space::Value, proc)?;
        let mut scope = Scope::new(self, home);
        let (statement, hints) = scope.privacy(proc, clauses)?;
        if let Some(hint) = hints.first() {
            return fail(hint.word.span, "a privacy hypothesis has only `adjacent`, `factor` and `delta`");
        }
        match (callee, &statement) {
            (Entity::Abstract(proc), Statement::Privacy { pair, factor, delta }) => {
                let axiom = judgments::privacy_axiom(proc, pair, *factor, *delta);
                self.hypothesis(id, axiom, Statement::Obligation(axiom));
            }
            _ if self.entries[id].is_instantiated() => self.owe(id, statement),
            _ => {
                return fail(proc.span, format!("`{}` has a body, so claim its privacy and have it proved", proc.text));
            }
        }
        Ok(Entity::Lemma(self.qualified(id), None))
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
    fn defined(&mut self, signature: &tree::Signature, body: &Expr) -> Res<Entity> {
        let params = self.bind(&signature.params)?;
        let result = self.result_type(signature)?;
        let body = self.check(body, result)?;
        Ok(Entity::Fun(Rc::new(Fun { params, body, result, obligations: self.take_obligations() })))
    }

    fn result_type(&mut self, signature: &tree::Signature) -> Res<Type> {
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
