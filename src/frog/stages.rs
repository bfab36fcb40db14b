//! The games of a proof's list, and their composition with reductions.

use super::contract::{Contract, Start};
use super::games::{Lowered, Pair, Template};
use super::lowering::Challenger;
use super::proof::Prover;
use super::tree::{Action, Expr, Form, INITIALIZE, Kind, Module, Stmt};
use super::world::{Definition, Env, Value};
use crate::elaborate::fault::{Fault, Res, error, fail};
use crate::elaborate::flow;
use crate::model::{self, CHALLENGER, Dist, Game, Name, Op, Term, name, statements};
use crate::syntax::Span;
use std::rc::Rc;

static FORWARDING: std::sync::LazyLock<Module> = std::sync::LazyLock::new(Module::default);

/// A reduction with each game of a pair.
pub struct Composition {
    pub reduction: Term,
    /// The reduction's definition; `None` for the one that passes every call on.
    pub definition: Option<Span>,
    pub challengers: Vec<Term>,
    /// The lemma that bounds the challengers' distance.
    pub theorem: Option<Name>,
    pub statistical: bool,
}

/// One line of `games:`.
#[derive(Clone)]
pub struct Stage<'a> {
    pub term: Term,
    pub pair: Pair<'a>,
    pub side: usize,
    pub composition: Option<Rc<Composition>>,
    pub span: Span,
}

/// Whether nothing in a game is abstract but its sets: no procedure, no function and no group operation.
fn is_statistical(game: &Game) -> bool {
    let is_abstract = |term: Term| {
        let is_symbol = term.kind() == Some(model::Kind::Param) && !term.ty().is_number();
        is_symbol || term.op() == Op::Pow && term.ty().is_group()
    };
    game.procs.values().all(|proc| {
        let samples = |stmt: &&model::Stmt| matches!(*stmt.action, model::Action::Sample(_, Dist::Abstract(..)));
        !statements(&proc.body).iter().any(samples)
            && flow::terms(proc).iter().all(|term| term.find(is_abstract).is_empty())
    })
}

/// Whether a reduction leaves its challenger's `Initialize` alone, or calls it once at the start of its own, before
/// any other oracle. Then the challenger may as well start first.
fn starts_first(reduction: &Module) -> bool {
    fn oracles(stmt: &Stmt) -> Vec<&str> {
        let parts = stmt.exprs().into_iter().flat_map(Expr::parts);
        let oracles = parts.filter_map(|part| match &part.form {
            Form::Field(base, oracle) if base.name() == Some("challenger") => Some(&*oracle.text),
            _ => None,
        });
        oracles.collect()
    }
    let own = reduction.method(INITIALIZE).and_then(|method| method.body.as_deref()).unwrap_or_default();
    let straight =
        own.iter().take_while(|stmt| !matches!(stmt.action, Action::If(..) | Action::Count(..) | Action::Each(..)));
    let first = straight.flat_map(oracles).next();
    reduction.statements().flat_map(oracles).filter(|oracle| *oracle == INITIALIZE).count()
        == usize::from(first == Some(INITIALIZE))
}

/// Has each oracle hand back as many elements as either game may add to a set that is passed in. Says if any does.
fn hand_back(contract: &mut Contract, sides: &[Lowered]) -> Res<bool> {
    for port in &mut contract.ports {
        for side in sides {
            let mut spare = port.additions.clone();
            for &(_, at, growth) in side.growths.iter().filter(|(oracle, ..)| *oracle == port.name) {
                if growth.in_loop || growth.place.as_var().is_none() {
                    let message =
                        "a challenger cannot add to its reduction's set in a loop, or to a part of an argument";
                    return fail(growth.span, message);
                }
                match spare.iter().position(|param| *param == at) {
                    Some(slot) => _ = spare.swap_remove(slot),
                    None => port.additions.push(at),
                }
            }
        }
    }
    Ok(contract.ports.iter().any(|port| !port.additions.is_empty()))
}

impl<'a> Prover<'_, 'a> {
    /// `Name(args)`: a security notion, or a game or reduction of this proof.
    pub fn instance(&mut self, env: &Env, expr: &Expr) -> Res<Pair<'a>> {
        let (head, args) = expr.as_call();
        let Some(text) = head.name() else { return fail(expr.span, "expected a game with its arguments") };
        let definition =
            self.world.definition(env.file, text).ok_or_else(|| self.world.unknown(env, text, head.span))?;
        let args = self.world.constants(env, args)?;
        let module = match definition {
            Definition::Pair(file) => return self.world.pair(file, args, expr.span),
            Definition::Module(_, module) if matches!(module.kind, Kind::Game | Kind::Reduction) => module,
            Definition::Module(..) => return fail(head.span, format!("`{text}` is not a game")),
        };
        let key = (module.span, args.clone());
        let title = match self.titles.get(&key) {
            Some(title) => title,
            None if self.titles.keys().any(|(other, _)| *other == module.span) => {
                name(&format!("{}{text}[{}]", self.prefix, self.world.describe_all(&args)))
            }
            None => name(&format!("{}{text}", self.prefix)),
        };
        self.titles.insert(key, title);
        let env = self.world.bind(self.env.clone(), module, &args, expr.span)?;
        Ok(Pair { name: title, args, sides: vec![Template { title, module, env }] })
    }

    pub fn stage(&mut self, env: &Env, game: &Expr, reduction: Option<&Expr>, span: Span) -> Res<Stage<'a>> {
        let (base, wanted) =
            if let Form::Field(base, side) = &game.form { (&**base, Some(side)) } else { (game, None) };
        let pair = self.instance(env, base)?;
        let names: Vec<&str> = pair.sides.iter().map(|side| &*side.module.name.text).collect();
        let side = match wanted {
            Some(wanted) => names.iter().position(|name| *name == wanted.text).ok_or_else(|| {
                error(wanted.span, format!("`{}` has no game `{}`", pair.name, wanted.text))
                    .suggesting(&wanted.text, &names)
            })?,
            None if names.len() == 1 && pair.sides[0].module.kind == Kind::Game => 0,
            None => {
                return fail(
                    game.span,
                    format!("expected a game, such as one side of a notion: `{}(...).Left`", pair.name),
                );
            }
        };
        let Some(reduction) = reduction else {
            return Ok(Stage { term: self.plain(&pair, side)?, pair, side, composition: None, span });
        };
        let composition = self.composition(env, &pair, reduction)?;
        let term = composition.reduction.with(composition.challengers[side]);
        Ok(Stage { term, pair, side, composition: Some(composition), span })
    }

    pub fn composition(&mut self, env: &Env, pair: &Pair<'a>, reduction: &Expr) -> Res<Rc<Composition>> {
        let outer = self.instance(env, reduction)?;
        let [template @ Template { module: Module { kind: Kind::Reduction, .. }, .. }] = &outer.sides[..] else {
            return fail(reduction.span, "expected a reduction");
        };
        self.compose(pair, template, &outer.args)
    }

    /// One game with the theorem's oracles.
    pub fn plain(&mut self, pair: &Pair<'a>, side: usize) -> Res<Term> {
        if let Some(term) = self.plain.get(&(pair.key(), side)) {
            return Ok(*term);
        }
        let game = self.world.game(&pair.sides[side], &self.contract, None)?.game;
        self.world.require_room(&game);
        Ok(*self.plain.entry((pair.key(), side)).or_insert(game.into_term()))
    }

    /// The reduction that passes every call on, for a hop between the two games of an assumption themselves.
    pub fn forwarding(&mut self, pair: &Pair<'a>, span: Span) -> Res<Rc<Composition>> {
        let template = Template { title: "Forward", module: &FORWARDING, env: self.env.clone() };
        self.compose(pair, &template, &[])
            .map_err(|_| error(span, "these games do not have the theorem's oracles").into())
    }

    fn compose(&mut self, pair: &Pair<'a>, reduction: &Template<'a>, args: &[Value]) -> Res<Rc<Composition>> {
        let key = (pair.key(), reduction.module.span, args.to_vec());
        if let Some(known) = self.compositions.get(&key) {
            return Ok(known.clone());
        }
        let lemma = self.lemmas.iter().position(|lemma| lemma.pair.key() == pair.key());
        let mut contract = self.challenger_contract(pair, reduction.module, lemma.is_some())?;
        let lower = |prover: &mut Self, contract: &Contract| -> Res<Vec<_>> {
            pair.sides.iter().map(|side| prover.world.game(side, contract, None)).collect()
        };
        let mut sides = lower(self, &contract)?;
        if hand_back(&mut contract, &sides)? {
            sides = lower(self, &contract)?;
        }
        let tables = sides.iter().flat_map(|side| side.tables.clone()).collect();
        let outer =
            self.world.game(reduction, &self.contract, Some(Challenger { contract: contract.clone(), tables }))?;
        if !outer.requests.is_empty() {
            contract.serves = outer.requests;
            sides = lower(self, &contract)?;
        }
        let statistical = lemma.is_none() && sides.iter().all(|side| is_statistical(&side.game));
        for side in &sides {
            // With an error in a method, the games need not fit.
            self.world.require_room(&outer.game.with(&side.game).ok_or(Fault::KNOWN)?);
        }
        let (challengers, theorem) = match lemma {
            Some(lemma) => {
                let counted = self.world.choices.counted || self.lemmas[lemma].proof.calls.is_some();
                for port in contract.ports.iter_mut().filter(|port| counted && port.name != INITIALIZE) {
                    let key = format!("{CHALLENGER}{}", port.key());
                    let calls = |stmt: &model::Stmt| {
                        usize::from(matches!(*stmt.action, model::Action::Call(_, callee, _) if callee == key))
                    };
                    port.limit = self.world.total(&outer.game, &calls);
                }
                self.lemma(lemma, Some(contract)).map(|(games, name)| (games.to_vec(), Some(name)))?
            }
            None => (sides.into_iter().map(|side| side.game.into_term()).collect(), None),
        };
        let definition = (!std::ptr::eq(reduction.module, &*FORWARDING)).then_some(reduction.module.span);
        let composition =
            Rc::new(Composition { reduction: outer.game.into_term(), definition, challengers, theorem, statistical });
        self.compositions.insert(key, composition.clone());
        Ok(composition)
    }

    fn challenger_contract(&mut self, pair: &Pair<'a>, reduction: &Module, is_lemma: bool) -> Res<Contract> {
        let mut contract = self.world.contract(pair, Start::First)?;
        if !is_lemma && (contract.start == Start::Gated || !starts_first(reduction)) {
            contract = self.world.contract(pair, Start::Called)?;
        }
        for port in &mut contract.ports {
            port.limit = (contract.start == Start::Called && port.name == INITIALIZE).then(|| Term::int(1));
        }
        Ok(contract)
    }
}
