//! Expressions and types, with no more parentheses than the grammar needs.

use super::problem_of;
use crate::model::{Kind, Map, Op, Problem, Shape, Side, TOP_LEVEL, Term, Type, Var};

/// Terms are DAGs, and may be exponentially large as trees. Past this many nodes, or this deep, `...` stands in.
const LARGEST: usize = 2000;
const DEEPEST: usize = 150;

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

pub struct Printer<'a> {
    problems: &'a [Problem],
    /// The suffixes of variables that would otherwise look like another.
    suffixes: Map<Term, usize>,
    budget: usize,
    depth: usize,
}

/// `term` without the nodes that have no written form.
pub fn bare(mut term: Term) -> Term {
    while let (Op::Label(_) | Op::ToNat | Op::ToZmod | Op::FromZmod, [inner]) = term.view() {
        term = *inner;
    }
    term
}

fn spelling(var: Var) -> String {
    match (var.kind, var.side) {
        (Kind::Calls, None | Some(Side::Left)) => format!("calls({})", var.name),
        (Kind::Calls, Some(Side::Right)) => format!("right.calls({})", var.name),
        (_, Some(Side::Left)) => format!("left.{}", var.name),
        (_, Some(Side::Right)) => format!("right.{}", var.name),
        (_, None) => var.name.to_owned(),
    }
}

impl<'a> Printer<'a> {
    /// A printer for `terms`, which gives different variables in them different names.
    pub fn new(problems: &'a [Problem], terms: &[Term]) -> Self {
        let mut namesakes: Map<String, Vec<Term>> = Map::default();
        for term in terms.iter().flat_map(|term| term.find(|part| part.as_var().is_some())) {
            let alike = namesakes.entry(term.as_var().map(spelling).unwrap_or_default()).or_default();
            alike.extend((!alike.contains(&term)).then_some(term));
        }
        let generated = |term: &Term| term.as_var().is_some_and(|var| var.index > 0 || var.kind == Kind::Temp);
        let mut suffixes = Map::default();
        for (name, alike) in &namesakes {
            let own = usize::from(alike.iter().all(generated));
            let free = (1..).filter(|n| !namesakes.contains_key(&format!("{name}_{n}")));
            suffixes.extend(alike.iter().copied().filter(generated).skip(own).zip(free));
        }
        Printer { problems, suffixes, budget: LARGEST, depth: 0 }
    }

    pub fn text(&mut self, term: Term) -> String {
        self.budget = LARGEST;
        self.at(Level::Open, term)
    }

    /// Counts one more node, and says whether there is room for it.
    pub fn spend(&mut self) -> bool {
        self.budget = self.budget.saturating_sub(1);
        self.budget > 0
    }

    /// `term`, where nothing looser than `level` may stand.
    pub fn at(&mut self, level: Level, term: Term) -> String {
        if !self.spend() || self.depth > DEEPEST {
            return "...".into();
        }
        self.depth += 1;
        let (own, text) = self.form(bare(term));
        self.depth -= 1;
        if own < level { format!("({text})") } else { text }
    }

    fn joined(&mut self, level: Level, terms: &[Term], separator: &str) -> String {
        let mut parts: Vec<String> = terms.iter().map(|term| self.at(level, *term)).collect();
        parts.dedup_by(|a, b| a == "..." && b == "...");
        parts.join(separator)
    }

    pub fn list(&mut self, terms: &[Term]) -> String {
        self.joined(Level::Open, terms, ", ")
    }

    fn call(&mut self, name: &str, args: &[Term]) -> (Level, String) {
        (Level::Atom, format!("{name}({})", self.list(args)))
    }

    /// A left-associative operator.
    pub fn infix(&mut self, level: Level, tighter: Level, symbol: &str, args: &[Term]) -> (Level, String) {
        let (first, rest) = args.split_at(args.len().min(1));
        (level, format!("{}{symbol}{}", self.joined(level, first, symbol), self.joined(tighter, rest, symbol)))
    }

    fn compare(&mut self, symbol: &str, a: Term, b: Term) -> (Level, String) {
        (Level::Compare, self.joined(Level::Range, &[a, b], symbol))
    }

    fn membership(&mut self, symbol: &str, x: Term, set: Term) -> (Level, String) {
        match bare(set).view() {
            (Op::Dom, [map]) if matches!(map.ty().shape(), Shape::Map(..)) => self.compare(symbol, x, *map),
            (Op::Image, [list]) if matches!(list.ty().shape(), Shape::List(_)) => self.compare(symbol, x, *list),
            _ => self.compare(symbol, x, set),
        }
    }

    fn form(&mut self, term: Term) -> (Level, String) {
        use Level::{Atom, Open};
        let atom = |text: &str| (Atom, text.to_owned());
        let is_list = matches!(term.ty().shape(), Shape::List(_));
        if let Some((problem, reduction)) = term.is_quantity().then(|| problem_of(self.problems, term)).flatten() {
            return self.call(problem, &[reduction]);
        }
        match term.view() {
            (Op::Var(var), _) => {
                (Atom, spelling(var) + &self.suffixes.get(&term).map(|n| format!("_{n}")).unwrap_or_default())
            }
            (Op::Bool(value), _) => (Atom, value.to_string()),
            (Op::Unknown, _) => (Atom, format!("unknown({})", self.ty(term.ty()))),
            (Op::Not, [inner]) => match bare(*inner).view() {
                (Op::Eq, [a, b]) => self.compare(" != ", *a, *b),
                (Op::In, [x, set]) => self.membership(" not in ", *x, *set),
                _ => (Level::Not, format!("not {}", self.at(Level::Not, *inner))),
            },
            (Op::And, args) => (Level::And, self.joined(Level::And, args, " and ")),
            (Op::Or, args) => (Level::Or, self.joined(Level::Or, args, " or ")),
            (Op::Implies, [a, b]) => {
                (Level::Implies, format!("{} ==> {}", self.at(Level::Or, *a), self.at(Level::Implies, *b)))
            }
            (Op::Ite, [c, a, b]) => {
                let (c, a) = (self.at(Level::Implies, *c), self.at(Level::Implies, *a));
                (Open, format!("if {c} then {a} else {}", self.at(Open, *b)))
            }
            (Op::Eq, [a, b]) => self.compare(" == ", *a, *b),
            // `hits > 0` is held as `0 < hits`.
            (op @ (Op::Le | Op::Lt), [a, b]) if a.as_number().is_some() && b.as_number().is_none() => {
                self.compare(if op == Op::Le { " >= " } else { " > " }, *b, *a)
            }
            (Op::Le, [a, b]) => self.compare(" <= ", *a, *b),
            (Op::Lt, [a, b]) => self.compare(" < ", *a, *b),
            (Op::In, [x, set]) => self.membership(" in ", *x, *set),
            (Op::Num(_) | Op::Add | Op::Sub | Op::Neg | Op::Mul | Op::Div | Op::Mod, _) => self.arithmetic(term),
            (Op::Pow, args) => (Level::Power, self.joined(Atom, args, "^")),
            (Op::Gen, _) => (Atom, format!("{}.gen", self.ty(term.ty()))),
            (Op::One, _) => (Atom, format!("{}.one", self.ty(term.ty()))),
            (Op::Zeros, _) => self.call("zeros", &term.ty().sizes()),
            (Op::Ones, _) => self.call("ones", &term.ty().sizes()),
            (Op::Xor, args) => self.infix(Level::Sum, Level::Product, " xor ", args),
            (Op::Concat, args) => self.infix(Level::Sum, Level::Product, " ++ ", args),
            (Op::Union, args) => self.infix(Level::Sum, Level::Product, " union ", args),
            (Op::Diff, args) => self.infix(Level::Sum, Level::Product, " \\ ", args),
            (Op::Inter, args) => self.infix(Level::Sum, Level::Product, " inter ", args),
            (Op::Slice, [e, from, to]) => {
                (Atom, format!("{}[{}]", self.at(Atom, *e), self.joined(Level::Sum, &[*from, *to], "..")))
            }
            (Op::Tuple, args) => self.call("", args),
            (Op::Proj(index), [tuple]) => (Atom, format!("{}.{index}", self.at(Atom, *tuple))),
            (Op::Empty | Op::Single, args) if is_list => (Atom, format!("[{}]", self.list(args))),
            (Op::Empty | Op::Single, args) => (Atom, format!("{{{}}}", self.list(args))),
            (Op::Univ, _) => (Atom, self.ty(term.ty().element())),
            (Op::Range, args) => (Level::Range, self.joined(Level::Sum, args, "..")),
            (Op::Card, args) => (Atom, format!("|{}|", self.list(args))),
            (Op::Image, args) => self.call("range", args),
            (Op::Get, [map, key]) => (Atom, format!("{}[{}]", self.at(Atom, *map), self.at(Open, *key))),
            (Op::Store, [map, key, value]) => {
                (Atom, format!("{}[{}]", self.at(Atom, *map), self.joined(Open, &[*key, *value], " := ")))
            }
            (Op::Apply, [function, args @ ..]) => {
                let name = self.at(Atom, *function);
                self.call(&name, args)
            }
            (op @ (Op::Forall | Op::Exists), [var, body]) => {
                let word = if op == Op::Forall { "forall" } else { "exists" };
                (Open, format!("{word} {} :: {}", self.declared(*var), self.at(Open, *body)))
            }
            (Op::Sum, [var, body, set]) => {
                let (var, set) = (self.at(Atom, *var), self.at(Level::Range, *set));
                (Atom, format!("sum({var} in {set}, {})", self.at(Open, *body)))
            }
            (Op::Chance(proc), [var, body, args @ ..]) => {
                let (var, (_, call)) = (self.at(Atom, *var), self.call(proc.trim_start_matches(TOP_LEVEL), args));
                (Atom, format!("Pr({var} = {call}, {})", self.at(Open, *body)))
            }
            (Op::Game(game), []) => atom(game.name),
            (Op::Game(game), args) => self.call(game.name, args),
            (Op::With, args) => (Level::Range, self.joined(Atom, args, " with ")),
            (op @ (Op::Adv | Op::Pr | Op::Bias), args) => self.call(&format!("{op:?}"), args),
            // The rest are written as they are named: `inf`, `none`, `min(a, b)`, `dom(T)`.
            (op, []) => atom(&format!("{op:?}").to_lowercase()),
            (op, args) => self.call(&format!("{op:?}").to_lowercase(), args),
        }
    }

    /// `x: T`.
    pub fn declared(&mut self, var: Term) -> String {
        format!("{}: {}", self.at(Level::Atom, var), self.ty(var.ty()))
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
            Shape::Abstract(name, _) => return (*name).into(),
            Shape::Bits(n) => return self.call("bits", &[*n]).1,
            Shape::Zmod(q) => return self.call("zmod", &[*q]).1,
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
