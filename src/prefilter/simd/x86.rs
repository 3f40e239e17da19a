//! SSE2, AVX2 and AVX-512.

use core::arch::x86_64::*;
use core::ops::Range;

use super::portable::look_up_each;
use super::vector::{ByteMap, Kernel, Vector, lanewise, prefetch};

/// Declares a back end whose only constructor checks the features that `run` is compiled with.
macro_rules! detected {
    ($(#[$doc:meta])* $name:ident: $($feature:tt),+) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub(crate) struct $name(());

        impl $name {
            pub(super) fn detect() -> Option<Self> {
                #[cfg(feature = "std")]
                let present = $(std::is_x86_feature_detected!($feature))&&+;
                #[cfg(not(feature = "std"))]
                let present = cfg!(all($(target_feature = $feature),+));
                present.then_some(Self(()))
            }

            $(#[target_feature(enable = $feature)])+
            #[inline(never)]
            pub(super) fn run<K: Kernel>(self, kernel: K, haystack: &[u8], positions: Range<usize>) -> K::Output {
                kernel.run(self, haystack, positions)
            }
        }
    };
}

detected! {
    /// Asks for VBMI, for its wide lookups. That also leaves out the first AVX-512 CPUs, which
    /// lower their clock for 512-bit code.
    Avx512: "avx512f", "avx512bw", "avx512vbmi", "bmi1", "bmi2", "lzcnt", "popcnt"
}

/// It does not prefetch: with a cache line to each load, hints slow the loops by up to a quarter.
impl Vector for Avx512 {
    type Bytes = __m512i;
    type Map = [__m512i; 2];
    const NAME: &str = "avx512";
    const LANES: usize = 64;

    lanewise! {
        and = _mm512_and_si512,
        or = _mm512_or_si512,
        xor = _mm512_xor_si512,
        min = _mm512_min_epu8,
        saturating_sub = _mm512_subs_epu8,
    }

    #[inline(always)]
    unsafe fn load(self, from: *const u8) -> __m512i {
        // SAFETY: `self` proves the CPU feature, and the caller that the bytes are readable.
        unsafe { _mm512_loadu_si512(from.cast()) }
    }

    #[inline(always)]
    fn load_partial(self, bytes: &[u8]) -> __m512i {
        // SAFETY: `self` proves the CPU features, and the mask keeps the load within `bytes`.
        unsafe {
            let mask = _bzhi_u64(u64::MAX, bytes.len() as u32);
            _mm512_maskz_loadu_epi8(mask, bytes.as_ptr().cast())
        }
    }

    #[inline(always)]
    fn splat(self, byte: u8) -> __m512i {
        // SAFETY: `self` proves the CPU feature.
        unsafe { _mm512_set1_epi8(byte as i8) }
    }

    #[inline(always)]
    fn zeros(self, bytes: __m512i) -> u64 {
        // SAFETY: `self` proves the CPU feature.
        unsafe { _mm512_testn_epi8_mask(bytes, bytes) }
    }

    #[inline(always)]
    fn load_map(self, map: &ByteMap) -> Self::Map {
        // SAFETY: the two types have the same size, and any bits are valid in both.
        unsafe { core::mem::transmute(map.by_low_seven_bits) }
    }

    #[inline(always)]
    fn look_up(self, [low, high]: Self::Map, bytes: __m512i) -> __m512i {
        // SAFETY: `self` proves the CPU feature.
        unsafe { _mm512_permutex2var_epi8(low, bytes, high) }
    }
}

detected! {
    /// Every CPU with AVX2 has the bit instructions too.
    Avx2: "avx2", "bmi1", "bmi2", "lzcnt", "popcnt"
}

impl Vector for Avx2 {
    type Bytes = __m256i;
    type Map = [__m256i; 2];
    const NAME: &str = "avx2";
    const LANES: usize = 32;

    lanewise! {
        and = _mm256_and_si256,
        or = _mm256_or_si256,
        xor = _mm256_xor_si256,
        min = _mm256_min_epu8,
        saturating_sub = _mm256_subs_epu8,
    }

    #[inline(always)]
    unsafe fn load(self, from: *const u8) -> __m256i {
        // SAFETY: `self` proves the CPU feature, and the caller that the bytes are readable.
        unsafe { _mm256_loadu_si256(from.cast()) }
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8) {
        prefetch(address);
    }

    #[inline(always)]
    fn splat(self, byte: u8) -> __m256i {
        // SAFETY: `self` proves the CPU feature.
        unsafe { _mm256_set1_epi8(byte as i8) }
    }

    #[inline(always)]
    fn zeros(self, bytes: __m256i) -> u64 {
        // SAFETY: `self` proves the CPU feature.
        let bits = unsafe { _mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, self.splat(0))) };
        u64::from(bits as u32)
    }

    #[inline(always)]
    fn load_map(self, map: &ByteMap) -> Self::Map {
        // A shuffle works within each half of a register, so both halves get the table.
        // SAFETY: the two types have the same size, and any bits are valid in both.
        unsafe { core::mem::transmute([[map.by_low_nibble; 2], [map.by_high_nibble; 2]]) }
    }

    #[inline(always)]
    fn look_up(self, [low, high]: Self::Map, bytes: __m256i) -> __m256i {
        // SAFETY: `self` proves the CPU feature.
        let shifted = unsafe { _mm256_srli_epi16(bytes, 4) };
        self.and(
            self.look_up_low_nibble([low; 2], bytes),
            self.look_up_low_nibble([high; 2], shifted),
        )
    }

    #[inline(always)]
    fn look_up_low_nibble(self, [low, _]: Self::Map, bytes: __m256i) -> __m256i {
        // SAFETY: `self` proves the CPU feature.
        unsafe { _mm256_shuffle_epi8(low, self.and(bytes, self.splat(0x0F))) }
    }
}

/// Needs no check: this module is compiled only for targets that have it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sse2;

impl Vector for Sse2 {
    type Bytes = __m128i;
    type Map = [u8; 128];
    const NAME: &str = "sse2";
    const LANES: usize = 16;

    lanewise! {
        and = _mm_and_si128,
        or = _mm_or_si128,
        xor = _mm_xor_si128,
        min = _mm_min_epu8,
        saturating_sub = _mm_subs_epu8,
    }

    #[inline(always)]
    unsafe fn load(self, from: *const u8) -> __m128i {
        // SAFETY: the target has SSE2, and the caller proves that the bytes are readable.
        unsafe { _mm_loadu_si128(from.cast()) }
    }

    #[inline(always)]
    fn splat(self, byte: u8) -> __m128i {
        // SAFETY: the target has SSE2.
        unsafe { _mm_set1_epi8(byte as i8) }
    }

    #[inline(always)]
    fn zeros(self, bytes: __m128i) -> u64 {
        // SAFETY: the target has SSE2.
        let bits = unsafe { _mm_movemask_epi8(_mm_cmpeq_epi8(bytes, self.splat(0))) };
        u64::from(bits as u16)
    }

    fn load_map(self, map: &ByteMap) -> Self::Map {
        map.by_low_seven_bits
    }

    fn look_up(self, map: Self::Map, bytes: __m128i) -> __m128i {
        // SAFETY: the two types have the same size, and any bits are valid in both.
        let bytes: [u8; 16] = unsafe { core::mem::transmute(bytes) };
        self.load_partial(&look_up_each(&map, bytes))
    }
}
