//! Reading and replacing the parts of tuples, maps and lists.

use crate::model::{Op, Term};

#[derive(Clone, Copy)]
pub enum Access {
    Key(Term),
    Part(usize),
}

/// The parts of a tuple.
pub fn components(tuple: Term) -> Vec<Term> {
    match tuple.view() {
        (Op::Tuple, parts) => parts.to_vec(),
        _ => (0..tuple.ty().parts().len()).map(|index| tuple.proj(index)).collect(),
    }
}

pub fn select(whole: Term, access: &Access) -> Term {
    match *access {
        Access::Key(key) => whole.get(key),
        Access::Part(index) => whole.proj(index),
    }
}

/// `whole` with `value` at the end of `path`.
pub fn update(whole: Term, path: &[Access], value: Term) -> Term {
    let Some((access, rest)) = path.split_first() else { return value };
    let value = update(select(whole, access), rest, value);
    match *access {
        Access::Key(key) => whole.store(key, value),
        Access::Part(index) => {
            let parts =
                components(whole).into_iter().enumerate().map(|(at, part)| if at == index { value } else { part });
            Term::new(Op::Tuple, parts.collect::<Vec<_>>(), whole.ty())
        }
    }
}
