//! One stream's search for a set. A chunk goes through three stages:
//!
//! 1. The automaton follows the partial match from earlier chunks, which no prefilter can see.
//! 2. The prefilter names candidates, and the jump table or the automaton decides each.
//! 3. The automaton runs over the last few bytes, to leave the exact partial match.

use alloc::sync::Arc;
use core::ops::ControlFlow::{self, Break, Continue};

use super::automaton::State;
use super::jump_table::Verdict;
use super::machine::Machine;
use super::strategy::{Cost, PrefilterState};
use super::tables::SetTables;
use crate::engine::found::{Match, MatchKind};
use crate::engine::needles::Needles;
use crate::engine::partial::Partial;
use crate::engine::sink::{Chunk, Sink};
use crate::prefilter::Blocks;

/// Most partial matches from an earlier chunk fail within this many bytes. Taking them all, however
/// soon it fails, saves a branch that could not be predicted.
const FIRST_STEPS: usize = 4;

/// The positions of a batch's first scan. If matches are dense, they about fill half the batch.
const FIRST_SPAN: usize = 2048;

/// A scan that finds candidates in fewer blocks than this is followed by one four times as long.
const FEW_BLOCKS: usize = 8;

/// A batch with less room than this is handed over before the next scan, which would be wasted if
/// the batch filled up.
const ROOM_FOR_SCAN: usize = 48;

#[derive(Clone)]
pub(in crate::engine) struct SetCursor {
    tables: Arc<SetTables>,
    machine: Machine,
    prefilter: PrefilterState,
}

impl SetCursor {
    pub(in crate::engine) fn new(tables: Arc<SetTables>, kind: MatchKind) -> Self {
        Self {
            tables,
            machine: Machine::new(kind),
            prefilter: PrefilterState::new(),
        }
    }

    /// The entry point. Searches until `sink` is full at most, and returns the bytes consumed.
    #[inline(always)]
    pub(in crate::engine) fn search(&mut self, chunk: Chunk<'_>, sink: &mut impl Sink) -> usize {
        self.machine.release(sink);
        if sink.is_full() {
            return 0;
        }
        let consumed = match self.prefilter.unfiltered_len(chunk.bytes.len()) {
            None => self.search_filtered(chunk, sink),
            Some(len) => {
                let chunk = Chunk {
                    bytes: &chunk.bytes[..len],
                    ..chunk
                };
                self.machine.run(&self.tables, chunk, 0, len + 1, sink)
            }
        };
        self.prefilter.advanced(chunk.offset, consumed);
        consumed
    }

    #[inline(never)]
    fn search_filtered(&mut self, chunk: Chunk<'_>, sink: &mut impl Sink) -> usize {
        let Self {
            tables,
            machine,
            prefilter,
        } = self;
        let mut search = FilteredSearch {
            tables,
            machine,
            prefilter,
            chunk,
            sink,
            at: 0,
            start: 0,
            skipped_to: 0,
        };
        if search.follow_earlier_match().is_continue() && search.decide_candidates().is_continue() {
            search.run_to_end();
        }
        search.restore_skipped_partial_match();
        search.at
    }

    pub(in crate::engine) fn needles(&self) -> &Needles {
        self.tables.needles()
    }

    pub(in crate::engine) fn kind(&self) -> MatchKind {
        self.machine.kind
    }

    #[inline]
    pub(in crate::engine) fn pending(&self, offset: u64) -> usize {
        (self.machine.depth(&self.tables)).max(self.machine.unreported(offset))
    }

    pub(in crate::engine) fn next_held(&mut self, offset: u64) -> Option<Match> {
        self.machine.next_held(&self.tables, offset)
    }

    pub(in crate::engine) fn partial(&self, offset: u64) -> Partial {
        self.machine.partial(&self.tables, offset)
    }

    pub(in crate::engine) fn restore(&mut self, prefix: &[u8], unreported: usize, offset: u64) {
        self.prefilter.restart_at(offset);
        self.machine
            .restore(&self.tables, prefix, unreported, offset);
    }

    pub(in crate::engine) fn restart_at(&mut self, offset: u64) {
        self.prefilter.restart_at(offset);
        self.machine.forget();
    }
}

/// The search of one chunk. Its stages give `Break` when the search is over.
struct FilteredSearch<'a, S> {
    tables: &'a SetTables,
    machine: &'a mut Machine,
    prefilter: &'a mut PrefilterState,
    chunk: Chunk<'a>,
    sink: &'a mut S,
    /// The machine has consumed the bytes before this.
    at: usize,
    /// Every match that starts before this is reported.
    start: usize,
    /// The last position at which the machine started afresh, having skipped what was before it.
    skipped_to: usize,
}

impl<S: Sink> FilteredSearch<'_, S> {
    #[inline(always)]
    fn follow_earlier_match(&mut self) -> ControlFlow<()> {
        let automaton = &self.tables.automaton;
        match automaton.plain_steps(self.machine.state(), &self.chunk.bytes[..FIRST_STEPS]) {
            Some(state) if automaton.depth(state) <= FIRST_STEPS => Continue(()),
            _ => self.run_until(0),
        }
    }

    #[inline(always)]
    fn decide_candidates(&mut self) -> ControlFlow<()> {
        let (strategy, bytes) = (&self.tables.strategy, self.chunk.bytes);
        let (limit, mut stretch_end, mut span) = (strategy.limit(bytes.len()), 0, FIRST_SPAN);
        let blocks = &mut Blocks::new();
        while self.start < limit {
            if S::BATCHED && self.sink.room() < ROOM_FOR_SCAN && self.at <= self.start {
                self.skip_to(self.start);
                self.machine.set_state(State::ROOT);
                return Break(());
            }
            if self.start >= stretch_end {
                let stretch = strategy.next_stretch(bytes, self.start..limit);
                (self.start, stretch_end) = (stretch.start, stretch.end);
            }
            let end = if S::BATCHED {
                stretch_end.min(self.start + span)
            } else {
                stretch_end
            };
            blocks.clear();
            let scanned = strategy.scan(self.prefilter, bytes, self.start..end, S::DEMAND, blocks);
            for &(mut block) in &blocks[..] {
                block.drop_before(self.start);
                while let Some(candidate) = block.next() {
                    if candidate >= self.start {
                        self.decide(candidate)?;
                    }
                }
            }
            self.start = self.start.max(scanned);
            span = if blocks.len() < FEW_BLOCKS {
                bytes.len().min(4 * span)
            } else {
                FIRST_SPAN
            };
        }
        Continue(())
    }

    #[inline(always)]
    fn decide(&mut self, candidate: usize) -> ControlFlow<()> {
        let (tables, chunk) = (self.tables, self.chunk);
        let cost = match tables.jump_table.look_up(&chunk.bytes[candidate..]) {
            Verdict::FalsePositive => {
                (self.prefilter.width).note_false_positive(chunk.offset_of(candidate));
                Cost::Rejection
            }
            Verdict::NearMiss => Cost::Rejection,
            // The machine is past the candidate's start, so it is following that partial match already.
            _ if candidate < self.at => self.run_past(candidate)?,
            Verdict::Match { len, needle, after } => {
                self.skip_to(candidate);
                self.at += usize::from(len);
                let found = Match::new(chunk.offset_of(self.at), len.into(), needle);
                self.machine.report_alone(found, after, self.sink);
                return if self.sink.is_full() {
                    Break(())
                } else {
                    Continue(())
                };
            }
            Verdict::Jump { len, node } => {
                self.skip_to(candidate);
                self.at += usize::from(len);
                (self.machine).arrive(tables, node, chunk.offset_of(self.at), self.sink);
                self.run_past(candidate)?
            }
        };
        let Some(rest_end) = self
            .prefilter
            .charge(cost, chunk.offset, self.at.max(candidate))
        else {
            return Continue(());
        };
        if self.at <= candidate {
            self.skip_to(candidate);
            self.machine.set_state(State::ROOT);
        }
        self.run_until(rest_end)
    }

    /// Leaves the machine with the partial match at the chunk's end.
    #[inline(always)]
    fn run_to_end(&mut self) {
        let bytes = self.chunk.bytes;
        let limit = self.tables.strategy.limit(bytes.len());
        if self.at <= limit {
            if let Some(state) = self
                .tables
                .automaton
                .plain_steps(State::ROOT, &bytes[limit..])
            {
                self.at = bytes.len();
                return self.machine.set_state(state);
            }
            self.skip_to(limit);
            self.machine.set_state(State::ROOT);
        }
        self.at = (self.machine).run(self.tables, self.chunk, self.at, bytes.len() + 1, self.sink);
    }

    /// The prefilter skips a partial match that fails later in the chunk. But a caller that stops at
    /// a match inside it has not consumed the byte where it fails, and may go on with another. So if
    /// a match may lie inside a longer needle, the automaton alone searches the bytes before it again.
    #[inline(always)]
    fn restore_skipped_partial_match(&mut self) {
        let Some(only @ &mut Some(found)) = self.sink.as_option() else {
            return;
        };
        let (tables, chunk) = (self.tables, self.chunk);
        self.prefilter.charge(Cost::Restart, chunk.offset, self.at);
        if self.skipped_to > 0 {
            let start = found.start().wrapping_sub(chunk.offset) as usize;
            if tables.may_be_inside_another(found.needle(), chunk.bytes[start - 1]) {
                *only = None;
                self.machine.forget();
                let from = self.skipped_to.saturating_sub(tables.needles().longest());
                self.at = (self.machine).run(tables, chunk, from, chunk.bytes.len() + 1, only);
            }
        }
    }

    /// The caller gives the machine its new state.
    #[inline(always)]
    fn skip_to(&mut self, position: usize) {
        (self.at, self.skipped_to) = (position, position);
    }

    /// Runs the machine until no match can start at a candidate any more.
    #[inline(always)]
    fn run_past(&mut self, candidate: usize) -> ControlFlow<(), Cost> {
        let from = self.at;
        self.run_until(candidate + 1)?;
        Continue(Cost::Steps(self.at - from))
    }

    /// Runs the machine until its partial match starts at `until` or later.
    #[inline(always)]
    fn run_until(&mut self, until: usize) -> ControlFlow<()> {
        if !self.sink.is_full() {
            self.at = (self.machine).run(self.tables, self.chunk, self.at, until, self.sink);
        }
        if self.sink.is_full() || self.at == self.chunk.bytes.len() {
            return Break(());
        }
        self.start = self.at - self.machine.depth(self.tables);
        Continue(())
    }
}
