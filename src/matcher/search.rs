//! The search for one needle: filters name candidates, and the KMP machine decides.
//!
//! A candidate is checked against the needle's first 16 bytes, in constant time. Anything longer
//! goes to the machine, which never moves back. It hands back to the filter only when its partial
//! match is under 16 bytes again, so no byte is looked at more than a constant number of times.

use core::ops::ControlFlow::{self, Break, Continue};
use core::ops::Range;

use super::report::{Group, Report};
use super::{Match, MatchKind};
use crate::pattern::Single;
use crate::prefilter::{
    BLOCK, Block, Blocks, Edges, Opening, Probes, common_prefix, low_bits, periodic_run,
};

/// A needle with a shorter period than this can match so densely that following a run of matches
/// is cheaper than checking each.
const SHORT_PERIOD: usize = 4;

/// A position in the chunk, and the length of the partial match that ends there.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub(super) at: usize,
    pub(super) matched: usize,
}

/// Either the search stops at a place, or it goes on from the first start not yet dealt with.
type Progress = ControlFlow<Place, usize>;

pub(super) struct Search<'a, R> {
    pub(super) needle: &'a Single,
    pub(super) kind: MatchKind,
    pub(super) probes: &'a mut Probes,
    pub(super) chunk: &'a [u8],
    pub(super) offset: u64,
    pub(super) report: &'a mut R,
}

/// The bits of the candidates that begin as the needle does. The others teach the probes.
#[inline(always)]
pub(super) fn sift(
    needle: &Single,
    probes: &mut Probes,
    block: Block,
    chunk: &[u8],
    offset: u64,
) -> u64 {
    let mut bits = block.bits;
    for at in block {
        if !needle.opening.is_at(chunk, at) {
            bits ^= 1 << (at - block.base);
            if probes.missed(offset.wrapping_add(at as u64)) {
                probes.learn(&needle.bytes, needle.case, &chunk[at..]);
            }
        }
    }
    bits
}

/// The least distance from one reported match to the next.
#[inline(always)]
pub(super) fn stride(needle: &Single, kind: MatchKind) -> usize {
    match kind {
        MatchKind::Overlapping => needle.period(needle.bytes.len()),
        _ => needle.bytes.len(),
    }
}

impl<R: Report> Search<'_, R> {
    #[inline(always)]
    pub(super) fn run(&mut self, matched: usize) -> Place {
        if self.chunk.len() < Opening::SHORTEST_HAYSTACK {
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
        let edges = &needle.edges;
        let starts_with_room = |room: usize| (chunk.len() + 1).saturating_sub(room);
        // Later starts are partial matches that `edges` can see.
        let limit = starts_with_room(needle.bytes.len().min(Edges::LONGEST + 1));

        let mut start = 0;
        if edges.may_continue(matched, chunk) {
            start = self.decide(Place { at: 0, matched })?;
        }
        while start < limit {
            if R::BATCHED && self.report.is_nearly_full() {
                return Break(Place {
                    at: start,
                    matched: 0,
                });
            }
            let (mut probes, mut end) = (&*self.probes, limit);
            if needle.bytes.len() > Edges::LONGEST {
                match starts_with_room(probes.reach()) {
                    reachable if start < reachable => end = end.min(reachable),
                    _ => probes = &needle.near_probes,
                }
            }
            let blocks = &mut Blocks::new();
            start = match R::BATCHED {
                true => needle.filter.collect(probes, chunk, start..end, blocks),
                false => needle
                    .filter
                    .collect_first(probes, chunk, start..end, blocks),
            };
            if !blocks.is_empty() {
                start = self.verify(blocks, start)?;
            }
        }
        let lengths = edges.lengths_at_end(chunk).up_to(chunk.len() - start);
        Continue(needle.partial_at_end(chunk, lengths))
    }

    /// Reports the matches among the candidates of a scan that reached `end`.
    #[inline(never)]
    fn verify(&mut self, blocks: &[Block], end: usize) -> Progress {
        let needle = self.needle;
        let len = needle.bytes.len();
        let independent =
            R::BATCHED && (self.kind == MatchKind::Overlapping || !needle.overlaps_itself());
        let first = self.found(len);
        let group = |block: &Block, bits| Group {
            base: first.shifted(block.base as u64),
            bits,
        };
        if independent && needle.filter.is_exact(self.probes) {
            self.report
                .extend(blocks.iter().map(|block| group(block, block.bits)));
        } else if independent && len <= Opening::LEN && self.stride() >= SHORT_PERIOD.min(len) {
            let mut sift =
                |&block: &Block| sift(needle, self.probes, block, self.chunk, self.offset);
            self.report
                .extend(blocks.iter().map(|block| group(block, sift(block))));
        } else {
            return Continue(self.verify_in_order(blocks)?.max(end));
        }
        Continue(end)
    }

    /// For candidates that take the machine, or that an earlier match may rule out.
    #[inline(always)]
    fn verify_in_order(&mut self, blocks: &[Block]) -> Progress {
        let len = self.needle.bytes.len();
        let mut start = 0;
        for &(mut block) in blocks {
            block.drop_before(start);
            while let Some(at) = block.next() {
                if !self.needle.opening.is_at(self.chunk, at) {
                    self.missed(at);
                    continue;
                }
                if len > Opening::LEN {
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
                block.drop_before(start);
            }
        }
        Continue(start)
    }

    #[inline(always)]
    fn missed(&mut self, start: usize) {
        if self.probes.missed(self.offset_of(start)) {
            self.probes
                .learn(&self.needle.bytes, self.needle.case, &self.chunk[start..]);
        }
    }

    #[inline(always)]
    fn stride(&self) -> usize {
        stride(self.needle, self.kind)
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
        let matched = len - stride;
        if !R::BATCHED || self.chunk.get(end) != self.needle.bytes.get(matched) {
            return Place { at: end, matched };
        }
        let mut bits = 1u64;
        while let wider = bits | bits.unbounded_shl(bits.ilog2() + stride as u32)
            && wider != bits
        {
            bits = wider;
        }
        let span = bits.ilog2() as usize + stride;
        // Looking further than the report has room for would have to be done again.
        let limit = end
            + span
                .saturating_mul(self.report.room())
                .min(self.chunk.len() - end);
        let run = self.repetition(end..limit, len, stride);
        for distance in (stride..run + 1).step_by(span) {
            let bits = bits & low_bits(BLOCK.min(run + 1 - distance));
            self.report.push(Group {
                base: self.found(end + distance),
                bits,
            });
        }
        Place {
            at: end + run,
            matched: matched + run % stride,
        }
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
                if (Opening::LEN..=at).contains(&matched) {
                    self.missed(at - matched);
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
                && let Some(run) = self
                    .repetition(at..self.chunk.len(), matched, period)
                    .checked_sub(1)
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

    /// How many bytes of `range` go on repeating the last `period` of the `matched` before them.
    #[inline(always)]
    fn repetition(&self, range: Range<usize>, matched: usize, period: usize) -> usize {
        let (needle, at, chunk) = (self.needle, range.start, &self.chunk[..range.end]);
        // The first repeat is compared with the needle, as its model may be in an earlier chunk.
        let model = &needle.bytes[matched - period..matched];
        match common_prefix(model, &chunk[at..], needle.case) {
            partial if partial < period => partial,
            _ => period + periodic_run(needle.filter.backend, chunk, at + period, period),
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
