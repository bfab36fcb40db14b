//! Lemmas. A lemma's proof is lowered anew at the arguments and the numbers of calls of each use.

use super::arrays::Array;
use super::contract::Contract;
use super::games::Pair;
use super::proof::{Prover, Theorem};
use super::tree::{Expr, Form, Ident, Kind, Proof, Source};
use super::world::{Definition, Value, World};
use crate::elaborate::fault::{Fault, Res, fail};
use crate::model::{Map, Poly, Shape, Term};
use crate::syntax::Span;

pub struct Lemma<'a> {
    pub pair: Pair<'a>,
    pub proof: &'a Proof,
    file: usize,
    span: Span,
    /// By the oracles that each use needs.
    pub uses: Map<Option<Contract>, Theorem>,
}

/// Finds the values of a lemma's `let:` that make its theorem the one that is wanted.
struct Matcher<'w, 'a> {
    world: &'w World<'a>,
    file: usize,
    proof: &'a Proof,
    given: Map<&'a str, Value>,
    seen: Vec<&'a str>,
}

impl<'a> Matcher<'_, 'a> {
    fn all(&mut self, patterns: &'a [Expr], values: impl IntoIterator<Item = Value>) {
        patterns.iter().zip(values).for_each(|(pattern, value)| self.one(pattern, value));
    }

    fn one(&mut self, pattern: &'a Expr, value: Value) {
        match (&pattern.form, value) {
            (Form::Name(text), _) if !self.seen.contains(&&**text) => {
                self.seen.push(text);
                let Some(line) = self.proof.lets.iter().find(|line| line.name.text == *text) else { return };
                let is_free = match &line.source {
                    Some(Source::Value(definition)) => {
                        self.one(definition, value);
                        self.module(definition).is_some_and(|module| module.kind == Kind::Primitive)
                    }
                    _ => true,
                };
                self.given.extend(is_free.then_some((&**text, value)));
            }
            (Form::Call(_, args), Value::Object(id)) => {
                let (object, Some(module)) = (&self.world.objects[id], self.module(pattern)) else { return };
                if std::ptr::eq(object.module, module) {
                    return self.all(args, object.args.clone());
                }
                // A scheme stands for a primitive, whose fields say what its parameters are.
                for field in &module.fields {
                    let Some(Source::Value(param)) = &field.source else { continue };
                    let at = module.params.iter().position(|own| param.name() == Some(&own.name.text));
                    if let (Some(arg), Some(value)) = (at.and_then(|at| args.get(at)), object.env.get(&field.name.text))
                    {
                        self.one(arg, value);
                    }
                }
            }
            (Form::Generic(_, args) | Form::Tuple(args), Value::Type(ty)) => match ty.shape() {
                Shape::Bits(size) | Shape::Zmod(size) => self.all(args, [Value::Term(*size)]),
                _ if let Some(array) = Array::of(ty) => {
                    self.all(args, [Value::Type(array.entry), Value::Term(array.length)])
                }
                _ if ty.is_group() => self.all(args, [Value::Group(ty)]),
                _ => self.all(args, ty.parts().into_iter().map(Value::Type)),
            },
            _ => {}
        }
    }

    fn module(&self, call: &Expr) -> Option<&'a super::tree::Module> {
        let Form::Call(head, _) = &call.form else { return None };
        if let Definition::Module(_, module) = self.world.definition(self.file, head.name()?)? {
            Some(module)
        } else {
            None
        }
    }
}

impl<'a> Prover<'_, 'a> {
    pub fn add_lemma(&mut self, pair: Pair<'a>, path: &Ident) -> Res<()> {
        let file = *self.world.files[self.env.file].links.get(&path.span).ok_or(Fault::KNOWN)?;
        let Some(proof) = &self.world.files[file].tree.proof else {
            return fail(path.span, "this file holds no proof");
        };
        self.lemmas.push(Lemma { pair, proof, file, span: path.span, uses: Map::default() });
        Ok(())
    }

    /// A lemma's theorem, with the oracles that a reduction needs.
    pub fn lemma(&mut self, at: usize, contract: Option<Contract>) -> Res<Theorem> {
        let Lemma { ref pair, proof, file, span, ref uses } = self.lemmas[at];
        if let Some(known) = uses.get(&contract) {
            return Ok(*known);
        }
        let mut matcher = Matcher { world: self.world, file, proof, given: Map::default(), seen: Vec::new() };
        if let Form::Call(_, patterns) = &proof.theorem.form {
            matcher.all(patterns, pair.args.clone());
        }
        let mut given = matcher.given;
        // A lemma for any `q` calls is used at enough of them.
        if let (Some(calls), Some(contract)) = (proof.calls.as_ref().and_then(|(calls, _)| calls.name()), &contract) {
            let strict = proof.calls.as_ref().is_some_and(|(_, strict)| *strict);
            let total = contract
                .ports
                .iter()
                .filter_map(|port| port.limit)
                .fold(Term::int(strict.into()), |sum, limit| sum + limit);
            given.entry(calls).or_insert(Value::Term(Poly::normal(total)));
        }
        let (wanted, lemma, title) = (pair.key(), pair.name, format!("{}lemma_{}", self.prefix, pair.name));
        let prefix = format!("{}.", self.world.unique(&title));
        self.world.enter(span)?;
        let outer = self.world.lemma.replace(lemma);
        let mut inner = Prover::new(self.world, prefix, file);
        let proved = inner.declare(proof, &given).and_then(|()| match inner.notion(&proof.theorem)? {
            theorem if theorem.key() == wanted => inner.prove(proof, contract.clone()),
            theorem => {
                let args = inner.world.describe_all(&theorem.args);
                fail(span, format!("this file proves `{}({args})`, which is not the lemma", theorem.name))
            }
        });
        self.world.lemma = outer;
        self.world.leave();
        let proved = proved?;
        self.lemmas[at].uses.insert(contract, proved);
        Ok(proved)
    }
}
