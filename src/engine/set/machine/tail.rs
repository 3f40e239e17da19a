//! Follows a partial match through a needle's tail, which has no nodes.
//!
//! What a node would have stored is worked out from the needle's bytes. That is cheap because no
//! other partial match inside a tail is eight bytes long: see `tails.rs`.

use alloc::vec::Vec;
use core::iter;

use super::waiting::Waiting;
use super::{Prefix, SetMachine};
use crate::engine::found::{Match, MatchKind};
use crate::engine::set::automaton::{State, StateId};
use crate::engine::set::tables::SetTables;
use crate::engine::set::tails::state_inside;
use crate::engine::set::trie::NodeId;
use crate::engine::sink::{Chunk, Sink};
use crate::prefilter::common_prefix;

/// A partial match that has reached its needle's tail.
struct Tail<'a> {
    needle: usize,
    bytes: &'a [u8],
    matched: usize,
}

impl SetMachine {
    #[inline(always)]
    fn tail<'a>(&self, tables: &'a SetTables, node: NodeId) -> Tail<'a> {
        let partial = tables.automaton.trie.to_partial(node);
        Tail {
            needle: partial.needle,
            bytes: tables.needles().folded(partial.needle),
            matched: partial.len + self.in_tail as usize,
        }
    }

    /// Compares the input with the rest of a tail. Returns where they part, a match ends, or the
    /// chunk does.
    #[inline(never)]
    pub(super) fn follow_tail(
        &mut self,
        tables: &SetTables,
        node: NodeId,
        chunk: Chunk<'_>,
        at: usize,
        sink: &mut impl Sink,
    ) -> usize {
        let automaton = &tables.automaton;
        let input = &chunk.bytes[at..];
        let tail = self.tail(tables, node);
        let is_watching_inside =
            self.kind != MatchKind::LeftmostLongest && tables.nesting.contains_another(tail.needle);
        let agreed = if is_watching_inside {
            agreed_up_to_a_match(tables, &tail, input)
        } else {
            common_prefix(&tail.bytes[tail.matched..], input, tables.needles().case())
        };
        let end = chunk.offset_of(at + agreed);
        let prefix = &tail.bytes[..tail.matched + agreed];
        self.in_tail += agreed as u32;
        let found_in = Prefix {
            node,
            in_tail: self.in_tail,
        };

        if prefix.len() == tail.bytes.len() {
            let inside = state_inside(automaton, prefix);
            let found = Match::new(end, prefix.len() as u32, tail.needle as u32);
            self.report_alone(found, automaton.past_matches(inside), sink);
            if let (MatchKind::Overlapping, State::Match(id)) = (self.kind, inside.decode()) {
                self.report_shorter(tables, Some(id), found_in, end, sink);
            }
        } else if is_watching_inside
            && agreed > 0
            && let State::Match(id) = state_inside(automaton, prefix).decode()
        {
            let inner = automaton.match_state(id);
            sink.push(inner.ending_at(end));
            match self.kind {
                MatchKind::Overlapping => {
                    self.report_shorter(tables, inner.shorter(), found_in, end, sink);
                }
                _ => self.set_state(StateId::ROOT),
            }
        } else if agreed < input.len() {
            self.leave_tail(tables, node, end, sink);
        }
        at + agreed
    }

    /// Gives up the partial match in a tail, which ends at the stream offset `end`.
    pub(super) fn leave_tail(
        &mut self,
        tables: &SetTables,
        node: NodeId,
        end: u64,
        sink: &mut impl Sink,
    ) {
        let tail = self.tail(tables, node);
        let prefix = &tail.bytes[..tail.matched];
        if self.kind != MatchKind::LeftmostLongest || !tables.nesting.contains_another(tail.needle)
        {
            return self.set_state(
                tables
                    .automaton
                    .past_matches(state_inside(&tables.automaton, prefix)),
            );
        }
        // The matches inside have been held, so the prefix is searched again for them. That happens
        // once for each byte, since the next tail's needle can only start in the last few.
        let found_in = Prefix {
            node,
            in_tail: self.in_tail,
        };
        let start = end.wrapping_sub(prefix.len() as u64);
        let first = (tables.leftmost.matches(node).last())
            .map(|held| held.in_node_at(start))
            .filter(|first| first.start() == start);
        let rest = &prefix[first.map_or(1, |first| first.len())..];
        let mut matches = self.search_afresh(tables, rest, end);
        matches.extend(first);
        self.waiting = Waiting::last_first(matches);
        self.waiting_in = found_in;
        self.release(tables, end, sink);
    }

    /// Searches bytes that end at the stream offset `end` as if nothing came before them. Returns
    /// their matches, the last first.
    pub(super) fn search_afresh(
        &mut self,
        tables: &SetTables,
        bytes: &[u8],
        end: u64,
    ) -> Vec<Match> {
        let offset = end.wrapping_sub(bytes.len() as u64);
        let chunk = Chunk { bytes, offset };
        let mut at = 0;
        self.forget();
        let next_match = || {
            let mut found = self.waiting.pop(&tables.automaton, chunk.offset_of(at));
            at = self.run_to_end(tables, chunk, at, &mut found);
            found
        };
        let mut matches: Vec<Match> = iter::from_fn(next_match).collect();
        matches.reverse();
        matches
    }
}

/// How many bytes of the input go on along the tail, up to the end of the first needle inside it.
fn agreed_up_to_a_match(tables: &SetTables, tail: &Tail<'_>, input: &[u8]) -> usize {
    let case = tables.needles().case();
    let mut inside = state_inside(&tables.automaton, &tail.bytes[..tail.matched]);
    let mut agreed = 0;
    for (&wanted, &byte) in tail.bytes[tail.matched..].iter().zip(input) {
        if case.fold(byte) != wanted {
            break;
        }
        agreed += 1;
        inside = tables.automaton.step(inside, byte);
        if let State::Match(_) = inside.decode() {
            break;
        }
    }
    agreed
}
