//! The searches for the delimiters that a `Delimited` was last asked for.

use std::vec::Vec;

use super::delimiter_search::DelimiterSearch;
use crate::transform::LookBehind;
use crate::{MatchKind, Pattern};

/// How many searches are kept beside the current one. A protocol takes turns among a few patterns.
const MOST_EARLIER: usize = 3;

/// A search for each recent pattern, so that a call goes on where the last with its pattern stopped.
pub(super) struct Searches {
    kind: MatchKind,
    current: Option<PatternSearch>,
    /// The one used longest ago comes first.
    earlier: Vec<PatternSearch>,
}

struct PatternSearch {
    pattern: Pattern,
    search: DelimiterSearch,
}

impl Searches {
    pub(super) fn new() -> Self {
        Self {
            kind: MatchKind::LeftmostLongest,
            current: None,
            earlier: Vec::new(),
        }
    }

    pub(super) fn set_kind(&mut self, kind: MatchKind) {
        // Each byte is given out once, so delimiters cannot overlap.
        let kind = match kind {
            MatchKind::Overlapping => MatchKind::NonOverlapping,
            other => other,
        };
        if kind != self.kind {
            *self = Self {
                kind,
                ..Self::new()
            };
        }
    }

    /// The current search, if it is for `pattern`.
    #[inline]
    pub(super) fn current_for(&self, pattern: &Pattern) -> Option<&DelimiterSearch> {
        let current = self.current.as_ref()?;
        (current.pattern.is_same(pattern)).then_some(&current.search)
    }

    #[inline]
    pub(super) fn current(&mut self) -> &mut DelimiterSearch {
        &mut self.current.as_mut().expect("a pattern is set").search
    }

    /// Makes the search for `pattern` the current one. A new one begins at the offset `start`,
    /// which follows the bytes `before`.
    #[inline]
    pub(super) fn select(&mut self, pattern: &Pattern, start: u64, before: LookBehind) {
        match &mut self.current {
            // Keeping the caller's copy lets later calls compare by address, where an equal
            // pattern that was built separately is compared needle by needle.
            Some(current) if current.pattern.is_same(pattern) => current.pattern = pattern.clone(),
            _ => self.change_to(pattern, start, before),
        }
    }

    /// Notes that something other than the current search is about to consume bytes.
    ///
    /// Most searches can catch up afterwards. One for the regex match that ends first cannot: each
    /// regex takes its earliest start, so one that began in those bytes may hide a shorter match.
    #[inline]
    pub(super) fn interrupt(&mut self) {
        if self.kind != MatchKind::LeftmostLongest {
            self.current.take_if(|current| current.pattern.is_regex());
        }
    }

    fn change_to(&mut self, pattern: &Pattern, start: u64, before: LookBehind) {
        self.interrupt();
        let is_for_pattern = |earlier: &PatternSearch| earlier.pattern.is_same(pattern);
        let search = match self.earlier.iter().position(is_for_pattern) {
            Some(index) => self.earlier.remove(index).search,
            None => DelimiterSearch::new(pattern, self.kind, start, before),
        };
        if self.earlier.len() == MOST_EARLIER {
            self.earlier.remove(0);
        }
        let pattern = pattern.clone();
        let last = self.current.replace(PatternSearch { pattern, search });
        self.earlier.extend(last);
    }
}
