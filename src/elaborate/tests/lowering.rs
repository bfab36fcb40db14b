//! What lowered code does, measured by the exact engine, and what hints resolve to.

use super::{attack, claim, model};
use crate::model::{Statement, Step};

/// The probability that `code` returns true, or the obligation that fails.
fn chance(code: &str) -> String {
    let text = format!(
        "fun half(i: int) -> real = 1 / i; fun wide(i: nat) -> int = i; fun short() -> int = |zeros(-1)|;
         game G {{ var g: int = 2; random H(b: bool) -> bool; random P(a: bool, b: bool) -> bool;
           proc grow() {{ g = g + 1; }} main -> bool {{ {code} }} }}
         theorem t: Pr(G, res);"
    );
    attack(&model(&text), "t", &[])
}

#[test]
fn code_means_what_it_says() {
    for (code, wanted) in [
        ("x = 0; x = x - 1; return x == -1;", "1"),
        ("x = wide(0); x = x - 1; return x == -1;", "1"),
        ("(a, b) = (1, 2); (a, b) = (b, a); return a == 2 and b == 1;", "1"),
        ("L = [1, 2]; (L[0], L[1]) = (L[1], L[0]); return L == [2, 1];", "1"),
        ("t = (1, [true]); t.1[0] <$ bool; return t.1[0] and t.0 == 1;", "1/2"),
        ("c = 0; for i in 0..g { grow(); c = c + 1; } return c == 2 and g == 4;", "1"),
        ("m = 3; for m in 0..m { } return m == 3;", "1"),
        ("res = false; if res { return false; } return not res;", "1"),
        ("var S: set(nat) = {0}; x = -1; return x not in S;", "1"),
        ("var z: zmod(5) = 7; return z * 3 == 1 and nat(z) == 2 and z^2 == -1;", "1"),
        ("b = ones(1) ++ zeros(2); return b[0] and not b[1] and |b| == 3;", "1"),
        ("return -2^2 == -4 and 2^-1 == 0.5 and 2^3^2 == 512 and -7 % 3 == 2 and 1 < 2 <= 2;", "1"),
        ("return H(true) == H(true);", "1"),
        ("return H(true) == H(false);", "1/2"),
        ("return P(true, false) == P(false, true) and |P| == 2;", "1/2"),
        ("b = false and H(true); return |H| == 0 and not b;", "1"),
        ("return true not in H and H(true) and true in H;", "1/2"),
        ("c = 0; b = false; while c < 2 and H(b) { b = true; c = c + 1; } return c == 2;", "1/4"),
        ("L = [1, 2]; return L[0 := 3] == [3, 2] and L[0] == 1;", "1"),
        ("var T: map(int, bool) = {}[1 := true]; return T[2 := false][1] and T[2] == unknown(bool);", "1"),
        ("return unwrap(if g < 0 then some(wide(0)) else none) == unknown(int);", "1"),
        ("x = 0; return x == 0 or half(x) > 0;", "1"),
        ("return forall i: bool :: i ==> 1 / ind(i) == 1;", "1"),
    ] {
        assert_eq!(chance(code), wanted, "{code}");
    }
}

#[test]
fn obligations_fail_the_run() {
    for (code, wanted) in [
        ("var x: nat = 0; x = x - 1; return x == 0;", "not negative"),
        ("var t: (nat, bool) = (g - 3, true); return t.1;", "not negative"),
        ("return half(g - 2) == 0;", "divisor"),
        ("return g % 0 == g;", "divisor"),
        ("return sum(i in 0..2, 1 / i) == 1;", "divisor"),
        ("while 1 / g > 0 { g = g - 1; } return true;", "divisor"),
        ("return [1][1] == 1;", "index"),
        ("return [1][1 := 2] == [1];", "index"),
        ("return zeros(1)[0..2] == zeros(2);", "slice"),
        ("return |zeros(0 - 1)| < 0;", "length"),
        ("return exists z: zmod(0) :: true;", "modulus"),
        ("return short() < 0;", "length"),
        ("var z: zmod(0) = 0; return z == z;", "modulus"),
    ] {
        assert!(chance(code).contains(wanted), "{code}: {}", chance(code));
    }
}

#[test]
fn a_declaration_hides_what_is_built_in() {
    let text = "type G: group; game L { main -> bool { x <$ G; return G.gen ^ log(x) == x; } } theorem t: Pr(L, res);";
    assert_eq!(attack(&model(text), "t", &[("G", "3")]), "1");
    let text = "fun log(i: int) -> int = i + 1; game C { oracle o() { } } reduction R uses C { oracle o() { } }
                assume unknown: Pr(C, res); game L { main -> bool { x <$ bernoulli(0); return log(x) == 2; } }
                fun bernoulli(i: int) -> set(int) = {i + 1};
                theorem t: Pr(L, res) <= 1 + unknown(R);";
    assert_eq!(attack(&model(text), "t", &[]), "1");
}

#[test]
fn symbols_from_a_paper_read_as_their_plain_forms() {
    let plain = "k <$ bits(1); S = {k} union {k xor k}; return k ++ k != zeros(2) and (k in S or not k not in S) and 1 <= 2 - 1 and 1 >= 1;";
    let pasted =
        "κ ←$ bits(1); S\u{a0}← {κ} ∪ {κ ⊕ κ}; return κ ‖ κ ≠ zeros(2) ∧ (κ ∈ S ∨ ¬ κ ∉ S) ∧ 1 ≤ 2 − 1 ∧ 1 ≥ 1;";
    assert_eq!([chance(plain), chance(pasted)], ["1/2", "1/2"]);
}

#[test]
fn a_coupling_is_read_in_each_procedure_that_samples() {
    let model = model(
        "game C { var T: map(bool, bool) = {}; oracle f(x: bool) -> bool { T[x] <$ bool; return T[x]; } }
         reduction R uses C { oracle a(m: bool) -> bool { return challenger.f(m); } oracle b(m: bool) -> bool { return m; } }
         game G { oracle a(m: bool) -> bool { c <$ bool; return c; } oracle b(m: bool) -> bool { c <$ bool; return c xor m; } }
         hop h: G ~ R with C by bridging { couple left.c == right.m; couple right.challenger.T == left.c; }",
    );
    let owner = |term: crate::model::Term| format!("{term} {:?}", term.kind().unwrap());
    let couples: Vec<_> =
        claim(&model, "h").hints.couples.iter().map(|(var, value)| [owner(*var), owner(*value)].join(" = ")).collect();
    assert_eq!(
        couples,
        [
            r#"left.c Local("a") = right.m Local("a")"#,
            r#"left.c Local("b") = right.m Local("b")"#,
            r#"right.challenger.T Global = left.c Local("a")"#
        ]
    );
}

#[test]
fn loop_hints_scripts_and_hypotheses_are_resolved() {
    let model = model(
        "proc m(x: nat) -> bool; assume private: privacy m { adjacent abs(left.x - right.x) <= 1; factor 2; }
         proc f(n: nat) -> nat { variant n; s = 0; for i in 0..n { } while s < n { invariant s <= n; variant n - s; s = s + 1; } return s; }
         proc g(n: nat) -> nat { t = 0; while t < n { t = t + 1; } return t; }
         judgment lemma(F: (nat) -> real): g ~ g { requires same(n); pre F(left.n); post F(right.res); }
         distance d: f ~ g { requires same(n); metric abs(left.res - right.res); bound 0; dual 1; }
         judgment j(W: nat -> real): f ~ g {
           loop f.2 ~ g { invariant left.s == right.t; } loop left.f { variant n - i below n chance 1 / 2; }
           proof { seq s, skip { pre inf; } use lemma(W) times 2; case left.n > 0 { equiv s, t; } else { unroll left; } }
         }",
    );
    let axiom = "forall x: nat, x': nat, E: set(bool) :: abs(x - x') <= 1 ==>";
    assert!(
        model.theory.axioms[0].statement.to_string().replace(" :: forall", ",").starts_with(axiom),
        "{}",
        model.theory.axioms[0].statement
    );
    assert!(matches!(claim(&model, "d").statement, Statement::Distance { dual: Some(_), .. }));
    let hints = &claim(&model, "j").hints;
    assert_eq!(
        hints.loops.iter().map(|one| one.loops.map(|span| span.is_some())).collect::<Vec<_>>(),
        [[true, true], [true, false]]
    );
    assert_ne!(hints.loops[0].loops[0], hints.loops[1].loops[0]);
    assert!(matches!(
        &hints.script[..],
        [Step::Seq { after: [Some(_), None], .. }, Step::Use { lemma: "lemma", .. }, Step::Case(..)]
    ));
}
