//! Limits on terms and types, which definitions can make exponentially larger than their source.

use super::fault::{Res, fail};
use crate::model::{Map, Op, Rational, Term, Type};
use crate::syntax::Span;
use num_traits::{Signed, ToPrimitive, Zero};

const LARGEST_TERM: usize = 200_000;
const DEEPEST_TERM: usize = 1000;
const LARGEST_TYPE: usize = 500;
/// In bits, for the numerator and denominator of a constant.
const LARGEST_NUMBER: u64 = 1 << 16;

#[derive(Clone)]
struct Measure {
    size: usize,
    depth: usize,
    value: Option<Rational>,
}

#[derive(Default)]
pub struct Measures(Map<Term, Measure>);

impl Measures {
    pub fn check(&mut self, term: Term, span: Span) -> Res<Term> {
        check_type(term.ty(), span)?;
        self.measure(term, span).map(|_| term)
    }

    /// The value of arithmetic on numerals.
    pub fn constant(&mut self, term: Term) -> Option<Rational> {
        self.measure(term, Span::default()).ok()?.value
    }

    fn measure(&mut self, term: Term, span: Span) -> Res<Measure> {
        if let Some(known) = self.0.get(&term) {
            return Ok(known.clone());
        }
        let parts = term.args().iter().map(|arg| self.measure(*arg, span)).collect::<Res<Vec<_>>>()?;
        let size = 1 + parts.iter().map(|part| part.size).sum::<usize>();
        let depth = 1 + parts.iter().map(|part| part.depth).max().unwrap_or(0);
        if size > LARGEST_TERM || depth > DEEPEST_TERM {
            let limit = format!("{LARGEST_TERM} operations, {DEEPEST_TERM} deep");
            return fail(span, format!("with its definitions written out, this is over the limit of {limit}"));
        }
        let values: Option<Vec<Rational>> = parts.into_iter().map(|part| part.value).collect();
        let value = values.map_or(Ok(None), |values| evaluate(term, &values, span))?;
        let measure = Measure { size, depth, value };
        self.0.insert(term, measure.clone());
        Ok(measure)
    }
}

fn evaluate(term: Term, args: &[Rational], span: Span) -> Res<Option<Rational>> {
    let bits = |x: &Rational| x.numer().bits().max(x.denom().bits());
    let too_large = || fail(span, format!("this number is over the limit of {LARGEST_NUMBER} bits"));
    let value = match (term.op(), args) {
        (Op::Num(value), _) => value.get().clone(),
        (Op::Add, _) => args.iter().sum(),
        (Op::Mul, _) => args.iter().product(),
        (Op::Sub, [a, b]) => a - b,
        (Op::Neg, [a]) => -a,
        (Op::Div, [a, b]) if !b.is_zero() => a / b,
        (Op::Pow, [a, b]) if !a.is_zero() => match b.to_integer().to_i32() {
            _ if a.abs() == Rational::from_integer(1.into()) => return Ok(None),
            Some(n) if u64::from(n.unsigned_abs()) * (bits(a) - 1) <= LARGEST_NUMBER => a.pow(n),
            _ => return too_large(),
        },
        _ => return Ok(None),
    };
    if bits(&value) > LARGEST_NUMBER { too_large() } else { Ok(Some(value)) }
}

pub fn check_type(ty: Type, span: Span) -> Res<Type> {
    let mut rest = vec![ty];
    for _ in 0..=LARGEST_TYPE {
        let Some(next) = rest.pop() else { return Ok(ty) };
        rest.extend(next.parts());
    }
    fail(span, format!("written out, this type is over the limit of {LARGEST_TYPE} parts"))
}

/// For the obligations of one expression, which double with each definition that uses another twice.
pub fn check_count(count: usize, span: Span) -> Res<()> {
    if count <= DEEPEST_TERM {
        Ok(())
    } else {
        fail(span, format!("this has over the limit of {DEEPEST_TERM} obligations"))
    }
}
