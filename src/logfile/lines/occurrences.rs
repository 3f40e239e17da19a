//! Finds the occurrences of the needles that lie within the search's boundaries.
//!
//! The leftmost or longest match may be no whole word where a shorter needle or a later occurrence
//! is one. So every occurrence is judged first, and only then are some preferred to others.

use std::ops::Range;
use std::vec::Vec;

use super::leftmost::Leftmost;
use super::shared::Shared;
use super::word::char_around;
use crate::logfile::options::{Boundary, Search};
use crate::{Match, MatchKind, Matcher, Pattern};

pub(super) struct Occurrences {
    pub(super) matcher: Option<Matcher>,
    boundary: Boundary,
    /// With several needles, grep takes the end of one match for the start of a word: in `a-b` it
    /// lists `a` and then `-b`. That never changes which lines match. It does not do so when it
    /// ignores case beyond ASCII.
    chains_words: bool,
    /// When it ignores case beyond ASCII, grep also finds no empty word within a character.
    folds_unicode: bool,
    longest: usize,
    /// Chooses the matches that are listed, among the occurrences that the caller offers to it.
    pub(super) listed: Leftmost,
}

impl Occurrences {
    pub(super) fn new(search: &Search, kind: MatchKind) -> Self {
        let folds_unicode = search.needles.has_non_ascii_case
            && search
                .pattern
                .as_ref()
                .is_some_and(Pattern::is_case_insensitive);
        Self {
            matcher: (search.pattern.as_ref()).map(|pattern| pattern.matcher_with(kind)),
            boundary: search.boundary,
            longest: search.needles.longest as usize,
            listed: Leftmost::default(),
            folds_unicode,
            chains_words: search.boundary == Boundary::Word
                && (search.needles.are_several || search.every_line)
                && !folds_unicode,
        }
    }

    /// Searches the `unread` positions, and moves their start to the end of the next occurrence, or
    /// else to their end. The characters around an occurrence must be in the window too.
    #[inline]
    pub(super) fn next(
        &mut self,
        shared: &Shared<'_>,
        unread: &mut Range<u64>,
    ) -> Option<Range<u64>> {
        let (text, first) = (shared.window.all_text(), shared.window.start());
        let mut indices = (unread.start - first) as usize..(unread.end - first) as usize;
        let found = self.next_in(text, first, &mut indices);
        unread.start = first + indices.start as u64;
        found.map(|found| {
            shared.note_match(found);
            unread.start - found.len() as u64..unread.start
        })
    }

    /// As [`next`](Self::next), with an empty needle among the others. It stops at the line's end.
    pub(super) fn next_or_empty(
        &mut self,
        shared: &Shared<'_>,
        unread: &mut Range<u64>,
    ) -> Option<Range<u64>> {
        let (text, first) = (shared.window.all_text(), shared.window.start());
        if let Some(newline) = shared.window.find_newline(unread.clone()) {
            unread.end = newline + 1;
        }
        let mut indices = (unread.start - first) as usize..(unread.end - first) as usize;
        let empty = indices.find(|&index| {
            self.boundary.allows_empty(text, index)
                && !(self.folds_unicode && char_around(text, index).is_some())
        });
        let empty = empty.map(|index| first + index as u64);
        unread.end = empty.unwrap_or(unread.end);
        self.next(shared, unread).or(empty.map(|at| at..at))
    }

    /// As [`next`](Self::next), by indices into a text that starts at the position `first`.
    #[inline]
    fn next_in(&mut self, text: &[u8], first: u64, unread: &mut Range<usize>) -> Option<Match> {
        let allows_start = |index| {
            self.boundary.allows_start(text, index)
                || (self.chains_words && self.listed.ends_at(first + index as u64))
        };
        let (mut rest, mut checked) = (&text[unread.clone()], unread.start);
        while let Some(matcher) = &mut self.matcher
            && let Some(found) = matcher.next_match(&mut rest)
        {
            let end = unread.end - rest.len();
            // Without boundaries, the start of the match may have left the text already.
            if self.boundary == Boundary::Anywhere
                || (self.boundary.allows_end(text, end) && allows_start(end - found.len()))
            {
                unread.start = end;
                return Some(found);
            }
            // In a long word, such as `aaaa…`, many occurrences may end at each byte and none counts.
            // So skip to the next index at which one may start, which keeps the time linear.
            if end - checked >= self.longest {
                checked = end;
                let next = (end - self.longest..unread.end).find(|&index| allows_start(index));
                let next = next.unwrap_or(unread.end);
                if next >= end {
                    matcher.reset();
                    rest = &text[next..unread.end];
                }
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
        let mut unread = 0..line.len();
        while let Some(found) = occurrences.next_in(line, 0, &mut unread) {
            let end = unread.start as u64;
            occurrences.listed.offer(end - found.len() as u64..end);
        }
        std::iter::from_fn(|| occurrences.listed.settle(u64::MAX))
            .map(|found| found.start as usize..found.end as usize)
            .collect()
    }
}
