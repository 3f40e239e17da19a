//! The needles as they were given, checked against the limits.

use alloc::vec;
use alloc::vec::Vec;

use xxhash_rust::xxh64::Xxh64;

use super::error::{Cause, PatternError};
use crate::prefilter::Case;

/// Keeps every length and state number within 32 bits.
const MOST_BYTES: usize = 64 << 20;

/// Keeps a full transition table within 64 MiB.
const MOST_BYTES_IN_REAL_TIME: usize = 64 << 10;

/// How evenly the work is spread over the input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Timing {
    /// Constant for each byte on average.
    #[default]
    Amortised,
    /// Constant for every byte.
    RealTime,
}

pub(super) struct Needles {
    bytes: Vec<u8>,
    /// Needle `i` is `bytes[bounds[i]..bounds[i + 1]]`.
    bounds: Vec<u32>,
    case: Case,
    longest: usize,
    fingerprint: u64,
}

impl Needles {
    /// Stops at the first needle beyond a limit, before copying it.
    pub(super) fn collect(
        needles: impl IntoIterator<Item = impl AsRef<[u8]>>,
        case: Case,
        timing: Timing,
    ) -> Result<Self, PatternError> {
        let (limit, too_long) = match timing {
            Timing::Amortised => (MOST_BYTES, Cause::TooLong),
            Timing::RealTime => (MOST_BYTES_IN_REAL_TIME, Cause::TooLongForRealTime),
        };
        let (mut bytes, mut bounds, mut longest) = (Vec::new(), vec![0], 0);
        let mut hash = Xxh64::new(0);
        hash.update(&[u8::from(case == Case::FoldAscii)]);
        for (index, needle) in needles.into_iter().enumerate() {
            let needle = needle.as_ref();
            if needle.is_empty() {
                return Err(PatternError(Cause::EmptyNeedle { index }));
            }
            if needle.len() > limit - bytes.len() {
                return Err(PatternError(too_long));
            }
            bytes.extend_from_slice(needle);
            bounds.push(bytes.len() as u32);
            longest = longest.max(needle.len());
            hash.update(&(needle.len() as u32).to_le_bytes());
            hash.update(needle);
        }
        if bytes.is_empty() {
            return Err(PatternError(Cause::EmptySet));
        }
        bytes.shrink_to_fit();
        bounds.shrink_to_fit();
        Ok(Self {
            bytes,
            bounds,
            case,
            longest,
            fingerprint: hash.digest(),
        })
    }

    pub(super) fn count(&self) -> usize {
        self.bounds.len() - 1
    }

    pub(super) fn get(&self, index: usize) -> &[u8] {
        &self.bytes[self.bounds[index] as usize..self.bounds[index + 1] as usize]
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.count()).map(|index| self.get(index))
    }

    /// The bytes of all the needles, end to end.
    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub(super) fn case(&self) -> Case {
        self.case
    }

    pub(super) fn longest(&self) -> usize {
        self.longest
    }

    pub(super) fn shortest(&self) -> usize {
        self.iter().map(<[u8]>::len).fold(self.longest, usize::min)
    }

    pub(super) fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    pub(super) fn are_all_equal(&self) -> bool {
        let first = self.get(0);
        self.iter().skip(1).all(|needle| match self.case {
            Case::Exact => needle == first,
            Case::FoldAscii => needle.eq_ignore_ascii_case(first),
        })
    }
}
