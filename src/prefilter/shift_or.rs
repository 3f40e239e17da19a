//! Finds the partial matches of one needle at a chunk's two edges, with the shift-or algorithm
//! (Baeza-Yates and Gonnet, 1992).
//!
//! With small chunks the edges are most of the work, and stepping through them mispredicts a branch
//! whenever the needle's first byte is common. So this tests four bytes against every alignment
//! with the needle's first 64 at once, one bit each. It runs on every chunk of 16 bytes or more.

use super::candidate::low_bits;
use super::case::Case;

pub(crate) struct EdgeFilter {
    /// Bit `i` of a byte's entry is set if the needle has another byte at offset `i`.
    differs: [u64; 256],
    /// Bit `i` of entry `n` is set if a partial match of `n` bytes ends in one of `i` bytes.
    alignments: [u64; Self::LONGEST],
    /// Bit `i` is set if the needle is longer than `i + 1` bytes.
    partial: u64,
}

impl EdgeFilter {
    /// The bytes looked at on each edge. Four rule out 255 in 256 alignments even in DNA.
    pub(crate) const BYTES: usize = 4;

    /// The longest partial match that a bit stands for.
    pub(crate) const LONGEST: usize = 64;

    pub(crate) fn new(needle: &[u8], borders: &[u32], case: Case) -> Self {
        let partial = up_to_64_bits(needle.len() - 1);
        let needle = &needle[..needle.len().min(Self::LONGEST)];
        let mut differs = [low_bits(needle.len()); 256];
        let mut alignments = [0; Self::LONGEST];
        for (offset, &byte) in needle.iter().enumerate() {
            for spelling in case.spellings(byte) {
                differs[usize::from(spelling)] &= !(1 << offset);
            }
            if offset > 0 {
                alignments[offset] = 1 << offset | alignments[borders[offset - 1] as usize];
            }
        }
        Self {
            differs,
            alignments,
            partial,
        }
    }

    /// Whether a match begun in the last `matched` bytes can get past the start of `chunk`.
    #[inline(always)]
    pub(crate) fn may_continue(&self, matched: usize, chunk: &[u8]) -> bool {
        if matched == 0 {
            return false;
        }
        let mut ruled_out = 0;
        for (distance, &byte) in chunk[..Self::BYTES].iter().enumerate() {
            ruled_out |= self.differs[usize::from(byte)] >> distance;
        }
        self.alignments
            .get(matched)
            .is_none_or(|alive| alive & !ruled_out != 0)
    }

    /// The lengths, up to [`LONGEST`](Self::LONGEST), that the partial match at the end of `chunk`
    /// may have.
    #[inline(always)]
    pub(crate) fn lengths_at_end(&self, chunk: &[u8]) -> Lengths {
        // A needle of one byte has no partial matches.
        if self.partial == 0 {
            return Lengths(0);
        }
        let mut ruled_out = 0;
        for &byte in &chunk[chunk.len() - Self::BYTES..] {
            ruled_out = ruled_out << 1 | self.differs[usize::from(byte)];
        }
        Lengths(self.partial & !ruled_out)
    }
}

/// Lengths that a partial match may have: bit `i` stands for `i + 1` bytes.
#[derive(Clone, Copy)]
pub(crate) struct Lengths(u64);

impl Lengths {
    #[inline(always)]
    pub(crate) fn up_to(self, limit: usize) -> Self {
        Self(self.0 & up_to_64_bits(limit))
    }

    /// The longest, if it is short enough that the filter has seen all of its bytes.
    #[inline(always)]
    pub(crate) fn certain(self) -> Option<usize> {
        // A table, because baseline x86-64 has no quick instruction that counts leading zeros.
        const LONGEST: [u8; 1 << EdgeFilter::BYTES] =
            [0, 1, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 4, 4];
        LONGEST
            .get(usize::try_from(self.0).ok()?)
            .map(|&len| len.into())
    }

    pub(crate) fn longest(self) -> usize {
        (u64::BITS - self.0.leading_zeros()) as usize
    }
}

/// A mask of the lowest `count` bits, for any `count`.
#[inline(always)]
fn up_to_64_bits(count: usize) -> u64 {
    !u64::MAX.unbounded_shl(count as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filter() -> EdgeFilter {
        EdgeFilter::new(b"ababac", &[0, 0, 1, 2, 3, 0], Case::Exact)
    }

    #[test]
    fn a_partial_match_goes_on_through_any_of_its_borders() {
        assert!(filter().may_continue(5, b"c..."));
        assert!(filter().may_continue(5, b"bac."));
        assert!(filter().may_continue(5, b"baba"));
        assert!(!filter().may_continue(5, b"bab."));
        assert!(!filter().may_continue(0, b"abab"));
    }

    #[test]
    fn four_bytes_settle_a_short_partial_match_but_not_a_long_one() {
        assert_eq!(filter().lengths_at_end(b"....").certain(), Some(0));
        assert_eq!(filter().lengths_at_end(b".aba").certain(), Some(3));
        let lengths = filter().lengths_at_end(b".baba");
        assert_eq!((lengths.certain(), lengths.longest()), (None, 5));
        assert_eq!(lengths.up_to(4).longest(), 3);
    }
}
