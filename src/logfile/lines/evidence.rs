//! The signs that a search may have missed matches, which become notices.

use super::utf8_check::Utf8Check;
use crate::logfile::notice::Notice;

/// The signs that were found in a stretch of an input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::logfile) struct Evidence {
    pub(super) utf8: Utf8Check,
    /// Whether it is a regex that text other than UTF-8 would defeat.
    pub(super) regex_needs_utf8: bool,
    pub(super) has_long_line: bool,
    pub(super) has_cr_endings: bool,
    pub(super) has_crlf_endings: bool,
    pub(super) is_partly_utf8: bool,
    pub(super) is_partly_utf16: bool,
}

impl Evidence {
    /// The evidence of two stretches together.
    pub(in crate::logfile) fn merge(self, other: Self) -> Self {
        Self {
            utf8: self.utf8.max(other.utf8),
            regex_needs_utf8: self.regex_needs_utf8 || other.regex_needs_utf8,
            has_long_line: self.has_long_line || other.has_long_line,
            has_cr_endings: self.has_cr_endings || other.has_cr_endings,
            has_crlf_endings: self.has_crlf_endings || other.has_crlf_endings,
            is_partly_utf8: self.is_partly_utf8 || other.is_partly_utf8,
            is_partly_utf16: self.is_partly_utf16 || other.is_partly_utf16,
        }
    }

    /// For an input that is known to be UTF-16 as a whole, and not just in part.
    pub(in crate::logfile) fn without_utf16(self) -> Self {
        Self {
            is_partly_utf16: false,
            ..self
        }
    }

    pub(in crate::logfile) fn notices(self) -> impl Iterator<Item = Notice> {
        let not_utf8 = if self.regex_needs_utf8 {
            Notice::RegexNeedsUtf8
        } else {
            Notice::NotUtf8
        };
        [
            (self.utf8 == Utf8Check::Invalid).then_some(not_utf8),
            self.has_long_line.then_some(Notice::LongLine),
            self.has_cr_endings.then_some(Notice::CrLineEndings),
            self.has_crlf_endings.then_some(Notice::CrlfLineEndings),
            self.is_partly_utf8.then_some(Notice::PartlyUtf8),
            self.is_partly_utf16.then_some(Notice::PartlyUtf16),
        ]
        .into_iter()
        .flatten()
    }
}
