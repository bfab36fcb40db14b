//! Calls that are not inlined: they are served by a lemma, by induction, or as a distribution.

use super::engine::{Engine, Strategy, after, blocks, unlabelled};
use super::stuck::first;
use super::{Search, Stuck};
use crate::kernel::{Contract, Descent, Expectation, Mode, Sides, Spec, Theorem};
use crate::model::{Action, Block, Kind, Name, Poly, Proc, Shape, Side, Stmt, TOP_LEVEL, Term, Type, Variant};
use std::collections::BTreeSet;

/// How a contract is fitted to a call. What is missing is guessed.
#[derive(Default)]
pub struct Fitting {
    pub values: Vec<(Term, Term)>,
    pub context: Option<(Term, Term)>,
}

fn callees(heads: &Sides<Option<Stmt>>) -> Sides<Option<Name>> {
    Sides::from_fn(|side| {
        heads[side]
            .as_ref()
            .and_then(|stmt| if let Action::Call(_, name, _) = *stmt.action { Some(name) } else { None })
    })
}

/// The factor by which `held` occurs in `wanted`, judged by one monomial that the call changes.
fn factor(wanted: Term, held: Term, written: &BTreeSet<Term>) -> Option<Term> {
    let changes = |atom: &Term| !atom.avoids(|var| written.contains(&var));
    let part = |term: Term, key: &[Term]| {
        let poly = Poly::of(term);
        let matching = poly.terms().filter(|(atoms, _)| atoms.iter().copied().filter(changes).eq(key.iter().copied()));
        matching
            .fold(Poly::default(), |sum, (atoms, c)| {
                sum.plus(&Poly::monomial(atoms.iter().copied().filter(|a| !changes(a)).collect(), c.clone()))
            })
            .term()
    };
    let key: Vec<Term> = Poly::of(held)
        .terms()
        .map(|(atoms, _)| atoms.iter().copied().filter(changes).collect::<Vec<_>>())
        .find(|key| !key.is_empty())?;
    Some(part(wanted, &key) / part(held, &key)).filter(|_| part(wanted, &key) != Term::int(0))
}

impl Engine<'_> {
    pub(super) fn calls(
        &mut self,
        known: &[Term],
        mut heads: Sides<Option<Stmt>>,
        code: Sides<Block>,
        end: &Theorem,
    ) -> Search<Theorem> {
        let serving = |engine: &Self, procs| {
            engine.contracts.iter().rev().find(|contract| contract.spec().procs == procs).cloned()
        };
        if serving(self, callees(&heads)).is_none()
            && heads[Side::Left].is_some()
            && serving(self, Sides::only(Side::Left, callees(&heads)[Side::Left])).is_some()
        {
            heads[Side::Right] = None;
        }
        let procs = callees(&heads);
        let alone = heads.present().next().filter(|_| heads.present().count() == 1);
        let contract = match (serving(self, procs), alone) {
            (Some(contract), _) => contract,
            (None, Some((side, stmt)))
                if self.mode == Mode::Partial && procs[side].is_some_and(|name| name.starts_with(TOP_LEVEL)) =>
            {
                let known: Vec<Term> =
                    known.iter().copied().filter(|fact| fact.avoids(|var| stmt.targets().contains(&var))).collect();
                let next = self.derive(&known, after(&heads, &code), end)?;
                let Some((contract, values)) = self.restarting(&known, side, stmt, next.pre()) else {
                    return Ok(next.call_one(side, stmt)?);
                };
                return self
                    .serve(&known, &contract, &heads, Fitting { values, context: None }, &mut |_, _| Ok(next.clone()));
            }
            _ if self.mode == Mode::Total => self.terminating(known, &heads)?,
            _ => first(self.guesses(known, &heads), |spec| self.induction(spec))?,
        };
        self.serve(known, &contract, &heads, Fitting::default(), &mut |engine, known| {
            engine.derive(known, after(&heads, &code), end)
        })
    }

    /// Call, then Ctx and Inst, before what `rest` proves.
    pub fn serve(
        &mut self,
        known: &[Term],
        contract: &Contract,
        heads: &Sides<Option<Stmt>>,
        Fitting { mut values, context }: Fitting,
        rest: &mut dyn FnMut(&mut Self, &[Term]) -> Search<Theorem>,
    ) -> Search<Theorem> {
        let mut call = contract.call(Sides::from_fn(|side| heads[side].as_ref()))?;
        for (side, stmt) in heads.present() {
            let params = contract.spec().procs[side]
                .and_then(|name| self.setting.program(side).proc(name))
                .map_or(&[][..], |proc| &proc.params);
            let frozen = params.iter().map(|param| param.edit(|var| var.kind = Kind::Logical)).zip(stmt.operands());
            values.extend(frozen.filter(|(var, _)| !contract.spec().post.avoids(|v| v == *var)));
        }
        // Fresh names keep the lemma's variables apart from ours until the frame has read them in the initial state.
        let (written, mut pending) = (self.setting.writes(&blocks(heads)), Vec::new());
        for (var, value) in values {
            self.next += 1;
            let fresh = var.edit(|var| var.index = self.next);
            call = call.inst(var, fresh)?;
            pending.push((fresh, value));
        }
        let (steady, pending): (Vec<_>, Vec<_>) =
            pending.into_iter().partition(|(_, value)| value.avoids(|var| written.contains(&var)));
        call = steady.into_iter().try_fold(call, |call, (var, value)| call.inst(var, value))?;
        let post = call.goal().post;
        let facts = known.iter().copied().filter(|fact| fact.avoids(|var| written.contains(&var)));
        let gained = unlabelled(post.guard)
            .conjuncts()
            .into_iter()
            .filter(|fact| pending.iter().all(|(var, _)| !fact.mentions(*var)));
        let known: Vec<Term> = facts.chain(gained).collect();
        let next = rest(self, &known)?;
        let (times, plus) = context.unwrap_or_else(|| {
            let mut simplifier = self.simplifier(&known);
            let scaled = factor(simplifier.simplify(next.pre().value), simplifier.simplify(post.value), &written);
            let times = scaled
                .map(|times| simplifier.simplify(times))
                .filter(|times| self.follows(&known, Term::int(0).at_most(*times)));
            let held = times.map_or(post.value, |times| times * post.value);
            (times.unwrap_or(Term::int(1)), self.surplus(&known, next.pre().value, held, &written))
        });
        Ok(pending
            .into_iter()
            .try_fold(call.frame(times, plus, &next)?, |theorem, (var, value)| theorem.inst(var, value))?)
    }

    /// Proc and ProcInd for one spec. Those of other procedures in the same recursion are proved inside it.
    pub fn induction(&mut self, spec: Spec) -> Search<Contract> {
        let goal = spec.premise(&self.setting, None)?;
        let mut engine = self.fork(self.mode, self.strategy);
        engine.contracts.extend(Contract::assume(&self.setting, self.mode, spec, None).ok());
        let name = spec.procs.present().map(|(_, name)| *name).next().unwrap_or_default();
        let body = engine.premise(&goal).map_err(|stuck| stuck.inside(name))?;
        self.found = engine.found;
        Contract::prove(&[(spec, None)], &[body])?.pop().ok_or_else(|| Stuck::because("nothing was proved"))
    }

    /// For a procedure that recurses only to start again, a contract with the exact expectation of `after`, and the
    /// values of its logical variables. If one run costs `a + q * x`, where a restart costs `x`, then `x = a / (1 - q)`.
    fn restarting(
        &mut self,
        known: &[Term],
        side: Side,
        call: &Stmt,
        after: Expectation,
    ) -> Option<(Contract, Vec<(Term, Term)>)> {
        let (heads, setting) = (Sides::only(side, Some(call.clone())), self.setting.clone());
        let (proc, target) = (setting.program(side).proc(callees(&heads)[side]?)?, *call.targets().first()?);
        let restarts = |stmt: &&Stmt| !matches!(&*stmt.action, Action::Call(_, name, args) if *name == proc.name && *args != proc.params);
        let steady = setting.program(side).writes(&proc.body).iter().all(|var| !proc.params.contains(var));
        if !steady
            || !setting.program(side).is_recursive(proc.name)
            || !crate::model::statements(&proc.body).iter().all(restarts)
        {
            return None;
        }
        let outer = after.value.free().iter().copied().filter(|var| var.side() == Some(side) && *var != target);
        let values: Vec<(Term, Term)> =
            outer.map(|var| (self.temporary(var).edit(|var| var.kind = Kind::Logical), var)).collect();
        let post = Expectation::of(
            after.value.subst(values.iter().map(|(frozen, var)| (*var, *frozen)).chain([(target, proc.res)])),
        );
        let (x, guard) = (Term::var("(restart)", Kind::Logical, Type::real()), self.about_arguments(known, &heads));
        let spec = |value: Term| Spec { procs: callees(&heads), pre: Expectation { guard, value }, post };
        let mut engine = self.fork(Mode::Partial, Strategy { exact: true, ..Strategy::default() });
        engine.contracts.push(Contract::assume(&setting, Mode::Partial, spec(x), None).ok()?);
        let (goal, known) = (spec(x).premise(&setting, None).ok()?, guard.conjuncts());
        let once = engine.solve(&known, &goal.code, &engine.probe(goal.post).ok()?).ok()?.pre().value;
        let [a, b] = [0, 1].map(|value| self.simplifier(&known).simplify(once.replace(x, Term::int(value))));
        let mut engine = self.fork(Mode::Partial, Strategy { exact: true, ..Strategy::default() });
        Some((engine.induction(spec(a / (Term::int(1) - (b - a)))).ok()?, values))
    }

    fn procedures(&self, procs: Sides<Option<Name>>) -> Vec<(Side, &Proc)> {
        procs.present().filter_map(|(side, name)| Some((side, self.setting.program(side).proc(name)?))).collect()
    }

    /// What `known` says of the arguments of a call, as a condition on the procedure's own.
    fn about_arguments(&self, known: &[Term], heads: &Sides<Option<Stmt>>) -> Term {
        let procs = self.procedures(callees(heads));
        let passed = procs
            .iter()
            .zip(heads.present())
            .flat_map(|((_, proc), (_, stmt))| stmt.operands().into_iter().zip(proc.params.clone()));
        let passed: Vec<(Term, Term)> =
            passed.filter(|(arg, param)| arg.is_state() && arg.ty() == param.ty()).collect();
        let fits = |fact: &&Term| fact.avoids(|var| var.is_state() && passed.iter().all(|(arg, _)| *arg != var));
        Term::all(known.iter().filter(fits).map(|fact| fact.subst(passed.clone())))
    }

    /// Specs to try for recursive procedures: other claims about them, the hypotheses in force carried over to them,
    /// and that equal inputs give equal outputs.
    fn guesses(&self, known: &[Term], heads: &Sides<Option<Stmt>>) -> Vec<Spec> {
        let (procs, yes) = (callees(heads), Expectation::sure(Term::bool(true)));
        let own = self.procedures(procs);
        let mut specs: Vec<Spec> = self
            .lemmas
            .siblings
            .iter()
            .copied()
            .filter(|spec| spec.procs == procs && self.mode == Mode::Partial)
            .collect();
        for spec in self.contracts.iter().map(Contract::spec) {
            let variables = |procs: &[(Side, &Proc)]| {
                procs.iter().flat_map(|(_, proc)| proc.params.iter().copied().chain([proc.res])).collect::<Vec<_>>()
            };
            let (from, to) = (variables(&self.procedures(spec.procs)), variables(&own));
            if from.iter().map(|var| (var.ty(), var.side())).eq(to.iter().map(|var| (var.ty(), var.side()))) {
                let rename = |term: Term| unlabelled(term).subst(from.iter().copied().zip(to.iter().copied()));
                specs.push(Spec { procs, pre: spec.pre.map(rename), post: spec.post.map(rename) });
            }
        }
        if let [(_, f), (_, g)] = own[..] {
            let touched = |side: Side, proc: &Proc| {
                let program = self.setting.program(side);
                program
                    .reads(&proc.body)
                    .into_iter()
                    .chain(program.writes(&proc.body))
                    .filter(|var| var.kind() == Some(Kind::Global))
                    .collect::<Vec<_>>()
            };
            let shared =
                touched(Side::Left, f).into_iter().filter(|var| touched(Side::Right, g).contains(&var.on(Side::Right)));
            let state = Term::all(shared.map(|var| var.equals(var.on(Side::Right))));
            let args =
                Term::all(f.params.iter().zip(&g.params).filter(|(a, b)| a.ty() == b.ty()).map(|(a, b)| a.equals(*b)));
            if f.res.ty() == g.res.ty() {
                specs.push(Spec {
                    procs,
                    pre: Expectation::sure(args.and(state)),
                    post: Expectation::sure(f.res.equals(g.res).and(state)),
                });
            }
        }
        specs.extend([yes, Expectation::sure(self.about_arguments(known, heads))].map(|pre| Spec {
            procs,
            pre,
            post: yes,
        }));
        specs
    }

    /// That a recursive procedure ends, together with those that it calls and that call it.
    pub fn terminating(&mut self, known: &[Term], heads: &Sides<Option<Stmt>>) -> Search<Contract> {
        let setting = self.setting.clone();
        let Some((side, proc)) =
            callees(heads).present().find_map(|(side, name)| Some((side, setting.program(side).proc(name)?)))
        else {
            return Err(Stuck::because("no such procedure"));
        };
        let program = setting.program(side);
        let others = program
            .reached(&proc.body)
            .into_iter()
            .filter(|p| p.name != proc.name && program.reached(&p.body).iter().any(|q| q.name == proc.name));
        let group: Vec<&Proc> = [proc].into_iter().chain(others).collect();
        self.next += 1;
        let (level, zero) =
            (Term::var("variant", Kind::Logical, Type::int()).edit(|var| var.index = self.next), Term::int(0));
        let sure = (0..measures(proc).len()).map(|i| {
            group
                .iter()
                .map(|p| Variant { measure: measures(p).get(i).copied().unwrap_or(zero), random: None })
                .collect()
        });
        let bodies: Block = group.iter().flat_map(|p| p.body.clone()).collect();
        let lucky = self
            .least_chance(&bodies)
            .map(|chance| vec![Variant { measure: zero, random: Some((zero, chance)) }; group.len()]);
        let hinted: Option<Vec<Variant>> = group.iter().map(|p| p.variant.clone()).collect();
        let variants: Vec<Vec<Variant>> = hinted.into_iter().chain(sure).chain(lucky).collect();
        let guards = [Term::bool(true), self.about_arguments(known, heads)];
        let options = variants.iter().flat_map(|variants| {
            guards.iter().take(if guards[1].is_true() { 1 } else { 2 }).map(move |guard| (variants, *guard))
        });
        let found = first(options, |(variants, guard)| {
            let spec = |(p, variant): (&&Proc, &Variant)| {
                let pre = Expectation::sure(if p.name == proc.name { guard } else { Term::bool(true) });
                let spec =
                    Spec { procs: Sides::only(side, Some(p.name)), pre, post: Expectation::sure(Term::bool(true)) };
                (spec, Some(Descent { measure: variant.measure, level, random: variant.random }))
            };
            let specs: Vec<(Spec, Option<Descent>)> = group.iter().zip(variants).map(spec).collect();
            let mut engine = self.fork(Mode::Total, Strategy { exact: true, ..self.strategy });
            for (spec, descent) in &specs {
                engine.contracts.push(Contract::assume(&setting, Mode::Total, *spec, *descent)?);
            }
            let bodies = specs
                .iter()
                .map(|(spec, descent)| engine.premise(&spec.premise(&setting, *descent)?))
                .collect::<Search<Vec<_>>>()?;
            Contract::prove(&specs, &bodies)?.into_iter().next().ok_or_else(|| Stuck::because("nothing was proved"))
        });
        found.map_err(|stuck| stuck.inside(proc.name).during("the recursion ends; a `variant` may help".into()))
    }
}

/// Whole numbers over a procedure's arguments that its recursion may bring down.
fn measures(proc: &Proc) -> Vec<Term> {
    let size = |var: &Term| match var.ty().shape() {
        Shape::Nat | Shape::Int => Some(*var),
        Shape::List(_) | Shape::Set(_) | Shape::Map(..) => Some(var.card()),
        _ => None,
    };
    let guards = crate::model::statements(&proc.body)
        .into_iter()
        .filter(|stmt| !stmt.blocks().is_empty())
        .flat_map(Stmt::operands);
    let tested = guards.flat_map(|guard| [!guard, guard]).flat_map(super::loops::distances);
    let tested = tested.filter(|measure| measure.avoids(|var| var.is_state() && !proc.params.contains(&var)));
    tested.chain(proc.params.iter().filter_map(size)).take(8).collect()
}
