//! A matcher's place in a read buffer that belongs to someone else.

use std::fmt;

use bytes::{Buf, BytesMut};

use crate::adapter::DelimiterSearch;
use crate::transform::LookBehind;
use crate::{Match, MatchKind, Matcher, Pattern};

/// The needles of a codec for lines. LF is first, so it is what the encoder writes.
pub(super) const LINE_ENDINGS: [[u8; 1]; 2] = [*b"\n", *b"\r"];

/// Searches a read buffer a step at a time, leaving the searched bytes in it.
#[derive(Clone)]
pub(super) struct BufferCursor {
    search: DelimiterSearch,
    /// The stream offset of the buffer's first byte.
    start: u64,
    /// The bytes before that.
    before: LookBehind,
    /// The searched bytes as the last call left them, to notice if the caller changes the buffer.
    fingerprint: BufferFingerprint,
}

impl BufferCursor {
    pub(super) fn new(pattern: &Pattern) -> Self {
        Self::at(pattern, 0, LookBehind::default())
    }

    /// A cursor for another pattern, at the buffer's first byte.
    pub(super) fn with_pattern(&self, pattern: &Pattern) -> Self {
        Self::at(pattern, self.start, self.before)
    }

    fn at(pattern: &Pattern, start: u64, before: LookBehind) -> Self {
        Self {
            search: DelimiterSearch::new(pattern, MatchKind::LeftmostLongest, start, before),
            start,
            before,
            fingerprint: BufferFingerprint::default(),
        }
    }

    pub(super) fn matcher(&self) -> &Matcher {
        self.search.matcher()
    }

    #[inline]
    pub(super) fn start(&self) -> u64 {
        self.start
    }

    /// Starts again from the buffer's first byte if the searched bytes are not as they were left.
    #[inline]
    pub(super) fn check(&mut self, buffer: &[u8]) {
        let searched = self.searched();
        if searched > 0
            && buffer.get(..searched).map(BufferFingerprint::of) != Some(self.fingerprint)
        {
            self.search.restart(self.start, self.before);
        }
    }

    /// Notes how the buffer is left, for the next [`check`](Self::check). `take` and `skip` do so too.
    #[inline]
    pub(super) fn remember(&mut self, buffer: &[u8]) {
        if let searched @ 1.. = self.searched() {
            self.fingerprint = BufferFingerprint::of(&buffer[..searched]);
        }
    }

    #[inline]
    pub(super) fn next_match(&mut self, buffer: &[u8]) -> Option<Match> {
        if self.search.peek().is_none() {
            self.search.search(buffer, self.start, usize::MAX);
        }
        self.search.pop()
    }

    /// [`next_match`](Self::next_match) for [`LINE_ENDINGS`]. Lines are short and common enough to
    /// deserve a search with no queue and no set of needles to look up.
    #[inline]
    pub(super) fn next_line_ending(&mut self, buffer: &[u8]) -> Option<Match> {
        let searched = self.searched();
        let Some(distance) = memchr::memchr2(b'\n', b'\r', &buffer[searched..]) else {
            self.search.mark_searched(self.start + buffer.len() as u64);
            return None;
        };
        let at = searched + distance;
        let end = self.start + at as u64 + 1;
        self.search.mark_searched(end);
        Some(Match::new(end, 1, u32::from(buffer[at] == b'\r')))
    }

    /// Drops the LF of a CRLF from the buffer's front, where it is not yet searched.
    #[inline]
    pub(super) fn skip_lf(&mut self, buffer: &mut BytesMut) {
        self.search.mark_searched(self.start + 1);
        self.skip(buffer, 1);
    }

    /// Makes the next byte the first of a stream, once a final end has emptied the buffer.
    pub(super) fn end_stream(&mut self) {
        self.before = LookBehind::default();
    }

    /// The next match that the end of input releases, once `next_match` has no more.
    pub(super) fn next_held(&mut self) -> Option<Match> {
        self.search.next_held()
    }

    /// How many of the buffer's bytes the matcher has seen.
    #[inline]
    fn searched(&self) -> usize {
        self.len_before(self.search.matcher().offset())
    }

    /// How many of the buffer's bytes lie before the stream offset `end`.
    #[inline]
    pub(super) fn len_before(&self, end: u64) -> usize {
        (end - self.start) as usize
    }

    /// How many of the buffer's bytes are in no match, once `next_match` has no more.
    pub(super) fn certain_len(&self) -> usize {
        self.len_before(self.search.data_end())
    }

    /// Cuts `len` searched bytes from the buffer's front.
    #[inline]
    pub(super) fn take(&mut self, buffer: &mut BytesMut, len: usize) -> BytesMut {
        self.pass(buffer, len);
        buffer.split_to(len)
    }

    /// Drops `len` searched bytes from the buffer's front.
    #[inline]
    pub(super) fn skip(&mut self, buffer: &mut BytesMut, len: usize) {
        self.pass(buffer, len);
        buffer.advance(len);
    }

    #[inline]
    fn pass(&mut self, buffer: &[u8], len: usize) {
        self.start += len as u64;
        self.before.advance(&buffer[..len]);
        self.remember(&buffer[len..]);
    }
}

impl fmt::Debug for BufferCursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BufferCursor")
            .field("matcher", self.matcher())
            .field("start", &self.start)
            .finish_non_exhaustive()
    }
}

/// A constant-time summary of some bytes.
///
/// Consuming from the buffer or swapping it changes the address, and refilling it in place changes
/// the first or last bytes. A caller's own `reserve` may change the address too. The needless search
/// that follows is still linear, as `reserve` has just copied the same bytes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct BufferFingerprint {
    address: usize,
    head: u64,
    tail: u64,
}

impl BufferFingerprint {
    #[inline]
    fn of(bytes: &[u8]) -> Self {
        let (head, tail) = match (bytes.first_chunk(), bytes.last_chunk()) {
            (Some(&head), Some(&tail)) => (u64::from_ne_bytes(head), u64::from_ne_bytes(tail)),
            _ => (bytes.iter().fold(0, |all, &b| all << 8 | u64::from(b)), 0),
        };
        Self {
            address: bytes.as_ptr().addr(),
            head,
            tail,
        }
    }
}
