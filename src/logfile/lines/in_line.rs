//! Finds the matches in one line that the caller holds.

use std::ops::Range;
use std::vec::Vec;

use crate::logfile::matching::{Found, Goal, Occurrences, Text, UTF8_MARK};
use crate::logfile::options::Search;

impl Search {
    /// Where the matches in a line are, such as to highlight them: the leftmost-longest of those
    /// that lie within the [boundaries](Self::boundary).
    ///
    /// ```
    /// use straddle::logfile::{Boundary, Search};
    ///
    /// let search = Search::new(&straddle::Pattern::new("10.0.0.1")?).boundary(Boundary::Word);
    /// assert_eq!(search.find_iter(b"10.0.0.15 10.0.0.1").next(), Some(10..18));
    /// # Ok::<(), straddle::PatternError>(())
    /// ```
    pub fn find_iter(&self, line: &[u8]) -> impl Iterator<Item = Range<usize>> {
        (self.listed_in(line)).map(|found| found.range.start as usize..found.range.end as usize)
    }

    /// Collects [`find_iter`](Self::find_iter).
    pub fn matches_in(&self, line: &[u8]) -> Vec<Range<usize>> {
        self.find_iter(line).collect()
    }

    pub(super) fn listed_in(&self, line: &[u8]) -> impl Iterator<Item = Found> {
        let mark = line.starts_with(UTF8_MARK).then_some(UTF8_MARK);
        let text = Text {
            bytes: line,
            first: 0,
            after_mark: mark.map_or(0, |mark| mark.len() as u64),
        };
        let patterns = self.patterns().ok();
        let mut occurrences = patterns.map(|it| Occurrences::new(&it.wanted, Goal::Leftmost, 0));
        std::iter::from_fn(move || {
            let occurrences = occurrences.as_mut()?;
            (occurrences.next_listed(text, line.len() as u64)).or_else(|| occurrences.next_at_end())
        })
    }
}
