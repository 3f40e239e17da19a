//! The q-gram filter for a few short needles among many long ones, as in a network scanner's list.
//!
//! The short needles allow only short grams, which are common in text and in executables. So each
//! kind is a *group*, with its own stride and its own tests. In encrypted or compressed data even short
//! grams are rare. There one quick loop skips to the next gram of any needle, and the groups are not asked.

use alloc::vec::Vec;
use core::ops::Range;

use super::batch::{Group, LARGEST_BATCH, Lookahead};
use super::words::{GramShape, NeedleHead, WordSet, shortest};
use crate::prefilter::bloom::Precision;
use crate::prefilter::candidate::{Candidates, REACH, ScanDemand};
use crate::prefilter::case::Case;
use crate::prefilter::simd::{Backend, Kernel, Vector};
use crate::prefilter::word::WORD;

/// Needles of a word or more are long. At this stride their grams have five bytes or more.
const LONG_STRIDE: usize = 4;

/// With a needle this short or shorter, one filter for all would have a short stride or short grams.
const LONGEST_LIMITING: usize = 6;

/// Most needles must be this long. Words are not: they match so often that batches would be wasted.
const USUAL_LEN: usize = 12;

/// Grams count as frequent while the quick loop finds one within this many positions. One that is
/// further is checked by itself, and starts no batch unless a needle's start is there.
const NEAR: usize = 32;

/// The first batch is small, as its gram may be the only one. The next are larger by these factors
/// while grams are frequent: less so for a search that stops at a match, and wastes the rest.
const FIRST_BATCH: usize = 64;
const GROWTH: usize = 16;
const GROWTH_BEFORE_A_STOP: usize = 3;

pub(crate) struct MixedFilter {
    backend: Backend,
    /// The quick loop's stride, which is 1 or 2, and the grams of all the needles for it.
    stride: usize,
    grams: WordSet,
    short: Group,
    long: Group,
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
        Some(Self {
            backend: backend.without_gathers(),
            stride,
            grams: WordSet::new(
                heads,
                GramShape::new(heads, stride),
                case,
                Precision::Medium,
            ),
            short: Group::new(&short, stride, case),
            long: Group::new(&long, LONG_STRIDE, case),
        })
    }

    /// The first candidates among `positions`. The haystack must hold [`REACH`] bytes at each.
    #[inline(never)]
    pub(crate) fn find(
        &self,
        batch: &mut Lookahead,
        haystack: &[u8],
        Range { mut start, end }: Range<usize>,
    ) -> Candidates {
        loop {
            if let Some(candidates) = batch.take(start..end) {
                return candidates;
            }
            start = start.max(batch.end());
            let Some(positions) = self.next_batch(batch, haystack, start..end) else {
                return Candidates::none(end);
            };
            start = positions.start;
            batch.reset(positions);
            self.short.test(self.backend, haystack, batch);
            self.long.test(self.backend, haystack, batch);
        }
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
        let mut len = (growth * last.len()).clamp(FIRST_BATCH, LARGEST_BATCH);
        while start < end {
            let gram = self.next_gram(haystack, start..end);
            let stride = gram..end.min(gram + self.stride);
            if gram - start >= NEAR {
                len = FIRST_BATCH;
                let may_start = |group: &Group| group.may_start_in(haystack, stride.clone());
                if !(may_start(&self.short) | may_start(&self.long)) {
                    start = stride.end;
                    continue;
                }
            }
            return (gram < end).then(|| gram..end.min(gram + len));
        }
        None
    }

    #[inline(always)]
    fn next_gram(&self, haystack: &[u8], positions: Range<usize>) -> usize {
        match self.stride {
            1 => (self.backend).run(Skip::<1>(&self.grams), haystack, positions),
            _ => (self.backend).run(Skip::<2>(&self.grams), haystack, positions),
        }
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
        let (batch, end) = (
            &mut Lookahead::new(ScanDemand::Batch),
            haystack.len() + 1 - REACH,
        );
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
    fn short_needles_do_not_cut_the_others_short() {
        let needles = ["cats", "dogma", "hippopotamuses", "saltwater croc"];
        let haystack = "dogmeat, hippopotamus, cats and so on, and so forth";
        assert_eq!(first(&needles, haystack), Some(23));
    }
}
