//! Rewrites of a block. Each has a side condition, which a careless edit ignores; the engine finds out whether that
//! mattered.

use super::code::{Data, Expr, Kind, Stmt, Ty, Var, Writer, words};

/// What the edits of one case have done.
#[derive(Default)]
pub struct Edited {
    pub careless: bool,
    /// Hints that suit them.
    pub hints: Vec<String>,
}

fn subterm<'a>(writer: &mut Writer, expr: &'a mut Expr) -> &'a mut Expr {
    if expr.parts.is_empty() || writer.dice.one_in(3) {
        return expr;
    }
    let part = writer.dice.below(expr.parts.len());
    subterm(writer, &mut expr.parts[part])
}

impl Writer {
    /// Tries one edit somewhere in `block`, and says whether it applied.
    pub fn edit(&mut self, block: &mut Vec<Stmt>, careless: bool, log: &mut Edited) -> bool {
        if block.is_empty() {
            return false;
        }
        let at = self.dice.below(block.len());
        if !block[at].blocks.is_empty() && self.dice.one_in(2) {
            let inner = self.dice.below(block[at].blocks.len());
            return self.edit(&mut block[at].blocks[inner], careless, log);
        }
        let stmt = block[at].clone();
        let replacement = match self.dice.below(12) {
            0 | 1 if at + 1 < block.len() => {
                let next = &block[at + 1];
                let assigned = stmt.target.iter().all(|var| {
                    stmt.scope.iter().any(|old| old.name == var.name)
                        || words(&next.text()).all(|word| word != var.name)
                });
                if !assigned || next.form.starts_with("return") || stmt.commutes(next) == careless {
                    return false;
                }
                let first = Stmt { scope: stmt.scope.clone(), ..block.remove(at + 1) };
                Some(vec![first, stmt])
            }
            2 | 3 if stmt.kind == Kind::Uniform => self.resample(&stmt, careless, log),
            4 | 5 if stmt.kind == Kind::If => self.branch(stmt, careless),
            6 => Some(vec![self.padding(&stmt.scope, careless), stmt]),
            7 if !stmt.exprs.is_empty() && stmt.blocks.is_empty() && !careless && stmt.exprs[0].ty != Ty::Set => {
                let temporary = self.fresh(stmt.exprs[0].ty);
                let mut rest = stmt.clone();
                let name = Expr { ty: temporary.ty, form: temporary.name.clone(), parts: Vec::new() };
                let value = std::mem::replace(&mut rest.exprs[0], name);
                let form = format!("{} = #0;", temporary.name);
                Some(vec![Stmt::new(Kind::Assign, form, Some(&temporary), vec![value], &stmt.scope), rest])
            }
            7 if careless && stmt.target.iter().all(|var| stmt.scope.iter().any(|old| old.name == var.name)) => {
                (stmt.kind != Kind::Fixed)
                    .then(|| if self.dice.one_in(2) { Vec::new() } else { vec![stmt.clone(), stmt] })
            }
            8.. if !stmt.exprs.is_empty() => self.reword(stmt, careless).map(|stmt| vec![stmt]),
            _ => None,
        };
        let Some(replacement) = replacement else { return false };
        block.splice(at..=at, replacement);
        log.careless |= careless;
        true
    }

    fn reword(&mut self, mut stmt: Stmt, careless: bool) -> Option<Stmt> {
        let expr = subterm(self, &mut stmt.exprs[0]);
        let symmetric =
            ["and", "or", "xor", "==", "!=", "+", "*"].iter().any(|op| expr.form == format!("(#0 {op} #1)"));
        match (careless, expr.ty) {
            (true, _) if expr.parts.len() == 2 && expr.parts[0].ty == expr.parts[1].ty && !symmetric => {
                expr.parts.swap(0, 1)
            }
            (true, _) => *expr = self.expr(expr.ty, &stmt.scope, 1),
            _ if symmetric => expr.parts.swap(0, 1),
            (_, Ty::Bool) => expr.form = format!("(not not {})", expr.form),
            (_, Ty::Data) if self.abstracts => expr.form = format!("Inv(P({}))", expr.form),
            _ => return None,
        }
        Some(stmt)
    }

    /// Draws the same value in another way.
    fn resample(&mut self, stmt: &Stmt, careless: bool, log: &mut Edited) -> Option<Vec<Stmt>> {
        let var = stmt.target.as_ref()?;
        let (raw, ty) = (self.fresh(var.ty), var.ty.text());
        let mut scope = stmt.scope.clone();
        let mask = match (var.ty, self.data) {
            (Ty::Bool, _) | (_, Data::Bits) => Some("xor"),
            (_, Data::Residue) => Some(self.dice.pick(&["+", "-", if careless { "*" } else { "+" }])),
            (_, Data::Group) => Some(self.dice.pick(&["*", "/"])),
            (_, Data::Opaque) => None,
        };
        let (x, r) = (&var.name, &raw.name);
        let form = match (mask.filter(|_| !self.dice.one_in(3)), self.dice.below(3), careless) {
            (Some(op), ..) => {
                scope.extend(careless.then(|| raw.clone()));
                let by = self.expr(var.ty, &scope, 1);
                let side = |word: &str| if scope.iter().any(|var| var.name == word) { "right." } else { "" };
                let text = by.text();
                let pieces = text.split_inclusive(|c: char| !c.is_alphanumeric());
                let sided: String =
                    pieces.map(|piece| format!("{}{piece}", words(piece).next().map_or("", side))).collect();
                let undo = [("+", "-"), ("-", "+"), ("*", "/"), ("/", "*")].into_iter().find(|pair| pair.0 == op);
                let undo = undo.filter(|_| !(op == "*" && self.data == Data::Residue)).map_or(op, |pair| pair.1);
                log.hints.push(format!("couple right.{r} == (left.{x} {undo} {sided});"));
                let form = format!("{r} <$ {ty}; {x} = {r} {op} #0;");
                return Some(vec![Stmt::new(Kind::Other, form, Some(var), vec![by], &stmt.scope)]);
            }
            (_, 0, _) if var.ty == Ty::Data && self.abstracts => {
                format!("{r} <$ D; {x} = {}({r});", if careless { "F" } else { "P" })
            }
            (_, 1, false) => format!("{r} <$ ({ty}, bool); {x} = {r}.0;"),
            (_, 1, true) => format!("{x} <$ {ty}; if {x} == #0 {{ {x} <$ {ty}; }}"),
            (.., false) => format!("{r} <$ {ty}; {x} <$ {ty}; if {r} == #0 {{ {x} <$ {ty}; }}"),
            (.., true) => format!("{r} <$ {ty}; {x} <$ {ty}; while {x} == {r} {{ {x} <$ {ty}; }}"),
        };
        Some(vec![Stmt::new(Kind::Other, form, Some(var), vec![self.expr(var.ty, &scope, 0)], &stmt.scope)])
    }

    fn branch(&mut self, mut stmt: Stmt, careless: bool) -> Option<Vec<Stmt>> {
        if self.dice.one_in(2) {
            stmt.blocks.swap(0, 1);
            if !careless {
                stmt.exprs[0].form = format!("(not {})", stmt.exprs[0].form);
            }
            return Some(vec![stmt]);
        }
        // Hoists the first statement of a branch, which is harmless if it draws a variable of that branch alone.
        let first = stmt.blocks[0].first()?;
        let own = first.target.iter().all(|var| stmt.scope.iter().all(|old| old.name != var.name));
        let harmless = own && first.kind == Kind::Uniform;
        (first.kind != Kind::Fixed && harmless != careless).then(|| vec![stmt.blocks[0].remove(0), stmt])
    }

    /// Code whose result nothing reads. It is not harmless if it can fail or hang.
    pub fn padding(&mut self, scope: &[Var], careless: bool) -> Stmt {
        let forms: &[&str] = if careless {
            &[
                "% <$ D \\ #1;",
                "% = #0; while % { }",
                "% = #0; while % { % <$ bernoulli($p); }",
                "% <$ D; while % in #1 { % <$ D; }",
                "% <$ 0..ind(#0);",
                "var %: nat = ind(#0) - 1;",
                "% = 1 / ind(#0);",
                "% <$ bernoulli(2 * ind(#0));",
            ]
        } else {
            &["% <$ D;", "% = #0;", "% = #0; while % { % <$ bool; }", "% <$ 0..1 + ind(#0);", "for % in 0..$Q { }"]
        };
        let form = self.dice.pick(forms).replace('%', &self.fresh(Ty::Bool).name);
        let exprs = vec![self.expr(Ty::Bool, scope, 1), self.expr(Ty::Set, scope, 1)];
        Stmt::new(Kind::Other, form, None, exprs, scope)
    }
}
