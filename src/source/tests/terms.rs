//! Random terms, as hypotheses of a model and as messages show them.

use super::canonical::Canon;
use super::{read, round_trips, rounds};
use crate::model::{Hypothesis, Kind, Map, Model, Op, Shape, Spellings, Term, Theory, Type, name};
use crate::solver::tests::terms::Terms;
use crate::source::inventory::Inventory;
use crate::syntax::Span;

/// Whether a hypothesis can hold `term`: its sizes are over parameters, and it has no operator that source lacks.
fn is_writable(term: Term) -> bool {
    let is_odd = |part: Term| {
        let is_fixed = |size: &Term| size.avoids(|var| var.kind() != Some(Kind::Param));
        part.is_quantity()
            || matches!(part.op(), Op::Chance(_) | Op::Inf | Op::Floor)
            || !part.ty().sizes().iter().all(is_fixed)
    };
    term.find(is_odd).is_empty()
}

/// A model whose one axiom applies a function to a random term, or compares two. The term's variables are parameters,
/// of which some have the names of bound variables.
fn model(seed: u64) -> Option<Model> {
    let mut terms = Terms::new(seed);
    let ty = terms.ty();
    let [a, b] = [3, 2].map(|depth| terms.term(ty, depth));
    let test = Term::var("test", Kind::Param, Type::new(Shape::Fun(vec![ty], Type::bool())));
    // The printer sorts a sum by the signs of its parts.
    let [x, y, z] = [(); 3].map(|()| terms.term(Type::int(), 1));
    let signed = -Term::new(Op::Mod, [x, y], Type::int()) + if terms.rng.bool() { -z } else { z };
    let open = [test.apply(&[a]), a.equals(b), terms.term(Type::bool(), 4), signed.below(x)][seed as usize % 4];
    let mut names = ["v", "x", "w"].into_iter().map(name).chain((0..).map(|at| name(&format!("p{at}"))));
    let renamed = |var: &&Term| var.kind() != Some(Kind::Param) || matches!(var.ty().shape(), Shape::Fun(..));
    let params: Map<Term, Term> = open
        .free()
        .iter()
        .filter(renamed)
        .map(|var| (*var, Term::var(names.next().unwrap(), Kind::Param, var.ty())))
        .collect();
    let statement = Some(open).filter(|term| is_writable(*term))?.subst(params);
    let axioms = vec![Hypothesis { name: "random", statement, span: Span::default(), added_by: None }];
    let mut model = Model { theory: Theory { axioms, ..Theory::default() }, claims: Vec::new() };
    let Inventory { types, params, .. } = Inventory::of(&model);
    (model.theory.types, model.theory.params) = (types, params);
    Some(model)
}

fn models() -> impl Iterator<Item = (String, Model)> {
    (0..rounds(1500)).filter_map(|seed| Some((format!("seed {seed}"), model(seed)?)))
}

#[test]
fn random_terms_come_back_the_same() {
    assert!(round_trips(models()) > 1000);
}

#[test]
fn random_terms_mean_what_messages_show() {
    let unchanged = Spellings::default();
    for (origin, mut model) in models() {
        let statement = model.theory.axioms.remove(0).statement;
        let text = format!("{}axiom shown: {statement};", crate::source::write(&model, &origin));
        let shown = read(&text).unwrap_or_else(|fault| panic!("{text}\n{fault}")).theory.axioms[0].statement;
        let [before, after] = [statement, shown].map(|term| Canon::new(&unchanged).term(term));
        assert!(before == after, "{text}\n{}", super::same::difference(before, after));
    }
}
