//! Expressions of a given type.

use super::{Ty, Writer, list, option, pair, set, text};

/// Where an expression stands that may hold an `int` for a `nat`, or a numeral for a residue.
#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    /// It is stored or passed, so its place gives it a type.
    Stored,
    /// It is compared with a variable, or looked for in one.
    Compared,
}

impl Writer {
    /// A variable of just this type, or else its unknown constant.
    pub fn variable(&mut self, ty: &Ty) -> String {
        let names: Vec<String> = self.visible().filter(|var| var.ty == *ty).map(|var| var.name.clone()).collect();
        self.rng.choice(names).unwrap_or_else(|| format!("unknown({})", text(ty)))
    }

    /// A whole number from -1 to 2.
    pub fn small(&mut self) -> String {
        if self.one_in(3) { self.fill("($i % 3 - 1)", 1) } else { self.pick(&["0", "1", "2", "-1"]).to_owned() }
    }

    /// Writes out a form. `$b`, `$n`, `$i`, `$r`, `$s` and `$g` are a `bool`, `nat`, `int`, `real`, bit string and group
    /// element, and `$k` is a small number.
    pub fn fill(&mut self, form: &str, depth: u8) -> String {
        let mut pieces = form.split('$');
        let mut result = pieces.next().unwrap().to_owned();
        for piece in pieces {
            let types = [Ty::Bool, Ty::Nat, Ty::Int, Ty::Real, Ty::Bits(2), Ty::Group];
            result += &match "bnirsg".find(&piece[..1]) {
                Some(at) => self.expr(&types[at], depth),
                None => self.small(),
            };
            result += &piece[1..];
        }
        result
    }

    fn form(&mut self, forms: &[&str], depth: u8) -> String {
        let form = self.pick(forms);
        self.fill(form, depth)
    }

    fn several(&mut self, mut item: impl FnMut(&mut Self) -> String) -> String {
        (0..self.rng.usize(1..3)).map(|_| item(self)).collect::<Vec<_>>().join(", ")
    }

    /// An operand whose type lies within `ty` with no narrowing.
    pub fn expr(&mut self, ty: &Ty, depth: u8) -> String {
        if depth == 0 || self.one_in(6) {
            return self.leaf(ty);
        }
        let (depth, choice) = (depth - 1, self.rng.usize(..10));
        let found = match choice {
            0 => Some(format!(
                "if {} then {} else {}",
                self.fill("$b", depth),
                self.expr(ty, depth),
                self.expr(ty, depth)
            )),
            1 => self.application(ty, depth),
            2 | 3 => self.access(ty, depth),
            _ => None,
        };
        format!("({})", found.unwrap_or_else(|| self.operation(ty, depth)))
    }

    fn leaf(&mut self, ty: &Ty) -> String {
        match ty {
            Ty::Bool if self.has_tables && self.one_in(2) => self.table_use(0),
            Ty::Int | Ty::Real if self.one_in(4) => self.leaf(&Ty::Nat),
            Ty::Bool if self.one_in(3) => self.form(&["true", "false"], 0),
            Ty::Nat if self.one_in(2) => self.form(&["0", "0", "1", "2", "n", "1_0"], 0),
            Ty::Int if self.one_in(3) => self.form(&["(-1)", "(-2)", "(−1)"], 0),
            Ty::Real if self.one_in(2) => self.form(&["0.5", "1.25"], 0),
            Ty::Bits(_) if self.one_in(3) => self.form(&["zeros(n)", "ones(n)"], 0),
            Ty::Group if self.one_in(3) => self.form(&["G.gen", "G.one"], 0),
            _ => self.variable(ty),
        }
    }

    /// A condition that draws an entry of a random function, or that can tell whether one is drawn.
    fn table_use(&mut self, depth: u8) -> String {
        let (flag, key) = (self.pick(&["true", "false"]), self.stored(&Ty::Nat, depth));
        match self.rng.usize(..if self.may_draw { 7 } else { 3 }) {
            0 => format!("({flag} in H)"),
            1 => "(|H| % 2 == 0)".to_owned(),
            2 => format!("(({key}, {flag}) not in P)"),
            3 => format!("P({key}, {flag})[0]"),
            4 if depth > 0 => self.fill("H($b)", depth),
            _ => format!("H({flag})"),
        }
    }

    fn application(&mut self, ty: &Ty, depth: u8) -> Option<String> {
        let fun = self.rng.choice(self.funs.iter().filter(|fun| fun.result == *ty).cloned().collect::<Vec<_>>())?;
        Some(self.call(&fun, depth))
    }

    /// A part of a variable.
    fn access(&mut self, ty: &Ty, depth: u8) -> Option<String> {
        let has_part = |whole: &Ty| match whole {
            Ty::Tuple(parts) => parts[0] == *ty,
            Ty::Option(_) | Ty::List(_) | Ty::Map(..) => whole.entry() == ty,
            _ => false,
        };
        let whole = self.rng.choice(super::types().into_iter().filter(has_part).collect::<Vec<_>>())?;
        let name = self.variable(&whole);
        Some(match &whole {
            Ty::Tuple(_) => format!("{name}.0"),
            Ty::Option(_) => format!("unwrap({name})"),
            Ty::List(_) => format!("{name}[{}]", self.position()),
            _ if self.is_total => format!("{name}[{}]", self.loose(whole.element(), Place::Compared, depth)),
            _ => format!("{name}[{}]", self.stored(whole.element(), depth)),
        })
    }

    /// In code it is mostly in range.
    pub fn position(&mut self) -> String {
        if self.is_total || self.one_in(6) { self.small() } else { "0".to_owned() }
    }

    fn operation(&mut self, ty: &Ty, depth: u8) -> String {
        match ty {
            Ty::Bool => self.condition(depth),
            Ty::Nat => self.natural(depth),
            Ty::Int if self.one_in(8) => self.fill("unwrap(if $b then some(int($n)) else none)", depth),
            Ty::Int if self.one_in(8) => self.form(&["$i % $i", "sum(i in $k..$k, i)", "$k ^ 2"], depth),
            Ty::Int => self.form(&["$i + $i", "$n - $n", "-$i", "2 * $i", "min($i, $i)", "max($i, $i, $n)"], depth),
            Ty::Real => {
                self.form(&["$r / 2", "$i / $r", "$r - $r", "abs($r)", "2 ^ $k", "($k) ^ $k", "real($i)"], depth)
            }
            Ty::Bits(_) => self.form(&["$s xor $s", "$s ⊕ $s", "$s[1..n] ++ $s[0..1]"], depth),
            Ty::Group => self.form(&["$g * $g", "$g / $g", "$g ^ $i", "$g ^ log($g)"], depth),
            Ty::Zmod(3) if self.one_in(2) => self.fill("log($g)", depth),
            Ty::Zmod(_) => {
                let (a, b, name) = (self.expr(ty, depth), self.expr(ty, depth), text(ty));
                let forms =
                    [format!("{a} * {b} + $i"), format!("$i - {a}"), format!("-{a} ^ 2"), format!("{name}($i)")];
                self.form(&forms.each_ref().map(String::as_str), depth)
            }
            Ty::Abstract => self.variable(ty),
            Ty::Tuple(parts) => parts.iter().map(|part| self.expr(part, depth)).collect::<Vec<_>>().join(", "),
            Ty::Option(inner) => format!("some({})", self.expr(inner, depth)),
            Ty::Set(inner) => match (self.rng.usize(..5), &**inner) {
                (0, Ty::Nat) => format!("dom({})", self.variable(&super::map(Ty::Nat, Ty::Bool))),
                (1, Ty::Nat | Ty::Int) => format!("range({})", self.variable(&list((**inner).clone()))),
                (0, Ty::Int) => self.fill("$k..$k", depth),
                (2, _) => format!("{} {} {}", self.expr(ty, depth), self.set_operator(), self.expr(ty, depth)),
                (3, _) => format!("{} \\ {}", self.variable(ty), self.literal(ty, Place::Compared, depth)),
                _ => format!("{{{}}}", self.several(|this| this.expr(inner, depth))),
            },
            Ty::List(inner) => match self.rng.usize(..5) {
                0 => format!("{} ++ {}", self.expr(ty, depth), self.expr(ty, depth)),
                1 => format!("{}[0..{} + 1]", self.variable(ty), self.position()),
                2 => format!("{}[{} := {}]", self.variable(ty), self.position(), self.nested(inner, depth)),
                _ => format!("[{}]", self.several(|this| this.expr(inner, depth))),
            },
            Ty::Map(key, value) => {
                format!("{}[{} := {}]", self.variable(ty), self.nested(key, depth), self.nested(value, depth))
            }
        }
    }

    fn set_operator(&mut self) -> &'static str {
        self.pick(&["union", "union", "∪", "inter", "\\"])
    }

    fn natural(&mut self, depth: u8) -> String {
        let sized = self.pick(&[set(Ty::Nat), set(Ty::Nat), set(pair()), set(Ty::Zmod(5)), list(Ty::Nat)]);
        match self.rng.usize(..8) {
            0 | 1 if matches!(sized, Ty::Set(_)) => format!("|{}|", self.mixed_set(&sized, Place::Compared, depth)),
            2 => format!("|{}|", self.expr(&sized, depth)),
            3 => format!("nat({})", self.expr(&Ty::Zmod(5), depth)),
            4 => self.binder(&Ty::Int, |this, var| format!("sum({var} in -1..2, {})", this.expr(&Ty::Nat, depth))),
            _ => self.form(&["$n + $n", "$n * 2", "$i % 3", "abs($i)", "ind($b)", "nat($i + 1)", "|X|", "|$s|"], depth),
        }
    }

    /// Writes `body` under a new variable, whose name may hide another or be that of a function's argument.
    fn binder(&mut self, ty: &Ty, body: impl FnOnce(&mut Self, &str) -> String) -> String {
        let (name, may_draw) = (self.pick(&["i", "a0", "a1", "w"]), self.may_draw);
        self.may_draw &= self.is_total;
        self.declare(name, ty, false);
        let result = body(self, name);
        self.vars.pop();
        self.may_draw = may_draw;
        result
    }

    fn condition(&mut self, depth: u8) -> String {
        let (ty, equals) = (self.any_type(), self.pick(&["==", "!=", "≠"]));
        match self.rng.usize(..14) {
            0..=2 => {
                let mut sides = [self.variable(&ty), self.compared(&ty, depth)];
                self.rng.shuffle(&mut sides);
                sides.join(&format!(" {equals} "))
            }
            3 => format!("{} {equals} {}", self.expr(&ty, depth), self.expr(&ty, depth)),
            4 => {
                let [a, b] = [(); 2].map(|()| self.mixed_set(&set(Ty::Nat), Place::Compared, depth));
                format!("{a} {equals} {b}")
            }
            5 | 6 => self.membership(depth),
            7 => self.typed_from_the_right(depth),
            8 => {
                let form = format!("$k in ({} {} {{$k, $k}})", self.variable(&set(Ty::Nat)), self.set_operator());
                self.fill(&form, depth)
            }
            9 => {
                let (ty, word) =
                    (self.pick(&[Ty::Bool, Ty::Nat, Ty::Int, Ty::Group]), self.pick(&["forall", "exists"]));
                self.binder(&ty, |this, var| format!("{word} {var}: {} :: {}", text(&ty), this.expr(&Ty::Bool, depth)))
            }
            10 if self.has_tables => self.table_use(depth),
            10 | 11 => self.form(&["$i < $i", "$r >= $i", "$i <= $n < $r", "$i > $i ≥ $i", "$s[$n % 2]"], depth),
            _ => self.form(&["$b and $b", "$b or $b", "$b ==> $b", "not $b", "$b xor $b", "$b ∧ ¬ $b ∨ $b"], depth),
        }
    }

    /// A comparison whose left side takes its type from the right one, and whose sides may both draw.
    pub fn typed_from_the_right(&mut self, depth: u8) -> String {
        let ty = self.pick(&[option(Ty::Nat), set(Ty::Nat), list(Ty::Int)]);
        let (blank, var) = (self.blank(&ty, depth).unwrap(), self.variable(&ty));
        let [a, b] =
            [(); 2].map(|()| if self.has_tables { self.table_use(depth) } else { self.expr(&Ty::Bool, depth) });
        if self.one_in(2) {
            format!("({blank}, {a}) == ({var}, {b})")
        } else {
            format!("({blank}, {a}) in {{({var}, {b})}}")
        }
    }

    fn membership(&mut self, depth: u8) -> String {
        let holders = super::types().into_iter().filter(|ty| matches!(ty, Ty::Set(_) | Ty::List(_) | Ty::Map(..)));
        let ty = self.pick(&holders.collect::<Vec<_>>());
        let (item, word) = (self.compared(ty.element(), depth), self.pick(&["in", "not in", "∈"]));
        let is_mixed = matches!(ty, Ty::Set(_)) && self.one_in(2);
        format!(
            "{item} {word} {}",
            if is_mixed { self.mixed_set(&ty, Place::Compared, depth) } else { self.variable(&ty) }
        )
    }

    /// An expression without a type of its own.
    fn blank(&mut self, ty: &Ty, depth: u8) -> Option<String> {
        let word = match ty {
            Ty::Option(_) => "none",
            Ty::Set(_) | Ty::Map(..) => self.pick(&["{}", "∅"]),
            Ty::List(_) => "[]",
            _ => return None,
        };
        Some(if self.one_in(3) {
            self.fill(&format!("(if $b then {word} else {word})"), depth)
        } else {
            word.to_owned()
        })
    }

    fn compared(&mut self, ty: &Ty, depth: u8) -> String {
        let blank = if self.one_in(6) { self.blank(ty, depth) } else { None };
        blank.unwrap_or_else(|| self.loose(ty, Place::Compared, depth))
    }

    /// A value for a place of type `ty`. Outside code, only a number by itself is narrowed.
    pub fn stored(&mut self, ty: &Ty, depth: u8) -> String {
        if *ty == Ty::Nat && self.is_total { self.loose(ty, Place::Stored, depth) } else { self.nested(ty, depth) }
    }

    fn nested(&mut self, ty: &Ty, depth: u8) -> String {
        let narrows = !self.is_total && self.one_in(4);
        match self.one_in(8).then(|| self.blank(ty, depth)).flatten() {
            Some(blank) => blank,
            None if narrows => self.loose(ty, Place::Stored, depth),
            None => self.expr(ty, depth),
        }
    }

    fn loose(&mut self, ty: &Ty, place: Place, depth: u8) -> String {
        let (inner, is_stored) = (depth.saturating_sub(1), place == Place::Stored);
        match ty {
            _ if is_stored && depth > 0 && self.one_in(6) => {
                let (a, b) = (self.loose(ty, place, inner), self.loose(ty, place, inner));
                format!("(if {} then {a} else {b})", self.expr(&Ty::Bool, inner))
            }
            Ty::Nat if is_stored && !self.is_total => self.form(&["($i + 2)", "($n - 1)", "int($n)"], inner),
            Ty::Nat => self.expr(&Ty::Int, inner),
            Ty::Zmod(_) if self.one_in(2) => self.form(&["7", "2", "(-3)", "(2 * 3)"], 0),
            Ty::Tuple(parts) => {
                format!(
                    "({})",
                    parts.iter().map(|part| self.loose_part(part, place, inner)).collect::<Vec<_>>().join(", ")
                )
            }
            Ty::Option(part) => format!("some({})", self.loose(part, place, inner)),
            Ty::Set(_) if self.one_in(2) => self.mixed_set(ty, place, inner),
            Ty::List(_) if is_stored && self.one_in(2) => {
                format!("({} ++ {})", self.variable(ty), self.literal(ty, place, inner))
            }
            Ty::Set(_) | Ty::List(_) => self.literal(ty, place, inner),
            _ => self.expr(ty, depth),
        }
    }

    fn loose_part(&mut self, ty: &Ty, place: Place, depth: u8) -> String {
        if let Ty::Set(_) = ty { self.literal(ty, place, depth) } else { self.loose(ty, place, depth) }
    }

    pub fn literal(&mut self, ty: &Ty, place: Place, depth: u8) -> String {
        // Numerals are residues only where they are listed.
        let place = if let Ty::Zmod(_) = ty.element() { Place::Compared } else { place };
        let items = self.several(|this| this.loose(ty.element(), place, depth));
        match ty {
            Ty::List(_) => format!("[{items}]"),
            _ if *ty == set(Ty::Nat) && self.one_in(4) => self.fill("($k..$k)", 0),
            _ => format!("{{{items}}}"),
        }
    }

    /// Set operations on a variable and literals.
    fn mixed_set(&mut self, ty: &Ty, place: Place, depth: u8) -> String {
        let var = if self.one_in(3) { self.mixed_set(ty, place, 0) } else { self.variable(ty) };
        let mut sides = [var, self.literal(ty, place, depth)];
        self.rng.shuffle(&mut sides);
        format!("({})", sides.join(&format!(" {} ", self.set_operator())))
    }
}
