//! Code that ends, and reads no local before it is assigned.

use super::expressions::Place;
use super::{Head, Ty, Writer, pair, set, text};

const DEPTH: u8 = 2;

impl Writer {
    /// The braces and code of a procedure, with `first` as its first statement.
    pub fn body(&mut self, head: &Head, first: &str) -> String {
        self.scoped(|this| {
            this.declare_all(&head.params, true);
            let hiding = if this.one_in(3) { this.hiding() } else { String::new() };
            let code: Vec<String> = (0..this.rng.usize(1..4)).map(|_| this.statement(&head.result, 2)).collect();
            format!("{{\n    {first}{hiding}{}\n    {}\n  }}", code.join("\n    "), this.returning(&head.result))
        })
    }

    /// A local with the name of a parameter, of a game's variable, or of the result.
    fn hiding(&mut self) -> String {
        let (name, ty) = (self.pick(&["w", "v1", "v2", "res"]), self.any_type());
        let value = self.stored(&ty, DEPTH);
        self.declare(name, &ty, true);
        format!("var {name}: {} = {value};\n    ", text(&ty))
    }

    fn block(&mut self, result: &Ty, depth: u8) -> String {
        self.scoped(|this| {
            let mut code: Vec<String> = (0..this.rng.usize(1..3)).map(|_| this.statement(result, depth)).collect();
            code.extend(this.one_in(4).then(|| this.returning(result)));
            code.join(" ")
        })
    }

    fn returning(&mut self, result: &Ty) -> String {
        if *result == Ty::Tuple(Vec::new()) { "return;".to_owned() } else { format!("return {};", self.value(result)) }
    }

    /// An expression, or a call of a procedure.
    fn value(&mut self, ty: &Ty) -> String {
        let fits = |proc: &&Head| proc.result == *ty || (&proc.result, ty) == (&Ty::Int, &Ty::Nat);
        match self.rng.choice(self.procs.iter().filter(fits).cloned().collect::<Vec<_>>()) {
            Some(proc) if self.one_in(2) => self.call(&proc, 1),
            _ => self.stored(ty, DEPTH),
        }
    }

    /// `= e` or `<$ D`.
    pub fn source(&mut self, ty: &Ty) -> String {
        let is_listed = matches!(ty, Ty::Nat | Ty::Int | Ty::Zmod(5)) || *ty == pair();
        match ty {
            _ if !self.one_in(3) => format!("{} {}", self.pick(&["=", "=", "←"]), self.value(ty)),
            Ty::Bool if self.one_in(2) => {
                let chance = self.pick(&["0.25", "1 / 3", "($n % 4) / 2"]);
                format!("<$ bernoulli({})", self.fill(chance, 1))
            }
            _ if is_listed && self.one_in(2) => format!("<$ {}", self.literal(&set(ty.clone()), Place::Stored, 1)),
            Ty::Nat | Ty::Int => format!("←$ {}..3", self.position()),
            Ty::Bool | Ty::Bits(_) | Ty::Zmod(_) | Ty::Group | Ty::Abstract => format!("<$ {}", text(ty)),
            _ => format!("= {}", self.value(ty)),
        }
    }

    /// A variable or a part of one, with the variable's name and the part's type.
    fn place(&mut self) -> Option<(String, String, Ty)> {
        let var = self.rng.choice(self.visible().filter(|var| var.is_writable).cloned().collect::<Vec<_>>())?;
        let (mut place, mut ty) = (var.name.clone(), var.ty);
        while !self.one_in(3) {
            (place, ty) = match &ty {
                Ty::Map(key, value) => (format!("{place}[{}]", self.stored(key, 1)), (**value).clone()),
                Ty::List(item) => (format!("{place}[{}]", self.position()), (**item).clone()),
                Ty::Tuple(parts) => (format!("{place}.0"), parts[0].clone()),
                _ => break,
            };
        }
        Some((var.name, place, ty))
    }

    fn fresh(&mut self) -> String {
        self.locals += 1;
        format!("_x{}", self.locals)
    }

    fn statement(&mut self, result: &Ty, depth: u8) -> String {
        match (self.rng.usize(..if depth == 0 { 9 } else { 13 }), self.place(), self.place()) {
            (0..=3, Some((_, place, ty)), _) => format!("{place} {};", self.source(&ty)),
            (4, Some((a, first, s)), Some((b, second, t))) if a != b && self.one_in(2) => {
                format!("({first}, {second}) = ({}, {});", self.stored(&s, 1), self.stored(&t, 1))
            }
            (4, Some((_, place, ty)), _) => format!("(_, {place}) = ({}, {});", self.fill("$b", 1), self.expr(&ty, 1)),
            (5, ..) if !self.procs.is_empty() => {
                let proc = self.pick(&self.procs.clone());
                format!("{};", self.call(&proc, 1))
            }
            (6, ..) => self.inferred(),
            (9 | 10, ..) => {
                let mut branch = format!("if {} {{ {} }}", self.fill("$b", DEPTH), self.block(result, depth - 1));
                while self.one_in(4) {
                    branch += &format!(" else if {} {{ {} }}", self.fill("$b", 1), self.block(result, 0));
                }
                if self.one_in(2) { format!("{branch} else {{ {} }}", self.block(result, depth - 1)) } else { branch }
            }
            (11, ..) => self.while_loop(result, depth - 1),
            (12, ..) => self.for_loop(result, depth - 1),
            _ => {
                let (name, ty) = (self.fresh(), self.any_type());
                let source = self.source(&ty);
                self.declare(&name, &ty, true);
                let split = self.one_in(4);
                format!(
                    "var {name}: {}{} {source};",
                    text(&ty),
                    if split { format!("; {name}") } else { String::new() }
                )
            }
        }
    }

    /// Locals that take their types from their first values.
    fn inferred(&mut self) -> String {
        let (a, b, ty) = (self.fresh(), self.fresh(), self.any_type());
        let (code, types) = match self.rng.usize(..3) {
            0 => (format!("({a}, {b}) = (1, {});", self.variable(&ty)), [Ty::Int, ty]),
            1 => (format!("({a}, {b}) = {};", self.variable(&pair())), [Ty::Nat, Ty::Bool]),
            _ => (format!("var {a}, {b} <$ G;"), [Ty::Group, Ty::Group]),
        };
        [a, b].iter().zip(&types).for_each(|(name, ty)| self.declare(name, ty, true));
        code
    }

    fn while_loop(&mut self, result: &Ty, depth: u8) -> String {
        let counter = self.fresh();
        self.declare(&counter, &Ty::Int, false);
        let (guard, body) = (self.fill("$b", 1), self.block(result, depth));
        let variant = self.pick(&["", " below 2 chance 1 / 2"]);
        let hints = format!("invariant {counter} <= 2; variant 2 - {counter}{variant};");
        format!("{counter} = 0; while {guard} and {counter} < 2 {{ {hints} {counter} = {counter} + 1; {body} }}")
    }

    /// Its index may hide a variable of the game, and may be read after it.
    fn for_loop(&mut self, result: &Ty, depth: u8) -> String {
        let hides = self.has_tables && self.vars.iter().filter(|var| var.name == "v3").count() == 1 && self.one_in(3);
        let name = if hides { "v3".to_owned() } else { self.fresh() };
        let range = format!("{}..{}", self.small(), self.fill("($i % 3)", 1));
        self.declare(&name, &Ty::Int, false);
        let body = self.block(result, depth);
        self.vars.truncate(self.vars.len() - usize::from(hides));
        format!("for {name} in {range} {{ {body} }}")
    }
}
