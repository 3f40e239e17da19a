//! The tables for a set of needles.

use alloc::vec;
use alloc::vec::Vec;

use super::automaton::Automaton;
use super::filters::Filters;
use super::jump_table::JumpTable;
use super::leftmost::LeftmostTable;
use super::sorted::sort;
use super::strategy::ROW_BUDGET;
use super::tails::lens_in_trie;
use super::trie::{NodeId, ROOT, Trie};
use crate::engine::classes::ByteClasses;
use crate::engine::needles::Needles;
use crate::engine::options::{Options, Timing};
use crate::prefilter::Backend;

pub(crate) struct SetTables {
    needles: Needles,
    pub(super) automaton: Automaton,
    pub(super) leftmost: LeftmostTable,
    pub(super) jump_table: JumpTable,
    pub(super) filters: Filters,
    pub(super) backend: Backend,
    /// For each needle, a [`byte_bit`] for every byte that comes before it inside a longer needle.
    /// It is empty if no needle lies inside another.
    preceding_bytes: Vec<u32>,
}

impl SetTables {
    pub(in crate::engine) fn new(needles: Needles, options: Options, backend: Backend) -> Self {
        let sorted = sort(&needles);
        let real_time = options.timing == Timing::RealTime;
        // A tail is compared byte for byte, which cannot fold beyond ASCII, and has no rows.
        let lens = match real_time || needles.has_unicode_cases() {
            true => sorted.iter().map(|needle| needle.len() as u32).collect(),
            false => lens_in_trie(&needles, &sorted),
        };
        let classes = ByteClasses::new(needles.alphabet(), needles.case());
        let (trie, info) = Trie::new(&needles, &sorted, &lens, &classes);
        let row_budget = if real_time {
            usize::MAX
        } else {
            options.row_budget.unwrap_or(ROW_BUDGET)
        };
        let automaton = Automaton::new(trie, &info, classes, row_budget);
        let leftmost = LeftmostTable::new(&automaton, &info);
        drop(info);
        Self {
            leftmost,
            jump_table: JumpTable::new(&needles, &sorted, &automaton),
            filters: Filters::choose(&needles, &sorted, backend),
            preceding_bytes: preceding_bytes(&needles, &automaton),
            automaton,
            backend,
            needles,
        }
    }

    #[inline]
    pub(in crate::engine) fn needles(&self) -> &Needles {
        &self.needles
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

/// A needle that lies inside a longer one is the failure link of one of that one's nodes.
fn preceding_bytes(needles: &Needles, automaton: &Automaton) -> Vec<u32> {
    let (trie, mut bits) = (&automaton.trie, Vec::new());
    for node in ROOT + 1..trie.len() as NodeId {
        let fail = trie.node(node).fail;
        if automaton.has_outputs(node)
            && let Some(inner) = automaton.outputs(fail).next()
            && inner.len == trie.node(fail).depth
        {
            if bits.is_empty() {
                bits = vec![0; needles.count()];
            }
            let outer = trie.to_partial(node);
            let before = needles.get(outer.needle)[outer.len - inner.len as usize - 1];
            bits[inner.needle as usize] |= byte_bit(before);
        }
    }
    bits
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::needles::Folding;

    #[test]
    fn knows_which_byte_puts_a_needle_inside_another() {
        let needles = Needles::of(["ring", "Springs", "ringer"], Folding::Ascii);
        let tables = SetTables::new(needles, Options::default(), Backend::Baseline);
        assert_eq!(
            b"pPu ".map(|byte| tables.may_be_inside_another(0, byte)),
            [true, true, false, false]
        );
        assert!(!tables.may_be_inside_another(2, b'p'));
    }
}
