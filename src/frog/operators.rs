//! FrogLang's operators. What the model has no operator for is an abstract function.

use super::arrays::{Array, equal, rebuilt};
use super::convert::{Loss, is_any_bits, open, single, widened};
use super::expr::present;
use super::functions::same_function;
use super::lowering::Lowering;
use super::tree::{Expr, Form, Infix};
use super::world::Value;
use crate::elaborate::fault::{Res, fail};
use crate::elaborate::flow::Code;
use crate::elaborate::parts::components;
use crate::elaborate::to_zmod;
use crate::model::{Kind, Op, Poly, Shape, Term, Type};
use crate::syntax::Span;
use num_traits::{One, Zero};

const DIVISION: &str = "the lowering of `/`";

impl Lowering<'_, '_> {
    pub fn negation(&mut self, inner: &Expr) -> Res<Term> {
        let term = present(self.term(inner)?);
        match term.ty().shape() {
            Shape::Nat | Shape::Int | Shape::Zmod(_) => Ok(term.as_number().map_or(-term, |n| Term::number(-n))),
            _ => fail(inner.span, format!("a value of type `{}` cannot be negated", term.ty())),
        }
    }

    pub fn binary(&mut self, op: Infix, sides: &[Expr; 2], span: Span) -> Res<Term> {
        if let (Infix::Pow, Form::Number(digit)) = (op, &sides[0].form)
            && (digit.is_zero() || digit.is_one())
        {
            return Ok(Term::constant(
                if digit.is_zero() { Op::Zeros } else { Op::Ones },
                Type::bits(self.size(&sides[1])?),
            ));
        }
        match op {
            Infix::And | Infix::Or => return self.junction(op, sides, span),
            Infix::Eq => return self.equality(sides, span),
            Infix::Ne => return self.equality(sides, span).map(|same| !same),
            Infix::In => return self.membership(sides, span),
            _ => {}
        }
        let [a, b] = self.terms(sides)?;
        match op {
            Infix::Lt | Infix::Le | Infix::Gt | Infix::Ge => {
                let (a, b) =
                    (self.convert(a, Type::int(), sides[0].span)?, self.convert(b, Type::int(), sides[1].span)?);
                let (low, high) = if matches!(op, Infix::Lt | Infix::Le) { (a, b) } else { (b, a) };
                Ok(if matches!(op, Infix::Lt | Infix::Gt) { low.below(high) } else { low.at_most(high) })
            }
            Infix::Subsets | Infix::Union | Infix::Diff => self.sets(op, [a, b], span),
            _ => {
                let operands = [self.operand(a, span), self.operand(b, span)];
                self.arithmetic(op, operands, span)
            }
        }
    }

    /// `&&` and `||` run their right side only if it matters; `||` also joins bit strings.
    fn junction(&mut self, op: Infix, [left, right]: &[Expr; 2], span: Span) -> Res<Term> {
        let a = self.term(left)?;
        let mut a = self.operand(a, span);
        let (b, mut code) = self.nested(|lowering| lowering.term(right))?;
        let b = self.operand(b, span);
        if code.iter().any(|code| code.may_change(a)) {
            let kept = self.temporary("earlier", a.ty());
            self.assign(kept, a, span);
            a = kept;
        }
        let is_bits = |term: Term| matches!(term.ty().shape(), Shape::Bits(_)) || is_any_bits(term.ty());
        if op == Infix::Or && is_bits(a) && is_bits(b) {
            self.body.code.append(&mut code);
            let Some(any) = [a.ty(), b.ty()].into_iter().find(|ty| is_any_bits(*ty)) else { return Ok(a.concat(b)) };
            let parts = [self.convert(a, any, span)?, self.convert(b, any, span)?];
            return Ok(self.world.operation("concat", &[any, any], any).apply(&parts));
        }
        let (a, b) = (self.convert(a, Type::bool(), left.span)?, self.convert(b, Type::bool(), right.span)?);
        if !code.is_empty() {
            self.body.code.push(Code::If(if op == Infix::And { a } else { !a }, code, Vec::new(), span));
        }
        Ok(if op == Infix::And { a.and(b) } else { a.or(b) })
    }

    fn equality(&mut self, sides: &[Expr; 2], span: Span) -> Res<Term> {
        let values = self.values(sides)?;
        let terms = match (values[0], values[1]) {
            (a, b) if let Some(same) = same_function(a, b, span) => return same,
            (Value::Entries(a), Value::Entries(b)) => [a, b],
            (a, b) => [self.as_term(a, sides[0].span)?, self.as_term(b, sides[1].span)?],
        };
        self.same(terms, span)
    }

    /// Nothing is lost in a comparison: `None` equals no value, nor does a value outside a subset one inside.
    fn same(&mut self, terms: [Term; 2], span: Span) -> Res<Term> {
        self.unify(terms, Loss::Never, span).map(|[a, b]| equal(a, b))
    }

    fn membership(&mut self, sides: &[Expr; 2], span: Span) -> Res<Term> {
        let values = self.values(sides)?;
        let item = self.as_term(values[0], sides[0].span)?;
        if let Value::Entries(map) = values[1] {
            let (entry, is_exact) = self.candidate(item, Type::new(Shape::Tuple(map.ty().parts())), span)?;
            let parts = components(entry);
            return Ok(Term::all([is_exact, parts[0].member(map.dom()), equal(map.get(parts[0]), parts[1])]));
        }
        let whole = self.collection(values[1], sides[1].span)?;
        let set = match whole.ty().shape() {
            _ if Array::of(whole.ty()).is_some() => {
                return fail(span, "expected a set or a map after `in`, found an array");
            }
            Shape::Set(_) => whole,
            Shape::Map(..) => whole.dom(),
            _ => return fail(span, format!("expected a set or a map after `in`, found `{}`", whole.ty())),
        };
        let wider = self.world.join(set.ty().element(), item.ty()).set();
        let set = self.try_convert(set, wider, Loss::Never, span).unwrap_or(set);
        let (member, is_exact) = self.candidate(item, set.ty().element(), span)?;
        Ok(is_exact.and(member.member(set)))
    }

    /// `item` as a `ty`, to be looked up, and whether it has lost nothing by being unwrapped or restricted.
    fn candidate(&mut self, item: Term, ty: Type, span: Span) -> Res<(Term, Term)> {
        let member = self.convert(item, ty, span)?;
        let is_lossless = self.try_convert(item, ty, Loss::Never, span).is_some();
        Ok((member, if is_lossless { Term::bool(true) } else { self.same([member, item], span)? }))
    }

    /// Beside a set, an element stands for the set of it alone.
    fn sets(&mut self, op: Infix, sides: [Term; 2], span: Span) -> Res<Term> {
        let is_set = |term: Term| matches!(term.ty().shape(), Shape::Set(_));
        let lift = |term: Term, other: Term| {
            let other = present(other);
            let fits_inside = |term: Term| is_set(other) && other.ty().element() == widened(term.ty());
            let term = if is_set(present(term)) && !fits_inside(term) { present(term) } else { term };
            if !is_set(term) || fits_inside(term) && term.ty() != open().set() {
                single(rebuilt(term), widened(term.ty()))
            } else {
                term
            }
        };
        if !sides.into_iter().map(present).any(is_set) {
            return fail(span, format!("expected sets, found `{}` and `{}`", sides[0].ty(), sides[1].ty()));
        }
        // A value outside a subset must not remove one inside.
        let most = if op == Infix::Union { Loss::Restrict } else { Loss::Unwrap };
        let [a, b] = self.unify([lift(sides[0], sides[1]), lift(sides[1], sides[0])], most, span)?;
        Ok(match op {
            Infix::Union => a.combine(Op::Union, b),
            Infix::Diff => a.combine(Op::Diff, b),
            _ => a.combine(Op::Diff, b).equals(Term::constant(Op::Empty, a.ty())),
        })
    }

    fn arithmetic(&mut self, op: Infix, [a, b]: [Term; 2], span: Span) -> Res<Term> {
        if op == Infix::Pow {
            return self.power(a, b, span);
        }
        let [a, b] = self.unify([a, b], Loss::Restrict, span)?;
        let ty = a.ty();
        Ok(match (op, ty.shape()) {
            (Infix::Add, Shape::Bits(_)) => a.xor(b),
            (Infix::Add, _) if is_any_bits(ty) => self.world.operation("xor", &[ty, ty], ty).apply(&[a, b]),
            (Infix::Add, Shape::Nat | Shape::Int | Shape::Zmod(_)) => a + b,
            (Infix::Sub, Shape::Nat | Shape::Int | Shape::Zmod(_)) => a - b,
            (Infix::Mul, Shape::Nat | Shape::Int | Shape::Zmod(_)) => a * b,
            (Infix::Mul, _) if ty.is_group() => a * b,
            (Infix::Div, _) if ty.is_group() => a / b,
            (Infix::Div, Shape::Nat | Shape::Int) => self.quotient(a, b, span),
            (Infix::Div, Shape::Zmod(_)) => {
                let (inverse, one) = (self.world.operation("inverse", &[ty], ty), to_zmod(Term::int(1), ty));
                let [x, y] = ["x", "y"].map(|name| Term::var(name, Kind::Logical, ty));
                let law = (x * y).equals(one).implies(inverse.apply(&[x]).equals(y));
                self.world.axiom("inverses", Term::forall_of([y, x], law), self.world.cause(DIVISION, span));
                a * inverse.apply(&[b])
            }
            _ => return fail(span, format!("this operator does not apply to `{ty}`")),
        })
    }

    /// Division rounds down.
    fn quotient(&mut self, a: Term, b: Term, span: Span) -> Term {
        if let Some(divisor) = Poly::of(b).as_constant().filter(|divisor| !divisor.is_zero()) {
            let exact = Poly::of(a).scaled(&divisor.recip());
            let constant = exact.constant_part();
            let rounded = exact.plus(&Poly::constant(constant.floor() - constant));
            if rounded.terms().all(|(_, coefficient)| coefficient.is_integer()) {
                return rounded.term();
            }
        }
        let floor = self.world.operation("quotient", &[Type::int(); 2], Type::int());
        let [x, y] = ["x", "y"].map(|name| Term::var(name, Kind::Logical, Type::int()));
        let (q, zero) = (floor.apply(&[x, y]), Term::int(0));
        let law = (!y.equals(zero)).implies(q.at_most(x / y).and((x / y).below(q + Term::int(1))));
        self.world.axiom("rounding", Term::forall_of([y, x], law), self.world.cause(DIVISION, span));
        floor.apply(&[a, b])
    }

    fn power(&mut self, base: Term, exponent: Term, span: Span) -> Res<Term> {
        let ty = base.ty();
        if ty.is_group() {
            let exponent = if exponent.ty() == ty.exponents() { exponent } else { self.as_integer(exponent, span)? };
            return Ok(base.pow(self.convert(exponent, ty.exponents(), span)?));
        }
        let exponent = self.convert(exponent, Type::int(), span)?;
        match (ty.shape(), exponent.as_number().and_then(|n| u8::try_from(n.to_integer()).ok())) {
            (Shape::Zmod(_), Some(n)) => {
                Ok((0..n).map(|_| base).reduce(|a, b| a * b).unwrap_or(to_zmod(Term::int(1), ty)))
            }
            (Shape::Zmod(_), None) => {
                Ok(self.world.operation("power", &[ty, Type::int()], ty).apply(&[base, exponent]))
            }
            (Shape::Nat | Shape::Int, _) if exponent.ty() == Type::nat() => Ok(base.pow(exponent)),
            _ => fail(span, format!("`{ty}` cannot be raised to this power")),
        }
    }
}
