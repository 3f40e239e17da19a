//! The filter for large sets: a hash table of short pieces of the needles.
//!
//! If the needles are long enough, one piece of the haystack lies inside a needle that starts at
//! any of several positions, so one lookup serves them all.

use alloc::boxed::Box;
use alloc::vec;
use core::ops::Range;

use super::backend::Kernel;
use super::compare::word_at;
use super::vector::Vector;
use super::window::{Hasher, WINDOW, first_bytes, pack, significant_word};
use super::{BLOCK, Backend, Blocks, Case, low_bits};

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
        blocks: &mut Blocks,
    ) -> usize {
        match self.stride {
            1 => backend.run(Strided::<1>(self, blocks), haystack, positions),
            2 => backend.run(Strided::<2>(self, blocks), haystack, positions),
            _ => backend.run(Strided::<4>(self, blocks), haystack, positions),
        }
    }

    /// The candidates among the first `len` positions, at most a block.
    #[inline(always)]
    fn block<const STRIDE: usize>(&self, haystack: &[u8], len: usize) -> u64 {
        let haystack = &haystack[..len + WINDOW - 1];
        let mut bits = 0;
        for lookup in (0..len.div_ceil(STRIDE)).rev() {
            let index = self
                .hasher
                .index(word_at(haystack, lookup * STRIDE) & self.piece);
            // SAFETY: the table has an entry for every index that its hasher gives.
            bits = (bits << STRIDE) + u64::from(unsafe { *self.table.get_unchecked(index) });
        }
        bits & low_bits(len)
    }
}

/// Plain code, but a [`Kernel`] so as to get the back end's shift instructions.
struct Strided<'a, const STRIDE: usize>(&'a Grams, &'a mut Blocks);

impl<const STRIDE: usize> Kernel for Strided<'_, STRIDE> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self, _: V, haystack: &[u8], positions: Range<usize>) -> usize {
        let Self(grams, blocks) = self;
        let (mut at, end) = (positions.start, positions.end);
        while at + BLOCK < end {
            blocks.record(at, grams.block::<STRIDE>(&haystack[at..], BLOCK));
            at += BLOCK;
            if blocks.has_enough() {
                return at;
            }
        }
        blocks.record(at, grams.block::<STRIDE>(&haystack[at..], end - at));
        end
    }
}
