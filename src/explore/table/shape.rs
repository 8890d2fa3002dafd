//! Where a code goes in a compact table, and which of its bits must be stored there.
//!
//! The top of a code's head names its home bucket, and is left out. If that bucket is full, the
//! code tries a few more, at a stride that its tag gives. The tag also counts those attempts, so
//! that the home, and with it the whole code, follows from an entry and its place.

use super::bucket::{Format, Rest, Tag};
use super::code::{Code, Coder};
use super::pool::SEGMENT;

/// The low bits of a tag count the attempts from 1. The others are bits of the head.
const COUNT_BITS: u32 = 3;
const MOST_ATTEMPTS: u64 = (1 << COUNT_BITS) - 1;
const HEAD_BITS_IN_TAG: u32 = Tag::BITS - COUNT_BITS;
/// Strides differ, so that full buckets form no runs, and are short, so that growth stays in cache.
const STRIDE_BITS: u32 = if cfg!(test) { 2 } else { 5 };
/// No code lies further from its home.
const REACH: usize = (MOST_ATTEMPTS as usize - 1) << STRIDE_BITS;

/// Homes are numbered in 32 bits, which allows 256 GiB a shard.
pub(super) const MOST_SEGMENTS: usize = u32::MAX as usize / SEGMENT;

/// A code, as an entry for one bucket.
#[derive(Clone, Copy)]
pub(super) struct Probe<const W: usize> {
    /// The bucket above the tag. As whole words, probes are worked out several at once.
    place: u64,
    pub rest: Rest<W>,
}

impl<const W: usize> Probe<W> {
    #[inline(always)]
    pub fn new(bucket: usize, tag: Tag, rest: Rest<W>) -> Self {
        Probe { place: (bucket as u64) << Tag::BITS | u64::from(tag), rest }
    }

    #[inline(always)]
    pub fn bucket(self) -> usize {
        (self.place >> Tag::BITS) as usize
    }

    #[inline(always)]
    pub fn tag(self) -> Tag {
        self.place as Tag
    }

    #[inline(always)]
    fn stride(self) -> u64 {
        (self.place >> (Tag::BITS - STRIDE_BITS)) % (1 << STRIDE_BITS) + 1
    }

    /// The next attempt, unless this was the last.
    #[inline(always)]
    pub fn next(self) -> Option<Self> {
        let place = self.place + (self.stride() << Tag::BITS) + 1;
        (self.place & MOST_ATTEMPTS != MOST_ATTEMPTS).then_some(Probe { place, ..self })
    }
}

/// The measures of one table.
#[derive(Clone, Copy)]
pub(super) struct Shape<const W: usize> {
    pub segments: usize,
    pub format: Format<W>,
    /// The buckets that are homes. The last few only take what overflows.
    homes: u32,
    /// The heads of home `h` are at least `h * width`, and exceed that by less than the bits of a
    /// head that are stored can count.
    width: u64,
    /// A head has, from the top: the implied bits, those in the tag, the low bits, and padding.
    tag_shift: u32,
    low_bits: u32,
    padding: u32,
}

impl<const W: usize> Shape<W> {
    pub fn new(segments: usize, coder: &Coder<W>) -> Self {
        assert!(segments <= MOST_SEGMENTS);
        let homes = (segments * SEGMENT - REACH) as u32;
        let width = u64::MAX / u64::from(homes);
        // Rounding `width` down loses at most 1 for each home, and a home ignores a head's low half.
        let implied = (width + u64::from(homes) + (1 << 32)).leading_zeros();
        let tag_shift = u64::BITS - implied - HEAD_BITS_IN_TAG;
        let low_bits = tag_shift.saturating_sub(coder.padding);
        let format = Format::new(low_bits + coder.tail_bits);
        Shape { segments, format, homes, width, tag_shift, low_bits, padding: coder.padding }
    }

    /// The codes that it takes before probes get long. Buckets of more slots fill more evenly.
    pub fn capacity(&self) -> usize {
        self.homes as usize * (self.format.slots * 31 - 10) / 32
    }

    /// The first attempt.
    #[inline(always)]
    pub fn probe(&self, code: Code<W>) -> Probe<W> {
        let low = code.head() >> self.padding & !(u64::MAX << self.low_bits);
        let home = ((code.head() >> 32) * u64::from(self.homes)) >> 32;
        let tag = (code.head() >> self.tag_shift << COUNT_BITS | 1) & u64::from(Tag::MAX);
        let rest = Rest::new(u128::from(low) | u128::from(code.tail()) << (self.low_bits % 64));
        Probe { place: home << Tag::BITS | tag, rest }
    }

    /// The code that any attempt stands for. For a free slot it is nonsense, but does not panic.
    #[inline(always)]
    pub fn code(&self, probe: Probe<W>) -> Code<W> {
        let moves = probe.place.wrapping_sub(1) & MOST_ATTEMPTS;
        let home = (probe.bucket() as u64).wrapping_sub(moves * probe.stride());
        let least = home.wrapping_mul(self.width);
        let low = probe.rest.bits() as u64 & !(u64::MAX << self.low_bits);
        let stored = (u64::from(probe.tag()) >> COUNT_BITS) << self.tag_shift | low << self.padding;
        let excess =
            stored.wrapping_sub(least) & !(u64::MAX << (self.tag_shift + HEAD_BITS_IN_TAG));
        Code::new(least.wrapping_add(excess), (probe.rest.bits() >> (self.low_bits % 64)) as u64)
    }

    /// The segments of this table that can get the codes in the first segments of another.
    pub fn segments_for(&self, other: &Shape<W>, segments: usize) -> usize {
        let homes = (segments * SEGMENT) as u128 * u128::from(self.homes);
        let buckets = homes.div_ceil(other.homes.into()) as usize + REACH;
        buckets.div_ceil(SEGMENT).min(self.segments)
    }
}
