//! What a filter needs from an instruction set.

use core::ops::Range;

/// Operations on registers of bytes. A value of the type proves that the CPU has them.
pub(in crate::prefilter) trait Vector: Copy {
    type Bytes: Copy;
    /// A [`ByteMap`] held in registers.
    type Map: Copy;

    const NAME: &str;

    /// Bytes in a register: 64 or a divisor of it.
    const LANES: usize;

    /// # Safety
    ///
    /// `LANES` bytes must be readable at `from`.
    unsafe fn load(self, from: *const u8) -> Self::Bytes;

    /// Loads at most `LANES` bytes. The lanes after them hold anything.
    #[inline(always)]
    fn load_partial(self, bytes: &[u8]) -> Self::Bytes {
        let mut padded = [0; 64];
        padded[..bytes.len()].copy_from_slice(bytes);
        // SAFETY: no register is wider than `padded`.
        unsafe { self.load(padded.as_ptr()) }
    }

    /// Hints that memory will be read soon. The address need not be readable.
    #[inline(always)]
    fn prefetch(self, _address: *const u8) {}

    fn splat(self, byte: u8) -> Self::Bytes;
    fn and(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn or(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn xor(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn min(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn saturating_sub(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;

    /// One bit for each lane that is zero, the first lane lowest.
    fn zeros(self, bytes: Self::Bytes) -> u64;

    #[inline(always)]
    fn any_zero(self, bytes: Self::Bytes) -> bool {
        self.zeros(bytes) != 0
    }

    /// Zero in the lanes that are not, and the other way round.
    #[inline(always)]
    fn not(self, bytes: Self::Bytes) -> Self::Bytes {
        self.saturating_sub(self.splat(1), bytes)
    }

    fn load_map(self, map: &ByteMap) -> Self::Map;

    /// Each byte's bits in the map, and perhaps others.
    fn look_up(self, map: Self::Map, bytes: Self::Bytes) -> Self::Bytes;

    /// As [`look_up`](Self::look_up), but it may go by the low nibble alone, if that is quicker.
    #[inline(always)]
    fn look_up_low_nibble(self, map: Self::Map, bytes: Self::Bytes) -> Self::Bytes {
        self.look_up(map, bytes)
    }
}

/// As [`Vector::prefetch`], for code that gains from it on every back end.
#[inline(always)]
pub(in crate::prefilter) fn prefetch(_address: *const u8) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    // SAFETY: the target has SSE, and a prefetch never faults.
    unsafe {
        use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch(_address.cast(), _MM_HINT_T0);
    }
}

/// Eight sets of bytes, one for each bit, in the forms that shuffle instructions can index.
#[derive(Clone)]
#[repr(align(64))]
pub(in crate::prefilter) struct ByteMap {
    pub(super) by_low_seven_bits: [u8; 128],
    pub(super) by_low_nibble: [u8; 16],
    pub(super) by_high_nibble: [u8; 16],
}

impl ByteMap {
    pub(in crate::prefilter) const EMPTY: Self = Self {
        by_low_seven_bits: [0; 128],
        by_low_nibble: [0; 16],
        by_high_nibble: [0; 16],
    };

    pub(in crate::prefilter) fn insert(&mut self, byte: u8, bits: u8) {
        self.by_low_seven_bits[usize::from(byte & 0x7F)] |= bits;
        self.by_low_nibble[usize::from(byte & 0x0F)] |= bits;
        self.by_high_nibble[usize::from(byte >> 4)] |= bits;
    }
}

/// A filter, written once for every instruction set.
pub(in crate::prefilter) trait Kernel {
    type Output;

    /// Implementations are `#[inline(always)]`, to be compiled with the back end's features.
    fn run<V: Vector>(self, vector: V, haystack: &[u8], positions: Range<usize>) -> Self::Output;
}

/// Keeps a kernel that needs no extra CPU feature out of its caller's hot path.
#[inline(never)]
pub(super) fn run_plain<K: Kernel>(
    vector: impl Vector,
    kernel: K,
    haystack: &[u8],
    positions: Range<usize>,
) -> K::Output {
    kernel.run(vector, haystack, positions)
}

/// Implements methods of [`Vector`] that are one intrinsic each.
#[allow(unused_macros, reason = "some CPUs have only the portable back end")]
macro_rules! lanewise {
    ($($method:ident = $intrinsic:ident),+ $(,)?) => {$(
        #[inline(always)]
        fn $method(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes {
            // SAFETY: `self` proves the CPU feature.
            unsafe { $intrinsic(a, b) }
        }
    )+};
}
#[allow(unused_imports, reason = "some CPUs have only the portable back end")]
pub(super) use lanewise;
