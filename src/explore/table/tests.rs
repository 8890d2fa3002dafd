//! The table against a `HashSet`, and its parts against their plain meanings.
//!
//! Under test, segments and strides are small, so a few keys make a shard grow and overflow.

use std::array::from_fn;
use std::collections::HashSet;

use fastrand::Rng;

use super::bucket::{lanes_with, lanes_with_portably};
use super::code::{Code, Coder, Squeeze};
use super::key::into_shard;
use super::shape::Shape;
use super::{Key, Pool, SHARDS, Shard, shard_of};
use crate::explore::{Budget, Limit, Limits};

/// From empty to full, with all densities between.
fn random_mask(rng: &mut Rng) -> u64 {
    let density = rng.u32(..80);
    (0..64).fold(0, |mask, bit| mask | u64::from(rng.u32(..64) < density) << bit)
}

/// A shard and its twin.
struct Twins<const W: usize> {
    shard: Shard<W>,
    set: HashSet<Key<W>>,
    pool: Pool,
}

impl<const W: usize> Twins<W> {
    fn new() -> Self {
        Twins { shard: Shard::new(), set: HashSet::new(), pool: Pool::default() }
    }

    fn insert(&mut self, keys: &[Key<W>], chunk: usize, seed: u64) {
        let (mut fresh, budget) = (Vec::new(), Budget::new(Limits::default()));
        self.shard.insert_all(keys.chunks(chunk), &mut fresh, &self.pool, &budget).unwrap();
        let expected = keys.iter().copied().filter(|&key| self.set.insert(key));
        assert!(sorted(fresh) == sorted(expected), "new keys, seed {seed}");
    }

    /// Every key is listed once, and none is new a second time.
    fn compare(&mut self, seed: u64) {
        let keys = sorted(self.set.iter().copied());
        assert!(sorted(self.shard.keys()) == keys, "all keys, seed {seed}");
        self.insert(&keys, 1000, seed);
    }
}

fn sorted<const W: usize>(keys: impl IntoIterator<Item = Key<W>>) -> Vec<Key<W>> {
    let mut keys = Vec::from_iter(keys);
    keys.sort_unstable();
    keys
}

fn agrees_on_random_keys<const W: usize>(seed: u64) {
    let (mut rng, mut twins) = (Rng::with_seed(seed), Twins::<W>::new());
    let shard = if rng.bool() { shard_of(&[0; W]) } else { rng.usize(..SHARDS) };
    let (mut mask, mut keys): (Key<W>, _) = (from_fn(|_| random_mask(&mut rng)), vec![]);
    for round in 0..24 {
        let first = keys.len();
        for _ in 0..rng.usize(..2000) {
            if rng.usize(..4000) == 0 {
                mask[rng.usize(..W)] |= 1 << rng.u32(..64);
            }
            let mut key = if keys.is_empty() { [0; W] } else { keys[rng.usize(..keys.len())] };
            let word = rng.usize(..W);
            match rng.u32(..100) {
                0 if round >= seed % 4 => key = [0; W],
                ..25 => {}
                25..50 => key[word] ^= 1 << rng.u32(..64) & mask[word],
                _ => key = mask.map(|mask| mask & rng.u64(..)),
            }
            keys.push(into_shard(key, shard));
        }
        twins.insert(&keys[first..], rng.usize(1..1500), seed);
        if round % 8 == 7 {
            twins.compare(seed);
        }
    }
}

#[test]
fn a_shard_agrees_with_a_hash_set() {
    for seed in 0..12 {
        agrees_on_random_keys::<1>(seed);
        agrees_on_random_keys::<2>(seed);
    }
}

/// Keys that are made from their codes, so that they share a few homes and often a tag.
fn agrees_on_colliding_keys<const W: usize>(seed: u64) {
    let (mut rng, mut twins) = (Rng::with_seed(seed), Twins::<W>::new());
    let coder = Coder::new([u64::MAX; W]);
    twins.insert(&[into_shard([u64::MAX; W], 0)], 1, seed);
    for _ in 0..4 {
        let centres = [0, u64::MAX, rng.u64(..)];
        let keys = Vec::from_iter((0..1500).map(|_| {
            let head = centres[rng.usize(..3)] ^ rng.u64(..) >> rng.u32(8..64);
            let tail = rng.u64(..2) << rng.u32(..coder.tail_bits.max(1));
            into_shard(coder.decode(Code::new(head >> coder.padding << coder.padding, tail)), 0)
        }));
        twins.insert(&keys, 700, seed);
        twins.compare(seed);
    }
}

#[test]
fn overflowing_buckets_lose_no_key() {
    for seed in 0..4 {
        agrees_on_colliding_keys::<1>(seed);
        agrees_on_colliding_keys::<2>(seed);
    }
}

/// Also in tables far larger than a test can fill, and at the edges of their homes.
fn every_attempt_gives_its_key_back<const W: usize>(rng: &mut Rng) {
    let mask: Key<W> = from_fn(|_| random_mask(rng));
    let (coder, digits) = (Coder::new(mask), rng.u32(..26));
    let shape = Shape::new(rng.usize(1..=1 << digits), &coder);
    let key = into_shard(mask.map(|mask| mask & rng.u64(..)), 5);
    let code = coder.encode(&key);
    assert_eq!(into_shard(coder.decode(code), 5), key);
    let with_head = |head: u64| Code::new(head >> coder.padding << coder.padding, code.tail());
    let home = |head: u64| shape.probe(with_head(head)).bucket();
    let last_of_home = (0..64).rev().fold(0, |head, bit| {
        if home(head | 1 << bit) <= home(code.head()) { head | 1 << bit } else { head }
    });
    for code in [code.head(), 0, u64::MAX, last_of_home, last_of_home.wrapping_add(1)] {
        for probe in std::iter::successors(Some(shape.probe(with_head(code))), |probe| probe.next())
        {
            assert_eq!(shape.code(probe), with_head(code));
        }
    }
}

#[test]
fn an_entry_and_its_place_give_the_key() {
    let mut rng = Rng::with_seed(0);
    for _ in 0..5000 {
        every_attempt_gives_its_key_back::<1>(&mut rng);
        every_attempt_gives_its_key_back::<2>(&mut rng);
    }
}

#[test]
fn squeezing_gathers_the_bits_of_the_mask() {
    let mut rng = Rng::with_seed(0);
    for _ in 0..5000 {
        let (mask, word) = (random_mask(&mut rng), rng.u64(..));
        let bits = (0..64).rev().filter(|bit| mask >> bit & 1 == 1);
        let gathered = bits.fold(0, |gathered, bit| gathered << 1 | word >> bit & 1);
        assert_eq!(Squeeze::new(mask).apply(word), gathered);
        assert_eq!(Squeeze::new(mask).undo(gathered), word & mask);
    }
}

#[test]
fn tags_are_compared_alike_on_every_processor() {
    let mut rng = Rng::with_seed(0);
    let mut tag = || [0, 1, 0x100, 0x8000, 0xffff][rng.usize(..5)];
    for _ in 0..1000 {
        let (lanes, sought) = (from_fn(|_| tag()), tag());
        assert_eq!(lanes_with(&lanes, sought), lanes_with_portably(&lanes, sought));
    }
}

#[test]
fn a_shard_stops_at_the_limit_on_memory() {
    let budget = Budget::new(Limits { memory: Some(1 << 20), ..Limits::default() });
    let keys = Vec::from_iter((0..10_000).map(|number| into_shard([number << 8], 0)));
    let result = Shard::new().insert_all(keys.chunks(99), &mut vec![], &Pool::default(), &budget);
    assert_eq!(result, Err(Limit::Memory));
}
