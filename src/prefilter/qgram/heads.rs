//! A Bloom filter of the needles' heads, in buckets by length.

use alloc::vec::Vec;
use core::array;

use super::words::{NeedleHead, case_bits};
use crate::prefilter::bloom::{BloomFilter, Precision};
use crate::prefilter::case::Case;
use crate::prefilter::word::{WORD, word_at};

const LONGEST_HEAD: usize = 2 * WORD;

/// A bucket has the heads from one of these lengths up to the next. Each byte more rules out less
/// than the one before, so the steps grow.
const BUCKET_LENS: [usize; 9] = [1, 2, 3, 4, 5, 6, 8, 12, LONGEST_HEAD];

/// Each bucket costs a lookup, so the last of this many takes all the longer heads too.
const BUCKETS: usize = 3;

/// The needles' heads, each cut to the shortest in its bucket.
pub(super) struct HeadSet {
    /// For each bucket. If there are too few, the last is repeated.
    ignored: [u128; BUCKETS],
    keys: BloomFilter,
}

impl HeadSet {
    pub(super) fn new(heads: &[NeedleHead], case: Case) -> Self {
        let mut lens: Vec<usize> = (1..=LONGEST_HEAD)
            .filter(|&len| heads.iter().any(|head| head.len == len))
            .collect();
        lens.dedup_by_key(|len| BUCKET_LENS.partition_point(|least| least <= len));
        let lens: [usize; BUCKETS] =
            array::from_fn(|index| *lens.get(index).or(lens.last()).unwrap_or(&WORD));
        let case_bits = u128::from(case_bits(case)) << 64 | u128::from(case_bits(case));
        let ignored = lens.map(|len| u128::MAX.unbounded_shl(8 * len as u32) | case_bits);
        let key = |head: &NeedleHead| {
            let bucket = lens.partition_point(|&len| len <= head.len) - 1;
            Self::key(head.bytes | ignored[bucket])
        };
        Self {
            ignored,
            keys: BloomFilter::of(|| heads.iter().map(key), Precision::Medium),
        }
    }

    /// Folds a head into a word whose low half, which the Bloom filter needs most, depends on all of it.
    #[inline(always)]
    fn key(head: u128) -> u64 {
        let word = head as u64 ^ ((head >> 64) as u64).rotate_left(19);
        word.wrapping_add(word >> 29)
    }

    /// A test of whether a head may be at a position of some bytes. One that their end cuts off is
    /// not ruled out.
    #[inline(always)]
    pub(super) fn test(&self) -> impl Fn(&[u8], usize) -> bool {
        let (keys, buckets) = (self.keys.view(), &self.ignored);
        move |bytes, at| {
            let Some(head) = bytes.get(at..at + LONGEST_HEAD) else {
                return true;
            };
            let head = u128::from(word_at(head, WORD)) << 64 | u128::from(word_at(head, 0));
            (buckets.iter()).fold(false, |passed, ignored| {
                passed | keys.may_contain(Self::key(head | ignored))
            })
        }
    }
}
