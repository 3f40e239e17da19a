//! Finds where eight bytes in a row each lie in a class of their own, as in an address or an id.
//!
//! It serves regexes that hold no useful literal. Up to eight windows, or groups of them, are
//! looked for at once, each as one bit of a table lookup. Vector shuffles name the candidates, and
//! an exact table confirms them.

use alloc::vec::Vec;
use core::ops::{BitAnd, BitOr, BitOrAssign, Range, RangeInclusive};

use super::candidate::{Block, Blocks};
use super::frequency::frequency;
use super::simd::{Backend, ByteMap, Kernel, LaneTest, Vector, VectorScan};

/// The bytes in a window.
pub(crate) const WINDOW: usize = 8;

/// The groups of windows that the filter tells apart.
pub(crate) const BUCKETS: usize = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ByteSet([u64; 4]);

impl ByteSet {
    pub(crate) const EMPTY: Self = Self([0; 4]);
    pub(crate) const ALL: Self = Self([u64::MAX; 4]);

    pub(crate) fn insert(&mut self, byte: u8) {
        self.0[usize::from(byte / 64)] |= 1 << (byte % 64);
    }

    pub(crate) fn insert_range(&mut self, bytes: RangeInclusive<u8>) {
        bytes.for_each(|byte| self.insert(byte));
    }

    #[inline(always)]
    pub(crate) fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte / 64)] >> (byte % 64) & 1 == 1
    }

    pub(crate) fn without(self, other: Self) -> Self {
        self & Self(other.0.map(|word| !word))
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = u8> {
        let blocks = (0..).step_by(64).zip(self.0);
        blocks.flat_map(|(base, bits)| Block { base, bits }.map(|byte| byte as u8))
    }

    /// Roughly the chance that a byte of the input is in the set.
    pub(crate) fn chance(self) -> f64 {
        // No one input is full of every script, so the bytes beyond ASCII count as their commonest.
        let ascii: f64 = self.iter().filter(u8::is_ascii).map(chance_of).sum();
        let others = self.iter().filter(|byte| !byte.is_ascii()).map(chance_of);
        (ascii + others.fold(0.0, f64::max)).min(1.0)
    }
}

/// Roughly the chance that a byte of the input is this one.
pub(crate) fn chance_of(byte: u8) -> f64 {
    f64::from(frequency(byte)) / 1000.0
}

impl FromIterator<u8> for ByteSet {
    fn from_iter<I: IntoIterator<Item = u8>>(bytes: I) -> Self {
        let mut set = Self::EMPTY;
        bytes.into_iter().for_each(|byte| set.insert(byte));
        set
    }
}

impl BitOr for ByteSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(core::array::from_fn(|index| self.0[index] | other.0[index]))
    }
}

impl BitOrAssign for ByteSet {
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

impl BitAnd for ByteSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(core::array::from_fn(|index| self.0[index] & other.0[index]))
    }
}

/// The bytes that each position of a window allows.
pub(crate) type ClassWindow = [ByteSet; WINDOW];

/// Roughly the chance that a window occurs at a position.
pub(crate) fn window_chance(window: &ClassWindow) -> f64 {
    window.iter().map(|class| class.chance()).product()
}

/// If two positions let through fewer than this share of the input, the others are not tested.
const RARE: f64 = 0.001;

/// A block with this many candidates is not worth confirming one by one.
const DENSE: u32 = 24;

/// Windows, or a superset of them where they crowd.
pub(crate) struct WindowEnds {
    /// Where the first and the last end.
    pub(crate) ends: RangeInclusive<usize>,
    /// A bit for each bucket.
    pub(crate) buckets: u8,
}

pub(crate) struct ClassWindowFilter {
    maps: [ByteMap; WINDOW],
    /// The maps know nothing of bytes above this, which count as it. Shuffles confuse the bytes
    /// beyond ASCII with those within, so unless the windows name just a few, they are all one.
    ceiling: u8,
    rare_positions: Option<[usize; 2]>,
    /// For each byte value: in byte `i`, the buckets that do not allow it at position `i`.
    refusals: [u64; 256],
    buckets: usize,
    backend: Backend,
    has_shuffle: bool,
}

impl ClassWindowFilter {
    /// Takes a window for each bucket.
    pub(crate) fn new(windows: &[ClassWindow], backend: Backend) -> Self {
        let beyond_ascii = |class: &ByteSet| class.iter().filter(|byte| !byte.is_ascii()).count();
        let names_a_few =
            (windows.iter().flatten()).any(|class| (1..=4).contains(&beyond_ascii(class)));
        let mut filter = Self {
            maps: [ByteMap::EMPTY; WINDOW],
            ceiling: if names_a_few { u8::MAX } else { 0x80 },
            rare_positions: rare_positions(windows),
            refusals: [u64::MAX; 256],
            buckets: windows.len(),
            backend,
            has_shuffle: backend.has_shuffle(),
        };
        for (bucket, window) in windows.iter().enumerate() {
            for (position, class) in window.iter().enumerate() {
                for byte in class.iter() {
                    filter.maps[position].insert(byte.min(filter.ceiling), 1 << bucket);
                    filter.refusals[usize::from(byte)] &= !(1 << (8 * position + bucket));
                }
            }
        }
        filter
    }

    /// Gives `found` the windows that end in `haystack`, in order. `before` precedes `haystack`.
    #[inline]
    pub(crate) fn scan(
        &self,
        before: [u8; WINDOW - 1],
        haystack: &[u8],
        mut found: impl FnMut(WindowEnds),
    ) {
        let mut report = |ends, state: u64| {
            let buckets = buckets(state);
            if buckets != 0 {
                found(WindowEnds { ends, buckets });
            }
        };
        let mut state = self.shift_in(0, &before);
        let Some(head) = haystack
            .first_chunk::<WINDOW>()
            .filter(|_| self.has_shuffle)
        else {
            for (end, &byte) in (1..).zip(haystack) {
                state = self.shift_in(state, &[byte]);
                report(end..=end, state);
            }
            return;
        };
        // The windows that begin in `before` are seldom there, so one branch tests them all.
        let states: [u64; WINDOW - 1] = core::array::from_fn(|index| {
            state = self.shift_in(state, &[head[index]]);
            state
        });
        if buckets(states.iter().fold(u64::MAX, |all, state| all & state)) != 0 {
            (1..)
                .zip(states)
                .for_each(|(end, state)| report(end..=end, state));
        }
        let mut starts = 0..haystack.len() + 1 - WINDOW;
        let mut blocks = Blocks::new();
        while !starts.is_empty() {
            blocks.clear();
            starts.start = match self.rare_positions {
                Some(positions) => self.collect(positions, haystack, starts.clone(), &mut blocks),
                None => self.collect(
                    [0, 1, 2, 3, 4, 5, 6, 7],
                    haystack,
                    starts.clone(),
                    &mut blocks,
                ),
            };
            for &block in blocks.iter() {
                if self.buckets == 1 && block.bits.count_ones() >= DENSE {
                    let end = |bit: u32| block.base + bit as usize + WINDOW;
                    let only_first_bucket = !(1 << (8 * (WINDOW - 1)));
                    let ends = end(block.bits.trailing_zeros())..=end(block.bits.ilog2());
                    report(ends, only_first_bucket);
                    continue;
                }
                for start in block {
                    let end = start + WINDOW;
                    report(end..=end, self.shift_in(0, &haystack[start..][..WINDOW]));
                }
            }
        }
    }

    /// Shift-or, with a byte for each position of the window.
    #[inline(always)]
    fn shift_in(&self, state: u64, bytes: &[u8]) -> u64 {
        (bytes.iter()).fold(state, |state, &byte| {
            state << 8 | self.refusals[usize::from(byte)]
        })
    }

    #[inline(always)]
    fn collect<const N: usize>(
        &self,
        positions: [usize; N],
        haystack: &[u8],
        starts: Range<usize>,
        blocks: &mut Blocks,
    ) -> usize {
        let kernel = Collect {
            filter: self,
            positions,
            blocks,
        };
        self.backend.run(kernel, haystack, starts)
    }
}

/// The buckets that allow the last eight bytes that were shifted in.
#[inline(always)]
fn buckets(state: u64) -> u8 {
    !(state >> (8 * (WINDOW - 1))) as u8
}

fn rare_positions(windows: &[ClassWindow]) -> Option<[usize; 2]> {
    let chances: Vec<[f64; WINDOW]> = (windows.iter())
        .map(|window| window.map(ByteSet::chance))
        .collect();
    let chance = |&[a, b]: &[usize; 2]| chances.iter().map(|at| at[a] * at[b]).sum::<f64>();
    (0..WINDOW)
        .flat_map(|second| (0..second).map(move |first| [first, second]))
        .min_by(|a, b| chance(a).total_cmp(&chance(b)))
        .filter(|best| chance(best) <= RARE)
}

struct Collect<'a, const N: usize> {
    filter: &'a ClassWindowFilter,
    positions: [usize; N],
    blocks: &'a mut Blocks,
}

impl<const N: usize> Kernel for Collect<'_, N> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self, vector: V, haystack: &[u8], starts: Range<usize>) -> usize {
        // Known to the compiler where all are tested, which keeps them out of registers.
        let mut positions = self.positions;
        if N == WINDOW {
            positions = core::array::from_fn(|position| position);
        }
        let mut shuffles = Shuffles::<V, N> {
            maps: [vector.load_map(&self.filter.maps[0]); N],
            ceiling: vector.splat(self.filter.ceiling),
        };
        for (map, position) in shuffles.maps.iter_mut().zip(positions) {
            *map = vector.load_map(&self.filter.maps[position]);
        }
        VectorScan::new(vector, shuffles, haystack, positions, starts).collect(self.blocks)
    }
}

struct Shuffles<V: Vector, const N: usize> {
    maps: [V::Map; N],
    ceiling: V::Bytes,
}

impl<V: Vector, const N: usize> LaneTest<V, N> for Shuffles<V, N> {
    #[inline(always)]
    fn apply(&self, vector: V, bytes: [V::Bytes; N]) -> V::Bytes {
        let mut buckets = vector.splat(u8::MAX);
        for (&map, &bytes) in self.maps.iter().zip(&bytes) {
            buckets = vector.and(
                buckets,
                vector.look_up(map, vector.min(bytes, self.ceiling)),
            );
        }
        vector.not(buckets)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn window(classes: &[(usize, RangeInclusive<u8>)]) -> ClassWindow {
        let mut window = [ByteSet::ALL; WINDOW];
        for (position, bytes) in classes {
            window[*position] = ByteSet::EMPTY;
            window[*position].insert_range(bytes.clone());
        }
        window
    }

    /// The buckets at each end.
    fn scan(filter: &ClassWindowFilter, text: &[u8]) -> Vec<u8> {
        let (before, haystack) = text.split_first_chunk().unwrap();
        let mut found = alloc::vec![0; haystack.len() + 1];
        filter.scan(*before, haystack, |one| found[one.ends].fill(one.buckets));
        found.split_off(1)
    }

    #[test]
    fn every_back_end_finds_the_windows_that_a_naive_search_does() {
        let digits = window(&[(5, b'0'..=b'9'), (6, b'0'..=b'9'), (7, b'0'..=b'9')]);
        let high = window(&[(0, 0xB0..=0xC9), (7, b'0'..=b'9')]);
        let rare = window(&[(2, 0xC9..=0xC9), (6, b'I'..=b'I')]);
        let dense = window(&[(7, b'0'..=b'z')]);
        let text: Vec<u8> = (0..6000u32)
            .map(|index| b"019a.\xB1\xC9I"[(index.wrapping_pow(3) / 7 + index / 5) as usize % 8])
            .collect();

        for windows in [&[digits, high][..], &[rare, rare], &[high, rare], &[dense]] {
            let buckets_of = |bytes: &[u8]| {
                let fits = |window: &ClassWindow| {
                    window.iter().zip(bytes).all(|(set, &b)| set.contains(b))
                };
                (windows.iter().rev()).fold(0, |bits, window| bits << 1 | u8::from(fits(window)))
            };
            let expected: Vec<u8> = text.windows(WINDOW).map(buckets_of).collect();
            assert!(expected.iter().any(|&buckets| buckets != 0));
            for backend in Backend::available() {
                let filter = ClassWindowFilter::new(windows, backend);
                for len in (0..150).chain([700, 5990]) {
                    let mut found = scan(&filter, &text[..WINDOW - 1 + len]);
                    if windows.len() == 1 {
                        // A lone bucket may be given too many ends.
                        found.iter_mut().zip(&expected).for_each(|(a, b)| *a &= b);
                    }
                    assert_eq!(found, expected[..len], "{}", backend.name());
                }
            }
        }
    }
}
