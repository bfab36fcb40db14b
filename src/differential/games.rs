//! Random games, and their edited twins.

use super::code::{Kind, Stmt, Ty, Var, Writer, block_text, words};
use super::edits::Edited;

#[derive(Clone)]
pub struct Member {
    /// Up to the opening brace.
    pub head: String,
    /// Statements before the body, which are never edited.
    pub start: String,
    pub body: Vec<Stmt>,
}

impl Member {
    pub fn text(&self) -> String {
        format!("{} {{ {}{} }}", self.head, self.start, block_text(&self.body))
    }
}

#[derive(Clone, Default)]
pub struct Game {
    /// Each with its declaration and its part of `init`.
    pub vars: Vec<(Var, String)>,
    pub members: Vec<Member>,
    /// Declarations outside the game.
    pub adversaries: String,
}

impl Game {
    pub fn text(&self, head: &str) -> String {
        let (mut lines, mut init) = (Vec::new(), Vec::new());
        for (Var { name, ty }, start) in &self.vars {
            let (value, draw) =
                if start.contains("<$") { ("", Some(format!("{name} {start};"))) } else { (&start[..], None) };
            lines.push(format!("var {name}: {}{value};", ty.text()));
            init.extend(draw);
        }
        lines.extend((!init.is_empty()).then(|| format!("init {{ {} }}", init.join(" "))));
        lines.extend(self.members.iter().map(Member::text));
        format!("{head} {{\n  {}\n}}\n", lines.join("\n  "))
    }

    pub fn scope(&self) -> Vec<Var> {
        self.vars.iter().map(|(var, _)| var.clone()).collect()
    }

    pub fn has_main(&self) -> bool {
        self.members.iter().any(|member| member.head.starts_with("main"))
    }
}

impl Writer {
    fn state(&mut self) -> Vec<(Var, String)> {
        let options: [(&str, Ty, &[&str]); 6] = [
            ("key", Ty::Data, &["<$ D", "<$ D", "<$ D", ""]),
            ("key", Ty::Data, &["<$ D"]),
            ("flag", Ty::Bool, &[" = false", "<$ bool"]),
            ("count", Ty::Int, &[" = 0"]),
            ("seen", Ty::Set, &[" = {}"]),
            ("table", Ty::Map, &[" = {}"]),
        ];
        let mut vars: Vec<(Var, String)> = Vec::new();
        for _ in 0..self.dice.below(3) {
            let (name, ty, starts) = self.dice.pick(&options);
            if vars.iter().all(|(var, _)| var.name != name) {
                vars.push((Var::new(name, ty), self.dice.pick(starts).into()));
            }
        }
        vars
    }

    /// A game of oracles alone, with their names and result types.
    pub fn oracles(&mut self, names: &[&'static str]) -> (Game, Vec<(&'static str, Ty)>) {
        let mut game = Game { vars: self.state(), ..Game::default() };
        let mut offered = Vec::new();
        for name in &names[..1 + usize::from(self.dice.one_in(4))] {
            let (result, limit) =
                (self.scalar(), self.dice.pick(&["", " limit $Q", " limit $Q", " limit 1", " limit 2"]));
            let body = self.body([game.scope(), vec![Var::new("m", Ty::Data)]].concat(), result);
            game.members.push(Member {
                head: format!("oracle {name}(m: D) -> {}{limit}", result.text()),
                start: String::new(),
                body,
            });
            offered.push((*name, result));
        }
        (game, offered)
    }

    /// A `main` with up to two phases, of one adversary or two.
    pub fn add_main(&mut self, game: &mut Game, oracles: &[(&'static str, Ty)]) {
        let names: Vec<&str> = oracles.iter().map(|(name, _)| *name).collect();
        let mut access = String::new();
        for (var, _) in game.vars.iter().filter(|(var, _)| matches!(var.ty, Ty::Bool | Ty::Data)) {
            access += &self.dice.pick(&["", "", "reads %; ", "writes %; "]).replace('%', &var.name);
        }
        let mut uses = || if self.dice.one_in(4) { String::new() } else { format!(" uses {}", names.join(", ")) };
        let phases = [format!("proc first(x: D) -> D{};", uses()), format!("proc second(x: D) -> bool{};", uses())];
        let apart = self.dice.one_in(6);
        let (between, second) = if apart { ("}\nadversary B {", "B.second") } else { ("", "A.second") };
        game.adversaries = format!("adversary A {{ {access}{} {between} {} }}\n", phases[0], phases[1]);
        let mut scope = [game.scope(), vec![Var::new("x0", Ty::Data)]].concat();
        let mut body = Vec::new();
        for (phase, ty) in [("A.first", Ty::Data), (second, Ty::Bool)] {
            let length = self.dice.below(3);
            body.extend(self.block(&mut scope, None, length, 1));
            if !self.dice.one_in(4) {
                let (var, arg) = (self.fresh(ty), self.expr(Ty::Data, &scope, 1));
                body.push(Stmt::new(
                    Kind::Fixed,
                    format!("{} = {phase}(#0);", var.name),
                    Some(&var),
                    vec![arg],
                    &scope,
                ));
                scope.push(var);
            }
        }
        let (length, result) = (self.dice.below(2), if self.dice.one_in(5) { Ty::Data } else { Ty::Bool });
        body.extend(self.block(&mut scope, None, length, 1));
        body.push(self.give(result, &scope));
        game.members.push(Member { head: format!("main -> {}", result.text()), start: "x0 <$ D; ".into(), body });
    }

    /// Draws the key when it is first used; carelessly, at every use or again after a use.
    fn defer(&mut self, game: &mut Game, careless: bool) -> bool {
        let Some(key) = game.vars.iter().position(|(var, start)| var.name == "key" && start.contains("<$")) else {
            return false;
        };
        if game.vars.iter().any(|(var, _)| var.name == "drawn") || (game.adversaries.contains("key") && !careless) {
            return false;
        }
        game.vars[key].1.clear();
        game.vars.push((Var::new("drawn", Ty::Bool), " = false".into()));
        let forms =
            ["key <$ D;", "if not drawn { key <$ D; } drawn = not drawn;", "if not drawn { key <$ D; drawn = true; }"];
        let form = if careless { self.dice.pick(&forms) } else { forms[2] };
        for member in &mut game.members {
            if words(&block_text(&member.body)).any(|word| word == "key") {
                member.start += form;
            }
        }
        true
    }

    /// Up to three careful edits, and perhaps a careless one.
    pub fn twin(&mut self, game: &Game, careless: bool, log: &mut Edited) -> Game {
        let mut twin = game.clone();
        let careful = self.dice.below(3) + usize::from(!careless);
        for careless in std::iter::repeat_n(false, careful).chain(careless.then_some(true)) {
            (0..40).any(|_| {
                let member = self.dice.below(twin.members.len());
                self.edit(&mut twin.members[member].body, careless, log)
            });
        }
        if self.dice.one_in(6) {
            let careless = careless && self.dice.one_in(2);
            log.careless |= self.defer(&mut twin, careless) && careless;
        }
        twin
    }

    /// Two games that agree until `bad` is set, unless a careless edit or a reset spoils that.
    pub fn flagged(&mut self, game: &Game, log: &mut Edited) -> [Game; 2] {
        let mut left = game.clone();
        left.vars.push((Var::new("bad", Ty::Bool), " = false".into()));
        let member = self.dice.below(left.members.len());
        let at = self.dice.below(left.members[member].body.len());
        let mut scope = left.members[member].body[at].scope.clone();
        let drawn = self.fresh(Ty::Data);
        let mut inner = scope.clone();
        inner.push(drawn.clone());
        let tests = [format!("{} == #1", drawn.name), format!("{} in #2", drawn.name), "#0".into()];
        let forms = [
            "if % { bad = true; @0 }",
            "if % { bad = true; @0 }",
            "bad = bad or %; if bad { @0 }",
            "bad = %; if bad { @0 }",
            "if % { bad = not bad; @0 }",
        ];
        let form = format!("{} <$ D; {}", drawn.name, self.dice.pick(&forms).replace('%', &self.dice.pick(&tests)));
        let exprs = vec![self.expr(Ty::Bool, &inner, 2), self.expr(Ty::Data, &scope, 1), self.expr(Ty::Set, &scope, 1)];
        let test = Stmt { blocks: vec![Vec::new()], ..Stmt::new(Kind::Fixed, form, None, exprs, &scope) };
        left.members[member].body.insert(at, test);
        let mut right = left.clone();
        let mut after = self.block(&mut scope, None, 2, 0);
        if self.dice.one_in(4) {
            after.push(self.padding(&scope, true));
        }
        let differs = if self.dice.one_in(4) { &mut left } else { &mut right };
        differs.members[member].body[at].blocks[0] = after;
        log.careless = true;
        if self.dice.one_in(3) {
            let careless = self.dice.one_in(2);
            right = self.twin(&right, careless, log);
        }
        [left, right]
    }
}
