//! A matcher's place in a read buffer that belongs to someone else.

use std::fmt;

use bytes::{Buf, BytesMut};

use crate::adapter::DelimiterSearch;
use crate::{Match, MatchKind, Matcher, Pattern};

/// Searches a read buffer a step at a time, leaving the searched bytes in it.
#[derive(Clone)]
pub(super) struct BufferCursor {
    search: DelimiterSearch,
    /// The stream offset of the buffer's first byte.
    start: u64,
    /// The searched bytes as the last call left them, to notice if the caller changes the buffer.
    fingerprint: BufferFingerprint,
}

impl BufferCursor {
    pub(super) fn new(pattern: &Pattern, start: u64) -> Self {
        Self {
            search: DelimiterSearch::new(pattern, MatchKind::LeftmostLongest, start),
            start,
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
        if buffer.get(..self.searched()).map(BufferFingerprint::of) != Some(self.fingerprint) {
            self.search.restart(self.start);
        }
    }

    /// Notes how the buffer is left, for the next [`check`](Self::check). `take` and `skip` do so too.
    #[inline]
    pub(super) fn remember(&mut self, buffer: &[u8]) {
        self.fingerprint = BufferFingerprint::of(&buffer[..self.searched()]);
    }

    #[inline]
    pub(super) fn next_match(&mut self, buffer: &[u8]) -> Option<Match> {
        if self.search.peek().is_none() {
            self.search.search(buffer, self.start, usize::MAX);
        }
        self.search.pop()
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
    pub(super) fn skip(&mut self, buffer: &mut BytesMut, len: usize) {
        self.pass(buffer, len);
        buffer.advance(len);
    }

    #[inline]
    fn pass(&mut self, buffer: &[u8], len: usize) {
        self.start += len as u64;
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
            _ if bytes.is_empty() => return Self::default(),
            _ => (bytes.iter().fold(0, |all, &b| all << 8 | u64::from(b)), 0),
        };
        Self {
            address: bytes.as_ptr().addr(),
            head,
            tail,
        }
    }
}
