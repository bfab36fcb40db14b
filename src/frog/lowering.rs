//! The state of lowering one game: its variables and procedures, and the method that is being read.

use super::contract::Contract;
use super::functions::{holds_function, stored};
use super::references::Reference;
use super::signatures::Signature;
use super::tree::{Ident, Module};
use super::world::{Env, Value, World};
use crate::elaborate::fault::Res;
use crate::elaborate::flow::{Code, Generator};
use crate::model::{Action, Game, Kind, Map, Name, Set, Term, Type, name};
use crate::syntax::Span;

/// An element that a method has added to a set which it was passed, to be handed back to the caller.
#[derive(Clone, Copy)]
pub struct Addition {
    pub set: Term,
    /// An option.
    pub slot: Term,
    pub used: bool,
}

/// One `<-uniq`, and the set that it adds to.
#[derive(Clone, Copy)]
pub struct Growth {
    pub place: Term,
    pub in_loop: bool,
    pub span: Span,
}

#[derive(Default)]
pub struct Body {
    pub generator: Generator,
    pub code: Vec<Code>,
    names: Set<Name>,
    /// The declared result type, the type that the caller expects, and the variable that takes the result.
    pub result: Option<(Type, Type, Term)>,
    pub additions: Vec<Addition>,
    pub growths: Vec<Growth>,
    /// For the parameters of inlined methods, the sets that they are copies of.
    pub callers: Map<Term, Reference>,
    /// How many loops are around the code that is being read.
    pub loops: usize,
    /// The newest generated local, if no code has read it yet.
    pub fresh: Option<Term>,
}

impl Body {
    pub fn new(proc: Name) -> Body {
        Body { generator: Generator::new(proc), names: Set::from_iter(["res"]), ..Body::default() }
    }
}

/// How a reduction reaches a function of `let:` that its challenger holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    Apply(Term),
    Domain(Term),
}

/// A reduction's challenger: its oracles, and the tables of the shared functions that it uses.
#[derive(Clone)]
pub struct Challenger {
    pub contract: Contract,
    pub tables: Vec<Term>,
}

pub struct Lowering<'w, 'a> {
    pub world: &'w mut World<'a>,
    pub env: Env,
    pub body: Body,
    pub game: Game,
    /// The game's definition and the scope of its fields.
    pub own: Option<(&'a Module, Env)>,
    pub challenger: Option<Challenger>,
    /// The shared functions that this game holds, and what it asks its challenger for.
    pub tables: Vec<Term>,
    pub requests: Vec<Access>,
    /// The variables that hold sampled functions.
    pub functions: Map<Term, Function>,
    /// The signatures of the procedures that have been started.
    pub signatures: Map<Name, Signature>,
    /// Each growth of an oracle's parameter, with the oracle and the parameter's position.
    pub growths: Vec<(Name, usize, Growth)>,
}

#[derive(Clone, Copy, Default)]
pub struct Function {
    pub sampled: bool,
    pub applied: Option<Span>,
    /// Whether it may be applied before it is sampled. That it is not is then an obligation.
    pub is_watched: bool,
    /// For a single function that is watched, whether it has been sampled.
    pub flag: Option<Term>,
}

impl<'w, 'a> Lowering<'w, 'a> {
    pub fn new(world: &'w mut World<'a>, env: Env) -> Self {
        let (body, game, own, challenger, tables, requests, functions, signatures, growths) = Default::default();
        Lowering { world, env, body, game, own, challenger, tables, requests, functions, signatures, growths }
    }

    pub fn emit(&mut self, action: Action, span: Span) {
        self.body.code.push(Code::new(action, span));
    }

    pub fn assign(&mut self, var: Term, value: Term, span: Span) {
        self.body.code.push(Code::assign(var, value, span));
    }

    pub fn temporary(&mut self, title: Name, ty: Type) -> Term {
        *self.body.fresh.insert(self.body.generator.local(title, ty))
    }

    /// A variable that is not yet in scope. Blocks may each have a local of one name.
    pub fn variable(&mut self, ident: &Ident, ty: Type, kind: Kind) -> Term {
        let text = name(&ident.text);
        let is_new = kind == Kind::Global || self.body.names.insert(text);
        let var = if is_new { Term::var(text, kind, stored(ty)) } else { self.body.generator.local(text, stored(ty)) };
        self.functions.extend((var.ty() != ty).then(|| (var, Function::default())));
        var
    }

    pub fn local(&mut self, ident: &Ident, ty: Type) -> Term {
        self.variable(ident, ty, Kind::Local(self.body.generator.proc))
    }

    pub fn declare(&mut self, ident: &Ident, ty: Type) -> Term {
        let var = self.local(ident, ty);
        self.bind(ident, var, ty);
        var
    }

    /// Brings a variable that is declared with `ty` into scope.
    pub fn bind(&mut self, ident: &Ident, var: Term, ty: Type) {
        self.env.set(ident, if holds_function(ty) { Value::Sampled(var, ty) } else { Value::Term(var) });
    }

    /// Runs `read` in a block of its own, and hands back its code.
    pub fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Res<T>) -> Res<(T, Vec<Code>)> {
        let (outer, scope) = (std::mem::take(&mut self.body.code), self.env.vars.len());
        let value = read(self);
        self.env.vars.truncate(scope);
        let code = std::mem::replace(&mut self.body.code, outer);
        Ok((value?, code))
    }
}
