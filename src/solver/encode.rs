//! Formulas without quantifiers as SMT-LIB.
//!
//! Z3 interprets Booleans, numbers, tuples, options and `xor`. Every other operator is an uninterpreted function, so a
//! state that satisfies the formulas gives a model of the script. docs/solver.md has the argument.

use crate::model::{Kind, Map, Op, Rational, Shape, Term, Type, Var};
use num_traits::Signed;
use std::fmt::Write;

/// How products of unknowns are shown to Z3.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Products {
    Opaque,
    Exact,
    /// Exact, with whole numbers read as reals that keep their gaps, for Z3's complete procedure.
    Relaxed,
}

/// The function that a binder or quantity stands for, and its arguments: the largest subterms that mention nothing
/// bound. Equal arguments then give equal values.
fn skeleton(term: Term) -> (Term, Vec<Term>) {
    let mut args: Vec<Term> = Vec::new();
    let bound: Vec<&Term> = term.find(|part| part.op().binds()).into_iter().filter_map(|b| b.args().first()).collect();
    let local = |var: Term| bound.contains(&&var) || var.is_unsided();
    let shape = term.rewrite(&mut |part| {
        let fixed = matches!(part.ty().shape(), Shape::Game | Shape::Fun(..));
        (part != term && !fixed && part.avoids(local)).then(|| {
            args.push(part);
            let hole = Var { name: "(hole)", kind: Kind::Logical, side: None, index: args.len() as u32 };
            Term::new(Op::Var(hole), [], if part.ty().is_number() { Type::real() } else { part.ty() })
        })
    });
    (shape, args)
}

/// The subterms that the script shows for `term`.
pub fn parts(term: Term) -> Vec<Term> {
    match term.view() {
        (Op::Apply, [_, args @ ..]) => args.to_vec(),
        _ if term.is_scope() => skeleton(term).1,
        (_, args) => args.to_vec(),
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Symbol {
    Op(Op),
    Function(Term),
}

pub struct Script {
    products: Products,
    /// Whether some product of unknowns occurs.
    pub curved: bool,
    sorts: Map<String, String>,
    /// The bit-string types in which `xor` occurs, and the width of the bit vectors that stand for them.
    vectors: (Vec<Type>, u32),
    symbols: Map<(Symbol, String), String>,
    names: Map<Term, String>,
    lets: Vec<String>,
    asserted: Vec<String>,
    pub text: String,
}

fn leaves(ty: Type) -> usize {
    ty.parts().into_iter().map(leaves).sum::<usize>().max(1)
}

impl Script {
    pub fn new(assertions: &[Term], products: Products) -> Script {
        let all = Term::new(Op::And, assertions, Type::bool()).find(|_| true);
        let values: usize = all.iter().map(|term| leaves(term.ty())).sum();
        let types = all.iter().filter(|term| term.op() == Op::Xor).map(|term| term.ty()).collect();
        let vectors = (types, 2 * (values + 1).next_power_of_two().ilog2());
        let (sorts, symbols, names, lets, asserted) = Default::default();
        let mut script =
            Script { products, curved: false, sorts, vectors, symbols, names, lets, asserted, text: String::new() };
        for assertion in assertions {
            let name = script.term(*assertion);
            script.asserted.push(name);
        }
        // Z3 reads one nest of `let`s faster than as many definitions.
        let (lets, asserted) = (script.lets.concat(), script.asserted.join(" "));
        script.line(format_args!("(assert\n{lets}(and true {asserted}){})", ")".repeat(script.lets.len())));
        script
    }

    fn line(&mut self, line: std::fmt::Arguments<'_>) {
        // Writing to a string cannot fail.
        let _ = writeln!(self.text, "{line}");
    }

    fn sort(&mut self, ty: Type) -> String {
        let key = match ty.shape() {
            Shape::Bool => return "Bool".into(),
            Shape::Real => return "Real".into(),
            _ if ty.is_whole() || ty.is_group() || matches!(ty.shape(), Shape::Zmod(_)) => {
                return if self.products == Products::Relaxed { "Real" } else { "Int" }.into();
            }
            _ if self.vectors.0.contains(&ty) => return format!("(_ BitVec {})", self.vectors.1),
            Shape::Bits(_) | Shape::Abstract(..) => self.symbol(Symbol::Function(Term::unknown(ty)), "sort", None),
            shape => {
                let parts: Vec<String> = ty.parts().into_iter().map(|part| self.sort(part)).collect();
                format!("{:?} {}", std::mem::discriminant(shape), parts.join(" "))
            }
        };
        if let Some(name) = self.sorts.get(&key) {
            return name.clone();
        }
        let parts: Vec<String> = ty.parts().into_iter().map(|part| self.sort(part)).collect();
        // Z3 4 remembers a datatype after `pop`, so its name spells out its definition.
        let fields: String = parts.concat().chars().filter(|c| !"(_ )".contains(*c)).collect();
        let name = match ty.shape() {
            Shape::Tuple(_) => format!("Tuple<{fields}>"),
            Shape::Option(_) => format!("Option<{fields}>"),
            _ => format!("S<{}>", self.sorts.len()),
        };
        let fields: String = parts.iter().enumerate().map(|(i, sort)| format!(" ({name}.{i} {sort})")).collect();
        match ty.shape() {
            Shape::Tuple(_) => self.line(format_args!("(declare-datatype {name} (({name}.of{fields})))")),
            Shape::Option(_) => {
                self.line(format_args!("(declare-datatype {name} (({name}.none) ({name}.of{fields})))"))
            }
            _ => self.line(format_args!("(declare-sort {name} 0)")),
        }
        self.sorts.insert(key, name.clone());
        name
    }

    /// The one name of `symbol` at `signature`; it is declared if `result` is given.
    fn symbol(&mut self, symbol: Symbol, signature: &str, result: Option<&str>) -> String {
        let key = (symbol, format!("{signature} {result:?}"));
        if let Some(name) = self.symbols.get(&key) {
            return name.clone();
        }
        let name = format!("f{}", self.symbols.len());
        if let Some(result) = result {
            self.line(format_args!("(declare-fun {name} ({signature}) {result})"));
        }
        self.symbols.insert(key, name.clone());
        name
    }

    /// An uninterpreted function of `args`, each read at the given type.
    fn opaque(&mut self, symbol: Symbol, args: &[(Term, Type)], result: Type) -> String {
        let signature: Vec<String> = args.iter().map(|(_, ty)| self.sort(*ty)).collect();
        let result = self.sort(result);
        let name = self.symbol(symbol, &signature.join(" "), Some(&result));
        self.call(&name, args.iter().copied())
    }

    fn call(&mut self, head: &str, args: impl IntoIterator<Item = (Term, Type)>) -> String {
        let args: Vec<String> = args.into_iter().map(|(arg, ty)| self.term_as(arg, ty)).collect();
        if args.is_empty() { head.into() } else { format!("({head} {})", args.join(" ")) }
    }

    /// `term`, whose value lies in `ty`, in the sort of `ty`.
    fn term_as(&mut self, term: Term, ty: Type) -> String {
        let (name, own, wanted) = (self.term(term), self.sort(term.ty()), self.sort(ty));
        if own == "Int" && wanted == "Real" { format!("(to_real {name})") } else { name }
    }

    fn number(&mut self, value: &Rational, ty: Type) -> String {
        let (top, bottom) = (value.numer().abs(), value.denom());
        let size = if self.sort(ty) == "Int" { top.to_string() } else { format!("(/ {top}.0 {bottom}.0)") };
        if value.is_negative() { format!("(- {size})") } else { size }
    }

    pub fn term(&mut self, term: Term) -> String {
        if let Some(name) = self.names.get(&term) {
            return name.clone();
        }
        let mut text = self.spell(term);
        if text.starts_with('(') {
            let name = format!("t{}", self.names.len());
            self.lets.push(format!("(let (({name} {text}))\n"));
            text = name;
        }
        self.names.insert(term, text.clone());
        text
    }

    fn spell(&mut self, term: Term) -> String {
        let (ty, args) = (term.ty(), term.args());
        let all = |ty: Type| args.iter().map(move |arg| (*arg, ty));
        let common = || args.iter().map(|arg| arg.ty()).reduce(Type::join).unwrap_or(ty);
        let vector = self.vectors.0.contains(&ty);
        match term.view() {
            (Op::Bool(truth), _) => truth.to_string(),
            (Op::Num(value), _) => self.number(&value, ty),
            (Op::Not, _) => self.call("not", all(ty)),
            (Op::And, _) => self.call("and", all(ty)),
            (Op::Or, _) => self.call("or", all(ty)),
            (Op::Implies, _) => self.call("=>", all(ty)),
            (Op::Ite, [guard, a, b]) => self.call("ite", [(*guard, guard.ty()), (*a, ty), (*b, ty)]),
            (op @ (Op::Eq | Op::Le), [a, b]) => {
                let text = self.call(if op == Op::Eq { "=" } else { "<=" }, all(common()));
                if self.products == Products::Relaxed && common().is_whole() {
                    let (a, b) = (self.term(*a), self.term(*b));
                    self.asserted.push(format!("(or (= {a} {b}) (<= (+ {a} 1.0) {b}) (<= (+ {b} 1.0) {a}))"));
                }
                text
            }
            (Op::Add, _) if ty.is_number() => self.call("+", all(ty)),
            (Op::Mul, [c, rest @ ..]) if ty.is_number() => {
                if c.as_number().is_some() {
                    let rest = super::algebra::gather(Op::Mul, rest.to_vec(), Term::unknown(common_type(rest)));
                    return self.call("*", [(*c, ty), (rest, ty)]);
                }
                self.curved = true;
                if self.products == Products::Opaque {
                    return self.opaque(Symbol::Op(Op::Mul), &all(ty).collect::<Vec<_>>(), ty);
                }
                self.call("*", all(ty))
            }
            (Op::Div, [a, d]) if ty.is_number() => {
                let text = self.opaque(Symbol::Op(Op::Div), &all(Type::real()).collect::<Vec<_>>(), ty);
                let (a, d) = (self.term_as(*a, ty), self.term_as(*d, ty));
                self.curved = true;
                if self.products != Products::Opaque {
                    self.asserted.push(format!("(ite (= {d} 0.0) (= {text} 0.0) (= (* {text} {d}) {a}))"));
                }
                text
            }
            (Op::Mod, [_, d]) if self.sort(ty) == "Int" && d.as_number().is_some_and(Signed::is_positive) => {
                self.call("mod", all(ty))
            }
            (Op::ToNat, [whole]) => {
                let (whole, zero) = (self.term(*whole), self.term(Term::int(0)));
                format!("(ite (<= {zero} {whole}) {whole} {zero})")
            }
            // A residue is its representative, and a group element its logarithm.
            (Op::FromZmod | Op::Log, [inner]) => self.term(*inner),
            (Op::Pow, [base, exponent]) if base.op() == Op::Gen => self.term(*exponent),
            (Op::Xor, _) if vector => self.call("bvxor", all(ty)),
            (Op::Zeros, _) if vector => format!("(_ bv0 {})", self.vectors.1),
            (Op::Tuple | Op::Some, _) => {
                let head = format!("{}.of", self.sort(ty));
                self.call(&head, args.iter().copied().zip(ty.parts()))
            }
            (Op::None, _) => format!("{}.none", self.sort(ty)),
            (Op::Proj(index), [tuple]) => format!("({}.{index} {})", self.sort(tuple.ty()), self.term(*tuple)),
            // Types that share a sort do not share their unknown constant, so the selector must not see `none`.
            (Op::Unwrap, [option]) => {
                let (sort, option) = (self.sort(option.ty()), self.term(*option));
                format!("(ite (= {option} {sort}.none) {} ({sort}.0 {option}))", self.term(Term::unknown(ty)))
            }
            (Op::Apply, [f, args @ ..]) => {
                let args: Vec<(Term, Type)> = args.iter().copied().zip(f.ty().parts()).collect();
                self.opaque(Symbol::Function(*f), &args, ty)
            }
            (_, []) => self.opaque(Symbol::Function(term), &[], ty),
            _ if term.is_scope() => {
                let (shape, args) = skeleton(term);
                self.opaque(Symbol::Function(shape), &args.into_iter().map(widest).collect::<Vec<_>>(), ty)
            }
            _ => {
                // Types that share a sort do not share operators: `+` differs from one modulus to the next.
                let mark = |term: Term| Term::unknown(widest(term).1);
                let symbol = Term::new(term.op(), args.iter().map(|arg| mark(*arg)).collect::<Vec<_>>(), ty);
                self.opaque(Symbol::Function(symbol), &args.iter().map(|arg| widest(*arg)).collect::<Vec<_>>(), ty)
            }
        }
    }
}

fn common_type(terms: &[Term]) -> Type {
    terms.iter().fold(Type::nat(), |ty, term| ty.join(term.ty()))
}

/// Numbers are passed as reals, so that equal numbers of different types give equal results.
fn widest(term: Term) -> (Term, Type) {
    (term, if term.ty().is_number() { Type::real() } else { term.ty() })
}
