//! The distinct needles in order, which is what every table of a set is built from.

use alloc::vec;
use alloc::vec::Vec;

use crate::engine::needles::Needles;
use crate::prefilter::{Case, common_prefix};

/// The bytes of a needle that the prefilters and the jump table look at.
pub(super) const HEAD: usize = 16;

/// A needle, with a copy of its first bytes. Most of the building needs no more, so a large set is
/// built without a cache miss for each needle.
#[derive(Clone, Copy)]
pub(super) struct SortedNeedle {
    /// Folded, and padded with zeros.
    pub(super) head: [u8; HEAD],
    pub(super) index: u32,
    len: u32,
}

impl SortedNeedle {
    pub(super) fn len(&self) -> usize {
        self.len as usize
    }

    /// The first `len` bytes, folded.
    pub(super) fn prefix<'a>(&'a self, needles: &'a Needles, len: usize) -> &'a [u8] {
        match self.head.get(..len) {
            Some(prefix) => prefix,
            None => &needles.folded(self.index as usize)[..len],
        }
    }

    pub(super) fn bytes<'a>(&'a self, needles: &'a Needles) -> &'a [u8] {
        self.prefix(needles, self.len())
    }

    /// How many bytes both needles begin with.
    pub(super) fn shared_len(&self, other: &Self, needles: &Needles) -> usize {
        match common_prefix(&self.head, &other.head, Case::Exact) {
            HEAD => common_prefix(self.bytes(needles), other.bytes(needles), Case::Exact),
            len => len.min(self.len()).min(other.len()),
        }
    }

    /// How many bytes of their heads both needles begin with in every spelling.
    ///
    /// With Unicode folding only whole characters count. `д` and `ф` are stored with the same first
    /// byte, but their other cases differ in it.
    pub(super) fn shared_head_len(&self, other: &Self, needles: &Needles) -> usize {
        let mut len = common_prefix(&self.head, &other.head, Case::Exact)
            .min(self.len())
            .min(other.len());
        if needles.has_unicode_cases() {
            let bytes = needles.folded(self.index as usize);
            while bytes.get(len).is_some_and(|byte| byte & 0xC0 == 0x80) {
                len -= 1;
            }
        }
        len
    }

    /// How many bytes come before the first letter that is folded beyond ASCII.
    pub(super) fn plain_len(&self, needles: &Needles) -> usize {
        if !needles.has_unicode_cases() {
            return self.len();
        }
        let first_cased = needles.cased_chars(self.index as usize, self.len()).next();
        first_cased.map_or(self.len(), |cased| cased.at)
    }

    /// Only the first `len` bytes.
    pub(super) fn cut_to(self, len: usize) -> Self {
        Self {
            len: len as u32,
            ..self
        }
    }

    /// The head as the hash tables must hold it: without the ASCII case bits, and in each spelling
    /// of the first `len` bytes that is still different then. If a letter beyond ASCII is among them, `len` is at most 8.
    pub(super) fn hashed_heads(&self, needles: &Needles, len: usize, mut each: impl FnMut(u128)) {
        let significant = u128::from_ne_bytes([needles.case().significant_bits(); HEAD]);
        let hashed = |head: [u8; HEAD]| u128::from_le_bytes(head) & significant & head_mask(len);
        if self.plain_len(needles) >= len {
            return each(hashed(self.head));
        }
        // Eight bytes hold four such characters at most, and most have one or two hashed forms.
        let mut heads = vec![hashed(self.head)];
        for cased in needles.cased_chars(self.index as usize, len) {
            for (index, spelling) in
                (0..heads.len()).flat_map(|index| (1..cased.count()).map(move |s| (index, s)))
            {
                let mut head = heads[index].to_le_bytes();
                cased.spell(spelling, &mut head);
                heads.push(hashed(head));
            }
            heads.sort_unstable();
            heads.dedup();
        }
        heads.into_iter().for_each(each);
    }
}

/// A mask of a head's first `len` bytes, or of all of them.
pub(super) fn head_mask(len: usize) -> u128 {
    !u128::MAX.unbounded_shl(8 * len.min(HEAD) as u32)
}

/// Sorts by folded bytes. It leaves out empty needles, and of equal ones keeps the lowest index.
pub(super) fn sort(needles: &Needles) -> Vec<SortedNeedle> {
    let mut sorted = Vec::with_capacity(needles.count());
    for index in 0..needles.count() {
        let (bytes, mut head) = (needles.folded(index), [0; HEAD]);
        let len = bytes.len().min(HEAD);
        head[..len].copy_from_slice(&bytes[..len]);
        if len > 0 {
            sorted.push(SortedNeedle {
                head,
                index: index as u32,
                len: bytes.len() as u32,
            });
        }
    }
    sorted.sort_unstable_by_key(|needle| u128::from_be_bytes(needle.head));
    for alike in sorted.chunk_by_mut(|a, b| a.head == b.head) {
        alike
            .sort_unstable_by(|a, b| (a.bytes(needles), a.index).cmp(&(b.bytes(needles), b.index)));
    }
    sorted.dedup_by(|a, b| a.head == b.head && a.bytes(needles) == b.bytes(needles));
    sorted
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::needles::Folding;

    #[test]
    fn padding_and_long_shared_starts_do_not_disturb_the_order() {
        let long = ["0123456789abcdef-z", "0123456789abcdef-a"];
        let needles = Needles::of(["b", "a\0", "", "A", "a", long[0], long[1]], Folding::Ascii);
        let sorted = sort(&needles);
        assert_eq!(
            sorted.iter().map(|needle| needle.index).collect::<Vec<_>>(),
            [6, 5, 3, 1, 0]
        );
        let shared = sorted
            .windows(2)
            .map(|pair| pair[0].shared_len(&pair[1], &needles));
        assert_eq!(shared.collect::<Vec<_>>(), [17, 0, 1, 0]);
    }

    #[cfg(feature = "unicode")]
    #[test]
    fn only_cases_that_differ_in_more_than_the_case_bit_need_a_head_of_their_own() {
        for (needle, expected) in [("абвгрррр", 1), ("абврр", 2), ("рррррррр", 16)]
        {
            let needles = Needles::of([needle], Folding::Unicode);
            let mut count = 0;
            sort(&needles)[0].hashed_heads(&needles, 8, |_| count += 1);
            assert_eq!(count, expected);
        }
    }
}
