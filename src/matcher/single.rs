//! The state of a search for one needle, and its fast path for short chunks.

use alloc::sync::Arc;

use super::checkpoint::Partial;
use super::report::{Group, Report};
use super::search::{Search, sift, stride};
use super::{Match, MatchKind};
use crate::pattern::{Engine, Single};
use crate::prefilter::{Block, Edges, Opening, Probes};

#[derive(Clone)]
pub(super) struct SingleCursor {
    needle: Arc<Single>,
    /// The length of the partial match.
    matched: u32,
    kind: MatchKind,
    probes: Probes,
}

impl SingleCursor {
    pub(super) fn new(needle: Arc<Single>, kind: MatchKind) -> Self {
        Self {
            matched: 0,
            kind,
            probes: needle.probes,
            needle,
        }
    }

    pub(super) fn engine(&self) -> Engine {
        Engine::Single(self.needle.clone())
    }

    pub(super) fn kind(&self) -> MatchKind {
        self.kind
    }

    #[inline]
    pub(super) fn pending(&self) -> usize {
        self.matched as usize
    }

    pub(super) fn partial(&self) -> Partial {
        Partial {
            needle: 0,
            len: self.pending(),
            unreported: 0,
        }
    }

    pub(super) fn restore(&mut self, prefix: &[u8]) {
        self.matched = prefix.len().min(self.needle.bytes.len() - 1) as u32;
    }

    pub(super) fn forget(&mut self) {
        self.matched = 0;
    }

    /// Consumes a chunk too short to filter, unless a match ends in it.
    #[inline(always)]
    pub(super) fn trickle(&mut self, chunk: &[u8]) -> Option<Group> {
        let needle = &*self.needle;
        let step = |matched, &byte| {
            Some(needle.step(matched, byte)).filter(|&len| len < needle.bytes.len())
        };
        self.matched = chunk.iter().try_fold(self.pending(), step)? as u32;
        Some(Group::EMPTY)
    }

    /// Consumes a [short](crate::prefilter::SingleFilter::SHORT) chunk and returns its matches, if the
    /// filters settle it without the machine and `R` may have them all at once.
    #[inline(always)]
    pub(super) fn glance<R: Report>(&mut self, chunk: &[u8], offset: u64) -> Option<Group> {
        let filter = &self.needle.filter;
        if self.needle.edges.may_continue(self.pending(), chunk) {
            return None;
        }
        let candidates = filter.glance(&self.probes, chunk);
        let mut group = Group::EMPTY;
        if candidates != 0 {
            if !R::BATCHED {
                return None;
            }
            let len = self.needle.bytes.len();
            group.base = Match::new(offset.wrapping_add(len as u64), len as u32, 0);
            group.bits = match filter.is_exact(&self.probes) && self.kind == MatchKind::Overlapping
            {
                true => candidates,
                false => self.confirm(candidates, chunk, offset)?,
            };
        }
        let lengths = self.needle.edges.lengths_at_end(chunk);
        self.matched = self.needle.partial_at_end(chunk, lengths) as u32;
        self.probes.advanced(offset, chunk.len());
        Some(group)
    }

    /// The matches among the candidates of a glance, unless that takes the machine.
    fn confirm(&mut self, bits: u64, chunk: &[u8], offset: u64) -> Option<u64> {
        let needle = &*self.needle;
        let bits = sift(
            needle,
            &mut self.probes,
            Block { base: 0, bits },
            chunk,
            offset,
        );
        let may_overlap = self.kind == MatchKind::Overlapping || !needle.overlaps_itself();
        (bits == 0 || may_overlap && needle.bytes.len() <= Opening::LEN).then_some(bits)
    }

    /// Consumes the start of a longer chunk for as long as the filters rule out a match, and returns
    /// its length. Most chunks end here.
    #[inline(always)]
    pub(super) fn skim(&mut self, chunk: &[u8], offset: u64) -> usize {
        let needle = &*self.needle;
        let (filter, len) = (&needle.filter, needle.bytes.len());
        if needle.edges.may_continue(self.pending(), chunk)
            || len > Edges::LONGEST && self.probes.reach() > Edges::LONGEST
        {
            return 0;
        }
        let limit = chunk.len() + 1 - len.min(Edges::LONGEST + 1);
        let mut skipped = filter.first(&self.probes, chunk, 0..limit);
        self.matched = 0;
        if skipped == limit {
            self.matched = needle.partial_at_end(chunk, needle.edges.lengths_at_end(chunk)) as u32;
            skipped = chunk.len();
        }
        self.probes.advanced(offset, skipped);
        skipped
    }

    /// Consumes a short needle that `chunk` begins with. That is where a skim mostly stops, and a
    /// whole search would cost several times as much.
    #[inline(always)]
    pub(super) fn take_match_at_start(&mut self, chunk: &[u8], offset: u64) -> Option<Match> {
        let (needle, len) = (&*self.needle, self.needle.bytes.len());
        let is_easy = self.matched == 0 && len <= Opening::LEN && chunk.len() >= Opening::LEN;
        if !is_easy || !needle.opening.is_at(chunk, 0) {
            return None;
        }
        self.matched = (len - stride(needle, self.kind)) as u32;
        Some(Match::new(offset.wrapping_add(len as u64), len as u32, 0))
    }

    /// Searches a chunk that starts at `offset` until `report` is full. Returns the bytes consumed.
    #[inline(never)]
    pub(super) fn search(&mut self, chunk: &[u8], offset: u64, report: &mut impl Report) -> usize {
        let (needle, kind, probes) = (&*self.needle, self.kind, &mut self.probes);
        let mut search = Search {
            needle,
            kind,
            probes,
            chunk,
            offset,
            report,
        };
        let stop = search.run(self.matched as usize);
        self.matched = stop.matched as u32;
        self.probes.advanced(offset, stop.at);
        stop.at
    }
}
