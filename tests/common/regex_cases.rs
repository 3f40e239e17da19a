//! Regexes and inputs, made from a supply of choices: random numbers, or a fuzzer's bytes.

use std::format;
use std::prelude::rust_2024::*;

use straddle::{MatchKind, Pattern};

use super::regex_definition::{CALLS, Call, Definition, KINDS, Progress};

const LITERALS: &[&str] = &[
    "a",
    "b",
    "c",
    "ab",
    "abc",
    "bca",
    "aaa",
    "cab",
    "abcab",
    "A",
    "Bc",
    "k",
    "1",
    "-",
    " ",
    r"\n",
    "é",
    "яb",
    r"(?-u:\xFF)",
    r"(?-u:\xC3)",
    "(?i:abc)",
    "(?i:k)",
    "(?i:Éa)",
];
const CLASSES: &[&str] = &[
    ".",
    "[ab]",
    "[a-c]",
    "[^a]",
    "[a-z]",
    "[0-9]",
    "[aé]",
    r"\s",
    r"\d",
    r"(?-u:\w)",
    "(?s:.)",
    "(?s-u:.)",
    r"(?-u:[^b])",
    "[а-я]",
];
const ASSERTIONS: &[&str] = &[
    r"\b",
    r"\b",
    r"\B",
    r"(?-u:\b)",
    r"(?-u:\B)",
    "^",
    "$",
    "(?m:^)",
    "(?m:$)",
    "(?mR:^)",
    "(?mR:$)",
    r"\b{start}",
    r"\b{end}",
    r"\b{start-half}",
    r"\b{end-half}",
];
const REPEATS: &[&str] = &[
    "?", "??", "*", "*?", "+", "+", "+?", "{2}", "{0,3}", "{1,4}?", "{2,}", "{0,20}",
];
const PIECES: &[&[u8]] = &[
    b"a",
    b"a",
    b"b",
    b"c",
    b"ab",
    b"abc",
    b"abc",
    b"bca",
    b"cab",
    b"aaa",
    b"A",
    b"ABC",
    b"Bc",
    b"k",
    b"z",
    b"1",
    b"-",
    b" ",
    b" ",
    b"\n",
    b"\r\n",
    b"\xFF",
    b"\xC3",
    b"\x80",
    b"\xE2\x84",
    "é".as_bytes(),
    "É".as_bytes(),
    "я".as_bytes(),
    "\u{212A}".as_bytes(),
    "\u{663}".as_bytes(),
    "\u{1D400}".as_bytes(),
];

/// Gives a number below its argument.
pub struct Choices<F>(pub F);

impl<F: FnMut(usize) -> usize> Choices<F> {
    fn below(&mut self, count: usize) -> usize {
        (self.0)(count)
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    fn concat(&mut self, depth: usize, assertions: &[&str]) -> String {
        (0..=self.below(4))
            .map(|_| self.term(depth, assertions))
            .collect()
    }

    fn term(&mut self, depth: usize, assertions: &[&str]) -> String {
        let atom = match self.below(10) {
            4..=6 => self.pick(CLASSES).to_string(),
            7 if !assertions.is_empty() => self.pick(assertions).to_string(),
            8 | 9 if depth > 0 => {
                let branches = (0..=self.below(3)).map(|_| self.concat(depth - 1, assertions));
                format!("({})", branches.collect::<Vec<_>>().join("|"))
            }
            _ => self.pick(LITERALS).to_string(),
        };
        match self.below(3) {
            1 => format!("(?:{atom}){}", self.pick(REPEATS)),
            _ => atom,
        }
    }

    fn input(&mut self, len: usize) -> Vec<u8> {
        // With few kinds of piece, there are long partial matches.
        let count = self.pick(&[2, 4, 8, 40]);
        let pieces: Vec<&[u8]> = (0..count).map(|_| self.pick(PIECES)).collect();
        let mut input = Vec::new();
        while input.len() < len {
            let times = self.pick(&[1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 3, len / 8 + 1]);
            input.extend(self.pick(&pieces).repeat(times));
        }
        input
    }

    fn chunks<'a>(&mut self, mut input: &'a [u8]) -> Vec<(&'a [u8], Call)> {
        let longest = self.pick(&[1, 3, 20, 200, 5000]);
        let only_call = self.pick(&[None, Some(Call::Feed), Some(Call::NextMatch)]);
        let mut chunks = Vec::new();
        while !input.is_empty() {
            let len = (longest - self.below(longest + 1)).min(input.len());
            let call = only_call.unwrap_or_else(|| self.pick(&CALLS));
            chunks.push((input.split_off(..len).unwrap(), call));
        }
        chunks
    }
}

#[derive(Debug)]
pub struct Case {
    pub regexes: Vec<String>,
    pub max_len: usize,
    input: Vec<u8>,
    begin_with_literals: bool,
}

impl Case {
    pub fn new(choices: &mut Choices<impl FnMut(usize) -> usize>, longest_input: usize) -> Self {
        let assertions = choices.pick(&[ASSERTIONS, &[]]);
        let begin_with_literals = choices.below(3) == 0;
        let max_len = choices.pick(&[1000, 3, 5, 8, 20, 70, usize::MAX]);
        let mut regexes = Vec::new();
        for _ in 0..choices.pick(&[1, 1, 2, 2, 3, 5, 20]) {
            let depth = choices.below(3);
            let mut regex = choices.concat(depth, assertions);
            if begin_with_literals {
                regex.insert_str(0, choices.pick(LITERALS));
            }
            let builder = Pattern::builder().ignore_empty(true);
            if builder.build_regexes([&regex], max_len).is_ok() {
                regexes.push(regex);
            }
        }
        let len = choices.below(longest_input);
        Self {
            regexes,
            max_len,
            input: choices.input(len),
            begin_with_literals,
        }
    }

    /// The pattern must be of this case's regexes, and ignore empty matches.
    pub fn check(&self, pattern: &Pattern, choices: &mut Choices<impl FnMut(usize) -> usize>) {
        let definition = Definition::new(&self.regexes, self.max_len, &self.input);
        for kind in KINDS {
            let _context = Context(self, kind);
            for _ in 0..3 {
                definition.check(pattern, kind, choices.chunks(&self.input));
            }
            let chunks = choices.chunks(&self.input);
            self.check_progress(pattern, kind, definition.progress(kind), &chunks);
        }
    }

    /// After each chunk the matcher is as it would be had the bytes come one at a time. Where the
    /// definition says how far it must be, it is.
    fn check_progress(
        &self,
        pattern: &Pattern,
        kind: MatchKind,
        expected: Option<Vec<Progress>>,
        chunks: &[(&[u8], Call)],
    ) {
        let mut matcher = pattern.matcher_with(kind);
        let mut by_bytes = matcher.clone();
        let mut reported = 0;
        for &(chunk, _) in chunks {
            for &byte in chunk {
                reported += by_bytes.feed(&[byte]).count();
                let Some(expected) = &expected else { continue };
                let now = by_bytes.offset() as usize;
                let expected = expected[now - 1];
                assert_eq!(reported, expected.reported, "matches after {now} bytes");
                assert!(by_bytes.pending() >= expected.pending, "after {now} bytes");
                if self.begin_with_literals {
                    assert_eq!(by_bytes.pending(), expected.pending, "after {now} bytes");
                }
            }
            matcher.feed(chunk).for_each(drop);
            assert_eq!(matcher.checkpoint(), by_bytes.checkpoint());
        }
    }
}

/// Shows the case if a check of it fails.
struct Context<'a>(&'a Case, MatchKind);

impl Drop for Context<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let Self(case, kind) = self;
            let input = case.input.escape_ascii();
            std::eprintln!(
                "{kind:?} {:?} within {} in \"{input}\"",
                case.regexes,
                case.max_len
            );
        }
    }
}
