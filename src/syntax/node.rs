//! A cursor over pest's parse tree, for any grammar.

use super::tree::Ident;
use super::{Diagnostic, Span};
use pest::RuleType;
use pest::iterators::Pair;

pub type Parsed<T> = Result<T, Diagnostic>;

#[derive(Clone)]
pub struct Node<'a, R> {
    pair: Pair<'a, R>,
    file: u32,
}

impl<'a, R: RuleType> Node<'a, R> {
    pub fn new(pair: Pair<'a, R>, file: u32) -> Self {
        Node { pair, file }
    }

    pub fn rule(&self) -> R {
        self.pair.as_rule()
    }

    pub fn text(&self) -> &'a str {
        self.pair.as_str()
    }

    /// A rule that ends in an absent option holds the space after it, which is left out here.
    pub fn span(&self) -> Span {
        let start = self.pair.as_span().start();
        Span { file: self.file, start: start as u32, end: (start + self.text().trim_end().len()) as u32 }
    }

    pub fn ident(&self) -> Ident {
        Ident { text: self.text().to_owned(), span: self.span() }
    }

    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message, Some(self.span()))
    }

    pub fn children(&self) -> impl Iterator<Item = Self> + use<'a, R> {
        let file = self.file;
        self.pair.clone().into_inner().map(move |pair| Node { pair, file })
    }

    pub fn all(&self, rule: R) -> impl Iterator<Item = Self> + use<'a, R> {
        self.children().filter(move |child| child.rule() == rule)
    }

    pub fn find(&self, rule: R) -> Option<Self> {
        self.all(rule).next()
    }

    pub fn has(&self, rule: R) -> bool {
        self.find(rule).is_some()
    }

    /// A child that the grammar demands.
    pub fn nth(&self, rule: R, n: usize) -> Parsed<Self> {
        self.all(rule).nth(n).ok_or_else(|| self.error(format!("expected {rule:?}")))
    }

    pub fn get(&self, rule: R) -> Parsed<Self> {
        self.nth(rule, 0)
    }

    pub fn first(&self) -> Parsed<Self> {
        self.children().next().ok_or_else(|| self.error("this is incomplete"))
    }

    /// Reads every child of one rule.
    pub fn each<T>(&self, rule: R, read: impl Fn(&Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.all(rule).map(|child| read(&child)).collect()
    }

    /// Reads the first child of one rule, if there is one.
    pub fn maybe<T>(&self, rule: R, read: impl Fn(&Self) -> Parsed<T>) -> Parsed<Option<T>> {
        self.find(rule).map(|child| read(&child)).transpose()
    }

    /// An `if` with its `else if`s: each guard with its block, and the block after the last `else`.
    pub fn branches<G, B: Default>(
        &self,
        guard_rule: R,
        guard: impl Fn(&Self) -> Parsed<G>,
        block_rule: R,
        block: impl Fn(&Self) -> Parsed<B>,
    ) -> Parsed<(Vec<(G, B)>, B)> {
        let (guards, mut blocks) = (self.each(guard_rule, guard)?, self.each(block_rule, block)?.into_iter());
        super::limits::check_depth(guards.len(), self.first()?.span())?;
        Ok((guards.into_iter().zip(&mut blocks).collect(), blocks.next().unwrap_or_default()))
    }
}
