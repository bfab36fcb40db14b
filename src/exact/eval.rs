//! The value of a term.

use super::code::Slot;
use super::domain::keys_of;
use super::num::Num;
use super::value::Value;
use super::world::{Res, Stop, World};
use crate::model::{Kind, Map, Op, Shape, Term};

/// Where program variables live.
#[derive(Clone, Copy, Default)]
pub struct Frame<'a> {
    pub slots: Option<&'a Map<Term, Slot>>,
    pub memory: &'a [Value],
    /// Where the running procedure's locals start.
    pub base: usize,
}

impl World {
    /// The value of a term without program variables.
    pub fn value(&mut self, term: Term) -> Res<Value> {
        self.eval(term, Frame::default())
    }

    pub fn number(&mut self, term: Term, frame: Frame) -> Res<Num> {
        let number = self.eval(term, frame)?.num()?;
        if let Num::Big(_) = number {
            self.spend(number.cost())?;
        }
        Ok(number)
    }

    pub fn holds(&mut self, term: Term, frame: Frame) -> Res<bool> {
        Ok(self.eval(term, frame)?.is_true())
    }

    pub fn eval_all(&mut self, terms: &[Term], frame: Frame) -> Res<Vec<Value>> {
        terms.iter().map(|term| self.eval(*term, frame)).collect()
    }

    /// The value of `term` with more variables bound.
    pub fn under(&mut self, vars: &[Term], values: &[Value], term: Term, frame: Frame) -> Res<Value> {
        let depth = self.bound.len();
        self.bound.extend(vars.iter().copied().zip(values.iter().cloned()));
        let value = self.eval(term, frame);
        self.bound.truncate(depth);
        value
    }

    fn variable(&mut self, var: Term, frame: Frame) -> Res<Value> {
        if let Some((_, value)) = self.bound.iter().rfind(|(bound, _)| *bound == var) {
            return Ok(value.clone());
        }
        let stored =
            frame.slots.and_then(|slots| slots.get(&var)).and_then(|slot| frame.memory.get(slot.at(frame.base)));
        match stored.or_else(|| self.given.get(&var)) {
            Some(Value::Unset) => self.unknown(var.ty()),
            Some(value) => Ok(value.clone()),
            None if var.kind() == Some(Kind::Param) && !var.ty().is_number() => self.apply(var, Vec::new()),
            None if var.kind() == Some(Kind::Param) => Err(Stop::instance(format!("`{var}` has no value"))),
            None => Err(Stop::unsupported(format!("`{var}` has no fixed value here"))),
        }
    }

    pub fn eval(&mut self, term: Term, frame: Frame) -> Res<Value> {
        self.spend(1)?;
        let ty = term.ty();
        Ok(match term.view() {
            (Op::Var(_), _) => self.variable(term, frame)?,
            (Op::Bool(b), _) => Value::Bool(b),
            (Op::Num(n), _) => Value::Num(n.get().into()),
            (Op::Unknown, _) => self.unknown(ty)?,
            (Op::Inf, _) => Value::Inf,
            (Op::Label(_), [a]) => self.eval(*a, frame)?,
            (Op::Not, [a]) => Value::Bool(!self.holds(*a, frame)?),
            (op @ (Op::And | Op::Or), args) => {
                for arg in args {
                    if self.holds(*arg, frame)? == (op == Op::Or) {
                        return Ok(Value::Bool(op == Op::Or));
                    }
                }
                Value::Bool(op == Op::And)
            }
            (Op::Implies, [a, b]) => Value::Bool(!self.holds(*a, frame)? || self.holds(*b, frame)?),
            (Op::Ite, [guard, a, b]) => {
                let taken = if self.holds(*guard, frame)? { a } else { b };
                self.eval(*taken, frame)?
            }
            (Op::Eq, [a, b]) if matches!(a.ty().shape(), Shape::Set(_)) => Value::Bool(self.same_set(*a, *b, frame)?),
            (Op::Eq, [a, b]) => Value::Bool(self.eval(*a, frame)? == self.eval(*b, frame)?),
            (Op::Le, [a, b]) => Value::Bool(self.ordered(*a, frame)? <= self.ordered(*b, frame)?),
            (Op::Lt, [a, b]) => Value::Bool(self.ordered(*a, frame)? < self.ordered(*b, frame)?),
            (Op::Min, [a, b]) => self.ordered(*a, frame)?.min(self.ordered(*b, frame)?),
            (Op::Max, [a, b]) => self.ordered(*a, frame)?.max(self.ordered(*b, frame)?),
            (Op::Ind, [a]) => Value::count(self.holds(*a, frame)?.into()),
            (Op::Add | Op::Mul, args) if ty.is_number() => {
                let mut total = Value::count((term.op() == Op::Mul).into());
                for arg in args {
                    let next = self.eval(*arg, frame)?;
                    total = self.extended(term.op(), total, next)?;
                }
                total
            }
            (Op::Tuple | Op::Some | Op::None, args) => Value::seq(self.eval_all(args, frame)?),
            (Op::Proj(i), [a]) => self.part(*a, i, term, frame)?,
            (Op::Unwrap, [a]) => self.part(*a, 0, term, frame)?,
            (Op::Empty | Op::Single, args) => match ty.shape() {
                Shape::Map(..) => Value::map([]),
                Shape::Set(_) => Value::set(self.eval_all(args, frame)?),
                _ => Value::seq(self.eval_all(args, frame)?),
            },
            (Op::Univ | Op::Range | Op::Union | Op::Inter | Op::Diff, _) => {
                let set = self.subset(term, frame)?;
                self.elements(set, ty.element())?
            }
            (Op::In, [x, set]) => {
                let x = self.eval(*x, frame)?;
                Value::Bool(self.contains(*set, &x, frame)?)
            }
            (Op::Card, [a]) => Value::Num(self.card(*a, frame)?),
            (Op::Dom | Op::Image | Op::Get | Op::Store, _) => self.table(term, frame)?,
            (Op::Concat | Op::Slice, _) if matches!(ty.shape(), Shape::List(_)) => self.list(term, frame)?,
            (Op::Apply, [function, args @ ..]) => {
                let args = self.eval_all(args, frame)?;
                self.apply(*function, args)?
            }
            (op @ (Op::Forall | Op::Exists), [var, body]) => Value::Bool(self.quantify(op, *var, *body, frame)?),
            (Op::Sum, [var, body, set]) => self.sum(*var, *body, *set, frame)?,
            (Op::Chance(proc), [var, body, args @ ..]) => {
                let args = self.eval_all(args, frame)?;
                let mut total = Num::ZERO;
                for (result, chance) in self.outputs_of(proc, args)? {
                    if self.under(&[*var], &[result], *body, frame)?.is_true() {
                        total += &chance;
                    }
                }
                Value::Num(total)
            }
            (Op::Adv | Op::Pr | Op::Bias, _) => {
                self.given.get(&term).cloned().ok_or_else(|| Stop::instance(format!("`{term}` has no value")))?
            }
            _ => Value::Num(self.arithmetic(term, frame)?),
        })
    }

    fn ordered(&mut self, term: Term, frame: Frame) -> Res<Value> {
        let value = self.eval(term, frame)?;
        value.concrete()?;
        Ok(value)
    }

    /// A sum or product of numbers and `inf`, with `0 * inf = 0`.
    pub fn extended(&mut self, op: Op, a: Value, b: Value) -> Res<Value> {
        Ok(match (a, b) {
            (Value::Inf, Value::Num(n)) | (Value::Num(n), Value::Inf) if op == Op::Mul && n.is_zero() => Value::Num(n),
            (Value::Inf, _) | (_, Value::Inf) => Value::Inf,
            (a, b) => {
                let (a, b) = (a.num()?, b.num()?);
                self.spend(a.cost().saturating_mul(b.cost()).min(64 * (a.cost() + b.cost())))?;
                if a.bits() + b.bits() > 1 << 22 {
                    return Err(Stop::too_large("a number has millions of digits"));
                }
                Value::Num(if op == Op::Mul { &a * &b } else { &a + &b })
            }
        })
    }

    fn part(&mut self, whole: Term, index: usize, term: Term, frame: Frame) -> Res<Value> {
        let whole = self.eval(whole, frame)?;
        whole.items().get(index).cloned().map_or_else(|| self.unknown(term.ty()), Ok)
    }

    fn table(&mut self, term: Term, frame: Frame) -> Res<Value> {
        let args = self.eval_all(term.args(), frame)?;
        if term.op() != Op::Get {
            self.spend(args.first().map_or(0, Value::cells))?;
        }
        let position = |index: &Value| if let Value::Num(n) = index { n.index() } else { None };
        let found = match (term.op(), &args[..]) {
            (Op::Dom, [Value::Map(entries)]) => Some(keys_of(entries)),
            (Op::Dom, [list]) => Some(Value::set((0..list.items().len()).map(Value::count))),
            (Op::Image, [Value::Map(entries)]) => Some(Value::set(entries.iter().map(|(_, value)| value.clone()))),
            (Op::Image, [list]) => Some(Value::set(list.items().iter().cloned())),
            (Op::Get, [Value::Map(entries), key]) => {
                entries.binary_search_by(|entry| entry.0.cmp(key)).ok().map(|i| entries[i].1.clone())
            }
            (Op::Get, [list, index]) => position(index).and_then(|i| list.items().get(i).cloned()),
            (Op::Store, [Value::Map(entries), key, value]) => {
                let before = entries.iter().take_while(|entry| entry.0 < *key).cloned();
                let after = entries.iter().skip_while(|entry| entry.0 <= *key).cloned();
                Some(Value::Map(before.chain([(key.clone(), value.clone())]).chain(after).collect()))
            }
            (Op::Store, [list, index, value]) => {
                let item = |(i, old)| if position(index) == Some(i) { value } else { old };
                Some(Value::seq(list.items().iter().enumerate().map(item).cloned()))
            }
            _ => return Err(Stop::unsupported(format!("`{term}`"))),
        };
        found.map_or_else(|| self.unknown(term.ty()), Ok)
    }

    fn list(&mut self, term: Term, frame: Frame) -> Res<Value> {
        let args = self.eval_all(term.args(), frame)?;
        let cells = args.iter().map(Value::cells).sum();
        self.room_for(cells).and_then(|()| self.spend(cells))?;
        Ok(match (term.op(), &args[..]) {
            (Op::Slice, [list, from, to]) => {
                let inside = |(i, _): &(usize, &Value)| (from..to).contains(&&Value::count(*i));
                Value::seq(list.items().iter().enumerate().filter(inside).map(|(_, item)| item.clone()))
            }
            _ => Value::seq(args.iter().flat_map(Value::items).cloned()),
        })
    }

    /// Operations on numbers, and on the types whose values are held as numbers.
    fn arithmetic(&mut self, term: Term, frame: Frame) -> Res<Num> {
        let (op, ty) = (term.op(), term.ty());
        let args = term.args().iter().map(|arg| self.number(*arg, frame)).collect::<Res<Vec<Num>>>()?;
        let power = |base: &Num, n: &Num| base.pow(n).ok_or_else(|| Stop::too_large(format!("`{term}` is too long")));
        let two = Num::int(2);
        let value = match (op, &args[..], term.args()) {
            (Op::Zeros | Op::One, ..) => Num::ZERO,
            (Op::Ones, ..) => Num::int(-1),
            (Op::Gen, ..) => Num::ONE,
            (Op::Add, ..) => args.into_iter().sum(),
            (Op::Mul, ..) if ty.is_group() => args.into_iter().sum(),
            (Op::Mul, ..) => args.iter().fold(Num::ONE, |all, next| &all * next),
            (Op::Sub, [a, b], _) => a - b,
            (Op::Div, [a, b], _) if ty.is_group() => a - b,
            (Op::Div, [a, b], _) if ty.is_number() => a / b,
            (Op::Pow, [a, b], _) if ty.is_group() => a * b,
            (Op::Pow, [a, b], _) if ty.is_number() && b.is_whole() => power(a, b)?,
            (Op::Pow, [a, b], _) if b.is_whole() && !b.is_negative() => {
                a.whole().modpow(&b.whole(), &self.modulus(ty)?.whole()).into()
            }
            (Op::Neg, [a], _) => -a,
            (Op::Mod, [a, b], _) => a.modulo(b),
            (Op::Abs, [a], _) => a.abs(),
            (Op::Floor, [a], _) => a.floor(),
            (Op::ToNat, [a], _) => a.clone().max(Num::ZERO),
            (Op::ToZmod | Op::FromZmod | Op::Log, [a], _) => a.clone(),
            (Op::Xor, ..) => args.iter().fold(Num::ZERO, |all, next| all.xor(next)),
            (Op::Concat, _, parts) => {
                let mut all = Num::ZERO;
                for (value, part) in args.iter().zip(parts) {
                    all = &(&all * &self.modulus(part.ty())?) + value;
                }
                all
            }
            (Op::Slice, [value, _, to], [whole, ..]) => {
                (&(value * &power(&two, to)?) / &self.modulus(whole.ty())?).floor()
            }
            _ => return Err(Stop::unsupported(format!("`{term}`"))),
        };
        self.spend(2 * value.cost())?;
        Ok(if ty.is_number() { value } else { value.modulo(&self.modulus(ty)?) })
    }
}
