//! The second look at a set's candidates: is the whole window that of some needle?

use alloc::boxed::Box;
use alloc::vec;

use super::Case;
use super::window::{Hasher, WINDOW, first_bytes, pack, significant_word};

/// With two bits for each needle, about one window in 500 passes by chance.
const NEEDLES_PER_WORD: usize = 1;

/// Enough that needles seldom share a slot, which would cut the longer one's window short.
const LENGTH_SLOTS_PER_NEEDLE: usize = 8;

/// A Bloom filter of the needles' windows.
pub(super) struct Prefixes {
    /// How much of a window counts: the shortest of the needles that begin like it.
    lengths: Box<[u8]>,
    length_hasher: Hasher,
    /// The bits that every needle's window has.
    beginning: u64,
    significant: u64,
    words: Box<[u64]>,
    word_hasher: Hasher,
}

impl Prefixes {
    /// Takes the needles' windows, the shortest first.
    pub(super) fn new(windows: &[&[u8]], case: Case) -> Self {
        let short = windows.partition_point(|window| window.len() < WINDOW);
        let length_hasher = Hasher::new(short * LENGTH_SLOTS_PER_NEEDLE);
        let word_hasher = Hasher::new(windows.len() / NEEDLES_PER_WORD);
        let mut prefixes = Self {
            lengths: vec![WINDOW as u8; length_hasher.slots()].into(),
            length_hasher,
            beginning: first_bytes(windows[0].len()) & significant_word(case),
            significant: significant_word(case),
            words: vec![0; word_hasher.slots()].into(),
            word_hasher,
        };
        for window in windows {
            let word = pack(window);
            let length = &mut prefixes.lengths[length_hasher.index(word & prefixes.beginning)];
            *length = (*length).min(window.len() as u8);
            let key = prefixes.key(word);
            prefixes.words[word_hasher.index(key)] |= bits(key);
        }
        prefixes
    }

    #[inline(always)]
    fn key(&self, word: u64) -> u64 {
        if self.beginning == self.significant {
            return word & self.significant;
        }
        let length = self.lengths[self.length_hasher.index(word & self.beginning)];
        word & self.significant & first_bytes(length.into())
    }

    /// Whether a window of the haystack may be a needle's.
    #[inline(always)]
    pub(super) fn contains(&self, window: u64) -> bool {
        let key = self.key(window);
        self.words[self.word_hasher.index(key)] & bits(key) == bits(key)
    }
}

/// Two bits of a word, chosen by a part of the hash that the word's index does not use.
#[inline(always)]
fn bits(key: u64) -> u64 {
    let hash = Hasher::mix(key);
    1 << ((hash >> 32) % 64) | 1 << ((hash >> 38) % 64)
}
