//! The keys that a shard was given last. Many successors are among them, and need no probe.

use super::key::{GOLDEN, Key};

/// Few enough to stay in the nearest cache.
const SLOTS: usize = 2048;

/// Each slot holds the last key that hashed to it.
pub(super) struct Recent<const W: usize>(Box<[Key<W>; SLOTS]>);

impl<const W: usize> Recent<W> {
    /// No slot is ever free, so it starts from a key that the shard has.
    pub fn new(known: Key<W>) -> Self {
        Recent(Box::new([known; SLOTS]))
    }

    /// Appends the keys to `others`, except some that it was given before.
    pub fn sift(&mut self, keys: &[Key<W>], others: &mut Vec<Key<W>>) {
        let before = others.len();
        others.resize(before + keys.len(), [0; W]);
        let (kept, mut count) = (&mut others[before..], 0);
        for &key in keys {
            // Not the hash of `shard_of`, on which these keys largely agree.
            let hash = key.iter().fold(0, |hash: u64, word| {
                (hash.rotate_left(32) ^ word).wrapping_mul(GOLDEN.wrapping_mul(GOLDEN))
            });
            let last = std::mem::replace(&mut self.0[(hash >> (64 - SLOTS.ilog2())) as usize], key);
            kept[count] = key;
            count += usize::from((0..W).fold(0, |bits, word| bits | last[word] ^ key[word]) != 0);
        }
        others.truncate(before + count);
    }
}
