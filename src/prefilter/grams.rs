//! The filter for large sets: a hash table of short pieces of the needles.
//!
//! If the needles are long enough, one piece of the haystack lies inside a needle that starts at
//! any of several positions, so one lookup serves them all. It fetches a byte for each position,
//! which says what the window's first and last bytes may be there.

use alloc::boxed::Box;
use alloc::vec;
use core::array;
use core::ops::Range;

use super::backend::Kernel;
use super::vector::{ByteMap, Vector};
use super::walk::AHEAD;
use super::window::{WINDOW, first_bytes, pack, significant_word};
use super::{BLOCK, Backend, Blocks, Case, low_bits};

/// Positions tested in one step. A chunk of 64 bytes has room for two steps.
const STEP: usize = 32;

/// The bytes that one step reads.
const SPAN: usize = STEP + WINDOW - 1;

/// Pieces are hashed as 32-bit words, which compilers do a register at a time.
const WORD: usize = 4;

/// With one slot in this many in use, one position in 250 is a candidate by chance.
const SLOTS_PER_PIECE: usize = 16;

/// Larger tables leave the second-level cache, and are better a quarter full.
const CACHED_SLOTS: usize = 256 * 1024;

pub(super) struct Grams {
    backend: Backend,
    /// A piece's slots are its index and those after it, one for each position that shares the
    /// lookup. The bits of each needle's [`mark`] are clear. It has `WORD` more than the indices.
    table: Box<[u8]>,
    marks: Box<ByteMap>,
    /// Cuts a hash down to an index.
    shift: u32,
    /// The bits of a word that are hashed.
    significant: u32,
    /// The offset of the last byte that every window has.
    last: usize,
}

/// Two bits of eight that stand for a window's first byte xor its last, whatever their case.
fn mark(ends: u8) -> u8 {
    1 << (ends & 3) | 16 << (ends >> 2 & 3)
}

impl Grams {
    /// Shorter pieces than this are too common in text.
    pub(super) const SHORTEST_PIECE: usize = WORD;

    /// How many positions share a lookup, if no needle is shorter than `shortest`.
    pub(super) fn stride(shortest: usize) -> usize {
        let fits = |stride: &usize| shortest >= Self::SHORTEST_PIECE + stride - 1;
        [4, 2].into_iter().find(fits).unwrap_or(1)
    }

    /// Takes the needles' windows, the shortest first.
    pub(super) fn new(windows: &[&[u8]], case: Case, backend: Backend) -> Self {
        let shortest = windows[0].len();
        let stride = Self::stride(shortest);
        let pieces = windows.len() * stride;
        let slots = CACHED_SLOTS
            .min(SLOTS_PER_PIECE * pieces)
            .max(4 * pieces)
            .next_power_of_two();
        let mut grams = Self {
            backend: backend.without_gathers(),
            table: vec![u8::MAX; slots + WORD].into(),
            marks: Box::new(ByteMap::EMPTY),
            shift: u32::BITS - slots.ilog2(),
            significant: (first_bytes(shortest) & significant_word(case)) as u32,
            last: shortest - 1,
        };
        (0..=u8::MAX).for_each(|ends| grams.marks.insert(ends, mark(ends)));
        for window in windows {
            for position in 0..stride {
                let word = |offset: usize| pack(&window[offset - position..]) as u32;
                let index = grams.index(grams.words(stride).map(word));
                grams.table[index as usize + position] &= !mark(window[0] ^ window[grams.last]);
            }
        }
        grams
    }

    /// Where a piece's first and last words lie from the first position that shares it.
    #[inline(always)]
    fn words(&self, stride: usize) -> [usize; 2] {
        [stride - 1, (self.last + 1).saturating_sub(WORD).min(WORD)]
    }

    /// The multipliers are arbitrary, but their sum is odd, as the two words may be the same.
    #[inline(always)]
    fn index(&self, [first, last]: [u32; 2]) -> u32 {
        let spread = |word: u32, factor| (word & self.significant).wrapping_mul(factor);
        spread(first, 0x9E37_79B1).wrapping_add(spread(last, 0x2C1B_3C6E)) >> self.shift
    }

    /// The haystack must hold a whole window at every position.
    #[inline(always)]
    pub(super) fn scan(
        &self,
        haystack: &[u8],
        positions: Range<usize>,
        blocks: &mut Blocks,
    ) -> usize {
        let backend = self.backend;
        match Self::stride(self.last + 1) {
            1 => backend.run(Strided::<1>(self, blocks), haystack, positions),
            2 => backend.run(Strided::<2>(self, blocks), haystack, positions),
            _ => backend.run(Strided::<4>(self, blocks), haystack, positions),
        }
    }

    /// The slot of each position of a step.
    #[inline(always)]
    fn slots<const STRIDE: usize>(&self, bytes: &[u8; SPAN]) -> [u8; STEP] {
        let mut slots = [0; STEP / WORD];
        for phase in (0..WORD).step_by(STRIDE) {
            let [first, last] = self
                .words(STRIDE)
                .map(|offset| bytes[phase + offset..][..STEP].as_chunks().0);
            let indices: [u32; STEP / WORD] =
                array::from_fn(|at| self.index([first[at], last[at]].map(u32::from_le_bytes)));
            for (slots, index) in slots.iter_mut().zip(indices) {
                // SAFETY: `shift` keeps an index a word short of the table's end.
                let word = unsafe {
                    self.table
                        .as_ptr()
                        .add(index as usize)
                        .cast::<[u8; WORD]>()
                        .read()
                };
                *slots |= (u32::from_le_bytes(word) & first_bytes(STRIDE) as u32) << (8 * phase);
            }
        }
        // SAFETY: the two types have the same size, and any bits are valid in both.
        unsafe { core::mem::transmute(slots.map(u32::to_le)) }
    }

    /// The candidates among a step's positions.
    #[inline(always)]
    fn step<V: Vector, const STRIDE: usize>(
        &self,
        vector: V,
        marks: V::Map,
        bytes: &[u8; SPAN],
    ) -> u64 {
        let (slots, lanes) = (self.slots::<STRIDE>(bytes), V::LANES.min(STEP));
        let mut bits = 0;
        for at in (0..STEP).step_by(lanes) {
            let first = vector.load_partial(&bytes[at..][..lanes]);
            let last = vector.load_partial(&bytes[at + self.last % WINDOW..][..lanes]);
            let marks = vector.look_up_low_nibble(marks, vector.xor(first, last));
            bits |=
                vector.zeros(vector.and(vector.load_partial(&slots[at..][..lanes]), marks)) << at;
        }
        bits & low_bits(STEP)
    }
}

struct Strided<'a, const STRIDE: usize>(&'a Grams, &'a mut Blocks);

impl<const STRIDE: usize> Kernel for Strided<'_, STRIDE> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self, vector: V, haystack: &[u8], positions: Range<usize>) -> usize {
        let Self(grams, blocks) = self;
        let marks = vector.load_map(&grams.marks);
        let mut padded;
        let mut haystack = haystack;
        if haystack.len() < SPAN {
            padded = [0; SPAN];
            padded[..haystack.len()].copy_from_slice(haystack);
            haystack = &padded;
        }
        let (mut at, end) = (positions.start, positions.end);
        while at + BLOCK <= end
            && let Some(bytes) = haystack[at..].first_chunk::<{ STEP + SPAN }>()
        {
            vector.prefetch(bytes.as_ptr().wrapping_add(AHEAD));
            let low = grams.step::<V, STRIDE>(vector, marks, span_at(bytes, 0));
            let high = grams.step::<V, STRIDE>(vector, marks, span_at(bytes, STEP));
            blocks.record(at, low | high << STEP);
            at += BLOCK;
            if blocks.has_enough() {
                return at;
            }
        }
        while at < end {
            // A step that would pass the end moves back, and tests some positions twice.
            let from = at.min(haystack.len() - SPAN);
            let bits = grams.step::<V, STRIDE>(vector, marks, span_at(haystack, from));
            blocks.record(at, bits >> (at - from) & low_bits(STEP.min(end - at)));
            at += STEP;
        }
        end
    }
}

#[inline(always)]
fn span_at(bytes: &[u8], at: usize) -> &[u8; SPAN] {
    bytes[at..].first_chunk().expect("the caller leaves room")
}
