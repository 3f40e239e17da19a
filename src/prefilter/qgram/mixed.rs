//! The q-gram filter for a few short needles among many long ones, as in a network scanner's list.
//!
//! It has three tests. Each costs more than the one before, and sees only what that one passed:
//!
//! 1. A quick loop skips to the next *gram*, three bytes from the start of any needle. In encrypted or
//!    compressed data these are rare. In text and in executables they are everywhere.
//! 2. From there a batch of positions is tested for the needles' *starts*, with vectors.
//! 3. Each position that passes is tested for their *heads*, once for each bucket of needles of about
//!    the same length.
//!
//! The last two keep the needles that are shorter than a word apart, so that those do not cut the others short.

use alloc::vec::Vec;
use core::ops::Range;

use super::batch::{LARGEST_BATCH, Lookahead};
use super::heads::HeadSet;
use super::starts::StartFilter;
use super::words::{GramShape, NeedleHead, WordSet, shortest};
use crate::prefilter::bloom::Precision;
use crate::prefilter::candidate::{BLOCK, Candidates, REACH, ScanDemand};
use crate::prefilter::case::Case;
use crate::prefilter::simd::{Backend, Kernel, Vector};
use crate::prefilter::word::{WORD, word_at};

/// With a needle this short or shorter, one filter for all would have a short stride or short grams.
const LONGEST_LIMITING: usize = 6;

/// Most needles must be this long. Words are not: they match so often that batches would be wasted.
const USUAL_LEN: usize = 12;

/// Grams count as frequent if the quick loop finds this many in a row, each within so many positions.
/// Until then each is checked by itself, and starts no batch unless a needle's first bytes are there.
const FREQUENT_COUNT: usize = 3;
const NEAR: usize = 32;

/// The first batch is small, as its gram may be the only one. The next are larger by these factors
/// while grams are frequent: less so for a search that stops at a match, and wastes the rest.
const FIRST_BATCH: usize = BLOCK;
const GROWTH: usize = 16;
const GROWTH_BEFORE_A_STOP: usize = 3;

pub(crate) struct MixedFilter {
    backend: Backend,
    /// For the quick loop.
    skip_backend: Backend,
    /// The quick loop's stride, which is 1 or 2, and the grams of all the needles for it.
    stride: usize,
    grams: WordSet,
    gram_len: usize,
    /// The start of each needle, cut to the length of the shortest. It is tested before `starts` where
    /// grams are rare: that table is then too seldom used to stay in the cache, and this one is small.
    first_bytes: WordSet,
    starts: StartFilter,
    short_heads: HeadSet<1>,
    long_heads: HeadSet<2>,
}

impl MixedFilter {
    /// `None` unless some needles are very short, and most are long.
    pub(crate) fn new(heads: &[NeedleHead], case: Case, backend: Backend) -> Option<Self> {
        let long_count = heads.iter().filter(|head| head.len >= USUAL_LEN).count();
        if shortest(heads) > LONGEST_LIMITING || 2 * long_count < heads.len() {
            return None;
        }
        let (short, long): (Vec<_>, Vec<_>) = heads.iter().partition(|head| head.len < WORD);
        // Grams of three bytes are rare enough in random data, and those of two are not.
        let stride = if shortest(heads) >= 4 { 2 } else { 1 };
        let set = |offsets: usize, precision: Precision| {
            WordSet::new(heads, GramShape::new(heads, offsets), case, precision)
        };
        Some(Self {
            backend,
            skip_backend: backend.without_gathers(),
            stride,
            grams: set(stride, Precision::Medium),
            gram_len: shortest(heads) + 1 - stride,
            first_bytes: set(1, Precision::Low),
            starts: StartFilter::new(&short, &long, case),
            short_heads: HeadSet::new(&short, case),
            long_heads: HeadSet::new(&long, case),
        })
    }

    /// The first candidates among `positions`. The haystack must hold [`REACH`] bytes at each.
    #[inline(never)]
    pub(crate) fn find(
        &self,
        batch: &mut Lookahead,
        haystack: &[u8],
        positions: Range<usize>,
    ) -> Candidates {
        self.backend.run(Search(self, batch), haystack, positions)
    }

    /// How many of the positions that are too near the haystack's end for [`find`](Self::find) surely
    /// begin no needle, counted from the first. There are [`REACH`] - 1 of them.
    #[inline(always)]
    pub(crate) fn ruled_out_at_end(&self, haystack: &[u8]) -> usize {
        let last_word = word_at(haystack, haystack.len() - WORD);
        let has_gram = |&index: &usize| self.grams.may_contain(last_word >> (8 * (index + 1)));
        let with_whole_gram = REACH - self.gram_len;
        (0..with_whole_gram)
            .find(has_gram)
            .unwrap_or(with_whole_gram)
    }

    /// Skips to the first of the positions that are worth a batch, and says how many to test.
    #[inline(always)]
    fn next_batch(
        &self,
        last: &Lookahead,
        haystack: &[u8],
        Range { mut start, end }: Range<usize>,
    ) -> Option<Range<usize>> {
        let growth = match last.demand {
            ScanDemand::Batch => GROWTH,
            ScanDemand::First => GROWTH_BEFORE_A_STOP,
        };
        let mut len = (growth * last.positions.len()).clamp(FIRST_BATCH, LARGEST_BATCH);
        // A batch that has grown shows that grams were frequent.
        let has_grown = last.positions.len() > FIRST_BATCH;
        let mut near_count = if has_grown { FREQUENT_COUNT } else { 0 };
        let has_first_bytes = self.first_bytes.test();
        while start < end {
            let gram = self.next_gram(haystack, start..end);
            if gram - start < NEAR {
                near_count += 1;
            } else {
                near_count = 0;
                len = FIRST_BATCH;
            }
            let stride = gram..end.min(gram + self.stride);
            start = stride.end;
            let mut may_start = near_count >= FREQUENT_COUNT;
            for at in stride {
                may_start |= has_first_bytes(haystack, at);
            }
            if may_start && gram < end {
                return Some(gram..end.min(gram + len));
            }
        }
        None
    }

    #[inline(always)]
    fn next_gram(&self, haystack: &[u8], positions: Range<usize>) -> usize {
        match self.stride {
            1 => self
                .skip_backend
                .run(Skip::<1>(&self.grams), haystack, positions),
            _ => self
                .skip_backend
                .run(Skip::<2>(&self.grams), haystack, positions),
        }
    }
}

struct Search<'a>(&'a MixedFilter, &'a mut Lookahead);

impl Kernel for Search<'_> {
    type Output = Candidates;

    #[inline(always)]
    fn run<V: Vector>(
        self,
        vector: V,
        haystack: &[u8],
        Range { mut start, end }: Range<usize>,
    ) -> Candidates {
        let Self(filter, batch) = self;
        while start < end {
            if start >= batch.positions.end {
                let Some(positions) = filter.next_batch(batch, haystack, start..end) else {
                    break;
                };
                start = positions.start;
                batch.fill(vector, &filter.starts, haystack, positions);
            }
            let len = batch.block_len(start..end);
            let starts = batch.starts(start, len);
            let short = filter.short_heads.test(&haystack[start..], starts.short);
            let long = filter.long_heads.test(&haystack[start..], starts.long);
            // The engine skips a run of one byte in less time than these tests would take.
            let candidates = short | long | starts.runs;
            if candidates != 0 {
                return Candidates::new(start, len, candidates);
            }
            start += len;
        }
        Candidates::none(end)
    }
}

/// The quick loop. It gives the first stride in which a gram is found, or else the positions' end.
struct Skip<'a, const STRIDE: usize>(&'a WordSet);

impl<const STRIDE: usize> Kernel for Skip<'_, STRIDE> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self, _: V, haystack: &[u8], Range { start, end }: Range<usize>) -> usize {
        // Each lookup is at the last position of its stride.
        let bytes = &haystack[start + STRIDE - 1..end + REACH - 1];
        if let Some(distance) = self.0.find::<STRIDE>(bytes) {
            return start + distance;
        }
        // Less than a stride may be left. The last lookup then moves back.
        match (end - start) % STRIDE {
            left @ 1.. if self.0.test()(haystack, end - 1) => end - left,
            _ => end,
        }
    }
}

#[cfg(test)]
mod tests {
    use alloc::format;

    use super::*;
    use crate::prefilter::qgram::words::head;

    fn first(needles: &[&str], haystack: &str) -> Option<usize> {
        let heads: Vec<_> = needles.iter().map(|needle| head(needle)).collect();
        let filter = MixedFilter::new(&heads, Case::FoldAscii, Backend::choose(0)).unwrap();
        let batch = &mut Lookahead::new(ScanDemand::Batch);
        let end = haystack.len() + 1 - REACH;
        filter.find(batch, haystack.as_bytes(), 0..end).next()
    }

    #[test]
    fn names_a_needle_or_its_beginning_at_every_position() {
        for needles in [["cat", "zyxwvutsrqponmlk"], ["cats", "0123456789ab"]] {
            // The second filler has grams, so it is tested in batches.
            for (needle, filler) in needles.iter().flat_map(|n| [(n, "...."), (n, ".yxw")]) {
                for before in (0..150).chain(1050..1150) {
                    let start = &filler.repeat(300)[..before];
                    let haystack = format!("{start}{:.<30}", needle.to_uppercase());
                    for after in [8, 9, 15, 16, 30] {
                        assert_eq!(first(&needles, &haystack[..before + after]), Some(before));
                    }
                }
            }
        }
    }

    #[test]
    fn the_last_positions_are_ruled_out_up_to_a_gram() {
        let heads = ["cats", "hippopotamuses"].map(head);
        let filter = MixedFilter::new(&heads, Case::Exact, Backend::choose(0)).unwrap();
        let haystacks = [".hippopo", "....hipp", ".....cat", "......ca", "hip....."];
        let ruled_out = haystacks.map(|haystack| filter.ruled_out_at_end(haystack.as_bytes()));
        assert_eq!(ruled_out, [0, 3, 4, 5, 5]);
    }

    #[test]
    fn short_needles_do_not_cut_the_others_short() {
        let needles = ["cats", "dogma", "hippopotamuses", "saltwater croc"];
        let haystack = "dogmeat, hippopotamus, cats and so on, and so forth";
        assert_eq!(first(&needles, haystack), Some(23));
    }
}
