//! The eight bytes of each needle that a set's filters look at.

use alloc::vec::Vec;

use super::Case;

/// The bytes of one `u64`.
pub(super) const WINDOW: usize = 8;

/// How far into the needles a window may start. The automaton runs unfiltered over that many
/// bytes at the end of each chunk.
const FURTHEST: usize = 120;

/// Needles looked at to compare two offsets.
const SAMPLE: usize = 256;

/// Where the window starts in every needle of a group.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub(super) offset: usize,
}

impl Window {
    /// The first offset where the needles mostly differ, which is past any prefix that they share.
    /// `needles` is sorted by length.
    pub(super) fn choose(needles: &[&[u8]]) -> Self {
        let good_enough = needles.len().min(SAMPLE) * 3 / 2;
        let mut best = (0, Self { offset: 0 });
        for offset in 0..=needles[0].len().saturating_sub(WINDOW).min(FURTHEST) {
            let window = Self { offset };
            let variety = window.variety(needles);
            if variety > best.0 {
                best = (variety, window);
            }
            if variety > good_enough {
                break;
            }
        }
        best.1
    }

    /// The distinct first halves plus the distinct second halves, in a sample of the needles.
    pub(super) fn variety(self, needles: &[&[u8]]) -> usize {
        let count = needles.len().min(SAMPLE);
        let sample = (0..count).map(|index| needles[index * (needles.len() / count)]);
        let words = sample.map(|needle| pack(self.of(needle)));
        let mut halves: Vec<u64> = words
            .flat_map(|word| [word & first_bytes(4), word | first_bytes(4)])
            .collect();
        halves.sort_unstable();
        halves.dedup();
        halves.len()
    }

    /// The window's part of a needle: shorter than [`WINDOW`] if the needle is.
    pub(super) fn of(self, needle: &[u8]) -> &[u8] {
        &needle[self.offset..needle.len().min(self.offset + WINDOW)]
    }
}

/// Up to eight bytes as a word, the first lowest.
pub(super) fn pack(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .rfold(0, |word, &byte| word << 8 | u64::from(byte))
}

/// A mask of a word's first `count` bytes, from 1 to 8.
#[inline(always)]
pub(crate) fn first_bytes(count: usize) -> u64 {
    super::low_bits(8 * count)
}

/// A mask of the bits of a word that a filter compares.
pub(super) fn significant_word(case: Case) -> u64 {
    u64::from_ne_bytes([case.significant_bits(); WINDOW])
}

/// Maps words to the indices of a table whose size is a power of two.
#[derive(Clone, Copy)]
pub(crate) struct Hasher {
    shift: u32,
}

impl Hasher {
    /// For a table of at least `slots` entries.
    pub(crate) fn new(slots: usize) -> Self {
        Self {
            shift: 64 - slots.max(2).next_power_of_two().ilog2(),
        }
    }

    pub(crate) fn slots(self) -> usize {
        1 << (64 - self.shift)
    }

    /// Spreads a word over the high bits. The multiplier is 2^64 over the golden ratio.
    #[inline(always)]
    pub(super) fn mix(word: u64) -> u64 {
        word.wrapping_mul(0x9E37_79B9_7F4A_7C15)
    }

    /// An index below [`slots`](Self::slots).
    #[inline(always)]
    pub(crate) fn index(self, word: u64) -> usize {
        (Self::mix(word) >> self.shift) as usize
    }
}
