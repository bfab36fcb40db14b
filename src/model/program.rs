//! pWhile programs and games.

use super::intern::interned;
use super::{Carrier, Kind, Name, Shape, Shared, Term, Type};
use crate::syntax::Span;
use std::collections::BTreeMap;
use std::sync::Arc;

/// A stateless, terminating, randomised procedure of which only `ensures` is known.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct AbstractProc {
    pub name: Name,
    /// Logical variables, as is `res`.
    pub params: Vec<Term>,
    pub res: Term,
    pub ensures: Term,
    pub span: Span,
}
interned!(AbstractProc);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Dist {
    /// Uniform on a finite set whose element type is that of the sampled variable. An empty set is a failure.
    Uniform(Term),
    /// A probability outside `[0, 1]` is a failure.
    Bernoulli(Term),
    /// A call with its arguments. Its `ensures` is known only where the last term holds, which in source code is
    /// everywhere: merging branches draws a result even on the paths that do not make the call.
    Abstract(Shared<AbstractProc>, Vec<Term>, Term),
}

/// One phase of an adversary, as a given game runs it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Phase {
    pub adversary: Name,
    pub name: Name,
    pub uses: Vec<Name>,
    /// Game variables, in the order of the adversary's declaration. It may also read what it writes.
    pub reads: Vec<Term>,
    pub writes: Vec<Term>,
}

/// An untrusted hint for termination: `measure` is a whole number that goes down.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Variant {
    pub measure: Term,
    /// `(ceiling, chance)`: it stays at most `ceiling`, and goes down only with probability `chance` or more.
    pub random: Option<(Term, Term)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Loop {
    pub guard: Term,
    pub body: Block,
    /// Untrusted hints about this program alone.
    pub invariants: Vec<Term>,
    pub variant: Option<Variant>,
}

/// Targets are always variables: `T[k] = e` is `T = Store(T, k, e)`. There is no `return`; a procedure sets `res`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    /// All at once.
    Assign(Vec<(Term, Term)>),
    Sample(Term, Dist),
    /// An obligation, with what it asks in words. A run in which it is false fails.
    Assert(Term, Name),
    If(Term, Block, Block),
    While(Loop),
    /// `target = procedure(arguments)`, for a key of [`Game::procs`].
    Call(Term, Name, Vec<Term>),
    /// `target = A.phase(arguments)`. Each finished oracle call adds 1 to that oracle's counter.
    Adversary(Term, Phase, Vec<Term>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Stmt {
    pub action: Arc<Action>,
    pub span: Span,
}

pub type Block = Vec<Stmt>;

/// Its variables have the kind `Local(name)`. Each call gets its own, which start as `Unknown`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Proc {
    pub name: Name,
    pub params: Vec<Term>,
    pub res: Term,
    pub body: Block,
    /// For a recursive procedure, over its arguments.
    pub variant: Option<Variant>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Oracle {
    pub params: Vec<Type>,
    pub result: Type,
    /// In polynomial normal form.
    pub limit: Option<Term>,
}

pub type Interface = BTreeMap<Name, Oracle>;

/// The key of a procedure declared outside any game starts with this, and so meets no member's name.
pub const TOP_LEVEL: &str = "::";
/// Starts the names of a challenger's variables and procedures inside a reduction.
pub const CHALLENGER: &str = "challenger.";
pub const INIT: Name = "init";
pub const MAIN: Name = "main";
/// The flag by which a front end lowers an early `return`. No user can write this name.
pub const RETURNED: Name = "returned?";
/// The adversary of a game without `main`. No user can write this name.
pub const DISTINGUISHER: Name = "the distinguisher";

/// A game or a reduction. It holds all the code that it runs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Game {
    pub name: Name,
    /// Logical variables; no other logical variable is free in the game.
    pub params: Vec<Term>,
    /// They start as `Unknown`; their declared values are the first assignments of `init`.
    pub vars: Vec<Term>,
    /// Oracles, private procedures, `init` and `main` where present, and every top-level procedure that they reach.
    pub procs: BTreeMap<Name, Arc<Proc>>,
    pub oracles: Interface,
    /// For a reduction, the oracles that it calls as `challenger.name`.
    pub uses: Option<Interface>,
    pub invariants: Vec<(Term, Span)>,
    pub span: Span,
}
interned!(Game);

impl Term {
    pub fn calls(oracle: Name) -> Term {
        Term::var(oracle, Kind::Calls, Type::nat())
    }

    pub fn private(adversary: Name) -> Term {
        Term::var(adversary, Kind::Private, Type::new(Shape::Abstract("private state", Carrier::Countable)))
    }

    /// The `res` of a procedure. In an event, `res` is that of [`MAIN`].
    pub fn res(proc: Name, ty: Type) -> Term {
        Term::var("res", Kind::Local(proc), ty)
    }
}

impl AbstractProc {
    /// That there is a result for all arguments.
    pub fn totality(&self) -> Term {
        Term::forall_of(self.params.iter().copied(), Term::exists(self.res, self.ensures))
    }

    pub fn ensures_at(&self, args: &[Term], res: Term) -> Term {
        self.ensures.subst(self.params.iter().copied().zip(args.iter().copied()).chain([(self.res, res)]))
    }
}

impl Dist {
    pub fn call(proc: Shared<AbstractProc>, args: Vec<Term>) -> Dist {
        Dist::Abstract(proc, args, Term::bool(true))
    }

    pub fn terms(&self) -> Vec<Term> {
        match self {
            Dist::Uniform(term) | Dist::Bernoulli(term) => vec![*term],
            Dist::Abstract(_, args, made) => args.iter().chain([made]).copied().collect(),
        }
    }

    pub fn map(&self, f: &mut dyn FnMut(Term) -> Term) -> Dist {
        match self {
            Dist::Uniform(set) => Dist::Uniform(f(*set)),
            Dist::Bernoulli(p) => Dist::Bernoulli(f(*p)),
            Dist::Abstract(proc, args, made) => Dist::Abstract(*proc, map_all(args, f), f(*made)),
        }
    }
}

impl Variant {
    fn map(&self, f: &mut dyn FnMut(Term) -> Term) -> Variant {
        Variant { measure: f(self.measure), random: self.random.map(|(ceiling, chance)| (f(ceiling), f(chance))) }
    }
}

fn map_all(terms: &[Term], f: &mut dyn FnMut(Term) -> Term) -> Vec<Term> {
    terms.iter().map(|term| f(*term)).collect()
}

pub fn map_block(block: &[Stmt], f: &mut dyn FnMut(Term) -> Term) -> Block {
    block.iter().map(|stmt| stmt.map(f)).collect()
}

/// Every statement of `block`, nested ones included, in source order.
pub fn statements(block: &[Stmt]) -> Vec<&Stmt> {
    let nested = |stmt| std::iter::once(stmt).chain(Stmt::blocks(stmt).into_iter().flat_map(|b| statements(b)));
    block.iter().flat_map(nested).collect()
}

/// Rebuilds `block` from the inside out, putting `f` of each statement in its place.
pub fn expand(block: &[Stmt], f: &mut dyn FnMut(Stmt) -> Block) -> Block {
    let mut result = Vec::new();
    for stmt in block {
        let inner = match &*stmt.action {
            Action::If(guard, a, b) => Stmt::new(Action::If(*guard, expand(a, f), expand(b, f)), stmt.span),
            Action::While(l) => Stmt::new(Action::While(Loop { body: expand(&l.body, f), ..l.clone() }), stmt.span),
            _ => stmt.clone(),
        };
        result.extend(f(inner));
    }
    result
}

impl Stmt {
    pub fn new(action: Action, span: Span) -> Stmt {
        Stmt { action: Arc::new(action), span }
    }

    pub fn assign(pairs: impl IntoIterator<Item = (Term, Term)>, span: Span) -> Stmt {
        Stmt::new(Action::Assign(pairs.into_iter().collect()), span)
    }

    pub fn blocks(&self) -> Vec<&Block> {
        match &*self.action {
            Action::If(_, then, otherwise) => vec![then, otherwise],
            Action::While(inner) => vec![&inner.body],
            _ => Vec::new(),
        }
    }

    /// The variables that this statement itself assigns, leaving out nested blocks and callees.
    pub fn targets(&self) -> Vec<Term> {
        match &*self.action {
            Action::Assign(pairs) => pairs.iter().map(|(var, _)| *var).collect(),
            Action::Sample(var, _) | Action::Call(var, ..) => vec![*var],
            Action::Adversary(var, phase, _) => [&[*var], &phase.writes[..]].concat(),
            Action::Assert(..) | Action::If(..) | Action::While(_) => Vec::new(),
        }
    }

    /// The expressions that this statement itself evaluates, leaving out nested blocks and callees.
    pub fn operands(&self) -> Vec<Term> {
        match &*self.action {
            Action::Assign(pairs) => pairs.iter().map(|(_, value)| *value).collect(),
            Action::Sample(_, dist) => dist.terms(),
            Action::Assert(b, _) | Action::If(b, ..) | Action::While(Loop { guard: b, .. }) => vec![*b],
            Action::Call(_, _, args) => args.clone(),
            Action::Adversary(_, phase, args) => [&args[..], &phase.reads, &phase.writes].concat(),
        }
    }

    pub fn terms(&self) -> Vec<Term> {
        [self.targets(), self.operands()].concat()
    }

    /// Applies `f` to every term, targets and hints included.
    pub fn map(&self, f: &mut dyn FnMut(Term) -> Term) -> Stmt {
        let action = match &*self.action {
            Action::Assign(pairs) => Action::Assign(pairs.iter().map(|(var, value)| (f(*var), f(*value))).collect()),
            Action::Sample(var, dist) => Action::Sample(f(*var), dist.map(f)),
            Action::Assert(condition, why) => Action::Assert(f(*condition), why),
            Action::If(guard, then, otherwise) => Action::If(f(*guard), map_block(then, f), map_block(otherwise, f)),
            Action::While(inner) => Action::While(Loop {
                guard: f(inner.guard),
                body: map_block(&inner.body, f),
                invariants: map_all(&inner.invariants, f),
                variant: inner.variant.as_ref().map(|variant| variant.map(f)),
            }),
            Action::Call(var, proc, args) => Action::Call(f(*var), proc, map_all(args, f)),
            Action::Adversary(var, phase, args) => {
                let (reads, writes) = (map_all(&phase.reads, f), map_all(&phase.writes, f));
                Action::Adversary(f(*var), Phase { reads, writes, ..phase.clone() }, map_all(args, f))
            }
        };
        Stmt::new(action, self.span)
    }
}

impl Proc {
    pub fn map(&self, f: &mut dyn FnMut(Term) -> Term) -> Proc {
        let variant = self.variant.as_ref().map(|variant| variant.map(f));
        Proc { params: map_all(&self.params, f), res: f(self.res), body: map_block(&self.body, f), variant, ..*self }
    }
}

impl Game {
    /// Applies `f` to every term, those in the types of oracles included.
    pub fn map(&self, f: &mut dyn FnMut(Term) -> Term) -> Game {
        let mut interface = |oracles: &Interface| -> Interface {
            let mut map = |oracle: &Oracle| Oracle {
                params: oracle.params.iter().map(|ty| ty.map_sizes(f)).collect(),
                result: oracle.result.map_sizes(f),
                limit: oracle.limit.map(|limit| super::Poly::normal(f(limit))),
            };
            oracles.iter().map(|(name, oracle)| (*name, map(oracle))).collect()
        };
        Game {
            oracles: interface(&self.oracles),
            uses: self.uses.as_ref().map(interface),
            params: self.params.clone(),
            vars: map_all(&self.vars, f),
            procs: self.procs.iter().map(|(name, proc)| (*name, Arc::new(proc.map(f)))).collect(),
            invariants: self.invariants.iter().map(|(invariant, span)| (f(*invariant), *span)).collect(),
            ..*self
        }
    }

    /// The procedures that `block` may run, oracles called by an adversary included.
    pub fn reached(&self, block: &[Stmt]) -> Vec<&Proc> {
        let (mut found, mut blocks): (Vec<&Proc>, _) = (Vec::new(), vec![block]);
        while let Some(block) = blocks.pop() {
            for stmt in statements(block) {
                let names = match &*stmt.action {
                    Action::Call(_, name, _) => std::slice::from_ref(name),
                    Action::Adversary(_, phase, _) => &phase.uses,
                    _ => &[],
                };
                for proc in names.iter().filter_map(|name| self.procs.get(name)) {
                    if !found.iter().any(|known| known.name == proc.name) {
                        found.push(proc);
                        blocks.push(&proc.body);
                    }
                }
            }
        }
        found
    }

    pub fn has_main(&self) -> bool {
        self.procs.contains_key(MAIN)
    }

    /// The game's result, as events name it.
    pub fn res(&self) -> Term {
        self.procs.get(MAIN).map_or_else(|| Term::res(MAIN, Type::bool()), |main| main.res)
    }

    /// The declared `main`, or the one that runs the implicit distinguisher.
    pub fn main(&self) -> Arc<Proc> {
        self.procs.get(MAIN).cloned().unwrap_or_else(|| {
            let uses = self.oracles.keys().copied().collect();
            let phase = Phase { adversary: DISTINGUISHER, name: "run", uses, reads: Vec::new(), writes: Vec::new() };
            let body = vec![Stmt::new(Action::Adversary(self.res(), phase, Vec::new()), self.span)];
            Arc::new(Proc { name: MAIN, params: Vec::new(), res: self.res(), body, variant: None, span: self.span })
        })
    }
}
