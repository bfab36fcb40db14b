//! True facts about the terms that occur in a query, for operators that Z3 sees as uninterpreted.
//!
//! Each holds in every state. docs/solver.md proves them.

use super::algebra::{log, residue_poly, residue_term};
use super::collections::{has_key, single};
use super::law::Step;
use crate::model::{Carrier, Kind, Op, Poly, Rational, Shape, Term, Type};
use num_traits::{One, Signed, ToPrimitive};

/// Facts about pairs of terms are made only among this many of one kind.
const PAIRS: usize = 6;

/// A variable to bind around `inside`.
fn bound(ty: Type, inside: &[Term]) -> Term {
    Term::var("v", Kind::Logical, ty).fresh(|var| inside.iter().any(|term| term.mentions(var)))
}

fn between(low: Term, value: Term, high: Term) -> Term {
    low.at_most(value).and(value.at_most(high))
}

fn subset(a: Term, b: Term) -> Term {
    let x = bound(a.ty().element().join(b.ty().element()), &[a, b]);
    Term::forall(x, x.member(a).implies(x.member(b)))
}

/// What it means for two sets, maps or lists to be equal.
pub fn extensionality(a: Term, b: Term) -> Option<Term> {
    let x = bound(
        if let Shape::List(_) = a.ty().shape() { Type::int() } else { a.ty().element().join(b.ty().element()) },
        &[a, b],
    );
    let entries = || has_key(a, x).implies(a.get(x).equals(b.get(x)));
    Some(match a.ty().shape() {
        Shape::Set(_) => Term::forall(x, x.member(a).equals(x.member(b))),
        Shape::Map(..) => Term::forall(x, has_key(a, x).equals(has_key(b, x)).and(entries())),
        Shape::List(_) => a.card().equals(b.card()).and(Term::forall(x, entries())),
        _ => return None,
    })
}

/// Facts that the simplifier would reduce to `true`, but that Z3 needs. They are asserted as they are.
pub fn structural(term: Term) -> Vec<Step> {
    let raw = |op: Op, a: Term, b: Term| Term::new(op, [a, b], Type::bool());
    let zero = Term::int(0);
    let mut facts = Vec::new();
    match (term.view(), term.ty().shape()) {
        ((Op::Num(_) | Op::Add | Op::Ite, _), Shape::Nat) => {}
        (_, Shape::Nat) => facts.push(raw(Op::Le, zero, term).by("a nat is not negative")),
        ((Op::Chance(_) | Op::Adv | Op::Pr | Op::Bias, _), _) => {
            facts.push(raw(Op::Le, zero, term).by("a probability is not negative"));
        }
        ((Op::Concat, parts), Shape::Bits(_)) => {
            let mut from = zero;
            for part in parts {
                let to = Poly::normal(from + part.length());
                facts.push(raw(Op::Eq, term.slice(from, to), *part).by("pieces are slices"));
                from = to;
            }
        }
        ((Op::Slice, [whole, from, to]), Shape::Bits(_))
            if *from == zero && whole.op() != Op::Concat && Poly::of(whole.length() - *to).is_natural() =>
        {
            facts.push(raw(Op::Eq, *whole, term.concat(whole.slice(*to, whole.length()))).by("a prefix and the rest"));
        }
        ((Op::Ones, _), Shape::Bits(n)) => {
            let alike = raw(Op::Eq, term, Term::constant(Op::Zeros, term.ty()));
            facts.push(alike.equals(raw(Op::Eq, *n, zero)).by("ones are not zeros"));
        }
        ((Op::Gen, _), _) => {
            let one = Term::new(Op::ToZmod, [Term::int(1)], log(term).ty());
            facts.push(raw(Op::Eq, log(term), one).by("the generator has the logarithm 1"));
        }
        _ => {}
    }
    if let (Op::Card, [set]) = term.view()
        && let (Op::Univ, Shape::Abstract(_, carrier)) = (set.op(), set.ty().element().shape())
    {
        facts.push(raw(Op::Le, Term::int(if *carrier == Carrier::Prime { 2 } else { 1 }), term).by("no type is empty"));
    }
    facts
}

/// Facts about one normal term.
pub fn about(term: Term) -> Vec<Step> {
    let (zero, one) = (Term::int(0), Term::int(1));
    let mut facts = match term.view() {
        (Op::Chance(_) | Op::Adv | Op::Pr, _) => vec![term.at_most(one).by("a probability is at most 1")],
        (Op::Bias, _) => vec![term.at_most(one / Term::int(2)).by("a bias is at most 1/2")],
        (Op::Card, [set]) if matches!(set.ty().shape(), Shape::Set(_)) && set.op() != Op::Univ => cardinality(*set),
        (Op::In, [x, set]) if set.ty().element() == Type::nat() => {
            vec![term.implies(zero.at_most(*x)).by("a member of a set of nat")]
        }
        (Op::Get, [table, key]) => {
            vec![(!has_key(*table, *key)).implies(term.equals(Term::unknown(term.ty()))).by("a missing entry")]
        }
        (Op::Image, [table]) => image(*table),
        (Op::Eq, [a, b]) if matches!(a.ty().shape(), Shape::Set(_) | Shape::Map(..)) => {
            vec![term.implies(a.card().equals(b.card())).by("equal collections have one size")]
        }
        (Op::Eq, [a, _]) if matches!(a.ty().shape(), Shape::Bits(_) | Shape::Abstract(_, Carrier::Finite)) => {
            vec![term.or(Term::int(2).at_most(Term::size(a.ty()))).by("two values that differ")]
        }
        (Op::Sum, [var, body, set]) if !set.mentions(*var) => {
            let all = |claim: Term| Term::forall(*var, var.member(*set).implies(claim));
            vec![
                all(zero.at_most(*body)).implies(zero.at_most(term)).by("a sum of no negative terms"),
                all(body.at_most(zero)).implies(term.at_most(zero)).by("a sum of no positive terms"),
                all(body.at_most(one)).implies(term.at_most(set.card())).by("a sum of small terms"),
                all(zero.at_most(*body)).implies(all(body.at_most(term))).by("a sum is at least each term"),
            ]
        }
        (Op::Pow, [base, e]) if term.ty().is_number() => {
            let (natural, linear) = (zero.at_most(*e), one + *e * (*base - one));
            vec![
                zero.below(*base).implies(zero.below(term)).by("a power of a positive number"),
                natural.and(between(zero, *base, one)).implies(between(zero, term, one)).by("a power of a chance"),
                natural.and(zero.at_most(*base)).implies(linear.at_most(term)).by("Bernoulli's inequality"),
                e.equals(zero).implies(term.equals(one)).by("a power to 0"),
                e.equals(one).implies(term.equals(*base)).by("a power to 1"),
            ]
        }
        (Op::Mod, [x, y]) => vec![
            zero.below(*y).implies(between(zero, term, *y - one)).by("a remainder is below its divisor"),
            between(zero, *x, *y - one).implies(term.equals(*x)).by("a remainder that does not wrap"),
            between(*y, *x, *y + *y - one).implies(term.equals(*x - *y)).by("a remainder that wraps once"),
        ],
        (Op::Floor, [x]) => vec![term.at_most(*x).and(x.below(term + one)).by("a floor is within 1")],
        _ => Vec::new(),
    };
    facts.extend(super::counted_set(term).map(|set| term.at_most(set.card()).by("no member is counted twice")));
    match term.ty().shape() {
        Shape::Zmod(q) => facts.extend(residue(term, *q)),
        Shape::Bits(n) if *n == one => {
            let values = [Op::Zeros, Op::Ones].map(|op| term.equals(Term::constant(op, term.ty())));
            facts.push(Term::any(values).by("one bit has two values"));
        }
        _ if term.ty().is_group() => {
            facts.push(representative(log(term)).below(Term::size(term.ty())).by("a logarithm is below the order"));
        }
        _ => {}
    }
    facts
}

fn cardinality(set: Term) -> Vec<Step> {
    let (ty, size) = (set.ty().element(), set.card());
    let mut facts = Vec::from_iter(ty.is_finite().then(|| size.at_most(Term::size(ty)).by("a set fits its type")));
    let is_empty = subset(set, Term::constant(Op::Empty, set.ty()));
    facts.push(is_empty.implies(size.equals(Term::int(0))).by("a set without members"));
    if let (Op::Inter, parts) = set.view() {
        for part in parts {
            let others = parts.iter().copied().filter(|other| other != part);
            let Some(rest) = others.reduce(|a, b| a.combine(Op::Inter, b)) else { continue };
            facts.push(size.at_most(rest.card()).by("an intersection is no larger"));
            facts.push(subset(rest, *part).implies(size.equals(rest.card())).by("an intersection with a superset"));
            if ty.is_finite() {
                facts.push((rest.card() + part.card()).at_most(size + Term::size(ty)).by("large sets meet"));
            }
        }
    }
    facts
}

fn image(table: Term) -> Vec<Step> {
    let set = table.image();
    let key = bound(if let Shape::List(_) = table.ty().shape() { Type::int() } else { table.ty().element() }, &[table]);
    let value = bound(table.ty().entry(), &[table, key]);
    let source = Term::exists(key, has_key(table, key).and(table.get(key).equals(value)));
    let mut facts = vec![
        set.card().at_most(table.card()).by("no more values than keys"),
        Term::forall(key, has_key(table, key).implies(table.get(key).member(set))).by("each entry is a value"),
        Term::forall(value, value.member(set).implies(source)).by("each value is an entry"),
    ];
    if let ((Op::Store, [old, key, value]), Shape::Map(..)) = (table.view(), table.ty().shape()) {
        let grown = old.image().combine(Op::Union, single(*value, set.ty()));
        facts.push(set.card().at_most(grown.card()).by("a store adds at most its value"));
        facts.push((!has_key(*old, *key)).implies(set.equals(grown)).by("a new entry adds its value"));
    }
    facts
}

fn representative(residue: Term) -> Term {
    Term::new(Op::FromZmod, [residue], Type::nat())
}

/// Whether a modulus is the order of a group of prime order.
fn is_prime(q: Term) -> bool {
    let (Op::Card, [set]) = q.view() else { return false };
    set.op() == Op::Univ && matches!(set.ty().element().shape(), Shape::Abstract(_, Carrier::Prime))
}

fn residue(term: Term, q: Term) -> Vec<Step> {
    let value = representative(term);
    let mut facts = vec![value.below(q).by("a representative is below the modulus")];
    let wraps = |exact: Term, range: std::ops::RangeInclusive<i64>| {
        Term::any(range.map(|k| exact.equals(value + Term::int(k) * q)))
    };
    match term.view() {
        (Op::ToZmod, [whole]) if q.as_number().is_some() => {
            facts.push(value.equals(Term::refit(Op::Mod, [*whole, q], Type::nat())).by("a residue is a remainder"));
        }
        (Op::ToZmod, [whole]) => {
            let is_near = between(-q, *whole, q + q - Term::int(1));
            facts.push(is_near.implies(wraps(*whole, -1..=1)).by("a residue that wraps at most once"));
        }
        (Op::Mul, factors) if factors.iter().all(|factor| factor.op() != Op::ToZmod) => {
            let is = |term: Term, n: i64| representative(term).equals(Term::int(n));
            let some_zero = Term::any(factors.iter().map(|factor| is(*factor, 0)));
            facts.push(match is_prime(q) {
                true => some_zero.equals(is(term, 0)).by("a field has no zero divisors"),
                false => some_zero.implies(is(term, 0)).by("a product with 0"),
            });
        }
        (Op::Add | Op::Mul, _) => {
            // Each representative is in `0..=q`, so the coefficients bound the number of times that the sum wraps.
            let poly = residue_poly(term).unwrap_or_else(|| Poly::atom(term));
            let part = |(atoms, c): (&Vec<Term>, &Rational)| {
                let monomial = residue_term(&Poly::monomial(atoms.clone(), Rational::one()), term.ty());
                Term::number(c.clone()) * if atoms.is_empty() { Term::int(1) } else { representative(monomial) }
            };
            let exact = poly.terms().map(part).fold(Term::int(0), |sum, part| sum + part);
            let reach = |sign: bool| {
                let sum: Rational = poly.terms().filter(|(_, c)| c.is_positive() == sign).map(|(_, c)| c).sum();
                sum.to_integer().to_i64().filter(|k| k.abs() <= 16)
            };
            facts.extend(
                reach(false).zip(reach(true)).map(|(low, high)| wraps(exact, low..=high).by("a sum of residues")),
            );
        }
        _ => {}
    }
    facts
}

/// Facts that relate several terms of a query.
pub fn among(terms: &[Term], quantified: bool) -> Vec<Step> {
    let of = |op: Op| terms.iter().copied().filter(move |term| term.op() == op);
    let sets = of(Op::Card).filter_map(|size| size.args().first().copied());
    let sets: Vec<Term> =
        sets.filter(|set| matches!(set.ty().shape(), Shape::Set(_)) && set.op() != Op::Univ).collect();
    let mut facts = Vec::new();
    for set in &sets {
        // Distinct members count towards the size, and distinct others towards what is left of the type.
        let tested = of(Op::In).filter(|atom| set.find(|part| atom.args().last() == Some(&part)).len() == 1);
        let points: Vec<Term> = tested.filter_map(|atom| atom.args().first().copied()).collect();
        let points = points.iter().filter(|x| x.ty().within(set.ty().element())).take(PAIRS / 2);
        let known =
            points.fold(Term::constant(Op::Empty, set.ty()), |all, x| all.combine(Op::Union, single(*x, set.ty())));
        facts.push(known.combine(Op::Inter, *set).card().at_most(set.card()).by("distinct members"));
        if set.ty().element().is_finite() {
            let whole = Term::size(set.ty().element());
            facts.push(known.combine(Op::Union, *set).card().at_most(whole).by("distinct others"));
        }
    }
    let pairs = |terms: Vec<Term>| {
        let terms = if terms.len() <= PAIRS { terms } else { Vec::new() };
        terms.iter().flat_map(|a| terms.iter().map(|b| (*a, *b))).filter(|(a, b)| a != b).collect::<Vec<_>>()
    };
    for (a, b) in pairs(sets).into_iter().filter(|(a, b)| quantified && a.ty() == b.ty()) {
        facts.push(subset(a, b).implies(a.card().at_most(b.card())).by("a subset is no larger"));
    }
    for (a, b) in pairs(of(Op::Pow).filter(|power| power.ty().is_number()).collect()) {
        if let ([base, x], [other, y]) = (a.args(), b.args()) {
            let rising = Term::int(1).at_most(*base).and(base.equals(*other));
            facts.push(rising.and(x.at_most(*y)).implies(a.at_most(b)).by("powers rise"));
            facts.push(rising.and(x.below(*y)).implies((*base * a).at_most(b)).by("powers rise by their base"));
        }
    }
    // In a field, a common factor other than 0 cancels.
    let in_field = |product: &Term| matches!(product.ty().shape(), Shape::Zmod(q) if is_prime(*q));
    for (a, b) in pairs(of(Op::Mul).filter(in_field).collect()).into_iter().filter(|(a, b)| a < b && a.ty() == b.ty()) {
        for factor in a.args().iter().filter(|factor| factor.op() != Op::ToZmod && b.args().contains(factor)) {
            let rest = |product: Term| {
                let mut others = product.args().to_vec();
                others.remove(others.iter().position(|other| other == factor)?);
                others.into_iter().reduce(|x, y| x * y)
            };
            let vanishes = representative(*factor).equals(Term::int(0));
            if let (Some(x), Some(y)) = (rest(a), rest(b)) {
                facts.push(a.equals(b).implies(vanishes.or(x.equals(y))).by("a common factor cancels"));
            }
        }
    }
    // Z3 sees that two collections are equal only if it is asked.
    let collection = |arg: &Term| matches!(arg.ty().shape(), Shape::Set(_) | Shape::Map(..) | Shape::List(_));
    let applied = terms.iter().filter(|term| matches!(term.op(), Op::Apply | Op::Chance(_)));
    let mut passed: Vec<Term> = applied.flat_map(|term| term.args()).copied().filter(collection).collect();
    passed.sort();
    passed.dedup();
    for (a, b) in pairs(passed).into_iter().filter(|(a, b)| a < b && a.ty() == b.ty()) {
        facts.extend(extensionality(a, b).map(|meaning| meaning.implies(a.equals(b)).by("equal arguments")));
    }
    for (a, b) in pairs(of(Op::Sum).collect()) {
        if let ([x, f, s], [y, g, t]) = (a.args(), b.args())
            && x.ty() == y.ty()
        {
            let i = bound(x.ty(), &[*f, *g, *s, *t]);
            let part = |set: Term, body: Term| i.member(set).ite(body, Term::int(0));
            let each = part(*s, f.replace(*x, i)).at_most(part(*t, g.replace(*y, i)));
            facts.push(Term::forall(i, each).implies(a.at_most(b)).by("sums are monotone"));
        }
    }
    facts
}
