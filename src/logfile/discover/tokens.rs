//! Cuts a file name into tokens, and says what each is.
//!
//! A token is a run of digits, a run of letters, or any other single character.

use std::borrow::Cow;
use std::path::Path;
use std::vec::Vec;

use crate::logfile::host::IGNORES_CASE;

/// What compressors put after a name.
pub const ARCHIVE_ENDINGS: [&str; 11] = [
    "gz", "zst", "zstd", "xz", "bz2", "lz4", "lzma", "lz", "zip", "z", "br",
];

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];

/// The other words in a date and time.
const TIME_WORDS: [&str; 10] = ["t", "z", "w", "h", "m", "s", "utc", "gmt", "am", "pm"];

/// A number with this many digits may be a year, or a month and a day.
pub const YEAR_DIGITS: usize = 4;

/// A path's last component, in the form in which names are compared.
pub fn name_of(path: &(impl AsRef<Path> + ?Sized)) -> Cow<'_, [u8]> {
    let name = last_component(path.as_ref());
    if IGNORES_CASE {
        return name.to_ascii_lowercase().into();
    }
    name.into()
}

/// As `Path::file_name`, which is slow for the thousands of calls in a pass.
fn last_component(path: &Path) -> &[u8] {
    let bytes = path.as_os_str().as_encoded_bytes();
    match bytes.rsplit(|&byte| byte == b'/').next() {
        Some(name) if cfg!(unix) && !matches!(name, b"" | b"." | b"..") => name,
        _ => path.file_name().unwrap_or_default().as_encoded_bytes(),
    }
}

pub fn has_archive_ending(path: &Path) -> bool {
    let name = name_of(path);
    without_archive_ending(&name).len() < name.len()
}

/// `app.log.1` for `app.log.1.gz`.
pub fn without_archive_ending(name: &[u8]) -> &[u8] {
    let stem = stem(name);
    match name[stem.len()..].split_first() {
        Some((_, ending)) if is_one_of(ending, &ARCHIVE_ENDINGS) => stem,
        _ => name,
    }
}

/// The name without its last ending, if that is a word.
pub fn stem(name: &[u8]) -> &[u8] {
    match name.iter().rposition(|&byte| byte == b'.') {
        Some(dot @ 1..) if name.get(dot + 1).is_some_and(u8::is_ascii_alphabetic) => &name[..dot],
        _ => name,
    }
}

pub fn tokens(name: &[u8]) -> Vec<&[u8]> {
    let is_letter = |byte: &u8| byte.is_ascii_alphabetic() || !byte.is_ascii();
    let are_alike = |one: &u8, next: &u8| {
        (one.is_ascii_digit() && next.is_ascii_digit()) || (is_letter(one) && is_letter(next))
    };
    let mut tokens = Vec::with_capacity(name.len());
    tokens.extend(name.chunk_by(are_alike));
    tokens
}

pub fn is_number(token: &[u8]) -> bool {
    token[0].is_ascii_digit()
}

pub fn is_year(token: &[u8]) -> bool {
    token.len() == YEAR_DIGITS && matches!(value(token), Some(1970..=2099))
}

pub fn is_separator(token: &[u8]) -> bool {
    token[0].is_ascii() && !token[0].is_ascii_alphanumeric()
}

pub fn is_time_word(token: &[u8], ending: &[&[u8]]) -> bool {
    ending.is_empty() && is_one_of(token, &TIME_WORDS)
}

pub fn is_one_of(token: &[u8], words: &[&str]) -> bool {
    (words.iter()).any(|word| token.eq_ignore_ascii_case(word.as_bytes()))
}

/// The index of the word that the token is, in full or in its first three letters.
fn index_in(token: &[u8], words: &[&str]) -> Option<usize> {
    let start = token.first_chunk::<3>()?.map(|it| it.to_ascii_lowercase());
    let index = words.iter().position(|it| it.as_bytes()[..3] == start)?;
    (token.len() == start.len() || is_one_of(token, &[words[index]])).then_some(index)
}

/// The value of a number, a month or a weekday.
pub fn value(token: &[u8]) -> Option<u64> {
    if !is_number(token) {
        let index = index_in(token, &MONTHS).or_else(|| index_in(token, &WEEKDAYS))?;
        return Some(index as u64 + 1);
    }
    let append =
        |sum: u64, digit: &u8| sum.saturating_mul(10).saturating_add((digit - b'0').into());
    Some(token.iter().fold(0, append))
}
