//! Naive framing and rewriting, and checks of what must be out after every chunk.
//!
//! The fuzzers use this too.

use bytes::BytesMut;
use straddle::codec::{DelimiterCodec, Frame};
use straddle::{MatchKind, Replacer};
use tokio_util::codec::{Decoder, Encoder};

use crate::common::naive::{Found, Naive};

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
    let (mut matches, mut end) = (Vec::new(), end_after(0));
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
    let (mut frames, mut start) = (Vec::new(), 0);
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
    let (mut seen, mut buffer, mut cuts) = (Vec::new(), BytesMut::new(), Vec::<Cut>::new());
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

/// The three kinds of replacer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Same,
    PerNeedle,
    Redact,
}

pub const RULES: [Rule; 3] = [Rule::Same, Rule::PerNeedle, Rule::Redact];

impl Rule {
    /// Some are empty, and some hold a needle, which must not be found again.
    fn replacement(self, naive: &Naive, needle: usize) -> Vec<u8> {
        match self {
            Self::Same => [b"<", &naive.needles[0][..], b">"].concat(),
            Self::PerNeedle if needle % 3 == 1 => Vec::new(),
            Self::PerNeedle => format!("<{needle}>").into(),
            Self::Redact => b"<mask>".into(),
        }
    }

    pub fn replacer(self, naive: &Naive) -> Replacer {
        let (pattern, first) = (naive.pattern(), self.replacement(naive, 0));
        let each = (0..naive.needles.len()).map(|needle| self.replacement(naive, needle));
        match self {
            Self::Same => Replacer::new(&pattern, first),
            Self::PerNeedle => Replacer::per_needle(&pattern, each).unwrap(),
            Self::Redact => Replacer::redact(&pattern, first),
        }
    }

    /// All the output that is certain.
    pub fn rewrite(self, naive: &Naive, bytes: &[u8], input: Input) -> Vec<u8> {
        let Certain { matches, end } = match self {
            Self::Same | Self::PerNeedle => certain(naive, bytes, input),
            Self::Redact => certain_masks(naive, bytes, input),
        };
        let (mut out, mut at) = (Vec::new(), 0);
        for found in matches {
            out.extend(&bytes[at..found.start]);
            out.extend(self.replacement(naive, found.needle));
            at = found.end;
        }
        out.extend(&bytes[at..end.max(at)]);
        out
    }
}

/// Occurrences that share a byte are one match. It is certain once its start is.
fn certain_masks(naive: &Naive, bytes: &[u8], input: Input) -> Certain {
    let end = match input {
        Input::Open => bytes.len() - naive.partial(bytes),
        Input::Ended => bytes.len(),
    };
    let mut occurrences = naive.matches(bytes, MatchKind::Overlapping);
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

/// The replacer gives each byte as soon as it is certain, and no sooner.
pub fn check_replacer(naive: &Naive, rule: Rule, mut replacer: Replacer, chunks: &[&[u8]]) {
    let (mut seen, mut out) = (Vec::new(), Vec::new());
    for chunk in chunks {
        seen.extend_from_slice(chunk);
        replacer.push(chunk, &mut out);
        assert_eq!(out, rule.rewrite(naive, &seen, Input::Open), "{rule:?}");
    }
    replacer.finish(&mut out);
    assert_eq!(out, rule.rewrite(naive, &seen, Input::Ended), "{rule:?}");
}
