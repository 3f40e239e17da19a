//! An engine's input and output: a chunk goes in, and matches come out one at a time or in batches.

use core::num::NonZero;

use super::found::Match;
use crate::prefilter::{MOST_BLOCKS, ScanDemand, StackVec};

/// A machine steps through a shorter chunk in the time that it takes to start a set's prefilter.
pub(super) const TINY_CHUNK: usize = 24;

/// Bytes of the stream, and the offset of the first.
#[derive(Clone, Copy)]
pub(super) struct Chunk<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) offset: u64,
}

impl Chunk<'_> {
    #[inline(always)]
    pub(super) fn offset_of(&self, at: usize) -> u64 {
        self.offset.wrapping_add(at as u64)
    }
}

/// A match that was found without a search, and how many bytes of the chunk that took.
pub(super) struct NearMatch {
    pub(super) found: Match,
    pub(super) consumed: usize,
}

/// Takes the matches of a search: `Option<Match>` for `next_match`, and [`Batch`] for `feed`.
pub(crate) trait Sink {
    /// Whether the caller always searches the rest of the chunk before it looks at the cursor. If
    /// so, a search may stop in a state that leaves out partial matches that fail later in the chunk.
    const BATCHED: bool;

    /// What to ask of a prefilter.
    const DEMAND: ScanDemand = if Self::BATCHED {
        ScanDemand::Batch
    } else {
        ScanDemand::First
    };

    /// Adds matches. There must be room, and only a batch takes more than one.
    fn push(&mut self, matches: impl Into<MatchMask>);

    /// Adds masks. They must all fit.
    fn extend(&mut self, masks: impl Iterator<Item = MatchMask>);

    /// How many more masks fit.
    fn room(&self) -> usize;

    #[inline(always)]
    fn is_full(&self) -> bool {
        self.room() == 0
    }

    /// Whether a mask for each block of a scan might not fit.
    #[inline(always)]
    fn is_nearly_full(&self) -> bool {
        self.room() <= MOST_BLOCKS
    }
}

/// Matches of one needle that lie close together: `base` shifted by the index of each set bit.
#[derive(Clone, Copy)]
pub(crate) struct MatchMask {
    pub(crate) base: Match,
    pub(crate) bits: u64,
}

impl MatchMask {
    pub(crate) const EMPTY: Self = Self {
        base: Match::new(0, 1, 0),
        bits: 0,
    };
}

impl From<Match> for MatchMask {
    #[inline(always)]
    fn from(base: Match) -> Self {
        Self { base, bits: 1 }
    }
}

impl Iterator for MatchMask {
    type Item = Match;

    #[inline(always)]
    fn next(&mut self) -> Option<Match> {
        let lowest = NonZero::new(self.bits)?.trailing_zeros();
        self.bits &= self.bits - 1;
        Some(self.base.shifted(lowest.into()))
    }
}

impl Sink for Option<Match> {
    const BATCHED: bool = false;

    #[inline(always)]
    fn push(&mut self, matches: impl Into<MatchMask>) {
        *self = matches.into().next();
    }

    fn extend(&mut self, masks: impl Iterator<Item = MatchMask>) {
        masks.for_each(|mask| self.push(mask));
    }

    #[inline(always)]
    fn room(&self) -> usize {
        self.is_none().into()
    }
}

/// A mask for each block of one scan, and a few more for the chunk's edge or for earlier scans.
/// It takes 2 KiB of stack.
const CAPACITY: usize = MOST_BLOCKS + 8;

/// Matches found ahead of the caller.
pub(crate) type Batch = StackVec<MatchMask, CAPACITY>;

impl Sink for Batch {
    const BATCHED: bool = true;

    #[inline(always)]
    fn push(&mut self, matches: impl Into<MatchMask>) {
        StackVec::push(self, matches.into());
    }

    #[inline(always)]
    fn extend(&mut self, masks: impl Iterator<Item = MatchMask>) {
        self.fill_from(masks);
    }

    #[inline(always)]
    fn room(&self) -> usize {
        CAPACITY - self.len()
    }
}
