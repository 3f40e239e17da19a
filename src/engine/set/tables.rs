//! The tables for a set of needles.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::automaton::Automaton;
use super::filters::Filters;
use super::first_bytes::{RareFirstBytes, Separators};
use super::jump_table::JumpTable;
use super::leftmost::LeftmostTable;
use super::nesting::Nesting;
use super::runs::LeadingRuns;
use super::sorted::sort;
use super::tails::plan_tails;
use super::trie::Trie;
use crate::engine::classes::ByteClasses;
use crate::engine::needles::Needles;
use crate::engine::options::{Options, Timing};
use crate::prefilter::Backend;

/// The bytes for the automaton's rows of transitions. The least gives a small set a row for every
/// node, and more than the most would not stay in the cache.
const FEWEST_ROW_BYTES: usize = 144 << 10;
const MOST_ROW_BYTES: usize = 8 << 20;

/// Needles of mixed lengths seldom match, and have long prefixes that nothing else shares. The
/// automaton does little for them, so its rows get only what the trie leaves of this many times their size.
const AUTOMATON_BYTES_PER_BYTE: usize = 8;

pub(crate) struct SetTables {
    needles: Needles,
    pub(super) automaton: Automaton,
    pub(super) leftmost: LeftmostTable,
    pub(super) jump_table: JumpTable,
    pub(super) filters: Filters,
    pub(super) nesting: Nesting,
    pub(super) leading_runs: Option<Box<LeadingRuns>>,
    pub(super) rare_first_bytes: Option<RareFirstBytes>,
    pub(super) separators: Option<Separators>,
    pub(super) backend: Backend,
}

impl SetTables {
    pub(in crate::engine) fn new(needles: Needles, options: Options, backend: Backend) -> Self {
        let sorted = sort(&needles);
        let mut nesting = Nesting::new(needles.count());
        let lens = match options.timing {
            Timing::Amortised => plan_tails(&needles, &sorted, &mut nesting),
            // A tail has no rows.
            Timing::RealTime => sorted.iter().map(|needle| needle.len() as u32).collect(),
        };
        let classes = ByteClasses::new(needles.alphabet(), needles.case());
        let (trie, info) = Trie::new(&needles, &sorted, &lens, &classes);
        let row_budget = row_budget(&needles, &trie, options);
        let automaton = Automaton::new(trie, &info, classes, row_budget);
        let leftmost = LeftmostTable::new(&automaton, &info);
        drop(info);
        nesting.add_from(&automaton, &needles);
        Self {
            leftmost,
            jump_table: JumpTable::new(&needles, &sorted, &automaton, &nesting),
            filters: Filters::choose(&needles, &sorted, backend),
            leading_runs: LeadingRuns::new(&needles, &sorted, backend),
            rare_first_bytes: RareFirstBytes::new(&automaton),
            separators: Separators::new(&automaton),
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

    /// Whether a quick test shows that no needle begins with any of a few bytes.
    #[inline(always)]
    pub(super) fn surely_begin_nothing(&self, bytes: &[u8]) -> bool {
        (self.rare_first_bytes.as_ref()).is_some_and(|first| first.are_absent_from(bytes))
    }
}

fn row_budget(needles: &Needles, trie: &Trie, options: Options) -> usize {
    let size: usize = needles.iter().map(<[u8]>::len).sum();
    match (options.timing, options.row_budget) {
        (Timing::RealTime, _) => usize::MAX,
        (_, Some(budget)) => budget,
        _ if !has_mixed_lengths(needles) => MOST_ROW_BYTES,
        _ => (AUTOMATON_BYTES_PER_BYTE * size)
            .saturating_sub(trie.size())
            .clamp(FEWEST_ROW_BYTES, MOST_ROW_BYTES),
    }
}

/// Whether the longest tenth of the needles are over three times as long as the shortest tenth.
fn has_mixed_lengths(needles: &Needles) -> bool {
    let mut lens: Vec<usize> = needles.iter().map(<[u8]>::len).collect();
    lens.sort_unstable();
    let tenth = lens.len() / 10;
    lens.iter()
        .nth_back(tenth)
        .is_some_and(|&long| long > 3 * lens[tenth])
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
