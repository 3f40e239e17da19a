//! Notices a line that is so long that a regex's limit on the length of a match may hide one.

use std::ops::Range;

use super::window::Window;

pub(super) struct LongLineCheck {
    /// The length up to which a line is safe, or `None` if all are.
    limit: Option<u64>,
    /// Where the last line that has been seen starts.
    line_start: u64,
    pub(super) has_found: bool,
}

impl LongLineCheck {
    pub(super) fn new(limit: Option<u64>, start: u64) -> Self {
        Self {
            limit,
            line_start: start,
            has_found: false,
        }
    }

    /// Checks the next stretch of text. It looks back from each limit for one newline, so it
    /// passes over most lines.
    pub(super) fn check(&mut self, window: &Window, mut unseen: Range<u64>) {
        let Some(limit) = self.limit else {
            return;
        };
        while !self.has_found && !unseen.is_empty() {
            let too_far = self.line_start.saturating_add(limit).saturating_add(1);
            let end = too_far.min(unseen.end);
            match window.find_last_newline(unseen.start..end) {
                Some(newline) => self.line_start = newline + 1,
                None => self.has_found = end == too_far,
            }
            unseen.start = end;
        }
    }
}
