//! What part of a search has found.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use hashbrown::HashSet;

use crate::frontend::lisa::answer::{Answer, Execution, Failure};
use crate::frontend::lisa::cat::Name;
use crate::frontend::lisa::test::Value;

#[derive(Default)]
pub(super) struct Tally {
    pub states: HashSet<Vec<Value>>,
    pub positive: u64,
    pub negative: u64,
    pub flags: Vec<Name>,
    pub loops_cut: bool,
    pub filtered_loops_cut: bool,
    pub values_unsolved: bool,
    pub witness: Option<Execution>,
}

type Found = Result<Tally, Failure>;

impl Tally {
    /// Does the pieces in parallel, with the witness or the failure that doing them in order gives.
    pub fn gather(pieces: Range<usize>, work: &(impl Fn(usize) -> Found + Sync)) -> Found {
        Tally::gather_before(pieces, &AtomicUsize::new(usize::MAX), work)
    }

    fn gather_before(
        pieces: Range<usize>,
        failed: &AtomicUsize,
        work: &(impl Fn(usize) -> Found + Sync),
    ) -> Found {
        let Range { start, end } = pieces;
        if start == end || start > failed.load(Relaxed) {
            return Ok(Tally::default());
        }
        if end - start == 1 {
            return work(start).inspect_err(|_| _ = failed.fetch_min(start, Relaxed));
        }
        let middle = start.midpoint(end);
        let half = |pieces| move || Tally::gather_before(pieces, failed, work);
        let (earlier, later) = rayon::join(half(start..middle), half(middle..end));
        let mut earlier = earlier?;
        earlier.absorb(later?);
        Ok(earlier)
    }

    pub fn absorb(&mut self, later: Tally) {
        self.states.extend(later.states);
        self.positive += later.positive;
        self.negative += later.negative;
        self.raise(later.flags);
        self.loops_cut |= later.loops_cut;
        self.filtered_loops_cut |= later.filtered_loops_cut;
        self.values_unsolved |= later.values_unsolved;
        self.witness = self.witness.take().or(later.witness);
    }

    pub fn raise(&mut self, flags: Vec<Name>) {
        for flag in flags {
            if !self.flags.contains(&flag) {
                self.flags.push(flag);
            }
        }
    }

    pub fn into_answer(self, stray_read: bool) -> Answer {
        Answer {
            states: self.states.into_iter().collect(),
            positive: self.positive,
            negative: self.negative,
            flags: self.flags.iter().map(ToString::to_string).collect(),
            loops_cut: self.loops_cut,
            filtered_loops_cut: self.filtered_loops_cut,
            stray_read,
            values_unsolved: self.values_unsolved,
            witness: self.witness,
            ..Answer::default()
        }
    }
}
