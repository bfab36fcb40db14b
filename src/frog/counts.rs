//! Counting what a game does in a whole run. The counts only choose limits and hypotheses; the kernel checks them.

use super::hypotheses::{Cause, is_closed};
use super::world::World;
use crate::elaborate::obligations::at_most;
use crate::model::{
    Action, Dist, Game, INIT, Kind, Map, Name, Op, Poly, Rational, Shape, Stmt, Term, Type, statements,
};
use num_traits::ToPrimitive;

struct Counter<'g> {
    game: &'g Game,
    weight: &'g dyn Fn(&Stmt) -> usize,
    /// `None` where there is no bound, as for a procedure that is still being counted.
    procs: Map<Name, Option<u32>>,
}

impl Counter<'_> {
    fn proc(&mut self, key: Name) -> Option<u32> {
        let Some(proc) = self.game.procs.get(key) else { return Some(0) };
        if let Some(known) = self.procs.get(key) {
            return *known;
        }
        self.procs.insert(key, None);
        let count = self.block(&proc.body);
        self.procs.insert(key, count);
        count
    }

    fn block(&mut self, block: &[Stmt]) -> Option<u32> {
        block.iter().try_fold(0u32, |sum, stmt| {
            let inner = match &*stmt.action {
                Action::If(_, then, otherwise) => self.block(then)?.max(self.block(otherwise)?),
                Action::While(inner) => self.block(&inner.body).filter(|count| *count == 0)?,
                Action::Call(_, key, _) => self.proc(key)?,
                _ => 0,
            };
            sum.checked_add(inner)?.checked_add((self.weight)(stmt).try_into().ok()?)
        })
    }
}

impl World<'_> {
    /// A bound on the sum of `weight` over the statements of a run. It asks for limits where it lacks them.
    pub fn total(&mut self, game: &Game, weight: &dyn Fn(&Stmt) -> usize) -> Option<Term> {
        let mut counter = Counter { game, weight, procs: Map::default() };
        let mut total = Term::int(counter.proc(INIT)?.into());
        for (key, oracle) in &game.oracles {
            let each = counter.proc(key)?;
            if each > 0 {
                self.choices.counted |= oracle.limit.is_none();
                total = total + Term::int(each.into()) * oracle.limit?;
            }
        }
        Some(Poly::normal(total))
    }

    /// FrogLang presumes that sampling outside a set never runs out. This states when that is so.
    pub fn require_room(&mut self, game: &Game) {
        let code: Vec<&Stmt> = game.procs.values().flat_map(|proc| statements(&proc.body)).collect();
        for stmt in &code {
            let Action::Sample(var, Dist::Uniform(support)) = &*stmt.action else { continue };
            let (Op::Diff, [_, excluded]) = support.view() else { continue };
            let cause = self.cause(&format!("sampling outside a set in `{}`", game.name), stmt.span);
            let adds =
                |term: Term| matches!(term.op(), Op::Single | Op::Store) && term.ty().parts().contains(&var.ty());
            let insertions = |stmt: &Stmt| stmt.operands().iter().flat_map(|term| term.find(adds)).collect::<Vec<_>>();
            if excluded.avoids(|var| matches!(var.ty().shape(), Shape::Set(_) | Shape::Map(..))) {
                self.room(Term::int(insertions(stmt).len() as i64 + 1), var.ty(), cause);
                continue;
            }
            // Fields grow with every call, and locals within one.
            let lasts = |stmt: &Stmt| stmt.targets().iter().any(|to| to.kind() == Some(Kind::Global));
            let growth = |lasting| move |stmt: &Stmt| if lasts(stmt) == lasting { insertions(stmt).len() } else { 0 };
            let mut locals = Counter { game, weight: &growth(false), procs: Map::default() };
            let in_one_call = game.procs.keys().try_fold(0, |most, key| Some(locals.proc(key)?.max(most)));
            // A sample that is then added has been counted already.
            let is_added = code.iter().flat_map(|stmt| insertions(stmt)).any(|added| added.args().contains(var));
            if let (Some(lasting), Some(passing)) = (self.total(game, &growth(true)), in_one_call) {
                self.room(lasting + Term::int(i64::from(passing) + i64::from(!is_added)), var.ty(), cause);
            }
        }
    }

    fn room(&mut self, needed: Term, ty: Type, cause: Cause) {
        let (needed, size) = (Poly::normal(needed), Term::size(ty));
        let impossible = known_size(ty).is_some_and(|size| Poly::of(needed).constant_part() > size);
        if impossible || !is_closed(needed.at_most(size)) {
            return;
        }
        // Only the strongest of these is kept.
        let rival = |statement: Term| match statement.view() {
            (Op::Le, [other, own]) if *own == size => Some(*other),
            _ => None,
        };
        let requires = &mut self.model.theory.requires;
        if !requires.iter().filter_map(|known| rival(known.statement)).any(|other| at_most(needed, other).is_true()) {
            requires.retain(|known| !rival(known.statement).is_some_and(|other| at_most(other, needed).is_true()));
            self.require(needed.at_most(size), cause);
        }
    }
}

fn known_size(ty: Type) -> Option<Rational> {
    let two = Rational::from_integer(2.into());
    match ty.shape() {
        Shape::Bool => Some(two),
        Shape::Bits(n) => Some(two.pow(n.as_number()?.to_integer().to_i32()?.clamp(0, 64))),
        Shape::Zmod(q) => q.as_number().cloned(),
        Shape::Tuple(parts) => parts.iter().map(|part| known_size(*part)).product(),
        _ => None,
    }
}
