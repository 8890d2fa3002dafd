//! An exact set of codes, of a fixed shape, that stores only what their places do not imply.
//!
//! A code lies in the first of its buckets that had room. No bucket ever gains room, so a probe
//! that meets a free slot need look no further.

use std::collections::BTreeSet;

use multiversion::multiversion;

use super::bucket::{Bucket, LANES, Outcome, Rest};
use super::code::Code;
use super::key::Key;
use super::pool::{Pool, SEGMENT, Segment};
use super::shape::{Probe, Shape};
use crate::explore::prefetch::prefetch;
use crate::explore::{Budget, LOOKAHEAD, Limit};

/// Buckets that are read together: their codes stay in the nearest cache.
const BLOCK: usize = 64;

/// Keys that are about to be added, each with its next attempt.
#[derive(Default)]
pub(super) struct Queue<const W: usize> {
    pub probes: Vec<Probe<W>>,
    pub keys: Vec<Key<W>>,
}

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

    /// Makes one attempt for each key, and appends those that were added to `fresh`. Those that
    /// must try again stay in the queue, so that their next bucket is prefetched too.
    pub fn attempt(&mut self, queue: &mut Queue<W>, fresh: &mut Vec<Key<W>>) {
        let Queue { probes, keys } = queue;
        let left =
            attempt_all(&self.shape, &mut self.segments, &mut self.stash, probes, keys, fresh);
        probes.truncate(left);
        keys.truncate(left);
    }
}

/// Fills a table with codes that are all different. It need not look for them, and it counts the
/// slots that it has used, which is quicker than finding a free one.
pub(super) struct Filler<'t, const W: usize> {
    pub table: &'t mut Quotients<W>,
    used: Vec<u8>,
    probes: Vec<Probe<W>>,
}

impl<'t, const W: usize> Filler<'t, W> {
    /// The table must be empty.
    pub fn new(table: &'t mut Quotients<W>, budget: &Budget) -> Result<Self, Limit> {
        let buckets = table.shape.segments * SEGMENT;
        budget.reserve(buckets)?;
        Ok(Filler { table, used: vec![0; buckets], probes: Vec::new() })
    }

    pub fn add(&mut self, codes: &[Code<W>]) {
        let Quotients { shape, segments, stash } = self.table;
        fill_all(shape, segments, stash, &mut self.used, codes, &mut self.probes);
    }
}

#[inline(always)]
fn bucket_of<const W: usize>(segments: &mut [Segment], probe: Probe<W>) -> &mut Bucket {
    &mut segments[probe.bucket() / SEGMENT][probe.bucket() % SEGMENT]
}

/// The places of the bits that are set, lowest first.
#[inline(always)]
fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = std::num::NonZero::new(bits)?.trailing_zeros();
        bits &= bits - 1;
        Some(lowest as usize)
    })
}

/// Stashes the code of a last attempt. True if it was new.
#[cold]
fn put_aside<const W: usize>(
    shape: &Shape<W>,
    stash: &mut BTreeSet<Code<W>>,
    last: Probe<W>,
) -> bool {
    stash.insert(shape.code(last))
}

/// Moves those that must try again to the front, and gives their number.
///
/// Most keys are old. A glance at a group sorts those out without a branch or a store, and only the
/// others are then looked at one by one.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2"))]
fn attempt_all<const W: usize>(
    shape: &Shape<W>,
    segments: &mut [Segment],
    stash: &mut BTreeSet<Code<W>>,
    probes: &mut [Probe<W>],
    keys: &mut [Key<W>],
    fresh: &mut Vec<Key<W>>,
) -> usize {
    const GROUP: usize = u64::BITS as usize;
    let (format, keys, mut left) = (shape.format, &mut keys[..probes.len()], 0);
    probes.iter().take(LOOKAHEAD).for_each(|&probe| prefetch(bucket_of(segments, probe)));
    for start in (0..probes.len()).step_by(GROUP) {
        let end = probes.len().min(start + GROUP);
        let (mut here, mut elsewhere) = (0u64, 0u64);
        for at in start..end {
            if let Some(&ahead) = probes.get(at + LOOKAHEAD) {
                prefetch(bucket_of(segments, ahead));
            }
            let probe = probes[at];
            let glance = bucket_of(segments, probe).glance(&format, probe.tag(), probe.rest);
            here = 2 * here + u64::from(glance.is_here);
            elsewhere = 2 * elsewhere + u64::from(glance.is_elsewhere);
        }
        let in_order = |bits: u64| bits.reverse_bits() >> (start + GROUP - end);
        let mut again = in_order(elsewhere);
        for index in ones(in_order(!(here | elsewhere))) {
            let probe = probes[start + index];
            match bucket_of(segments, probe).add(&format, probe.tag(), probe.rest) {
                Outcome::Added => fresh.push(keys[start + index]),
                Outcome::Present => {}
                Outcome::Full => again |= 1 << index,
            }
        }
        for index in ones(again) {
            let (probe, key) = (probes[start + index], keys[start + index]);
            if let Some(next) = probe.next() {
                (probes[left], keys[left]) = (next, key);
                left += 1;
            } else if put_aside(shape, stash, probe) {
                fresh.push(key);
            }
        }
    }
    left
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+bmi1+bmi2", "x86_64+avx2+bmi1+bmi2"))]
fn fill_all<const W: usize>(
    shape: &Shape<W>,
    segments: &mut [Segment],
    stash: &mut BTreeSet<Code<W>>,
    used: &mut [u8],
    codes: &[Code<W>],
    probes: &mut Vec<Probe<W>>,
) {
    let copy = *shape;
    probes.resize(codes.len(), copy.probe(Code::new(0, 0)));
    for (probe, &code) in probes.iter_mut().zip(codes) {
        *probe = copy.probe(code);
    }
    for mut probe in probes.iter().copied() {
        loop {
            let used = &mut used[probe.bucket()];
            let slot = usize::from(*used);
            if slot < copy.format.slots {
                *used += 1;
                break bucket_of(segments, probe).fill(&copy.format, slot, probe.tag(), probe.rest);
            }
            let Some(next) = probe.next() else {
                put_aside(shape, stash, probe);
                break;
            };
            probe = next;
        }
    }
}

/// The codes of the buckets from `first` on.
///
/// Neighbours in the list come from different buckets. A load would otherwise wait for the store
/// just before it, when they are added to the next table.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+bmi1+bmi2", "x86_64+avx2+bmi1+bmi2"))]
fn read<const W: usize>(
    shape: &Shape<W>,
    first: usize,
    block: &[Bucket; BLOCK],
    codes: &mut Vec<Code<W>>,
) {
    let shape = *shape;
    let mut entries = [Probe::new(0, 0, Rest::new(0)); BLOCK * LANES];
    let mut count = 0;
    for slot in 0..shape.format.slots {
        for (index, bucket) in block.iter().enumerate() {
            let (tag, rest) = (bucket.tag(&shape.format, slot), bucket.rest(&shape.format, slot));
            entries[count % (BLOCK * LANES)] = Probe::new(first + index, tag, rest);
            count += usize::from(tag != 0);
        }
    }
    codes.resize(count, Code::new(0, 0));
    for (code, &entry) in codes.iter_mut().zip(&entries) {
        *code = shape.code(entry);
    }
}
