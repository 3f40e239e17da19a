//! Needles and a chunked input, for the targets that use the adapters' oracle.

use std::collections::VecDeque;
use std::io::{self, Read};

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

/// The first needle, and those of the others whose bit is set.
pub fn subset(naive: &Naive, bits: u8) -> Naive {
    let (mut naive, mut index) = (naive.clone(), 0);
    naive.needles.retain(|_| {
        index += 1;
        index == 1 || bits >> (index % 7) & 1 == 1
    });
    naive
}

/// A reader that gives at most one chunk for each read.
pub struct Reads<'i>(VecDeque<&'i [u8]>);

impl<'i> Reads<'i> {
    pub fn new(chunks: &[&'i [u8]]) -> Self {
        // An empty chunk would read as the end.
        Self(
            chunks
                .iter()
                .copied()
                .filter(|chunk| !chunk.is_empty())
                .collect(),
        )
    }
}

impl Read for Reads<'_> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let Some(chunk) = self.0.front_mut() else {
            return Ok(0);
        };
        let len = chunk.read(buf)?;
        if chunk.is_empty() {
            self.0.pop_front();
        }
        Ok(len)
    }
}
