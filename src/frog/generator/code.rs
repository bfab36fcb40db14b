//! Random code together with its result, which is worked out here and not by the lowering.

use fastrand::Rng;
use std::collections::{BTreeMap, BTreeSet};

/// Source text, and its value.
type Known<T> = (String, T);

/// The body of an oracle. Each statement folds a number into the field `total`.
pub struct Code<'r> {
    rng: &'r mut Rng,
    integers: Vec<Known<i64>>,
    names: usize,
}

impl<'r> Code<'r> {
    pub fn new(rng: &'r mut Rng) -> Self {
        Code { rng, integers: Vec::new(), names: 0 }
    }

    /// The members of a game whose oracle starts with `first`, and what it returns: `wanted`, if that is given.
    pub fn members(&mut self, first: &str, wanted: Option<i64>) -> Known<i64> {
        let (mut body, mut total) = (String::new(), 0);
        for _ in 0..self.rng.usize(1..5) {
            let (code, (item, value)) = self.statement();
            body += &format!("        {code}\n        total = 2 * total + {item};\n");
            total = 2 * total + value;
        }
        let result = wanted.unwrap_or(total);
        let text = format!(
            "    Int total = 0;// kept between calls\n    Int O(Bool flag) {{/* the argument is ignored */\n        \
             {first} total = 0;\n{body}        return total + ({});\n    }}\n",
            result - total
        );
        (text, result)
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("v{}", self.names)
    }

    fn integer(&mut self, depth: u8) -> Known<i64> {
        let small = self.rng.i64(1..4);
        if depth == 0 {
            let variable = self.rng.choice(&self.integers).filter(|_| self.rng.bool());
            return variable.cloned().unwrap_or((small.to_string(), small));
        }
        let ((a, x), (b, y)) = (self.integer(depth - 1), self.integer(depth - 1));
        match self.rng.u8(..8) {
            0 => (format!("({a} + {small} * {b})"), x + small * y),
            1 => (format!("({a} - {b})"), x - y),
            2 => (format!("(-{a})"), -x),
            3 => (format!("((2 * {a} + 1) / 2)"), x),
            4 => (format!("T.Triple({a})"), 3 * x),
            5 => (
                format!("|{{{a}, {b}}} \\ {small}|"),
                BTreeSet::from([x, y]).iter().filter(|n| **n != small).count() as i64,
            ),
            6 => (format!("[{a}, {b}][1]"), y),
            _ => (format!("(2 ^ {small})"), 1 << small),
        }
    }

    /// A `BitString<2>`.
    fn bits(&mut self, depth: u8) -> Known<u8> {
        let literal = self.rng.u8(..4);
        if depth == 0 {
            return (format!("0b{literal:02b}"), literal);
        }
        let ((a, x), (b, y)) = (self.bits(depth - 1), self.bits(depth - 1));
        match self.rng.u8(..4) {
            0 => (format!("({a} + {b})"), x ^ y),
            1 => (format!("({a} || {b})[1 : 3]"), (x & 1) << 1 | y >> 1),
            2 => (format!("T.Flip({a})"), x ^ 3),
            _ => ("(1^1 || 0^1)".to_owned(), 2),
        }
    }

    fn condition(&mut self, depth: u8) -> Known<bool> {
        if depth > 0 {
            let ((a, x), (b, y)) = (self.condition(depth - 1), self.condition(depth - 1));
            return match self.rng.u8(..3) {
                0 => (format!("({a} && {b})"), x && y),
                1 => (format!("({a} || {b})"), x || y),
                _ => (format!("(!{a})"), !x),
            };
        }
        let ((a, x), (b, y), (s, u), (t, v)) = (self.integer(1), self.integer(0), self.bits(1), self.bits(1));
        let (text, value) = match self.rng.u8(..8) {
            0 => (format!("{a} < {b}"), x < y),
            1 => (format!("{a} >= {b}"), x >= y),
            2 => (format!("{a} != {b}"), x != y),
            3 => (format!("{s} == {t}"), u == v),
            4 => (format!("{a} in {{{b}, 2}}"), x == y || x == 2),
            5 => (format!("{{{a}}} subsets ({{{b}}} union 1)"), x == y || x == 1),
            6 => (format!("[{a}, {s}] == [{b}, {t}]"), (x, u) == (y, v)),
            _ => ("flag || !flag".to_owned(), true),
        };
        (format!("({text})"), value)
    }

    /// Code, and a number that can be read after it.
    fn statement(&mut self) -> (String, Known<i64>) {
        let (v, w, r) = (self.name(), self.name(), self.name());
        let ((a, x), (b, y), (c, p), (d, q)) = (self.integer(2), self.integer(1), self.condition(1), self.condition(0));
        let count_if = |test: &str| format!("Int {r} = 0; if ({test}) {{ {r} = 1; }}");
        let (code, value) = match self.rng.u8(..13) {
            0 => (
                format!("Int {r}; if ({c}) {{ {r} = {a}; }} else if ({d}) {{ {r} = {b}; }} else {{ {r} = 7; }}"),
                if p {
                    x
                } else if q {
                    y
                } else {
                    7
                },
            ),
            1 => (format!("Int {r} = {a}; for (Int i = 1 to 4) {{ {r} = {r} + i * {b}; }}"), x + 6 * y),
            2 => (format!("[Int, Int] [{v}, {w}] = [{a}, {b}]; Int {r} = {v} - {w};"), x - y),
            3 => (
                format!("Int? {v} = None; if ({c}) {{ {v} = {a}; }} {}", count_if(&format!("{v} == {b}"))),
                (p && x == y).into(),
            ),
            4 => (
                format!("ModInt<5> {v} = {a}; ModInt<5> {w} = {b}; {}", count_if(&format!("{v} * {v} - {w} == 1"))),
                ((x * x - y).rem_euclid(5) == 1).into(),
            ),
            5 => (
                format!(
                    "Array<Int, 2> {v}; {v}[1] = {a}; {v}[0] = {b}; Int {r} = |{v}|; \
                     for (Int e in {v}) {{ {r} = 2 * {r} + e; }}"
                ),
                8 + 2 * y + x,
            ),
            6 => (
                format!(
                    "Array<Bool, 2> {v} <- Array<Bool, 2>; Array<Bool, 2> {w}; {w}[0] = {v}[0]; {w}[1] = {v}[1] == {c}; {}",
                    count_if(&format!("{v} == {w}"))
                ),
                p.into(),
            ),
            7 | 8 => self.table(&v, &r),
            9 => (
                format!(
                    "Set<BitString<2>> {v}; BitString<2> {w} = T.Fresh({v}); {}",
                    count_if(&format!("T.Fresh({v}) != {w} && |{v}| == 2"))
                ),
                1,
            ),
            10 => (
                format!(
                    "Set<Bool> {v} = {{{c}}}; Bool {w} <-uniq[{v}] Bool; {}",
                    count_if(&format!("{w} && |{v}| == 2"))
                ),
                (!p).into(),
            ),
            11 => (
                format!(
                    "Function<Int, Bool> {v} <- Function<Int, Bool>; {v}({a}); Int {r} = 0; \
                     if ({v}({b}) == {v}({b})) {{ {r} = |{v}.domain|; }}"
                ),
                if x == y { 1 } else { 2 },
            ),
            _ => (format!("Bool {v} <- Bool \\ {{{c}}}; {}", count_if(&v)), (!p).into()),
        };
        self.integers.extend((value.abs() < 100).then(|| (r.clone(), value)));
        (code, (r, value))
    }

    /// Fills the map `m`, and reads one of its views into `r`.
    fn table(&mut self, m: &str, r: &str) -> Known<i64> {
        let (mut code, mut map) = (format!("Map<Bool, Bool> {m}; Int {r} = 0; "), BTreeMap::new());
        for _ in 0..self.rng.usize(..4) {
            let ((key, k), (value, v)) = (self.condition(0), self.condition(0));
            code += &format!("{m}[{key}] = {value}; ");
            map.insert(k, v);
        }
        let (view, count) = match self.rng.u8(..5) {
            0 => (format!("for (Bool k in {m}.keys) {{ {r} = {r} + 1; }}"), map.len()),
            1 => (format!("for (Bool k in {m}.values) {{ {r} = {r} + 1; }}"), BTreeSet::from_iter(map.values()).len()),
            2 => (
                format!("for ([Bool, Bool] e in {m}.entries) {{ if (e[1]) {{ {r} = {r} + 1; }} }}"),
                map.values().filter(|value| **value).count(),
            ),
            3 => (format!("if ([true, false] in {m}.entries) {{ {r} = 1; }}"), (map.get(&true) == Some(&false)).into()),
            _ => (
                format!("{r} = |{m}.entries \\ [true, true]|;"),
                map.iter().filter(|(key, value)| !(**key && **value)).count(),
            ),
        };
        (code + &view, count as i64)
    }
}
