//! Instantiated imports: what a binding must satisfy, and the claims that the importer then owes.

use super::Elaborator;
use super::decls::{Callable, Entity, Fun};
use super::fault::{Res, fail};
use super::names::{Home, Space};
use super::obligations;
use super::scope::Scope;
use crate::model::{
    AbstractProc, Action, Carrier, Claim, Game, Hints, Kind, Name, Oracle, Proc, Shape, Shared, Statement, Stmt, Term,
    Type, name,
};
use crate::syntax::Span;
use crate::syntax::tree::{Expr, Item};
use std::rc::Rc;
use std::sync::Arc;

fn signature(params: &[Term], result: Type) -> Type {
    Type::new(Shape::Fun(params.iter().map(|param| param.ty()).collect(), result))
}

impl Elaborator<'_> {
    /// What `value`, read at the import, puts in the place of the abstract `formal`.
    pub(super) fn bind_entity(&mut self, id: usize, formal: Entity, value: &Expr, at: Home) -> Res<Entity> {
        let own = &self.entries[id].decl.name.text;
        let mut scope = Scope::new(self, at);
        let mismatch =
            |wanted: Type, found: Type| fail(value.span, format!("`{own}` has the type `{wanted}`, not `{found}`"));
        let actual = match (&formal, value.path()) {
            (Entity::Value(_, ty), _) => Entity::Value(scope.check(value, *ty)?, *ty),
            (Entity::Type(ty), _) => Entity::Type(check_kind(own, *ty, scope.ty(value)?, value.span)?),
            (_, Some(path)) => scope.elab.resolve(at, Space::Value, &path)?,
            _ => return fail(value.span, format!("bind `{own}` to the name of a function or procedure")),
        };
        let conditions = Term::all(scope.take_obligations().into_iter().map(|(condition, _)| condition));
        if !conditions.is_true() {
            self.owe_meaning(id, conditions);
        }
        match (&formal, &actual) {
            (Entity::Value(..) | Entity::Type(_), _) => {}
            (Entity::Fun(formal), Entity::Fun(fun)) => {
                let wanted = signature(&formal.params, formal.result);
                if signature(&fun.params, formal.result) != wanted || !fun.result.within(formal.result) {
                    return mismatch(wanted, signature(&fun.params, fun.result));
                }
                return Ok(Entity::Fun(Rc::new(Fun { result: formal.result, ..Fun::clone(fun) })));
            }
            (Entity::Abstract(formal), Entity::Abstract(proc)) => {
                let [wanted, found] = [formal, proc].map(|proc| signature(&proc.params, proc.res.ty()));
                if wanted != found {
                    return mismatch(wanted, found);
                }
                let promise = proc.ensures.implies(formal.ensures_at(&proc.params, proc.res));
                if !promise.is_true() {
                    let vars = proc.params.iter().copied().chain([proc.res]).rev();
                    self.owe(id, Statement::Obligation(Term::forall_of(vars, promise)));
                }
            }
            (Entity::Abstract(formal), Entity::Proc(proc)) => {
                let (wanted, found) =
                    (signature(&formal.params, formal.res.ty()), signature(&proc.params, proc.res.ty()));
                if wanted != found {
                    return mismatch(wanted, found);
                }
                self.contracts.push((id, *formal, proc.clone()));
            }
            (Entity::Fun(_), _) => return fail(value.span, format!("`{own}` is a function, so bind it to a `fun`")),
            _ => return fail(value.span, format!("`{own}` is a procedure, so bind it to a `proc`")),
        }
        Ok(actual)
    }

    /// As [`Self::owe`], for a condition that everything which uses the entry needs.
    pub(super) fn owe_meaning(&mut self, id: usize, condition: Term) {
        self.owe(id, Statement::Obligation(condition));
        self.entries[id].owed = self.instances[self.entries[id].home.instance].obligations.last().copied();
    }

    /// Adds the claim that the binding or hypothesis `id` asks of the importer.
    pub(super) fn owe(&mut self, id: usize, statement: Statement) {
        let (decl, home, mut name) = (self.entries[id].decl, self.entries[id].home, self.qualified(id));
        let Some((import, at)) = self.instances[home.instance].origin else { return };
        if let Item::Require(_) = decl.item {
            let earlier = self.entries[..=id].iter().filter(|entry| entry.home.instance == home.instance);
            name = self::name(&format!(
                "{name}require.{}",
                earlier.filter(|e| matches!(e.decl.item, Item::Require(_))).count()
            ));
        }
        // Claims wait for an obligation by its name, so no other claim may have that.
        let written = self.find(self.top(home.instance), Space::Claim, &decl.name.text).map(|_| self.qualified(id));
        while written == Some(name) || self.model.claims.iter().any(|claim| claim.name == name) {
            name = self::name(&format!("{name}.{id}"));
        }
        self.instances[home.instance].obligations.push(name);
        let imported = at.instance != 0 || at.unit != self.instances[0].unit;
        let (hints, conditions, needs) = (Hints::default(), Vec::new(), Vec::new());
        self.claimed_by.push(id);
        self.model.claims.push(Claim {
            name,
            index: None,
            statement,
            hints,
            conditions,
            needs,
            imported,
            span: import.span,
        });
    }

    /// A defined procedure ends and meets `ensures` just if no one can tell a test of that from `true`.
    pub(super) fn owe_contracts(&mut self) {
        for (id, formal, proc) in std::mem::take(&mut self.contracts) {
            let games = [true, false].map(|calls| Term::game(Shared::new(self.contract(&formal, &proc, calls)), &[]));
            self.owe(id, Statement::Bridging(games));
        }
    }

    fn contract(&self, formal: &AbstractProc, proc: &Callable, calls: bool) -> Game {
        const TEST: Name = "ensures";
        let (span, res) = (formal.span, Term::res(TEST, Type::bool()));
        let params: Vec<Term> =
            proc.params.iter().map(|param| param.edit(|var| var.kind = Kind::Local(TEST))).collect();
        let result = super::flow::Generator::new(TEST).local("result", proc.res.ty());
        let mut body = obligations::assertions(obligations::of_types(params.iter().copied()), span);
        body.extend(calls.then(|| Stmt::new(Action::Call(result, proc.key, params.clone()), span)));
        body.push(Stmt::assign(
            [(res, if calls { formal.ensures_at(&params, result) } else { Term::bool(true) })],
            span,
        ));
        let oracle = Oracle { params: params.iter().map(|param| param.ty()).collect(), result: res.ty(), limit: None };
        let title = name(&format!("{}.{}", formal.name, if calls { "Tested" } else { "Promised" }));
        let mut game = Game { name: title, oracles: [(TEST, oracle)].into(), span, ..Game::default() };
        game.procs.insert(TEST, Arc::new(Proc { name: TEST, params, res, body, variant: None, span }));
        self.add_library(&mut game);
        game
    }
}

fn check_kind(own: &str, formal: Type, actual: Type, span: Span) -> Res<Type> {
    fn countable(ty: Type) -> bool {
        ty != Type::real() && ty.parts().into_iter().all(countable)
    }
    let (fits, kind) = match formal.shape() {
        Shape::Abstract(_, Carrier::Finite) => (actual.is_finite(), "finite"),
        Shape::Abstract(_, Carrier::Cyclic) => (actual.is_group(), "a cyclic group"),
        Shape::Abstract(_, Carrier::Prime) => {
            (matches!(actual.shape(), Shape::Abstract(_, Carrier::Prime)), "a group of prime order")
        }
        _ => (countable(actual), "countable"),
    };
    if fits { Ok(actual) } else { fail(span, format!("`{own}` must be {kind}, and `{actual}` is not known to be")) }
}
