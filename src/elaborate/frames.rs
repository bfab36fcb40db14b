//! The program variables that events, hints and judgments can name.

use super::convert::equality;
use super::fault::{Res, advise, error, fail};
use super::flow::reachable;
use super::scope::{Scope, name_of};
use crate::model::{CHALLENGER, Game, Kind, Name, Op, Proc, Side, Term, Type, statements};
use crate::syntax::tree::{Expr, Ident};
use std::rc::Rc;

/// What is in reach besides the game's variables.
#[derive(Clone, Copy)]
pub enum Reach {
    /// `res`, in an event.
    Result,
    /// `calls(o)`, in a game's invariant.
    Counters,
    /// A procedure's arguments.
    Arguments(Name),
    /// Its arguments and `res`.
    Signature(Name),
    /// In hints: the locals of this procedure, or else of one that it calls, or else of the only one that has them.
    Near(Name),
}

#[derive(Clone)]
pub struct Frame {
    pub game: Rc<Game>,
    pub side: Option<Side>,
    pub reach: Reach,
    /// The game's parameters, with their values.
    arguments: Vec<(Term, Term)>,
}

#[derive(Clone, Default)]
pub enum View {
    #[default]
    Nothing,
    One(Frame),
    /// With the side that a bare name means, if one is fixed.
    Two(Box<[Frame; 2]>, Option<Side>),
}

/// The variables that the user wrote in `proc`.
fn locals(proc: &Proc) -> impl Iterator<Item = Term> {
    let targets = statements(&proc.body).into_iter().flat_map(|stmt| stmt.targets());
    let is_own = |var: &Term| var.as_var().is_some_and(|var| var.index == 0 && matches!(var.kind, Kind::Local(_)));
    proc.params.iter().copied().chain([proc.res]).chain(targets).filter(is_own)
}

impl Frame {
    pub fn new(game: Rc<Game>, side: Option<Side>, reach: Reach) -> Frame {
        Frame { game, side, reach, arguments: Vec::new() }
    }

    /// Lets the parameters of the outermost game in `term` be named.
    pub fn with_arguments(mut self, term: Term) -> Frame {
        if let Some((Op::Game(game), args)) = term.layers().first().map(|outer| outer.view()) {
            self.arguments = game.params.iter().copied().zip(args.iter().copied()).collect();
        }
        self
    }

    pub fn place(&self, var: Term) -> Term {
        self.side.map_or(var, |side| var.on(side))
    }

    fn global(&self, text: &str) -> Option<Term> {
        self.game.vars.iter().copied().find(|var| name_of(*var) == text)
    }

    /// `challenger.y` is a local `y` of one of the challenger's procedures.
    pub fn local_of(proc: &Proc, text: &str) -> Option<Term> {
        let (owner, own) = text.split_at(text.rfind('.').map_or(0, |dot| dot + 1));
        locals(proc).find(|var| name_of(*var) == own).filter(|_| proc.name.starts_with(owner))
    }

    pub fn find(&self, ident: &Ident) -> Option<Res<Term>> {
        let (text, procs) = (&*ident.text, &self.game.procs);
        let own = match self.reach {
            Reach::Result | Reach::Near(_)
                if text == "res" && !matches!(self.reach, Reach::Near(key) if procs.contains_key(key)) =>
            {
                Some(self.game.res())
            }
            Reach::Result | Reach::Counters => None,
            Reach::Arguments(_) if text == "res" => return Some(fail(ident.span, "there is no `res` before the call")),
            Reach::Arguments(key) | Reach::Signature(key) => procs
                .get(key)
                .and_then(|proc| proc.params.iter().copied().chain([proc.res]).find(|var| name_of(*var) == text)),
            Reach::Near(key) => procs.get(key).and_then(|proc| Frame::local_of(proc, text)),
        };
        let argument = || self.arguments.iter().find(|(param, _)| name_of(*param) == text).map(|(_, value)| *value);
        if let Some(var) = own.or_else(|| self.global(text)).or_else(argument) {
            return Some(Ok(self.place(var)));
        }
        let Reach::Near(key) = self.reach else { return None };
        if let Some(var) = reachable([key], |key| procs.get(key)).iter().find_map(|proc| Frame::local_of(proc, text)) {
            return Some(Ok(self.place(var)));
        }
        let owners: Vec<(Name, Term)> =
            procs.values().filter_map(|p| Some((p.name, Frame::local_of(p, text)?))).collect();
        match owners[..] {
            [] => None,
            [(_, var)] => Some(Ok(self.place(var))),
            [(first, _), (second, _), ..] => {
                Some(fail(ident.span, format!("`{text}` could be the local of `{first}` or that of `{second}`")))
            }
        }
    }

    fn demand(&self, ident: &Ident) -> Res<Term> {
        self.find(ident).unwrap_or_else(|| {
            let (text, game) = (&ident.text, &self.game);
            let known = game.vars.iter().copied().chain(game.procs.values().flat_map(|proc| locals(proc))).map(name_of);
            let message = match self.reach {
                Reach::Arguments(key) | Reach::Signature(key) => {
                    format!("`{}` has no argument `{text}`", key.trim_start_matches(crate::model::TOP_LEVEL))
                }
                _ => format!("`{}` has no variable `{text}`", game.name),
            };
            let sealed =
                self.global(&format!("{CHALLENGER}{text}")).map(|var| format!("did you mean `{}`?", name_of(var)));
            let diagnostic = error(ident.span, message).suggesting(text, known);
            Err(sealed.into_iter().fold(diagnostic, |diagnostic, help| diagnostic.with_help(help)).into())
        })
    }
}

/// Splits `left.x` into its side and `x`.
pub fn split_side(path: &Ident) -> (Option<Side>, Ident) {
    let (side, text) = match path.text.split_once('.') {
        Some(("left", rest)) => (Some(Side::Left), rest),
        Some(("right", rest)) => (Some(Side::Right), rest),
        _ => (None, &*path.text),
    };
    (side, Ident { text: text.to_owned(), span: path.span })
}

impl View {
    pub fn frames(&self) -> &[Frame] {
        match self {
            View::Nothing => &[],
            View::One(frame) => std::slice::from_ref(frame),
            View::Two(frames, _) => &frames[..],
        }
    }

    /// This view with each side's reach changed.
    pub fn reaching(&self, reach: impl Fn(usize, &Frame) -> Reach) -> View {
        let mut view = self.clone();
        let frames = match &mut view {
            View::Nothing => &mut [],
            View::One(frame) => std::slice::from_mut(frame),
            View::Two(frames, _) => &mut frames[..],
        };
        frames.iter_mut().enumerate().for_each(|(at, frame)| frame.reach = reach(at, frame));
        view
    }

    /// The frame in which bare names are read, if there is just one.
    fn main(&self) -> Option<&Frame> {
        match self {
            View::One(frame) => Some(frame),
            View::Two(frames, Some(side)) => Some(&frames[*side as usize]),
            _ => None,
        }
    }

    /// A variable that hides declarations, as it does in the game's own code.
    pub fn global(&self, text: &str) -> Option<Term> {
        let frame = self.main()?;
        let ident = Ident { text: text.to_owned(), ..Ident::default() };
        let is_argument = |key| frame.game.procs.get(key).is_some_and(|p| p.params.iter().any(|v| name_of(*v) == text));
        let hides =
            matches!(frame.reach, Reach::Near(key) | Reach::Arguments(key) | Reach::Signature(key) if is_argument(key));
        let is_result = text == "res" && matches!(frame.reach, Reach::Result | Reach::Signature(_));
        (hides || is_result || frame.global(text).is_some()).then(|| frame.find(&ident)?.ok())?
    }

    /// The type that `path`, which stands for `term`, is declared with. A game's argument may have a narrower one.
    pub fn declared_type(&self, path: &Ident, term: Term) -> Type {
        let (side, own) = split_side(path);
        let frames = self.frames().iter().filter(|frame| side.is_none() || frame.side == side);
        let mut arguments = frames.flat_map(|frame| &frame.arguments);
        arguments
            .find(|(param, value)| name_of(*param) == own.text && *value == term)
            .map_or(term, |found| found.0)
            .ty()
    }

    pub fn globals(&self) -> Vec<Name> {
        self.frames().iter().flat_map(|frame| &frame.game.vars).map(|var| name_of(*var)).collect()
    }

    pub fn sided(&self, path: &Ident) -> Option<Res<Term>> {
        let (side, ident) = split_side(path);
        Some(match (self.frames().get(side? as usize), self) {
            (Some(frame), _) => frame.demand(&ident),
            (None, View::Nothing) => fail(path.span, "`left` and `right` have a meaning only in hints and judgments"),
            (None, _) => fail(path.span, "there is only one game here, so write the variable without a side"),
        })
    }

    pub fn unsided(&self, path: &Ident) -> Option<Res<Term>> {
        if let Some(frame) = self.main() {
            return frame.find(path).or_else(|| path.text.starts_with(CHALLENGER).then(|| frame.demand(path)));
        }
        let mut found = self.frames().iter().filter_map(|frame| frame.find(path));
        let (first, text) = (found.next()?, &path.text);
        Some(match found.next() {
            Some(_) => {
                advise(path.span, format!("both sides have `{text}`"), format!("write `left.{text}` or `right.{text}`"))
            }
            None => first,
        })
    }

    pub fn calls(&self, oracle: &Expr) -> Res<Term> {
        let counts = |frame: &&Frame| matches!(frame.reach, Reach::Counters | Reach::Near(_));
        let (Some(frame), Some(path)) = (self.frames().first().filter(counts), oracle.path()) else {
            return fail(oracle.span, "`calls(o)` counts the calls of an oracle `o`, in hints and invariants only");
        };
        let (text, oracles) = (split_side(&path).1.text, &frame.game.oracles);
        let missing = || error(oracle.span, format!("`{}` has no oracle `{text}`", frame.game.name));
        let (key, _) = oracles.get_key_value(&*text).ok_or_else(|| missing().suggesting(&text, oracles.keys()))?;
        Ok(frame.place(Term::calls(key)))
    }
}

impl Scope<'_, '_> {
    pub fn viewing<T>(&mut self, view: View, read: impl FnOnce(&mut Self) -> Res<T>) -> Res<T> {
        let outer = std::mem::replace(&mut self.view, view);
        let value = self.assertion(read);
        self.view = outer;
        value
    }

    /// Reads an expression whose bare names are those of `side`.
    pub fn on_side(&mut self, side: Side, expr: &Expr) -> Res<Term> {
        let view = match self.view.clone() {
            View::Two(frames, _) => View::Two(frames, Some(side)),
            _ => return fail(expr.span, "this compares two programs, and there are not two here"),
        };
        self.viewing(view, |scope| scope.value(expr, None))
    }

    pub fn same(&mut self, expr: &Expr) -> Res<Term> {
        let sides = [self.on_side(Side::Left, expr)?, self.on_side(Side::Right, expr)?];
        if sides[0] == sides[1] {
            return fail(expr.span, "`same` compares program variables, written without a side");
        }
        equality(sides.map(Into::into), expr.span)
    }
}
