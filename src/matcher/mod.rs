//! The state of one stream's search.

mod checkpoint;
mod feed;
mod finder;
mod found;
#[cfg(all(test, unix))]
mod kit;
mod report;
mod search;
mod set;
mod single;

use alloc::boxed::Box;
use core::fmt;

pub use checkpoint::{Checkpoint, CheckpointError};
use checkpoint::{Fault, Partial};
use feed::{Feed, Finish};
pub use found::{Match, MatchKind};
use report::{Group, Report};
use set::SetCursor;
use single::SingleCursor;

use crate::pattern::{Engine, Pattern};
use crate::prefilter::SingleFilter;

/// The most that one search call looks at. It keeps positions within 32 bits, and lets the filters
/// review their width within a huge chunk.
const SEGMENT: usize = 256 * 1024;

/// Finds a [`Pattern`] in a stream that is fed to it in chunks.
///
/// No result depends on how the stream is cut. The matcher keeps none of the stream's bytes, only
/// an offset and how much of a needle has matched: for one needle it is 32 bytes and never
/// allocates, for a set under 100 bytes besides matches not yet reported. Time is linear in the
/// input plus the matches reported. Offsets wrap at 2<sup>64</sup>.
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
    offset: u64,
    cursor: Cursor,
}

#[derive(Clone)]
enum Cursor {
    Single(SingleCursor),
    Set(Box<SetCursor>),
}

impl Pattern {
    /// Makes a matcher at offset 0 that reports every occurrence: [`MatchKind::Overlapping`].
    pub fn matcher(&self) -> Matcher {
        self.matcher_with(MatchKind::Overlapping)
    }

    /// Makes a matcher at offset 0 that reports matches of the given kind.
    pub fn matcher_with(&self, kind: MatchKind) -> Matcher {
        let cursor = match self.engine.clone() {
            Engine::Single(single) => Cursor::Single(SingleCursor::new(single, kind)),
            Engine::Set(set) => Cursor::Set(Box::new(SetCursor::new(set, kind))),
        };
        Matcher { offset: 0, cursor }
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
        self.forget();
        self.offset = offset;
        self
    }

    /// Searches the next chunk, and yields the matches that it settles.
    ///
    /// The whole chunk is always consumed, so offsets cannot drift: dropping the iterator early
    /// discards the chunk's other matches. To stop at a match, use [`next_match`](Self::next_match).
    #[inline(always)]
    pub fn feed(&mut self, chunk: &[u8]) -> impl Iterator<Item = Match> {
        Feed::new(self, chunk)
    }

    /// Searches `rest` as far as the next match, and advances it past the bytes consumed.
    ///
    /// Call it until it returns `None`, even if `rest` is empty, as one byte can settle several
    /// matches. A byte that only rules out a longer match is left unread. Where matches are dense,
    /// [`feed`](Self::feed) is faster.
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
        if self.skim::<Option<Match>>(rest).is_some() {
            return None;
        }
        if let Cursor::Single(single) = &mut self.cursor
            && let Some(found) = single.take_match_at_start(rest, self.offset)
        {
            self.consume(rest, found.len());
            return Some(found);
        }
        let mut found = None;
        loop {
            self.search(rest, &mut found);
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
        Finish(self)
    }

    /// The offset of the next byte to be fed.
    #[inline]
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// How many of the last bytes may yet be part of a match that has not been reported.
    ///
    /// All earlier bytes are safe to pass on. This is the longest suffix of the input that is a
    /// proper prefix of a needle, extended back to the start of any unreported match. Except with
    /// [`MatchKind::Overlapping`], it never reaches into a reported match.
    #[inline]
    pub fn pending(&self) -> usize {
        match &self.cursor {
            Cursor::Single(single) => single.pending(),
            Cursor::Set(set) => set.pending(self.offset),
        }
    }

    /// Which matches this reports.
    pub fn kind(&self) -> MatchKind {
        match &self.cursor {
            Cursor::Single(single) => single.kind(),
            Cursor::Set(set) => set.kind(),
        }
    }

    /// Makes the matcher as new, at offset 0.
    pub fn reset(&mut self) {
        self.forget();
        self.offset = 0;
    }

    /// Captures the state of the search, for [`resume`](Self::resume).
    pub fn checkpoint(&self) -> Checkpoint {
        let (engine, partial) = match &self.cursor {
            Cursor::Single(single) => (single.engine(), single.partial()),
            Cursor::Set(set) => (set.engine(), set.partial(self.offset)),
        };
        let fingerprint = Pattern { engine }.fingerprint();
        Checkpoint {
            offset: self.offset,
            kind: self.kind(),
            partial,
            fingerprint,
        }
    }

    /// Makes a matcher that goes on where a checkpoint was taken.
    ///
    /// Feed it the stream from [`Checkpoint::offset`] on, and it reports exactly the matches that
    /// had not been reported. This takes time linear in the partial match.
    ///
    /// # Errors
    ///
    /// If the checkpoint was taken with other needles, needles in another order or another case
    /// rule, or describes a state that this pattern cannot be in.
    pub fn resume(pattern: &Pattern, checkpoint: &Checkpoint) -> Result<Self, CheckpointError> {
        if checkpoint.fingerprint != pattern.fingerprint() {
            return Err(CheckpointError(Fault::OtherPattern));
        }
        let Partial {
            needle,
            len,
            unreported,
        } = checkpoint.partial;
        let prefix = (needle < pattern.needle_count())
            .then(|| pattern.needle(needle).get(..len))
            .flatten()
            .filter(|_| unreported <= len)
            .ok_or(CheckpointError(Fault::Impossible))?;
        let mut matcher = pattern
            .matcher_with(checkpoint.kind)
            .starting_at(checkpoint.offset);
        match &mut matcher.cursor {
            Cursor::Single(single) => single.restore(prefix),
            Cursor::Set(set) => set.restore(prefix, unreported, checkpoint.offset),
        }
        // Restoring always gives a sound state. If it is another one, no matcher wrote this.
        if matcher.checkpoint() != *checkpoint {
            return Err(CheckpointError(Fault::Impossible));
        }
        Ok(matcher)
    }

    /// [`finish`](Self::finish), one match at a time, with a valid checkpoint between any two.
    pub(crate) fn next_held(&mut self) -> Option<Match> {
        let found = match &mut self.cursor {
            Cursor::Single(_) => None,
            Cursor::Set(set) => set.next_held(self.offset),
        };
        if found.is_none() {
            self.forget();
        }
        found
    }

    fn forget(&mut self) {
        match &mut self.cursor {
            Cursor::Single(single) => single.forget(),
            Cursor::Set(set) => set.forget(),
        }
    }

    /// Consumes as much of `rest` as the filters settle alone, and returns the matches there. `None`
    /// means that [`search`](Self::search) has more to do.
    #[inline(always)]
    fn skim<R: Report>(&mut self, rest: &mut &[u8]) -> Option<Group> {
        let Cursor::Single(single) = &mut self.cursor else {
            return None;
        };
        if rest.len() <= *SingleFilter::SHORT.end() {
            let matches = match SingleFilter::SHORT.contains(&rest.len()) {
                true => single.glance::<R>(rest, self.offset)?,
                false => single.trickle(rest)?,
            };
            self.consume(rest, rest.len());
            return Some(matches);
        }
        let skipped = single.skim(&rest[..rest.len().min(SEGMENT)], self.offset);
        self.consume(rest, skipped);
        rest.is_empty().then_some(Group::EMPTY)
    }

    #[inline(always)]
    fn consume(&mut self, rest: &mut &[u8], len: usize) {
        self.offset = self.offset.wrapping_add(len as u64);
        *rest = &rest[len..];
    }

    /// Consumes a segment of `rest`, or less if `report` fills up.
    #[inline(always)]
    fn search(&mut self, rest: &mut &[u8], report: &mut impl Report) {
        let segment = &rest[..rest.len().min(SEGMENT)];
        let consumed = match &mut self.cursor {
            Cursor::Single(single) => single.search(segment, self.offset, report),
            Cursor::Set(set) => set.search(segment, self.offset, report),
        };
        self.consume(rest, consumed);
    }
}

impl fmt::Debug for Matcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matcher")
            .field("kind", &self.kind())
            .field("offset", &self.offset)
            .field("pending", &self.pending())
            .finish_non_exhaustive()
    }
}
