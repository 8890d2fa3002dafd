//! Keys, and the shard that each belongs to.

/// A state as the table is given it.
pub(in crate::explore) type Key<const W: usize> = [u64; W];

/// Fixed, so that the order of a search, and with it every trace, is the same for any worker count.
pub(in crate::explore) const SHARDS: usize = 16;

/// The bits of a key's first word that follow from its shard and its other bits.
pub(super) const SHARD_BITS: u64 = SHARDS as u64 - 1;

#[inline(always)]
pub(in crate::explore) fn shard_of<const W: usize>(key: &Key<W>) -> usize {
    let fold = |hash: u64, word: u64| (hash.rotate_left(32) ^ word).wrapping_mul(GOLDEN);
    let others = key[1..].iter().copied().fold(fold(0, key[0] & !SHARD_BITS), fold);
    (others >> (u64::BITS - SHARDS.ilog2()) ^ key[0] & SHARD_BITS) as usize
}

/// The key of this shard that differs from the given one at most in `SHARD_BITS`.
pub(super) fn into_shard<const W: usize>(mut key: Key<W>, shard: usize) -> Key<W> {
    key[0] ^= (shard_of(&key) ^ shard) as u64;
    key
}

/// 2^64 over the golden ratio, whose multiples are spread most evenly.
pub(super) const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
