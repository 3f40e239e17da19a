//! Chooses among matches that overlap.

use std::collections::VecDeque;
use std::ops::Range;

use crate::logfile::event::NeedleIndex;

/// A match, which may be empty, by its positions in the text.
#[derive(Clone, Debug)]
pub(in crate::logfile) struct Found {
    pub(in crate::logfile) range: Range<u64>,
    pub(in crate::logfile) needle: NeedleIndex,
}

/// Picks the leftmost-longest matches from occurrences that come in the order of their ends.
#[derive(Default)]
pub(super) struct Leftmost {
    /// The best choice so far. A later occurrence may still replace some of it.
    chosen: VecDeque<Found>,
    /// The end of the last match that was settled.
    settled: u64,
}

impl Leftmost {
    /// The end of the last match that is chosen so far and starts before `position`.
    #[inline]
    pub(super) fn end_before(&self, position: u64) -> u64 {
        match self.count_before(position).checked_sub(1) {
            Some(last) => self.chosen[last].range.end,
            None => self.settled,
        }
    }

    /// Chooses an occurrence that starts within no chosen match, in place of those within it.
    #[inline]
    pub(super) fn choose(&mut self, found: Found) {
        self.chosen.truncate(self.count_before(found.range.start));
        self.chosen.push_back(found);
    }

    /// The next match, if it is certain when no further occurrence starts before `limit`.
    #[inline]
    pub(super) fn settle(&mut self, limit: u64) -> Option<Found> {
        let first = &self.chosen.front()?.range;
        if first.start >= limit {
            return None;
        }
        self.settled = first.end;
        self.chosen.pop_front()
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        self.chosen.clear();
        self.settled = 0;
    }

    #[inline]
    fn count_before(&self, position: u64) -> usize {
        if self.chosen.is_empty() {
            return 0;
        }
        (self.chosen).partition_point(|chosen| chosen.range.start < position)
    }
}
