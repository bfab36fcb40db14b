//! The meaning of the model, by the comments on its operators and statements.

use super::values::{ORDER, Run, Ty, Value, World, int, oblige, set};
use crate::model::{Action, Dist, Game, INIT, Kind, Map, Name, Op, Phase, Proc, Shape, Stmt, Term, Type};
use num_traits::Signed;

pub struct Machine {
    pub world: World,
    pub globals: Map<Term, Value>,
    /// Also the logical variables.
    pub locals: Map<Term, Value>,
}

impl Machine {
    pub fn new(seed: u64) -> Machine {
        Machine { world: World::new(seed), globals: Map::default(), locals: Map::default() }
    }

    pub fn ty(&mut self, ty: Type) -> Ty {
        let mut part = |ty: &Type| Box::new(self.ty(*ty));
        match ty.shape() {
            Shape::Bool => Ty::Bool,
            Shape::Nat => Ty::Nat,
            Shape::Int => Ty::Int,
            Shape::Real => Ty::Real,
            Shape::Tuple(parts) => Ty::Tuple(parts.iter().map(|ty| *part(ty)).collect()),
            Shape::Option(ty) => Ty::Option(part(ty)),
            Shape::Set(ty) => Ty::Set(part(ty)),
            Shape::List(ty) => Ty::List(part(ty)),
            Shape::Map(key, ty) => Ty::Map(part(key), part(ty)),
            Shape::Bits(n) => Ty::Bits(self.eval(*n).small()),
            Shape::Zmod(q) => Ty::Zmod(self.eval(*q).small()),
            _ if ty.is_group() => Ty::Group,
            _ => Ty::Abstract,
        }
    }

    fn all(&mut self, terms: &[Term]) -> Vec<Value> {
        terms.iter().map(|term| self.eval(*term)).collect()
    }

    fn for_each(&mut self, var: Term, values: Vec<Value>, body: Term) -> Vec<Value> {
        let outer = self.locals.remove(&var);
        let at = |value| {
            self.locals.insert(var, value);
            self.eval(body)
        };
        let results = values.into_iter().map(at).collect();
        self.locals.remove(&var);
        self.locals.extend(outer.map(|value| (var, value)));
        results
    }

    pub fn eval(&mut self, term: Term) -> Value {
        let ty = self.ty(term.ty());
        let value = match term.view() {
            (Op::Var(var), _) if var.kind == Kind::Param => Some(self.world.symbol(var.name, &[], &ty)),
            (Op::Var(var), _) if var.kind == Kind::Logical => Some(self.locals[&term].clone()),
            (Op::Var(_), _) => self.locals.get(&term).or(self.globals.get(&term)).cloned(),
            (Op::Apply, [function, args @ ..]) => {
                let args = self.all(args);
                Some(self.world.symbol(function.as_var().unwrap().name, &args, &ty))
            }
            (op @ (Op::Forall | Op::Exists), [var, body]) => {
                let values = self.ty(var.ty()).values();
                let (results, all) = (self.for_each(*var, values, *body), op == Op::Forall);
                Some(Value::Bool(results.contains(&Value::Bool(!all)) != all))
            }
            (Op::Sum, [var, body, set]) => {
                let values = self.eval(*set).items();
                Some(Value::Num(self.for_each(*var, values, *body).iter().map(Value::number).sum()))
            }
            (op, args) => operate(op, &self.all(args), &ty),
        };
        value.unwrap_or_else(|| self.world.unknown(&ty))
    }

    /// Runs a game to its end, and leaves its result in `res`.
    pub fn play(&mut self, game: &Game) -> Run<()> {
        game.procs.get(INIT).map(|init| self.run(game, init, Vec::new())).transpose()?;
        let result = self.run(game, &game.main(), Vec::new())?;
        self.set(game.res(), result);
        Ok(())
    }

    pub fn run(&mut self, game: &Game, proc: &Proc, args: Vec<Value>) -> Run<Value> {
        let outer = self.locals.clone();
        self.locals.retain(|var, _| !var.is_state());
        self.locals.extend(proc.params.iter().copied().zip(args));
        self.block(game, &proc.body)?;
        let result = self.eval(proc.res);
        self.locals = outer;
        Ok(result)
    }

    fn set(&mut self, var: Term, value: Value) {
        if var.kind() == Some(Kind::Global) { &mut self.globals } else { &mut self.locals }.insert(var, value);
    }

    fn block(&mut self, game: &Game, block: &[Stmt]) -> Run<()> {
        for stmt in block {
            let operands = self.all(&stmt.operands());
            let results = match &*stmt.action {
                Action::Assign(_) => operands,
                Action::Assert(..) => oblige(operands[0].is_true()).map(|()| Vec::new())?,
                Action::Sample(_, Dist::Uniform(_)) => vec![self.world.uniform(&operands[0])?],
                Action::Sample(_, Dist::Bernoulli(_)) => vec![self.world.bernoulli(&operands[0])?],
                Action::Sample(var, Dist::Abstract(_, args, _)) => vec![self.answer(&operands[..args.len()], *var)],
                Action::Call(_, key, _) => vec![self.run(game, &game.procs[key], operands)?],
                Action::Adversary(var, phase, args) => self.phase(game, phase, &operands[..args.len()], *var)?,
                Action::If(_, then, otherwise) => {
                    self.block(game, if operands[0].is_true() { then } else { otherwise })?;
                    continue;
                }
                Action::While(inner) => {
                    while self.eval(inner.guard).is_true() {
                        self.block(game, &inner.body)?;
                    }
                    continue;
                }
            };
            // An adversary's result is stored after what it writes.
            stmt.targets().into_iter().zip(results).rev().for_each(|(var, value)| self.set(var, value));
        }
        Ok(())
    }

    fn answer(&mut self, seen: &[Value], var: Term) -> Value {
        let ty = self.ty(var.ty());
        self.world.answer(seen.to_vec(), &ty)
    }

    /// The adversary's result, and what it writes.
    fn phase(&mut self, game: &Game, phase: &Phase, args: &[Value], var: Term) -> Run<Vec<Value>> {
        let mut oracles: Vec<Name> = phase.uses.clone();
        oracles.sort();
        for oracle in self.world.queries(&oracles) {
            let types: Vec<Ty> = game.oracles[oracle].params.iter().map(|ty| self.ty(*ty)).collect();
            let args = self.world.any(&types);
            let answer = self.run(game, &game.procs[oracle], args)?;
            self.world.seen.push(answer);
        }
        let seen = [args, &self.all(&phase.reads)].concat();
        let written: Vec<Value> = phase.writes.iter().map(|var| self.answer(&[], *var)).collect();
        Ok([vec![self.answer(&seen, var)], written].concat())
    }
}

/// `None` is the unknown constant.
fn operate(op: Op, args: &[Value], ty: &Ty) -> Option<Value> {
    let fold = |join: fn(&Value, &Value) -> Value| args.iter().cloned().reduce(|a, b| join(&a, &b));
    Some(match (op, args, ty) {
        (Op::Bool(b), ..) => Value::Bool(b),
        (Op::Num(n), ..) => Value::Num(n.get().clone()),
        (Op::Unknown, ..) => return None,
        (Op::Label(_), [a], _) => a.clone(),
        (Op::Not, [a], _) => Value::Bool(!a.is_true()),
        (Op::And, ..) => Value::Bool(args.iter().all(Value::is_true)),
        (Op::Or, ..) => Value::Bool(args.iter().any(Value::is_true)),
        (Op::Implies, [a, b], _) => Value::Bool(!a.is_true() || b.is_true()),
        (Op::Ite, [guard, a, b], _) => if guard.is_true() { a } else { b }.clone(),
        (Op::Eq, [a, b], _) => Value::Bool(a == b),
        (Op::Le, [a, b], _) => Value::Bool(a <= b),
        (Op::Lt, [a, b], _) => Value::Bool(a < b),
        (Op::Add, ..) => fold(|a, b| a.ring(b, |a, b| a + b))?,
        (Op::Sub, [a, b], _) => a.ring(b, |a, b| a - b),
        (Op::Neg, [a], _) => a.ring(a, |a, _| -a),
        (Op::Mul, ..) => fold(Value::times)?,
        (Op::Div, [a, b], _) => a.divided(b),
        (Op::Mod, [a, b], _) => a.modulo(b),
        (Op::Pow, [a, b], _) => a.power(b),
        (Op::Min, [a, b], _) => a.min(b).clone(),
        (Op::Max, [a, b], _) => a.max(b).clone(),
        (Op::Abs, [a], _) => Value::Num(a.number().abs()),
        (Op::Ind, [a], _) => int(a.is_true().into()),
        (Op::ToNat, [a], _) => a.clone().max(int(0)),
        (Op::ToZmod, [a], Ty::Zmod(q)) => a.residue(*q),
        (Op::FromZmod, [a], _) => Value::Num(a.number()),
        (Op::Gen, ..) => Value::Power(1),
        (Op::One, ..) => Value::Power(0),
        (Op::Log, [a], _) => a.residue(ORDER),
        (Op::Xor, ..) => fold(Value::xor)?,
        (Op::Zeros | Op::Ones, _, Ty::Bits(n)) => Value::Bits(vec![op == Op::Ones; *n as usize]),
        (Op::Concat, ..) => fold(Value::concat)?,
        (Op::Slice, [a, from, to], Ty::Bits(n)) => {
            assert_eq!(to.ring(from, |a, b| a - b), int(*n));
            let start = from.small().clamp(-99, 99);
            a.slice(start, start + n)
        }
        (Op::Slice, [a, from, to], _) => a.slice(from.small(), to.small()),
        (Op::Tuple, ..) => Value::Tuple(args.to_vec()),
        (Op::Proj(at), [a], _) => a.items().swap_remove(at),
        (Op::None | Op::Some, ..) => Value::Option(args.first().cloned().map(Box::new)),
        (Op::Unwrap, [a], _) => a.items().pop()?,
        (Op::Empty | Op::Single, _, Ty::List(_)) => Value::List(args.to_vec()),
        (Op::Empty | Op::Single, ..) => set(args.to_vec()),
        (Op::Univ, ..) => set(ty.element().values()),
        (Op::Range, [from, to], _) => set((from.small()..to.small()).map(int)),
        (Op::Union, [a, b], _) => a.combined(b, |a, b| a || b),
        (Op::Inter, [a, b], _) => a.combined(b, |a, b| a && b),
        (Op::Diff, [a, b], _) => a.combined(b, |a, b| a && !b),
        (Op::In, [item, all], _) => Value::Bool(all.items().contains(item)),
        (Op::Card, [a], _) => int(a.size()),
        (Op::Dom, [a], _) => set(a.items()),
        (Op::Image, [a], _) => a.image(),
        (Op::Get, [a, key], _) => a.get(key)?,
        (Op::Store, [a, key, value], _) => a.stored(key.clone(), value.clone()),
        _ => panic!("{op:?} has no value on {args:?}"),
    })
}
