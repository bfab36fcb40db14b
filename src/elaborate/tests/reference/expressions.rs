//! The meaning of expressions, by docs/language.md.

use super::source::{Interpreter, Slot};
use super::values::{Run, Stop, Ty, Value, int, oblige, set};
use crate::syntax::tree::{Expr, Form, Infix, Item, Signature, TypeKind};
use num_traits::Signed;

/// `value` with its numerals read as residues where `ty` has those.
pub fn read_as(value: Value, ty: &Ty) -> Value {
    let each = |value: &Value| value.items().into_iter().map(|item| read_as(item, ty.element())).collect::<Vec<_>>();
    match (&value, ty) {
        (Value::Num(_), Ty::Zmod(q)) => value.residue(*q),
        (Value::Set(_), Ty::Set(_)) => set(each(&value)),
        (Value::List(_), Ty::List(_)) => Value::List(each(&value)),
        _ => value,
    }
}

/// Whether no `nat` in `value` is negative.
fn lies_in(value: &Value, ty: &Ty) -> bool {
    match ty {
        Ty::Nat => *value >= int(0),
        Ty::Tuple(parts) => value.items().iter().zip(parts).all(|(part, ty)| lies_in(part, ty)),
        Ty::Option(ty) | Ty::Set(ty) | Ty::List(ty) => value.items().iter().all(|item| lies_in(item, ty)),
        _ => true,
    }
}

impl Interpreter<'_> {
    /// The type that `expr` is, if it is one.
    pub fn as_type(&mut self, expr: &Expr) -> Option<Ty> {
        if let Form::Tuple(parts) = &expr.form {
            return parts.iter().map(|part| self.as_type(part)).collect::<Option<_>>().map(Ty::Tuple);
        }
        let (head, args) = expr.applied();
        let name = head.name().filter(|name| self.slot(name).is_none())?;
        Some(match (name, args) {
            ("bool", []) => Ty::Bool,
            ("nat", []) => Ty::Nat,
            ("int", []) => Ty::Int,
            ("real", []) => Ty::Real,
            ("bits", [n]) => Ty::Bits(self.eval(n).ok()?.small()),
            ("zmod", [q]) => Ty::Zmod(self.eval(q).ok()?.small()),
            ("option", [a]) => Ty::Option(self.as_type(a)?.into()),
            ("set", [a]) => Ty::Set(self.as_type(a)?.into()),
            ("list", [a]) => Ty::List(self.as_type(a)?.into()),
            ("map", [a, b]) => Ty::Map(self.as_type(a)?.into(), self.as_type(b)?.into()),
            _ => match self.item(name)? {
                Item::Type(TypeKind::Group | TypeKind::Cyclic) => Ty::Group,
                Item::Type(_) => Ty::Abstract,
                Item::Alias(ty) => self.as_type(ty)?,
                _ => return None,
            },
        })
    }

    pub fn ty(&mut self, expr: &Expr) -> Ty {
        self.as_type(expr).unwrap_or_else(|| panic!("{expr:?} is no type"))
    }

    pub fn types(&mut self, head: &Signature) -> (Vec<Ty>, Ty) {
        let params = head.params.iter().map(|param| self.ty(&param.ty)).collect();
        (params, head.result.as_ref().map_or(Ty::Tuple(Vec::new()), |ty| self.ty(ty)))
    }

    /// The type of an expression that takes it from a declaration.
    pub fn declared(&mut self, expr: &Expr) -> Option<Ty> {
        match &expr.form {
            Form::Name(_) | Form::Field(..) => self.variable(&expr.path()?.text).map(|slot| slot.ty),
            Form::Index(parts) => Some(self.declared(&parts[0])?.entry().clone()),
            Form::Store(parts) => self.declared(&parts[0]),
            Form::Proj(base, at) => match self.declared(base)? {
                Ty::Tuple(parts) => parts.get(*at).cloned(),
                _ => None,
            },
            Form::Binary(Infix::Union | Infix::Inter | Infix::Diff, sides) => self.either_declared(sides),
            Form::If(parts) if parts[2].name() == Some("none") => self.declared(&parts[1]),
            Form::Call(callee, args) => match callee.name()? {
                "unknown" => self.as_type(&args[0]),
                "some" => Some(Ty::Option(self.declared(&args[0])?.into())),
                _ => self.as_type(callee),
            },
            _ => None,
        }
    }

    fn either_declared(&mut self, [a, b]: &[Expr; 2]) -> Option<Ty> {
        self.declared(a).or_else(|| self.declared(b))
    }

    fn oblige(&self, condition: bool) -> Run<()> {
        oblige(condition || self.frame.asserting)
    }

    /// A value that is stored or passed.
    pub fn pass(&self, value: Value, ty: &Ty) -> Run<Value> {
        let value = read_as(value, ty);
        self.oblige(lies_in(&value, ty))?;
        match ty {
            _ if lies_in(&value, ty) => Ok(value),
            Ty::Nat => Ok(int(0)),
            _ => Err(Stop::Meaningless),
        }
    }

    pub fn arguments(&mut self, args: &[Expr], types: &[Ty]) -> Run<Vec<Value>> {
        args.iter().zip(types).map(|(arg, ty)| self.eval(arg).and_then(|value| self.pass(value, ty))).collect()
    }

    pub fn holds(&mut self, expr: &Expr) -> Run<bool> {
        Ok(self.eval(expr)?.is_true())
    }

    fn all(&mut self, exprs: &[Expr]) -> Run<Vec<Value>> {
        exprs.iter().map(|expr| self.eval(expr)).collect()
    }

    pub fn eval(&mut self, expr: &Expr) -> Run<Value> {
        if let Some(ty) = self.as_type(expr).filter(|ty| *ty != Ty::Tuple(Vec::new())) {
            return Ok(set(ty.values()));
        }
        Ok(match &expr.form {
            Form::Name(_) | Form::Field(..) => self.named(&expr.path().unwrap().text),
            Form::Number(n) => Value::Num(n.clone()),
            Form::Not(inner) => Value::Bool(!self.holds(inner)?),
            Form::Neg(inner) => int(0).ring(&self.eval(inner)?, |a, b| a - b),
            Form::Binary(op, sides) => self.binary(*op, sides)?,
            Form::Chain(ops, items) => {
                let items = self.all(items)?;
                Value::Bool(ops.iter().zip(items.windows(2)).all(|(op, pair)| compare(*op, &pair[0], &pair[1])))
            }
            Form::If(parts) => {
                let taken = if self.holds(&parts[0])? { 1 } else { 2 };
                self.eval(&parts[taken])?
            }
            Form::Quantifier { all, vars, body } => {
                let ty = self.ty(&vars[0].ty);
                let results = self.for_each(&vars[0].name.text, &ty, ty.values(), body)?;
                Value::Bool(if *all { results.iter().all(Value::is_true) } else { results.iter().any(Value::is_true) })
            }
            Form::Call(callee, args) => self.apply(callee, args)?,
            Form::Index(parts) => self.index(parts)?,
            Form::Store(parts) => {
                let (whole, ty) = (self.eval(&parts[0])?, self.declared(&parts[0]).unwrap());
                let key = self.key(&whole, Some(&ty), &parts[1])?;
                let (key, value) = (self.pass(key, key_type(&ty))?, self.eval(&parts[2])?);
                whole.stored(key, self.pass(value, ty.entry())?)
            }
            Form::Proj(base, at) => self.eval(base)?.items().swap_remove(*at),
            Form::Tuple(items) => Value::Tuple(self.all(items)?),
            Form::Set(items) => set(self.all(items)?),
            Form::List(items) => Value::List(self.all(items)?),
            Form::Size(inner) => int(self.eval(inner)?.size()),
            Form::Arrow(_) => panic!("a type is no value"),
        })
    }

    fn named(&mut self, name: &str) -> Value {
        match name {
            "true" | "false" => Value::Bool(name == "true"),
            "none" => Value::Option(None),
            _ if name.ends_with(".gen") => Value::Power(1),
            _ if name.ends_with(".one") => Value::Power(0),
            _ => self.variable(name).unwrap_or_else(|| panic!("no variable {name}")).value,
        }
    }

    fn for_each(&mut self, name: &str, ty: &Ty, values: Vec<Value>, body: &Expr) -> Run<Vec<Value>> {
        let outer = self.frame.vars.clone();
        let at = |value| {
            self.frame.vars.insert(name.to_owned(), Slot { ty: ty.clone(), value });
            self.eval(body)
        };
        let results = values.into_iter().map(at).collect();
        self.frame.vars = outer;
        results
    }

    fn binary(&mut self, op: Infix, sides: &[Expr; 2]) -> Run<Value> {
        let [left, right] = sides;
        match op {
            Infix::And => return Ok(Value::Bool(self.holds(left)? && self.holds(right)?)),
            Infix::Or => return Ok(Value::Bool(self.holds(left)? || self.holds(right)?)),
            Infix::Implies => return Ok(Value::Bool(!self.holds(left)? || self.holds(right)?)),
            _ => {}
        }
        let (a, b) = (self.eval(left)?, self.eval(right)?);
        let (a, b) = match (op, self.declared(right), self.either_declared(sides)) {
            (Infix::In | Infix::NotIn, Some(ty), _) => (read_as(a, ty.element()), b),
            (Infix::Eq | Infix::Ne | Infix::Union | Infix::Inter | Infix::Diff, _, Some(ty)) => {
                (read_as(a, &ty), read_as(b, &ty))
            }
            _ => (a, b),
        };
        let is_zero = |value: &Value| *value == int(0);
        Ok(match op {
            Infix::In | Infix::NotIn => Value::Bool(b.items().contains(&a) == (op == Infix::In)),
            Infix::Range => set((a.small()..b.small()).map(int)),
            Infix::Add => a.ring(&b, |a, b| a + b),
            Infix::Sub => a.ring(&b, |a, b| a - b),
            Infix::Mul => a.times(&b),
            Infix::Div => self.oblige(!is_zero(&b)).map(|()| a.divided(&b))?,
            Infix::Mod => self.oblige(!is_zero(&b)).map(|()| a.modulo(&b))?,
            Infix::Pow => self.oblige(!is_zero(&a) || b >= int(0)).map(|()| a.power(&b))?,
            Infix::Concat => a.concat(&b),
            Infix::Xor => a.xor(&b),
            Infix::Union => a.combined(&b, |a, b| a || b),
            Infix::Inter => a.combined(&b, |a, b| a && b),
            Infix::Diff => a.combined(&b, |a, b| a && !b),
            _ => Value::Bool(compare(op, &a, &b)),
        })
    }

    /// A key of a map, or a position in a list or bit string.
    pub fn key(&mut self, whole: &Value, ty: Option<&Ty>, index: &Expr) -> Run<Value> {
        let key = self.eval(index)?;
        match ty {
            Some(Ty::Map(ty, _)) => self.oblige(lies_in(&key, ty)).map(|()| read_as(key, ty)),
            _ => self.oblige(whole.get(&key).is_some()).map(|()| key),
        }
    }

    fn index(&mut self, [base, index]: &[Expr; 2]) -> Run<Value> {
        let (whole, ty) = (self.eval(base)?, self.declared(base));
        if let Form::Binary(Infix::Range, ends) = &index.form {
            let (from, to) = (self.eval(&ends[0])?.small(), self.eval(&ends[1])?.small());
            return self.oblige(0 <= from && from <= to && to <= whole.size()).map(|()| whole.slice(from, to));
        }
        let key = self.key(&whole, ty.as_ref(), index)?;
        Ok(whole.get(&key).unwrap_or_else(|| match whole {
            Value::Bits(_) => Value::Bool(false),
            _ => self.world.unknown(ty.unwrap().entry()),
        }))
    }

    fn apply(&mut self, callee: &Expr, args: &[Expr]) -> Run<Value> {
        if let Some(ty) = self.as_type(callee) {
            return match self.eval(&args[0])? {
                residue @ Value::Residue(..) if ty == Ty::Nat => Ok(Value::Num(residue.number())),
                value => self.pass(value, &ty),
            };
        }
        let name = &*callee.path().unwrap().text;
        if let Some(Slot { ty: Ty::Map(key, result), .. }) = self.slot(name).cloned() {
            return self.random_function(name, &key, &result, args);
        }
        let Some(Item::Fun(head, body)) = self.item(name) else { return self.builtin(name, args) };
        let (params, result) = self.types(head);
        let args = self.arguments(args, &params)?;
        let Some(body) = body else { return Ok(self.world.symbol(name, &args, &result)) };
        let value = self.inside(None, head, args, |inner| inner.eval(body))?;
        self.pass(value, &result)
    }

    fn random_function(&mut self, name: &str, key_type: &Ty, result: &Ty, args: &[Expr]) -> Run<Value> {
        let mut parts = self.all(args)?;
        let key = if parts.len() == 1 { parts.remove(0) } else { Value::Tuple(parts) };
        self.oblige(lies_in(&key, key_type))?;
        let table = self.named(name);
        match table.get(&key) {
            Some(known) => Ok(known),
            None if self.frame.asserting => Ok(self.world.unknown(result)),
            None => {
                let drawn = self.world.uniform(&set(result.values()))?;
                self.slot(name).unwrap().value = table.stored(key, drawn.clone());
                Ok(drawn)
            }
        }
    }

    fn builtin(&mut self, name: &str, args: &[Expr]) -> Run<Value> {
        match (name, args) {
            ("unknown", [ty]) => {
                let ty = self.ty(ty);
                return Ok(self.world.unknown(&ty));
            }
            ("sum", [Expr { form: Form::Binary(_, sides), .. }, body]) => {
                let values = self.eval(&sides[1])?.items();
                let terms = self.for_each(sides[0].name().unwrap(), &Ty::Int, values, body)?;
                return Ok(Value::Num(terms.iter().map(Value::number).sum()));
            }
            ("same", _) => {
                let mut on = |side, arg: &Expr| self.named(&format!("{side}.{}", arg.name().unwrap()));
                return Ok(Value::Bool(args.iter().all(|arg| on("left", arg) == on("right", arg))));
            }
            _ => {}
        }
        let values = self.all(args)?;
        let first = values[0].clone();
        Ok(match name {
            "some" => Value::Option(Some(first.into())),
            "unwrap" => first.items().pop().unwrap_or_else(|| {
                let ty = self.declared(&args[0]).unwrap();
                self.world.unknown(ty.element())
            }),
            "dom" => set(first.items()),
            "range" => first.image(),
            "zeros" | "ones" => Value::Bits(vec![name == "ones"; first.small() as usize]),
            "min" => values.into_iter().min().unwrap(),
            "max" => values.into_iter().max().unwrap(),
            "abs" => Value::Num(first.number().abs()),
            "ind" => int(first.is_true().into()),
            "log" => first.residue(super::values::ORDER),
            _ => panic!("no function {name}"),
        })
    }
}

fn key_type(table: &Ty) -> &Ty {
    if let Ty::Map(key, _) = table { key } else { &Ty::Int }
}

fn compare(op: Infix, a: &Value, b: &Value) -> bool {
    match op {
        Infix::Eq => a == b,
        Infix::Ne => a != b,
        Infix::Lt => a < b,
        Infix::Le => a <= b,
        Infix::Gt => a > b,
        Infix::Ge => a >= b,
        _ => panic!("{op:?} is no comparison"),
    }
}
