//! Expressions and types: precedence over the grammar's flat sequences.

use super::limits::{check_depth, number};
use super::node::Parsed;
use super::parse::{Node, Rule};
use super::tree::{Expr, Form, Ident, Infix, Typed};
use super::{Diagnostic, Span};
use std::iter::Peekable;
use std::sync::Arc;

const NOT: u8 = 4;
const COMPARISON: u8 = 5;
const NEGATION: u8 = 9;

fn infix(text: &str) -> (Infix, u8) {
    match text {
        "==>" | "⇒" | "⟹" => (Infix::Implies, 1),
        "or" | "∨" => (Infix::Or, 2),
        "and" | "∧" => (Infix::And, 3),
        "==" => (Infix::Eq, COMPARISON),
        "!=" | "≠" => (Infix::Ne, COMPARISON),
        "<" => (Infix::Lt, COMPARISON),
        "<=" | "≤" | "⩽" => (Infix::Le, COMPARISON),
        ">" => (Infix::Gt, COMPARISON),
        ">=" | "≥" | "⩾" => (Infix::Ge, COMPARISON),
        "in" | "∈" => (Infix::In, COMPARISON),
        ".." => (Infix::Range, 6),
        "with" => (Infix::With, 6),
        "+" => (Infix::Add, 7),
        "-" | "−" | "–" => (Infix::Sub, 7),
        "++" | "‖" | "∥" => (Infix::Concat, 7),
        "xor" | "⊕" => (Infix::Xor, 7),
        "union" | "∪" => (Infix::Union, 7),
        "inter" | "∩" => (Infix::Inter, 7),
        "\\" | "∖" => (Infix::Diff, 7),
        "*" | "·" | "⋅" | "×" | "∗" => (Infix::Mul, 8),
        "/" => (Infix::Div, 8),
        "%" => (Infix::Mod, 8),
        "^" => (Infix::Pow, 10),
        _ => (Infix::NotIn, COMPARISON),
    }
}

fn build(form: Form, span: Span) -> Parsed<Expr> {
    let deepest = form.children().iter().map(|child| child.depth).max().unwrap_or(0);
    let width = match &form {
        Form::Set(items) | Form::List(items) => items.len(),
        Form::Quantifier { vars, .. } => vars.len(),
        _ => 1,
    };
    Ok(Expr { depth: check_depth(deepest + width, span)?, form, span })
}

pub fn expr(node: &Node) -> Parsed<Expr> {
    Climber { tokens: node.children().peekable(), whole: node }.climb(0, 0)
}

struct Climber<'n, 'a, I: Iterator> {
    tokens: Peekable<I>,
    whole: &'n Node<'a>,
}

impl<'a, I: Iterator<Item = Node<'a>>> Climber<'_, 'a, I> {
    /// The longest expression whose operators bind at least as tightly as `level`.
    fn climb(&mut self, level: u8, depth: usize) -> Parsed<Expr> {
        let depth = check_depth(depth + 1, self.whole.span())?;
        let mut left = self.prefixed(depth)?;
        while let Some((op, own)) = self.operator(|own| own >= level) {
            let right = self.climb(if matches!(op, Infix::Implies | Infix::Pow) { own } else { own + 1 }, depth)?;
            let span = left.span.to(right.span);
            left = match (own == COMPARISON).then(|| self.operator(|next| next == COMPARISON)).flatten() {
                Some((next, _)) => self.chain(vec![op, next], vec![left, right], depth)?,
                None => build(Form::Binary(op, Box::new([left, right])), span)?,
            };
        }
        Ok(left)
    }

    fn operator(&mut self, wanted: impl Fn(u8) -> bool) -> Option<(Infix, u8)> {
        self.tokens.next_if(|token| wanted(infix(token.text()).1)).map(|token| infix(token.text()))
    }

    fn chain(&mut self, mut ops: Vec<Infix>, mut items: Vec<Expr>, depth: usize) -> Parsed<Expr> {
        items.push(self.climb(COMPARISON + 1, depth)?);
        while let Some((op, _)) = self.operator(|next| next == COMPARISON) {
            ops.push(op);
            items.push(self.climb(COMPARISON + 1, depth)?);
        }
        let span = items.iter().map(|item| item.span).reduce(Span::to).unwrap_or_default();
        let all_of = |allowed: [Infix; 2]| ops.iter().all(|op| allowed.contains(op));
        if !all_of([Infix::Lt, Infix::Le]) && !all_of([Infix::Gt, Infix::Ge]) {
            let error = Diagnostic::error("these comparisons do not form a chain", Some(span));
            return Err(error.with_help("add parentheses, or join them with `and`"));
        }
        build(Form::Chain(ops, items), span)
    }

    fn prefixed(&mut self, depth: usize) -> Parsed<Expr> {
        let token = self.tokens.next().ok_or_else(|| self.whole.error("expected an expression"))?;
        let level = match token.rule() {
            Rule::operand => return operand(&token),
            Rule::not => NOT,
            Rule::minus => NEGATION,
            _ => 0,
        };
        let body = self.climb(level, depth)?;
        let span = token.span().to(body.span);
        let form = match token.rule() {
            Rule::not => Form::Not(Box::new(body)),
            Rule::minus => Form::Neg(Box::new(body)),
            Rule::conditional => {
                Form::If(Box::new([expr(&token.nth(Rule::expr, 0)?)?, expr(&token.nth(Rule::expr, 1)?)?, body]))
            }
            _ => Form::Quantifier { all: token.has(Rule::forall), vars: typed(&token)?, body: Box::new(body) },
        };
        build(form, span)
    }
}

pub fn operand(node: &Node) -> Parsed<Expr> {
    let first = node.first()?;
    let items = || first.each(Rule::expr, expr);
    let form = match first.rule() {
        Rule::number => Form::Number(number(first.text(), first.span())?),
        Rule::parens => match <[Expr; 1]>::try_from(items()?) {
            Ok([inner]) => inner.form,
            Err(items) => Form::Tuple(items),
        },
        Rule::set => Form::Set(items()?),
        Rule::list => Form::List(items()?),
        Rule::size => Form::Size(Box::new(expr(&first.get(Rule::expr)?)?)),
        _ => Form::Name(first.text().replace('∞', "inf")),
    };
    node.children().skip(1).try_fold(build(form, first.span())?, |base, suffix| {
        let span = base.span.to(suffix.span());
        let form = match (suffix.rule(), suffix.find(Rule::position)) {
            (Rule::arguments, _) => Form::Call(Box::new(base), suffix.each(Rule::expr, expr)?),
            (Rule::subscript, _) => {
                let key = expr(&suffix.get(Rule::expr)?)?;
                if suffix.has(Rule::becomes) {
                    Form::Store(Box::new([base, key, expr(&suffix.nth(Rule::expr, 1)?)?]))
                } else {
                    Form::Index(Box::new([base, key]))
                }
            }
            (_, Some(position)) => Form::Proj(Box::new(base), position.text().parse().unwrap_or(usize::MAX)),
            _ => Form::Field(Box::new(base), suffix.get(Rule::name)?.ident()),
        };
        build(form, span)
    })
}

pub fn ty(node: &Node) -> Parsed<Expr> {
    match <[Expr; 2]>::try_from(node.each(Rule::operand, operand)?) {
        Ok(sides) => build(Form::Arrow(Box::new(sides)), node.span()),
        Err(mut only) => only.pop().ok_or_else(|| node.error("expected a type")),
    }
}

/// The names in the `names` child of `node`.
pub fn names(node: &Node) -> Vec<Ident> {
    node.all(Rule::names).flat_map(|names| names.all(Rule::name)).map(|name| name.ident()).collect()
}

/// The variables of the `typed` children of `node`.
pub fn typed(node: &Node) -> Parsed<Vec<Typed>> {
    let mut vars = Vec::new();
    for group in node.all(Rule::typed) {
        let ty = Arc::new(ty(&group.get(Rule::ty)?)?);
        vars.extend(names(&group).into_iter().map(|name| Typed { name, ty: ty.clone() }));
    }
    Ok(vars)
}
