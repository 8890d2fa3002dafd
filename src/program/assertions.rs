//! Which assertions a search has reached.
//!
//! The machine marks an assertion in the code that it runs. Whoever searches a copy of the code
//! clears the marks first and reads them afterwards, so they belong to that one search.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{Code, Op, ThreadId};
use crate::source::Span;

/// One inlined copy of an `assert`.
#[derive(Debug)]
pub(crate) struct Assertion {
    span: Span,
    reached: AtomicBool,
}

impl Assertion {
    pub(super) fn at(span: Span) -> Self {
        Assertion { span, reached: AtomicBool::new(false) }
    }

    /// Reads first, so that workers do not take the cache line from each other.
    #[inline]
    pub(super) fn reach(&self) {
        if !self.reached.load(Relaxed) {
            self.reached.store(true, Relaxed);
        }
    }
}

impl Clone for Assertion {
    fn clone(&self) -> Self {
        Assertion::at(self.span)
    }
}

impl Code {
    pub fn forget_reached_assertions(&self) {
        self.assertions.iter().for_each(|assertion| assertion.reached.store(false, Relaxed));
    }

    pub fn reached_assertions(&self) -> Vec<bool> {
        self.assertions.iter().map(|assertion| assertion.reached.load(Relaxed)).collect()
    }

    /// Puts back what `reached_assertions` gave.
    pub fn restore_reached_assertions(&self, reached: &[bool]) {
        let each = self.assertions.iter().zip(reached);
        each.for_each(|(assertion, &reached)| assertion.reached.store(reached, Relaxed));
    }

    /// For interchangeable threads: an assertion that one reaches, each can reach in its own code.
    pub fn share_reached_assertions(&self, threads: &[ThreadId]) {
        let own = |&thread: &ThreadId| {
            let ops = &self.thread(thread).code;
            self.ops[ops.start.index()..ops.end.index()].iter().filter_map(|op| match op {
                Op::Assert(id) => Some(&self.assertions[id.index()]),
                _ => None,
            })
        };
        let mut reached = vec![false; own(&threads[0]).count()];
        for (nth, assertion) in threads.iter().flat_map(|thread| own(thread).enumerate()) {
            reached[nth] |= assertion.reached.load(Relaxed);
        }
        let each = threads.iter().flat_map(|thread| own(thread).zip(&reached));
        each.filter(|it| *it.1).for_each(|it| it.0.reach());
    }

    /// The `assert`s of which no copy has been reached, in the order of the source.
    pub fn unreached_assertions(&self) -> Vec<Span> {
        let mut reached: BTreeMap<Span, bool> = BTreeMap::new();
        for assertion in &self.assertions {
            *reached.entry(assertion.span).or_default() |= assertion.reached.load(Relaxed);
        }
        reached.into_iter().filter(|entry| !entry.1).map(|entry| entry.0).collect()
    }
}
