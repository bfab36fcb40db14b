//! A tactic that lies: generated terms, statements, games and theories, each spoilt in one place, must be refused.

use super::*;
use crate::model::{AbstractProc, Dist, Game, Hypothesis, Op, Proc, Shared, Statement, TOP_LEVEL, Theory, expand};
use crate::solver::tests::terms::Terms;
use fastrand::Rng;

/// `term` with one subterm spoilt: a number for a condition, a product of one factor, or a difference called a `nat`.
fn spoilt(term: Term, rng: &mut Rng) -> Option<Term> {
    fn with(term: Term, old: Term, new: Term) -> Term {
        let mut args = term.args().to_vec();
        match args.iter().position(|arg| !arg.find(|part| part == old).is_empty()) {
            _ if term == old => new,
            Some(at) => {
                args[at] = with(args[at], old, new);
                Term::new(term.op(), args, term.ty())
            }
            None => term,
        }
    }
    let is_operand = |part: Term| part.args().first().is_some_and(|first| first.ty() == Type::bool());
    let old = rng.choice(term.find(|part| part.ty().is_number() || (is_operand(part) && !part.op().binds())))?;
    let new = match old.ty().is_number() {
        true if rng.bool() => Term::new(Op::Mul, [old], old.ty()),
        true => Term::new(Op::Sub, [int(0), old], Type::nat()),
        false => Term::new(old.op(), [&[int(1)], &old.args()[1..]].concat(), old.ty()),
    };
    Some(with(term, old, new))
}

#[test]
fn an_ill_typed_term_is_refused() {
    let t = Bench::new("", "");
    let start = t.skip(Partial, "true");
    let fact = Fact::granted(&t.solver, yes(), yes());
    let mut tried = 0;
    for seed in 0..300 {
        let mut terms = Terms::new(seed);
        let good = terms
            .term(Type::bool(), 3)
            .rename(|var| if var.is_state() { var.edit(|v| v.kind = Kind::Logical) } else { var });
        let Some(bad) = spoilt(good, &mut terms.rng) else { continue };
        let rules: [&dyn Fn(Term) -> bool; 5] = [
            &|b| Theorem::skip(&t.setting, Partial, Expectation::sure(b)).is_ok(),
            &|b| start.bound(b.ind()).is_ok(),
            &|b| Theorem::case(b, &start, &start).is_ok(),
            &|b| Setting::new(&t.solver, b, Sides([None, None])).is_ok(),
            &|b| fact.for_all(&t.solver, yes(), z(), b).is_ok(),
        ];
        for (number, rule) in rules.iter().enumerate() {
            assert!(rule(good) && !rule(bad), "seed {seed}, rule {number}: `{good}`, and `{bad}`");
        }
        assert!(!t.solver.valid(Term::new(Op::Implies, [bad, bad], Type::bool())), "seed {seed}");
        tried += 1;
    }
    assert!(tried > 200);
}

/// The games of generated files, each with its theory.
fn generated() -> impl Iterator<Item = (Arc<Solver>, Game, Rng)> {
    let files =
        (0..120).filter_map(|seed| Some((seed, load_text("a.hop", &crate::differential::programs(seed)).model?)));
    files.flat_map(|(seed, model)| {
        let solver = solver(&model);
        let games = model.claims.iter().filter_map(|claim| match (claim.statement.pair(), claim.statement.games()) {
            (Some(pair), _) => Some(pair.library.get().clone()),
            (_, games) => Game::of(games?[0]),
        });
        games.take(1).map(|game| (solver.clone(), game, Rng::with_seed(seed))).collect::<Vec<_>>()
    })
}

fn setting(solver: &Arc<Solver>, game: Game) -> Rule<Arc<Setting>> {
    Setting::new(solver, yes(), Sides([Some(Term::game(Shared::new(game), &[])), None]))
}

fn edited(game: &Game, old: &Stmt, new: &Stmt) -> Game {
    let edit = |proc: &Proc| Proc {
        body: expand(&proc.body, &mut |stmt| vec![if stmt == *old { new.clone() } else { stmt }]),
        ..proc.clone()
    };
    Game { procs: game.procs.iter().map(|(name, proc)| (*name, Arc::new(edit(proc)))).collect(), ..game.clone() }
}

/// The ways to spoil `stmt`, each with whether that shows in the statement alone.
fn spoilings(stmt: &Stmt, rng: &mut Rng) -> Vec<(&'static str, Action, bool)> {
    let mut all = Vec::new();
    if let Some((old, new)) = rng.choice(stmt.operands()).and_then(|old| Some((old, spoilt(old, rng)?))) {
        all.push((
            "an ill-typed operand",
            (*stmt.map(&mut |term| if term == old { new } else { term }).action).clone(),
            true,
        ));
    }
    match (*stmt.action).clone() {
        Action::Assign(pairs) if !pairs.is_empty() => {
            let var = &pairs[0].0;
            let stranger = |kind| Action::Assign(vec![(*var, Term::var("stranger", kind, var.ty()))]);
            let success = Term::bias(Term::game(Shared::new(Game::default()), &[])).equals(int(0));
            all.push((
                "the adversary's success",
                Action::Assign(vec![(*var, success.ite(*var, Term::unknown(var.ty())))]),
                true,
            ));
            all.push(("an undeclared variable", stranger(Kind::Global), false));
            all.push(("another procedure's local", stranger(Kind::Local("other")), false));
            all.push(("a free logical variable", stranger(Kind::Logical), false));
            all.push(("a value of another type", Action::Assign(vec![(*var, Term::tuple(vec![*var]))]), true));
        }
        Action::Call(var, name, args) => {
            all.push(("one argument more", Action::Call(var, name, [&args[..], &[yes()]].concat()), true));
            all.push(("no such procedure", Action::Call(var, "stranger", args), true));
        }
        Action::Sample(var, Dist::Abstract(proc, args, _)) => {
            let stronger = Shared::new(AbstractProc { ensures: Term::bool(false), ..proc.get().clone() });
            all.push(("another contract", Action::Sample(var, Dist::call(stronger, args)), true));
        }
        Action::Sample(var, _) => {
            all.push(("a sample of another type", Action::Sample(var, Dist::Uniform(Term::univ(Type::unit()))), true));
        }
        _ => {}
    }
    all
}

#[test]
fn an_ill_formed_statement_or_game_is_refused() {
    let mut kinds = std::collections::BTreeSet::new();
    for (solver, game, mut rng) in generated() {
        let start = Theorem::skip(&setting(&solver, game.clone()).unwrap(), Partial, Expectation::sure(yes())).unwrap();
        let enters = |stmt: &Stmt| start.absurd(Sides::only(Left, vec![stmt.map(&mut |term| term.on(Left))])).is_ok();
        for stmt in game.procs.values().flat_map(|proc| statements(&proc.body)) {
            assert!(enters(stmt), "{stmt:?}");
            for (kind, action, shows) in spoilings(stmt, &mut rng) {
                let bad = Stmt::new(action, stmt.span);
                assert!(setting(&solver, edited(&game, stmt, &bad)).is_err(), "{kind}: {bad:?}");
                assert!(!(shows && enters(&bad)), "{kind}: {bad:?}");
                kinds.insert(kind);
            }
        }
    }
    assert_eq!(kinds.len(), 10, "{kinds:?}");
}

#[test]
fn only_a_declared_stateless_body_is_a_distribution() {
    let mut tried = 0;
    for (solver, game, mut rng) in generated() {
        let Some(proc) = game.procs.values().find(|proc| proc.name.starts_with(TOP_LEVEL)) else { continue };
        let call = Stmt::new(Action::Call(proc.res, proc.name, proc.params.clone()), proc.span);
        let is_distribution = |solver: &Arc<Solver>, game: Game| {
            let start = Theorem::skip(&setting(solver, game).unwrap(), Partial, Expectation::sure(yes())).unwrap();
            start.call_one(Left, &call.map(&mut |term| term.on(Left))).is_ok()
        };
        assert!(is_distribution(&solver, game.clone()));
        let victim = rng.choice(statements(&proc.body)).unwrap();
        assert!(!is_distribution(&solver, edited(&game, victim, &Stmt::assign([], victim.span))), "another body");

        let flag = Term::var("flag", Kind::Global, Type::bool());
        let stateful = Game { vars: vec![flag], ..edited(&game, victim, &Stmt::assign([(flag, !flag)], victim.span)) };
        let theory = Theory { library: stateful.procs.clone().into_iter().collect(), ..(**solver.theory()).clone() };
        assert!(!is_distribution(&Arc::new(Solver::new(Arc::new(theory), Z3::for_tests())), stateful), "a state");
        tried += 1;
    }
    assert!(tried > 10);
}

#[test]
fn a_hypothesis_must_be_closed_and_well_typed() {
    let claim = model("game G { } theorem t: Pr(G, true);").claims.remove(0);
    let (claim, z3) = (crate::model::Claim { statement: Statement::Obligation(yes()), ..claim }, Z3::for_tests());
    let accepts = |statement: Term| {
        let requires = vec![Hypothesis { name: "", statement, span: claim.span, added_by: None }];
        let solver = Solver::new(Arc::new(Theory { requires, ..Theory::default() }), z3.clone());
        Proved::certify(&solver, &claim, &Support::default()).is_ok()
    };
    let mut tried = 0;
    for seed in 0..200 {
        let mut terms = Terms::new(seed);
        let closed = terms.term(Type::bool(), 3).rename(|var| var.edit(|var| var.kind = Kind::Param));
        assert_eq!(accepts(closed), !closed.has_quantity(), "`{closed}`");
        let Some(var) = terms.rng.choice(closed.free()) else { continue };
        assert!(!accepts(closed.replace(*var, var.edit(|var| var.kind = Kind::Logical))), "`{var}` in `{closed}`");
        assert!(spoilt(closed, &mut terms.rng).is_none_or(|bad| !accepts(bad)), "`{closed}`");
        tried += 1;
    }
    assert!(tried > 100);
}
