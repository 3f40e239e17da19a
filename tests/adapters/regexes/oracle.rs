//! Sets of regexes, inputs for them, and their matches by the definition.

use std::sync::LazyLock;

use rand::RngExt;
use regex_automata::nfa::thompson::pikevm::PikeVM;
use regex_automata::{Anchored, Input};
use straddle::{MatchKind, Pattern};

use crate::chunkings::every;
use crate::common::cases::Cases;
use crate::common::naive::Found;

pub const KINDS: [MatchKind; 3] = [
    MatchKind::Overlapping,
    MatchKind::NonOverlapping,
    MatchKind::LeftmostLongest,
];

/// Matches that end late or lazily, that look behind or ahead, and that depend on those before them.
const SOURCES: [&str; 22] = [
    "a+",
    "ab",
    "a+b",
    "ab|a",
    "a|ab",
    "[ab]{2}",
    "b.*?a",
    "a.b",
    "[^ ]+b",
    "é+",
    r"\s+",
    "'[^']*'",
    "b[ab ]*'|a",
    r"\ba+\b",
    r"\Ba",
    r"a\B",
    r"\bé",
    "^a",
    "(?m)^.",
    "(?m)b$",
    "b$",
    r"(?-u:\b)b",
];

static COMPILED: LazyLock<[PikeVM; SOURCES.len()]> =
    LazyLock::new(|| SOURCES.map(|source| PikeVM::new(source).unwrap()));

#[derive(Clone, Debug)]
pub struct Regexes {
    /// Indexes into [`SOURCES`].
    chosen: Vec<usize>,
    pub max_len: usize,
}

impl Regexes {
    pub fn pick(cases: &mut Cases) -> Self {
        let count = cases.pick(&[1, 1, 2, 3]);
        Self {
            chosen: (0..count)
                .map(|_| cases.rng.random_range(0..SOURCES.len()))
                .collect(),
            max_len: cases.pick(&[3, 5, 100]),
        }
    }

    pub fn sources(&self) -> Vec<&'static str> {
        self.chosen.iter().map(|&index| SOURCES[index]).collect()
    }

    pub fn pattern(&self) -> Pattern {
        let builder = Pattern::builder();
        builder.build_regexes(self.sources(), self.max_len).unwrap()
    }

    /// One regex's match at the earliest start from `from` on.
    fn next_of(&self, needle: usize, bytes: &[u8], from: usize) -> Option<Found> {
        let regex = &COMPILED[self.chosen[needle]];
        let mut cache = regex.create_cache();
        (from..bytes.len()).find_map(|start| {
            let span = start..bytes.len().min(start + self.max_len);
            let input = Input::new(bytes).span(span).anchored(Anchored::Yes);
            let end = regex.find(&mut cache, input)?.end();
            Some(Found { start, end, needle })
        })
    }

    /// The delimiter of a frame that starts at `from`.
    pub fn next(&self, bytes: &[u8], from: usize, kind: MatchKind) -> Option<Found> {
        let all = (0..self.chosen.len()).filter_map(|needle| self.next_of(needle, bytes, from));
        match kind {
            MatchKind::LeftmostLongest => all.min_by_key(|found| (found.start, !found.end)),
            _ => all.min_by_key(|found| (found.end, found.start)),
        }
    }

    pub fn matches(&self, bytes: &[u8], kind: MatchKind) -> Vec<Found> {
        let in_turn = |next: &dyn Fn(usize) -> Option<Found>| -> Vec<Found> {
            std::iter::successors(next(0), |last| next(last.end)).collect()
        };
        if kind != MatchKind::Overlapping {
            return in_turn(&|from| self.next(bytes, from, kind));
        }
        let of_one = |needle| in_turn(&|from| self.next_of(needle, bytes, from));
        let mut all: Vec<Found> = (0..self.chosen.len()).flat_map(of_one).collect();
        all.sort_by_key(|found| (found.end, found.start, found.needle));
        all
    }
}

/// A text of at least `len` bytes.
pub fn text(cases: &mut Cases, len: usize) -> String {
    let mut text = String::new();
    while text.len() < len {
        text.push(cases.pick(&['a', 'a', 'a', 'b', 'b', ' ', '\n', '\'', 'é', '語']));
    }
    text
}

/// Regexes, and an input that is either short enough for [`every`] or long.
pub fn case(seed: u64) -> (Cases, Regexes, Vec<u8>) {
    let mut cases = Cases::new(seed);
    let len = cases.pick(&[7, 60]);
    let regexes = Regexes::pick(&mut cases);
    let input = text(&mut cases, len);
    (cases, regexes, input.into())
}

/// Every way to cut a short input, and some ways to cut a long one.
pub fn chunkings<'i>(cases: &mut Cases, input: &'i [u8]) -> Vec<Vec<&'i [u8]>> {
    if input.len() <= 8 {
        return every(input).collect();
    }
    let even = [1, 2, 3, 7, input.len()].map(|len| input.chunks(len).collect());
    even.into_iter().chain([cases.chunks(input)]).collect()
}
