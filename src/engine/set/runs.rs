//! Runs of one byte, such as the NULs that pad executables.
//!
//! If a needle begins with a few equal bytes, every position of such a run in the input is a candidate,
//! and the prefilter is of no use. [`LeadingRuns`] then names the few positions near the run's end where a
//! needle can start. If the needles' own runs are too long for that, the machine runs instead, and skips
//! to the end as soon as the byte leads from a state back to that state.

use alloc::boxed::Box;

use super::sorted::SortedNeedle;
use crate::engine::needles::Needles;
use crate::prefilter::{
    Backend, Case, WORD, common_prefix, is_run, low_bits, periodic_run, word_at,
};

/// Fewer equal bytes than this are no run.
const SHORTEST_RUN: usize = WORD;

/// [`LeadingRuns`] knows of runs that are shorter than this.
const LONG_RUN: usize = u64::BITS as usize;

/// No prefilter stops at a run unless a needle begins with about this many equal bytes.
const SHORTEST_LEADING: usize = 4;

#[inline(always)]
pub(super) fn begins_run(bytes: &[u8], at: usize) -> bool {
    (bytes.get(at..at + SHORTEST_RUN)).is_some_and(|start| is_run(word_at(start, 0)))
}

/// How many of the first bytes are equal, up to [`LONG_RUN`].
fn run_len(bytes: &[u8]) -> usize {
    let bytes = &bytes[..bytes.len().min(LONG_RUN)];
    1 + common_prefix(bytes, &bytes[1..], Case::Exact)
}

/// The lengths of the runs that needles begin with.
pub(super) struct LeadingRuns {
    /// Bit `n` is set if a needle may start `n` bytes before the end of a run. This is for the needles that
    /// are nothing but a run, by its byte.
    whole: [u64; 256],
    /// The same for the other needles, by the run's byte XOR the next.
    leading: [u64; 256],
    /// By the run's byte: no needle starts further than this before its end, unless it is [`LONG_RUN`].
    longest: [u8; 256],
    case: Case,
    backend: Backend,
}

impl LeadingRuns {
    /// `None` if no needle begins with equal bytes, or if the byte after a run has other spellings than
    /// a case bit gives.
    pub(super) fn new(
        needles: &Needles,
        sorted: &[SortedNeedle],
        backend: Backend,
    ) -> Option<Box<Self>> {
        let begins_alike = |needle: &SortedNeedle| {
            needle.len() >= SHORTEST_LEADING && run_len(&needle.head) >= SHORTEST_LEADING
        };
        if needles.has_unicode_cases() || !sorted.iter().any(begins_alike) {
            return None;
        }
        let mut runs = Box::new(Self {
            whole: [0; 256],
            leading: [0; 256],
            longest: [0; 256],
            case: needles.case(),
            backend,
        });
        for needle in sorted {
            runs.insert(needle.bytes(needles));
        }
        Some(runs)
    }

    fn insert(&mut self, needle: &[u8]) {
        let byte = usize::from(needle[0]);
        let len = run_len(needle);
        let bit = 1u64.unbounded_shl(len as u32);
        if let Some(&next) = needle.get(len) {
            self.leading[byte ^ usize::from(next)] |= bit;
            self.longest[byte] = self.longest[byte].max(len as u8);
        } else {
            // It matches all along a run that is as long or longer, so the higher bits are set too.
            self.whole[byte] |= bit.wrapping_neg();
            self.longest[byte] = LONG_RUN as u8;
        }
    }

    /// Takes input that begins with a run. Returns how many of its first bytes surely begin no needle,
    /// or `None` if only the machine can get through the run quickly.
    #[inline(never)]
    pub(super) fn skip(&self, input: &[u8]) -> Option<usize> {
        let byte = self.case.fold(input[0]);
        let len = run_len(input);
        let next = input.get(len).map(|&next| self.case.fold(next));
        let Some(next) = next.filter(|&next| next != byte && len < LONG_RUN) else {
            return self.skip_unended(input, byte);
        };
        let starts = self.whole[usize::from(byte)] | self.leading[usize::from(byte ^ next)];
        // The last few positions begin no run, and are left to the prefilter.
        let starts = starts & low_bits(len + 1) | 1 << (SHORTEST_RUN - 1);
        Some(len - starts.ilog2() as usize)
    }

    /// The same for a run that is long, or that may go on in the next chunk or in another case.
    fn skip_unended(&self, input: &[u8], byte: u8) -> Option<usize> {
        let longest = usize::from(self.longest[usize::from(byte)]);
        if longest == LONG_RUN {
            return None;
        }
        let len = 1 + periodic_run(self.backend, input, 1, 1);
        let skipped = len.saturating_sub(longest.max(SHORTEST_RUN - 1));
        (skipped > 0).then_some(skipped)
    }
}

#[cfg(test)]
mod tests {
    use std::prelude::rust_2024::*;

    use super::*;
    use crate::engine::needles::Folding;
    use crate::engine::set::sorted::sort;

    fn run(len: usize, next: &str) -> String {
        "a".repeat(len) + next
    }

    /// What is skipped of a run that is followed by each of some endings.
    fn skipped<const N: usize>(needles: &[String], runs: [(usize, &str); N]) -> [Option<usize>; N] {
        let needles = Needles::of(needles, Folding::Ascii);
        let leading = LeadingRuns::new(&needles, &sort(&needles), Backend::Baseline).unwrap();
        runs.map(|(len, next)| leading.skip(run(len, next).as_bytes()))
    }

    #[test]
    fn skips_to_where_the_rest_of_the_run_is_as_long_as_a_needles() {
        let needles = [run(12, "x"), run(3, "y"), run(30, ""), "-".repeat(4)];
        assert_eq!(
            skipped(&needles, [(20, "X"), (12, "x"), (20, "y"), (40, "z")]),
            [Some(8), Some(0), Some(13), Some(0)]
        );
        assert_eq!(
            skipped(&needles, [(20, ""), (20, "A"), (64, "x")]),
            [None; 3]
        );
    }

    #[test]
    fn a_needle_that_is_a_run_of_another_byte_changes_nothing() {
        let needles = [run(12, "x"), "-".repeat(4)];
        assert_eq!(
            skipped(
                &needles,
                [(20, "z"), (20, ""), (20, "A"), (900, "x"), (12, "")]
            ),
            [Some(13), Some(8), Some(8), Some(888), None]
        );
    }
}
