//! Seeded files that elaborate without error, and between them use every rule of the grammar.
//!
//! Their claims are well formed, and mostly false. Obligations may fail, and hypotheses may contradict each other.

mod declarations;
mod expressions;
mod statements;

use super::reference::values::Ty;
use fastrand::Rng;

fn set(ty: Ty) -> Ty {
    Ty::Set(ty.into())
}

fn list(ty: Ty) -> Ty {
    Ty::List(ty.into())
}

fn option(ty: Ty) -> Ty {
    Ty::Option(ty.into())
}

fn map(key: Ty, value: Ty) -> Ty {
    Ty::Map(key.into(), value.into())
}

fn pair() -> Ty {
    Ty::Tuple(vec![Ty::Nat, Ty::Bool])
}

fn types() -> Vec<Ty> {
    use Ty::*;
    let plain = [Bool, Nat, Int, Real, Bits(2), Zmod(5), Zmod(3), Group, Abstract, pair(), option(Nat), option(Int)];
    let sets = [Nat, Int, Zmod(5), pair(), option(Nat)].map(set);
    let others =
        [list(Nat), list(Int), map(Nat, Bool), map(pair(), Int), map(Bool, pair()), Tuple(vec![set(Nat), Bool])];
    [&plain[..], &sets, &others].concat()
}

fn text(ty: &Ty) -> String {
    let applied = |name: &str, parts: &[&Ty]| {
        format!("{name}({})", parts.iter().map(|part| text(part)).collect::<Vec<_>>().join(", "))
    };
    match ty {
        Ty::Bool | Ty::Nat | Ty::Int | Ty::Real => format!("{ty:?}").to_lowercase(),
        Ty::Bits(_) => "Block".to_owned(),
        Ty::Zmod(3) => "zmod(|G|)".to_owned(),
        Ty::Zmod(q) => format!("zmod({q})"),
        Ty::Group => "G".to_owned(),
        Ty::Abstract => "X".to_owned(),
        Ty::Tuple(parts) => applied("", &parts.iter().collect::<Vec<_>>()),
        Ty::Option(part) => applied("option", &[part]),
        Ty::Set(part) => applied("set", &[part]),
        Ty::List(part) => applied("list", &[part]),
        Ty::Map(key, value) => applied("map", &[key, value]),
    }
}

#[derive(Clone)]
struct Variable {
    name: String,
    ty: Ty,
    is_writable: bool,
}

/// The signature of a function or procedure. Its arguments are `a0`, `a1` and so on.
#[derive(Clone)]
struct Head {
    name: String,
    params: Vec<Ty>,
    result: Ty,
}

impl Head {
    fn named(&self, name: &str) -> Head {
        Head { name: name.to_owned(), ..self.clone() }
    }

    fn text(&self) -> String {
        let params: Vec<String> =
            self.params.iter().enumerate().map(|(at, ty)| format!("a{at}: {}", text(ty))).collect();
        let result =
            if self.result == Ty::Tuple(Vec::new()) { String::new() } else { format!(" -> {}", text(&self.result)) };
        format!("{}({}){result}", self.name, params.join(", "))
    }
}

#[derive(Default)]
struct Writer {
    rng: Rng,
    lines: Vec<String>,
    /// Innermost last.
    vars: Vec<Variable>,
    funs: Vec<Head>,
    procs: Vec<Head>,
    locals: usize,
    /// Whether the random functions `H` and `P` are in scope, and whether they may be applied.
    has_tables: bool,
    may_draw: bool,
    /// Whether this is, or may become part of, an assertion.
    is_total: bool,
    is_doubtful: bool,
}

impl Writer {
    fn one_in(&mut self, n: usize) -> bool {
        self.rng.usize(..n) == 0
    }

    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.rng.usize(..options.len())].clone()
    }

    fn any_type(&mut self) -> Ty {
        if self.one_in(2) { self.pick(&types()) } else { self.pick(&[Ty::Bool, Ty::Nat, Ty::Int, set(Ty::Nat)]) }
    }

    fn visible(&self) -> impl Iterator<Item = &Variable> {
        let is_hidden = |at: usize| self.vars[at + 1..].iter().any(|later| later.name == self.vars[at].name);
        (0..self.vars.len()).filter(move |at| !is_hidden(*at)).map(|at| &self.vars[at])
    }

    fn declare(&mut self, name: &str, ty: &Ty, is_writable: bool) {
        self.vars.push(Variable { name: name.to_owned(), ty: ty.clone(), is_writable });
    }

    fn declare_all(&mut self, params: &[Ty], is_writable: bool) {
        params.iter().enumerate().for_each(|(at, ty)| self.declare(&format!("a{at}"), ty, is_writable));
    }

    /// Forgets the variables and procedures that `write` declares.
    fn scoped<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let before = (self.vars.len(), self.procs.len(), self.has_tables, self.may_draw, self.is_total);
        let result = write(self);
        self.vars.truncate(before.0);
        self.procs.truncate(before.1);
        (self.has_tables, self.may_draw, self.is_total) = (before.2, before.3, before.4);
        result
    }

    fn head(&mut self, name: &str) -> Head {
        let params = (0..self.rng.usize(1..3)).map(|_| self.any_type()).collect();
        Head { name: name.to_owned(), params, result: self.any_type() }
    }

    fn call(&mut self, head: &Head, depth: u8) -> String {
        let args: Vec<String> = head.params.iter().map(|ty| self.stored(ty, depth)).collect();
        format!("{}({})", head.name, args.join(", "))
    }

    fn file(seed: u64, is_doubtful: bool) -> String {
        let mut writer = Writer { rng: Rng::with_seed(seed), is_doubtful, ..Writer::default() };
        writer.theory();
        writer.procedures();
        writer.games();
        writer.lines.join("\n") + "\n"
    }
}

/// A file that imports only from `std`.
pub fn file(seed: u64) -> String {
    Writer::file(seed, false)
}

/// As [`file`], but an event may hold a name with two meanings, or pass an `int` inside a value that holds only `nat`.
pub fn doubtful_file(seed: u64) -> String {
    Writer::file(seed, true)
}
