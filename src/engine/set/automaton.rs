//! Aho-Corasick: KMP's failure function on a trie.
//!
//! The shallowest nodes, where a search nearly always is, have a full *row* of transitions, as in a
//! DFA. The others follow failure links.

use alloc::vec;
use alloc::vec::Vec;
use core::iter;

use super::node_map::NodeMap;
use super::trie::{BuildInfo, NodeId, Parent, ROOT, Terminal, Trie};
use crate::engine::classes::ByteClasses;
use crate::engine::found::Match;

/// Before each row's transitions stand its node and that node's depth, at these distances.
const NODE_BEFORE: usize = 2;
const DEPTH_BEFORE: usize = 1;

/// A node, in the form that makes the next step from it quickest.
pub(super) enum State {
    /// It has a row, so the next step is one load.
    Row,
    /// It has no row, or its row must not be used.
    Node(NodeId),
    /// A needle ends at it. A search reports that and moves on, so it never rests in such a state.
    Match(MatchId),
}

/// A [`State`] in 32 bits. The two top bits give its form, and the others its row's offset, its node
/// or its match state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct StateId(u32);

impl StateId {
    pub(super) const ROOT: Self = Self(NODE_BEFORE as u32);
    const NODE: u32 = 0b10 << 30;
    const MATCH: u32 = 0b11 << 30;

    #[inline(always)]
    pub(super) fn of_node(node: NodeId) -> Self {
        Self(Self::NODE + node)
    }

    #[inline(always)]
    pub(super) fn decode(self) -> State {
        match self.0 {
            ..Self::NODE => State::Row,
            Self::NODE..Self::MATCH => State::Node(self.0 - Self::NODE),
            Self::MATCH.. => State::Match(MatchId(self.0 - Self::MATCH)),
        }
    }

    #[inline(always)]
    pub(super) fn is_row(self) -> bool {
        self.0 < Self::NODE
    }
}

/// Names a [`MatchState`].
#[derive(Clone, Copy)]
pub(super) struct MatchId(u32);

/// A node at which one or more needles end.
#[derive(Clone, Copy)]
pub(super) struct MatchState {
    pub(super) node: NodeId,
    /// The longest of those needles, and its length.
    pub(super) needle: u32,
    pub(super) len: u32,
    /// Where an overlapping search goes on: the longest suffix that is a proper prefix of a needle.
    pub(super) next: StateId,
    /// A state whose longest needle is the next shorter one here, or the root if there is none.
    /// Sharing these chains keeps memory linear.
    shorter: StateId,
}

impl MatchState {
    #[inline(always)]
    pub(super) fn ending_at(&self, end: u64) -> Match {
        Match::new(end, self.len, self.needle)
    }

    #[inline(always)]
    pub(super) fn shorter(&self) -> Option<MatchId> {
        match self.shorter.decode() {
            State::Match(id) => Some(id),
            _ => None,
        }
    }
}

pub(super) struct Automaton {
    classes: ByteClasses,
    pub(super) trie: Trie,
    match_states: NodeMap<MatchState>,
    /// A row of `row_len` entries for each node below `row_count`.
    rows: Vec<u32>,
    row_len: u32,
    row_count: NodeId,
}

impl Automaton {
    /// Gives rows to as many nodes as fit in `row_budget` bytes, and always to the root.
    pub(super) fn new(
        trie: Trie,
        info: &BuildInfo,
        classes: ByteClasses,
        row_budget: usize,
    ) -> Self {
        let row_len = NODE_BEFORE + classes.count();
        let row_count = (row_budget / size_of::<u32>() / row_len).clamp(1, trie.len());
        let mut rows = vec![StateId::ROOT.0; row_count * row_len];
        for (node, row) in (ROOT..).zip(rows.chunks_exact_mut(row_len)) {
            row[..NODE_BEFORE].copy_from_slice(&[node, trie.depth(node) as u32]);
        }
        let mut automaton = Self {
            classes,
            trie,
            match_states: NodeMap::new(),
            rows,
            row_len: row_len as u32,
            row_count: row_count as NodeId,
        };
        automaton.link(info);
        automaton.match_states.shrink_to_fit();
        automaton
    }

    /// Fills in failure links, match states and rows. In order of depth, all that a node needs is done.
    fn link(&mut self, info: &BuildInfo) {
        let mut terminals = info.terminals.iter().peekable();
        let mut unfilled = ROOT;
        for (node, &parent) in (ROOT..).zip(&info.parents).skip(1) {
            // Linking a node needs the rows of all nodes shallower than its parent, and filling a row
            // needs the links of the node's children.
            while unfilled < self.row_count && self.trie.depth(unfilled) + 1 < self.trie.depth(node)
            {
                self.fill_row(unfilled);
                unfilled += 1;
            }
            let terminal = terminals.next_if(|terminal| terminal.node == node);
            self.link_node(parent, node, terminal);
        }
        (unfilled..self.row_count).for_each(|node| self.fill_row(node));
    }

    fn link_node(&mut self, parent: Parent, node: NodeId, terminal: Option<&Terminal>) {
        let fail = match parent.node {
            ROOT => StateId::ROOT,
            _ => self.step_from(self.trie.fail(parent.node), parent.class),
        };
        self.trie.set_fail(node, self.node_of(fail));
        let next = self.resting_at(node);
        let state = match (terminal, fail.decode()) {
            (Some(terminal), _) => MatchState {
                node,
                needle: terminal.needle,
                len: self.trie.depth(node) as u32,
                next: if self.trie.is_leaf(node) {
                    self.past_matches(fail)
                } else {
                    next
                },
                shorter: fail,
            },
            (None, State::Match(id)) => MatchState {
                node,
                next,
                ..*self.match_state(id)
            },
            (None, _) => return,
        };
        self.match_states.push(node, state);
    }

    fn fill_row(&mut self, node: NodeId) {
        let row = self.row(node);
        let fail_row = self.row(self.trie.fail(node));
        self.rows
            .copy_within(fail_row..fail_row + self.classes.count(), row);
        for edge in self.trie.edges(node) {
            self.rows[row + usize::from(edge.class)] = self.arriving_at(edge.target).0;
        }
    }

    /// Whether so many nodes have rows that nearly every step is one load.
    #[inline(always)]
    pub(super) fn is_mostly_rows(&self) -> bool {
        self.row_count as usize >= self.trie.len() / 2
    }

    /// Where a node's transitions start.
    #[inline(always)]
    fn row(&self, node: NodeId) -> usize {
        (node * self.row_len) as usize + NODE_BEFORE
    }

    /// The state that a step to this node gives.
    #[inline(always)]
    pub(super) fn arriving_at(&self, node: NodeId) -> StateId {
        match self.match_states.rank(node) {
            Some(rank) => StateId(StateId::MATCH + rank),
            None => self.resting_at(node),
        }
    }

    /// The state at a node, leaving its matches aside. A search rests at a leaf only if a tail begins
    /// there, of which rows know nothing.
    #[inline(always)]
    fn resting_at(&self, node: NodeId) -> StateId {
        if node == ROOT || node < self.row_count && !self.trie.is_leaf(node) {
            StateId(self.row(node) as u32)
        } else {
            StateId::of_node(node)
        }
    }

    /// Where an overlapping search goes on, once it has reported any matches of this state.
    #[inline(always)]
    pub(super) fn past_matches(&self, state: StateId) -> StateId {
        match state.decode() {
            State::Match(id) => self.match_state(id).next,
            _ => state,
        }
    }

    #[inline(always)]
    pub(super) fn node_of(&self, state: StateId) -> NodeId {
        match state.decode() {
            State::Row => self.rows[state.0 as usize - NODE_BEFORE],
            State::Node(node) => node,
            State::Match(id) => self.match_state(id).node,
        }
    }

    #[inline(always)]
    pub(super) fn depth(&self, state: StateId) -> usize {
        match state.decode() {
            State::Row => self.rows[state.0 as usize - DEPTH_BEFORE] as usize,
            _ => self.trie.depth(self.node_of(state)),
        }
    }

    #[inline(always)]
    pub(super) fn class(&self, byte: u8) -> u8 {
        self.classes.of(byte)
    }

    /// The step from a state that is a row. `None` for the others, whose top bit puts them out of
    /// bounds, so that the bounds check is the only test that a step needs.
    #[inline(always)]
    pub(super) fn row_step(&self, state: StateId, byte: u8) -> Option<StateId> {
        let column = usize::from(self.class(byte));
        let next = self.rows.get(state.0 as usize + column)?;
        Some(StateId(*next))
    }

    /// The step from a state that is known to be a row.
    #[inline(always)]
    pub(super) fn step_from_row(&self, state: StateId, byte: u8) -> StateId {
        StateId(self.rows[state.0 as usize + usize::from(self.class(byte))])
    }

    /// The state after some bytes, if that and every state on the way is a row.
    #[inline(always)]
    pub(super) fn row_steps(&self, state: StateId, bytes: &[u8]) -> Option<StateId> {
        let last = (bytes.iter()).try_fold(state, |state, &byte| self.row_step(state, byte))?;
        last.is_row().then_some(last)
    }

    /// The longest node that is a suffix of `state` followed by `byte`. It knows nothing of tails.
    #[inline(always)]
    pub(super) fn step(&self, state: StateId, byte: u8) -> StateId {
        (self.row_step(state, byte))
            .unwrap_or_else(|| self.step_from(self.node_of(state), self.class(byte)))
    }

    #[inline(always)]
    fn step_from(&self, node: NodeId, class: u8) -> StateId {
        self.step_keeping(node, class, 0).unwrap_or(StateId::ROOT)
    }

    /// As [`step`](Self::step), or `None` if the result would lose any of the last `keep` bytes of
    /// `node`. Giving up that early keeps a leftmost-longest search linear.
    #[inline(always)]
    pub(super) fn step_keeping(&self, mut node: NodeId, class: u8, keep: usize) -> Option<StateId> {
        while node >= self.row_count {
            if let Some(child) = self.trie.child(node, class) {
                return Some(self.arriving_at(child));
            }
            node = self.trie.fail(node);
            if keep > 0 && self.trie.depth(node) < keep {
                return None;
            }
        }
        let next = StateId(self.rows[self.row(node) + usize::from(class)]);
        (keep == 0 || self.depth(next) > keep).then_some(next)
    }

    /// The longest node that is a suffix of `bytes`, which must not reach into a tail.
    pub(super) fn state_after(&self, bytes: &[u8]) -> StateId {
        (bytes.iter()).fold(StateId::ROOT, |state, &byte| self.step(state, byte))
    }

    /// The nodes along a needle's first bytes, after the root and as far as the trie has them.
    pub(super) fn path(&self, bytes: &[u8]) -> impl Iterator<Item = NodeId> {
        bytes.iter().scan(ROOT, |node, &byte| {
            *node = self.trie.child(*node, self.class(byte))?;
            Some(*node)
        })
    }

    /// Whether a needle's path ends here, and no other goes on.
    #[inline(always)]
    pub(super) fn is_final(&self, state: &MatchState) -> bool {
        self.trie.is_leaf(state.node) && state.next != StateId::of_node(state.node)
    }

    #[inline(always)]
    pub(super) fn match_state(&self, id: MatchId) -> &MatchState {
        &self.match_states[id.0]
    }

    pub(super) fn match_at(&self, node: NodeId) -> Option<&MatchState> {
        self.match_states.get(node)
    }

    pub(super) fn match_states(&self) -> &[MatchState] {
        self.match_states.values()
    }

    /// A state for each needle that ends at this one, the longest first.
    pub(super) fn matches(&self, id: MatchId) -> impl Iterator<Item = MatchId> {
        iter::successors(Some(id), |&id| self.match_state(id).shorter())
    }
}

#[cfg(test)]
impl Automaton {
    /// An automaton with no tails.
    pub(super) fn of(needles: &[&str], row_budget: usize) -> (Self, BuildInfo) {
        use crate::engine::needles::{Folding, Needles};

        let needles = &Needles::of(needles, Folding::None);
        let sorted = super::sorted::sort(needles);
        let classes = ByteClasses::new(needles.alphabet(), needles.case());
        let lens: Vec<u32> = sorted.iter().map(|needle| needle.len() as u32).collect();
        let (trie, info) = Trie::new(needles, &sorted, &lens, &classes);
        (Self::new(trie, &info, classes, row_budget), info)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NEEDLES: &[&str] = &["he", "she", "hers", "his"];

    #[test]
    fn rows_and_failure_links_lead_to_the_same_nodes() {
        for row_budget in [0, 100, usize::MAX] {
            let (automaton, _) = Automaton::of(NEEDLES, row_budget);
            let after = |bytes: &[u8]| automaton.node_of(automaton.state_after(bytes));
            assert_eq!(after(b"ushi"), automaton.path(b"hi").last().unwrap());
            let State::Match(id) = automaton.state_after(b"ushe").decode() else {
                panic!("no needle ends there");
            };
            assert_eq!(
                automaton.node_of(automaton.match_state(id).next),
                after(b"he")
            );
            let needles: Vec<u32> = (automaton.matches(id))
                .map(|id| automaton.match_state(id).needle)
                .collect();
            assert_eq!(needles, [1, 0]);
        }
    }

    #[test]
    fn row_steps_end_at_the_first_match() {
        let (automaton, _) = Automaton::of(NEEDLES, usize::MAX);
        let depth = |bytes| {
            automaton
                .row_steps(StateId::ROOT, bytes)
                .map(|state| automaton.depth(state))
        };
        assert_eq!(
            [&b"a sh"[..], b"a she", b"a she!"].map(depth),
            [Some(2), None, None]
        );
    }
}
