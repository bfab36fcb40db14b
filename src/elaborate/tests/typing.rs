//! The typing rules of the model, written apart from the code that builds terms. The kernel relies on them.

use crate::model::{Action, CHALLENGER, Dist, Game, Kind, Model, Op, Set, Shape, Statement, Term, Type, statements};

pub fn check(model: &Model) {
    let theory = &model.theory;
    let mut terms: Vec<Term> = theory.requires.iter().chain(&theory.axioms).map(|known| known.statement).collect();
    terms.iter().for_each(|statement| assert!(statement.avoids(|var| var.kind() != Some(Kind::Param)), "{statement}"));
    for claim in &model.claims {
        let hints = &claim.hints;
        terms.extend(claim.statement.inequality().iter().flat_map(|(quantity, bound)| bound.iter().chain([quantity])));
        terms.extend(hints.invariants.iter().map(|(b, _)| *b).chain(hints.potential).chain(hints.bad));
        terms.extend(claim.conditions.iter().chain(hints.couples.iter().map(|(_, value)| value)));
        terms.extend(claim.statement.pair().iter().flat_map(|pair| [pair.requires, Term::game(pair.library, &[])]));
        match claim.statement {
            Statement::Judgment { pre, ensures, post, .. } => terms.extend([pre, ensures, post]),
            Statement::Obligation(statement) => terms.push(statement),
            _ => {}
        }
    }
    let mut seen = Set::default();
    while let Some(term) = terms.pop() {
        if seen.insert(term) {
            assert!(is_typed(term), "{:?} is ill typed in {term}", term.op());
            terms.extend(term.args());
            if let Op::Game(game) = term.op() {
                terms.extend(code(&game));
            }
        }
    }
}

/// Checks a game's statements, and gives their terms.
fn code(game: &Game) -> Vec<Term> {
    let mut terms = Vec::new();
    for proc in game.procs.values() {
        for stmt in statements(&proc.body) {
            let fits = match &*stmt.action {
                Action::Assign(pairs) => pairs.iter().all(|(var, value)| value.ty().within(var.ty())),
                Action::Sample(var, Dist::Uniform(set)) => set.ty() == var.ty().set(),
                Action::Sample(var, Dist::Bernoulli(p)) => var.ty() == Type::bool() && p.ty().is_number(),
                Action::Sample(var, Dist::Abstract(f, args, _)) => {
                    var.ty() == f.res.ty() && fit(args, &types(&f.params))
                }
                Action::Call(var, key, args) => match game.procs.get(key) {
                    Some(f) => var.ty() == f.res.ty() && fit(args, &types(&f.params)),
                    None => {
                        let oracle = &game.uses.as_ref().unwrap()[key.strip_prefix(CHALLENGER).unwrap()];
                        var.ty() == oracle.result && fit(args, &oracle.params)
                    }
                },
                Action::Adversary(..) => true,
                Action::Assert(..) | Action::If(..) | Action::While(_) => stmt.operands()[0].ty() == Type::bool(),
            };
            assert!(fits && stmt.targets().iter().all(|var| var.is_state()), "{stmt:?}");
            let own = [stmt.targets(), stmt.operands()].concat();
            let in_scope = |var: Term| match var.kind().unwrap() {
                Kind::Local(owner) => owner == proc.name,
                kind => kind == Kind::Param || game.vars.contains(&var) || game.params.contains(&var),
            };
            assert!(own.iter().all(|term| term.avoids(|var| !in_scope(var))), "a variable escapes in {stmt:?}");
            terms.extend(own);
        }
    }
    terms
}

fn types(terms: &[Term]) -> Vec<Type> {
    terms.iter().map(|term| term.ty()).collect()
}

fn fit(args: &[Term], wanted: &[Type]) -> bool {
    args.len() == wanted.len() && args.iter().zip(wanted).all(|(arg, ty)| arg.ty().within(*ty))
}

fn is_typed(term: Term) -> bool {
    let (ty, args, bool) = (term.ty(), term.args(), Type::bool());
    let all = |wanted: Type| args.iter().all(|arg| arg.ty().within(wanted));
    let is_zmod = matches!(ty.shape(), Shape::Zmod(_));
    let is_bits = |ty: Type| matches!(ty.shape(), Shape::Bits(_));
    let is_key =
        |whole: Type, key: Type| key.within(if let Shape::Map(key, _) = whole.shape() { *key } else { Type::int() });
    let sizes_are_fixed = ty.sizes().iter().all(|size| size.ty().is_whole() && size.avoids(Term::is_state));
    sizes_are_fixed
        && match (term.op(), &types(args)[..]) {
            (Op::Not | Op::And | Op::Or | Op::Implies, _) => ty == bool && all(bool),
            (Op::Ite, [guard, a, b]) => *guard == bool && a.within(ty) && b.within(ty),
            (Op::Eq, [a, b]) => a.within(*b) || b.within(*a),
            (Op::Le | Op::Lt, _) => all(Type::real()),
            (Op::Add | Op::Min | Op::Max, _) => all(ty) && (ty.is_number() || is_zmod),
            (Op::Sub | Op::Neg, _) => all(ty) && (Type::int().within(ty) || is_zmod),
            (Op::Mul, _) => all(ty) && (ty.is_number() || is_zmod || ty.is_group()),
            (Op::Div, _) => all(ty) && (ty == Type::real() || ty.is_group()),
            (Op::Pow, [base, power]) if ty.is_group() => *base == ty && *power == ty.exponents(),
            (Op::Pow, [base, power]) => {
                base.within(ty) && (*power == Type::nat() || ty == Type::real() && power.is_whole())
            }
            (Op::Mod | Op::ToNat | Op::ToZmod | Op::Range, _) => all(Type::int()),
            (Op::Ind, _) => all(bool),
            (Op::Xor, _) => all(ty) && is_bits(ty),
            (Op::Concat, parts) => all(ty) || is_bits(ty) && parts.iter().copied().all(is_bits),
            (Op::Tuple, _) => fit(args, &ty.parts()),
            (Op::Proj(at), [tuple]) => tuple.parts()[at] == ty,
            (Op::Some | Op::Single, _) => ty != ty.element() && all(ty.element()),
            (Op::Unwrap, [option]) => *option.shape() == Shape::Option(ty),
            (Op::Univ, _) => ty.is_finite(),
            (Op::Union | Op::Inter | Op::Diff, _) => all(ty) && ty == ty.element().set(),
            (Op::In, [item, set]) => *set == set.element().set() && item.within(set.element()),
            (Op::Get, [whole, key]) => is_key(*whole, *key) && whole.entry() == ty,
            (Op::Store, [whole, key, value]) => *whole == ty && is_key(ty, *key) && value.within(ty.entry()),
            (Op::Apply, [function, ..]) => {
                matches!(function.shape(), Shape::Fun(wanted, to) if *to == ty && fit(&args[1..], wanted))
            }
            (Op::Forall | Op::Exists | Op::Pr, [_, body]) => *body == bool,
            (Op::Game(game), _) => game.params.len() == args.len(),
            (Op::With, _) => Game::of(term).is_some(),
            _ => true,
        }
}
