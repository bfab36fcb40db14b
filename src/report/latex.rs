//! Games in the cryptocode package's notation, and the theorems about them.

use super::math::{math, name};
use super::{Checked, escape, wording};
use crate::model::{Game, Line, Listing, Op, Set, Statement, Term};
use crate::project::Outcome;

const PREAMBLE: &str = r"\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[margin=25mm]{geometry}
\usepackage{amssymb,amsthm,adjustbox}
\usepackage[operators]{cryptocode}
\newtheorem{theorem}{Theorem}
\newtheorem{claim}[theorem]{Claim}
\begin{document}
\raggedright
";

/// Procedures are set side by side up to about this many characters.
const ROW_WIDTH: usize = 90;

/// The procedure, and a guess at its width in characters.
fn procedure(listing: &Listing) -> (String, usize) {
    let mut head = name(listing.name);
    head.extend((!listing.keyword.is_empty()).then(|| format!("({})", math(&listing.params.join(", ")))));
    head.extend(listing.limit.iter().map(|limit| format!(r"\quad [\text{{limit }} {}]", math(limit))));
    let mut width = listing.name.len() + listing.params.concat().len() + listing.limit.as_ref().map_or(0, |_| 14);
    let (mut lines, mut depth) = (Vec::new(), 0);
    for line in &listing.lines {
        depth -= usize::from(matches!(line, Line::Else | Line::End));
        let (before, between, after) = match line {
            Line::Assign(target, value) => (target.as_str(), r"\gets", value.as_str()),
            Line::Sample(target, from) => (target.as_str(), r"\sample", from.as_str()),
            Line::Call(call) => ("", "", call.as_str()),
            Line::Return(value) => ("", r"\pcreturn", value.as_str()),
            Line::If(guard) => ("", r"\pcif", guard.as_str()),
            Line::Else => ("", r"\pcelse", ""),
            Line::While(guard) => ("", r"\pcwhile", guard.as_str()),
            Line::End | Line::Declare(..) => continue,
        };
        width = width.max(2 * depth + before.len() + 6 + after.len());
        // The braces keep a bracket from being read as an optional argument.
        lines.push(format!("  {}{{{}}} {between} {{{}}}", r"\quad ".repeat(depth), math(before), math(after)));
        depth += usize::from(matches!(line, Line::If(_) | Line::Else | Line::While(_)));
    }
    (format!("\\procedure{{${head}$}}{{\n{}\n}}\n", lines.join(" \\\\\n")), width + 4)
}

fn figure(title: &str, game: &Game) -> String {
    let mut rows: Vec<(Vec<String>, usize)> = Vec::new();
    for (text, width) in game.listings().iter().map(procedure) {
        match rows.last_mut().filter(|(_, used)| used + width <= ROW_WIDTH) {
            Some((row, used)) => {
                row.push(text);
                *used += width;
            }
            None => rows.push((vec![text], width)),
        }
    }
    let rows =
        rows.iter().map(|(row, _)| format!("\\begin{{pchstack}}\n{}\\end{{pchstack}}\n", row.join("\\pchspace\n")));
    let body = rows.collect::<Vec<_>>().join("\\pcvspace\n");
    format!(
        "\\subsection*{{{title}}}\n\\begin{{adjustbox}}{{varwidth=8\\linewidth,max totalsize={{\\linewidth}}{{0.9\\textheight}}}}\n\
         \\begin{{pcvstack}}[boxed]\n{body}\\end{{pcvstack}}\n\\end{{adjustbox}}\n\n"
    )
}

fn claim(file: &Checked, outcome: &Outcome) -> String {
    let (environment, flag) = match outcome.is_proved() {
        true => ("theorem", String::new()),
        false => ("claim", format!("\\textbf{{NOT PROVED ({}).}}\n", outcome.status.word())),
    };
    let list = |start: &str, all: Vec<String>| match all.is_empty() {
        true => String::new(),
        false => format!("{start} {}.\n", all.join(", ")),
    };
    let inline = |text: String| format!("${}$", math(&text));
    let (theory, claim) = (file.theory, outcome.claim);
    let requires = theory.requires.iter().map(|require| inline(file.show(require.statement))).collect();
    let axioms = theory.axioms.iter().map(|axiom| name(axiom.name)).collect();
    let hypotheses = list("Suppose that", requires) + &list("Assume the axioms", axioms);
    let adversary =
        if claim.statement.inequality().is_some() { "For every adversary within the limits,\n" } else { "" };
    let (title, statement) = (name(claim.name), inline(file.result(outcome) + &file.range(claim)));
    format!(
        "\\begin{{{environment}}}[{{{title}}}]\n{flag}{hypotheses}{adversary}{statement}.\n\\end{{{environment}}}\n\n"
    )
}

fn section(file: &Checked) -> String {
    let mut text = format!("\\section*{{{}}}\n\n", escape::latex(&file.name));
    let is_result = |outcome: &&Outcome| !outcome.is_proved() || wording::method(outcome.claim).is_none();
    text.extend(file.outcomes.iter().filter(is_result).map(|outcome| claim(file, outcome)));
    for problem in &file.theory.problems {
        let quantity = math(&problem.quantity.to_string());
        text += &format!("${}(R)$ stands for ${quantity}$, played by the reduction $R$.\n\n", name(problem.name));
    }
    for axiom in &file.theory.axioms {
        text += &format!("Axiom {}: ${}$.\n\n", name(axiom.name), math(&file.show(axiom.statement)));
    }
    let mut seen = Set::default();
    for Outcome { claim, .. } in &file.outcomes {
        let mut terms = wording::games(claim);
        if let Statement::Reduction(hop) = &claim.statement {
            terms.extend([hop.reduction].iter().chain(&hop.challengers));
        }
        for layer in terms.into_iter().flat_map(Term::layers) {
            if let Op::Game(game) = layer.op()
                && seen.insert(game)
            {
                let kind = if game.uses.is_some() { "Reduction" } else { "Game" };
                text += &figure(&format!("{kind} ${}$", math(&Term::game(game, &game.params).to_string())), &game);
            }
        }
        let library = claim.statement.pair().filter(|pair| seen.insert(pair.library));
        text.extend(library.map(|pair| figure(&format!("Procedures of {}", name(claim.name)), &pair.library)));
    }
    text
}

/// A whole document. Its body can be pasted into a paper that loads the same packages.
pub fn document(files: &[Checked]) -> String {
    format!("{PREAMBLE}\n{}\\end{{document}}\n", files.iter().map(section).collect::<String>())
}
