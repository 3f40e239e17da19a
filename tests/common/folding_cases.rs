//! Seeded needles and inputs for Unicode case folding.

use std::prelude::rust_2024::*;

use rand::RngExt;

use super::cases::Cases;
use super::folding::{ALPHABETS, EQUALS_IN_ALPHABETS, NaiveFolding};

/// A stray continuation, characters cut short, an overlong `A`, and a surrogate.
pub const NOT_UTF8: [&[u8]; 8] = [
    b"\x80",
    b"\xFF",
    b"\xD0",
    b"\xD1",
    b"\xE1\x83",
    b"\xF0\x90\x90",
    b"\xC1\x81",
    b"\xED\xA0\x80",
];

impl Cases {
    /// Needles in one alphabet, random or periodic.
    pub fn words(&mut self, count: usize) -> NaiveFolding {
        let alphabet: Vec<char> = self.pick(&ALPHABETS).chars().collect();
        let shortest = self.pick(&[1, 1, 2, 3, 4, 8, 17, 40]);
        // A shared start of any length in bytes makes the filters' windows end inside characters.
        let mut shared = "x".repeat(self.pick(&[0, 0, 0, 0, 1, 3, 5, 6, 7, 8, 9, 14, 15]));
        for _ in 0..self.pick(&[0, 0, 0, 1, 3]) {
            shared.push(self.pick(&alphabet));
        }
        let mut needles: Vec<String> = Vec::new();
        while needles.len() < count {
            let len = shortest + self.pick(&[0, 0, 1, 2, 5]);
            let period = self.pick(&[1, 2, 3, len, len, len]);
            let unit: Vec<char> = (0..period).map(|_| self.pick(&alphabet)).collect();
            let needle = shared.clone() + &String::from_iter(unit.iter().cycle().take(len));
            // Some needles are another's end, in other cases.
            if needles.len() + 1 < count && self.pick(&[true, false, false, false]) {
                let skipped = self.rng.random_range(0..len);
                needles.push(self.respelled(&needle).chars().skip(skipped).collect());
            }
            needles.push(needle);
        }
        NaiveFolding { needles }
    }

    /// The needles in any case, their beginnings, near misses, noise and broken UTF-8.
    pub fn text(&mut self, NaiveFolding { needles }: &NaiveFolding, len: usize) -> Vec<u8> {
        let alphabet: Vec<char> = self.respelled(&needles.concat()).chars().collect();
        let mut input = Vec::new();
        while input.len() < len {
            let needle = &needles[self.rng.random_range(0..needles.len())];
            let mut piece = self.respelled(needle).into_bytes();
            let at = self.rng.random_range(0..piece.len());
            match self.rng.random_range(0..9) {
                0..3 => {}
                3 => piece.truncate(at),
                4 => piece[at] ^= self.pick(&[1, 0x10, 0x20, 0x80]),
                5 => _ = piece.splice(at..at, self.pick(&NOT_UTF8).iter().copied()),
                6 => piece = self.pick(&NOT_UTF8).into(),
                7 => piece = String::from_iter((0..=at).map(|_| self.pick(&alphabet))).into(),
                _ => piece = b"#".repeat(self.pick(&[1, 20, 300]).min(len / 4)),
            }
            input.extend(piece);
        }
        input.truncate(len);
        input
    }

    fn respelled(&mut self, needle: &str) -> String {
        needle
            .chars()
            .map(|letter| self.pick(&EQUALS_IN_ALPHABETS[&letter]))
            .collect()
    }
}
