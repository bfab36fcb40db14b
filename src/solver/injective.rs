//! Counting the samples that land in a set as one part of a longer key, such as a salt beside a message.

use super::isolate::isolate;
use crate::model::{Op, Shape, Term};

/// Whether `key` determines `var`, whatever the other variables among `all` are.
pub fn determines(key: Term, var: Term, all: &[Term]) -> bool {
    match (key.view(), key.ty().shape()) {
        // The pieces of a bit string have fixed lengths, so it determines each.
        ((Op::Tuple | Op::Some, parts), _) | ((Op::Concat, parts), Shape::Bits(_)) => {
            parts.iter().any(|part| determines(*part, var, all))
        }
        _ => {
            key.avoids(|other| other != var && all.contains(&other))
                && isolate(var, key, Term::unknown(key.ty())).is_some()
        }
    }
}

/// For nested sums of `ind(key in S)`, where `key` determines their variables and `S` is free of them: `S`, whose size
/// bounds the total, since no element is counted twice.
pub fn counted_set(sum: Term) -> Option<Term> {
    let (mut vars, mut body) = (Vec::new(), sum);
    while let (Op::Sum, [var, inner, _]) = body.view() {
        if vars.contains(var) {
            return None;
        }
        vars.push(*var);
        body = *inner;
    }
    let (Op::Ite, [test, one, zero]) = body.view() else { return None };
    let (Op::In, [key, set]) = test.view() else { return None };
    let injective = vars.iter().all(|var| determines(*key, *var, &vars) && !set.mentions(*var));
    (injective && !vars.is_empty() && [*one, *zero] == [Term::int(1), Term::int(0)]).then_some(*set)
}
