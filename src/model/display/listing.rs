//! One procedure, line by line.

use super::casts::{Fit, bare, reads_as};
use super::flow::{self, Flow};
use super::names::is_generated;
use super::printer::Printer;
use crate::model::{
    Action, CHALLENGER, Dist, Game, INIT, Kind, MAIN, Map, Name, Op, Proc, Set, Stmt, Term, Type, Variant, statements,
};

/// One line of a procedure, with its expressions already written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Line {
    /// A local and its type, where its first value would give it another.
    Declare(String, String),
    Assign(String, String),
    Sample(String, String),
    /// A call, or a hint.
    Call(String),
    Return(String),
    If(String),
    Else,
    While(String),
    End,
}

/// One procedure, ready to be set as text or as LaTeX.
#[derive(Clone, Debug)]
pub struct Listing {
    /// `oracle` or `proc`; empty for `init` and `main`.
    pub keyword: &'static str,
    pub name: Name,
    /// Each as `x: T`.
    pub params: Vec<String>,
    pub result: Option<String>,
    pub limit: Option<String>,
    pub lines: Vec<Line>,
}

struct Lister<'a> {
    printer: Printer<'a>,
    game: &'a Game,
    res: Term,
    /// How many statements write each variable, and how many read it.
    uses: Map<Term, [usize; 2]>,
    declared: Set<Term>,
    lines: Vec<Line>,
}

/// `T[k]` and `e` for `T = T[k := e]`; otherwise the two as they are.
fn place(var: Term, value: Term) -> (Term, Term) {
    match value.view() {
        (Op::Store, [map, key, entry]) if *map == var => place(var.get(*key), *entry),
        _ => (var, value),
    }
}

fn tuple(parts: Vec<String>) -> String {
    if let [one] = &parts[..] { one.clone() } else { format!("({})", parts.join(", ")) }
}

/// Whether a local that starts as `value` is sure to get the type `ty`. Whole-number literals make it an `int`.
fn is_inferred(value: Term, ty: Type) -> bool {
    fn holds_nat(ty: Type) -> bool {
        ty == Type::nat() || ty.parts().into_iter().any(holds_nat)
    }
    match bare(value).view() {
        (Op::Num(_), _) => ty == value.ty().join(Type::int()),
        (Op::Add | Op::Mul, parts) if parts.iter().any(|part| part.as_var().is_some()) => reads_as(value, ty),
        (Op::Ite | Op::Add | Op::Mul | Op::Pow | Op::ToNat, _) if holds_nat(ty) => false,
        (Op::Tuple | Op::Some | Op::Single | Op::Union | Op::Concat, _) if holds_nat(ty) => false,
        _ => reads_as(value, ty),
    }
}

impl Lister<'_> {
    /// Whether `var` is a local that no line so far has declared. From now on it is declared.
    fn is_new(&mut self, var: Term) -> bool {
        matches!(var.kind(), Some(Kind::Local(_))) && self.declared.insert(var)
    }

    /// Whether `var` is a generated local that is written once, and read this often.
    fn is_passing(&self, var: Term, reads: usize) -> bool {
        is_generated(var) && var.kind() != Some(Kind::Global) && self.uses.get(&var) == Some(&[1, reads])
    }

    fn declare(&mut self, var: Term) {
        self.printer.renew();
        self.lines.push(Line::Declare(self.printer.variable(var), self.printer.ty(var.ty())));
    }

    /// The left side for `pairs`, once the locals that it brings in have their types.
    fn targets(&mut self, pairs: &[(Term, Term)]) -> String {
        for (var, value) in pairs {
            self.printer.renew();
            if self.is_new(*var) && !(is_inferred(*value, var.ty()) && self.printer.plain(*value).fit == Fit::Exact) {
                self.declare(*var);
            }
        }
        tuple(pairs.iter().map(|(var, value)| self.printer.alone(place(*var, *value).0)).collect())
    }

    fn assignment(&mut self, pairs: &[(Term, Term)]) -> Line {
        let pairs: Vec<(Term, Term)> = pairs.iter().copied().filter(|(var, _)| var.ty() != Type::unit()).collect();
        let targets = self.targets(&pairs);
        let values = pairs.iter().map(|(var, value)| match place(*var, *value) {
            (place, value) if pairs.len() == 1 => self.printer.stored(value, place.ty()),
            (_, value) => {
                let text = self.printer.exact(value);
                self.printer.valued(value, text).text
            }
        });
        Line::Assign(targets, tuple(values.collect()))
    }

    /// `next`, if all that it does is to store the generated `var`, whole or part by part. The two statements are then
    /// written as the one that they came from: `T[k] <$ D` or `(a, b) = f(x)`.
    fn storing<'s>(&self, var: Term, next: Option<&Flow<'s>>) -> Option<&'s [(Term, Term)]> {
        let Some(Flow::Do(stmt)) = next else { return None };
        let Action::Assign(pairs) = &*stmt.action else { return None };
        let (places, values): (Vec<Term>, Vec<Term>) = pairs.iter().map(|(var, value)| place(*var, *value)).unzip();
        let parts: Vec<Term> = (0..var.ty().parts().len()).map(|at| var.proj(at)).collect();
        let is_copy = matches!(places[..], [only] if only.as_var().is_some() && only.ty() == var.ty());
        let stores = values == [var] && !is_copy || values == parts && parts.len() > 1;
        (stores && self.is_passing(var, 1) && places.iter().all(|place| !place.mentions(var))).then_some(&pairs[..])
    }

    fn call(&mut self, name: String, args: &[Term], types: Option<Vec<Type>>) -> String {
        let types = types.unwrap_or_else(|| vec![Type::real(); args.len()]);
        let args: Vec<String> = args.iter().zip(types).map(|(arg, ty)| self.printer.stored(*arg, ty)).collect();
        format!("{name}({})", args.join(", "))
    }

    /// The right side of a sampling or call.
    fn source(&mut self, stmt: &Stmt) -> String {
        let (game, spellings) = (self.game, self.printer.spellings);
        let types = |params: &[Term]| params.iter().map(|param| param.ty()).collect();
        match &*stmt.action {
            Action::Sample(_, Dist::Uniform(set)) => self.printer.alone(*set),
            Action::Sample(_, Dist::Bernoulli(p)) => self.call("bernoulli".into(), &[*p], None),
            Action::Sample(_, Dist::Abstract(proc, args, _)) => {
                self.call(spellings.value(proc.name).into(), args, Some(types(&proc.params)))
            }
            Action::Call(_, key, args) => {
                let oracle = || Some(game.uses.as_ref()?.get(key.strip_prefix(CHALLENGER)?)?.params.clone());
                let params = game.procs.get(key).map(|proc| types(&proc.params)).or_else(oracle);
                self.call(spellings.procedure(key), args, params)
            }
            Action::Adversary(_, phase, args) => {
                self.call(format!("{}.{}", spellings.member(phase.adversary), phase.name), args, None)
            }
            _ => String::new(),
        }
    }

    /// The line for a sampling or call whose result goes to `var`, or on to `stored`.
    fn production(&mut self, stmt: &Stmt, var: Term, stored: Option<&[(Term, Term)]>) -> Line {
        let is_dropped = self.is_passing(var, 0);
        let target = match stored {
            Some(pairs) => self.targets(pairs),
            None if is_dropped => "_".to_owned(),
            None => {
                self.declared.insert(var);
                self.printer.variable(var)
            }
        };
        match (&*stmt.action, self.source(stmt)) {
            (Action::Sample(_, Dist::Uniform(_) | Dist::Bernoulli(_)), from) => Line::Sample(target, from),
            (_, call) if is_dropped || var.ty() == Type::unit() => Line::Call(call),
            (_, call) => Line::Assign(target, call),
        }
    }

    /// `returning` turns the line before it, which sets `res`, into a `return`.
    fn returning(&mut self) {
        let res = self.printer.variable(self.res);
        let value = match self.lines.pop_if(|line| matches!(line, Line::Assign(target, _) if *target == res)) {
            Some(Line::Assign(_, value)) => value,
            _ if self.res.ty() == Type::unit() => String::new(),
            _ if matches!(self.lines.last(), Some(Line::Sample(target, _)) if *target == res) => res,
            _ => self.printer.alone(Term::unknown(self.res.ty())),
        };
        self.lines.push(Line::Return(value));
    }

    fn hints(&mut self, invariants: &[Term], variant: Option<&Variant>) {
        if self.printer.is_source {
            let mut hints: Vec<String> =
                invariants.iter().map(|invariant| format!("invariant {}", self.printer.alone(*invariant))).collect();
            hints.extend(variant.map(|variant| self.printer.variant(variant)));
            self.lines.extend(hints.into_iter().map(Line::Call));
        }
    }

    fn block(&mut self, block: &[Flow]) {
        let mut rest = block.iter().peekable();
        while let Some(step) = rest.next() {
            match step {
                Flow::Do(stmt) => {
                    let line = match (&*stmt.action, stmt.targets().first()) {
                        (Action::Assign(pairs), _) => self.assignment(pairs),
                        (_, Some(var)) => {
                            let stored = self.storing(*var, rest.peek().copied());
                            rest.next_if(|_| stored.is_some());
                            self.production(stmt, *var, stored)
                        }
                        (_, None) => continue,
                    };
                    self.lines.push(line);
                }
                Flow::Return => self.returning(),
                Flow::If(guard, then, otherwise) => {
                    self.lines.push(Line::If(self.printer.alone(*guard)));
                    self.block(then);
                    if !otherwise.is_empty() {
                        self.lines.push(Line::Else);
                        self.block(otherwise);
                    }
                    self.lines.push(Line::End);
                }
                Flow::While(guard, head, body) => {
                    self.lines.push(Line::While(self.printer.alone(*guard)));
                    self.hints(&head.invariants, head.variant.as_ref());
                    self.block(body);
                    self.lines.push(Line::End);
                }
            }
        }
    }
}

impl<'a> Printer<'a> {
    pub fn variant(&mut self, variant: &Variant) -> String {
        let mut text = format!("variant {}", self.alone(variant.measure));
        if let Some((ceiling, chance)) = variant.random {
            text += &format!(" below {} chance {}", self.alone(ceiling), self.alone(chance));
        }
        text
    }

    /// This printer, which has named the game's variables, with those of `proc` named too.
    fn inside(&self, proc: &Proc) -> Printer<'a> {
        let code = statements(&proc.body).into_iter().flat_map(|stmt| stmt.terms());
        let mentioned: Vec<Term> = code.flat_map(Term::free).copied().collect();
        let mut printer = self.clone();
        // An argument may hide a game variable that the procedure does not use.
        let arguments: Vec<String> = proc.params.iter().map(|param| self.variable(*param)).collect();
        printer.names.retain(|var, name| !var.is_state() || !arguments.contains(name) || mentioned.contains(var));
        printer.declare([proc.res]);
        let (units, named): (Vec<Term>, Vec<Term>) = mentioned.into_iter().partition(|var| var.ty() == Type::unit());
        printer.declare(proc.params.iter().copied().chain(named));
        printer.names.extend(units.into_iter().filter(|var| !proc.params.contains(var)).map(|var| (var, "()".into())));
        printer
    }

    /// `init`, `main`, the oracles and then the other procedures, each kind in the order of its names.
    pub fn listings(&self, game: &Game, is_wanted: impl Fn(Name) -> bool) -> Vec<Listing> {
        let wanted = game.procs.values().filter(|proc| is_wanted(proc.name));
        let mut all: Vec<Listing> = wanted.map(|proc| self.listing(game, proc)).collect();
        all.retain(|listing| listing.name != INIT || !listing.lines.is_empty());
        all.sort_by_key(|listing| listing.keyword);
        all
    }

    /// A procedure of `game`, whose variables this printer has named.
    pub fn listing(&self, game: &Game, proc: &Proc) -> Listing {
        let mut uses: Map<Term, [usize; 2]> = Map::default();
        for stmt in statements(&proc.body).into_iter().filter(|stmt| !matches!(*stmt.action, Action::Assert(..))) {
            let read: Set<Term> = stmt.operands().into_iter().flat_map(Term::free).copied().collect();
            stmt.targets().into_iter().for_each(|var| uses.entry(var).or_default()[0] += 1);
            read.into_iter().for_each(|var| uses.entry(var).or_default()[1] += 1);
        }
        let declared: Set<Term> = proc.params.iter().copied().chain([proc.res]).collect();
        let (flow, mut early) = (flow::of(proc), Vec::new());
        flow::read_early(&flow, &mut declared.clone(), &mut early);
        let mut lister = Lister { printer: self.inside(proc), game, res: proc.res, uses, declared, lines: Vec::new() };
        let params = proc.params.iter().map(|param| lister.printer.declared(*param)).collect();
        lister.hints(&[], proc.variant.as_ref());
        // Source must assign a local before it reads it, where the model starts each as unknown.
        for var in early.into_iter().filter(|var| var.ty() != Type::unit()) {
            let line = lister.assignment(&[(var, Term::unknown(var.ty()))]);
            lister.lines.push(line);
        }
        lister.block(&flow);
        let (Lister { mut printer, lines, .. }, oracle) = (lister, game.oracles.get(proc.name));
        printer.renew();
        Listing {
            keyword: match proc.name {
                INIT | MAIN => "",
                _ if oracle.is_some() => "oracle",
                _ => "proc",
            },
            name: crate::model::name(&self.spellings.procedure(proc.name)),
            params,
            result: (proc.res.ty() != Type::unit()).then(|| printer.ty(proc.res.ty())),
            limit: oracle.and_then(|oracle| oracle.limit).map(|limit| self.clone().limit(game, limit)),
            lines,
        }
    }

    /// In source, that a limit is not negative is an obligation. Where `game` has none, the limit stops at 0.
    fn limit(&mut self, game: &Game, limit: Term) -> String {
        let start = game.procs.get(INIT).map(|init| &init.body[..]).unwrap_or_default();
        let is_obliged = start.iter().any(|stmt| matches!(*stmt.action, Action::Assert(..)));
        let limit = match limit.view() {
            (Op::ToNat, [whole]) if !is_obliged && whole.op() != Op::Max => whole.greater(Term::int(0)),
            _ => limit,
        };
        self.sizing(|this| this.stored(limit, Type::nat()))
    }
}
