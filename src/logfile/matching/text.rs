//! The text that is searched.

use std::ops::Range;

pub(in crate::logfile) const UTF8_MARK: &[u8] = "\u{FEFF}".as_bytes();

/// The part of the input that is in memory. It includes the characters around any match.
#[derive(Clone, Copy)]
pub(in crate::logfile) struct Text<'t> {
    pub(in crate::logfile) bytes: &'t [u8],
    /// The position of the first of the bytes.
    pub(in crate::logfile) first: u64,
    /// The position after the input's byte-order mark, where its first line can be said to start.
    /// It is 0 if there is no mark.
    pub(in crate::logfile) after_mark: u64,
}

impl<'t> Text<'t> {
    #[inline]
    pub(super) fn index(&self, position: u64) -> usize {
        (position - self.first) as usize
    }

    #[inline]
    pub(super) fn slice(&self, positions: Range<u64>) -> &'t [u8] {
        &self.bytes[self.index(positions.start)..self.index(positions.end)]
    }

    #[inline]
    pub(super) fn is_line_start(&self, position: u64) -> bool {
        position == self.first || self.bytes[self.index(position) - 1] == b'\n'
    }

    /// The position after the first newline among `positions`.
    #[inline]
    pub(super) fn after_first_newline(&self, positions: Range<u64>) -> Option<u64> {
        let start = positions.start;
        memchr::memchr(b'\n', self.slice(positions)).map(|index| start + index as u64 + 1)
    }

    /// The position after the last newline among `positions`.
    #[inline]
    pub(super) fn after_last_newline(&self, positions: Range<u64>) -> Option<u64> {
        let start = positions.start;
        memchr::memrchr(b'\n', self.slice(positions)).map(|index| start + index as u64 + 1)
    }

    #[inline]
    pub(super) fn without_mark(self) -> Self {
        let first = self.first.max(self.after_mark);
        Self {
            bytes: &self.bytes[self.index(first)..],
            first,
            ..self
        }
    }
}
