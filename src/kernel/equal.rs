//! The only rewrites of programs that the kernel trusts: inlining, merging branches, unrolling and commuting.

use super::theorem::{Law, demand};
use super::{Goal, Mode, Rule, RuleError, Setting, Theorem};
use crate::model::{Action, Block, Dist, Kind, Map, Name, Op, Poly, Shape, Side, Stmt, Subst, Term, Type, Var};
use crate::model::{expand, name, statements};
use crate::syntax::Span;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

/// Inlining stops here, since calls can nest into exponentially much code.
const LONGEST: usize = 100_000;

/// Two programs with the same distribution of final memories, apart from scratch variables that only `to` uses.
#[derive(Clone)]
pub struct Equal {
    setting: Arc<Setting>,
    side: Side,
    rule: Law,
    from: Block,
    to: Block,
    scratch: BTreeSet<Term>,
    /// Whether a failure may have changed places with a run that never ends.
    partial: bool,
}

/// A sample of a merged program. `source` and `guard` say where it came from, for the search.
#[derive(Clone, Debug)]
pub struct Draw {
    pub var: Term,
    pub dist: Dist,
    pub source: Term,
    pub guard: Term,
}

/// Code without branches: samples into fresh variables and assertions, then one assignment of all that changes.
#[derive(Clone, Default)]
pub struct Flat {
    pub steps: Block,
    pub draws: Vec<Draw>,
    pub state: BTreeMap<Term, Term>,
}

struct Merger<'a> {
    flat: Flat,
    next: u32,
    cuts: &'a Map<Term, Vec<Term>>,
}

/// A part of a tuple that is written out, so that it no longer depends on the other parts.
fn selected(value: Term) -> Term {
    let (Op::Proj(index), [whole]) = value.view() else { return value };
    match selected(*whole).view() {
        (Op::Tuple, parts) => parts.get(index).copied().unwrap_or(value),
        _ => value,
    }
}

impl Merger<'_> {
    fn run(&mut self, block: &[Stmt], path: Term) -> Rule<()> {
        for stmt in block {
            let read = stmt.operands().into_iter().flat_map(Term::free);
            let mut now = Subst::new(read.filter_map(|var| Some((*var, *self.flat.state.get(var)?))));
            match &*stmt.action {
                Action::Assign(pairs) => {
                    self.flat.state.extend(pairs.iter().map(|(var, value)| (*var, selected(now.apply(*value)))))
                }
                Action::Assert(b, why) => {
                    self.flat.steps.push(Stmt::new(Action::Assert(path.implies(now.apply(*b)), why), stmt.span));
                }
                Action::Sample(var, dist) => {
                    self.next += 1;
                    let label = var.as_var().map_or("", |var| var.name);
                    let value = self.draw(label, *var, dist.map(&mut |term| now.apply(term)), path, stmt.span);
                    self.flat.state.insert(*var, value);
                }
                Action::If(guard, then, otherwise) => {
                    let (guard, before) = (now.apply(*guard), self.flat.state.clone());
                    self.run(then, path.and(guard))?;
                    let taken = std::mem::replace(&mut self.flat.state, before);
                    self.run(otherwise, path.and(!guard))?;
                    let vars: BTreeSet<Term> = taken.keys().chain(self.flat.state.keys()).copied().collect();
                    for var in vars {
                        let value = |state: &BTreeMap<Term, Term>| state.get(&var).copied().unwrap_or(var);
                        self.flat.state.insert(var, guard.ite(value(&taken), value(&self.flat.state)));
                    }
                }
                _ => return Err(RuleError::Misuse("only assignments, samples and branches can be merged")),
            }
        }
        Ok(())
    }

    /// Draws whether or not `path` holds, from something that cannot fail where it does not. A uniform tuple is drawn
    /// part by part, and so is a bit string that has an entry in `cuts`.
    fn draw(&mut self, label: Name, source: Term, dist: Dist, path: Term, span: Span) -> Term {
        let ty = if let Dist::Uniform(set) = &dist { set.ty().element() } else { source.ty() };
        let var =
            Term::new(Op::Var(Var { name: label, kind: Kind::Temp, side: source.side(), index: self.next }), [], ty);
        let cuts = self.cuts;
        let mut pieces = |types: Vec<Type>| -> Vec<Term> {
            let piece =
                |(i, ty)| self.draw(name(&format!("{label}.{i}")), source, Dist::Uniform(Term::univ(ty)), path, span);
            types.into_iter().enumerate().map(piece).collect()
        };
        let dist = match dist {
            Dist::Uniform(set) if set.op() == Op::Univ => match (ty.shape(), cuts.get(&var)) {
                (Shape::Tuple(parts), _) => return Term::new(Op::Tuple, pieces(parts.clone()), ty),
                (Shape::Bits(_), Some(lengths)) => {
                    return Term::new(Op::Concat, pieces(lengths.iter().map(|n| Type::bits(*n)).collect()), ty);
                }
                _ => dist,
            },
            Dist::Uniform(set) => {
                let harmless =
                    if ty.is_finite() { Term::univ(ty) } else { Term::new(Op::Single, [Term::unknown(ty)], set.ty()) };
                Dist::Uniform(path.ite(set, harmless))
            }
            Dist::Bernoulli(p) => Dist::Bernoulli(path.ite(p, Term::int(0))),
            Dist::Abstract(proc, args, made) => Dist::Abstract(proc, args, path.and(made)),
        };
        self.flat.steps.push(Stmt::new(Action::Sample(var, dist.clone()), span));
        self.flat.draws.push(Draw { var, dist, source, guard: path });
        var
    }
}

impl Equal {
    fn new(
        setting: &Arc<Setting>,
        side: Side,
        rule: Law,
        from: &[Stmt],
        to: Block,
        scratch: BTreeSet<Term>,
    ) -> Rule<Equal> {
        let program = &setting.programs[side];
        program.admits(from)?;
        program.admits(&to)?;
        let fresh = scratch.is_empty()
            || (scratch.is_disjoint(&program.reads(from)) && scratch.is_disjoint(&program.writes(from)));
        demand(fresh, "a scratch variable is in use")?;
        Ok(Equal { setting: setting.clone(), side, rule, from: from.to_vec(), to, scratch, partial: false })
    }

    pub fn to(&self) -> &Block {
        &self.to
    }

    /// Call with Proc: puts the bodies of non-recursive procedures in place of their calls, where `wanted`.
    pub fn inline(setting: &Arc<Setting>, side: Side, from: &[Stmt], wanted: &dyn Fn(Name) -> bool) -> Rule<Equal> {
        let program = &setting.programs[side];
        let (mut to, mut scratch, mut again, mut size) = (from.to_vec(), BTreeSet::new(), true, 0);
        while std::mem::take(&mut again) && size < LONGEST {
            to = expand(&to, &mut |stmt| {
                let Action::Call(target, name, args) = &*stmt.action else { return vec![stmt] };
                let chosen =
                    program.proc(name).filter(|_| size < LONGEST && wanted(name) && !program.is_recursive(name));
                let Some(proc) = chosen else { return vec![stmt] };
                let used = program.reads(&proc.body).into_iter().chain(program.writes(&proc.body)).chain([proc.res]);
                let locals = used.filter(|var| matches!(var.kind(), Some(Kind::Local(_))));
                let mut start: BTreeMap<Term, Term> = locals.map(|var| (var, Term::unknown(var.ty()))).collect();
                start.extend(proc.params.iter().copied().zip(args.iter().copied()));
                scratch.extend(start.keys());
                (again, size) = (true, size + statements(&proc.body).len() + 2);
                [&[Stmt::assign(start, stmt.span)], &proc.body[..], &[Stmt::assign([(*target, proc.res)], stmt.span)]]
                    .concat()
            });
        }
        demand(!again && size < LONGEST, "the calls unfold into too much code")?;
        Equal::new(setting, side, Law("Inline"), from, to, scratch)
    }

    /// Merges the statements in `part`. The samples are numbered from `next`, and the lengths in `cuts` must add up.
    pub fn flatten(
        setting: &Arc<Setting>,
        side: Side,
        from: &[Stmt],
        part: Range<usize>,
        next: u32,
        cuts: &Map<Term, Vec<Term>>,
    ) -> Rule<(Equal, Flat)> {
        for (var, lengths) in cuts {
            let total = lengths.iter().fold(Term::int(0), |sum, n| sum + *n);
            let fixed =
                lengths.len() > 1 && lengths.iter().all(|n| n.has_type(Type::int()) && n.avoids(Term::is_state));
            demand(fixed && Poly::normal(total) == var.length(), "the pieces do not make up the bit string")?;
            setting.decide(Term::all(lengths.iter().map(|n| Term::int(0).at_most(*n))))?;
        }
        let front = from.get(part.clone()).ok_or(RuleError::Misuse("no such statements"))?;
        let mut merger = Merger { flat: Flat::default(), next, cuts };
        merger.run(front, Term::bool(true))?;
        let flat = merger.flat;
        let assign = front.first().map(|first| Stmt::assign(flat.state.clone(), first.span));
        let to = [&from[..part.start], &flat.steps, assign.as_slice(), &from[part.end..]].concat();
        let scratch: BTreeSet<Term> = flat.draws.iter().map(|draw| draw.var).collect();
        demand(scratch.len() == flat.draws.len(), "two samples share a scratch variable")?;
        Ok((Equal::new(setting, side, Law("Merge"), from, to, scratch)?, flat))
    }

    /// Takes each assignment apart: a variable that no value reads can be assigned on its own, ahead of the others.
    pub fn separate(setting: &Arc<Setting>, side: Side, from: &[Stmt]) -> Rule<Equal> {
        let parts = |stmt: &Stmt| {
            let Action::Assign(pairs) = &*stmt.action else { return vec![stmt.clone()] };
            let (read, unread): (Vec<_>, Vec<_>) =
                pairs.iter().partition(|(var, _)| pairs.iter().any(|(_, value)| value.mentions(*var)));
            unread
                .into_iter()
                .map(|pair| Stmt::assign([pair], stmt.span))
                .chain([Stmt::assign(read, stmt.span)])
                .collect()
        };
        Equal::new(setting, side, Law("Separate"), from, from.iter().flat_map(parts).collect(), BTreeSet::new())
    }

    /// Saves values in fresh variables first, so that assertions can speak of them later.
    pub fn remember(setting: &Arc<Setting>, side: Side, from: &[Stmt], saved: &Stmt) -> Rule<Equal> {
        demand(matches!(*saved.action, Action::Assign(_)), "not an assignment")?;
        let to = [std::slice::from_ref(saved), from].concat();
        Equal::new(setting, side, Law("Remember"), from, to, saved.targets().into_iter().collect())
    }

    /// `while b { c }` at position `at` is `if b { c; while b { c } }`.
    pub fn unroll(setting: &Arc<Setting>, side: Side, from: &[Stmt], at: usize) -> Rule<Equal> {
        let Some((stmt, Action::While(inner))) = from.get(at).map(|stmt| (stmt, &*stmt.action)) else {
            return Err(RuleError::Misuse("not a loop"));
        };
        let mut to = from.to_vec();
        to[at] = Stmt::new(Action::If(inner.guard, [&inner.body[..], &from[at..=at]].concat(), Vec::new()), stmt.span);
        Equal::new(setting, side, Law("Unroll"), from, to, BTreeSet::new())
    }

    /// Puts the statements in the given order. Two may change places if neither writes what the other reads or writes.
    pub fn commute(setting: &Arc<Setting>, side: Side, from: &[Stmt], order: &[usize]) -> Rule<Equal> {
        let mut sorted = order.to_vec();
        sorted.sort_unstable();
        demand(sorted.into_iter().eq(0..from.len()), "not a permutation")?;
        let program = &setting.programs[side];
        let uses: Vec<_> = from.chunks(1).map(|stmt| (program.reads(stmt), program.writes(stmt))).collect();
        let clear = |a: usize, b: usize| uses[a].1.is_disjoint(&uses[b].0) && uses[a].1.is_disjoint(&uses[b].1);
        let mut crossings = order.iter().enumerate().flat_map(|(i, a)| order[i..].iter().map(move |b| (*a, *b)));
        demand(crossings.all(|(a, b)| a <= b || (clear(a, b) && clear(b, a))), "the statements are not independent")?;
        let to = order.iter().map(|i| from[*i].clone()).collect();
        Ok(Equal { partial: true, ..Equal::new(setting, side, Law("Swap"), from, to, BTreeSet::new())? })
    }
}

impl Theorem {
    /// From a judgment about `equal.to` that does not mention the scratch variables, derives it for `equal.from`.
    pub fn rewrite(&self, equal: &Equal) -> Rule {
        let Goal { pre, mut code, post } = self.goal.clone();
        demand(
            Arc::ptr_eq(&self.setting, &equal.setting) && code[equal.side] == equal.to,
            "not the rewritten program",
        )?;
        demand(!equal.partial || self.mode == Mode::Partial, "statements commute only where failure is not excluded")?;
        let scratch = |var: Term| equal.scratch.contains(&var);
        demand(pre.avoids(scratch) && post.avoids(scratch), "an assertion mentions a scratch variable")?;
        if equal.from == equal.to {
            return Ok(self.clone());
        }
        code[equal.side] = equal.from.clone();
        self.infer(equal.rule, &[], Goal { pre, code, post })
    }
}
