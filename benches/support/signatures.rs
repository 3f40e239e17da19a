//! Seeded lists like those that network scanners load: thousands of needles of mixed lengths.
//!
//! Of the needles, 3% have 4 bytes, 3% have 5 and 6% have 6 or 7. The median is about 18, and a
//! tenth are over 35. Most are pieces of text, paths and protocol fields. About 15% are binary, with
//! many zeros, and some are UTF-16.

use std::collections::HashSet;

use aho_corasick::AhoCorasick;

use super::generate::{self, Generator};
use super::inputs;

/// A rule that fired more often than once in this many bytes would be taken off a list.
const BYTES_PER_MATCH: usize = 5000;

/// `count` needles that differ in more than case, and seldom match in any of `inputs`.
pub fn list(count: usize, inputs: &[&[u8]]) -> Vec<Vec<u8>> {
    let (sources, mut from) = (Sources::new(), Generator::new(8));
    let mut seen = HashSet::new();
    let mut budgets: Vec<usize> = (inputs.iter())
        .map(|input| input.len() / BYTES_PER_MATCH)
        .collect();
    // A needle that is left out is drawn again with the same length, so that short ones stay as many.
    let mut lens: Vec<usize> = (0..count).map(|_| length(&mut from)).collect();
    let mut list = Vec::new();
    while !lens.is_empty() {
        let drawn: Vec<Vec<u8>> = (lens.drain(..))
            .map(|len| sources.needle(&mut from, len))
            .collect();
        let counts = count_matches(&drawn, inputs);
        for (needle, counts) in drawn.into_iter().zip(counts) {
            let is_rare =
                (counts.iter().zip(&budgets)).all(|(count, budget)| count * 20 <= *budget);
            if is_rare && seen.insert(needle.to_ascii_lowercase()) {
                for (budget, count) in budgets.iter_mut().zip(counts) {
                    *budget -= count;
                }
                list.push(needle);
            } else {
                lens.push(needle.len());
            }
        }
    }
    list
}

/// For each needle, its matches in each input, in either case.
fn count_matches(needles: &[Vec<u8>], inputs: &[&[u8]]) -> Vec<Vec<usize>> {
    let distinct: HashSet<Vec<u8>> = needles.iter().map(|n| n.to_ascii_lowercase()).collect();
    let mut distinct = Vec::from_iter(distinct);
    distinct.sort();
    let searcher = AhoCorasick::builder()
        .ascii_case_insensitive(true)
        .build(&distinct)
        .unwrap();
    let mut counts = vec![vec![0; inputs.len()]; distinct.len()];
    for (index, input) in inputs.iter().enumerate() {
        for found in searcher.find_overlapping_iter(input) {
            counts[found.pattern().as_usize()][index] += 1;
        }
    }
    let rank = |needle: &Vec<u8>| distinct.binary_search(&needle.to_ascii_lowercase());
    (needles.iter())
        .map(|needle| counts[rank(needle).unwrap()].clone())
        .collect()
}

fn length(from: &mut Generator) -> usize {
    let lens = match from.number(0..100) {
        0..3 => 4..5,
        3..6 => 5..6,
        6..12 => 6..8,
        12..50 => 8..18,
        50..75 => 18..26,
        75..90 => 26..36,
        90..98 => 36..60,
        _ => 60..130,
    };
    from.number(lens)
}

/// What needles are cut from. It is like the input, so their first bytes often occur there.
struct Sources {
    prose: Vec<u8>,
    logs: Vec<u8>,
    pages: Vec<u8>,
    requests: Vec<u8>,
    program: Vec<u8>,
}

impl Sources {
    fn new() -> Self {
        Self {
            prose: inputs::english(),
            logs: inputs::logs(),
            pages: Generator::new(9).fill(1 << 20, generate::web_page_part),
            requests: Generator::new(10).fill(1 << 20, generate::http_request),
            program: inputs::program(),
        }
    }

    fn needle(&self, from: &mut Generator, len: usize) -> Vec<u8> {
        match from.number(0..100) {
            0..15 => piece(from, &self.program, len),
            15..19 => {
                let text = piece(from, &self.prose, len).into_iter();
                text.flat_map(|byte| [byte, 0]).take(len).collect()
            }
            19..40 => piece(from, &self.prose, len),
            40..55 => piece(from, &self.logs, len),
            55..70 => piece(from, &self.pages, len),
            _ => piece(from, &self.requests, len),
        }
    }
}

fn piece(from: &mut Generator, source: &[u8], len: usize) -> Vec<u8> {
    source[from.number(0..source.len() - len)..][..len].into()
}
