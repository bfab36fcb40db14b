//! Text from the user's files stays text, in every format.

/// Whether `c` could move the cursor or reorder what a reader sees.
pub fn is_hidden(c: char) -> bool {
    (c.is_control() && !c.is_ascii_whitespace())
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` on one line, with nothing hidden in it.
pub fn line(text: &str) -> String {
    let shown = |c: char| if c.is_ascii_whitespace() { ' ' } else { c };
    text.chars().map(|c| if is_hidden(c) { char::REPLACEMENT_CHARACTER } else { shown(c) }).collect()
}

/// Writes each ASCII mark that is not in `plain` with `quote`. An underscore inside a word means nothing in Markdown.
fn marks(text: &str, plain: &str, quote: impl Fn(char) -> String) -> String {
    let chars: Vec<char> = line(text).chars().collect();
    let letter = |at: Option<usize>| at.and_then(|at| chars.get(at)).is_some_and(|c| c.is_alphanumeric());
    let written = chars.iter().enumerate().map(|(at, c)| {
        let inside = *c == '_' && letter(at.checked_sub(1)) && letter(Some(at + 1));
        if c.is_ascii_punctuation() && !inside && !plain.contains(*c) { quote(*c) } else { c.to_string() }
    });
    written.collect()
}

/// For the middle of a line of Markdown.
pub fn markdown(text: &str) -> String {
    let quoted = marks(text, ".,;:'\"?()/+-=%", |c| match c {
        '<' | '>' | '&' => xml(&c.to_string()),
        _ => format!("\\{c}"),
    });
    // Bare addresses would become links.
    quoted.replace("://", "\\://").replace("www.", "www\\.")
}

/// A run of backticks that is longer than any in `text`.
fn fence(text: &str, least: usize) -> String {
    "`".repeat(text.split(|c| c != '`').map(|run| run.len() + 1).fold(least, usize::max))
}

pub fn code(text: &str) -> String {
    let (fence, pad) = (fence(text, 1), if text.is_empty() || text.contains('`') { " " } else { "" });
    format!("{fence}{pad}{}{pad}{fence}", line(text))
}

/// A message whose backticks mark code.
pub fn prose(text: &str) -> String {
    let parts = text.split('`').enumerate();
    parts.map(|(at, part)| if at % 2 == 1 { code(part) } else { markdown(part) }).collect()
}

pub fn block(language: &str, text: &str) -> String {
    let (fence, lines) = (fence(text, 3), text.lines().map(|text| line(text) + "\n").collect::<String>());
    format!("{fence}{language}\n{lines}{fence}")
}

/// A Markdown table of cells that are already Markdown. A bar ends a cell even inside code, unless it is quoted.
pub fn table(head: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let rows = rows.into_iter().map(|row| {
        let cells: Vec<String> = row.iter().map(|cell| cell.replace("\\|", "|").replace('|', "\\|")).collect();
        format!("\n| {} |", cells.join(" | "))
    });
    format!("| {} |\n|{}{}", head.join(" | "), " --- |".repeat(head.len()), rows.collect::<String>())
}

/// For a quoted Mermaid label.
pub fn mermaid(text: &str) -> String {
    marks(text, ".,()/^|=+-", |c| format!("#{};", u32::from(c)))
}

/// For a quoted DOT label.
pub fn dot(text: &str) -> String {
    line(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

pub fn xml(text: &str) -> String {
    let text = line(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

const GREEK: [&str; 25] = [
    "alpha",
    "beta",
    "gamma",
    "delta",
    "varepsilon",
    "zeta",
    "eta",
    "theta",
    "iota",
    "kappa",
    "lambda",
    "mu",
    "nu",
    "xi",
    "o",
    "pi",
    "rho",
    "varsigma",
    "sigma",
    "tau",
    "upsilon",
    "varphi",
    "chi",
    "psi",
    "omega",
];
const CAPITAL_GREEK: [&str; 25] = [
    "A", "B", "Gamma", "Delta", "E", "Z", "H", "Theta", "I", "K", "Lambda", "M", "N", "Xi", "O", "Pi", "P", "Sigma",
    "Sigma", "T", "Upsilon", "Phi", "X", "Psi", "Omega",
];

/// For LaTeX's text mode. The result is ASCII, but for the Latin letters that every engine can set.
pub fn latex(text: &str) -> String {
    let greek = |c: char, first: char, names: &[&str]| {
        let name = names.get(u32::from(c).checked_sub(first.into())? as usize)?;
        Some(if name.len() == 1 { (*name).to_owned() } else { format!("\\ensuremath{{\\{name}}}") })
    };
    let written = |c: char| match c {
        '\\' => "\\textbackslash{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{c}"),
        ' '..='~' | 'À'..='ÿ' => c.to_string(),
        _ => greek(c, 'α', &GREEK)
            .or_else(|| greek(c, 'Α', &CAPITAL_GREEK))
            .unwrap_or_else(|| format!("{{[U+{:04X}]}}", u32::from(c))),
    };
    line(text).chars().map(written).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_stays_text() {
        assert_eq!(markdown("<b>_a_b_ [x](http://y)\n#"), r"&lt;b&gt;\_a_b\_ \[x\](http\://y) \#");
        assert_eq!(code("a`b"), "`` a`b ``");
        assert_eq!(block("", "```\nx\u{1b}"), "````\n```\nx\u{fffd}\n````");
        assert_eq!(table(&["h"], [vec![code("|Y|") + &markdown("|")]]), "| h |\n| --- |\n| `\\|Y\\|`\\| |");
        assert_eq!(mermaid("a\"]<i>%%"), "a#34;#93;#60;i#62;#37;#37;");
        assert_eq!(dot("a\"\\N"), r#"a\"\\N"#);
        assert_eq!(xml("</text>&"), "&lt;/text&gt;&amp;");
        assert_eq!(latex("\\x_{λΩ}%鍵"), r"\textbackslash{}x\_\{\ensuremath{\lambda}\ensuremath{\Omega}\}\%{[U+9375]}");
    }
}
