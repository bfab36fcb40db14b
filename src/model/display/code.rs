//! A game's members as text.

use super::listing::{Line, Listing};
use super::printer::Printer;
use crate::model::{Action, Game, Stmt, Term, statements};
use std::collections::BTreeSet;

impl Listing {
    /// The procedure as source, one statement to a line.
    pub fn text(&self) -> String {
        let Listing { keyword, name, params, result, limit, lines } = self;
        let mut text =
            if keyword.is_empty() { (*name).into() } else { format!("{keyword} {name}({})", params.join(", ")) };
        text.extend(result.iter().map(|ty| format!(" -> {ty}")));
        text.extend(limit.iter().map(|limit| format!(" limit {limit}")));
        text += " {\n";
        let (mut depth, mut rest) = (1, lines.iter().chain([&Line::End]).peekable());
        while let Some(line) = rest.next() {
            depth -= usize::from(matches!(line, Line::Else | Line::End));
            text += &"  ".repeat(depth);
            text += &match line {
                Line::Declare(var, ty) => match rest.next_if(|next| matches!(next, Line::Assign(to, _) if to == var)) {
                    Some(Line::Assign(_, value)) => format!("var {var}: {ty} = {value};\n"),
                    _ => format!("var {var}: {ty};\n"),
                },
                Line::Assign(target, value) => format!("{target} = {value};\n"),
                Line::Sample(target, from) => format!("{target} <$ {from};\n"),
                Line::Call(call) => format!("{call};\n"),
                Line::Return(value) if value.is_empty() => "return;\n".into(),
                Line::Return(value) => format!("return {value};\n"),
                Line::If(guard) => format!("if {guard} {{\n"),
                Line::Else => "} else {\n".into(),
                Line::While(guard) => format!("while {guard} {{\n"),
                Line::End => "}\n".into(),
            };
            depth += usize::from(matches!(line, Line::If(_) | Line::Else | Line::While(_)));
        }
        text
    }
}

impl Game {
    fn printer(&self) -> Printer<'static> {
        let mut printer = Printer::new(&[], &[]);
        printer.declare(self.vars.iter().chain(&self.params).copied());
        printer.declare(self.vars.iter().flat_map(|var| var.free()).copied());
        printer
    }

    pub fn listings(&self) -> Vec<Listing> {
        self.printer().listings(self, |_| true)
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

    /// The members of this game, without hints.
    pub fn code(&self) -> String {
        let printer = self.printer();
        let mut text: String =
            self.vars.iter().map(|var| format!("var {};\n", printer.clone().declared(*var))).collect();
        text.extend(self.access());
        text.extend(self.listings().iter().map(Listing::text));
        text
    }
}
