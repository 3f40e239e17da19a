//! Finding the delimiters in a buffer that is consumed from the front.

use std::vec::Vec;

use crate::transform::LookBehind;
use crate::{Match, MatchKind, Matcher, Pattern};

/// The most bytes searched beyond the delimiter that was asked for. Dozens of log lines then share
/// the cost of starting one search, and the queue stays small even if every byte is a delimiter.
const LOOK_AHEAD: usize = 4096;

/// A search, and the delimiters that it has found and that are not yet consumed.
#[derive(Clone)]
pub(crate) struct DelimiterSearch {
    matcher: Matcher,
    /// The delimiters of the last search, of which the first `taken` are consumed.
    queue: Vec<Match>,
    taken: usize,
    /// The stream offset at which the matcher last started afresh.
    origin: u64,
}

impl DelimiterSearch {
    /// A search from the offset `start`, which follows the bytes `before`.
    pub(crate) fn new(pattern: &Pattern, kind: MatchKind, start: u64, before: LookBehind) -> Self {
        let mut matcher = pattern.matcher_with(kind);
        matcher.restart_after(start, before.bytes());
        Self {
            matcher,
            queue: Vec::new(),
            taken: 0,
            origin: start,
        }
    }

    #[inline]
    pub(crate) fn matcher(&self) -> &Matcher {
        &self.matcher
    }

    /// The next delimiter, if it is already found.
    #[inline]
    pub(crate) fn peek(&self) -> Option<Match> {
        self.queue.get(self.taken).copied()
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<Match> {
        let next = self.peek()?;
        self.taken += 1;
        Some(next)
    }

    /// The first offset at which the next delimiter can start.
    #[inline]
    pub(crate) fn data_end(&self) -> u64 {
        match self.peek() {
            Some(delimiter) => delimiter.start(),
            None => self.matcher.offset() - self.matcher.pending() as u64,
        }
    }

    /// Looks for a delimiter in the next `most` unsearched bytes of `buffer`, whose first byte has
    /// the offset `start`. Those close behind it are queued too: they are much cheaper in a batch.
    /// The queue must be empty.
    #[inline]
    pub(crate) fn search(&mut self, buffer: &[u8], start: u64, most: usize) {
        // If the last search found a delimiter, the next is likely near, so a batch comes first.
        let is_likely_near = !self.queue.is_empty();
        self.clear_queue();
        if is_likely_near {
            self.search_batch(buffer, start);
        }
        if self.queue.is_empty() {
            let mut rest = self.unsearched(buffer, start, most);
            if let Some(first) = self.matcher.next_match(&mut rest) {
                self.queue.push(first);
                self.search_batch(buffer, start);
            }
        }
    }

    #[inline(never)]
    fn search_batch(&mut self, buffer: &[u8], start: u64) {
        // A restart throws the queue away. So the look-ahead starts at zero and grows with the bytes
        // consumed: a caller that restarts often wastes at most as much searching as it used.
        let len = (start - self.origin).min(LOOK_AHEAD as u64) as usize;
        let batch = self.unsearched(buffer, start, len);
        (self.matcher.feed(batch)).for_each(|found| self.queue.push(found));
    }

    #[inline]
    fn unsearched<'b>(&self, buffer: &'b [u8], start: u64, most: usize) -> &'b [u8] {
        let rest = &buffer[(self.matcher.offset() - start) as usize..];
        &rest[..rest.len().min(most)]
    }

    /// Queues the delimiters that were held in case a longer one followed, as the input has ended.
    ///
    /// A partial delimiter after them is not forgotten, so the search is still right if the input
    /// grows.
    pub(crate) fn release_held(&mut self, buffer: &[u8], start: u64, mut before: LookBehind) {
        self.clear_queue();
        self.queue.extend(self.matcher.clone().finish());
        if let Some(last) = self.queue.last() {
            before.advance(&buffer[..(last.end() - start) as usize]);
            self.matcher.restart_after(last.end(), before.bytes());
        }
    }

    /// Takes one held delimiter at an end of input that is final. After the last, the partial
    /// delimiter is forgotten.
    #[cfg(feature = "tokio")]
    pub(crate) fn next_held(&mut self) -> Option<Match> {
        self.matcher.next_held()
    }

    /// Catches up after other reads have consumed the stream up to `start`, where `buffer` begins.
    ///
    /// What was searched beyond `start` still holds unless a delimiter straddles that offset. If
    /// one does, or the buffer is too short to tell, the search starts afresh.
    #[inline]
    pub(crate) fn skip_to(&mut self, buffer: &[u8], start: u64, before: LookBehind) {
        let end = start + buffer.len() as u64;
        while start > self.data_end() {
            match self.peek() {
                Some(passed) if passed.end() <= start => self.taken += 1,
                None if (start + 1..end).contains(&self.matcher.offset()) => {
                    self.search(buffer, start, LOOK_AHEAD);
                }
                _ => self.restart(start, before),
            }
        }
    }

    pub(crate) fn restart(&mut self, start: u64, before: LookBehind) {
        self.matcher.restart_after(start, before.bytes());
        self.clear_queue();
        self.origin = start;
    }

    /// Counts the bytes before `end` as searched, for a caller that finds the delimiters itself.
    /// They must be single bytes, so that there is no partial match to keep.
    #[cfg(feature = "tokio")]
    #[inline]
    pub(crate) fn mark_searched(&mut self, end: u64) {
        self.matcher.restart_after(end, &[]);
    }

    fn clear_queue(&mut self) {
        self.queue.clear();
        self.taken = 0;
    }
}
