//! What is refused, and what is listed as a hypothesis.

use crate::elaborate::tests::{accepted, load_files, messages};
use crate::project::Loaded;

const TRUE: &str = "Bool O() { return true; }";

/// A proof of `T(...)`, whose games have these members, with a primitive `P` and a scheme `S` at hand.
struct Case<'t> {
    games: [&'t str; 2],
    primitive: &'t str,
    scheme: &'t str,
    helpers: &'t str,
    lets: &'t str,
    premises: &'t str,
    bound: &'t str,
    steps: &'t str,
}

const PLAIN: Case = Case {
    games: [TRUE; 2],
    primitive: "Int size = n; deterministic BitString<n> F(Bool x);",
    scheme: "Int size = n; deterministic BitString<n> F(Bool x) { return 0^n; }",
    helpers: "",
    lets: "",
    premises: "",
    bound: "",
    steps: "",
};

impl Case<'_> {
    fn load(&self) -> Loaded {
        let Case { games: [left, right], primitive, scheme, helpers, lets, premises, bound, steps } = self;
        let (params, theorem) = ("Int n, Set A, P C", "T(n, A, C)");
        let games =
            format!("import 'p.primitive'; Game L({params}) {{ {left} }} Game R({params}) {{ {right} }} export as T;");
        let steps =
            format!("{theorem}.L @ {steps} {theorem}.R @").replace('@', &format!("against {theorem}.Adversary;"));
        let proof = format!(
            "import 'p.primitive'; import 's.scheme'; import 't.game'; {helpers}
            proof: let: Int n; Int m; Set A; Set B; P C = P(n); {lets} {premises} theorem: {theorem}; {bound} games: {steps}"
        );
        let primitive = format!("Primitive P(Int n) {{ {primitive} }}");
        let scheme = format!("import 'p.primitive'; Scheme S(Int n, Int m, Set A, Set B) extends P {{ {scheme} }}");
        let files = [("p.primitive", &*primitive), ("s.scheme", &scheme), ("t.game", &games), ("a.proof", &proof)];
        load_files(&files, "a.proof").remove(0)
    }

    #[track_caller]
    fn is_refused(&self, wanted: &str) {
        let loaded = self.load();
        assert!(loaded.model.is_none() && messages(&loaded).contains(wanted), "{wanted}\n{}", messages(&loaded));
    }

    /// Each hypothesis as `statement: what added it`.
    fn hypotheses(&self) -> String {
        let theory = accepted(&self.load()).theory;
        let terms = theory.requires.iter().chain(&theory.axioms);
        let terms = terms.map(|known| format!("{}: {}\n", known.statement, known.added_by.unwrap_or("the user")));
        let others = theory.identifications.iter().map(|known| format!("{}: {}\n", known.equation, known.added_by));
        let contracts = theory.contracts_added_by.iter().map(|(proc, added_by)| format!("{proc}: {added_by}\n"));
        terms.chain(others).chain(contracts).collect()
    }
}

const USED: &str = "S E = S(n, m, A, B);";

#[test]
fn the_two_games_have_the_same_methods() {
    for (right, wanted) in [
        ("Bool? O() { return None; }", "`O` has the signature `() -> option(bool)` here, but `() -> bool` in `L`"),
        ("Bool O(Int x) { return true; }", "has the signature"),
        ("deterministic Bool O() { return true; }", "`O` is `deterministic` in `R`, but not here"),
        ("Bool O() { return true; } Void Initialize() { }", "`L` has no method `Initialize`"),
    ] {
        Case { games: [TRUE, right], ..PLAIN }.is_refused(wanted);
    }
    let [array, map] = ["Array<Bool, 2>", "Map<ModInt<2>, Bool>"].map(|ty| format!("Void O({ty} a) {{ }}"));
    Case { games: [&array, &map], ..PLAIN }.is_refused("has the signature");
}

#[test]
fn a_step_has_the_theorems_methods() {
    for (members, wanted) in [
        ("Bool? O() { return None; }", "in the theorem"),
        ("Bool O() { return true; } Bool Initialize() { return true; }", "does not match that of the theorem"),
        ("requires 1 == 2; Bool O() { return true; }", "only a scheme or a primitive has a `requires`"),
    ] {
        Case { helpers: &format!("Game G() {{ {members} }}"), steps: "G() @", ..PLAIN }.is_refused(wanted);
    }
    let helpers = "Game G() { Bool O() { return true; } }";
    Case { games: ["Void O() { }"; 2], helpers, steps: "G() @", ..PLAIN }.is_refused("`() -> Void` in the theorem");
}

#[test]
fn a_scheme_implements_its_primitive() {
    for (right, wrong, wanted) in [
        ("Int size = n;", "", "lacks the field `size`"),
        ("Int size = n;", "Set size = A;", "expected `int`"),
        ("Int size = n;", "Int size = 2 * n;", "`(bool) -> bits(2 * n)` in `P`"),
        ("deterministic", "", "`F` is `deterministic` in `P`, but not here"),
        ("deterministic", "deterministic injective", "`F` is `injective` here, but not in `P`"),
        ("BitString<n> F", "BitString<n>? F", "has the signature"),
        ("Bool x", "Int x", "has the signature"),
        ("return", "Bool b <- Bool; return", "cannot sample"),
    ] {
        Case { scheme: &PLAIN.scheme.replace(right, wrong), lets: USED, ..PLAIN }.is_refused(wanted);
    }
}

#[test]
fn a_name_is_declared_once() {
    let twice = format!("{TRUE} {TRUE}");
    for case in [
        Case { games: [TRUE, &twice], ..PLAIN },
        Case { games: ["Void O(Int x, Int x) { }"; 2], ..PLAIN },
        Case { primitive: "Int k = 1; Int k = 2;", ..PLAIN },
        Case { scheme: &twice, ..PLAIN },
        Case { helpers: "Game G(Int k, Int k) { }", ..PLAIN },
        Case { helpers: "Game G() { } Game G() { }", ..PLAIN },
        Case { helpers: "Game T() { }", ..PLAIN },
        Case { helpers: "import 's.scheme' as P;", ..PLAIN },
        Case { lets: "Int n;", ..PLAIN },
    ] {
        case.is_refused("twice");
    }
    accepted(&Case { helpers: "import 't.game';", ..PLAIN }.load());
}

#[test]
fn code_without_one_meaning_is_refused() {
    let fields = "Function<Bool, Bool> F; Map<Int, Function<Bool, Bool>> M; Map<Bool, Bool> m; Array<Bool, 2> a;";
    for (code, wanted) in [
        ("return [F, 1] == [F, 1];", "a function can be applied"),
        ("return M[1] == M[2];", "only if neither is sampled"),
        ("return F == m;", "only if neither is sampled"),
        ("return |{F}| == 1;", "a function can be applied"),
        ("return |M.values| == 1;", "no field `values`"),
        ("return true in F;", "a function can be applied"),
        ("return F[true];", "a function can be applied"),
        ("F = m; return true;", "can be sampled, but not assigned"),
        ("m <- Function<Bool, Bool>; return true;", "expected `map(bool, bool)`"),
        ("F(true) = true; return true;", "can be assigned"),
        ("[Function<Bool, Bool>, Int] t; return true;", "no part of any other type"),
        ("Bool x <-uniq[m.domain] Bool; return x;", "`<-uniq` adds to a set variable"),
        ("return 0 in a.keys;", "no field `keys`"),
        ("Map<ModInt<2>, Bool> b = a; return true;", "expected `map(zmod(2), bool)`"),
        ("a = {}; return true;", "expected"),
        ("return |Array<Bool, 2>| == 4;", "not counted"),
        ("for (ModInt<2> i = 0 to 3) { } return true;", "is an `Int`"),
        ("Bool None = true; return true;", "is a keyword"),
        ("Bool b = true;", "has a result, but no `return`"),
    ] {
        Case { games: [&format!("{fields} Bool O() {{ {code} }}"), TRUE], ..PLAIN }.is_refused(wanted);
    }
}

#[test]
fn a_set_that_grows_is_never_silently_a_copy() {
    let looped = "Void O(Set<A> s) { for (Int i = 0 to 2) { A x <-uniq[s] A; } }";
    let helpers = "Reduction Q() compose T(n, A, C) against T(n, A, C).Adversary { }";
    Case { games: [looped; 2], helpers, steps: "T(n, A, C).L compose Q() @", ..PLAIN }.is_refused("in a loop");
    let recursive = "Void O(Set<A> s) { A x <-uniq[s] A; this.P(s); } Void P(Set<A> s) { this.O(s); }";
    Case { games: [recursive; 2], ..PLAIN }.is_refused("cannot be recursive");
}

#[test]
fn a_bound_is_a_number_over_known_advantages() {
    for (bound, wanted) in [
        ("bound: advantage(T(m, A, P(m)));", "neither an assumption nor a lemma"),
        ("bound: advantage(T(n, A, C) compose Q);", "expected a reduction of this proof"),
        ("bound: 1 / advantage(T(n, A, C));", "cannot divide by an advantage"),
        ("bound: 2 ^ (n / 2);", "whole number"),
        ("bound: count_Missing;", "unknown name"),
    ] {
        Case { premises: "assume: T(n, A, C);", bound, ..PLAIN }.is_refused(wanted);
    }
}

#[test]
fn no_symbol_depends_on_an_index() {
    let helpers = "Game G(P D) { Bool O() { return D.F(false) == D.F(true); } }";
    Case { helpers, steps: "induction(i from 0 to n) { G(P(i)) @ }", ..PLAIN }.is_refused("cannot depend on the index");
}

#[test]
fn each_hypothesis_says_what_added_it() {
    assert_eq!(PLAIN.hypotheses(), "");
    let requires = "the `requires` of the scheme `S`";
    for (condition, wanted) in
        [("A == B", "B == A"), ("m == 2 * n", "m == 2 * n"), ("A subsets B", "A subsets B"), ("n < m", "n < m")]
    {
        let scheme = format!("requires {condition}; {}", PLAIN.scheme);
        assert_eq!(Case { scheme: &scheme, lets: USED, ..PLAIN }.hypotheses(), format!("{wanted}: {requires}\n"));
    }
    let primitive = "Bool Id(); injective Int G(Bool x); deterministic injective Int H(Bool x);";
    for (code, wanted) in [
        ("B x <- B;", "B is finite: the game `Mid`"),
        ("ModInt<m> x;", "m >= 1: the game `Mid`"),
        ("Set<A> s; A x <-uniq[s] A; A y <-uniq[s] A;", "|A| >= 2: sampling outside a set in `Mid`"),
        ("Int k = n / m;", "the lowering of `/`"),
        ("C.G(true);", "C.G: `injective` on `C.G`"),
        ("C.H(true);", ": `injective` on `C.H`"),
        ("P(n).Id();", "P(n) == C: an instance without a name"),
        ("for (Bool b in {true}) { }", "pick<bool>: the lowering of a loop over a set"),
    ] {
        let helpers = format!("Game Mid() {{ Bool O() {{ {code} return true; }} }}");
        let found = Case { primitive, helpers: &helpers, steps: "Mid() @", ..PLAIN }.hypotheses();
        assert!(found.contains(wanted), "{wanted}\n{found}");
    }
    for (case, wanted) in [
        (Case { premises: "assume: calls <= m;", ..PLAIN }, "calls(O) <= m: the proof file"),
        (Case { premises: "requires: m is prime;", ..PLAIN }, "m >= 2: the user"),
        (Case { bound: "bound: 1 / m;", ..PLAIN }, "m != 0: a division in the `bound:`"),
        (Case { steps: "induction(i from n to m) { T(n, A, C).L @ }", ..PLAIN }, ": the induction on `i`"),
    ] {
        assert!(case.hypotheses().contains(wanted), "{wanted}\n{}", case.hypotheses());
    }
}

#[test]
fn opposite_equations_in_two_steps_are_one() {
    let scheme = format!("requires A == B; {}", PLAIN.scheme);
    let (helpers, steps) = ("Game G(P D) { Bool O() { return true; } }", "G(S(n, m, A, B)) @ G(S(n, m, B, A)) @");
    assert_eq!(Case { scheme: &scheme, helpers, steps, ..PLAIN }.hypotheses().lines().count(), 1);
}
