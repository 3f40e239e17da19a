//! Decides how much of each needle goes into the trie. The rest, its *tail*, stays a slice.
//!
//! A node for every byte would take 40 times the needles' size. A tail needs none if no other needle
//! shares it and its failure links are cheap to work out during the search. That holds for a needle
//! that is *isolated*:
//!
//! 1. No needle's first eight bytes occur inside it, and no shorter needle does. So nothing else
//!    matches in the tail, and a failure link from it leads to a node of under eight bytes, which is
//!    found by running the automaton over the last seven.
//! 2. Its own first eight bytes occur inside no needle. So no failure link leads into the tail.
//!
//! Digests, ids, tokens and most URLs are isolated. Other needles go into the trie whole.

use alloc::vec;
use alloc::vec::Vec;

use super::sorted::SortedNeedle;
use crate::engine::needles::Needles;
use crate::prefilter::{BloomFilter, WORD, first_bytes, pack};

/// A failure link from a tail leads to a node shallower than this, and no tail begins before it.
pub(super) const TAIL_START: usize = WORD;

/// Leaving a tail takes seven steps, so a tail shorter than this would save too little.
const SHORTEST_TAIL: usize = 4;

/// For each needle, how many of its bytes need nodes.
pub(super) fn lens_in_trie(needles: &Needles, sorted: &[SortedNeedle]) -> Vec<u32> {
    let mut lens = Vec::with_capacity(sorted.len());
    // The length of the shortest needle that the current one begins with, or is.
    let (mut first_match, mut shared_before) = (usize::MAX, 0);
    for (rank, needle) in sorted.iter().enumerate() {
        let next = sorted.get(rank + 1);
        let shared_after = next.map_or(0, |next| needle.shared_len(next, needles));
        if shared_before < first_match {
            first_match = needle.len();
        }
        let len = TAIL_START.max(shared_before.max(shared_after) + 1);
        let has_tail = first_match == needle.len() && len + SHORTEST_TAIL <= needle.len();
        lens.push(if has_tail { len } else { needle.len() } as u32);
        shared_before = shared_after;
    }
    if sorted
        .iter()
        .zip(&lens)
        .any(|(needle, &len)| needle.len() > len as usize)
    {
        let overlaps = Overlaps::find(needles, sorted);
        for (needle, len) in sorted.iter().zip(&mut lens) {
            if !overlaps.is_isolated(needle) {
                *len = needle.len() as u32;
            }
        }
    }
    lens
}

/// Another form of a word, so that the second Bloom filter's false positives are not the first's.
fn mixed(word: u64) -> u64 {
    word ^ (word >> 32)
}

/// Where needles begin inside needles.
struct Overlaps {
    /// By needle index: whether a needle begins inside it.
    contains_a_start: Vec<bool>,
    /// The first eight bytes of the needles that begin inside one, sorted.
    inner_starts: Vec<u64>,
}

impl Overlaps {
    fn find(needles: &Needles, sorted: &[SortedNeedle]) -> Self {
        let (mut contains_a_start, mut inner_starts) = (vec![false; needles.count()], Vec::new());
        for len in 1..=TAIL_START {
            let of_len = sorted
                .iter()
                .filter(|needle| needle.len().min(TAIL_START) == len);
            // Swapping the bytes keeps the words in the needles' order, for binary search.
            let mut starts: Vec<u64> = of_len
                .map(|needle| pack(&needle.head).swap_bytes())
                .collect();
            starts.dedup();
            if starts.is_empty() {
                continue;
            }
            // A small filter goes first. It passes more, but stays in the cache when the set is huge.
            let [mut coarse, mut fine] =
                [starts.len() / 4, starts.len()].map(BloomFilter::with_capacity);
            for &start in &starts {
                coarse.insert(start.swap_bytes());
                fine.insert(mixed(start));
            }
            let mut is_inner = vec![false; starts.len()];
            for (index, contains_one) in contains_a_start.iter_mut().enumerate() {
                let bytes = needles.folded(index);
                // A needle too short for a tail matters only if one that may have a tail begins in it.
                let shortest = if len < TAIL_START {
                    TAIL_START + SHORTEST_TAIL
                } else {
                    len + 1
                };
                if bytes.len() < shortest {
                    continue;
                }
                for at in 1..=bytes.len() - len {
                    let word = pack(&bytes[at..]) & first_bytes(len);
                    let key = word.swap_bytes();
                    if coarse.may_contain(word)
                        && fine.may_contain(mixed(key))
                        && let Ok(rank) = starts.binary_search(&key)
                    {
                        (*contains_one, is_inner[rank]) = (true, true);
                    }
                }
            }
            if len == TAIL_START {
                let found = starts
                    .iter()
                    .zip(is_inner)
                    .filter(|&(_, is_inner)| is_inner);
                inner_starts.extend(found.map(|(&start, _)| start));
            }
        }
        Self {
            contains_a_start,
            inner_starts,
        }
    }

    fn is_isolated(&self, needle: &SortedNeedle) -> bool {
        let start = pack(&needle.head).swap_bytes();
        !self.contains_a_start[needle.index as usize]
            && self.inner_starts.binary_search(&start).is_err()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::needles::Folding;
    use crate::engine::set::sorted::sort;

    /// Takes needles that are in order.
    fn lens(needles: &[&str]) -> Vec<u32> {
        let needles = Needles::of(needles, Folding::None);
        lens_in_trie(&needles, &sort(&needles))
    }

    #[test]
    fn a_tail_begins_after_eight_bytes_and_after_the_last_branch() {
        assert_eq!(
            lens(&["0123456789abcdef", "short", "tooshortone"]),
            [8, 5, 11]
        );
        assert_eq!(lens(&["https://a.example/", "https://b.example/"]), [9, 9]);
    }

    #[test]
    fn needles_that_overlap_have_no_tails() {
        assert_eq!(
            lens(&["012", "0123456789abcdef", "012z456789abcdef"]),
            [3, 16, 16]
        );
        assert_eq!(lens(&["0123456789abcdef", "ef"]), [16, 2]);
        assert_eq!(lens(&["0123456789abcdef", "89abcdefghijklmn"]), [16, 16]);
        assert_eq!(lens(&["0123456789abcdef", "9abcdefghijklmno"]), [8, 8]);
        assert_eq!(lens(&["abababababababab", "z"]), [16, 1]);
    }
}
