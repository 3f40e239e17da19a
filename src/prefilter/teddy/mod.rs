//! Teddy, from Hyperscan: tests eight buckets of needles at once, with byte shuffles.
//!
//! It looks at a *window* of each needle, up to eight bytes long. For each offset in the window, a
//! shuffle table says which buckets allow a byte there. A position is a candidate if one bucket
//! allows all of its bytes.
//!
//! Only the most telling offsets are tested. Where a shuffle has 16 entries, a whole byte takes two,
//! so it may be quicker to test more offsets by their low nibbles alone. Each stream settles on the
//! cheapest test that is good enough for it: see [`FilterWidth`].
//!
//! It is chosen for sets with up to a few dozen distinct windows, on CPUs that have a shuffle.

mod buckets;

use core::array;
use core::ops::Range;

pub(crate) use self::buckets::NeedleWindow;
use self::buckets::{fill_buckets, rank_offsets};
use super::candidate::{BLOCK, Candidates, REACH, low_bits};
use super::queue::CandidateQueue;
use super::simd::{Backend, ByteMap, Kernel, Vector};
use super::width::FilterWidth;
use super::word::WORD;

/// The width of an AVX2 register, which cannot be loaded in part. Less is copied and padded.
const FEWEST_POSITIONS: usize = 32;

pub(crate) struct Teddy {
    backend: Backend,
    /// The window's offsets, the most telling first.
    offsets: [usize; WORD],
    /// For each of those, the buckets that allow each byte.
    maps: [ByteMap; WORD],
    /// The test for each [`FilterWidth`].
    tests: [Variant; FilterWidth::COUNT],
}

/// How many offsets are tested, and how many of those by their whole byte: `T4W1` tests one byte and
/// three more low nibbles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Variant {
    T1W1,
    T2W2,
    T3W1,
    T3W3,
    T4W0,
    T4W1,
    T4W2,
    T4W4,
    T6W1,
    T8W1,
    T8W3,
    T8W8,
}

/// The tests that are worth trying on windows of some length, the cheapest first. A stream starts at
/// the second, so a test that should be the start and is also the cheapest stands twice.
fn tests_for(longest: usize, backend: Backend) -> [Variant; FilterWidth::COUNT] {
    use Variant::*;
    let tests: &[Variant] = match longest {
        1 => &[T1W1],
        2 => &[T2W2],
        3 if backend.has_wide_shuffle() => &[T2W2, T3W3],
        4 if backend.has_wide_shuffle() => &[T2W2, T3W3, T4W4],
        _ if backend.has_wide_shuffle() => &[T2W2, T3W3, T4W4, T6W1, T8W8],
        3 => &[T3W1, T3W1, T3W3],
        4 => &[T4W0, T4W1, T4W2, T4W4],
        _ => &[T4W0, T4W1, T4W2, T6W1, T8W1, T4W4, T8W3, T8W8],
    };
    array::from_fn(|index| tests[index.min(tests.len() - 1)])
}

impl Teddy {
    pub(crate) fn new(windows: &[NeedleWindow], backend: Backend) -> Self {
        let longest = windows
            .iter()
            .fold(1, |longest, window| window.len.max(longest));
        let offsets = rank_offsets(windows, longest);
        Self {
            backend,
            offsets,
            maps: fill_buckets(windows, offsets),
            tests: tests_for(longest, backend),
        }
    }

    /// The first candidates among `positions`. The haystack must hold [`REACH`] bytes at each.
    #[inline(never)]
    pub(crate) fn find(
        &self,
        width: FilterWidth,
        haystack: &[u8],
        positions: Range<usize>,
    ) -> Candidates {
        if positions.end < FEWEST_POSITIONS {
            return self.find_padded(width, haystack, positions);
        }
        self.run(First, width, haystack, positions)
    }

    /// Fills an empty queue with the candidates before `end`.
    #[inline(never)]
    pub(crate) fn fill(
        &self,
        queue: &mut CandidateQueue,
        width: FilterWidth,
        haystack: &[u8],
        end: usize,
    ) {
        let positions = queue.end()..end;
        self.run(queue, width, haystack, positions);
    }

    #[inline(always)]
    fn run<G: Goal>(
        &self,
        goal: G,
        width: FilterWidth,
        haystack: &[u8],
        positions: Range<usize>,
    ) -> G::Output {
        let backend = self.backend;
        match self.tests[width.index() % FilterWidth::COUNT] {
            Variant::T1W1 => backend.run(Test::<G, 1, 1>(self, goal), haystack, positions),
            Variant::T2W2 => backend.run(Test::<G, 2, 2>(self, goal), haystack, positions),
            Variant::T3W1 => backend.run(Test::<G, 3, 1>(self, goal), haystack, positions),
            Variant::T3W3 => backend.run(Test::<G, 3, 3>(self, goal), haystack, positions),
            Variant::T4W0 => backend.run(Test::<G, 4, 0>(self, goal), haystack, positions),
            Variant::T4W1 => backend.run(Test::<G, 4, 1>(self, goal), haystack, positions),
            Variant::T4W2 => backend.run(Test::<G, 4, 2>(self, goal), haystack, positions),
            Variant::T4W4 => backend.run(Test::<G, 4, 4>(self, goal), haystack, positions),
            Variant::T6W1 => backend.run(Test::<G, 6, 1>(self, goal), haystack, positions),
            Variant::T8W1 => backend.run(Test::<G, 8, 1>(self, goal), haystack, positions),
            Variant::T8W3 => backend.run(Test::<G, 8, 3>(self, goal), haystack, positions),
            Variant::T8W8 => backend.run(Test::<G, 8, 8>(self, goal), haystack, positions),
        }
    }

    /// Searches a copy of a short haystack, with padding in front.
    #[inline(never)]
    fn find_padded(
        &self,
        width: FilterWidth,
        haystack: &[u8],
        Range { start, end }: Range<usize>,
    ) -> Candidates {
        let (mut padded, padding) = ([0; FEWEST_POSITIONS + REACH - 1], FEWEST_POSITIONS - end);
        padded[padding..].copy_from_slice(&haystack[..end + REACH - 1]);
        let mut found = self.find(width, &padded, padding + start..FEWEST_POSITIONS);
        found.end -= padding;
        found
    }
}

/// The tables for the `N` most telling offsets, in registers.
struct Shuffles<V: Vector, const N: usize, const WHOLE: usize> {
    vector: V,
    maps: [V::Map; N],
    offsets: [usize; N],
}

impl<V: Vector, const N: usize, const WHOLE: usize> Shuffles<V, N, WHOLE> {
    #[inline(always)]
    fn new(vector: V, teddy: &Teddy) -> Self {
        let mut maps = [vector.load_map(&teddy.maps[0]); N];
        for (loaded, map) in maps.iter_mut().zip(&teddy.maps) {
            *loaded = vector.load_map(map);
        }
        // The remainder changes nothing, but shows the compiler that the loads are in bounds.
        let offsets = array::from_fn(|index| teddy.offsets[index] % REACH);
        Self {
            vector,
            maps,
            offsets,
        }
    }

    /// The buckets that allow each of the first `lanes` positions of `bytes`.
    #[inline(always)]
    fn buckets(&self, bytes: &[u8], lanes: usize) -> V::Bytes {
        let vector = self.vector;
        let mut buckets = self.vector.splat(0xFF);
        for index in 0..N {
            let bytes = vector.load_partial(&bytes[self.offsets[index]..][..lanes]);
            let allowed = if index < WHOLE {
                vector.look_up(self.maps[index], bytes)
            } else {
                vector.look_up_low_nibble(self.maps[index], bytes)
            };
            buckets = vector.and(buckets, allowed);
        }
        buckets
    }
}

/// What the filter is run for: the first block of candidates, or a queue of them.
trait Goal {
    type Output;

    fn run<V: Vector, const N: usize, const WHOLE: usize>(
        self,
        shuffles: Shuffles<V, N, WHOLE>,
        haystack: &[u8],
        positions: Range<usize>,
    ) -> Self::Output;
}

struct Test<'a, G, const N: usize, const WHOLE: usize>(&'a Teddy, G);

impl<G: Goal, const N: usize, const WHOLE: usize> Kernel for Test<'_, G, N, WHOLE> {
    type Output = G::Output;

    #[inline(always)]
    fn run<V: Vector>(self, vector: V, haystack: &[u8], positions: Range<usize>) -> G::Output {
        let Self(teddy, goal) = self;
        goal.run(
            Shuffles::<V, N, WHOLE>::new(vector, teddy),
            haystack,
            positions,
        )
    }
}

impl Goal for &mut CandidateQueue {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector, const N: usize, const WHOLE: usize>(
        self,
        shuffles: Shuffles<V, N, WHOLE>,
        haystack: &[u8],
        positions: Range<usize>,
    ) {
        self.fill(
            positions.end,
            #[inline(always)]
            |at| {
                let bytes = &haystack[at..][..BLOCK + REACH - 1];
                let mut ruled_out = 0;
                for lane in (0..BLOCK).step_by(V::LANES) {
                    let buckets = shuffles.buckets(&bytes[lane..], V::LANES);
                    ruled_out |= shuffles.vector.zeros(buckets) << lane;
                }
                !ruled_out
            },
        );
    }
}

struct First;

impl Goal for First {
    type Output = Candidates;

    #[inline(always)]
    fn run<V: Vector, const N: usize, const WHOLE: usize>(
        self,
        shuffles: Shuffles<V, N, WHOLE>,
        haystack: &[u8],
        Range { start, end }: Range<usize>,
    ) -> Candidates {
        let vector = shuffles.vector;
        let mut rest = &haystack[start..end + REACH - 1];
        while let Some(bytes) = rest.first_chunk::<{ BLOCK + REACH - 1 }>() {
            let (mut buckets, mut any) = ([vector.splat(0); BLOCK / 16], vector.splat(0));
            for index in 0..BLOCK / V::LANES {
                buckets[index] = shuffles.buckets(&bytes[index * V::LANES..], V::LANES);
                any = vector.or(any, buckets[index]);
            }
            if vector.zeros(any) != low_bits(V::LANES) {
                let mut ruled_out = 0;
                for (index, &buckets) in buckets[..BLOCK / V::LANES].iter().enumerate() {
                    ruled_out |= vector.zeros(buckets) << (index * V::LANES);
                }
                return Candidates::new(end + REACH - 1 - rest.len(), BLOCK, !ruled_out);
            }
            rest = &rest[BLOCK..];
        }
        let at = end + REACH - 1 - rest.len();
        if at == end {
            return Candidates::none(end);
        }
        // A register as wide as a block can be loaded in part.
        if V::LANES == BLOCK {
            return Candidates::new(
                at,
                end - at,
                !vector.zeros(shuffles.buckets(rest, end - at)),
            );
        }
        // Otherwise a register that would pass the end moves back, and tests some positions twice.
        let last = end - V::LANES;
        let mut ruled_out = 0;
        for index in 0..BLOCK / V::LANES {
            let from = last.min(at + index * V::LANES);
            let bytes = &haystack[from..][..V::LANES + REACH - 1];
            ruled_out |= vector.zeros(shuffles.buckets(bytes, V::LANES)) << (from + BLOCK - end);
        }
        Candidates::new(at, end - at, !ruled_out >> (at + BLOCK - end))
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;
    use crate::prefilter::Case;

    fn window(needle: &str) -> NeedleWindow {
        NeedleWindow::new(needle.as_bytes(), Case::Exact)
    }

    fn candidates(teddy: &Teddy, width: u8, haystack: &str) -> Vec<usize> {
        let width = FilterWidth::at(width);
        teddy
            .find(width, haystack.as_bytes(), 0..haystack.len() + 1 - REACH)
            .collect()
    }

    #[test]
    fn rare_offsets_are_tested_first_and_offsets_past_a_short_window_last() {
        let offsets = rank_offsets(&["eeZe", "ttQ"].map(window), 4);
        assert_eq!(offsets, [2, 0, 1, 3, 0, 0, 0, 0]);
    }

    #[test]
    fn the_widest_test_names_only_the_needles() {
        for backend in Backend::available() {
            let teddy = Teddy::new(&["Quiz", "Jazz"].map(window), backend);
            let haystack = "Q..z Quiz Qazz Jazz and so on";
            assert_eq!(candidates(&teddy, 7, haystack), [5, 15]);
        }
    }

    #[test]
    fn every_test_names_a_needle_at_every_position() {
        let widths = 0..FilterWidth::COUNT as u8;
        for (backend, width) in
            Backend::available().flat_map(|b| widths.clone().map(move |w| (b, w)))
        {
            for needle in ["Q", "Qu", "Qui", "Quiz", "Quizze", "Quizzers"] {
                let teddy = Teddy::new(&[window(needle)], backend);
                for (before, after) in (0..140).flat_map(|before| [(before, 8), (before, 90)]) {
                    let haystack = std::format!("{:before$}{needle:after$}", "");
                    assert_eq!(candidates(&teddy, width, &haystack), [before]);
                }
            }
        }
    }
}
