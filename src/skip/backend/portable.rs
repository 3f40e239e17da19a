//! Plain arrays for registers, on any CPU.

use core::array;

use crate::skip::vector::{ByteMap, Vector};

const LANES: usize = 16;
type Bytes = [u8; LANES];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Portable;

#[inline(always)]
fn each(a: Bytes, b: Bytes, combine: impl Fn(u8, u8) -> u8) -> Bytes {
    array::from_fn(|lane| combine(a[lane], b[lane]))
}

pub(super) fn look_up_each(map: &[u8; 128], bytes: Bytes) -> Bytes {
    bytes.map(|byte| map[usize::from(byte & 0x7F)])
}

impl Vector for Portable {
    type Bytes = Bytes;
    type Map = [u8; 128];
    const LANES: usize = LANES;

    #[inline(always)]
    unsafe fn load(self, from: *const u8) -> Bytes {
        // SAFETY: the caller proves that the bytes are readable, and they need no alignment.
        unsafe { from.cast::<Bytes>().read() }
    }

    #[inline(always)]
    fn splat(self, byte: u8) -> Bytes {
        [byte; LANES]
    }

    #[inline(always)]
    fn and(self, a: Bytes, b: Bytes) -> Bytes {
        each(a, b, |a, b| a & b)
    }

    #[inline(always)]
    fn or(self, a: Bytes, b: Bytes) -> Bytes {
        each(a, b, |a, b| a | b)
    }

    #[inline(always)]
    fn xor(self, a: Bytes, b: Bytes) -> Bytes {
        each(a, b, |a, b| a ^ b)
    }

    #[inline(always)]
    fn min(self, a: Bytes, b: Bytes) -> Bytes {
        each(a, b, u8::min)
    }

    #[inline(always)]
    fn saturating_sub(self, a: Bytes, b: Bytes) -> Bytes {
        each(a, b, u8::saturating_sub)
    }

    #[inline(always)]
    fn zeros(self, bytes: Bytes) -> u64 {
        bytes
            .iter()
            .rfold(0, |bits, &byte| bits << 1 | u64::from(byte == 0))
    }

    fn load_map(self, map: &ByteMap) -> Self::Map {
        map.by_low_seven_bits
    }

    fn look_up(self, map: Self::Map, bytes: Bytes) -> Bytes {
        look_up_each(&map, bytes)
    }
}
