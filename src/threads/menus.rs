//! The delayed choices that have been worked out.

use std::sync::Arc;

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::Outcome;
use super::layout::Binding;
use super::step::{Findings, Menu};

#[derive(Default)]
pub(crate) struct Menus {
    /// By `MenuId`.
    pub known: Vec<Known>,
    pub repeats: usize,
}

pub(crate) struct Known {
    pub menu: Arc<Menu>,
    /// Once each pick has a tree of its own: all that they have touched.
    pub apart: Option<Box<Touched>>,
}

/// The fields that some steps read and write, with 0 for their values.
#[derive(Default)]
pub(crate) struct Touched {
    pub reads: IndexSet<Binding, RandomState>,
    pub writes: IndexSet<Binding, RandomState>,
    pub loops: bool,
}

impl Touched {
    pub fn add(&mut self, findings: &Findings) {
        self.reads.extend(findings.reads.iter().map(|read| (read.0, 0)));
        self.writes.extend(writes(findings).map(|write| (write.0, 0)));
        self.loops |= findings.loops;
    }
}

pub(super) fn writes(findings: &Findings) -> impl Iterator<Item = &Binding> + Clone {
    findings.outcomes.iter().flat_map(Outcome::writes)
}
