//! Runs a set's automaton over input, and reports matches by the rules of each kind.

use alloc::vec::Vec;
use core::iter;

use super::automaton::{NeedleOutput, StateId};
use super::leftmost::HeldMatch;
use super::tables::SetTables;
use super::tails::TAIL_START;
use super::trie::{NodeId, ROOT};
use crate::engine::found::{Match, MatchKind};
use crate::engine::partial::Partial;
use crate::engine::sink::{Chunk, Sink};
use crate::prefilter::{WORD, common_prefix, periodic_run, word_at};

/// The automaton looks for a run of one byte after this many steps in a row: seldom enough that
/// the check is cheap beside the steps.
const RUN_CHECK_EVERY: usize = 128;

/// A stream's partial match, and its matches that wait to be reported.
#[derive(Clone)]
pub(super) struct SetMachine {
    pub(super) kind: MatchKind,
    /// Whether an overlapping search leaves out all but the longest of the matches that end on a byte.
    pub(super) longest_only: bool,
    state: StateId,
    /// If a tail begins at `state`, how many of its bytes have matched.
    in_tail: u32,
    /// Matches that are certain but not reported, the next one last. No byte is consumed while
    /// there are any.
    ready: Vec<Match>,
    /// The node at which `ready` was found.
    ready_node: NodeId,
}

impl SetMachine {
    pub(super) fn new(kind: MatchKind) -> Self {
        Self {
            kind,
            longest_only: false,
            state: StateId::ROOT,
            in_tail: 0,
            ready: Vec::new(),
            ready_node: ROOT,
        }
    }

    #[inline(always)]
    pub(super) fn state(&self) -> StateId {
        self.state
    }

    /// Replaces the partial match.
    #[inline(always)]
    pub(super) fn set_state(&mut self, state: StateId) {
        (self.state, self.in_tail) = (state, 0);
    }

    /// Forgets the partial match and the matches that wait.
    pub(super) fn forget(&mut self) {
        self.set_state(StateId::ROOT);
        self.ready.clear();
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
        // No partial match starts past the chunk's end.
        self.run(tables, chunk, at, chunk.bytes.len() + 1, sink)
    }

    /// Steps on from `at` until the partial match starts at `until` or later, the chunk ends, or the
    /// sink is full. Returns where it stopped.
    #[inline(never)]
    pub(super) fn run(
        &mut self,
        tables: &SetTables,
        chunk: Chunk<'_>,
        mut at: usize,
        until: usize,
        sink: &mut impl Sink,
    ) -> usize {
        let (automaton, bytes) = (&tables.automaton, chunk.bytes);
        while !sink.is_full() {
            let mut state = self.state;
            if let Some(node) = state.special_node() {
                if at == bytes.len() || at >= until + self.depth(tables) {
                    break;
                }
                if automaton.begins_tail(node) {
                    at = self.follow_tail(tables, node, chunk, at, sink);
                    continue;
                }
                let held = match self.kind {
                    MatchKind::LeftmostLongest => tables.leftmost.held(node),
                    _ => 0,
                };
                match automaton.step_keeping(node, automaton.class(bytes[at]), held) {
                    Some(next) if held > 0 => {
                        (state, at) = (StateId::special(automaton.node_of(next)), at + 1)
                    }
                    Some(next) => (state, at) = (next, at + 1),
                    None => {
                        self.report_held(tables, node, chunk.offset_of(at), sink);
                        continue;
                    }
                }
            }
            // No partial match can start at `until` before that is reached, so depth does not matter.
            let before_until = &bytes[..until.min(bytes.len())];
            loop {
                let stretch = &before_until[..before_until.len().min(at + RUN_CHECK_EVERY)];
                while let Some(next) = stretch
                    .get(at)
                    .and_then(|&byte| automaton.plain_step(state, byte))
                {
                    (state, at) = (next, at + 1);
                }
                if state.special_node().is_some() || at >= before_until.len() {
                    break;
                }
                at += self_loop_run(tables, state, before_until, at);
            }
            while let Some(next) = bytes
                .get(at)
                .and_then(|&byte| automaton.plain_step(state, byte))
                && at < until + automaton.depth(state)
            {
                (state, at) = (next, at + 1);
            }
            match state.special_node() {
                Some(node) => self.arrive(tables, node, chunk.offset_of(at), sink),
                None => {
                    self.state = state;
                    break;
                }
            }
        }
        at
    }

    /// Moves to a node whose last byte is before the stream offset `end`, and reports what that
    /// makes certain. The sink must have room.
    #[inline(always)]
    pub(super) fn arrive(
        &mut self,
        tables: &SetTables,
        node: NodeId,
        end: u64,
        sink: &mut impl Sink,
    ) {
        let automaton = &tables.automaton;
        match self.kind {
            MatchKind::LeftmostLongest if automaton.is_final(node) => {
                self.report_held(tables, node, end, sink)
            }
            MatchKind::LeftmostLongest => self.hold_at(tables, node),
            _ if automaton.has_outputs(node) => self.report_outputs(tables, node, end, sink),
            _ => self.set_state(automaton.state_at(node)),
        }
    }

    /// A node that holds a match must stay special, as a plain step would not notice losing it.
    #[inline(always)]
    fn hold_at(&mut self, tables: &SetTables, node: NodeId) {
        self.set_state(match tables.leftmost.held(node) {
            0 => tables.automaton.state_at(node),
            _ => StateId::special(node),
        });
    }

    /// Reports a match that contains no other and that no needle extends. An overlapping search
    /// goes on from `after`.
    #[inline(always)]
    pub(super) fn report_alone(&mut self, found: Match, after: StateId, sink: &mut impl Sink) {
        sink.push(found);
        self.set_state(if self.kind == MatchKind::Overlapping {
            after
        } else {
            StateId::ROOT
        });
    }

    /// Compares the input with the rest of a tail, and returns where they part or either ends.
    #[inline(never)]
    fn follow_tail(
        &mut self,
        tables: &SetTables,
        node: NodeId,
        chunk: Chunk<'_>,
        at: usize,
        sink: &mut impl Sink,
    ) -> usize {
        let (partial, needles) = (tables.automaton.trie.to_partial(node), tables.needles());
        let (needle, matched) = (
            needles.folded(partial.needle),
            partial.len + self.in_tail as usize,
        );
        let agreed = common_prefix(&needle[matched..], &chunk.bytes[at..], needles.case());
        let (at, matched) = (at + agreed, matched + agreed);
        let fail = || {
            tables
                .automaton
                .state_after(&needle[matched + 1 - TAIL_START..matched])
        };
        if matched == needle.len() {
            let found = Match::new(chunk.offset_of(at), matched as u32, partial.needle as u32);
            self.report_alone(found, fail(), sink);
        } else if at == chunk.bytes.len() {
            self.in_tail += agreed as u32;
        } else {
            self.set_state(fail());
        }
        at
    }

    /// Reports the needles that end at a node.
    #[inline(always)]
    fn report_outputs(&mut self, tables: &SetTables, node: NodeId, end: u64, sink: &mut impl Sink) {
        let automaton = &tables.automaton;
        let mut outputs = automaton.outputs(node);
        while let Some(output) = outputs.next() {
            sink.push(ending_at(end, output));
            if self.kind == MatchKind::NonOverlapping {
                return self.set_state(StateId::ROOT);
            }
            if output.is_last() || self.longest_only {
                break;
            }
            if sink.is_full() {
                self.keep_ready(node, outputs.map(|output| ending_at(end, output)));
                break;
            }
        }
        self.set_state(automaton.state_at(node));
    }

    fn keep_ready(&mut self, ready_node: NodeId, matches: impl Iterator<Item = Match>) {
        matches.for_each(|found| self.ready.push(found));
        self.ready.reverse();
        self.ready_node = ready_node;
    }

    /// Reports the matches held in a node, as its partial match, which ends at `end`, goes no further.
    #[inline(always)]
    fn report_held(&mut self, tables: &SetTables, node: NodeId, end: u64, sink: &mut impl Sink) {
        let start = end.wrapping_sub(tables.automaton.trie.node(node).depth.into());
        let found = |held: HeldMatch| {
            Match::new(start.wrapping_add(held.end.into()), held.len, held.needle)
        };
        match tables.leftmost.only_match(node) {
            Some(held) => sink.push(found(held)),
            None => {
                self.ready.extend(tables.leftmost.matches(node).map(found));
                self.ready_node = node;
                self.release(sink);
            }
        }
        self.hold_at(tables, tables.leftmost.rest(node));
    }

    #[inline(always)]
    pub(super) fn has_ready(&self) -> bool {
        !self.ready.is_empty()
    }

    /// Reports the matches that wait, as far as there is room.
    #[inline(never)]
    pub(super) fn release(&mut self, sink: &mut impl Sink) {
        while !sink.is_full()
            && let Some(found) = self.ready.pop()
        {
            sink.push(found);
        }
    }

    /// The next match to report, given that the input ends at `offset`.
    pub(super) fn next_held(&mut self, tables: &SetTables, offset: u64) -> Option<Match> {
        let mut found = self.ready.pop();
        if found.is_none() && self.kind == MatchKind::LeftmostLongest {
            self.report_held(
                tables,
                tables.automaton.node_of(self.state),
                offset,
                &mut found,
            );
        }
        found
    }

    /// The bytes from the start of the first match that waits; 0 if none does.
    #[inline]
    pub(super) fn unreported(&self, offset: u64) -> usize {
        (self.ready.last()).map_or(0, |next| offset.wrapping_sub(next.start()) as usize)
    }

    pub(super) fn partial(&self, tables: &SetTables, offset: u64) -> Partial {
        let automaton = &tables.automaton;
        match self.unreported(offset) {
            0 => Partial {
                len: self.depth(tables),
                ..automaton.trie.to_partial(automaton.node_of(self.state))
            },
            unreported => Partial {
                unreported,
                ..automaton.trie.to_partial(self.ready_node)
            },
        }
    }

    /// Brings a fresh machine to the state that [`partial`](Self::partial) described.
    pub(super) fn restore(
        &mut self,
        tables: &SetTables,
        prefix: &[u8],
        unreported: usize,
        offset: u64,
    ) {
        let automaton = &tables.automaton;
        let ready_node = automaton.path(prefix).last().unwrap_or(ROOT);
        if self.kind == MatchKind::Overlapping && !automaton.begins_tail(ready_node) {
            let outputs =
                (automaton.outputs(ready_node)).filter(|output| output.len as usize <= unreported);
            self.keep_ready(ready_node, outputs.map(|output| ending_at(offset, output)));
            return self.set_state(automaton.state_at(ready_node));
        }
        // The other kinds start afresh after a match, and no match lies before a tail. So it is
        // enough to search the bytes again.
        let bytes = match unreported {
            0 => prefix,
            _ => &prefix[prefix.len() - unreported..],
        };
        let (chunk, mut at) = (
            Chunk {
                bytes,
                offset: offset.wrapping_sub(bytes.len() as u64),
            },
            0,
        );
        let next_match = || {
            let mut found = self.ready.pop();
            at = self.run_to_end(tables, chunk, at, &mut found);
            found
        };
        let matches: Vec<Match> = iter::from_fn(next_match).collect();
        self.keep_ready(ready_node, matches.into_iter());
    }
}

/// How many bytes from `at` on repeat the one before, if that byte leads from `state` back to it.
///
/// In a run of the byte that some needles begin with, every position is a candidate, so the
/// prefilter is of no use. That happens when both needles and input are padded with NULs.
#[inline(always)]
fn self_loop_run(tables: &SetTables, state: StateId, bytes: &[u8], at: usize) -> usize {
    let is_self_loop = word_at(bytes, at - WORD) == word_at(bytes, at - WORD - 1)
        && tables.automaton.plain_step(state, bytes[at - 1]) == Some(state);
    match is_self_loop {
        true => periodic_run(tables.backend, bytes, at, 1),
        false => 0,
    }
}

#[inline(always)]
fn ending_at(end: u64, output: NeedleOutput) -> Match {
    Match::new(end, output.len, output.needle)
}
