//! The needles' prefixes, as a tree.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::classes::Classes;
use super::needles::Needles;

/// A prefix of a needle. States are numbered by length, so a state's children are consecutive.
pub(crate) type State = u32;

/// The empty prefix.
pub(crate) const ROOT: State = 0;

pub(super) struct Trie {
    /// The children of `s` are `first_child[s]..first_child[s + 1]`.
    first_child: Vec<State>,
    /// The class of each state's last byte, rising among siblings.
    labels: Vec<u8>,
    /// The lowest needle that has each state as a prefix.
    witnesses: Vec<u32>,
}

/// A state that is a whole needle.
pub(super) struct Terminal {
    pub(super) state: State,
    pub(super) needle: u32,
}

impl Trie {
    /// Builds one level at a time, by sorting each state's needles on their next byte. Also
    /// returns the terminal states, in order.
    pub(super) fn new(needles: &Needles, classes: &Classes) -> (Self, Vec<Terminal>) {
        let mut trie = Self {
            first_child: Vec::new(),
            labels: vec![0],
            witnesses: vec![0],
        };
        let mut terminals = Vec::new();
        let mut order: Vec<u32> = (0..needles.count() as u32).collect();
        // Each state of a level owns a part of `order`.
        let mut level: Vec<Range<usize>> = core::iter::once(0..order.len()).collect();
        let mut next_level = Vec::new();
        for depth in 0..=needles.longest() {
            let label = |&needle: &u32| {
                needles
                    .get(needle as usize)
                    .get(depth)
                    .map(|&b| classes.of(b))
            };
            for part in level.drain(..) {
                let state = trie.first_child.len() as State;
                trie.first_child.push(trie.labels.len() as State);
                let mut start = part.start;
                // Stable, so the lowest needle stays first; and linear, as there are few keys.
                order[part.clone()].sort_by_key(label);
                for group in order[part].chunk_by(|a, b| label(a) == label(b)) {
                    match label(&group[0]) {
                        None => terminals.push(Terminal {
                            state,
                            needle: group[0],
                        }),
                        Some(label) => {
                            trie.labels.push(label);
                            trie.witnesses.push(group[0]);
                            next_level.push(start..start + group.len());
                        }
                    }
                    start += group.len();
                }
            }
            core::mem::swap(&mut level, &mut next_level);
        }
        trie.first_child.push(trie.labels.len() as State);
        trie.first_child.shrink_to_fit();
        trie.labels.shrink_to_fit();
        trie.witnesses.shrink_to_fit();
        (trie, terminals)
    }

    pub(super) fn len(&self) -> usize {
        self.labels.len()
    }

    #[inline(always)]
    pub(super) fn children(&self, state: State) -> Range<State> {
        self.first_child[state as usize]..self.first_child[state as usize + 1]
    }

    #[inline(always)]
    pub(super) fn child(&self, state: State, class: u8) -> Option<State> {
        let children = self.children(state);
        if children.len() == 1 {
            return (self.label(children.start) == class).then_some(children.start);
        }
        let labels = &self.labels[children.start as usize..children.end as usize];
        labels
            .binary_search(&class)
            .ok()
            .map(|index| children.start + index as State)
    }

    #[inline(always)]
    pub(super) fn label(&self, state: State) -> u8 {
        self.labels[state as usize]
    }

    pub(super) fn witness(&self, state: State) -> u32 {
        self.witnesses[state as usize]
    }
}
