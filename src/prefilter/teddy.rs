//! Teddy, from Hyperscan: tests eight buckets of needles at once, with byte shuffles.
//!
//! It looks at a *window* of each needle, up to eight bytes long. For each offset in the window, a
//! shuffle table says which buckets allow a byte there. A position is a candidate if one bucket
//! allows all of its bytes. Only the most telling offsets are tested: see [`TeddyWidth`].
//!
//! It is chosen for sets with up to a few dozen distinct windows, on CPUs that have a shuffle.

use core::array;
use core::ops::Range;

use super::candidate::{Block, Blocks, Demand};
use super::case::Case;
use super::false_positives::FalsePositiveRate;
use super::frequency::frequency;
use super::simd::{Backend, ByteMap, Kernel, Scan, Test, Vector};
use super::word::WORD;

/// One for each bit of a shuffle table's bytes.
const BUCKETS: usize = 8;

/// [`frequency`] counts in parts of this.
const ALL_BYTES: u64 = 1000;

/// Up to eight bytes of a needle, in each of its spellings.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    /// The bytes that may stand at each offset. A byte with fewer spellings is repeated.
    pub(crate) spellings: [[u8; 4]; WORD],
    pub(crate) len: usize,
}

impl Window {
    /// Takes up to eight bytes.
    pub(crate) fn new(bytes: &[u8], case: Case) -> Self {
        let mut spellings = [[0; 4]; WORD];
        for (spellings, &byte) in spellings.iter_mut().zip(bytes) {
            let [lower, upper] = case.spellings(byte);
            *spellings = [lower, upper, upper, upper];
        }
        Self {
            spellings,
            len: bytes.len(),
        }
    }

    /// The bytes allowed at an offset, each once. Past the window's end that is every byte.
    fn allowed(&self, offset: usize) -> ByteSet {
        let mut set = ByteSet::EMPTY;
        match self.spellings[..self.len].get(offset) {
            Some(bytes) => bytes.iter().for_each(|&byte| set.insert(byte)),
            None => set = ByteSet::ALL,
        }
        set
    }
}

pub(crate) struct Teddy {
    backend: Backend,
    /// The window's offsets, the most telling first.
    offsets: [usize; WORD],
    /// For each of those, the buckets that allow each byte.
    maps: [ByteMap; WORD],
    /// The longest window.
    reach: usize,
}

impl Teddy {
    pub(crate) fn new(windows: &[Window], backend: Backend) -> Self {
        let reach = windows
            .iter()
            .fold(1, |reach, window| window.len.max(reach));
        let offsets = rank_offsets(windows, reach);
        let mut maps = [ByteMap::EMPTY; WORD];
        let mut buckets = [Bucket::EMPTY; BUCKETS];
        // Short windows let the most through, so they get first pick of the buckets.
        let shortest_first =
            (1..=WORD).flat_map(|len| windows.iter().filter(move |w| w.len == len));
        for window in shortest_first {
            let allowed = offsets.map(|offset| window.allowed(offset));
            let harm =
                |&index: &usize| buckets[index].with(&allowed).rate() - buckets[index].rate();
            let index = (0..BUCKETS).min_by_key(harm).unwrap_or(0);
            buckets[index] = buckets[index].with(&allowed);
            for (map, bytes) in maps.iter_mut().zip(allowed) {
                bytes.iter().for_each(|byte| map.insert(byte, 1 << index));
            }
        }
        Self {
            backend,
            offsets,
            maps,
            reach,
        }
    }

    /// The bytes that the haystack must hold from each position on.
    pub(crate) fn reach(&self) -> usize {
        self.reach
    }

    /// Records candidates, and returns the first position not dealt with.
    #[inline(always)]
    pub(crate) fn scan(
        &self,
        width: usize,
        haystack: &[u8],
        positions: Range<usize>,
        demand: Demand,
        blocks: &mut Blocks,
    ) -> usize {
        match demand {
            Demand::First => self.scan_as::<true>(width, haystack, positions, blocks),
            Demand::Batch => self.scan_as::<false>(width, haystack, positions, blocks),
        }
    }

    #[inline(always)]
    fn scan_as<const FIRST: bool>(
        &self,
        width: usize,
        haystack: &[u8],
        positions: Range<usize>,
        blocks: &mut Blocks,
    ) -> usize {
        let backend = self.backend;
        match width.min(self.reach) {
            ..=1 => backend.run(Fixed::<1, FIRST>(self, blocks), haystack, positions),
            2 => backend.run(Fixed::<2, FIRST>(self, blocks), haystack, positions),
            3 => backend.run(Fixed::<3, FIRST>(self, blocks), haystack, positions),
            4 => backend.run(Fixed::<4, FIRST>(self, blocks), haystack, positions),
            5 => backend.run(Fixed::<5, FIRST>(self, blocks), haystack, positions),
            6 => backend.run(Fixed::<6, FIRST>(self, blocks), haystack, positions),
            _ => backend.run(Fixed::<WORD, FIRST>(self, blocks), haystack, positions),
        }
    }

    /// A scan that tests the `N` most telling offsets.
    #[inline(always)]
    pub(super) fn with_width<'h, V: Vector, const N: usize>(
        &self,
        vector: V,
        haystack: &'h [u8],
        positions: Range<usize>,
    ) -> Scan<'h, V, Allowed<V, N>, N> {
        let mut maps = [vector.load_map(&self.maps[0]); N];
        for (loaded, map) in maps.iter_mut().zip(&self.maps) {
            *loaded = vector.load_map(map);
        }
        let offsets = array::from_fn(|index| self.offsets[index]);
        Scan::new(vector, Allowed(maps), haystack, offsets, positions)
    }
}

/// Orders the offsets below `reach` by how rare the needles' bytes there look. If they are fewer
/// than eight, the rest are 0, which is harmless to test again.
fn rank_offsets(windows: &[Window], reach: usize) -> [usize; WORD] {
    let passing: [u64; WORD] = array::from_fn(|offset| {
        let of_window = |window: &Window| window.allowed(offset).passing;
        windows.iter().map(of_window).sum()
    });
    let mut offsets = array::from_fn(|offset| if offset < reach { offset } else { 0 });
    for rank in 0..reach {
        let (ranked, rest) = offsets[..reach].split_at_mut(rank);
        rest.sort_by_key(|&offset| {
            // Neighbouring bytes tend to occur together, so the second of them rules out less.
            let adjoins = ranked.iter().any(|other| other.abs_diff(offset) == 1);
            passing[offset] << u32::from(adjoins)
        });
    }
    offsets
}

/// Some bytes, and how many bytes in 1,000 of typical input are among them.
#[derive(Clone, Copy)]
struct ByteSet {
    bits: [u64; 4],
    passing: u64,
}

impl ByteSet {
    const EMPTY: Self = Self {
        bits: [0; 4],
        passing: 0,
    };
    const ALL: Self = Self {
        bits: [u64::MAX; 4],
        passing: ALL_BYTES,
    };

    fn insert(&mut self, byte: u8) {
        let (bits, bit) = (&mut self.bits[usize::from(byte / 64)], 1 << (byte % 64));
        if *bits & bit == 0 {
            *bits |= bit;
            self.passing = ALL_BYTES.min(self.passing + u64::from(frequency(byte)));
        }
    }

    fn union(mut self, other: Self) -> Self {
        if other.bits == Self::ALL.bits {
            return other;
        }
        other.iter().for_each(|byte| self.insert(byte));
        self
    }

    fn iter(self) -> impl Iterator<Item = u8> {
        let block = move |index: usize| Block {
            base: 64 * index,
            bits: self.bits[index],
        };
        (0..4).flat_map(block).map(|byte| byte as u8)
    }
}

/// The bytes that a bucket allows so far, to keep alike needles together.
#[derive(Clone, Copy)]
struct Bucket([ByteSet; Self::OFFSETS]);

impl Bucket {
    /// The offsets that a filter of middling width tests.
    const OFFSETS: usize = 5;
    const EMPTY: Self = Self([ByteSet::EMPTY; Self::OFFSETS]);

    fn with(&self, allowed: &[ByteSet; WORD]) -> Self {
        Self(array::from_fn(|rank| self.0[rank].union(allowed[rank])))
    }

    /// In proportion to the share of positions that pass.
    fn rate(&self) -> u64 {
        self.0.iter().map(|set| set.passing).product()
    }
}

/// A scan of `N` offsets, for the first block of candidates or for a batch.
struct Fixed<'a, const N: usize, const FIRST: bool>(&'a Teddy, &'a mut Blocks);

impl<const N: usize, const FIRST: bool> Kernel for Fixed<'_, N, FIRST> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self, vector: V, haystack: &[u8], positions: Range<usize>) -> usize {
        let scan = self.0.with_width::<V, N>(vector, haystack, positions);
        match FIRST {
            true => scan.collect_first(self.1),
            false => scan.collect(self.1),
        }
    }
}

pub(super) struct Allowed<V: Vector, const N: usize>([V::Map; N]);

impl<V: Vector, const N: usize> Test<V, N> for Allowed<V, N> {
    #[inline(always)]
    fn apply(&self, vector: V, bytes: [V::Bytes; N]) -> V::Bytes {
        let mut buckets = vector.splat(0xFF);
        for (index, &bytes) in bytes.iter().enumerate() {
            buckets = vector.and(buckets, vector.look_up(self.0[index], bytes));
        }
        vector.not(buckets)
    }
}

/// How many offsets Teddy tests on one stream. Each one costs time, and rules out false positives.
#[derive(Clone, Copy)]
pub(crate) struct TeddyWidth {
    width: u8,
    false_positives: FalsePositiveRate,
}

impl TeddyWidth {
    /// One byte is too few for any but the rarest.
    const NARROWEST: u8 = 2;

    /// A false positive costs about as much as one more offset does over this many bytes.
    const BYTES_PER_FALSE_POSITIVE: usize = 640;

    /// Starts in the middle, as a short stream has no time to learn.
    pub(crate) fn new() -> Self {
        Self {
            width: 4,
            false_positives: FalsePositiveRate::default(),
        }
    }

    #[inline(always)]
    pub(crate) fn get(self) -> usize {
        self.width.into()
    }

    /// Notes a false positive near a stream offset.
    #[inline(always)]
    pub(crate) fn note_false_positive(&mut self, offset: u64) {
        if (self.false_positives).should_widen(offset, Self::BYTES_PER_FALSE_POSITIVE) {
            self.width = (self.width + 1).min(WORD as u8);
        }
    }

    /// Notes that the stream has moved `len` bytes on from `offset`.
    #[inline(always)]
    pub(crate) fn advanced(&mut self, offset: u64, len: usize) {
        if FalsePositiveRate::should_narrow(offset, len) {
            self.width = (self.width - 1).max(Self::NARROWEST);
        }
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;

    fn window(needle: &str) -> Window {
        Window::new(needle.as_bytes(), Case::Exact)
    }

    fn candidates(teddy: &Teddy, width: usize, haystack: &str) -> Vec<usize> {
        let (positions, mut blocks) = (0..haystack.len() + 1 - teddy.reach(), Blocks::new());
        teddy.scan(
            width,
            haystack.as_bytes(),
            positions,
            Demand::Batch,
            &mut blocks,
        );
        blocks.iter().copied().flatten().collect()
    }

    #[test]
    fn rare_offsets_are_tested_first_and_offsets_past_a_short_window_last() {
        let offsets = rank_offsets(&["eeZe", "ttQ"].map(window), 4);
        assert_eq!(offsets, [2, 0, 1, 3, 0, 0, 0, 0]);
    }

    #[test]
    fn a_wider_filter_names_fewer_positions_but_every_needle() {
        for backend in Backend::available() {
            let teddy = Teddy::new(&["Quiz", "Jazz"].map(window), backend);
            let haystack = "Q..z Quiz Qazz Jazz and so on";
            assert_eq!(candidates(&teddy, 2, haystack), [0, 5, 10, 15]);
            assert_eq!(candidates(&teddy, 8, haystack), [5, 15]);
        }
    }
}
