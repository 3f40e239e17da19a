//! A q-gram filter with sampling: a Bloom filter of short pieces of the needles, the *grams*.
//!
//! If the needles are long enough, a gram of the haystack lies inside a needle that starts at any of
//! several positions, so one lookup serves them all. That number of positions is the *stride*. Where
//! a gram is found, a second Bloom filter checks each of those positions against the needles' first
//! bytes. The idea goes back to Wu and Manber (1994), and Hyperscan's FDR strides in the same way.
//!
//! It is chosen for sets that are too large for Teddy, and on CPUs without a shuffle.

use alloc::vec::Vec;
use core::ops::Range;

use super::bloom::BloomFilter;
use super::candidate::{Candidates, REACH};
use super::case::Case;
use super::simd::{Backend, Kernel, Vector};
use super::word::{WORD, first_bytes, word_at};

/// Shorter grams than this are too common in text.
const SHORTEST_GRAM: usize = 4;

/// If more of the grams than this repeat, a shorter stride with longer grams is faster.
const MOST_REPEATS: f32 = 0.2;

/// The bits that count of a byte that may lie past the end of the shortest needles. Those needles
/// are stored once for each value. Five bits tell the letters of an alphabet apart.
const EXTRA_BITS: u8 = 0x1F;

/// At most this many needles are stored several times. With more, the filter would leave the cache.
const MOST_FILLED_IN: usize = 384;

/// Lookups between two checks for the haystack's end: enough to make the checks' cost vanish.
const UNROLL: usize = 8;

/// A needle's first bytes, the first lowest, and then zeros.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct NeedleHead {
    pub(crate) bytes: u128,
    pub(crate) len: usize,
}

pub(crate) struct QGramFilter {
    backend: Backend,
    stride: usize,
    grams: WordSet,
    /// The needles' first bytes. It is empty at a stride of 1, where those are the grams.
    starts: WordSet,
}

/// Which bits of the words at a head's first few offsets go into a filter.
#[derive(Clone, Copy)]
struct GramShape {
    /// The bytes that every head has from each of those offsets on.
    len: usize,
    /// The bits that count of one more byte, which a few heads lack. 0 if too many do.
    extra: u64,
    lacking: usize,
}

impl GramShape {
    fn new(heads: &[NeedleHead], offsets: usize) -> Self {
        let shortest = shortest(heads);
        let len = WORD.min(shortest + 1 - offsets);
        match heads.iter().filter(|head| head.len == shortest).count() {
            lacking if len < WORD && lacking <= MOST_FILLED_IN && lacking < heads.len() => Self {
                len,
                extra: u64::from(EXTRA_BITS) << (8 * len),
                lacking,
            },
            _ => Self {
                len,
                extra: 0,
                lacking: 0,
            },
        }
    }

    fn mask(self) -> u64 {
        first_bytes(self.len) | self.extra
    }
}

/// The words at the first few offsets of the needles.
struct WordSet {
    /// The bits that are set in every word, so that they do not count.
    ignored: u64,
    words: BloomFilter,
}

impl WordSet {
    fn new(heads: &[NeedleHead], offsets: usize, case: Case) -> Self {
        let shape = GramShape::new(heads, offsets);
        // One bit is always ignored, or a run of zeros would pass the Bloom filter everywhere.
        let ignored = !(shape.mask() & case.significant_word()) | 0x20;
        let copies = shape.lacking * usize::from(EXTRA_BITS);
        let mut words = BloomFilter::with_capacity(heads.len() * offsets + copies);
        for head in heads {
            for offset in 0..offsets {
                let word = (head.bytes >> (8 * offset)) as u64 | ignored;
                words.insert(word);
                if shape.extra != 0 && offset + shape.len == head.len {
                    for byte in 1..=EXTRA_BITS {
                        words.insert(word | u64::from(byte) << (8 * shape.len));
                    }
                }
            }
        }
        Self { ignored, words }
    }

    #[inline(always)]
    fn may_be_at(&self, bytes: &[u8], at: usize) -> bool {
        self.words.may_contain(word_at(bytes, at) | self.ignored)
    }
}

impl QGramFilter {
    /// The longest stride at which needles of `shortest` bytes have grams of a useful length.
    pub(crate) fn longest_stride(shortest: usize) -> usize {
        let fits = |stride: &usize| shortest >= SHORTEST_GRAM + stride - 1;
        [WORD, 4, 2].into_iter().find(fits).unwrap_or(1)
    }

    /// The longest stride that is likely to be quick for needles that begin with these bytes.
    ///
    /// Input tends to look like the needles. So if many grams occur in more than one needle, a lookup
    /// would often find a gram where there is no match. Digits and two-byte letters thus get longer
    /// grams than ASCII words do.
    pub(crate) fn choose_stride(heads: &[NeedleHead]) -> usize {
        /// Enough for an estimate. Repeats grow in proportion to the number of needles.
        const SAMPLE: usize = 4096;
        let (shortest, gap) = (shortest(heads), heads.len().div_ceil(SAMPLE));
        let mut stride = Self::longest_stride(shortest);
        while stride > 1 && shortest + 1 - stride < WORD {
            let mask = GramShape::new(heads, stride).mask();
            let grams_of = |head: &NeedleHead| {
                (0..stride).map({
                    let bytes = head.bytes;
                    move |offset| (bytes >> (8 * offset)) as u64 & mask
                })
            };
            let mut grams: Vec<u64> = heads.iter().step_by(gap).flat_map(grams_of).collect();
            let count = grams.len();
            grams.sort_unstable();
            grams.dedup();
            if ((count - grams.len()) * gap) as f32 <= MOST_REPEATS * count as f32 {
                break;
            }
            stride /= 2;
        }
        stride
    }

    pub(crate) fn new(heads: &[NeedleHead], stride: usize, case: Case, backend: Backend) -> Self {
        Self {
            backend: backend.without_gathers(),
            stride,
            grams: WordSet::new(heads, stride, case),
            starts: WordSet::new(if stride > 1 { heads } else { &[] }, 1, case),
        }
    }

    /// The first candidates among `positions`. The haystack must hold [`REACH`] bytes at each.
    #[inline(always)]
    pub(crate) fn find(&self, haystack: &[u8], positions: Range<usize>) -> Candidates {
        let backend = self.backend;
        match self.stride {
            1 => backend.run(Strided::<1>(self), haystack, positions),
            2 => backend.run(Strided::<2>(self), haystack, positions),
            4 => backend.run(Strided::<4>(self), haystack, positions),
            _ => backend.run(Strided::<WORD>(self), haystack, positions),
        }
    }
}

fn shortest(heads: &[NeedleHead]) -> usize {
    heads.iter().map(|head| head.len).min().unwrap_or(WORD)
}

/// It uses no vectors. It is a kernel so that it is compiled with the back end's bit instructions.
struct Strided<'a, const STRIDE: usize>(&'a QGramFilter);

impl<const STRIDE: usize> Strided<'_, STRIDE> {
    /// The offset of the first gram that may be a needle's, looking at every `STRIDE`th from 0 on.
    #[inline(always)]
    fn first_gram(&self, bytes: &[u8]) -> Option<usize> {
        let (grams, mut rest) = (&self.0.grams, bytes);
        while rest.len() >= UNROLL * STRIDE + WORD {
            for index in 0..UNROLL {
                if grams.may_be_at(rest, index * STRIDE) {
                    return Some(bytes.len() - rest.len() + index * STRIDE);
                }
            }
            rest = &rest[UNROLL * STRIDE..];
        }
        while rest.len() >= WORD {
            if grams.may_be_at(rest, 0) {
                return Some(bytes.len() - rest.len());
            }
            rest = &rest[STRIDE..];
        }
        None
    }

    /// The candidates among a stride of positions.
    #[inline(always)]
    fn starts(&self, haystack: &[u8], start: usize) -> u64 {
        let (bytes, mut bits) = (&haystack[start..][..STRIDE + WORD - 1], 0);
        for at in (0..STRIDE).rev() {
            bits = 2 * bits + u64::from(STRIDE == 1 || self.0.starts.may_be_at(bytes, at));
        }
        bits
    }
}

impl<const STRIDE: usize> Kernel for Strided<'_, STRIDE> {
    type Output = Candidates;

    #[inline(always)]
    fn run<V: Vector>(
        self,
        _: V,
        haystack: &[u8],
        Range { start, end }: Range<usize>,
    ) -> Candidates {
        let haystack = &haystack[..end + REACH - 1];
        // Each lookup is at the last position of its stride.
        let mut at = start;
        while let Some(distance) = self.first_gram(&haystack[at + STRIDE - 1..]) {
            at += distance;
            match self.starts(haystack, at) {
                0 => at += STRIDE,
                bits => return Candidates::new(at, STRIDE, bits),
            }
        }
        // Less than a stride may be left. The last lookup then moves back, and serves some positions twice.
        let left = (end - at) % STRIDE;
        if left > 0 && self.0.grams.may_be_at(haystack, end - 1) {
            let may_start = |&at: &usize| self.0.starts.may_be_at(haystack, at);
            if let Some(first) = (end - left..end).find(may_start) {
                return Candidates::new(first, 1, 1);
            }
        }
        Candidates::none(end)
    }
}

#[cfg(test)]
mod tests {
    use alloc::format;

    use super::*;

    fn head(needle: &str) -> NeedleHead {
        let bytes = needle
            .bytes()
            .rfold(0, |bytes, byte| bytes << 8 | u128::from(byte));
        NeedleHead {
            bytes,
            len: needle.len(),
        }
    }

    fn first(filter: &QGramFilter, haystack: &str) -> Option<usize> {
        filter
            .find(haystack.as_bytes(), 0..haystack.len() + 1 - REACH)
            .next()
    }

    #[test]
    fn names_a_needle_or_its_beginning_at_every_position_and_stride() {
        let needles = ["0123456789a", "zyxwvutsrqponmlk"];
        for (needle, stride) in needles
            .iter()
            .flat_map(|needle| [1, 2, 4, 8].map(|s| (needle, s)))
        {
            let filter = QGramFilter::new(
                &needles.map(head),
                stride,
                Case::FoldAscii,
                Backend::choose(0),
            );
            for (before, after) in
                (0..150).flat_map(|before| (8..30).map(move |after| (before, after)))
            {
                let haystack = format!("{:.<before$}{:.<30}", "", needle.to_uppercase());
                assert_eq!(first(&filter, &haystack[..before + after]), Some(before));
            }
        }
    }

    #[test]
    fn one_short_needle_does_not_cut_the_grams_of_the_others_short() {
        let filter = QGramFilter::new(
            &["cat", "dogma"].map(head),
            1,
            Case::Exact,
            Backend::Baseline,
        );
        assert_eq!(first(&filter, "dogs, cats and so on"), Some(6));
    }

    #[test]
    fn needles_whose_grams_repeat_get_a_shorter_stride() {
        let stride = |needle: fn(u64) -> alloc::string::String| {
            let heads: Vec<_> = (1..200)
                .map(|id: u64| head(&needle(id.wrapping_mul(0x9E37_79B9_7F4A_7C15))[..12]))
                .collect();
            QGramFilter::choose_stride(&heads)
        };
        assert_eq!(
            (
                stride(|id| format!("{id:016x}")),
                stride(|id| format!("{id:064b}"))
            ),
            (8, 4)
        );
    }
}
