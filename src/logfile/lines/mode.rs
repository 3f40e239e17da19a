//! What the options of a search mean for the way that it goes through lines.

use crate::MatchKind;
use crate::logfile::options::{Boundary, Report, Search};

/// Worked out once for each search by line.
#[derive(Clone, Copy)]
pub(super) struct Mode {
    pub(super) kind: MatchKind,
    pub(super) unmatched: Unmatched,
    /// Whether runs of whole lines may go to [`plain`](super::plain).
    pub(super) is_plain: bool,
}

/// What becomes of the lines between those that have a match.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unmatched {
    /// Nothing. Lines are only counted, so it does not even matter where a matching one starts.
    Ignored,
    /// They are skipped, up to the start of the next line that has a match.
    Skipped,
    /// Those near a selected line are its context.
    Context,
    /// They are selected, and only their number is wanted.
    Counted,
    /// They are selected one by one.
    Selected,
}

impl Mode {
    pub(super) fn of(search: &Search) -> Self {
        let is_count = search.report == Report::Count;
        let unmatched = if search.invert && is_count {
            Unmatched::Counted
        } else if search.invert {
            Unmatched::Selected
        } else if search.context_lines().is_some() {
            Unmatched::Context
        } else if is_count {
            Unmatched::Ignored
        } else {
            Unmatched::Skipped
        };
        let takes_any_match = search.boundary == Boundary::Anywhere && search.report.is_of_lines();
        Self {
            kind: if takes_any_match {
                MatchKind::NonOverlapping
            } else {
                MatchKind::Overlapping
            },
            unmatched,
            is_plain: takes_any_match && !search.every_line && !unmatched.are_visited(),
        }
    }
}

impl Unmatched {
    /// Whether such a line may be reported or counted.
    #[inline]
    pub(super) fn are_visited(self) -> bool {
        !matches!(self, Self::Ignored | Self::Skipped)
    }
}
