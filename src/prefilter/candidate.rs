//! Candidates: the positions that a prefilter could not rule out.

use core::num::NonZero;

use super::stack_vec::StackVec;

/// Positions in one mask of candidates.
pub(crate) const BLOCK: usize = 64;

/// The bytes that a set's prefilter needs from each position on. None looks further than this past
/// the last position, so none rules out a needle that the haystack's end cuts off.
pub(crate) const REACH: usize = 8;

/// The positions that a scan covers before it checks whether it has found enough. Checking more
/// often slows the loop, and less often needs a larger batch on the stack.
pub(super) const STRETCH: usize = 4096;

/// Enough blocks to spread the cost of entering and leaving a filter thinly.
const ENOUGH: usize = 12;

/// The most blocks of one scan: almost [`ENOUGH`], then one stretch, and up to four at the end.
pub(crate) const MOST_BLOCKS: usize = ENOUGH + STRETCH / BLOCK + 4;

/// How many candidates a scan for one needle is asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ScanDemand {
    /// Only the first, as the caller will stop at the first match.
    First,
    /// A dozen blocks or more, which costs less for each.
    Batch,
}

/// Candidates, one bit for each position from `base` on.
#[derive(Clone, Copy)]
pub(crate) struct Block {
    pub(crate) base: usize,
    pub(crate) bits: u64,
}

impl Block {
    /// The indices of the set bits.
    #[inline(always)]
    pub(super) fn at_zero(bits: u64) -> Self {
        Self { base: 0, bits }
    }

    #[inline(always)]
    pub(crate) fn drop_before(&mut self, position: usize) {
        self.bits &= u64::MAX.unbounded_shl(position.saturating_sub(self.base) as u32);
    }
}

impl Iterator for Block {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let lowest = NonZero::new(self.bits)?.trailing_zeros();
        self.bits &= self.bits - 1;
        Some(self.base + lowest as usize)
    }
}

/// What a set's prefilter found next: a bit for each of the 64 positions before `end`.
///
/// The prefilter has dealt with every position before `end`. If there are no bits, that is all of
/// those that it was given.
#[derive(Clone, Copy)]
pub(crate) struct Candidates {
    pub(crate) end: usize,
    bits: u64,
}

impl Candidates {
    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.bits == 0
    }

    #[inline(always)]
    pub(crate) fn none(end: usize) -> Self {
        Self { end, bits: 0 }
    }

    /// Takes a bit for each of `len` positions from `start` on, where `len` is from 1 to 64.
    #[inline(always)]
    pub(crate) fn new(start: usize, len: usize, bits: u64) -> Self {
        Self {
            end: start + len,
            bits: bits << (BLOCK - len),
        }
    }
}

impl Iterator for Candidates {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let lowest = NonZero::new(self.bits)?.trailing_zeros();
        self.bits &= self.bits - 1;
        Some(self.end + lowest as usize - BLOCK)
    }
}

/// The blocks that hold candidates, in rising order.
pub(crate) type Blocks = StackVec<Block, MOST_BLOCKS>;

impl Blocks {
    /// Adds a block unless it is empty. It takes no branch on that, which would be mispredicted.
    #[inline(always)]
    pub(super) fn record(&mut self, base: usize, bits: u64) {
        self.push_if(Block { base, bits }, bits != 0);
    }

    #[inline(always)]
    pub(super) fn has_enough(&self) -> bool {
        self.len() >= ENOUGH
    }
}

/// A mask of the lowest `count` bits, for `count` from 1 to 64.
#[inline(always)]
pub(crate) fn low_bits(count: usize) -> u64 {
    u64::MAX >> (64 - count)
}
