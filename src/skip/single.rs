//! The filter for one needle: compares a few of its bytes at every position.

use super::backend::Kernel;
use super::blocks::BLOCK;
use super::probes::{Probes, WIDEST};
use super::vector::Vector;
use super::walk::{Scan, Test, walk};
use super::{Backend, Case, Edges, low_bits};

/// Names the positions where a needle may start.
pub(crate) struct SingleFilter {
    pub(crate) backend: Backend,
    case: Case,
    len: usize,
    /// The significant bits of each byte that a probe can reach.
    wanted: [u8; Probes::REACH],
    pub(crate) edges: Edges,
}

/// What a glance at a short chunk shows.
pub(crate) struct Glance {
    /// A bit for each position where the whole needle may lie.
    pub(crate) candidates: u64,
    /// As [`Edges::longest_at_end`].
    pub(crate) longest_at_end: usize,
}

impl SingleFilter {
    pub(crate) fn new(needle: &[u8], borders: &[u32], case: Case, backend: Backend) -> Self {
        let mut wanted = [0; Probes::REACH];
        for (wanted, byte) in wanted.iter_mut().zip(needle) {
            *wanted = byte & case.significant_bits();
        }
        Self {
            backend,
            case,
            len: needle.len(),
            wanted,
            edges: Edges::new(needle, borders, case),
        }
    }

    /// Whether every candidate is a match.
    #[inline(always)]
    pub(crate) fn is_exact(&self, probes: &Probes) -> bool {
        probes.width() == self.len && self.case == Case::Exact
    }

    /// Filters a chunk of [`Edges::BYTES`] to [`BLOCK`] bytes, without a loop over its positions.
    #[inline(always)]
    pub(crate) fn glance(&self, probes: &Probes, chunk: &[u8]) -> Glance {
        self.backend.run(Short(self, probes), chunk)
    }

    /// Records the positions where the needle may start, and returns the first one not dealt
    /// with. The haystack must hold every probe of every position.
    #[inline(always)]
    pub(crate) fn scan(&self, probes: &Probes, haystack: &[u8], scan: Scan<'_>) -> usize {
        if let Backend::Portable(_) = self.backend {
            return self.with_memchr(probes, haystack, scan);
        }
        match probes.width() {
            2 => self.scan_with::<2>(probes, haystack, scan),
            1 => self.scan_with::<1>(probes, haystack, scan),
            3 => self.scan_with::<3>(probes, haystack, scan),
            4 => self.scan_with::<4>(probes, haystack, scan),
            5 => self.scan_with::<5>(probes, haystack, scan),
            _ => self.scan_with::<WIDEST>(probes, haystack, scan),
        }
    }

    #[inline(always)]
    fn scan_with<const N: usize>(&self, probes: &Probes, haystack: &[u8], scan: Scan<'_>) -> usize {
        match self.case {
            Case::Exact => self
                .backend
                .run(Long::<N, 0xFF>(self, probes, scan), haystack),
            Case::FoldAscii => self
                .backend
                .run(Long::<N, 0xDF>(self, probes, scan), haystack),
        }
    }

    /// Without vectors of our own, `memchr` finds the first probe and plain code checks the rest.
    #[inline(never)]
    fn with_memchr(&self, probes: &Probes, haystack: &[u8], scan: Scan<'_>) -> usize {
        let (first, significant) = (usize::from(probes.offsets[0]), self.case.significant_bits());
        let spellings = [self.wanted[first], self.wanted[first] | !significant];
        let row = &haystack[first..][scan.positions.clone()];
        for index in memchr::memchr2_iter(spellings[0], spellings[1], row) {
            let at = scan.positions.start + index;
            if probes
                .iter()
                .all(|offset| haystack[at + offset] & significant == self.wanted[offset])
            {
                scan.blocks.record(at, 1);
                if scan.blocks.has_enough(scan.want) {
                    return at + 1;
                }
            }
        }
        scan.positions.end
    }
}

/// Loads the chunk once, and lines up each probe's outcome by shifting its mask.
struct Short<'a>(&'a SingleFilter, &'a Probes);

impl Kernel for Short<'_> {
    type Output = Glance;

    #[inline(always)]
    fn run<V: Vector>(self, vector: V, chunk: &[u8]) -> Glance {
        let Self(filter, probes) = self;
        assert!((Edges::BYTES..=BLOCK).contains(&chunk.len()));
        let mut candidates = 0;
        if let Some(last_start) = chunk.len().checked_sub(filter.len) {
            let registers = Registers::new(vector, chunk, filter.case);
            candidates = low_bits(last_start + 1);
            for offset in probes.iter() {
                candidates &= registers.equal_to(filter.wanted[offset]) >> (offset % BLOCK);
            }
        }
        Glance {
            candidates,
            longest_at_end: filter.edges.longest_at_end(chunk),
        }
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
    fn new(vector: V, chunk: &[u8], case: Case) -> Self {
        let significant = vector.splat(case.significant_bits());
        let last_start = chunk.len().saturating_sub(V::LANES);
        let mut bytes = [significant; BLOCK / 16];
        if chunk.len() < V::LANES {
            bytes.fill(vector.and(vector.load_partial(chunk), significant));
        } else {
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
        let (vector, mut bits) = (self.vector, 0);
        for (index, &bytes) in self.bytes[..BLOCK / V::LANES].iter().enumerate() {
            let start = self.last_start.min(index * V::LANES);
            bits |= vector.zeros(vector.xor(bytes, vector.splat(byte))) << start;
        }
        bits
    }
}

/// A scan with `N` probes. The significant bits are a constant, so exact search spends nothing
/// on folding.
struct Long<'a, const N: usize, const SIGNIFICANT: u8>(&'a SingleFilter, &'a Probes, Scan<'a>);

impl<const N: usize, const SIGNIFICANT: u8> Kernel for Long<'_, N, SIGNIFICANT> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self, vector: V, haystack: &[u8]) -> usize {
        let Self(filter, probes, scan) = self;
        let significant = vector.splat(SIGNIFICANT);
        let mut test = Equal {
            wanted: [significant; N],
            significant,
        };
        let mut offsets = [0; N];
        for (index, offset) in offsets.iter_mut().enumerate() {
            *offset = usize::from(probes.offsets[index]);
            test.wanted[index] = vector.splat(filter.wanted[*offset]);
        }
        walk(vector, test, haystack, offsets, scan)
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
