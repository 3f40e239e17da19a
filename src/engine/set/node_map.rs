//! Sets of nodes, and values for some nodes only, at two bits for each of the others.
//!
//! Most of a trie's nodes lie in the middle of a needle, where nothing matches and nothing branches.
//! A field for every node would take most of the tables.

use alloc::vec::Vec;
use core::ops::Index;

/// A prefix of a needle. Nodes are numbered in order of depth.
pub(super) type NodeId = u32;

/// A bit for each node, with counts that give a member's *rank*: how many members come before it.
#[derive(Default)]
pub(super) struct NodeSet {
    blocks: Vec<Block>,
    len: u32,
}

#[derive(Clone, Copy)]
struct Block {
    members: u32,
    before: u32,
}

impl NodeSet {
    /// Adds a node that is higher than every member.
    pub(super) fn push(&mut self, node: NodeId) {
        let index = (node / u32::BITS) as usize;
        let empty = Block {
            members: 0,
            before: self.len,
        };
        self.blocks.resize(index + 1, empty);
        self.blocks[index].members |= 1 << (node % u32::BITS);
        self.len += 1;
    }

    #[inline(always)]
    pub(super) fn contains(&self, node: NodeId) -> bool {
        let block = self.blocks.get((node / u32::BITS) as usize);
        block.is_some_and(|block| block.members >> (node % u32::BITS) & 1 != 0)
    }

    /// How many members are lower than `node`.
    #[inline(always)]
    pub(super) fn rank(&self, node: NodeId) -> u32 {
        let Some(block) = self.blocks.get((node / u32::BITS) as usize) else {
            return self.len;
        };
        let lower = (1 << (node % u32::BITS)) - 1;
        block.before + (block.members & lower).count_ones()
    }
}

/// Values for some nodes. It can also be indexed by their nodes' ranks.
pub(super) struct NodeMap<T> {
    keys: NodeSet,
    values: Vec<T>,
}

impl<T> NodeMap<T> {
    pub(super) fn new() -> Self {
        Self {
            keys: NodeSet::default(),
            values: Vec::new(),
        }
    }

    /// Adds a value for a node that is higher than every other.
    pub(super) fn push(&mut self, node: NodeId, value: T) {
        self.keys.push(node);
        self.values.push(value);
    }

    #[inline(always)]
    pub(super) fn contains(&self, node: NodeId) -> bool {
        self.keys.contains(node)
    }

    #[inline(always)]
    pub(super) fn rank(&self, node: NodeId) -> Option<u32> {
        self.keys.contains(node).then(|| self.keys.rank(node))
    }

    #[inline(always)]
    pub(super) fn get(&self, node: NodeId) -> Option<&T> {
        self.rank(node).map(|rank| &self[rank])
    }

    pub(super) fn values(&self) -> &[T] {
        &self.values
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.keys.blocks.shrink_to_fit();
        self.values.shrink_to_fit();
    }
}

impl<T> Index<u32> for NodeMap<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, rank: u32) -> &T {
        &self.values[rank as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_each_value_and_no_other() {
        let nodes = [0, 31, 32, 200];
        let mut map = NodeMap::new();
        nodes.iter().for_each(|&node| map.push(node, node));
        for node in 0..300 {
            assert_eq!(map.get(node), nodes.iter().find(|&&key| key == node));
            let lower = nodes.iter().filter(|&&key| key < node).count();
            assert_eq!(map.keys.rank(node) as usize, lower);
        }
    }
}
