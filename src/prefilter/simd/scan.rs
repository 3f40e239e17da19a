//! The vector loops of the rare-bytes and period filters: they run a test over a range of positions.

use core::hint::select_unpredictable;
use core::ops::Range;

use super::vector::Vector;
use crate::prefilter::candidate::{BLOCK, Block, Blocks, STRETCH, low_bits};

/// Registers in a group: enough that gathering their outcome costs little beside the loads.
const UNROLL: usize = 4;

/// How far ahead the loops ask for memory: about what they cover while it is on its way.
const PREFETCH_DISTANCE: usize = 1024;

/// A scan takes its candidates to be dense if [`DENSE_BLOCKS`] blocks in this many first positions
/// hold some. Then it is cheaper to record every block than to go back to those that need it.
const SAMPLE: usize = 256;
const DENSE_BLOCKS: usize = 2;

/// Decides from `N` bytes per position whether that position is a candidate.
pub(in crate::prefilter) trait LaneTest<V: Vector, const N: usize> {
    /// Returns zero in the lanes of the candidates.
    fn apply(&self, vector: V, bytes: [V::Bytes; N]) -> V::Bytes;
}

/// Runs a test on the bytes at `offsets` from each position in `start..end`.
pub(in crate::prefilter) struct VectorScan<'h, V, T, const N: usize> {
    vector: V,
    test: T,
    haystack: &'h [u8],
    offsets: [usize; N],
    start: usize,
    end: usize,
    /// The positions that have all of their bytes in the haystack. At least `end`.
    room: usize,
}

impl<'h, V: Vector, T: LaneTest<V, N>, const N: usize> VectorScan<'h, V, T, N> {
    const GROUP: usize = UNROLL * V::LANES;

    #[inline(always)]
    pub(in crate::prefilter) fn new(
        vector: V,
        test: T,
        haystack: &'h [u8],
        offsets: [usize; N],
        Range { start, end }: Range<usize>,
    ) -> Self {
        let furthest = offsets
            .iter()
            .fold(0, |furthest, &offset| offset.max(furthest));
        assert!(start <= end && furthest <= haystack.len() && end <= haystack.len() - furthest);
        let room = haystack.len() - furthest;
        Self {
            vector,
            test,
            haystack,
            offsets,
            start,
            end,
            room,
        }
    }

    /// The first candidate, or else the end of the positions.
    #[inline(always)]
    pub(in crate::prefilter) fn first(&self) -> usize {
        if self.end - self.start < Self::GROUP {
            return self.first_of_few();
        }
        let mut at = self.start;
        let last = self.end - Self::GROUP;
        let group = {
            #[inline(always)]
            // SAFETY: no group starts after `last`.
            |at: usize| unsafe { self.group(at) }
        };
        let mut results = group(at);
        'found: {
            if self.has_candidate(results) {
                break 'found;
            }
            at = self.next_aligned_group(at);
            while at < last {
                self.prefetch(at);
                results = group(at);
                if self.has_candidate(results) {
                    break 'found;
                }
                at += Self::GROUP;
            }
            at = last;
            results = group(last);
            if !self.has_candidate(results) {
                return self.end;
            }
        }
        let mut first = 0;
        for (index, block) in results.chunks_exact(BLOCK / V::LANES).enumerate().rev() {
            let bits = self.bits(block);
            first = select_unpredictable(
                bits == 0,
                first,
                index * BLOCK + bits.trailing_zeros() as usize,
            );
        }
        at + first
    }

    #[inline(always)]
    fn first_of_few(&self) -> usize {
        let mut at = self.start;
        while at < self.end {
            match self.short_block(at) {
                0 => at += BLOCK,
                bits => return at + bits.trailing_zeros() as usize,
            }
        }
        self.end
    }

    /// Records a batch of candidates. Returns the first position not dealt with.
    #[inline(always)]
    pub(in crate::prefilter) fn collect(&self, blocks: &mut Blocks) -> usize {
        let mut at = self.start;
        if self.end - at >= 2 * Self::GROUP {
            let aligned = self.next_aligned_group(at);
            // SAFETY: there is room for two groups.
            let results = unsafe { self.group(at) };
            for block in results.chunks_exact(BLOCK / V::LANES) {
                blocks.record(at, self.bits(block) & low_bits(BLOCK.min(aligned - at)));
                at += BLOCK;
            }
            at = self.dense_stretch(aligned, SAMPLE, blocks);
            let is_dense = blocks.len() >= DENSE_BLOCKS;
            while self.end - at >= Self::GROUP {
                if blocks.has_enough() {
                    return at;
                }
                at = if is_dense {
                    self.dense_stretch(at, STRETCH, blocks)
                } else {
                    self.sparse_stretch(at, blocks)
                };
            }
        }
        while at < self.end {
            blocks.record(at, self.short_block(at));
            at += BLOCK;
        }
        self.end
    }

    /// Records the candidates in up to `len` positions, in whole groups, and returns their end.
    #[inline(always)]
    fn dense_stretch(&self, start: usize, len: usize, blocks: &mut Blocks) -> usize {
        let count = self.end.saturating_sub(start).min(len) / Self::GROUP;
        for at in (0..count).map(|index| start + index * Self::GROUP) {
            self.prefetch(at);
            // SAFETY: `count` groups fit before `end`.
            unsafe { self.record_group(at, blocks) };
        }
        start + count * Self::GROUP
    }

    /// The same for a stretch where most groups hold no candidate.
    ///
    /// A branch on each group's outcome would be mispredicted for every candidate. So the loop only
    /// notes which groups hold one, and goes back to those afterwards.
    #[inline(always)]
    fn sparse_stretch(&self, start: usize, blocks: &mut Blocks) -> usize {
        let count = self.end.saturating_sub(start).min(STRETCH) / Self::GROUP;
        let mut hits = 0u64;
        for at in (0..count).map(|index| start + index * Self::GROUP) {
            self.prefetch(at);
            // SAFETY: `count` groups fit before `end`.
            hits = 2 * hits + u64::from(self.has_candidate(unsafe { self.group(at) }));
        }
        hits = hits.reverse_bits().unbounded_shr(64 - count as u32);
        for index in (Block {
            base: 0,
            bits: hits,
        }) {
            // SAFETY: it is one of the same groups.
            unsafe { self.record_group(start + index * Self::GROUP, blocks) };
        }
        start + count * Self::GROUP
    }

    /// # Safety
    ///
    /// As for [`group`](Self::group).
    #[inline(always)]
    unsafe fn record_group(&self, at: usize, blocks: &mut Blocks) {
        // SAFETY: the caller leaves room.
        let results = unsafe { self.group(at) };
        for (index, block) in results.chunks_exact(BLOCK / V::LANES).enumerate() {
            blocks.record(at + index * BLOCK, self.bits(block));
        }
    }

    /// About a group after `at`, where loads for the first offset never span two cache lines.
    #[inline(always)]
    fn next_aligned_group(&self, at: usize) -> usize {
        at + Self::GROUP - (self.haystack.as_ptr().addr() + self.offsets[0] + at) % V::LANES
    }

    #[inline(always)]
    fn prefetch(&self, at: usize) {
        for line in 0..Self::GROUP / 64 {
            self.vector.prefetch(
                self.haystack
                    .as_ptr()
                    .wrapping_add(self.offsets[0] + at + PREFETCH_DISTANCE + 64 * line),
            );
        }
    }

    #[inline(always)]
    fn has_candidate(&self, results: [V::Bytes; UNROLL]) -> bool {
        let vector = self.vector;
        let [a, b, c, d] = results;
        vector.any_zero(vector.min(vector.min(a, b), vector.min(c, d)))
    }

    /// The candidates in one block's results.
    #[inline(always)]
    fn bits(&self, results: &[V::Bytes]) -> u64 {
        let mut bits = 0;
        for (index, &result) in results.iter().enumerate() {
            bits |= self.vector.zeros(result) << (index * V::LANES);
        }
        bits
    }

    /// # Safety
    ///
    /// `at + GROUP` must not exceed `room`.
    #[inline(always)]
    unsafe fn group(&self, at: usize) -> [V::Bytes; UNROLL] {
        let mut results = [self.vector.splat(0); UNROLL];
        for (index, result) in results.iter_mut().enumerate() {
            // SAFETY: the caller leaves room for all the registers.
            *result = unsafe { self.register(at + index * V::LANES) };
        }
        results
    }

    /// The candidates in a block from `at` on, which may be cut short by `end`. `at` is below `end`.
    #[inline(always)]
    fn short_block(&self, at: usize) -> u64 {
        let vector = self.vector;
        let wanted = low_bits(BLOCK.min(self.end - at));
        let Some(last) = self.room.checked_sub(V::LANES) else {
            let mut bytes = [vector.splat(0); N];
            for (bytes, offset) in bytes.iter_mut().zip(self.offsets) {
                *bytes = vector.load_partial(&self.haystack[offset..][..self.room]);
            }
            return vector.zeros(self.test.apply(vector, bytes)) >> at & wanted;
        };
        // A register that would pass the end moves back, and tests some positions twice.
        let base = at.min(last);
        let mut bits = 0;
        for index in 0..BLOCK / V::LANES {
            let from = last.min(at + index * V::LANES);
            // SAFETY: `last` leaves room for a register.
            bits |= vector.zeros(unsafe { self.register(from) }) << (from - base);
        }
        bits >> (at - base) & wanted
    }

    /// # Safety
    ///
    /// `at + V::LANES` must not exceed `room`.
    #[inline(always)]
    unsafe fn register(&self, at: usize) -> V::Bytes {
        debug_assert!(at + V::LANES <= self.room);
        let mut bytes = [self.vector.splat(0); N];
        for (bytes, offset) in bytes.iter_mut().zip(self.offsets) {
            // SAFETY: the haystack holds `room` bytes from each offset on, and the caller keeps
            // the load within those.
            *bytes = unsafe { self.vector.load(self.haystack.as_ptr().add(offset).add(at)) };
        }
        self.test.apply(self.vector, bytes)
    }
}
