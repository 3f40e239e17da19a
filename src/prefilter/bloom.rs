//! A blocked Bloom filter of words: it says that a word is surely absent, or perhaps present.
//!
//! All of a word's bits lie in one block (Putze, Sanders and Singler, 2007), so a lookup is one
//! load. A set uses it while it is built, to find the needles that begin inside other needles.

use alloc::boxed::Box;
use alloc::vec;

use super::word::WordHasher;

/// With three bits for each word, about one absent word in 500 then passes.
const WORDS_PER_BLOCK: usize = 2;

pub(crate) struct BloomFilter {
    blocks: Box<[u64]>,
    hasher: WordHasher,
}

impl BloomFilter {
    pub(crate) fn new(words: &[u64]) -> Self {
        let hasher = WordHasher::new(words.len() / WORDS_PER_BLOCK);
        let mut blocks = vec![0; hasher.slots()].into_boxed_slice();
        for &word in words {
            blocks[hasher.index(word)] |= bits(word);
        }
        Self { blocks, hasher }
    }

    #[inline(always)]
    pub(crate) fn may_contain(&self, word: u64) -> bool {
        self.blocks[self.hasher.index(word)] & bits(word) == bits(word)
    }
}

/// A word's bits in its block. They come from a second hash, to be independent of the block's index.
#[inline(always)]
fn bits(word: u64) -> u64 {
    let hash = WordHasher::mix(word.rotate_left(32));
    1 << (hash >> 58) | 1 << ((hash >> 52) % 64) | 1 << ((hash >> 46) % 64)
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;
    use crate::prefilter::word::pack;

    #[test]
    fn holds_every_word_and_few_others() {
        let word = |number: u32| pack(alloc::format!("{:08x}", number * 40_503).as_bytes());
        let words: Vec<u64> = (0..4096).map(word).collect();
        let filter = BloomFilter::new(&words);
        assert!(words.iter().all(|&word| filter.may_contain(word)));
        let passed = (4096..104_096).filter(|&number| filter.may_contain(word(number)));
        assert!(passed.count() < 1000);
    }
}
