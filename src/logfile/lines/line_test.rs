//! Tells whether a line has a match of a second pattern, such as the one that starts a record.

use super::shared::Shared;
use crate::logfile::matching::{Goal, LinePattern, Occurrences};

/// Only the lines that are asked about are searched. A line that is too long for the window has
/// to be asked about after each read, before its beginning is dropped.
pub(super) struct LineTest<'s> {
    occurrences: Occurrences<'s>,
    /// Where the line starts that was last asked about.
    line_start: u64,
    has_match: bool,
}

impl<'s> LineTest<'s> {
    pub(super) fn new(pattern: &'s LinePattern, start: u64) -> Self {
        Self {
            occurrences: Occurrences::new(pattern, Goal::Any, start),
            line_start: start,
            has_match: false,
        }
    }

    /// Whether the line that starts at `start` has a match that the text before `end` shows. The
    /// answer is final once `end` is after the line's newline.
    pub(super) fn has_match(&mut self, shared: &Shared<'_>, start: u64, end: u64) -> bool {
        if start != self.line_start {
            self.occurrences.restart(start);
            self.line_start = start;
            self.has_match = false;
        }
        self.has_match = self.has_match || self.occurrences.first(shared.text(), end).is_some();
        self.has_match
    }

    /// Searches an unfinished line up to `end`, and returns the first position that is still needed.
    pub(super) fn catch_up(&mut self, shared: &Shared<'_>, start: u64, end: u64) -> u64 {
        if self.has_match(shared, start, end) {
            end
        } else {
            self.occurrences.settled()
        }
    }
}
