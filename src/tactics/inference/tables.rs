//! Candidate invariants about sets and maps.

use super::candidates::{Material, comparable, pairs};
use crate::model::{Kind, Op, Shape, Term, Type};
use crate::solver::{Simplifier, isolate};

fn element(ty: Type) -> Term {
    Term::var("key", Kind::Logical, ty)
}

/// The sets that the state holds.
fn sets(material: &Material<'_>) -> Vec<Term> {
    let of = |var: &Term| match var.ty().shape() {
        Shape::Set(_) => vec![*var],
        Shape::Map(..) => vec![var.dom(), var.image()],
        Shape::List(_) => vec![var.image()],
        _ => Vec::new(),
    };
    material.state.iter().flat_map(of).collect()
}

/// Equalities between those sets.
pub(super) fn views(material: &Material<'_>) -> Vec<Term> {
    let images = |(a, b): &(Term, Term)| a.op() == Op::Image && b.op() == Op::Image;
    pairs(&sets(material))
        .into_iter()
        .filter(|pair| !images(pair) && pair.0.free() != pair.1.free())
        .map(|(a, b)| a.equals(b))
        .collect()
}

/// The fixed values that the code compares with, or that are in a table on entry.
fn landmarks(material: &Material<'_>, ty: Type) -> Vec<Term> {
    let mut found = Vec::new();
    let entries = Term::tuple(material.state.iter().filter_map(|var| material.entry.get(var).copied()).collect());
    for term in Term::tuple(vec![material.code(), entries])
        .find(|term| matches!(term.op(), Op::Eq | Op::In | Op::Get | Op::Store | Op::Single))
    {
        let fixed =
            |arg: &&Term| arg.ty() == ty && (material.visible(**arg) || entries.find(|t| t == **arg).len() == 1);
        found.extend(term.args().iter().filter(fixed));
    }
    found.extend(material.constants.iter().filter(|var| var.ty() == ty));
    let mut seen = crate::model::Set::default();
    found.into_iter().filter(|term| seen.insert(*term)).take(4).collect()
}

/// Equalities between a variable and an entry of a table, or a value that the code assigns to it.
pub(super) fn stored_values(material: &Material<'_>) -> Vec<Term> {
    let mut found = Vec::new();
    for table in material.state.iter().filter(|var| matches!(var.ty().shape(), Shape::Map(..))) {
        for entry in landmarks(material, table.ty().element()).into_iter().map(|key| table.get(key)) {
            let values = material.state.iter().chain(&material.constants).filter(|var| comparable(**var, entry));
            found.extend(values.map(|value| entry.equals(*value)));
        }
    }
    for (var, value) in
        material.flats.iter().flat_map(|flat| &flat.state).filter(|(var, _)| material.state.contains(var))
    {
        let mut branches = vec![*value];
        while let Some(branch) = branches.pop().filter(|_| found.len() < 40) {
            if let (Op::Ite, [_, a, b]) = branch.view() {
                branches.extend([*a, *b]);
            } else if material.visible(branch) && !branch.mentions(*var) && var.ty() != Type::bool() {
                found.push(var.equals(branch));
            }
        }
    }
    found
}

/// Inclusions, agreement of maps (everywhere, or apart from one key), and what is true of each entry when it is stored.
pub(super) fn entries(material: &Material<'_>) -> Vec<Term> {
    let mut found = stored_values(material);
    let sets = sets(material);
    let keyed: Vec<Term> = sets
        .iter()
        .copied()
        .filter(|set| set.op() != Op::Image || matches!(set.args()[0].ty().shape(), Shape::List(_)))
        .collect();
    for set in &keyed {
        let marks = landmarks(material, set.ty().element());
        found.extend(marks.iter().flat_map(|mark| [mark.member(*set), !mark.member(*set)]));
        let x = element(set.ty().element());
        for counter in material.state.iter().filter(|var| var.ty().is_whole() && x.ty().is_whole()) {
            found.extend(
                [x.below(*counter), x.at_most(*counter)].map(|bound| Term::forall(x, x.member(*set).implies(bound))),
            );
        }
    }
    for (a, b) in pairs(&keyed) {
        let x = element(a.ty().element());
        let mut claims =
            vec![x.member(a).implies(x.member(b)), x.member(b).implies(x.member(a)), !x.member(a).and(x.member(b))];
        if let ((Op::Dom, [s]), (Op::Dom, [t])) = (a.view(), b.view())
            && s.ty() == t.ty()
        {
            claims.push(x.member(a).and(x.member(b)).implies(s.get(x).equals(t.get(x))));
        }
        let exceptions = landmarks(material, x.ty()).into_iter().map(|mark| !x.equals(mark));
        for exception in [Term::bool(true)].into_iter().chain(exceptions) {
            found.extend(claims.iter().map(|claim| Term::forall(x, exception.implies(*claim))));
        }
    }
    for (var, value) in
        material.flats.iter().flat_map(|flat| &flat.state).filter(|(var, _)| material.state.contains(var))
    {
        found.extend(insertions(material, *var, *value));
    }
    found
}

/// For each element or entry that `value` adds to `var`, the claim that all of them are of that form.
fn insertions(material: &Material<'_>, var: Term, value: Term) -> Vec<Term> {
    let mut found = Vec::new();
    for term in value.find(|term| term.ty() == var.ty() && matches!(term.op(), Op::Store | Op::Single)) {
        let x = element(var.ty().element());
        let (inside, mut parts) = match (term.view(), var.ty().shape()) {
            ((Op::Store, [_, key, value]), Shape::Map(..)) => {
                (x.member(var.dom()), vec![(var.get(x), *value), (x, *key)])
            }
            ((Op::Single, [element]), Shape::Set(_)) => (x.member(var), vec![(x, *element)]),
            _ => continue,
        };
        // Arguments and samples are read back from the entry; what is left over is a law of the table.
        let (mut laws, mut solved) = (Vec::new(), Vec::<(Term, Term)>::new());
        while let Some((held, made)) = parts.pop() {
            let made = made.subst(solved.clone());
            let hidden = made.free().iter().copied().filter(|var| !material.visible(*var));
            match (
                made.view(),
                hidden.into_iter().find_map(|var| Some((var, isolate(var, made, held)?.cast(var.ty())))),
            ) {
                ((Op::Tuple, fields), _) => {
                    parts.extend(fields.iter().enumerate().rev().map(|(i, field)| (held.proj(i), *field)))
                }
                (_, Some(solution)) => solved.push(solution),
                _ => laws.push((held, made)),
            }
        }
        let tests = material.code().find(|test| {
            matches!(test.op(), Op::Eq | Op::In | Op::Le | Op::Lt) && solved.iter().any(|(var, _)| test.mentions(*var))
        });
        let laws = laws
            .into_iter()
            .map(|(held, made)| held.equals(made))
            .chain(tests.into_iter().take(8).flat_map(|test| [test, !test]));
        let elsewhere = sets(material).into_iter().filter(|set| set.op() != Op::Image && !set.mentions(var));
        let linked: Vec<Term> = elsewhere
            .flat_map(|set| {
                solved.iter().filter(move |(v, _)| v.ty() == set.ty().element()).map(move |(v, _)| v.member(set))
            })
            .collect();
        for claim in laws.chain(linked).map(|law| Term::forall(x, inside.implies(law.subst(solved.clone())))) {
            found.extend((material.visible(claim) && !Simplifier::default().holds(claim)).then_some(claim));
        }
    }
    found
}
