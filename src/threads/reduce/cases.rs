//! The steps that have been tried under renamings, and those that are still to be.

use foldhash::fast::FixedState;
use hashbrown::HashMap;
use indexmap::IndexMap;

use crate::program::Pc;
use crate::threads::layout::Binding;
use crate::threads::{Local, Outcome, Tid};

/// The steps that may be run to try renamings: so many, and so many more for each that is learned.
const EFFORT: (u64, u64) = (1 << 17, 32);

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Case {
    pub(super) tid: Tid,
    pub(super) local: Local,
    /// Sorted.
    pub(super) reads: Vec<Binding>,
}

/// The index of a sort, and its first suspect in a step.
pub(super) type Suspect = (usize, Pc);

#[derive(Default)]
pub(crate) struct Equivariance {
    pub(super) cases: IndexMap<Case, Vec<Outcome>, FixedState>,
    /// So many of them have been tried.
    pub(super) tried: usize,
    pub(super) learned: u64,
    runs: u64,
    /// By the `Wait` in a leader's code that the step starts at.
    pub(super) suspects: HashMap<Pc, Vec<Suspect>>,
}

impl Equivariance {
    pub(super) fn affords(&mut self, runs: u64) -> bool {
        let total = self.runs.saturating_add(runs);
        let is_affordable = total <= EFFORT.0 + EFFORT.1 * self.learned;
        self.runs = if is_affordable { total } else { self.runs };
        is_affordable
    }
}
