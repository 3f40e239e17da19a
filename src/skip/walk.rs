//! The one vector loop: runs a test over a range of positions.

use core::ops::{ControlFlow, Range};

use super::vector::Vector;
use super::{Sink, low_bits};

/// Positions in one mask of candidates.
pub(super) const BLOCK: usize = 64;

/// Registers tested for each branch: enough to keep the loads ahead of the branch's cost.
const UNROLL: usize = 4;

/// Decides from `N` bytes per position whether that position is a candidate.
pub(super) trait Test<V: Vector, const N: usize> {
    /// Returns zero in the lanes of the candidates.
    fn apply(&self, vector: V, bytes: [V::Bytes; N]) -> V::Bytes;
}

/// Tests the bytes at `offsets` from each of `positions`, until `sink` has enough. Returns the
/// first position not dealt with.
#[inline(always)]
pub(super) fn walk<V: Vector, const N: usize>(
    vector: V,
    test: impl Test<V, N>,
    haystack: &[u8],
    offsets: [usize; N],
    positions: Range<usize>,
    sink: &mut impl Sink,
) -> usize {
    let end = positions.end;
    let mut rows = [haystack; N];
    for (row, offset) in rows.iter_mut().zip(offsets) {
        *row = &haystack[offset..][..end];
    }
    let walk = Walk {
        vector,
        test,
        rows,
        end,
    };
    walk.run(positions.start, sink).break_value().unwrap_or(end)
}

struct Walk<'h, V, T, const N: usize> {
    vector: V,
    test: T,
    /// The haystack from each offset on, all of length `end`.
    rows: [&'h [u8]; N],
    end: usize,
}

impl<V: Vector, T: Test<V, N>, const N: usize> Walk<'_, V, T, N> {
    #[inline(always)]
    fn run(&self, mut at: usize, sink: &mut impl Sink) -> ControlFlow<usize> {
        if at >= self.end {
            return ControlFlow::Continue(());
        }
        if self.end - at > BLOCK {
            // Go only as far as aligns the first row, so that its loads never span two cache lines.
            let len = BLOCK - (self.rows[0].as_ptr().addr() + at) % BLOCK;
            sink.take(at, at + len, self.block(at) & low_bits(len))?;
            at = self.bulk(at + len, sink)?;
            while self.end - at > BLOCK {
                sink.take(at, at + BLOCK, self.block(at))?;
                at += BLOCK;
            }
        }
        match self.last_block(at) {
            0 => ControlFlow::Continue(()),
            bits => sink.take(at, self.end, bits),
        }
    }

    /// The hot loop. It leaves at least one position.
    #[inline(always)]
    fn bulk(&self, mut at: usize, sink: &mut impl Sink) -> ControlFlow<usize, usize> {
        let vector = self.vector;
        let stop = self.end.saturating_sub(UNROLL * V::LANES);
        while at < stop {
            let mut results = [vector.splat(0xFF); UNROLL];
            let mut least = results[0];
            for (index, result) in results.iter_mut().enumerate() {
                // SAFETY: `stop` leaves room for `UNROLL` registers.
                *result = unsafe { self.register(at + index * V::LANES) };
                least = vector.min(least, *result);
            }
            if vector.any_zero(least) {
                for block in 0..UNROLL * V::LANES / BLOCK {
                    let mut bits = 0;
                    for index in 0..BLOCK / V::LANES {
                        let result = results[block * BLOCK / V::LANES + index];
                        bits |= vector.zeros(result) << (index * V::LANES);
                    }
                    let base = at + block * BLOCK;
                    sink.take(base, base + BLOCK, bits)?;
                }
            }
            at += UNROLL * V::LANES;
        }
        ControlFlow::Continue(at)
    }

    #[inline(always)]
    fn block(&self, at: usize) -> u64 {
        assert!(at <= self.end && self.end - at >= BLOCK);
        let mut bits = 0;
        for index in 0..BLOCK / V::LANES {
            // SAFETY: the assertion leaves room for a block of registers.
            let result = unsafe { self.register(at + index * V::LANES) };
            bits |= self.vector.zeros(result) << (index * V::LANES);
        }
        bits
    }

    /// The candidates in `at..end`, which is one block or less, and not empty.
    #[inline(always)]
    fn last_block(&self, at: usize) -> u64 {
        let vector = self.vector;
        let Some(last) = self.end.checked_sub(V::LANES) else {
            let mut bytes = [vector.splat(0); N];
            for (bytes, row) in bytes.iter_mut().zip(self.rows) {
                *bytes = vector.load_partial(row);
            }
            return (vector.zeros(self.test.apply(vector, bytes)) & low_bits(self.end)) >> at;
        };
        // A register that would pass the end moves back, and tests some positions twice.
        let base = at.min(last);
        let mut bits = 0;
        for index in 0..BLOCK / V::LANES {
            let from = last.min(at + index * V::LANES);
            // SAFETY: `last` leaves room for a register.
            bits |= vector.zeros(unsafe { self.register(from) }) << (from - base);
        }
        bits >> (at - base)
    }

    /// # Safety
    ///
    /// `at + V::LANES` must not exceed `end`.
    #[inline(always)]
    unsafe fn register(&self, at: usize) -> V::Bytes {
        debug_assert!(at + V::LANES <= self.end);
        let mut bytes = [self.vector.splat(0); N];
        for (bytes, row) in bytes.iter_mut().zip(self.rows) {
            // SAFETY: each row is `end` bytes long, and the caller keeps the load within that.
            *bytes = unsafe { self.vector.load(row.as_ptr().add(at)) };
        }
        self.test.apply(self.vector, bytes)
    }
}
