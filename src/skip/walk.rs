//! The one vector loop: runs a test over a range of positions.
//!
//! A branch on each test's outcome would be mispredicted for every candidate. So the loop only
//! notes which groups of registers hold one, and goes back to those after each stretch.

use core::ops::Range;

use super::blocks::{BLOCK, Blocks, STRETCH, Want};
use super::low_bits;
use super::vector::Vector;

/// Registers in a group: enough that gathering their outcome costs little beside the loads.
const UNROLL: usize = 4;

/// Decides from `N` bytes per position whether that position is a candidate.
pub(super) trait Test<V: Vector, const N: usize> {
    /// Returns zero in the lanes of the candidates.
    fn apply(&self, vector: V, bytes: [V::Bytes; N]) -> V::Bytes;
}

/// A request to a filter.
pub(crate) struct Scan<'b> {
    pub(crate) positions: Range<usize>,
    pub(crate) want: Want,
    /// Empty at first.
    pub(crate) blocks: &'b mut Blocks,
}

/// Tests the bytes at `offsets` from each position, until the scan has what it wants. Returns the
/// first position not dealt with.
#[inline(always)]
pub(super) fn walk<V: Vector, const N: usize>(
    vector: V,
    test: impl Test<V, N>,
    haystack: &[u8],
    offsets: [usize; N],
    scan: Scan<'_>,
) -> usize {
    let Range { start: mut at, end } = scan.positions;
    let furthest = offsets
        .iter()
        .fold(0, |furthest, &offset| offset.max(furthest));
    let room = haystack[furthest..].len();
    assert!(end <= room);
    let walk = Walk {
        vector,
        test,
        haystack,
        offsets,
        room,
        end,
    };
    if end < Walk::<V, (), N>::GROUP {
        for base in (at..end).step_by(BLOCK) {
            scan.blocks.record(base, walk.short_block(base));
        }
        return end;
    }
    while at < end && !scan.blocks.has_enough(scan.want) {
        at = match scan.want {
            Want::First => walk.first_group(at, scan.blocks),
            Want::Many => walk.stretch(at, scan.blocks),
        };
    }
    at
}

struct Walk<'h, V, T, const N: usize> {
    vector: V,
    test: T,
    haystack: &'h [u8],
    offsets: [usize; N],
    /// The positions that have all of their bytes in the haystack. At least `end`.
    room: usize,
    end: usize,
}

impl<V: Vector, T, const N: usize> Walk<'_, V, T, N> {
    const GROUP: usize = UNROLL * V::LANES;
}

impl<V: Vector, T: Test<V, N>, const N: usize> Walk<'_, V, T, N> {
    /// Records the candidates of a stretch, and returns its end.
    #[inline(always)]
    fn stretch(&self, start: usize, blocks: &mut Blocks) -> usize {
        // The first and last groups are moved inwards to fit, and the others are aligned.
        let second = self.next_aligned_group(start);
        let last = self.end.min(second + STRETCH - Self::GROUP) - Self::GROUP;
        let first = start.min(last);
        let (mut hits, mut at) = (u64::from(self.has_candidate(first)), second);
        while at < last {
            hits = 2 * hits + u64::from(self.has_candidate(at));
            at += Self::GROUP;
        }
        hits = 2 * hits + u64::from(self.has_candidate(last));

        let mut done = start;
        while let Some(highest) = hits.checked_ilog2() {
            hits ^= 1 << highest;
            let group = at
                .saturating_sub(highest as usize * Self::GROUP)
                .max(first)
                .min(last);
            done = self.record_group(group, done, blocks);
        }
        last + Self::GROUP
    }

    /// Records the candidates of the first group that has any, and returns its end.
    #[inline(always)]
    fn first_group(&self, start: usize, blocks: &mut Blocks) -> usize {
        let (mut at, last) = (start, self.end - Self::GROUP);
        if at < last && !self.has_candidate(at) {
            at = self.next_aligned_group(at);
            while at < last && !self.has_candidate(at) {
                at += Self::GROUP;
            }
        }
        self.record_group(at.min(last), start, blocks)
    }

    /// About a group after `at`, where loads for the first offset never span two cache lines.
    #[inline(always)]
    fn next_aligned_group(&self, at: usize) -> usize {
        at + Self::GROUP - (self.haystack.as_ptr().addr() + self.offsets[0] + at) % V::LANES
    }

    #[inline(always)]
    fn has_candidate(&self, group: usize) -> bool {
        let results = self.group(group);
        let mut least = results[0];
        for &result in &results[1..] {
            least = self.vector.min(least, result);
        }
        self.vector.any_zero(least)
    }

    /// Records a group's candidates from `done` on, and returns its end.
    #[inline(always)]
    fn record_group(&self, group: usize, done: usize, blocks: &mut Blocks) -> usize {
        for (index, results) in self.group(group).chunks_exact(BLOCK / V::LANES).enumerate() {
            let mut bits = 0;
            for (index, &result) in results.iter().enumerate() {
                bits |= self.vector.zeros(result) << (index * V::LANES);
            }
            let base = group + index * BLOCK;
            let fresh = base.max(done);
            blocks.record(fresh, bits.unbounded_shr((fresh - base) as u32));
        }
        group + Self::GROUP
    }

    #[inline(always)]
    fn group(&self, at: usize) -> [V::Bytes; UNROLL] {
        // The callers' loops make this plain to the compiler, so it costs nothing there.
        assert!(self.end >= Self::GROUP && at <= self.end - Self::GROUP);
        let mut results = [self.vector.splat(0); UNROLL];
        for (index, result) in results.iter_mut().enumerate() {
            // SAFETY: the assertion leaves room for a group of registers.
            *result = unsafe { self.register(at + index * V::LANES) };
        }
        results
    }

    /// The candidates from `at` on, in a haystack too short for a group.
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
