//! Random well-typed terms over every operator but `inf`, which the kernel keeps from the solver.

use crate::model::{Carrier, Game, Kind, Op, Rational, Shape, Shared, Side, Term, Type};
use fastrand::Rng;

pub struct Terms {
    pub rng: Rng,
    /// The few types that one case dwells on, so that its terms meet.
    scalars: [Type; 2],
    bound: Vec<Term>,
    /// Earlier terms without bound variables, which are used again for the same reason.
    made: Vec<Term>,
}

fn param(name: &'static str) -> Term {
    Term::var(name, Kind::Param, Type::nat())
}

/// A condition on the parameters, which guards test too.
fn switch() -> Term {
    Term::var("b", Kind::Param, Type::bool())
}

/// A size that depends on a condition.
fn switched() -> Term {
    switch().ite(Term::int(1), Term::int(0))
}

impl Terms {
    pub fn new(seed: u64) -> Terms {
        let mut rng = Rng::with_seed(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let (n, m, int) = (param("n"), param("m"), Term::int);
        let of = |name, carrier| Type::new(Shape::Abstract(name, carrier));
        let mut all = vec![Type::bool(), Type::nat(), Type::nat(), Type::int(), Type::int(), Type::real()];
        all.extend([int(0), int(1), int(2), n, n + m, n + int(1), n.lesser(m), switched()].map(Type::bits));
        all.extend([int(1), int(2), int(4), n + int(1), switched() + int(1)].map(|q| Type::new(Shape::Zmod(q))));
        all.extend([of("T", Carrier::Finite), of("C", Carrier::Cyclic), of("G", Carrier::Prime)]);
        all.extend([of("G", Carrier::Prime).exponents(), of("C", Carrier::Cyclic).exponents()]);
        all.push(Type::new(Shape::Tuple(vec![Type::bool(), Type::bits(n)])));
        let scalars = [(); 2].map(|()| all[rng.usize(..all.len())]);
        Terms { rng, scalars, bound: Vec::new(), made: Vec::new() }
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.rng.usize(..options.len())]
    }

    fn scalar(&mut self) -> Type {
        let [a, b] = self.scalars;
        self.pick(&[a, a, a, b, b, Type::nat(), Type::int()])
    }

    pub fn ty(&mut self) -> Type {
        let (a, b) = (self.scalar(), self.scalar());
        match self.rng.u8(..13) {
            12 => Type::bool(),
            0 => Type::new(Shape::Tuple(vec![a, b])),
            1 => Type::new(Shape::Option(a)),
            2 => a.set(),
            3 => Type::new(Shape::Map(a, b)),
            4 => Type::new(Shape::List(a)),
            5 => Type::real(),
            _ => a,
        }
    }

    fn leaf(&mut self, ty: Type) -> Term {
        let bound: Vec<Term> = self.bound.iter().copied().filter(|var| var.ty().within(ty)).collect();
        let constant = |op| Term::constant(op, ty);
        match (self.rng.u8(..12), ty.shape()) {
            (0..7, _) if !bound.is_empty() => self.pick(&bound),
            (0 | 7, Shape::Nat | Shape::Int) => param(self.pick(&["n", "m"])),
            (0..4, Shape::Bool) => switch(),
            (8, Shape::Bool) => Term::bool(self.rng.bool()),
            (1 | 8 | 9, Shape::Nat) => Term::int(self.rng.i64(0..5)),
            (1 | 8 | 9, Shape::Int) => Term::int(self.rng.i64(-2..3)),
            (1 | 8 | 9, Shape::Real) => Term::number(Rational::new(self.rng.i64(-2..5).into(), 2.into())),
            (1 | 8, Shape::Bits(_)) => constant(self.pick(&[Op::Zeros, Op::Ones])),
            (1 | 8, Shape::Zmod(_)) => Term::new(Op::ToZmod, [Term::int(self.rng.i64(-2..4))], ty),
            (1 | 8, _) if ty.is_group() => constant(self.pick(&[Op::Gen, Op::One])),
            (1, Shape::Option(_)) => constant(Op::None),
            (1, Shape::Set(_) | Shape::Map(..) | Shape::List(_)) => constant(Op::Empty),
            (2 | 8, Shape::Set(element)) if element.is_finite() => constant(Op::Univ),
            (3, _) if self.rng.bool() => Term::unknown(ty),
            (4, _) => Term::var("z", Kind::Global, ty).on(Side::Left),
            _ => Term::var(self.pick(&["x", "y"]), Kind::Global, ty),
        }
    }

    /// A bound variable and a body. The variable often shadows another, or a free one.
    fn under(&mut self, ty: Type, result: Type, depth: u32) -> (Term, Term) {
        let var = self.pick(&[("v", Kind::Logical), ("v", Kind::Logical), ("w", Kind::Logical), ("x", Kind::Global)]);
        let var = Term::var(var.0, var.1, ty);
        self.bound.push(var);
        let body = self.term(result, depth + u32::from(depth == 0));
        self.bound.pop();
        (var, body)
    }

    pub fn term(&mut self, ty: Type, depth: u32) -> Term {
        let earlier: Vec<Term> = self.made.iter().copied().filter(|term| term.ty().within(ty)).collect();
        if !earlier.is_empty() && self.rng.u8(..6) == 0 {
            return self.pick(&earlier);
        }
        if depth == 0 || (ty != Type::bool() && self.rng.u8(..6) == 0) {
            return self.leaf(ty);
        }
        let term = if self.rng.u8(..5) == 0 { self.generic(ty, depth - 1) } else { self.special(ty, depth - 1) };
        self.made.extend(term.avoids(|var| self.bound.contains(&var)).then_some(term));
        term
    }

    /// The operators that give values of any type.
    fn generic(&mut self, ty: Type, d: u32) -> Term {
        let other = self.scalar();
        match self.rng.u8(..9) {
            // A cast that is exact only under its guard.
            8 if Type::nat().within(ty) => {
                let whole = self.term(Type::int(), 0);
                let cast = Term::new(Op::ToNat, [whole], Type::nat());
                let used = if self.rng.bool() { Term::int(2).pow(cast) } else { cast };
                Term::int(0).at_most(whole).ite(used, self.term(ty, 0))
            }
            0 => self.term(Type::new(Shape::Tuple(vec![other, ty])), d).proj(1),
            1 => self.term(Type::new(Shape::Option(ty)), d).unwrap(),
            2 => self.term(Type::new(Shape::Map(other, ty)), d).get(self.term(other, d)),
            3 => self.term(Type::new(Shape::List(ty)), d).get(self.term(Type::int(), d)),
            4 => {
                let arg = self.ty();
                Term::var("f", Kind::Param, Type::new(Shape::Fun(vec![arg], ty))).apply(&[self.term(arg, d)])
            }
            _ => self.term(Type::bool(), d).ite(self.term(ty, d), self.term(ty, d)),
        }
    }

    fn special(&mut self, ty: Type, d: u32) -> Term {
        let node = |this: &mut Terms, op, types: &[Type]| {
            Term::new(op, types.iter().map(|ty| this.term(*ty, d)).collect::<Vec<_>>(), ty)
        };
        let (int, element) = (Type::int(), ty.element());
        match (ty.shape(), self.rng.u8(..8)) {
            (Shape::Bool, _) => self.formula(d),
            _ if ty.is_number() => self.number(ty, d),
            (Shape::Bits(_), 0..3) => node(self, Op::Xor, &[ty, ty]),
            (Shape::Bits(n), 3..6) => {
                let cuts = [Term::int(0), Term::int(1), param("n"), param("m")];
                let cuts: Vec<Term> =
                    cuts.into_iter().filter(|k| crate::model::Poly::of(*n - *k).is_natural()).collect();
                let cut = self.pick(&cuts);
                node(self, Op::Concat, &[Type::bits(cut), Type::bits(*n - cut)])
            }
            (Shape::Bits(n), _) => {
                let extra = self.pick(&[Term::int(0), Term::int(1), param("m")]);
                let from = [Term::int(0), Term::int(0), extra, self.term(int, d)];
                let from = self.pick(&from);
                let length = self.pick(&[*n + extra, *n + extra, param("n")]);
                self.term(Type::bits(length), d).slice(from, from + *n)
            }
            (Shape::Zmod(_), 0) if self.rng.bool() => node(self, Op::ToZmod, &[int]),
            (Shape::Zmod(_), 0) => {
                Term::new(Op::ToZmod, [Term::new(Op::FromZmod, [self.term(ty, d)], Type::nat())], ty)
            }
            (Shape::Zmod(_), 1) => node(self, Op::Neg, &[ty]),
            (Shape::Zmod(q), 2) if q.op() == Op::Card => node(self, Op::Log, &[q.args()[0].ty().element()]),
            (Shape::Zmod(_), k) => node(self, [Op::Add, Op::Sub, Op::Mul][usize::from(k % 3)], &[ty, ty]),
            (_, 0..3) if ty.is_group() => node(self, Op::Pow, &[ty, ty.exponents()]),
            (_, k) if ty.is_group() => node(self, [Op::Mul, Op::Div][usize::from(k % 2)], &[ty, ty]),
            (Shape::Tuple(parts), 0) => {
                let whole = self.term(ty, 0);
                Term::tuple((0..parts.len()).map(|at| whole.proj(at)).collect())
            }
            (Shape::Tuple(parts), _) => node(self, Op::Tuple, parts),
            (Shape::Option(_), _) => node(self, Op::Some, &[element]),
            (Shape::Set(_), 0 | 1) if element.is_whole() => node(self, Op::Range, &[element, int]),
            (Shape::Set(_) | Shape::List(_), 0 | 2) => node(self, Op::Single, &[element]),
            (Shape::Set(_), 3) => node(self, Op::Dom, &[Type::new(Shape::Map(element, self.scalars[1]))]),
            (Shape::Set(_), 4) => {
                let table = if self.rng.bool() { Shape::List(element) } else { Shape::Map(self.scalar(), element) };
                node(self, Op::Image, &[Type::new(table)])
            }
            (Shape::Set(_), k) => node(self, [Op::Inter, Op::Union, Op::Diff][usize::from(k % 3)], &[ty, ty]),
            (Shape::List(_), 1 | 3) => node(self, Op::Concat, &[ty, ty]),
            (Shape::List(_), 4 | 5) => node(self, Op::Slice, &[ty, int, int]),
            (Shape::List(_), _) => node(self, Op::Store, &[ty, int, element]),
            (Shape::Map(key, value), _) => node(self, Op::Store, &[ty, *key, *value]),
            _ => self.leaf(ty),
        }
    }

    fn formula(&mut self, d: u32) -> Term {
        let (bool, scalar, any) = (Type::bool(), self.scalar(), self.ty());
        let number = self.pick(&[Type::nat(), Type::int(), Type::real()]);
        match self.rng.u8(..17) {
            0 => !self.term(bool, d).labelled("a label", None),
            1 => self.term(bool, d).and(self.term(bool, d)),
            2 => self.term(bool, d).or(self.term(bool, d)),
            3 => self.term(bool, d).implies(self.term(bool, d)),
            4 | 5 => self.term(number, d).at_most(self.term(number, d)),
            6 => self.term(number, d).below(self.term(number, d)),
            7 | 8 => self.term(scalar, d).member(self.term(scalar.set(), d)),
            k @ (9 | 10) if scalar != Type::real() => {
                let (var, body) = self.under(scalar, bool, d);
                let guard =
                    if scalar.is_whole() { var.member(Term::int(-2).range(Term::int(3))) } else { Term::bool(true) };
                if k == 9 { Term::forall(var, guard.implies(body)) } else { Term::exists(var, guard.and(body)) }
            }
            _ => self.term(any, d).equals(self.term(any, d)),
        }
    }

    /// A range whose ends often have a constant in them.
    fn range(&mut self, element: Type) -> Term {
        let [from, to] = [element, Type::int()].map(|ty| {
            let offset = self.rng.i64(if ty == Type::nat() { 0..3 } else { -1..2 });
            self.leaf(ty) + Term::int(offset)
        });
        Term::new(Op::Range, [from, to], element.set())
    }

    /// A condition on `var` of the kind that is counted: an equation, a comparison or a membership, perhaps shifted.
    fn test_of(&mut self, var: Term) -> Term {
        let ty = var.ty();
        let other = self.term(ty, 0);
        let key = match (ty.shape(), self.rng.u8(..4)) {
            (_, 0) => Term::tuple(vec![var, self.term(Type::bool(), 0)]),
            (Shape::Bits(_), 1) => var.xor(other),
            (Shape::Zmod(_) | Shape::Nat | Shape::Int, 1) => var + other,
            (Shape::Tuple(_), 1) => var.proj(0),
            _ => var,
        };
        match self.rng.u8(..4) {
            0 => key.equals(self.term(key.ty(), 1)),
            1 if key.ty().is_number() => key.at_most(self.term(Type::int(), 0)),
            _ => key.member(self.term(key.ty().set(), 0)),
        }
    }

    /// A sum like those that expectations over samples give.
    fn count(&mut self, ty: Type, d: u32) -> Term {
        let element = self.scalar();
        let var = Term::var("i", Kind::Logical, element);
        let set = match element {
            _ if element.is_finite() && self.rng.bool() => Term::univ(element),
            _ if element.is_whole() => self.range(element),
            _ => self.term(element.set(), d),
        };
        let set = if self.rng.u8(..4) == 0 { set.combine(Op::Diff, self.term(element.set(), 0)) } else { set };
        let weight = Term::var("f", Kind::Param, Type::new(Shape::Fun(vec![element], ty))).apply(&[var]);
        let body = match self.rng.u8(..4) {
            0 => weight,
            1 => self.test_of(var).ite(weight, self.term(ty, d)),
            _ => self.test_of(var).ind(),
        };
        Term::sum(var, set, body)
    }

    fn game(&mut self) -> Term {
        let arg = self.pick(&[param("n"), param("m"), Term::int(1)]);
        let params = vec![Term::var("i", Kind::Logical, Type::nat())];
        Term::game(Shared::new(Game { name: "Game", params, ..Game::default() }), &[arg])
    }

    fn number(&mut self, ty: Type, d: u32) -> Term {
        let (nat, int, scalar) = (Type::nat(), Type::int(), self.scalar());
        let kinds = if ty == nat { 16 } else { 20 + 10 * u8::from(ty != int) };
        match self.rng.u8(..kinds) {
            0 => self.term(ty, d) + self.term(ty, d),
            1 | 20 => self.term(ty, d) * self.term(ty, d),
            2 => self.term(ty, d).lesser(self.term(ty, d)),
            3 => self.term(ty, d).greater(self.term(ty, d)),
            4 => self.term(ty, d.min(1)).pow(self.term(nat, d.min(1))),
            5 => self.term(Type::bool(), d).ind(),
            6 => Term::new(Op::Abs, [self.term(ty.join(int), d)], if ty == int { nat } else { ty }),
            7 if self.rng.u8(..4) == 0 => self.term(Type::real(), d).cast(Type::int()).cast(ty),
            7 => Term::new(Op::ToNat, [self.term(int, d)], nat),
            8 => {
                let whole = if ty == nat { nat } else { int };
                Term::new(Op::Mod, [self.term(whole, d), self.term(int, d)], whole)
            }
            9 if matches!(scalar.shape(), Shape::Zmod(_)) => Term::new(Op::FromZmod, [self.term(scalar, d)], nat),
            9 | 10 => self.term(scalar.set(), d).card(),
            11 | 12 => match self.ty() {
                any if any.is_finite() && self.rng.bool() => Term::size(any),
                any if matches!(any.shape(), Shape::Map(..) | Shape::List(_)) => self.term(any, d).card(),
                any if any.is_whole() => self.range(any).combine(Op::Inter, self.range(any)).card(),
                _ => self.leaf(ty),
            },
            14 | 15 => self.count(ty, d),
            13 => {
                let (var, body) = self.under(scalar, ty, d);
                let whole = scalar.is_finite() && self.rng.bool();
                Term::sum(var, if whole { Term::univ(scalar) } else { self.term(scalar.set(), d.max(1)) }, body)
            }
            16 | 17 => self.term(ty, d) - self.term(ty, d),
            18 => -self.term(ty, d),
            19 => self.term(nat, d + 1),
            21..24 => self.term(ty, d) / self.term(ty, d),
            24 => self.term(ty, d.min(1)).pow(self.term(int, d.min(1))),
            25 | 26 => {
                let (var, body) = self.under(scalar, Type::bool(), d);
                let event = if self.rng.bool() { self.test_of(var).and(!self.test_of(var)) } else { body };
                Term::chance("p", &[self.term(scalar, d)], var, event)
            }
            27 => {
                let event = self.term(Type::bool(), d.max(1));
                Term::pr(self.game(), if event.has_quantity() { switch() } else { event.unsided() })
            }
            28 => Term::adv(self.game(), self.game()),
            _ => Term::bias(self.game()),
        }
    }
}
