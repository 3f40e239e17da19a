//! How far two runs of bytes agree.

use core::ops::Range;

use super::backend::Kernel;
use super::vector::Vector;
use super::walk::{Test, walk};
use super::{Backend, Case, First, Sink};

const WORD: usize = 8;

/// The first bytes of a needle, to check a candidate in one step.
pub(crate) struct Opening {
    bytes: u128,
    /// Clear beyond the needle's end, and in the case bit of folded letters.
    significant: u128,
}

impl Opening {
    pub(crate) const LEN: usize = 16;

    pub(crate) fn new(needle: &[u8], case: Case) -> Self {
        let mut opening = Self {
            bytes: 0,
            significant: 0,
        };
        for (index, &byte) in needle.iter().take(Self::LEN).enumerate() {
            let [lower, upper] = case.spellings(byte);
            opening.bytes |= u128::from(byte) << (8 * index);
            opening.significant |= u128::from(!(lower ^ upper)) << (8 * index);
        }
        opening
    }

    /// The first offset at which `haystack[at..]` differs from these bytes. The haystack must be
    /// [`LEN`](Self::LEN) bytes or more, and must hold these bytes' length from `at` on.
    #[inline(always)]
    pub(crate) fn mismatch(&self, haystack: &[u8], at: usize) -> Option<usize> {
        // Near the end the load moves back, and a shift makes up for it.
        let from = at.min(haystack.len() - Self::LEN);
        let loaded = u128::from_le_bytes(array_at(haystack, from)) >> (8 * (at - from));
        let difference = (loaded ^ self.bytes) & self.significant;
        (difference != 0).then(|| difference.trailing_zeros() as usize / 8)
    }
}

#[inline(always)]
pub(super) fn array_at<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    let mut array = [0; N];
    array.copy_from_slice(&bytes[at..at + N]);
    array
}

/// How many bytes at the start of `haystack` equal those of `needle`, which is already folded.
#[inline(always)]
pub(crate) fn common_prefix(needle: &[u8], haystack: &[u8], case: Case) -> usize {
    let len = needle.len().min(haystack.len());
    let (needle, haystack) = (&needle[..len], &haystack[..len]);
    let Some(last) = len.checked_sub(WORD) else {
        return (0..len)
            .find(|&at| needle[at] != case.fold(haystack[at]))
            .unwrap_or(len);
    };
    let mut at = 0;
    loop {
        let word = u64::from_le_bytes(array_at(haystack, at));
        let word = if case == Case::Exact {
            word
        } else {
            lowercase(word)
        };
        let difference = word ^ u64::from_le_bytes(array_at(needle, at));
        if difference != 0 {
            return at + difference.trailing_zeros() as usize / 8;
        }
        if at == last {
            return len;
        }
        at = last.min(at + WORD);
    }
}

/// Lowers the ASCII letters among eight bytes.
#[inline(always)]
fn lowercase(word: u64) -> u64 {
    let each = |byte: u8| u64::from_ne_bytes([byte; WORD]);
    // Adding to seven bits carries into the eighth exactly when the byte has reached a bound.
    let seven_bits = word & each(0x7F);
    let from_a = seven_bits + each(0x80 - b'A');
    let past_z = seven_bits + each(0x7F - b'Z');
    word | (from_a & !past_z & !word & each(0x80)) >> 2
}

/// How many bytes from `at` on each equal the one `period` before, where `period <= at`.
#[inline]
pub(crate) fn periodic_run(backend: Backend, haystack: &[u8], at: usize, period: usize) -> usize {
    let positions = at - period..haystack.len() - period;
    let mut first = First::empty();
    backend.run(Differ { period }, haystack, positions.clone(), &mut first);
    first
        .positions()
        .first()
        .map_or(positions.end, |&end| end as usize)
        - positions.start
}

#[derive(Clone, Copy)]
struct Differ {
    period: usize,
}

impl Kernel for Differ {
    #[inline(always)]
    fn run<V: Vector>(
        self,
        vector: V,
        haystack: &[u8],
        positions: Range<usize>,
        sink: &mut impl Sink,
    ) -> usize {
        walk(vector, self, haystack, [self.period, 0], positions, sink)
    }
}

impl<V: Vector> Test<V, 2> for Differ {
    #[inline(always)]
    fn apply(&self, vector: V, [later, earlier]: [V::Bytes; 2]) -> V::Bytes {
        vector.not(vector.xor(later, earlier))
    }
}
