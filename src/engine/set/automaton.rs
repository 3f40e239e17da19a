//! Aho-Corasick: KMP's failure function on a trie.
//!
//! The shallowest nodes, where a search nearly always is, have a full *row* of transitions, as in a
//! DFA. The others follow failure links.

use alloc::vec;
use alloc::vec::Vec;
use core::iter;

use super::trie::{BuildInfo, NodeId, Parent, ROOT, Terminal, Trie};
use crate::engine::classes::ByteClasses;

/// Before each row's transitions stand its node and that node's depth, at these distances.
const NODE_BEFORE: usize = 2;
const DEPTH_BEFORE: usize = 1;

/// Where a search stands: a node, in one of two forms.
///
/// A *plain* state is the offset of the node's row, so the next step is one load. A *special* state
/// is the node's number with the top bit set. A transition gives one if the node has no row, if a
/// needle ends at it, or if a tail begins at it. Used as an offset it is out of bounds,
/// so the bounds check is the only test that a plain step needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct StateId(u32);

impl StateId {
    pub(super) const ROOT: Self = Self(NODE_BEFORE as u32);
    const SPECIAL: u32 = 1 << 31;

    #[inline(always)]
    pub(super) fn special(node: NodeId) -> Self {
        Self(node | Self::SPECIAL)
    }

    #[inline(always)]
    pub(super) fn special_node(self) -> Option<NodeId> {
        (self.0 & Self::SPECIAL != 0).then_some(self.0 & !Self::SPECIAL)
    }
}

/// A needle that ends at a node. Nodes share these in chains, which keeps memory linear.
#[derive(Clone, Copy)]
pub(super) struct NeedleOutput {
    pub(super) needle: u32,
    pub(super) len: u32,
    /// The next shorter one; 0 for none.
    next: u32,
}

impl NeedleOutput {
    #[inline(always)]
    pub(super) fn is_last(&self) -> bool {
        self.next == 0
    }
}

pub(super) struct Automaton {
    classes: ByteClasses,
    pub(super) trie: Trie,
    /// Entry 0 stands for none.
    outputs: Vec<NeedleOutput>,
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
            row[..NODE_BEFORE].copy_from_slice(&[node, trie.node(node).depth]);
        }
        let mut outputs = Vec::with_capacity(info.terminals.len() + 1);
        outputs.push(NeedleOutput {
            needle: 0,
            len: 0,
            next: 0,
        });
        let mut automaton = Self {
            classes,
            trie,
            outputs,
            rows,
            row_len: row_len as u32,
            row_count: row_count as NodeId,
        };
        automaton.link(info);
        automaton
    }

    /// Fills in failure links, outputs and rows. In order of depth, all that a node needs is done.
    fn link(&mut self, info: &BuildInfo) {
        let (mut terminals, mut unfilled) = (info.terminals.iter().peekable(), ROOT);
        self.trie.node_mut(ROOT).next = StateId::ROOT.0;
        for (node, &parent) in (ROOT..).zip(&info.parents).skip(1) {
            // Linking a node needs the rows of all nodes shallower than its parent, and filling a row
            // needs the links of the node's children.
            while unfilled < self.row_count
                && self.trie.node(unfilled).depth + 1 < self.trie.node(node).depth
            {
                self.fill_row(unfilled);
                unfilled += 1;
            }
            self.link_child(
                parent,
                node,
                terminals.next_if(|terminal| terminal.node == node),
            );
        }
        (unfilled..self.row_count).for_each(|node| self.fill_row(node));
    }

    fn link_child(&mut self, parent: Parent, child: NodeId, terminal: Option<&Terminal>) {
        let fail = match parent.node {
            ROOT => ROOT,
            _ => self.node_of(self.step(self.trie.node(parent.node).fail, parent.class)),
        };
        let mut output = self.trie.node(fail).output;
        let node = self.trie.node_mut(child);
        if let Some(&Terminal { needle, .. }) = terminal {
            self.outputs.push(NeedleOutput {
                needle,
                len: node.depth,
                next: output,
            });
            output = self.outputs.len() as u32 - 1;
        }
        (node.fail, node.output) = (fail, output);
        let next = match self.is_final(child) {
            true => self.state_at(fail),
            false if child < self.row_count && !self.begins_tail(child) => {
                StateId(self.row(child) as u32)
            }
            false => StateId::special(child),
        };
        self.trie.node_mut(child).next = next.0;
    }

    fn fill_row(&mut self, node: NodeId) {
        let (row, fail_row) = (self.row(node), self.row(self.trie.node(node).fail));
        self.rows
            .copy_within(fail_row..fail_row + self.classes.count(), row);
        for edge in self.trie.edges(node) {
            let state = match self.has_outputs(edge.target) {
                true => StateId::special(edge.target),
                false => self.state_at(edge.target),
            };
            self.rows[row + usize::from(edge.class)] = state.0;
        }
    }

    /// Where a node's transitions start.
    #[inline(always)]
    fn row(&self, node: NodeId) -> usize {
        (node * self.row_len) as usize + NODE_BEFORE
    }

    /// The state from which to go on at a node, once its outputs are dealt with: that of its
    /// longest suffix that is a proper prefix of a needle.
    #[inline(always)]
    pub(super) fn state_at(&self, node: NodeId) -> StateId {
        StateId(self.trie.node(node).next)
    }

    #[inline(always)]
    pub(super) fn node_of(&self, state: StateId) -> NodeId {
        (state.special_node()).unwrap_or_else(|| self.rows[state.0 as usize - NODE_BEFORE])
    }

    #[inline(always)]
    pub(super) fn depth(&self, state: StateId) -> usize {
        match self.rows.get(state.0 as usize - DEPTH_BEFORE) {
            Some(&depth) => depth as usize,
            None => self.trie.node(self.node_of(state)).depth as usize,
        }
    }

    #[inline(always)]
    pub(super) fn class(&self, byte: u8) -> u8 {
        self.classes.of(byte)
    }

    /// The step from a plain state. `None` if the state is special.
    #[inline(always)]
    pub(super) fn plain_step(&self, state: StateId, byte: u8) -> Option<StateId> {
        let column = usize::from(self.class(byte));
        self.rows
            .get(state.0 as usize + column)
            .map(|&next| StateId(next))
    }

    /// The state after some bytes, if that and every state on the way is plain.
    #[inline(always)]
    pub(super) fn plain_steps(&self, state: StateId, bytes: &[u8]) -> Option<StateId> {
        let last = (bytes.iter()).try_fold(state, |state, &byte| self.plain_step(state, byte))?;
        last.special_node().is_none().then_some(last)
    }

    /// The longest node that is a suffix of `node` followed by a byte of `class`.
    #[inline(always)]
    pub(super) fn step(&self, node: NodeId, class: u8) -> StateId {
        self.step_keeping(node, class, 0).unwrap_or(StateId::ROOT)
    }

    /// As [`step`](Self::step), unless the result would lose any of the last `keep` bytes of
    /// `node`. Giving up that early keeps a leftmost-longest search linear.
    #[inline(always)]
    pub(super) fn step_keeping(&self, mut node: NodeId, class: u8, keep: usize) -> Option<StateId> {
        while node >= self.row_count {
            if let Some(child) = self.trie.child(node, class) {
                return Some(StateId::special(child));
            }
            node = self.trie.node(node).fail;
            if keep > 0 && (self.trie.node(node).depth as usize) < keep {
                return None;
            }
        }
        let next = StateId(self.rows[self.row(node) + usize::from(class)]);
        (keep == 0 || self.depth(next) > keep).then_some(next)
    }

    /// The longest node that is a suffix of `bytes`, which must not reach into a tail.
    pub(super) fn state_after(&self, bytes: &[u8]) -> StateId {
        bytes.iter().fold(StateId::ROOT, |state, &byte| {
            (self.plain_step(state, byte))
                .unwrap_or_else(|| self.step(self.node_of(state), self.class(byte)))
        })
    }

    /// The nodes along a needle's first bytes, after the root and as far as the trie has them.
    pub(super) fn path(&self, bytes: &[u8]) -> impl Iterator<Item = NodeId> {
        bytes.iter().scan(ROOT, |node, &byte| {
            *node = self.trie.child(*node, self.class(byte))?;
            Some(*node)
        })
    }

    /// Whether the rest of this node's only needle is a tail.
    #[inline(always)]
    pub(super) fn begins_tail(&self, node: NodeId) -> bool {
        self.trie.is_leaf(node) && !self.has_outputs(node) && node != ROOT
    }

    /// Whether a needle ends here, and none goes on.
    #[inline(always)]
    pub(super) fn is_final(&self, node: NodeId) -> bool {
        self.trie.is_leaf(node) && self.has_outputs(node)
    }

    #[inline(always)]
    pub(super) fn has_outputs(&self, node: NodeId) -> bool {
        self.trie.node(node).output != 0
    }

    /// The needles that end at a node, the longest first.
    #[inline(always)]
    pub(super) fn outputs(&self, node: NodeId) -> impl Iterator<Item = NeedleOutput> {
        let mut index = self.trie.node(node).output;
        iter::from_fn(move || {
            let output = (index != 0).then(|| self.outputs[index as usize])?;
            index = output.next;
            Some(output)
        })
    }
}

#[cfg(test)]
impl Automaton {
    /// An automaton with no tails.
    pub(super) fn of(needles: &[&str], row_budget: usize) -> (Self, BuildInfo) {
        use crate::engine::needles::{Folding, Needles};

        let needles = &Needles::of(needles, Folding::None);
        let (sorted, classes) = (
            super::sorted::sort(needles),
            ByteClasses::new(needles.alphabet(), needles.case()),
        );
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
            assert_eq!(
                automaton.node_of(automaton.state_at(after(b"ushe"))),
                after(b"he")
            );
            let outputs: Vec<u32> = automaton
                .outputs(after(b"ushe"))
                .map(|output| output.needle)
                .collect();
            assert_eq!(outputs, [1, 0]);
        }
    }

    #[test]
    fn plain_steps_end_at_the_first_match() {
        let (automaton, _) = Automaton::of(NEEDLES, usize::MAX);
        let depth = |bytes| {
            automaton
                .plain_steps(StateId::ROOT, bytes)
                .map(|state| automaton.depth(state))
        };
        assert_eq!(
            [&b"a sh"[..], b"a she", b"a she!"].map(depth),
            [Some(2), None, None]
        );
    }
}
