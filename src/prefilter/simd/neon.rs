//! NEON, on little-endian AArch64.

use core::arch::aarch64::*;

use super::vector::{ByteMap, Vector, lanewise};

/// Needs no check: this module is compiled only for targets that have it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Neon;

impl Vector for Neon {
    type Bytes = uint8x16_t;
    type Map = [uint8x16_t; 2];
    const NAME: &str = "neon";
    const LANES: usize = 16;

    lanewise! {
        and = vandq_u8,
        or = vorrq_u8,
        xor = veorq_u8,
        min = vminq_u8,
        saturating_sub = vqsubq_u8,
    }

    #[inline(always)]
    unsafe fn load(self, from: *const u8) -> uint8x16_t {
        // SAFETY: the target has NEON, and the caller proves that the bytes are readable.
        unsafe { vld1q_u8(from) }
    }

    #[inline(always)]
    fn splat(self, byte: u8) -> uint8x16_t {
        // SAFETY: the target has NEON.
        unsafe { vdupq_n_u8(byte) }
    }

    #[inline(always)]
    fn zeros(self, bytes: uint8x16_t) -> u64 {
        // NEON cannot gather one bit per lane, so each lane keeps its own bit and they are summed.
        // SAFETY: the target has NEON.
        unsafe {
            let weights = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
            let bits = self.and(vceqzq_u8(bytes), weights);
            u64::from(vaddv_u8(vget_low_u8(bits))) | u64::from(vaddv_u8(vget_high_u8(bits))) << 8
        }
    }

    #[inline(always)]
    fn any_zero(self, bytes: uint8x16_t) -> bool {
        // SAFETY: the target has NEON.
        unsafe { vminvq_u8(bytes) == 0 }
    }

    #[inline(always)]
    fn load_map(self, map: &ByteMap) -> Self::Map {
        [
            self.load_partial(&map.by_low_nibble),
            self.load_partial(&map.by_high_nibble),
        ]
    }

    #[inline(always)]
    fn look_up(self, [low, high]: Self::Map, bytes: uint8x16_t) -> uint8x16_t {
        // SAFETY: the target has NEON.
        unsafe {
            self.and(
                vqtbl1q_u8(low, self.and(bytes, self.splat(0x0F))),
                vqtbl1q_u8(high, vshrq_n_u8(bytes, 4)),
            )
        }
    }

    #[inline(always)]
    fn look_up_low_nibble(self, [low, _]: Self::Map, bytes: uint8x16_t) -> uint8x16_t {
        // SAFETY: the target has NEON.
        unsafe { vqtbl1q_u8(low, self.and(bytes, self.splat(0x0F))) }
    }
}
