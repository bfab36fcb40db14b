//! Random well-typed statements. Each case has one type of data, `D`, besides `bool`, `int`, sets and maps.

use super::dice::Dice;

#[derive(Clone, Copy, PartialEq)]
pub enum Data {
    Opaque,
    Bits,
    Residue,
    Group,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Ty {
    Bool,
    Int,
    Data,
    Set,
    Map,
}

impl Ty {
    pub fn text(self) -> &'static str {
        ["bool", "int", "D", "set(D)", "map(D, D)"][self as usize]
    }
}

#[derive(Clone)]
pub struct Var {
    pub name: String,
    pub ty: Ty,
}

impl Var {
    pub fn new(name: &str, ty: Ty) -> Var {
        Var { name: name.into(), ty }
    }
}

/// In `form`, `#0`, `#1`, ... stand for the parts.
#[derive(Clone)]
pub struct Expr {
    pub ty: Ty,
    pub form: String,
    pub parts: Vec<Expr>,
}

impl Expr {
    pub fn text(&self) -> String {
        fill(&self.form, '#', self.parts.iter().map(Expr::text))
    }
}

fn fill(form: &str, mark: char, parts: impl Iterator<Item = String>) -> String {
    parts.enumerate().fold(form.to_string(), |text, (i, part)| text.replace(&format!("{mark}{i}"), &part))
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Assign,
    /// Uniform on the target's whole type.
    Uniform,
    If,
    /// Must stay where it is: it returns, or calls code that is not in sight.
    Fixed,
    Other,
}

/// In `form`, `#0`, ... stand for the expressions and `@0`, ... for the blocks.
#[derive(Clone)]
pub struct Stmt {
    pub kind: Kind,
    pub form: String,
    pub target: Option<Var>,
    pub exprs: Vec<Expr>,
    pub blocks: Vec<Vec<Stmt>>,
    /// The variables that have a value before it.
    pub scope: Vec<Var>,
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_')
}

pub fn block_text(block: &[Stmt]) -> String {
    block.iter().map(Stmt::text).collect::<Vec<_>>().join(" ")
}

impl Stmt {
    pub fn new(kind: Kind, form: impl Into<String>, target: Option<&Var>, exprs: Vec<Expr>, scope: &[Var]) -> Stmt {
        Stmt { kind, form: form.into(), target: target.cloned(), exprs, blocks: Vec::new(), scope: scope.to_vec() }
    }

    pub fn text(&self) -> String {
        let text = fill(&self.form, '#', self.exprs.iter().map(Expr::text));
        fill(&text, '@', self.blocks.iter().map(|block| block_text(block)))
    }

    pub fn nested(&self) -> Vec<&Stmt> {
        std::iter::once(self).chain(self.blocks.iter().flatten().flat_map(Stmt::nested)).collect()
    }

    /// Whether the two can run in either order.
    pub fn commutes(&self, other: &Stmt) -> bool {
        let leaves = |a: &Stmt, b: &Stmt| {
            let text = b.text();
            let untouched = |var: &Var| words(&text).all(|word| word != var.name);
            a.nested().iter().all(|stmt| stmt.kind != Kind::Fixed && stmt.target.iter().all(untouched))
        };
        leaves(self, other) && leaves(other, self)
    }
}

pub struct Writer {
    pub dice: Dice,
    pub data: Data,
    /// Whether abstract functions and procedures may be used.
    pub abstracts: bool,
    /// Whether samples may be empty, and loops endless.
    pub risky: bool,
    /// Calls that may be made, each with one argument of type `D`, and the type of their result.
    pub callees: Vec<(&'static str, Ty)>,
    pub names: usize,
}

impl Writer {
    pub fn fresh(&mut self, ty: Ty) -> Var {
        self.names += 1;
        Var { name: format!("{}{}", ["b", "i", "x", "s", "t"][ty as usize], self.names), ty }
    }

    pub fn scalar(&mut self) -> Ty {
        self.dice.pick(&[Ty::Data, Ty::Data, Ty::Bool])
    }

    fn forms(&self, ty: Ty) -> Vec<(&'static str, &'static [Ty])> {
        use Ty::{Bool, Data as D, Int, Map, Set};
        let mut forms: Vec<(&str, &[Ty])> = match ty {
            Bool => vec![
                ("(not #0)", &[Bool]),
                ("(#0 and #1)", &[Bool, Bool]),
                ("(#0 or #1)", &[Bool, Bool]),
                ("(#0 xor #1)", &[Bool, Bool]),
                ("(#0 == #1)", &[D, D]),
                ("(#0 == #1)", &[D, D]),
                ("(#0 != #1)", &[D, D]),
                ("(#0 < #1)", &[Int, Int]),
                ("(#0 in #1)", &[D, Set]),
                ("(#0 not in #1)", &[D, Map]),
            ],
            Int => vec![("ind(#0)", &[Bool]), ("(#0 + #1)", &[Int, Int]), ("(#0 - #1)", &[Int, Int]), ("|#0|", &[Set])],
            D => vec![("(if #0 then #1 else #2)", &[Bool, D, D]), ("#0[#1]", &[Map, D])],
            Set => vec![("(#0 union {#1})", &[Set, D]), ("{#0}", &[D]), ("range(#0)", &[Map]), ("dom(#0)", &[Map])],
            Map => Vec::new(),
        };
        let algebra: &[(&str, &[Ty])] = match self.data {
            Data::Opaque => &[],
            Data::Bits => &[("(#0 xor #1)", &[D, D]), ("(#0 xor #1)", &[D, D]), ("(#0 ++ #1)[1..$n + 1]", &[D, D])],
            Data::Residue => &[("(#0 + #1)", &[D, D]), ("(#0 - #1)", &[D, D]), ("(#0 * #1)", &[D, D]), ("(-#0)", &[D])],
            Data::Group => &[("(#0 * #1)", &[D, D]), ("(#0 / #1)", &[D, D]), ("(#0 * D.gen)", &[D])],
        };
        forms.extend(algebra.iter().filter(|_| ty == D));
        forms.extend(
            [("F(#0)", &[D][..]), ("P(#0)", &[D]), ("Inv(#0)", &[D])].into_iter().filter(|_| ty == D && self.abstracts),
        );
        forms
    }

    /// `scope` holds a variable of type `D`.
    pub fn expr(&mut self, ty: Ty, scope: &[Var], depth: usize) -> Expr {
        let has = |ty: Ty| scope.iter().any(|var| var.ty == ty);
        let usable = self.forms(ty).into_iter().filter(|(_, parts)| has(Ty::Map) || !parts.contains(&Ty::Map));
        let usable = usable.filter(|(_, parts)| has(Ty::Set) || has(Ty::Map) || !parts.contains(&Ty::Set));
        let compound = depth > 0 && !(has(ty) && self.dice.one_in(2)) || (ty == Ty::Set && !has(ty));
        let chosen = if ty == Ty::Set && depth == 0 { Some(("{#0}", &[Ty::Data][..])) } else { self.dice.any(usable) };
        if let Some((form, parts)) = chosen.filter(|_| compound) {
            let parts = parts.iter().map(|part| self.expr(*part, scope, depth.saturating_sub(1))).collect();
            return Expr { ty, form: form.into(), parts };
        }
        // Recent variables are likelier, so that samples get used.
        let vars: Vec<&Var> = scope.iter().filter(|var| var.ty == ty).collect();
        let recent = if self.dice.one_in(2) { vars.len().saturating_sub(2) } else { 0 };
        let constants: &[&str] = match ty {
            Ty::Bool => &["true", "false"],
            Ty::Int => &["0", "1", "2"],
            _ => &[],
        };
        let form = match self.dice.any(&vars[recent..]) {
            Some(var) if constants.is_empty() || !self.dice.one_in(6) => var.name.clone(),
            _ => self.dice.pick(constants).into(),
        };
        Expr { ty, form, parts: Vec::new() }
    }

    fn target(&mut self, ty: Ty, scope: &[Var]) -> Var {
        // The counter of a `for` loop is never a target.
        let old = self.dice.any(scope.iter().filter(|var| var.ty == ty && !var.name.starts_with('j')).cloned());
        old.filter(|_| !self.dice.one_in(2)).unwrap_or_else(|| self.fresh(ty))
    }

    pub fn stmt(&mut self, scope: &mut Vec<Var>, result: Option<Ty>, depth: usize) -> Stmt {
        let held = |ty: Ty| scope.iter().find(|var| var.ty == ty).cloned();
        let (set, map, count) = (held(Ty::Set), held(Ty::Map), held(Ty::Int).filter(|var| !var.name.starts_with('j')));
        let ty = self.scalar();
        let var = self.target(ty, scope);
        let name = &var.name;
        let plain = |kind, form: String, target: &Var, exprs| Stmt::new(kind, form, Some(target), exprs, scope);
        let stmt = match (self.dice.below(20), set, map, count) {
            (0..3, ..) if !self.callees.is_empty() => {
                let (callee, ty) = self.dice.pick(&self.callees);
                let var = self.target(ty, scope);
                plain(Kind::Fixed, format!("{} = {callee}(#0);", var.name), &var, vec![self.expr(Ty::Data, scope, 1)])
            }
            (3 | 4, Some(set), ..) => {
                let form = format!("{0} = {0} union {{#0}};", set.name);
                plain(Kind::Other, form, &set, vec![self.expr(Ty::Data, scope, 1)])
            }
            (5..8, _, Some(map), _) => {
                let forms = ["if #0 not in T { T[#0] <$ D; }", "if #0 not in T { T[#0] <$ D; }", "T[#0] = #1;"];
                let exprs = vec![self.expr(Ty::Data, scope, 0), self.expr(Ty::Data, scope, 1)];
                plain(Kind::Other, self.dice.pick(&forms).replace('T', &map.name), &map, exprs)
            }
            (8, _, _, Some(count)) => plain(
                Kind::Other,
                format!("{0} = {0} + ind(#0);", count.name),
                &count,
                vec![self.expr(Ty::Bool, scope, 1)],
            ),
            (9..13, ..) if depth > 0 => {
                let mut blocks = [1, 0].map(|least| {
                    let length = least + self.dice.below(2);
                    self.block(&mut scope.clone(), result, length, depth - 1)
                });
                if let Some(result) = result.filter(|_| self.dice.one_in(4)) {
                    blocks[0].push(self.give(result, scope));
                }
                let guard = vec![self.expr(Ty::Bool, scope, 2)];
                Stmt { blocks: blocks.into(), ..Stmt::new(Kind::If, "if #0 { @0 } else { @1 }", None, guard, scope) }
            }
            (13, ..) if depth > 0 && self.dice.one_in(2) => {
                self.names += 1;
                let forms =
                    ["for j% in 0..2 { @0 }", "for j% in 0..$Q { @0 }", "g% <$ bool; while g% { @0 g% <$ bool; }"];
                let form = if self.risky && self.dice.one_in(2) { "while #0 { @0 }" } else { self.dice.pick(&forms) };
                let form = form.replace('%', &self.names.to_string());
                let (guard, length) = (vec![self.expr(Ty::Bool, scope, 1)], 1 + self.dice.below(2));
                let blocks = vec![self.block(&mut scope.clone(), None, length, 0)];
                Stmt { blocks, ..Stmt::new(Kind::Other, form, None, guard, scope) }
            }
            (14, ..) if ty == Ty::Bool => {
                let chance = self.dice.pick(&["$p", "1 - $p", "1 / 2", "1 / 4"]);
                plain(Kind::Other, format!("{name} <$ bernoulli({chance});"), &var, Vec::new())
            }
            (14, ..) => {
                let from = if self.risky { "D \\ #0" } else { "#0 union {#1}" };
                let exprs = vec![self.expr(Ty::Set, scope, 1), self.expr(Ty::Data, scope, 0)];
                plain(Kind::Other, format!("{name} <$ {from};"), &var, exprs)
            }
            (15, ..) if ty == Ty::Data && self.abstracts => {
                plain(Kind::Other, format!("{name} = noise(#0);"), &var, vec![self.expr(ty, scope, 1)])
            }
            (n, ..) if n % 2 == 0 => plain(Kind::Assign, format!("{name} = #0;"), &var, vec![self.expr(ty, scope, 2)]),
            _ => plain(Kind::Uniform, format!("{name} <$ {};", ty.text()), &var, Vec::new()),
        };
        scope.extend(stmt.target.clone().filter(|new| scope.iter().all(|var| var.name != new.name)));
        stmt
    }

    pub fn block(&mut self, scope: &mut Vec<Var>, result: Option<Ty>, length: usize, depth: usize) -> Vec<Stmt> {
        (0..length).map(|_| self.stmt(scope, result, depth)).collect()
    }

    pub fn give(&mut self, result: Ty, scope: &[Var]) -> Stmt {
        Stmt::new(Kind::Fixed, "return #0;", None, vec![self.expr(result, scope, 2)], scope)
    }

    pub fn body(&mut self, mut scope: Vec<Var>, result: Ty) -> Vec<Stmt> {
        let length = 1 + self.dice.below(4);
        let mut body = self.block(&mut scope, Some(result), length, 2);
        body.push(self.give(result, &scope));
        body
    }
}
