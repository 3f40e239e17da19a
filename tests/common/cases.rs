//! Seeded needles and inputs that make matches, near misses and long partial matches likely.

use std::vec::Vec;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::naive::Naive;

/// Small alphabets, some with bytes that differ only in the case bit or the top bit.
const ALPHABETS: [&[u8]; 7] = [
    b"ab",
    b"aaaaaab",
    b"ACGT",
    b"aAbB",
    b"aA@`[{\xC1\xE1",
    b"\0 \xFF\x80",
    b"abcdefghijklmnopqrstuvwxyzXYZ0123456789",
];

pub struct Cases {
    pub rng: Xoshiro256PlusPlus,
    alphabet: &'static [u8],
}

impl Cases {
    pub fn new(seed: u64) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        Self {
            alphabet: ALPHABETS.choose(&mut rng).unwrap(),
            rng,
        }
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.rng).unwrap()
    }

    pub fn letters(&mut self, len: usize) -> Vec<u8> {
        (0..len).map(|_| self.pick(self.alphabet)).collect()
    }

    /// Random, or periodic with perhaps one flaw.
    pub fn needle(&mut self, len: usize) -> Vec<u8> {
        let period = self.pick(&[1, 2, 3, 7, 20, len, len, len]);
        let mut needle: Vec<u8> = self.letters(period).into_iter().cycle().take(len).collect();
        if self.rng.random() {
            needle[self.rng.random_range(0..len)] = self.pick(self.alphabet);
        }
        needle
    }

    /// One needle, of a length near one of the search's thresholds.
    pub fn single(&mut self) -> Naive {
        let len = self.pick(&[1, 2, 3, 4, 5, 6, 8, 15, 16, 31, 63, 64, 65, 130, 255, 300]);
        let len = len + self.rng.random_range(0..2);
        Naive {
            needles: [self.needle(len)].into(),
            ignore_case: self.rng.random_ratio(1, 3),
        }
    }

    /// A set whose needles may share a prefix, and may be parts of each other.
    pub fn set(&mut self) -> Naive {
        let count = self.pick(&[2, 2, 3, 3, 5, 9, 40, 100]);
        let shortest = self.pick(&[1, 1, 2, 4, 5, 7, 8, 12]);
        let shared = self.pick(&[0, 0, 0, 3, 25]);
        let (shared, nested) = (
            self.needle(shared + 1)[1..].to_vec(),
            self.pick(&[0, 0, 1, 5]),
        );
        let mut needles: Vec<Vec<u8>> = Vec::new();
        for _ in 0..count {
            let len = shortest + self.pick(&[0, 0, 1, 2, 3, 9]);
            needles.push([&shared[..], &self.needle(len)].concat());
        }
        for _ in 0..nested {
            let whole = needles.choose(&mut self.rng).unwrap();
            let start = self.rng.random_range(0..whole.len());
            needles.push(whole[start..self.rng.random_range(start..whole.len()) + 1].to_vec());
        }
        Naive {
            needles,
            ignore_case: self.rng.random_ratio(1, 3),
        }
    }

    /// A set like a list of hosts, URLs or ids: random middles between a few shared starts and
    /// endings. A few needles may be short, or begin inside another.
    pub fn list(&mut self) -> Naive {
        if self.rng.random() {
            self.alphabet = ALPHABETS[ALPHABETS.len() - 1];
        }
        let [starts, endings] = [[0, 0, 0, 4, 9, 20], [0, 0, 4, 5, 8, 14]].map(|lens| {
            let (len, count) = (self.pick(&lens), self.pick(&[1, 1, 3]));
            (0..count).map(|_| self.letters(len)).collect::<Vec<_>>()
        });
        let shortest = self.pick(&[3, 5, 7, 11, 15, 30]);
        let mut needles: Vec<Vec<u8>> = Vec::new();
        for _ in 0..self.pick(&[3, 20, 30, 70]) {
            let len = shortest + self.pick(&[0, 0, 1, 4, 12]);
            let middle = self.letters(len);
            let [start, ending] = [&starts, &endings].map(|all| all.choose(&mut self.rng).unwrap());
            needles.push([&start[..], &middle, ending].concat());
        }
        for _ in 0..self.pick(&[0, 0, 1, 3]) {
            let whole = needles.choose(&mut self.rng).unwrap().clone();
            let part = &whole[self.rng.random_range(0..whole.len())..];
            let (len, more) = (self.pick(&[2, 3, 6, 7, 8, 9, 40]), self.pick(&[0, 0, 12]));
            needles.push([&part[..len.min(part.len())], &self.letters(more)].concat());
        }
        Naive {
            needles,
            ignore_case: self.rng.random_ratio(1, 3),
        }
    }

    /// A set like a scanner's: many long needles and a few short ones, of which some lie inside
    /// the long. Some needles begin with a run of one byte.
    pub fn mixed(&mut self) -> Naive {
        if self.rng.random_ratio(2, 3) {
            self.alphabet = ALPHABETS[ALPHABETS.len() - 1];
        }
        let shortest = self.pick(&[1, 2, 3, 4, 4, 4]);
        let mut needles: Vec<Vec<u8>> = Vec::new();
        for _ in 0..self.pick(&[4, 80]) {
            let len = self.pick(&[8, 9, 12, 13, 16, 20, 40, 140]);
            needles.push(self.letters(len));
        }
        for _ in 0..self.pick(&[0, 4]) {
            let padding = self.pick(b"\0\0a ");
            let run = self.pick(&[4, 5, 7, 8, 9, 12, 17, 63, 70]);
            let more = self.pick(&[0, 1, 1, 6]);
            needles.push([[padding].repeat(run), self.letters(more)].concat());
        }
        for _ in 0..needles.len() / 3 {
            let whole = needles.choose(&mut self.rng).unwrap();
            let start = self.rng.random_range(0..whole.len().min(20));
            let part = whole[start..].iter().take(shortest + start % 4);
            needles.push(part.copied().collect());
            needles.retain(|needle| needle.len() >= shortest);
        }
        Naive {
            needles,
            ignore_case: self.rng.random_ratio(1, 3),
        }
    }

    /// Needles, their beginnings, near misses, periodic runs, noise, and stretches with no match.
    pub fn input(&mut self, naive: &Naive, len: usize) -> Vec<u8> {
        let mut input = Vec::new();
        while input.len() < len {
            let mut piece = naive.needles.choose(&mut self.rng).unwrap().clone();
            let at = self.rng.random_range(0..piece.len());
            let stretch = self.pick(&[1, 5, 20, 70, 400]).min(len / 3 + 1);
            match self.rng.random_range(0..9) {
                0 | 1 => {}
                2 => piece.truncate(at),
                3 => piece[at] ^= self.pick(&[1, 0x20, 0x80]),
                4 => piece.make_ascii_uppercase(),
                5 => piece = piece[..=at].repeat(stretch / (at + 1) + 2),
                6 => piece = self.letters(stretch),
                _ => piece = b"#".repeat(stretch),
            }
            input.extend(piece);
        }
        input.truncate(len);
        input
    }

    /// Cuts the input into chunks, empty ones included.
    pub fn chunks<'i>(&mut self, mut input: &'i [u8]) -> Vec<&'i [u8]> {
        let most = self.pick(&[1, 20, 80, 200, 700, input.len()]);
        let mut chunks = Vec::new();
        while !input.is_empty() {
            let len = self.rng.random_range(0..=most).min(input.len());
            chunks.extend(input.split_off(..len));
        }
        chunks
    }
}
