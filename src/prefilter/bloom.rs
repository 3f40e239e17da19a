//! A blocked Bloom filter of words: it says that a word is surely absent, or perhaps present.
//!
//! All of a word's bits lie in one block (Putze, Sanders and Singler, 2007). Here the high bits of a
//! hash choose the block, and its low 32 bits are themselves the pattern, so a lookup is a multiply,
//! a shift and a load.
//!
//! The q-gram filter is made of two. A set also uses one while it is built, to find the needles that
//! begin inside other needles.

use alloc::boxed::Box;
use alloc::vec;

use super::word::WordHasher;

/// About one absent word in 2,000 then passes.
const BLOCKS_PER_WORD: usize = 4;

/// Larger filters leave the second-level cache. They get half as many blocks for each word, and
/// pass one absent word in 300.
const CACHED_BLOCKS: usize = 32 * 1024;

/// A filter of 4 KiB costs nothing more to use than a smaller one.
const FEWEST_BLOCKS: usize = 1024;

pub(crate) struct BloomFilter {
    /// A bit is set if it is clear in the hash of every word in the block. A word that begins with
    /// four zero bytes has no bits in its hash and always passes, so a search should set a bit first.
    blocks: Box<[u32]>,
    hasher: WordHasher,
}

impl BloomFilter {
    /// An empty filter with room for `count` words.
    pub(crate) fn with_capacity(count: usize) -> Self {
        let blocks = (BLOCKS_PER_WORD * count).clamp(FEWEST_BLOCKS, CACHED_BLOCKS);
        let hasher = WordHasher::new(blocks.max(BLOCKS_PER_WORD / 2 * count));
        Self {
            blocks: vec![u32::MAX; hasher.slots()].into(),
            hasher,
        }
    }

    pub(crate) fn insert(&mut self, word: u64) {
        self.blocks[self.hasher.index(word)] &= !(WordHasher::mix(word) as u32);
    }

    #[inline(always)]
    pub(crate) fn may_contain(&self, word: u64) -> bool {
        // SAFETY: there is a block for each of the hasher's indices.
        let block = unsafe { self.blocks.get_unchecked(self.hasher.index(word)) };
        block & WordHasher::mix(word) as u32 == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::prefilter::word::pack;

    #[test]
    fn holds_every_word_and_few_others() {
        let word = |number: u32| pack(alloc::format!("{:08x}", number * 40_503).as_bytes());
        let mut filter = BloomFilter::with_capacity(4096);
        (0..4096).for_each(|number| filter.insert(word(number)));
        assert!((0..4096).all(|number| filter.may_contain(word(number))));
        let passed = (4096..104_096).filter(|&number| filter.may_contain(word(number)));
        assert!(passed.count() < 500);
    }
}
