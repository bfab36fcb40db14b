//! Printed expressions, reset in LaTeX's math mode.

use super::escape;

/// Longer spellings come before their beginnings.
const SYMBOLS: [(&str, &str); 20] = [
    ("==>", r"\Rightarrow"),
    ("==", "="),
    ("!=", r"\neq"),
    ("<=", r"\leq"),
    (">=", r"\geq"),
    (":=", r"\mapsto"),
    ("::", r".\;"),
    ("...", r"\ldots"),
    ("..", r"\mathbin{..}"),
    ("++", r"\mathbin{\|}"),
    ("->", r"\to"),
    ("{}", r"\emptyset"),
    ("not in ", r"\notin"),
    ("*", r"\cdot"),
    ("\\", r"\setminus"),
    ("%", r"\bmod"),
    ("~", r"\sim"),
    ("{", r"\{"),
    ("}", r"\}"),
    (";", r";\;"),
];

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || !c.is_ascii()
}

/// The inside of the parentheses that `text` starts with, and what follows them.
fn group(text: &str) -> Option<(&str, &str)> {
    let inner = text.strip_prefix('(')?;
    let mut depth = 1;
    let end = inner.find(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        depth == 0
    })?;
    Some((&inner[..end], &inner[end + 1..]))
}

/// The atom that `text` starts with, with its calls and indices, and what follows it.
fn atom(text: &str) -> (&str, &str) {
    if let Some(split) = group(text).filter(|(_, rest)| !rest.starts_with(['[', '.']) || rest.starts_with("..")) {
        return split;
    }
    let (mut depth, mut in_bars) = (0, false);
    let end = text.char_indices().find(|(at, c)| {
        depth += i32::from("([{".contains(*c)) - i32::from(")]}".contains(*c));
        let bar = *c == '|' && depth == 0 && (*at == 0 || in_bars);
        in_bars ^= bar;
        depth < 0 || (depth == 0 && !in_bars && !bar && (" ,|;^".contains(*c) || text[*at..].starts_with("..")))
    });
    text.split_at(end.map_or(text.len(), |(at, _)| at))
}

/// The LaTeX for the word that `text` starts with, and what is left.
fn word(text: &str) -> (String, &str) {
    let (word, rest) = text.split_at(text.find(|c| !is_word(c)).unwrap_or(text.len()));
    let set = match (word, group(rest)) {
        ("bits", Some((n, rest))) => return (format!(r"{{\{{0,1\}}^{{{}}}}}", math(n)), rest),
        ("zmod", Some((q, rest))) => return (format!(r"{{\mathbb{{Z}}_{{{}}}}}", math(q)), rest),
        ("zeros" | "ones", Some((n, rest))) => {
            return (format!("{{{}^{{{}}}}}", u8::from(word == "ones"), math(n)), rest);
        }
        ("and", _) => r"\land",
        ("or", _) => r"\lor",
        ("not", _) => r"\lnot",
        ("xor", _) => r"\oplus",
        ("union", _) => r"\cup",
        ("inter", _) => r"\cap",
        ("in", _) => r"\in",
        ("with", _) => r"\circ",
        ("forall", _) => r"\forall",
        ("exists", _) => r"\exists",
        ("inf", _) => r"\infty",
        ("none", _) => r"\bot",
        ("sum", Some(_)) => r"\Sigma",
        ("if" | "then" | "else" | "by" | "for", _) => &format!(r"\mathrel{{\textbf{{{word}}}}}"),
        _ if word.chars().all(|c| c.is_ascii_digit()) || word.len() == 1 && word != "_" => word,
        _ if rest.starts_with('(') || word.starts_with(char::is_uppercase) => &name(word),
        _ if rest.strip_prefix(' ').is_some_and(|r| r.starts_with(is_word)) => {
            &format!(r"\textit{{{}}}\,", escape::latex(word))
        }
        _ => &format!(r"\textit{{{}}}", escape::latex(word)),
    };
    (set.to_owned(), rest)
}

/// The name of a game or procedure.
pub fn name(text: &str) -> String {
    format!(r"\textsf{{\upshape {}}}", escape::latex(text))
}

/// `text` as the printer of terms writes it. No character of it reaches LaTeX as a command.
pub fn math(text: &str) -> String {
    let (mut set, mut rest) = (Vec::new(), text.trim_start());
    while let Some(c) = rest.chars().next() {
        let after = &rest[c.len_utf8()..];
        let (piece, left) = match SYMBOLS.iter().find(|(spelling, _)| rest.starts_with(spelling)) {
            Some((spelling, symbol)) => ((*symbol).to_owned(), &rest[spelling.len()..]),
            None if is_word(c) => word(rest),
            None if c == '^' => {
                let (exponent, left) = atom(after);
                (format!("^{{{}}}", math(exponent)), left)
            }
            None if "()[]|+-/<>=,.:'".contains(c) => (c.to_string(), after),
            None => (name(&c.to_string()), after),
        };
        set.push(piece);
        rest = left.trim_start();
    }
    set.join(" ")
}

#[cfg(test)]
mod tests {
    use super::math;

    #[test]
    fn exponents_take_one_atom() {
        assert_eq!(math("(g^(x * y), g^T[i], 2^|Y| + 1)"), r"( g ^{x \cdot y} , g ^{T [ i ]} , 2 ^{| Y |} + 1 )");
        assert_eq!(math("x not in Y \\ bits(n)"), r"x \notin Y \setminus {\{0,1\}^{n}}");
        assert_eq!(math("my_key xor $"), r"\textit{my\_key}\, \oplus \textsf{\upshape \$}");
    }
}
