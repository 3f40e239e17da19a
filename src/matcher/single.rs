//! The search for one needle: filters name candidates, and the KMP machine decides.
//!
//! A candidate is checked against the needle's first 16 bytes, in constant time. Anything longer
//! goes to the machine, which never moves back. It hands back to the filter only when its partial
//! match is under 16 bytes again, so no byte is looked at more than a constant number of times.

use alloc::sync::Arc;
use core::ops::ControlFlow::{self, Break, Continue};

use super::checkpoint::Partial;
use super::report::Report;
use super::{Match, MatchKind};
use crate::pattern::{Edges, Engine, Single};
use crate::skip::{Opening, Probes, Sink, common_prefix, periodic_run};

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

    /// Searches a chunk that starts at `offset` until `report` is full. Returns the bytes consumed.
    #[inline(never)]
    pub(super) fn search(&mut self, chunk: &[u8], offset: u64, report: &mut impl Report) -> usize {
        let (needle, kind, probes) = (&*self.needle, self.kind, &mut self.probes);
        let stop = Search {
            needle,
            kind,
            probes,
            chunk,
            offset,
            report,
        }
        .run(self.matched as usize);
        self.matched = stop.matched as u32;
        self.probes
            .advanced(offset, offset.wrapping_add(stop.at as u64));
        stop.at
    }
}

/// A position in the chunk, and the length of the partial match that ends there.
#[derive(Clone, Copy)]
struct Place {
    at: usize,
    matched: usize,
}

/// Either the search stops at a place, or it goes on from the first start not yet dealt with.
type Progress = ControlFlow<Place, usize>;

struct Search<'a, R> {
    needle: &'a Single,
    kind: MatchKind,
    probes: &'a mut Probes,
    chunk: &'a [u8],
    offset: u64,
    report: &'a mut R,
}

impl<R: Report> Search<'_, R> {
    #[inline(always)]
    fn run(&mut self, matched: usize) -> Place {
        if self.chunk.len() < Opening::LEN {
            return self.byte_by_byte(matched);
        }
        match self.filtered(matched) {
            Break(stop) => stop,
            Continue(matched) => Place {
                at: self.chunk.len(),
                matched,
            },
        }
    }

    /// Continues with the partial match at the chunk's end.
    #[inline(always)]
    fn filtered(&mut self, matched: usize) -> ControlFlow<Place, usize> {
        let (needle, chunk) = (self.needle, self.chunk);
        let len = needle.bytes.len();
        // The number of starts that have this many bytes after them.
        let starts_with_room = |room: usize| (chunk.len() + 1).saturating_sub(room.min(len));

        let mut start = 0;
        if needle.edges.may_continue(matched, chunk) {
            start = self.decide(Place { at: 0, matched })?;
        }
        while start < starts_with_room(Edges::LONGEST + 1) {
            let (probes, end) = match starts_with_room(Probes::REACH) {
                end if start < end => (&*self.probes, end),
                _ => (&needle.near_probes, starts_with_room(Edges::LONGEST + 1)),
            };
            let mut sink = R::Sink::empty();
            let end = probes.scan(
                needle.backend,
                &needle.bytes,
                needle.case,
                chunk,
                start..end,
                &mut sink,
            );
            start = match sink.positions() {
                [] => end,
                candidates => self.verify(candidates, end)?,
            };
        }
        loop {
            let longest = needle.edges.longest_at_end(chunk, chunk.len() - start);
            if longest <= Edges::BYTES {
                return Continue(longest);
            }
            start = self.decide(Place {
                at: chunk.len() - longest,
                matched: 0,
            })?;
        }
    }

    /// Reports the matches among the candidates of a scan that reached `end`.
    #[inline(always)]
    fn verify(&mut self, candidates: &[u32], end: usize) -> Progress {
        let needle = self.needle;
        let (len, stride) = (needle.bytes.len(), self.stride());
        let mut start = 0;
        let overlaps_allowed = self.kind == MatchKind::Overlapping || needle.period(len) == len;
        if overlaps_allowed && self.probes.is_exact(&needle.bytes, needle.case) {
            let first = self.found(len);
            let count = self
                .report
                .push_many(candidates.iter().map(|&at| first.shifted(at.into())));
            let last = candidates[count - 1] as usize;
            if R::BATCHED && count > 16 && last - candidates[count - 17] as usize == 16 * stride {
                return self.decide_after_match(last + len);
            }
            start = self.after_match(last + len)?;
        } else {
            for &candidate in candidates {
                let at = candidate as usize;
                if at < start {
                    continue;
                }
                if let Some(mismatch) = needle.opening.mismatch(self.chunk, at) {
                    self.probes.missed(mismatch, self.offset_of(at));
                } else if len > Opening::LEN {
                    start = self.decide(Place {
                        at: at + Opening::LEN,
                        matched: Opening::LEN,
                    })?;
                } else {
                    self.report.push(self.found(at + len));
                    start = match R::BATCHED && at == start && at > 0 {
                        true => self.decide_after_match(at + len)?,
                        false => self.after_match(at + len)?,
                    };
                }
            }
        }
        let start = start.max(end);
        if self.report.is_nearly_full() && start >= end && R::BATCHED {
            return Break(Place {
                at: start,
                matched: 0,
            });
        }
        Continue(start)
    }

    /// The least distance from one reported match to the next.
    #[inline(always)]
    fn stride(&self) -> usize {
        let len = self.needle.bytes.len();
        if self.kind == MatchKind::Overlapping {
            self.needle.period(len)
        } else {
            len
        }
    }

    #[inline(always)]
    fn after_match(&self, end: usize) -> Progress {
        let matched = self.needle.bytes.len() - self.stride();
        if self.report.is_full() {
            Break(Place { at: end, matched })
        } else {
            Continue(end - matched)
        }
    }

    /// Reports at once the matches that follow the one at `end` back to back.
    #[inline(never)]
    fn decide_after_match(&mut self, end: usize) -> Progress {
        let place = self.repeat_match(end);
        if self.report.is_full() {
            Break(place)
        } else {
            Continue(place.at - place.matched)
        }
    }

    #[inline(always)]
    fn repeat_match(&mut self, end: usize) -> Place {
        let (len, stride) = (self.needle.bytes.len(), self.stride());
        let mut place = Place {
            at: end,
            matched: len - stride,
        };
        if R::BATCHED && self.chunk.get(end) == self.needle.bytes.get(place.matched) {
            let run = self.repetition(end, len, stride);
            if run >= stride {
                self.report.repeat(run / stride, stride);
            }
            place = Place {
                at: end + run,
                matched: place.matched + run % stride,
            };
        }
        place
    }

    /// The KMP machine, which takes whole stretches that agree with the needle in one step.
    #[inline(never)]
    fn decide(&mut self, mut place: Place) -> Progress {
        let (needle, chunk) = (self.needle, self.chunk);
        loop {
            let agreed = common_prefix(
                &needle.bytes[place.matched..],
                &chunk[place.at..],
                needle.case,
            );
            let (at, matched) = (place.at + agreed, place.matched + agreed);
            place = if matched == needle.bytes.len() {
                self.report.push(self.found(at));
                self.repeat_match(at)
            } else if at == chunk.len() {
                return Break(Place { at, matched });
            } else {
                if matched >= Opening::LEN {
                    self.probes.missed(matched, self.offset_of(at));
                }
                self.fall_back(Place { at, matched })
            };
            if self.report.is_full() {
                return Break(place);
            }
            if place.matched < Opening::LEN && place.matched <= place.at {
                return Continue(place.at - place.matched);
            }
        }
    }

    /// Moves past a byte that differs from the needle's next.
    #[inline(always)]
    fn fall_back(&self, Place { at, matched }: Place) -> Place {
        // Where the needle breaks a period and the chunk keeps it, the machine only cycles.
        if matched >= 2 {
            let period = self.needle.period(matched);
            if matched >= 2 * period
                && let Some(run) = self.repetition(at, matched, period).checked_sub(1)
            {
                return Place {
                    at: at + run + 1,
                    matched: matched - period + run % period + 1,
                };
            }
        }
        Place {
            at: at + 1,
            matched: self.needle.step(matched, self.chunk[at]),
        }
    }

    /// How many bytes from `at` on go on repeating the last `period` of the `matched` before them.
    #[inline(always)]
    fn repetition(&self, at: usize, matched: usize, period: usize) -> usize {
        let needle = self.needle;
        // The first repeat is compared with the needle, as its model may be in an earlier chunk.
        let model = &needle.bytes[matched - period..matched];
        match common_prefix(model, &self.chunk[at..], needle.case) {
            partial if partial < period => partial,
            _ => period + periodic_run(needle.backend, self.chunk, at + period, period),
        }
    }

    /// The plain machine, for a chunk too short to filter.
    #[inline(never)]
    fn byte_by_byte(&mut self, mut matched: usize) -> Place {
        let len = self.needle.bytes.len();
        for (index, &byte) in self.chunk.iter().enumerate() {
            matched = self.needle.step(matched, byte);
            if matched == len {
                self.report.push(self.found(index + 1));
                matched -= self.stride();
                if self.report.is_full() {
                    return Place {
                        at: index + 1,
                        matched,
                    };
                }
            }
        }
        Place {
            at: self.chunk.len(),
            matched,
        }
    }

    #[inline(always)]
    fn offset_of(&self, at: usize) -> u64 {
        self.offset.wrapping_add(at as u64)
    }

    #[inline(always)]
    fn found(&self, end: usize) -> Match {
        Match::new(self.offset_of(end), self.needle.bytes.len() as u32, 0)
    }
}
