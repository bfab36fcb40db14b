//! Candidate invariants: equalities, sizes against counters, and implications between them and the code's conditions.

use crate::kernel::{Equal, Flat, Program, Sides};
use crate::model::{Block, CHALLENGER, Kind, Map, Name, Op, Poly, Set, Shape, Side, Stmt, Term, Type};
use crate::solver::Simplifier;
use crate::tactics::Search;
use crate::tactics::coupling::straightened;
use crate::tactics::engine::{Engine, unlabelled};
use std::collections::BTreeSet;

/// How many conditions, and how many candidates of one family, are tried.
const CONDITIONS: usize = 14;
const MOST: usize = 500;

/// Code that runs again and again: an adversary's oracles, or a loop's body.
pub struct Site {
    /// Each piece of code, inlined, with the number of times that it has run.
    pub rounds: Vec<(Sides<Block>, Sides<Option<Term>>)>,
    pub written: BTreeSet<Term>,
    /// Variables that no invariant may mention.
    pub loose: BTreeSet<Term>,
    /// What the code, the rest of the program or the claim may read before writing it.
    pub live: BTreeSet<Term>,
    /// A loop's counter.
    pub clock: Option<Term>,
    /// The loop's guards, and what is asked for at the end.
    pub asked: Vec<Term>,
}

impl Site {
    pub fn allows(&self, term: Term) -> bool {
        term.avoids(|var| self.loose.contains(&var))
    }

    pub fn leaves_alone(&self, term: Term) -> bool {
        self.allows(term) && term.avoids(|var| self.written.contains(&var))
    }

    /// The variables that invariants are about.
    pub fn state(&self) -> Vec<Term> {
        let chosen = |var: &Term| {
            self.allows(*var) && self.live.contains(var) && matches!(var.kind(), Some(Kind::Global | Kind::Local(_)))
        };
        self.written.iter().copied().filter(chosen).collect()
    }
}

/// What the templates are filled from.
pub(super) struct Material<'a> {
    pub site: &'a Site,
    pub state: Vec<Term>,
    /// Variables, logical ones included, that the site reads and leaves alone.
    pub constants: Vec<Term>,
    pub flats: Vec<Flat>,
    /// Values on entry, where they can still be named.
    pub entry: Map<Term, Term>,
}

impl Material<'_> {
    /// Whether `term` has a meaning between rounds.
    pub fn visible(&self, term: Term) -> bool {
        term.avoids(|var| {
            var.kind() != Some(Kind::Param) && !self.state.contains(&var) && !self.constants.contains(&var)
        })
    }

    /// Every term that one round computes.
    pub fn code(&self) -> Term {
        let terms = self.flats.iter().flat_map(|flat| {
            flat.state
                .values()
                .copied()
                .chain(flat.steps.iter().flat_map(|s| s.operands()))
                .chain(flat.draws.iter().map(|d| d.guard))
        });
        Term::tuple(self.site.asked.iter().copied().chain(terms).collect())
    }
}

/// Tells candidates apart by their normal forms.
struct Distinct {
    simplifier: Simplifier,
    seen: Set<Term>,
}

impl Distinct {
    fn among(&mut self, candidates: Vec<Term>) -> Vec<Term> {
        let mut new = |candidate: &Term| {
            let normal = self.simplifier.simplify(*candidate);
            !matches!(normal.op(), Op::Bool(_)) && self.seen.insert(normal)
        };
        candidates.into_iter().filter(|candidate| new(candidate)).take(MOST).collect()
    }
}

/// What `known` last says that `var` equals, in terms that avoid `changing`.
pub fn entry_value(known: &[Term], changing: &BTreeSet<Term>, var: Term) -> Option<Term> {
    known.iter().rev().find_map(|fact| match fact.view() {
        (Op::Eq, [a, b]) if *a == var && b.avoids(|other| changing.contains(&other)) => Some(*b),
        _ => None,
    })
}

fn base_name(var: Term) -> Option<Name> {
    var.as_var().map(|var| var.name.trim_start_matches(CHALLENGER))
}

pub(super) fn comparable(a: Term, b: Term) -> bool {
    a.ty().is_comparable(b.ty())
}

pub(super) fn pairs(terms: &[Term]) -> Vec<(Term, Term)> {
    let later = |(i, a): (usize, &Term)| terms[i + 1..].iter().map(|b| (*a, *b)).collect::<Vec<_>>();
    let all = terms.iter().enumerate().flat_map(later).filter(|(a, b)| comparable(*a, *b));
    all.map(|(a, b)| if a.avoids(|var| var.side() == Some(Side::Right)) { (a, b) } else { (b, a) }).collect()
}

fn quantity(var: Term) -> Option<Term> {
    match var.ty().shape() {
        Shape::Nat | Shape::Int | Shape::Real => Some(var),
        Shape::Set(_) | Shape::Map(..) | Shape::List(_) => Some(var.card()),
        _ => None,
    }
}

impl Engine<'_> {
    /// The candidates of a tier. They have not been tested. Those of tier 3 are told apart by what is `settled` already.
    pub fn candidates(&self, site: &Site, known: &[Term], tier: u8, settled: &[Term]) -> Search<Vec<Term>> {
        let state = site.state();
        let across = |(a, b): &(Term, Term)| a.side() != b.side();
        let mut all: Vec<Term> = pairs(&state)
            .into_iter()
            .filter(|p| across(p) && base_name(p.0) == base_name(p.1))
            .map(|(a, b)| a.equals(b))
            .collect();
        // An adversary that runs inside a loop stays in step.
        let hidden = site
            .written
            .iter()
            .filter(|var| matches!(var.kind(), Some(Kind::Private | Kind::Calls)) && site.clock.is_some());
        all.extend(
            hidden.filter(|var| site.written.contains(&var.on(Side::Right))).map(|var| var.equals(var.on(Side::Right))),
        );
        let declared = Side::BOTH
            .iter()
            .flat_map(|side| &self.setting.program(*side).game.invariants)
            .map(|(invariant, _)| *invariant);
        let carried = known
            .iter()
            .copied()
            .filter(|fact| fact.op() != Op::Eq || fact.args().iter().all(|arg| !site.leaves_alone(*arg)));
        all.extend(
            declared
                .chain(self.suggested.iter().copied())
                .chain(carried)
                .chain(site.asked.iter().copied())
                .flat_map(Term::conjuncts),
        );
        if tier > 0 {
            let material = self.material(site, state, known)?;
            let (sizes, equalities) = (self.sizes(&material), equalities(&material));
            all.extend(sizes.iter().chain(&equalities).take(MOST));
            all.extend(super::tables::views(&material));
            all.extend(untouched(&material));
            if tier > 1 {
                all.extend(super::tables::entries(&material).into_iter().take(MOST));
            }
            if tier > 2 {
                let mut distinct = Distinct { simplifier: self.simplifier(settled), seen: Set::default() };
                let equalities = distinct.among(equalities);
                let implied = implications(&material, &sizes, &equalities, &mut distinct.simplifier);
                all.extend(distinct.among(implied));
            }
        }
        let mut seen = Set::default();
        Ok(all
            .into_iter()
            .map(unlabelled)
            .filter(|c| site.allows(*c) && !site.leaves_alone(*c) && seen.insert(*c))
            .collect())
    }

    /// The variables that `rounds` or `rest` may read before writing them, and those of `asked`.
    pub fn live(
        &self,
        rounds: &[(Sides<Block>, Sides<Option<Term>>)],
        rest: &Sides<Block>,
        asked: &[Term],
    ) -> BTreeSet<Term> {
        let mut live: BTreeSet<Term> = asked.iter().flat_map(|term| term.free()).copied().collect();
        for side in Side::BOTH {
            let program = self.setting.program(side);
            for block in rounds.iter().map(|(code, _)| &code[side]).chain([&rest[side]]) {
                let mut assigned = BTreeSet::new();
                read_first(program, block, &mut assigned, &mut live);
            }
        }
        live
    }

    fn material<'s>(&self, site: &'s Site, state: Vec<Term>, known: &[Term]) -> Search<Material<'s>> {
        let (mut flats, mut read) = (Vec::new(), BTreeSet::new());
        for (side, block) in
            site.rounds.iter().flat_map(|(code, _)| Side::BOTH.map(|side| (side, straightened(&code[side]))))
        {
            let block: Block =
                block.into_iter().filter(|stmt| crate::tactics::engine::barrier(stmt).is_none()).collect();
            read.extend(self.setting.program(side).reads(&block));
            flats.push(
                Equal::flatten(&self.setting, side, &block, 0..block.len(), self.next + (1 << 16), &Map::default())?.1,
            );
        }
        read.extend(site.asked.iter().flat_map(|term| term.free()));
        let constants =
            read.into_iter().filter(|var| var.kind() != Some(Kind::Param) && site.leaves_alone(*var)).collect();
        let changing = &site.written | &site.loose;
        let entry = site.written.iter().filter_map(|var| Some((*var, entry_value(known, &changing, *var)?))).collect();
        Ok(Material { site, state, constants, flats, entry })
    }

    /// Each counter and size against its value on entry plus what the rounds so far can have added.
    fn sizes(&self, material: &Material<'_>) -> Vec<Term> {
        let mut found = Vec::new();
        for (var, size) in material.state.iter().filter_map(|var| Some((*var, quantity(*var)?))) {
            let side = var.side().unwrap_or(Side::Left);
            let start = material.entry.get(&var).map(|value| Simplifier::default().simplify(size.replace(var, *value)));
            found.extend(start.map(|start| start.at_most(size)));
            let added = material.site.rounds.iter().try_fold(Term::int(0), |sum, (code, runs)| {
                let each = self.growth(side, &code[side], size)?;
                Some(if each == Term::int(0) { sum } else { sum + each * runs[side]? })
            });
            // Without a value on entry, the counters may have started with the variable, at 0.
            if let Some(bound) = added.map(|added| Poly::normal(start.unwrap_or(Term::int(0)) + added)) {
                found.extend([size.at_most(bound), size.equals(bound)]);
            }
            if material.site.clock.is_none() && start.is_none() {
                let oracles = self.setting.program(side).game.oracles.keys();
                let total = oracles.map(|name| {
                    let body = self.inlined(side, &self.setting.program(side).proc(name)?.body).ok()?;
                    Some(self.growth(side, body.to(), size)? * Term::calls(name).on(side))
                });
                let total = total.into_iter().try_fold(Term::int(0), |sum, part| Some(sum + part?));
                found.extend(
                    total
                        .iter()
                        .flat_map(|total| (0..3).map(|extra| size.at_most(Poly::normal(*total + Term::int(extra))))),
                );
            }
        }
        found
    }
}

fn equalities(material: &Material<'_>) -> Vec<Term> {
    let Material { state, constants, entry, .. } = material;
    let mut found: Vec<Term> = state.iter().filter_map(|var| Some(var.equals(*entry.get(var)?))).collect();
    // A flag may say whether an oracle has been called yet.
    let counters = material.site.rounds.iter().flat_map(|(_, runs)| runs.present().map(|(_, runs)| *runs));
    for (flag, runs) in
        counters.flat_map(|runs| state.iter().filter(|var| var.ty() == Type::bool()).map(move |flag| (*flag, runs)))
    {
        let same_side = runs.avoids(|var| var.side().is_some_and(|side| Some(side) != flag.side()));
        found
            .extend([flag, !flag].map(|flag| flag.equals(runs.equals(Term::int(0)))).into_iter().filter(|_| same_side));
    }
    let parts = |var: &Term| match var.ty().shape() {
        Shape::Tuple(parts) => (0..parts.len()).map(|i| var.proj(i)).chain([*var]).collect(),
        Shape::Option(_) => vec![*var, var.unwrap(), !var.equals(Term::constant(Op::None, var.ty()))],
        Shape::Set(_) | Shape::Map(..) | Shape::List(_) => vec![*var, var.card()],
        _ => vec![*var],
    };
    let values: Vec<Term> = state.iter().chain(constants).flat_map(parts).collect();
    let side = |term: Term| term.free().iter().find_map(|var| var.side());
    for (a, b) in pairs(&values).into_iter().filter(|(a, b)| !material.site.leaves_alone(a.equals(*b))) {
        let sizes = a.op() == Op::Card && b.op() == Op::Card;
        if side(a) != side(b) || a.ty().is_number() || a.ty() == Type::bool() {
            found.push(a.equals(b));
        }
        if a.ty() == Type::bool() {
            found.push(a.equals(!b));
        }
        if a.ty().is_number() && !sizes {
            let gap =
                entry.get(&a).zip(entry.get(&b)).map(|(x, y)| Poly::normal(*x - *y)).filter(|gap| *gap != Term::int(0));
            found.extend(entry.get(&a).zip(entry.get(&b)).map(|(x, y)| (a + b).equals(*x + *y)));
            found.extend([a.at_most(b), b.at_most(a)].into_iter().chain(gap.map(|gap| a.equals(b + gap))));
        }
    }
    found
}

/// A variable that changes only when a counter reaches some value is, before that, what it was on entry. A hybrid's
/// challenger is like this.
fn untouched(material: &Material<'_>) -> Vec<Term> {
    let mut found = Vec::new();
    for (var, value) in
        material.flats.iter().flat_map(|flat| &flat.state).filter(|(var, _)| material.state.contains(var))
    {
        let Some(start) = material.entry.get(var) else { continue };
        let guards = value.find(|term| term.op() == Op::Ite && term.args()[1..].contains(var));
        let moments = value.find(|term| {
            term.op() == Op::Eq && term.args()[0].ty().is_whole() && material.visible(term) && !term.mentions(*var)
        });
        for moment in moments.into_iter().filter(|_| !guards.is_empty()).take(2) {
            let [a, b] = *moment.args() else { continue };
            found.extend([a.at_most(b), b.at_most(a)].map(|before| before.implies(var.equals(*start))));
        }
    }
    found
}

/// The conditions on the state that the code or the claim tests.
fn conditions(material: &Material<'_>, simplifier: &mut Simplifier) -> Vec<Term> {
    let flags = material.state.iter().filter_map(|var| match var.ty().shape() {
        Shape::Bool => Some(*var),
        Shape::Option(_) => Some(var.equals(Term::constant(Op::None, var.ty()))),
        _ => None,
    });
    let tested =
        material.code().find(|term| matches!(term.op(), Op::Eq | Op::Le | Op::Lt | Op::In) && material.visible(term));
    let tested = tested.into_iter().flat_map(|atom| match atom.view() {
        (Op::Eq, [a, b]) if a.ty().is_number() => vec![a.at_most(*b), a.below(*b)],
        _ => vec![atom],
    });
    let mut seen = Set::default();
    let mut new = |atom: &Term| {
        let normal = simplifier.simplify(*atom);
        !material.site.leaves_alone(*atom)
            && !matches!(normal.op(), Op::Bool(_))
            && !seen.contains(&!normal)
            && seen.insert(normal)
    };
    let (asked, others): (Vec<Term>, Vec<Term>) =
        tested.partition(|atom| material.site.asked.iter().any(|goal| !goal.find(|t| t == *atom).is_empty()));
    flags.chain(asked).chain(others).filter(|atom| new(atom)).take(CONDITIONS).collect()
}

fn implications(
    material: &Material<'_>,
    sizes: &[Term],
    equalities: &[Term],
    simplifier: &mut Simplifier,
) -> Vec<Term> {
    let conditions = conditions(material, simplifier);
    let literals: Vec<Term> = conditions.iter().flat_map(|atom| [*atom, !*atom]).collect();
    let strict =
        sizes.iter().filter_map(|size| if let (Op::Le, [a, b]) = size.view() { Some(a.below(*b)) } else { None });
    let equal = |c: &Term| c.op() == Op::Eq && c.args()[0].ty() != Type::bool();
    let simple = sizes.iter().copied().filter(equal).chain(strict).chain(equalities.iter().copied().filter(equal));
    let consequences: Vec<Term> = simple.chain(super::tables::stored_values(material)).collect();
    // The first conditions matter most, so each gets all its consequences before the next gets any.
    let mut found = literals.clone();
    for (at, literal) in literals.iter().enumerate() {
        let others = literals[at + 1..].iter().filter(|other| **other != !*literal);
        found.extend(others.chain(&consequences).map(|consequence| literal.implies(*consequence)));
    }
    found
}

/// Adds to `live` what `block` may read outside `assigned`, and to `assigned` what it surely writes.
fn read_first(program: &Program, block: &[Stmt], assigned: &mut BTreeSet<Term>, live: &mut BTreeSet<Term>) {
    for stmt in block {
        if stmt.blocks().is_empty() {
            live.extend(program.reads(std::slice::from_ref(stmt)).difference(assigned));
            assigned.extend(stmt.targets());
            continue;
        }
        live.extend(stmt.operands().into_iter().flat_map(Term::free).filter(|var| !assigned.contains(var)));
        let arm = |block: &Block| {
            let mut own = assigned.clone();
            read_first(program, block, &mut own, live);
            own
        };
        if let [then, otherwise] = &stmt.blocks().into_iter().map(arm).collect::<Vec<_>>()[..] {
            *assigned = then & otherwise;
        }
    }
}
