//! What deciding a litmus test gives, by either route.

use std::collections::BTreeSet;

use super::test::{LocationId, ThreadId, Value};
use crate::explore::Limit;
use crate::source::{Diagnostic, Span};

#[derive(Clone, Debug, Default)]
pub(crate) struct Answer {
    /// The final values of `Test::observed`, in its order, each through `Test::observe`.
    pub states: BTreeSet<Vec<Value>>,
    /// Allowed executions that pass the filter and satisfy the proposition, whatever the
    /// quantifier. The operational route counts states.
    pub positive: u64,
    /// The same, for those that do not satisfy it.
    pub negative: u64,
    /// The flags that some allowed execution raises.
    pub flags: BTreeSet<String>,
    /// Whether an execution was left out because it goes round a loop too often.
    pub loops_cut: bool,
    /// The same, for one that fails the filter where it is cut. herd7 does not mark those.
    pub filtered_loops_cut: bool,
    /// Whether an allowed execution was left out because it reads through a bad pointer.
    pub stray_read: bool,
    /// Whether an allowed execution was left out because a value in it is computed from itself.
    pub values_unsolved: bool,
    /// Whether every fair run ends. Only the operational route knows.
    pub terminates: Option<bool>,
    /// The bound on store buffers, if the operational route had one.
    pub buffers: Option<Buffers>,
    /// An allowed execution that satisfies the proposition or, under `forall`, does not.
    pub witness: Option<Execution>,
}

/// How many writes a store buffer could hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Buffers {
    pub bound: u32,
    /// Whether a write had to wait for room, so that longer buffers might give more states.
    pub reached: bool,
}

/// Why a test has no answer.
#[derive(Clone, Debug)]
pub(crate) enum Failure {
    Invalid(Vec<Diagnostic>),
    Limit(Limit),
}

impl Answer {
    /// Whether states may be missing because of the bound on loops.
    pub fn is_cut(&self) -> bool {
        self.loops_cut || self.filtered_loops_cut
    }
}

impl From<Limit> for Failure {
    fn from(limit: Limit) -> Self {
        Failure::Limit(limit)
    }
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Failure::Invalid(vec![diagnostic])
    }
}

impl From<Vec<Diagnostic>> for Failure {
    fn from(diagnostics: Vec<Diagnostic>) -> Self {
        Failure::Invalid(diagnostics)
    }
}

/// One execution, to be drawn.
#[derive(Clone, Debug, Default)]
pub(crate) struct Execution {
    /// Those of one thread are in program order.
    pub events: Vec<Event>,
    /// `po`, `rf`, `co`, `fr` and `rmw`. Edges that follow by transitivity may be present or not.
    pub relations: Vec<Edges>,
}

#[derive(Clone, Debug)]
pub(crate) struct Edges {
    pub name: &'static str,
    /// Indices into [`Execution::events`].
    pub pairs: Vec<(usize, usize)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Event {
    /// `None` for an initial write.
    pub thread: Option<ThreadId>,
    /// Its instruction, which an initial write lacks.
    pub span: Option<Span>,
    pub kind: EventKind,
    pub location: Option<LocationId>,
    pub value: Option<Value>,
    pub tags: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EventKind {
    Read,
    Write,
    Fence,
    Branch,
    RegisterRead,
    RegisterWrite,
}

/// The flag that a failed `undefined_unless` raises.
pub(crate) const UNDEFINED: &str = "*undef*";
