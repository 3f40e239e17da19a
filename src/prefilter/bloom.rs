//! A blocked Bloom filter of words: it says that a word is surely absent, or perhaps present.
//!
//! All of a word's bits lie in one block (Putze, Sanders and Singler, 2007). Here the high bits of a
//! hash choose the block, and its low 32 bits are themselves the pattern, so a lookup is a multiply,
//! a shift and a load.
//!
//! The q-gram filters are made of them. A set also uses two while it is built, to find the needles that
//! begin inside other needles.

use alloc::boxed::Box;
use alloc::vec;

use super::word::WordHasher;

/// A filter of 4 KiB costs nothing more to use than a smaller one.
const FEWEST_BLOCKS: usize = 1024;

/// How much room a filter gets. Less room means fewer cache misses.
///
/// With one block for each word, one absent word in 25 passes. With two it is one in 300, and with
/// four one in 2,000.
#[derive(Clone, Copy)]
pub(crate) enum Precision {
    Low,
    Medium,
    High,
}

impl Precision {
    fn blocks(self, words: usize) -> usize {
        // A filter has four blocks for each word as long as it fits this much of the cache.
        let (cached_blocks, blocks_per_word) = match self {
            Self::Low => (4 << 10, 1),
            Self::Medium => (4 << 10, 2),
            Self::High => (32 << 10, 2),
        };
        let cached = (4 * words).clamp(FEWEST_BLOCKS, cached_blocks);
        cached.max(blocks_per_word * words)
    }
}

pub(crate) struct BloomFilter {
    /// A bit is set if it is clear in the hash of every word in the block. A word that begins with
    /// four zero bytes has no bits in its hash and always passes, so a search should set a bit first.
    blocks: Box<[u32]>,
    hasher: WordHasher,
}

/// A filter's fields by value, so that a loop keeps them in registers.
#[derive(Clone, Copy)]
pub(super) struct BloomView<'a> {
    blocks: &'a [u32],
    hasher: WordHasher,
}

impl BloomFilter {
    /// An empty filter with room for `count` words.
    pub(crate) fn with_capacity(count: usize, precision: Precision) -> Self {
        let hasher = WordHasher::new(precision.blocks(count));
        Self {
            blocks: vec![u32::MAX; hasher.slots()].into(),
            hasher,
        }
    }

    /// A filter of some words, which `words` lists each time that it is called. Repeats take no room.
    pub(crate) fn of<I: Iterator<Item = u64>>(words: impl Fn() -> I, precision: Precision) -> Self {
        let mut trial = Self::with_capacity(words().count(), precision);
        let mut distinct = 0;
        for word in words() {
            distinct += usize::from(!trial.may_contain(word));
            trial.insert(word);
        }
        let mut fitted = Self::with_capacity(distinct, precision);
        if fitted.blocks.len() == trial.blocks.len() {
            return trial;
        }
        words().for_each(|word| fitted.insert(word));
        fitted
    }

    pub(crate) fn insert(&mut self, word: u64) {
        self.blocks[self.hasher.index(word)] &= !(WordHasher::mix(word) as u32);
    }

    #[inline(always)]
    pub(crate) fn may_contain(&self, word: u64) -> bool {
        self.view().may_contain(word)
    }

    #[inline(always)]
    pub(super) fn view(&self) -> BloomView<'_> {
        BloomView {
            blocks: &self.blocks,
            hasher: self.hasher,
        }
    }
}

impl BloomView<'_> {
    #[inline(always)]
    pub(super) fn may_contain(self, word: u64) -> bool {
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
        let mut filter = BloomFilter::with_capacity(4096, Precision::High);
        (0..4096).for_each(|number| filter.insert(word(number)));
        assert!((0..4096).all(|number| filter.may_contain(word(number))));
        let passed = (4096..104_096).filter(|&number| filter.may_contain(word(number)));
        assert!(passed.count() < 500);
    }
}
