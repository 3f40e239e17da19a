//! Eight bytes as one number, the first byte lowest, and a hash of such words.

/// The bytes of one `u64`.
pub(crate) const WORD: usize = 8;

/// The word at `at`.
#[inline(always)]
pub(crate) fn word_at(bytes: &[u8], at: usize) -> u64 {
    let mut word = [0; WORD];
    word.copy_from_slice(&bytes[at..at + WORD]);
    u64::from_le_bytes(word)
}

/// The first eight bytes as a word. If there are fewer, the rest are zero.
#[inline]
pub(crate) fn pack(bytes: &[u8]) -> u64 {
    match bytes.first_chunk() {
        Some(&word) => u64::from_le_bytes(word),
        None => (bytes.iter()).rfold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

/// A mask of a word's first `count` bytes, from 1 to 8.
#[inline(always)]
pub(crate) fn first_bytes(count: usize) -> u64 {
    u64::MAX >> (64 - 8 * count)
}

/// A word that has this byte eight times.
#[inline(always)]
pub(crate) fn splat(byte: u8) -> u64 {
    u64::from_ne_bytes([byte; WORD])
}

/// Whether a word's eight bytes are equal.
#[inline(always)]
pub(crate) fn is_run(word: u64) -> bool {
    word == word.rotate_left(u8::BITS)
}

/// A word whose lowest set bit is the top bit of this word's first zero byte, or 0 if it has none.
#[inline(always)]
pub(super) fn zero_bytes(word: u64) -> u64 {
    // Subtracting 1 sets the top bit of a zero byte. Its borrow can only disturb later bytes.
    word.wrapping_sub(splat(1)) & !word & splat(0x80)
}

/// The index of a byte's first place in a word, or else 8.
#[inline(always)]
pub(crate) fn find_in_word(word: u64, byte: u8) -> usize {
    zero_bytes(word ^ splat(byte)).trailing_zeros() as usize / 8
}

/// Multiplicative hashing: maps words to the indices of a table whose size is a power of two.
#[derive(Clone, Copy)]
pub(crate) struct WordHasher {
    shift: u8,
}

impl WordHasher {
    /// For a table of at least `slots` entries.
    pub(crate) fn new(slots: usize) -> Self {
        Self {
            shift: 64 - slots.max(2).next_power_of_two().ilog2() as u8,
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
