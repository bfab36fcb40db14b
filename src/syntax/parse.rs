//! From pest's parse tree to declarations, statements and claims.

use super::expr::{expr, names, operand, ty, typed};
use super::limits::check_nesting;
use super::node::Parsed;
use super::tree::*;
use super::{Diagnostic, mistakes};
use pest::Parser;
use std::sync::Arc;

#[derive(pest_derive::Parser)]
#[grammar = "syntax/grammar.pest"]
pub struct Grammar;

pub type Node<'a> = super::node::Node<'a, Rule>;

/// The declarations of one file, or its syntax errors.
pub fn parse(text: &str, file: u32) -> Result<Vec<Decl>, Vec<Diagnostic>> {
    check_nesting(text, file, &[]).map_err(|error| vec![error])?;
    let pairs = Grammar::parse(Rule::file, text).map_err(|_| mistakes::explain(text, file))?;
    let (mut decls, mut errors) = (Vec::new(), Vec::new());
    for pair in pairs.filter(|pair| pair.as_rule() == Rule::declaration) {
        match Node::new(pair, file).first().and_then(|node| declaration(&node)) {
            Ok(some) => decls.extend(some),
            Err(error) => errors.push(error),
        }
    }
    if errors.is_empty() { Ok(decls) } else { Err(errors) }
}

fn nth_expr(node: &Node, n: usize) -> Parsed<Expr> {
    expr(&node.nth(Rule::expr, n)?)
}

fn second_expr(node: &Node) -> Parsed<Option<Expr>> {
    node.all(Rule::expr).nth(1).map(|second| expr(&second)).transpose()
}

fn path(node: &Node, n: usize) -> Parsed<Ident> {
    let node = node.nth(Rule::path, n)?;
    Ok(Ident { text: node.all(Rule::name).map(|name| name.text()).collect::<Vec<_>>().join("."), span: node.span() })
}

fn declaration(node: &Node) -> Parsed<Vec<Decl>> {
    let decl = |name, item| Decl { name, item, span: node.span() };
    let mut name = node.find(Rule::name).map(|name| name.ident()).unwrap_or_default();
    let item = match node.rule() {
        Rule::param => return Ok(typed(node)?.into_iter().map(|var| decl(var.name, Item::Param(var.ty))).collect()),
        Rule::type_decl => {
            let kinds = [
                (Rule::k_finite, TypeKind::Finite),
                (Rule::k_group, TypeKind::Group),
                (Rule::k_cyclic, TypeKind::Cyclic),
            ];
            let kind =
                kinds.into_iter().find(|(word, _)| node.has(*word)).map_or(TypeKind::Countable, |(_, kind)| kind);
            let item = node.maybe(Rule::ty, ty)?.map_or(Item::Type(kind), |ty| Item::Alias(Arc::new(ty)));
            return Ok(names(node).into_iter().map(|name| decl(name, item.clone())).collect());
        }
        Rule::import => {
            let binding = |node: &Node| Ok((node.get(Rule::name)?.ident(), nth_expr(node, 0)?));
            let alias = node.has(Rule::name).then(|| name.clone());
            let bindings = node.maybe(Rule::bindings, |list| list.each(Rule::binding, binding))?;
            if let (None, Some(last)) = (&alias, node.get(Rule::path)?.all(Rule::name).last()) {
                name = last.ident();
            }
            let bindings = bindings.or_else(|| alias.is_some().then(Vec::new));
            Item::Import(Import { path: path(node, 0)?, bindings, alias })
        }
        Rule::require => Item::Require(nth_expr(node, 0)?),
        Rule::fun => Item::Fun(signature(node)?, node.maybe(Rule::expr, expr)?),
        Rule::procedure => match node.maybe(Rule::body, body)? {
            Some(body) => Item::Proc(signature(node)?, body),
            None => Item::Abstract(signature(node)?, node.maybe(Rule::expr, expr)?),
        },
        Rule::axiom => Item::Axiom(nth_expr(node, 0)?),
        Rule::assume if node.has(Rule::k_privacy) => Item::AssumePrivacy(path(node, 0)?, clauses(node)?),
        Rule::assume => Item::Assume(nth_expr(node, 0)?),
        Rule::adversary => Item::Adversary(Adversary {
            reads: node.all(Rule::reads).flat_map(|line| names(&line)).collect(),
            writes: node.all(Rule::writes).flat_map(|line| names(&line)).collect(),
            phases: node.each(Rule::phase, |phase| Ok((signature(phase)?, names(phase))))?,
        }),
        Rule::game => Item::Game(game(node)?),
        _ => Item::Claim(Box::new(claim(node)?)),
    };
    Ok(vec![decl(name, item)])
}

fn params(node: &Node) -> Parsed<Vec<Typed>> {
    Ok(node.maybe(Rule::params, typed)?.unwrap_or_default())
}

/// `init` and `main` are named by their keyword.
fn signature(node: &Node) -> Parsed<Signature> {
    let name = node.get(Rule::name).or_else(|_| node.first())?.ident();
    Ok(Signature {
        name,
        params: params(node)?,
        result: node.maybe(Rule::result, |result| ty(&result.get(Rule::ty)?))?,
    })
}

fn game(node: &Node) -> Parsed<Game> {
    let mut game = Game { params: params(node)?, uses: node.maybe(Rule::expr, expr)?, ..Game::default() };
    for member in node.all(Rule::member) {
        let member = member.first()?;
        match member.rule() {
            Rule::var => game.vars.push(var(&member)?),
            Rule::random => game.random.push(signature(&member)?),
            Rule::invariant => game.invariants.push(nth_expr(&member, 0)?),
            rule => {
                let role = match rule {
                    Rule::oracle => Role::Oracle(member.maybe(Rule::expr, expr)?),
                    Rule::private => Role::Private,
                    _ => Role::Entry,
                };
                game.procs.push((role, signature(&member)?, body(&member.get(Rule::body)?)?));
            }
        }
    }
    Ok(game)
}

fn source(node: &Node) -> Parsed<Option<Source>> {
    Ok(node.maybe(Rule::expr, expr)?.map(if node.has(Rule::draw) { Source::Sample } else { Source::Value }))
}

fn var(node: &Node) -> Parsed<VarDecl> {
    Ok(VarDecl { names: names(node), ty: node.maybe(Rule::ty, ty)?, source: source(node)?, span: node.span() })
}

fn variant(node: &Node) -> Parsed<Variant> {
    let random = if node.has(Rule::k_below) { Some((nth_expr(node, 1)?, nth_expr(node, 2)?)) } else { None };
    Ok(Variant { measure: nth_expr(node, 0)?, random })
}

fn body(node: &Node) -> Parsed<Body> {
    Ok(Body {
        invariants: node.each(Rule::invariant, |line| nth_expr(line, 0))?,
        variants: node.each(Rule::variant, variant)?,
        statements: block(node)?,
        span: node.span(),
    })
}

fn block(node: &Node) -> Parsed<Vec<Stmt>> {
    node.each(Rule::statement, |node| statement(&node.first()?))
}

fn index(node: &Node) -> Parsed<Index> {
    Ok(Index { var: node.get(Rule::name)?.ident(), range: nth_expr(node, 0)? })
}

fn statement(node: &Node) -> Parsed<Stmt> {
    let action = match node.rule() {
        Rule::var => Action::Var(var(node)?),
        Rule::branch => {
            let (branches, otherwise) = node.branches(Rule::expr, expr, Rule::block, block)?;
            Action::If(branches, otherwise)
        }
        Rule::while_loop => Action::While(nth_expr(node, 0)?, body(&node.get(Rule::body)?)?),
        Rule::for_loop => Action::For(index(&node.get(Rule::index)?)?, body(&node.get(Rule::body)?)?),
        Rule::return_to => Action::Return(node.maybe(Rule::expr, expr)?),
        _ => match (operand(&node.first()?)?, source(node)?) {
            (target, Some(source)) => Action::Set(target, source),
            (call, None) => Action::Call(call),
        },
    };
    Ok(Stmt { action, span: node.span() })
}

fn claim(node: &Node) -> Parsed<Claim> {
    let statement = match node.rule() {
        Rule::hop => {
            let method = node.get(Rule::method)?;
            let method = match method.first()?.rule() {
                Rule::k_bridging => Method::Bridging,
                Rule::k_upto => Method::Upto(method.maybe(Rule::expr, expr)?),
                Rule::k_lossy => Method::Lossy(nth_expr(&method, 0)?),
                Rule::k_reduction => Method::Reduction(nth_expr(&method, 0)?),
                Rule::k_comparison => Method::Comparison,
                _ => Method::Counting,
            };
            Statement::Hop(nth_expr(node, 0)?, second_expr(node)?, method)
        }
        Rule::theorem => Statement::Theorem(nth_expr(node, 0)?),
        Rule::judgment => Statement::Judgment(params(node)?, [path(node, 0)?, path(node, 1)?]),
        Rule::privacy => Statement::Privacy(path(node, 0)?),
        _ => Statement::Distance([path(node, 0)?, path(node, 1)?]),
    };
    Ok(Claim { index: node.maybe(Rule::index, index)?, statement, clauses: clauses(node)? })
}

/// The lines of the `clauses` child of `node`.
fn clauses(node: &Node) -> Parsed<Vec<Clause>> {
    let clause = |node: &Node| {
        let node = node.first()?;
        let content = match node.rule() {
            Rule::variant => Content::Variant(variant(&node)?),
            Rule::loop_hints => Content::Loop(nth_expr(&node, 0)?, second_expr(&node)?, clauses(&node)?),
            Rule::half => Content::Half(clauses(&node)?),
            Rule::script => Content::Script(steps(&node.get(Rule::steps)?)?),
            _ => Content::Plain(nth_expr(&node, 0)?),
        };
        Ok(Clause { word: node.first()?.ident(), content })
    };
    Ok(node.maybe(Rule::clauses, |list| list.each(Rule::clause, clause))?.unwrap_or_default())
}

fn steps(node: &Node) -> Parsed<Vec<Step>> {
    node.each(Rule::step, |node| {
        let two = || Ok([nth_expr(node, 0)?, nth_expr(node, 1)?]);
        Ok(match node.first()?.rule() {
            Rule::k_case => {
                let mut branches = node.each(Rule::steps, steps)?.into_iter();
                Step::Case(nth_expr(node, 0)?, branches.next().unwrap_or_default(), branches.next().unwrap_or_default())
            }
            Rule::k_seq => Step::Seq(two()?, clauses(node)?),
            Rule::k_equiv => Step::Equiv(two()?),
            Rule::k_strassen => Step::Strassen(two()?),
            Rule::k_use => Step::Use {
                lemma: nth_expr(node, 0)?,
                times: node.maybe(Rule::times, |times| nth_expr(times, 0))?,
                plus: node.maybe(Rule::plus, |plus| nth_expr(plus, 0))?,
            },
            Rule::k_unroll => Step::Unroll { left: node.has(Rule::k_left) },
            _ => Step::Independent,
        })
    })
}
