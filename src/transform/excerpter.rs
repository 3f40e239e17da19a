//! Matches with the bytes around them.

use alloc::collections::VecDeque;
use core::fmt;
use core::ops::Range;

use bytes::Bytes;

use super::sliding_window::SlidingWindow;
use crate::{Match, Matcher};

/// A match and the bytes around it, from an [`Excerpter`].
///
/// It keeps none of the chunks that it came from alive.
#[derive(Clone, PartialEq, Eq)]
pub struct Excerpt {
    found: Match,
    bytes: Bytes,
    /// Where the match is in `bytes`.
    matched: Range<usize>,
}

impl Excerpt {
    /// Which needle matched, and where.
    pub fn found(&self) -> Match {
        self.found
    }

    /// The bytes before the match. They are fewer than asked for only at the stream's start.
    pub fn before(&self) -> &[u8] {
        &self.bytes[..self.matched.start]
    }

    /// The match's bytes, as they were in the stream.
    pub fn matched(&self) -> &[u8] {
        &self.bytes[self.matched.clone()]
    }

    /// The bytes after the match. They are fewer than asked for only at the stream's end.
    pub fn after(&self) -> &[u8] {
        &self.bytes[self.matched.end..]
    }
}

impl fmt::Debug for Excerpt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Excerpt")
            .field("found", &self.found)
            .field("before", &self.bytes.slice_ref(self.before()))
            .field("matched", &self.bytes.slice_ref(self.matched()))
            .field("after", &self.bytes.slice_ref(self.after()))
            .finish()
    }
}

/// Gives each match in a stream together with the bytes before and after it.
///
/// **An excerpt waits for the bytes after its match.** A peer that waits for your reply sends none,
/// and the two sides deadlock. Ask for 0 bytes after, or [`finish`](Self::finish) at a message's end.
///
/// Excerpts come in the matcher's order, each as soon as its last byte is pushed, and may overlap.
/// Once [`next_excerpt`](Self::next_excerpt) has returned `None`, the excerpter has let go of every
/// chunk, and holds no more of the stream than the context and the longest needle need, however
/// dense the matches are. Excerpts share its memory. If you hold more than eight at a time, each may
/// cost a copy of its bytes, and until then the excerpter keeps a copy for each. `Debug` shows none of the stream.
///
/// # Examples
///
/// ```
/// use straddle::{Excerpter, Pattern};
///
/// let mut excerpter = Excerpter::new(&Pattern::new("denied")?, 7, 5);
/// excerpter.push("sshd: access den");
/// excerpter.push("ied to root");
///
/// let excerpt = excerpter.next_excerpt().unwrap();
/// assert_eq!(excerpt.found().range(), 13..19);
/// assert_eq!(excerpt.before(), b"access ");
/// assert_eq!(excerpt.matched(), b"denied");
/// assert_eq!(excerpt.after(), b" to r");
/// # Ok::<(), straddle::PatternError>(())
/// ```
#[derive(Clone)]
pub struct Excerpter {
    matcher: Matcher,
    before: u64,
    after: u64,
    /// The first offset at which a match can start. A *position* is an offset minus this, so
    /// positions can be compared even if the matcher's offsets wrap.
    origin: u64,
    window: SlidingWindow,
    /// The positions at which `finish` was called, and that the matcher has not passed.
    ends: VecDeque<u64>,
    /// A match that waits for the bytes after it. The search waits too, so matches never pile up.
    found: Option<Match>,
}

impl Excerpter {
    /// An excerpter that gives `before` bytes before each match, and `after` bytes after it.
    ///
    /// The first byte pushed has the matcher's offset. An excerpt has only bytes that were pushed,
    /// so if a resumed matcher is in the middle of a match, that match's excerpt lacks its start.
    pub fn new(matcher: impl Into<Matcher>, before: usize, after: usize) -> Self {
        let matcher = matcher.into();
        let pending = matcher.pending() as u64;
        Self {
            origin: matcher.offset().wrapping_sub(pending),
            matcher,
            before: before as u64,
            after: after as u64,
            window: SlidingWindow::empty_at(pending),
            ends: VecDeque::new(),
            found: None,
        }
    }

    /// Adds the stream's next chunk. It is kept until [`next_excerpt`](Self::next_excerpt) has
    /// searched it.
    pub fn push(&mut self, chunk: impl Into<Bytes>) {
        self.window.push(chunk.into());
    }

    /// Marks the end of input, so that [`next_excerpt`](Self::next_excerpt) gives the last excerpts.
    ///
    /// More may be pushed afterwards. Offsets go on, but no match or excerpt straddles the mark.
    pub fn finish(&mut self) {
        self.ends.push_back(self.window.end());
    }

    /// The next excerpt, or `None` when there is none until more is pushed.
    pub fn next_excerpt(&mut self) -> Option<Excerpt> {
        let found = self.found.or_else(|| self.search())?;
        let matched = self.position(found.start())..self.position(found.end());
        let wanted = matched.end.saturating_add(self.after);
        let end = self.ends.front().map_or(wanted, |&end| wanted.min(end));
        if end > self.window.end() {
            self.window.join_to(self.window.end());
            self.found = Some(found);
            return None;
        }
        self.found = None;

        let first = self.window.start();
        let start = matched.start.saturating_sub(self.before).max(first);
        let index = |position: u64| position.saturating_sub(start) as usize;
        Some(Excerpt {
            found,
            bytes: self.window.cut(start..end.max(start)),
            matched: index(matched.start)..index(matched.end),
        })
    }

    /// The matcher. It may be a match ahead of the excerpts given out.
    pub fn matcher(&self) -> &Matcher {
        &self.matcher
    }

    /// The next match in what was pushed.
    fn search(&mut self) -> Option<Match> {
        loop {
            // The window may have joined bytes from both sides of a `finish`, so stop at the mark.
            let at = self.searched();
            let end = self.ends.front().copied();
            let bytes = self.window.bytes_at(at);
            let len = end.map_or(bytes.len(), |end| bytes.len().min((end - at) as usize));
            let mut found = self.matcher.next_match(&mut &bytes[..len]);

            let is_at_end = found.is_none() && end == Some(self.searched());
            if is_at_end {
                found = self.matcher.next_held();
            }
            self.slide(found);
            if found.is_some() {
                return found;
            }
            if is_at_end {
                self.window.discard_before(self.searched());
                self.ends.pop_front();
            } else if self.searched() == self.window.end() {
                return None;
            }
        }
    }

    /// Keeps of the searched bytes only those that `found` or a later match may need.
    fn slide(&mut self, found: Option<Match>) {
        let pending = self.searched() - self.matcher.pending() as u64;
        let first = found.map_or(pending, |found| self.position(found.start()).min(pending));
        self.window
            .discard_before(first.saturating_sub(self.before));
        self.window.join_to(self.searched());
    }

    fn searched(&self) -> u64 {
        self.position(self.matcher.offset())
    }

    fn position(&self, offset: u64) -> u64 {
        offset.wrapping_sub(self.origin)
    }
}

impl fmt::Debug for Excerpter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Excerpter")
            .field("matcher", &self.matcher)
            .field("before", &self.before)
            .field("after", &self.after)
            .finish_non_exhaustive()
    }
}
