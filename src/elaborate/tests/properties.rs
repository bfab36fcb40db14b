//! Seeded properties of the parser, the type checker and the lowering of `return`.

use super::{attack, messages, model, typing};
use crate::project::load_text;
use crate::syntax::limits::is_letter;
use fastrand::Rng;

/// `text` with one token removed, repeated, or replaced by another of its tokens.
pub fn mutated(text: &str, rng: &mut Rng) -> String {
    let code: Vec<char> =
        text.lines().flat_map(|line| line.split("//").next().unwrap().chars().chain(['\n'])).collect();
    let mut tokens: Vec<&[char]> = code.chunk_by(|a, b| is_letter(*a) && is_letter(*b)).collect();
    let places: Vec<usize> = (0..tokens.len()).filter(|at| !tokens[*at][0].is_whitespace()).collect();
    let at = places[rng.usize(..places.len())];
    // A word for a word often still parses, and so reaches the type checker.
    let alike = places.iter().filter(|other| is_letter(tokens[**other][0]) == is_letter(tokens[at][0]));
    let other = tokens[*rng.choice(alike.collect::<Vec<_>>()).unwrap()];
    match rng.usize(..8) {
        0 => tokens[at] = &[],
        1 => tokens.insert(at, other),
        _ => tokens[at] = other,
    }
    tokens.concat().into_iter().collect()
}

#[test]
fn a_mutated_file_gives_a_well_typed_model_or_a_located_error() {
    let folders = ["core", "crypto", "logic"].map(|name| format!("{}/tests/cases/{name}", env!("CARGO_MANIFEST_DIR")));
    let mut files: Vec<_> =
        folders.iter().flat_map(|at| std::fs::read_dir(at).unwrap()).map(|file| file.unwrap().path()).collect();
    files.retain(|file| file.extension().is_some_and(|end| end == "hop"));
    files.sort();
    let (mut rng, mut counts) = (Rng::with_seed(1), [0, 0]);
    for file in files.iter().cycle().take(1500) {
        let text = mutated(&std::fs::read_to_string(file).unwrap(), &mut rng);
        let loaded = load_text("a.hop", &text);
        counts[usize::from(loaded.model.is_some())] += 1;
        match &loaded.model {
            Some(model) => typing::check(model),
            None => assert!(messages(&loaded).starts_with("a.hop:"), "{text}"),
        }
    }
    assert!(counts.iter().all(|count| *count > 50), "{counts:?}");
}

#[derive(Clone, Copy, PartialEq)]
enum Sort {
    Bool,
    Int,
    Set,
}

/// Each operator with its level in the manual, and the sorts of its operands and result.
const OPERATORS: &[(&str, u8, [Sort; 3])] = {
    use Sort::*;
    &[
        ("==>", 1, [Bool, Bool, Bool]),
        ("or", 2, [Bool, Bool, Bool]),
        ("and", 3, [Bool, Bool, Bool]),
        ("<=", 5, [Int, Int, Bool]),
        ("!=", 5, [Set, Set, Bool]),
        ("not in", 5, [Int, Set, Bool]),
        ("..", 6, [Int, Int, Set]),
        ("xor", 7, [Bool, Bool, Bool]),
        ("union", 7, [Set, Set, Set]),
        ("\\", 7, [Set, Set, Set]),
        ("+", 7, [Int, Int, Int]),
        ("-", 7, [Int, Int, Int]),
        ("*", 8, [Int, Int, Int]),
        ("%", 8, [Int, Int, Int]),
    ]
};

/// An expression with every parenthesis, with only those that it needs, and its level.
fn expression(rng: &mut Rng, sort: Sort, depth: u8) -> (String, String, u8) {
    let part = |rng: &mut Rng, sort, least| {
        let (full, short, level) = expression(rng, sort, depth - 1);
        (format!("({full})"), if level < least { format!("({short})") } else { short })
    };
    let choice = rng.usize(..8);
    if depth == 0 || choice == 0 {
        let name = format!("{}{}", ["b", "i", "s"][sort as usize], rng.usize(..2));
        return (name.clone(), name, 11);
    }
    if choice == 1 && sort != Sort::Set {
        let (word, level) = if sort == Sort::Bool { ("not", 4) } else { ("-", 9) };
        let (full, short) = part(rng, sort, level);
        return (format!("{word} {full}"), format!("{word} {short}"), level);
    }
    let (word, level, [left, right, _]) =
        rng.choice(OPERATORS.iter().filter(|op| op.2[2] == sort).collect::<Vec<_>>()).unwrap();
    let (a, b) = (part(rng, *left, level + u8::from(*level == 1)), part(rng, *right, level + u8::from(*level != 1)));
    (format!("{} {word} {}", a.0, b.0), format!("{} {word} {}", a.1, b.1), *level)
}

#[test]
fn precedence_is_that_of_the_manual_and_a_wrong_sort_is_refused() {
    let head = "param b0, b1: bool, i0, i1: int, s0, s1: set(int), odd: bits(1);";
    for seed in 0..300 {
        let (full, short, _) = expression(&mut Rng::with_seed(seed), Sort::Bool, 5);
        let requires = model(&format!("{head} require {full}; require {short};")).theory.requires;
        assert_eq!(requires[0].statement, requires[1].statement, "{short}");
        let last = short.rfind(['0', '1']).unwrap();
        let wrong = format!("{head} require {}odd{};", &short[..last - 1], &short[last + 1..]);
        assert!(load_text("a.hop", &wrong).model.is_none(), "{wrong}");
    }
}

enum Step {
    Mix(u64),
    Return,
    If(u64, Vec<Step>, Vec<Step>),
    For(u64, Vec<Step>),
}

fn program(rng: &mut Rng, depth: u8) -> Vec<Step> {
    let step = |rng: &mut Rng| match rng.usize(..if depth == 0 { 4 } else { 8 }) {
        0..=2 => Step::Mix(rng.u64(1..50)),
        3 if depth < 3 => Step::Return,
        3..=6 => Step::If(rng.u64(2..4), program(rng, depth - 1), program(rng, depth - 1)),
        _ => Step::For(rng.u64(2..5), program(rng, depth - 1)),
    };
    (0..rng.usize(..4)).map(|_| step(rng)).collect()
}

fn source(steps: &[Step], depth: usize) -> String {
    let line = |step: &Step| match step {
        Step::Mix(k) => format!("x = (3 * x + {k}) % 101;"),
        Step::Return => "return x;".to_owned(),
        Step::If(k, a, b) => format!("if x % {k} == 0 {{ {} }} else {{ {} }}", source(a, depth), source(b, depth)),
        Step::For(k, body) => format!("for i{depth} in 0..x % {k} {{ {} }}", source(body, depth + 1)),
    };
    steps.iter().map(line).collect()
}

/// `Err` is a return.
fn run(steps: &[Step], x: u64) -> Result<u64, u64> {
    steps.iter().try_fold(x, |x, step| match step {
        Step::Mix(k) => Ok((3 * x + k) % 101),
        Step::Return => Err(x),
        Step::If(k, a, b) => run(if x % k == 0 { a } else { b }, x),
        Step::For(k, body) => (0..x % k).try_fold(x, |x, _| run(body, x)),
    })
}

#[test]
fn early_returns_keep_their_meaning() {
    for seed in 0..150 {
        let steps = program(&mut Rng::with_seed(seed), 3);
        let wanted: Vec<u64> = (0..8).map(|x| run(&steps, x).map_or_else(|early| early, |x| x + 1000)).collect();
        let text = format!(
            "proc p(x: nat) -> nat {{ {} return x + 1000; }}
             game G {{ main -> bool {{ x <$ 0..8; y = p(x); return y == {wanted:?}[x]; }} }} theorem t: Pr(G, res);",
            source(&steps, 0)
        );
        assert_eq!(attack(&model(&text), "t", &[]), "1", "{text}");
    }
}
