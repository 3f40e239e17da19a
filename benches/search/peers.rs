//! The peers that are written in Rust. All but the regex crate deliver every overlapping match.

use std::cmp::Reverse;
use std::hint::black_box;

use aho_corasick::automaton::{Automaton, StateID};
use aho_corasick::dfa::DFA;
use aho_corasick::nfa::noncontiguous::NFA;
use aho_corasick::{Anchored, Span};
use memchr::memmem::Finder;
use regex::bytes::RegexBuilder;
use straddle::kmp;

use crate::chunks::{Chunks, Searcher, Tally};
use crate::row::{Case, Needles};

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
}

impl Searcher for Textbook<'_> {
    fn search(&self, chunks: Chunks) -> Tally {
        let (mut matched, mut offset, mut tally) = (0, 0, Tally::default());
        chunks.for_each(
            #[inline(always)]
            |chunk| {
                for &byte in chunk {
                    while matched > 0 && self.needle[matched] != byte {
                        matched = self.table[matched - 1];
                    }
                    if self.needle[matched] == byte {
                        matched += 1;
                    }
                    offset += 1;
                    if matched == self.needle.len() {
                        tally.add(offset, 0);
                        matched = self.table[matched - 1];
                    }
                }
            },
        );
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

    #[inline(always)]
    fn find_all(&self, haystack: &[u8], offset: usize, tally: &mut Tally) {
        let mut from = 0;
        while let Some(at) = self.finder.find(&haystack[from..]) {
            tally.add((offset + from + at + self.finder.needle().len()) as u64, 0);
            from += at + self.period;
        }
    }
}

impl Searcher for MemmemCarry<'_> {
    fn search(&self, chunks: Chunks) -> Tally {
        let keep = self.finder.needle().len() - 1;
        let (mut seam, mut offset, mut tally) = (Vec::new(), 0, Tally::default());
        chunks.for_each(
            #[inline(always)]
            |chunk| {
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
            },
        );
        tally
    }
}

/// aho-corasick's DFA, with its state carried from chunk to chunk. The crate's own stream search
/// is slower, and cannot report overlapping matches.
pub struct AhoCorasick(DFA);

impl AhoCorasick {
    pub fn new(needles: &Needles) -> Self {
        let dfa = DFA::builder()
            .ascii_case_insensitive(needles.case == Case::Folded)
            .prefilter(false)
            .build(&needles.list);
        Self(dfa.unwrap())
    }

    /// With the crate's prefilter, if it has one for these needles. That is not always faster.
    pub fn with_prefilter(needles: &Needles) -> Option<Self> {
        let nfa = NFA::builder()
            .ascii_case_insensitive(needles.case == Case::Folded)
            .build(&needles.list)
            .unwrap();
        nfa.prefilter()?;
        Some(Self(DFA::builder().build_from_noncontiguous(&nfa).unwrap()))
    }

    #[inline(always)]
    fn step(&self, state: StateID, byte: u8, end: usize, tally: &mut Tally) -> StateID {
        let state = self.0.next_state(Anchored::No, state, byte);
        if self.0.is_special(state) && self.0.is_match(state) {
            for index in 0..self.0.match_len(state) {
                tally.add(end as u64, self.0.match_pattern(state, index).as_usize());
            }
        }
        state
    }

    /// Inlined beside the copy into a read buffer, this loop is compiled to half the speed.
    #[inline(never)]
    fn step_through(
        &self,
        mut state: StateID,
        bytes: &[u8],
        mut offset: usize,
        tally: &mut Tally,
    ) -> StateID {
        for &byte in bytes {
            offset += 1;
            state = self.step(state, byte, offset, tally);
        }
        state
    }
}

impl Searcher for AhoCorasick {
    fn search(&self, chunks: Chunks) -> Tally {
        let start = self.0.start_state(Anchored::No).unwrap();
        let (mut state, mut offset, mut tally) = (start, 0, Tally::default());
        chunks.for_each(
            #[inline(always)]
            |chunk| {
                let mut at = 0;
                if let Some(prefilter) = self.0.prefilter() {
                    // A match that starts in the tail may end in the next chunk, unseen by a prefilter.
                    let tail = chunk.len().saturating_sub(self.0.max_pattern_len() - 1);
                    while at < tail {
                        if state == start {
                            let candidate = prefilter.find_in(chunk, Span::from(at..chunk.len()));
                            at = candidate
                                .into_option()
                                .map_or(tail, |next| next.clamp(at, tail));
                        }
                        if at < tail {
                            state = self.step(state, chunk[at], offset + at + 1, &mut tally);
                            at += 1;
                        }
                    }
                }
                state = self.step_through(state, &chunk[at..], offset + at, &mut tally);
                offset += chunk.len();
            },
        );
        tally
    }
}

/// The regex crate with `(?i)`. It cannot stream, so it is given the input whole.
pub struct Regex(regex::bytes::Regex);

impl Regex {
    pub fn new(needles: &Needles) -> Self {
        // With the longest first, its leftmost-first matches are the leftmost-longest ones.
        let mut list: Vec<&Vec<u8>> = needles.list.iter().collect();
        list.sort_by_key(|needle| Reverse(needle.len()));
        let escape = |needle: &Vec<u8>| regex::escape(str::from_utf8(needle).unwrap());
        let alternatives: Vec<String> = list.into_iter().map(escape).collect();
        // Under the default limits, the lazy DFA of a large set would keep clearing its cache.
        let regex = RegexBuilder::new(&alternatives.join("|"))
            .case_insensitive(true)
            .size_limit(1 << 30)
            .dfa_size_limit(1 << 30)
            .build();
        Self(regex.unwrap())
    }
}

impl Searcher for Regex {
    fn search(&self, chunks: Chunks) -> Tally {
        // On the codec's path it pays for the copies, as every peer does.
        chunks.for_each(|chunk| _ = black_box(chunk));
        let mut tally = Tally::default();
        for found in self.0.find_iter(chunks.input) {
            tally.add(found.end() as u64, 0);
        }
        tally
    }
}
