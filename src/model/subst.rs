//! Simultaneous, capture-avoiding substitution.

use super::{Map, Op, Side, Term, Type};

/// Replaces variables by terms, in the sizes of types too. A number of a wider type than its variable is cast, so a
/// well-typed term stays so.
#[derive(Clone, Default)]
pub struct Subst {
    values: Map<Term, Term>,
    done: Map<Term, Term>,
}

impl Subst {
    pub fn new(pairs: impl IntoIterator<Item = (Term, Term)>) -> Subst {
        let changes = pairs.into_iter().filter(|(var, value)| var != value);
        Subst { values: changes.map(|(var, value)| (var, value.cast(var.ty()))).collect(), done: Map::default() }
    }

    pub fn apply(&mut self, term: Term) -> Term {
        if let Some(value) = self.values.get(&term).or_else(|| self.done.get(&term)) {
            return *value;
        }
        if !self.touches(term) {
            return term;
        }
        let result = match term.view() {
            (op, [bound, body, rest @ ..]) if op.binds() => {
                let mut args = self.under(*bound, *body).to_vec();
                args.extend(rest.iter().map(|arg| self.apply(*arg)));
                Term::new(op, args, term.ty())
            }
            (Op::Pr, [game, event]) => {
                let outer = term.free().iter().map(|var| (*var, self.apply(*var))).collect();
                probability(*game, *event, outer)
            }
            (op, args) => {
                let args: Vec<Term> = args.iter().map(|arg| self.apply(*arg)).collect();
                if let Op::Game(game) = op { Term::game(game, &args) } else { Term::new(op, args, self.ty(term.ty())) }
            }
        };
        self.done.insert(term, result);
        result
    }

    fn touches(&self, term: Term) -> bool {
        if self.values.len() < 8 {
            self.values.keys().any(|var| term.mentions(*var))
        } else {
            !term.avoids(|var| self.values.contains_key(&var))
        }
    }

    fn under(&mut self, bound: Term, body: Term) -> [Term; 2] {
        let retyped = Term::new(bound.op(), [], self.ty(bound.ty()));
        let live = body.free().iter().filter(|var| **var != bound);
        let mut live: Vec<(Term, Term)> = live.map(|var| (*var, self.apply(*var))).collect();
        let taken = |var: Term| live.iter().any(|(_, value)| value.mentions(var));
        if !taken(retyped) && !self.values.contains_key(&bound) {
            return [retyped, self.apply(body)];
        }
        let renamed = if taken(retyped) { retyped.fresh(taken) } else { retyped };
        live.push((bound, renamed));
        [renamed, Subst::new(live).apply(body)]
    }

    pub fn ty(&mut self, ty: Type) -> Type {
        if ty.sizes().iter().any(|size| self.touches(*size)) { ty.map_sizes(&mut |size| self.apply(size)) } else { ty }
    }
}

/// `Pr` with values for its free variables. An event's own variables stay, apart from the sizes in their types.
fn probability(game: Term, event: Term, mut values: Vec<(Term, Term)>) -> Term {
    // A game's variables cannot be renamed, so a value that they would capture is bound outside, by a sum of one term.
    if let Some(at) = values.iter().position(|(_, value)| !value.avoids(Term::is_unsided)) {
        let value = values[at].1;
        let var = value.fresh(|var| values.iter().any(|(_, value)| value.mentions(var)));
        values[at].1 = var;
        return Term::sum(var, Term::new(Op::Single, [value], value.ty().set()), probability(game, event, values));
    }
    let mut values = Subst::new(values);
    Term::pr(values.apply(game), values.apply(event))
}

impl Term {
    pub fn subst(self, pairs: impl IntoIterator<Item = (Term, Term)>) -> Term {
        Subst::new(pairs).apply(self)
    }

    pub fn replace(self, var: Term, value: Term) -> Term {
        self.subst([(var, value)])
    }

    /// Applies `rename` to each free variable.
    pub fn rename(self, rename: impl Fn(Term) -> Term) -> Term {
        self.subst(self.free().iter().map(|var| (*var, rename(*var))))
    }

    /// Reads every program variable in the memory of `side`.
    pub fn on(self, side: Side) -> Term {
        self.rename(|var| if var.is_state() { var.edit(|var| var.side = Some(side)) } else { var })
    }

    /// Undoes [`Term::on`].
    pub fn unsided(self) -> Term {
        self.rename(|var| var.edit(|var| var.side = None))
    }

    /// Rewrites subterms from the top: where `rule` answers, its answer stands for the whole subterm.
    /// It takes no care over binders; that is for `rule` to do.
    pub fn rewrite(self, rule: &mut dyn FnMut(Term) -> Option<Term>) -> Term {
        fn go(term: Term, rule: &mut dyn FnMut(Term) -> Option<Term>, done: &mut Map<Term, Term>) -> Term {
            if let Some(result) = done.get(&term) {
                return *result;
            }
            let result = rule(term).unwrap_or_else(|| {
                let args: Vec<Term> = term.args().iter().map(|arg| go(*arg, rule, done)).collect();
                if args == term.args() { term } else { Term::refit(term.op(), args, term.ty()) }
            });
            done.insert(term, result);
            result
        }
        go(self, rule, &mut Map::default())
    }
}
