//! Runs of one byte, such as the NULs that pad executables.
//!
//! If a needle begins with such a run, every position of a run in the input is a candidate, and the
//! prefilter is of no use. Two things keep that cheap. Near a run's end, [`LeadingRuns`] names the few
//! positions where a needle can start. Further from it the machine runs, and skips to the end as soon
//! as the byte leads from a state back to that state.

use alloc::boxed::Box;

use super::sorted::SortedNeedle;
use crate::engine::needles::Needles;
use crate::prefilter::{Case, WORD, common_prefix, word_at};

/// Fewer equal bytes than this are no run.
const SHORTEST_RUN: usize = WORD + 1;

/// [`LeadingRuns`] knows of runs that are shorter than this.
const LONG_RUN: usize = u64::BITS as usize;

#[inline(always)]
pub(super) fn begins_run(bytes: &[u8], at: usize) -> bool {
    (bytes.get(at..at + SHORTEST_RUN)).is_some_and(|start| word_at(start, 0) == word_at(start, 1))
}

/// How many of the first bytes are equal, up to [`LONG_RUN`].
fn run_len(bytes: &[u8]) -> usize {
    let bytes = &bytes[..bytes.len().min(LONG_RUN)];
    1 + common_prefix(bytes, &bytes[1..], Case::Exact)
}

/// The lengths of the runs that needles begin with.
pub(super) struct LeadingRuns {
    /// Bit `n` of a byte's entry is set if a needle may start `n` equal bytes before that byte.
    before: Box<[u64; 256]>,
}

impl LeadingRuns {
    /// `None` if no needle begins with a run, or if the byte after one has other spellings than a
    /// case bit gives.
    pub(super) fn new(needles: &Needles, sorted: &[SortedNeedle]) -> Option<Self> {
        if needles.has_unicode_cases()
            || !sorted
                .iter()
                .any(|needle| begins_run(&needle.head, 0) && needle.len() >= SHORTEST_RUN)
        {
            return None;
        }
        let mut before = Box::new([0; 256]);
        for needle in sorted {
            let bytes = needle.bytes(needles);
            let len = run_len(bytes);
            let bit = 1u64.unbounded_shl(len as u32);
            match bytes.get(len) {
                Some(&next) => before[usize::from(next)] |= bit,
                // A needle that is nothing but a run matches in every run that is as long or longer.
                None => before
                    .iter_mut()
                    .for_each(|lens| *lens |= bit.wrapping_neg()),
            }
        }
        Some(Self { before })
    }

    /// Takes input that begins with a run, and no needle. Returns how many of its first bytes begin
    /// no needle, or `None` if the run's end is not in sight.
    #[inline(never)]
    pub(super) fn skip(&self, input: &[u8], case: Case) -> Option<usize> {
        let len = run_len(input);
        let next = case.fold(*input.get(len)?);
        if len == LONG_RUN || next == case.fold(input[0]) {
            return None;
        }
        let shorter = self.before[usize::from(next)] & ((1 << len) - 1);
        Some(len - shorter.checked_ilog2().unwrap_or(0) as usize)
    }
}

#[cfg(test)]
mod tests {
    use std::prelude::rust_2024::*;

    use super::*;
    use crate::engine::needles::Folding;
    use crate::engine::set::sorted::sort;

    #[test]
    fn skips_to_where_the_rest_of_the_run_is_as_long_as_a_needles() {
        let run = |len: usize, next: &str| "a".repeat(len) + next;
        let needles = Needles::of([run(12, "x"), run(3, "y"), run(30, "")], Folding::Ascii);
        let runs = LeadingRuns::new(&needles, &sort(&needles)).unwrap();
        let skip = |len, next| runs.skip(run(len, next).as_bytes(), Case::FoldAscii);
        assert_eq!(
            [skip(20, "X"), skip(20, "y"), skip(20, "z"), skip(40, "z")],
            [Some(8), Some(17), Some(20), Some(1)]
        );
        assert_eq!([skip(20, ""), skip(20, "A"), skip(64, "x")], [None; 3]);
    }
}
