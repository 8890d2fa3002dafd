//! Limits on a search.

use std::fmt;
use std::hash::Hash;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use hashbrown::HashMap;

use super::costs::Ledger;
use super::{Account, Anatomy, Work};
use crate::source::Span;

/// The limit that cut a search short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// The number of states.
    States,
    /// Memory.
    Memory,
    /// Time.
    Time,
    /// The caller asked the search to stop.
    Interrupted,
}

/// Why a computation stopped without an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    Limit(Limit),
    /// A system's states no longer fit their encoding, or their symmetry. Its owner mends that and
    /// searches again.
    Outgrown,
    /// Two parts of the checker disagree.
    Internal(&'static str),
}

pub(crate) const MISMATCH: Halt = Halt::Internal("a trace does not replay");

impl fmt::Display for Halt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Halt::Limit(limit) => write!(f, "a limit was passed: {limit:?}"),
            Halt::Outgrown => f.write_str("a state outgrew its encoding"),
            Halt::Internal(what) => f.write_str(what),
        }
    }
}

impl From<Limit> for Halt {
    fn from(limit: Limit) -> Self {
        Halt::Limit(limit)
    }
}

/// What one check may use.
#[derive(Clone, Debug, Default)]
pub(crate) struct Limits {
    pub states: Option<u64>,
    /// Resident bytes of the whole process.
    pub memory: Option<u64>,
    pub time: Option<Duration>,
    pub interrupt: Arc<AtomicBool>,
    pub gauge: Arc<Gauge>,
    /// Whether to record memory and the make-up of states with the costs.
    pub measure: bool,
}

/// Lets another thread follow the check that is running.
#[derive(Debug, Default)]
pub(crate) struct Gauge {
    states: AtomicU64,
    started: Mutex<Option<Instant>>,
}

impl Gauge {
    fn started(&self) -> MutexGuard<'_, Option<Instant>> {
        self.started.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Its states and its time so far.
    pub fn read(&self) -> Option<(u64, Duration)> {
        self.started().map(|started| (self.states.load(Relaxed), started.elapsed()))
    }
}

/// Reading the resident size is a system call, so it is read no more often than this.
const MEMORY_POLL: Duration = Duration::from_millis(2);

const MOST_HEADROOM: u64 = 16 << 20;
/// A list or a table of fewer items grows without a look at the limit.
const FEW_ITEMS: usize = 1 << 14;
/// Work of this many ticks is too short to matter to a limit.
const GRACE: u32 = 1 << 15;

/// What one check has used so far.
#[derive(Debug)]
pub(crate) struct Budget {
    limits: Limits,
    started: Instant,
    states: AtomicU64,
    next_memory_poll_micros: AtomicU64,
    /// Bytes that a table may allocate at once, before the next poll.
    imminent: AtomicU64,
    ledger: Arc<Mutex<Ledger>>,
    cancelled: AtomicBool,
    drives_gauge: bool,
}

impl Drop for Budget {
    fn drop(&mut self) {
        if self.drives_gauge {
            *self.limits.gauge.started() = None;
        }
    }
}

impl Budget {
    pub fn new(limits: Limits) -> Self {
        let mut budget = Budget::part(limits, Instant::now(), Arc::default());
        budget.limits.gauge.states.store(0, Relaxed);
        *budget.limits.gauge.started() = Some(budget.started);
        budget.drives_gauge = true;
        budget
    }

    fn part(limits: Limits, started: Instant, ledger: Arc<Mutex<Ledger>>) -> Self {
        let (states, next_memory_poll_micros, imminent, cancelled, drives_gauge) =
            Default::default();
        Budget {
            limits,
            started,
            states,
            next_memory_poll_micros,
            imminent,
            ledger,
            cancelled,
            drives_gauge,
        }
    }

    /// The budget for explaining a verdict, which goes over states that were counted already.
    ///
    /// It stops a little short of the limit on memory, for what is allocated between two polls.
    pub fn for_evidence(&self) -> Self {
        let memory = self.limits.memory.map(|most| most - (most / 16).min(MOST_HEADROOM));
        let limits = Limits { states: None, memory, ..self.limits.clone() };
        Budget::part(limits, self.started, self.ledger.clone())
    }

    /// The budget for an attempt that is given up after so many states.
    pub fn for_attempt(&self, states: u64) -> Self {
        let limits = Limits { states: Some(states), ..self.limits.clone() };
        Budget::part(limits, self.started, self.ledger.clone())
    }

    /// The budget for the first of several equal parts of the work that is left.
    pub fn first_of(&self, parts: u32) -> Self {
        let elapsed = self.started.elapsed();
        let time = self.limits.time.map(|most| elapsed + most.saturating_sub(elapsed) / parts);
        Budget::part(Limits { time, ..self.limits.clone() }, self.started, self.ledger.clone())
    }

    /// A budget for work that runs beside this one's, and counts its states apart.
    pub fn alongside(&self) -> Self {
        Budget::part(self.limits.clone(), self.started, Arc::default())
    }

    /// Stops the work that has this budget, because its result is no longer wanted.
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Charges the work that was done `alongside` to this budget.
    pub fn absorb(&self, other: &Budget) -> Result<(), Limit> {
        self.ledger().costs.extend(other.costs());
        self.states.fetch_add(other.states(), Relaxed);
        self.allow_states(0)
    }

    pub fn states(&self) -> u64 {
        self.states.load(Relaxed)
    }

    pub fn add_states(&self, count: u64) -> Result<(), Limit> {
        self.states.fetch_add(count, Relaxed);
        self.limits.gauge.states.fetch_add(count, Relaxed);
        self.record(|cost| cost.states += count);
        self.allow_states(0)
    }

    /// Fails if `count` more states, which are passed through but not kept, would pass the limit.
    pub fn allow_states(&self, count: u64) -> Result<(), Limit> {
        self.allow_region(self.states() + count)
    }

    /// Takes back the states of a search that starts over.
    pub fn rewind_states(&self, count: u64) {
        let taken_back = self.states.swap(count, Relaxed) - count;
        self.record(|cost| cost.states = cost.states.saturating_sub(taken_back));
    }

    /// Fails if a second pass over `count` states, which were counted or stand in an orbit that was,
    /// is itself over the limit.
    pub fn allow_region(&self, count: u64) -> Result<(), Limit> {
        match self.limits.states {
            Some(most) if count > most => Err(Limit::States),
            _ => Ok(()),
        }
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn record(&self, change: impl FnOnce(&mut Account)) {
        self.ledger().current().map(change);
    }

    /// Does some work, and records its cost. Without a span, it has that of the work around it.
    pub fn charge<T>(&self, kind: Work, span: Option<Span>, work: impl FnOnce() -> T) -> T {
        let span = span.or_else(|| self.ledger().current()?.span);
        self.ledger().open(kind, span);
        let result = work();
        self.note_memory();
        self.ledger().close();
        result
    }

    /// Records what the states of the current work are made of, if that was asked for or if the work
    /// has passed a limit.
    pub fn describe_states<T>(
        &self,
        result: &Result<T, Halt>,
        anatomy: impl FnOnce() -> Option<Anatomy>,
    ) {
        if self.limits.measure || matches!(result, Err(Halt::Limit(_))) {
            self.note_memory();
            self.record(|cost| cost.state = anatomy());
        }
    }

    fn note_memory(&self) {
        if self.limits.measure {
            self.record(|cost| cost.memory = cost.memory.max(resident() as u64));
        }
    }

    pub fn costs(&self) -> Vec<Account> {
        self.ledger().costs.clone()
    }

    /// Like `poll`, for work whose table may soon allocate this many bytes at once.
    pub fn poll_before(&self, bytes: usize) -> Result<(), Limit> {
        self.imminent.store(bytes as u64, Relaxed);
        self.poll()
    }

    /// Fails if time or memory has run out, or the caller has asked to stop.
    pub fn poll(&self) -> Result<(), Limit> {
        if self.limits.interrupt.load(Relaxed) || self.cancelled.load(Relaxed) {
            return Err(Limit::Interrupted);
        }
        let elapsed = self.started.elapsed();
        if self.limits.time.is_some_and(|most| elapsed >= most) {
            return Err(Limit::Time);
        }
        if elapsed.as_micros() as u64 >= self.next_memory_poll_micros.load(Relaxed) {
            self.next_memory_poll_micros.store((elapsed + MEMORY_POLL).as_micros() as u64, Relaxed);
            self.note_memory();
            self.reserve(self.imminent.swap(0, Relaxed) as usize)?;
        }
        Ok(())
    }

    /// Fails if allocating `bytes` more would pass the memory limit.
    pub fn reserve(&self, bytes: usize) -> Result<(), Limit> {
        let Some(most) = self.limits.memory else { return Ok(()) };
        if (resident() + bytes) as u64 > most { Err(Limit::Memory) } else { Ok(()) }
    }

    /// Makes room for more items. A long list does not double, as address space can be limited too.
    pub fn make_room<T>(&self, list: &mut Vec<T>, more: usize) -> Result<(), Limit> {
        if list.len() + more > list.capacity().max(FEW_ITEMS) {
            let more = more + list.len() / 8;
            self.reserve(more * size_of::<T>())?;
            list.reserve_exact(more);
        }
        Ok(())
    }

    /// Makes room for more entries. A table that grows is filled at once.
    pub fn make_room_in_table<K: Eq + Hash, V>(
        &self,
        table: &mut HashMap<K, V>,
        more: usize,
    ) -> Result<(), Limit> {
        let entries = table.len() + more;
        if entries > table.capacity().max(FEW_ITEMS) {
            self.reserve((entries * 8 / 7).next_power_of_two() * (size_of::<(K, V)>() + 1))?;
            table.reserve(more);
        }
        Ok(())
    }

    pub fn meter(&self) -> Meter<'_> {
        Meter { budget: self, ticks: 0, grace: 0 }
    }

    /// A meter that lets short work finish, even when the budget is spent.
    pub fn lenient_meter(&self) -> Meter<'_> {
        Meter { grace: GRACE, ..self.meter() }
    }
}

/// The bytes that the process keeps resident, or 0 if the system does not tell.
pub(crate) fn resident() -> usize {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem)
}

/// Polls a budget from a tight loop.
pub(crate) struct Meter<'a> {
    budget: &'a Budget,
    ticks: u32,
    grace: u32,
}

impl<'a> Meter<'a> {
    #[inline]
    pub fn tick(&mut self) -> Result<(), Limit> {
        self.ticks = self.ticks.wrapping_add(1);
        if self.ticks.is_multiple_of(256) && self.ticks > self.grace {
            self.budget.poll()
        } else {
            Ok(())
        }
    }

    pub fn budget(&self) -> &'a Budget {
        self.budget
    }
}
