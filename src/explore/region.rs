//! States with their steps, written out as a graph on all cores.
//!
//! While workers expand slices of the nodes, one numbers the successors of the round before. It takes
//! them in turn, so the numbers are those of a plain breadth-first search.

use std::ops::Range;

use rayon::prelude::*;

use super::log::Log;
use super::step_graph::{NOWHERE, StepGraph};
use super::{
    Actor, Budget, Digest, Edge, Halt, Interner, LOOKAHEAD, Marks, Point, System, Unlearned,
};

/// Nodes in one worker's slice.
const SLICE: usize = if cfg!(test) { 8 } else { 512 };
/// Few enough that the successors stay in cache until they are numbered.
const SLICES_PER_ROUND: usize = 16;

/// The steps that a region follows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Following {
    /// All, and the states that they lead to count as reached.
    All,
    /// Those that may lie on a cycle that counts.
    Recurrent,
    /// Likewise, but only to states that it has already.
    Fenced,
}

pub(super) struct Region {
    pub states: Interner<u64>,
    pub steps: StepGraph,
    following: Following,
    /// Kept for their buffers.
    rounds: [Vec<Batch>; 2],
}

/// A step that a worker has found.
struct Found {
    actor: Actor,
    target: Target,
    /// The length of its renaming.
    images: u16,
}

#[derive(Clone, Copy)]
enum Target {
    Nowhere,
    Source,
    /// The batch's next successor.
    Successor,
}

/// Where a batch keeps the steps of one node.
#[derive(Clone, Default)]
struct Row {
    found: Range<usize>,
    successors: usize,
    images: usize,
}

/// A slice of the nodes, and what expanding them yields.
#[derive(Default)]
struct Batch {
    /// End to end, as are the successors.
    states: Vec<u64>,
    rows: Vec<Row>,
    found: Vec<Found>,
    successors: Vec<u64>,
    digests: Vec<Digest>,
    images: Vec<Point>,
    /// This and the next have indices into `rows`.
    marked: Vec<(usize, Marks)>,
    unlearned: Vec<usize>,
    next: Vec<u64>,
}

impl Batch {
    fn state(&self, index: usize) -> &[u64] {
        &self.states[index * self.next.len()..][..self.next.len()]
    }

    fn expand_all<S: System>(&mut self, system: &S, following: Following) {
        self.rows.clear();
        self.found.clear();
        self.successors.clear();
        self.digests.clear();
        self.images.clear();
        self.next.resize(system.words(), 0);
        for index in 0..self.states.len() / system.words() {
            let row = self.expand(system, following, index).unwrap_or_else(|Unlearned| {
                self.unlearned.push(index);
                Row::default()
            });
            self.rows.push(row);
        }
    }

    fn expand<S: System>(
        &mut self,
        system: &S,
        following: Following,
        index: usize,
    ) -> Result<Row, Unlearned> {
        let state = &self.states[index * self.next.len()..][..self.next.len()];
        let (first, successors, images) = (self.found.len(), self.digests.len(), self.images.len());
        let marks = system.edges(state, &mut self.next, |label, edge| {
            let mut found = Found { actor: label.into(), target: Target::Nowhere, images: 0 };
            if let Edge::To(next, renaming) = edge
                && (following == Following::All
                    || (system.may_repeat(
                        state,
                        [found.actor, system.renamed(found.actor, renaming)],
                        next,
                    ) && system.may_recur(next)))
            {
                renaming.images().iter().for_each(|&image| self.images.push(image));
                (found.target, found.images) = (Target::Source, renaming.images().len() as u16);
                if !next.iter().eq(state) {
                    found.target = Target::Successor;
                    next.iter().for_each(|&word| self.successors.push(word));
                    self.digests.push(Digest::of(next));
                }
            }
            self.found.push(found);
        })?;
        if !marks.is_empty() {
            self.marked.push((index, marks));
        }
        Ok(Row { found: first..self.found.len(), successors, images })
    }

    /// Expands the nodes that the system had to learn first.
    fn catch_up<S: System>(
        &mut self,
        system: &mut S,
        following: Following,
        budget: &Budget,
    ) -> Result<(), Halt> {
        let (waiting, mut log) = (std::mem::take(&mut self.unlearned), Log::default());
        waiting.iter().for_each(|&index| log.push(self.state(index)));
        log.apply(system, budget, |system, entry, _| {
            self.rows[waiting[entry]] = self.expand(system, following, waiting[entry])?;
            Ok(())
        })
    }
}

impl Region {
    pub fn new(following: Following) -> Self {
        let (states, steps, rounds) = Default::default();
        Region { states, steps, following, rounds }
    }

    pub fn is_closed(&self) -> bool {
        self.steps.graph.nodes() == self.states.len()
    }

    /// Follows steps until `most` nodes have theirs, or until soon after a marked state `is_enough`.
    pub fn extend<S: System>(
        &mut self,
        system: &mut S,
        most: usize,
        budget: &Budget,
        mut is_enough: impl FnMut(&S, &[u64], Marks) -> bool,
    ) -> Result<(), Halt> {
        let ([mut earlier, mut later], following) =
            (std::mem::take(&mut self.rounds), self.following);
        let (mut expanded, mut waiting, mut enough) = (self.steps.graph.nodes(), 0, false);
        loop {
            let known = self.states.len();
            let end =
                known.min(most).min(expanded + if enough { 0 } else { SLICE * SLICES_PER_ROUND });
            let count = end.saturating_sub(expanded).div_ceil(SLICE);
            if count == 0 && waiting == 0 {
                self.rounds = [earlier, later];
                return Ok(());
            }
            budget.poll_before(self.states.imminent_bytes())?;
            later.resize_with(later.len().max(count), Batch::default);
            for batch in &mut later[..count] {
                let nodes = expanded as u32..end.min(expanded + SLICE) as u32;
                expanded += nodes.len();
                batch.states.clear();
                nodes.for_each(|node| batch.states.extend(self.states.get(node).iter().copied()));
            }
            let mut take_in =
                || earlier[..waiting].iter().try_for_each(|it| self.take_in(it, budget));
            let expand = |batch: &mut Batch| batch.expand_all(system, following);
            if count + waiting <= 2 {
                later[..count].iter_mut().for_each(expand);
                take_in()?;
            } else {
                rayon::join(take_in, || {
                    later[..count].par_iter_mut().with_max_len(1).for_each(expand)
                })
                .0?;
            }
            match following {
                Following::All => budget.add_states((self.states.len() - known) as u64)?,
                _ => budget.allow_region(self.states.len() as u64)?,
            }
            for batch in &mut later[..count] {
                batch.catch_up(system, following, budget)?;
                for (index, marks) in std::mem::take(&mut batch.marked) {
                    enough |= is_enough(system, batch.state(index), marks);
                }
            }
            (earlier, later, waiting) = (later, earlier, count);
        }
    }

    fn take_in(&mut self, batch: &Batch, budget: &Budget) -> Result<(), Halt> {
        self.steps.make_room(batch.rows.len(), batch.found.len(), budget)?;
        batch.digests.iter().take(LOOKAHEAD).for_each(|&digest| self.states.prefetch(digest));
        for Row { found, successors, images } in &batch.rows {
            let (mut successors, mut images) = (*successors.., &batch.images[*images..]);
            for found in &batch.found[found.clone()] {
                let target = match found.target {
                    Target::Nowhere => NOWHERE,
                    Target::Source => self.steps.graph.nodes() as u32,
                    Target::Successor => {
                        self.number(batch, successors.next().unwrap_or_default())?
                    }
                };
                let own;
                (own, images) = images.split_at(found.images.into());
                self.steps.push(found.actor, target, own)?;
            }
            self.steps.graph.close_node();
        }
        Ok(())
    }

    #[inline(always)]
    fn number(&mut self, batch: &Batch, index: usize) -> Result<u32, Halt> {
        if let Some(&ahead) = batch.digests.get(index + LOOKAHEAD) {
            self.states.prefetch(ahead);
        }
        let (words, digest) = (batch.next.len(), batch.digests[index]);
        let successor = &batch.successors[index * words..][..words];
        Ok(match self.following {
            Following::Fenced => self.states.find_digested(successor, digest).unwrap_or(NOWHERE),
            _ => self.states.intern_digested(successor, digest)?.0,
        })
    }
}
