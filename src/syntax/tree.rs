//! The syntax tree of the native language.

use super::Span;
use num_rational::BigRational;

#[derive(Clone, Debug, Default)]
pub struct Ident {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Infix {
    Implies,
    Or,
    And,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    In,
    NotIn,
    Range,
    With,
    Add,
    Sub,
    Concat,
    Xor,
    Union,
    Inter,
    Diff,
    Mul,
    Div,
    Mod,
    Pow,
}

/// An expression, a type or a game: they share one grammar.
#[derive(Clone, Debug)]
pub struct Expr {
    pub form: Form,
    pub span: Span,
    pub depth: usize,
}

#[derive(Clone, Debug)]
pub enum Form {
    /// Also `true`, `false`, `none` and `inf`.
    Name(String),
    Number(BigRational),
    Not(Box<Expr>),
    Neg(Box<Expr>),
    Binary(Infix, Box<[Expr; 2]>),
    /// `a <= b < c`.
    Chain(Vec<Infix>, Vec<Expr>),
    If(Box<[Expr; 3]>),
    Quantifier {
        all: bool,
        vars: Vec<Typed>,
        body: Box<Expr>,
    },
    Call(Box<Expr>, Vec<Expr>),
    Index(Box<[Expr; 2]>),
    /// `T[k := v]`.
    Store(Box<[Expr; 3]>),
    Field(Box<Expr>, Ident),
    Proj(Box<Expr>, usize),
    Tuple(Vec<Expr>),
    Set(Vec<Expr>),
    List(Vec<Expr>),
    Size(Box<Expr>),
    /// The type `(A, B) -> C`.
    Arrow(Box<[Expr; 2]>),
}

impl Form {
    pub fn children(&self) -> Vec<&Expr> {
        match self {
            Form::Name(_) | Form::Number(_) => Vec::new(),
            Form::Not(e) | Form::Neg(e) | Form::Field(e, _) | Form::Proj(e, _) | Form::Size(e) => vec![e],
            Form::Binary(_, pair) | Form::Index(pair) | Form::Arrow(pair) => pair.iter().collect(),
            Form::If(parts) | Form::Store(parts) => parts.iter().collect(),
            Form::Quantifier { vars, body, .. } => vars.iter().map(|var| &*var.ty).chain([&**body]).collect(),
            Form::Call(callee, args) => std::iter::once(&**callee).chain(args).collect(),
            Form::Chain(_, items) | Form::Tuple(items) | Form::Set(items) | Form::List(items) => items.iter().collect(),
        }
    }
}

impl Expr {
    pub fn name(&self) -> Option<&str> {
        if let Form::Name(name) = &self.form { Some(name) } else { None }
    }

    /// `a.b.c`, as one name.
    pub fn path(&self) -> Option<Ident> {
        let text = match &self.form {
            Form::Name(name) => name.clone(),
            Form::Field(base, field) => format!("{}.{}", base.path()?.text, field.text),
            _ => return None,
        };
        Some(Ident { text, span: self.span })
    }

    /// `f(a, b)` as `f` and its arguments, and anything else as itself with none.
    pub fn applied(&self) -> (&Expr, &[Expr]) {
        if let Form::Call(callee, args) = &self.form { (callee, args) } else { (self, &[]) }
    }
}

#[derive(Clone, Debug)]
pub struct Typed {
    pub name: Ident,
    /// Shared by the names of `a, b: T`.
    pub ty: std::sync::Arc<Expr>,
}

#[derive(Clone, Debug)]
pub struct Variant {
    pub measure: Expr,
    pub random: Option<(Expr, Expr)>,
}

/// The body of a loop or procedure.
#[derive(Clone, Debug, Default)]
pub struct Body {
    pub invariants: Vec<Expr>,
    pub variants: Vec<Variant>,
    pub statements: Vec<Stmt>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Source {
    Value(Expr),
    Sample(Expr),
}

#[derive(Clone, Debug)]
pub struct VarDecl {
    pub names: Vec<Ident>,
    pub ty: Option<Expr>,
    pub source: Option<Source>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Index {
    pub var: Ident,
    pub range: Expr,
}

#[derive(Clone, Debug)]
pub struct Stmt {
    pub action: Action,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Action {
    Var(VarDecl),
    Set(Expr, Source),
    Call(Expr),
    If(Vec<(Expr, Vec<Stmt>)>, Vec<Stmt>),
    While(Expr, Body),
    For(Index, Body),
    Return(Option<Expr>),
}

#[derive(Clone, Debug)]
pub struct Signature {
    pub name: Ident,
    pub params: Vec<Typed>,
    pub result: Option<Expr>,
}

#[derive(Clone, Debug)]
pub enum Role {
    /// `init` or `main`.
    Entry,
    Private,
    Oracle(Option<Expr>),
}

#[derive(Clone, Debug, Default)]
pub struct Game {
    pub params: Vec<Typed>,
    pub uses: Option<Expr>,
    pub vars: Vec<VarDecl>,
    pub random: Vec<Signature>,
    pub procs: Vec<(Role, Signature, Body)>,
    pub invariants: Vec<Expr>,
}

#[derive(Clone, Debug, Default)]
pub struct Adversary {
    pub reads: Vec<Ident>,
    pub writes: Vec<Ident>,
    /// Each with the oracles that it uses.
    pub phases: Vec<(Signature, Vec<Ident>)>,
}

/// A line of a claim's block.
#[derive(Clone, Debug)]
pub struct Clause {
    pub word: Ident,
    pub content: Content,
}

#[derive(Clone, Debug)]
pub enum Content {
    Plain(Expr),
    Variant(Variant),
    Loop(Expr, Option<Expr>, Vec<Clause>),
    /// After `first` or `second`.
    Half(Vec<Clause>),
    Script(Vec<Step>),
}

#[derive(Clone, Debug)]
pub enum Step {
    Case(Expr, Vec<Step>, Vec<Step>),
    Seq([Expr; 2], Vec<Clause>),
    Equiv([Expr; 2]),
    Strassen([Expr; 2]),
    Use { lemma: Expr, times: Option<Expr>, plus: Option<Expr> },
    Unroll { left: bool },
    Independent,
}

#[derive(Clone, Debug)]
pub enum Method {
    Bridging,
    Upto(Option<Expr>),
    Lossy(Expr),
    Reduction(Expr),
    Comparison,
    Counting,
}

#[derive(Clone, Debug)]
pub enum Statement {
    /// What stands before `~`, and what after.
    Hop(Expr, Option<Expr>, Method),
    Theorem(Expr),
    Judgment(Vec<Typed>, [Ident; 2]),
    Privacy(Ident),
    Distance([Ident; 2]),
}

#[derive(Clone, Debug)]
pub struct Claim {
    pub index: Option<Index>,
    pub statement: Statement,
    pub clauses: Vec<Clause>,
}

#[derive(Clone, Debug)]
pub struct Import {
    pub path: Ident,
    /// `None` for a plain import.
    pub bindings: Option<Vec<(Ident, Expr)>>,
    pub alias: Option<Ident>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TypeKind {
    Countable,
    Finite,
    Cyclic,
    Group,
}

#[derive(Clone, Debug)]
pub enum Item {
    Import(Import),
    Param(std::sync::Arc<Expr>),
    Require(Expr),
    Type(TypeKind),
    Alias(std::sync::Arc<Expr>),
    Fun(Signature, Option<Expr>),
    /// With its `ensures`.
    Abstract(Signature, Option<Expr>),
    Proc(Signature, Body),
    Axiom(Expr),
    Adversary(Adversary),
    Game(Game),
    Assume(Expr),
    AssumePrivacy(Ident, Vec<Clause>),
    Claim(Box<Claim>),
}

#[derive(Clone, Debug)]
pub struct Decl {
    /// Empty for a `require`; for an import, the name that qualifies an instance.
    pub name: Ident,
    pub item: Item,
    pub span: Span,
}
