//! Where a filter puts the positions that it could not rule out.

use core::num::NonZero;

use super::Slots;

/// Positions in one mask of candidates.
pub(crate) const BLOCK: usize = 64;

/// The positions that a filter covers between two looks at how much it has found.
pub(super) const STRETCH: usize = 4096;

/// Enough blocks to spread the cost of entering and leaving a filter thinly.
const ENOUGH: usize = 12;

/// The most blocks of one scan: nearly enough, a whole stretch, and less than a group at the end.
pub(crate) const MOST_BLOCKS: usize = ENOUGH + STRETCH / BLOCK + 4;

/// Candidates, one bit for each position from `base` on.
#[derive(Clone, Copy)]
pub(crate) struct Block {
    pub(crate) base: usize,
    pub(crate) bits: u64,
}

impl Block {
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

/// The blocks that hold candidates, in rising order.
pub(crate) type Blocks = Slots<Block, MOST_BLOCKS>;

impl Blocks {
    /// Adds a block unless it is empty, without a branch: that one would be mispredicted.
    #[inline(always)]
    pub(super) fn record(&mut self, base: usize, bits: u64) {
        self.push_if(Block { base, bits }, bits != 0);
    }

    #[inline(always)]
    pub(super) fn has_enough(&self) -> bool {
        self.len() >= ENOUGH
    }
}
