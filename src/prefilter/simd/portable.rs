//! Plain arrays for registers, on any CPU.

use core::array;
use core::ops::Range;

use super::vector::{ByteMap, Kernel, Vector, run_plain};

#[derive(Clone, Copy, Debug)]
pub(super) struct Portable<const LANES: usize>;

pub(super) type Narrow = Portable<16>;

/// Lets tests run, on any CPU, the code that only some CPUs take.
#[derive(Clone, Copy, Debug)]
pub(crate) enum StandIn {
    /// The portable back end.
    Narrow,
    /// The same with AVX-512's register width, which QEMU cannot emulate.
    Wide,
}

impl StandIn {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Narrow => Narrow::NAME,
            Self::Wide => "wide",
        }
    }

    pub(super) fn run<K: Kernel>(
        self,
        kernel: K,
        haystack: &[u8],
        positions: Range<usize>,
    ) -> K::Output {
        match self {
            Self::Narrow => run_plain(Narrow {}, kernel, haystack, positions),
            Self::Wide => run_plain(Portable::<64>, kernel, haystack, positions),
        }
    }
}

fn each<const LANES: usize>(
    a: [u8; LANES],
    b: [u8; LANES],
    combine: impl Fn(u8, u8) -> u8,
) -> [u8; LANES] {
    array::from_fn(|lane| combine(a[lane], b[lane]))
}

pub(super) fn look_up_each<const LANES: usize>(map: &[u8; 128], bytes: [u8; LANES]) -> [u8; LANES] {
    bytes.map(|byte| map[usize::from(byte & 0x7F)])
}

impl<const LANES: usize> Vector for Portable<LANES> {
    type Bytes = [u8; LANES];
    type Map = [u8; 128];
    const NAME: &str = "portable";
    const LANES: usize = LANES;

    #[inline]
    unsafe fn load(self, from: *const u8) -> [u8; LANES] {
        // SAFETY: the caller proves that the bytes are readable, and they need no alignment.
        unsafe { from.cast::<[u8; LANES]>().read() }
    }

    #[inline]
    fn splat(self, byte: u8) -> [u8; LANES] {
        [byte; LANES]
    }

    #[inline]
    fn and(self, a: [u8; LANES], b: [u8; LANES]) -> [u8; LANES] {
        each(a, b, |a, b| a & b)
    }

    #[inline]
    fn or(self, a: [u8; LANES], b: [u8; LANES]) -> [u8; LANES] {
        each(a, b, |a, b| a | b)
    }

    #[inline]
    fn xor(self, a: [u8; LANES], b: [u8; LANES]) -> [u8; LANES] {
        each(a, b, |a, b| a ^ b)
    }

    #[inline]
    fn min(self, a: [u8; LANES], b: [u8; LANES]) -> [u8; LANES] {
        each(a, b, u8::min)
    }

    #[inline]
    fn saturating_sub(self, a: [u8; LANES], b: [u8; LANES]) -> [u8; LANES] {
        each(a, b, u8::saturating_sub)
    }

    #[inline]
    fn zeros(self, bytes: [u8; LANES]) -> u64 {
        bytes
            .iter()
            .rfold(0, |bits, &byte| bits << 1 | u64::from(byte == 0))
    }

    fn load_map(self, map: &ByteMap) -> Self::Map {
        map.by_low_seven_bits
    }

    fn look_up(self, map: Self::Map, bytes: [u8; LANES]) -> [u8; LANES] {
        look_up_each(&map, bytes)
    }
}
