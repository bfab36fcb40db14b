//! From FrogLang text to its syntax tree.

use super::tree::*;
use crate::syntax::limits::{check_depth, check_nesting, number};
use crate::syntax::node::Parsed;
use crate::syntax::{Diagnostic, Span, mistakes};
use pest::Parser;
use std::iter::Peekable;

#[derive(pest_derive::Parser)]
#[grammar = "frog/grammar.pest"]
pub struct Grammar;

type Node<'a> = crate::syntax::node::Node<'a, Rule>;

const FAMILIES: &[&str] = &["BitString", "ModInt", "GroupElem", "Set", "Map", "Array", "Function"];
const BUILT_IN: &[&str] = &["true", "false", "None", "Int", "Bool", "Void", "BitString"];
/// `!` binds less tightly than `^` alone.
const PREFIX: u8 = 8;

pub fn parse(text: &str, file: u32) -> Parsed<Tree> {
    check_nesting(text, file, FAMILIES)?;
    let pairs = Grammar::parse(Rule::file, text).map_err(|error| {
        let (at, rules) = mistakes::failure(&error);
        mistakes::unexpected(text, file, at, rules.into_iter().filter_map(describe).collect())
    })?;
    let mut tree = Tree::default();
    for pair in pairs.filter(|pair| pair.as_rule() == Rule::definition) {
        let node = Node::new(pair, file).first()?;
        match node.rule() {
            Rule::import => tree.imports.push((path(&node)?, node.find(Rule::name).map(|alias| alias.ident()))),
            Rule::module => tree.modules.push(module(&node)?),
            Rule::export if tree.export.is_none() => tree.export = Some(name(&node)?),
            Rule::proof if tree.proof.is_none() => tree.proof = Some(proof(&node)?),
            Rule::estimate => {}
            _ => return Err(node.first()?.error("a file has only one of these")),
        }
    }
    Ok(tree)
}

fn describe(rule: Rule) -> Option<String> {
    let text = match rule {
        Rule::EOI | Rule::definition => "a definition",
        Rule::member => "a field or method",
        Rule::field => "a declaration",
        Rule::step => "a game",
        Rule::formula => "a bound",
        Rule::quoted => "a path in quotes",
        Rule::argument | Rule::param => "a type",
        Rule::source => "`=`",
        Rule::unique | Rule::draw => "`<-`",
        Rule::at_most => "`<=`",
        Rule::angle => "`>`",
        Rule::block => "`{`",
        _ => return mistakes::describe_common(&format!("{rule:?}")),
    };
    Some(text.to_owned())
}

fn name(node: &Node) -> Parsed<Ident> {
    Ok(node.get(Rule::name)?.ident())
}

/// The name of a new variable.
fn declared(name: &Node) -> Parsed<Ident> {
    if BUILT_IN.contains(&name.text()) {
        return Err(name.error(format!("`{}` is a keyword, and cannot be a name", name.text())));
    }
    Ok(name.ident())
}

fn path(node: &Node) -> Parsed<Ident> {
    let quoted = node.get(Rule::quoted)?;
    Ok(Ident { text: quoted.text().trim_matches(['\'', '"', '‘', '’']).replace('\\', "/"), span: quoted.span() })
}

fn nth_expr(node: &Node, n: usize) -> Parsed<Expr> {
    expr(&node.nth(Rule::expr, n)?)
}

fn first_operand(node: &Node) -> Parsed<Expr> {
    operand(&node.get(Rule::operand)?)
}

/// The reduction after `compose`, if there is one.
fn composed(node: &Node) -> Parsed<Option<Expr>> {
    node.has(Rule::k_compose).then(|| operand(&node.nth(Rule::operand, 1)?)).transpose()
}

fn module(node: &Node) -> Parsed<Module> {
    let kind = match node.first()?.rule() {
        Rule::k_Primitive => Kind::Primitive,
        Rule::k_Scheme => Kind::Scheme,
        Rule::k_Game => Kind::Game,
        _ => Kind::Reduction,
    };
    let extends = node.all(Rule::name).nth(1).map(|base| base.ident());
    let mut module =
        Module { kind, name: name(node)?, params: params(node)?, extends, span: node.span(), ..Module::default() };
    for member in node.all(Rule::member) {
        let member = member.first()?;
        match member.rule() {
            Rule::condition => module.requires.push(nth_expr(&member, 0)?),
            Rule::field => module.fields.push(field(&member)?),
            _ if member.has(Rule::block) == (kind == Kind::Primitive) => {
                return Err(member
                    .get(Rule::name)?
                    .error("a primitive's methods have no body, and all others have one"));
            }
            _ => module.methods.push(Method {
                name: name(&member)?,
                deterministic: member.has(Rule::k_deterministic),
                injective: member.has(Rule::k_injective),
                result: operand(&member.get(Rule::ty)?)?,
                params: params(&member)?,
                body: member.maybe(Rule::block, block)?,
                span: member.span(),
            }),
        }
    }
    Ok(module)
}

fn params(node: &Node) -> Parsed<Vec<Field>> {
    node.get(Rule::params)?.each(Rule::param, field)
}

fn field(node: &Node) -> Parsed<Field> {
    let own = (node.has(Rule::assign) || node.has(Rule::draw)).then(|| source(node)).transpose()?;
    Ok(Field {
        ty: operand(&node.get(Rule::ty)?)?,
        name: declared(&node.get(Rule::name)?)?,
        source: own.or(node.maybe(Rule::source, source)?),
    })
}

fn source(node: &Node) -> Parsed<Source> {
    let first = nth_expr(node, 0)?;
    Ok(match (node.has(Rule::unique), node.has(Rule::draw)) {
        (true, _) => Source::Unique(first, nth_expr(node, 1)?),
        (_, true) => Source::Sample(first),
        _ => Source::Value(first),
    })
}

fn proof(node: &Node) -> Parsed<Proof> {
    if let Some(second) = node.all(Rule::calls).nth(1) {
        return Err(second.error("`calls` is already bounded"));
    }
    Ok(Proof {
        lets: node.each(Rule::field, field)?,
        assumptions: node.each(Rule::assumption, first_operand)?,
        calls: node.maybe(Rule::calls, |calls| Ok((nth_expr(calls, 0)?, calls.has(Rule::below))))?,
        primes: node.each(Rule::prime, first_operand)?,
        lemmas: node.each(Rule::lemma, |lemma| Ok((first_operand(lemma)?, path(lemma)?)))?,
        theorem: first_operand(node)?,
        bound: node.maybe(Rule::bound, |bound| expr(&bound.get(Rule::formula)?))?,
        steps: steps(node)?,
    })
}

/// An `assume` between games is a hint for ProofFrog's search, and is left out.
fn steps(node: &Node) -> Parsed<Vec<Step>> {
    let step = |node: &Node| {
        let node = node.first()?;
        Ok(match (node.rule(), node.all(Rule::name).last()) {
            (Rule::induction, Some(index)) => {
                let ends = [nth_expr(&node, 0)?, nth_expr(&node, 1)?];
                Some(Step::Induction(declared(&index)?, ends, steps(&node)?, node.span()))
            }
            (Rule::stage, _) => Some(Step::Stage(first_operand(&node)?, composed(&node)?, node.span())),
            _ => None,
        })
    };
    Ok(node.each(Rule::step, step)?.into_iter().flatten().collect())
}

fn block(node: &Node) -> Parsed<Vec<Stmt>> {
    node.each(Rule::statement, |node| statement(&node.first()?))
}

fn statement(node: &Node) -> Parsed<Stmt> {
    let body = || block(&node.get(Rule::block)?);
    let action = match node.rule() {
        Rule::branch => {
            let (branches, otherwise) = node.branches(Rule::expr, expr, Rule::block, block)?;
            Action::If(branches, otherwise)
        }
        Rule::counted => {
            let ty = operand(&node.get(Rule::ty)?)?;
            if ty.name() != Some("Int") {
                return Err(Diagnostic::error("the index of this loop is an `Int`", Some(ty.span)));
            }
            Action::Count(declared(&node.get(Rule::name)?)?, [nth_expr(node, 0)?, nth_expr(node, 1)?], body()?)
        }
        Rule::each => Action::Each(field(node)?, nth_expr(node, 0)?, body()?),
        Rule::return_to => Action::Return(node.maybe(Rule::expr, expr)?),
        Rule::unpack => {
            let names = node.each(Rule::name, declared)?;
            Action::Unpack(operand(&node.get(Rule::ty)?)?, names, source(&node.get(Rule::source)?)?)
        }
        Rule::declare => Action::Declare(field(node)?),
        _ => match node.maybe(Rule::source, source)? {
            Some(source) => Action::Set(first_operand(node)?, source),
            None => Action::Run(first_operand(node)?),
        },
    };
    Ok(Stmt { action, span: node.span() })
}

fn infix(text: &str) -> (Infix, u8) {
    match text {
        "\\" => (Infix::Diff, 1),
        "union" => (Infix::Union, 2),
        "||" => (Infix::Or, 3),
        "&&" => (Infix::And, 4),
        "==" => (Infix::Eq, 5),
        "!=" => (Infix::Ne, 5),
        "<" => (Infix::Lt, 5),
        "<=" => (Infix::Le, 5),
        ">" => (Infix::Gt, 5),
        ">=" => (Infix::Ge, 5),
        "in" => (Infix::In, 5),
        "subsets" => (Infix::Subsets, 5),
        "+" => (Infix::Add, 6),
        "-" => (Infix::Sub, 6),
        "*" => (Infix::Mul, 7),
        "/" => (Infix::Div, 7),
        _ => (Infix::Pow, 9),
    }
}

fn build(form: Form, span: Span) -> Parsed<Expr> {
    let deepest = form.children().iter().map(|child| child.depth).max().unwrap_or(0);
    let width = if let Form::Set(items) = &form { items.len() } else { 1 };
    Ok(Expr { depth: check_depth(deepest + width, span)?, form, span })
}

fn expr(node: &Node) -> Parsed<Expr> {
    climb(node, &mut node.children().peekable(), 0, 0)
}

fn climb<'a>(
    whole: &Node,
    tokens: &mut Peekable<impl Iterator<Item = Node<'a>>>,
    level: u8,
    depth: usize,
) -> Parsed<Expr> {
    let depth = check_depth(depth + 1, whole.span())?;
    let first = tokens.next().ok_or_else(|| whole.error("expected an expression"))?;
    let mut left = match first.rule() {
        Rule::operand => operand(&first)?,
        Rule::grouped => expr(&first.get(Rule::formula)?)?,
        Rule::advantage => {
            let form = Form::Advantage(Box::new(first_operand(&first)?), composed(&first)?.map(Box::new));
            build(form, first.span())?
        }
        prefix => {
            // `-a / b` is `-(a / b)`, unless it is itself the right side of a product or a power.
            let reach = if prefix == Rule::not { PREFIX } else { level.clamp(PREFIX - 1, PREFIX) };
            let inner = Box::new(climb(whole, tokens, reach, depth)?);
            let span = first.span().to(inner.span);
            build(if prefix == Rule::not { Form::Not(inner) } else { Form::Neg(inner) }, span)?
        }
    };
    while let Some((op, own)) = tokens.next_if(|token| infix(token.text()).1 >= level).map(|token| infix(token.text()))
    {
        let right = climb(whole, tokens, if op == Infix::Pow { own } else { own + 1 }, depth)?;
        let span = left.span.to(right.span);
        left = build(Form::Binary(op, Box::new([left, right])), span)?;
    }
    Ok(left)
}

/// An operand or a type: a start, and what is applied to it.
fn operand(node: &Node) -> Parsed<Expr> {
    let first = node.first()?;
    let form = match first.rule() {
        Rule::binary => Form::Bits(first.text().bytes().skip(2).map(|digit| digit == b'1').collect()),
        Rule::number => Form::Number(number(first.text(), first.span())?),
        Rule::generic => Form::Generic(first.first()?.text().to_owned(), first.each(Rule::argument, expr)?),
        Rule::parens => nth_expr(&first, 0)?.form,
        Rule::tuple => Form::Tuple(first.each(Rule::expr, expr)?),
        Rule::set => Form::Set(first.each(Rule::expr, expr)?),
        Rule::size => Form::Size(Box::new(nth_expr(&first, 0)?)),
        _ => Form::Name(first.text().to_owned()),
    };
    node.children().skip(1).try_fold(build(form, first.span())?, |base, suffix| {
        let span = base.span.to(suffix.span());
        let form = match suffix.rule() {
            Rule::arguments => Form::Call(Box::new(base), suffix.each(Rule::expr, expr)?),
            Rule::subscript if suffix.has(Rule::colon) => {
                Form::Slice(Box::new([base, nth_expr(&suffix, 0)?, nth_expr(&suffix, 1)?]))
            }
            Rule::subscript => Form::Index(Box::new([base, nth_expr(&suffix, 0)?])),
            Rule::dotted => Form::Field(Box::new(base), name(&suffix)?),
            _ => Form::Optional(Box::new(base)),
        };
        build(form, span)
    })
}
