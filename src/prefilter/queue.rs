//! Candidates that are found ahead of the search.

use core::num::NonZero;

use super::candidate::{BLOCK, Candidates};
use super::stack_vec::StackVec;

/// Blocks of candidates that a set's prefilter has found ahead of the search.
///
/// Where candidates are frequent, stopping the filter at each would be mispredicted each time. So it
/// tests a stretch of blocks with no branch on their outcome, and the search then takes them in turn.
pub(crate) struct CandidateQueue {
    /// The first position of the first block.
    start: usize,
    /// A bit for each position of each block.
    blocks: StackVec<u64, { Self::CAPACITY }>,
    /// A bit for each block that has candidates and is not yet taken.
    waiting: u32,
}

impl CandidateQueue {
    const CAPACITY: usize = u32::BITS as usize;

    /// An empty queue, whose first block will begin at `start`.
    #[inline(always)]
    pub(crate) fn new(start: usize) -> Self {
        Self {
            start,
            blocks: StackVec::new(),
            waiting: 0,
        }
    }

    /// Fills an empty queue with the whole blocks before `end`, as far as they fit. `test` gives the
    /// candidates of the block at a position.
    #[inline(always)]
    pub(super) fn fill(&mut self, end: usize, test: impl Fn(usize) -> u64) {
        let start = self.start;
        let mut waiting = 0;
        let blocks = (0..(end - start) / BLOCK).take(Self::CAPACITY);
        self.blocks.fill_from(blocks.map(
            #[inline(always)]
            |index| {
                let bits = test(start + index * BLOCK);
                waiting |= u32::from(bits != 0) << index;
                bits
            },
        ));
        self.waiting = waiting;
    }

    /// The position after the last block.
    #[inline(always)]
    pub(crate) fn end(&self) -> usize {
        self.start + self.blocks.len() * BLOCK
    }

    #[inline(always)]
    pub(crate) fn pop(&mut self) -> Option<Candidates> {
        let index = NonZero::new(self.waiting)?.trailing_zeros() as usize;
        self.waiting &= self.waiting - 1;
        Some(Candidates::new(
            self.start + index * BLOCK,
            BLOCK,
            self.blocks[index],
        ))
    }
}
