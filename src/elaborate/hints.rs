//! Hints and proof scripts. They are read in the scope's view, and nothing in them is trusted.

use super::decls::Entity;
use super::fault::{Fault, Res, advise, error, fail};
use super::flow::reachable;
use super::frames::{Frame, Reach, View, split_side};
use super::names::Space;
use super::scope::{Scope, name_of};
use crate::model::{Action, Hints, LoopHints, MAIN, Name, Proc, Shape, Side, Step, TOP_LEVEL, Term, statements};
use crate::syntax::Span;
use crate::syntax::tree::{self, Clause, Content, Expr, Form, Ident, Infix};

const WORDS: &[&str] = &[
    "invariant",
    "potential",
    "bad",
    "couple",
    "bound",
    "loop",
    "proof",
    "requires",
    "ensures",
    "pre",
    "post",
    "adjacent",
    "factor",
    "delta",
    "metric",
    "dual",
];

fn once<T>(slot: &mut Option<T>, value: T, word: &Ident) -> Res<()> {
    slot.replace(value).map_or(Ok(()), |_| fail(word.span, format!("`{}` is given twice", word.text)))
}

fn misplaced<T>(word: &Ident, allowed: &str) -> Res<T> {
    let message = format!("`{}` has no meaning in this block", word.text);
    let diagnostic = error(word.span, message).with_help(format!("it takes {allowed}"));
    Err(if WORDS.contains(&&*word.text) { diagnostic } else { diagnostic.suggesting(&word.text, WORDS) }.into())
}

/// The variables that `proc` samples under a name. For `T[k] <$ D` that is the map, with the type of its entries.
fn sampled(frame: &Frame, proc: &Proc, text: &str) -> Vec<(Term, crate::model::Type)> {
    let (owner, own) = text.split_at(text.rfind('.').map_or(0, |dot| dot + 1));
    let target = |stmt: &crate::model::Stmt| if let Action::Sample(var, _) = *stmt.action { Some(var) } else { None };
    let named = |var: &Term| name_of(*var) == text || name_of(*var) == own && proc.name.starts_with(owner);
    let (home, _) = proc.name.split_at(proc.name.rfind('.').map_or(0, |dot| dot + 1));
    let global = |name: &str| frame.game.vars.iter().copied().find(|var| name_of(*var) == name);
    let is_map = |var: &Term| matches!(var.ty().shape(), Shape::Map(..) | Shape::List(_));
    let table = || Frame::local_of(proc, own).or_else(|| global(&format!("{home}{own}"))).filter(is_map);
    let entry = |var: Term| (var.as_var().filter(|var| var.index != 0).and_then(|_| table()).unwrap_or(var), var.ty());
    statements(&proc.body).into_iter().filter_map(target).filter(named).map(entry).collect()
}

impl Scope<'_, '_> {
    /// The hints that could be read, and the errors of the others.
    pub fn hints(&mut self, clauses: &[&Clause]) -> (Hints, Vec<Fault>) {
        let mut hints = Hints::default();
        let faults = clauses.iter().filter_map(|clause| self.hint(clause, &mut hints).err()).collect();
        (hints, faults)
    }

    pub fn accept(&mut self, (hints, faults): (Hints, Vec<Fault>)) -> Hints {
        for fault in faults {
            self.elab.report::<()>(Err(fault));
        }
        hints
    }

    fn hint(&mut self, clause: &Clause, hints: &mut Hints) -> Res<()> {
        let word = &clause.word;
        match (&*word.text, &clause.content) {
            ("invariant", Content::Plain(b)) => hints.invariants.push((self.condition(b)?, b.span)),
            ("potential", Content::Plain(e)) => once(&mut hints.potential, self.extended(e)?, word)?,
            ("bad", Content::Plain(b)) => once(&mut hints.bad, self.condition(b)?, word)?,
            ("bound", Content::Plain(e)) => hints.bounds.push(self.extended(e)?),
            ("couple", Content::Plain(equation)) => hints.couples.extend(self.couple(equation)?),
            (_, Content::Loop(first, second, clauses)) => {
                hints.loops.push(self.loop_hints(first, second.as_ref(), clauses)?)
            }
            (_, Content::Script(_)) if !hints.script.is_empty() => return fail(word.span, "`proof` is given twice"),
            (_, Content::Script(steps)) => hints.script = self.script(steps)?,
            (_, Content::Half(_)) => return fail(word.span, "only a reduction hop has `first` and `second`"),
            (_, Content::Variant(_)) => {
                return advise(word.span, "a variant belongs to a loop", "write `loop NAME { variant e; }`");
            }
            _ => return misplaced(word, "`invariant`, `potential`, `bad`, `couple`, `bound`, `loop` and `proof`"),
        }
        Ok(())
    }

    /// One pair for each procedure that samples the variable and in which the value has a meaning.
    fn couple(&mut self, equation: &Expr) -> Res<Vec<(Term, Term)>> {
        let shape =
            || advise(equation.span, "expected a sampled variable and its value", "write `couple right.c == e;`");
        let Form::Binary(Infix::Eq, sides) = &equation.form else { return shape() };
        let [target, value] = &**sides;
        let Some(path) = (if let Form::Index(parts) = &target.form { &parts[0] } else { target }).path() else {
            return shape();
        };
        let ((side, ident), view) = (split_side(&path), self.view.clone());
        let samples =
            |frame: &&Frame| frame.game.procs.values().any(|proc| !sampled(frame, proc, &ident.text).is_empty());
        let Some(frame) = view.frames().iter().filter(|frame| side.is_none() || frame.side == side).rfind(samples)
        else {
            self.expr(target, None)?;
            return fail(target.span, format!("`{}` is never sampled", path.text));
        };
        let procs = &frame.game.procs;
        let roots = match frame.reach {
            Reach::Near(key) if key != MAIN => vec![key],
            _ => frame.game.oracles.keys().copied().chain([crate::model::INIT, MAIN]).collect(),
        };
        let (mut pairs, mut fault) = (Vec::new(), None);
        for proc in reachable(roots.iter().copied(), |key| procs.get(key)) {
            let caller =
                roots.iter().find(|root| reachable([**root], |key| procs.get(key)).iter().any(|p| p.name == proc.name));
            let near = view.reaching(|_, other| match other.reach {
                _ if other.side == frame.side => Reach::Near(proc.name),
                Reach::Near(key) if key != MAIN => other.reach,
                _ if other.game.procs.contains_key(proc.name) => Reach::Near(proc.name),
                _ => caller.map_or(other.reach, |caller| Reach::Near(caller)),
            });
            for (var, ty) in sampled(frame, proc, &ident.text) {
                match self.viewing(near.clone(), |scope| scope.check(value, ty)).map(|value| (frame.place(var), value))
                {
                    Ok(pair) => pairs.extend((!pairs.contains(&pair)).then_some(pair)),
                    Err(new) => fault = fault.or(Some(new)),
                }
            }
        }
        match fault {
            _ if !pairs.is_empty() => Ok(pairs),
            Some(fault) => Err(fault),
            None => fail(target.span, format!("`{}` is never sampled", path.text)),
        }
    }

    /// For each side, the procedure and the statement of the loop that `NAME` or `NAME.2` means there.
    fn find_loops(&self, name: &Expr) -> Res<[Option<(Name, Span)>; 2]> {
        let (holder, position) = if let Form::Proj(base, n) = &name.form { (&**base, *n) } else { (name, 1) };
        let Some(path) = holder.path() else {
            return fail(name.span, "expected the procedure or oracle that holds the loop");
        };
        let (side, ident) = split_side(&path);
        let top = format!("{TOP_LEVEL}{}{}", self.elab.instances[self.home.instance].prefix, ident.text);
        let find = |frame: &Frame| {
            let procs = &frame.game.procs;
            let runs = |key: Name| match frame.reach {
                Reach::Near(root) if root != MAIN => {
                    reachable([root], |key| procs.get(key)).iter().any(|p| p.name == key)
                }
                _ => true,
            };
            let proc = procs.get(&*ident.text).or_else(|| procs.get(&*top)).filter(|proc| runs(proc.name))?;
            let mut loops = statements(&proc.body).into_iter().filter(|stmt| matches!(*stmt.action, Action::While(_)));
            Some((proc.name, loops.nth(position.checked_sub(1)?)?.span))
        };
        let on = |own: Side| self.view.frames().get(own as usize).filter(|_| side != Some(own.other())).and_then(find);
        match Side::BOTH.map(on) {
            [None, None] => {
                fail(name.span, format!("there is no procedure `{}` with a loop number {position} here", ident.text))
            }
            found => Ok(found),
        }
    }

    fn loop_hints(&mut self, first: &Expr, second: Option<&Expr>, clauses: &[Clause]) -> Res<LoopHints> {
        let mut found = self.find_loops(first)?;
        if let Some(second) = second {
            found[1] = self.find_loops(second)?[1];
            if found.contains(&None) {
                return fail(first.span.to(second.span), "expected a loop of the left side, then one of the right");
            }
        }
        let view = match self.view.reaching(|at, frame| found[at].map_or(frame.reach, |(proc, _)| Reach::Near(proc))) {
            View::Two(frames, _) => {
                View::Two(frames, Side::BOTH.into_iter().find(|side| found[side.other() as usize].is_none()))
            }
            view => view,
        };
        let loops = found.map(|found| found.map(|(_, span)| span));
        let mut hints = LoopHints { loops, invariants: Vec::new(), potential: None, variant: None };
        self.viewing(view, |scope| {
            clauses.iter().try_for_each(|Clause { word, content }| match (&*word.text, content) {
                ("invariant", Content::Plain(b)) => {
                    scope.condition(b).map(|term| hints.invariants.push((term, b.span)))
                }
                ("potential", Content::Plain(e)) => once(&mut hints.potential, scope.extended(e)?, word),
                (_, Content::Variant(variant)) => once(&mut hints.variant, scope.variant(variant)?, word),
                _ => misplaced(word, "`invariant`, `potential` and `variant`"),
            })
        })?;
        Ok(hints)
    }

    fn script(&mut self, steps: &[tree::Step]) -> Res<Vec<Step>> {
        let early =
            steps.iter().rev().skip(1).find_map(|step| if let tree::Step::Case(b, ..) = step { Some(b) } else { None });
        if let Some(guard) = early {
            return fail(guard.span, "`case` ends its block; put the later steps inside its branches");
        }
        steps.iter().map(|step| self.proof_step(step)).collect()
    }

    fn compared(&mut self, [a, b]: &[Expr; 2]) -> Res<[Term; 2]> {
        let sides = [self.on_side(Side::Left, a)?, self.on_side(Side::Right, b)?];
        self.at_one_type(sides, a.span.to(b.span))
    }

    fn proof_step(&mut self, step: &tree::Step) -> Res<Step> {
        Ok(match step {
            tree::Step::Case(b, then, otherwise) => {
                Step::Case(self.condition(b)?, self.script(then)?, self.script(otherwise)?)
            }
            tree::Step::Seq([left, right], clauses) => self.seq([left, right], clauses)?,
            tree::Step::Equiv(sides) => self.compared(sides).map(|[a, b]| Step::Equiv(a, b))?,
            tree::Step::Strassen(sides) => self.compared(sides).map(|[a, b]| Step::Strassen(a, b))?,
            tree::Step::Use { lemma, times, plus } => {
                let (lemma, args) = self.lemma(lemma)?;
                let mut number =
                    |expr: &Option<Expr>, default| expr.as_ref().map_or(Ok(Term::int(default)), |e| self.extended(e));
                Step::Use { lemma, args, times: number(times, 1)?, plus: number(plus, 0)? }
            }
            tree::Step::Unroll { left } => Step::Unroll(if *left { Side::Left } else { Side::Right }),
            tree::Step::Independent => Step::Independent,
        })
    }

    fn seq(&mut self, cuts: [&Expr; 2], clauses: &[Clause]) -> Res<Step> {
        let mut after = [None; 2];
        for (cut, side) in cuts.into_iter().zip(Side::BOTH).filter(|(cut, _)| cut.name() != Some("skip")) {
            let var = self.on_side(side, cut)?;
            if var.side() != Some(side) {
                return fail(cut.span, "expected a variable of the left side and one of the right, or `skip`");
            }
            after[side as usize] = Some(var);
        }
        let (mut requires, mut pre, mut first) = (Vec::new(), None, None);
        for Clause { word, content } in clauses {
            match (&*word.text, content) {
                ("requires", Content::Plain(b)) => requires.push(self.condition(b)?),
                ("pre", Content::Plain(e)) => once(&mut pre, self.extended(e)?, word)?,
                (_, Content::Script(steps)) => once(&mut first, self.script(steps)?, word)?,
                _ => return misplaced(word, "`requires`, `pre` and `proof`"),
            }
        }
        Ok(Step::Seq {
            after,
            requires: Term::all(requires),
            pre: pre.unwrap_or(Term::int(0)),
            first: first.unwrap_or_default(),
        })
    }

    fn lemma(&mut self, expr: &Expr) -> Res<(Name, Vec<Term>)> {
        let (head, args) = expr.applied();
        let Some(path) = head.path() else { return fail(expr.span, "expected the name of a judgment") };
        let entity = self.declaration(Space::Axiom, head).filter(|entity| matches!(entity, Ok(Entity::Lemma(..))));
        match entity.unwrap_or_else(|| self.elab.resolve(self.home, Space::Claim, &path))? {
            Entity::Lemma(name, Some(vars)) if !args.is_empty() => {
                let types: Vec<_> = vars.iter().map(|var| var.ty()).collect();
                Ok((name, self.arguments(&path.text, &types, args, expr.span)?))
            }
            Entity::Lemma(name, _) => Ok((name, args.iter().map(|arg| self.expr(arg, None)).collect::<Res<_>>()?)),
            _ => fail(head.span, format!("`{}` is not a claim about procedures", path.text)),
        }
    }
}
