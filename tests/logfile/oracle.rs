//! Random searches, and what they should report, worked out from the whole input.

use rand::RngExt;
use straddle::MatchKind;
use straddle::logfile::{Encoding, Report, Search};

use crate::common::cases::Cases;
use crate::common::naive::Naive;
use crate::support::Seen;

#[derive(Debug)]
pub struct Case {
    pub naive: Naive,
    pub input: Vec<u8>,
    pub report: Report,
    pub line_numbers: bool,
    pub max_line_len: usize,
}

impl Case {
    pub fn new(cases: &mut Cases, len: usize) -> Self {
        let naive = if cases.rng.random() {
            cases.single()
        } else {
            cases.set()
        };
        let mut input = cases.input(&naive, len);
        let line_len = cases.pick(&[3, 30, 100, 1000]);
        for byte in &mut input {
            if cases.rng.random_ratio(1, line_len) {
                *byte = b'\n';
            }
        }
        let reports = [
            Report::Lines,
            Report::Lines,
            Report::Count,
            Report::Matches,
            Report::OverlappingMatches,
        ];
        Self {
            report: cases.pick(&reports),
            line_numbers: cases.rng.random(),
            max_line_len: cases.pick(&[0, 9, 60, 1 << 20, 1 << 20]),
            naive,
            input,
        }
    }

    pub fn search(&self) -> Search {
        Search::new(&self.naive.pattern())
            .encoding(Encoding::RAW)
            .report(self.report)
            .line_numbers(self.line_numbers)
            .max_line_len(self.max_line_len)
    }

    /// The hits of each matching line.
    pub fn expected(&self) -> Vec<Vec<Seen>> {
        let kind = match self.report {
            Report::Matches => MatchKind::LeftmostLongest,
            Report::OverlappingMatches => MatchKind::Overlapping,
            _ => MatchKind::NonOverlapping,
        };
        let mut lines = Vec::new();
        let mut start = 0;
        for (index, line) in self.input.split(|&byte| byte == b'\n').enumerate() {
            let seen = |offset: usize, text: &[u8], is_cut| Seen {
                offset: (start + offset) as u64,
                line: self.line_numbers.then_some(index as u64 + 1),
                text: text.into(),
                is_cut,
            };
            let found = self.naive.matches(line, kind);
            lines.extend(found.first().map(|first| {
                match self.report {
                    Report::Count => vec![],
                    Report::Lines => {
                        let len = self.max_line_len.max(first.end - first.start);
                        let from = first
                            .start
                            .saturating_sub((len - (first.end - first.start)) / 2);
                        if line.len() <= len {
                            vec![seen(0, line, false)]
                        } else {
                            vec![seen(0, &line[from..line.len().min(from + len)], true)]
                        }
                    }
                    _ => found
                        .iter()
                        .map(|found| seen(found.start, &line[found.start..found.end], false))
                        .collect(),
                }
            }));
            start += line.len() + 1;
        }
        lines
    }
}

/// Compares hits. A cut text may lack up to three bytes at each end, as pieces of characters.
#[track_caller]
pub fn assert_same(actual: &[Seen], expected: &[Seen], context: impl std::fmt::Debug) {
    let agrees = |(actual, expected): (&Seen, &Seen)| {
        let is_trimmed = expected.is_cut
            && !expected.text.is_ascii()
            && expected.text.len() <= actual.text.len() + 6
            && (0..=expected.text.len().min(3))
                .any(|skip| expected.text[skip..].starts_with(&actual.text));
        let text = if is_trimmed {
            &expected.text
        } else {
            &actual.text
        }
        .clone();
        Seen {
            text,
            ..actual.clone()
        } == *expected
    };
    let difference = actual.iter().zip(expected).find(|&pair| !agrees(pair));
    assert_eq!(
        (difference, actual.len()),
        (None, expected.len()),
        "{context:?}"
    );
}
