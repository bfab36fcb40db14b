//! Expressions and types, with no more parentheses and casts than reading them needs.

use super::casts::{Fit, Text, bare, reads_as};
use super::names::Spellings;
use super::problem_of;
use crate::model::{Game, Map, Op, Problem, Shape, Shared, Term, Type};
use std::sync::LazyLock;

/// Terms are DAGs, and may be exponentially large as trees. Past this many nodes, or this deep, `...` stands in.
const LARGEST: usize = 2000;
const DEEPEST: usize = 150;

static UNCHANGED: LazyLock<Spellings> = LazyLock::new(Spellings::default);

/// How tightly a form binds, from loosest to tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Open,
    Implies,
    Or,
    And,
    Not,
    Compare,
    Range,
    Sum,
    Product,
    Sign,
    Power,
    Atom,
}

#[derive(Clone)]
pub struct Printer<'a> {
    problems: &'a [Problem],
    pub(super) spellings: &'a Spellings,
    /// Source is written in full, with its hints.
    pub(super) is_source: bool,
    /// Sizes are compared as polynomials, to which `n^2` is not `n * n`.
    pub(super) in_size: bool,
    pub(super) names: Map<Term, String>,
    /// The games written so far.
    pub(super) games: Vec<Shared<Game>>,
    budget: usize,
    depth: usize,
}

impl<'a> Printer<'a> {
    /// A printer for messages and reports about `terms`.
    pub fn new(problems: &'a [Problem], terms: &[Term]) -> Self {
        let mut printer = Printer { problems, is_source: false, ..Printer::for_source(&UNCHANGED) };
        printer.declare(terms.iter().flat_map(|term| term.free()).copied());
        printer
    }

    pub fn for_source(spellings: &'a Spellings) -> Self {
        let (names, games) = Default::default();
        Printer { problems: &[], spellings, is_source: true, in_size: false, names, games, budget: LARGEST, depth: 0 }
    }

    /// Starts on another expression, unless one is being written.
    pub(super) fn renew(&mut self) {
        if self.depth == 0 {
            self.budget = LARGEST;
        }
    }

    /// `term` where nothing gives it a type.
    pub fn alone(&mut self, term: Term) -> String {
        self.renew();
        self.exact(term).text
    }

    /// `term` without the names of hard problems.
    pub(super) fn unabridged(&mut self, term: Term) -> String {
        let problems = std::mem::take(&mut self.problems);
        let text = self.alone(term);
        self.problems = problems;
        text
    }

    /// Counts one more node, and says whether there is room for it.
    pub(super) fn spend(&mut self) -> bool {
        self.budget = self.budget.saturating_sub(1);
        self.budget > 0 || self.is_source
    }

    /// `term` for a place that expects its type.
    pub(super) fn plain(&mut self, term: Term) -> Text {
        if !self.spend() || self.depth > DEEPEST && !self.is_source {
            return Text::new(Level::Atom, "...");
        }
        self.depth += 1;
        let text = self.form(bare(term));
        self.depth -= 1;
        text
    }

    /// `term` with a type of its own, where nothing looser than `level` may stand.
    pub(super) fn at(&mut self, level: Level, term: Term) -> String {
        self.exact(term).at(level)
    }

    pub(super) fn joined(&mut self, level: Level, terms: &[Term], separator: &str) -> String {
        let mut parts: Vec<String> = terms.iter().map(|term| self.at(level, *term)).collect();
        parts.dedup_by(|a, b| a == "..." && b == "...");
        parts.join(separator)
    }

    /// A built-in function, which gives its arguments no type.
    fn built_in(&mut self, name: &str, args: &[Term]) -> Text {
        Text::new(Level::Atom, format!("{}({})", self.function(name), self.joined(Level::Open, args, ", ")))
    }

    /// Arguments for declared parameters.
    pub fn arguments(&mut self, args: &[Term]) -> String {
        args.iter().map(|arg| self.plain(*arg).text).collect::<Vec<_>>().join(", ")
    }

    /// Runs `write` on what is, or goes into, a size.
    pub fn sizing<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.in_size, true);
        let written = write(self);
        self.in_size = outer;
        written
    }

    /// A left-associative operator.
    pub(super) fn infix(&mut self, level: Level, tighter: Level, symbol: &str, args: &[Term]) -> Text {
        let (first, rest) = args.split_at(args.len().min(1));
        let first = self.joined(level, first, symbol);
        let rest =
            if rest.is_empty() { String::new() } else { symbol.to_owned() + &self.joined(tighter, rest, symbol) };
        Text::new(level, first + &rest)
    }

    /// An operator on two sets or lists of one type.
    fn combination(&mut self, symbol: &str, args: &[Term]) -> Text {
        let [a, b] = args else { return self.infix(Level::Sum, Level::Product, symbol, args) };
        let [a, b] = self.alike(*a, *b, Fit::Narrow);
        let fit = a.fit.min(b.fit);
        Text::new(Level::Sum, a.at(Level::Sum) + symbol + &b.at(Level::Product)).fitting(fit)
    }

    fn compare(&mut self, symbol: &str, a: Term, b: Term) -> Text {
        let sides = self.alike(a, b, Fit::Exact);
        Text::new(Level::Compare, sides.map(|side| side.at(Level::Range)).join(symbol))
    }

    fn membership(&mut self, symbol: &str, x: Term, set: Term) -> Text {
        let (item, element) = (self.plain(x), set.ty().element());
        let whole = match bare(set).view() {
            (Op::Dom, [map]) if matches!(map.ty().shape(), Shape::Map(..)) => self.exact(*map),
            (Op::Image, [list]) if matches!(list.ty().shape(), Shape::List(_)) => self.exact(*list),
            _ if element.is_number() && reads_as(x, element) => self.plain(set),
            _ => self.exact(set),
        };
        Text::new(Level::Compare, item.at(Level::Range) + symbol + &whole.at(Level::Range))
    }

    fn form(&mut self, term: Term) -> Text {
        match term.op() {
            Op::Var(_) => Text::new(Level::Atom, self.variable(term)),
            Op::Num(_) | Op::Add | Op::Sub | Op::Neg | Op::Mul | Op::Div | Op::Mod | Op::Pow => self.arithmetic(term),
            Op::ToNat | Op::ToZmod | Op::FromZmod => self.conversion(term),
            Op::Not | Op::And | Op::Or | Op::Implies | Op::Ite | Op::Eq | Op::Le | Op::Lt | Op::In => self.logic(term),
            op if op.binds() => self.binder(term),
            Op::Game(_) | Op::With | Op::Adv | Op::Pr | Op::Bias => self.about_games(term),
            _ => self.data(term),
        }
    }

    fn logic(&mut self, term: Term) -> Text {
        match term.view() {
            (Op::Not, [inner]) => match bare(*inner).view() {
                (Op::Eq, [a, b]) => self.compare(" != ", *a, *b),
                (Op::In, [x, set]) => self.membership(" not in ", *x, *set),
                _ => Text::new(Level::Not, format!("not {}", self.at(Level::Not, *inner))),
            },
            (Op::And, args) => Text::new(Level::And, self.joined(Level::And, args, " and ")),
            (Op::Or, args) => Text::new(Level::Or, self.joined(Level::Or, args, " or ")),
            (Op::Implies, [a, b]) => {
                Text::new(Level::Implies, format!("{} ==> {}", self.at(Level::Or, *a), self.at(Level::Implies, *b)))
            }
            (Op::Ite, [guard, a, b]) => {
                let (guard, a, b) = (self.at(Level::Implies, *guard), self.plain(*a), self.plain(*b));
                let fit = a.fit.min(b.fit);
                Text::new(Level::Open, format!("if {guard} then {} else {}", a.at(Level::Implies), b.text)).fitting(fit)
            }
            (Op::Eq, [a, b]) => self.compare(" == ", *a, *b),
            // `hits > 0` is held as `0 < hits`.
            (op @ (Op::Le | Op::Lt), [a, b]) if a.as_number().is_some() && b.as_number().is_none() => {
                self.compare(if op == Op::Le { " >= " } else { " > " }, *b, *a)
            }
            (Op::Le, [a, b]) => self.compare(" <= ", *a, *b),
            (Op::Lt, [a, b]) => self.compare(" < ", *a, *b),
            (Op::In, [x, set]) => self.membership(" in ", *x, *set),
            _ => self.by_name(term),
        }
    }

    fn binder(&mut self, term: Term) -> Text {
        let (op, &[var, body, ref rest @ ..]) = term.view() else { return self.by_name(term) };
        let (name, body) = self.binding(var, body, |this| (this.variable(var), this.at(Level::Open, body)));
        match op {
            Op::Sum => {
                Text::new(Level::Atom, format!("sum({name} in {}, {body})", self.joined(Level::Range, rest, "")))
            }
            Op::Chance(proc) => {
                let call = format!("{}({})", self.spellings.value(proc), self.arguments(rest));
                Text::new(Level::Atom, format!("Pr({name} = {call}, {body})"))
            }
            _ => {
                let word = if op == Op::Forall { "forall" } else { "exists" };
                Text::new(Level::Open, format!("{word} {name}: {} :: {body}", self.ty(var.ty())))
            }
        }
    }

    fn about_games(&mut self, term: Term) -> Text {
        let problem = problem_of(self.problems, term).filter(|(name, _)| self.names.values().all(|used| used != name));
        if let Some((name, reduction)) = problem {
            return self.built_in(name, &[reduction]);
        }
        match term.view() {
            (Op::Game(game), []) => Text::new(Level::Atom, self.title(game)),
            (Op::Game(game), args) => {
                let types = game.params.iter().map(|param| param.ty()).chain(std::iter::repeat(Type::real()));
                let args: Vec<String> =
                    self.sizing(|this| args.iter().zip(types).map(|(arg, ty)| this.stored(*arg, ty)).collect());
                Text::new(Level::Atom, format!("{}({})", self.title(game), args.join(", ")))
            }
            (Op::With, args) => Text::new(Level::Range, self.joined(Level::Atom, args, " with ")),
            (Op::Pr, [game, event]) => {
                Text::new(Level::Atom, format!("Pr({}, {})", self.at(Level::Open, *game), self.event(*game, *event)))
            }
            (op, args) => self.built_in(&format!("{op:?}"), args),
        }
    }

    /// A tuple, an option, or a set or list of at most one element.
    fn literal(&mut self, term: Term, [open, close]: [&str; 2]) -> Text {
        let mut fit = if term.args().is_empty() && term.op() != Op::Tuple { Fit::Untyped } else { Fit::Exact };
        let mut parts = Vec::new();
        for (arg, ty) in term.args().iter().zip(term.ty().parts()) {
            let part = self.part(*arg, ty);
            fit = fit.max(part.fit);
            parts.push(if term.op() == Op::Tuple { self.valued(*arg, part) } else { part }.text);
        }
        Text::new(Level::Atom, format!("{open}{}{close}", parts.join(", "))).fitting(fit)
    }

    fn data(&mut self, term: Term) -> Text {
        use Level::Atom;
        let (ty, is_list) = (term.ty(), matches!(term.ty().shape(), Shape::List(_)));
        let atom = |text: String| Text::new(Atom, text);
        match term.view() {
            (Op::Bool(value), _) => atom(value.to_string()),
            (Op::Unknown, _) => atom(format!("unknown({})", self.ty(ty))),
            (Op::Gen, _) => atom(format!("{}.gen", self.ty(ty))),
            (Op::One, _) => atom(format!("{}.one", self.ty(ty))),
            (Op::Zeros, _) => self.sizing(|this| this.built_in("zeros", &ty.sizes())),
            (Op::Ones, _) => self.sizing(|this| this.built_in("ones", &ty.sizes())),
            (Op::Xor, args) => self.combination(" xor ", args),
            (Op::Concat, args) => self.combination(" ++ ", args),
            (Op::Union, args) => self.combination(" union ", args),
            (Op::Diff, args) => self.combination(" \\ ", args),
            (Op::Inter, args) => self.combination(" inter ", args),
            (Op::Slice, [whole, ends @ ..]) => {
                let whole = self.at(Atom, *whole);
                atom(format!("{whole}[{}]", self.sizing(|this| this.joined(Level::Sum, ends, ".."))))
            }
            (Op::Tuple, _) => self.literal(term, ["(", ")"]),
            (Op::None, _) => self.literal(term, ["none", ""]),
            (Op::Some, _) => self.literal(term, ["some(", ")"]),
            (Op::Empty | Op::Single, _) => self.literal(term, if is_list { ["[", "]"] } else { ["{", "}"] }),
            (Op::Proj(index), [tuple]) => atom(format!("{}.{index}", self.at(Atom, *tuple))),
            (Op::Univ, _) => atom(self.ty(ty.element())),
            (Op::Range, &[from, to]) => {
                // Reading widens a range by taking 0 from its start.
                let from = match from.view() {
                    (Op::Sub, [start, zero]) if *zero == Term::int(0) => *start,
                    _ => from,
                };
                let fit = if reads_as(from, ty.element()) { Fit::Exact } else { Fit::Narrow };
                Text::new(Level::Range, self.joined(Level::Sum, &[from, to], "..")).fitting(fit)
            }
            (Op::Card, [whole]) => atom(format!("|{}|", self.at(Level::Open, *whole))),
            (Op::Image, args) => self.built_in("range", args),
            (Op::Get, [whole, key]) => atom(format!("{}[{}]", self.at(Atom, *whole), self.plain(*key).text)),
            (Op::Store, [whole, key, value]) => {
                let whole = self.at(Atom, *whole);
                atom(format!("{whole}[{} := {}]", self.plain(*key).text, self.plain(*value).text))
            }
            (Op::Apply, [function, args @ ..]) => {
                atom(format!("{}({})", self.at(Atom, *function), self.arguments(args)))
            }
            _ => self.by_name(term),
        }
    }

    /// What is written as it is named: `inf`, `min(a, b)`, `dom(T)`.
    pub(super) fn by_name(&mut self, term: Term) -> Text {
        let name = format!("{:?}", term.op()).to_lowercase();
        if term.args().is_empty() { Text::new(Level::Atom, name) } else { self.built_in(&name, term.args()) }
    }

    /// `x: T`.
    pub fn declared(&mut self, var: Term) -> String {
        format!("{}: {}", self.variable(var), self.ty(var.ty()))
    }

    fn types(&mut self, types: &[Type]) -> String {
        types.iter().map(|ty| self.ty(*ty)).collect::<Vec<_>>().join(", ")
    }

    pub fn ty(&mut self, ty: Type) -> String {
        if !self.spend() {
            return "...".into();
        }
        let word = match ty.shape() {
            Shape::Bool => return "bool".into(),
            Shape::Nat => return "nat".into(),
            Shape::Int => return "int".into(),
            Shape::Real => return "real".into(),
            Shape::Game => return "game".into(),
            Shape::Abstract(name, _) => return self.spellings.value(name).into(),
            Shape::Bits(n) => return self.sizing(|this| this.built_in("bits", &[*n])).text,
            Shape::Zmod(q) => return self.sizing(|this| this.built_in("zmod", &[*q])).text,
            Shape::Fun(args, result) => return format!("({}) -> {}", self.types(args), self.ty(*result)),
            Shape::Tuple(_) => "",
            Shape::Option(_) => "option",
            Shape::Set(_) => "set",
            Shape::Map(..) => "map",
            Shape::List(_) => "list",
        };
        format!("{word}({})", self.types(&ty.parts()))
    }
}
