//! Sets that need not be listed, and the quantifiers and sums over them.

use super::eval::Frame;
use super::num::Num;
use super::value::Value;
use super::world::{Res, Stop, World};
use crate::model::{Map, Op, Shape, Term, Type};

pub enum Subset {
    Only(Value),
    /// Every value of the type but these.
    Except(Value),
    Range(Num, Num),
}

impl Subset {
    pub fn has(&self, x: &Value) -> bool {
        match self {
            Subset::Only(set) => set.items().binary_search(x).is_ok(),
            Subset::Except(set) => set.items().binary_search(x).is_err(),
            Subset::Range(from, to) => matches!(x, Value::Num(n) if n.is_whole() && from <= n && n < to),
        }
    }

    fn complement(self) -> Subset {
        match self {
            Subset::Only(set) => Subset::Except(set),
            Subset::Except(set) => Subset::Only(set),
            range @ Subset::Range(..) => range,
        }
    }
}

/// A bound on the degree of `term` as a polynomial in `var`. A quantity counts as a constant.
fn degree(term: Term, var: Term, done: &mut Map<Term, usize>) -> Option<usize> {
    if let Some(known) = done.get(&term) {
        return Some(*known);
    }
    let mut of = |arg: &Term| degree(*arg, var, done);
    let found = match term.view() {
        _ if term == var => 1,
        _ if !term.mentions(var) || term.is_quantity() => 0,
        _ if !term.ty().is_number() => return None,
        (Op::Add | Op::Sub | Op::Neg | Op::Label(_), args) => {
            args.iter().try_fold(0, |most, arg| Some(of(arg)?.max(most)))?
        }
        (Op::Mul, args) => args.iter().map(of).sum::<Option<usize>>()?,
        (Op::Div, [a, b]) if !b.mentions(var) => of(a)?,
        (Op::Pow, [a, b]) => of(a)?.checked_mul(Num::from(b.as_number()?).index()?)?,
        (Op::Sum, [_, body, set]) if !set.mentions(var) => of(body)?,
        (_, args) => args.iter().all(|arg| of(arg) == Some(0)).then_some(0)?,
    };
    done.insert(term, found);
    (found <= 64).then_some(found)
}

impl World {
    pub fn subset(&mut self, term: Term, frame: Frame) -> Res<Subset> {
        Ok(match term.view() {
            (Op::Univ, _) => Subset::Except(Value::set([])),
            (Op::Range, [from, to]) => Subset::Range(self.number(*from, frame)?, self.number(*to, frame)?),
            (op @ (Op::Union | Op::Inter | Op::Diff), [a, b]) => {
                let mut operand = |term: Term, flip: bool| -> Res<Subset> {
                    let set = match self.subset(term, frame)? {
                        range @ Subset::Range(..) => Subset::Only(self.elements(range, term.ty())?),
                        set => set,
                    };
                    Ok(if flip { set.complement() } else { set })
                };
                let both = match (operand(*a, op == Op::Union)?, operand(*b, op != Op::Inter)?) {
                    (Subset::Only(set), other) | (other, Subset::Only(set)) => {
                        Subset::Only(Value::set(set.items().iter().filter(|x| other.has(x)).cloned()))
                    }
                    (Subset::Except(a), Subset::Except(b)) => {
                        Subset::Except(Value::set(a.items().iter().chain(b.items()).cloned()))
                    }
                    (range, _) => range,
                };
                if let Subset::Only(set) | Subset::Except(set) = &both {
                    self.spend(4 + set.cells())?;
                }
                if op == Op::Union { both.complement() } else { both }
            }
            _ => Subset::Only(self.eval(term, frame)?),
        })
    }

    /// The set written out; `ty` is the type of its elements.
    pub fn elements(&mut self, set: Subset, ty: Type) -> Res<Value> {
        let size = self.subset_size(&set, ty)?.index().unwrap_or(usize::MAX);
        Ok(match set {
            Subset::Only(set) => set,
            Subset::Except(_) => {
                let all = self.all(ty)?;
                self.spend(all.len())?;
                Value::set(all.iter().filter(|x| set.has(x)).cloned())
            }
            Subset::Range(from, _) => {
                self.room_for(size).and_then(|()| self.spend(size))?;
                Value::Set((0..size).map(|i| Value::Num(&from + &Num::count(i))).collect())
            }
        })
    }

    pub fn subset_size(&mut self, set: &Subset, ty: Type) -> Res<Num> {
        Ok(match set {
            Subset::Only(set) => Num::count(set.items().len()),
            Subset::Range(from, to) => (to - from).max(Num::ZERO),
            Subset::Except(set) => {
                let size = self.size(ty)?.ok_or_else(|| Stop::unsupported(format!("`{ty}` is infinite")))?;
                &size - &Num::count(set.items().len())
            }
        })
    }

    pub fn card(&mut self, term: Term, frame: Frame) -> Res<Num> {
        if let Shape::Set(element) = term.ty().shape() {
            let set = self.subset(term, frame)?;
            return self.subset_size(&set, *element);
        }
        Ok(Num::count(match self.eval(term, frame)? {
            Value::Map(entries) => entries.len(),
            list => list.items().len(),
        }))
    }

    pub fn contains(&mut self, set: Term, x: &Value, frame: Frame) -> Res<bool> {
        if let (Op::Dom, [map]) = set.view()
            && let Value::Map(entries) = self.eval(*map, frame)?
        {
            return Ok(entries.binary_search_by(|entry| entry.0.cmp(x)).is_ok());
        }
        Ok(self.subset(set, frame)?.has(x))
    }

    pub fn same_set(&mut self, a: Term, b: Term, frame: Frame) -> Res<bool> {
        let ty = a.ty().element();
        let (a, b) = (self.subset(a, frame)?, self.subset(b, frame)?);
        if self.subset_size(&a, ty)? != self.subset_size(&b, ty)? {
            return Ok(false);
        }
        Ok(match (a, b) {
            (Subset::Only(set), other) | (other, Subset::Only(set)) => set.items().iter().all(|x| other.has(x)),
            (Subset::Except(a), Subset::Except(b)) => a == b,
            (a, b) => self.elements(a, ty)? == self.elements(b, ty)?,
        })
    }

    /// A set outside which the body's guard is false.
    fn guarded(&mut self, op: Op, var: Term, mut body: Term, frame: Frame) -> Res<Option<Subset>> {
        let mut inner = vec![var];
        let mut guards = Vec::new();
        loop {
            body = match body.view() {
                (Op::Label(_), [rest]) => *rest,
                (nested, [other, rest]) if nested == op && *other != var => {
                    inner.push(*other);
                    *rest
                }
                (Op::Implies, [guard, rest]) if op == Op::Forall => {
                    guards.extend(guard.conjuncts());
                    *rest
                }
                _ => break,
            };
        }
        if op == Op::Exists {
            guards = body.conjuncts();
        }
        let outer = |term: &Term| inner.iter().all(|var| !term.mentions(*var));
        let (mut from, mut to) = ((var.ty() == Type::nat()).then_some(Num::ZERO), None);
        for guard in guards {
            match guard.view() {
                (Op::In, [x, set]) if *x == var && outer(set) => return self.subset(*set, frame).map(Some),
                (Op::Eq, [x, e] | [e, x]) if *x == var && outer(e) => {
                    return Ok(Some(Subset::Only(Value::set([self.eval(*e, frame)?]))));
                }
                (Op::Le | Op::Lt, [x, e]) if *x == var && outer(e) => {
                    to = Some(&self.number(*e, frame)?.floor() + &Num::ONE);
                }
                (Op::Le | Op::Lt, [e, x]) if *x == var && outer(e) => from = Some(self.number(*e, frame)?.floor()),
                _ => {}
            }
        }
        Ok(from.zip(to).filter(|_| var.ty().is_whole()).map(|(from, to)| Subset::Range(from, to)))
    }

    /// Over an infinite type with no guard, only a counterexample or a witness decides, unless the body cannot tell the
    /// values that are tried from the others.
    pub fn quantify(&mut self, op: Op, var: Term, body: Term, frame: Frame) -> Res<bool> {
        let ty = var.ty();
        let (values, complete) = match self.guarded(op, var, body, frame)? {
            Some(set) => (self.elements(set, ty)?, true),
            None if self.fits(ty, 1 << 16) => (Value::Seq(self.all(ty)?), true),
            None => (Value::Seq(self.some(ty)?), self.tables.folds(var, body)),
        };
        let typed = |value: &&Value| match (value, ty.shape()) {
            (Value::Num(n), Shape::Nat) => n.is_whole() && !n.is_negative(),
            (Value::Num(n), Shape::Int) => n.is_whole(),
            _ => true,
        };
        for value in values.items().iter().filter(typed) {
            if self.under(&[var], std::slice::from_ref(value), body, frame)?.is_true() == (op == Op::Exists) {
                return Ok(op == Op::Exists);
            }
        }
        if complete {
            Ok(op == Op::Forall)
        } else {
            Err(Stop::unsupported(format!("`{var}` ranges over all of `{ty}`")))
        }
    }

    pub fn sum(&mut self, var: Term, body: Term, set: Term, frame: Frame) -> Res<Value> {
        let set = self.subset(set, frame)?;
        let count = self.subset_size(&set, var.ty())?;
        if let Subset::Range(from, _) = &set
            && count > Num::int(80)
            && let Some(degree) = degree(body, var, &mut Map::default())
        {
            // Newton's series: the k-th difference at the start, times `count` choose `k + 1`.
            let at = |i| self.under(&[var], &[Value::Num(from + &Num::count(i))], body, frame)?.num();
            let mut row = (0..=degree).map(at).collect::<Res<Vec<Num>>>()?;
            let (mut total, mut choose) = (Num::ZERO, Num::ONE);
            for k in 0..=degree {
                choose = &(&choose * &(&count - &Num::count(k))) / &Num::count(k + 1);
                self.spend(choose.cost())?;
                total += &(&choose * &row[0]);
                row = row.windows(2).map(|pair| &pair[1] - &pair[0]).collect();
            }
            return Ok(Value::Num(total));
        }
        let mut total = Value::count(0);
        for value in self.elements(set, var.ty())?.items() {
            let next = self.under(&[var], std::slice::from_ref(value), body, frame)?;
            total = self.extended(Op::Add, total, next)?;
        }
        Ok(total)
    }
}
