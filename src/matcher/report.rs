//! Where a search puts its matches: one at a time, or in batches.

use core::num::NonZero;

use super::Match;
use crate::prefilter::{MOST_BLOCKS, Slots};

pub(super) trait Report {
    /// Whether the caller is bound to feed the rest of the chunk before looking at the matcher.
    /// Then a search may stop in a state that leaves out what it saw by looking ahead.
    const BATCHED: bool;

    /// Adds matches. There must be room, and only a batch takes more than one.
    fn push(&mut self, matches: impl Into<Group>);

    /// Adds groups. They must all fit.
    fn extend(&mut self, groups: impl Iterator<Item = Group>);

    /// How many more groups fit.
    fn room(&self) -> usize;

    #[inline(always)]
    fn is_full(&self) -> bool {
        self.room() == 0
    }

    /// Whether a group for each block of a scan might not fit.
    #[inline(always)]
    fn is_nearly_full(&self) -> bool {
        self.room() <= MOST_BLOCKS
    }
}

/// Matches of one needle that lie close together: `base` shifted by the index of each set bit.
#[derive(Clone, Copy)]
pub(super) struct Group {
    pub(super) base: Match,
    pub(super) bits: u64,
}

impl Group {
    pub(super) const EMPTY: Self = Self {
        base: Match::new(0, 0, 0),
        bits: 0,
    };
}

impl From<Match> for Group {
    #[inline(always)]
    fn from(base: Match) -> Self {
        Self { base, bits: 1 }
    }
}

impl Iterator for Group {
    type Item = Match;

    #[inline(always)]
    fn next(&mut self) -> Option<Match> {
        let lowest = NonZero::new(self.bits)?.trailing_zeros();
        self.bits &= self.bits - 1;
        Some(self.base.shifted(lowest.into()))
    }
}

impl Report for Option<Match> {
    const BATCHED: bool = false;

    #[inline(always)]
    fn push(&mut self, matches: impl Into<Group>) {
        *self = matches.into().next();
    }

    fn extend(&mut self, groups: impl Iterator<Item = Group>) {
        groups.for_each(|group| self.push(group));
    }

    #[inline(always)]
    fn room(&self) -> usize {
        self.is_none().into()
    }
}

/// A scan's worth, and a few from the chunk's edge or from earlier scans: 2 KiB of stack.
const CAPACITY: usize = MOST_BLOCKS + 8;

/// Matches found ahead of the caller.
pub(super) type Batch = Slots<Group, CAPACITY>;

impl Report for Batch {
    const BATCHED: bool = true;

    #[inline(always)]
    fn push(&mut self, matches: impl Into<Group>) {
        Slots::push(self, matches.into());
    }

    #[inline(always)]
    fn extend(&mut self, groups: impl Iterator<Item = Group>) {
        self.fill_from(groups);
    }

    #[inline(always)]
    fn room(&self) -> usize {
        CAPACITY - self.len()
    }
}
