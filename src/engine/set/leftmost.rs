//! What a leftmost-longest search must do when a partial match fails.
//!
//! The matches inside a partial match are held until it fails. Then the first is reported, and the
//! bytes after it must be searched afresh. Doing that each time would be quadratic, and the bytes
//! are gone. But they are a needle's bytes, so the outcome is worked out here for every node.

use alloc::vec;
use alloc::vec::Vec;

use super::automaton::Automaton;
use super::node_map::NodeMap;
use super::trie::{BuildInfo, NodeId, Parent, ROOT, Trie};
use crate::engine::found::Match;

pub(super) struct LeftmostTable {
    /// For the nodes that hold a match.
    outcomes: NodeMap<NodeOutcome>,
    /// Entry 0 stands for none.
    links: Vec<Link>,
}

#[derive(Clone, Copy, Default)]
struct NodeOutcome {
    /// The last of the matches to report; 0 if none is held.
    last: u32,
    /// The node that the bytes after them lead to.
    rest: NodeId,
}

/// A node's held matches extend its parent's, so they are chained from the last back to the first.
/// The matches along one needle do not overlap, which keeps the total linear.
#[derive(Clone, Copy, Default)]
struct Link {
    found: HeldMatch,
    previous: u32,
    /// Where the chain's first match starts.
    first_start: u32,
}

/// A match inside a node.
#[derive(Clone, Copy, Default)]
pub(super) struct HeldMatch {
    needle: u32,
    len: u32,
    /// Counted from the start of the node.
    end: u32,
}

impl HeldMatch {
    /// Takes the stream offset at which the node starts.
    #[inline(always)]
    pub(super) fn in_node_at(self, start: u64) -> Match {
        Match::new(start.wrapping_add(self.end.into()), self.len, self.needle)
    }
}

impl LeftmostTable {
    pub(super) fn new(automaton: &Automaton, info: &BuildInfo) -> Self {
        let mut leftmost = Self {
            outcomes: NodeMap::new(),
            links: vec![Link::default()],
        };
        for (node, &parent) in (ROOT..).zip(&info.parents).skip(1) {
            let outcome = leftmost.extend(automaton, parent, node);
            if outcome.last != 0 {
                leftmost.outcomes.push(node, outcome);
            }
        }
        leftmost.outcomes.shrink_to_fit();
        leftmost.links.shrink_to_fit();
        leftmost
    }

    fn extend(&mut self, automaton: &Automaton, parent: Parent, node: NodeId) -> NodeOutcome {
        let trie = &automaton.trie;
        let mut outcome = self.outcome(parent.node);
        if let Some(state) = automaton.match_at(node)
            && state.len as usize > self.held(trie, parent.node)
        {
            // It starts no later than the first held match, and ends later: it replaces them all.
            let found = HeldMatch {
                needle: state.needle,
                len: state.len,
                end: trie.depth(node) as u32,
            };
            let last = self.link(0, found);
            return NodeOutcome { last, rest: ROOT };
        }
        if outcome.last == 0 {
            return outcome;
        }
        // The search of the bytes after the first match takes one more byte.
        let depth = trie.depth(node) as u32;
        outcome.rest = loop {
            let keep = self.held(trie, outcome.rest);
            match automaton.step_keeping(outcome.rest, parent.class, keep) {
                Some(next) => break automaton.node_of(next),
                None => self.settle(trie, &mut outcome, depth - 1),
            }
        };
        if (automaton.match_at(outcome.rest)).is_some_and(|state| automaton.is_final(state)) {
            self.settle(trie, &mut outcome, depth);
        }
        outcome
    }

    /// Adds the matches of `outcome.rest`, a node that ends at `end` and goes no further.
    fn settle(&mut self, trie: &Trie, outcome: &mut NodeOutcome, end: u32) {
        let start = end - trie.depth(outcome.rest) as u32;
        let matches: Vec<HeldMatch> = self.matches(outcome.rest).collect();
        for mut found in matches.into_iter().rev() {
            found.end += start;
            outcome.last = self.link(outcome.last, found);
        }
        outcome.rest = self.rest(outcome.rest);
    }

    fn link(&mut self, previous: u32, found: HeldMatch) -> u32 {
        let first_start = match previous {
            0 => found.end - found.len,
            _ => self.links[previous as usize].first_start,
        };
        self.links.push(Link {
            found,
            previous,
            first_start,
        });
        self.links.len() as u32 - 1
    }

    #[inline(always)]
    fn outcome(&self, node: NodeId) -> NodeOutcome {
        self.outcomes.get(node).copied().unwrap_or_default()
    }

    /// The bytes of a node from the start of its first match on; 0 if it holds none.
    #[inline(always)]
    pub(super) fn held(&self, trie: &Trie, node: NodeId) -> usize {
        self.outcomes.get(node).map_or(0, |outcome| {
            trie.depth(node) - self.links[outcome.last as usize].first_start as usize
        })
    }

    #[inline(always)]
    pub(super) fn holds_a_match(&self, node: NodeId) -> bool {
        self.outcomes.contains(node)
    }

    /// The matches to report once the first is certain, the last first.
    #[inline(always)]
    pub(super) fn matches(&self, node: NodeId) -> impl Iterator<Item = HeldMatch> {
        let mut index = self.outcome(node).last;
        core::iter::from_fn(move || {
            let link = (index != 0).then(|| self.links[index as usize])?;
            index = link.previous;
            Some(link.found)
        })
    }

    /// The one match to report, if there is exactly one.
    #[inline(always)]
    pub(super) fn only_match(&self, node: NodeId) -> Option<HeldMatch> {
        let link = self.links[self.outcome(node).last as usize];
        (link.previous == 0 && link.found.len > 0).then_some(link.found)
    }

    /// The node after those matches.
    #[inline(always)]
    pub(super) fn rest(&self, node: NodeId) -> NodeId {
        self.outcome(node).rest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_partial_match_gives_the_matches_inside_it_and_what_is_left() {
        let (automaton, info) = Automaton::of(&["abcdef!", "b", "bc", "d", "efg"], usize::MAX);
        let leftmost = LeftmostTable::new(&automaton, &info);
        let node = |bytes| automaton.path(bytes).last().unwrap();
        let matches = leftmost
            .matches(node(b"abcdef"))
            .map(|found| (found.needle, found.end));
        assert_eq!(matches.collect::<Vec<_>>(), [(3, 4), (2, 3)]);
        assert_eq!(
            (
                leftmost.held(&automaton.trie, node(b"abcdef")),
                leftmost.rest(node(b"abcdef"))
            ),
            (5, node(b"ef"))
        );
        assert_eq!(leftmost.held(&automaton.trie, node(b"a")), 0);
    }
}
