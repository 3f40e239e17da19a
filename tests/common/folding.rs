//! The definitions of matches and pending bytes with Unicode case folding. Which characters are
//! equal comes from the regex crate's `(?i)`.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::prelude::rust_2024::*;
use std::sync::LazyLock;

use regex::bytes::RegexBuilder;
use straddle::MatchKind;

use super::check::Oracle;
use super::naive::{Found, Naive};

/// Few letters, so that matches and near misses are likely. Among them are pairs that differ in
/// their first byte, classes of three and four, and characters that fold to another length.
pub const ALPHABETS: [&str; 13] = [
    "рР",
    // The bytes of `р` and `Р` cross to those of `Ѐ` and `Ѡ`.
    "рРѐЀѡѠ",
    // Characters with no case that begin with the same byte as one case of a letter.
    "°µμΜ÷ÿŸΰ",
    "·ßµÿ5 ",
    // Letters whose first bytes are the same in one case, and differ in the other.
    "дДфФαΑωΩ_",
    "ошибкаОШИБКАёЁ ",
    "вВᲀтТᲄᲅ",
    "σςΣοΟόΌ",
    "θϑΘϴιΙ\u{345}\u{1FBE}μΜµ",
    "éÉeEÿŸßẞsSſkK\u{212A}ǆǅǄ",
    "აᲐბᲑⴀႠ",
    "𐐀𐐨𐐘𐑀𐐧𐑏",
    "aAxXяЯაᲐ𐐀𐐨中@`",
];

/// Where the regex crate finds `needle`, with each character as long as in the needle.
pub fn regex_matches(needle: &str, input: &[u8]) -> Vec<Range<usize>> {
    let widths = |text: &str| text.chars().map(char::len_utf8).collect::<Vec<_>>();
    let regex = RegexBuilder::new(&regex::escape(needle))
        .case_insensitive(true)
        .build()
        .unwrap();
    let (mut matches, mut from) = (Vec::new(), 0);
    while let Some(found) = regex.find_at(input, from) {
        if widths(str::from_utf8(found.as_bytes()).unwrap()) == widths(needle) {
            matches.push(found.range());
        }
        from = found.start() + 1;
    }
    matches
}

pub fn every_character() -> String {
    ('\0'..=char::MAX).collect()
}

/// The characters of `text` in one of the regex crate's classes.
pub fn in_class(class: &str, text: &str) -> BTreeSet<char> {
    let regex = regex::Regex::new(class).unwrap();
    regex
        .find_iter(text)
        .flat_map(|found| found.as_str().chars())
        .collect()
}

/// Every character that has a case in the regex crate's version of Unicode.
pub static CASED: LazyLock<String> = LazyLock::new(|| {
    in_class(r"[\p{Cased}\p{CWCM}]", &every_character())
        .into_iter()
        .collect()
});

/// The characters that are equal to this one, itself included, in order.
pub fn equals(character: char) -> Vec<char> {
    let matches = regex_matches(&character.to_string(), CASED.as_bytes());
    let others = matches.into_iter().flat_map(|range| CASED[range].chars());
    BTreeSet::from_iter(others.chain([character]))
        .into_iter()
        .collect()
}

pub static EQUALS_IN_ALPHABETS: LazyLock<HashMap<char, Vec<char>>> = LazyLock::new(|| {
    let letters = ALPHABETS.iter().flat_map(|alphabet| alphabet.chars());
    let classes = letters.map(equals);
    classes
        .flat_map(|class| {
            class
                .clone()
                .into_iter()
                .map(move |letter| (letter, class.clone()))
        })
        .collect()
});

/// Writes each letter as the first of its equals, so that an exact search finds the matches.
fn folded(bytes: &[u8]) -> Vec<u8> {
    let first = |letter| {
        EQUALS_IN_ALPHABETS
            .get(&letter)
            .map_or(letter, |class| class[0])
    };
    let mut folded = Vec::new();
    for chunk in bytes.utf8_chunks() {
        folded.extend(chunk.valid().chars().map(first).collect::<String>().bytes());
        folded.extend(chunk.invalid());
    }
    folded
}

/// Whether `bytes` start some spelling of `needle`, and are not all of it.
fn is_proper_prefix(mut bytes: &[u8], needle: &str) -> bool {
    needle.len() > bytes.len()
        && needle.chars().all(|letter| {
            let piece = bytes
                .split_off(..letter.len_utf8().min(bytes.len()))
                .unwrap();
            let starts_with_piece =
                |equal: &char| equal.encode_utf8(&mut [0; 4]).as_bytes().starts_with(piece);
            piece.is_empty() || EQUALS_IN_ALPHABETS[&letter].iter().any(starts_with_piece)
        })
}

/// Needles made of the letters of [`ALPHABETS`].
#[derive(Debug)]
pub struct NaiveFolding {
    pub needles: Vec<String>,
}

impl Oracle for NaiveFolding {
    fn matches(&self, input: &[u8], kind: MatchKind) -> Vec<Found> {
        let needles = self.needles.iter().map(|needle| folded(needle.as_bytes()));
        Naive::new(needles).matches(&folded(input), kind)
    }

    fn partial(&self, input: &[u8]) -> usize {
        let of_needle = |needle: &String| {
            let lens = 0..needle.len().min(input.len() + 1);
            lens.rev()
                .find(|&len| is_proper_prefix(&input[input.len() - len..], needle))
        };
        self.needles.iter().filter_map(of_needle).max().unwrap_or(0)
    }
}
