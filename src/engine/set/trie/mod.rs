//! The needles' prefixes, as a tree, in about eleven bytes for each node.
//!
//! With Unicode case folding, each spelling of a character has its own path, and the paths meet
//! again after the character. So the size is in proportion to the needles, not to their spellings.

mod draft;

use alloc::vec::Vec;
use core::ops::Range;

pub(super) use super::node_map::NodeId;
use super::node_map::{NodeMap, NodeSet};
use crate::engine::partial::Partial;
use crate::prefilter::{WORD, find_in_word, word_at};

/// The empty prefix.
pub(super) const ROOT: NodeId = 0;

#[derive(Clone, Copy, Default)]
struct Node {
    /// Its edges run up to the next node's first.
    first_edge: u32,
    /// The longest proper suffix that is a node. The automaton fills it in.
    fail: NodeId,
}

#[derive(Clone, Copy)]
pub(super) struct TrieEdge {
    pub(super) target: NodeId,
    pub(super) class: u8,
}

/// A node that is a whole needle.
pub(super) struct Terminal {
    pub(super) node: NodeId,
    pub(super) needle: u32,
}

/// How to reach a node. If several edges lead there they spell one character, and any one will do.
#[derive(Clone, Copy)]
pub(super) struct Parent {
    pub(super) node: NodeId,
    pub(super) class: u8,
}

/// What the other tables need to know of a trie while they are built.
pub(super) struct BuildInfo {
    /// For each node. The root's means nothing.
    pub(super) parents: Vec<Parent>,
    /// In order of their nodes.
    pub(super) terminals: Vec<Terminal>,
}

/// The lowest needle that has a node as a prefix, and if the node ends inside a character, which of
/// its spellings the node begins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct LowestNeedle(u32);

impl LowestNeedle {
    fn new(needle: u32, spelling: usize) -> Self {
        Self(needle << 2 | spelling as u32)
    }
}

pub(super) struct Trie {
    /// One more than there are nodes, to end the last one's edges.
    nodes: Vec<Node>,
    /// The class of each edge, and then a word of padding.
    edge_classes: Vec<u8>,
    /// Where each edge leads. It is empty unless paths meet again, as edge `i` then leads to node `i + 1`.
    edge_targets: Vec<NodeId>,
    /// The last node of each depth, so that a node's depth is its rank here.
    last_of_depth: NodeSet,
    /// A node that is missing here has the same value as its first child.
    lowest_needles: NodeMap<LowestNeedle>,
}

impl Trie {
    pub(super) fn len(&self) -> usize {
        self.nodes.len() - 1
    }

    /// About how many bytes it takes: each node, the class of its edge, and its share of the sparse maps.
    pub(super) fn size(&self) -> usize {
        const IN_MAPS: usize = 2;
        (size_of::<Node>() + size_of::<u8>() + IN_MAPS) * self.len()
    }

    #[inline(always)]
    pub(super) fn depth(&self, node: NodeId) -> usize {
        self.last_of_depth.rank(node) as usize
    }

    #[inline(always)]
    pub(super) fn fail(&self, node: NodeId) -> NodeId {
        self.nodes[node as usize].fail
    }

    pub(super) fn set_fail(&mut self, node: NodeId, fail: NodeId) {
        self.nodes[node as usize].fail = fail;
    }

    #[inline(always)]
    fn edge_range(&self, node: NodeId) -> Range<usize> {
        let pair = &self.nodes[node as usize..][..2];
        pair[0].first_edge as usize..pair[1].first_edge as usize
    }

    #[inline(always)]
    fn target(&self, edge: usize) -> NodeId {
        (self.edge_targets.get(edge).copied()).unwrap_or(edge as NodeId + 1)
    }

    pub(super) fn edges(&self, node: NodeId) -> impl Iterator<Item = TrieEdge> {
        self.edge_range(node).map(|edge| TrieEdge {
            target: self.target(edge),
            class: self.edge_classes[edge],
        })
    }

    /// Whether no edge goes on from here.
    #[inline(always)]
    pub(super) fn is_leaf(&self, node: NodeId) -> bool {
        self.edge_range(node).is_empty()
    }

    /// Compares eight edges at a time. It may see other nodes' edges, but only after this one's.
    #[inline(always)]
    pub(super) fn child(&self, node: NodeId, class: u8) -> Option<NodeId> {
        let Range { mut start, end } = self.edge_range(node);
        loop {
            let index = find_in_word(word_at(&self.edge_classes, start), class);
            if index < WORD.min(end - start) {
                return Some(self.target(start + index));
            }
            start += WORD;
            if start >= end {
                return None;
            }
        }
    }

    /// Names a node by the lowest needle that begins with it.
    pub(super) fn to_partial(&self, node: NodeId) -> Partial {
        let mut below = node;
        let LowestNeedle(lowest) = loop {
            match self.lowest_needles.get(below) {
                Some(&lowest) => break lowest,
                None => below = self.target(self.edge_range(below).start),
            }
        };
        Partial {
            needle: lowest as usize >> 2,
            len: self.depth(node),
            spelling: lowest as u8 & 3,
            unreported: 0,
        }
    }
}
