//! FrogLang's meaning, measured by the exact engine, and whole proofs from `tests/frog`.

mod generated;
mod strictness;

use crate::elaborate::tests::properties::mutated;
use crate::elaborate::tests::{accepted, attack, load_files, messages, typing};
use crate::model::{Model, Statement};
use crate::project::{Loaded, Options, Verdict, prove};
use crate::solver::Z3;

/// The files of `tests/frog`, with `edit` applied to the one called `edited`.
fn load(name: &str, edited: &str, edit: impl FnOnce(&str) -> String) -> Loaded {
    let listing = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frog")).unwrap().map(Result::unwrap);
    let read = |file: std::fs::DirEntry| {
        (file.file_name().into_string().unwrap(), std::fs::read_to_string(file.path()).unwrap())
    };
    let mut files: Vec<(String, String)> = listing.map(read).collect();
    let (_, text) = files.iter_mut().find(|(file, _)| file == edited).unwrap();
    *text = edit(text);
    load_files(&files.iter().map(|(name, text)| (&**name, &**text)).collect::<Vec<_>>(), name).remove(0)
}

/// The bound that is proved for the theorem.
fn bound(model: &Model) -> Option<String> {
    match prove(model, &Z3::for_tests(), &Options::default(), &|_| ()).unwrap().pop()? {
        Verdict::Proved(evidence) => Some(model.theory.show(evidence.bound?)),
        Verdict::Unproved(_) => None,
    }
}

#[test]
fn proofs_give_their_bounds() {
    for (name, wanted) in [
        ("mask.proof", "0"),
        ("nested.proof", "Noise(Wrap)"),
        ("lemma.proof", "Noise(Pick with lemma_Noise.Wrap) + Noise(Pick[Twice, false] with lemma_Noise.Wrap)"),
        ("induction.proof", "sum(i in 0..q, Noise(Round(i + 1)))"),
    ] {
        assert_eq!(bound(&accepted(&load(name, name, str::to_owned))).as_deref(), Some(wanted));
    }
}

#[test]
fn broken_proofs_give_none() {
    for (name, edited, right, wrong) in [
        ("mask.proof", "Mask.scheme", "key + text", "text"),
        ("nested.proof", "nested.proof", "    Noise(B);", "    Noise(A);"),
        ("lemma.proof", "nested.proof", "    Noise(B);", ""),
        ("induction.proof", "induction.proof", "from 1 to q", "from 2 to q + 1"),
    ] {
        assert_eq!(bound(&accepted(&load(name, edited, |text| text.replace(right, wrong)))), None, "{wrong}");
    }
}

#[test]
fn other_files_are_only_checked() {
    for name in ["Cipher.primitive", "Mask.scheme", "Nested.scheme", "Noise.game"] {
        assert!(accepted(&load(name, name, str::to_owned)).claims.is_empty());
    }
}

#[test]
fn errors_point_into_the_source() {
    for (name, edited, right, wrong, wanted) in [
        ("mask.proof", "Mask.scheme", "key + text;", "key + text", "Mask.scheme:14: expected"),
        ("mask.proof", "Mask.scheme", "key + text", "key || text", "Mask.scheme:14: expected `bits(n)`"),
        ("mask.proof", "Noise.game", "C.Seal", "C.Seel", "did you mean `Seal`?"),
        ("mask.proof", "mask.proof", ").Ideal", ").Idael", "mask.proof:13: `Noise` has no game `Idael`"),
        ("mask.proof", "mask.proof", "Noise.game", "Nose.game", "mask.proof:2: cannot read"),
        ("lemma.proof", "lemma.proof", "Noise(Twice) by", "Hides(Twice) by", "which is not the lemma"),
        ("Mask.scheme", "Mask.scheme", "Key Fresh", "Key Stale", "lacks the method `Fresh`"),
        ("Nested.scheme", "Nested.scheme", "requires Inner.Box subsets Outer.Text;", "", "Nested.scheme:16: expected"),
        ("Noise.game", "Noise.game", "C.Box box", &"Set<".repeat(10_000), "the limit of"),
    ] {
        let loaded = load(name, edited, |text| text.replace(right, wrong));
        assert!(loaded.model.is_none() && messages(&loaded).contains(wanted), "{wanted}\n{}", messages(&loaded));
    }
}

#[test]
fn a_mutated_file_gives_a_well_typed_model_or_a_located_error() {
    let (mut rng, mut counts) = (fastrand::Rng::with_seed(1), [0, 0]);
    for edited in
        ["lemma.proof", "nested.proof", "Nested.scheme", "Noise.game", "induction.proof"].iter().cycle().take(500)
    {
        let name = if edited.starts_with("induction") { edited } else { "lemma.proof" };
        let loaded = load(name, edited, |text| mutated(text, &mut rng));
        counts[usize::from(loaded.model.is_some())] += 1;
        loaded.model.iter().for_each(typing::check);
        assert!(
            loaded.model.is_some() || loaded.diagnostics.iter().any(|found| found.is_error() && found.span.is_some())
        );
    }
    assert!(counts.iter().all(|count| *count > 10), "{counts:?}");
}

/// The games `T(H).L` and `T(H).R` with these members, and a proof whose `games:` are `steps`.
fn pair([left, right]: [&str; 2], helpers: &str, steps: &[&str]) -> Model {
    let function = "Function<Bool, BitString<1>>";
    let games = format!("Game L({function} H) {{ {left} }} Game R({function} H) {{ {right} }} export as T;");
    let steps: String = steps.iter().map(|step| format!("{step} against T(H).Adversary;")).collect();
    let proof = format!(
        "import 't.game'; {helpers} proof: let: {function} H <- {function}; assume: theorem: T(H); games: {steps}"
    );
    accepted(&load_files(&[("t.game", &games), ("t.proof", &proof)], "t.proof")[0])
}

#[test]
fn code_means_what_it_says() {
    for (code, wanted) in [
        ("Int c = 1; if (true) { Int c = 2; c = 3; } return c == 1;", "0"),
        ("Int c = 0; for (Int i = 0 to 3) { c = c + i; i = 7; } return c == 3;", "0"),
        ("[Int, Int] [f, other] = [4, 5]; return this.Get() == 4 && other == 5;", "0"),
        ("f = 1; return f + this.Grow() == 3;", "0"),
        ("f = 1; Bool b = false && this.Grow() == 2; return f == 1;", "0"),
        ("return (0 - 7) / 2 == -4 && 0b10[0 : 1] == 1^1 && (0b1 || 0^1) + 0b11 == 0b01;", "0"),
        ("Int? o = None; Int? p = 3; Int x = p; return o != 3 && p == x;", "0"),
        ("Set<Int> s; s = s union 1 union {2}; return 2 in s && |s \\ 1| == 1 && {1} subsets s;", "0"),
        ("Map<Int, [Int, Int]> m; m[1] = [2, 3]; m[1][0] = 4; return m[1] == [4, 3] && !(2 in m);", "0"),
        (
            "Set<BitString<2>> s; BitString<2> a <-uniq[s] BitString<2>; BitString<2> b <-uniq[s] BitString<2>; return a != b;",
            "0",
        ),
        ("ModInt<3> z <- ModInt<3> \\ {0}; return z * z == 1;", "0"),
        ("Array<Bool, 2> a <- Array<Bool, 2>; for (Bool b in a) { if (b) { return true; } } return false;", "1/4"),
        (
            "Function<Int, Bool> F <- Function<Int, Bool>; return F(1) == F(1) && F(1) == F(2) && |F.domain| == 2;",
            "1/2",
        ),
        ("return H(true) == H(true) && H == H;", "0"),
        ("Array<Array<Bool, 2>, 1> a <- Array<Array<Bool, 2>, 1>; return a[0][0] || a[0][1];", "1/4"),
        ("[Array<Bool, 1>, Bool] t <- [Array<Bool, 1>, Bool]; return t[0][0] && t[1];", "3/4"),
        ("Function<Bool, Array<Bool, 1>> F <- Function<Bool, Array<Bool, 1>>; return F(true) == F(false);", "1/2"),
        ("Map<ModInt<2>, Bool> m; m[1] = true; return |m| == 1 && !(0 in m);", "0"),
        ("Set<Bool> s; Bool a = this.Draw(s); return a != this.Relay(s) && |s| == 2;", "0"),
        ("Map<Int, Set<Bool>> m; m[1] = {true}; return !this.Relay(m[1]) && |m[1]| == 2 && !this.Draw({true});", "0"),
        ("Function<Bool, Bool> F <- Function<Bool, Bool>; return this.Draw(F.domain) != this.Relay(F.domain);", "0"),
        (
            "Map<Int, Function<Bool, Bool>> M; f = 1; M[1] <- Function<Bool, Bool>; M[2] <- Function<Bool, Bool>;
          M[f](this.Grow() > 0); return |M[1].domain| == 1;",
            "0",
        ),
        ("Set<Bool> s; Bool b = this.Spoil(s); return |s| == 1 && b in s;", "0"),
        (
            "f = 1; table[this.Grow()] = [1, 1]; table[f][0] = this.Grow(); return table[2][1] == 1 && table[3][0] == 3;",
            "0",
        ),
        ("Int? x = None; Set<Int?> s; return None in (x union s);", "0"),
        ("f = 1; Map<Int, Int> m; m[this.Grow()] = f; return m[2] == 1;", "0"),
        (
            "Map<Int, Function<Bool, Bool>> M; M[0] <- Function<Bool, Bool>; M[1] <- Function<Bool, Bool>;
          Bool b = M[|M[0].domain|](true); return b == M[0](true) && |M[1].domain| == 0;",
            "0",
        ),
        ("Set<Int>? s = {1, 2}; return |{} union s| == 2 && |{1} \\ s| == 0;", "0"),
        ("return -7 / 2 == -3 && (-7) / 2 == -4 && 2 * -7 / 4 == -4;", "0"),
    ] {
        let helper = format!(
            "Game G() {{ Int f; Map<Int, [Int, Int]> table; Int Get() {{ return f; }} Int Grow() {{ f = f + 1; return f; }}
            Bool Draw(Set<Bool> s) {{ Bool x <-uniq[s] Bool; if (x) {{ return true; }} return false; }}
            Bool Spoil(Set<Bool> s) {{ Bool x <-uniq[s] Bool; s = {{true, false}}; return x; }}
            Bool Relay(Set<Bool> s) {{ return this.Draw(s); }} Bool O() {{ {code} }} }}"
        );
        let model = pair(["Bool O() { return true; }"; 2], &helper, &["T(H).L", "G()"]);
        let at: Vec<_> = model.theory.params.iter().map(|count| (count.to_string(), "1".to_owned())).collect();
        let one = crate::exact::attack(&model, &model.claims[0], &at, Some(1)).unwrap();
        assert_eq!(one.value.map(|value| value.to_string()).as_deref(), Some(wanted), "{code}");
    }
}

#[test]
fn initialize_runs_first_and_once() {
    let once = "Bool b; Bool Initialize() { b <- Bool; return b; } Bool O() { return b; }";
    for (games, wanted) in [
        ([once, "Bool b; Bool Initialize() { b <- Bool; return !b; } Bool O() { return !b; }"], "0"),
        ([once, "Bool b; Bool Initialize() { b <- Bool; return b; } Bool O() { return !b; }"], "1"),
        (
            [
                "Void Initialize(Bool x) { } Bool O() { return true; }",
                "Bool b; Void Initialize(Bool x) { b = true; } Bool O() { return b; }",
            ],
            "0",
        ),
    ] {
        assert_eq!(attack(&pair(games, "", &["T(H).L"]), "T", &[]), wanted, "{games:?}");
    }
}

#[test]
fn a_reduction_and_its_challenger_share_one_random_function() {
    let game = "BitString<1> O(Bool x) { return H(x); }";
    let reduction = "Reduction B() compose T(H) against T(H).Adversary { Bool later = false;
        BitString<1> O(Bool x) { if (later) { return H(x); } later = true; return challenger.O(x); } }";
    assert_eq!(attack(&pair([game; 2], reduction, &["T(H).L", "T(H).L compose B()"]), "hop_1", &[]), "0");
}

#[test]
fn unique_sampling_adds_to_the_callers_set_and_states_its_room() {
    let games = "Game Any(Set S) { S Draw(Set<S> used) { S x <- S; return x; } }
        Game New(Set S) { S Draw(Set<S> used) { S x <-uniq[used] S; return x; } } export as Draws;";
    let goal = "Game L(Set S) { S O() { S x <- S; return x; } }
        Game R(Set S) { Set<S> seen; S O() { S x <-uniq[seen] S; return x; } } export as Goal;";
    let proof = "import 'draws.game'; import 'goal.game';
        Reduction B(Set S) compose Draws(S) against Goal(S).Adversary { Set<S> old; S O() { return challenger.Draw(old); } }
        proof: let: Set S; assume: Draws(S); theorem: Goal(S); games: Draws(S).Any compose B(S) against Goal(S).Adversary;
        Draws(S).New compose B(S) against Goal(S).Adversary; Goal(S).R against Goal(S).Adversary;";
    let model = accepted(&load_files(&[("draws.game", games), ("goal.game", goal), ("a.proof", proof)], "a.proof")[0]);
    assert!(matches!(&model.claims[0].statement, Statement::Reduction(hop) if hop.statistical));
    assert_eq!(attack(&model, "hop_2", &[("S", "5"), ("count_O", "2")]), "0");
    let requires: Vec<String> = model.theory.requires.iter().map(|known| known.statement.to_string()).collect();
    assert_eq!(requires, ["count_O + 1 <= |S|"]);
}

#[test]
fn requires_makes_sizes_and_sets_one() {
    let scheme = "Scheme S(Int a, Int b, Set X) { requires b == 2 * a; requires X == BitString<b>; X Twice(BitString<a> x) { return x || x; } }";
    let games = "import 's.scheme'; Game L(S E) { E.X O(BitString<E.a> x) { return E.Twice(x); } }
        Game R(S E) { E.X O(BitString<E.a> x) { return x || x; } } export as T;";
    let proof =
        "import 's.scheme'; import 't.game'; proof: let: Int m; Int n; Set Y; S E = S(m, n, Y); assume: theorem: T(E);
        games: T(E).L against T(E).Adversary; T(E).R against T(E).Adversary;";
    let model = accepted(&load_files(&[("s.scheme", scheme), ("t.game", games), ("a.proof", proof)], "a.proof")[0]);
    assert_eq!((model.theory.params.len(), model.theory.types.len(), bound(&model).as_deref()), (1, 0, Some("0")));
}

#[test]
fn an_equation_that_leaves_a_difference_is_solved_under_a_hypothesis() {
    let scheme = "Scheme S(Int a, Int b, Int c, Int d) { requires a + b == c + d;
        BitString<c + d> Join(BitString<a> x, BitString<b> y) { return x || y; } }";
    let games = "import 's.scheme'; Game L(S E) { Void O(BitString<E.a> x) { E.Join(x, 0^E.b); } }
        Game R(S E) { Void O(BitString<E.a> x) { } } export as T;";
    let proof = "import 's.scheme'; import 't.game'; proof: let: Int a; Int b; Int c; Int d; S E = S(a, b, c, d);
        assume: theorem: T(E); games: T(E).L against T(E).Adversary;";
    let model = accepted(&load_files(&[("s.scheme", scheme), ("t.game", games), ("a.proof", proof)], "a.proof")[0]);
    assert_eq!((model.theory.params.len(), model.theory.requires.len()), (3, 1));
}
