//! A normal form under which two terms are "the same". It does not use the printer.
//!
//! It forgets labels, the names of bound variables, how associative operators nest, and the static types of numbers.
//! Arithmetic on numbers and residues becomes a polynomial. The types of all other values stay, as do conversions.

use crate::elaborate::obligations::{at_most, non_zero};
use crate::model::{Game, Kind, Map, Name, Op, Poly, Rational, Set, Shape, Shared, Spellings, Term, Type, Var, name};
use num_traits::{One, ToPrimitive, Zero};

pub struct Canon<'a> {
    pub spellings: &'a Spellings,
    /// What the bound variables, and those of the games at hand, become.
    pub vars: Map<Term, Term>,
    pub games: Map<Shared<Game>, Shared<Game>>,
    /// What the code of each game and procedure must show, by their names.
    pub obligations: Set<(Name, Name, Term)>,
    binders: u32,
}

fn times(a: Poly, b: &Poly) -> Poly {
    a.times(b).unwrap_or_else(|| Poly::atom(a.term() * b.term()))
}

fn one() -> Poly {
    Poly::constant(Rational::one())
}

/// With `1 / 0 = 0`, the inverse of a product is the product of the inverses.
fn inverse(poly: &Poly) -> Poly {
    let inverse_atom = |atom: Term| match atom.view() {
        (Op::Div, [_, below]) => Poly::of(*below),
        _ => Poly::atom(Term::int(1) / atom),
    };
    match poly.terms().collect::<Vec<_>>()[..] {
        [] => Poly::default(),
        [(atoms, c)] => atoms.iter().fold(Poly::constant(c.recip()), |all, atom| times(all, &inverse_atom(*atom))),
        _ => inverse_atom(poly.term()),
    }
}

fn in_range(item: Term, from: Term, to: Term) -> Term {
    if from.ty() == Type::nat() && item.ty() != Type::nat() {
        return at_most(Term::int(0), item).and(Term::new(Op::ToNat, [item], Type::nat()).member(from.range(to)));
    }
    item.member(from.range(to))
}

fn small(term: Term) -> Option<i32> {
    term.as_number()?.to_integer().to_i32().filter(|n| n.abs() <= 8)
}

impl<'a> Canon<'a> {
    pub fn new(spellings: &'a Spellings) -> Self {
        Canon { spellings, vars: Map::default(), games: Map::default(), obligations: Set::default(), binders: 0 }
    }

    pub fn member(&self, text: Name) -> Name {
        name(&self.spellings.member(text))
    }

    /// Makes `var` the variable number `index` of its kind.
    pub fn number(&mut self, var: Term, text: Name, kind: Kind, index: usize) -> Term {
        let numbered =
            Term::new(Op::Var(Var { name: text, kind, side: None, index: index as u32 }), [], self.ty(var.ty()));
        self.vars.insert(var, numbered);
        numbered
    }

    pub fn ty(&mut self, ty: Type) -> Type {
        let parts: Vec<Type> = ty.parts().into_iter().map(|part| self.ty(part)).collect();
        Type::new(match ty.shape() {
            Shape::Abstract(text, carrier) => Shape::Abstract(self.spellings.value(text), *carrier),
            Shape::Bits(n) => Shape::Bits(self.term(*n)),
            Shape::Zmod(q) => Shape::Zmod(self.term(*q)),
            Shape::Tuple(_) => Shape::Tuple(parts),
            Shape::Option(_) => Shape::Option(parts[0]),
            Shape::Set(_) => Shape::Set(parts[0]),
            Shape::List(_) => Shape::List(parts[0]),
            Shape::Map(..) => Shape::Map(parts[0], parts[1]),
            Shape::Fun(args, _) => Shape::Fun(parts[..args.len()].to_vec(), parts[args.len()]),
            other => other.clone(),
        })
    }

    fn variable(&mut self, term: Term, var: Var) -> Term {
        if let Some(known) = self.vars.get(&term) {
            return *known;
        }
        if let Some(known) = self.vars.get(&term.edit(|var| var.side = None)) {
            return known.edit(|own| own.side = var.side);
        }
        let text = if var.kind == Kind::Param { self.spellings.value(var.name) } else { self.member(var.name) };
        Term::new(Op::Var(Var { name: text, ..var }), [], self.ty(term.ty()))
    }

    /// A number, or any representative of a residue.
    fn poly(&mut self, term: Term) -> Poly {
        match term.view() {
            (Op::Add, args) => args.iter().fold(Poly::default(), |sum, arg| sum.plus(&self.poly(*arg))),
            (Op::Sub, [a, b]) => self.poly(*a).minus(&self.poly(*b)),
            (Op::Neg, [a]) => Poly::default().minus(&self.poly(*a)),
            (Op::Mul, args) => args.iter().fold(one(), |product, arg| times(product, &self.poly(*arg))),
            (Op::Div, [a, b]) => times(self.poly(*a), &self.reciprocal(*b)),
            (Op::Label(_) | Op::ToZmod, [inner]) => self.poly(*inner),
            (Op::Pow, [base, exponent]) if let Some(n) = small(self.term(*exponent)) => {
                let factor = if n < 0 { self.reciprocal(*base) } else { self.poly(*base) };
                (0..n.abs()).fold(one(), |product, _| times(product, &factor))
            }
            _ if term.ty().is_number() => Poly::of(self.node(term)),
            (Op::Ite, [guard, a, b]) => Poly::of(self.term(*guard).ite(self.poly(*a).term(), self.poly(*b).term())),
            _ => match self.node(term) {
                residue if residue.op() == Op::ToZmod => Poly::of(residue.args()[0]),
                residue => Poly::atom(Term::new(Op::FromZmod, [residue], Type::nat())),
            },
        }
    }

    fn reciprocal(&mut self, term: Term) -> Poly {
        match term.view() {
            (Op::Mul, args) => args.iter().fold(one(), |product, arg| times(product, &self.reciprocal(*arg))),
            (Op::Div, [a, b]) => times(self.reciprocal(*a), &self.poly(*b)),
            (Op::Pow, [base, exponent]) if let Some(n @ 0..) = small(self.term(*exponent)) => {
                (0..n).fold(one(), |product, _| times(product, &self.reciprocal(*base)))
            }
            _ => inverse(&self.poly(term)),
        }
    }

    pub fn term(&mut self, term: Term) -> Term {
        match term.ty().shape() {
            _ if term.ty() == Type::unit() => Term::tuple(Vec::new()),
            _ if term.ty().is_number() => self.poly(term).term(),
            Shape::Zmod(_) => Term::new(Op::ToZmod, [self.poly(term).term()], self.ty(term.ty())),
            _ => self.node(term),
        }
    }

    fn binder(&mut self, term: Term, bound: Term, body: Term, rest: &[Term]) -> Term {
        let rest: Vec<Term> = rest.iter().map(|arg| self.term(*arg)).collect();
        let outer = self.vars.clone();
        self.binders += 1;
        let var = self.number(bound, "bound", Kind::Logical, self.binders as usize);
        let body = self.term(body);
        self.binders -= 1;
        self.vars = outer;
        match term.op() {
            Op::Forall => Term::forall(var, body),
            Op::Exists => Term::exists(var, body),
            Op::Chance(proc) => Term::chance(self.spellings.value(proc), &rest, var, body),
            _ => Term::sum(var, rest[0], body),
        }
    }

    fn node(&mut self, term: Term) -> Term {
        match term.view() {
            (Op::Var(var), _) => return self.variable(term, var),
            (op, [bound, body, rest @ ..]) if op.binds() => return self.binder(term, *bound, *body, rest),
            (Op::Pr, [game, event]) => return Term::pr(self.term(*game), self.event(*game, *event)),
            _ => {}
        }
        let mut args: Vec<Term> = term.args().iter().map(|arg| self.term(*arg)).collect();
        if matches!(term.op(), Op::And | Op::Or | Op::Xor | Op::Concat | Op::Mul) {
            args = args
                .into_iter()
                .flat_map(|arg| if arg.op() == term.op() { arg.args().to_vec() } else { vec![arg] })
                .collect();
        }
        let ty = self.ty(term.ty());
        match (term.op(), &args[..]) {
            (Op::Label(_), [inner]) => *inner,
            (Op::Not, [inner]) => !*inner,
            (Op::And, _) => Term::all(args),
            (Op::Or, _) => Term::any(args),
            (Op::Implies, [a, b]) => a.implies(*b),
            (Op::Ite, [guard, a, b]) => guard.ite(*a, *b),
            (Op::Eq, [a, b]) => a.equals(*b),
            (Op::Le, [a, b]) => at_most(*a, *b),
            (Op::Lt, [a, b]) if a.ty().is_whole() && b.ty().is_whole() => at_most(Poly::normal(*a + Term::int(1)), *b),
            (Op::Min, [a, b]) => a.lesser(*b),
            (Op::Max, [a, b]) => a.greater(*b),
            (Op::Pow, [a, b]) => a.pow(*b),
            (Op::Abs, [a]) => Term::new(Op::Abs, args.clone(), if a.ty().is_whole() { Type::nat() } else { ty }),
            (Op::Mod, [a, b]) => {
                let is_natural = a.ty() == Type::nat() || non_zero(*b).is_true();
                Term::new(Op::Mod, args, if is_natural { Type::nat() } else { Type::int() })
            }
            (Op::ToNat, [whole]) => match whole.view() {
                _ if whole.ty() == Type::nat() => *whole,
                (Op::Max, [a, zero]) if zero.as_number().is_some_and(Zero::is_zero) => Term::new(Op::ToNat, [*a], ty),
                _ => Term::new(Op::ToNat, args, ty),
            },
            // Membership in a range does not depend on the type of its elements.
            (Op::In, [item, set]) if set.op() == Op::Range => in_range(*item, set.args()[0], set.args()[1]),
            (Op::Game(game), _) => Term::new(Op::Game(self.game(game)), args, ty),
            (op, _) => Term::new(op, args, ty),
        }
    }
}
