//! When two models are "the same": their terms are, and so is all their structure, under the names that were chosen.
//!
//! Spans and the names of locals do not count. Nor do assignments that change nothing: those of `()`, and those of
//! the unknown constant to a local that still holds it. Nor does code that no run reaches. Obligations are set apart.

use super::canonical::Canon;
use crate::model::{
    AbstractProc, Action, Block, Claim, Dist, Game, Hints, Hypothesis, INIT, Interface, Kind, Loop, Model, Name, Op,
    Oracle, Phase, Proc, RETURNED, Set, Shared, Side, Statement, Step, Stmt, Term, Type, Variant, name, statements,
};
use crate::source::hints::{locate, subjects};
use crate::syntax::Span;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The parts of a model, by what they are.
pub type Parts = BTreeMap<String, Vec<Term>>;

/// Stands for something that is no term.
fn word(text: impl std::fmt::Debug) -> Term {
    Term::var(name(&format!("{text:?}")), Kind::Logical, Type::bool())
}

fn sets_flag(stmt: &Stmt) -> bool {
    let is_flag = |var: Term| var.as_var().is_some_and(|var| var.name == RETURNED);
    matches!(&*stmt.action, Action::Assign(pairs) if is_flag(pairs[0].0) && pairs[0].1.is_true())
}

fn is_unless_returned(guard: Term) -> bool {
    guard.op() == Op::Not && guard.args()[0].as_var().is_some_and(|var| var.name == RETURNED)
}

/// Whether every run of `block` has returned by its end.
fn has_returned(block: &[Stmt]) -> bool {
    block.last().is_some_and(|stmt| match &*stmt.action {
        Action::If(guard, a, b) => has_returned(a) && (is_unless_returned(*guard) || has_returned(b)),
        _ => sets_flag(stmt),
    })
}

/// `block` without a last `return` that sets no result.
fn trimmed(mut block: Block) -> Block {
    let Some(last) = block.pop() else { return block };
    match &*last.action {
        Action::If(guard, a, b) => {
            let (a, b) = (trimmed(a.clone()), trimmed(b.clone()));
            if a.is_empty() && is_unless_returned(*guard) {
                return trimmed(block);
            }
            block.push(Stmt::new(Action::If(*guard, a, b), last.span));
        }
        _ if sets_flag(&last) => {}
        _ => block.push(last),
    }
    block
}

/// `block` without what does not count. `written` holds the variables that an earlier statement may have assigned.
fn essential(block: &[Stmt], written: &mut Set<Term>) -> Block {
    let mut kept = Vec::new();
    for stmt in block {
        let action = match &*stmt.action {
            _ if has_returned(&kept) => break,
            Action::Assert(..) => continue,
            Action::Assign(pairs) => {
                // `res` is set once, just before a return.
                let is_result = |var: &Term| var.as_var().is_some_and(|var| (var.name, var.index) == ("res", 0));
                let is_fresh = |var: &Term| {
                    matches!(var.kind(), Some(Kind::Local(_))) && (is_result(var) || !written.contains(var))
                };
                let idle = |(var, value): &(Term, Term)| {
                    var.ty() == Type::unit() || *value == Term::unknown(var.ty()) && is_fresh(var)
                };
                let pairs: Vec<(Term, Term)> = pairs.iter().copied().filter(|pair| !idle(pair)).collect();
                if pairs.is_empty() {
                    continue;
                }
                Action::Assign(pairs)
            }
            Action::If(guard, then, otherwise) => {
                let mut other = written.clone();
                let (then, otherwise) = (essential(then, written), essential(otherwise, &mut other));
                if then.is_empty() && is_unless_returned(*guard) {
                    continue;
                }
                written.extend(other);
                Action::If(*guard, then, otherwise)
            }
            Action::While(inner) => {
                written.extend(statements(&inner.body).into_iter().flat_map(Stmt::targets));
                Action::While(Loop { body: essential(&inner.body, written), ..inner.clone() })
            }
            other => other.clone(),
        };
        let stmt = Stmt::new(action, Span::default());
        written.extend(stmt.targets());
        kept.push(stmt);
    }
    kept
}

impl Canon<'_> {
    fn key(&self, key: Name) -> Name {
        name(&self.spellings.procedure(key))
    }

    /// Numbers the locals of `proc` in the order of their appearance, and gives its essential code.
    fn enter_proc(&mut self, proc: &Proc) -> Block {
        let body = trimmed(essential(&proc.body, &mut proc.params.iter().copied().collect()));
        let mut locals: Vec<Term> = proc.params.iter().copied().chain([proc.res]).collect();
        for term in statements(&body).into_iter().flat_map(|stmt| stmt.terms()) {
            locals.extend(term.find(|part| matches!(part.kind(), Some(Kind::Local(_)))));
        }
        let (mut seen, kind) = (Set::default(), Kind::Local(self.key(proc.name)));
        locals.retain(|var| var.ty() != Type::unit() && seen.insert(*var));
        for (at, var) in locals.into_iter().enumerate() {
            self.number(var, "local", kind, at);
        }
        body
    }

    /// Numbers all the variables of `game`, as those of `side` if it has one.
    fn enter(&mut self, game: &Game, side: Option<Side>) {
        let outer = self.vars.clone();
        for (at, var) in game.vars.iter().enumerate() {
            self.number(*var, "global", Kind::Global, at);
        }
        self.number(game.res(), "result", Kind::Global, 0);
        game.procs.values().for_each(|proc| drop(self.enter_proc(proc)));
        if let Some(side) = side {
            let own = std::mem::replace(&mut self.vars, outer).into_iter().filter(|(var, _)| var.is_unsided());
            let sided = |var: Term| var.edit(|var| var.side = Some(side));
            self.vars.extend(own.map(|(var, numbered)| (sided(var), sided(numbered))));
        }
    }

    pub fn event(&mut self, game: Term, event: Term) -> Term {
        let outer = self.vars.clone();
        self.enter(&Game::of(game).expect("an event's game fits together"), None);
        let event = self.term(event);
        self.vars = outer;
        event
    }

    fn terms(&mut self, terms: impl IntoIterator<Item = Term>) -> Vec<Term> {
        terms.into_iter().map(|term| self.term(term)).collect()
    }

    fn block(&mut self, block: &[Stmt]) -> Block {
        let renamed = crate::model::expand(block, &mut |stmt| {
            let action = match (*stmt.action).clone() {
                Action::Call(var, key, args) => Action::Call(var, self.key(key), args),
                Action::Sample(var, Dist::Abstract(proc, args, made)) => {
                    Action::Call(var, self.spellings.value(proc.name), [args, vec![made]].concat())
                }
                Action::Adversary(var, phase, args) => {
                    let uses = phase.uses.iter().map(|oracle| self.member(oracle)).collect();
                    Action::Adversary(var, Phase { adversary: self.member(phase.adversary), uses, ..phase }, args)
                }
                other => other,
            };
            vec![Stmt::new(action, Span::default())]
        });
        crate::model::map_block(&renamed, &mut |term| self.term(term))
    }

    fn variant(&mut self, variant: &Variant) -> Variant {
        let random = variant.random.map(|(ceiling, chance)| (self.term(ceiling), self.term(chance)));
        Variant { measure: self.term(variant.measure), random }
    }

    fn interface(&mut self, oracles: &Interface) -> Interface {
        let mut same = Interface::new();
        for (key, oracle) in oracles {
            let params = oracle.params.iter().map(|ty| self.ty(*ty)).collect();
            let (result, limit) = (self.ty(oracle.result), oracle.limit.map(|limit| self.term(limit)));
            same.insert(self.key(key), Oracle { params, result, limit });
        }
        same
    }

    pub fn game(&mut self, game: Shared<Game>) -> Shared<Game> {
        if let Some(known) = self.games.get(&game) {
            return *known;
        }
        let outer = std::mem::take(&mut self.vars);
        let params = game.params.iter().enumerate().map(|(at, var)| self.number(*var, "param", Kind::Logical, at));
        let mut same = Game { params: params.collect(), ..Game::default() };
        self.enter(&game, None);
        same.name = self.spellings.games.get(&game).copied().unwrap_or(game.name);
        same.vars = self.terms(game.vars.clone());
        same.oracles = self.interface(&game.oracles);
        same.uses = game.uses.as_ref().map(|oracles| self.interface(oracles));
        same.invariants = game.invariants.iter().map(|(term, _)| (self.term(*term), Span::default())).collect();
        for proc in game.procs.values() {
            let (body, name) = (self.enter_proc(proc), self.key(proc.name));
            let (params, res, body) = (self.terms(proc.params.clone()), self.term(proc.res), self.block(&body));
            let variant = proc.variant.as_ref().map(|variant| self.variant(variant));
            for stmt in statements(&proc.body) {
                if let Action::Assert(condition, _) = *stmt.action {
                    let conditions = self.term(condition).conjuncts();
                    self.obligations.extend(conditions.into_iter().map(|condition| (same.name, name, condition)));
                }
            }
            if name != INIT || !body.is_empty() {
                same.procs.insert(name, Arc::new(Proc { name, params, res, body, variant, span: Span::default() }));
            }
        }
        self.vars = outer;
        *self.games.entry(game).or_insert(Shared::new(same))
    }

    fn script(&mut self, steps: &[Step], all: &mut Vec<Term>) {
        for step in steps {
            all.push(word(std::mem::discriminant(step)));
            match step {
                Step::Case(guard, then, otherwise) => {
                    all.push(self.term(*guard));
                    self.script(then, all);
                    self.script(otherwise, all);
                }
                Step::Seq { after, requires, pre, first } => {
                    all.extend(self.terms(after.iter().flatten().copied().chain([*requires, *pre])));
                    self.script(first, all);
                }
                Step::Equiv(a, b) | Step::Strassen(a, b) => all.extend(self.terms([*a, *b])),
                Step::Use { lemma, args, times, plus } => {
                    all.push(word(self.spellings.label(lemma)));
                    all.extend(self.terms(args.iter().copied().chain([*times, *plus])));
                }
                Step::Unroll(side) => all.push(word(side)),
                Step::Independent => {}
            }
        }
        all.push(word("end"));
    }

    /// `games` are the left one, and then those that the right one may be.
    fn hints(&mut self, hints: &Hints, games: &[Game]) -> Vec<Term> {
        for (at, game) in games.iter().enumerate() {
            self.enter(game, Some(if at == 0 { Side::Left } else { Side::Right }));
        }
        let mut all = self.terms(hints.invariants.iter().map(|(term, _)| *term));
        for group in [Vec::from_iter(hints.potential), Vec::from_iter(hints.bad), hints.bounds.clone()] {
            all.push(word("next"));
            all.extend(self.terms(group));
        }
        let mut couples: Vec<Term> =
            hints.couples.iter().map(|(var, value)| Term::tuple(self.terms([*var, *value]))).collect();
        couples.sort();
        couples.dedup();
        all.extend(couples);
        for inner in &hints.loops {
            for (at, span) in inner.loops.into_iter().enumerate() {
                let found = span.and_then(|span| games.iter().skip(at).find_map(|game| locate(game, span)));
                all.push(word(found.map(|(key, position)| (self.key(key), position))));
            }
            all.extend(self.terms(inner.invariants.iter().map(|(term, _)| *term).chain(inner.potential)));
            for Variant { measure, random } in inner.variant.iter() {
                all.extend(self.terms([*measure].into_iter().chain(random.iter().flat_map(|(a, b)| [*a, *b]))));
            }
        }
        self.script(&hints.script, &mut all);
        all
    }

    fn claim(&mut self, claim: &Claim) -> Vec<Term> {
        let mut all = vec![word(std::mem::discriminant(&claim.statement))];
        if let Some(index) = claim.index {
            all.extend(self.terms([index.var, index.from, index.to]));
        }
        all.extend(self.hints(&claim.hints, &subjects(&claim.statement)));
        if let Some(pair) = claim.statement.pair() {
            let library = Shared::new(Game { name: "", ..pair.library.get().clone() });
            all.extend(pair.procs.map(|key| word(self.key(key))));
            all.extend(self.terms([Term::game(library, &[]), pair.requires]));
        }
        let stated = match claim.statement.clone() {
            Statement::Judgment { logical, pre, ensures, post, .. } => [logical, vec![pre, ensures, post]].concat(),
            Statement::Privacy { factor, delta, .. } => vec![factor, delta],
            Statement::Distance { metric, bound, dual, .. } => [metric, bound].into_iter().chain(dual).collect(),
            Statement::Reduction(hop) => {
                all.push(word(hop.theorem.map(|name| self.spellings.label(name))));
                for (hints, game) in hop.hints.iter().zip(hop.games) {
                    let [a, b] = hop.challengers.map(|challenger| hop.reduction.with(challenger));
                    all.extend(self.hints(hints, &[game, a, b].map(|game| Game::of(game).unwrap())));
                }
                [&hop.games[..], &[hop.reduction], &hop.challengers].concat()
            }
            other => {
                other.inequality().into_iter().flat_map(|(quantity, bound)| [Some(quantity), bound]).flatten().collect()
            }
        };
        all.extend(self.terms(stated));
        self.vars.clear();
        all
    }

    fn abstract_proc(&mut self, proc: &AbstractProc) -> Vec<Term> {
        let vars = proc.params.iter().chain([&proc.res]).enumerate();
        let mut all: Vec<Term> = vars.map(|(at, var)| self.number(*var, "argument", Kind::Logical, at)).collect();
        all.push(self.term(proc.ensures));
        self.vars.clear();
        all
    }

    /// All that source can state: it has no form for what an import owes, nor for a statistical assumption.
    pub fn parts(&mut self, model: &Model) -> Parts {
        let (theory, mut parts, label) = (&model.theory, Parts::new(), |name| self.spellings.label(name));
        let mut declared =
            self.terms(theory.params.iter().copied().chain(theory.types.iter().map(|ty| Term::unknown(*ty))));
        declared.sort();
        parts.insert("parameters and types".into(), declared);
        let mut requires = self.terms(theory.requires.iter().map(|known| known.statement));
        requires.sort();
        parts.insert("requires".into(), requires);
        for Hypothesis { name, statement, .. } in &theory.axioms {
            parts.insert(format!("axiom {}", label(name)), self.terms([*statement]));
        }
        for problem in &theory.problems {
            parts.insert(format!("assume {}", label(problem.name)), self.terms([problem.quantity]));
        }
        for proc in &theory.procs {
            parts.insert(format!("proc {}", self.spellings.value(proc.name)), self.abstract_proc(proc));
        }
        for claim in model.claims.iter().filter(|claim| !matches!(claim.statement, Statement::Obligation(_))) {
            parts.insert(format!("claim {}", label(claim.name)), self.claim(claim));
        }
        parts
    }
}

/// The first two terms that differ, for a failed test to show.
pub fn difference(a: Term, b: Term) -> String {
    match (a.view(), b.view()) {
        ((Op::Game(g), _), (Op::Game(h), _)) if g != h => {
            let procs = g.procs.values().zip(h.procs.values()).find(|(p, q)| p != q);
            let stmts = procs.and_then(|(p, q)| {
                let pairs = statements(&p.body).into_iter().zip(statements(&q.body));
                pairs.filter(|(s, t)| s != t).min_by_key(|(s, _)| s.blocks().len())
            });
            match (stmts, procs) {
                (Some((s, t)), _) => format!("in {}:\n{s:?}\n{t:?}", g.name),
                (_, Some((p, q))) => format!("in {}:\n{p:?}\n{q:?}", g.name),
                _ => format!("{g:?}\n{h:?}"),
            }
        }
        ((f, xs), (g, ys)) if f == g && xs.len() == ys.len() && xs != ys => {
            xs.iter().zip(ys).find(|(x, y)| x != y).map(|(x, y)| difference(*x, *y)).unwrap_or_default()
        }
        _ => format!("{a}: {}\n{b}: {}", a.ty(), b.ty()),
    }
}
