//! What the importer owes for a contract that it rebinds, and which claims wait for which obligations.

use super::Elaborator;
use super::decls::Entity;
use super::fault::Res;
use super::names::Bound;
use super::scope::{Scope, name_of};
use super::witnesses::{has_result, has_result_with_cases};
use crate::model::{AbstractProc, Kind, Name, Set, Shape, Shared, Statement, Term};
use crate::syntax::tree::{Decl, Expr, Item, Signature};

impl Scope<'_, '_> {
    /// The abstract procedure that the entry `id` declares.
    pub fn abstract_proc(&mut self, id: usize, decl: &Decl, head: &Signature, ensures: Option<&Expr>) -> Res<Entity> {
        let params = self.bind(&head.params)?;
        let res = Term::var("res", Kind::Logical, self.result_type(head)?);
        let res = if params.contains(&res) { res.fresh(|var| params.contains(&var)) } else { res };

        // Of the signature, the contract is about only the types of the variables that it mentions.
        let of_signature = std::mem::take(&mut self.elab.entries[id].bound);
        self.bound.push(res);
        let ensures = ensures.map_or(Ok(Term::bool(true)), |ensures| self.condition(ensures))?;
        self.bound.clear();
        let written = head.params.iter().map(|param| &*param.ty).chain(&head.result);
        for (_, ty) in params.iter().chain([&res]).zip(written).filter(|(var, _)| ensures.mentions(**var)) {
            self.ty(ty)?;
        }
        let of_contract = self.elab.entries[id].bound.clone();
        self.elab.entries[id].bound.extend(&of_signature);

        let proc = Shared::new(AbstractProc { name: self.elab.qualified(id), params, res, ensures, span: decl.span });
        if self.elab.is_rebound(id, ensures, &of_contract) {
            self.elab.rebound.push((id, proc));
        }
        Ok(Entity::Abstract(proc))
    }
}

impl Elaborator<'_> {
    /// Whether an import changes what a contract says, and leaves its procedure abstract. With only types and sizes
    /// bound, a contract over a function that stays abstract is still a hypothesis about that function.
    fn is_rebound(&self, id: usize, ensures: Term, bound: &Bound) -> bool {
        let instance = self.entries[id].home.instance;
        let is_function = |other: usize, symbol: Term| {
            matches!(self.entries[other].decl.item, Item::Fun(..)) || matches!(symbol.ty().shape(), Shape::Fun(..))
        };
        let is_left_abstract = |symbol: &Term| {
            let own = name_of(*symbol).strip_prefix(&self.instances[instance].prefix);
            let entry = own.and_then(|own| self.find(self.entries[id].home, super::names::Space::Value, own));
            symbol.kind() == Some(Kind::Param) && entry.is_some_and(|entry| is_function(entry, *symbol))
        };
        let stays = !bound.in_value.contains(&instance) && ensures.free().iter().any(is_left_abstract);
        self.entries[id].binding.is_none() && !ensures.is_true() && bound.at_all.contains(&instance) && !stays
    }

    /// Some procedure must meet each rebound contract. Those with a contract that is assumed may show that.
    pub(super) fn owe_results(&mut self) {
        let rebound = std::mem::take(&mut self.rebound);
        let types = |proc: &AbstractProc| proc.params.iter().chain([&proc.res]).map(|var| var.ty()).collect::<Vec<_>>();
        for (id, proc) in &rebound {
            let theory = &mut self.model.theory;
            let is_assumed = |other: &&Shared<AbstractProc>| {
                !other.ensures.is_true() && rebound.iter().all(|(_, owed)| owed != *other)
            };
            let alike = theory.procs.iter().filter(is_assumed).filter(|other| types(other) == types(proc));
            theory.lenders.extend(alike.clone().map(|other| (proc.name, other.name)));
            let known = Term::all(alike.map(|other| has_result(other, &proc.params)));
            let statement = known.implies(has_result_with_cases(proc, &theory.axioms));
            self.owe_meaning(*id, Term::forall_of(proc.params.iter().rev().copied(), statement));
        }
    }

    /// The obligations without which an entry, or one that it uses, does not mean what it says.
    fn owed_through(&self, id: usize) -> Vec<Name> {
        let (mut seen, mut rest, mut owed) = (Set::from_iter([id]), vec![id], Vec::new());
        while let Some(next) = rest.pop() {
            owed.extend(self.entries[next].owed);
            rest.extend(self.entries[next].uses.iter().filter(|used| seen.insert(**used)));
        }
        owed
    }

    /// An instance's claims rest on its obligations, and on those of the instances around it. Any claim about code
    /// rests on those of the bindings and contracts that it uses. No hypothesis hangs on an obligation, so one that
    /// is a formula needs nothing, and there is no cycle.
    pub(super) fn add_needs(&mut self) {
        let is_any_owed = self.entries.iter().any(|entry| entry.owed.is_some());
        let obligations: Set<Name> = self.instances.iter().flat_map(|instance| instance.obligations.clone()).collect();
        for (at, id) in self.claimed_by.iter().enumerate() {
            let claim = &self.model.claims[at];
            let mut needs = Vec::new();
            if !obligations.contains(claim.name) {
                let around = self.instances.iter().filter(|instance| claim.name.starts_with(&instance.prefix));
                needs.extend(around.flat_map(|instance| &instance.obligations));
            }
            if is_any_owed && !matches!(claim.statement, Statement::Obligation(_)) {
                needs.extend(self.owed_through(*id));
            }
            let mut seen = Set::default();
            needs.retain(|name| seen.insert(*name));
            self.model.claims[at].needs = needs;
        }
    }
}
