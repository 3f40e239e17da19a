//! The needles as they were given, and the other ways to spell them.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use xxhash_rust::xxh64::Xxh64;

use super::unicode::{CaseClasses, CasedChar, MOST_SPELLINGS};
use crate::prefilter::Case;

/// Which letters match in either case. The numbers go into fingerprints, so they never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Folding {
    None = 0,
    Ascii = 1,
    /// The needles must be UTF-8.
    #[cfg(feature = "unicode")]
    Unicode = 2,
}

/// Byte strings, end to end. Their count and their total length must fit in 32 bits.
#[derive(PartialEq, Eq)]
pub(crate) struct NeedleList {
    bytes: Vec<u8>,
    /// Needle `i` is `bytes[bounds[i]..bounds[i + 1]]`.
    bounds: Vec<u32>,
}

impl NeedleList {
    pub(crate) fn new() -> Self {
        Self {
            bytes: Vec::new(),
            bounds: vec![0],
        }
    }

    pub(crate) fn push(&mut self, needle: &[u8]) {
        self.bytes.extend_from_slice(needle);
        self.bounds.push(self.bytes.len() as u32);
    }

    pub(crate) fn total_len(&self) -> usize {
        self.bytes.len()
    }

    pub(crate) fn count(&self) -> usize {
        self.bounds.len() - 1
    }

    #[inline]
    fn range(&self, index: usize) -> Range<usize> {
        self.bounds[index] as usize..self.bounds[index + 1] as usize
    }
}

/// Needles and their case rule. An empty needle holds its index and matches nothing.
pub(crate) struct Needles {
    list: NeedleList,
    /// The list's bytes with every letter in one case. `None` if case matters.
    folded: Option<Vec<u8>>,
    folding: Folding,
    classes: CaseClasses,
    longest: usize,
    fingerprint: u64,
}

impl Needles {
    pub(crate) fn new(mut list: NeedleList, folding: Folding) -> Self {
        list.bytes.shrink_to_fit();
        list.bounds.shrink_to_fit();
        let classes = match folding {
            #[cfg(feature = "unicode")]
            Folding::Unicode => CaseClasses::new(&list.bytes),
            _ => CaseClasses::default(),
        };
        let folded = (folding != Folding::None).then(|| {
            let mut folded = list.bytes.to_ascii_lowercase();
            for cased in classes.find_in(&list.bytes) {
                cased.spell(0, &mut folded[..]);
            }
            folded
        });
        let mut needles = Self {
            list,
            folded,
            folding,
            classes,
            longest: 0,
            fingerprint: 0,
        };
        needles.longest = needles.iter().map(<[u8]>::len).max().unwrap_or(0);
        needles.fingerprint = needles.hash();
        needles
    }

    pub(crate) fn count(&self) -> usize {
        self.list.count()
    }

    /// A needle as it was given.
    #[inline]
    pub(crate) fn get(&self, index: usize) -> &[u8] {
        &self.list.bytes[self.list.range(index)]
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.count()).map(|index| self.get(index))
    }

    /// A needle in the one spelling that all needles equal to it share.
    #[inline]
    pub(super) fn folded(&self, index: usize) -> &[u8] {
        &self.all_folded()[self.list.range(index)]
    }

    #[inline]
    fn all_folded(&self) -> &[u8] {
        self.folded.as_ref().unwrap_or(&self.list.bytes)
    }

    /// Each byte that a match can contain, apart from ASCII capitals where case is folded.
    pub(super) fn alphabet(&self) -> impl Iterator<Item = u8> {
        let others = self.classes.all().flat_map(|letter| {
            let mut bytes = [0; 4];
            let len = letter.encode_utf8(&mut bytes).len();
            bytes.into_iter().take(len)
        });
        self.all_folded().iter().copied().chain(others)
    }

    pub(crate) fn folding(&self) -> Folding {
        self.folding
    }

    /// The part of the case rule that works on single bytes.
    #[inline]
    pub(super) fn case(&self) -> Case {
        match self.folding {
            Folding::None => Case::Exact,
            _ => Case::FoldAscii,
        }
    }

    /// Whether [`case`](Self::case) is not the whole rule.
    pub(super) fn has_unicode_cases(&self) -> bool {
        !self.classes.is_empty()
    }

    /// The characters beyond ASCII that have several spellings, among those that start in the first
    /// `len` bytes of a needle.
    pub(super) fn cased_chars(
        &self,
        index: usize,
        len: usize,
    ) -> impl Iterator<Item = CasedChar<'_>> {
        // A character that starts in time may end up to three bytes later.
        let needle = self.get(index);
        let start = &needle[..needle.len().min(len + 3)];
        self.classes
            .find_in(start)
            .take_while(move |cased| cased.at < len)
    }

    /// The first `N` bytes of a needle, padded with zeros, in enough spellings that each character
    /// appears in all of its own. The first is the folded one.
    pub(super) fn spellings<const N: usize>(&self, index: usize) -> [[u8; N]; MOST_SPELLINGS] {
        let (needle, mut start) = (self.folded(index), [0; N]);
        let len = needle.len().min(N);
        start[..len].copy_from_slice(&needle[..len]);
        let mut spellings = [start; MOST_SPELLINGS];
        if self.folding != Folding::None {
            spellings[1].make_ascii_uppercase();
        }
        for cased in self.cased_chars(index, len) {
            for (index, spelling) in spellings.iter_mut().enumerate() {
                cased.spell(index, spelling);
            }
        }
        spellings
    }

    /// The first `len` bytes of a needle. If they end inside a character, it has the given spelling.
    pub(super) fn prefix(&self, index: usize, len: usize, spelling: u8) -> Option<Vec<u8>> {
        if len == 0 {
            return Some(Vec::new());
        }
        let needle = (index < self.count()).then(|| self.get(index))?;
        let mut prefix = needle.get(..len)?.to_vec();
        if let Some(cut) = self.cased_chars(index, len).find(|cased| cased.end() > len) {
            cut.spell(spelling.into(), &mut prefix);
        }
        Some(prefix)
    }

    pub(crate) fn longest(&self) -> usize {
        self.longest
    }

    /// The lowest index of a needle that is not empty, if there is one and all such are equal.
    pub(super) fn only_distinct(&self) -> Option<usize> {
        let mut indices = (0..self.count()).filter(|&index| !self.get(index).is_empty());
        let first = indices.next()?;
        indices
            .all(|index| self.folded(index) == self.folded(first))
            .then_some(first)
    }

    /// Identifies what the needles match. Stored state holds it, so it never changes.
    pub(crate) fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    fn hash(&self) -> u64 {
        let mut hash = Xxh64::new(0);
        hash.update(&[self.folding as u8]);
        for needle in self.iter() {
            hash.update(&(needle.len() as u32).to_le_bytes());
            hash.update(needle);
        }
        // A later version of Unicode may give one of these characters another case.
        for letter in self.classes.all() {
            hash.update(&u32::from(letter).to_le_bytes());
        }
        hash.digest()
    }
}

impl PartialEq for Needles {
    fn eq(&self, other: &Self) -> bool {
        self.fingerprint == other.fingerprint
            && self.folding == other.folding
            && self.list == other.list
    }
}

#[cfg(test)]
impl Needles {
    pub(super) fn of(
        needles: impl IntoIterator<Item = impl AsRef<[u8]>>,
        folding: Folding,
    ) -> Self {
        let mut list = NeedleList::new();
        needles
            .into_iter()
            .for_each(|needle| list.push(needle.as_ref()));
        Self::new(list, folding)
    }
}

#[cfg(all(test, feature = "unicode"))]
mod tests {
    use super::*;

    #[test]
    fn needles_that_differ_only_in_case_fold_alike() {
        let needles = Needles::of(["", "Ошибка Σ", "оШИБКА ς"], Folding::Unicode);
        assert_eq!(needles.only_distinct(), Some(1));
        assert_eq!(needles.get(2), "оШИБКА ς".as_bytes());
    }

    #[test]
    fn a_prefix_that_ends_inside_a_character_says_which_case_it_begins() {
        let needles = Needles::of(["aр"], Folding::Unicode);
        assert_eq!(needles.prefix(0, 2, 0).unwrap(), b"a\xD0");
        assert_eq!(needles.prefix(0, 2, 1).unwrap(), b"a\xD1");
        assert_eq!(needles.prefix(0, 4, 0), None);
    }
}
