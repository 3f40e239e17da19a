//! A Bloom filter of the needles' *heads*, their first bytes up to 16, in buckets by length.

use alloc::vec::Vec;
use core::array;

use super::words::{NeedleHead, case_bits};
use crate::prefilter::bloom::{BloomFilter, Precision};
use crate::prefilter::candidate::Block;
use crate::prefilter::case::Case;
use crate::prefilter::word::{WORD, WordHasher, word_at};

/// A bucket has the heads from one of these lengths up to the next. Each byte more rules out less
/// than the one before, so the steps grow.
const BUCKET_LENS: [usize; 9] = [1, 2, 3, 4, 5, 6, 8, 12, 2 * WORD];

/// Each bucket costs a lookup, so the last of this many takes all the longer heads too.
const BUCKETS: usize = 3;

/// The heads that end in their first word, or those that end in their second. Each is cut to the
/// shortest in its bucket.
pub(super) struct HeadSet<const WORDS: usize> {
    case_bits: u64,
    /// The bits of the last word that each bucket ignores. If there are too few, the last is repeated.
    ignored: [u64; BUCKETS],
    keys: BloomFilter,
}

impl<const WORDS: usize> HeadSet<WORDS> {
    const LEN: usize = WORDS * WORD;

    pub(super) fn new(heads: &[NeedleHead], case: Case) -> Self {
        let mut lens: Vec<usize> = (1..=Self::LEN)
            .filter(|&len| heads.iter().any(|head| head.len == len))
            .collect();
        lens.dedup_by_key(|len| BUCKET_LENS.partition_point(|least| least <= len));
        let lens: [usize; BUCKETS] =
            array::from_fn(|index| *lens.get(index).or(lens.last()).unwrap_or(&Self::LEN));
        let case_bits = case_bits(case);
        let past_end = |len: usize| u64::MAX.unbounded_shl(8 * (len + WORD - Self::LEN) as u32);
        let ignored = lens.map(|len| past_end(len) | case_bits);
        let key = |head: &NeedleHead| {
            let bucket = lens.partition_point(|&len| len <= head.len) - 1;
            Self::key(&head.bytes.to_le_bytes(), case_bits, ignored[bucket])
        };
        Self {
            case_bits,
            ignored,
            keys: BloomFilter::of(|| heads.iter().map(key), Precision::Medium),
        }
    }

    #[inline(always)]
    fn key(head: &[u8], case_bits: u64, ignored: u64) -> u64 {
        let last = word_at(head, Self::LEN - WORD) | ignored;
        if WORDS == 1 {
            return last;
        }
        // The Bloom filter needs a key's low half most, and a hash is best in its high half.
        last ^ WordHasher::mix(word_at(head, 0) | case_bits).rotate_left(32)
    }

    /// Those of some positions of `bytes` where a head may be. One that their end cuts off is not
    /// ruled out.
    #[inline(always)]
    pub(super) fn test(&self, bytes: &[u8], positions: u64) -> u64 {
        let keys = self.keys.view();
        let mut passed = 0;
        for at in Block::at_zero(positions) {
            let may_be_there = bytes.get(at..at + Self::LEN).is_none_or(|head| {
                // With no branch on a lookup, the next need not wait for it.
                (self.ignored.iter()).fold(false, |any, &ignored| {
                    any | keys.may_contain(Self::key(head, self.case_bits, ignored))
                })
            });
            passed |= u64::from(may_be_there) << at;
        }
        passed
    }
}
