//! Terms: one shared DAG for expressions, assertions and bounds.
//!
//! Every operator is total. Where the language makes an obligation (a division, a slice's range), the front end
//! puts an assertion before the statement, and the value given here for the bad case is never observed.

use super::intern::interned;
use super::{Game, Name, Rational, Set, Shared, Type};
use crate::syntax::Span;
use std::hash::{Hash, Hasher};
use std::sync::OnceLock;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Side {
    Left,
    Right,
}

impl Side {
    pub const BOTH: [Side; 2] = [Side::Left, Side::Right];

    pub fn other(self) -> Side {
        if self == Side::Left { Side::Right } else { Side::Left }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// A `param` or an abstract `fun`.
    Param,
    /// Never written: a bound variable, a game's parameter, a claim's index, a judgment's logical variable.
    Logical,
    /// A game variable.
    Global,
    /// An argument, local or `res` of the named procedure.
    Local(Name),
    /// `calls(o)`, named after the oracle.
    Calls,
    /// The private state of the adversary it is named after.
    Private,
    /// Made by the kernel to hold a sample or an earlier value.
    Temp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Var {
    pub name: Name,
    pub kind: Kind,
    /// Set on program variables inside relational assertions; `None` in games and events.
    pub side: Option<Side>,
    /// Tells apart generated variables of one name; 0 for the user's own.
    pub index: u32,
}

/// Why a condition is asked for, and where.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Label {
    pub text: String,
    pub span: Option<Span>,
}
interned!(Label);
interned!(Rational);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Var(Var),
    Bool(bool),
    Num(Shared<Rational>),
    /// The unknown constant of the node's type.
    Unknown,
    /// Only in potentials and in the `pre` and `post` of judgments.
    Inf,
    Not,
    /// Any number of arguments, as for `Or`, `Add`, `Mul`, `Xor` and `Concat`.
    And,
    Or,
    Implies,
    Ite,
    Eq,
    Le,
    Lt,
    /// `Add`, `Sub`, `Neg` and `Mul` serve numbers and `zmod`; `Mul`, `Div` and `Pow` also serve groups.
    Add,
    Sub,
    Neg,
    Mul,
    /// `x / 0 = 0`.
    Div,
    /// Whole numbers; the result is in `0..abs(y)`, and `x % 0 = x`.
    Mod,
    /// A number to a whole power (`0^0 = 1`, `x^-n = 1 / x^n`), or a group element to a power in `zmod(|G|)`.
    Pow,
    Min,
    Max,
    Abs,
    Ind,
    /// `max(x, 0)` of a whole number, as a `nat`.
    ToNat,
    /// A number, rounded down.
    Floor,
    /// The residue of a whole number.
    ToZmod,
    /// The representative in `0..q` of a residue.
    FromZmod,
    Gen,
    One,
    /// The discrete logarithm to the base `Gen`.
    Log,
    /// Bit strings only; on `bool`, `xor` is `!=`.
    Xor,
    Zeros,
    Ones,
    /// Bit strings or lists.
    Concat,
    /// `[e, from, to]`, with position 0 leftmost. Bit strings read 0 outside `e`; lists keep the positions that exist.
    Slice,
    Tuple,
    Proj(usize),
    None,
    Some,
    Unwrap,
    /// The empty set, map or list.
    Empty,
    /// The set or list of one element.
    Single,
    /// The set of all values of a finite type. `|T|` is `Card(Univ)`.
    Univ,
    /// The set `a..b`: a `set(int)`, or a `set(nat)` if `a` is a `nat`.
    Range,
    Union,
    Inter,
    Diff,
    /// `[x, set]`. For a map or list the set is its `Dom` or `Image`.
    In,
    /// The size of a set, map or list.
    Card,
    Dom,
    /// The set of values in a map or list.
    Image,
    /// `[map or list, key]`; `Unknown` where there is no entry.
    Get,
    /// `[map or list, key, value]`; a list is unchanged by a position that it lacks.
    Store,
    /// `[function, arguments...]`.
    Apply,
    /// `[variable, body]`. A binder's variable is bound in its body, the second argument, alone.
    Forall,
    Exists,
    /// `[variable, body, set]`.
    Sum,
    /// `[variable, body, arguments...]`: the probability that the named stateless procedure's result satisfies `body`.
    Chance(Name),
    /// Its one argument, with a note for messages.
    Label(Shared<Label>),
    /// A game or reduction, applied to values for its parameters.
    Game(Shared<Game>),
    /// `[R, B, ..., C]`: each uses the next. Never nested.
    With,
    /// `[G, H]`, under the one adversary that the whole formula speaks of; so are `Pr` and `Bias`.
    Adv,
    /// `[G, event]`; the event is over G's variables and `res`, without sides.
    Pr,
    Bias,
}

impl Op {
    pub fn binds(self) -> bool {
        matches!(self, Op::Forall | Op::Exists | Op::Sum | Op::Chance(_))
    }
}

pub struct Node {
    op: Op,
    args: Box<[Term]>,
    ty: Type,
    free: OnceLock<Box<[Term]>>,
    typed: OnceLock<bool>,
    has_quantity: OnceLock<bool>,
}
interned!(Node);

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        (self.op, &self.args, self.ty) == (other.op, &other.args, other.ty)
    }
}

impl Eq for Node {}

impl Hash for Node {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.op, &self.args, self.ty).hash(state);
    }
}

/// Equal terms are one node, so `==` is syntactic equality in constant time.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(Shared<Node>);

impl Term {
    pub fn new(op: Op, args: impl Into<Box<[Term]>>, ty: Type) -> Term {
        let (free, typed, has_quantity) = Default::default();
        Term(Shared::new(Node { op, args: args.into(), ty, free, typed, has_quantity }))
    }

    pub fn op(self) -> Op {
        self.0.op
    }

    pub fn args(self) -> &'static [Term] {
        &self.0.get().args
    }

    pub fn ty(self) -> Type {
        self.0.ty
    }

    /// Whether this node and all below it meet the rules in `typing.rs`.
    pub fn is_typed(self) -> bool {
        *self.0.typed.get_or_init(|| self.meets_its_rule())
    }

    /// Whether an `Adv`, `Pr` or `Bias` occurs in this term, whose value then depends on the adversary.
    pub fn has_quantity(self) -> bool {
        *self.0.has_quantity.get_or_init(|| self.is_quantity() || self.args().iter().any(|arg| arg.has_quantity()))
    }

    /// The operator and arguments, for matching.
    pub fn view(self) -> (Op, &'static [Term]) {
        (self.op(), self.args())
    }

    pub fn as_var(self) -> Option<Var> {
        if let Op::Var(var) = self.op() { Some(var) } else { None }
    }

    pub fn kind(self) -> Option<Kind> {
        self.as_var().map(|var| var.kind)
    }

    pub fn as_number(self) -> Option<&'static Rational> {
        if let Op::Num(n) = self.op() { Some(n.get()) } else { None }
    }

    pub fn is_true(self) -> bool {
        self.op() == Op::Bool(true)
    }

    pub fn is_false(self) -> bool {
        self.op() == Op::Bool(false)
    }

    /// Whether this is a variable that a program can write.
    pub fn is_state(self) -> bool {
        self.kind().is_some_and(|kind| !matches!(kind, Kind::Param | Kind::Logical))
    }

    /// Whether this is a program variable without a side. Inside `Pr`, such a variable is the game's own.
    pub fn is_unsided(self) -> bool {
        self.is_state() && self.side().is_none()
    }

    /// The free variables, those in the sizes of types included, sorted.
    pub fn free(self) -> &'static [Term] {
        self.0.get().free.get_or_init(|| {
            let mut all: Vec<Term> = self.ty().sizes().into_iter().flat_map(Term::free).copied().collect();
            match self.view() {
                (Op::Var(_), _) => all.push(self),
                // `Pr` binds its game's variables.
                (Op::Pr, args) => all.extend(args.iter().flat_map(|arg| arg.free()).filter(|v| !v.is_unsided())),
                (op, [bound, body, rest @ ..]) if op.binds() => {
                    all.extend(bound.free().iter().chain(body.free()).filter(|v| *v != bound));
                    all.extend(rest.iter().flat_map(|arg| arg.free()));
                }
                (_, args) => all.extend(args.iter().flat_map(|arg| arg.free())),
            }
            all.sort();
            all.dedup();
            all.into()
        })
    }

    pub fn mentions(self, var: Term) -> bool {
        self.free().binary_search(&var).is_ok()
    }

    /// Whether no free variable satisfies `test`.
    pub fn avoids(self, test: impl Fn(Term) -> bool) -> bool {
        !self.free().iter().any(|var| test(*var))
    }

    /// Visits each distinct subterm once, parents first. `visit` says whether to go on into the arguments.
    pub fn walk(self, visit: &mut dyn FnMut(Term) -> bool) {
        let mut seen = Set::default();
        let mut stack = vec![self];
        while let Some(term) = stack.pop() {
            if seen.insert(term) && visit(term) {
                stack.extend(term.args().iter().rev());
            }
        }
    }

    /// The distinct subterms that satisfy `test`, parents first.
    pub fn find(self, test: impl Fn(Term) -> bool) -> Vec<Term> {
        let mut found = Vec::new();
        self.walk(&mut |term| {
            found.extend(test(term).then_some(term));
            true
        });
        found
    }

    /// The parts of a conjunction, without labels.
    pub fn conjuncts(self) -> Vec<Term> {
        match self.view() {
            (Op::And | Op::Label(_), args) => args.iter().flat_map(|arg| arg.conjuncts()).collect(),
            (Op::Bool(true), _) => Vec::new(),
            _ => vec![self],
        }
    }
}
