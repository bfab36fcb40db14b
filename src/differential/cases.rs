//! Whole files: a pair of games or procedures, and claims about them whose bounds lie at or just below the truth.

use super::code::{Data, Ty, Var, Writer, words};
use super::dice::Dice;
use super::edits::Edited;
use super::families;
use super::games::{Game, Member};
use crate::exact;
use crate::project::load_text;

pub struct Case {
    pub kind: &'static str,
    pub text: String,
    /// Claims that hold by construction.
    pub sure: Vec<String>,
}

/// Either symbolic sizes, with one instance singled out, or those sizes written in.
struct Setting {
    symbolic: bool,
    data: Data,
    /// The name that decides the size of `D`, and its value.
    size: (&'static str, usize),
    queries: usize,
}

impl Setting {
    fn new(dice: &mut Dice) -> Setting {
        let data = dice.pick(&[Data::Opaque, Data::Opaque, Data::Bits, Data::Residue, Data::Group]);
        let size = match data {
            Data::Bits => ("n", 1 + dice.below(2)),
            Data::Residue => ("q", 2 + dice.below(3)),
            _ => ("D", 2 + dice.below(2)),
        };
        Setting { symbolic: dice.one_in(2), data, size, queries: 1 + dice.below(2) }
    }

    /// Puts the declarations that `body` needs before it.
    fn file(&self, body: &str) -> String {
        let (name, size) = self.size;
        let mut lines = vec![match self.data {
            Data::Opaque => "type D: finite;",
            Data::Group => "type D: group;",
            Data::Bits => "type D = bits($n);",
            Data::Residue => "type D = zmod($q);",
        }];
        let fixed = format!("require |D| == {size};");
        lines.extend((!self.symbolic && name == "D").then_some(&fixed[..]));
        let uses = |names: &[&str]| words(body).any(|word| names.contains(&word));
        lines.extend(uses(&["F"]).then_some("fun F(x: D) -> D;"));
        lines.extend(uses(&["noise"]).then_some("proc noise(x: D) -> D;"));
        let inverse = "fun P(x: D) -> D;\nfun Inv(x: D) -> D;\naxiom inverse: forall x: D :: Inv(P(x)) == x;";
        lines.extend(uses(&["P", "Inv"]).then_some(inverse));
        let mut text = format!("{}\n{body}", lines.join("\n"));
        let params = [
            ("Q", "param Q: nat;", self.queries.to_string()),
            ("n", "param n: nat; require n >= 1;", size.to_string()),
            ("q", "param q: nat; require q >= 1;", size.to_string()),
            ("p", "param p: real; require 0 <= p and p <= 1;", "(1 / 3)".into()),
        ];
        for (name, declaration, value) in params {
            let mark = format!("${name}");
            if self.symbolic && text.contains(&mark) {
                text = format!("{declaration}\n{text}");
            }
            text = text.replace(&mark, if self.symbolic { name } else { &value });
        }
        text
    }

    /// The best adversary's value for the one claim in `body`, at the instance.
    fn measure(&self, body: &str) -> Option<String> {
        let model = load_text("probe.hop", &self.file(body)).model?;
        let at = [(self.size.0, self.size.1.to_string()), ("Q", self.queries.to_string()), ("p", "1/3".into())];
        let declared = |name: &str| name == "D" || model.theory.params.iter().any(|param| param.to_string() == name);
        let at: Vec<_> =
            at.into_iter().filter(|(name, _)| declared(name)).map(|(name, value)| (name.into(), value)).collect();
        let attack = exact::attack_within(&model, model.claims.first()?, &at, Some(2), super::PROBE).ok()?;
        Some(attack.value?.low.to_string()).filter(|value| value.len() < 40)
    }

    /// Claims `hole` with two bounds in place of `%`: the measured value, and a little less.
    fn tight(&self, programs: &str, hole: &str) -> String {
        let trivial = if hole.starts_with("hop") { 1 } else { 100 };
        let Some(value) = self.measure(&format!("{programs}{}", hole.replace('%', "0"))) else { return String::new() };
        let (name, size) = self.size;
        let mut here = format!("{} == {size}", if name == "D" { "|D|".into() } else { format!("${name}") });
        here += &if programs.contains("$Q") { format!(" and $Q == {}", self.queries) } else { String::new() };
        here += if programs.contains("$p") { " and $p == 1 / 3" } else { "" };
        let claim = |(suffix, bound): (&str, String)| {
            let bound =
                if self.symbolic { format!("(if {here} then {bound} else {trivial})") } else { format!("({bound})") };
            hole.replace('%', &bound).replacen(':', &format!("{suffix}:"), 1)
        };
        let below = (value != "0").then(|| ("_below", format!("{value} * 999 / 1000")));
        [("_at", value)].into_iter().chain(below).map(claim).collect()
    }
}

impl Writer {
    fn hints(&mut self, game: &Game, log: &Edited, costly: bool) -> String {
        let mut hints: Vec<String> = log.hints.iter().filter(|_| self.dice.one_in(2)).cloned().collect();
        for Var { name, ty } in game.scope() {
            let fitting: &[&str] = match ty {
                Ty::Bool => &["left.%", "not right.%", "left.% ==> right.%"],
                Ty::Int => &["left.% <= calls(ask)", "left.% == 0", "right.% >= 0"],
                Ty::Set | Ty::Map => &["|left.%| <= calls(ask)", "|right.%| == 0"],
                Ty::Data => &["left.% != right.%"],
            };
            let form = if self.dice.one_in(3) { self.dice.pick(fitting) } else { "same(%)" };
            hints.extend(self.dice.one_in(3).then(|| format!("invariant {};", form.replace('%', &name))));
        }
        hints.extend(self.dice.one_in(20).then(|| "invariant false;".into()));
        let potentials = ["0", "($Q - calls(ask)) / |D|", "2 - calls(ask)", "0 - calls(ask)", "1 / |D|"];
        hints.extend((costly && self.dice.one_in(4)).then(|| format!("potential {};", self.dice.pick(&potentials))));
        if hints.is_empty() || self.dice.one_in(2) { ";\n".into() } else { format!(" {{ {} }}\n", hints.join(" ")) }
    }

    fn event(&mut self, game: &Game) -> String {
        let mut scope = game.scope();
        let main = game.members.iter().find(|member| member.head.starts_with("main"));
        scope
            .push(Var::new("res", if main.is_some_and(|main| main.head.ends_with('D')) { Ty::Data } else { Ty::Bool }));
        if scope.iter().any(|var| var.ty == Ty::Data) {
            return self.expr(Ty::Bool, &scope, 2).text();
        }
        let Var { name, ty } = self.dice.pick(&scope);
        match ty {
            Ty::Bool => name,
            Ty::Int => format!("{name} > 1"),
            _ => format!("|{name}| > 1"),
        }
    }

    fn game(&mut self) -> Game {
        let (mut game, oracles) = self.oracles(&["ask", "tell"]);
        if self.dice.one_in(3) {
            self.add_main(&mut game, &oracles);
        }
        game
    }

    /// Most careless edits touch dead code, so where a difference is wanted, several pairs are tried.
    fn differing<T>(
        &mut self,
        setting: &Setting,
        wanted: bool,
        claim: &str,
        make: impl Fn(&mut Writer) -> (String, T),
    ) -> (String, T) {
        for _ in 0..if wanted { 4 } else { 0 } {
            let made = make(self);
            if setting.measure(&format!("{}{claim}", made.0)).as_deref() != Some("0") {
                return made;
            }
        }
        make(self)
    }

    fn hops(&mut self, setting: &Setting, lossy: bool) -> (String, bool) {
        let careless = lossy || !self.dice.one_in(3);
        let (programs, (left, log)) = self.differing(setting, careless, "hop h: G ~ H by bridging;", |writer| {
            let (game, mut log) = (writer.game(), Edited::default());
            let [left, right] = match lossy {
                true => writer.flagged(&game, &mut log),
                false => [game.clone(), writer.twin(&game, careless, &mut log)],
            };
            (format!("{}{}{}", game.adversaries, left.text("game G"), right.text("game H")), (left, log))
        });
        let event = if lossy { "bad".into() } else { self.event(&left) };
        let mut claims = format!("hop equal: G ~ H by bridging{}", self.hints(&left, &log, false));
        if log.careless {
            claims += &format!("hop found: G ~ H by upto{}", self.hints(&left, &log, true));
            claims += &format!("hop cost: G ~ H by upto(%){}", self.hints(&left, &log, true));
        }
        if lossy || self.dice.one_in(4) {
            claims += &format!("hop until: G ~ H by lossy({event}){}", self.hints(&left, &log, false));
        }
        if lossy || self.dice.one_in(2) {
            claims += &format!("hop chance: Pr(G, {event}) <= % by counting;\n");
        }
        if self.dice.one_in(2) {
            let other = if self.dice.one_in(3) { self.event(&left) } else { event.clone() };
            let right = self
                .dice
                .pick(&["%", "%", "%", "2 * %", "% / 2", "% + 1 / |D|"])
                .replace('%', &format!("Pr(H, {other})"));
            claims +=
                &format!("hop compared: Pr(G, {event}) <= {right} by comparison{}", self.hints(&left, &log, false));
            claims += &format!("hop other: Pr(H, {other}) <= 1 / |D| by counting;\ntheorem event: Pr(G, {event});\n");
        }
        if left.has_main() && programs.contains("main -> bool") {
            claims += "hop bias: Bias(H) <= % by counting;\n";
            claims += "theorem biased: Bias(G);\n";
        }
        (format!("{programs}{claims}theorem sum: Adv(H, G);\n"), !log.careless)
    }

    fn reduction(&mut self, setting: &Setting) -> String {
        let (mut log, careless) = (Edited::default(), self.dice.one_in(2));
        let (challengers, offered) = self.differing(setting, true, "hop h: Real ~ Ideal by bridging;", |writer| {
            let (real, offered) = writer.oracles(&["eval", "peek"]);
            let ideal = writer.twin(&real, true, &mut Edited::default());
            (real.text("game Real") + &ideal.text("game Ideal"), offered)
        });
        let call = |(name, ty): (&str, Ty)| (if name == "eval" { "challenger.eval" } else { "challenger.peek" }, ty);
        self.callees = offered.into_iter().map(call).collect();
        let mut outer = self.game();
        for _ in 0..20 {
            if !outer.text("").contains("challenger") {
                outer = self.game();
            }
        }
        self.callees.clear();
        let twin = self.twin(&outer, careless, &mut log);
        let ends = self.dice.pick(&[["Real", "Ideal"], ["Ideal", "Real"], ["Real", "Ideal"], ["Real", "Real"]]);
        let hard = self.dice.pick(&["hard", "hard", "known"]);
        let (g, h) = (format!("Twin with {}", ends[0]), format!("R with {}", ends[1]));
        [
            outer.adversaries.clone(),
            challengers,
            outer.text("reduction R uses Real"),
            twin.text("reduction Twin uses Real"),
            "assume hard: Adv(Real, Ideal);\nhop inner: Real ~ Ideal by upto;\ntheorem known: Adv(Real, Ideal);\n"
                .into(),
            format!("hop embed: {g} ~ {h} by reduction({hard}(R));\ntheorem sum: Adv({g}, {h});\n"),
            format!("theorem halved: Adv({g}, {h}) <= hard(R) / 2;\n"),
        ]
        .concat()
    }

    /// Procedures `f` and `g`, and whether they are equal by construction.
    fn procedures(&mut self, result: Ty, careless: bool) -> (String, bool) {
        let mut log = Edited::default();
        let scope = vec![Var::new("m", Ty::Data), Var::new("c", Ty::Bool)];
        let mut body = self.body(scope, result);
        if self.dice.one_in(5) {
            let again = self.dice.pick(&["r <$ bool; if r and #0 {", "r <$ bernoulli($p); if r {", "if #0 {"]);
            let mut call = body[body.len() - 1].clone();
            call.form = format!("{again} return self(#1, not c); }}");
            call.exprs = vec![self.expr(Ty::Bool, &call.scope, 1), self.expr(Ty::Data, &call.scope, 1)];
            body.insert(body.len() - 1, call);
        }
        let head = format!("proc self(m: D, c: bool) -> {}", result.text());
        let game = Game { members: vec![Member { head, start: String::new(), body }], ..Game::default() };
        let twin = self.twin(&game, careless, &mut log);
        let text = |game: &Game, name| game.members[0].text().replace("self", name) + "\n";
        (text(&game, "f") + &text(&twin, "g"), !log.careless)
    }

    fn judgments(&mut self, setting: &Setting) -> (String, bool) {
        let (result, careless) = (self.dice.pick(&[Ty::Data, Ty::Bool, Ty::Int]), !self.dice.one_in(3));
        let mut claims = "judgment equal: f ~ g { requires same(m, c); ensures same(res); }\n".to_string();
        let (programs, equal) =
            self.differing(setting, careless, &claims, |writer| writer.procedures(result, careless));
        let related = self.dice.pick(&["same(m, c)", "same(m)", "same(c)", "true"]);
        let costs: &[&str] = match result {
            Ty::Int => &["abs(left.res - right.res)", "max(0, left.res)", "left.res - right.res"],
            Ty::Bool => &["ind(left.res != right.res)", "ind(left.res)", "ind(left.res) + ind(not right.res)"],
            _ => &[
                "ind(left.res != right.res)",
                "ind(left.res == left.m)",
                "ind(left.res == left.m) + ind(right.res != left.m)",
            ],
        };
        let (post, factor) = (self.dice.pick(costs), self.dice.pick(&["1", "2", "3"]));
        let holes = [
            format!("judgment cost: f ~ g {{ requires {related}; pre %; post {post}; }}\n"),
            format!("distance far: f ~ g {{ requires {related}; metric {}; bound %; }}\n", costs[0]),
            format!("privacy leak: f {{ adjacent {related}; factor {factor}; delta %; }}\n"),
        ];
        claims.extend(holes);
        (programs + &claims, equal)
    }
}

/// The lines of a generated file, in which a bound may still be `%`.
fn draft(mut dice: Dice) -> (Setting, Case) {
    let setting = Setting::new(&mut dice);
    let (abstracts, risky) = (dice.one_in(4), dice.one_in(6));
    let mut writer = Writer { dice, data: setting.data, abstracts, risky, callees: Vec::new(), names: 0 };
    let (kind, (text, careful)) = match writer.dice.below(10) {
        0..4 => ("edited games", writer.hops(&setting, false)),
        4..6 => ("flagged games", writer.hops(&setting, true)),
        6 | 7 => ("edited reductions", (writer.reduction(&setting), false)),
        _ => ("edited procedures", writer.judgments(&setting)),
    };
    (setting, Case { kind, text, sure: (careful && !risky).then(|| "equal".into()).into_iter().collect() })
}

fn is_hop_or_judgment(line: &str) -> bool {
    ["hop ", "judgment ", "privacy ", "distance "].iter().any(|word| line.starts_with(word))
}

/// A file whose bounds are all 0, which spares measuring them.
pub fn programs(seed: u64) -> String {
    let (setting, Case { text, .. }) = draft(Dice::new(seed));
    let line = |line: &str| if is_hop_or_judgment(line) { line.replace('%', "0") } else { line.to_owned() };
    setting.file(&text.split_inclusive('\n').map(line).collect::<String>())
}

/// With `single`, one hop or judgment is kept, at both of its bounds, and the few proofs with full hints come rarely.
pub fn case(seed: u64, single: bool) -> Case {
    let mut dice = Dice::new(seed);
    if dice.one_in(if single { 50 } else { 3 }) {
        return families::case(&mut dice);
    }
    let (setting, case) = draft(dice);
    let (mut claims, rest): (Vec<&str>, Vec<&str>) =
        case.text.split_inclusive('\n').partition(|line| is_hop_or_judgment(line));
    if single {
        claims = vec![Dice::new(!seed).pick(&claims)];
    }
    let (theorems, programs): (Vec<&str>, Vec<&str>) = rest.into_iter().partition(|line| line.starts_with("theorem "));
    let programs = programs.concat();
    let bounded = |claim: &&str| if claim.contains('%') { setting.tight(&programs, claim) } else { claim.to_string() };
    let claims: String = claims.iter().map(bounded).collect();
    Case { text: setting.file(&[programs, claims, theorems.concat()].concat()), ..case }
}
