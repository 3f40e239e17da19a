//! The definitions of matches and pending bytes, written for obviousness rather than speed.

use std::cmp::Reverse;
use std::vec::Vec;

use straddle::{Match, MatchKind, Pattern, PatternBuilder};

/// A match, in a form that a test can write down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Found {
    pub start: usize,
    pub end: usize,
    pub needle: usize,
}

impl From<Match> for Found {
    fn from(found: Match) -> Self {
        Self {
            start: found.start() as usize,
            end: found.end() as usize,
            needle: found.needle(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Naive {
    pub needles: Vec<Vec<u8>>,
    pub ignore_case: bool,
}

impl Naive {
    pub fn new(needles: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        let needles = needles
            .into_iter()
            .map(|needle| needle.as_ref().to_vec())
            .collect();
        Self {
            needles,
            ignore_case: false,
        }
    }

    pub fn pattern(&self) -> Pattern {
        self.pattern_with(Pattern::builder())
    }

    pub fn pattern_with(&self, builder: PatternBuilder) -> Pattern {
        builder
            .ascii_case_insensitive(self.ignore_case)
            .build_any_of(&self.needles)
            .unwrap()
    }

    fn starts_with(&self, bytes: &[u8], prefix: &[u8]) -> bool {
        bytes.get(..prefix.len()).is_some_and(|start| {
            if self.ignore_case {
                start.eq_ignore_ascii_case(prefix)
            } else {
                start.first() == prefix.first() && start == prefix
            }
        })
    }

    /// The matches of a whole input, in the order that they are reported.
    pub fn matches(&self, input: &[u8], kind: MatchKind) -> Vec<Found> {
        let mut all = Vec::new();
        for (needle, bytes) in self.needles.iter().enumerate() {
            let starts = (0..input.len()).filter(|&start| self.starts_with(&input[start..], bytes));
            all.extend(starts.map(|start| Found {
                start,
                end: start + bytes.len(),
                needle,
            }));
        }
        all.retain(|found| found.start < found.end);
        all.sort_by_key(|found| (found.end, found.start, found.needle));
        all.dedup_by_key(|found| (found.end, found.start));
        if kind == MatchKind::LeftmostLongest {
            all.sort_by_key(|found| (found.start, Reverse(found.end)));
        }
        if kind != MatchKind::Overlapping {
            let mut free = 0;
            all.retain(|found| {
                let fits = found.start >= free;
                free = if fits { found.end } else { free };
                fits
            });
        }
        all
    }

    /// The length of the longest suffix of `input` that is a proper prefix of a needle.
    pub fn partial(&self, input: &[u8]) -> usize {
        let of_needle = |needle: &Vec<u8>| {
            let lens = 0..needle.len().min(input.len() + 1);
            lens.rev()
                .find(|&len| self.starts_with(needle, &input[input.len() - len..]))
        };
        self.needles.iter().filter_map(of_needle).max().unwrap_or(0)
    }
}
