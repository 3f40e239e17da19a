//! One stream's search for one needle, and all the choices of which search runs when.
//!
//! | Chunk | First tries | That settles it unless |
//! |---|---|---|
//! | for `next_match`, when one more byte would make a match | `take_near_match`: looks for that byte | it is not near |
//! | under 16 bytes | `pass_tiny`: the machine alone | a match ends in it |
//! | 16 to 64 bytes | `search_short`: one mask of candidates | a candidate needs the machine |
//! | longer | `search_long`: skips to the first candidate | there is one, and it needs more than a comparison |
//!
//! These are inlined into the caller's loop, and settle most chunks. What they leave goes to
//! `search_fully`, which can do everything but takes several times as long to start.

use alloc::sync::Arc;

use super::machine::{ChunkSearch, KmpPlace};
use super::tables::SingleTables;
use super::verify::verify_mask;
use crate::engine::found::MatchKind;
use crate::engine::needles::Needles;
use crate::engine::partial::Partial;
use crate::engine::sink::{Chunk, MatchMask, NearMatch, Sink};
use crate::prefilter::{
    Block, EdgeFilter, NeedleByte, PrefixVerifier, RareBytes, RareBytesFilter, any_byte,
};

/// How far a quick search got.
enum Attempt {
    /// The search is over, and consumed this many bytes.
    Done(usize),
    /// The full search must go on from this position.
    GoOnFrom(usize),
}

#[derive(Clone)]
pub(in crate::engine) struct SingleCursor {
    tables: Arc<SingleTables>,
    /// The length of the partial match.
    matched: u32,
    kind: MatchKind,
    /// What this stream has taught the prefilter. It affects only speed.
    rare: RareBytes,
    /// Whether the last search found its match within a few bytes. That too affects only speed.
    was_near: bool,
}

impl SingleCursor {
    pub(in crate::engine) fn new(tables: Arc<SingleTables>, kind: MatchKind) -> Self {
        Self {
            matched: 0,
            kind,
            rare: tables.rare,
            was_near: false,
            tables,
        }
    }

    /// The entry point. Searches until `sink` is full at most, and returns the bytes consumed.
    #[inline(always)]
    pub(in crate::engine) fn search<S: Sink>(&mut self, chunk: Chunk<'_>, sink: &mut S) -> usize {
        let attempt = match chunk.bytes.len() {
            len if len > *RareBytesFilter::SHORT.end() => self.search_long(chunk, sink),
            len if len >= *RareBytesFilter::SHORT.start() => self.search_short(chunk, sink),
            _ => Attempt::GoOnFrom(0),
        };
        match attempt {
            Attempt::Done(consumed) => consumed,
            Attempt::GoOnFrom(start) => {
                let rest = Chunk {
                    bytes: &chunk.bytes[start..],
                    offset: chunk.offset_of(start),
                };
                start + self.search_fully(rest, sink)
            }
        }
    }

    /// Reports a match that needs only one more byte, if that comes at once. Where matches are dense,
    /// starting a vector search for each would take longer than the search.
    #[inline(always)]
    pub(in crate::engine) fn take_near_match(&mut self, chunk: Chunk<'_>) -> Option<NearMatch> {
        let tables = &*self.tables;
        let len = tables.bytes.len();
        if !self.was_near || self.pending() + 1 != len {
            return None;
        }
        let consumed = if len == 1 {
            // Other bytes leave such a needle as near to a match as before.
            tables.last_byte.find(chunk.bytes.first_chunk()?)? + 1
        } else if tables.last_byte.is(*chunk.bytes.first()?) {
            self.matched = (len - tables.match_gap(self.kind)) as u32;
            1
        } else {
            return None;
        };
        let found = tables.match_ending_at(chunk.offset_of(consumed));
        Some(NearMatch { found, consumed })
    }

    /// Consumes a chunk that is too short to filter, unless a match ends in it. Says whether it did.
    #[inline(always)]
    pub(in crate::engine) fn pass_tiny(&mut self, bytes: &[u8]) -> bool {
        let tables = &*self.tables;
        let mut matched = self.pending();
        if bytes.len() >= *RareBytesFilter::SHORT.start() {
            return false;
        }
        if matched == 0 && !any_byte(bytes, |byte| tables.first_byte.is(byte)) {
            return true;
        }
        for &byte in bytes {
            matched = tables.step(matched, byte);
            if matched == tables.bytes.len() {
                return false;
            }
        }
        self.matched = matched as u32;
        true
    }

    #[inline(always)]
    fn search_short<S: Sink>(&mut self, chunk: Chunk<'_>, sink: &mut S) -> Attempt {
        let tables = &*self.tables;
        if tables.edges.may_continue(self.pending(), chunk.bytes) {
            return Attempt::GoOnFrom(0);
        }
        let mut bits = tables.filter.scan_short(&self.rare, chunk.bytes);
        if bits != 0 {
            if !S::BATCHED {
                return self.take_match_at(bits.trailing_zeros() as usize, chunk, sink);
            }
            if !tables.filter.is_exact(&self.rare) {
                bits = verify_mask(tables, &mut self.rare, Block { base: 0, bits }, chunk);
            }
            let len = tables.bytes.len();
            if bits != 0
                && (len > PrefixVerifier::LEN || !tables.reports_every_occurrence(self.kind))
            {
                return Attempt::GoOnFrom(0);
            }
            let base = tables.match_ending_at(chunk.offset_of(len));
            sink.push(MatchMask { base, bits });
        }
        self.finish_chunk(chunk)
    }

    #[inline(always)]
    fn search_long<S: Sink>(&mut self, chunk: Chunk<'_>, sink: &mut S) -> Attempt {
        let tables = &*self.tables;
        let len = self.tables.bytes.len();
        let reaches_too_far = len > EdgeFilter::LONGEST && self.rare.reach() > EdgeFilter::LONGEST;
        if reaches_too_far || tables.edges.may_continue(self.pending(), chunk.bytes) {
            return Attempt::GoOnFrom(0);
        }
        // Later starts are partial matches that the edge filter can see.
        let limit = chunk.bytes.len() + 1 - len.min(EdgeFilter::LONGEST + 1);
        match tables.filter.first(&self.rare, chunk.bytes, 0..limit) {
            none if none == limit => self.finish_chunk(chunk),
            first if S::BATCHED => self.skip_to(first, chunk),
            first => self.take_match_at(first, chunk, sink),
        }
    }

    /// Consumes a chunk in which nothing is left to find but the partial match at its end.
    #[inline(always)]
    fn finish_chunk(&mut self, chunk: Chunk<'_>) -> Attempt {
        let lengths = self.tables.edges.lengths_at_end(chunk.bytes);
        self.matched = self.tables.partial_at_end(chunk.bytes, lengths) as u32;
        self.rare.advanced(chunk.offset, chunk.bytes.len());
        Attempt::Done(chunk.bytes.len())
    }

    /// Reports the chunk's first candidate, if a comparison shows it to be a match.
    #[inline(always)]
    fn take_match_at(&mut self, at: usize, chunk: Chunk<'_>, sink: &mut impl Sink) -> Attempt {
        let tables = &*self.tables;
        let len = self.tables.bytes.len();
        let is_match = tables.filter.is_exact(&self.rare)
            || len <= PrefixVerifier::LEN && tables.verifier.is_at(chunk.bytes, at);
        if !is_match {
            return self.skip_to(at, chunk);
        }
        sink.push(tables.match_ending_at(chunk.offset_of(at + len)));
        self.matched = (len - tables.match_gap(self.kind)) as u32;
        self.rare.advanced(chunk.offset, at + len);
        self.was_near = at < NeedleByte::REACH;
        Attempt::Done(at + len)
    }

    /// Passes over the bytes before the chunk's first candidate.
    #[inline(always)]
    fn skip_to(&mut self, candidate: usize, chunk: Chunk<'_>) -> Attempt {
        self.matched = 0;
        self.rare.advanced(chunk.offset, candidate);
        Attempt::GoOnFrom(candidate)
    }

    #[inline(never)]
    fn search_fully(&mut self, chunk: Chunk<'_>, sink: &mut impl Sink) -> usize {
        let matched = self.pending();
        let mut search = ChunkSearch {
            tables: &self.tables,
            kind: self.kind,
            rare: &mut self.rare,
            chunk,
            sink,
        };
        let KmpPlace { at, matched } = if chunk.bytes.len() < PrefixVerifier::SHORTEST_HAYSTACK {
            search.step_through(matched)
        } else {
            search.filter_and_verify(matched)
        };
        self.matched = matched as u32;
        self.rare.advanced(chunk.offset, at);
        self.was_near = at <= NeedleByte::REACH;
        at
    }

    pub(in crate::engine) fn needles(&self) -> &Needles {
        self.tables.needles()
    }

    pub(in crate::engine) fn kind(&self) -> MatchKind {
        self.kind
    }

    #[inline]
    pub(in crate::engine) fn pending(&self) -> usize {
        self.matched as usize
    }

    pub(in crate::engine) fn partial(&self) -> Partial {
        match self.pending() {
            0 => Partial::default(),
            len => Partial {
                needle: self.tables.match_ending_at(0).needle(),
                len,
                ..Partial::default()
            },
        }
    }

    pub(in crate::engine) fn restore(&mut self, prefix: &[u8]) {
        self.matched = prefix.len().min(self.tables.bytes.len() - 1) as u32;
    }

    pub(in crate::engine) fn forget(&mut self) {
        self.matched = 0;
    }
}
