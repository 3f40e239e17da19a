//! What a leftmost-longest search must do when a partial match fails.
//!
//! The matches inside a partial match are held until it fails. Then the first is reported, and the
//! bytes after it must be searched afresh. Doing that each time would be quadratic, and the bytes
//! are gone. But they are a needle's bytes, so the outcome is worked out here for every state.

use alloc::vec;
use alloc::vec::Vec;

use super::automaton::Automaton;
use super::trie::{ROOT, State};

pub(crate) struct Leftmost {
    outcomes: Vec<Outcome>,
    /// Entry 0 stands for none.
    links: Vec<Link>,
}

#[derive(Clone, Copy, Default)]
struct Outcome {
    /// The bytes from the start of the first held match on; 0 if none is held.
    held: u32,
    /// The last of the matches to report.
    last: u32,
    /// The state that the bytes after them lead to.
    rest: State,
}

/// A state's matches extend its parent's, so they are chained from the last back to the first.
/// The matches along one needle do not overlap, which keeps the total linear.
#[derive(Clone, Copy, Default)]
struct Link {
    found: Inner,
    previous: u32,
}

/// A match inside a state.
#[derive(Clone, Copy, Default)]
pub(crate) struct Inner {
    pub(crate) needle: u32,
    pub(crate) len: u32,
    /// Counted from the start of the state.
    pub(crate) end: u32,
}

impl Leftmost {
    pub(super) fn new(automaton: &Automaton) -> Self {
        let trie = &automaton.trie;
        let mut leftmost = Self {
            outcomes: vec![Outcome::default(); trie.len()],
            links: vec![Link::default()],
        };
        for parent in 0..trie.len() as State {
            for child in trie.children(parent) {
                leftmost.outcomes[child as usize] = leftmost.extend(automaton, parent, child);
            }
        }
        leftmost.links.shrink_to_fit();
        leftmost
    }

    fn extend(&mut self, automaton: &Automaton, parent: State, child: State) -> Outcome {
        let mut outcome = self.outcomes[parent as usize];
        let depth = automaton.depth(child) as u32;
        if let Some(output) = automaton.outputs(child).next()
            && output.len > outcome.held
        {
            // It starts no later than the first held match, and ends later: it replaces them all.
            let last = self.link(
                0,
                Inner {
                    needle: output.needle,
                    len: output.len,
                    end: depth,
                },
            );
            return Outcome {
                held: output.len,
                last,
                rest: ROOT,
            };
        }
        if outcome.held == 0 {
            return outcome;
        }
        // The search of the bytes after the first match takes one more.
        outcome.held += 1;
        let class = automaton.trie.label(child);
        outcome.rest = loop {
            match automaton.step_keeping(outcome.rest, class, self.held(outcome.rest)) {
                Some(next) => break next,
                None => self.settle(automaton, &mut outcome, depth - 1),
            }
        };
        if automaton.is_leaf(outcome.rest) {
            self.settle(automaton, &mut outcome, depth);
        }
        outcome
    }

    /// Adds the matches of `outcome.rest`, a state that ends at `end` and goes no further.
    fn settle(&mut self, automaton: &Automaton, outcome: &mut Outcome, end: u32) {
        let start = end - automaton.depth(outcome.rest) as u32;
        let matches: Vec<Inner> = self.matches(outcome.rest).collect();
        for found in matches.into_iter().rev() {
            outcome.last = self.link(
                outcome.last,
                Inner {
                    end: start + found.end,
                    ..found
                },
            );
        }
        outcome.rest = self.rest(outcome.rest);
    }

    fn link(&mut self, previous: u32, found: Inner) -> u32 {
        self.links.push(Link { found, previous });
        self.links.len() as u32 - 1
    }

    /// The bytes of a state from the start of its first match on; 0 if it holds none.
    #[inline(always)]
    pub(crate) fn held(&self, state: State) -> usize {
        self.outcomes[state as usize].held as usize
    }

    /// The matches to report once the first is certain, the last first.
    #[inline(always)]
    pub(crate) fn matches(&self, state: State) -> impl Iterator<Item = Inner> {
        let mut index = self.outcomes[state as usize].last;
        core::iter::from_fn(move || {
            let link = (index != 0).then(|| self.links[index as usize])?;
            index = link.previous;
            Some(link.found)
        })
    }

    /// The state after those matches.
    #[inline(always)]
    pub(crate) fn rest(&self, state: State) -> State {
        self.outcomes[state as usize].rest
    }
}
