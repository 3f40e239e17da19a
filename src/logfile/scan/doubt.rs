//! Notices when a non-ASCII needle cannot match because the text is not UTF-8.

use std::ops::Range;

use super::window::Window;
use crate::logfile::{Encoding, Notice, Search, sniff::Layout};
use crate::{Match, Pattern};

/// The evidence so far. The evidence of two stretches of a file adds up with `max`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::logfile) enum Doubt {
    /// No needle is affected.
    Groundless,
    /// The text has been UTF-8.
    Open,
    /// The text is not UTF-8.
    Raised,
    /// A non-ASCII needle has matched.
    Dispelled,
}

impl Doubt {
    pub(super) fn new(search: &Search, layout: Layout) -> Self {
        let unsure = search.encoding != Encoding::RAW && layout.charset.is_none();
        match unsure && search.needles.has_non_ascii_text {
            true => Self::Open,
            false => Self::Groundless,
        }
    }

    pub(in crate::logfile) fn notice(self) -> Option<Notice> {
        (self == Self::Raised).then_some(Notice::NotUtf8)
    }

    #[inline]
    pub(super) fn after(self, pattern: &Pattern, found: Match) -> Self {
        match self {
            Self::Open | Self::Raised if !pattern.needle(found.needle()).is_ascii() => {
                Self::Dispelled
            }
            other => other,
        }
    }

    /// Notes bytes that are not UTF-8.
    pub(super) fn raise(&mut self) {
        if *self == Self::Open {
            *self = Self::Raised;
        }
    }

    /// Checks a stretch of text, and returns where to go on: at a character that is not complete
    /// yet, else at its end.
    pub(super) fn check(&mut self, window: &Window, positions: Range<u64>) -> u64 {
        let end = positions.end;
        if *self != Self::Open {
            return end;
        }
        let text = window.text(positions);
        let rest = &text[encoding_rs::Encoding::utf8_valid_up_to(text)..];
        if str::from_utf8(rest).is_err_and(|error| error.error_len().is_some()) {
            self.raise();
            return end;
        }
        end - rest.len() as u64
    }
}
