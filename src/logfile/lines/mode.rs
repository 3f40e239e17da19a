//! What the options of a search mean for the way that it goes through lines.

use crate::logfile::matching::Goal;
use crate::logfile::options::{Patterns, Report, Search};

/// Worked out once for each search by line.
#[derive(Clone, Copy)]
pub(super) struct Mode {
    pub(super) goal: Goal,
    pub(super) decision: Decision,
    pub(super) unmatched: Unmatched,
    /// Whether runs of whole lines may go to [`plain`](super::plain).
    pub(super) is_plain: bool,
}

/// When the role of a line that has a match is known.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Decision {
    AtFirstMatch,
    /// The rest of the line may keep it from being selected, or make it the start of a record.
    AtNewline,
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
    /// They are all selected, and only their number is wanted.
    Counted,
    /// They are selected one by one.
    Selected,
}

impl Mode {
    pub(super) fn of(search: &Search, patterns: &Patterns) -> Self {
        let goal = match search.report {
            Report::Lines | Report::Count => Goal::Any,
            Report::Matches => Goal::Leftmost,
            Report::OverlappingMatches => Goal::Overlapping,
        };
        let decision = if patterns.unless.is_some() || patterns.record_start.is_some() {
            Decision::AtNewline
        } else {
            Decision::AtFirstMatch
        };
        let only_counts = search.report == Report::Count && decision == Decision::AtFirstMatch;
        let unmatched = if search.invert && only_counts {
            Unmatched::Counted
        } else if search.invert {
            Unmatched::Selected
        } else if search.context_lines().is_some() {
            Unmatched::Context
        } else if only_counts {
            Unmatched::Ignored
        } else {
            Unmatched::Skipped
        };
        let is_plain = goal == Goal::Any
            && decision == Decision::AtFirstMatch
            && !unmatched.are_visited()
            && patterns.wanted.is_plain();
        Self {
            goal,
            decision,
            unmatched,
            is_plain,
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
