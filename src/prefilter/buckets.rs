//! The filter for small sets: eight buckets of needles, tested at once with byte shuffles.
//!
//! For each offset in the window, a map says which buckets allow a byte there. A position is a
//! candidate if one bucket allows all of its bytes. Hyperscan calls the idea Teddy.

use core::ops::Range;

use super::backend::Kernel;
use super::frequency::frequency;
use super::vector::{ByteMap, Vector};
use super::walk::{Test, Walk};
use super::window::WINDOW;
use super::{Backend, Blocks, Case};

const BUCKETS: usize = 8;

pub(super) struct Buckets {
    backend: Backend,
    /// The window's offsets, the most telling first.
    offsets: [usize; WINDOW],
    /// For each of those.
    maps: [ByteMap; WINDOW],
    /// The longest window: more offsets than that rule out nothing.
    longest: usize,
}

impl Buckets {
    /// Takes the needles' windows, the shortest first.
    pub(super) fn new(windows: &[&[u8]], case: Case, backend: Backend) -> Self {
        let offsets = rank_offsets(windows);
        let mut maps = [ByteMap::EMPTY; WINDOW];
        let mut loads = [Load::EMPTY; BUCKETS];
        for window in windows {
            let bytes = offsets.map(|offset| window.get(offset).copied());
            let harm = |bucket: usize| loads[bucket].with(bytes).rate() - loads[bucket].rate();
            let bucket = (0..BUCKETS).min_by_key(|&bucket| harm(bucket)).unwrap_or(0);
            loads[bucket] = loads[bucket].with(bytes);
            for (map, byte) in maps.iter_mut().zip(bytes) {
                let allow = |byte| map.insert(byte, 1 << bucket);
                match byte {
                    Some(byte) => case.spellings(byte).into_iter().for_each(allow),
                    None => (0..=u8::MAX).for_each(allow),
                }
            }
        }
        Self {
            backend,
            offsets,
            maps,
            longest: windows.last().map_or(0, |window| window.len()),
        }
    }

    /// Tests about `width` offsets. The haystack must hold a whole window at every position.
    #[inline(always)]
    pub(super) fn scan(
        &self,
        width: usize,
        haystack: &[u8],
        positions: Range<usize>,
        blocks: &mut Blocks,
    ) -> usize {
        let backend = self.backend;
        match width.min(self.longest) {
            ..=2 => backend.run(Fixed::<2>(self, blocks), haystack, positions),
            3 => backend.run(Fixed::<3>(self, blocks), haystack, positions),
            4 => backend.run(Fixed::<4>(self, blocks), haystack, positions),
            5 => backend.run(Fixed::<5>(self, blocks), haystack, positions),
            6 => backend.run(Fixed::<6>(self, blocks), haystack, positions),
            _ => backend.run(Fixed::<WINDOW>(self, blocks), haystack, positions),
        }
    }
}

/// Orders the offsets by how rare the needles' bytes there look.
fn rank_offsets(windows: &[&[u8]]) -> [usize; WINDOW] {
    let mut offsets = core::array::from_fn(|offset| offset);
    for rank in 0..WINDOW {
        let (ranked, rest) = offsets.split_at_mut(rank);
        rest.sort_by_key(|&offset| {
            let passing =
                |window: &&[u8]| window.get(offset).map_or(1000, |&b| frequency(b).into());
            // Neighbours tend to come together, so the second says less.
            let adjoins = ranked
                .iter()
                .any(|other: &usize| other.abs_diff(offset) == 1);
            windows.iter().map(passing).sum::<u32>() << u32::from(adjoins)
        });
    }
    offsets
}

/// The bytes that a bucket allows so far, to keep alike needles together.
#[derive(Clone, Copy)]
struct Load {
    /// For each offset, a bit for each value of a byte's low seven.
    allowed: [u128; Self::OFFSETS],
    /// For each offset, how many bytes in 1,000 are allowed.
    passing: [u64; Self::OFFSETS],
}

impl Load {
    /// The offsets that a filter of middling width tests.
    const OFFSETS: usize = 5;
    const EMPTY: Self = Self {
        allowed: [0; Self::OFFSETS],
        passing: [0; Self::OFFSETS],
    };

    fn with(mut self, bytes: [Option<u8>; WINDOW]) -> Self {
        for ((allowed, passing), byte) in self.allowed.iter_mut().zip(&mut self.passing).zip(bytes)
        {
            let (bits, more) = match byte {
                Some(byte) => (1 << (byte & 0x7F), frequency(byte).into()),
                None => (u128::MAX, 1000),
            };
            if *allowed | bits != *allowed {
                *allowed |= bits;
                *passing = (*passing + more).min(1000);
            }
        }
        self
    }

    /// In proportion to the share of positions that pass.
    fn rate(&self) -> u64 {
        self.passing.iter().product()
    }
}

/// A scan of the first `N` offsets.
struct Fixed<'a, const N: usize>(&'a Buckets, &'a mut Blocks);

impl<const N: usize> Kernel for Fixed<'_, N> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self, vector: V, haystack: &[u8], positions: Range<usize>) -> usize {
        let mut maps = [vector.load_map(&self.0.maps[0]); N];
        for (loaded, map) in maps.iter_mut().zip(&self.0.maps) {
            *loaded = vector.load_map(map);
        }
        let offsets = core::array::from_fn(|index| self.0.offsets[index]);
        Walk::new(vector, Allowed::<V, N>(maps), haystack, offsets, positions).collect(self.1)
    }
}

struct Allowed<V: Vector, const N: usize>([V::Map; N]);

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
