//! The syntax tree of FrogLang.

use crate::model::Rational;
use crate::syntax::Span;
pub use crate::syntax::tree::Ident;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Infix {
    Diff,
    Union,
    /// `||`, which also joins bit strings.
    Or,
    And,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    In,
    Subsets,
    /// `+`, which is also the xor of bit strings.
    Add,
    Sub,
    Mul,
    Div,
    Pow,
}

/// An expression or a type.
#[derive(Clone, Debug)]
pub struct Expr {
    pub form: Form,
    pub span: Span,
    pub depth: usize,
}

#[derive(Clone, Debug)]
pub enum Form {
    Name(String),
    Number(Rational),
    Bits(Vec<bool>),
    Not(Box<Expr>),
    Neg(Box<Expr>),
    Size(Box<Expr>),
    Optional(Box<Expr>),
    Field(Box<Expr>, Ident),
    Binary(Infix, Box<[Expr; 2]>),
    Index(Box<[Expr; 2]>),
    Slice(Box<[Expr; 3]>),
    Call(Box<Expr>, Vec<Expr>),
    /// `Map<K, V>` and the like.
    Generic(String, Vec<Expr>),
    Tuple(Vec<Expr>),
    Set(Vec<Expr>),
    /// `advantage(Notion compose Reduction)`, in a bound.
    Advantage(Box<Expr>, Option<Box<Expr>>),
}

impl Form {
    pub fn children(&self) -> Vec<&Expr> {
        match self {
            Form::Name(_) | Form::Number(_) | Form::Bits(_) => Vec::new(),
            Form::Not(e) | Form::Neg(e) | Form::Size(e) | Form::Optional(e) | Form::Field(e, _) => vec![e],
            Form::Binary(_, parts) | Form::Index(parts) => parts.iter().collect(),
            Form::Advantage(notion, reduction) => [&**notion].into_iter().chain(reduction.as_deref()).collect(),
            Form::Slice(parts) => parts.iter().collect(),
            Form::Call(callee, args) => args.iter().chain([&**callee]).collect(),
            Form::Generic(_, items) | Form::Tuple(items) | Form::Set(items) => items.iter().collect(),
        }
    }
}

impl Expr {
    pub fn name(&self) -> Option<&str> {
        if let Form::Name(name) = &self.form { Some(name) } else { None }
    }

    /// The head and the arguments of `Name(args)`, or of a bare `Name`.
    pub fn as_call(&self) -> (&Expr, &[Expr]) {
        if let Form::Call(head, args) = &self.form { (head, args) } else { (self, &[]) }
    }

    /// Whether this is a name, or an entry or part of one.
    pub fn is_place(&self) -> bool {
        if let Form::Index(parts) = &self.form { parts[0].is_place() } else { self.name().is_some() }
    }

    /// This and all that is inside it, in the order of evaluation.
    pub fn parts(&self) -> Vec<&Expr> {
        self.form.children().into_iter().flat_map(Expr::parts).chain([self]).collect()
    }
}

#[derive(Clone, Debug)]
pub enum Source {
    Value(Expr),
    Sample(Expr),
    /// `<-uniq[set] type`.
    Unique(Expr, Expr),
}

#[derive(Clone, Debug)]
pub struct Stmt {
    pub action: Action,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Action {
    Declare(Field),
    Unpack(Expr, Vec<Ident>, Source),
    Set(Expr, Source),
    Run(Expr),
    If(Vec<(Expr, Vec<Stmt>)>, Vec<Stmt>),
    Count(Ident, [Expr; 2], Vec<Stmt>),
    Each(Field, Expr, Vec<Stmt>),
    Return(Option<Expr>),
}

impl Source {
    fn exprs(&self) -> Vec<&Expr> {
        match self {
            Source::Value(e) | Source::Sample(e) => vec![e],
            Source::Unique(set, ty) => vec![set, ty],
        }
    }
}

impl Stmt {
    /// The expressions that this statement evaluates itself, without those of its blocks.
    pub fn exprs(&self) -> Vec<&Expr> {
        match &self.action {
            Action::Declare(field) => field.source.iter().flat_map(Source::exprs).collect(),
            Action::Unpack(_, _, source) => source.exprs(),
            Action::Set(target, source) => [source.exprs(), vec![target]].concat(),
            Action::Run(e) | Action::Each(_, e, _) => vec![e],
            Action::If(branches, _) => branches.iter().map(|(guard, _)| guard).collect(),
            Action::Count(_, ends, _) => ends.iter().collect(),
            Action::Return(value) => value.iter().collect(),
        }
    }

    pub fn source(&self) -> Option<&Source> {
        match &self.action {
            Action::Declare(field) => field.source.as_ref(),
            Action::Unpack(_, _, source) | Action::Set(_, source) => Some(source),
            _ => None,
        }
    }
}

/// Every statement of `block`, nested ones included, in source order.
pub fn flatten(block: &[Stmt]) -> Vec<&Stmt> {
    fn inside(stmt: &Stmt) -> Vec<&Stmt> {
        match &stmt.action {
            Action::If(branches, last) => {
                branches.iter().map(|(_, b)| b).chain([last]).flat_map(|b| flatten(b)).collect()
            }
            Action::Count(.., body) | Action::Each(.., body) => flatten(body),
            _ => Vec::new(),
        }
    }
    block.iter().flat_map(|stmt| std::iter::once(stmt).chain(inside(stmt))).collect()
}

/// A field, a parameter, a local or a line of `let:`.
#[derive(Clone, Debug)]
pub struct Field {
    pub ty: Expr,
    pub name: Ident,
    pub source: Option<Source>,
}

#[derive(Clone, Debug)]
pub struct Method {
    pub name: Ident,
    pub deterministic: bool,
    pub injective: bool,
    pub result: Expr,
    pub params: Vec<Field>,
    pub body: Option<Vec<Stmt>>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    Primitive,
    Scheme,
    Game,
    #[default]
    Reduction,
}

#[derive(Clone, Debug, Default)]
pub struct Module {
    pub kind: Kind,
    pub name: Ident,
    pub params: Vec<Field>,
    pub extends: Option<Ident>,
    pub requires: Vec<Expr>,
    pub fields: Vec<Field>,
    pub methods: Vec<Method>,
    pub span: Span,
}

pub const INITIALIZE: &str = "Initialize";

impl Module {
    pub fn method(&self, name: &str) -> Option<&Method> {
        self.methods.iter().find(|method| method.name.text == name)
    }

    /// Whether a field is sampled as a whole before any code can read it.
    pub fn samples_first(&self, field: &Field) -> bool {
        let own = &*field.name.text;
        let may_reach = |text: &str| [own, "this", &self.name.text].contains(&text) || self.method(text).is_some();
        let is_apart = |expr: &Expr| !expr.parts().into_iter().filter_map(Expr::name).any(may_reach);
        let passes = |stmt: &Stmt| match &stmt.action {
            Action::Return(_) => false,
            Action::Declare(local) if local.name.text == own => false,
            Action::Unpack(_, names, _) if names.iter().any(|name| name.text == own) => false,
            _ => stmt.exprs().into_iter().all(is_apart),
        };
        let sees_it = |method: &&Method| method.params.iter().all(|param| param.name.text != own);
        let start =
            self.method(INITIALIZE).filter(sees_it).and_then(|method| method.body.as_deref()).unwrap_or_default();
        let first = start.iter().find(|stmt| !flatten(std::slice::from_ref(stmt)).into_iter().all(passes));
        let mut first_values = self.fields.iter().flat_map(|field| &field.source).flat_map(Source::exprs);
        match (&field.source, first.map(|stmt| &stmt.action)) {
            (Some(source), _) => matches!(source, Source::Sample(_)),
            (_, Some(Action::Set(target, Source::Sample(_)))) => {
                target.name() == Some(own) && first_values.all(is_apart)
            }
            _ => false,
        }
    }

    pub fn statements(&self) -> impl Iterator<Item = &Stmt> {
        self.methods.iter().flat_map(|method| flatten(method.body.as_deref().unwrap_or_default()))
    }
}

#[derive(Clone, Debug)]
pub enum Step {
    /// A game, and the reduction that it is composed with.
    Stage(Expr, Option<Expr>, Span),
    Induction(Ident, [Expr; 2], Vec<Step>, Span),
}

#[derive(Clone, Debug)]
pub struct Proof {
    pub lets: Vec<Field>,
    pub assumptions: Vec<Expr>,
    /// With whether the bound is strict.
    pub calls: Option<(Expr, bool)>,
    pub primes: Vec<Expr>,
    /// Each with the path of its proof.
    pub lemmas: Vec<(Expr, Ident)>,
    pub theorem: Expr,
    pub bound: Option<Expr>,
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug, Default)]
pub struct Tree {
    /// Each path with its alias.
    pub imports: Vec<(Ident, Option<Ident>)>,
    pub modules: Vec<Module>,
    pub export: Option<Ident>,
    pub proof: Option<Proof>,
}

impl Tree {
    /// The files that this one names: its imports, and the proofs of its lemmas.
    pub fn paths(&self) -> impl Iterator<Item = &Ident> {
        let lemmas = self.proof.iter().flat_map(|proof| &proof.lemmas).map(|(_, path)| path);
        self.imports.iter().map(|(path, _)| path).chain(lemmas)
    }
}
