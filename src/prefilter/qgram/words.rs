//! A Bloom filter of the needles' grams or starts, and the loop that looks for them.

use crate::prefilter::bloom::{BloomFilter, Precision};
use crate::prefilter::case::Case;
use crate::prefilter::simd::prefetch;
use crate::prefilter::word::{WORD, first_bytes, word_at};

/// The bits that count of a byte that may lie past the end of the shortest needles. Those needles
/// are stored once for each value. Five bits tell the letters of an alphabet apart.
const EXTRA_BITS: u8 = 0x1F;

/// At most this many needles are stored several times. With more, the filter would leave the cache.
const MOST_FILLED_IN: usize = 384;

/// Lookups between two checks for the haystack's end: enough to make the checks' cost vanish.
const UNROLL: usize = 8;

/// How far ahead the loop asks for input. Its lookups compete with the CPU's own fetching ahead.
const PREFETCH_DISTANCE: usize = 1024;

/// A needle's first bytes, the first lowest, and then zeros.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct NeedleHead {
    pub(crate) bytes: u128,
    pub(crate) len: usize,
}

pub(super) fn shortest(heads: &[NeedleHead]) -> usize {
    heads.iter().map(|head| head.len).min().unwrap_or(WORD)
}

/// Which bits of the words at a head's first few offsets go into a filter.
#[derive(Clone, Copy)]
pub(super) struct GramShape {
    offsets: usize,
    /// The bytes that every head has from each of those offsets on.
    len: usize,
    /// The bits that count of one more byte, which a few heads lack.
    extra: u64,
}

impl GramShape {
    pub(super) fn new(heads: &[NeedleHead], offsets: usize) -> Self {
        Self {
            offsets,
            len: WORD.min(shortest(heads) + 1 - offsets),
            extra: 0,
        }
    }

    /// With part of one more byte, unless too many heads lack it.
    pub(super) fn lengthened(heads: &[NeedleHead], offsets: usize) -> Self {
        let mut shape = Self::new(heads, offsets);
        let shortest = shortest(heads);
        let lacking = heads.iter().filter(|head| head.len == shortest).count();
        if shape.len < WORD && lacking <= MOST_FILLED_IN && lacking < heads.len() {
            shape.extra = u64::from(EXTRA_BITS) << (8 * shape.len);
        }
        shape
    }

    /// A head's grams, with the other bits set.
    pub(super) fn grams(self, head: NeedleHead) -> impl Iterator<Item = u64> {
        (0..self.offsets).map(move |offset| (head.bytes >> (8 * offset)) as u64 | !self.mask())
    }

    /// The head's last gram with each other value of the extra bits, if it lacks them.
    fn filled_in(self, head: NeedleHead) -> impl Iterator<Item = u64> {
        let is_lacking = self.extra != 0 && self.offsets - 1 + self.len == head.len;
        let last = is_lacking.then(|| self.grams(head).last()).flatten();
        last.into_iter().flat_map(move |gram| {
            (1..=EXTRA_BITS).map(move |byte| gram | u64::from(byte) << (8 * self.len))
        })
    }

    fn mask(self) -> u64 {
        first_bytes(self.len) | self.extra
    }
}

/// The bits to set in every word that is hashed, so that its case does not count.
pub(super) fn case_bits(case: Case) -> u64 {
    // One bit is always set, or a run of zeros would pass a Bloom filter everywhere.
    !case.significant_word() | 0x20
}

/// The words at the first few offsets of the needles.
pub(super) struct WordSet {
    /// The bits that are set in every word, so that they do not count.
    ignored: u64,
    words: BloomFilter,
}

impl WordSet {
    pub(super) fn new(
        heads: &[NeedleHead],
        shape: GramShape,
        case: Case,
        precision: Precision,
    ) -> Self {
        let ignored = !shape.mask() | case_bits(case);
        let of_head = |&head| shape.grams(head).chain(shape.filled_in(head));
        let words = || heads.iter().flat_map(of_head).map(|word| word | ignored);
        Self {
            ignored,
            words: BloomFilter::of(words, precision),
        }
    }

    #[inline(always)]
    pub(super) fn may_contain(&self, word: u64) -> bool {
        self.words.may_contain(word | self.ignored)
    }

    /// A test of whether one of the words may be at a position of some bytes.
    #[inline(always)]
    pub(super) fn test(&self) -> impl Fn(&[u8], usize) -> bool {
        let words = self.words.view();
        let ignored = self.ignored;
        move |bytes, at| words.may_contain(word_at(bytes, at) | ignored)
    }

    /// The offset of the first word that may be in the set, looking at every `STRIDE`th from 0 on.
    #[inline(always)]
    pub(super) fn find<const STRIDE: usize>(&self, bytes: &[u8]) -> Option<usize> {
        let is_at = self.test();
        let mut rest = bytes;
        while rest.len() >= UNROLL * STRIDE + WORD {
            prefetch(rest.as_ptr().wrapping_add(PREFETCH_DISTANCE));
            for index in 0..UNROLL {
                if is_at(rest, index * STRIDE) {
                    return Some(bytes.len() - rest.len() + index * STRIDE);
                }
            }
            rest = &rest[UNROLL * STRIDE..];
        }
        while rest.len() >= WORD {
            if is_at(rest, 0) {
                return Some(bytes.len() - rest.len());
            }
            rest = &rest[STRIDE..];
        }
        None
    }
}

#[cfg(test)]
pub(super) fn head(needle: &str) -> NeedleHead {
    let bytes = needle
        .bytes()
        .rfold(0, |bytes, byte| bytes << 8 | u128::from(byte));
    NeedleHead {
        bytes,
        len: needle.len(),
    }
}
