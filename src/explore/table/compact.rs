//! A large shard: it codes its keys, and is rebuilt when they are too many or set a new bit.

use multiversion::multiversion;

use super::bucket::{Bucket, Rest};
use super::code::Coder;
use super::key::{Key, into_shard};
use super::pool::Pool;
use super::quotients::{Filler, Queue, Quotients};
use super::recent::Recent;
use super::shape::{MOST_SEGMENTS, Probe, Shape};
use crate::explore::prefetch::prefetch;
use crate::explore::{Budget, Limit};

/// Keys that are coded together: few enough to stay in the nearest cache.
const BATCH: usize = 512;
/// The least growth, in segments, of a table that no longer doubles. Until then the process's other
/// memory is more than the table's, and time matters more.
const STEP: usize = 8;
/// A table grows by this part of its size, if that is more.
const GROWTH: usize = 7;
/// Shards start at this many sizes, so that they are never all at their emptiest at once. Those of
/// one size grow in the same round, and so in parallel.
const PHASES: usize = 4;

pub(super) struct Compact<const W: usize> {
    shard: usize,
    coder: Coder<W>,
    table: Quotients<W>,
    len: usize,
    recent: Recent<W>,
    queue: Queue<W>,
}

impl<const W: usize> Compact<W> {
    /// From distinct keys of the shard: at least one.
    pub fn new(shard: usize, keys: &[Key<W>], pool: &Pool, budget: &Budget) -> Result<Self, Limit> {
        let coder = Coder::new(bits_of(keys));
        let shape = shape_for(keys.len(), STEP / 2 + shard % PHASES * STEP / 2 / PHASES, &coder)?;
        let mut table = Quotients::new(shape);
        table.back(shape.segments, pool, budget)?;
        Filler::new(&mut table, budget)?
            .add(&Vec::from_iter(keys.iter().map(|key| coder.encode(key))));
        Ok(Compact {
            shard,
            coder,
            table,
            len: keys.len(),
            recent: Recent::new(keys[0]),
            queue: Queue::default(),
        })
    }

    pub fn keys(&self) -> impl Iterator<Item = Key<W>> + '_ {
        self.table.codes().map(|code| into_shard(self.coder.decode(code), self.shard))
    }

    /// Adds the keys, and appends those that were new to `fresh`.
    pub fn insert_all<'k>(
        &mut self,
        keys: impl Iterator<Item = &'k [Key<W>]>,
        fresh: &mut Vec<Key<W>>,
        pool: &Pool,
        budget: &Budget,
    ) -> Result<(), Limit> {
        let mut slices = keys.flat_map(|keys| keys.chunks(BATCH)).peekable();
        while let Some(keys) = slices.next() {
            // Another worker may have written the next slice, and it is too short to be streamed.
            let next = slices.peek().copied().unwrap_or_default();
            next.iter().step_by(size_of::<Bucket>() / size_of::<Key<W>>()).for_each(prefetch);
            self.recent.sift(keys, &mut self.queue.keys);
            if self.queue.keys.len() >= BATCH || next.is_empty() {
                self.admit(fresh, pool, budget)?;
            }
        }
        while !self.queue.keys.is_empty() {
            self.attempt(fresh);
        }
        Ok(())
    }

    /// Gives a probe to the keys in the queue that have none yet, and makes one attempt for all.
    fn admit(
        &mut self,
        fresh: &mut Vec<Key<W>>,
        pool: &Pool,
        budget: &Budget,
    ) -> Result<(), Limit> {
        let wider = self.coder.widened(bits_of(&self.queue.keys));
        // The capacity is no hard bound, as the stash takes whatever finds no room.
        if wider.is_some() || self.len >= self.table.shape.capacity() {
            self.queue.probes.clear();
            self.rebuild(wider, pool, budget)?;
        }
        let Queue { probes, keys } = &mut self.queue;
        first_attempts(&self.coder, &self.table.shape, &keys[probes.len()..], probes);
        self.attempt(fresh);
        Ok(())
    }

    fn attempt(&mut self, fresh: &mut Vec<Key<W>>) {
        let before = fresh.len();
        self.table.attempt(&mut self.queue, fresh);
        self.len += fresh.len() - before;
    }

    /// Moves the keys to a table with room for more. If that fails, keys are lost.
    fn rebuild(
        &mut self,
        wider: Option<Coder<W>>,
        pool: &Pool,
        budget: &Budget,
    ) -> Result<(), Limit> {
        let (old_coder, old_shape) = (self.coder, self.table.shape);
        self.coder = wider.unwrap_or(old_coder);
        let shape = shape_for(self.len, old_shape.segments, &self.coder)?;
        let old = std::mem::replace(&mut self.table, Quotients::new(shape));
        let (mut filler, mut recoded) = (Filler::new(&mut self.table, budget)?, Vec::new());
        old.drain(pool, |codes, read| {
            if let Some(coder) = &wider {
                recoded.clear();
                recoded.extend(codes.iter().map(|&code| coder.encode(&old_coder.decode(code))));
                filler.table.back(shape.segments, pool, budget)?;
                filler.add(&recoded);
            } else {
                // Homes are in the order of the codes, so the new table fills as the old one empties.
                filler.table.back(shape.segments_for(&old_shape, read), pool, budget)?;
                filler.add(codes);
            }
            Ok(())
        })?;
        self.table.back(shape.segments, pool, budget)
    }
}

/// The first shape, from a size on, that has room for more than `len` keys.
fn shape_for<const W: usize>(len: usize, from: usize, coder: &Coder<W>) -> Result<Shape<W>, Limit> {
    let larger = |&size: &usize| Some(size + (size / GROWTH).max(size.min(STEP)));
    let sizes = std::iter::successors(Some(from), larger).take_while(|&size| size <= MOST_SEGMENTS);
    let mut shapes = sizes.map(|size| Shape::new(size, coder));
    shapes.find(|shape| shape.capacity() > len).ok_or(Limit::Memory)
}

/// The bits that any of the keys sets.
#[multiversion(targets("x86_64+avx2"))]
fn bits_of<const W: usize>(keys: &[Key<W>]) -> Key<W> {
    keys.iter().fold([0; W], |bits, key| std::array::from_fn(|word| bits[word] | key[word]))
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+bmi1+bmi2", "x86_64+avx2+bmi1+bmi2"))]
fn first_attempts<const W: usize>(
    coder: &Coder<W>,
    shape: &Shape<W>,
    keys: &[Key<W>],
    probes: &mut Vec<Probe<W>>,
) {
    let (coder, shape, before) = (*coder, *shape, probes.len());
    // `extend` would not be inlined, and so not be vectorised.
    probes.resize(before + keys.len(), Probe::new(0, 0, Rest::new(0)));
    for (probe, key) in probes[before..].iter_mut().zip(keys) {
        *probe = shape.probe(coder.encode(key));
    }
}
