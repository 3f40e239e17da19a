//! The state that the search by line and the search by match both work on.

use std::borrow::Cow;
use std::cell::Cell;

use super::position::Place;
use super::utf8_check::Utf8Check;
use super::window::Window;
use crate::logfile::event::{Extent, Hit, NeedleIndex};
use crate::logfile::matching::Text;
use crate::logfile::options::{Patterns, Search};

/// The options, the text and the tallies. The cells allow counting while the text is borrowed.
pub(super) struct Shared<'s> {
    pub(super) search: &'s Search,
    pub(super) patterns: &'s Patterns,
    pub(super) window: Window,
    /// As [`Text::after_mark`].
    pub(super) after_mark: u64,
    pub(super) lines: Cell<u64>,
    pub(super) max_lines: u64,
    /// Whether another search goes on where this one stops, and reports what this one leaves.
    pub(super) is_resumable: bool,
    pub(super) utf8: Cell<Utf8Check>,
}

impl Shared<'_> {
    #[inline]
    pub(super) fn text(&self) -> Text<'_> {
        Text {
            bytes: self.window.all_text(),
            first: self.window.start(),
            after_mark: self.after_mark,
        }
    }

    /// How many more lines may be selected.
    #[inline]
    pub(super) fn lines_left(&self) -> u64 {
        self.max_lines - self.lines.get()
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.lines_left() == 0
    }

    #[inline]
    pub(super) fn count_lines(&self, count: u64) {
        self.lines.set(self.lines.get() + count);
    }

    #[inline]
    pub(super) fn note_match(&self, needle: NeedleIndex) {
        if let Some(pattern) = &self.search.pattern {
            self.utf8.update(|check| check.after(pattern, needle));
        }
    }

    #[inline]
    pub(super) fn hit<'a>(
        &self,
        text: &'a [u8],
        place: Place,
        extent: Extent,
        needle: Option<NeedleIndex>,
    ) -> Hit<'a> {
        let newlines = place.newlines.filter(|_| self.search.line_numbers);
        Hit {
            text: Cow::Borrowed(text),
            offset: place.offset,
            line_number: newlines.map(|count| count.saturating_add(1)),
            extent,
            needle,
        }
    }
}
