//! Decides how much of each needle goes into the trie. The rest, its *tail*, stays a slice.
//!
//! A node for every byte would take eleven times the needles' size. A tail needs none if no other
//! needle shares it and its failure links are cheap to work out during the search. That holds for a
//! needle that is *isolated*:
//!
//! 1. No needle's first eight bytes occur inside it. So a failure link from its tail leads to a node
//!    of under eight bytes, which is found by running the automaton over the last seven. Any shorter
//!    needle that lies inside it is found in the same way.
//! 2. Its own first eight bytes occur inside no needle. So no failure link leads into the tail.
//!
//! Digests, ids, tokens and most URLs are isolated. Other needles go into the trie whole. So do those
//! that are not ASCII, in a set that folds letters beyond it. The eight bytes are [`TAIL_START`].

use alloc::vec;
use alloc::vec::Vec;

use super::automaton::{Automaton, StateId};
use super::nesting::Nesting;
use super::sorted::SortedNeedle;
use crate::engine::needles::Needles;
use crate::prefilter::{BloomFilter, Precision, WORD, first_bytes, pack};

/// A failure link from a tail leads to a node shallower than this, and no tail begins before it.
const TAIL_START: usize = WORD;

/// Leaving a tail takes seven steps, so a tail shorter than this would save too little.
const SHORTEST_TAIL: usize = 4;

/// The failure link of a needle's prefix that ends in its tail.
pub(super) fn state_inside(automaton: &Automaton, prefix: &[u8]) -> StateId {
    automaton.state_after(&prefix[prefix.len() + 1 - TAIL_START..])
}

/// For each needle, how many of its bytes need nodes. It also notes which needles lie inside those
/// that have tails, as the automaton will not show that.
pub(super) fn plan_tails(
    needles: &Needles,
    sorted: &[SortedNeedle],
    nesting: &mut Nesting,
) -> Vec<u32> {
    let mut lens = Vec::with_capacity(sorted.len());
    // The length of the shortest needle that the current one begins with, or is.
    let mut shortest_prefix_len = usize::MAX;
    let mut shared_before = 0;
    for (rank, needle) in sorted.iter().enumerate() {
        let next = sorted.get(rank + 1);
        let shared_after = next.map_or(0, |next| needle.shared_len(next, needles));
        if shared_before < shortest_prefix_len {
            shortest_prefix_len = needle.len();
        } else {
            nesting.add_outer(needle.index as usize);
        }
        let len = TAIL_START.max(shared_before.max(shared_after) + 1);
        // A tail is compared byte for byte, which cannot fold beyond ASCII.
        let has_tail = len + SHORTEST_TAIL <= needle.len()
            && (!needles.has_unicode_cases() || needle.bytes(needles).is_ascii());
        lens.push(if has_tail { len } else { needle.len() } as u32);
        shared_before = shared_after;
    }
    let has_tail = |(needle, &len): (&SortedNeedle, &u32)| needle.len() > len as usize;
    if sorted.iter().zip(&lens).any(has_tail) {
        find_short_needles_inside(needles, sorted, nesting);
        let overlaps = Overlaps::find(needles, sorted);
        for (needle, len) in sorted.iter().zip(&mut lens) {
            if !overlaps.is_isolated(needle) {
                *len = needle.len() as u32;
            }
        }
    }
    lens
}

fn find_short_needles_inside(needles: &Needles, sorted: &[SortedNeedle], nesting: &mut Nesting) {
    for len in 1..TAIL_START {
        let of_len: Vec<&SortedNeedle> = (sorted.iter())
            .filter(|needle| needle.len() == len)
            .collect();
        if of_len.is_empty() {
            continue;
        }
        let starts = Starts::new(of_len.iter().copied(), len);
        for outer in 0..needles.count() {
            let bytes = needles.folded(outer);
            if bytes.len() >= TAIL_START + SHORTEST_TAIL {
                starts.find_inside(bytes, |rank, at| {
                    nesting.add_outer(outer);
                    nesting.add_inner(of_len[rank].index as usize, bytes[at - 1]);
                });
            }
        }
    }
}

/// Where the first eight bytes of needles occur inside needles.
struct Overlaps {
    /// By needle index: whether a needle begins inside it.
    contains_a_start: Vec<bool>,
    /// The keys of the needles that begin inside one, sorted.
    inner_starts: Vec<u64>,
}

impl Overlaps {
    fn find(needles: &Needles, sorted: &[SortedNeedle]) -> Self {
        let long = sorted.iter().filter(|needle| needle.len() >= TAIL_START);
        let starts = Starts::new(long, TAIL_START);
        let mut contains_a_start = vec![false; needles.count()];
        let mut is_inner = vec![false; starts.keys.len()];
        for (index, contains_one) in contains_a_start.iter_mut().enumerate() {
            starts.find_inside(needles.folded(index), |rank, _| {
                *contains_one = true;
                is_inner[rank] = true;
            });
        }
        let inner_starts = (starts.keys.iter().zip(is_inner))
            .filter_map(|(&key, is_inner)| is_inner.then_some(key))
            .collect();
        Self {
            contains_a_start,
            inner_starts,
        }
    }

    fn is_isolated(&self, needle: &SortedNeedle) -> bool {
        !self.contains_a_start[needle.index as usize]
            && (self.inner_starts.binary_search(&key(pack(&needle.head)))).is_err()
    }
}

/// Swapping a word's bytes keeps keys in the needles' order, for binary search.
fn key(word: u64) -> u64 {
    word.swap_bytes()
}

/// Another form of a word, so that the second Bloom filter's false positives are not the first's.
fn mixed(word: u64) -> u64 {
    key(word) ^ (key(word) >> 32)
}

/// The first `len` bytes of some needles, to look for inside others.
struct Starts {
    len: usize,
    /// Sorted and distinct.
    keys: Vec<u64>,
    /// A small filter goes first. It passes more, but stays in the cache when the set is huge.
    coarse: BloomFilter,
    fine: BloomFilter,
}

impl Starts {
    /// Takes needles in order, whose heads have no more than `len` bytes in their first word.
    fn new<'a>(needles: impl Iterator<Item = &'a SortedNeedle>, len: usize) -> Self {
        let mut keys: Vec<u64> = needles.map(|needle| key(pack(&needle.head))).collect();
        keys.dedup();
        let mut coarse = BloomFilter::with_capacity(keys.len() / 2, Precision::Low);
        let mut fine = BloomFilter::with_capacity(keys.len(), Precision::High);
        for word in keys.iter().map(|key| key.swap_bytes()) {
            coarse.insert(word);
            fine.insert(mixed(word));
        }
        Self {
            len,
            keys,
            coarse,
            fine,
        }
    }

    /// Gives the rank and the position of each start that occurs in `bytes` after their first.
    fn find_inside(&self, bytes: &[u8], mut found: impl FnMut(usize, usize)) {
        for at in 1..(bytes.len() + 1).saturating_sub(self.len) {
            let word = pack(&bytes[at..]) & first_bytes(self.len);
            if self.coarse.may_contain(word)
                && self.fine.may_contain(mixed(word))
                && let Ok(rank) = self.keys.binary_search(&key(word))
            {
                found(rank, at);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::needles::Folding;
    use crate::engine::set::sorted::sort;

    /// Takes needles that are in order.
    fn lens_with(folding: Folding, needles: &[&str]) -> Vec<u32> {
        let needles = Needles::of(needles, folding);
        let nesting = &mut Nesting::new(needles.count());
        plan_tails(&needles, &sort(&needles), nesting)
    }

    fn lens(needles: &[&str]) -> Vec<u32> {
        lens_with(Folding::None, needles)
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
    fn needles_that_overlap_by_eight_bytes_have_no_tails() {
        assert_eq!(lens(&["0123456789abcdef", "89abcdefghijklmn"]), [16, 16]);
        assert_eq!(lens(&["0123456789abcdef", "9abcdefghijklmno"]), [8, 8]);
        assert_eq!(lens(&["abababababababab", "z"]), [16, 1]);
    }

    #[test]
    fn a_short_needle_takes_no_other_needles_tail() {
        assert_eq!(
            lens(&["012", "0123456789abcdef", "012z456789abcdef"]),
            [3, 8, 8]
        );
        assert_eq!(lens(&["0123456789abcdef", "ef"]), [8, 2]);
    }

    #[cfg(feature = "unicode")]
    #[test]
    fn a_letter_beyond_ascii_takes_only_its_own_needles_tail() {
        let needles = ["0123456789abcdef", "un café au lait"];
        assert_eq!(lens_with(Folding::Unicode, &needles), [8, 16]);
    }
}
