//! Chooses the engine for some needles, and passes each call on to it.

use alloc::boxed::Box;
use alloc::sync::Arc;

use super::found::{Match, MatchKind};
use super::needles::Needles;
use super::options::Options;
use super::partial::Partial;
use super::set::{SetCursor, SetTables};
use super::single::{SingleCursor, SingleTables};
use super::sink::{Chunk, NearMatch, Sink, TINY_CHUNK};
use crate::prefilter::Backend;

/// The most that one search call looks at. It keeps positions within 32 bits, and lets the filters
/// review their width within a huge chunk.
const SEGMENT: usize = 256 * 1024;

/// The tables for some needles. A clone is a reference count.
#[derive(Clone)]
pub(crate) enum NeedleEngine {
    Single(Arc<SingleTables>),
    Set(Arc<SetTables>),
}

impl NeedleEngine {
    pub(crate) fn new(needles: Needles, options: Options) -> Self {
        let backend = (options.backend).unwrap_or_else(|| Backend::choose(needles.fingerprint()));
        // KMP folds one byte at a time, so a needle with letters beyond ASCII takes the automaton.
        match needles.only_distinct() {
            Some(index) if !needles.has_unicode_cases() => Self::Single(Arc::new(
                SingleTables::new(needles, index, options.timing, backend),
            )),
            _ => Self::Set(Arc::new(SetTables::new(needles, options, backend))),
        }
    }

    #[inline]
    pub(crate) fn needles(&self) -> &Needles {
        match self {
            Self::Single(tables) => tables.needles(),
            Self::Set(tables) => tables.needles(),
        }
    }
}

/// The state of one stream's search.
#[derive(Clone)]
pub(crate) struct NeedleCursor {
    /// The stream offset of the next byte.
    offset: u64,
    engine: EngineCursor,
}

#[derive(Clone)]
enum EngineCursor {
    Single(SingleCursor),
    /// Boxed, so that a matcher for one needle is no larger than it must be.
    Set(Box<SetCursor>),
}

impl NeedleCursor {
    pub(crate) fn new(engine: NeedleEngine, kind: MatchKind) -> Self {
        let engine = match engine {
            NeedleEngine::Single(tables) => EngineCursor::Single(SingleCursor::new(tables, kind)),
            NeedleEngine::Set(tables) => EngineCursor::Set(Box::new(SetCursor::new(tables, kind))),
        };
        Self { offset: 0, engine }
    }

    /// Consumes a tiny chunk in which no match ends, and says whether it did. It may leave any chunk.
    ///
    /// This and [`take_near_match`](Self::take_near_match) are shortcuts to try before a search. They
    /// need no sink, and so take less time than a search does to begin.
    #[inline(always)]
    pub(crate) fn pass_tiny(&mut self, chunk: &[u8]) -> bool {
        let is_passed = chunk.len() < TINY_CHUNK
            && match &mut self.engine {
                EngineCursor::Single(single) => single.pass_tiny(chunk),
                EngineCursor::Set(set) => set.pass_tiny(chunk),
            };
        if is_passed {
            self.offset = self.offset.wrapping_add(chunk.len() as u64);
        }
        is_passed
    }

    /// The next match, if it comes at once. It advances `rest` past the bytes consumed.
    #[inline(always)]
    pub(crate) fn take_near_match(&mut self, rest: &mut &[u8]) -> Option<Match> {
        let chunk = Chunk {
            bytes: rest,
            offset: self.offset,
        };
        let NearMatch { found, consumed } = match &mut self.engine {
            EngineCursor::Single(single) => single.take_near_match(chunk)?,
            EngineCursor::Set(set) => set.take_near_match(chunk)?,
        };
        self.offset = chunk.offset_of(consumed);
        *rest = &rest[consumed..];
        Some(found)
    }

    /// Searches the front of `rest`, and advances it past the bytes consumed.
    ///
    /// It stops when the sink is full, and may stop earlier. Given a sink with room, it always
    /// consumes a byte or reports a match, unless `rest` is empty and no match is waiting.
    #[inline(always)]
    pub(crate) fn search(&mut self, rest: &mut &[u8], sink: &mut impl Sink) {
        let chunk = Chunk {
            bytes: &rest[..rest.len().min(SEGMENT)],
            offset: self.offset,
        };
        let consumed = match &mut self.engine {
            EngineCursor::Single(single) => single.search(chunk, sink),
            EngineCursor::Set(set) => set.search(chunk, sink),
        };
        self.offset = chunk.offset_of(consumed);
        *rest = &rest[consumed..];
    }

    /// The next match that the end of input releases.
    pub(crate) fn next_held(&mut self) -> Option<Match> {
        match &mut self.engine {
            EngineCursor::Single(_) => None,
            EngineCursor::Set(set) => set.next_held(self.offset),
        }
    }

    /// Forgets the partial match and any unreported matches.
    pub(crate) fn restart_at(&mut self, offset: u64) {
        self.offset = offset;
        match &mut self.engine {
            EngineCursor::Single(single) => single.forget(),
            EngineCursor::Set(set) => set.restart_at(offset),
        }
    }

    pub(crate) fn report_longest_only(&mut self) {
        if let EngineCursor::Set(set) = &mut self.engine {
            set.report_longest_only();
        }
    }

    #[inline]
    pub(crate) fn offset(&self) -> u64 {
        self.offset
    }

    #[inline]
    pub(crate) fn pending(&self) -> usize {
        match &self.engine {
            EngineCursor::Single(single) => single.pending(),
            EngineCursor::Set(set) => set.pending(self.offset),
        }
    }

    pub(crate) fn kind(&self) -> MatchKind {
        match &self.engine {
            EngineCursor::Single(single) => single.kind(),
            EngineCursor::Set(set) => set.kind(),
        }
    }

    pub(crate) fn needles(&self) -> &Needles {
        match &self.engine {
            EngineCursor::Single(single) => single.needles(),
            EngineCursor::Set(set) => set.needles(),
        }
    }

    pub(crate) fn partial(&self) -> Partial {
        match &self.engine {
            EngineCursor::Single(single) => single.partial(),
            EngineCursor::Set(set) => set.partial(self.offset),
        }
    }

    /// Brings a fresh cursor to the state that [`partial`](Self::partial) described at `offset`.
    /// Returns `None` if no search can be in that state.
    pub(crate) fn restored(mut self, offset: u64, partial: Partial) -> Option<Self> {
        let prefix = self
            .needles()
            .prefix(partial.needle, partial.len, partial.spelling)?;
        if partial.unreported > partial.len {
            return None;
        }
        self.offset = offset;
        match &mut self.engine {
            EngineCursor::Single(single) => single.restore(&prefix),
            EngineCursor::Set(set) => set.restore(&prefix, partial.unreported, offset),
        }
        // Restoring always gives a sound state. If it is another one, no search wrote `partial`.
        (self.partial() == partial).then_some(self)
    }
}
