//! The q-gram filter for needles of about one length. The shortest decides the stride and the grams.

use alloc::vec::Vec;
use core::ops::Range;

use super::words::{GramShape, NeedleHead, WordSet, shortest};
use crate::prefilter::bloom::Precision;
use crate::prefilter::candidate::{Candidates, REACH};
use crate::prefilter::case::Case;
use crate::prefilter::simd::{Backend, Kernel, Vector};
use crate::prefilter::word::WORD;

/// Shorter grams than this are too common in text.
const SHORTEST_GRAM: usize = 4;

/// If more of the grams than this repeat, a shorter stride with longer grams is faster.
const MOST_REPEATS: f32 = 0.2;

pub(crate) struct QGramFilter {
    backend: Backend,
    stride: usize,
    grams: WordSet,
    /// The needles' first bytes. It is empty at a stride of 1, where those are the grams.
    starts: WordSet,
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
        let shortest = shortest(heads);
        let gap = heads.len().div_ceil(SAMPLE);
        let mut stride = Self::longest_stride(shortest);
        while stride > 1 && shortest + 1 - stride < WORD {
            let shape = GramShape::lengthened(heads, stride);
            let sample = heads.iter().step_by(gap);
            let mut grams: Vec<u64> = sample.flat_map(|&head| shape.grams(head)).collect();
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
        let set = |heads, offsets| {
            let shape = GramShape::lengthened(heads, offsets);
            WordSet::new(heads, shape, case, Precision::High)
        };
        Self {
            backend: backend.without_gathers(),
            stride,
            grams: set(heads, stride),
            starts: set(if stride > 1 { heads } else { &[] }, 1),
        }
    }

    /// The first candidates among `positions`. The haystack must hold [`REACH`] bytes at each.
    #[inline(never)]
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

/// It uses no vectors. It is a kernel so that it is compiled with the back end's bit instructions.
struct Strided<'a, const STRIDE: usize>(&'a QGramFilter);

impl<const STRIDE: usize> Strided<'_, STRIDE> {
    /// The candidates among a stride of positions.
    #[inline(always)]
    fn starts(&self, haystack: &[u8], start: usize) -> u64 {
        let bytes = &haystack[start..][..STRIDE + WORD - 1];
        let mut bits = 0;
        for at in (0..STRIDE).rev() {
            bits = 2 * bits + u64::from(STRIDE == 1 || self.0.starts.test()(bytes, at));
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
        while let Some(distance) = self.0.grams.find::<STRIDE>(&haystack[at + STRIDE - 1..]) {
            at += distance;
            match self.starts(haystack, at) {
                0 => at += STRIDE,
                bits => return Candidates::new(at, STRIDE, bits),
            }
        }
        // Less than a stride may be left. The last lookup then moves back, and serves some positions twice.
        let left = (end - at) % STRIDE;
        if left > 0 && self.0.grams.test()(haystack, end - 1) {
            let may_start = |&at: &usize| self.0.starts.test()(haystack, at);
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
    use crate::prefilter::qgram::words::head;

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
