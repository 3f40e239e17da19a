//! Builds Teddy's tables: ranks the offsets of the windows, and shares the windows among the buckets.

use core::array;

use crate::prefilter::candidate::Block;
use crate::prefilter::case::Case;
use crate::prefilter::frequency::frequency;
use crate::prefilter::simd::ByteMap;
use crate::prefilter::word::WORD;

/// One for each bit of a shuffle table's bytes.
const BUCKETS: usize = 8;

/// [`frequency`] counts in parts of this.
const ALL_BYTES: u64 = 1000;

/// Up to eight bytes of a needle, in each of its spellings.
#[derive(Clone, Copy)]
pub(crate) struct NeedleWindow {
    /// The bytes that may stand at each offset. A byte with fewer spellings is repeated.
    pub(crate) spellings: [[u8; 4]; WORD],
    pub(crate) len: usize,
}

impl NeedleWindow {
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

/// For each of the offsets, the buckets that allow each byte.
pub(super) fn fill_buckets(windows: &[NeedleWindow], offsets: [usize; WORD]) -> [ByteMap; WORD] {
    let mut maps = [ByteMap::EMPTY; WORD];
    let mut buckets = [Bucket::EMPTY; BUCKETS];
    // Short windows let the most through, so they get first pick of the buckets.
    let shortest_first = (1..=WORD).flat_map(|len| windows.iter().filter(move |w| w.len == len));
    for window in shortest_first {
        let allowed = offsets.map(|offset| window.allowed(offset));
        let harm = |&index: &usize| buckets[index].with(&allowed).rate() - buckets[index].rate();
        let index = (0..BUCKETS).min_by_key(harm).unwrap_or(0);
        buckets[index] = buckets[index].with(&allowed);
        for (map, bytes) in maps.iter_mut().zip(allowed) {
            bytes.iter().for_each(|byte| map.insert(byte, 1 << index));
        }
    }
    maps
}

/// Orders the offsets below `longest` by how rare the needles' bytes there look. If they are fewer
/// than eight, the rest are 0, which is harmless to test again.
pub(super) fn rank_offsets(windows: &[NeedleWindow], longest: usize) -> [usize; WORD] {
    let passing: [u64; WORD] = array::from_fn(|offset| {
        let of_window = |window: &NeedleWindow| window.allowed(offset).passing;
        windows.iter().map(of_window).sum()
    });
    let mut offsets = array::from_fn(|offset| if offset < longest { offset } else { 0 });
    for rank in 0..longest {
        let (ranked, rest) = offsets[..longest].split_at_mut(rank);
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
        let bits = &mut self.bits[usize::from(byte / 64)];
        let bit = 1 << (byte % 64);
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
