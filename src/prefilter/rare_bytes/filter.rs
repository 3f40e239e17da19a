//! The vector code that compares a needle's rare bytes.

use core::ops::{Range, RangeInclusive};

use super::choice::{RareBytes, WIDEST};
use crate::prefilter::candidate::{BLOCK, Blocks, ScanDemand, low_bits};
use crate::prefilter::case::Case;
use crate::prefilter::simd::{Backend, Kernel, LaneTest, Vector, VectorScan};

/// Names the positions where a needle may start.
///
/// The methods that loop are never inlined, or each user's crate would compile all the loops again.
pub(crate) struct RareBytesFilter {
    pub(crate) backend: Backend,
    case: Case,
    /// The bits of a byte that are compared.
    significant: u8,
    len: usize,
    /// The significant bits of each byte that may be chosen.
    wanted: [u8; RareBytes::REACH],
}

impl RareBytesFilter {
    pub(crate) fn new(needle: &[u8], case: Case, backend: Backend) -> Self {
        let mut wanted = [0; RareBytes::REACH];
        for (wanted, byte) in wanted.iter_mut().zip(needle) {
            *wanted = byte & case.significant_bits();
        }
        Self {
            backend,
            case,
            significant: case.significant_bits(),
            len: needle.len(),
            wanted,
        }
    }

    /// Whether every candidate is a match.
    #[inline(always)]
    pub(crate) fn is_exact(&self, rare: &RareBytes) -> bool {
        rare.width() == self.len && self.case == Case::Exact
    }

    /// The lengths of chunk that [`scan_short`](Self::scan_short) takes: from the narrowest register on.
    pub(crate) const SHORT: RangeInclusive<usize> = 16..=BLOCK;

    /// Filters a short chunk, without a loop over its positions. Returns a bit for each
    /// position where the whole needle may lie.
    #[inline(always)]
    pub(crate) fn scan_short(&self, rare: &RareBytes, chunk: &[u8]) -> u64 {
        self.backend.run(Short(self, rare), chunk, 0..chunk.len())
    }

    /// The first of `positions` where the needle may start, or else their end. The haystack must
    /// hold all the rare bytes of every position.
    #[inline(never)]
    pub(crate) fn first(
        &self,
        rare: &RareBytes,
        haystack: &[u8],
        positions: Range<usize>,
    ) -> usize {
        if self.backend.is_portable() {
            self.first_by_memchr(rare, haystack, positions)
        } else {
            self.run_long(rare, First, haystack, positions)
        }
    }

    /// Records candidates, and returns the first position not dealt with.
    #[inline(always)]
    pub(crate) fn scan(
        &self,
        rare: &RareBytes,
        haystack: &[u8],
        positions: Range<usize>,
        demand: ScanDemand,
        blocks: &mut Blocks,
    ) -> usize {
        if demand == ScanDemand::Batch && !self.backend.is_portable() {
            return self.collect(rare, haystack, positions, blocks);
        }
        let first = self.first(rare, haystack, positions.clone());
        blocks.record(first, (first < positions.end).into());
        positions.end.min(first + 1)
    }

    #[inline(never)]
    fn collect(
        &self,
        rare: &RareBytes,
        haystack: &[u8],
        positions: Range<usize>,
        blocks: &mut Blocks,
    ) -> usize {
        self.run_long(rare, blocks, haystack, positions)
    }

    #[inline(always)]
    fn run_long(
        &self,
        rare: &RareBytes,
        goal: impl Goal,
        haystack: &[u8],
        positions: Range<usize>,
    ) -> usize {
        match self.case {
            Case::Exact => self.run_with_case::<false, _>(rare, goal, haystack, positions),
            Case::FoldAscii => self.run_with_case::<true, _>(rare, goal, haystack, positions),
        }
    }

    #[inline(always)]
    fn run_with_case<const FOLD: bool, G: Goal>(
        &self,
        rare: &RareBytes,
        goal: G,
        haystack: &[u8],
        positions: Range<usize>,
    ) -> usize {
        let backend = self.backend;
        match rare.width() {
            ..=1 => backend.run(Long::<G, 1, FOLD>(self, rare, goal), haystack, positions),
            2 => backend.run(Long::<G, 2, FOLD>(self, rare, goal), haystack, positions),
            3 => backend.run(Long::<G, 3, FOLD>(self, rare, goal), haystack, positions),
            4 => backend.run(Long::<G, 4, FOLD>(self, rare, goal), haystack, positions),
            5 => backend.run(Long::<G, 5, FOLD>(self, rare, goal), haystack, positions),
            _ => backend.run(
                Long::<G, WIDEST, FOLD>(self, rare, goal),
                haystack,
                positions,
            ),
        }
    }

    /// Without vectors of our own, `memchr` finds the first rare byte and plain code checks the rest.
    fn first_by_memchr(&self, rare: &RareBytes, haystack: &[u8], positions: Range<usize>) -> usize {
        let first = usize::from(rare.offsets[0]);
        let significant = self.significant;
        let row = &haystack[first..][positions.clone()];
        let fits = |&at: &usize| {
            rare.iter()
                .all(|offset| haystack[at + offset] & significant == self.wanted[offset])
        };
        memchr::memchr2_iter(self.wanted[first], self.wanted[first] | !significant, row)
            .map(|index| positions.start + index)
            .find(fits)
            .unwrap_or(positions.end)
    }
}

/// Loads the chunk once, and lines up the outcome for each rare byte by shifting its mask.
struct Short<'a>(&'a RareBytesFilter, &'a RareBytes);

impl Kernel for Short<'_> {
    type Output = u64;

    #[inline(always)]
    fn run<V: Vector>(self, vector: V, chunk: &[u8], all: Range<usize>) -> u64 {
        assert!(RareBytesFilter::SHORT.contains(&chunk.len()));
        // Only registers as wide as a block have masked loads.
        if V::LANES < BLOCK && chunk.len() < V::LANES {
            return Backend::Baseline.run(self, chunk, all);
        }
        let Self(filter, rare) = self;
        let Some(last_start) = chunk.len().checked_sub(filter.len) else {
            return 0;
        };
        let registers = Registers::new(vector, chunk, filter.significant);
        let mut candidates = low_bits(last_start + 1);
        for offset in rare.iter() {
            candidates &= registers.equal_to(filter.wanted[offset]) >> (offset % BLOCK);
        }
        candidates
    }
}

/// The significant bits of a chunk of at most a block. The last registers may overlap.
struct Registers<V: Vector> {
    vector: V,
    /// Only those that a block takes are used.
    bytes: [V::Bytes; BLOCK / 16],
    last_start: usize,
}

impl<V: Vector> Registers<V> {
    #[inline(always)]
    fn new(vector: V, chunk: &[u8], significant: u8) -> Self {
        let significant = vector.splat(significant);
        let last_start = chunk.len().saturating_sub(V::LANES);
        let mut bytes = [significant; BLOCK / 16];
        if V::LANES == BLOCK {
            bytes[0] = vector.and(vector.load_partial(chunk), significant);
        } else {
            assert!(chunk.len() >= V::LANES);
            for (index, bytes) in bytes[..BLOCK / V::LANES].iter_mut().enumerate() {
                let from = chunk[last_start.min(index * V::LANES)..].as_ptr();
                // SAFETY: `last_start` leaves room for a register.
                *bytes = vector.and(unsafe { vector.load(from) }, significant);
            }
        }
        Self {
            vector,
            bytes,
            last_start,
        }
    }

    #[inline(always)]
    fn equal_to(&self, byte: u8) -> u64 {
        let vector = self.vector;
        let mut bits = 0;
        for (index, &bytes) in self.bytes[..BLOCK / V::LANES].iter().enumerate() {
            let start = self.last_start.min(index * V::LANES);
            bits |= vector.zeros(vector.xor(bytes, vector.splat(byte))) << start;
        }
        bits
    }
}

/// What a scan is run for: the first candidate, or a batch of them.
trait Goal {
    fn run<V: Vector, const N: usize>(self, scan: VectorScan<'_, V, Equal<V, N>, N>) -> usize;
}

struct First;

impl Goal for First {
    #[inline(always)]
    fn run<V: Vector, const N: usize>(self, scan: VectorScan<'_, V, Equal<V, N>, N>) -> usize {
        scan.first()
    }
}

impl Goal for &mut Blocks {
    #[inline(always)]
    fn run<V: Vector, const N: usize>(self, scan: VectorScan<'_, V, Equal<V, N>, N>) -> usize {
        scan.collect(self)
    }
}

/// Scans with a loop of its own for each width and case, so that none pays for what it lacks.
struct Long<'a, G, const N: usize, const FOLD: bool>(&'a RareBytesFilter, &'a RareBytes, G);

impl<G: Goal, const N: usize, const FOLD: bool> Kernel for Long<'_, G, N, FOLD> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self, vector: V, haystack: &[u8], positions: Range<usize>) -> usize {
        let case = if FOLD { Case::FoldAscii } else { Case::Exact };
        let Self(filter, rare, goal) = self;
        let significant = vector.splat(case.significant_bits());
        let mut test = Equal {
            wanted: [significant; N],
            significant,
        };
        let mut offsets = [0; N];
        for (index, offset) in offsets.iter_mut().enumerate() {
            *offset = usize::from(rare.offsets[index]);
            test.wanted[index] = vector.splat(filter.wanted[*offset]);
        }
        goal.run(VectorScan::new(vector, test, haystack, offsets, positions))
    }
}

struct Equal<V: Vector, const N: usize> {
    wanted: [V::Bytes; N],
    significant: V::Bytes,
}

impl<V: Vector, const N: usize> LaneTest<V, N> for Equal<V, N> {
    #[inline(always)]
    fn apply(&self, vector: V, bytes: [V::Bytes; N]) -> V::Bytes {
        let mut difference = vector.splat(0);
        for (index, &bytes) in bytes.iter().enumerate() {
            difference = vector.or(difference, vector.xor(bytes, self.wanted[index]));
        }
        vector.and(difference, self.significant)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_exactly_the_positions_that_have_the_rare_bytes() {
        let needle = b"the quiz";
        let rare = RareBytes::narrow(needle);
        for backend in Backend::available() {
            let filter = RareBytesFilter::new(needle, Case::FoldAscii, backend);
            for at in 0..=292 {
                let mut haystack = [b'q'; 300];
                haystack[at..][..8].copy_from_slice(b"....Q..Z");
                assert_eq!(filter.first(&rare, &haystack, 0..293), at);
                if at <= 32 {
                    assert_eq!(filter.scan_short(&rare, &haystack[..40]), 1 << at);
                }
            }
        }
    }
}
