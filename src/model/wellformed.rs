//! What a statement, a game and a theory must be like for the logic to give them a meaning.

use super::typing::fit;
use super::{
    AbstractProc, Action, Dist, Game, INIT, Kind, MAIN, Name, Op, Proc, Set, Stmt, TOP_LEVEL, Term, Theory, Type,
    statements,
};

/// `Err` says what is wrong.
pub type Check = Result<(), &'static str>;

fn demand(condition: bool, otherwise: &'static str) -> Check {
    if condition { Ok(()) } else { Err(otherwise) }
}

fn types(vars: &[Term]) -> Vec<Type> {
    vars.iter().map(|var| var.ty()).collect()
}

/// Distinct variables of one kind.
fn declared(vars: &[Term], kind: Kind) -> bool {
    let distinct: Set<Term> = vars.iter().copied().collect();
    distinct.len() == vars.len() && vars.iter().all(|var| var.kind() == Some(kind) && var.is_typed())
}

impl Term {
    /// Whether this is a well-typed `ty` whose free variables are parameters, or among `others`.
    pub fn is_closed(self, ty: Type, others: &[Term]) -> bool {
        self.has_type(ty) && self.avoids(|var| var.kind() != Some(Kind::Param) && !others.contains(&var))
    }
}

/// Whether `term` is a well-typed `ty` that has one value for all adversaries and all states.
fn is_fixed(term: Term, ty: Type, others: &[Term]) -> bool {
    term.is_closed(ty, others) && !term.has_quantity()
}

impl AbstractProc {
    fn is_well_formed(&self) -> bool {
        let vars = [&self.params[..], &[self.res]].concat();
        declared(&vars, Kind::Logical) && is_fixed(self.ensures, Type::bool(), &vars)
    }
}

impl Theory {
    /// Every hypothesis is a condition on the parameters alone, and every procedure's name has one meaning.
    pub fn check(&self) -> Check {
        let mut hypotheses = self.requires.iter().chain(&self.axioms);
        demand(
            hypotheses.all(|hypothesis| is_fixed(hypothesis.statement, Type::bool(), &[])),
            "a hypothesis is ill typed, or is about more than the parameters",
        )?;
        let mut names: Set<Name> = self.library.keys().copied().collect();
        demand(self.procs.iter().all(|proc| names.insert(proc.name)), "two procedures have one name")?;
        demand(self.procs.iter().all(|proc| proc.is_well_formed()), "an `ensures` is ill formed")
    }

    /// Whether a call of `proc` may be made: it is declared, or nothing at all is known of it.
    fn knows(&self, proc: &AbstractProc) -> bool {
        match self.procs.iter().find(|known| known.name == proc.name) {
            Some(known) => **known == *proc,
            None => proc.ensures.is_true() && !self.library.contains_key(proc.name),
        }
    }
}

impl Proc {
    /// Whether its own statements touch nothing but its locals and the parameters.
    pub fn is_stateless(&self) -> bool {
        let foreign = |var: Term| !matches!(var.kind(), Some(Kind::Param | Kind::Local(_)));
        statements(&self.body).into_iter().all(|stmt| {
            !matches!(*stmt.action, Action::Adversary(..)) && stmt.terms().iter().all(|term| term.avoids(foreign))
        })
    }
}

impl Game {
    /// Checks one statement of this game, without the blocks inside it.
    pub fn check_statement(&self, theory: &Theory, stmt: &Stmt) -> Check {
        let finite = |term: &Term| term.is_typed() && term.ty().is_value() && term.op() != Op::Inf;
        demand(stmt.terms().iter().all(finite), "a statement holds an ill-typed term")?;
        demand(!stmt.terms().iter().any(|term| term.has_quantity()), "a statement depends on the adversary's success")?;
        demand(stmt.targets().iter().all(|var| var.is_state()), "only a program variable can be assigned")?;
        match &*stmt.action {
            Action::Assign(pairs) => {
                let targets: Set<Term> = stmt.targets().into_iter().collect();
                demand(targets.len() == pairs.len(), "a variable is assigned twice at once")?;
                demand(pairs.iter().all(|(var, value)| value.has_type(var.ty())), "a value does not fit its variable")
            }
            Action::Sample(var, dist) => {
                let fits = match dist {
                    Dist::Uniform(set) => set.ty() == var.ty().set(),
                    Dist::Bernoulli(p) => p.ty().is_number() && var.ty() == Type::bool(),
                    Dist::Abstract(proc, args, made) => {
                        demand(theory.knows(proc), "an abstract procedure is not the declared one")?;
                        demand(fit(args, &types(&proc.params)), "a call does not fit its procedure")?;
                        proc.res.ty() == var.ty() && made.ty() == Type::bool()
                    }
                };
                demand(fits, "a sample does not fit its variable")
            }
            Action::Call(var, name, args) => {
                let fits = |proc: &Proc| fit(args, &types(&proc.params)) && proc.res.ty() == var.ty();
                demand(self.procs.get(name).is_some_and(|proc| fits(proc)), "a call does not fit its procedure")
            }
            Action::Adversary(_, phase, _) => {
                let shared = phase.reads.iter().chain(&phase.writes).all(|var| self.vars.contains(var));
                let offered = phase.uses.iter().all(|oracle| self.oracles.contains_key(oracle));
                demand(shared && offered, "the adversary names a variable or an oracle that the game lacks")
            }
            Action::Assert(..) | Action::If(..) | Action::While(_) => {
                demand(fit(&stmt.operands(), &[Type::bool()]), "a condition is not Boolean")
            }
        }
    }

    /// Checks a complete game, in which the logical variables `fixed` may be free.
    pub fn check(&self, theory: &Theory, fixed: &[Term]) -> Check {
        demand(self.uses.is_none(), "this is not a complete game")?;
        let vars: Set<Term> = self.vars.iter().copied().collect();
        let unsided = self.vars.iter().all(|var| var.is_unsided());
        demand(declared(&self.vars, Kind::Global) && unsided, "a game's variables are ill formed")?;
        for (name, proc) in &self.procs {
            let local = Kind::Local(name);
            let signature = [&proc.params[..], &[proc.res]].concat();
            demand(proc.name == *name && declared(&signature, local), "a procedure's signature is ill formed")?;
            demand(proc.params.is_empty() || ![INIT, MAIN].contains(name), "`init` and `main` take no arguments")?;
            let in_scope = |var: Term| {
                let own = var.kind() == Some(local) && var.side().is_none();
                own || var.kind() == Some(Kind::Param) || vars.contains(&var) || fixed.contains(&var)
            };
            let mut terms = signature;
            for stmt in statements(&proc.body) {
                self.check_statement(theory, stmt)?;
                terms.extend(stmt.terms());
            }
            demand(terms.iter().all(|term| term.avoids(|var| !in_scope(var))), "a variable is out of its scope")?;
        }
        for (name, oracle) in &self.oracles {
            let fits = |proc: &Proc| types(&proc.params) == oracle.params && proc.res.ty() == oracle.result;
            let is_entry = [INIT, MAIN].contains(name) || name.starts_with(TOP_LEVEL);
            demand(self.procs.get(name).is_some_and(|proc| fits(proc)) && !is_entry, "an oracle has no fitting body")?;
            demand(oracle.limit.is_none_or(|limit| is_fixed(limit, Type::int(), fixed)), "a limit is not fixed")?;
        }
        let entered = self.procs.values().filter(|proc| proc.name == INIT || self.oracles.contains_key(proc.name));
        let mut bodies: Vec<&[Stmt]> = entered.map(|proc| &proc.body[..]).collect();
        bodies.extend(self.reached(&bodies.concat()).into_iter().map(|proc| &proc.body[..]));
        let mut code = bodies.into_iter().flat_map(statements);
        demand(code.all(|stmt| !matches!(*stmt.action, Action::Adversary(..))), "only `main` may run the adversary")
    }
}
