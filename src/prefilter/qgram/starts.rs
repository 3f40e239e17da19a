//! Two Bloom filters that test 64 positions at once for the *starts* of needles: the first four bytes
//! of the short needles, and the first eight of the long ones.
//!
//! A filter is a table of 32-bit cells, and a start is two bits in a cell. Hashing takes only vector
//! instructions, but each cell must be fetched by itself. So neighbouring positions share a cell: the
//! gram that their starts have in common chooses it, and each whole start chooses its own two bits.
//! A needle is stored once for each place that it can have among such neighbours.
//!
//! ```text
//! position 0   a b c d e f g h
//! position 1     b c d e f g h i
//! position 2       c d e f g h i j
//! position 3         d e f g h i j k
//! the gram           d e f g h
//! ```
//!
//! The loops over lanes are plain code, which the compiler turns into the back end's instructions.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

use super::words::{NeedleHead, case_bits, shortest};
use crate::prefilter::candidate::BLOCK;
use crate::prefilter::case::Case;
use crate::prefilter::simd::Vector;
use crate::prefilter::word::WORD;

/// The bytes of a lane. It stands for as many positions.
const QUAD: usize = 4;
const LANES: usize = BLOCK / QUAD;

/// A number for every fourth position of a block.
type Lanes = [u32; LANES];

/// The bytes that hold a word at each position of a block.
pub(super) type Window = [u8; BLOCK + WORD - 1];

/// Odd numbers with no pattern in their bits. A cell and its bits must not come from the same one.
const GRAM_MULTIPLIER: u32 = 0x85EB_CA6B;
const START_MULTIPLIER: u32 = 0x9E37_79B1;

/// A table has a cell for each entry. One of 4 KiB costs nothing more to use than a smaller one.
const FEWEST_CELLS: usize = 1024;

/// The cells that a block needs: first their indices, and after [`StartFilter::fetch`] their bits.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Cells {
    /// For the first two positions of each lane, and for the last two.
    short: [Lanes; 2],
    long: Lanes,
}

/// A bit for each position of a block where a needle may start.
#[derive(Clone, Copy)]
pub(super) struct StartMasks {
    pub(super) short: u64,
    pub(super) long: u64,
    /// The positions of either kind whose first eight bytes are equal. They are in neither mask above.
    pub(super) runs: u64,
}

struct Table {
    /// Their number is a power of two.
    cells: Box<[u32]>,
    /// Takes a hash down to an index.
    shift: u32,
}

impl Table {
    fn new(entries: impl Iterator<Item = Entry>) -> Self {
        let mut entries: Vec<Entry> = entries.collect();
        entries.sort_unstable();
        entries.dedup();
        let len = entries.len().max(FEWEST_CELLS).next_power_of_two();
        let shift = u32::BITS - len.ilog2();
        let mut cells = vec![0; len].into_boxed_slice();
        for Entry { gram, start } in entries {
            cells[(gram >> shift) as usize] |= 1 << first_bit(start) | 1 << second_bit(start);
        }
        Self { cells, shift }
    }

    /// Replaces indices with their cells.
    #[inline(always)]
    fn fetch(&self, lanes: &mut Lanes) {
        // The mask changes nothing, but saves a check of each index.
        let last = self.cells.len().checked_sub(1).expect("a table has cells");
        for lane in lanes {
            *lane = self.cells[*lane as usize & last];
        }
    }
}

/// The hashes of a needle's start, and of one of its grams.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    gram: u32,
    start: u32,
}

/// The bits come from the top of a start's hash, as only that depends on all of its bytes.
#[inline(always)]
fn first_bit(start: u32) -> u32 {
    start >> 27
}

#[inline(always)]
fn second_bit(start: u32) -> u32 {
    start >> 22 & 31
}

/// 1 if a cell has both bits of a start, or else 0.
#[inline(always)]
fn has_bits(cell: u32, start: u32) -> u32 {
    cell >> first_bit(start) & cell >> second_bit(start) & 1
}

/// Hashes starts and grams, given as four bytes and, for the long needles, the next four.
#[derive(Clone, Copy)]
struct Hasher {
    /// The bits that are set in every four bytes, so that they do not count.
    ignored: u32,
    /// A multiplier that ends in zero bytes drops as many of the last bytes.
    short_start_multiplier: u32,
    short_gram_multiplier: u32,
}

impl Hasher {
    fn new(shortest: usize, case: Case) -> Self {
        let lacking = 8 * QUAD.saturating_sub(shortest) as u32;
        Self {
            ignored: case_bits(case) as u32,
            short_start_multiplier: START_MULTIPLIER << lacking,
            short_gram_multiplier: GRAM_MULTIPLIER.unbounded_shl(lacking + 8),
        }
    }

    #[inline(always)]
    fn short_start(self, first: u32) -> u32 {
        (first | self.ignored).wrapping_mul(self.short_start_multiplier)
    }

    #[inline(always)]
    fn short_gram(self, first: u32) -> u32 {
        (first | self.ignored).wrapping_mul(self.short_gram_multiplier)
    }

    #[inline(always)]
    fn long_start(self, first: u32, next: u32) -> u32 {
        (self.short_start(first) ^ (next | self.ignored)).wrapping_mul(GRAM_MULTIPLIER)
    }

    #[inline(always)]
    fn long_gram(self, first: u32, next: u32) -> u32 {
        (first | self.ignored).wrapping_mul(START_MULTIPLIER) ^ (next | self.ignored) << 24
    }
}

pub(super) struct StartFilter {
    hasher: Hasher,
    short: Table,
    long: Table,
}

impl StartFilter {
    /// The long needles have at least a word.
    pub(super) fn new(short: &[NeedleHead], long: &[NeedleHead], case: Case) -> Self {
        let hasher = Hasher::new(shortest(short), case);
        let quad = |head: &NeedleHead, offset: usize| (head.bytes >> (8 * offset)) as u32;
        let short_entries = |head| {
            (0..2).map(move |offset| Entry {
                gram: hasher.short_gram(quad(head, offset)),
                start: hasher.short_start(quad(head, 0)),
            })
        };
        let long_entries = |head| {
            (0..QUAD).map(move |offset| Entry {
                gram: hasher.long_gram(quad(head, offset), quad(head, offset + QUAD)),
                start: hasher.long_start(quad(head, 0), quad(head, QUAD)),
            })
        };
        Self {
            hasher,
            short: Table::new(short.iter().flat_map(short_entries)),
            long: Table::new(long.iter().flat_map(long_entries)),
        }
    }

    /// The indices of a block's cells.
    #[inline(always)]
    pub(super) fn locate(&self, window: &Window) -> Cells {
        let hasher = self.hasher;
        let mut cells = Cells {
            short: [[0; LANES]; 2],
            long: [0; LANES],
        };
        for lane in 0..LANES {
            let quad = |offset: usize| quad_at(window, QUAD * lane + offset);
            cells.short[0][lane] = hasher.short_gram(quad(1)) >> self.short.shift;
            cells.short[1][lane] = hasher.short_gram(quad(3)) >> self.short.shift;
            cells.long[lane] = hasher.long_gram(quad(3), quad(3 + QUAD)) >> self.long.shift;
        }
        cells
    }

    /// Replaces the indices of cells with their bits.
    ///
    /// It is compiled without the back end's instructions. With AVX-512 it would become gather
    /// instructions, which are slower than plain loads on many CPUs.
    #[inline(never)]
    pub(super) fn fetch(&self, blocks: &mut [Cells]) {
        for cells in blocks {
            self.long.fetch(&mut cells.long);
            self.short.fetch(&mut cells.short[0]);
            self.short.fetch(&mut cells.short[1]);
        }
    }

    /// Tests a block, given the bits of its cells.
    #[inline(always)]
    pub(super) fn test(&self, vector: impl Vector, window: &Window, cells: &Cells) -> StartMasks {
        let hasher = self.hasher;
        // Each position's outcome gets a byte, so that the outcomes lie in the positions' order.
        let mut short = [[0; QUAD]; LANES];
        let mut long = [[0; QUAD]; LANES];
        for lane in 0..LANES {
            let mut short_bytes = 0;
            let mut long_bytes = 0;
            for offset in 0..QUAD {
                let first = quad_at(window, QUAD * lane + offset);
                let next = quad_at(window, QUAD * lane + offset + QUAD);
                let short_cell = cells.short[offset / 2][lane];
                short_bytes |= has_bits(short_cell, hasher.short_start(first)) << (8 * offset);
                long_bytes |=
                    has_bits(cells.long[lane], hasher.long_start(first, next)) << (8 * offset);
            }
            short[lane] = short_bytes.to_le_bytes();
            long[lane] = long_bytes.to_le_bytes();
        }
        let short = mask_of(vector, short.as_flattened());
        let long = mask_of(vector, long.as_flattened());
        let runs = runs(vector, window);
        StartMasks {
            short: short & !runs,
            long: long & !runs,
            runs: (short | long) & runs,
        }
    }
}

/// The positions whose first eight bytes are equal.
#[inline(always)]
fn runs<V: Vector>(vector: V, window: &Window) -> u64 {
    let mut runs = 0;
    for at in (0..BLOCK).step_by(V::LANES) {
        let load = |offset: usize| vector.load_partial(&window[at + offset..][..V::LANES]);
        let mut difference = vector.splat(0);
        for offset in 1..WORD {
            difference = vector.or(difference, vector.xor(load(0), load(offset)));
        }
        runs |= vector.zeros(difference) << at;
    }
    runs
}

#[inline(always)]
fn quad_at(bytes: &[u8], at: usize) -> u32 {
    let mut quad = [0; QUAD];
    quad.copy_from_slice(&bytes[at..at + QUAD]);
    u32::from_le_bytes(quad)
}

/// A bit for each of a block's bytes that is not zero.
#[inline(always)]
fn mask_of<V: Vector>(vector: V, bytes: &[u8]) -> u64 {
    let mut zeros = 0;
    for (index, lanes) in bytes.chunks_exact(V::LANES).enumerate() {
        zeros |= vector.zeros(vector.load_partial(lanes)) << (index * V::LANES);
    }
    !zeros
}

#[cfg(test)]
mod tests {
    use alloc::format;
    use core::ops::Range;

    use super::*;
    use crate::prefilter::qgram::words::head;
    use crate::prefilter::simd::{Backend, Kernel};

    impl Kernel for &StartFilter {
        type Output = [u64; 3];

        fn run<V: Vector>(self, vector: V, haystack: &[u8], _: Range<usize>) -> [u64; 3] {
            let window = haystack.first_chunk().unwrap();
            let mut cells = [self.locate(window)];
            self.fetch(&mut cells);
            let StartMasks { short, long, runs } = self.test(vector, window, &cells[0]);
            [short, long, runs]
        }
    }

    #[test]
    fn names_each_start_and_none_of_the_positions_that_share_its_cell() {
        let long = [head("hippopotamus"), head("--------x")];
        let filter = StartFilter::new(&[head("cats")], &long, Case::FoldAscii);
        for backend in Backend::available() {
            for at in 0..BLOCK {
                let masks = |text: &str| {
                    let haystack = format!("{:.<at$}{text:.<80}", "");
                    backend.run(&filter, haystack.as_bytes(), 0..BLOCK)
                };
                assert_eq!(masks("CATS"), [1 << at, 0, 0]);
                assert_eq!(masks("Hippopot"), [0, 1 << at, 0]);
                assert_eq!(masks("--------"), [0, 0, 1 << at]);
                assert_eq!([masks("bats"), masks("hippopos")], [[0; 3]; 2]);
            }
        }
    }
}
