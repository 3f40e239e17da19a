//! Builds a trie: first as a draft that can grow, and then in its compact form.

use alloc::vec;
use alloc::vec::Vec;

use super::{BuildInfo, LowestNeedle, Node, NodeId, Parent, ROOT, Terminal, Trie, TrieEdge};
use crate::engine::classes::ByteClasses;
use crate::engine::needles::Needles;
use crate::engine::set::node_map::{NodeMap, NodeSet};
use crate::engine::set::sorted::SortedNeedle;
use crate::prefilter::WORD;

/// At every depth that is a multiple of this, nodes store their lowest needle. So looking one up
/// takes no more steps than this.
const LOWEST_NEEDLE_EVERY: u32 = 16;

impl Trie {
    /// Takes how many bytes of each needle to store.
    pub(in crate::engine::set) fn new(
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
        let bytes = needle.prefix(needles, len);
        let lowest = LowestNeedle::new(needle.index, 0);
        let mut node = ROOT;
        let mut at = 0;
        if needles.has_unicode_cases() {
            for cased in needles.cased_chars(needle.index as usize, len) {
                let before = self.descend(node, bytes[at..cased.at].iter().copied(), lowest);
                node = self.descend(before, cased.bytes(0), lowest);
                at = cased.end();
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
                Some(known) => known.lowest = known.lowest.min(lowest),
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
        let ids = self.ids_by_depth();
        let mut trie = self.count_edges(&ids);
        let no_parent = Parent {
            node: ROOT,
            class: 0,
        };
        let mut parents = vec![no_parent; ids.len()];
        let mut edges = Vec::new();
        for (drafted, &node) in (ROOT..).zip(&ids) {
            edges.clear();
            edges.extend(self.edges_of(drafted));
            edges.sort_unstable_by_key(|edge| edge.class);
            for (index, &TrieEdge { target, class }) in trie.edge_range(node).zip(&edges) {
                let target = ids[target as usize];
                trie.edge_classes[index] = class;
                trie.edge_targets[index] = target;
                parents[target as usize] = Parent { node, class };
            }
        }
        if trie.edge_targets.iter().copied().eq(1..ids.len() as NodeId) {
            trie.edge_targets = Vec::new();
        }
        self.edges = Vec::new();
        self.add_depths_and_needles(&ids, &mut trie);

        let mut terminals = self.terminals;
        for terminal in &mut terminals {
            terminal.node = ids[terminal.node as usize];
        }
        terminals.sort_unstable_by_key(|terminal| terminal.node);
        (trie, BuildInfo { parents, terminals })
    }

    /// A trie in which each node has room for its edges.
    fn count_edges(&self, ids: &[NodeId]) -> Trie {
        let mut nodes = vec![Node::default(); ids.len() + 1];
        for (drafted, &node) in (ROOT..).zip(ids) {
            nodes[node as usize + 1].first_edge = self.edges_of(drafted).count() as u32;
        }
        for node in 1..nodes.len() {
            nodes[node].first_edge += nodes[node - 1].first_edge;
        }
        let edge_count = nodes[ids.len()].first_edge as usize;
        Trie {
            nodes,
            edge_classes: vec![0; edge_count + WORD],
            edge_targets: vec![ROOT; edge_count],
            last_of_depth: NodeSet::default(),
            lowest_needles: NodeMap::new(),
        }
    }

    fn add_depths_and_needles(&self, ids: &[NodeId], trie: &mut Trie) {
        let mut drafted_as = vec![0; ids.len()];
        for (drafted, &node) in (ROOT..).zip(ids) {
            drafted_as[node as usize] = drafted;
        }
        let draft_of = |node: NodeId| &self.nodes[drafted_as[node as usize] as usize];
        for node in ROOT..ids.len() as NodeId {
            let DraftNode { depth, lowest, .. } = *draft_of(node);
            if node > ROOT && draft_of(node - 1).depth < depth {
                trie.last_of_depth.push(node - 1);
            }
            let first_edge = trie.edges(node).next();
            let is_implied = first_edge.is_some_and(|edge| draft_of(edge.target).lowest == lowest);
            if !is_implied || depth % LOWEST_NEEDLE_EVERY == 0 {
                trie.lowest_needles.push(node, lowest);
            }
        }
        trie.lowest_needles.shrink_to_fit();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::needles::Folding;
    use crate::engine::set::sorted::sort;

    fn names(needles: &Needles) -> Vec<(usize, usize, u8)> {
        let sorted = sort(needles);
        let classes = ByteClasses::new(needles.alphabet(), needles.case());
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
