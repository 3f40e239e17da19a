//! Unicode case folding against the naive search, on any bytes and in any chunks.
#![no_main]

#[allow(dead_code, reason = "shared with the tests")]
#[path = "../../tests/common/check.rs"]
mod check;
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../../tests/common/folding.rs"]
mod folding;
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../../tests/common/naive.rs"]
mod naive;

use arbitrary::Arbitrary;
use check::{CALLS, Expected, KINDS};
use folding::{ALPHABETS, EQUALS_IN_ALPHABETS, NaiveFolding};
use straddle::Pattern;

/// The naive search is cubic at worst.
const LONGEST_INPUT: usize = 600;

#[derive(Arbitrary, Debug)]
struct Case {
    kind: u8,
    alphabet: u8,
    real_time: bool,
    /// Indexes of letters.
    needles: Vec<Vec<u8>>,
    input: Vec<Piece>,
    chunk_lens: Vec<u8>,
}

#[derive(Arbitrary, Debug)]
enum Piece {
    /// A needle's first bytes, with two bits of `cases` for each character.
    Needle {
        index: u8,
        len: u8,
        cases: u64,
    },
    Other(Vec<u8>),
}

fn pick<T>(choices: &[T], index: impl Into<usize>) -> &T {
    &choices[index.into() % choices.len()]
}

impl Piece {
    fn bytes(&self, needles: &[String]) -> Vec<u8> {
        match *self {
            Self::Needle { index, len, cases } => {
                let spell = |(at, letter)| {
                    let case = cases.rotate_right(2 * at) as u8 & 3;
                    pick(&EQUALS_IN_ALPHABETS[&letter], case)
                };
                let text: String = (0u32..)
                    .zip(pick(needles, index).chars())
                    .map(spell)
                    .collect();
                text.bytes().take(len.into()).collect()
            }
            Self::Other(ref bytes) => bytes.clone(),
        }
    }
}

libfuzzer_sys::fuzz_target!(|case: Case| {
    let letters: Vec<char> = pick(&ALPHABETS, case.alphabet).chars().collect();
    let word = |indexes: &Vec<u8>| {
        indexes
            .iter()
            .take(40)
            .map(|&index| pick(&letters, index))
            .collect()
    };
    let naive = NaiveFolding {
        needles: case
            .needles
            .iter()
            .map(word)
            .chain([String::new()])
            .collect(),
    };
    let pieces = case
        .input
        .iter()
        .flat_map(|piece| piece.bytes(&naive.needles));
    let input: Vec<u8> = pieces.take(LONGEST_INPUT).collect();

    let builder = Pattern::builder()
        .unicode_case_insensitive(true)
        .ignore_empty(true);
    let pattern = builder
        .real_time(case.real_time)
        .build_any_of(&naive.needles)
        .unwrap();
    let expected = Expected::new(&naive, &input, *pick(&KINDS, case.kind));
    let (mut check, mut rest) = (expected.start(&pattern), &input[..]);
    for &len in case.chunk_lens.iter().take(64) {
        let bytes = rest.split_off(..rest.len().min(len.into())).unwrap();
        check.chunk(&Box::<[u8]>::from(bytes), *pick(&CALLS, len));
    }
    check.chunk(&Box::<[u8]>::from(rest), *pick(&CALLS, case.kind / 3));
    check.finish();
});
