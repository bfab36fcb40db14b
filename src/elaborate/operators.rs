//! The typing of operators, and their obligations.

use super::convert::{equality, mismatch, unify};
use super::expr::needs_hint;
use super::fault::{Res, advise, fail};
use super::fitting::{Fitted, to_zmod};
use super::obligations::{at_most, non_zero};
use super::scope::Scope;
use crate::model::{Op, Shape, Term, Type};
use crate::syntax::Span;
use crate::syntax::tree::{Expr, Form, Infix};

fn is_zmod(term: Term) -> bool {
    matches!(term.ty().shape(), Shape::Zmod(_))
}

fn order(op: Infix, a: Term, b: Term) -> Term {
    match op {
        Infix::Lt => a.below(b),
        Infix::Le => a.at_most(b),
        Infix::Gt => b.below(a),
        _ => b.at_most(a),
    }
}

impl Scope<'_, '_> {
    pub fn negation(&mut self, inner: &Expr) -> Res<Term> {
        let term = self.expr(inner, None)?;
        match term.as_number() {
            Some(value) if term.ty() != Type::int() || !self.keeps_types => Ok(Term::number(-value)),
            _ if is_zmod(term) => Ok(-term),
            _ => Ok(-self.convert(term, Type::real(), inner.span)?),
        }
    }

    pub fn chain(&mut self, ops: &[Infix], items: &[Expr]) -> Res<Term> {
        let terms = items.iter().map(|item| self.number(item)).collect::<Res<Vec<_>>>()?;
        Ok(Term::all(ops.iter().zip(terms.iter().zip(terms.iter().skip(1))).map(|(op, (a, b))| order(*op, *a, *b))))
    }

    pub fn binary(&mut self, op: Infix, sides: &[Expr; 2], hint: Option<Type>, span: Span) -> Res<Term> {
        let [left, right] = sides;
        match op {
            Infix::And | Infix::Or | Infix::Implies => {
                let a = self.condition(left)?;
                let b = self.guarded(if op == Infix::Or { !a } else { a }, |scope| scope.condition(right))?;
                let join = |node| if a.op() == node { [a.args(), &[b]].concat() } else { vec![a, b] };
                Ok(match op {
                    Infix::And => Term::all(join(Op::And)),
                    Infix::Or => Term::any(join(Op::Or)),
                    _ => a.implies(b),
                })
            }
            Infix::Lt | Infix::Le | Infix::Gt | Infix::Ge => Ok(order(op, self.number(left)?, self.number(right)?)),
            Infix::Eq | Infix::Ne => {
                let equal = equality(self.operands(sides, None)?, span)?;
                Ok(if op == Infix::Eq { equal } else { !equal })
            }
            Infix::In => self.membership(left, right),
            Infix::NotIn => Ok(!self.membership(left, right)?),
            Infix::Range => Ok(self.whole(left)?.range(self.whole(right)?)),
            Infix::With => fail(span, "`with` joins games, and a game is not a value"),
            Infix::Pow => self.power(left, right),
            Infix::Mod => {
                let (a, b) = (self.whole(left)?, self.whole(right)?);
                self.oblige(non_zero(b), "the divisor is not zero", right.span);
                // Assertions can observe that `x % 0` is `x`.
                let natural = a.ty() == Type::nat() || non_zero(b).is_true();
                Ok(Term::new(Op::Mod, [a, b], if natural { Type::nat() } else { Type::int() }))
            }
            Infix::Add | Infix::Sub | Infix::Mul | Infix::Div => self.arithmetic(op, sides, span),
            Infix::Concat | Infix::Xor => self.joining(op, sides, hint, span),
            Infix::Union | Infix::Inter | Infix::Diff => {
                let set = self.combination(op, sides, hint, span)?;
                Ok(self.narrow(set, true, span))
            }
        }
    }

    /// A value, or a set such as `S union {-1}` that has no type, and so can only be compared, searched and counted.
    pub fn operand(&mut self, expr: &Expr, hint: Option<Type>) -> Res<Fitted> {
        match &expr.form {
            Form::Binary(op @ (Infix::Union | Infix::Inter | Infix::Diff), sides) => {
                self.combination(*op, sides, hint, expr.span)
            }
            _ => self.value(expr, hint).map(Fitted::from),
        }
    }

    /// Both sides, of which one may take its type from the other.
    fn operands(&mut self, [left, right]: &[Expr; 2], hint: Option<Type>) -> Res<[Fitted; 2]> {
        if needs_hint(left) && !needs_hint(right) {
            let both = self.right_then_left(|s| s.operand(right, hint), |s, b| s.operand(left, Some(b.ty())))?;
            return Ok(both.into());
        }
        let a = self.operand(left, hint)?;
        let b = self.operand(right, Some(a.ty()))?;
        Ok([a, b])
    }

    fn arithmetic(&mut self, op: Infix, sides: &[Expr; 2], span: Span) -> Res<Term> {
        let [a, b] = self.operands(sides, None)?.map(|side| self.narrow(side, true, span));
        let lift = |term: Term, other: Term| {
            if term.ty().is_whole() && is_zmod(other) { to_zmod(term, other.ty()) } else { term }
        };
        let (a, b) = (lift(a, b), lift(b, a));
        let numbers = a.ty().is_number() && b.ty().is_number();
        let allowed = match op {
            Infix::Add | Infix::Sub => is_zmod(a),
            Infix::Mul => is_zmod(a) || a.ty().is_group(),
            _ => a.ty().is_group(),
        };
        if !(numbers || allowed && a.ty() == b.ty()) {
            let message = format!("this operator does not apply to `{}` and `{}`", a.ty(), b.ty());
            return match (a.ty().shape(), op) {
                (Shape::Bits(_), Infix::Add) => advise(span, message, "bit strings have `xor` and `++`"),
                (Shape::Set(_), _) => advise(span, message, "sets have `union`, `inter` and `\\`"),
                (Shape::List(_), Infix::Add) => advise(span, message, "join lists with `++`"),
                _ if a.ty().is_group() => advise(span, message, "group elements have `*`, `/` and `^`"),
                _ => fail(span, message),
            };
        }
        if op == Infix::Div && numbers {
            self.oblige(non_zero(b), "the divisor is not zero", sides[1].span);
        }
        Ok(match op {
            Infix::Add => a + b,
            Infix::Sub => a - b,
            Infix::Mul => a * b,
            _ => a / b,
        })
    }

    fn power(&mut self, left: &Expr, right: &Expr) -> Res<Term> {
        let (base, exponent) = (self.expr(left, None)?, self.expr(right, None)?);
        if base.ty().is_group() {
            let ty = base.ty().exponents();
            let exponent = if exponent.ty().is_whole() { to_zmod(exponent, ty) } else { exponent };
            return Ok(base.pow(self.convert(exponent, ty, right.span)?));
        }
        if matches!(base.ty().shape(), Shape::Bits(_) | Shape::Bool) {
            return advise(left.span.to(right.span), "`^` is a power", "write `xor`");
        }
        let exponent = self.convert(exponent, Type::int(), right.span)?;
        let exponent = self
            .elab
            .measures
            .constant(exponent)
            .filter(|_| exponent.ty() != Type::nat())
            .map_or(exponent, Term::number);
        if is_zmod(base) {
            let times = exponent.as_number().and_then(|n| u8::try_from(n.to_integer()).ok());
            let product =
                |times| (0..times).map(|_| base).reduce(|a, b| a * b).unwrap_or(to_zmod(Term::int(1), base.ty()));
            return times
                .map_or_else(|| fail(right.span, "the power of a residue is a numeral below 256"), |n| Ok(product(n)));
        }
        let base = self.convert(base, Type::real(), left.span)?;
        self.oblige(
            at_most(Term::int(0), exponent).or(non_zero(base)),
            "0 is not raised to a negative power",
            left.span,
        );
        Ok(base.pow(exponent))
    }

    fn joining(&mut self, op: Infix, sides: &[Expr; 2], hint: Option<Type>, span: Span) -> Res<Term> {
        let [a, b] = self.operands(sides, hint)?.map(|side| self.narrow(side, true, span));
        if let (Infix::Concat, Shape::Bits(_), Shape::Bits(_)) = (op, a.ty().shape(), b.ty().shape()) {
            return Ok(a.concat(b));
        }
        let [a, b] = self.at_one_type([a, b], span)?;
        match (op, a.ty().shape()) {
            (Infix::Concat, Shape::List(_)) => Ok(a.concat(b)),
            (Infix::Xor, Shape::Bits(_) | Shape::Bool) => Ok(a.xor(b)),
            (Infix::Concat, _) => fail(span, format!("`++` joins bit strings or lists, not `{}`", a.ty())),
            _ => fail(span, format!("`xor` takes bit strings or `bool`, not `{}`", a.ty())),
        }
    }

    fn combination(&mut self, op: Infix, sides: &[Expr; 2], hint: Option<Type>, span: Span) -> Res<Fitted> {
        let op = match op {
            Infix::Union => Op::Union,
            Infix::Inter => Op::Inter,
            _ => Op::Diff,
        };
        let set = unify(self.operands(sides, hint)?, span, |a, b| a.combine(op, b))?;
        if !matches!(set.ty().shape(), Shape::Set(_)) {
            return fail(span, format!("expected sets, found `{}`", set.ty()));
        }
        self.elab.measures.check(set.value, span).map(|_| set)
    }

    /// What stands after `in`, as a set.
    fn members(&mut self, expr: &Expr, hint: Option<Type>) -> Res<Fitted> {
        let whole = self.operand(expr, hint)?;
        match whole.ty().shape() {
            Shape::Set(_) => Ok(whole),
            Shape::Map(..) => Ok(whole.value.dom().into()),
            Shape::List(_) => Ok(whole.value.image().into()),
            _ => fail(expr.span, format!("expected a set, map or list, found `{}`", whole.ty())),
        }
    }

    fn membership(&mut self, left: &Expr, right: &Expr) -> Res<Term> {
        let (item, set) = if needs_hint(left) {
            self.right_then_left(|s| s.members(right, None), |s, set| s.value(left, Some(set.ty().element())))?
        } else {
            let item = self.value(left, None)?;
            (item, self.members(right, Some(item.ty().set()))?)
        };
        set.contains(item).map_or_else(|| mismatch(item.ty(), set.ty().element(), left.span), Ok)
    }
}
