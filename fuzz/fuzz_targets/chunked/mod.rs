//! Needles and a chunked input, for the targets that use the adapters' oracle.

use arbitrary::Arbitrary;

use crate::common::naive::Naive;

/// The oracle searches the whole input again after each chunk.
const LONGEST_INPUT: usize = 600;

#[derive(Arbitrary, Debug)]
pub struct Chunked {
    ignore_case: bool,
    needles: Vec<Vec<u8>>,
    pieces: Vec<Piece>,
    cuts: Vec<u8>,
}

#[derive(Arbitrary, Debug)]
enum Piece {
    /// The start of a needle, or all of it, some times over.
    Needle {
        index: u8,
        len: u8,
        times: u8,
    },
    Other(Vec<u8>),
}

impl Chunked {
    /// `None` if there is no needle to search for.
    pub fn naive(&self) -> Option<Naive> {
        let mut naive = Naive::new(self.needles.iter().filter(|needle| !needle.is_empty()));
        naive.ignore_case = self.ignore_case;
        (!naive.needles.is_empty()).then_some(naive)
    }

    pub fn input(&self, naive: &Naive) -> Vec<u8> {
        let bytes = |piece: &Piece| match *piece {
            Piece::Needle { index, len, times } => {
                let needle = &naive.needles[usize::from(index) % naive.needles.len()];
                let times = times.saturating_sub(128).max(1);
                needle[..needle.len().min(len.into())].repeat(times.into())
            }
            Piece::Other(ref bytes) => bytes.clone(),
        };
        self.pieces
            .iter()
            .flat_map(bytes)
            .take(LONGEST_INPUT)
            .collect()
    }

    pub fn chunks<'i>(&self, mut input: &'i [u8]) -> Vec<&'i [u8]> {
        let cuts = self.cuts.iter().take(64);
        let mut chunks: Vec<_> = cuts
            .filter_map(|&len| input.split_off(..len.into()))
            .collect();
        chunks.push(input);
        chunks
    }
}
