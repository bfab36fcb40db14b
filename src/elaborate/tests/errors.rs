//! Bad input gets a located error that names the cause.

use super::messages;
use crate::project::load_text;

const HEAD: &str = "param Q, n: nat; type X; type Y: finite; proc enc(x: X) -> Y; adversary A { proc run() -> bool; } \
    game C { var k: Y; oracle ask(x: X) -> Y limit Q { return k; } } game D { oracle ask(x: X) -> Y limit Q { y <$ Y; return y; } } \
    assume hard: Adv(C, D);\n";

fn refuses(text: &str, wanted: &str) {
    let loaded = load_text("a.hop", &format!("{HEAD}{text}"));
    let found = messages(&loaded);
    let errors = loaded.diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).count();
    assert!(loaded.model.is_none() && errors == 1 && found.contains(wanted), "{text}\nwanted {wanted}\n{found}");
    assert!(found.starts_with("a.hop:2:"), "{text}\n{found}");
}

#[test]
fn statements() {
    for (code, wanted) in [
        ("x <- Y;", "sample with `x <$ D;`"),
        ("x := 1;", "assign with `=`"),
        ("b = b && b;", "write `and`"),
        ("b = b || b;", "write `or`"),
        ("b = !b;", "write `not`"),
        ("i += 1;", "write `x = x + e;`"),
        ("i = 2 ** i;", "write `^`"),
        ("if i = 1 { }", "compare with `==`"),
        ("retrun b;", "did you mean `return`?"),
        ("i = 1", "`;`"),
        ("b = b == b == b;", "do not form a chain"),
        ("count = 1; i = cuont;", "did you mean `count`?"),
        ("if b { y = 1; } i = y;", "`y` may be read before it is assigned"),
        ("while b { y = 1; } i = y;", "`y` may be read before it is assigned"),
        ("i = b;", "expected `int`, found `bool`"),
        ("i = i / 2;", "real division"),
        ("Q = 1;", "`Q` is a parameter"),
        ("for j in 0..Q { j = 1; }", "counts the rounds"),
        ("y <$ X;", "not a finite type"),
        ("y = Y;", "write `<$`"),
        ("y = none;", "is not known here"),
        ("b = enc(x) == enc(x);", "cannot be called inside an expression"),
        ("y = enc(x, x);", "takes 1 argument"),
        ("y <$ bits(i);", "only parameters"),
        ("y = zeros(n)[0..i];", "only parameters"),
        ("y = zeros(n) xor zeros(Q);", "different types"),
        ("(y, y) = (1, 2);", "assigned twice"),
        ("b = left.b;", "only in hints"),
        ("i = inf;", "only in a potential"),
        ("b = Adv(C, D) < 1;", "depends on the adversary"),
        ("b = A.run();", "only from `main`"),
        ("b = forall j: int :: H(j) == H(0);", "under a binder"),
        ("y = challenger.ask(x);", "only a reduction"),
    ] {
        refuses(&format!("game G {{ random H(j: int) -> Y; oracle o(x: X, i: int, b: bool) {{ {code} }} }}"), wanted);
    }
}

#[test]
fn declarations_and_claims() {
    for (text, wanted) in [
        ("gaem G { }", "did you mean `game`?"),
        ("game G { oracel o() { } }", "did you mean `oracle`?"),
        ("param in: nat;", "is a keyword"),
        ("/* open", "never closed"),
        ("type X;", "already declared"),
        ("type T = (T, T);", "in terms of itself"),
        ("fun f(i: nat) -> nat = g(i); fun g(i: nat) -> nat = f(i);", "in terms of itself"),
        ("proc p(b: bool) -> bool { if b { return b; } }", "without returning"),
        ("game G { var m: nat; oracle o() limit m { } }", "unknown name `m`"),
        ("game G { init { p(); } proc p() { _ = A.run(); } }", "`init` reaches this call"),
        ("adversary B { reads s; proc go(); } game G { main { B.go(); } }", "which this game lacks"),
        ("reduction R uses C { oracle o() -> Y { return challenger.k; } }", "sealed"),
        ("game M { main { } } reduction R uses M { }", "a challenger has none"),
        ("reduction R uses C { } theorem t: Bias(R);", "is a reduction, not a game"),
        ("hop h: C ~ D by briding;", "did you mean `bridging`?"),
        ("hop h: C ~ DD by bridging;", "did you mean `D`?"),
        ("hop h: C ~ D by bridging; hop g: D ~ C by upto;", "cycle: `h`, `g`"),
        ("game E { oracle ask(x: X) -> Y { return enc(x); } } hop h: C ~ E by upto;", "no limit in `E`"),
        ("game E { } game F { main -> nat { return 1; } } hop h: E ~ F by upto;", "returns `nat`"),
        ("hop h: C ~ D by lossy(y == k);", "unknown name `y`"),
        ("hop h: C ~ D by upto { invarient true; }", "did you mean `invariant`?"),
        ("hop h: C ~ D by upto { invariant same(k); }", "`k`"),
        ("hop h: C ~ D by upto { couple left.k == right.y; }", "never sampled"),
        ("hop h: C ~ D by upto { potential calls(aks); }", "did you mean `ask`?"),
        ("hop h: C ~ D by upto { loop ask { } }", "with a loop number 1"),
        ("hop h: Pr(C, res) <= 1 by comparison;", "by `counting`"),
        ("hop h: C ~ D by reduction(hrad(C));", "did you mean `hard`?"),
        ("judgment j: enc ~ enc { pre ind(same(res)); }", "`res`"),
        ("privacy d: enc { adjacent true; }", "needs a line `factor"),
        ("import std.swiching;", "did you mean `std.switching`?"),
        ("import std.switching(Y = X) as s;", "must be finite"),
        ("import std.switching(QQ = 1) as s;", "did you mean `Q`?"),
    ] {
        refuses(text, wanted);
    }
}

const MIXED: &str = "game G(m: nat) { var z: int; var S: set(nat); var L: list(nat); var T: map(nat, nat); } \
    fun size(S: set(nat)) -> nat = |S|; fun one(z: int) -> set(nat) = {z}; fun id(i: nat) -> nat = i; param w: int; ";

#[test]
fn nothing_is_narrowed_inside_a_value_where_no_obligation_guards_it() {
    let events = [
        "size({z}) == 1",
        "size(S union {z}) == 1",
        "one(z) == S",
        "L ++ [z] == L",
        "T[z := 1] == T",
        "T[1 := z] == T",
        "(if res then S else {z}) == S",
        "sum(i in S union {z}, i) == 0",
        "set(nat)({z}) == S",
        "z >= -1 and size({z}) == 1",
        "z >= 0 and forall z: int :: size({z}) == 1",
    ];
    let claims = events.map(|event| format!("theorem t: Pr(G(1), {event});"));
    let others = [
        "require size({w}) == 1;",
        "axiom a: forall z: int :: z >= 0 or size({z}) == 1;",
        "proc p(z: int) -> nat ensures res == size({z});",
        "type B = bits(size({w}));",
        "assume a: Pr(G(size({w})), res);",
        "proc p(z: int); judgment j: p ~ p { ensures size({left.z}) == 1; }",
    ];
    for text in claims.iter().map(String::as_str).chain(others) {
        refuses(&format!("{MIXED}{text}"), "may be negative");
    }
}

#[test]
fn a_narrowed_argument_is_a_warning_unless_it_is_plainly_not_negative() {
    for (text, warnings) in [
        ("theorem t: Pr(G(1), id(z) == 0);", 1),
        ("axiom a: forall i: nat :: id(i - 1) < i;", 1),
        ("theorem t: Pr(G(1), id(nat(z)) == 0 and size({nat(z)}) == 1);", 0),
        ("theorem t: Pr(G(1), z < 0 or id(z) == size({z + 1}));", 0),
        ("theorem t for i in 1..Q: Pr(G(1), size({i - 1}) == 1);", 0),
        ("axiom a: forall i: nat :: i != 0 ==> id(i - 1) < size({Q - 2}); require Q > 1;", 0),
        ("proc p(z: int); judgment j: p ~ p { requires left.z > 0; ensures size({left.z}) == 1; }", 0),
        ("hop h: G(1) ~ G(2) by upto { invariant size({left.z}) == 1; }", 0),
    ] {
        let loaded = load_text("a.hop", &format!("{HEAD}{MIXED}{text}"));
        assert!(loaded.model.is_some() && loaded.diagnostics.len() == warnings, "{text}\n{}", messages(&loaded));
    }
}

#[test]
fn a_set_of_numbers_is_no_set_of_residues_where_that_would_merge_elements() {
    refuses("fun odd() -> set(nat) = {1, 3} \\ {3}; fun s() -> set(zmod(2)) = odd();", "expected `set(zmod(2))`");
    refuses("param z: int; param s: set((nat, zmod(2))); require |s union {(z, 1), (z, 3)}| == 2;", "different types");
}

#[test]
fn no_variable_is_read_without_its_value() {
    refuses("game G { var _: bool = true; }", "`_` drops a value");
    refuses(
        "game G { var i: bool; main -> bool { for i in 0..3 { } var i: nat; return i == 3; } }",
        "before it is assigned",
    );
}

#[test]
fn a_name_with_two_meanings_is_refused() {
    let procs = "proc p(n: nat) -> bool; proc q() -> bool;";
    for (text, wanted) in [
        ("game G(Q: nat) { } theorem t: Pr(G(1), exists x: (bits(Q), bool) :: x.1);", "the game's parameter or the"),
        ("game G(bool: set(nat)) { } theorem t: Pr(G({}), |bool| == 0);", "the game's parameter or the"),
        ("game G(Q: nat) { } theorem t: Pr(G(1), Q == 1);", "the game's parameter or the declaration"),
        ("game G { var i: nat; } theorem t for i in 0..2: Pr(G, i == 1);", "the game's variable or the claim's"),
        ("theorem t for res in 0..2: Pr(C, res == 1);", "the result or the claim's"),
        ("theorem t: Bias(C) <= sum(res in {true}, Pr(C, res));", "the result or the claim's"),
        ("param res: bool; judgment j: p ~ q { ensures res; }", "the result or the declaration"),
        ("judgment j(res: bool): p ~ q { post ind(res); }", "the result or the claim's"),
        ("judgment j: p ~ q { requires n == 1; }", "the procedure's argument or the declaration"),
        ("judgment j: p ~ q { requires same(n); }", "the procedure's argument or the declaration"),
        ("judgment j(n: nat): p ~ p { ensures same(ind(res) + n); }", "the procedure's argument or the claim's"),
        ("proc r(res: nat) -> bool; judgment j: r ~ r;", "rename that argument"),
    ] {
        refuses(&format!("{procs}{text}"), wanted);
    }
    let plain =
        "game G(Q: nat) { var n: nat; } theorem t for i in 0..2: Pr(G(Q), n < Q and forall res: nat :: res >= i);
                 judgment j: p ~ q { requires left.n == n; } judgment k: p ~ p { requires same(n) and n > 0; }";
    assert_eq!(messages(&load_text("a.hop", &format!("{HEAD}{procs}{plain}"))), "");
}

#[test]
fn a_reduction_that_returns_more_than_a_bit_is_a_warning() {
    for (result, value, warnings) in [("bool", "true", 0), ("nat", "1", 4)] {
        let text = format!(
            "reduction R uses C {{ main -> {result} {{ return {value}; }} }} theorem reused: Adv(C, D);
             hop h: R with C ~ R with D by reduction(hard(R)); hop g: R with C ~ R with D by reduction(reused(R));
             theorem t: Adv(R with C, R with D) <= hard(R);
             theorem u: Adv(R with C, R with D) <= Adv(R with D, R with C);"
        );
        let found = messages(&load_text("a.hop", &format!("{HEAD}{text}")));
        assert_eq!([found.lines().count(), found.matches("unbounded test").count()], [warnings; 2], "{found}");
    }
}

#[test]
fn limits_refuse_quickly() {
    let doubling =
        |first: &str, next: &dyn Fn(usize) -> String| first.to_owned() + &(1..60).map(next).collect::<String>();
    for text in [
        format!("require {}", "(".repeat(100_000)),
        format!("require {}", "|".repeat(100_000)),
        format!("require {}", "if ".repeat(100_000)),
        format!("require {}true;", "not ".repeat(100_000)),
        format!("require {}1 > 0;", "1 + ".repeat(100_000)),
        format!("require {}1 > 0;", "1 ^ ".repeat(100_000)),
        format!("require Q{};", ".0".repeat(100_000)),
        format!("proc p() {{ {} {{ }} }}", "if true { } else ".repeat(10_000) + "if true"),
        format!("require Q < {};", "9".repeat(100_000)),
        "require Q < 2^2^2^2^2^2;".to_owned(),
        doubling("type T0 = bool;", &|i| format!("type T{i} = (T{0}, T{0});", i - 1)),
        doubling("fun f0(i: nat) -> nat = i;", &|i| format!("fun f{i}(i: nat) -> nat = f{0}(f{0}(i + 1));", i - 1)),
        (0..300).map(|i| format!("type T{i} = T{};", i + 1)).collect::<String>() + "type T300;",
    ] {
        refuses(&text, "the limit of");
    }
}

#[test]
fn one_run_reports_every_mistake_once() {
    let lines = |text: &str| -> Vec<usize> {
        let loaded = load_text("a.hop", text);
        loaded.diagnostics.iter().map(|found| loaded.sources.locate(found.span.unwrap()).unwrap().1).collect()
    };
    assert_eq!(lines("param a: nat\nparam b nat;\ntype T;\ngame G { var; }\n"), [1, 2, 4]);
    let typed = "proc p() -> nat {\nx = y;\nz = x + 1;\nw = true + 1;\nreturn z;\n}\ntype A = B;\ntype C = (A, A);";
    assert_eq!(lines(typed), [2, 4, 7]);
}

#[test]
fn an_unread_local_is_only_a_warning() {
    let loaded = load_text("a.hop", "proc p(unused: nat) { a = 1; _b = 2; for i in 0..2 { } }");
    assert!(loaded.model.is_some());
    assert_eq!(messages(&loaded).lines().count(), 1);
    assert!(messages(&loaded).contains("`a` is never read"));
}
