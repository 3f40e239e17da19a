//! Tests a batch of positions for a group of needles.
//!
//! There are three tests. Each costs more than the one before, and sees only what that one passed:
//!
//! 1. the grams, once in each stride;
//! 2. the needles' *starts*, as many bytes as the shortest has, at each position;
//! 3. their *heads*, up to 16 bytes, once for each bucket of needles of about the same length.
//!
//! Each test gathers its outcomes in masks, as a branch on each would often be mispredicted. It goes
//! through the whole batch before the next test begins, so that no branch waits for a lookup.

use core::ops::Range;

use super::heads::HeadSet;
use super::words::{GramShape, NeedleHead, WordSet};
use crate::prefilter::bloom::Precision;
use crate::prefilter::candidate::{BLOCK, Block, Candidates, ScanDemand, low_bits};
use crate::prefilter::case::Case;
use crate::prefilter::simd::{Backend, Kernel, Vector};
use crate::prefilter::stack_vec::StackVec;
use crate::prefilter::word::WORD;

/// The most positions in a batch.
pub(super) const LARGEST_BATCH: usize = 1024;

/// A bit for each position of a batch, or for each stride.
type Masks = [u64; LARGEST_BATCH / BLOCK];

/// The candidates of the last batch, which a search takes one block at a time. It is valid for one
/// haystack, and only for calls that move forward.
pub(crate) struct Lookahead {
    positions: Range<usize>,
    /// A bit for each of the positions.
    blocks: StackVec<u64, { LARGEST_BATCH / BLOCK }>,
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

    #[inline(always)]
    pub(super) fn end(&self) -> usize {
        self.positions.end
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.positions.len()
    }

    /// Starts a batch with no candidates.
    #[inline(always)]
    pub(super) fn reset(&mut self, positions: Range<usize>) {
        self.blocks.clear();
        self.blocks
            .fill_from([0; LARGEST_BATCH / BLOCK].into_iter());
        self.positions = positions;
    }

    /// The first block that has candidates among `wanted`, which do not start before the batch.
    #[inline(always)]
    pub(super) fn take(&self, wanted: Range<usize>) -> Option<Candidates> {
        let (mut at, end) = (wanted.start, wanted.end.min(self.end()));
        while at < end {
            let offset = at - self.positions.start;
            let len = (BLOCK - offset % BLOCK).min(end - at);
            let bits = self.blocks[offset / BLOCK] >> (offset % BLOCK) & low_bits(len);
            if bits != 0 {
                return Some(Candidates::new(at, len, bits));
            }
            at += len;
        }
        None
    }
}

pub(super) struct Group {
    /// 1, 2 or 4.
    stride: usize,
    grams: WordSet,
    /// It is empty at a stride of 1, where the starts are the grams.
    starts: WordSet,
    heads: HeadSet,
}

impl Group {
    pub(super) fn new(heads: &[NeedleHead], stride: usize, case: Case) -> Self {
        // So many grams and starts are truly there that a few false positives more make no difference.
        let set = |heads, offsets| {
            WordSet::new(heads, GramShape::new(heads, offsets), case, Precision::Low)
        };
        Self {
            stride,
            grams: set(heads, stride),
            starts: set(if stride > 1 { heads } else { &[] }, 1),
            heads: HeadSet::new(heads, case),
        }
    }

    /// Whether any of a few positions may have a needle's start.
    #[inline(always)]
    pub(super) fn may_start_in(&self, haystack: &[u8], positions: Range<usize>) -> bool {
        let has_start = self.starts.test();
        self.stride == 1 || positions.fold(false, |any, at| any | has_start(haystack, at))
    }

    /// Adds this group's candidates to a batch.
    #[inline(always)]
    pub(super) fn test(&self, backend: Backend, haystack: &[u8], batch: &mut Lookahead) {
        let (positions, blocks) = (batch.positions.clone(), &mut *batch.blocks);
        match self.stride {
            1 => backend.run(Tests::<1>(self, blocks), haystack, positions),
            2 => backend.run(Tests::<2>(self, blocks), haystack, positions),
            _ => backend.run(Tests::<4>(self, blocks), haystack, positions),
        }
    }
}

struct Tests<'a, const STRIDE: usize>(&'a Group, &'a mut [u64]);

impl<const STRIDE: usize> Kernel for Tests<'_, STRIDE> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self, vector: V, haystack: &[u8], positions: Range<usize>) {
        let (bytes, len) = (&haystack[positions.start..], positions.len());
        let strides = self.test_grams(vector, &bytes[..len + WORD - 1]);
        let strides = &strides[..(len / STRIDE).div_ceil(BLOCK)];
        let starts = self.test_starts(bytes, len, strides);
        let Self(group, candidates) = self;
        let has_head = group.heads.test();
        for (index, &bits) in starts[..len.div_ceil(BLOCK)].iter().enumerate() {
            let mut passed = 0;
            for at in (Block { base: 0, bits }) {
                passed |= u64::from(has_head(bytes, index * BLOCK + at)) << at;
            }
            candidates[index] |= passed;
        }
    }
}

impl<const STRIDE: usize> Tests<'_, STRIDE> {
    /// The bytes that hold a word at each position of a stride.
    const WINDOW: usize = STRIDE + WORD - 1;

    /// A bit for each whole stride.
    #[inline(always)]
    fn test_grams(&self, vector: impl Vector, bytes: &[u8]) -> Masks {
        let (has_gram, mut masks) = (self.0.grams.test(), Masks::default());
        let count = (bytes.len() + 1 - WORD) / STRIDE;
        for (mask, first) in masks.iter_mut().zip((0..count).step_by(BLOCK)) {
            let bytes = &bytes[first * STRIDE..];
            // The tests take so long between loads that the CPU does not fetch ahead by itself.
            for line in 0..STRIDE {
                vector.prefetch(bytes.as_ptr().wrapping_add(LARGEST_BATCH + 64 * line));
            }
            let (mut found, len) = ([false; BLOCK], BLOCK.min(count - first));
            let mut test_first = |len: usize| {
                for (index, found) in found[..len].iter_mut().enumerate() {
                    *found = has_gram(bytes, (index + 1) * STRIDE - 1);
                }
            };
            // With a constant length the loop has no bounds checks.
            if bytes.len() >= (BLOCK - 1) * STRIDE + Self::WINDOW {
                test_first(BLOCK);
            } else {
                test_first(len);
            }
            *mask = mask_of(vector, found);
        }
        masks
    }

    /// A bit for each of `len` positions.
    #[inline(always)]
    fn test_starts(&self, bytes: &[u8], len: usize, strides: &[u64]) -> Masks {
        let (has_start, mut masks) = (self.0.starts.test(), Masks::default());
        if STRIDE == 1 {
            masks[..strides.len()].copy_from_slice(strides);
            return masks;
        }
        for (base, &bits) in (0..).step_by(BLOCK).zip(strides) {
            // The remainder changes nothing, but saves the compiler two checks.
            for first in (Block { base, bits }).map(|stride| stride * STRIDE % LARGEST_BATCH) {
                let (window, mut passed) = (&bytes[first..first + Self::WINDOW], 0);
                for offset in (0..STRIDE).rev() {
                    passed = 2 * passed + u64::from(has_start(window, offset));
                }
                masks[first / BLOCK] |= passed << (first % BLOCK);
            }
        }
        // Less than a stride may be left.
        for at in len - len % STRIDE..len {
            masks[at / BLOCK] |= u64::from(has_start(bytes, at)) << (at % BLOCK);
        }
        masks
    }
}

/// Storing a byte for each outcome and gathering them at once is quicker than setting each one's bit.
#[inline(always)]
fn mask_of<V: Vector>(vector: V, outcomes: [bool; BLOCK]) -> u64 {
    let mut zeros = 0;
    for (index, lanes) in outcomes.map(u8::from).chunks_exact(V::LANES).enumerate() {
        zeros |= vector.zeros(vector.load_partial(lanes)) << (index * V::LANES);
    }
    !zeros
}
