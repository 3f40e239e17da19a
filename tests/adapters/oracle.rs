//! Naive framing and rewriting, and checks of what must be out after every chunk.
//!
//! The fuzzers use this too.

use bytes::BytesMut;
use straddle::codec::{DelimiterCodec, Frame};
use straddle::{MatchKind, Replacer};
use tokio_util::codec::{Decoder, Encoder};

use crate::common::naive::{Found, Naive};

impl Found {
    /// The same match, in a stream that has `distance` more bytes in front.
    pub fn shifted(self, distance: usize) -> Self {
        Self {
            start: self.start + distance,
            end: self.end + distance,
            ..self
        }
    }
}

/// Whether more may follow an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    Open,
    Ended,
}

/// What no further input can change.
pub struct Certain {
    pub matches: Vec<Found>,
    /// Each byte before this offset is in one of `matches`, or in no match.
    pub end: usize,
}

/// The certain part of an input, by leftmost-longest matches.
pub fn certain(naive: &Naive, bytes: &[u8], input: Input) -> Certain {
    let end_after = |floor: usize| match input {
        Input::Open => bytes.len() - naive.partial(&bytes[floor..]),
        Input::Ended => bytes.len(),
    };
    let mut matches = Vec::new();
    let mut end = end_after(0);
    for found in naive.matches(bytes, MatchKind::LeftmostLongest) {
        if found.start >= end {
            break;
        }
        matches.push(found);
        end = end_after(found.end);
    }
    Certain { matches, end }
}

/// A [`Frame`] that a test can write down.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cut {
    Complete(Vec<u8>, Found),
    Unterminated(Vec<u8>, usize),
    TooLong(usize),
}

impl From<Frame> for Cut {
    fn from(frame: Frame) -> Self {
        match frame {
            Frame::Complete { data, delimiter } => Self::Complete(data.into(), delimiter.into()),
            Frame::Unterminated { data, start } => Self::Unterminated(data.into(), start as usize),
            Frame::TooLong { start } => Self::TooLong(start as usize),
            other => panic!("unknown frame {other:?}"),
        }
    }
}

pub fn frames(naive: &Naive, bytes: &[u8], max_len: usize, input: Input) -> Vec<Cut> {
    let Certain { matches, end } = certain(naive, bytes, input);
    let mut frames = Vec::new();
    let mut start = 0;
    for found in matches {
        frames.push(match &bytes[start..found.start] {
            data if data.len() > max_len => Cut::TooLong(start),
            data => Cut::Complete(data.to_vec(), found),
        });
        start = found.end;
    }
    if end - start > max_len {
        frames.push(Cut::TooLong(start));
    } else if input == Input::Ended && start < end {
        frames.push(Cut::Unterminated(bytes[start..].to_vec(), start));
    }
    frames
}

/// The codec gives each frame as soon as it is certain, and keeps no more than it must.
pub fn check_frames(naive: &Naive, mut codec: DelimiterCodec, chunks: &[&[u8]]) {
    let max_len = codec.max_len();
    let longest = naive.needles.iter().map(Vec::len).max().unwrap();
    let mut seen = Vec::new();
    let mut buffer = BytesMut::new();
    let mut cuts = Vec::<Cut>::new();
    for chunk in chunks {
        seen.extend_from_slice(chunk);
        buffer.extend_from_slice(chunk);
        while let Some(frame) = codec.decode(&mut buffer).unwrap() {
            cuts.push(frame.into());
        }
        assert_eq!(cuts, frames(naive, &seen, max_len, Input::Open));
        assert!(buffer.len() < max_len.saturating_add(longest));
    }
    while let Some(frame) = codec.decode_eof(&mut buffer).unwrap() {
        cuts.push(frame.into());
    }
    assert_eq!(cuts, frames(naive, &seen, max_len, Input::Ended));
    assert!(buffer.is_empty());
}

/// The encoder takes a payload exactly when it would decode at once to that one frame.
pub fn check_encoding(naive: &Naive, codec: &mut DelimiterCodec, payload: &[u8]) {
    let wire = [payload, &naive.needles[0]].concat();
    let delimiter = Found {
        start: payload.len(),
        end: wire.len(),
        needle: 0,
    };
    let decoded = frames(naive, &wire, codec.max_len(), Input::Open);
    let is_sound = decoded == [Cut::Complete(payload.to_vec(), delimiter)];
    let mut out = BytesMut::new();
    assert_eq!(codec.encode(payload, &mut out).is_ok(), is_sound);
    assert_eq!(out, if is_sound { wire } else { Vec::new() });
}

/// The kinds of replacer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Same,
    PerNeedle,
    Closure,
    Redact,
}

pub const RULES: [Rule; 4] = [Rule::Same, Rule::PerNeedle, Rule::Closure, Rule::Redact];

impl Rule {
    /// Some are empty, and some hold a needle, which must not be found again.
    pub fn replacement(self, naive: &Naive, needle: usize) -> Vec<u8> {
        match self {
            Self::Same => [b"<", &naive.needles[0][..], b">"].concat(),
            Self::PerNeedle if needle % 3 == 1 => Vec::new(),
            Self::PerNeedle => format!("<{needle}>").into(),
            Self::Closure => unreachable!("it depends on the match"),
            Self::Redact => b"<mask>".into(),
        }
    }

    /// What a match in `input` becomes.
    pub fn replacement_of(self, naive: &Naive, found: Found, input: &[u8]) -> Vec<u8> {
        match self {
            Self::Closure => computed(found, &input[found.start..found.end]),
            _ => self.replacement(naive, found.needle),
        }
    }

    pub fn replacer(self, naive: &Naive) -> Replacer {
        let pattern = naive.pattern();
        let each = (0..naive.needles.len()).map(|needle| self.replacement(naive, needle));
        match self {
            Self::Same => Replacer::new(&pattern, self.replacement(naive, 0)),
            Self::PerNeedle => Replacer::per_needle(&pattern, each).unwrap(),
            Self::Closure => Replacer::with(&pattern, |found, matched, out| {
                out.extend(computed(found.into(), matched));
            }),
            Self::Redact => Replacer::redact(&pattern, self.replacement(naive, 0)),
        }
    }

    /// All the output that is certain.
    pub fn rewrite(self, naive: &Naive, bytes: &[u8], input: Input) -> Vec<u8> {
        let phase = Phase {
            naive: naive.clone(),
            rule: self,
            input: bytes.into(),
        };
        rewrite_phases(&[phase], input)
    }
}

fn computed(found: Found, matched: &[u8]) -> Vec<u8> {
    [
        format!("<{}@{}>", found.needle, found.start).as_bytes(),
        matched,
    ]
    .concat()
}

/// A replacer, and the input that it is given before the switch to the next.
#[derive(Clone, Debug)]
pub struct Phase {
    pub naive: Naive,
    pub rule: Rule,
    pub input: Vec<u8>,
}

impl Phase {
    pub fn replacer(&self) -> Replacer {
        self.rule.replacer(&self.naive)
    }
}

/// All the output that is certain, of phases with a switch between each two.
pub fn rewrite_phases(phases: &[Phase], input: Input) -> Vec<u8> {
    let both_redact = |a: &Phase, b: &Phase| a.rule == Rule::Redact && b.rule == Rule::Redact;
    let mut out = Vec::new();
    let mut offset = 0;
    let mut runs = phases.chunk_by(both_redact).peekable();
    while let Some(run) = runs.next() {
        let input = runs.peek().map_or(input, |_| Input::Ended);
        let bytes: Vec<u8> = run.iter().flat_map(|phase| &phase.input).copied().collect();
        let Phase { naive, rule, .. } = &run[0];
        let Certain { matches, end } = match rule {
            Rule::Redact => certain_masks(run, &bytes, input),
            _ => certain(naive, &bytes, input),
        };
        let mut at = 0;
        for found in matches {
            out.extend(&bytes[at..found.start]);
            out.extend(match rule {
                Rule::Closure => computed(found.shifted(offset), &bytes[found.start..found.end]),
                _ => rule.replacement(naive, found.needle),
            });
            at = found.end;
        }
        out.extend(&bytes[at..end.max(at)]);
        offset += bytes.len();
    }
    out
}

/// Each redactor searches its own input and the partial match that the last one left. Occurrences
/// that share a byte are one match, which is certain once its start is.
fn certain_masks(redactors: &[Phase], bytes: &[u8], input: Input) -> Certain {
    let mut occurrences = Vec::new();
    let mut start = 0;
    let mut seen = 0;
    for Phase { naive, input, .. } in redactors {
        seen += input.len();
        let found = naive.matches(&bytes[start..seen], MatchKind::Overlapping);
        occurrences.extend(found.into_iter().map(|found| found.shifted(start)));
        start = seen - naive.partial(&bytes[start..seen]);
    }
    let end = match input {
        Input::Open => start,
        Input::Ended => bytes.len(),
    };
    occurrences.sort_by_key(|found| found.start);
    let mut matches: Vec<Found> = Vec::new();
    for found in occurrences {
        match matches.last_mut() {
            Some(last) if found.start < last.end => last.end = last.end.max(found.end),
            _ => matches.push(found),
        }
    }
    matches.retain(|found| found.start <= end);
    Certain { matches, end }
}

/// A replacer that is switched gives each byte as soon as it is certain, and no sooner.
pub fn check_switches<'a>(phases: &'a [Phase], mut cut: impl FnMut(&'a [u8]) -> Vec<&'a [u8]>) {
    let mut replacer = phases[0].replacer();
    let mut seen = Vec::new();
    let mut out = Vec::new();
    for (index, phase) in phases.iter().enumerate() {
        if index > 0 {
            replacer.switch_to(phase.replacer(), &mut out);
        }
        seen.push(Phase {
            input: Vec::new(),
            ..phase.clone()
        });
        assert_eq!(out, rewrite_phases(&seen, Input::Open));
        for chunk in cut(&phase.input) {
            seen[index].input.extend_from_slice(chunk);
            replacer.push(chunk, &mut out);
            assert_eq!(out, rewrite_phases(&seen, Input::Open));
        }
    }
    replacer.finish(&mut out);
    assert_eq!(out, rewrite_phases(phases, Input::Ended));
}

/// The replacer gives each byte as soon as it is certain, and no sooner.
pub fn check_replacer(naive: &Naive, rule: Rule, mut replacer: Replacer, chunks: &[&[u8]]) {
    let mut seen = Vec::new();
    let mut out = Vec::new();
    for chunk in chunks {
        seen.extend_from_slice(chunk);
        replacer.push(chunk, &mut out);
        assert_eq!(out, rule.rewrite(naive, &seen, Input::Open), "{rule:?}");
    }
    replacer.finish(&mut out);
    assert_eq!(out, rule.rewrite(naive, &seen, Input::Ended), "{rule:?}");
}
