//! The full search of a chunk: runs the prefilter over it, and verifies the candidates.

use core::ops::ControlFlow::{Break, Continue};

use super::machine::{ChunkSearch, KmpPlace, Progress, note_false_positive};
use super::tables::SingleTables;
use crate::engine::sink::{Chunk, MatchMask, Sink};
use crate::prefilter::{Block, Blocks, EdgeFilter, PrefixVerifier, RareBytes};

/// A needle with a shorter period than this can match so densely that following a run of matches
/// is cheaper than verifying each.
const SHORT_PERIOD: usize = 4;

/// The bits of those candidates in a block that begin with the needle's first 16 bytes.
#[inline(always)]
pub(super) fn verify_mask(
    tables: &SingleTables,
    rare: &mut RareBytes,
    block: Block,
    chunk: Chunk<'_>,
) -> u64 {
    let mut bits = block.bits;
    for at in block {
        if !tables.verifier.is_at(chunk.bytes, at) {
            bits ^= 1 << (at - block.base);
            note_false_positive(tables, rare, chunk, at);
        }
    }
    bits
}

impl<S: Sink> ChunkSearch<'_, S> {
    /// Searches on from a partial match of `matched` bytes, and returns where it stopped.
    #[inline(always)]
    pub(super) fn filter_and_verify(&mut self, matched: usize) -> KmpPlace {
        let tables = self.tables;
        let bytes = self.chunk.bytes;
        match self.search_starts(matched) {
            Break(stop) => stop,
            Continue(start) => {
                let lengths = tables
                    .edges
                    .lengths_at_end(bytes)
                    .up_to(bytes.len() - start);
                KmpPlace {
                    at: bytes.len(),
                    matched: tables.partial_at_end(bytes, lengths),
                }
            }
        }
    }

    /// Deals with every start, except those at the chunk's end that the edge filter can see.
    #[inline(always)]
    fn search_starts(&mut self, matched: usize) -> Progress {
        let tables = self.tables;
        let bytes = self.chunk.bytes;
        let starts_with_room = |room: usize| (bytes.len() + 1).saturating_sub(room);
        let limit = starts_with_room(tables.bytes.len().min(EdgeFilter::LONGEST + 1));

        let mut start = 0;
        if tables.edges.may_continue(matched, bytes) {
            start = self.run_kmp(KmpPlace { at: 0, matched })?;
        }
        while start < limit {
            if S::BATCHED && self.sink.is_nearly_full() {
                return Break(KmpPlace {
                    at: start,
                    matched: 0,
                });
            }
            let mut rare = &*self.rare;
            let mut end = limit;
            // In a long needle, the stream's rare bytes may lie past the chunk's end.
            if tables.bytes.len() > EdgeFilter::LONGEST {
                match starts_with_room(rare.reach()) {
                    reachable if start < reachable => end = end.min(reachable),
                    _ => rare = &tables.rare_near_start,
                }
            }
            let blocks = &mut Blocks::new();
            start = tables
                .filter
                .scan(rare, bytes, start..end, S::DEMAND, blocks);
            if !blocks.is_empty() {
                start = start.max(self.verify(blocks)?);
            }
        }
        Continue(start)
    }

    /// Reports the matches among some candidates. Where it can, it reports a whole block at once.
    #[inline(never)]
    fn verify(&mut self, blocks: &[Block]) -> Progress {
        let tables = self.tables;
        let len = self.tables.bytes.len();
        let by_block = S::BATCHED && tables.reports_every_occurrence(self.kind);
        let first = self.found(len);
        let mask = |block: &Block, bits| MatchMask {
            base: first.shifted(block.base as u64),
            bits,
        };
        if by_block && tables.filter.is_exact(self.rare) {
            self.sink
                .extend(blocks.iter().map(|block| mask(block, block.bits)));
        } else if by_block
            && len <= PrefixVerifier::LEN
            && self.match_gap() >= SHORT_PERIOD.min(len)
        {
            let mut verified = |&block: &Block| verify_mask(tables, self.rare, block, self.chunk);
            self.sink
                .extend(blocks.iter().map(|block| mask(block, verified(block))));
        } else {
            return self.verify_in_order(blocks);
        }
        Continue(0)
    }

    /// For candidates that need the machine, or that an earlier match may rule out.
    #[inline(always)]
    fn verify_in_order(&mut self, blocks: &[Block]) -> Progress {
        let len = self.tables.bytes.len();
        let mut start = 0;
        for &(mut block) in blocks {
            block.drop_before(start);
            while let Some(at) = block.next() {
                if !self.tables.verifier.is_at(self.chunk.bytes, at) {
                    note_false_positive(self.tables, self.rare, self.chunk, at);
                    continue;
                }
                if len > PrefixVerifier::LEN {
                    start = self.run_kmp(KmpPlace {
                        at: at + PrefixVerifier::LEN,
                        matched: PrefixVerifier::LEN,
                    })?;
                } else {
                    self.sink.push(self.found(at + len));
                    let is_back_to_back = S::BATCHED && at == start && at > 0;
                    start = if is_back_to_back {
                        self.follow_run(at + len)?
                    } else {
                        self.go_on_from(KmpPlace {
                            at: at + len,
                            matched: len - self.match_gap(),
                        })?
                    };
                }
                block.drop_before(start);
            }
        }
        Continue(start)
    }

    /// Keeps the rarely needed [`report_repeats`](Self::report_repeats) out of the loop above.
    #[inline(never)]
    fn follow_run(&mut self, end: usize) -> Progress {
        let place = self.report_repeats(end);
        self.go_on_from(place)
    }

    #[inline(always)]
    fn go_on_from(&self, place: KmpPlace) -> Progress {
        if self.sink.is_full() {
            Break(place)
        } else {
            Continue(place.at - place.matched)
        }
    }
}
