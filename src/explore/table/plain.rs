//! A small shard: open addressing on the packed words themselves.

use std::hint::select_unpredictable;

use memmap2::{MmapMut, MmapOptions};
use multiversion::multiversion;

use super::key::{GOLDEN, Key};
use crate::explore::prefetch::prefetch;
use crate::explore::{Budget, LOOKAHEAD, Limit};

/// A bucket is one cache line, so most probes cost one prefetched miss.
const BUCKET_WORDS: usize = 8;
const MAPPED_FROM_BYTES: usize = 256 << 10;
/// Probes in a queue: few enough to stay in the nearest cache.
const QUEUE: usize = 1024;

type Bucket = [u64; BUCKET_WORDS];

#[inline(always)]
fn hash<const W: usize>(key: &Key<W>) -> u64 {
    let fold = |hash: u64, &word: &u64| {
        let product = u128::from(hash ^ word) * u128::from(GOLDEN);
        product as u64 ^ (product >> 64) as u64
    };
    key.iter().fold(0x243f_6a88_85a3_08d3, fold).wrapping_mul(0xd6e8_feb8_6659_fd93)
}

/// Monotone in the hash, so that growing a table reads and writes memory in order.
#[inline(always)]
fn home<const W: usize>(key: &Key<W>, buckets: usize) -> usize {
    ((u128::from(hash(key)) * buckets as u128) >> 64) as usize
}

/// Zeroed buckets. The largest are mapped, since the allocator would keep them resident after the
/// shard has become compact.
enum Storage {
    Heap(Vec<Bucket>),
    Mapped(MmapMut),
}

impl Storage {
    fn zeroed(buckets: usize, budget: &Budget) -> Result<Storage, Limit> {
        let size = buckets * size_of::<Bucket>();
        if size < MAPPED_FROM_BYTES {
            return Ok(Storage::Heap(vec![[0; BUCKET_WORDS]; buckets]));
        }
        budget.reserve(size)?;
        // Every page is about to be written, and one call is cheaper than a fault for each.
        MmapOptions::new()
            .len(size)
            .populate()
            .map_anon()
            .map(Storage::Mapped)
            .or(Err(Limit::Memory))
    }

    fn buckets(&self) -> &[Bucket] {
        match self {
            Storage::Heap(buckets) => buckets,
            Storage::Mapped(map) => bytemuck::cast_slice(map),
        }
    }

    fn buckets_mut(&mut self) -> &mut [Bucket] {
        match self {
            Storage::Heap(buckets) => buckets,
            Storage::Mapped(map) => bytemuck::cast_slice_mut(map),
        }
    }
}

/// Adds a key that is not all zeros. True if it was new, and `None` if the bucket is full of others.
#[inline(always)]
fn insert_at<const W: usize>(bucket: &mut Bucket, key: &Key<W>) -> Option<bool> {
    let slots = bucket.as_chunks_mut::<W>().0;
    // Comparing the whole line without branches is faster than stopping at the match.
    let (mut found, mut used) = (false, 0);
    for slot in slots.iter() {
        found |= slot.iter().zip(key).fold(0, |bits, (a, b)| bits | (a ^ b)) == 0;
        used += usize::from(slot.iter().fold(0, |bits, word| bits | word) != 0);
    }
    if !found & (used == slots.len()) {
        return None;
    }
    // Whether a key is new cannot be predicted, so an old one is written too, to nowhere.
    *select_unpredictable(found, &mut [0; W], &mut slots[used % slots.len()]) = *key;
    Some(!found)
}

#[inline(always)]
fn after(bucket: usize, buckets: usize) -> usize {
    if bucket + 1 == buckets { 0 } else { bucket + 1 }
}

/// Adds keys to a table that has room for them all, and appends those that were new to `fresh`.
///
/// A key whose bucket is full joins the end of the queue, so that its next probe is prefetched too.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn insert_queued<const W: usize>(
    buckets: &mut [Bucket],
    queue: &mut Vec<(usize, Key<W>)>,
    fresh: &mut Vec<Key<W>>,
) {
    queue.iter().take(LOOKAHEAD).for_each(|probe| prefetch(&buckets[probe.0]));
    let (mut at, mut new) = (0, 0);
    while let Some(&(bucket, key)) = queue.get(at) {
        if let Some(ahead) = queue.get(at + LOOKAHEAD) {
            prefetch(&buckets[ahead.0]);
        }
        match insert_at(&mut buckets[bucket], &key) {
            Some(is_new) => {
                queue[new].1 = key;
                new += usize::from(is_new);
            }
            None => queue.push((after(bucket, buckets.len()), key)),
        }
        at += 1;
    }
    fresh.extend(queue[..new].iter().map(|probe| probe.1));
    queue.clear();
}

/// An exact set of keys.
pub(super) struct Plain<const W: usize> {
    storage: Storage,
    len: usize,
    /// All zeros marks a free slot, so that key is kept apart.
    has_zero: bool,
    /// Keys that are about to be added, each with the bucket to try.
    queue: Vec<(usize, Key<W>)>,
}

impl<const W: usize> Plain<W> {
    pub fn new() -> Self {
        Plain { storage: Storage::Heap(Vec::new()), len: 0, has_zero: false, queue: Vec::new() }
    }

    pub fn keys(&self) -> impl Iterator<Item = Key<W>> + '_ {
        self.stored().chain(self.has_zero.then_some([0; W]))
    }

    fn stored(&self) -> impl Iterator<Item = Key<W>> + '_ {
        let slots = self.storage.buckets().as_flattened().as_chunks::<W>().0;
        slots.iter().copied().filter(|key| *key != [0; W])
    }

    fn room(&self) -> usize {
        self.storage.buckets().len() * (BUCKET_WORDS / W) * 7 / 8 - self.len
    }

    fn grow(&mut self, budget: &Budget) -> Result<(), Limit> {
        let buckets = match self.storage.buckets().len() {
            0 => 4,
            buckets => buckets * 4,
        };
        let mut larger = Storage::zeroed(buckets, budget)?;
        let target = larger.buckets_mut();
        for key in self.stored() {
            let mut bucket = home(&key, target.len());
            while insert_at(&mut target[bucket], &key).is_none() {
                bucket = after(bucket, target.len());
            }
        }
        self.storage = larger;
        Ok(())
    }

    /// Adds the keys, and appends those that were new to `fresh`.
    ///
    /// It stops rather than grow for more than about `most`, and gives what is left of that slice.
    pub fn insert_all<'k>(
        &mut self,
        keys: impl Iterator<Item = &'k [Key<W>]>,
        most: usize,
        fresh: &mut Vec<Key<W>>,
        budget: &Budget,
    ) -> Result<&'k [Key<W>], Limit> {
        for mut keys in keys {
            while !keys.is_empty() {
                if self.queue.len() >= self.room().min(QUEUE) {
                    self.flush(fresh);
                    if self.room() <= self.len / 256 {
                        if self.len + self.room() >= most {
                            return Ok(keys);
                        }
                        self.grow(budget)?;
                    }
                }
                let batch;
                (batch, keys) =
                    keys.split_at(keys.len().min(self.room().min(QUEUE) - self.queue.len()));
                let buckets = self.storage.buckets().len();
                if batch.iter().fold(false, |zero, key| zero | (*key == [0; W])) {
                    fresh.extend((!std::mem::replace(&mut self.has_zero, true)).then_some([0; W]));
                    self.queue.extend(
                        batch
                            .iter()
                            .filter(|key| **key != [0; W])
                            .map(|key| (home(key, buckets), *key)),
                    );
                } else {
                    self.queue.extend(batch.iter().map(|key| (home(key, buckets), *key)));
                }
            }
        }
        self.flush(fresh);
        Ok(&[])
    }

    fn flush(&mut self, fresh: &mut Vec<Key<W>>) {
        if !self.queue.is_empty() {
            let before = fresh.len();
            insert_queued(self.storage.buckets_mut(), &mut self.queue, fresh);
            self.len += fresh.len() - before;
        }
    }
}
