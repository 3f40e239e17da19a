//! Which of a needle's bytes its filter compares.

use super::Case;
use super::frequency::frequency;
use super::pace::Pace;

/// Two rare bytes rule out nearly everything in logs and prose.
const NARROWEST: usize = 2;

/// Six bytes leave one candidate in 4,096 positions of DNA.
pub(super) const WIDEST: usize = 6;

/// The first guess stays this near a needle's start, so that it fits short chunks.
const GUESS_REACH: usize = 32;

/// A false candidate costs about as much as one more probe does over this many bytes.
const BYTES_PER_MISS: usize = 2048;

/// Offsets into a needle. They start as a guess and learn from the stream: each false candidate
/// names a byte that would have ruled it out.
#[derive(Clone, Copy)]
pub(crate) struct Probes {
    /// The first `width` are distinct, the most recently learnt first. All are within the needle.
    pub(super) offsets: [u8; WIDEST],
    width: u8,
    pace: Pace,
}

impl Probes {
    /// Probes lie within this many bytes of a needle's start.
    pub(super) const REACH: usize = 256;

    /// The fewest probes, on the bytes that look rarest.
    pub(crate) fn narrow(needle: &[u8]) -> Self {
        Self::guess(needle, NARROWEST)
    }

    /// Enough probes for any data, for a stretch too short to learn from.
    pub(crate) fn wide(needle: &[u8]) -> Self {
        Self::guess(needle, WIDEST)
    }

    pub(super) fn guess(needle: &[u8], width: usize) -> Self {
        let needle = &needle[..needle.len().min(GUESS_REACH)];
        let mut probes = Self {
            offsets: [0; WIDEST],
            width: 0,
            pace: Pace::default(),
        };
        for _ in 0..width {
            probes.add_best(needle, 0..needle.len());
        }
        probes.offsets[..probes.width.into()].reverse();
        probes
    }

    /// Adds the new offset whose byte looks rarest, in place of the oldest if there is no room.
    fn add_best(&mut self, needle: &[u8], offsets: impl Iterator<Item = usize>) {
        // A repeated byte says little on a run of it, and neighbours tend to come together.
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

    /// Notes a false candidate near `stream_offset`, and says whether it is time to [`learn`](Self::learn).
    #[inline(always)]
    pub(crate) fn missed(&mut self, stream_offset: u64) -> bool {
        self.pace.should_widen(1, stream_offset, BYTES_PER_MISS)
    }

    /// Adds a probe that rules out the false candidate at the start of `haystack`.
    #[cold]
    pub(crate) fn learn(&mut self, needle: &[u8], case: Case, haystack: &[u8]) {
        let len = needle.len().min(haystack.len()).min(Self::REACH);
        let differs =
            |&offset: &usize| offset < len && needle[offset] != case.fold(haystack[offset]);
        // A scan finds many candidates at once, so this one may be from before the last lesson.
        if self.iter().any(|offset| differs(&offset)) {
            return;
        }
        // A few choices keep the probes near the start. At full width lessons may never end, so
        // there they must be cheap.
        let choices = if self.width() < WIDEST { 8 } else { 1 };
        self.add_best(needle, (0..len).filter(differs).take(choices));
    }

    /// Notes that the stream has moved `len` bytes on from `offset`.
    #[inline(always)]
    pub(crate) fn advanced(&mut self, offset: u64, len: usize) {
        if Pace::should_narrow(offset, len) {
            self.narrow_down();
        }
    }

    #[cold]
    fn narrow_down(&mut self) {
        self.width -= u8::from(self.width() > NARROWEST);
    }
}
