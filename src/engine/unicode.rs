//! Which characters beyond ASCII are cases of each other.
//!
//! Two characters are equal if Unicode's simple case folding makes them so and they are equally long
//! in UTF-8. The characters that are equal to one are its *spellings*.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

/// The largest classes are like `Θ θ ϑ ϴ`. A checkpoint has two bits for a spelling's index.
pub(super) const MOST_SPELLINGS: usize = 4;

/// The spellings of the characters in some needles, for those that have more than one.
#[derive(Default, PartialEq, Eq)]
pub(super) struct CaseClasses(BTreeMap<char, Vec<char>>);

/// A character of a needle that has several spellings, all equally long.
#[derive(Clone, Copy)]
pub(super) struct CasedChar<'a> {
    /// Where it starts in the needle.
    pub(super) at: usize,
    /// In rising order. Needles are stored with the first.
    spellings: &'a [char],
}

impl CaseClasses {
    /// Takes UTF-8.
    #[cfg(feature = "unicode")]
    pub(super) fn new(text: &[u8]) -> Self {
        let mut classes = BTreeMap::new();
        for (_, letter) in beyond_ascii(text) {
            classes
                .entry(letter)
                .or_insert_with(|| spellings_of(letter));
        }
        classes.retain(|_, spellings| spellings.len() > 1);
        Self(classes)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Every spelling of every character, in a fixed order.
    pub(super) fn all(&self) -> impl Iterator<Item = char> {
        self.0.values().flatten().copied()
    }

    /// The characters of a needle, as it was given, that have several spellings.
    pub(super) fn find_in<'a>(&'a self, needle: &'a [u8]) -> impl Iterator<Item = CasedChar<'a>> {
        let text = if self.is_empty() { &[] } else { needle };
        beyond_ascii(text).filter_map(|(at, letter)| {
            Some(CasedChar {
                at,
                spellings: self.0.get(&letter)?,
            })
        })
    }
}

impl CasedChar<'_> {
    /// Where it ends in the needle.
    pub(super) fn end(&self) -> usize {
        self.at + self.spellings[0].len_utf8()
    }

    pub(super) fn count(&self) -> usize {
        self.spellings.len()
    }

    /// Writes a spelling into a copy of the needle, which may be cut short anywhere. An index past
    /// the last spelling stands for the last.
    pub(super) fn spell(&self, index: usize, needle: &mut [u8]) {
        for (to, from) in needle.iter_mut().skip(self.at).zip(self.bytes(index)) {
            *to = from;
        }
    }

    /// A spelling in UTF-8.
    pub(super) fn bytes(&self, index: usize) -> impl ExactSizeIterator<Item = u8> + use<> {
        let mut bytes = [0; 4];
        let len = self.spellings[index.min(self.count() - 1)]
            .encode_utf8(&mut bytes)
            .len();
        bytes.into_iter().take(len)
    }
}

/// The characters beyond ASCII in the valid UTF-8 that `text` begins with, and their offsets.
fn beyond_ascii(text: &[u8]) -> impl Iterator<Item = (usize, char)> {
    let valid = text.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    valid
        .char_indices()
        .filter(|(_, letter)| !letter.is_ascii())
}

/// The folding data is that of the regex crate, so the two agree.
#[cfg(feature = "unicode")]
fn spellings_of(letter: char) -> Vec<char> {
    use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

    let mut class = ClassUnicode::new([ClassUnicodeRange::new(letter, letter)]);
    class.case_fold_simple();
    (class.iter().flat_map(|range| range.start()..=range.end()))
        .filter(|other| other.len_utf8() == letter.len_utf8())
        .collect()
}

#[cfg(all(test, feature = "unicode"))]
mod tests {
    use super::*;

    #[test]
    fn spellings_are_equally_long() {
        assert_eq!(spellings_of('σ'), ['Σ', 'ς', 'σ']);
        assert_eq!(spellings_of('ß'), ['ß']);
        assert_eq!(spellings_of('\u{212A}'), ['\u{212A}']);
    }

    #[test]
    fn no_character_has_too_many_spellings() {
        let most = ('\u{80}'..'\u{20000}')
            .map(|letter| spellings_of(letter).len())
            .max();
        assert_eq!(most, Some(MOST_SPELLINGS));
    }
}
