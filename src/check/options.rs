//! How checks are run.

use std::num::NonZeroU32;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::evidence::Traces;
use crate::explore::{Budget, Gauge, Limits, memory_ceiling};
use crate::threads::{DEFAULT_CAPACITY, Reduction};

/// Limits and settings for a [`Checker`](super::Checker). By default it uses every core, and its
/// only limit is, on Linux, most of the memory that is free.
///
/// A check that passes a limit is unknown. Each limit applies to each check on its own.
#[derive(Clone, Debug)]
pub struct Options {
    pub(super) jobs: usize,
    pub(super) buffer: NonZeroU32,
    pub(super) reduction: Reduction,
    pub(super) limits: Limits,
    pub(super) traces: Traces,
}

impl Default for Options {
    fn default() -> Self {
        const BUFFER: NonZeroU32 = NonZeroU32::new(DEFAULT_CAPACITY as u32).unwrap();
        Options {
            jobs: 0,
            buffer: BUFFER,
            reduction: Reduction::On,
            limits: Limits { memory: memory_ceiling(), ..Limits::default() },
            traces: Traces::Whole,
        }
    }
}

impl Options {
    /// The most writes that a thread buffers under `tso` and `pso`: 4 by default.
    #[must_use]
    pub fn buffer(mut self, writes: NonZeroU32) -> Self {
        self.buffer = writes;
        self
    }

    /// The number of workers, or 0 for one a core. No verdict or trace depends on it.
    #[must_use]
    pub fn jobs(mut self, jobs: usize) -> Self {
        self.jobs = jobs;
        self
    }

    /// Whether to use symmetry and the other reductions, as by default. No verdict depends on it.
    #[must_use]
    pub fn reduce(mut self, reduce: bool) -> Self {
        self.reduction = if reduce { Reduction::On } else { Reduction::Off };
        self
    }

    #[cfg(test)]
    pub(crate) fn force_reductions(mut self) -> Self {
        self.reduction = Reduction::Forced;
        self
    }

    /// Whether to fill in [`Outcome::costs`](super::Outcome::costs).
    #[must_use]
    pub fn stats(mut self, stats: bool) -> Self {
        self.limits.measure = stats;
        self
    }

    /// The most states that a check may visit.
    #[must_use]
    pub fn max_states(mut self, states: u64) -> Self {
        self.limits.states = Some(states);
        self
    }

    /// The most bytes that the whole process may keep resident.
    #[must_use]
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.limits.memory = Some(bytes);
        self
    }

    /// A flag that stops the running check, and every later one, once another thread sets it.
    #[must_use]
    pub fn interrupt(mut self, flag: Arc<AtomicBool>) -> Self {
        self.limits.interrupt = flag;
        self
    }

    pub(crate) fn traces(mut self, traces: Traces) -> Self {
        self.traces = traces;
        self
    }

    /// For a search that no checker runs.
    pub(crate) fn budget(&self) -> Budget {
        Budget::new(self.limits.clone())
    }

    pub(crate) fn workers(&self) -> usize {
        self.jobs
    }

    pub(crate) fn gauge(mut self, gauge: Arc<Gauge>) -> Self {
        self.limits.gauge = gauge;
        self
    }

    /// The longest that a check may take.
    #[must_use]
    pub fn timeout(mut self, time: Duration) -> Self {
        self.limits.time = Some(time);
        self
    }
}
