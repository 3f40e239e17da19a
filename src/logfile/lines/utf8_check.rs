//! Notices text that is not UTF-8, in which a regex or a needle beyond ASCII may be missed.

use std::ops::Range;

use super::window::Window;
use crate::Pattern;
use crate::logfile::event::NeedleIndex;
use crate::logfile::input::{Encoding, Layout};
use crate::logfile::options::{Patterns, Search};

/// Whether a non-ASCII needle may be missed because the text is not UTF-8. A later variant
/// outweighs an earlier one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Utf8Check {
    /// No needle is affected.
    #[default]
    Unneeded,
    /// The text has been UTF-8 so far.
    Valid,
    Invalid,
    /// A non-ASCII needle has matched.
    Matched,
}

impl Utf8Check {
    pub(super) fn new(search: &Search, patterns: &Patterns, layout: Layout) -> Self {
        let unsure = search.encoding != Encoding::RAW && layout.charset.is_none();
        if unsure && (search.needles.has_non_ascii_text || patterns.has_regex_that_needs_utf8()) {
            Self::Valid
        } else {
            Self::Unneeded
        }
    }

    #[inline]
    pub(super) fn after(self, pattern: &Pattern, needle: NeedleIndex) -> Self {
        match self {
            Self::Valid | Self::Invalid
                if !pattern.is_regex() && !pattern.needle(needle.get()).is_ascii() =>
            {
                Self::Matched
            }
            other => other,
        }
    }

    /// Notes bytes that are not UTF-8.
    pub(super) fn fail(&mut self) {
        if *self == Self::Valid {
            *self = Self::Invalid;
        }
    }

    /// Checks a stretch of text, and returns where to go on: at a character that is not complete
    /// yet, else at its end.
    pub(super) fn check(&mut self, window: &Window, positions: Range<u64>) -> u64 {
        let end = positions.end;
        if *self != Self::Valid {
            return end;
        }
        let text = window.text(positions);
        let rest = &text[encoding_rs::Encoding::utf8_valid_up_to(text)..];
        if str::from_utf8(rest).is_err_and(|error| error.error_len().is_some()) {
            self.fail();
            return end;
        }
        end - rest.len() as u64
    }
}
