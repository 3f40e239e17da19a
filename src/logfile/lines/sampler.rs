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
        match self.len > Self::SAMPLE_LEN {
            true => evidence.merge(examine(&self.tail)),
            false => evidence,
        }
    }
}

fn examine(sample: &[u8]) -> Evidence {
    let has_nul = memchr::memchr(0, sample).is_some();
    Evidence {
        has_cr_endings: !has_nul && has_cr_endings(sample),
        is_partly_utf16: has_nul && has_utf16_line(sample),
        ..Evidence::default()
    }
}

/// Whether nearly all lines end in a CR alone. A few such CRs are just a progress bar, and a few
/// bytes show nothing.
fn has_cr_endings(sample: &[u8]) -> bool {
    let is_lone = |index: &usize| !matches!(sample.get(index + 1), Some(b'\n' | b'\r'));
    let lone = memchr::memchr_iter(b'\r', sample).filter(is_lone).count();
    let is_telling =
        lone >= 5 || (lone >= 2 && sample.len() >= 14 && str::from_utf8(sample).is_ok());
    is_telling && lone > 4 * bytecount::count(sample, b'\n')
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
