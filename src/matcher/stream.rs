//! The search of one stream.

use core::fmt;

use super::checkpoint::{Checkpoint, CheckpointError, CheckpointFault};
use super::feed::{Feed, Finish};
use crate::engine::{Cursor, Match, MatchKind};
use crate::pattern::Pattern;

/// Finds a [`Pattern`] in a stream that is fed to it in chunks.
///
/// No result depends on how the stream is cut. The matcher keeps none of the stream's bytes, only
/// an offset and how much of a needle has matched: for one needle it is 32 bytes and never
/// allocates. For a set, or a needle folded beyond ASCII, it is under 100 bytes besides matches not
/// yet reported. Time is linear in the input plus the matches reported. Offsets wrap at
/// 2<sup>64</sup>.
///
/// A matcher of regexes differs: it keeps its [`pending`](Self::pending) bytes, and in every kind
/// a match may have to wait for later bytes or for [`finish`](Self::finish).
///
/// ```
/// let mut matcher = straddle::Pattern::new("needle")?.matcher();
///
/// assert_eq!(matcher.feed(b"hay nee").count(), 0);
/// assert_eq!(matcher.pending(), 3);
///
/// let found: Vec<_> = matcher.feed(b"dle hay").map(|found| found.range()).collect();
/// assert_eq!(found, [4..10]);
/// # Ok::<(), straddle::PatternError>(())
/// ```
#[derive(Clone)]
pub struct Matcher {
    cursor: Cursor,
}

impl Pattern {
    /// Makes a matcher at offset 0 that reports every occurrence: [`MatchKind::Overlapping`].
    pub fn matcher(&self) -> Matcher {
        self.matcher_with(MatchKind::Overlapping)
    }

    /// Makes a matcher at offset 0 that reports matches of the given kind.
    pub fn matcher_with(&self, kind: MatchKind) -> Matcher {
        Matcher {
            cursor: Cursor::new(self.engine.clone(), kind),
        }
    }

    /// Returns the match that starts first in a whole haystack, the longest on a tie.
    pub fn find(&self, haystack: impl AsRef<[u8]>) -> Option<Match> {
        let mut matcher = self.matcher_with(MatchKind::LeftmostLongest);
        matcher
            .next_match(&mut haystack.as_ref())
            .or_else(|| matcher.next_held())
    }
}

impl From<&Pattern> for Matcher {
    fn from(pattern: &Pattern) -> Self {
        pattern.matcher()
    }
}

impl Matcher {
    /// Makes this a fresh matcher whose first byte has the given offset.
    #[must_use]
    pub fn starting_at(mut self, offset: u64) -> Self {
        self.cursor.restart_at(offset);
        self
    }

    /// Searches the next chunk, and yields the matches that it settles.
    ///
    /// The whole chunk is always consumed, so offsets cannot drift: dropping the iterator early
    /// discards the chunk's other matches. To stop at a match, use [`next_match`](Self::next_match).
    #[inline(always)]
    pub fn feed(&mut self, chunk: &[u8]) -> impl Iterator<Item = Match> {
        Feed::new(&mut self.cursor, chunk)
    }

    /// Searches `rest` as far as the next match, and advances it past the bytes consumed.
    ///
    /// Call it until it returns `None`, even if `rest` is empty, as one byte can settle several
    /// matches. A byte that only rules out a longer match is left unread. Where matches are dense,
    /// [`feed`](Self::feed) is faster.
    ///
    /// With regexes, `rest` is left just after the match, if that ends in it. The exception is an
    /// overlapping search for several, which may also consume the bytes that settled the match.
    ///
    /// ```
    /// let mut matcher = straddle::Pattern::new("\r\n\r\n")?.matcher();
    /// let mut rest = &b"Host: a\r\n\r\nbody"[..];
    /// assert!(matcher.next_match(&mut rest).is_some());
    /// assert_eq!(rest, b"body");
    /// # Ok::<(), straddle::PatternError>(())
    /// ```
    #[inline]
    pub fn next_match(&mut self, rest: &mut &[u8]) -> Option<Match> {
        if self.cursor.pass_tiny(rest) {
            *rest = &rest[rest.len()..];
            return None;
        }
        if let Some(found) = self.cursor.take_near_match(rest) {
            return Some(found);
        }
        let mut found = None;
        loop {
            self.cursor.search(rest, &mut found);
            if found.is_some() || rest.is_empty() {
                return found;
            }
        }
    }

    /// Ends the input, and yields the matches that were still held.
    ///
    /// The matcher forgets its partial match and keeps its offset. Dropping the iterator early
    /// discards the other matches.
    ///
    /// ```
    /// use straddle::{MatchKind, Pattern};
    ///
    /// let pattern = Pattern::any_of(["stop", "stopped"])?;
    /// let mut matcher = pattern.matcher_with(MatchKind::LeftmostLongest);
    /// assert_eq!(matcher.feed(b"stop").count(), 0);
    /// assert_eq!(matcher.finish().next().unwrap().range(), 0..4);
    /// # Ok::<(), straddle::PatternError>(())
    /// ```
    pub fn finish(&mut self) -> impl Iterator<Item = Match> {
        Finish(&mut self.cursor)
    }

    /// Passes over a gap of `len` bytes, such as a lost segment, and yields the matches that were
    /// still held.
    ///
    /// This is [`finish`](Self::finish), after which the offset moves on by `len`. So no match
    /// spans the gap. Dropping the iterator early discards the other matches.
    ///
    /// ```
    /// let mut matcher = straddle::Pattern::new("needle")?.matcher();
    /// assert_eq!(matcher.feed(b"nee").count(), 0);
    /// assert_eq!(matcher.skip(100).count(), 0);
    /// assert_eq!(matcher.feed(b"dle needle").next().unwrap().start(), 107);
    /// # Ok::<(), straddle::PatternError>(())
    /// ```
    pub fn skip(&mut self, len: u64) -> impl Iterator<Item = Match> {
        Skip {
            cursor: &mut self.cursor,
            len,
        }
    }

    /// The offset of the next byte to be fed.
    #[inline]
    pub fn offset(&self) -> u64 {
        self.cursor.offset()
    }

    /// How many of the last bytes may yet be part of a match that has not been reported.
    ///
    /// All earlier bytes are safe to pass on. This is the longest suffix of the input that is a
    /// proper prefix of a needle, extended back to the start of any unreported match. Except with
    /// [`MatchKind::Overlapping`], it never reaches into a reported match.
    ///
    /// For regexes it is as exact if each begins with a literal. Otherwise it may be larger, but
    /// does not reach back over a byte that no regex can contain.
    #[inline]
    pub fn pending(&self) -> usize {
        self.cursor.pending()
    }

    /// Which matches this reports.
    pub fn kind(&self) -> MatchKind {
        self.cursor.kind()
    }

    /// Makes the matcher as new, at offset 0.
    pub fn reset(&mut self) {
        self.cursor.restart_at(0);
    }

    /// Captures the state of the search, for [`resume`](Self::resume).
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            offset: self.offset(),
            kind: self.kind(),
            snapshot: self.cursor.snapshot(),
            fingerprint: self.cursor.fingerprint(),
        }
    }

    /// Makes a matcher that goes on where a checkpoint was taken.
    ///
    /// Feed it the stream from [`Checkpoint::offset`] on, and it reports exactly the matches that
    /// had not been reported. This takes time linear in the partial match.
    ///
    /// # Errors
    ///
    /// If the checkpoint was taken with other needles, needles in another order, another case
    /// rule or another `max_len`, or describes a state that this pattern cannot be in.
    pub fn resume(pattern: &Pattern, checkpoint: &Checkpoint) -> Result<Self, CheckpointError> {
        if checkpoint.fingerprint != pattern.fingerprint() {
            return Err(CheckpointError(CheckpointFault::OtherPattern));
        }
        let cursor = Cursor::new(pattern.engine.clone(), checkpoint.kind)
            .restored(checkpoint.offset, &checkpoint.snapshot)
            .ok_or(CheckpointError(CheckpointFault::Impossible))?;
        Ok(Self { cursor })
    }

    /// Makes an overlapping matcher of needles report only the longest match at each end. A
    /// checkpoint does not hold this.
    pub(crate) fn longest_only(mut self) -> Self {
        self.cursor.report_longest_only();
        self
    }

    /// Starts afresh in mid-stream. `before` is what `^` and `\b` see before `offset`: at least
    /// the whole last character, and nothing at the stream's start. No match starts in it.
    #[inline]
    pub(crate) fn restart_after(&mut self, offset: u64, before: &[u8]) {
        self.cursor.restart_after(offset, before);
    }

    /// [`finish`](Self::finish), one match at a time, with a valid checkpoint between any two.
    pub(crate) fn next_held(&mut self) -> Option<Match> {
        self.cursor.next_held()
    }
}

impl fmt::Debug for Matcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matcher")
            .field("kind", &self.kind())
            .field("offset", &self.offset())
            .field("pending", &self.pending())
            .finish_non_exhaustive()
    }
}

/// The iterator of [`Matcher::skip`].
struct Skip<'m> {
    cursor: &'m mut Cursor,
    len: u64,
}

impl Iterator for Skip<'_> {
    type Item = Match;

    fn next(&mut self) -> Option<Match> {
        self.cursor.next_held()
    }
}

impl Drop for Skip<'_> {
    fn drop(&mut self) {
        let after_gap = self.cursor.offset().wrapping_add(self.len);
        self.cursor.restart_at(after_gap);
    }
}
