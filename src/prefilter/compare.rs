//! How far two runs of bytes agree.

use core::ops::Range;

use super::backend::Kernel;
use super::vector::Vector;
use super::walk::{Test, Walk};
use super::{Backend, Case};

const WORD: usize = 8;

/// The first bytes of a needle, to check a candidate in one step.
pub(crate) struct Opening {
    first: Word,
    /// It ends where the opening does, and so may overlap the first.
    second: Word,
    second_offset: usize,
}

#[derive(Default)]
struct Word {
    bytes: u64,
    /// Clear beyond the needle's end, and in the case bit of folded letters.
    significant: u64,
}

impl Word {
    fn new(needle: &[u8], case: Case) -> Self {
        let mut word = Self::default();
        for (index, &byte) in needle.iter().take(WORD).enumerate() {
            let [lower, upper] = case.spellings(byte);
            word.bytes |= u64::from(byte) << (8 * index);
            word.significant |= u64::from(!(lower ^ upper)) << (8 * index);
        }
        word
    }

    #[inline(always)]
    fn difference(&self, word: u64) -> u64 {
        (word ^ self.bytes) & self.significant
    }
}

impl Opening {
    pub(crate) const LEN: usize = 2 * WORD;
    pub(crate) const SHORTEST_HAYSTACK: usize = WORD;

    pub(crate) fn new(needle: &[u8], case: Case) -> Self {
        let second_offset = needle.len().min(Self::LEN).saturating_sub(WORD);
        let second = if second_offset > 0 {
            &needle[second_offset..]
        } else {
            &[]
        };
        Self {
            first: Word::new(needle, case),
            second: Word::new(second, case),
            second_offset,
        }
    }

    /// Whether these bytes are at `at`. The haystack must have room for them there.
    #[inline(always)]
    pub(crate) fn is_at(&self, haystack: &[u8], at: usize) -> bool {
        // For a short needle near the end the load moves back, and a shift makes up for it.
        let last = haystack
            .len()
            .checked_sub(WORD)
            .expect("the haystack holds a word");
        let first = word_at(haystack, at.min(last)) >> (8 * at.saturating_sub(last));
        let second = word_at(haystack, last.min(at + self.second_offset));
        self.first.difference(first) | self.second.difference(second) == 0
    }
}

/// The word at `at`, the first byte lowest.
#[inline(always)]
pub(super) fn word_at(bytes: &[u8], at: usize) -> u64 {
    let mut word = [0; WORD];
    word.copy_from_slice(&bytes[at..at + WORD]);
    u64::from_le_bytes(word)
}

/// How many bytes at the start of `haystack` equal those of `needle`, which is already folded.
#[inline(always)]
pub(crate) fn common_prefix(needle: &[u8], haystack: &[u8], case: Case) -> usize {
    let len = needle.len().min(haystack.len());
    let (needle, haystack) = (&needle[..len], &haystack[..len]);
    let Some(last) = len.checked_sub(WORD) else {
        return (0..len)
            .find(|&at| needle[at] != case.fold(haystack[at]))
            .unwrap_or(len);
    };
    let mut at = 0;
    loop {
        let word = word_at(haystack, at);
        let word = if case == Case::Exact {
            word
        } else {
            lowercase(word)
        };
        let difference = word ^ word_at(needle, at);
        if difference != 0 {
            return at + difference.trailing_zeros() as usize / 8;
        }
        if at == last {
            return len;
        }
        at = last.min(at + WORD);
    }
}

/// Lowers the ASCII letters among eight bytes.
#[inline(always)]
fn lowercase(word: u64) -> u64 {
    let each = |byte: u8| u64::from_ne_bytes([byte; WORD]);
    // Adding to seven bits carries into the eighth exactly when the byte has reached a bound.
    let seven_bits = word & each(0x7F);
    let from_a = seven_bits + each(0x80 - b'A');
    let past_z = seven_bits + each(0x7F - b'Z');
    word | (from_a & !past_z & !word & each(0x80)) >> 2
}

/// How many bytes from `at` on each equal the one `period` before, where `period <= at`.
pub(crate) fn periodic_run(backend: Backend, haystack: &[u8], at: usize, period: usize) -> usize {
    let start = at - period;
    backend.run(Differ { period }, haystack, start..haystack.len() - period) - start
}

/// Finds where a period ends.
struct Differ {
    period: usize,
}

impl Kernel for Differ {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self, vector: V, haystack: &[u8], positions: Range<usize>) -> usize {
        let offsets = [self.period, 0];
        Walk::new(vector, self, haystack, offsets, positions).first()
    }
}

impl<V: Vector> Test<V, 2> for Differ {
    #[inline(always)]
    fn apply(&self, vector: V, [later, earlier]: [V::Bytes; 2]) -> V::Bytes {
        vector.not(vector.xor(later, earlier))
    }
}
