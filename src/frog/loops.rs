//! Loops: over a range, an array or a set.

use super::arrays::Array;
use super::convert::single;
use super::lowering::Lowering;
use super::statements::initial;
use super::tree::{Expr, Field, Ident, Stmt};
use super::world::Value;
use crate::elaborate::fault::{Res, fail};
use crate::elaborate::flow::Code;
use crate::model::{AbstractProc, Action, Dist, Kind, Loop, Op, Shape, Shared, Term, Type, name};
use crate::syntax::Span;

impl Lowering<'_, '_> {
    fn repeat(&mut self, guard: Term, body: Vec<Code>, span: Span) {
        let head = Loop { guard, body: Vec::new(), invariants: Vec::new(), variant: None };
        self.body.code.push(Code::While(head, body, span));
    }

    /// A loop over `from..to`, whose rounds are fixed when it starts.
    pub fn count(
        &mut self,
        [from, to]: [Term; 2],
        span: Span,
        round: impl FnOnce(&mut Self, Term) -> Res<()>,
    ) -> Res<()> {
        let counter = self.temporary("round", from.ty());
        let ((), mut body) = self.nested(|lowering| round(lowering, counter))?;
        let frozen = body.iter().any(|code| code.may_change(to)).then(|| self.temporary("end", to.ty()));
        body.push(Code::assign(counter, counter + Term::int(1), span));
        self.emit(Action::Assign([(counter, from)].into_iter().chain(frozen.map(|end| (end, to))).collect()), span);
        self.repeat(counter.below(frozen.unwrap_or(to)), body, span);
        Ok(())
    }

    /// A loop over the elements that a set has when it starts.
    fn walk(&mut self, set: Term, span: Span, round: impl FnOnce(&mut Self, Term) -> Res<()>) -> Res<()> {
        let (rest, next) = (self.temporary("rest", set.ty()), self.temporary("next", set.ty().element()));
        self.assign(rest, set, span);
        let ((), code) = self.nested(|lowering| {
            let pick = lowering.pick(next.ty(), span);
            lowering.emit(Action::Sample(next, Dist::call(pick, vec![rest])), span);
            lowering.assign(rest, rest.combine(Op::Diff, single(next, next.ty())), span);
            round(lowering, next)
        })?;
        self.repeat(!rest.equals(initial(rest.ty())), code, span);
        Ok(())
    }

    /// The body of a loop in the source, with `item` at `value`.
    pub fn round(&mut self, item: &Ident, ty: Type, value: Term, body: &[Stmt], span: Span) -> Res<()> {
        let (value, var) = (self.convert(value, ty, item.span)?, self.declare(item, ty));
        self.assign(var, value, span);
        self.body.loops += 1;
        let done = self.statements(body);
        self.body.loops -= 1;
        done
    }

    pub fn each(&mut self, item: &Field, over: &Expr, body: &[Stmt], span: Span) -> Res<()> {
        let (ty, over_value) = (self.ty(&item.ty)?, self.value(over)?);
        let start = match over_value {
            Value::Type(ty) => self.all_of(ty, over.span)?,
            Value::Entries(map) => map,
            value => self.as_term(value, over.span)?,
        };
        let whole = self.temporary("collection", start.ty());
        self.assign(whole, start, span);
        let round = |lowering: &mut Self, value| lowering.round(&item.name, ty, value, body, span);
        match (over_value, Array::of(whole.ty()), whole.ty().shape()) {
            (Value::Entries(_), ..) => self.walk(whole.dom(), span, |lowering, key| round(lowering, entry(whole, key))),
            (_, Some(array), _) => {
                self.count([Term::int(0), array.length], span, |lowering, at| round(lowering, whole.get(array.key(at))))
            }
            (.., Shape::Set(_)) => self.walk(whole, span, round),
            _ => fail(over.span, "expected a set, an array, or a map's `.keys`, `.values` or `.entries`"),
        }
    }

    /// The set of a map's entries. The model has no term for it, so a loop collects them.
    pub fn entries(&mut self, map: Term, span: Span) -> Res<Term> {
        let ty = Type::new(Shape::Tuple(map.ty().parts()));
        let entries = self.temporary("entries", ty.set());
        self.assign(entries, initial(entries.ty()), span);
        self.walk(map.dom(), span, |lowering, key| {
            lowering.assign(entries, entries.combine(Op::Union, single(entry(map, key), ty)), span);
            Ok(())
        })?;
        Ok(entries)
    }

    /// Any way to choose an element of a set, so that a proof holds for every order of a loop.
    fn pick(&mut self, ty: Type, span: Span) -> Shared<AbstractProc> {
        let title = name(&format!("pick<{ty}>"));
        let known = self.world.model.theory.procs.iter().copied().find(|proc| proc.name == title);
        known.unwrap_or_else(|| {
            let (set, res) = (Term::var("set", Kind::Logical, ty.set()), Term::var("res", Kind::Logical, ty));
            let ensures = set.equals(initial(set.ty())).or(res.member(set));
            let proc = AbstractProc { name: title, params: vec![set], res, ensures, span };
            self.world.declare_proc(proc, "the lowering of a loop over a set")
        })
    }
}

fn entry(map: Term, key: Term) -> Term {
    Term::tuple(vec![key, map.get(key)])
}
