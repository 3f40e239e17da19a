//! One stream's search for a set. A chunk goes through three stages:
//!
//! 1. The automaton follows the partial match from earlier chunks, which no prefilter can see.
//! 2. The prefilter names candidates, and the jump table or the automaton decides each.
//! 3. The automaton runs over the last few bytes, to leave the exact partial match.

use alloc::sync::Arc;
use core::ops::ControlFlow::{self, Break, Continue};

use super::automaton::{State, StateId};
use super::effectiveness::{Cost, PrefilterState};
use super::filters::Scan;
use super::jump_table::JumpVerdict;
use super::machine::SetMachine;
use super::runs::begins_run;
use super::tables::SetTables;
use crate::engine::found::{Match, MatchKind};
use crate::engine::needles::Needles;
use crate::engine::partial::Partial;
use crate::engine::sink::{Chunk, NearMatch, Sink, TINY_CHUNK};
use crate::prefilter::{CandidateQueue, Candidates, REACH};

/// Most partial matches from an earlier chunk fail within this many bytes. Taking them all, however
/// soon it fails, saves a branch that could not be predicted.
const FIRST_STEPS: usize = 4;

/// A search that stops at a match nearer than this was not worth starting the prefilter for.
const NEAR_MATCH: usize = 16;

#[derive(Clone)]
pub(in crate::engine) struct SetCursor {
    tables: Arc<SetTables>,
    machine: SetMachine,
    prefilter: PrefilterState,
}

impl SetCursor {
    pub(in crate::engine) fn new(tables: Arc<SetTables>, kind: MatchKind) -> Self {
        Self {
            tables,
            machine: SetMachine::new(kind),
            prefilter: PrefilterState::new(),
        }
    }

    /// Consumes a chunk that is too short to filter, if every step is from a row to a row, so that no
    /// match ends in it. Says whether it did.
    #[inline(always)]
    pub(in crate::engine) fn pass_tiny(&mut self, bytes: &[u8]) -> bool {
        let state = self.machine.state();
        if self.machine.has_waiting() {
            return false;
        }
        // Unlike steps, these lookups do not wait for each other, or for the last chunk's.
        if state == StateId::ROOT && self.tables.surely_begin_nothing(bytes) {
            return true;
        }
        let Some(last) = self.tables.automaton.row_steps(state, bytes) else {
            return false;
        };
        self.machine.set_state(last);
        true
    }

    /// Reports a match that waits, or that ends on the chunk's first byte. Where matches are dense,
    /// most do.
    #[inline(always)]
    pub(in crate::engine) fn take_near_match(&mut self, chunk: Chunk<'_>) -> Option<NearMatch> {
        let tables = &*self.tables;
        if self.machine.has_waiting() {
            let found = self.machine.next_waiting(tables, chunk.offset)?;
            return Some(NearMatch { found, consumed: 0 });
        }
        if self.machine.kind == MatchKind::LeftmostLongest {
            return None;
        }
        let next = (tables.automaton).row_step(self.machine.state(), *chunk.bytes.first()?)?;
        let mut found = None;
        if let State::Match(_) = next.decode() {
            (self.machine).arrive(tables, next, chunk.offset_of(1), &mut found);
        }
        found.map(|found| NearMatch { found, consumed: 1 })
    }

    /// The entry point. Searches until `sink` is full at most, and returns the bytes consumed.
    #[inline(always)]
    pub(in crate::engine) fn search<S: Sink>(&mut self, chunk: Chunk<'_>, sink: &mut S) -> usize {
        if self.machine.has_waiting() {
            self.machine.release(&self.tables, chunk.offset, sink);
            if sink.is_full() {
                return 0;
            }
        }
        if chunk.bytes.len() < TINY_CHUNK {
            return self.machine.run_to_end(&self.tables, chunk, 0, sink);
        }
        if !S::BATCHED
            && let Some(separators) = self.tables.separators
            && self.machine.state() == StateId::ROOT
        {
            let Some(at) = separators.find(chunk.bytes) else {
                return chunk.bytes.len();
            };
            let state = (self.tables.automaton).step_from_row(StateId::ROOT, chunk.bytes[at]);
            (self.machine).arrive(&self.tables, state, chunk.offset_of(at + 1), sink);
            return at + 1;
        }
        self.search_long(chunk.bytes, chunk.offset, sink)
    }

    /// Takes `bytes` and `offset` separately, so that they are passed in registers.
    #[inline(never)]
    fn search_long<S: Sink>(&mut self, bytes: &[u8], offset: u64, sink: &mut S) -> usize {
        let chunk = Chunk { bytes, offset };
        let consumed = match self.prefilter.unfiltered_len(bytes.len()) {
            Some(len) => {
                let bytes = &bytes[..len];
                (self.machine).run_to_end(&self.tables, Chunk { bytes, offset }, 0, sink)
            }
            None if S::BATCHED => self.search_filtered(chunk, sink).at,
            None => self.search_first(chunk, sink),
        };
        self.prefilter.advanced(offset, consumed);
        consumed
    }

    /// Searches as far as the first match, and leaves the exact state there.
    ///
    /// The prefilter skips a partial match that fails later in the chunk. But a caller that stops at
    /// a match inside it has not consumed the byte where it fails, and may go on with another. With
    /// `ring` and `Springs`, a search that stops after the match in `Spring!` must leave `Spring` as
    /// its partial match. So the filtered search only proposes a match. If that may lie inside a
    /// longer needle, the automaton alone has the last word.
    #[inline(always)]
    fn search_first(&mut self, chunk: Chunk<'_>, sink: &mut impl Sink) -> usize {
        let (Chunk { bytes, offset }, mut proposed) = (chunk, None);
        let Progress { at, skipped_to } = self.search_filtered(chunk, &mut proposed);
        let Some(found) = proposed else {
            return at;
        };
        if at < NEAR_MATCH && self.tables.automaton.is_mostly_rows() {
            self.prefilter.charge(Cost::Restart, offset, at);
        }
        let tables = &*self.tables;
        let start = found.start().wrapping_sub(offset) as usize;
        // A non-overlapping search keeps no partial match beyond a match.
        let may_be_in_skipped = skipped_to > 0
            && self.machine.kind != MatchKind::NonOverlapping
            && (tables.nesting).may_be_inside_another(found.needle(), bytes[start - 1]);
        if may_be_in_skipped {
            self.machine.forget();
            let from = skipped_to.saturating_sub(tables.needles().longest());
            return self.machine.run_to_end(tables, chunk, from, sink);
        }
        sink.push(found);
        at
    }

    #[inline(always)]
    fn search_filtered(&mut self, chunk: Chunk<'_>, sink: &mut impl Sink) -> Progress {
        let mut search = FilteredSearch {
            tables: &self.tables,
            machine: &mut self.machine,
            prefilter: &mut self.prefilter,
            chunk,
            sink,
            at: 0,
            start: 0,
            skipped_to: 0,
        };
        if search.follow_earlier_match().is_continue() && search.decide_candidates().is_continue() {
            search.run_to_end();
        }
        Progress {
            at: search.at,
            skipped_to: search.skipped_to,
        }
    }

    /// From now on, of the matches that end on one byte only the longest is reported.
    pub(in crate::engine) fn report_longest_only(&mut self) {
        self.machine.longest_only = true;
    }

    pub(in crate::engine) fn needles(&self) -> &Needles {
        self.tables.needles()
    }

    pub(in crate::engine) fn kind(&self) -> MatchKind {
        self.machine.kind
    }

    #[inline]
    pub(in crate::engine) fn pending(&self, offset: u64) -> usize {
        (self.machine.depth(&self.tables)).max(self.machine.unreported(&self.tables, offset))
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

/// How far a [`FilteredSearch`] got. Its fields of these names say more.
struct Progress {
    at: usize,
    skipped_to: usize,
}

/// The search of one chunk. Its stages give `Break` when the search is over.
struct FilteredSearch<'a, S> {
    tables: &'a SetTables,
    machine: &'a mut SetMachine,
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
        // For other sets a partial match is too common for this branch to be predicted.
        if self.tables.rare_first_bytes.is_some() && self.machine.state() == StateId::ROOT {
            return Continue(());
        }
        let automaton = &self.tables.automaton;
        // In a large set a needless step costs more than a mispredicted branch, as it misses the cache.
        if !automaton.is_mostly_rows() {
            return self.run_until(0);
        }
        match automaton.row_steps(self.machine.state(), &self.chunk.bytes[..FIRST_STEPS]) {
            Some(state) if automaton.depth(state) <= FIRST_STEPS => Continue(()),
            _ => self.run_until(0),
        }
    }

    #[inline(always)]
    fn decide_candidates(&mut self) -> ControlFlow<()> {
        let filters = &self.tables.filters;
        let bytes = self.chunk.bytes;
        let limit = bytes.len() + 1 - REACH;
        let scan = &mut Scan::new(S::DEMAND);
        while self.start < limit {
            let width = self.prefilter.width;
            let candidates = filters.find(width, scan, bytes, self.start..limit);
            if candidates.is_empty() {
                self.start = candidates.end;
                continue;
            }
            let queue = &mut CandidateQueue::new(candidates.end);
            if S::BATCHED {
                filters.look_ahead(queue, width, bytes, self.start..limit);
            }
            self.decide_all(candidates, queue)?;
        }
        Continue(())
    }

    /// Decides a block of candidates, and then those of the queue that follows it.
    #[inline(always)]
    fn decide_all(&mut self, first: Candidates, queue: &mut CandidateQueue) -> ControlFlow<()> {
        let width = self.prefilter.width.index();
        let mut next = Some(first);
        while let Some(candidates) = next {
            for candidate in candidates {
                if candidate >= self.start {
                    self.decide(candidate)?;
                }
            }
            if self.prefilter.width.index() != width {
                // The queue has the false positives of the narrower test. They would widen it again.
                self.start = self.start.max(candidates.end);
                return Continue(());
            }
            next = queue.pop();
        }
        self.start = self.start.max(queue.end());
        Continue(())
    }

    #[inline(always)]
    fn decide(&mut self, candidate: usize) -> ControlFlow<()> {
        let tables = self.tables;
        let chunk = self.chunk;
        let input = &chunk.bytes[candidate..];
        let in_run = match &tables.leading_runs {
            Some(runs) if begins_run(input, 0) => runs.skip(input),
            _ => None,
        };
        if let Some(len @ 1..) = in_run {
            self.start = candidate + len;
            return Continue(());
        }
        let cost = match tables.jump_table.look_up(tables.needles(), input) {
            // The run's next positions would all be candidates too, and only the machine can skip them.
            JumpVerdict::NearMiss if in_run.is_none() && begins_run(input, 0) => {
                self.start_machine_at(candidate);
                self.run_past(candidate)?
            }
            JumpVerdict::FalsePositive => {
                (self.prefilter.width).note_false_positive(chunk.offset_of(candidate));
                Cost::Rejection
            }
            JumpVerdict::NearMiss => Cost::Rejection,
            // The machine is past the candidate's start, so it is following that partial match already.
            _ if candidate < self.at => self.run_past(candidate)?,
            JumpVerdict::Match { needle, len, after } => {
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
            JumpVerdict::Jump { len, state } => {
                self.skip_to(candidate);
                self.at += usize::from(len);
                (self.machine).arrive(tables, state, chunk.offset_of(self.at), self.sink);
                self.run_past(candidate)?
            }
        };
        // Without rows the automaton is so slow that even a poor prefilter is better than none.
        if !tables.automaton.is_mostly_rows() {
            return Continue(());
        }
        let Some(disabled_until) =
            self.prefilter
                .charge(cost, chunk.offset, self.at.max(candidate))
        else {
            return Continue(());
        };
        self.start_machine_at(candidate);
        self.run_until(disabled_until)
    }

    /// Leaves the machine with the partial match at the chunk's end.
    #[inline(always)]
    fn run_to_end(&mut self) {
        let bytes = self.chunk.bytes;
        let limit = bytes.len() + 1 - REACH;
        if self.at <= limit {
            let last_bytes = &bytes[limit..][..REACH - 1];
            let state = if self.tables.surely_begin_nothing(last_bytes) {
                Some(StateId::ROOT)
            } else if let Some(len) = self.tables.filters.ruled_out_at_end(bytes) {
                // In a large set each step is likely to miss the cache.
                (self.tables.automaton).row_steps(StateId::ROOT, &last_bytes[len..])
            } else {
                self.tables.automaton.row_steps(StateId::ROOT, last_bytes)
            };
            if let Some(state) = state {
                self.at = bytes.len();
                return self.machine.set_state(state);
            }
            self.start_machine_at(limit);
        }
        self.at = self
            .machine
            .run_to_end(self.tables, self.chunk, self.at, self.sink);
    }

    /// Starts the machine afresh at a position, unless it is past that already.
    #[inline(always)]
    fn start_machine_at(&mut self, position: usize) {
        if self.at <= position {
            self.skip_to(position);
            self.machine.set_state(StateId::ROOT);
        }
    }

    /// The caller gives the machine its new state.
    #[inline(always)]
    fn skip_to(&mut self, position: usize) {
        self.at = position;
        self.skipped_to = position;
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
        self.at = (self.machine).run_briefly(self.tables, self.chunk, self.at, until, self.sink);
        if self.sink.is_full() || self.at == self.chunk.bytes.len() {
            return Break(());
        }
        self.start = self.at - self.machine.depth(self.tables);
        Continue(())
    }
}
