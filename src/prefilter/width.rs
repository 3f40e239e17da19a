//! What a stream has taught a set's prefilter.

use super::false_positives::FalsePositiveRate;

/// How much a set's filter tests on one stream, be it Teddy or rare bytes. A wider test costs time,
/// and rules out false positives.
#[derive(Clone, Copy)]
pub(crate) struct FilterWidth {
    width: u8,
    false_positives: FalsePositiveRate,
}

impl FilterWidth {
    pub(super) const COUNT: usize = 8;

    /// A false positive costs about as much as the next wider test does over this many bytes.
    const BYTES_PER_FALSE_POSITIVE: usize = 2048;

    /// Starts above the narrowest, as a short stream has no time to learn.
    pub(crate) fn new() -> Self {
        Self::at(1)
    }

    pub(crate) const fn at(index: u8) -> Self {
        Self {
            width: index,
            false_positives: FalsePositiveRate::NEW,
        }
    }

    /// From 0 for the narrowest.
    #[inline(always)]
    pub(crate) fn index(self) -> usize {
        self.width.into()
    }

    /// Notes a false positive near a stream offset.
    #[inline(always)]
    pub(crate) fn note_false_positive(&mut self, offset: u64) {
        if (self.false_positives).should_widen(offset, Self::BYTES_PER_FALSE_POSITIVE) {
            self.width = (self.width + 1).min(Self::COUNT as u8 - 1);
        }
    }

    /// Notes that the stream has moved `len` bytes on from `offset`.
    #[inline(always)]
    pub(crate) fn advanced(&mut self, offset: u64, len: usize) {
        if FalsePositiveRate::should_narrow(offset, len) {
            self.width = self.width.saturating_sub(1);
        }
    }
}
