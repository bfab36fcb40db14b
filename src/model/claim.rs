//! Claims, their hints, and the hypotheses that they rest on.

use super::{AbstractProc, Game, Map, Name, Proc, Shared, Side, Term, Type, Variant};
use crate::syntax::Span;
use std::sync::Arc;

/// A `require`, or an axiom. A privacy hypothesis is an axiom over `Chance` terms.
#[derive(Clone, Debug)]
pub struct Hypothesis {
    /// Empty for a `require`.
    pub name: Name,
    pub statement: Term,
    pub span: Span,
    /// What added it, such as "the import of `cipher`"; `None` if the checked file states it.
    pub added_by: Option<Name>,
}

/// Two types or numbers that a front end has made one. The model has only one of them, so this is for display alone.
#[derive(Clone, Debug)]
pub struct Identification {
    /// Such as `A == B`.
    pub equation: Name,
    pub span: Span,
    pub added_by: Name,
}

/// A hard problem, named by `assume`.
#[derive(Clone, Debug)]
pub struct Problem {
    pub name: Name,
    /// `Adv(G, H)` or `Pr(G, e)`.
    pub quantity: Term,
}

/// What a set of files declares apart from games and claims. Names are unique in it.
#[derive(Clone, Debug, Default)]
pub struct Theory {
    /// Parameters and abstract functions.
    pub params: Vec<Term>,
    pub types: Vec<Type>,
    pub procs: Vec<Shared<AbstractProc>>,
    pub requires: Vec<Hypothesis>,
    pub axioms: Vec<Hypothesis>,
    pub problems: Vec<Problem>,
    pub identifications: Vec<Identification>,
    /// As for a [`Hypothesis`]: what added the `ensures` of an abstract procedure, by the procedure's name.
    pub contracts_added_by: Map<Name, Name>,
    /// A procedure whose contract an import rebinds, and one whose assumed contract may show that it can be met.
    pub lenders: Vec<(Name, Name)>,
    /// The defined top-level procedures. `Chance` speaks of these bodies and no others.
    pub library: Map<Name, Arc<Proc>>,
    /// The abstract procedures whose `ensures` is known to admit no result at some arguments. A call of one must be
    /// shown to avoid those.
    pub partial: Vec<Name>,
}

/// `for var in from..to`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Index {
    pub var: Term,
    pub from: Term,
    pub to: Term,
}

impl Index {
    pub fn in_range(self) -> Term {
        self.from.at_most(self.var).and(self.var.below(self.to))
    }
}

/// One explicit rule application, from a `proof { }` block. Each acts on the goal that the last one left.
#[derive(Clone, Debug)]
pub enum Step {
    /// `case b { ... } else { ... }`; it ends its block.
    Case(Term, Vec<Step>, Vec<Step>),
    /// `seq left.x, right.y { requires P; pre f; proof { ... } }`: cuts each side after the last top-level statement
    /// that writes the variable (at the start, for `skip`). The inner steps prove the first half.
    Seq { after: [Option<Term>; 2], requires: Term, pre: Term, first: Vec<Step> },
    /// `equiv a, b;`: the two expressions end with the same distribution.
    Equiv(Term, Term),
    /// `strassen a, b;`: the cost is the statistical distance of the two expressions.
    Strassen(Term, Term),
    /// `use lemma(arguments) times k plus r;`: a judgment serves the next calls, under the context `k * _ + r`.
    Use { lemma: Name, args: Vec<Term>, times: Term, plus: Term },
    /// `unroll left;`: peels one round off the first loop.
    Unroll(Side),
    /// `independent;`: couples nothing, and reads calls of stateless procedures as their distributions.
    Independent,
}

/// Hints for one loop, or for two that run in step.
#[derive(Clone, Debug)]
pub struct LoopHints {
    /// The loops that these hints are for, by the span of their statement, on the left and on the right.
    pub loops: [Option<Span>; 2],
    pub invariants: Vec<(Term, Span)>,
    pub potential: Option<Term>,
    pub variant: Option<Variant>,
}

/// Program variables in hints always have a side. In a claim about one game, and for `calls(o)`, it is the left.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    pub invariants: Vec<(Term, Span)>,
    pub potential: Option<Term>,
    pub bad: Option<Term>,
    /// `(variable, value)`: a sampled variable (for `T[k] <$ D`, the map `T`) and the value that it should take.
    pub couples: Vec<(Term, Term)>,
    /// `bound e;`: an upper bound on the expectation just after the samples that `e` names.
    pub bounds: Vec<Term>,
    pub loops: Vec<LoopHints>,
    pub script: Vec<Step>,
}

/// Two top-level procedures. Assertions name their arguments and `res`, with sides.
#[derive(Clone, Debug)]
pub struct Pair {
    /// Holds the two procedures and all that they call. An abstract one is wrapped in a procedure that calls it.
    pub library: Shared<Game>,
    pub procs: [Name; 2],
    pub requires: Term,
}

#[derive(Clone, Debug)]
pub struct Reduction {
    pub games: [Term; 2],
    /// The reduction, and the two challengers that it is run with.
    pub reduction: Term,
    pub challengers: [Term; 2],
    /// The theorem that bounds the challengers' distance; `None` for an assumption.
    pub theorem: Option<Name>,
    /// For the left game's equivalence, and for the right one's. In each, `left` is the hop's own game.
    pub hints: [Hints; 2],
    /// First try to bound this hop directly, and fall back on the assumption.
    pub statistical: bool,
}

#[derive(Clone, Debug)]
pub enum Statement {
    Bridging([Term; 2]),
    Upto([Term; 2], Option<Term>),
    Lossy([Term; 2], Term),
    Reduction(Box<Reduction>),
    /// `quantity <= bound`, where the bound holds one other quantity.
    Comparison(Term, Term),
    Counting(Term, Term),
    Theorem(Term, Option<Term>),
    Judgment {
        pair: Pair,
        logical: Vec<Term>,
        pre: Term,
        ensures: Term,
        post: Term,
    },
    /// The pair holds one procedure twice, and its `requires` is the adjacency.
    Privacy {
        pair: Pair,
        factor: Term,
        delta: Term,
    },
    /// The Kantorovich distance under `metric`, a term over the two `res`, is at most `bound`. With `dual`, the metric
    /// is bounded by that term, and the proof goes by the dual form.
    Distance {
        pair: Pair,
        metric: Term,
        bound: Term,
        dual: Option<Term>,
    },
    /// A `require` or axiom of an instantiated import.
    Obligation(Term),
}

#[derive(Clone, Debug)]
pub struct Claim {
    pub name: Name,
    pub index: Option<Index>,
    pub statement: Statement,
    pub hints: Hints,
    /// Obligations of the statement's own expressions, over parameters and the index: a bound's divisions, a game's
    /// `nat` arguments.
    pub conditions: Vec<Term>,
    /// Claims that must be proved for this one to count: the obligations of the import that brought it in.
    pub needs: Vec<Name>,
    /// From an imported file, and so shown only where it fails or is used.
    pub imported: bool,
    pub span: Span,
}

impl Statement {
    /// The two games of a `~` hop.
    pub fn games(&self) -> Option<[Term; 2]> {
        match self {
            Statement::Bridging(games) | Statement::Upto(games, _) | Statement::Lossy(games, _) => Some(*games),
            Statement::Reduction(hop) => Some(hop.games),
            _ => None,
        }
    }

    pub fn pair(&self) -> Option<&Pair> {
        match self {
            Statement::Judgment { pair, .. } | Statement::Privacy { pair, .. } | Statement::Distance { pair, .. } => {
                Some(pair)
            }
            _ => None,
        }
    }

    /// For a claim about games: the quantity that it bounds, and the bound where it states one.
    pub fn inequality(&self) -> Option<(Term, Option<Term>)> {
        Some(match self {
            Statement::Bridging([g, h]) => (Term::adv(*g, *h), Some(Term::int(0))),
            Statement::Upto([g, h], cost) => (Term::adv(*g, *h), *cost),
            Statement::Lossy([g, h], event) => (Term::adv(*g, *h), Some(Term::pr(*g, *event))),
            Statement::Reduction(hop) => {
                let [a, b] = hop.challengers.map(|challenger| hop.reduction.with(challenger));
                (
                    Term::adv(hop.games[0], hop.games[1]),
                    (hop.theorem.is_none() && !hop.statistical).then(|| Term::adv(a, b)),
                )
            }
            Statement::Comparison(quantity, bound) | Statement::Counting(quantity, bound) => (*quantity, Some(*bound)),
            Statement::Theorem(quantity, bound) => (*quantity, *bound),
            _ => return None,
        })
    }
}

/// Everything that is checked together.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub theory: Theory,
    pub claims: Vec<Claim>,
}
