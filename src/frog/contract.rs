//! The oracles that a game must offer, and how it is started.

use super::convert::option;
use super::lowering::Access;
use crate::model::{INIT, Interface, MAIN, Name, Oracle, Shape, Term, Type, name};

/// How `Initialize` is run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Start {
    /// Before all else. An oracle of its name gives its result.
    First,
    /// It has arguments, so the adversary calls it. Until then, and on a second call, oracles do nothing.
    Gated,
    /// A reduction calls it when it likes, but only once. Until then, oracles do nothing.
    Called,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Port {
    pub name: Name,
    pub params: Vec<Type>,
    pub result: Type,
    pub limit: Option<Term>,
    /// For each `<-uniq` that may add to a set which is passed in, that parameter's position.
    pub additions: Vec<usize>,
}

impl Port {
    /// Its name in the model, where two names have a meaning of their own.
    pub fn key(&self) -> Name {
        if [INIT, MAIN].contains(&self.name) { name(&format!("{}'", self.name)) } else { self.name }
    }

    /// The result, followed by the elements that were added.
    pub fn answer(&self) -> Type {
        let added = self.additions.iter().map(|at| option(self.params[*at].element()));
        if self.additions.is_empty() {
            self.result
        } else {
            Type::new(Shape::Tuple([self.result].into_iter().chain(added).collect()))
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Contract {
    pub start: Start,
    pub ports: Vec<Port>,
    /// The oracles through which a reduction reaches the functions of `let:`.
    pub serves: Vec<Access>,
}

impl Contract {
    pub fn port(&self, name: &str) -> Option<&Port> {
        self.ports.iter().find(|port| port.name == name)
    }

    pub fn interface(&self) -> Interface {
        let own = |port: &Port| {
            (port.key(), Oracle { params: port.params.clone(), result: port.answer(), limit: port.limit })
        };
        let served = self.serves.iter().map(|access| access.oracle());
        let served = served.map(|(name, params, result)| (name, Oracle { params, result, limit: None }));
        self.ports.iter().map(own).chain(served).collect()
    }
}
