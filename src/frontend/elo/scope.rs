//! The variables in scope, and the boundaries that hide the unsafe ones.

use std::borrow::Cow;

use hashbrown::HashMap;

use super::code::Variable;
use super::types::Type;
use crate::source::{Span, canonical};

#[derive(Clone, Copy)]
pub(super) enum Boundary {
    Spawn,
    Initializer,
    Acquire,
}

/// The innermost construct that decides whether code may wait.
#[derive(Clone, Copy, Default)]
pub(super) enum Enclosure {
    #[default]
    Thread,
    /// It may be called where no monitor is held.
    Function(Span),
    /// A critical region, with the variable that holds its monitor and the expression that gave it.
    Region(Variable, Span),
}

impl Boundary {
    pub fn name(self) -> &'static str {
        match self {
            Boundary::Spawn => "`spawn`",
            Boundary::Initializer => "the initializer of an `x&`",
            Boundary::Acquire => "`acquire`",
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Binding {
    pub variable: Variable,
    pub ty: Type,
    pub span: Span,
    /// How many boundaries were open where it was bound.
    depth: usize,
}

#[derive(Default)]
pub(super) struct Scope<'a> {
    bindings: HashMap<Cow<'a, str>, Vec<Binding>>,
    order: Vec<Cow<'a, str>>,
    /// Outermost first.
    pub boundaries: Vec<Boundary>,
}

impl<'a> Scope<'a> {
    pub fn bind(&mut self, name: &'a str, variable: Variable, ty: Type, span: Span) {
        let binding = Binding { variable, ty, span, depth: self.boundaries.len() };
        self.bindings.entry(canonical(name)).or_default().push(binding);
        self.order.push(canonical(name));
    }

    pub fn find(&self, name: &str) -> Option<Binding> {
        self.bindings.get(&*canonical(name))?.last().copied()
    }

    /// The first boundary between a binding and the present place.
    pub fn crossed_by(&self, binding: Binding) -> Option<Boundary> {
        self.boundaries.get(binding.depth).copied()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.order.iter().map(|name| &**name)
    }

    pub fn size(&self) -> usize {
        self.order.len()
    }

    /// Ends the newest bindings.
    pub fn shrink_to(&mut self, size: usize) {
        for name in self.order.drain(size..) {
            self.bindings.entry(name).or_default().pop();
        }
    }
}
