//! The matcher against the naive search: any needles, kind and chunking, with checkpoints between.
#![no_main]

#[allow(dead_code, reason = "shared with the tests")]
#[path = "../../tests/common/check.rs"]
mod check;
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../../tests/common/naive.rs"]
mod naive;

use arbitrary::Arbitrary;
use check::{CALLS, Expected, KINDS};
use naive::Naive;
use straddle::Pattern;

/// The naive search is cubic at worst.
const LONGEST_INPUT: usize = 1500;

#[derive(Arbitrary, Debug)]
struct Case {
    kind: u8,
    ignore_case: bool,
    real_time: bool,
    /// Adds this many variants of the first needle, to reach the filters for large sets.
    variants: u8,
    variation: Variation,
    needles: Vec<Vec<Repeat>>,
    input: Vec<Piece>,
    chunks: Vec<Chunk>,
}

/// Where the variants differ, which decides the prefilter and whether they have tails.
#[derive(Arbitrary, Debug)]
enum Variation {
    Start,
    End,
    Everywhere,
    /// As `Everywhere`, with some cut short, as in a list of mixed lengths.
    Length,
}

impl Variation {
    fn of(&self, needle: &[u8], byte: u8) -> Vec<u8> {
        match self {
            Self::Start => [&[byte, b'!'], needle].concat(),
            Self::End => [&needle[1..], &[byte, b'!']].concat(),
            Self::Everywhere => needle.iter().map(|other| other ^ byte).collect(),
            Self::Length => {
                let mut variant = Self::Everywhere.of(needle, byte);
                variant.truncate(4 + usize::from(byte % 16));
                variant
            }
        }
    }
}

#[derive(Arbitrary, Debug)]
struct Repeat {
    unit: Vec<u8>,
    more: u8,
}

impl Repeat {
    fn bytes(&self) -> Vec<u8> {
        self.unit
            .repeat(1 + usize::from(self.more.saturating_sub(160)))
    }
}

#[derive(Arbitrary, Debug)]
enum Piece {
    Needle(u8),
    Prefix { needle: u8, len: u16 },
    Other(Repeat),
}

#[derive(Arbitrary, Debug)]
struct Chunk {
    len: u8,
    call: u8,
}

fn pick<T>(choices: &[T], index: u8) -> &T {
    &choices[usize::from(index) % choices.len()]
}

impl Case {
    fn needles(&self) -> Vec<Vec<u8>> {
        let join = |parts: &Vec<Repeat>| parts.iter().flat_map(Repeat::bytes).take(320).collect();
        let mut needles: Vec<Vec<u8>> = self.needles.iter().map(join).collect();
        needles.retain(|needle| !needle.is_empty());
        if let Some(first) = needles.first().filter(|first| first.len() < 40).cloned() {
            let variants = 0..self.variants.saturating_sub(170);
            needles.extend(variants.map(|byte| self.variation.of(&first, byte)));
        }
        needles
    }

    fn input(&self, needles: &[Vec<u8>]) -> Vec<u8> {
        let bytes = |piece: &Piece| match *piece {
            Piece::Needle(needle) => pick(needles, needle).clone(),
            Piece::Prefix { needle, len } => {
                let needle = pick(needles, needle);
                needle[..usize::from(len) % needle.len()].to_vec()
            }
            Piece::Other(ref other) => other.bytes(),
        };
        self.input
            .iter()
            .flat_map(bytes)
            .take(LONGEST_INPUT)
            .collect()
    }
}

libfuzzer_sys::fuzz_target!(|case: Case| {
    let naive = Naive {
        needles: case.needles(),
        ignore_case: case.ignore_case,
    };
    if naive.needles.is_empty() || naive.needles.concat().len() > 4096 {
        return;
    }
    let input = case.input(&naive.needles);
    let pattern = naive.pattern_with(Pattern::builder().real_time(case.real_time));
    let expected = Expected::new(&naive, &input, *pick(&KINDS, case.kind));
    let mut check = expected.start(&pattern);
    let mut rest = &input[..];
    // Each chunk is copied, so that the sanitizer sees a load outside it.
    for chunk in &case.chunks {
        let bytes = rest.split_off(..rest.len().min(chunk.len.into())).unwrap();
        check.chunk(&Box::<[u8]>::from(bytes), *pick(&CALLS, chunk.call));
    }
    check.chunk(&Box::<[u8]>::from(rest), *pick(&CALLS, case.kind / 3));
    check.finish();
});
