//! Chooses among matches that overlap.

use std::collections::VecDeque;
use std::ops::Range;

/// Picks the leftmost-longest matches from occurrences that come in the order of their ends.
#[derive(Default)]
pub(super) struct Leftmost {
    /// The best choice so far. A later occurrence may still replace some of it.
    chosen: VecDeque<Range<u64>>,
    /// The end of the last match that was settled.
    settled: u64,
}

impl Leftmost {
    pub(super) fn offer(&mut self, found: Range<u64>) {
        let earlier = (self.chosen).partition_point(|chosen| chosen.start < found.start);
        let taken = (earlier.checked_sub(1)).map_or(self.settled, |last| self.chosen[last].end);
        if taken <= found.start {
            self.chosen.truncate(earlier);
            self.chosen.push_back(found);
        }
    }

    /// Whether a match that is chosen so far ends at this position.
    pub(super) fn ends_at(&self, position: u64) -> bool {
        let found = self
            .chosen
            .binary_search_by_key(&position, |chosen| chosen.end);
        found.is_ok() || self.settled == position
    }

    /// The next match, if it is certain when no further occurrence starts before `limit`.
    pub(super) fn settle(&mut self, limit: u64) -> Option<Range<u64>> {
        self.settled = self.chosen.front().filter(|first| first.start < limit)?.end;
        self.chosen.pop_front()
    }
}
