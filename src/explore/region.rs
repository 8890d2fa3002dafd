//! States with their steps, written out as a graph on all cores.
//!
//! Workers expand slices of the nodes and look the successors up. Those that are new are then
//! numbered in turn, so the numbers are those of a plain breadth-first search.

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
    batches: Vec<Batch>,
}

/// A step that a worker has found.
struct Found {
    actor: Actor,
    target: Target,
    /// Where the batch keeps its renaming.
    renaming: Range<u32>,
}

#[derive(Clone, Copy)]
enum Target {
    Node(u32),
    /// The batch's successor with this index.
    Successor(u32),
}

/// What expanding one slice yields.
#[derive(Default)]
struct Batch {
    /// For each node, its steps in `found`.
    spans: Vec<Range<usize>>,
    found: Vec<Found>,
    /// End to end.
    successors: Vec<u64>,
    /// For each successor, its digest and its node if that is known.
    lookups: Vec<(Digest, Option<u32>)>,
    images: Vec<Point>,
    marked: Vec<(u32, Marks)>,
    unlearned: Vec<u32>,
    next: Vec<u64>,
}

impl Batch {
    fn expand_slice<S: System>(&mut self, region: &Region, system: &S, nodes: Range<u32>) {
        self.spans.clear();
        self.found.clear();
        self.successors.clear();
        self.lookups.clear();
        self.images.clear();
        self.next.resize(system.words(), 0);
        for node in nodes {
            let span = self.expand(region, system, node).unwrap_or_else(|Unlearned| {
                self.unlearned.push(node);
                0..0
            });
            self.spans.push(span);
        }
        self.look_up(&region.states, 0);
    }

    fn expand<S: System>(
        &mut self,
        region: &Region,
        system: &S,
        node: u32,
    ) -> Result<Range<usize>, Unlearned> {
        let (state, first) = (region.states.get(node), self.found.len());
        let marks = system.edges(state, &mut self.next, |label, edge| {
            let (actor, start) = (label.into(), self.images.len() as u32);
            let mut target = Target::Node(NOWHERE);
            if let Edge::To(next, renaming) = edge
                && (region.following == Following::All
                    || (system.may_repeat(state, [actor, system.renamed(actor, renaming)], next)
                        && system.may_recur(next)))
            {
                self.images.extend_from_slice(renaming.images());
                target = Target::Node(node);
                if !next.iter().eq(state) {
                    target = Target::Successor(self.lookups.len() as u32);
                    next.iter().for_each(|&word| self.successors.push(word));
                    self.lookups.push((Digest::of(next), None));
                }
            }
            self.found.push(Found { actor, target, renaming: start..self.images.len() as u32 });
        })?;
        if !marks.is_empty() {
            self.marked.push((node, marks));
        }
        Ok(first..self.found.len())
    }

    fn successor(&self, index: usize) -> &[u64] {
        &self.successors[index * self.next.len()..][..self.next.len()]
    }

    fn look_up(&mut self, states: &Interner<u64>, first: usize) {
        for index in first..self.lookups.len() {
            if let Some(&(ahead, _)) = self.lookups.get(index + LOOKAHEAD) {
                states.prefetch(ahead);
            }
            self.lookups[index].1 =
                states.find_digested(self.successor(index), self.lookups[index].0);
        }
    }

    /// Expands the nodes that the system had to learn first. The slice starts at `first`.
    fn catch_up<S: System>(
        &mut self,
        region: &Region,
        system: &mut S,
        first: u32,
        budget: &Budget,
    ) -> Result<(), Halt> {
        let (waiting, mut log) = (std::mem::take(&mut self.unlearned), Log::default());
        waiting.iter().for_each(|&node| log.push(region.states.get(node)));
        let looked_up = self.lookups.len();
        log.apply(system, budget, |system, index, _| {
            let node = waiting[index];
            self.spans[(node - first) as usize] = self.expand(region, system, node)?;
            Ok(())
        })?;
        self.look_up(&region.states, looked_up);
        Ok(())
    }
}

impl Region {
    pub fn new(following: Following) -> Self {
        let (states, steps, batches) = Default::default();
        Region { states, steps, following, batches }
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
        let (mut batches, mut enough) = (std::mem::take(&mut self.batches), false);
        while !enough && self.steps.graph.nodes() < self.states.len().min(most) {
            budget.poll_before(self.states.imminent_bytes())?;
            let (first, known) = (self.steps.graph.nodes(), self.states.len());
            let end = known.min(most).min(first + SLICE * SLICES_PER_ROUND);
            let slice = |index: usize| {
                (first + index * SLICE) as u32..end.min(first + (index + 1) * SLICE) as u32
            };
            let count = (end - first).div_ceil(SLICE);
            batches.resize_with(batches.len().max(count), Batch::default);
            if let [only] = &mut batches[..count] {
                only.expand_slice(self, system, slice(0));
            } else {
                let (each, system) = (batches[..count].par_iter_mut().enumerate(), &*system);
                each.for_each(|(index, batch)| batch.expand_slice(self, system, slice(index)));
            }
            for (index, batch) in batches[..count].iter_mut().enumerate() {
                batch.catch_up(self, system, slice(index).start, budget)?;
                for (node, marks) in batch.marked.drain(..) {
                    enough |= is_enough(system, self.states.get(node), marks);
                }
                self.take_in(batch, budget)?;
            }
            match self.following {
                Following::All => budget.add_states((self.states.len() - known) as u64)?,
                _ => budget.allow_region(self.states.len() as u64)?,
            }
        }
        self.batches = batches;
        Ok(())
    }

    fn take_in(&mut self, batch: &Batch, budget: &Budget) -> Result<(), Halt> {
        self.steps.make_room(batch.spans.len(), batch.found.len(), budget)?;
        for span in &batch.spans {
            for Found { actor, target, renaming } in &batch.found[span.clone()] {
                let target = match *target {
                    Target::Node(node) => node,
                    Target::Successor(index) => self.number(batch, index as usize)?,
                };
                let images = &batch.images[renaming.start as usize..renaming.end as usize];
                self.steps.push(*actor, target, images)?;
            }
            self.steps.graph.close_node();
        }
        Ok(())
    }

    #[inline(always)]
    fn number(&mut self, batch: &Batch, index: usize) -> Result<u32, Halt> {
        if let Some(&(ahead, None)) = batch.lookups.get(index + LOOKAHEAD) {
            self.states.prefetch(ahead);
        }
        Ok(match batch.lookups[index] {
            (_, Some(node)) => node,
            _ if self.following == Following::Fenced => NOWHERE,
            (digest, None) => self.states.intern_digested(batch.successor(index), digest)?.0,
        })
    }
}
