//! Passes each call on to the engines for needles, or to the one for regexes.

#[cfg(feature = "regex")]
use alloc::{boxed::Box, sync::Arc};

use super::found::{Match, MatchKind};
use super::needle_cursor::{NeedleCursor, NeedleEngine};
use super::needles::{Folding, Needles};
use super::partial::Snapshot;
#[cfg(feature = "regex")]
use super::regex::{RegexCursor, RegexTables};
use super::sink::Sink;

/// The tables of a pattern. A clone is a reference count.
#[derive(Clone)]
pub(crate) enum Engine {
    Needles(NeedleEngine),
    #[cfg(feature = "regex")]
    Regexes(Arc<RegexTables>),
}

impl Engine {
    /// The needles, or the regexes' sources, as they were given.
    #[inline]
    pub(crate) fn sources(&self) -> &Needles {
        match self {
            Self::Needles(engine) => engine.needles(),
            #[cfg(feature = "regex")]
            Self::Regexes(tables) => tables.sources(),
        }
    }

    pub(crate) fn longest(&self) -> usize {
        match self {
            Self::Needles(engine) => engine.needles().longest(),
            #[cfg(feature = "regex")]
            Self::Regexes(tables) => tables.longest(),
        }
    }

    pub(crate) fn folding(&self) -> Folding {
        match self {
            Self::Needles(engine) => engine.needles().folding(),
            #[cfg(feature = "regex")]
            Self::Regexes(tables) => tables.folding(),
        }
    }

    pub(crate) fn fingerprint(&self) -> u64 {
        match self {
            Self::Needles(engine) => engine.needles().fingerprint(),
            #[cfg(feature = "regex")]
            Self::Regexes(tables) => tables.fingerprint(),
        }
    }

    /// The first needle or regex that can match bytes that are not UTF-8.
    pub(crate) fn first_not_utf8(&self) -> Option<usize> {
        match self {
            Self::Needles(engine) => {
                (engine.needles().iter()).position(|needle| str::from_utf8(needle).is_err())
            }
            #[cfg(feature = "regex")]
            Self::Regexes(tables) => tables.first_not_utf8(),
        }
    }
}

/// Whether both match the same. For clones it compares only addresses.
impl PartialEq for Engine {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        core::ptr::eq(self.sources(), other.sources())
            || match (self, other) {
                (Self::Needles(a), Self::Needles(b)) => a.needles() == b.needles(),
                #[cfg(feature = "regex")]
                (Self::Regexes(a), Self::Regexes(b)) => a == b,
                #[cfg(feature = "regex")]
                _ => false,
            }
    }
}

/// The state of one stream's search.
#[derive(Clone)]
pub(crate) enum Cursor {
    Needles(NeedleCursor),
    /// Boxed, so that a matcher for one needle is no larger than it must be.
    #[cfg(feature = "regex")]
    Regexes(Box<RegexCursor>),
}

impl Cursor {
    pub(crate) fn new(engine: Engine, kind: MatchKind) -> Self {
        match engine {
            Engine::Needles(engine) => Self::Needles(NeedleCursor::new(engine, kind)),
            #[cfg(feature = "regex")]
            Engine::Regexes(tables) => Self::Regexes(Box::new(RegexCursor::new(tables, kind))),
        }
    }

    /// See [`NeedleCursor::pass_tiny`].
    #[inline(always)]
    pub(crate) fn pass_tiny(&mut self, chunk: &[u8]) -> bool {
        match self {
            Self::Needles(cursor) => cursor.pass_tiny(chunk),
            #[cfg(feature = "regex")]
            Self::Regexes(_) => false,
        }
    }

    /// See [`NeedleCursor::take_near_match`].
    #[inline(always)]
    pub(crate) fn take_near_match(&mut self, rest: &mut &[u8]) -> Option<Match> {
        match self {
            Self::Needles(cursor) => cursor.take_near_match(rest),
            #[cfg(feature = "regex")]
            Self::Regexes(_) => None,
        }
    }

    /// Searches the front of `rest`, and advances it past the bytes consumed.
    ///
    /// It stops when the sink is full, and may stop earlier. Given a sink with room, it always
    /// consumes a byte or reports a match, unless `rest` is empty and no match is waiting.
    #[inline(always)]
    pub(crate) fn search(&mut self, rest: &mut &[u8], sink: &mut impl Sink) {
        match self {
            Self::Needles(cursor) => cursor.search(rest, sink),
            #[cfg(feature = "regex")]
            Self::Regexes(cursor) => {
                unlikely();
                *rest = &rest[cursor.search(rest, sink)..];
            }
        }
    }

    /// The next match that the end of input releases. After the last, the search starts afresh.
    pub(crate) fn next_held(&mut self) -> Option<Match> {
        let found = match self {
            Self::Needles(cursor) => cursor.next_held(),
            #[cfg(feature = "regex")]
            Self::Regexes(cursor) => cursor.next_held(),
        };
        if found.is_none() {
            self.restart_at(self.offset());
        }
        found
    }

    /// Forgets the partial match and any unreported matches.
    pub(crate) fn restart_at(&mut self, offset: u64) {
        self.restart_after(offset, &[]);
    }

    /// The same in mid-stream, where a regex's assertions see the bytes `before` the offset.
    #[cfg_attr(not(feature = "regex"), expect(unused_variables))]
    #[inline]
    pub(crate) fn restart_after(&mut self, offset: u64, before: &[u8]) {
        match self {
            Self::Needles(cursor) => cursor.restart_at(offset),
            #[cfg(feature = "regex")]
            Self::Regexes(cursor) => cursor.restart_after(offset, before),
        }
    }

    pub(crate) fn report_longest_only(&mut self) {
        match self {
            Self::Needles(cursor) => cursor.report_longest_only(),
            #[cfg(feature = "regex")]
            Self::Regexes(_) => {}
        }
    }

    #[inline]
    pub(crate) fn offset(&self) -> u64 {
        match self {
            Self::Needles(cursor) => cursor.offset(),
            #[cfg(feature = "regex")]
            Self::Regexes(cursor) => cursor.offset(),
        }
    }

    #[inline]
    pub(crate) fn pending(&self) -> usize {
        match self {
            Self::Needles(cursor) => cursor.pending(),
            #[cfg(feature = "regex")]
            Self::Regexes(cursor) => cursor.pending(),
        }
    }

    pub(crate) fn kind(&self) -> MatchKind {
        match self {
            Self::Needles(cursor) => cursor.kind(),
            #[cfg(feature = "regex")]
            Self::Regexes(cursor) => cursor.kind(),
        }
    }

    pub(crate) fn fingerprint(&self) -> u64 {
        match self {
            Self::Needles(cursor) => cursor.needles().fingerprint(),
            #[cfg(feature = "regex")]
            Self::Regexes(cursor) => cursor.fingerprint(),
        }
    }

    pub(crate) fn snapshot(&self) -> Snapshot {
        match self {
            Self::Needles(cursor) => Snapshot::Needles(cursor.partial()),
            #[cfg(feature = "regex")]
            Self::Regexes(cursor) => Snapshot::Regexes(cursor.held_text()),
        }
    }

    /// Brings a fresh cursor to the state that [`snapshot`](Self::snapshot) described at `offset`.
    /// Returns `None` if no search can be in that state.
    pub(crate) fn restored(self, offset: u64, snapshot: &Snapshot) -> Option<Self> {
        match (self, snapshot) {
            (Self::Needles(cursor), &Snapshot::Needles(partial)) => {
                cursor.restored(offset, partial).map(Self::Needles)
            }
            #[cfg(feature = "regex")]
            (Self::Regexes(mut cursor), Snapshot::Regexes(text)) => {
                cursor.restore(offset, text)?;
                Some(Self::Regexes(cursor))
            }
            _ => None,
        }
    }
}

/// Tells the compiler to lay out the caller's loop for needles, whose search of a tiny chunk takes
/// only a few cycles. A regex's search takes too long to notice.
#[cfg(feature = "regex")]
#[cold]
fn unlikely() {}
