//! A large shard: it codes its keys, and is rebuilt when they are too many or set a new bit.

use multiversion::multiversion;

use super::code::{Code, Coder};
use super::key::{Key, into_shard};
use super::pool::Pool;
use super::quotients::Quotients;
use super::shape::{Probe, Shape};
use crate::explore::{Budget, Limit};

/// Keys that are coded together: few enough to stay in the nearest cache.
const BATCH: usize = 512;
/// The least growth, in segments, of a table that no longer doubles. Until then the process's other
/// memory is more than the table's, and time matters more.
const STEP: usize = 8;
/// A table grows by this part of its size, if that is more.
const GROWTH: usize = 5;
/// Shards start at this many sizes, so that they are never all at their emptiest at once. Those of
/// one size grow in the same round, and so in parallel.
const PHASES: usize = 4;

pub(super) struct Compact<const W: usize> {
    shard: usize,
    coder: Coder<W>,
    table: Quotients<W>,
    len: usize,
    /// Keys that are about to be added.
    queue: Vec<(Probe<W>, Key<W>)>,
}

impl<const W: usize> Compact<W> {
    /// From distinct keys of the shard.
    pub fn new(shard: usize, keys: &[Key<W>], pool: &Pool, budget: &Budget) -> Result<Self, Limit> {
        let coder = Coder::new([0; W]);
        let coder = coder.widened(keys).unwrap_or(coder);
        let shape = shape_for(keys.len(), STEP / 2 + shard % PHASES * STEP / 2 / PHASES, &coder);
        let mut table = Quotients::new(shape);
        table.back(shape.segments, pool, budget)?;
        table.add_new(&Vec::from_iter(keys.iter().map(|key| coder.encode(key))));
        Ok(Compact { shard, coder, table, len: keys.len(), queue: Vec::new() })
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
        for batch in keys.flat_map(|keys| keys.chunks(BATCH)) {
            // The capacity is no hard bound, as the stash takes whatever finds no room.
            let wider = self.coder.widened(batch);
            if wider.is_some() || self.len >= self.table.shape.capacity() {
                self.flush(fresh);
                self.rebuild(wider, pool, budget)?;
            }
            enqueue(&self.coder, &self.table.shape, batch, &mut self.queue);
            if self.queue.len() >= BATCH / 2 {
                self.attempt(fresh);
            }
        }
        self.flush(fresh);
        Ok(())
    }

    fn attempt(&mut self, fresh: &mut Vec<Key<W>>) {
        let before = fresh.len();
        self.table.attempt(&mut self.queue, fresh);
        self.len += fresh.len() - before;
    }

    fn flush(&mut self, fresh: &mut Vec<Key<W>>) {
        while !self.queue.is_empty() {
            self.attempt(fresh);
        }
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
        let shape = shape_for(self.len, old_shape.segments, &self.coder);
        let old = std::mem::replace(&mut self.table, Quotients::new(shape));
        let mut recoded = Vec::new();
        old.drain(pool, |codes, read| {
            if let Some(coder) = &wider {
                recoded.clear();
                recoded.extend(codes.iter().map(|&code| coder.encode(&old_coder.decode(code))));
                self.table.back(shape.segments, pool, budget)?;
                self.table.add_new(&recoded);
            } else {
                // Homes are in the order of the codes, so the new table fills as the old one empties.
                self.table.back(shape.segments_for(&old_shape, read), pool, budget)?;
                self.table.add_new(codes);
            }
            Ok(())
        })?;
        self.table.back(shape.segments, pool, budget)
    }
}

/// The first shape, from a size on, that has room for more than `len` keys.
fn shape_for<const W: usize>(len: usize, mut segments: usize, coder: &Coder<W>) -> Shape<W> {
    while Shape::new(segments, coder).capacity() <= len {
        segments += (segments / GROWTH).max(segments.min(STEP));
    }
    Shape::new(segments, coder)
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2"))]
fn enqueue<const W: usize>(
    coder: &Coder<W>,
    shape: &Shape<W>,
    keys: &[Key<W>],
    queue: &mut Vec<(Probe<W>, Key<W>)>,
) {
    let (coder, shape) = (*coder, *shape);
    // A loop of its own, which is vectorised.
    let mut codes = [Code::new(0, 0); BATCH];
    for (code, key) in codes.iter_mut().zip(keys) {
        *code = coder.encode(key);
    }
    queue.extend(codes.iter().zip(keys).map(|(&code, &key)| (shape.probe(code), key)));
}
