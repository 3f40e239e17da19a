//! Cutting a stream at its matches.

use alloc::collections::VecDeque;
use core::fmt;

use bytes::{Bytes, BytesMut};

use crate::{Match, MatchKind, Matcher, Pattern};

/// A stretch of a stream, from a [`Splitter`]. The pieces' bytes, joined, are the stream.
///
/// # Examples
///
/// ```
/// use straddle::{Pattern, Piece, Splitter};
///
/// let mut splitter = Splitter::new(&Pattern::new(", ")?);
/// splitter.push("a, b");
///
/// let mut text = String::new();
/// while let Some(piece) = splitter.next_piece() {
///     match piece {
///         Piece::Data(data) => text.push_str(str::from_utf8(&data)?),
///         Piece::Match(found, _) => text.push_str(&format!("<{}>", found.start())),
///     }
/// }
/// assert_eq!(text, "a<1>b");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    /// Bytes outside every match, never empty. Those between two matches may come as many pieces.
    Data(Bytes),
    /// A match, and its bytes as they were in the stream, except for any that a
    /// [release](Splitter::release) has already given out.
    Match(Match, Bytes),
}

/// Cuts a stream into its leftmost-longest matches and the data between them.
///
/// **A possible start of a match is held until more input arrives.** If a request ends in one, the
/// peer never sees all of it, and the two sides deadlock. Call [`release`](Self::release) before
/// you wait for the reply.
///
/// All other data is passed on as slices of the chunks pushed, so a part of any size flows through
/// in constant memory. Nothing is copied but a match that straddles chunks.
///
/// # Examples
///
/// ```
/// use straddle::{Pattern, Piece, Splitter};
///
/// let mut splitter = Splitter::new(&Pattern::new("--end")?);
/// splitter.push("body--");
/// assert_eq!(splitter.next_piece(), Some(Piece::Data("body".into())));
/// assert_eq!(splitter.next_piece(), None);
///
/// splitter.push("end");
/// let Some(Piece::Match(found, _)) = splitter.next_piece() else { panic!() };
/// assert_eq!(found.range(), 4..9);
/// # Ok::<(), straddle::PatternError>(())
/// ```
#[derive(Clone)]
pub struct Splitter {
    matcher: Matcher,
    /// What was pushed and the matcher has not reached.
    waiting: VecDeque<Pushed>,
    reached: ChunkQueue,
    /// A match that follows the data still to be passed on.
    found: Option<Match>,
    /// The end of the last match given. After a release the matcher finds it a second time.
    last_match_end: u64,
    /// The offset of the last release. No byte before it waits for the matcher.
    released: u64,
}

#[derive(Clone)]
enum Pushed {
    Chunk(Bytes),
    Release,
    /// A release under way, with a copy of the matcher that is being finished.
    Releasing(Matcher),
    End,
}

impl Splitter {
    /// A splitter at offset 0.
    pub fn new(pattern: &Pattern) -> Self {
        Self {
            matcher: pattern.matcher_with(MatchKind::LeftmostLongest),
            waiting: VecDeque::new(),
            reached: ChunkQueue::default(),
            found: None,
            last_match_end: 0,
            released: 0,
        }
    }

    /// Adds the stream's next chunk. It is kept until [`next_piece`](Self::next_piece) passes it on.
    pub fn push(&mut self, chunk: impl Into<Bytes>) {
        let chunk = chunk.into();
        if !chunk.is_empty() {
            self.waiting.push_back(Pushed::Chunk(chunk));
        }
    }

    /// Has [`next_piece`](Self::next_piece) give out every byte pushed so far, and goes on with the
    /// same stream.
    ///
    /// Matches that are complete are given, as at the end of input. **This gives up the start of a
    /// secret that is cut here**, as data or as a shorter match. The search goes on, so that match
    /// is still given when it ends, with its whole range but only its later bytes.
    ///
    /// # Examples
    ///
    /// ```
    /// use straddle::{Pattern, Piece, Splitter};
    ///
    /// let mut splitter = Splitter::new(&Pattern::new("--end")?);
    /// splitter.push("--");
    /// splitter.release();
    /// assert_eq!(splitter.next_piece(), Some(Piece::Data("--".into())));
    ///
    /// splitter.push("end");
    /// let Some(Piece::Match(found, bytes)) = splitter.next_piece() else { panic!() };
    /// assert_eq!((found.range(), bytes), (0..5, "end".into()));
    /// # Ok::<(), straddle::PatternError>(())
    /// ```
    pub fn release(&mut self) {
        self.waiting.push_back(Pushed::Release);
    }

    /// Marks the end of input, so that [`next_piece`](Self::next_piece) releases what is held.
    ///
    /// More may be pushed afterwards. Offsets go on, but no match straddles the mark.
    pub fn finish(&mut self) {
        self.waiting.push_back(Pushed::End);
    }

    /// The next piece, or `None` when there is none until more is pushed.
    pub fn next_piece(&mut self) -> Option<Piece> {
        loop {
            if self.found.is_none() {
                self.found = self.reached.search(&mut self.matcher);
            }
            if (self
                .found
                .take_if(|found| found.end() <= self.last_match_end))
            .is_some()
            {
                continue;
            }
            let data_end = match self.found {
                Some(found) => found.start(),
                None => (self.matcher.offset() - self.matcher.pending() as u64).max(self.released),
            };
            if let Some(data) = self.reached.take_before(data_end) {
                return Some(Piece::Data(data));
            }
            if let Some(found) = self.found.take() {
                self.last_match_end = found.end();
                return Some(Piece::Match(found, self.reached.take_joined(found.end())));
            }
            self.take_waiting()?;
        }
    }

    /// The matcher. It may be ahead of the pieces given out.
    pub fn matcher(&self) -> &Matcher {
        &self.matcher
    }

    /// Gives back every byte that was pushed and is not yet in a piece.
    pub fn into_unread(self) -> Bytes {
        let waiting = self.waiting.into_iter().filter_map(|pushed| match pushed {
            Pushed::Chunk(chunk) => Some(chunk),
            Pushed::Release | Pushed::Releasing(_) | Pushed::End => None,
        });
        let mut unread = BytesMut::new();
        unread.extend(self.reached.chunks.into_iter().chain(waiting));
        unread.freeze()
    }

    /// Goes on with the first thing that waits, if there is one. A release or an end gives one held
    /// match at a time, and stays first in the queue until it has no more.
    fn take_waiting(&mut self) -> Option<()> {
        let mut first = self.waiting.pop_front()?;
        match &mut first {
            Pushed::Chunk(chunk) => self.reached.push(core::mem::take(chunk)),
            Pushed::Release if self.reached.chunks.is_empty() => {}
            Pushed::Release => (self.waiting).push_front(Pushed::Releasing(self.matcher.clone())),
            Pushed::Releasing(ended) => {
                self.found = ended.next_held();
                if self.found.is_none() {
                    self.released = ended.offset();
                }
            }
            Pushed::End => self.found = self.matcher.next_held(),
        }
        if self.found.is_some() {
            self.waiting.push_front(first);
        }
        Some(())
    }
}

impl fmt::Debug for Splitter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Splitter")
            .field("matcher", &self.matcher)
            .finish_non_exhaustive()
    }
}

/// The chunks that the matcher has reached, from the first byte not yet passed on.
#[derive(Clone, Default)]
struct ChunkQueue {
    /// None of them is empty.
    chunks: VecDeque<Bytes>,
    /// The stream offset of the first byte.
    start: u64,
    /// How much of the last chunk the matcher has yet to see.
    unsearched: usize,
}

impl ChunkQueue {
    fn push(&mut self, chunk: Bytes) {
        self.unsearched = chunk.len();
        self.chunks.push_back(chunk);
    }

    fn search(&mut self, matcher: &mut Matcher) -> Option<Match> {
        let last = self.chunks.back().map_or(&[][..], |chunk| chunk);
        let mut rest = &last[last.len() - self.unsearched..];
        let found = matcher.next_match(&mut rest);
        self.unsearched = rest.len();
        found
    }

    /// Takes as much of the first chunk as lies before the offset `end`, if any does.
    fn take_before(&mut self, end: u64) -> Option<Bytes> {
        let wanted = end.saturating_sub(self.start) as usize;
        let first = self.chunks.front_mut().filter(|_| wanted > 0)?;
        let taken = if wanted < first.len() {
            first.split_to(wanted)
        } else {
            self.chunks.pop_front()?
        };
        self.start += taken.len() as u64;
        Some(taken)
    }

    /// Takes all the bytes before the offset `end`.
    fn take_joined(&mut self, end: u64) -> Bytes {
        let len = end.saturating_sub(self.start) as usize;
        let first = self.take_before(end).unwrap_or_default();
        if first.len() == len {
            return first;
        }
        let mut joined = BytesMut::with_capacity(len);
        joined.extend([first]);
        joined.extend(core::iter::from_fn(|| self.take_before(end)));
        joined.freeze()
    }
}
