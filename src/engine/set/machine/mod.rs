//! Runs a set's automaton over input, and reports matches by the rules of each kind.
//!
//! The machine stands at a node with a row, at a node without one, or in a tail. [`SetMachine::run`]
//! is one loop that calls the function for each of these.

mod checkpoint;
mod tail;
mod waiting;

use super::automaton::{MatchId, State, StateId};
use super::leftmost::HeldMatch;
use super::runs::begins_run;
use super::tables::SetTables;
use super::trie::{NodeId, ROOT};
use crate::engine::found::{Match, MatchKind};
use crate::engine::sink::{Chunk, Sink};
use crate::prefilter::periodic_run;
use waiting::Waiting;

/// The machine looks for a run of one byte after this many steps: seldom enough that the check is
/// cheap beside the steps.
const RUN_CHECK_EVERY: usize = 128;

/// A prefix of a needle: a node, and how many bytes of the tail that may begin there.
#[derive(Clone, Copy)]
struct Prefix {
    node: NodeId,
    in_tail: u32,
}

impl Prefix {
    #[inline(always)]
    fn at(node: NodeId) -> Self {
        Self { node, in_tail: 0 }
    }
}

/// A stream's partial match, and its matches that wait to be reported.
#[derive(Clone)]
pub(super) struct SetMachine {
    pub(super) kind: MatchKind,
    /// Whether an overlapping search leaves out all but the longest of the matches that end on a byte.
    pub(super) longest_only: bool,
    state: StateId,
    /// If a tail begins at `state`, how many of its bytes have matched.
    in_tail: u32,
    /// No byte is consumed while any match waits.
    waiting: Waiting,
    /// The partial match in which the waiting matches were found. A checkpoint names them by it.
    waiting_in: Prefix,
}

impl SetMachine {
    pub(super) fn new(kind: MatchKind) -> Self {
        Self {
            kind,
            longest_only: false,
            state: StateId::ROOT,
            in_tail: 0,
            waiting: Waiting::None,
            waiting_in: Prefix::at(ROOT),
        }
    }

    #[inline(always)]
    pub(super) fn state(&self) -> StateId {
        self.state
    }

    /// Replaces the partial match.
    #[inline(always)]
    pub(super) fn set_state(&mut self, state: StateId) {
        self.state = state;
        self.in_tail = 0;
    }

    /// Forgets the partial match and the matches that wait.
    pub(super) fn forget(&mut self) {
        self.set_state(StateId::ROOT);
        self.waiting = Waiting::None;
    }

    /// The length of the partial match.
    #[inline(always)]
    pub(super) fn depth(&self, tables: &SetTables) -> usize {
        tables.automaton.depth(self.state) + self.in_tail as usize
    }

    /// Steps on from `at` until the chunk ends or the sink is full. Returns where it stopped.
    #[inline(always)]
    pub(super) fn run_to_end(
        &mut self,
        tables: &SetTables,
        chunk: Chunk<'_>,
        at: usize,
        sink: &mut impl Sink,
    ) -> usize {
        self.run(tables, chunk, at, chunk.bytes.len(), sink)
    }

    /// As [`run`](Self::run), for where one step is often enough. That step is inlined.
    #[inline(always)]
    pub(super) fn run_briefly(
        &mut self,
        tables: &SetTables,
        chunk: Chunk<'_>,
        mut at: usize,
        until: usize,
        sink: &mut impl Sink,
    ) -> usize {
        if self.goes_on(tables, chunk, at, until, sink)
            && let Some(next) = tables.automaton.row_step(self.state, chunk.bytes[at])
        {
            at += 1;
            self.arrive(tables, next, chunk.offset_of(at), sink);
        }
        if self.goes_on(tables, chunk, at, until, sink) {
            at = self.run(tables, chunk, at, until, sink);
        }
        at
    }

    #[inline(always)]
    fn goes_on(
        &self,
        tables: &SetTables,
        chunk: Chunk<'_>,
        at: usize,
        until: usize,
        sink: &impl Sink,
    ) -> bool {
        at < chunk.bytes.len() && !sink.is_full() && (at < until || at < until + self.depth(tables))
    }

    /// Steps on from `at` until the partial match starts at `until` or later, the chunk ends, or the
    /// sink is full. Returns where it stopped.
    #[inline(never)]
    fn run(
        &mut self,
        tables: &SetTables,
        chunk: Chunk<'_>,
        mut at: usize,
        until: usize,
        sink: &mut impl Sink,
    ) -> usize {
        if !sink.is_full() {
            at = self.skip_run(tables, chunk.bytes, at);
        }
        while self.goes_on(tables, chunk, at, until, sink) {
            at = match self.state.decode() {
                State::Node(node) if tables.automaton.trie.is_leaf(node) => {
                    self.follow_tail(tables, node, chunk, at, sink)
                }
                State::Node(node) => self.step_from_node(tables, node, chunk, at, sink),
                _ => self.follow_rows(tables, chunk, at, until, sink),
            };
        }
        at
    }

    /// Steps on for as long as [`run`](Self::run) would and each step leads to a row, but pauses to
    /// look for a run.
    #[inline(always)]
    fn follow_rows(
        &mut self,
        tables: &SetTables,
        chunk: Chunk<'_>,
        mut at: usize,
        until: usize,
        sink: &mut impl Sink,
    ) -> usize {
        let automaton = &tables.automaton;
        let mut state = self.state;
        let bytes = &chunk.bytes[..chunk.bytes.len().min(at + RUN_CHECK_EVERY)];
        while let Some(&byte) = bytes.get(at) {
            state = automaton.step_from_row(state, byte);
            at += 1;
            if !state.is_row() || (at >= until && at >= until + automaton.depth(state)) {
                self.arrive(tables, state, chunk.offset_of(at), sink);
                return at;
            }
        }
        self.state = state;
        self.skip_run(tables, chunk.bytes, at)
    }

    /// Skips a run of a byte that leads from the current row back to it. Returns where the run ends.
    #[inline(always)]
    fn skip_run(&self, tables: &SetTables, bytes: &[u8], at: usize) -> usize {
        let is_loop = |byte| tables.automaton.row_step(self.state, byte) == Some(self.state);
        if begins_run(bytes, at) && is_loop(bytes[at]) {
            end_of_run(tables, bytes, at)
        } else {
            at
        }
    }

    /// Takes one step, by an edge of the trie or by way of failure links.
    #[inline(always)]
    fn step_from_node(
        &mut self,
        tables: &SetTables,
        node: NodeId,
        chunk: Chunk<'_>,
        at: usize,
        sink: &mut impl Sink,
    ) -> usize {
        let automaton = &tables.automaton;
        let bytes = chunk.bytes;
        let held = match self.kind {
            MatchKind::LeftmostLongest => tables.leftmost.held(&automaton.trie, node),
            _ => 0,
        };
        let Some(next) = automaton.step_keeping(node, automaton.class(bytes[at]), held) else {
            self.report_held(tables, node, chunk.offset_of(at), sink);
            return at;
        };
        if next == self.state && begins_run(bytes, at) {
            return end_of_run(tables, bytes, at);
        }
        match next.decode() {
            State::Row if held > 0 => self.set_state(StateId::of_node(automaton.node_of(next))),
            _ => self.arrive(tables, next, chunk.offset_of(at + 1), sink),
        }
        at + 1
    }

    /// Moves to a state whose last byte is before the stream offset `end`, and reports what that
    /// makes certain. The sink must have room.
    #[inline(always)]
    pub(super) fn arrive(
        &mut self,
        tables: &SetTables,
        state: StateId,
        end: u64,
        sink: &mut impl Sink,
    ) {
        let State::Match(id) = state.decode() else {
            return self.set_state(state);
        };
        let found = tables.automaton.match_state(id);
        match self.kind {
            MatchKind::Overlapping => {
                sink.push(found.ending_at(end));
                self.set_state(found.next);
                self.report_shorter(tables, found.shorter(), Prefix::at(found.node), end, sink);
            }
            // A row would not notice when the held match drops out of the partial match.
            MatchKind::LeftmostLongest if !tables.automaton.is_final(found) => {
                self.set_state(StateId::of_node(found.node));
            }
            _ => self.report_alone(found.ending_at(end), StateId::ROOT, sink),
        }
    }

    /// Reports a match that nothing else competes with. An overlapping search goes on from `after`.
    #[inline(always)]
    pub(super) fn report_alone(&mut self, found: Match, after: StateId, sink: &mut impl Sink) {
        sink.push(found);
        self.set_state(match self.kind {
            MatchKind::Overlapping => after,
            _ => StateId::ROOT,
        });
    }

    /// Reports the rest of the needles that end at `end`, after the longest.
    #[inline(always)]
    fn report_shorter(
        &mut self,
        tables: &SetTables,
        mut shorter: Option<MatchId>,
        found_in: Prefix,
        end: u64,
        sink: &mut impl Sink,
    ) {
        if self.longest_only {
            return;
        }
        while !sink.is_full()
            && let Some(id) = shorter
        {
            let state = tables.automaton.match_state(id);
            sink.push(state.ending_at(end));
            shorter = state.shorter();
        }
        if let Some(id) = shorter {
            self.waiting = Waiting::Shorter(id);
            self.waiting_in = found_in;
        }
    }

    /// Reports the matches held in a node, as its partial match, which ends at `end`, goes no further.
    #[inline(always)]
    fn report_held(&mut self, tables: &SetTables, node: NodeId, end: u64, sink: &mut impl Sink) {
        let automaton = &tables.automaton;
        let leftmost = &tables.leftmost;
        let start = end.wrapping_sub(automaton.trie.depth(node) as u64);
        let found = |held: HeldMatch| held.in_node_at(start);
        match leftmost.only_match(node) {
            Some(held) => sink.push(found(held)),
            None => {
                self.waiting = Waiting::last_first(leftmost.matches(node).map(found).collect());
                self.waiting_in = Prefix::at(node);
                self.release(tables, end, sink);
            }
        }
        let rest = leftmost.rest(node);
        self.set_state(if leftmost.holds_a_match(rest) {
            StateId::of_node(rest)
        } else {
            automaton.arriving_at(rest)
        });
    }

    #[inline(always)]
    pub(super) fn has_waiting(&self) -> bool {
        !matches!(self.waiting, Waiting::None)
    }

    /// The next of the matches that wait at the stream's `offset`.
    #[inline(always)]
    pub(super) fn next_waiting(&mut self, tables: &SetTables, offset: u64) -> Option<Match> {
        self.waiting.pop(&tables.automaton, offset)
    }

    /// Reports those matches, as far as there is room.
    #[inline(never)]
    pub(super) fn release(&mut self, tables: &SetTables, offset: u64, sink: &mut impl Sink) {
        while !sink.is_full()
            && let Some(found) = self.waiting.pop(&tables.automaton, offset)
        {
            sink.push(found);
        }
    }

    /// The next match to report, given that the input ends at `offset`. After `None`, the caller must
    /// [`forget`](Self::forget) the partial match.
    pub(super) fn next_held(&mut self, tables: &SetTables, offset: u64) -> Option<Match> {
        let mut found = self.waiting.pop(&tables.automaton, offset);
        while found.is_none()
            && self.kind == MatchKind::LeftmostLongest
            && let State::Node(node) = self.state.decode()
        {
            if tables.automaton.trie.is_leaf(node) {
                self.leave_tail(tables, node, offset, &mut found);
            } else {
                self.report_held(tables, node, offset, &mut found);
            }
        }
        found
    }

    /// The bytes from the start of the first match that waits; 0 if none does.
    #[inline]
    pub(super) fn unreported(&self, tables: &SetTables, offset: u64) -> usize {
        let next = self.waiting.peek(&tables.automaton, offset);
        next.map_or(0, |next| offset.wrapping_sub(next.start()) as usize)
    }
}

#[inline(always)]
fn end_of_run(tables: &SetTables, bytes: &[u8], at: usize) -> usize {
    at + 1 + periodic_run(tables.backend, bytes, at + 1, 1)
}
