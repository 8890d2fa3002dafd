//! The reductions of one search.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Mode {
    pub symmetry: bool,
    /// Cells that will be written before they are read.
    pub clears: bool,
    pub persistence: Option<Persistence>,
}

/// Which persistent sets keep what a search looks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Persistence {
    /// One thread at a time. That never changes when another is enabled, so it keeps fair cycles.
    pub singletons: bool,
    /// No step that goes round a `loop` or `while`. Every cycle then has a state in which all
    /// threads step, so none is ignored for ever. Final states and deadlocks do not need this.
    pub forward_only: bool,
}
