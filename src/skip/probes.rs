//! The filter for one needle: compares a few of its bytes at every position.

use core::ops::Range;

use super::backend::Kernel;
use super::frequency::frequency;
use super::pace::Pace;
use super::vector::Vector;
use super::walk::{Test, walk};
use super::{Backend, Case, Sink};

/// Two rare bytes rule out nearly everything in logs and prose.
const NARROWEST: usize = 2;

/// Six bytes leave one candidate in 4,096 positions of DNA.
const WIDEST: usize = 6;

/// Which of a needle's bytes to compare.
///
/// It starts with a guess and learns from the stream: each false candidate names a byte that would
/// have ruled it out.
#[derive(Clone, Copy)]
pub(crate) struct Probes {
    /// Distinct offsets into the needle, the most recently learnt first.
    offsets: [u8; WIDEST],
    width: u8,
    pace: Pace,
}

impl Probes {
    /// Probes lie within this many bytes of a needle's start.
    pub(crate) const REACH: usize = 256;

    /// The fewest probes, on the bytes that look rarest.
    pub(crate) fn narrow(needle: &[u8]) -> Self {
        Self::guess(needle, NARROWEST)
    }

    /// Enough probes for any data, for a stretch too short to learn from.
    pub(crate) fn wide(needle: &[u8]) -> Self {
        Self::guess(needle, WIDEST)
    }

    fn guess(needle: &[u8], width: usize) -> Self {
        let needle = &needle[..needle.len().min(Self::REACH)];
        let width = width.min(needle.len());
        let mut offsets = [0; WIDEST];
        for chosen in 0..width {
            let taken = || offsets[..chosen].iter().map(|&offset| usize::from(offset));
            // A repeated byte says little on a run of it, and neighbours tend to come together.
            let cost = |&offset: &usize| {
                let repeats = taken().any(|other| needle[other] == needle[offset]);
                let adjoins = taken().any(|other| other.abs_diff(offset) == 1);
                (
                    repeats,
                    u32::from(frequency(needle[offset])) << u32::from(adjoins),
                )
            };
            let free = (0..needle.len()).filter(|&offset| taken().all(|other| other != offset));
            offsets[chosen] = free.min_by_key(cost).unwrap_or(0) as u8;
        }
        Self {
            offsets,
            width: width as u8,
            pace: Pace::default(),
        }
    }

    /// Whether every candidate is a match.
    #[inline(always)]
    pub(crate) fn is_exact(&self, needle: &[u8], case: Case) -> bool {
        usize::from(self.width) == needle.len() && case == Case::Exact
    }

    /// Notes that a candidate near `stream_offset` differed from the needle at `mismatch`.
    #[inline]
    pub(crate) fn missed(&mut self, mismatch: usize, stream_offset: u64) {
        if !self.pace.should_widen(1, stream_offset) {
            return;
        }
        let width = usize::from(self.width);
        if let Ok(offset) = u8::try_from(mismatch)
            && !self.offsets[..width].contains(&offset)
        {
            self.offsets.copy_within(..WIDEST - 1, 1);
            self.offsets[0] = offset;
            self.width = WIDEST.min(width + 1) as u8;
        }
    }

    /// Notes that the stream has moved between two offsets.
    #[inline(always)]
    pub(crate) fn advanced(&mut self, from: u64, to: u64) {
        if Pace::should_narrow(from, to) && usize::from(self.width) > NARROWEST {
            self.width -= 1;
        }
    }

    /// Gives `sink` the `positions` where the needle may start, and returns the first position not
    /// dealt with. The haystack must hold every probe of every position.
    #[inline(always)]
    pub(crate) fn scan(
        &self,
        backend: Backend,
        needle: &[u8],
        case: Case,
        haystack: &[u8],
        positions: Range<usize>,
        sink: &mut impl Sink,
    ) -> usize {
        let scan = Scan {
            offsets: &self.offsets,
            needle,
            case,
        };
        if let Backend::Portable(_) = backend {
            return scan.with_memchr(self.width.into(), haystack, positions, sink);
        }
        match self.width {
            2 => backend.run(Fixed::<2>(&scan), haystack, positions, sink),
            1 => backend.run(Fixed::<1>(&scan), haystack, positions, sink),
            3 => backend.run(Fixed::<3>(&scan), haystack, positions, sink),
            4 => backend.run(Fixed::<4>(&scan), haystack, positions, sink),
            5 => backend.run(Fixed::<5>(&scan), haystack, positions, sink),
            _ => backend.run(Fixed::<WIDEST>(&scan), haystack, positions, sink),
        }
    }
}

struct Scan<'a> {
    offsets: &'a [u8; WIDEST],
    needle: &'a [u8],
    case: Case,
}

impl Scan<'_> {
    /// Without vectors of our own, `memchr` finds the first probe and plain code checks the rest.
    #[inline(never)]
    fn with_memchr(
        &self,
        width: usize,
        haystack: &[u8],
        positions: Range<usize>,
        sink: &mut impl Sink,
    ) -> usize {
        let offsets = || {
            self.offsets[..width]
                .iter()
                .map(|&offset| usize::from(offset))
        };
        let first = usize::from(self.offsets[0]);
        let [lower, upper] = self.case.spellings(self.needle[first]);
        let row = &haystack[first..][positions.clone()];
        for at in memchr::memchr2_iter(lower, upper, row).map(|index| positions.start + index) {
            if offsets().all(|offset| self.case.fold(haystack[at + offset]) == self.needle[offset])
                && let Some(stop) = sink.take(at, at + 1, 1).break_value()
            {
                return stop;
            }
        }
        positions.end
    }
}

/// A scan with `N` probes.
#[derive(Clone, Copy)]
struct Fixed<'a, const N: usize>(&'a Scan<'a>);

impl<const N: usize> Kernel for Fixed<'_, N> {
    #[inline(always)]
    fn run<V: Vector>(
        self,
        vector: V,
        haystack: &[u8],
        positions: Range<usize>,
        sink: &mut impl Sink,
    ) -> usize {
        let significant = vector.splat(self.0.case.significant_bits());
        let mut test = Equal {
            wanted: [significant; N],
            significant,
        };
        let mut offsets = [0; N];
        for (index, offset) in offsets.iter_mut().enumerate() {
            *offset = usize::from(self.0.offsets[index]);
            test.wanted[index] = vector.splat(self.0.needle[*offset]);
        }
        walk(vector, test, haystack, offsets, positions, sink)
    }
}

struct Equal<V: Vector, const N: usize> {
    wanted: [V::Bytes; N],
    significant: V::Bytes,
}

impl<V: Vector, const N: usize> Test<V, N> for Equal<V, N> {
    #[inline(always)]
    fn apply(&self, vector: V, bytes: [V::Bytes; N]) -> V::Bytes {
        let mut difference = vector.splat(0);
        for (index, &bytes) in bytes.iter().enumerate() {
            difference = vector.or(difference, vector.xor(bytes, self.wanted[index]));
        }
        vector.and(difference, self.significant)
    }
}
