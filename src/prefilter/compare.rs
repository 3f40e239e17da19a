//! Verifies candidates by direct comparison, eight bytes at a time.

use core::num::NonZero;

use super::case::Case;
use super::word::{WORD, splat, word_at, zero_bytes};

/// The first 16 bytes of a needle, to verify a candidate in constant time.
pub(crate) struct PrefixVerifier {
    first: MaskedWord,
    /// It ends where the prefix does, and so may overlap the first.
    second: MaskedWord,
    second_offset: usize,
}

#[derive(Default)]
struct MaskedWord {
    bytes: u64,
    /// Clear beyond the needle's end, and in the case bit of folded letters.
    significant: u64,
}

impl MaskedWord {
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

impl PrefixVerifier {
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
            first: MaskedWord::new(needle, case),
            second: MaskedWord::new(second, case),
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

/// One byte of a needle, in each of its cases.
pub(crate) struct NeedleByte {
    /// The folded byte, eight times.
    wanted: u64,
    /// The case bit of each byte, if it is a folded letter.
    ignored: u64,
}

impl NeedleByte {
    /// The bytes that [`find`](Self::find) looks at.
    pub(crate) const REACH: usize = 2 * WORD;

    pub(crate) fn new(byte: u8, case: Case) -> Self {
        let [lower, upper] = case.spellings(byte);
        Self {
            wanted: splat(lower),
            ignored: splat(lower ^ upper),
        }
    }

    #[inline(always)]
    pub(crate) fn is(&self, byte: u8) -> bool {
        byte | self.ignored as u8 == self.wanted as u8
    }

    /// Its first place among some bytes.
    #[inline(always)]
    pub(crate) fn find(&self, bytes: &[u8; Self::REACH]) -> Option<usize> {
        let zeros = |at| {
            u128::from(zero_bytes(
                (word_at(bytes, at) | self.ignored) ^ self.wanted,
            ))
        };
        let zeros = NonZero::new(zeros(WORD) << 64 | zeros(0))?;
        Some(zeros.trailing_zeros() as usize / 8)
    }
}

/// Whether any of a few bytes passes a test that seldom does. It takes them four at a time, with no
/// branch between, and tests some twice rather than loop over the last few.
#[inline(always)]
pub(crate) fn any_byte(mut bytes: &[u8], test: impl Fn(u8) -> bool) -> bool {
    let any_of_four = |four: [u8; 4]| four.iter().fold(false, |any, &byte| any | test(byte));
    while let [a, b, c, d, _, ..] = *bytes {
        if any_of_four([a, b, c, d]) {
            return true;
        }
        bytes = &bytes[4..];
    }
    let [first, .., last] = *bytes else {
        return bytes.first().is_some_and(|&byte| test(byte));
    };
    any_of_four([first, bytes[1], bytes[bytes.len() - 2], last])
}

/// How many bytes at the start of `haystack` equal those of `needle`, which is already folded.
#[inline(always)]
pub(crate) fn common_prefix(needle: &[u8], haystack: &[u8], case: Case) -> usize {
    let len = needle.len().min(haystack.len());
    let needle = &needle[..len];
    let haystack = &haystack[..len];
    let Some(last) = len.checked_sub(WORD) else {
        return (0..len)
            .find(|&at| needle[at] != case.fold(haystack[at]))
            .unwrap_or(len);
    };
    let mut at = 0;
    loop {
        let difference = fold_word(word_at(haystack, at), case) ^ word_at(needle, at);
        if difference != 0 {
            return at + difference.trailing_zeros() as usize / 8;
        }
        if at == last {
            return len;
        }
        at = last.min(at + WORD);
    }
}

/// [`Case::fold`] for each byte of a word.
#[inline(always)]
pub(crate) fn fold_word(word: u64, case: Case) -> u64 {
    match case {
        Case::Exact => word,
        Case::FoldAscii => lowercase(word),
    }
}

/// Lowers the ASCII letters among eight bytes.
#[inline(always)]
fn lowercase(word: u64) -> u64 {
    // Adding to seven bits carries into the eighth exactly when the byte has reached a bound.
    let seven_bits = word & splat(0x7F);
    let from_a = seven_bits + splat(0x80 - b'A');
    let past_z = seven_bits + splat(0x7F - b'Z');
    word | (from_a & !past_z & !word & splat(0x80)) >> 2
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lowercase_changes_only_capital_letters() {
        for byte in 0..=u8::MAX {
            let word = u64::from_ne_bytes([byte; WORD]);
            assert_eq!(
                lowercase(word).to_ne_bytes(),
                [byte.to_ascii_lowercase(); WORD]
            );
        }
    }

    #[test]
    fn every_byte_of_a_prefix_counts() {
        for len in 1..=24 {
            let needle = &b"a@b[c`d{e0f1g2h3i4j5k6l7"[..len];
            let verifier = PrefixVerifier::new(needle, Case::FoldAscii);
            let haystack = [b"........", &needle.to_ascii_uppercase()[..]].concat();
            assert!(verifier.is_at(&haystack, 8));
            for flaw in 0..len {
                let mut haystack = haystack.clone();
                haystack[8 + flaw] ^= if needle[flaw].is_ascii_alphabetic() {
                    1
                } else {
                    0x20
                };
                assert_eq!(verifier.is_at(&haystack, 8), flaw >= PrefixVerifier::LEN);
                assert_eq!(common_prefix(needle, &haystack[8..], Case::FoldAscii), flaw);
            }
        }
    }
}
