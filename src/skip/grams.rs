//! The filter for large sets: a hash table of short pieces of the needles.
//!
//! If the needles are long enough, one piece of the haystack lies inside a needle that starts at
//! any of several positions, so one lookup serves them all.

use alloc::boxed::Box;
use alloc::vec;
use core::ops::{ControlFlow, Range};

use super::backend::Kernel;
use super::vector::Vector;
use super::walk::BLOCK;
use super::window::{Hasher, WINDOW, first_bytes, pack, significant_word, word_at};
use super::{Backend, Case, Sink, low_bits};

/// One position in this many is a candidate by chance, until the table is at its largest.
const SLOTS_PER_NEEDLE: usize = 256;

/// The table should stay in a second-level cache, beside the haystack.
const MOST_SLOTS: usize = 512 * 1024;

pub(super) struct Grams {
    /// Bit `i` says that a needle may start at the `i`th of the positions that share a lookup.
    /// It has `hasher.slots()` entries.
    table: Box<[u8]>,
    hasher: Hasher,
    /// The piece's bits in the word at the first of those positions.
    piece: u64,
    stride: usize,
}

impl Grams {
    /// Shorter pieces than this are too common in text.
    pub(super) const SHORTEST_PIECE: usize = 4;

    /// How many positions share a lookup, if no needle is shorter than `shortest`.
    pub(super) fn stride(shortest: usize) -> usize {
        let fits = |stride: &usize| shortest >= Self::SHORTEST_PIECE + stride - 1;
        [4, 2].into_iter().find(fits).unwrap_or(1)
    }

    /// Takes the needles' windows, the shortest first.
    pub(super) fn new(windows: &[&[u8]], case: Case) -> Self {
        let shortest = windows[0].len();
        let stride = Self::stride(shortest);
        let piece = first_bytes(shortest) >> (8 * (stride - 1)) << (8 * (stride - 1));
        let piece = piece & significant_word(case);
        let hasher = Hasher::new(
            windows
                .len()
                .saturating_mul(SLOTS_PER_NEEDLE)
                .min(MOST_SLOTS),
        );
        let mut table = vec![0; hasher.slots()].into_boxed_slice();
        for window in windows {
            for start in 0..stride {
                table[hasher.index((pack(window) << (8 * start)) & piece)] |= 1 << start;
            }
        }
        Self {
            table,
            hasher,
            piece,
            stride,
        }
    }

    /// The haystack must hold a whole window at every position.
    #[inline(always)]
    pub(super) fn scan(
        &self,
        backend: Backend,
        haystack: &[u8],
        positions: Range<usize>,
        sink: &mut impl Sink,
    ) -> usize {
        match self.stride {
            1 => backend.run(Strided::<1>(self), haystack, positions, sink),
            2 => backend.run(Strided::<2>(self), haystack, positions, sink),
            _ => backend.run(Strided::<4>(self), haystack, positions, sink),
        }
    }
}

/// Plain code, but a [`Kernel`] so as to get the back end's shift and bit-count instructions.
#[derive(Clone, Copy)]
struct Strided<'a, const STRIDE: usize>(&'a Grams);

impl<const STRIDE: usize> Strided<'_, STRIDE> {
    /// The candidates among the first `len` positions, at most a block.
    #[inline(always)]
    fn block(self, haystack: &[u8], len: usize) -> u64 {
        let Grams {
            table,
            hasher,
            piece,
            ..
        } = self.0;
        let haystack = &haystack[..len + WINDOW - 1];
        let mut bits = 0;
        for lookup in (0..len.div_ceil(STRIDE)).rev() {
            let index = hasher.index(word_at(haystack, lookup * STRIDE) & piece);
            // SAFETY: the table has an entry for every index that its hasher gives.
            bits = (bits << STRIDE) + u64::from(unsafe { *table.get_unchecked(index) });
        }
        bits & low_bits(len)
    }

    #[inline(always)]
    fn scan(
        self,
        haystack: &[u8],
        Range { start: mut at, end }: Range<usize>,
        sink: &mut impl Sink,
    ) -> ControlFlow<usize> {
        while at + BLOCK < end {
            sink.take(at, at + BLOCK, self.block(&haystack[at..], BLOCK))?;
            at += BLOCK;
        }
        if at < end {
            sink.take(at, end, self.block(&haystack[at..], end - at))?;
        }
        ControlFlow::Continue(())
    }
}

impl<const STRIDE: usize> Kernel for Strided<'_, STRIDE> {
    #[inline(always)]
    fn run<V: Vector>(
        self,
        _: V,
        haystack: &[u8],
        positions: Range<usize>,
        sink: &mut impl Sink,
    ) -> usize {
        let end = positions.end;
        self.scan(haystack, positions, sink)
            .break_value()
            .unwrap_or(end)
    }
}
