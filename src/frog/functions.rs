//! Functions. An abstract one is a symbol. A sampled one is a table whose entries are drawn at their first use, so the
//! table is not its value: it can be applied, but not compared or copied.

use super::convert::{keys, root};
use super::lowering::{Access, Function, Lowering};
use super::tree::{Expr, Source};
use super::world::Value;
use crate::elaborate::fault::{Res, fail};
use crate::elaborate::flow::Code;
use crate::elaborate::obligations::non_zero;
use crate::model::{Action, CHALLENGER, Kind, Name, Op, Shape, Term, Type, name};
use crate::syntax::Span;

impl Access {
    /// The oracle that serves it. No FrogLang method has such a name.
    pub fn oracle(self) -> (Name, Vec<Type>, Type) {
        match self {
            Access::Apply(table) => (name(&format!("{table}.at")), vec![table.ty().element()], table.ty().entry()),
            Access::Domain(table) => (name(&format!("{table}.domain")), Vec::new(), table.dom().ty()),
        }
    }
}

/// The table of a sampled function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Table {
    pub place: Term,
    /// Whether it is from `let:`, so that a reduction's challenger may hold it.
    pub is_shared: bool,
}

impl Table {
    pub fn of(value: Value) -> Option<Table> {
        match value {
            Value::Shared(place) => Some(Table { place, is_shared: true }),
            Value::Sampled(place, ty) if is_function(ty) => Some(Table { place, is_shared: false }),
            _ => None,
        }
    }
}

pub fn is_function(ty: Type) -> bool {
    matches!(ty.shape(), Shape::Fun(..))
}

pub fn holds_function(ty: Type) -> bool {
    is_function(ty) || ty.parts().into_iter().any(holds_function)
}

/// The type of a variable that is declared with `ty`: a function is held as a table.
pub fn stored(ty: Type) -> Type {
    match (ty.shape(), &ty.parts()[..]) {
        (Shape::Fun(..) | Shape::Map(..), [key, value]) => Type::new(Shape::Map(*key, stored(*value))),
        _ => ty,
    }
}

/// Refuses a type that holds a function, other than as the entry of a map or an array.
pub fn check_nesting(ty: Type, span: Span) -> Res<Type> {
    let parts = if let Shape::Map(key, _) = ty.shape() { vec![*key] } else { ty.parts() };
    if parts.into_iter().any(holds_function) {
        return fail(span, "a `Function` can be an entry of a map or an array, but no part of any other type");
    }
    Ok(ty)
}

/// Whether two functions agree everywhere; `None` if neither is a function.
pub fn same_function(a: Value, b: Value, span: Span) -> Option<Res<Term>> {
    let is_symbol = |value: Value| matches!(value, Value::Term(term) if is_function(term.ty()));
    let is_sampled = |value: Value| matches!(value, Value::Shared(_) | Value::Sampled(..));
    Some(match (a, b) {
        _ if ![a, b].into_iter().any(|value| is_symbol(value) || is_sampled(value)) => return None,
        _ if a == b => Ok(Term::bool(true)),
        (Value::Term(f), Value::Term(g)) if f.ty() == g.ty() => {
            let domain = f.ty().parts().first().copied()?;
            let x = Term::var("x", Kind::Logical, domain).fresh(|var| f.mentions(var) || g.mentions(var));
            Ok(Term::forall(x, super::arrays::equal(f.apply(&[x]), g.apply(&[x]))))
        }
        _ => fail(span, "a function can be compared only with one of its type, and only if neither is sampled"),
    })
}

impl Lowering<'_, '_> {
    pub fn apply(&mut self, callee: &Expr, args: &[Expr], span: Span) -> Res<Term> {
        let values = self.values(std::iter::once(callee).chain(args))?;
        let (function, values) = (values[0], &values[1..]);
        match (Table::of(function), function) {
            (Some(table), _) => {
                let args = self.arguments("this function", &[table.place.ty().element()], values, args, span)?;
                self.look_up(table, args[0], false, span)
            }
            (_, Value::Term(symbol)) if let Shape::Fun(domain, _) = symbol.ty().shape() => {
                Ok(symbol.apply(&self.arguments("this function", domain, values, args, span)?))
            }
            _ => fail(callee.span, "this is not a function"),
        }
    }

    /// A sampled function at `key`. Its entry is drawn if it is missing, which `is_fresh` says it is.
    pub fn look_up(&mut self, table: Table, key: Term, is_fresh: bool, span: Span) -> Res<Term> {
        let Some(table) = self.held(table) else {
            return Ok(self.request(Access::Apply(table.place), vec![key], span));
        };
        self.functions.entry(root(table)).and_modify(|function| function.applied = Some(span));
        self.demand_sampled(table, span);
        // Neither the table's place nor the key may change with the table.
        let moves = keys(table).iter().any(|key| key.mentions(root(table)));
        let table = if moves { self.pin(table, self.body.code.len(), span) } else { table };
        let kept = (!key.avoids(|var| var == root(table))).then(|| self.temporary("key", key.ty()));
        self.body.code.extend(kept.map(|kept| Code::assign(kept, key, span)));
        let key = kept.unwrap_or(key);
        let ((), draw) = self.nested(|lowering| {
            let drawn = lowering.draw(root(table).as_var().map_or("", |var| var.name), table.ty().entry(), span)?;
            lowering.store(table.get(key), drawn, span)
        })?;
        self.body.code.extend(if is_fresh {
            draw
        } else {
            vec![Code::If(!key.member(table.dom()), draw, Vec::new(), span)]
        });
        Ok(table.get(key))
    }

    /// Starts to track whether a new variable that holds functions is sampled, unless that is sure.
    pub fn watch(&mut self, var: Term, ty: Type, is_sure: bool, span: Span) {
        let Some(own) = var.as_var().filter(|_| holds_function(ty) && !is_sure) else { return };
        let flag = Term::var(name(&format!("{} is sampled", own.name)), own.kind, Type::bool());
        let flag = is_function(ty).then(|| flag.edit(|flag| flag.index = own.index));
        self.game.vars.extend(flag.filter(|_| own.kind == Kind::Global));
        self.body.code.extend(flag.map(|flag| Code::assign(flag, Term::bool(false), span)));
        self.functions.insert(var, Function { is_watched: true, flag, ..Function::default() });
    }

    pub fn note_sampling(&mut self, place: Term, source: &Source, span: Span) {
        if let (Some(function), Source::Sample(_)) = (self.functions.get_mut(&root(place)), source) {
            function.sampled = true;
            self.body.code.extend(function.flag.map(|flag| Code::assign(flag, Term::bool(true), span)));
        }
    }

    /// A table stands for a random function only. An entry of a map or an array is one just if it is there.
    fn demand_sampled(&mut self, table: Term, span: Span) {
        let Some(function) = self.functions.get(&root(table)).filter(|function| function.is_watched) else { return };
        let (mut conditions, mut part) = (Vec::from_iter(function.flag), table);
        while let (Op::Get, [whole, key]) = part.view() {
            conditions.push(key.member(whole.dom()));
            part = *whole;
        }
        // The native language has no assertion. When code is converted, this division asks for the same.
        let (is_sampled, unread) = (Term::all(conditions).ind(), self.temporary("_sampled", Type::real()));
        self.emit(Action::Assert(non_zero(is_sampled), "the function is sampled before it is applied"), span);
        self.assign(unread, Term::int(1) / is_sampled, span);
    }

    /// The points that have been drawn so far.
    pub fn domain(&mut self, table: Table, span: Span) -> Term {
        self.held(table).map_or_else(|| self.request(Access::Domain(table.place), Vec::new(), span), Term::dom)
    }

    /// The table's place in this game; `None` if the challenger holds it.
    fn held(&mut self, Table { place, is_shared }: Table) -> Option<Term> {
        if is_shared && self.challenger.as_ref().is_some_and(|challenger| challenger.tables.contains(&place)) {
            return None;
        }
        if is_shared && !self.tables.contains(&place) {
            self.tables.push(place);
        }
        Some(place)
    }

    fn request(&mut self, access: Access, args: Vec<Term>, span: Span) -> Term {
        self.requests.extend((!self.requests.contains(&access)).then_some(access));
        let (oracle, _, result) = access.oracle();
        let answer = self.temporary("answer", result);
        self.emit(Action::Call(answer, name(&format!("{CHALLENGER}{oracle}")), args), span);
        answer
    }
}
