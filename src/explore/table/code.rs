//! A hash that can be undone, and that has only as many bits as the keys use.

use std::array::from_fn;

use super::key::{GOLDEN, Key, SHARD_BITS};

/// Closes the gaps between some bits of a word.
///
/// Stage `k` lowers by `2^k` the bits whose way down has that digit. Unlike `pext`, this runs on
/// several keys at once and is quick on every processor.
#[derive(Clone, Copy)]
pub(super) struct Squeeze {
    mask: u64,
    /// The bits that move in each stage, where they are before it.
    stages: [u64; 6],
}

impl Squeeze {
    pub fn new(mask: u64) -> Self {
        let mut stages = [0; 6];
        for (rank, bit) in (0..u64::BITS).filter(|bit| mask >> bit & 1 == 1).enumerate() {
            let way = bit as usize - rank;
            for (digit, stage) in stages.iter_mut().enumerate() {
                *stage |= (way as u64 >> digit & 1) << (bit as usize - way % (1 << digit));
            }
        }
        Squeeze { mask, stages }
    }

    #[inline(always)]
    pub fn apply(&self, word: u64) -> u64 {
        (0..6).fold(word & self.mask, |word, digit| {
            let moving = word & self.stages[digit];
            word ^ moving | moving >> (1 << digit)
        })
    }

    #[inline(always)]
    pub fn undo(&self, word: u64) -> u64 {
        (0..6).rev().fold(word, |word, digit| {
            let moved = word << (1 << digit) & self.stages[digit];
            word ^ moved >> (1 << digit) | moved
        })
    }
}

/// What stands for a key within its shard: a well mixed head, and the bits that did not fit there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Code<const W: usize>([u64; W]);

impl<const W: usize> Code<W> {
    #[inline(always)]
    pub fn new(head: u64, tail: u64) -> Self {
        const { assert!(W == 1 || W == 2) };
        Code(from_fn(|word| [head, tail][word]))
    }

    /// Its bits are at the top of the word.
    #[inline(always)]
    pub fn head(self) -> u64 {
        self.0[0]
    }

    #[inline(always)]
    pub fn tail(self) -> u64 {
        second(&self.0)
    }
}

#[inline(always)]
fn second<const W: usize>(words: &[u64; W]) -> u64 {
    words.get(1).copied().unwrap_or(0)
}

/// Odd, so that multiplying by them can be undone.
const FACTORS: [u64; 2] = [0xd6e8_feb8_6659_fd93, GOLDEN];
const INVERSES: [u64; 2] = [inverse(FACTORS[0]), inverse(FACTORS[1])];

/// Modulo 2^64. Each of Newton's steps doubles the number of bits that are right.
const fn inverse(odd: u64) -> u64 {
    let mut guess = odd;
    while odd.wrapping_mul(guess) != 1 {
        guess = guess.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(guess)));
    }
    guess
}

/// A one-to-one map to codes from the keys of one shard that set no bit outside a mask.
#[derive(Clone, Copy)]
pub(super) struct Coder<const W: usize> {
    words: [Squeeze; W],
    /// The bits that the first word gives. Fewer than 64, as the shard implies some.
    first_bits: u32,
    /// The zeros at the bottom of a head.
    pub padding: u32,
    pub tail_bits: u32,
}

impl<const W: usize> Coder<W> {
    pub fn new(mut mask: Key<W>) -> Self {
        mask[0] &= !SHARD_BITS;
        let bits: u32 = mask.iter().map(|word| word.count_ones()).sum();
        Coder {
            words: mask.map(Squeeze::new),
            first_bits: mask[0].count_ones(),
            padding: u64::BITS - bits.clamp(1, u64::BITS),
            tail_bits: bits.saturating_sub(u64::BITS),
        }
    }

    /// A coder for keys that set these bits too, unless this one will do.
    #[inline(always)]
    pub fn widened(&self, bits: Key<W>) -> Option<Self> {
        let mut mask = self.words.map(|word| word.mask);
        mask[0] |= SHARD_BITS;
        let wider = from_fn(|word| mask[word] | bits[word]);
        (wider != mask).then(|| Coder::new(wider))
    }

    /// Mixes the upper half of a head into the lower. It is its own inverse.
    #[inline(always)]
    fn fold(&self, head: u64) -> u64 {
        head ^ head >> (u64::BITS - self.padding).div_ceil(2) & u64::MAX << self.padding
    }

    #[inline(always)]
    pub fn encode(&self, key: &Key<W>) -> Code<W> {
        let words: [u64; W] = from_fn(|word| self.words[word].apply(key[word]));
        let tail = second(&words) >> 1 >> (63 - self.first_bits);
        let head = (words[0] | second(&words) << self.first_bits) << self.padding;
        // Only a head with no padding has a tail.
        let head = (head ^ tail.wrapping_mul(GOLDEN)).wrapping_mul(FACTORS[0]);
        Code::new(self.fold(head).wrapping_mul(FACTORS[1]), tail)
    }

    /// The key, with its `SHARD_BITS` clear.
    #[inline(always)]
    pub fn decode(&self, code: Code<W>) -> Key<W> {
        let head = self.fold(code.head().wrapping_mul(INVERSES[1])).wrapping_mul(INVERSES[0]);
        let head = (head ^ code.tail().wrapping_mul(GOLDEN)) >> self.padding;
        let first = head & !(u64::MAX << self.first_bits);
        let second = head >> self.first_bits | code.tail() << 1 << (63 - self.first_bits);
        from_fn(|word| self.words[word].undo([first, second][word]))
    }
}
