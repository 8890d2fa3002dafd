//! What a claim assumes of threads, and what it needs to know of them.

use std::sync::Arc;

use super::MemorySetting;
use crate::explore::{Fairness, Guest, GuestGraph, Marks};

/// A first look at a block takes this many states. Most blocks have fewer.
pub(crate) const FIRST_LOOK: u64 = 1 << 15;

/// An unreduced search gives the shortest run, and may take this many states for it.
pub(crate) const AFFORDABLE: u64 = 1 << 19;

/// Whether searches may be reduced. No verdict depends on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reduction {
    Off,
    /// Where that pays. Traces come from a whole search if it is small.
    On,
    /// Also where it does not pay, and for every trace, so that small tests reach all of it.
    #[cfg(test)]
    Forced,
}

impl Reduction {
    pub fn graph_of(self, guest: Arc<dyn Guest>) -> GuestGraph {
        if self == Reduction::Off { guest.unreduced_graph() } else { guest.graph() }
    }
}

/// Whether a search must find the runs in which a thread has chosen an `await` that stays false.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Deadlocks {
    Sought,
    /// Faults and plays are all that count, and such a thread adds to neither.
    Ignored,
}

/// The assumptions under which a strategy is built.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Semantics {
    pub memory: MemorySetting,
    /// Which cycles of threads are divergences. With `None` they are not looked for.
    pub cycles: Option<Fairness>,
    pub deadlocks: Deadlocks,
    pub reduction: Reduction,
    /// Marks that settle the claim. A large search stops at the first, and is marked `CUT`.
    pub enough: Marks,
}

impl Semantics {
    /// For a search to the end.
    pub fn new(memory: MemorySetting, cycles: Option<Fairness>) -> Self {
        let deadlocks = Deadlocks::Sought;
        Semantics { memory, cycles, deadlocks, reduction: Reduction::On, enough: Marks::empty() }
    }

    /// For a claim that no divergence bears on.
    pub fn of_plays(memory: MemorySetting) -> Self {
        Semantics { deadlocks: Deadlocks::Ignored, ..Semantics::new(memory, None) }
    }
}
