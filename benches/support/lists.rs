//! Seeded lists of needles with the structure of real ones.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::generate::Generator;

fn list(count: usize, mut needle: impl FnMut(&mut Generator) -> Vec<u8>) -> Vec<Vec<u8>> {
    let mut from = Generator::new(4);
    (0..count).map(|_| needle(&mut from)).collect()
}

/// A made-up word that can be pronounced.
fn name(from: &mut Generator) -> String {
    (0..from.number(2..6))
        .flat_map(|_| [from.pick(b"bcdfghklmnprstvw"), from.pick(b"aeiou")])
        .map(char::from)
        .collect()
}

pub fn host_names(count: usize, endings: &[&str]) -> Vec<Vec<u8>> {
    list(count, |from| {
        let number = match from.number(0..200) {
            number @ ..100 => format!("-{number:02}"),
            _ => String::new(),
        };
        format!("{}{number}{}", name(from), from.pick(endings)).into()
    })
}

pub fn urls(count: usize, start: &str) -> Vec<Vec<u8>> {
    list(count, |from| {
        format!("{start}{}/{}", name(from), from.token(4..12)).into()
    })
}

/// IPv4 addresses from anywhere.
pub fn addresses(count: usize) -> Vec<Vec<u8>> {
    list(count, |from| {
        let [a, b, c, d] = [224, 256, 256, 255].map(|limit| from.number(1..limit));
        format!("{a}.{b}.{c}.{d}").into()
    })
}

/// IPv4 addresses whose first two numbers are one of `networks`.
pub fn addresses_in(count: usize, networks: &[&str]) -> Vec<Vec<u8>> {
    list(count, |from| {
        let [c, d] = [256, 255].map(|limit| from.number(1..limit));
        format!("{}.{c}.{d}", from.pick(networks)).into()
    })
}

/// `req-` and a UUID, as in OpenStack's logs.
pub fn request_ids(count: usize) -> Vec<Vec<u8>> {
    list(count, |from| {
        let groups = [8, 4, 4, 4, 12].map(|len| from.hex(len));
        [b"req-", &*groups.join(&b'-')].concat()
    })
}

pub fn digests(count: usize, digits: usize) -> Vec<Vec<u8>> {
    list(count, |from| from.hex(digits))
}

pub fn api_keys(count: usize) -> Vec<Vec<u8>> {
    list(count, |from| {
        let issuer = from.pick(&["sk-", "ghp_", "AKIA", "xoxb-", ""]);
        format!("{issuer}{}", from.token(16..48)).into()
    })
}

/// The 5,000 commonest words of four letters or more in `text`, in lower case and random order.
pub fn common_words(text: &[u8]) -> Vec<Vec<u8>> {
    let text = String::from_utf8_lossy(text).to_lowercase();
    let mut counts = HashMap::<&str, usize>::new();
    for word in text.split(|character: char| !character.is_alphabetic()) {
        if word.chars().count() >= 4 {
            *counts.entry(word).or_default() += 1;
        }
    }
    let mut words: Vec<(&str, usize)> = counts.into_iter().collect();
    words.sort_by_key(|&(word, count)| (Reverse(count), word));
    words.truncate(5000);
    Generator::new(5).shuffle(&mut words);
    words.into_iter().map(|(word, _)| word.into()).collect()
}
