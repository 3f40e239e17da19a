//! Runs of one byte, such as the NULs that pad executables.
//!
//! If a needle begins with a few equal bytes, every position of such a run in the input is a candidate,
//! and the prefilter is of no use. Two things keep that cheap. Near a run's end, [`LeadingRuns`] names the
//! few positions where a needle can start. Further from it the machine runs, and skips to the end as soon
//! as the byte leads from a state back to that state.

use alloc::boxed::Box;

use super::sorted::SortedNeedle;
use crate::engine::needles::Needles;
use crate::prefilter::{Case, WORD, common_prefix, is_run, low_bits, word_at};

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

/// The lengths of the runs that needles begin with. In each entry, bit `n` is set if a needle may start
/// `n` bytes before the end of a run.
pub(super) struct LeadingRuns {
    /// By the run's byte, for the needles that are nothing but a run.
    whole: [u64; 256],
    /// By the run's byte XOR the next, for the others.
    leading: [u64; 256],
}

impl LeadingRuns {
    /// `None` if no needle begins with equal bytes, or if the byte after a run has other spellings than
    /// a case bit gives.
    pub(super) fn new(needles: &Needles, sorted: &[SortedNeedle]) -> Option<Box<Self>> {
        let begins_alike = |needle: &&SortedNeedle| {
            run_len(&needle.head) >= SHORTEST_LEADING.min(needle.len())
        };
        let alike = sorted.iter().filter(begins_alike);
        if needles.has_unicode_cases() || !alike.clone().any(|n| n.len() >= SHORTEST_LEADING) {
            return None;
        }
        let mut runs = Box::new(Self {
            whole: [0; 256],
            leading: [0; 256],
        });
        for needle in alike {
            let bytes = needle.bytes(needles);
            let len = run_len(bytes);
            let bit = 1u64.unbounded_shl(len as u32);
            match bytes.get(len) {
                Some(next) => runs.leading[usize::from(bytes[0] ^ next)] |= bit,
                // It matches in every run that is as long or longer, so all higher bits are set too.
                None => runs.whole[usize::from(bytes[0])] |= bit.wrapping_neg(),
            }
        }
        Some(runs)
    }

    /// Takes input that begins with a run. Returns how many of its first bytes surely begin no needle,
    /// or `None` if the run's end is not in sight.
    #[inline(never)]
    pub(super) fn skip(&self, input: &[u8], case: Case) -> Option<usize> {
        let len = run_len(input);
        let byte = case.fold(input[0]);
        let next = case.fold(*input.get(len)?);
        if len == LONG_RUN || next == byte {
            return None;
        }
        let starts = self.whole[usize::from(byte)] | self.leading[usize::from(byte ^ next)];
        // The last few positions begin no run, and are left to the prefilter.
        let starts = starts & low_bits(len + 1) | 1 << (SHORTEST_RUN - 1);
        Some(len - starts.ilog2() as usize)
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
        let needles = [run(12, "x"), run(3, "y"), run(30, ""), "-".repeat(4)];
        let needles = Needles::of(needles, Folding::Ascii);
        let runs = LeadingRuns::new(&needles, &sort(&needles)).unwrap();
        let skip = |len, next| runs.skip(run(len, next).as_bytes(), Case::FoldAscii);
        assert_eq!(
            [skip(20, "X"), skip(12, "x"), skip(20, "y"), skip(40, "z")],
            [Some(8), Some(0), Some(13), Some(0)]
        );
        assert_eq!([skip(20, ""), skip(20, "A"), skip(64, "x")], [None; 3]);
    }
}
