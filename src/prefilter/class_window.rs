//! Finds where eight bytes in a row each lie in a class of their own, as in an address or an id.
//!
//! It serves regexes that hold no useful literal. Up to eight windows, or groups of them, are
//! looked for at once, each as one bit of a table lookup. Vector shuffles name the candidates, and
//! an exact table confirms them.

use core::ops::{BitAnd, BitOr, BitOrAssign, Range, RangeInclusive};

use super::candidate::Blocks;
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
        (0..=u8::MAX).filter(move |&byte| self.contains(byte))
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

pub(crate) struct ClassWindowFilter {
    maps: [ByteMap; WINDOW],
    /// For each byte value: in byte `i`, the buckets that do not allow it at position `i`.
    refusals: [u64; 256],
    backend: Backend,
}

impl ClassWindowFilter {
    pub(crate) fn new(backend: Backend) -> Self {
        Self {
            maps: [ByteMap::EMPTY; WINDOW],
            refusals: [u64::MAX; 256],
            backend,
        }
    }

    pub(crate) fn insert(&mut self, window: &ClassWindow, bucket: usize) {
        for (position, class) in window.iter().enumerate() {
            for byte in class.iter() {
                self.maps[position].insert(byte, 1 << bucket);
                self.refusals[usize::from(byte)] &= !(1 << (8 * position + bucket));
            }
        }
    }

    /// Calls `found` with the end of each window that ends in `haystack`, in order, and with a bit
    /// for each of its buckets. `before` is the bytes that precede `haystack`.
    #[inline]
    pub(crate) fn scan(
        &self,
        before: [u8; WINDOW - 1],
        haystack: &[u8],
        mut found: impl FnMut(usize, u8),
    ) {
        let has_vector_part = haystack.len() >= 2 * WINDOW && self.backend.has_shuffle();
        let scalar_len = if has_vector_part {
            WINDOW - 1
        } else {
            haystack.len()
        };
        let mut state = self.shift_in(0, &before);
        for (index, byte) in haystack[..scalar_len].iter().enumerate() {
            state = self.shift_in(state, &[*byte]);
            if buckets(state) != 0 {
                found(index + 1, buckets(state));
            }
        }
        if !has_vector_part {
            return;
        }
        let mut starts = 0..haystack.len() + 1 - WINDOW;
        let mut blocks = Blocks::new();
        while !starts.is_empty() {
            blocks.clear();
            let kernel = Collect(&self.maps, &mut blocks);
            starts.start = self.backend.run(kernel, haystack, starts.clone());
            for start in blocks.iter().copied().flatten() {
                let state = self.shift_in(0, &haystack[start..][..WINDOW]);
                if buckets(state) != 0 {
                    found(start + WINDOW, buckets(state));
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
}

/// The buckets that allow all of the last eight bytes.
#[inline(always)]
fn buckets(state: u64) -> u8 {
    !(state >> (8 * (WINDOW - 1))) as u8
}

struct Collect<'a>(&'a [ByteMap; WINDOW], &'a mut Blocks);

impl Kernel for Collect<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self, vector: V, haystack: &[u8], positions: Range<usize>) -> usize {
        let mut maps = [vector.load_map(&self.0[0]); WINDOW];
        for (loaded, map) in maps.iter_mut().zip(self.0) {
            *loaded = vector.load_map(map);
        }
        let offsets = [0, 1, 2, 3, 4, 5, 6, 7];
        VectorScan::new(vector, Shuffles::<V>(maps), haystack, offsets, positions).collect(self.1)
    }
}

struct Shuffles<V: Vector>([V::Map; WINDOW]);

impl<V: Vector> LaneTest<V, WINDOW> for Shuffles<V> {
    #[inline(always)]
    fn apply(&self, vector: V, bytes: [V::Bytes; WINDOW]) -> V::Bytes {
        let mut buckets = vector.splat(u8::MAX);
        for (map, bytes) in self.0.into_iter().zip(bytes) {
            buckets = vector.and(buckets, vector.look_up(map, bytes));
        }
        vector.not(buckets)
    }
}

#[cfg(all(test, unix))]
mod tests {
    use alloc::vec::Vec;

    use super::*;

    #[test]
    fn every_back_end_finds_the_windows_that_a_naive_search_does() {
        let mut digits = ByteSet::EMPTY;
        digits.insert_range(b'0'..=b'9');
        let mut high = ByteSet::EMPTY;
        high.insert_range(0xB0..=0xC9);
        let mut windows = [[ByteSet::ALL; WINDOW]; 2];
        windows[0][5..].fill(digits);
        windows[1][0] = high;
        windows[1][7] = digits;

        let text: Vec<u8> = (0..6000u32)
            .map(|index| b"019a.\xB1\xC9I"[(index.pow(2) / 7 + index / 5) as usize % 8])
            .collect();
        for backend in Backend::available() {
            let mut filter = ClassWindowFilter::new(backend);
            filter.insert(&windows[0], 0);
            filter.insert(&windows[1], 7);
            for len in (0..150).chain([700, 5990]) {
                let text = &text[..WINDOW - 1 + len];
                let mut expected = Vec::new();
                for (start, bytes) in text.windows(WINDOW).enumerate() {
                    let [first, second] = windows.map(|window| {
                        u8::from(window.iter().zip(bytes).all(|(set, &b)| set.contains(b)))
                    });
                    if first | second != 0 {
                        expected.push((start + 1, first | second << 7));
                    }
                }
                let (before, haystack) = text.split_first_chunk().unwrap();
                let mut found = Vec::new();
                filter.scan(*before, haystack, |end, bits| found.push((end, bits)));
                assert_eq!(found, expected, "{} with {len} bytes", backend.name());
            }
        }
    }
}
