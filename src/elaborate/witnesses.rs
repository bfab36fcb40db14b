//! That a contract can be met, in a form that the solver can prove. It invents no result, and solves for just one
//! variable. So the statement gets further cases, each of which implies it.

use super::fitting::{fit, to_zmod};
use crate::model::{AbstractProc, Hypothesis, Kind, Op, Poly, Set, Shape, Term, Type};

const MOST_WITNESSES: usize = 24;

/// `exists res :: ensures`, at `args`.
pub fn has_result(proc: &AbstractProc, args: &[Term]) -> Term {
    Term::exists(proc.res, proc.ensures).subst(proc.params.iter().copied().zip(args.iter().copied()))
}

/// The same as [`has_result`] at the procedure's own arguments.
pub fn has_result_with_cases(proc: &AbstractProc, axioms: &[Hypothesis]) -> Term {
    let meets = |result| proc.ensures_at(&proc.params, result);
    let partly = with_one_hole(proc).into_iter().map(|(hole, result)| Term::exists(hole, meets(result)));
    let wholly = [witnesses(proc, axioms), plain(proc.res.ty(), &known_terms(proc))].concat().into_iter().map(meets);
    let mut seen = Set::default();
    let cases = [has_result(proc, &proc.params)].into_iter().chain(partly.take(MOST_WITNESSES)).chain(wholly);
    Term::any(cases.filter(|case| seen.insert(*case)))
}

/// The largest parts of the contract that are fixed before the call.
fn known_terms(proc: &AbstractProc) -> Vec<Term> {
    let mut found = Vec::new();
    proc.ensures.walk(&mut |term| {
        let is_known = term.avoids(|var| var.kind() == Some(Kind::Logical) && !proc.params.contains(&var));
        found.extend((is_known && !found.contains(&term)).then_some(term));
        !is_known
    });
    found
}

/// The least value of a type, and the `known` terms with their neighbours.
fn plain(ty: Type, known: &[Term]) -> Vec<Term> {
    let constant = |op| Term::constant(op, ty);
    let fitting: Vec<Term> = known.iter().filter_map(|term| Some(fit(*term, ty)?.value)).collect();
    let built: Vec<Term> = match ty.shape() {
        Shape::Bool => vec![Term::bool(false), Term::bool(true)],
        Shape::Nat | Shape::Int | Shape::Real | Shape::Zmod(_) => {
            let one = if ty.is_number() { Term::int(1) } else { to_zmod(Term::int(1), ty) };
            let near = fitting.iter().flat_map(|term| [*term + one, *term - one]);
            [Term::int(0)].into_iter().chain(near).filter_map(|term| Some(fit(term, ty)?.value)).collect()
        }
        Shape::Bits(_) => {
            let flipped = fitting.iter().map(|term| term.xor(constant(Op::Ones)));
            [constant(Op::Zeros), constant(Op::Ones)].into_iter().chain(flipped).collect()
        }
        Shape::Set(inner) | Shape::List(inner) | Shape::Option(inner) => {
            let (none, one) =
                if *ty.shape() == Shape::Option(*inner) { (Op::None, Op::Some) } else { (Op::Empty, Op::Single) };
            [constant(none)]
                .into_iter()
                .chain(plain(*inner, known).into_iter().map(|x| Term::new(one, [x], ty)))
                .collect()
        }
        Shape::Map(..) => vec![constant(Op::Empty)],
        Shape::Tuple(parts) => {
            let extend = |tuples: Vec<Vec<Term>>, part: &Type| {
                let values = plain(*part, known);
                let longer =
                    tuples.iter().flat_map(|start| values.iter().map(|value| [&start[..], &[*value]].concat()));
                longer.take(MOST_WITNESSES).collect()
            };
            let tuples: Vec<Vec<Term>> = parts.iter().fold(vec![Vec::new()], extend);
            tuples.into_iter().map(|parts| Term::new(Op::Tuple, parts, ty)).collect()
        }
        _ if ty.is_group() => vec![constant(Op::One), constant(Op::Gen)],
        _ => vec![Term::unknown(ty)],
    };
    fitting.into_iter().chain(built).take(MOST_WITNESSES).collect()
}

/// Results of which all parts but one are fixed, each with the variable for that part.
fn with_one_hole(proc: &AbstractProc) -> Vec<(Term, Term)> {
    let ty = proc.res.ty();
    let hole = |ty: Type| Term::var("part", Kind::Logical, ty).fresh(|var| proc.params.contains(&var));
    match ty.shape() {
        Shape::Tuple(parts) => {
            let filled = |open: usize| {
                let part = |(at, ty): (usize, &Type)| if at == open { hole(*ty) } else { Term::unknown(*ty) };
                (hole(parts[open]), Term::tuple(parts.iter().enumerate().map(part).collect()))
            };
            (0..parts.len()).map(filled).collect()
        }
        Shape::Option(inner) => {
            let open = hole(*inner);
            vec![(open, Term::new(Op::Some, [open], ty)), (open, Term::constant(Op::None, ty))]
        }
        Shape::Bits(length) => {
            let slices = proc.ensures.find(|term| term.op() == Op::Slice && term.args()[0] == proc.res);
            let halves = slices.into_iter().map(|slice| [slice.length(), *length - slice.length()]);
            let halves = halves.filter(|lengths| lengths.iter().all(|length| Poly::of(*length).is_natural()));
            let filled = |[a, b]: [Type; 2]| {
                [(hole(a), hole(a).concat(Term::unknown(b))), (hole(b), Term::unknown(a).concat(hole(b)))]
            };
            halves.flat_map(|lengths| filled(lengths.map(Type::bits))).filter(|(_, whole)| whole.ty() == ty).collect()
        }
        _ => Vec::new(),
    }
}

/// The terms of the result's type in the axioms about the contract's symbols, at the procedure's arguments.
fn witnesses(proc: &AbstractProc, axioms: &[Hypothesis]) -> Vec<Term> {
    let mut found = Vec::new();
    for axiom in axioms.iter().filter(|axiom| !axiom.statement.avoids(|symbol| proc.ensures.mentions(symbol))) {
        found.push(Term::unknown(proc.res.ty()));
        let terms = axiom.statement.find(|term| term.ty() == proc.res.ty() && !term.args().is_empty());
        for term in terms.into_iter().take(MOST_WITNESSES) {
            let vars = term.free().iter().filter(|var| var.kind() == Some(Kind::Logical));
            let instances = vars.fold(vec![Vec::new()], |instances, var| with_values(&instances, *var, &proc.params));
            found.extend(instances.into_iter().map(|values| term.subst(values)));
        }
    }
    let mut seen = Set::default();
    found.into_iter().filter(|term| seen.insert(*term)).take(MOST_WITNESSES).collect()
}

/// Each substitution, with `var` put to each argument that it leaves free, or else to the unknown constant.
fn with_values(instances: &[Vec<(Term, Term)>], var: Term, args: &[Term]) -> Vec<Vec<(Term, Term)>> {
    let mut longer = Vec::new();
    for values in instances {
        let is_free = |arg: &Term| arg.ty() == var.ty() && values.iter().all(|(_, value)| value != arg);
        let options = args.iter().copied().filter(is_free).chain([Term::unknown(var.ty())]);
        longer.extend(options.map(|value| [&values[..], &[(var, value)]].concat()));
    }
    longer.truncate(MOST_WITNESSES);
    longer
}
