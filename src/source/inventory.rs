//! What a file must declare for a model, beyond what its theory lists.

use crate::model::{Game, Kind, Map, Model, Op, Proc, Set, Shape, Shared, TOP_LEVEL, Term, Type};
use std::sync::Arc;

/// Each in the order of its first use.
#[derive(Default)]
pub struct Inventory {
    pub types: Vec<Type>,
    pub params: Vec<Term>,
    /// All other variables, bound ones too.
    pub variables: Vec<Term>,
    pub games: Vec<Shared<Game>>,
    /// A game that each reduction is run with.
    pub challengers: Map<Shared<Game>, Shared<Game>>,
    /// The defined top-level procedures, as a game that has nothing else.
    pub library: Game,
    seen_terms: Set<Term>,
    seen_types: Set<Type>,
}

impl Inventory {
    pub fn of(model: &Model) -> Inventory {
        let (theory, mut all) = (&model.theory, Inventory::default());
        theory.types.iter().for_each(|ty| all.add_type(*ty));
        let mut terms = theory.params.clone();
        terms.extend(theory.procs.iter().flat_map(|proc| proc.params.iter().copied().chain([proc.res, proc.ensures])));
        terms.extend(theory.requires.iter().chain(&theory.axioms).map(|hypothesis| hypothesis.statement));
        terms.extend(model.claims.iter().flat_map(|claim| claim.terms()));
        terms.extend(theory.problems.iter().map(|problem| problem.quantity));
        terms.into_iter().for_each(|term| all.add(term));
        // Claims about an abstract procedure hold it in a wrapper, which reading makes again.
        let is_abstract =
            |proc: &Proc| theory.procs.iter().any(|other| proc.name.strip_prefix(TOP_LEVEL) == Some(other.name));
        for (key, proc) in theory.library.iter().filter(|(_, proc)| !is_abstract(proc)) {
            all.library.procs.insert(key, Arc::clone(proc));
        }
        all.add_members(&all.library.clone());
        all
    }

    fn add(&mut self, term: Term) {
        if !self.seen_terms.insert(term) {
            return;
        }
        self.add_type(term.ty());
        for pair in term.layers().windows(2) {
            if let (Op::Game(reduction), Op::Game(challenger)) = (pair[0].op(), pair[1].op()) {
                self.challengers.entry(reduction).or_insert(challenger);
            }
        }
        match term.op() {
            Op::Var(var) if var.kind == Kind::Param => self.params.push(term),
            Op::Var(_) => self.variables.push(term),
            Op::Game(game) if !self.games.contains(&game) => {
                self.games.push(game);
                self.add_members(&game);
            }
            _ => term.args().iter().for_each(|arg| self.add(*arg)),
        }
    }

    fn add_members(&mut self, game: &Game) {
        game.params.iter().for_each(|param| self.add(*param));
        game.map(&mut |term| {
            self.add(term);
            term
        });
    }

    fn add_type(&mut self, ty: Type) {
        if self.seen_types.insert(ty) {
            if let Shape::Abstract(..) = ty.shape() {
                self.types.push(ty);
            }
            ty.parts().into_iter().for_each(|part| self.add_type(part));
            ty.sizes().into_iter().for_each(|size| self.add(size));
        }
    }
}
