//! What a stream with releases should give, worked out from the matches in whole inputs.

use straddle::{MatchKind, Pattern, Piece, Replacer, Splitter};

use crate::common::naive::{Found, Naive};
use crate::oracle::Rule;

/// The matches in an input that has ended.
pub type Find<'a> = &'a dyn Fn(&[u8], MatchKind) -> Vec<Found>;

/// An input, and the offsets at which it is released, in order.
#[derive(Clone, Copy)]
pub struct Released<'a> {
    pub find: Find<'a>,
    pub input: &'a [u8],
    pub releases: &'a [usize],
}

/// The bytes from one release to the next.
struct Stretch {
    start: usize,
    end: usize,
    /// The matches that there would be if the input ended with it.
    matches: Vec<Found>,
}

impl Released<'_> {
    fn stretches(&self, kind: MatchKind) -> Vec<Stretch> {
        let edges = [&[0], self.releases, &[self.input.len()]].concat();
        let stretch = |pair: &[usize]| Stretch {
            start: pair[0],
            end: pair[1],
            matches: (self.find)(&self.input[..pair[1]], kind),
        };
        edges.windows(2).map(stretch).collect()
    }

    /// The output of a replacer that is no redactor, at each release and at the end.
    pub fn replaced(&self, replacement: impl Fn(Found) -> Vec<u8>) -> Vec<Vec<u8>> {
        let output = |stretch: Stretch| {
            let mut out = Vec::new();
            let mut at = stretch.start;
            for found in stretch.matches {
                if found.start >= stretch.start {
                    out.extend(&self.input[at..found.start]);
                    out.extend(replacement(found));
                    at = found.end;
                }
            }
            [&out, &self.input[at..stretch.end]].concat()
        };
        let stretches = self.stretches(MatchKind::LeftmostLongest);
        stretches.into_iter().map(output).collect()
    }

    /// The output of a redactor. A masked byte gets a mask of its own, unless the byte before it is
    /// masked and one occurrence holds both.
    pub fn redacted(&self, mask: &[u8]) -> Vec<Vec<u8>> {
        let mut was_masked = false;
        let output = |stretch: Stretch| {
            let mut out = Vec::new();
            for at in stretch.start..stretch.end {
                let covering = stretch.matches.iter().filter(|found| found.end > at);
                let start = covering.map(|found| found.start).min();
                let start = start.filter(|&start| start <= at);
                match start {
                    None => out.push(self.input[at]),
                    Some(start) if start < at && was_masked => {}
                    Some(_) => out.extend(mask),
                }
                was_masked = start.is_some();
            }
            out
        };
        let stretches = self.stretches(MatchKind::Overlapping);
        stretches.into_iter().map(output).collect()
    }

    /// The output of the replacer that `rule` makes.
    pub fn rewritten(&self, naive: &Naive, rule: Rule) -> Vec<Vec<u8>> {
        let replacement = |found| rule.replacement_of(naive, found, self.input);
        match rule {
            Rule::Redact => self.redacted(&rule.replacement(naive, 0)),
            _ => self.replaced(replacement),
        }
    }

    /// Checks a replacer's output at each release. `cut` cuts each stretch into chunks.
    pub fn check_replacer(
        &self,
        mut replacer: Replacer,
        expected: &[Vec<u8>],
        mut cut: impl FnMut(&[u8]) -> Vec<&[u8]>,
    ) {
        for (index, bytes) in self.messages().into_iter().enumerate() {
            let mut out = Vec::new();
            for chunk in cut(bytes) {
                replacer.push(chunk, &mut out);
            }
            if index < self.releases.len() {
                replacer.release(&mut out);
            } else {
                replacer.finish(&mut out);
            }
            assert_eq!(
                out, expected[index],
                "stretch {index} of {:?}",
                self.releases
            );
        }
    }

    /// Checks that a splitter has given every byte at each release, and each match once.
    pub fn check_splitter(&self, pattern: &Pattern, mut cut: impl FnMut(&[u8]) -> Vec<&[u8]>) {
        let mut splitter = Splitter::new(pattern);
        let mut last_end = 0;
        let stretches = self.stretches(MatchKind::LeftmostLongest);
        for (index, stretch) in stretches.into_iter().enumerate() {
            let bytes = &self.input[stretch.start..stretch.end];
            let mut pieces = Vec::new();
            for chunk in cut(bytes) {
                splitter.push(chunk.to_vec());
                pieces.extend(std::iter::from_fn(|| splitter.next_piece()).take(chunk.len() % 4));
            }
            if index < self.releases.len() {
                splitter.release();
            } else {
                splitter.finish();
            }
            pieces.extend(std::iter::from_fn(|| splitter.next_piece()));

            let mut joined = Vec::new();
            let mut matches = Vec::new();
            for piece in pieces {
                match piece {
                    Piece::Data(data) => joined.extend(data),
                    Piece::Match(found, matched) => {
                        let found = Found::from(found);
                        let later = found.start.max(stretch.start)..found.end.max(stretch.start);
                        assert_eq!(stretch.start + joined.len(), later.start);
                        assert_eq!(matched, self.input[later]);
                        joined.extend(matched);
                        matches.push(found);
                    }
                }
            }
            assert_eq!(joined, bytes);
            let mut expected = stretch.matches;
            expected.retain(|found| found.end > last_end);
            assert_eq!(matches, expected);
            last_end = matches.last().map_or(last_end, |found| found.end);
        }
    }

    /// The input, cut at its releases.
    pub fn messages(&self) -> Vec<&[u8]> {
        let edges = [&[0], self.releases, &[self.input.len()]].concat();
        let message = |pair: &[usize]| &self.input[pair[0]..pair[1]];
        edges.windows(2).map(message).collect()
    }
}
