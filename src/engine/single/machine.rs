//! The KMP machine over one chunk. It takes whole stretches in one step where it can.

use core::ops::ControlFlow::{self, Break, Continue};
use core::ops::Range;

use super::tables::SingleTables;
use crate::engine::found::{Match, MatchKind};
use crate::engine::sink::{Chunk, MatchMask, Sink};
use crate::prefilter::{BLOCK, PrefixVerifier, RareBytes, common_prefix, low_bits, periodic_run};

/// A position in the chunk, and the length of the partial match that ends there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct KmpPlace {
    pub(super) at: usize,
    pub(super) matched: usize,
}

/// Either the search stops at a place, or the prefilter goes on from the first start not dealt with.
pub(super) type Progress = ControlFlow<KmpPlace, usize>;

/// What the search of one chunk works with.
pub(super) struct ChunkSearch<'a, S> {
    pub(super) tables: &'a SingleTables,
    pub(super) kind: MatchKind,
    pub(super) rare: &'a mut RareBytes,
    pub(super) chunk: Chunk<'a>,
    pub(super) sink: &'a mut S,
}

/// Counts a candidate that was no match. If they are frequent, the prefilter learns from this one.
#[inline(always)]
pub(super) fn note_false_positive(
    tables: &SingleTables,
    rare: &mut RareBytes,
    chunk: Chunk<'_>,
    at: usize,
) {
    if rare.note_false_positive(chunk.offset_of(at)) {
        rare.learn(&tables.bytes, tables.case, &chunk.bytes[at..]);
    }
}

impl<S: Sink> ChunkSearch<'_, S> {
    /// The textbook machine, for a chunk too short to filter.
    #[inline(never)]
    pub(super) fn step_through(&mut self, mut matched: usize) -> KmpPlace {
        for (index, &byte) in self.chunk.bytes.iter().enumerate() {
            matched = self.tables.step(matched, byte);
            if matched == self.tables.bytes.len() {
                self.sink.push(self.found(index + 1));
                matched -= self.match_gap();
                if self.sink.is_full() {
                    return KmpPlace {
                        at: index + 1,
                        matched,
                    };
                }
            }
        }
        KmpPlace {
            at: self.chunk.bytes.len(),
            matched,
        }
    }

    /// Runs the machine until its partial match is short and lies within the chunk.
    #[inline(never)]
    pub(super) fn run_kmp(&mut self, mut place: KmpPlace) -> Progress {
        let tables = self.tables;
        let bytes = self.chunk.bytes;
        loop {
            let agreed = common_prefix(
                &tables.bytes[place.matched..],
                &bytes[place.at..],
                tables.case,
            );
            let at = place.at + agreed;
            let matched = place.matched + agreed;
            place = if matched == tables.bytes.len() {
                self.sink.push(self.found(at));
                self.report_repeats(at)
            } else if at == bytes.len() {
                return Break(KmpPlace { at, matched });
            } else {
                if (PrefixVerifier::LEN..=at).contains(&matched) {
                    note_false_positive(tables, self.rare, self.chunk, at - matched);
                }
                self.fall_back(KmpPlace { at, matched })
            };
            if self.sink.is_full() || place.at == bytes.len() {
                return Break(place);
            }
            if place.matched < PrefixVerifier::LEN && place.matched <= place.at {
                return Continue(place.at - place.matched);
            }
        }
    }

    /// Reports the matches that follow the one at `end` back to back, as many as a batch has room
    /// for. A run of them is periodic, so it is enough to find where the period ends.
    #[inline(always)]
    pub(super) fn report_repeats(&mut self, end: usize) -> KmpPlace {
        let len = self.tables.bytes.len();
        let match_gap = self.match_gap();
        let matched = len - match_gap;
        if !S::BATCHED || self.chunk.bytes.get(end) != self.tables.bytes.get(matched) {
            return KmpPlace { at: end, matched };
        }
        // One mask has a bit every `match_gap` positions, and stands for `span` bytes of the run.
        let (bits, span) = match GAP_MASKS.get(match_gap) {
            Some(&bits) => (bits, bits.ilog2() as usize + match_gap),
            None => (1, match_gap),
        };
        // What lies beyond the sink's room would have to be searched again.
        let room = span.saturating_mul(self.sink.room());
        let run = self.repetition(
            end..end + room.min(self.chunk.bytes.len() - end),
            len,
            match_gap,
        );
        let mut distance = match_gap;
        while distance <= run {
            let bits = bits & low_bits(BLOCK.min(run + 1 - distance));
            self.sink.push(MatchMask {
                base: self.found(end + distance),
                bits,
            });
            distance += span;
        }
        KmpPlace {
            at: end + run,
            matched: matched + run % match_gap,
        }
    }

    /// Moves past a byte that differs from the needle's next.
    #[inline(always)]
    fn fall_back(&self, KmpPlace { at, matched }: KmpPlace) -> KmpPlace {
        // If the partial match is periodic and the chunk keeps that period where the needle breaks
        // it, the machine would only cycle. So its state at the end of the run can be computed.
        if matched >= 2 {
            let period = self.tables.period(matched);
            if matched >= 2 * period
                && let run @ 1.. = self.repetition(at..self.chunk.bytes.len(), matched, period)
            {
                return KmpPlace {
                    at: at + run,
                    matched: matched - period + (run - 1) % period + 1,
                };
            }
        }
        KmpPlace {
            at: at + 1,
            matched: self.tables.step(matched, self.chunk.bytes[at]),
        }
    }

    /// How many bytes of `range` go on repeating the last `period` of the `matched` before them.
    #[inline(always)]
    fn repetition(&self, range: Range<usize>, matched: usize, period: usize) -> usize {
        let tables = self.tables;
        let at = range.start;
        let bytes = &self.chunk.bytes[..range.end];
        // The first repeat is compared with the needle, as the bytes before it may be in an earlier chunk.
        let model = &tables.bytes[matched - period..matched];
        match common_prefix(model, &bytes[at..], tables.case) {
            partial if partial < period => partial,
            _ => period + periodic_run(tables.filter.backend, bytes, at + period, period),
        }
    }

    #[inline(always)]
    pub(super) fn match_gap(&self) -> usize {
        self.tables.match_gap(self.kind)
    }

    #[inline(always)]
    pub(super) fn found(&self, end: usize) -> Match {
        self.tables.match_ending_at(self.chunk.offset_of(end))
    }
}

/// Entry `n` has every `n`th bit set, from the lowest on.
static GAP_MASKS: [u64; BLOCK] = {
    let (mut masks, mut match_gap) = ([1; BLOCK], 1);
    while match_gap < BLOCK {
        let mut bit = match_gap;
        while bit < BLOCK {
            masks[match_gap] |= 1 << bit;
            bit += match_gap;
        }
        match_gap += 1;
    }
    masks
};

#[cfg(test)]
mod tests {
    use std::prelude::rust_2024::*;

    use super::*;
    use crate::engine::needles::{Folding, Needles};
    use crate::engine::options::Timing;
    use crate::engine::sink::Batch;
    use crate::prefilter::Backend;

    /// Runs the machine from the chunk's start, and returns its outcome and the matches' ends.
    fn run_kmp(needle: &str, matched: usize, bytes: &str) -> (Progress, Vec<u64>) {
        let needles = Needles::of([needle], Folding::None);
        let tables = &SingleTables::new(needles, 0, Timing::Amortised, Backend::Baseline);
        let rare = &mut { tables.rare };
        let sink = &mut Batch::new();
        let kind = MatchKind::Overlapping;
        let chunk = Chunk {
            bytes: bytes.as_bytes(),
            offset: 100,
        };
        let progress = ChunkSearch {
            tables,
            kind,
            rare,
            chunk,
            sink,
        }
        .run_kmp(KmpPlace { at: 0, matched });
        (
            progress,
            sink.iter()
                .copied()
                .flatten()
                .map(|found| found.end() - 100)
                .collect(),
        )
    }

    #[test]
    fn hands_back_once_the_partial_match_is_short_and_within_the_chunk() {
        assert_eq!(
            run_kmp("needle", 3, "dle and hay"),
            (Continue(3), [3].into())
        );
        assert_eq!(run_kmp("needle", 3, "needle"), (Continue(0), [].into()));
    }

    #[test]
    fn keeps_a_long_partial_match_through_a_periodic_run() {
        let needle = "ab".repeat(20) + "c";
        let run = "ab".repeat(500) + "a";
        assert_eq!(
            run_kmp(&needle, 40, &run).0,
            Break(KmpPlace {
                at: 1001,
                matched: 39
            })
        );
    }

    #[test]
    fn reports_a_run_of_matches_at_once() {
        let (_, ends) = run_kmp("abcabc", 5, &("c".to_owned() + &"abc".repeat(50) + "ab..."));
        assert_eq!(ends, (1..=151).step_by(3).collect::<Vec<_>>());
    }
}
