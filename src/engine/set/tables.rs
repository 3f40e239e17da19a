//! The tables for a set of needles.

use super::automaton::Automaton;
use super::filters::Filters;
use super::jump_table::JumpTable;
use super::leftmost::LeftmostTable;
use super::nesting::Nesting;
use super::sorted::sort;
use super::tails::lens_in_trie;
use super::trie::Trie;
use crate::engine::classes::ByteClasses;
use crate::engine::needles::Needles;
use crate::engine::options::{Options, Timing};
use crate::prefilter::Backend;

/// The bytes for the automaton's rows of transitions. The least gives a small set a row for every
/// node, and more than the most would not stay in the cache.
const FEWEST_ROW_BYTES: usize = 192 << 10;
const MOST_ROW_BYTES: usize = 8 << 20;

/// Between those, rows may take this many times the size of the needles.
const ROW_BYTES_PER_BYTE: usize = 3;

/// Needles that are this short on average are words, or like words: they match often, and often lie
/// inside each other. The automaton then does much of the work, so it gets the most rows.
const WORD_LIKE_LEN: usize = 12;

pub(crate) struct SetTables {
    needles: Needles,
    pub(super) automaton: Automaton,
    pub(super) leftmost: LeftmostTable,
    pub(super) jump_table: JumpTable,
    pub(super) filters: Filters,
    pub(super) nesting: Nesting,
    pub(super) backend: Backend,
}

impl SetTables {
    pub(in crate::engine) fn new(needles: Needles, options: Options, backend: Backend) -> Self {
        let sorted = sort(&needles);
        let mut nesting = Nesting::new(needles.count());
        let lens = match options.timing {
            Timing::Amortised => lens_in_trie(&needles, &sorted, &mut nesting),
            // A tail has no rows.
            Timing::RealTime => sorted.iter().map(|needle| needle.len() as u32).collect(),
        };
        let classes = ByteClasses::new(needles.alphabet(), needles.case());
        let (trie, info) = Trie::new(&needles, &sorted, &lens, &classes);
        let automaton = Automaton::new(trie, &info, classes, row_budget(&needles, options));
        let leftmost = LeftmostTable::new(&automaton, &info);
        drop(info);
        nesting.add_from(&automaton, &needles);
        Self {
            leftmost,
            jump_table: JumpTable::new(&needles, &sorted, &automaton, &nesting),
            filters: Filters::choose(&needles, &sorted, backend),
            nesting,
            automaton,
            backend,
            needles,
        }
    }

    #[inline]
    pub(in crate::engine) fn needles(&self) -> &Needles {
        &self.needles
    }
}

fn row_budget(needles: &Needles, options: Options) -> usize {
    let size: usize = needles.iter().map(<[u8]>::len).sum();
    match (options.timing, options.row_budget) {
        (Timing::RealTime, _) => usize::MAX,
        (_, Some(budget)) => budget,
        _ if size <= WORD_LIKE_LEN * needles.count() => MOST_ROW_BYTES,
        _ => (ROW_BYTES_PER_BYTE * size).clamp(FEWEST_ROW_BYTES, MOST_ROW_BYTES),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::needles::Folding;

    #[test]
    fn knows_which_byte_puts_a_needle_inside_another() {
        for outer in ["Springs", "a tail with springs in it"] {
            let needles = Needles::of(["ring", outer, "ringer"], Folding::Ascii);
            let SetTables { nesting, .. } =
                SetTables::new(needles, Options::default(), Backend::Baseline);
            assert_eq!(
                b"pPu ".map(|byte| nesting.may_be_inside_another(0, byte)),
                [true, true, false, false]
            );
            assert!(!nesting.may_be_inside_another(2, b'p'));
        }
    }
}
