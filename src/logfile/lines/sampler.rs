//! Looks in samples of the text for line endings and encodings that make a search miss.

use std::vec::Vec;

use super::evidence::Evidence;

/// Examines the text at regular intervals, and at its end. Examining all of it would cost as much
/// as the search.
#[derive(Default)]
pub(super) struct Sampler {
    /// How much text has passed.
    len: u64,
    /// The sample that is being collected.
    sample: Vec<u8>,
    /// The last bytes that have passed.
    tail: Vec<u8>,
    evidence: Evidence,
}

impl Sampler {
    /// `examine` counts in 16 bits, which lets it use vectors.
    const SAMPLE_LEN: u64 = 4 << 10;
    const PERIOD: u64 = 256 << 10;
    const TAIL_LEN: usize = 1 << 10;

    pub(super) fn push(&mut self, mut text: &[u8]) {
        let last = &text[text.len().saturating_sub(Self::TAIL_LEN)..];
        (self.tail).drain(..(self.tail.len() + last.len()).saturating_sub(Self::TAIL_LEN));
        self.tail.extend_from_slice(last);
        while !text.is_empty() {
            let phase = self.len % Self::PERIOD;
            let is_sampled = phase < Self::SAMPLE_LEN;
            let end = if is_sampled {
                Self::SAMPLE_LEN
            } else {
                Self::PERIOD
            };
            let (part, rest) = text.split_at(text.len().min((end - phase) as usize));
            if is_sampled {
                self.sample.extend_from_slice(part);
            } else if !self.sample.is_empty() {
                self.evidence = self.evidence.merge(examine(&self.sample));
                self.sample.clear();
            }
            self.len += part.len() as u64;
            text = rest;
        }
    }

    pub(super) fn evidence(&self) -> Evidence {
        let evidence = self.evidence.merge(examine(&self.sample));
        if self.len > Self::SAMPLE_LEN {
            evidence.merge(examine(&self.tail))
        } else {
            evidence
        }
    }
}

fn examine(sample: &[u8]) -> Evidence {
    if memchr::memchr(0, sample).is_some() {
        return Evidence {
            is_partly_utf16: has_utf16_line(sample),
            ..Evidence::default()
        };
    }
    let count = |byte| bytecount::count(sample, byte);
    let crs = count(b'\r');
    let newlines = count(b'\n');
    let crlfs = match crs {
        0 => 0,
        _ => (sample.iter().zip(&sample[1..]))
            .map(|(&one, &next)| u16::from((one == b'\r') & (next == b'\n')))
            .sum::<u16>()
            .into(),
    };
    Evidence {
        has_cr_endings: crs > crlfs
            && (is_mostly_cr(sample, newlines) || has_run_of_cr_lines(sample)),
        has_crlf_endings: crlfs > 0 && crlfs == newlines,
        ..Evidence::default()
    }
}

/// Whether nearly all lines end in a CR alone. A few bytes are too little to go by.
fn is_mostly_cr(sample: &[u8], newlines: usize) -> bool {
    let is_lone = |index: &usize| !matches!(sample.get(index + 1), Some(b'\n' | b'\r'));
    let lone = memchr::memchr_iter(b'\r', sample).filter(is_lone).count();
    // A CR at the sample's end may be the first half of a CRLF.
    let inner = lone - usize::from(sample.ends_with(b"\r"));
    let is_telling =
        lone >= 5 || (inner >= 1 && sample.len() >= 14 && str::from_utf8(sample).is_ok());
    is_telling && lone > 4 * newlines
}

/// Whether five lines in a row end in a CR alone, as when two programs write one log. A progress
/// bar also writes such lines, but with a percentage or a control sequence.
fn has_run_of_cr_lines(sample: &[u8]) -> bool {
    let is_progress = |line: &[u8]| memchr::memchr3(b'%', 0x1B, 0x08, line).is_some();
    let mut start = 0;
    let mut run = 0;
    memchr::memchr2_iter(b'\r', b'\n', sample).any(|end| {
        let line = &sample[std::mem::replace(&mut start, end + 1)..end];
        run = match sample[end] {
            b'\r' if !line.is_empty() && !is_progress(line) => run + 1,
            _ => 0,
        };
        run == 5
    })
}

/// Whether a line ends in five characters that each have a NUL beside them, in either byte order.
fn has_utf16_line(sample: &[u8]) -> bool {
    memchr::memchr_iter(b'\n', sample).any(|index| {
        sample[..index].last_chunk::<10>().is_some_and(|end| {
            let is_text = |byte: u8| byte >= b' ' || byte.is_ascii_whitespace();
            (end.as_chunks().0.iter()).all(|&[byte, nul]| is_text(byte) && nul == 0)
        })
    })
}
