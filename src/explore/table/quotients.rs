//! An exact set of codes, of a fixed shape, that stores only what their places do not imply.
//!
//! A code lies in the first of its buckets that had room. No bucket ever gains room, so a probe
//! that meets a free slot need look no further.

use std::collections::BTreeSet;

use multiversion::multiversion;

use super::bucket::Bucket;
use super::code::Code;
use super::pool::{Pool, SEGMENT, Segment};
use super::shape::{Probe, Shape};
use crate::explore::prefetch::prefetch;
use crate::explore::{Budget, LOOKAHEAD, Limit};

/// Buckets that are read together: their codes stay in the nearest cache.
const BLOCK: usize = 64;

pub(super) struct Quotients<const W: usize> {
    pub shape: Shape<W>,
    /// Fewer than the shape's only while it is being filled from another table.
    segments: Vec<Segment>,
    /// The few codes whose buckets were all full.
    stash: BTreeSet<Code<W>>,
}

impl<const W: usize> Quotients<W> {
    /// It has no memory yet.
    pub fn new(shape: Shape<W>) -> Self {
        Quotients { shape, segments: Vec::with_capacity(shape.segments), stash: BTreeSet::new() }
    }

    /// Gives memory to its first segments.
    pub fn back(&mut self, segments: usize, pool: &Pool, budget: &Budget) -> Result<(), Limit> {
        while self.segments.len() < segments {
            self.segments.push(pool.take(budget)?);
        }
        Ok(())
    }

    pub fn codes(&self) -> impl Iterator<Item = Code<W>> + '_ {
        let blocks = self.segments.iter().flat_map(|segment| segment.as_chunks().0);
        let stored = blocks.enumerate().flat_map(|(index, block)| {
            let mut codes = Vec::new();
            read(&self.shape, index * BLOCK, block, &mut codes);
            codes
        });
        stored.chain(self.stash.iter().copied())
    }

    /// Hands over its codes, some at a time, and gives each segment back once it is read. `take` is
    /// also told within how many of the first segments they lay.
    pub fn drain(
        self,
        pool: &Pool,
        mut take: impl FnMut(&[Code<W>], usize) -> Result<(), Limit>,
    ) -> Result<(), Limit> {
        let mut codes = Vec::new();
        for (index, segment) in self.segments.into_iter().enumerate() {
            for (first, block) in (index * SEGMENT..).step_by(BLOCK).zip(segment.as_chunks().0) {
                read(&self.shape, first, block, &mut codes);
                take(&codes, index + 1)?;
            }
            pool.give(segment);
        }
        take(&Vec::from_iter(self.stash), self.shape.segments)
    }

    /// Makes one attempt for each probe. Those that were added have their values appended to
    /// `added`, and those that must try again stay in the queue, so that they too are prefetched.
    #[inline(always)]
    pub fn attempt<T: Copy>(&mut self, queue: &mut Vec<(Probe<W>, T)>, added: &mut Vec<T>) {
        let Some(&(_, filler)) = queue.first() else { return };
        let before = added.len();
        added.resize(before + queue.len(), filler);
        let (new, left) = probe_all(&self.shape, &mut self.segments, queue, &mut added[before..]);
        added.truncate(before + new);
        queue.truncate(left);
        queue.retain_mut(|(probe, value)| {
            if probe.is_last() {
                added.extend(self.stash.insert(self.shape.code(*probe)).then_some(*value));
                return false;
            }
            probe.advance();
            true
        });
    }

    /// Adds codes that are all different, and new to it.
    pub fn add_new(&mut self, codes: &[Code<W>]) {
        place_all(&self.shape, &mut self.segments, &mut self.stash, codes);
    }
}

/// Moves the probes that were turned away to the front. Gives the numbers of those added and those.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2"))]
fn probe_all<const W: usize, T: Copy>(
    shape: &Shape<W>,
    segments: &mut [Segment],
    queue: &mut [(Probe<W>, T)],
    added: &mut [T],
) -> (usize, usize) {
    let (format, mut nowhere) = (shape.format, Bucket::EMPTY);
    for (probe, _) in queue.iter().take(LOOKAHEAD) {
        prefetch(&segments[probe.bucket / SEGMENT][probe.bucket % SEGMENT]);
    }
    let (mut new, mut left) = (0, 0);
    for at in 0..queue.len() {
        if let Some((ahead, _)) = queue.get(at + LOOKAHEAD) {
            prefetch(&segments[ahead.bucket / SEGMENT][ahead.bucket % SEGMENT]);
        }
        let (probe, value) = queue[at];
        let bucket = &mut segments[probe.bucket / SEGMENT][probe.bucket % SEGMENT];
        let is_present = bucket.contains(&format, probe.tag, probe.rest);
        let outcome = bucket.add(&format, (probe.tag, probe.rest), is_present, &mut nowhere);
        added[new] = value;
        new += usize::from(outcome.is_added);
        queue[left] = (probe, value);
        left += usize::from(outcome.is_turned_away);
    }
    (new, left)
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2"))]
fn place_all<const W: usize>(
    shape: &Shape<W>,
    segments: &mut [Segment],
    stash: &mut BTreeSet<Code<W>>,
    codes: &[Code<W>],
) {
    let shape = *shape;
    for &code in codes {
        let mut probe = shape.probe(code);
        while !segments[probe.bucket / SEGMENT][probe.bucket % SEGMENT].push(
            &shape.format,
            probe.tag,
            probe.rest,
        ) {
            if probe.is_last() {
                stash.insert(code);
                break;
            }
            probe.advance();
        }
    }
}

/// The codes of the buckets from `first` on.
///
/// Neighbours in the list come from different buckets. A load would otherwise wait for the store
/// just before it, when they are added to the next table.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2"))]
fn read<const W: usize>(
    shape: &Shape<W>,
    first: usize,
    block: &[Bucket; BLOCK],
    codes: &mut Vec<Code<W>>,
) {
    let shape = *shape;
    codes.resize(BLOCK * shape.format.slots, Code::new(0, 0));
    let (places, mut count) = (&mut codes[..], 0);
    for slot in 0..shape.format.slots {
        for (index, bucket) in block.iter().enumerate() {
            let (tag, rest) = (bucket.tag(&shape.format, slot), bucket.rest(&shape.format, slot));
            places[count] = shape.code(Probe { bucket: first + index, tag, rest });
            count += usize::from(tag != 0);
        }
    }
    codes.truncate(count);
}
