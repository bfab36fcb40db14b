//! Terms, types and games, written as users write them, so that output can be pasted back as source and then means the same.

mod arithmetic;
mod casts;
mod code;
mod flow;
mod listing;
mod names;
mod printer;
mod statement;

use super::{Op, Term, Theory, Type};
use std::fmt;

pub use listing::{Line, Listing};
pub use names::{Spellings, numbered};
pub use printer::Printer;

impl Theory {
    /// `term`, with the quantities of this theory's hard problems written as `prf(R)`.
    pub fn show(&self, term: Term) -> String {
        Printer::new(&self.problems, &[term]).alone(term)
    }

    /// For `Adv(R with G, R with H)` or `Pr(R with G, e)`: the hard problem that it is an instance of, and `R`.
    pub fn problem_of(&self, quantity: Term) -> Option<(super::Name, Term)> {
        problem_of(&self.problems, quantity)
    }
}

/// The `R` for which `game` is `R with challenger`.
fn reduction_around(game: Term, challenger: Term) -> Option<Term> {
    game.layers().strip_suffix(&challenger.layers()[..])?.iter().copied().reduce(Term::with)
}

fn problem_of(problems: &[super::Problem], quantity: Term) -> Option<(super::Name, Term)> {
    problems.iter().find_map(|problem| {
        let reduction = match (quantity.view(), problem.quantity.view()) {
            ((Op::Adv, [a, b]), (Op::Adv, [g, h])) => [(g, h), (h, g)]
                .into_iter()
                .find_map(|(g, h)| reduction_around(*a, *g).filter(|r| reduction_around(*b, *h) == Some(*r))),
            ((Op::Pr, [a, event]), (Op::Pr, [g, own])) => {
                reduction_around(*a, *g).filter(|r| own.sealed_event(*r) == *event)
            }
            _ => None,
        };
        Some((problem.name, reduction?))
    })
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&Printer::new(&[], &[*self]).alone(*self))
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&Printer::new(&[], &self.sizes()).ty(*self))
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Debug for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use crate::model::*;

    fn nat(name: Name) -> Term {
        Term::var(name, Kind::Param, Type::nat())
    }

    fn game(name: Name) -> Term {
        Term::game(Shared::new(Game { name, ..Game::default() }), &[])
    }

    #[test]
    fn arithmetic_has_only_the_parentheses_it_needs() {
        let (q, n, [one, two]) = (nat("Q"), nat("n"), [1, 2].map(Term::int));
        let size = Term::size(Type::new(Shape::Abstract("Y", Carrier::Finite)));
        for (term, text) in [
            (q * (q - one) / (two * size), "Q * (Q - 1) / (2 * |Y|)"),
            (q - (n - one), "Q - (n - 1)"),
            (Poly::normal((q - one) * (q - two)), "Q^2 - 3 * Q + 2"),
            (Poly::normal(one - q), "1 - Q"),
            (Poly::normal(Term::number(Rational::new(1.into(), 2.into())) * q * (one / size)), "Q / (2 * |Y|)"),
            ((-q).pow(two), "(-Q)^2"),
            (two.pow(-n), "2^(-n)"),
            (q / (n / two), "Q / (n / 2)"),
            (q * Term::new(Op::Mod, [n, two], Type::nat()), "Q * (n % 2)"),
            (!q.equals(n).and(q.below(n).or(n.below(one))), "not (Q == n and (Q < n or n < 1))"),
            (q.below(n).equals(!n.equals(one)), "(Q < n) == (n != 1)"),
        ] {
            assert_eq!(term.to_string(), text);
        }
    }

    #[test]
    fn variables_show_an_index_only_to_tell_them_apart() {
        let table = Term::var("T", Kind::Global, Type::new(Shape::Map(Type::nat(), Type::nat()))).on(Side::Left);
        let x = nat("x").fresh(|_| false);
        assert_eq!((!x.member(table.dom())).to_string(), "x not in left.T");
        assert_eq!(table.store(x, nat("x")).get(Term::calls("o")).to_string(), "left.T[x_1 := x][calls(o)]");
    }

    #[test]
    fn hard_problems_go_by_their_names() {
        let [g, h, r] = ["G", "H", "R"].map(game);
        let problems = vec![Problem { name: "prf", quantity: Term::adv(g, h) }];
        let theory = Theory { problems, ..Theory::default() };
        assert_eq!(theory.show(Term::adv(r.with(h), r.with(g))), "prf(R)");
        assert_eq!(theory.show(Term::adv(r.with(g), h)), "Adv(R with G, H)");
    }

    #[test]
    fn an_exponentially_large_tree_is_cut_short() {
        let text = (0..200).fold(nat("x"), |term, _| term.lesser(term) + term * term).to_string();
        assert!(text.len() < 100_000 && text.contains("..."));
    }
}
