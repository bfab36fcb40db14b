//! The elaborator against a plain interpreter of the syntax tree, with which it shares only the parser.
//!
//! `source` and `expressions` run a generated file as the manual says, and `lowered` runs its model. Both get the same
//! parameters, coins and adversary, so they must end in the same state or both fail an obligation.
//! `HOPCHECK_FILES` sets how many files are generated, and `HOPCHECK_SEED` the first seed.

mod expressions;
mod lowered;
mod source;
pub mod values;

use super::{accepted, claim, generate, messages};
use crate::model::{self, CHALLENGER, Game, Model, Side, Term};
use crate::project::load_text;
use crate::syntax::tree::{Claim, Content, Decl, Expr, Form, Item, Method, Statement};
use lowered::Machine;
use source::{Interpreter, Slot};
use std::collections::BTreeMap;
use values::{Run, Value};

const RUNS: u64 = 3;

/// What a run shows, by name.
type Observed = Run<BTreeMap<String, Value>>;

/// The two readings of one file, at one instance.
struct Readings<'a> {
    source: Interpreter<'a>,
    machine: Machine,
}

impl Readings<'_> {
    fn assertion(&mut self, expr: &Expr) -> Run<Value> {
        self.source.frame.asserting = true;
        self.source.eval(expr)
    }

    /// Gives a variable of both readings one value.
    fn bind(&mut self, name: &str, var: Term, value: Value) {
        self.source.frame.vars.insert(name.to_owned(), Slot { ty: self.machine.ty(var.ty()), value: value.clone() });
        self.machine.locals.insert(var, value);
    }

    fn bind_any(&mut self, name: &str, var: Term) -> Value {
        let ty = self.machine.ty(var.ty());
        let value = self.machine.world.symbol(&format!("any {name}"), &[], &ty);
        self.bind(name, var, value.clone());
        value
    }

    fn formula(&mut self, written: &Expr, term: Term) -> [Observed; 2] {
        [self.assertion(written), Ok(self.machine.eval(term))].map(|value| Ok([("value".to_owned(), value?)].into()))
    }

    /// The final variables of a game, what its adversary saw, and an event.
    fn event(&mut self, [game, event]: [&Expr; 2], probability: Term) -> [Observed; 2] {
        let lowered = Game::of(probability.args()[0]).unwrap();
        let names: Vec<&str> = lowered.vars.iter().map(|var| var.as_var().unwrap().name).collect();
        let record = |event, seen: &[Value], res, state: Vec<Value>| {
            let all = [("event", event), ("seen", Value::List(seen.to_vec())), ("res", res)];
            all.into_iter().chain(names.iter().copied().zip(state)).map(|(name, v)| (name.to_owned(), v)).collect()
        };
        let written = self.source.play(game).and_then(|res| {
            let layer = |name: &str| &self.source.layers[name.matches(CHALLENGER).count()];
            let state = names.iter().map(|name| layer(name).vars[name.trim_start_matches(CHALLENGER)].value.clone());
            let state = state.collect();
            self.source.frame.vars.insert("res".to_owned(), res.clone());
            Ok(record(self.assertion(event)?, &self.source.world.seen, res.value, state))
        });
        let machine = &mut self.machine;
        let modelled = machine.play(&lowered).map(|()| {
            let state = lowered.vars.iter().map(|var| machine.eval(*var)).collect();
            let (event, res) = (machine.eval(probability.args()[1]), machine.eval(lowered.res()));
            record(event, &machine.world.seen, res, state)
        });
        [written, modelled]
    }

    /// The results of a judgment's procedures, and its lines at those results.
    fn judgment(&mut self, names: [&str; 2], claim: &Claim, statement: &model::Statement) -> Vec<[Observed; 2]> {
        let &model::Statement::Judgment { ref pair, ref logical, pre, ensures, post } = statement else { panic!() };
        logical.iter().for_each(|var| drop(self.bind_any(&var.to_string(), *var)));
        let mut found = Vec::new();
        for (side, word) in Side::BOTH.into_iter().zip(["left", "right"]) {
            let Some(Item::Proc(head, body)) = self.source.item(names[side as usize]) else { panic!() };
            let proc = &pair.library.procs[pair.procs[side as usize]];
            let args = head.params.iter().zip(&proc.params);
            let args = args.map(|(param, var)| self.bind_any(&format!("{word}.{}", param.name.text), var.on(side)));
            let args: Vec<Value> = args.collect();
            let results =
                [self.source.run(None, head, body, args.clone()), self.machine.run(&pair.library, proc, args)];
            let result = results[1].as_ref().ok().cloned();
            found.push(results.map(|value| Ok([(word.to_owned(), value?)].into())));
            let Some(result) = result else { return found };
            self.bind(&format!("{word}.res"), proc.res.on(side), result);
        }
        let terms = BTreeMap::from([("requires", pair.requires), ("pre", pre), ("ensures", ensures), ("post", post)]);
        for clause in &claim.clauses {
            if let (Some(term), Content::Plain(written)) = (terms.get(&*clause.word.text), &clause.content) {
                found.push(self.formula(written, *term));
            }
        }
        found
    }

    fn claim(&mut self, written: &Claim, claim: &model::Claim) -> Vec<[Observed; 2]> {
        if let Some(index) = claim.index {
            let first = self.machine.eval(index.from);
            self.bind(&written.index.as_ref().unwrap().var.text, index.var, first);
        }
        let (quantity, bound) = claim.statement.inequality().unzip();
        match &written.statement {
            Statement::Hop(game, _, Method::Lossy(event)) => vec![self.event([game, event], bound.flatten().unwrap())],
            Statement::Hop(stated, None, _) | Statement::Theorem(stated) => {
                let subject = if let Form::Binary(_, sides) = &stated.form { &sides[0] } else { stated };
                self.probability(subject, quantity.unwrap())
            }
            Statement::Judgment(_, [p, q]) => self.judgment([&p.text, &q.text], written, &claim.statement),
            _ => Vec::new(),
        }
    }

    fn probability(&mut self, written: &Expr, quantity: Term) -> Vec<[Observed; 2]> {
        match written.applied() {
            (head, [game, event]) if head.name() == Some("Pr") => vec![self.event([game, event], quantity)],
            _ => Vec::new(),
        }
    }

    /// All that can be observed of one declaration, in its text and in the model.
    fn declaration(&mut self, decl: &Decl, model: &Model) -> Vec<[Observed; 2]> {
        let (theory, name) = (&model.theory, &*decl.name.text);
        match &decl.item {
            Item::Require(written) | Item::Axiom(written) => {
                let known = theory.requires.iter().chain(&theory.axioms).find(|known| known.span == decl.span);
                vec![self.formula(written, known.unwrap().statement)]
            }
            Item::Abstract(head, Some(written)) => {
                let proc = theory.procs.iter().find(|proc| proc.name == name).unwrap();
                let names = head.params.iter().map(|param| &*param.name.text).chain(["res"]);
                names
                    .zip(proc.params.iter().chain([&proc.res]))
                    .for_each(|(name, var)| drop(self.bind_any(name, *var)));
                vec![self.formula(written, proc.ensures)]
            }
            Item::Assume(written) => {
                self.probability(written, theory.problems.iter().find(|known| known.name == name).unwrap().quantity)
            }
            Item::Claim(written) => self.claim(written, claim(model, name)),
            _ => Vec::new(),
        }
    }
}

/// Compares the readings of one file, and counts the observations that ended and those that failed an obligation.
fn compare(text: &str, model: &Model, seed: u64, counts: &mut [usize; 2]) {
    let decls = crate::syntax::parse(text, 0).unwrap();
    for decl in &decls {
        for run in (0..RUNS).map(|run| seed * RUNS + run) {
            let mut readings = Readings { source: Interpreter::new(&decls, run), machine: Machine::new(run) };
            for [mut written, mut modelled] in readings.declaration(decl, model) {
                counts[usize::from(written.is_err())] += 1;
                if let (Ok(a), Ok(b)) = (&mut written, &mut modelled) {
                    a.retain(|name, value| b.get(name) != Some(value) || b.remove(name).is_none());
                }
                let line = &text[decl.span.start as usize..decl.span.end as usize];
                assert_eq!(written, modelled, "seed {seed}: the text and the model differ at\n{line}\nin\n{text}");
            }
        }
    }
}

pub fn seeds(count: u64) -> std::ops::Range<u64> {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().expect("a number"));
    let first = setting("HOPCHECK_SEED", 0);
    first..first + setting("HOPCHECK_FILES", count)
}

#[test]
fn the_model_means_what_the_text_says() {
    let mut counts = [0; 2];
    for seed in seeds(100) {
        let text = generate::file(seed);
        let loaded = load_text("generated.hop", &text);
        assert!(loaded.model.is_some(), "seed {seed}\n{}{text}", messages(&loaded));
        compare(&text, &accepted(&loaded), seed, &mut counts);
    }
    println!("{} observations agree, and {} more fail an obligation in both", counts[0], counts[1]);
    assert!(counts[1] > 0 && counts[0] > 2 * counts[1], "{counts:?}");
}

#[test]
fn what_may_have_no_meaning_is_refused_or_means_what_it_says() {
    let mut refused = 0;
    for seed in seeds(60) {
        let text = generate::doubtful_file(seed);
        let loaded = load_text("generated.hop", &text);
        let Some(model) = &loaded.model else {
            let mut errors = loaded.diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
            let is_doubt = |message: &str| message.contains("may be negative") || message.contains("could be");
            assert!(errors.all(|error| is_doubt(&error.message)), "seed {seed}\n{}{text}", messages(&loaded));
            refused += 1;
            continue;
        };
        compare(&text, model, seed, &mut [0; 2]);
    }
    assert!(refused > 0);
}
