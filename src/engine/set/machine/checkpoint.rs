//! Describes a machine's state by a prefix of a needle, and brings a machine back to that state.

use super::waiting::Waiting;
use super::{Prefix, SetMachine};
use crate::engine::found::MatchKind;
use crate::engine::partial::Partial;
use crate::engine::set::automaton::{State, StateId};
use crate::engine::set::tables::SetTables;
use crate::engine::set::tails::state_inside;
use crate::engine::set::trie::ROOT;

impl SetMachine {
    pub(in crate::engine::set) fn partial(&self, tables: &SetTables, offset: u64) -> Partial {
        let unreported = self.unreported(tables, offset);
        let prefix = match unreported {
            0 => Prefix {
                node: tables.automaton.node_of(self.state),
                in_tail: self.in_tail,
            },
            _ => self.waiting_in,
        };
        let partial = tables.automaton.trie.to_partial(prefix.node);
        Partial {
            len: partial.len + prefix.in_tail as usize,
            unreported,
            ..partial
        }
    }

    /// Brings the machine to the state that [`partial`](Self::partial) described.
    pub(in crate::engine::set) fn restore(
        &mut self,
        tables: &SetTables,
        bytes: &[u8],
        unreported: usize,
        offset: u64,
    ) {
        let node = tables.automaton.path(bytes).last().unwrap_or(ROOT);
        let prefix = Prefix {
            node,
            in_tail: (bytes.len() - tables.automaton.trie.depth(node)) as u32,
        };
        if self.kind == MatchKind::Overlapping {
            self.restore_overlapping(tables, prefix, bytes, unreported);
        } else {
            // These kinds start afresh after a match, so it is enough to search the bytes again.
            let bytes = match unreported {
                0 => bytes,
                _ => &bytes[bytes.len() - unreported..],
            };
            self.waiting = Waiting::last_first(self.search_afresh(tables, bytes, offset));
        }
        self.waiting_in = prefix;
    }

    fn restore_overlapping(
        &mut self,
        tables: &SetTables,
        prefix: Prefix,
        bytes: &[u8],
        unreported: usize,
    ) {
        let automaton = &tables.automaton;
        let last_arrival = match prefix.in_tail {
            0 => automaton.arriving_at(prefix.node),
            _ => state_inside(automaton, bytes),
        };
        self.set_state(automaton.past_matches(last_arrival));
        let needle = automaton.trie.to_partial(prefix.node).needle;
        if prefix.in_tail > 0 && bytes.len() < tables.needles().get(needle).len() {
            self.state = StateId::of_node(prefix.node);
            self.in_tail = prefix.in_tail;
        }
        if let State::Match(id) = last_arrival.decode() {
            let is_unreported = |&id: &_| automaton.match_state(id).len as usize <= unreported;
            let first = automaton.matches(id).find(is_unreported);
            self.waiting = first.map_or(Waiting::None, Waiting::Shorter);
        }
    }
}
