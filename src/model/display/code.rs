//! A game's code as it is checked: obligations are left out, and a procedure returns by setting `res`.

use super::printer::Printer;
use crate::model::{
    Action, Dist, Game, INIT, Kind, MAIN, Map, Name, Op, Proc, Set, Stmt, TOP_LEVEL, Term, Type, statements,
};
use std::collections::BTreeSet;

/// One line of a procedure, with its expressions already written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Line {
    Assign(String, String),
    Sample(String, String),
    Call(String),
    Return(String),
    If(String),
    Else,
    While(String),
    End,
}

/// One procedure, ready to be set as text or as LaTeX.
#[derive(Clone, Debug)]
pub struct Listing {
    /// `oracle` or `proc`; empty for `init` and `main`.
    pub keyword: &'static str,
    pub name: Name,
    /// Each as `x: T`.
    pub params: Vec<String>,
    pub result: Option<String>,
    pub limit: Option<String>,
    pub lines: Vec<Line>,
}

struct Lister<'a> {
    printer: Printer<'a>,
    res: Term,
    lines: Vec<Line>,
}

fn visible(block: &[Stmt]) -> Vec<&Stmt> {
    block.iter().filter(|stmt| !matches!(*stmt.action, Action::Assert(..))).collect()
}

impl Lister<'_> {
    /// `T[k]` and `e` for `T = T[k := e]`; otherwise the two as they are.
    fn place(var: Term, value: Term) -> (Term, Term) {
        match value.view() {
            (Op::Store, [map, key, entry]) if *map == var => Self::place(var.get(*key), *entry),
            _ => (var, value),
        }
    }

    fn assign(&mut self, var: Term, value: String, last: bool) {
        self.lines.push(match () {
            () if var.ty() == Type::unit() => Line::Call(value),
            () if var == self.res && last => Line::Return(value),
            () => Line::Assign(self.printer.text(var), value),
        });
    }

    fn call(&mut self, name: &str, args: &[Term]) -> String {
        let args: Vec<String> = args.iter().map(|arg| self.printer.text(*arg)).collect();
        format!("{}({})", name.trim_start_matches(TOP_LEVEL), args.join(", "))
    }

    /// Where `next` puts the generated variable `var`, whole or part by part. The two statements are then written as
    /// the one that they came from: `T[k] <$ D` or `(a, b) = f(x)`.
    fn stored(var: Term, next: Option<&&Stmt>) -> Option<Term> {
        let generated = var.as_var().is_some_and(|var| var.index > 0 || var.kind == Kind::Temp);
        let Action::Assign(pairs) = &*next?.action else { return None };
        let (place, value) = Self::sides(pairs);
        let parts = Term::tuple((0..var.ty().parts().len()).map(|at| var.proj(at)).collect());
        (generated && (value == var || value == parts) && !place.mentions(var)).then_some(place)
    }

    fn sides(pairs: &[(Term, Term)]) -> (Term, Term) {
        let (places, values): (Vec<_>, Vec<_>) = pairs.iter().map(|(var, value)| Self::place(*var, *value)).unzip();
        [places, values].map(|all| if let [one] = all[..] { one } else { Term::tuple(all) }).into()
    }

    /// `ends` says that nothing runs after this block.
    fn block(&mut self, block: &[Stmt], ends: bool, uses: &Map<Term, usize>) {
        let block = visible(block);
        let mut rest = block.iter().peekable();
        while let Some(stmt) = rest.next() {
            let once = |var: &Term| uses.get(var) == Some(&1);
            let place = stmt.targets().first().filter(|v| once(v)).and_then(|v| Self::stored(*v, rest.peek().copied()));
            let place = place.filter(|_| !matches!(&*stmt.action, Action::Assign(pairs) if pairs.len() > 1));
            rest.next_if(|_| place.is_some());
            let last = ends && rest.peek().is_none();
            match &*stmt.action {
                Action::Assign(pairs) => {
                    let (var, value) = Self::sides(pairs);
                    if var.ty() != Type::unit() {
                        let value = self.printer.text(value);
                        self.assign(place.unwrap_or(var), value, last);
                    }
                }
                Action::Sample(var, Dist::Abstract(proc, args, _)) => {
                    let call = self.call(proc.name, args);
                    self.assign(place.unwrap_or(*var), call, last);
                }
                Action::Sample(var, dist @ (Dist::Uniform(term) | Dist::Bernoulli(term))) => {
                    let uniform = matches!(dist, Dist::Uniform(_));
                    let from = if uniform { self.printer.text(*term) } else { self.call("bernoulli", &[*term]) };
                    self.lines.push(Line::Sample(self.printer.text(place.unwrap_or(*var)), from));
                }
                Action::Call(var, proc, args) => {
                    let call = self.call(proc, args);
                    self.assign(place.unwrap_or(*var), call, last);
                }
                Action::Adversary(var, phase, args) => {
                    let call = self.call(&format!("{}.{}", phase.adversary, phase.name), args);
                    self.assign(place.unwrap_or(*var), call, last);
                }
                Action::If(guard, then, otherwise) => {
                    self.lines.push(Line::If(self.printer.text(*guard)));
                    self.block(then, last, uses);
                    if !visible(otherwise).is_empty() {
                        self.lines.push(Line::Else);
                        self.block(otherwise, last, uses);
                    }
                    self.lines.push(Line::End);
                }
                Action::While(inner) => {
                    self.lines.push(Line::While(self.printer.text(inner.guard)));
                    self.block(&inner.body, false, uses);
                    self.lines.push(Line::End);
                }
                Action::Assert(..) => {}
            }
        }
    }
}

impl Game {
    fn listing(&self, proc: &Proc) -> Listing {
        let all = statements(&proc.body);
        let terms: Vec<Term> = all.iter().flat_map(|stmt| [stmt.targets(), stmt.operands()].concat()).collect();
        let mut uses: Map<Term, usize> = Map::default();
        for stmt in all.iter().filter(|stmt| !matches!(*stmt.action, Action::Assert(..))) {
            let read: Set<Term> = stmt.operands().into_iter().flat_map(Term::free).copied().collect();
            read.into_iter().for_each(|var| *uses.entry(var).or_default() += 1);
        }
        let printer = Printer::new(&[], &[&proc.params[..], &terms].concat());
        let mut lister = Lister { printer, res: proc.res, lines: Vec::new() };
        lister.block(&proc.body, true, &uses);
        let oracle = self.oracles.get(proc.name);
        Listing {
            keyword: match proc.name {
                INIT | MAIN => "",
                _ if oracle.is_some() => "oracle",
                _ => "proc",
            },
            name: proc.name.trim_start_matches(TOP_LEVEL),
            params: proc.params.iter().map(|param| format!("{param}: {}", param.ty())).collect(),
            result: (proc.res.ty() != Type::unit()).then(|| proc.res.ty().to_string()),
            limit: oracle.and_then(|oracle| oracle.limit).map(|limit| limit.to_string()),
            lines: lister.lines,
        }
    }

    /// `init`, `main`, the oracles and then the other procedures, each kind in the order of its names.
    pub fn listings(&self) -> Vec<Listing> {
        let mut all: Vec<Listing> = self.procs.values().map(|proc| self.listing(proc)).collect();
        all.retain(|listing| listing.name != INIT || !listing.lines.is_empty());
        all.sort_by_key(|listing| listing.keyword);
        all
    }

    /// What each phase of the adversary may call and touch, as comments.
    fn access(&self) -> BTreeSet<String> {
        let line = |stmt: &Stmt| {
            let Action::Adversary(_, phase, _) = &*stmt.action else { return None };
            let names = |vars: &[Term]| vars.iter().map(Term::to_string).collect::<Vec<_>>().join(", ");
            let rights =
                [("uses", phase.uses.join(", ")), ("reads", names(&phase.reads)), ("writes", names(&phase.writes))];
            let rights =
                rights.iter().filter(|(_, list)| !list.is_empty()).map(|(word, list)| format!("{word} {list}"));
            let rights = rights.reduce(|a, b| format!("{a}; {b}"))?;
            Some(format!("// {}.{} {rights}\n", phase.adversary, phase.name))
        };
        self.procs.values().flat_map(|proc| statements(&proc.body)).filter_map(line).collect()
    }

    /// The members of this game, one statement to a line.
    pub fn code(&self) -> String {
        let mut text: String = self.vars.iter().map(|var| format!("var {var}: {};\n", var.ty())).collect();
        text.extend(self.access());
        for Listing { keyword, name, params, result, limit, lines } in self.listings() {
            text += &if keyword.is_empty() { name.into() } else { format!("{keyword} {name}({})", params.join(", ")) };
            text.extend(result.map(|ty| format!(" -> {ty}")));
            text.extend(limit.map(|limit| format!(" limit {limit}")));
            text += " {\n";
            let mut depth = 1;
            for line in lines.iter().chain([&Line::End]) {
                depth -= usize::from(matches!(line, Line::Else | Line::End));
                text += &"  ".repeat(depth);
                text += &match line {
                    Line::Assign(target, value) => format!("{target} = {value};\n"),
                    Line::Sample(target, from) => format!("{target} <$ {from};\n"),
                    Line::Call(call) => format!("{call};\n"),
                    Line::Return(value) => format!("return {value};\n"),
                    Line::If(guard) => format!("if {guard} {{\n"),
                    Line::Else => "} else {\n".into(),
                    Line::While(guard) => format!("while {guard} {{\n"),
                    Line::End => "}\n".into(),
                };
                depth += usize::from(matches!(line, Line::If(_) | Line::Else | Line::While(_)));
            }
        }
        text
    }
}
