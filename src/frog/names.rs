//! What FrogLang demands of a file whatever its arguments: each name has one meaning, and each part is in its place.

use super::tree::{Action, Kind, Method, Module, Source, flatten};
use super::world::{Definition, World};
use crate::elaborate::distinct;
use crate::elaborate::fault::{Res, advise, fail};
use crate::model::Map;

impl World<'_> {
    pub fn check_names(&self, file: usize) -> Res<()> {
        let tree = &self.files[file].tree;
        distinct(tree.modules.iter().map(|module| &module.name))?;
        self.check_imports(file)?;
        tree.modules.iter().try_for_each(check_module)?;
        tree.proof.iter().try_for_each(|proof| distinct(proof.lets.iter().map(|line| &line.name)))?;
        match (&tree.export, &tree.modules[..]) {
            (Some(_), [left, right]) => [(left, right), (right, left)].into_iter().try_for_each(check_twin),
            _ => Ok(()),
        }
    }

    /// One file may be imported twice, but two definitions may not share a name.
    fn check_imports(&self, file: usize) -> Res<()> {
        let tree = &self.files[file].tree;
        let mut origins: Map<&str, usize> = Map::default();
        if tree.proof.is_some() {
            origins.extend(tree.modules.iter().map(|helper| (&*helper.name.text, file)));
        }
        for (name, definition, span) in self.imports(file) {
            let (Definition::Module(origin, _) | Definition::Pair(origin)) = definition;
            if *origins.entry(name).or_insert(origin) != origin {
                return advise(span, format!("`{name}` is defined twice"), "rename one with `import '...' as Name;`");
            }
        }
        Ok(())
    }
}

fn check_module(module: &Module) -> Res<()> {
    distinct(module.params.iter().map(|param| &param.name))?;
    distinct(module.fields.iter().map(|field| &field.name))?;
    distinct(module.methods.iter().map(|method| &method.name))?;
    if let (Kind::Game | Kind::Reduction, Some(condition)) = (module.kind, module.requires.first()) {
        return fail(condition.span, "only a scheme or a primitive has a `requires`");
    }
    module.methods.iter().try_for_each(|method| check_method(module, method))
}

fn check_method(module: &Module, method: &Method) -> Res<()> {
    distinct(method.params.iter().map(|param| &param.name))?;
    let Some(body) = &method.body else { return Ok(()) };
    let (statements, name) = (flatten(body), &method.name);
    let returns = statements.iter().any(|stmt| matches!(stmt.action, Action::Return(_)));
    if !returns && method.result.name() != Some("Void") {
        return fail(name.span, format!("`{}` has a result, but no `return`", name.text));
    }
    let sample = statements.iter().find(|stmt| matches!(stmt.source(), Some(Source::Sample(_) | Source::Unique(..))));
    match sample {
        Some(sample) if method.deterministic && module.kind == Kind::Scheme => {
            fail(sample.span, format!("`{}` is `deterministic`, and so cannot sample", name.text))
        }
        _ => Ok(()),
    }
}

/// The types of the two games' methods are compared later, at each use's arguments.
fn check_twin((game, twin): (&Module, &Module)) -> Res<()> {
    if game.kind != Kind::Game {
        return fail(game.name.span, "a game file holds two games");
    }
    game.methods.iter().try_for_each(|method| match twin.method(&method.name.text) {
        None => fail(method.name.span, format!("`{}` has no method `{}`", twin.name.text, method.name.text)),
        Some(other) => same_modifiers(method, other, twin),
    })
}

/// `other` is the method of that name in `owner`.
pub fn same_modifiers(method: &Method, other: &Method, owner: &Module) -> Res<()> {
    let modifiers = [
        ("deterministic", method.deterministic, other.deterministic),
        ("injective", method.injective, other.injective),
    ];
    let Some((word, here, _)) = modifiers.into_iter().find(|(_, here, there)| here != there) else { return Ok(()) };
    let (name, owner) = (&method.name.text, &owner.name.text);
    let places = if here { format!("here, but not in `{owner}`") } else { format!("in `{owner}`, but not here") };
    fail(method.name.span, format!("`{name}` is `{word}` {places}"))
}
