//! Which needles lie inside which.

use alloc::vec::Vec;

use super::automaton::Automaton;
use crate::engine::needles::Needles;

/// Its lists stay empty in the usual set, where no needle lies inside another.
pub(super) struct Nesting {
    needle_count: usize,
    /// By index, for the needles that have tails: whether a shorter needle lies in it.
    is_outer: Vec<bool>,
    /// By index, a [`byte_bit`] for every byte that comes before the needle inside a longer one.
    preceding_bytes: Vec<u32>,
}

impl Nesting {
    pub(super) fn new(needle_count: usize) -> Self {
        Self {
            needle_count,
            is_outer: Vec::new(),
            preceding_bytes: Vec::new(),
        }
    }

    pub(super) fn add_outer(&mut self, needle: usize) {
        self.is_outer.resize(self.needle_count, false);
        self.is_outer[needle] = true;
    }

    pub(super) fn add_inner(&mut self, needle: usize, before: u8) {
        self.preceding_bytes.resize(self.needle_count, 0);
        self.preceding_bytes[needle] |= byte_bit(before);
    }

    /// Adds the needles that lie inside the trie's paths. Each is the failure link of a node there.
    pub(super) fn add_from(&mut self, automaton: &Automaton, needles: &Needles) {
        let trie = &automaton.trie;
        for state in automaton.match_states() {
            let fail = trie.fail(state.node);
            if let Some(inner) = automaton.match_at(fail)
                && inner.len as usize == trie.depth(fail)
            {
                let outer = trie.to_partial(state.node);
                let before = needles.get(outer.needle)[outer.len - inner.len as usize - 1];
                self.add_inner(inner.needle as usize, before);
            }
        }
    }

    /// Whether a shorter needle lies in this one, which has a tail.
    #[inline(always)]
    pub(super) fn contains_another(&self, needle: usize) -> bool {
        self.is_outer.get(needle) == Some(&true)
    }

    /// Whether `before` and then this needle may be part of a longer needle.
    #[inline(always)]
    pub(super) fn may_be_inside_another(&self, needle: usize, before: u8) -> bool {
        (self.preceding_bytes.get(needle)).is_some_and(|bits| bits & byte_bit(before) != 0)
    }
}

/// One bit of 32 that is the same for all of a byte's cases.
#[inline(always)]
fn byte_bit(byte: u8) -> u32 {
    1 << if byte.is_ascii() { byte % 32 } else { 31 }
}
