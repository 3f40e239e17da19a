//! Keeps no more of a long line than would be reported.

use std::ops::Range;
use std::vec::Vec;

use super::shared::Shared;
use crate::logfile::event::Extent;
use crate::logfile::matching::{Found, LONGEST_CHAR, is_continuation};

/// The text of the current line. It stays in the window, unless the line is too long: then the
/// part around its first match is copied, or its beginning for as long as it has no match.
pub(super) struct LineText {
    /// The position at which the line starts.
    pub(super) start: u64,
    /// The line's first match.
    pub(super) found: Option<Found>,
    copy: Option<Vec<u8>>,
}

impl LineText {
    #[inline]
    pub(super) fn new(start: u64) -> Self {
        Self {
            start,
            found: None,
            copy: None,
        }
    }

    #[inline]
    pub(super) fn centre_on(&mut self, found: Found) {
        self.found = Some(found);
        self.copy = None;
    }

    /// The positions that are reported if the line is too long. They may reach past its end.
    /// A match is never cut.
    #[inline]
    fn part(&self, shared: &Shared<'_>) -> Range<u64> {
        let found = (self.found.as_ref()).map_or(self.start..self.start, |it| it.range.clone());
        let found_len = found.end - found.start;
        let len = (shared.search.max_line_len as u64).max(found_len);
        let start = (found.start.saturating_sub((len - found_len) / 2)).max(self.start);
        start..start.saturating_add(len)
    }

    #[inline]
    fn fits(&self, part: &Range<u64>, end: u64) -> bool {
        end - self.start <= part.end - part.start
    }

    /// What is reported of the line, which ends at `end`.
    #[inline]
    pub(super) fn reported<'a>(&'a self, shared: &'a Shared<'_>, end: u64) -> (&'a [u8], Extent) {
        let part = self.part(shared);
        let cut = match &self.copy {
            Some(copy) => copy,
            None if self.fits(&part, end) => {
                return (shared.window.text(self.start..end), Extent::Whole);
            }
            None => shared.window.text(part.start..part.end.min(end)),
        };
        (whole_characters(cut), Extent::Cut)
    }

    /// Copies what will be reported if the line, which has been searched up to `at`, is too long.
    /// Returns the first position that is still needed.
    pub(super) fn keep(&mut self, shared: &Shared<'_>, at: u64) -> u64 {
        let part = self.part(shared);
        if self.copy.is_some() {
            at
        } else if self.fits(&part, at) {
            self.start
        } else if part.end > at {
            part.start
        } else {
            self.copy = Some(shared.window.text(part).to_vec());
            at
        }
    }
}

/// Drops the pieces of UTF-8 characters that a cut has left at either end.
fn whole_characters(part: &[u8]) -> &[u8] {
    let first = part.iter().take(LONGEST_CHAR - 1);
    let inner = &part[first.take_while(|&&byte| is_continuation(byte)).count()..];
    match str::from_utf8(inner) {
        Ok(_) => inner,
        Err(error) if error.error_len().is_none() => &inner[..error.valid_up_to()],
        Err(_) => part,
    }
}
