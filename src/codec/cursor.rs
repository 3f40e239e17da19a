//! A matcher's place in a read buffer that belongs to someone else.

use bytes::{Buf, Bytes, BytesMut};

use crate::{Match, MatchKind, Matcher, Pattern};

/// Searches a read buffer a step at a time, leaving the searched bytes in it.
#[derive(Clone, Debug)]
pub(super) struct Cursor {
    pub(super) matcher: Matcher,
    /// The stream offset of the buffer's first byte.
    start: u64,
    /// How many of the buffer's bytes the matcher has seen.
    searched: usize,
    /// How those bytes were left. Meaningless while there are none.
    seal: Option<Seal>,
}

impl Cursor {
    pub(super) fn new(pattern: &Pattern, start: u64) -> Self {
        let matcher = pattern.matcher_with(MatchKind::LeftmostLongest);
        Self {
            matcher: matcher.starting_at(start),
            start,
            searched: 0,
            seal: None,
        }
    }

    #[inline]
    pub(super) fn start(&self) -> u64 {
        self.start
    }

    /// Starts again from the buffer's first byte if the searched bytes are not as they were left.
    #[inline]
    pub(super) fn check(&mut self, buffer: &[u8]) {
        if self.searched > 0 && Seal::of(buffer, self.searched) != self.seal {
            self.restart();
        }
    }

    /// Notes how the buffer is left, for the next [`check`](Self::check).
    #[inline]
    pub(super) fn seal(&mut self, buffer: &[u8]) {
        if self.searched > 0 {
            self.seal = Seal::of(buffer, self.searched);
        }
    }

    #[cold]
    fn restart(&mut self) {
        self.matcher = self.matcher.clone().starting_at(self.start);
        self.searched = 0;
    }

    #[inline]
    pub(super) fn next_match(&mut self, buffer: &[u8]) -> Option<Match> {
        let mut rest = &buffer[self.searched..];
        let found = self.matcher.next_match(&mut rest);
        self.searched = buffer.len() - rest.len();
        found
    }

    /// How many of the buffer's bytes lie before the stream offset `end`.
    #[inline]
    pub(super) fn len_before(&self, end: u64) -> usize {
        (end - self.start) as usize
    }

    /// How many of the buffer's bytes are known to be in no match.
    pub(super) fn certain_len(&self) -> usize {
        self.searched - self.matcher.pending()
    }

    /// Cuts `len` searched bytes from the buffer's front.
    #[inline]
    pub(super) fn take(&mut self, buffer: &mut BytesMut, len: usize) -> Bytes {
        self.pass(len);
        buffer.split_to(len).freeze()
    }

    /// Drops `len` searched bytes from the buffer's front.
    #[inline]
    pub(super) fn skip(&mut self, buffer: &mut BytesMut, len: usize) {
        self.pass(len);
        buffer.advance(len);
    }

    #[inline]
    fn pass(&mut self, len: usize) {
        self.start += len as u64;
        self.searched -= len;
    }
}

/// A constant-time summary of a buffer's first bytes.
///
/// Consuming from the buffer or swapping it changes the address, and refilling it in place changes
/// the ends. A caller's own `reserve` may move it too; searching again then costs no more than the
/// move did.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Seal {
    address: usize,
    head: u64,
    tail: u64,
}

impl Seal {
    fn of(buffer: &[u8], len: usize) -> Option<Self> {
        let bytes = buffer.get(..len)?;
        let word = |bytes: &[u8]| bytes.iter().fold(0, |word, &b| word << 8 | u64::from(b));
        let sample = len.min(size_of::<u64>());
        Some(Self {
            address: bytes.as_ptr().addr(),
            head: word(&bytes[..sample]),
            tail: word(&bytes[len - sample..]),
        })
    }
}

impl std::fmt::Debug for Seal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Seal").finish_non_exhaustive()
    }
}
