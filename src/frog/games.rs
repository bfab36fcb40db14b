//! Games and reductions, each lowered against the oracles that it must offer.

use super::contract::{Contract, Port, Start};
use super::hypotheses::is_closed;
use super::lowering::{Access, Challenger, Growth, Lowering};
use super::signatures::Signature;
use super::tree::{self, INITIALIZE, Method, Module};
use super::world::{Env, Value, World};
use crate::elaborate::fault::{Res, fail};
use crate::elaborate::{flow, obligations};
use crate::model::{Game, Name, Term, Type, name};
use crate::syntax::Span;

/// A game or reduction with its parameters bound.
#[derive(Clone)]
pub struct Template<'a> {
    pub title: Name,
    pub module: &'a Module,
    pub env: Env,
}

/// The two games of a security notion, at some arguments; or one game of a proof, alone.
#[derive(Clone)]
pub struct Pair<'a> {
    pub name: Name,
    pub args: Vec<Value>,
    pub sides: Vec<Template<'a>>,
}

pub type PairKey = (Vec<Span>, Vec<Value>);

impl Pair<'_> {
    /// What tells it from every other.
    pub fn key(&self) -> PairKey {
        (self.sides.iter().map(|side| side.module.span).collect(), self.args.clone())
    }
}

pub struct Lowered {
    pub game: Game,
    pub tables: Vec<Term>,
    pub requests: Vec<Access>,
    pub growths: Vec<(Name, usize, Growth)>,
}

impl<'a> World<'a> {
    pub fn pair(&mut self, file: usize, args: Vec<Value>, span: Span) -> Res<Pair<'a>> {
        let tree = &self.files[file].tree;
        let (Some(export), [left, right]) = (&tree.export, &tree.modules[..]) else {
            return fail(span, "a game file holds two games, and ends in `export as Name;`");
        };
        let mut sides = Vec::new();
        for module in [left, right] {
            let title = name(&format!("{}({}).{}", export.text, self.describe_all(&args), module.name.text));
            sides.push(Template { title, module, env: self.bind(Env::new(file), module, &args, span)? });
        }
        let values = |side: &Template| side.env.vars.iter().map(|(_, value)| *value).collect::<Vec<_>>();
        if values(&sides[0]) != values(&sides[1]) {
            return fail(
                right.name.span,
                format!("these parameters differ in type from those of `{}`", left.name.text),
            );
        }
        Ok(Pair { name: name(&export.text), args, sides })
    }

    /// Runs `read` on a game or reduction, which is then the cause of what is added to the theory.
    fn within<T>(&mut self, template: &Template<'a>, read: impl FnOnce(&mut Self) -> Res<T>) -> Res<T> {
        let kind = if template.module.kind == tree::Kind::Game { "game" } else { "reduction" };
        self.enter(template.module.name.span)?;
        let outer = std::mem::replace(&mut self.reading, name(&format!("the {kind} `{}`", template.title)));
        let result = read(self);
        self.reading = outer;
        self.leave();
        result
    }

    /// The signature of each method of a game.
    fn methods(&mut self, game: &Template<'a>) -> Res<Vec<(&'a Method, Signature)>> {
        self.within(game, |world| {
            let mut lowering = Lowering::new(world, game.env.clone());
            lowering.fields(game.module)?;
            game.module.methods.iter().map(|method| Ok((method, lowering.signature(method)?))).collect()
        })
    }

    /// The oracles that a pair's games share, without limits. An `Initialize` with arguments is never run `First`.
    pub fn contract(&mut self, pair: &Pair<'a>, start: Start) -> Res<Contract> {
        let mut contract = Contract { start, ports: Vec::new(), serves: Vec::new() };
        let Some((first, others)) = pair.sides.split_first() else { return Ok(contract) };
        let methods = self.methods(first)?;
        for other in others {
            for (method, own) in self.methods(other)? {
                let twin = methods.iter().find(|(twin, _)| twin.name.text == method.name.text);
                if let Some((_, wanted)) = twin.filter(|(_, wanted)| *wanted != own) {
                    let owner = format!("`{}`", first.module.name.text);
                    return own.mismatch(&method.name.text, wanted, &owner, method.name.span);
                }
            }
        }
        for (method, Signature { params, result, .. }) in methods {
            let text = name(&method.name.text);
            if text == INITIALIZE && start == Start::First && !params.is_empty() {
                contract.start = Start::Gated;
            }
            if text != INITIALIZE || contract.start != Start::First || result != Type::unit() {
                contract.ports.push(Port { name: text, params, result, limit: None, additions: Vec::new() });
            }
        }
        Ok(contract)
    }

    pub fn game(
        &mut self,
        template: &Template<'a>,
        contract: &Contract,
        challenger: Option<Challenger>,
    ) -> Res<Lowered> {
        self.within(template, |world| world.lower_game(template, contract, challenger))
    }

    fn lower_game(
        &mut self,
        template: &Template<'a>,
        contract: &Contract,
        challenger: Option<Challenger>,
    ) -> Res<Lowered> {
        let Template { title, module, env } = template.clone();
        let mut lowering = Lowering::new(self, env);
        let own = [("this", Value::Own), (name(&module.name.text), Value::Own)];
        let implicit = own.into_iter().chain(challenger.is_some().then_some(("challenger", Value::Challenger)));
        lowering.env.vars.extend(implicit.filter(|(name, _)| template.env.get(name).is_none()));
        lowering.challenger = challenger;
        lowering.game = Game { name: title, oracles: contract.interface(), span: module.span, ..Game::default() };
        lowering.members(module, contract)?;
        let Lowering { mut game, tables, requests, challenger, functions, growths, .. } = lowering;
        if let Some(span) = functions.values().filter(|function| !function.sampled).filter_map(|f| f.applied).min() {
            return fail(span, "this function is never sampled");
        }
        game.uses =
            challenger.map(|challenger| Contract { serves: requests.clone(), ..challenger.contract }.interface());
        // FrogLang presumes that its types exist.
        let used = game.procs.values().flat_map(|proc| flow::terms(proc));
        for (condition, _) in obligations::of_types(game.vars.iter().copied().chain(used)) {
            if is_closed(condition) {
                self.require(condition, self.cause(self.reading, module.name.span));
            }
        }
        flow::assert_at_start(&mut game, Vec::new());
        Ok(Lowered { game, tables, requests, growths })
    }
}
