//! Finds the occurrences of the needles that lie within the search's boundaries.
//!
//! The leftmost or longest match may be no whole word where a shorter needle or a later occurrence
//! is one. So every occurrence is judged first, and only then are some preferred to others.

use std::collections::VecDeque;
use std::ops::Range;
use std::vec::Vec;

use crate::logfile::options::{Boundary, Search};
use crate::{Match, MatchKind, Matcher};

pub(super) struct Occurrences {
    matcher: Option<Matcher>,
    boundary: Boundary,
    /// With several needles, grep takes the end of one match for the start of a word: in `a-b` it
    /// lists `a` and then `-b`. That never changes which lines match.
    chains_words: bool,
}

impl Occurrences {
    pub(super) fn new(search: &Search, kind: MatchKind) -> Self {
        Self {
            matcher: (search.pattern.as_ref()).map(|pattern| pattern.matcher_with(kind)),
            boundary: search.boundary,
            chains_words: search.boundary == Boundary::Word
                && (search.needles.are_several || search.every_line),
        }
    }

    /// Searches the `unread` part of `text`, and moves its start to the end of the next occurrence,
    /// or else to its end. The text around an occurrence must be there too.
    ///
    /// `follows_match` tells whether a match that is listed ends at an index.
    #[inline]
    pub(super) fn next(
        &mut self,
        text: &[u8],
        unread: &mut Range<usize>,
        follows_match: impl Fn(usize) -> bool,
    ) -> Option<Match> {
        let mut rest = &text[unread.clone()];
        while let Some(found) = (self.matcher.as_mut()).and_then(|it| it.next_match(&mut rest)) {
            let end = unread.end - rest.len();
            let allows_start = |start| {
                self.boundary.allows_start(text, start)
                    || (self.chains_words && follows_match(start))
            };
            // Without boundaries, the start of the match may have left the text already.
            if self.boundary == Boundary::Anywhere
                || (self.boundary.allows_end(text, end) && allows_start(end - found.len()))
            {
                unread.start = end;
                return Some(found);
            }
        }
        unread.start = unread.end;
        None
    }

    /// Forgets the partial match, so that the search can go on elsewhere.
    #[inline]
    pub(super) fn restart(&mut self) {
        if let Some(matcher) = &mut self.matcher {
            matcher.reset();
        }
    }

    /// How far back an occurrence that has not been given yet may start.
    pub(super) fn pending(&self) -> u64 {
        self.matcher.as_ref().map_or(0, Matcher::pending) as u64
    }
}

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

impl Search {
    /// Where the matches in a line are, such as to highlight them: the leftmost-longest of those
    /// that lie within the [boundaries](Self::boundary).
    ///
    /// ```
    /// use straddle::logfile::{Boundary, Search};
    ///
    /// let search = Search::new(&straddle::Pattern::new("10.0.0.1")?).boundary(Boundary::Word);
    /// assert_eq!(search.matches_in(b"10.0.0.15 10.0.0.1"), [10..18]);
    /// # Ok::<(), straddle::PatternError>(())
    /// ```
    pub fn matches_in(&self, line: &[u8]) -> Vec<Range<usize>> {
        let mut occurrences = Occurrences::new(self, MatchKind::Overlapping);
        let (mut leftmost, mut unread) = (Leftmost::default(), 0..line.len());
        while let Some(found) =
            occurrences.next(line, &mut unread, |index| leftmost.ends_at(index as u64))
        {
            leftmost.offer(found.range());
        }
        (leftmost.chosen.into_iter())
            .map(|found| found.start as usize..found.end as usize)
            .collect()
    }
}
