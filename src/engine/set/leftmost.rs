//! What a leftmost-longest search must do when a partial match fails.
//!
//! The matches inside a partial match are held until it fails. Then the first is reported, and the
//! bytes after it must be searched afresh. Doing that each time would be quadratic, and the bytes
//! are gone. But they are a needle's bytes, so the outcome is worked out here for every node.

use alloc::vec;
use alloc::vec::Vec;

use super::automaton::Automaton;
use super::node_map::NodeMap;
use super::trie::{BuildInfo, NodeId, Parent, ROOT};

pub(super) struct LeftmostTable {
    /// For the nodes that hold a match.
    outcomes: NodeMap<NodeOutcome>,
    /// Entry 0 stands for none.
    links: Vec<Link>,
}

#[derive(Clone, Copy, Default)]
struct NodeOutcome {
    /// The bytes from the start of the first held match on; 0 if none is held.
    held: u32,
    /// The last of the matches to report.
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
}

/// A match inside a node.
#[derive(Clone, Copy, Default)]
pub(super) struct HeldMatch {
    pub(super) needle: u32,
    pub(super) len: u32,
    /// Counted from the start of the node.
    pub(super) end: u32,
}

impl LeftmostTable {
    pub(super) fn new(automaton: &Automaton, info: &BuildInfo) -> Self {
        let mut leftmost = Self {
            outcomes: NodeMap::new(),
            links: vec![Link::default()],
        };
        for (node, &parent) in (ROOT..).zip(&info.parents).skip(1) {
            let outcome = leftmost.extend(automaton, parent, node);
            if outcome.held > 0 {
                leftmost.outcomes.push(node, outcome);
            }
        }
        leftmost.outcomes.shrink_to_fit();
        leftmost.links.shrink_to_fit();
        leftmost
    }

    fn extend(&mut self, automaton: &Automaton, parent: Parent, node: NodeId) -> NodeOutcome {
        let mut outcome = self.outcome(parent.node);
        let depth = automaton.trie.depth(node) as u32;
        if let Some(output) = automaton.match_at(node)
            && output.len > outcome.held
        {
            // It starts no later than the first held match, and ends later: it replaces them all.
            let last = self.link(
                0,
                HeldMatch {
                    needle: output.needle,
                    len: output.len,
                    end: depth,
                },
            );
            return NodeOutcome {
                held: output.len,
                last,
                rest: ROOT,
            };
        }
        if outcome.held == 0 {
            return outcome;
        }
        // The search of the bytes after the first match takes one more byte.
        outcome.held += 1;
        outcome.rest = loop {
            match automaton.step_keeping(outcome.rest, parent.class, self.held(outcome.rest)) {
                Some(next) => break automaton.node_of(next),
                None => self.settle(automaton, &mut outcome, depth - 1),
            }
        };
        if (automaton.match_at(outcome.rest)).is_some_and(|state| automaton.is_final(state)) {
            self.settle(automaton, &mut outcome, depth);
        }
        outcome
    }

    /// Adds the matches of `outcome.rest`, a node that ends at `end` and goes no further.
    fn settle(&mut self, automaton: &Automaton, outcome: &mut NodeOutcome, end: u32) {
        let start = end - automaton.trie.depth(outcome.rest) as u32;
        let matches: Vec<HeldMatch> = self.matches(outcome.rest).collect();
        for found in matches.into_iter().rev() {
            outcome.last = self.link(
                outcome.last,
                HeldMatch {
                    end: start + found.end,
                    ..found
                },
            );
        }
        outcome.rest = self.rest(outcome.rest);
    }

    fn link(&mut self, previous: u32, found: HeldMatch) -> u32 {
        self.links.push(Link { found, previous });
        self.links.len() as u32 - 1
    }

    #[inline(always)]
    fn outcome(&self, node: NodeId) -> NodeOutcome {
        self.outcomes.get(node).copied().unwrap_or_default()
    }

    /// The bytes of a node from the start of its first match on; 0 if it holds none.
    #[inline(always)]
    pub(super) fn held(&self, node: NodeId) -> usize {
        self.outcome(node).held as usize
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
        let (leftmost, node) = (LeftmostTable::new(&automaton, &info), |bytes| {
            automaton.path(bytes).last().unwrap()
        });
        let matches = leftmost
            .matches(node(b"abcdef"))
            .map(|found| (found.needle, found.end));
        assert_eq!(matches.collect::<Vec<_>>(), [(3, 4), (2, 3)]);
        assert_eq!(
            (
                leftmost.held(node(b"abcdef")),
                leftmost.rest(node(b"abcdef"))
            ),
            (5, node(b"ef"))
        );
        assert_eq!(leftmost.held(node(b"a")), 0);
    }
}
