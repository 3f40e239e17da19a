//! Notices text that is not what the search takes it for, so that no miss is silent.

use std::ops::Range;
use std::vec::Vec;

use super::window::Window;
use crate::logfile::input::{Encoding, Layout};
use crate::logfile::notice::Notice;
use crate::logfile::options::Search;
use crate::{Match, Pattern};

/// What a stretch of an input gives reason to warn of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::logfile) struct Evidence {
    pub(super) utf8: Utf8Check,
    pub(super) has_cr_endings: bool,
    pub(super) is_partly_utf8: bool,
    pub(super) is_partly_utf16: bool,
}

impl Evidence {
    /// The evidence of two stretches together.
    pub(in crate::logfile) fn merge(self, other: Self) -> Self {
        Self {
            utf8: self.utf8.max(other.utf8),
            has_cr_endings: self.has_cr_endings || other.has_cr_endings,
            is_partly_utf8: self.is_partly_utf8 || other.is_partly_utf8,
            is_partly_utf16: self.is_partly_utf16 || other.is_partly_utf16,
        }
    }

    /// For an input that is known to be UTF-16 as a whole, and not just in part.
    pub(in crate::logfile) fn without_utf16(self) -> Self {
        Self {
            is_partly_utf16: false,
            ..self
        }
    }

    pub(in crate::logfile) fn notices(self) -> impl Iterator<Item = Notice> {
        [
            (self.utf8 == Utf8Check::Invalid).then_some(Notice::NotUtf8),
            self.has_cr_endings.then_some(Notice::CrLineEndings),
            self.is_partly_utf8.then_some(Notice::PartlyUtf8),
            self.is_partly_utf16.then_some(Notice::PartlyUtf16),
        ]
        .into_iter()
        .flatten()
    }
}

/// Whether a non-ASCII needle may be missed because the text is not UTF-8. A later variant
/// outweighs an earlier one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Utf8Check {
    /// No needle is affected.
    #[default]
    Unneeded,
    /// The text has been UTF-8 so far.
    Valid,
    Invalid,
    /// A non-ASCII needle has matched.
    Matched,
}

impl Utf8Check {
    pub(super) fn new(search: &Search, layout: Layout) -> Self {
        let unsure = search.encoding != Encoding::RAW && layout.charset.is_none();
        match unsure && search.needles.has_non_ascii_text {
            true => Self::Valid,
            false => Self::Unneeded,
        }
    }

    #[inline]
    pub(super) fn after(self, pattern: &Pattern, found: Match) -> Self {
        match self {
            Self::Valid | Self::Invalid if !pattern.needle(found.needle()).is_ascii() => {
                Self::Matched
            }
            other => other,
        }
    }

    /// Notes bytes that are not UTF-8.
    pub(super) fn fail(&mut self) {
        if *self == Self::Valid {
            *self = Self::Invalid;
        }
    }

    /// Checks a stretch of text, and returns where to go on: at a character that is not complete
    /// yet, else at its end.
    pub(super) fn check(&mut self, window: &Window, positions: Range<u64>) -> u64 {
        let end = positions.end;
        if *self != Self::Valid {
            return end;
        }
        let text = window.text(positions);
        let rest = &text[encoding_rs::Encoding::utf8_valid_up_to(text)..];
        if str::from_utf8(rest).is_err_and(|error| error.error_len().is_some()) {
            self.fail();
            return end;
        }
        end - rest.len() as u64
    }
}

/// Looks at the text at regular distances, and at its end. A look at all of it would cost as much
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
