//! The needles' prefixes, as a tree.
//!
//! With Unicode case folding, each spelling of a character has its own path, and the paths meet
//! again after the character. So the size is in proportion to the needles, not to their spellings.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::sorted::SortedNeedle;
use crate::engine::classes::ByteClasses;
use crate::engine::needles::Needles;
use crate::engine::partial::Partial;

/// A prefix of a needle. Nodes are numbered in order of depth.
pub(super) type NodeId = u32;

/// The empty prefix.
pub(super) const ROOT: NodeId = 0;

/// Up to this many edges are quicker to go through than to bisect.
const FEW_EDGES: usize = 8;

#[derive(Clone, Copy, Default)]
pub(super) struct Node {
    pub(super) depth: u32,
    /// Its edges run up to the next node's first.
    first_edge: u32,
    /// The longest proper suffix that is a node. The automaton fills in this and what follows.
    pub(super) fail: NodeId,
    /// The longest needle that is a suffix, as an index of the automaton's outputs; 0 for none.
    pub(super) output: u32,
    /// The state from which an overlapping search goes on, once the outputs are reported.
    pub(super) next: u32,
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
#[derive(Clone, Copy)]
struct LowestNeedle(u32);

impl LowestNeedle {
    fn new(needle: u32, spelling: usize) -> Self {
        Self(needle << 2 | spelling as u32)
    }
}

pub(super) struct Trie {
    /// One more than there are nodes, to end the last one's edges.
    nodes: Vec<Node>,
    /// In rising order of class within each node.
    edges: Vec<TrieEdge>,
    lowest_needles: Vec<LowestNeedle>,
}

impl Trie {
    /// Takes how many bytes of each needle to store.
    pub(super) fn new(
        needles: &Needles,
        sorted: &[SortedNeedle],
        lens: &[u32],
        classes: &ByteClasses,
    ) -> (Self, BuildInfo) {
        let mut draft = Draft::new(classes);
        for (needle, &len) in sorted.iter().zip(lens) {
            draft.insert(needles, needle, len as usize);
        }
        draft.in_order_of_depth()
    }

    pub(super) fn len(&self) -> usize {
        self.lowest_needles.len()
    }

    #[inline(always)]
    pub(super) fn node(&self, node: NodeId) -> &Node {
        &self.nodes[node as usize]
    }

    pub(super) fn node_mut(&mut self, node: NodeId) -> &mut Node {
        &mut self.nodes[node as usize]
    }

    #[inline(always)]
    fn edge_range(&self, node: NodeId) -> Range<usize> {
        self.node(node).first_edge as usize..self.node(node + 1).first_edge as usize
    }

    #[inline(always)]
    pub(super) fn edges(&self, node: NodeId) -> &[TrieEdge] {
        &self.edges[self.edge_range(node)]
    }

    /// Whether no edge goes on from here.
    #[inline(always)]
    pub(super) fn is_leaf(&self, node: NodeId) -> bool {
        self.node(node + 1).first_edge == self.node(node).first_edge
    }

    #[inline(always)]
    pub(super) fn child(&self, node: NodeId, class: u8) -> Option<NodeId> {
        let edges = self.edges(node);
        let index = match edges.len() {
            ..=FEW_EDGES => edges.iter().position(|edge| edge.class == class),
            _ => edges.binary_search_by_key(&class, |edge| edge.class).ok(),
        };
        index.map(|index| edges[index].target)
    }

    /// Names a node by the lowest needle that begins with it.
    #[inline(always)]
    pub(super) fn to_partial(&self, node: NodeId) -> Partial {
        let LowestNeedle(lowest) = self.lowest_needles[node as usize];
        Partial {
            needle: lowest as usize >> 2,
            len: self.node(node).depth as usize,
            spelling: lowest as u8 & 3,
            unreported: 0,
        }
    }
}

/// A trie that can grow. Each node's edges are a linked list, the newest first; as the needles come
/// in order, that is nearly always the one wanted.
struct Draft<'a> {
    classes: &'a ByteClasses,
    nodes: Vec<DraftNode>,
    /// Entry 0 stands for none.
    edges: Vec<DraftEdge>,
    terminals: Vec<Terminal>,
}

#[derive(Clone, Copy)]
struct DraftNode {
    newest_edge: u32,
    lowest: LowestNeedle,
    depth: u32,
}

#[derive(Clone, Copy)]
struct DraftEdge {
    edge: TrieEdge,
    older: u32,
}

impl<'a> Draft<'a> {
    fn new(classes: &'a ByteClasses) -> Self {
        Self {
            classes,
            nodes: vec![DraftNode {
                newest_edge: 0,
                lowest: LowestNeedle::new(0, 0),
                depth: 0,
            }],
            terminals: Vec::new(),
            edges: vec![DraftEdge {
                edge: TrieEdge {
                    target: ROOT,
                    class: 0,
                },
                older: 0,
            }],
        }
    }

    fn insert(&mut self, needles: &Needles, needle: &SortedNeedle, len: usize) {
        let (bytes, lowest) = (
            needle.prefix(needles, len),
            LowestNeedle::new(needle.index, 0),
        );
        let (mut node, mut at) = (ROOT, 0);
        if needles.has_unicode_cases() {
            for cased in needles.cased_chars(needle.index as usize, len) {
                let before = self.descend(node, bytes[at..cased.at].iter().copied(), lowest);
                (node, at) = (self.descend(before, cased.bytes(0), lowest), cased.end());
                for spelling in 1..cased.count() {
                    let mut bytes = cased.bytes(spelling);
                    let all_but_last = bytes.len() - 1;
                    let inside = self.descend(
                        before,
                        bytes.by_ref().take(all_but_last),
                        LowestNeedle::new(needle.index, spelling),
                    );
                    bytes.for_each(|last| _ = self.child_or(inside, last, node));
                }
            }
        }
        node = self.descend(node, bytes[at..].iter().copied(), lowest);
        if len == needle.len() {
            self.terminals.push(Terminal {
                node,
                needle: needle.index,
            });
        }
    }

    /// Follows some bytes from a node, and adds the nodes that are missing.
    fn descend(
        &mut self,
        mut node: NodeId,
        bytes: impl Iterator<Item = u8>,
        lowest: LowestNeedle,
    ) -> NodeId {
        for byte in bytes {
            let depth = self.nodes[node as usize].depth + 1;
            node = self.child_or(node, byte, self.nodes.len() as NodeId);
            match self.nodes.get_mut(node as usize) {
                Some(known) => known.lowest.0 = known.lowest.0.min(lowest.0),
                None => self.nodes.push(DraftNode {
                    newest_edge: 0,
                    lowest,
                    depth,
                }),
            }
        }
        node
    }

    /// The child for a byte. If there is none, `target` becomes it.
    fn child_or(&mut self, node: NodeId, byte: u8, target: NodeId) -> NodeId {
        let class = self.classes.of(byte);
        if let Some(edge) = self.edges_of(node).find(|edge| edge.class == class) {
            return edge.target;
        }
        let newest = &mut self.nodes[node as usize].newest_edge;
        self.edges.push(DraftEdge {
            edge: TrieEdge { target, class },
            older: *newest,
        });
        *newest = self.edges.len() as u32 - 1;
        target
    }

    fn edges_of(&self, node: NodeId) -> impl Iterator<Item = TrieEdge> {
        let mut index = self.nodes[node as usize].newest_edge;
        core::iter::from_fn(move || {
            let DraftEdge { edge, older } = (index != 0).then(|| self.edges[index as usize])?;
            index = older;
            Some(edge)
        })
    }

    /// Each node's number in order of depth, by counting sort. Unlike a breadth-first walk, that
    /// goes through memory in order, which matters once the trie has outgrown the cache.
    fn ids_by_depth(&self) -> Vec<NodeId> {
        let deepest = self.nodes.iter().map(|node| node.depth).max().unwrap_or(0);
        let mut next_ids = vec![0; deepest as usize + 2];
        for node in &self.nodes {
            next_ids[node.depth as usize + 1] += 1;
        }
        for depth in 1..next_ids.len() {
            next_ids[depth] += next_ids[depth - 1];
        }
        let take_id = |node: &DraftNode| {
            next_ids[node.depth as usize] += 1;
            next_ids[node.depth as usize] - 1
        };
        self.nodes.iter().map(take_id).collect()
    }

    fn in_order_of_depth(mut self) -> (Trie, BuildInfo) {
        let (ids, count) = (self.ids_by_depth(), self.nodes.len());
        let mut trie = Trie {
            nodes: vec![Node::default(); count + 1],
            edges: vec![
                TrieEdge {
                    target: ROOT,
                    class: 0
                };
                self.edges.len() - 1
            ],
            lowest_needles: vec![LowestNeedle(0); count],
        };
        for (old, (node, &id)) in (ROOT..).zip(self.nodes.iter().zip(&ids)) {
            (trie.node_mut(id).depth, trie.lowest_needles[id as usize]) = (node.depth, node.lowest);
            trie.node_mut(id + 1).first_edge = self.edges_of(old).count() as u32;
        }
        for id in 1..=count {
            trie.nodes[id].first_edge += trie.nodes[id - 1].first_edge;
        }

        let mut parents = vec![
            Parent {
                node: ROOT,
                class: 0
            };
            count
        ];
        for (old, &id) in (ROOT..).zip(&ids) {
            let range = trie.edge_range(id);
            let edges = &mut trie.edges[range];
            for (to, TrieEdge { target, class }) in edges.iter_mut().zip(self.edges_of(old)) {
                *to = TrieEdge {
                    target: ids[target as usize],
                    class,
                };
                parents[to.target as usize] = Parent { node: id, class };
            }
            edges.sort_unstable_by_key(|edge| edge.class);
        }
        for terminal in &mut self.terminals {
            terminal.node = ids[terminal.node as usize];
        }
        self.terminals
            .sort_unstable_by_key(|terminal| terminal.node);
        (
            trie,
            BuildInfo {
                parents,
                terminals: self.terminals,
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::needles::Folding;
    use crate::engine::set::sorted::sort;

    fn names(needles: &Needles) -> Vec<(usize, usize, u8)> {
        let (sorted, classes) = (
            sort(needles),
            ByteClasses::new(needles.alphabet(), needles.case()),
        );
        let lens: Vec<u32> = sorted.iter().map(|needle| needle.len() as u32).collect();
        let (trie, _) = Trie::new(needles, &sorted, &lens, &classes);
        let names = (0..trie.len() as NodeId).map(|node| trie.to_partial(node));
        names
            .map(|name| (name.len, name.needle, name.spelling))
            .collect()
    }

    #[test]
    fn nodes_come_in_order_of_depth_and_are_named_by_their_lowest_needle() {
        let names = names(&Needles::of(["ac", "b", "ab"], Folding::None));
        assert_eq!(
            names,
            [(0, 0, 0), (1, 0, 0), (1, 1, 0), (2, 2, 0), (2, 0, 0)]
        );
    }

    #[cfg(feature = "unicode")]
    #[test]
    fn the_spellings_of_a_character_meet_again_after_it() {
        assert_eq!(
            names(&Needles::of(["р"], Folding::Unicode)),
            [(0, 0, 0), (1, 0, 0), (1, 0, 1), (2, 0, 0)]
        );
        assert_eq!(
            names(&Needles::of(["р".repeat(1000)], Folding::Unicode)).len(),
            3001
        );
    }
}
