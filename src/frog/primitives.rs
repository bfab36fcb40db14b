//! The methods of a primitive, as abstract functions and procedures.

use super::arrays::{equal, hides_array, is_finite};
use super::lowering::Lowering;
use super::signatures::Signature;
use super::tree::Method;
use crate::elaborate::fault::{Res, fail};
use crate::model::{AbstractProc, Action, Dist, Kind, Name, Term, Type, name};
use crate::syntax::Span;

impl Lowering<'_, '_> {
    pub fn call_abstract(
        &mut self,
        key: Name,
        method: &Method,
        types: &Signature,
        args: Vec<Term>,
        span: Span,
    ) -> Res<Term> {
        let (formals, res) = formals(method, types);
        let (is_injective, modifier) = (method.injective && !args.is_empty(), format!("`injective` on `{key}`"));
        if is_injective && types.params.iter().copied().any(hides_array) {
            return fail(method.name.span, "an `injective` method cannot take a set or map of arrays");
        }
        if method.deterministic {
            let function = self.world.function(key, &types.params, types.result);
            if is_injective {
                let cause = self.world.cause(&modifier, method.span);
                self.world.axiom(&format!("{key}.injective"), injectivity(function, &formals, types.result), cause);
            }
            return Ok(if args.is_empty() { function } else { function.apply(&args) });
        }
        let ensures = if is_injective { self.recoverable(key, &formals, res) } else { Term::bool(true) };
        let proc = AbstractProc { name: key, params: formals, res, ensures, span: method.span };
        let (proc, var) =
            (self.world.declare_proc(proc, &modifier), self.temporary(name(&method.name.text), types.result));
        self.emit(Action::Sample(var, Dist::call(proc, args)), span);
        Ok(var)
    }

    /// Distinct arguments of a randomised method never give the same result just if the result determines them.
    fn recoverable(&mut self, key: Name, formals: &[Term], res: Term) -> Term {
        let varied = varied(formals, res.ty());
        let known: Vec<Term> = formals.iter().copied().filter(|formal| !varied.contains(formal)).chain([res]).collect();
        let types: Vec<Type> = known.iter().map(|term| term.ty()).collect();
        Term::all(varied.into_iter().map(|formal| {
            let recover = self.world.operation(name(&format!("{key}.{formal}")), &types, formal.ty());
            equal(recover.apply(&known), formal)
        }))
    }
}

/// Logical variables for the parameters, and for the result.
fn formals(method: &Method, types: &Signature) -> (Vec<Term>, Term) {
    let names = method.params.iter().map(|param| name(&param.name.text));
    let formals: Vec<Term> = names.zip(&types.params).map(|(name, ty)| Term::var(name, Kind::Logical, *ty)).collect();
    let res = Term::var("res", Kind::Logical, types.result);
    let res = if formals.contains(&res) { res.fresh(|other| formals.contains(&other)) } else { res };
    (formals, res)
}

/// The arguments that a method is injective in. A keyed function into the finite set of one of its arguments cannot be
/// injective in all of them at once, and is so in that argument alone.
fn varied(formals: &[Term], result: Type) -> Vec<Term> {
    let alone = formals.iter().rfind(|formal| formal.ty() == result && is_finite(result));
    alone.map_or_else(|| formals.to_vec(), |alone| vec![*alone])
}

/// Distinct arguments give distinct results.
fn injectivity(function: Term, formals: &[Term], result: Type) -> Term {
    let (varied, mut others) = (varied(formals, result), formals.to_vec());
    for at in (0..formals.len()).filter(|at| varied.contains(&formals[*at])) {
        others[at] = formals[at].fresh(|var| formals.contains(&var) || others.contains(&var));
    }
    let same = Term::all(formals.iter().zip(&others).map(|(a, b)| equal(*a, *b)));
    let law = equal(function.apply(formals), function.apply(&others)).implies(same);
    Term::forall_of(formals.iter().chain(&others).rev().copied(), law)
}
