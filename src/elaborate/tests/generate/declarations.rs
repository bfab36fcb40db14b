//! Hypotheses, functions, procedures, games and claims.

use super::{Head, Ty, Variable, Writer, map, set, text};

/// A game as claims see it.
struct Game {
    /// With its arguments and its challenger.
    term: String,
    /// Those that an event can name.
    vars: Vec<Variable>,
}

/// The arguments and `res`, as an assertion names them.
fn signature(side: &str, head: &Head) -> Vec<Variable> {
    let named =
        head.params.iter().enumerate().map(|(at, ty)| (format!("a{at}"), ty)).chain([("res".into(), &head.result)]);
    named.map(|(name, ty)| Variable { name: format!("{side}{name}"), ty: ty.clone(), is_writable: false }).collect()
}

impl Writer {
    /// An assertion over `vars` and the parameters.
    fn assertion(&mut self, vars: &[Variable], ty: &Ty) -> String {
        self.scoped(|this| {
            this.vars.extend_from_slice(vars);
            let has_tables = vars.iter().any(|var| var.name == "H");
            (this.is_total, this.has_tables, this.may_draw) = (true, has_tables, has_tables);
            this.expr(ty, 3)
        })
    }

    pub fn theory(&mut self) {
        let header = "// A generated file.\nparam n, Q: nat, w: int, b: bool, S: set(nat), cost: (nat) -> real; /* symbolic */\n\
            type X: finite; type G: group; type Z: cyclic; type M, N; type Block = bits(n);\n\
            require 1 <= n;\nfun F(k: X, x: X) -> Block;";
        self.lines.push(header.to_owned());
        [("Q", Ty::Nat), ("w", Ty::Int), ("b", Ty::Bool), ("S", set(Ty::Nat))]
            .iter()
            .for_each(|(name, ty)| self.declare(name, ty, false));
        if self.one_in(2) {
            self.lines.push("param res: bool;".to_owned());
        }
        let imports = [
            "import std.prf(Q = Q + 1, K = X, X = X, Y = Block, F = F) as prf;",
            "import std.switching(Q = w, Y = Block,) as sw;",
            "import std.ddh(G = G);",
            "import std.guessing as guess;",
        ];
        let import = self.one_in(3).then(|| self.pick(&imports).to_owned());
        self.lines.extend(import);
        for name in ["f0", "f1", "f2"] {
            let head = self.head(name);
            let body = self.scoped(|this| {
                this.declare_all(&head.params, false);
                this.is_total = true;
                if name == "f0" { String::new() } else { format!(" = {}", this.stored(&head.result, 2)) }
            });
            self.lines.push(format!("fun {}{body};", head.text()));
            self.funs.push(head);
        }
        // A false `require` would show that any number is not negative.
        let word = if self.is_doubtful || self.one_in(2) { "axiom known:" } else { "require" };
        let stated = self.assertion(&[], &Ty::Bool);
        let head = self.head("draw");
        let ensures = self.assertion(&signature("", &head), &Ty::Bool);
        self.lines.push(format!("{word} {stated};\nproc {} ensures {ensures};", head.text()));
        self.procs.push(head);
    }

    /// Two procedures of one signature, and claims about them.
    pub fn procedures(&mut self) {
        let head = self.head("p");
        for head in [head.clone(), head.named("q")] {
            let body = self.body(&head, "for _j in 0..2 { } _c <$ bool;\n    ");
            self.lines.push(format!("proc {} {body}", head.text()));
            self.procs.push(head);
        }
        self.lines
            .push("proc down(k: nat) -> int { variant k; if k == 0 { return w; } return down(k % 3 - 1); }".to_owned());
        let mut after = [signature("left.", &head), signature("right.", &head)].concat();
        after.push(Variable { name: "z".to_owned(), ty: Ty::Int, is_writable: false });
        let before: Vec<Variable> = after.iter().filter(|var| !var.name.ends_with("res")).cloned().collect();
        let [requires, ensures] = [&before, &after].map(|vars| self.assertion(vars, &Ty::Bool));
        let [pre, post] = [&before, &after].map(|vars| self.assertion(vars, &Ty::Real));
        let same = self.pick(&["", " and same(a0)", " or same(res, a0)"]);
        let script = self.pick(&[
            "seq _c, skip { requires same(a0); pre inf; proof { independent; } } use lemma times 2 plus cost(1);",
            "unroll left; unroll right; case left._c { equiv res, res; } else { strassen _c, _c; }",
        ]);
        self.lines.push(format!(
            "judgment lemma: down ~ down;\njudgment j(z: int): p ~ q {{\n  requires {requires};\n  pre {pre};\n  \
             ensures {ensures}{same};\n  post {post};\n  loop p ~ q {{ invariant same(_j); variant 2 - left._j; }}\n  \
             proof {{ {script} }}\n}}"
        ));
        let other = self.pick(&[
            "privacy private: p { adjacent same(a0); factor 2; delta 0.5; }",
            "assume hidden: privacy draw { adjacent same(a0); factor 2; }",
            "distance near: p ~ q { requires same(a0); metric ind(left.res != right.res); bound 1; dual 1; }",
        ]);
        self.lines.push(other.to_owned());
    }

    /// A game or reduction with the oracle `oracle`, and with `main` if that has a result.
    fn game(&mut self, title: &str, oracle: &Head, main: Option<&Ty>) -> Vec<Variable> {
        self.scoped(|this| {
            let first = this.vars.len();
            let param = if this.is_doubtful && this.one_in(6) { "w" } else { "k" };
            this.declare(param, &Ty::Int, false);
            (this.has_tables, this.may_draw) = (true, true);
            this.declare("H", &map(Ty::Bool, Ty::Bool), true);
            let mut members = vec!["random H(x: bool) -> bool; random P(x: nat, y: bool) -> Block;".to_owned()];
            // This hides a parameter. While the tables are empty, the order of draws shows best.
            this.declare("Q", &Ty::Nat, true);
            members.push(format!("var Q: nat = ind({});", this.typed_from_the_right(1)));
            for at in 0..5 {
                let ty = [Ty::Int, set(Ty::Nat)].get(at).cloned().unwrap_or_else(|| this.any_type());
                let name = format!("v{at}");
                let source = if this.one_in(3) { String::new() } else { this.source(&ty) };
                members.push(format!("var {name}: {} {source};", text(&ty)));
                this.declare(&name, &ty, true);
            }
            let helper = this.head("helper");
            let init = Head { name: String::new(), params: Vec::new(), result: Ty::Tuple(Vec::new()) };
            if this.one_in(3) {
                members.push(format!("proc {} {}", helper.text(), this.body(&helper, "")));
                this.procs.push(helper);
                members.push(format!("init{} {}", this.pick(&["", "()"]), this.body(&init, "")));
            }
            members.push(format!("oracle {} limit n {}", oracle.text(), this.body(oracle, "_o <$ bool;\n    ")));
            if let Some(result) = main {
                this.procs.push(Head { name: "A.run".to_owned(), params: vec![Ty::Nat], result: Ty::Int });
                let first = this.pick(&["", "_seen = A.run(1);\n    "]);
                let head = Head { result: result.clone(), ..init };
                members.push(format!("main -> {} {}", text(result), this.body(&head, first)));
            }
            members.extend(this.one_in(3).then(|| "invariant calls(o) <= n or v0 in v1;".to_owned()));
            this.lines.push(format!(
                "{} {{\n  {}\n}}",
                title.replace("(k", &format!("({param}")),
                members.join("\n  ")
            ));
            let result = Variable { name: "res".to_owned(), ty: main.cloned().unwrap_or(Ty::Bool), is_writable: false };
            [&this.vars[first..], &[result]].concat()
        })
    }

    fn event(&mut self, game: &Game) -> String {
        let event = self.assertion(&game.vars, &Ty::Bool);
        if game.vars.iter().any(|var| var.name == "w") {
            return format!("{event} xor (w % 2 == 0)");
        }
        if !(self.is_doubtful && self.one_in(4)) {
            return event;
        }
        let narrowed = self.pick(&[
            "unknown(list(nat)) ++ [$k]",
            "set(nat)({$k})",
            "unknown(map(nat, bool))[$k := true]",
            "if b then S else {$k}",
            "{sum(i in S union {$k}, i)}",
        ]);
        format!("{event} xor (0 in ({}))", self.fill(narrowed, 0))
    }

    pub fn games(&mut self) {
        let (oracle, result) = (self.head("o"), self.any_type());
        self.lines.push("adversary A { reads v1; writes v0; proc run(x: nat) -> int uses o; }".to_owned());
        let inner = self.game("game C(k: int)", &oracle, None);
        self.procs.push(oracle.named("challenger.o"));
        let mut outer = self.game("reduction R(k: int) uses C", &oracle, Some(&result));
        self.procs.pop();
        let sealed = inner.iter().filter(|var| var.name.starts_with('v'));
        outer.extend(sealed.map(|var| Variable { name: format!("challenger.{}", var.name), ..var.clone() }));
        let games = [
            Game { term: "C(w - 1)".to_owned(), vars: inner },
            Game { term: "R(2) with C(0)".to_owned(), vars: outer },
        ];
        let [plain, reduced] = [0, 1].map(|at| format!("Pr({}, {})", games[at].term, self.event(&games[at])));
        let [bad, hard] = [(); 2].map(|()| self.event(&games[0]));
        let hints = self.pick(&[
            "invariant same(v0, v1); potential calls(o) / 2; bad left.v0 < 0;",
            "couple right._o == left._o; bound ind(left._o);",
        ]);
        let method = self.pick(&["bridging", "upto", "upto(cost(Q) / 2)"]);
        self.lines.push(format!(
            "assume apart: Adv(C(0), C(1));\nassume hard: Pr(C(w), {hard});\n\
             hop counted: {reduced} <= 1 / 2 by counting;\ntheorem whole for i in 0..Q: {plain};\n\
             hop lost: C(2) ~ C(3) by lossy({bad});\nhop each for i in 0..Q: C(i) ~ C(i + 1) by {method} {{ {hints} }}"
        ));
        let other = self.pick(&[
            "hop reduced: R(0) with C(0) ~ R(0) with C(1) by reduction(apart(R(0))) { first { bad true; } second { } }",
            "hop compared: Bias(C(0)) <= 2 * Adv(C(0), C(1)) + 1 by comparison;",
            "theorem bounded: Adv(C(0), C(Q)) <= Q * apart;",
        ]);
        self.lines.push(other.to_owned());
    }
}
