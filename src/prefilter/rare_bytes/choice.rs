//! Which of a needle's bytes its filter compares.

use crate::prefilter::case::Case;
use crate::prefilter::false_positives::FalsePositiveRate;
use crate::prefilter::frequency::frequency;

/// Two rare bytes rule out nearly everything in logs and prose.
const NARROWEST: usize = 2;

/// Six bytes leave one candidate in 4,096 positions of DNA.
pub(super) const WIDEST: usize = 6;

/// The first guess stays this near a needle's start, so that it fits short chunks.
const GUESS_REACH: usize = 32;

/// A false positive costs about as much as comparing one more byte does over this many bytes.
const BYTES_PER_FALSE_POSITIVE: usize = 2048;

/// Offsets into a needle. They start as a guess and learn from the stream: each false positive
/// names a byte that would have ruled it out.
#[derive(Clone, Copy)]
pub(crate) struct RareBytes {
    /// The first `width` are distinct, the most recently learnt first. All are within the needle.
    pub(super) offsets: [u8; WIDEST],
    width: u8,
    false_positives: FalsePositiveRate,
}

impl RareBytes {
    /// The offsets lie within this many bytes of a needle's start.
    pub(super) const REACH: usize = 256;

    /// The fewest bytes: those that look rarest.
    pub(crate) fn narrow(needle: &[u8]) -> Self {
        Self::guess(needle, NARROWEST)
    }

    /// Enough bytes for any data, for a stretch too short to learn from.
    pub(crate) fn wide(needle: &[u8]) -> Self {
        Self::guess(needle, WIDEST)
    }

    pub(crate) fn guess(needle: &[u8], width: usize) -> Self {
        let needle = &needle[..needle.len().min(GUESS_REACH)];
        let mut rare = Self {
            offsets: [0; WIDEST],
            width: 0,
            false_positives: FalsePositiveRate::NEW,
        };
        for _ in 0..width {
            rare.add_best(needle, 0..needle.len());
        }
        rare.offsets[..rare.width.into()].reverse();
        rare
    }

    /// Only the `width` offsets that look rarest, or were learnt last.
    #[inline(always)]
    pub(crate) fn at_most(mut self, width: usize) -> Self {
        self.width = self.width().min(width) as u8;
        self
    }

    /// Adds the new offset whose byte looks rarest, in place of the oldest if there is no room.
    fn add_best(&mut self, needle: &[u8], offsets: impl Iterator<Item = usize>) {
        // A second copy of a byte rules out nothing on a run of that byte. Neighbouring bytes tend
        // to occur together, so the second of them rules out less.
        let cost = |&offset: &usize| {
            let repeats = self.iter().any(|other| needle[other] == needle[offset]);
            let adjoins = self.iter().any(|other| other.abs_diff(offset) == 1);
            u32::from(frequency(needle[offset])) << u32::from(adjoins) << (8 * u32::from(repeats))
        };
        let free = offsets.filter(|&offset| self.iter().all(|other| other != offset));
        if let Some(best) = free.min_by_key(cost) {
            self.offsets.copy_within(..WIDEST - 1, 1);
            self.offsets[0] = best as u8;
            self.width = WIDEST.min(self.width() + 1) as u8;
        }
    }

    #[inline(always)]
    pub(super) fn width(&self) -> usize {
        self.width.into()
    }

    #[inline(always)]
    pub(super) fn iter(&self) -> impl Iterator<Item = usize> {
        self.offsets
            .iter()
            .take(self.width())
            .map(|&offset| offset.into())
    }

    /// The bytes that the haystack must hold from each position on.
    #[inline(always)]
    pub(crate) fn reach(&self) -> usize {
        self.iter().fold(0, usize::max) + 1
    }

    /// Notes a false positive near `stream_offset`, and says whether it is time to [`learn`](Self::learn).
    #[inline(always)]
    pub(crate) fn note_false_positive(&mut self, stream_offset: u64) -> bool {
        self.false_positives
            .should_widen(stream_offset, BYTES_PER_FALSE_POSITIVE)
    }

    /// Adds an offset that rules out the false positive at the start of `haystack`.
    #[cold]
    pub(crate) fn learn(&mut self, needle: &[u8], case: Case, haystack: &[u8]) {
        let len = needle.len().min(haystack.len()).min(Self::REACH);
        let differs =
            |&offset: &usize| offset < len && needle[offset] != case.fold(haystack[offset]);
        // A scan finds many candidates at once, so an offset added since may rule this one out.
        if self.iter().any(|offset| differs(&offset)) {
            return;
        }
        // Looking at only a few choices keeps the offsets near the start. At full width this may be
        // called again and again, so there it takes the first choice.
        let choices = if self.width() < WIDEST { 8 } else { 1 };
        self.add_best(needle, (0..len).filter(differs).take(choices));
    }

    /// Notes that the stream has moved `len` bytes on from `offset`.
    #[inline(always)]
    pub(crate) fn advanced(&mut self, offset: u64, len: usize) {
        if FalsePositiveRate::should_narrow(offset, len) {
            self.narrow_down();
        }
    }

    #[cold]
    fn narrow_down(&mut self) {
        self.width -= u8::from(self.width() > NARROWEST);
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;

    fn offsets(rare: &RareBytes) -> Vec<usize> {
        rare.iter().collect()
    }

    #[test]
    fn the_guess_takes_rare_bytes_that_differ() {
        assert_eq!(offsets(&RareBytes::narrow(b"the Quiz")), [4, 7]);
        assert_eq!(offsets(&RareBytes::narrow(b"zzzzze")), [0, 5]);
        assert_eq!(offsets(&RareBytes::wide(b"ab")).len(), 2);
    }

    #[test]
    fn a_false_positive_adds_an_offset_that_is_dropped_again_later() {
        let mut rare = RareBytes::narrow(b"the Quiz");
        rare.learn(b"the Quiz", Case::Exact, b"tie Quiz");
        rare.learn(b"the Quiz", Case::Exact, b"too Quiz");
        assert_eq!(offsets(&rare), [1, 4, 7]);
        for megabyte in 0..3 {
            rare.advanced(megabyte << 20, 1 << 20);
        }
        assert_eq!(offsets(&rare), [1, 4]);
    }
}
