//! A batch of positions that have been tested for the needles' starts, ahead of the search.

use core::ops::Range;

use super::starts::{Cells, StartFilter, StartMasks, Window};
use crate::prefilter::candidate::{BLOCK, ScanDemand, low_bits};
use crate::prefilter::simd::{Vector, prefetch};
use crate::prefilter::stack_vec::StackVec;

/// The most positions in a batch.
pub(super) const LARGEST_BATCH: usize = 1024;
const MOST_BLOCKS: usize = LARGEST_BATCH / BLOCK;

/// The last batch, which a search takes one block at a time. It is valid for one haystack, and only
/// for calls that move forward.
pub(crate) struct Lookahead {
    pub(super) positions: Range<usize>,
    blocks: StackVec<StartMasks, MOST_BLOCKS>,
    pub(super) demand: ScanDemand,
}

impl Lookahead {
    #[inline(always)]
    pub(crate) fn new(demand: ScanDemand) -> Self {
        Self {
            positions: 0..0,
            blocks: StackVec::new(),
            demand,
        }
    }

    /// Tests a new batch, which is not empty. The haystack must hold a word at each position.
    ///
    /// Each step goes through the whole batch before the next begins, so that none waits for a load.
    #[inline(always)]
    pub(super) fn fill(
        &mut self,
        vector: impl Vector,
        filter: &StartFilter,
        haystack: &[u8],
        positions: Range<usize>,
    ) {
        let bytes = &haystack[positions.start..];
        let count = positions.len().div_ceil(BLOCK);
        let last = &bytes[(count - 1) * BLOCK..];
        let mut padded: Window = [0; _];
        if last.len() < padded.len() {
            padded[..last.len()].copy_from_slice(last);
        }
        let window = |index: usize| bytes[index * BLOCK..].first_chunk().unwrap_or(&padded);

        let mut cells = StackVec::<Cells, MOST_BLOCKS>::new();
        for index in 0..count {
            cells.push(filter.locate(window(index)));
        }
        filter.fetch(&mut cells);
        self.blocks.clear();
        for (index, cells) in cells.iter().enumerate() {
            // The input is read in bursts, so the CPU does not fetch ahead by itself.
            prefetch(bytes.as_ptr().wrapping_add(index * BLOCK + LARGEST_BATCH));
            self.blocks.push(filter.test(vector, window(index), cells));
        }
        self.positions = positions;
    }

    /// How many of `wanted` lie in the block of the first, which is in the batch.
    #[inline(always)]
    pub(super) fn block_len(&self, wanted: Range<usize>) -> usize {
        let rest_of_block = BLOCK - (wanted.start - self.positions.start) % BLOCK;
        rest_of_block.min(wanted.end.min(self.positions.end) - wanted.start)
    }

    /// The starts among `len` positions from `at` on, which lie in one block.
    #[inline(always)]
    pub(super) fn starts(&self, at: usize, len: usize) -> StartMasks {
        let offset = at - self.positions.start;
        let block = &self.blocks[offset / BLOCK];
        let cut = |bits: u64| bits >> (offset % BLOCK) & low_bits(len);
        StartMasks {
            short: cut(block.short),
            long: cut(block.long),
            runs: cut(block.runs),
        }
    }
}
