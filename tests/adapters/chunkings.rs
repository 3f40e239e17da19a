//! Inputs, and ways to cut them.

use crate::common::cases::Cases;
use crate::common::naive::Naive;

/// The chunks of a text in which `¦` marks the cuts.
pub fn marked(text: &str) -> Vec<&[u8]> {
    text.split('¦').map(str::as_bytes).collect()
}

/// Every way to cut a short input.
pub fn every(input: &[u8]) -> impl Iterator<Item = Vec<&[u8]>> {
    (0..1u32 << input.len().saturating_sub(1)).map(move |cuts| {
        let mut gaps = (0..).map(|gap| cuts >> gap & 1 == 0);
        input.chunk_by(|_, _| gaps.next().unwrap()).collect()
    })
}

/// One needle or a set, and an input of `len` bytes that is rich in their matches and near misses.
pub fn large_case(seed: u64, len: usize) -> (Cases, Naive, Vec<u8>) {
    let mut cases = Cases::new(seed);
    let naive = match cases.pick(&[1, 2]) {
        1 => cases.single(),
        _ => cases.set(),
    };
    let input = cases.input(&naive, len);
    (cases, naive, input)
}

/// A few short needles, and an input that is short enough for [`every`].
pub fn small_case(seed: u64) -> (Cases, Naive, Vec<u8>) {
    let mut cases = Cases::new(seed);
    let word = |cases: &mut Cases, len| (0..len).map(|_| cases.pick(b"aab")).collect();
    let mut needles: Vec<Vec<u8>> = Vec::new();
    for _ in 0..cases.pick(&[1, 2, 3, 4]) {
        let len = cases.pick(&[1, 2, 2, 3, 4, 5]);
        needles.push(word(&mut cases, len));
    }
    let input = word(&mut cases, 9);
    (cases, Naive::new(needles), input)
}
