//! Declarations other than games and claims.

use super::{Writer, comment};
use crate::model::{AbstractProc, Carrier, Hypothesis, Name, Op, Shape, Side, Term, Type};

fn origin(added_by: Option<Name>) -> String {
    added_by.map(|what| comment(&format!("Added by {what}."))).unwrap_or_default()
}

impl Writer<'_> {
    /// Types and parameters, and the hypotheses that are built into them.
    pub(super) fn constants(&self) -> Vec<String> {
        let mut lines: Vec<String> = self.inventory.types.iter().map(|ty| self.abstract_type(*ty)).collect();
        let constants = self.inventory.params.iter().filter(|param| !matches!(param.ty().shape(), Shape::Fun(..)));
        lines.extend(constants.map(|param| format!("param {};", self.printer().declared(*param))));
        for known in &self.model.theory.identifications {
            let text = format!("Built into the declarations, by {}: {}.", known.added_by, known.equation);
            lines.push(comment(&text).trim_end().to_owned());
        }
        lines
    }

    fn abstract_type(&self, ty: Type) -> String {
        let kind = match ty.shape() {
            Shape::Abstract(_, Carrier::Finite) => ": finite",
            Shape::Abstract(_, Carrier::Cyclic) => ": cyclic",
            Shape::Abstract(_, Carrier::Prime) => ": group",
            _ => "",
        };
        format!("type {}{kind};", self.printer().ty(ty))
    }

    /// `(x1: A, x2: B) -> C`.
    pub(super) fn signature(&self, params: &[Type], result: Type) -> String {
        let mut printer = self.printer();
        let names = (1..).map(|at| format!("x{at}")).filter(|name| !printer.is_declared(name));
        let names: Vec<String> = names.take(params.len()).collect();
        let params: Vec<String> =
            names.iter().zip(params).map(|(name, ty)| format!("{name}: {}", printer.ty(*ty))).collect();
        format!("({}){}", params.join(", "), self.result(result))
    }

    fn result(&self, ty: Type) -> String {
        if ty == Type::unit() { String::new() } else { format!(" -> {}", self.printer().ty(ty)) }
    }

    /// Abstract functions and procedures.
    pub(super) fn functions(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for symbol in &self.inventory.params {
            if let Shape::Fun(params, result) = symbol.ty().shape() {
                // A function always names its result.
                let unit = if *result == Type::unit() { " -> ()" } else { "" };
                lines.push(format!(
                    "fun {}{}{unit};",
                    self.printer().variable(*symbol),
                    self.signature(params, *result)
                ));
            }
        }
        lines.extend(self.model.theory.procs.iter().map(|proc| self.abstract_proc(proc)));
        lines
    }

    fn abstract_proc(&self, proc: &AbstractProc) -> String {
        let mut printer = self.printer();
        printer.call_it(proc.res, "res".to_owned());
        printer.declare(proc.params.iter().copied());
        let params: Vec<String> = proc.params.iter().map(|param| printer.declared(*param)).collect();
        let head =
            format!("proc {}({}){}", self.spellings.value(proc.name), params.join(", "), self.result(proc.res.ty()));
        if proc.ensures.is_true() {
            return format!("{head};");
        }
        let added_by = self.model.theory.contracts_added_by.get(proc.name).copied();
        format!("{}{head} ensures {};", origin(added_by), printer.alone(proc.ensures))
    }

    pub(super) fn hypotheses(&self) -> Vec<String> {
        let theory = &self.model.theory;
        let line = |hypothesis: &Hypothesis| {
            let (name, statement) = (self.spellings.label(hypothesis.name), hypothesis.statement);
            let text = match self.privacy(statement) {
                _ if hypothesis.name.is_empty() => format!("require {};", self.printer().alone(statement)),
                Some(privacy) => format!("assume {name}: {privacy}"),
                None => format!("axiom {name}: {};", self.printer().alone(statement)),
            };
            origin(hypothesis.added_by) + &text
        };
        theory.requires.iter().chain(&theory.axioms).map(line).collect()
    }

    /// The `privacy p { ... }` that `axiom` was made from, if any.
    fn privacy(&self, mut axiom: Term) -> Option<String> {
        while let (Op::Forall, [_, body]) = axiom.view() {
            axiom = *body;
        }
        let (adjacent, inequality) = if let (Op::Implies, [adjacent, then]) = axiom.view() {
            (*adjacent, *then)
        } else {
            (Term::bool(true), axiom)
        };
        let (Op::Le, [left, bound]) = inequality.view() else { return None };
        let (Op::Chance(proc), [scaled, delta]) = (left.op(), bound.args()) else { return None };
        let [factor, right] = scaled.args() else { return None };
        let params = &self.model.theory.procs.iter().find(|known| known.name == proc)?.params;
        let mut printer = self.printer();
        for (side, chance) in Side::BOTH.into_iter().zip([left, right]) {
            let side = if side == Side::Left { "left" } else { "right" };
            for (arg, param) in chance.args().iter().skip(2).zip(params) {
                printer.call_it(*arg, format!("{side}.{}", self.printer().variable(*param)));
            }
        }
        let clauses = printer.clauses(&[("adjacent", adjacent), ("factor", *factor), ("delta", *delta)]);
        Some(format!("privacy {} {{ {} }}", self.spellings.value(proc), clauses.join(" ")))
    }

    pub(super) fn problems(&self) -> Vec<String> {
        let problems = self.model.theory.problems.iter();
        let line =
            |name, quantity| format!("assume {}: {};", self.spellings.label(name), self.printer().alone(quantity));
        problems.map(|problem| line(problem.name, problem.quantity)).collect()
    }
}
