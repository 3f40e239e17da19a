//! The contenders. Each takes the input a chunk at a time and delivers every match's offset.

use std::io::{self, Read};

use aho_corasick::{AhoCorasick, AhoCorasickKind};
use memchr::memmem::Finder;
use straddle::{MatchKind, Pattern, kmp};

use crate::cells::{Case, Needles};

/// Sums up a search's matches, to compare answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub count: u64,
    sum_of_ends: u64,
}

impl Tally {
    #[inline(always)]
    pub fn add(&mut self, end: u64) {
        self.count += 1;
        // The shift keeps the compiler from summing a run of matches in one step.
        self.sum_of_ends += end ^ end >> 3;
    }
}

pub fn pattern(needles: &Needles) -> Pattern {
    let builder = Pattern::builder().ascii_case_insensitive(needles.case == Case::Folded);
    builder.build_any_of(&needles.list).unwrap()
}

#[inline(never)]
pub fn straddle(pattern: &Pattern, kind: MatchKind, input: &[u8], chunk_len: usize) -> Tally {
    let (mut matcher, mut tally) = (pattern.matcher_with(kind), Tally::default());
    for chunk in input.chunks(chunk_len) {
        for found in matcher.feed(chunk) {
            tally.add(found.end());
        }
    }
    tally
}

pub struct Textbook<'n> {
    needle: &'n [u8],
    table: Vec<usize>,
}

impl<'n> Textbook<'n> {
    pub fn new(needle: &'n [u8]) -> Self {
        Self {
            needle,
            table: kmp::prefix_function(needle),
        }
    }

    #[inline(never)]
    pub fn search(&self, input: &[u8], chunk_len: usize) -> Tally {
        let (mut matched, mut offset, mut tally) = (0, 0, Tally::default());
        for chunk in input.chunks(chunk_len) {
            for &byte in chunk {
                while matched > 0 && self.needle[matched] != byte {
                    matched = self.table[matched - 1];
                }
                if self.needle[matched] == byte {
                    matched += 1;
                }
                offset += 1;
                if matched == self.needle.len() {
                    tally.add(offset);
                    matched = self.table[matched - 1];
                }
            }
        }
        tally
    }
}

/// `memmem` on each chunk in place, and on the bytes around each seam.
pub struct MemmemCarry<'n> {
    finder: Finder<'n>,
    /// The least distance between two matches.
    period: usize,
}

impl<'n> MemmemCarry<'n> {
    pub fn new(needle: &'n [u8]) -> Self {
        let period = needle.len() - kmp::prefix_function(needle)[needle.len() - 1];
        Self {
            finder: Finder::new(needle),
            period,
        }
    }

    #[inline(never)]
    pub fn search(&self, input: &[u8], chunk_len: usize) -> Tally {
        let keep = self.finder.needle().len() - 1;
        let (mut seam, mut offset, mut tally) = (Vec::new(), 0, Tally::default());
        for chunk in input.chunks(chunk_len) {
            if keep > 0 {
                let seam_offset = offset - seam.len();
                seam.extend_from_slice(&chunk[..keep.min(chunk.len())]);
                self.find_all(&seam, seam_offset, &mut tally);
                if chunk.len() >= keep {
                    seam.clear();
                    seam.extend_from_slice(&chunk[chunk.len() - keep..]);
                } else {
                    seam.drain(..seam.len().saturating_sub(keep));
                }
            }
            self.find_all(chunk, offset, &mut tally);
            offset += chunk.len();
        }
        tally
    }

    #[inline(always)]
    fn find_all(&self, haystack: &[u8], offset: usize, tally: &mut Tally) {
        let mut from = 0;
        while let Some(at) = self.finder.find(&haystack[from..]) {
            tally.add((offset + from + at + self.finder.needle().len()) as u64);
            from += at + self.period;
        }
    }
}

/// aho-corasick's fastest automaton. Its stream search cannot report overlapping matches.
pub fn automaton(needles: &Needles) -> AhoCorasick {
    AhoCorasick::builder()
        .kind(Some(AhoCorasickKind::DFA))
        .ascii_case_insensitive(needles.case == Case::Folded)
        .build(&needles.list)
        .unwrap()
}

#[inline(never)]
pub fn aho_corasick(automaton: &AhoCorasick, input: &[u8], chunk_len: usize) -> Tally {
    struct Chunked<'i>(&'i [u8], usize);

    impl Read for Chunked<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let len = buffer.len().min(self.1);
            self.0.read(&mut buffer[..len])
        }
    }

    let mut tally = Tally::default();
    for found in automaton.stream_find_iter(Chunked(input, chunk_len)) {
        tally.add(found.unwrap().end() as u64);
    }
    tally
}

/// Reads every byte with the widest loads that the CPU has, and compares none.
pub fn read_every_byte(input: &[u8]) {
    /// The loads are volatile: left to itself, the compiler picks slow gathers on AVX-512.
    #[inline(always)]
    fn read<Register: Copy>(input: &[u8]) {
        // SAFETY: the callers name registers, in which any bytes are valid.
        let (_, registers, _) = unsafe { input.align_to::<Register>() };
        for register in registers {
            // SAFETY: it is a reference.
            unsafe { std::ptr::read_volatile(register) };
        }
    }

    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{__m128i, __m256i, __m512i};

        #[target_feature(enable = "avx512f")]
        fn with_avx512(input: &[u8]) {
            read::<__m512i>(input)
        }
        #[target_feature(enable = "avx2")]
        fn with_avx2(input: &[u8]) {
            read::<__m256i>(input)
        }
        if is_x86_feature_detected!("avx512f") {
            // SAFETY: just detected.
            unsafe { with_avx512(input) }
        } else if is_x86_feature_detected!("avx2") {
            // SAFETY: just detected.
            unsafe { with_avx2(input) }
        } else {
            read::<__m128i>(input)
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    read::<u128>(input)
}

/// Reads one word of each cache line: the least that brings the input to the core.
#[inline(never)]
pub fn touch_every_line(input: &[u8]) -> u64 {
    let (groups, _) = input.as_chunks::<256>();
    let line =
        |group: &[u8; 256], at: usize| u64::from_ne_bytes(*group[at..].first_chunk().unwrap());
    let lines = |group| line(group, 0) ^ line(group, 64) ^ line(group, 128) ^ line(group, 192);
    groups.iter().fold(0, |sum, group| sum ^ lines(group))
}
