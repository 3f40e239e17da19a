//! Chooses an instruction set and runs filters with it.

use core::ops::Range;

#[cfg(all(
    target_arch = "aarch64",
    target_feature = "neon",
    target_endian = "little"
))]
use super::neon::Neon as Baseline;
#[cfg(any(test, straddle_backend = "portable", straddle_backend = "any"))]
use super::portable;
#[cfg(not(any(
    all(
        target_arch = "aarch64",
        target_feature = "neon",
        target_endian = "little"
    ),
    all(target_arch = "x86_64", target_feature = "sse2"),
)))]
use super::portable::Narrow as Baseline;
use super::vector::{Kernel, Vector, run_plain};
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
use super::x86;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
use super::x86::Sse2 as Baseline;

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Backend {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    Avx512(x86::Avx512),
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    Avx2(x86::Avx2),
    /// What every CPU of the target has: SSE2, NEON, or else the portable back end.
    Baseline,
    /// Stand-ins for CPUs that this one is not.
    #[cfg(any(test, straddle_backend = "portable", straddle_backend = "any"))]
    StandIn(portable::StandIn),
}

/// The back end named by `--cfg straddle_backend="..."`, for tests and benchmarks.
const FORCED: Option<&str> = if cfg!(straddle_backend = "avx512") {
    Some("avx512")
} else if cfg!(straddle_backend = "avx2") {
    Some("avx2")
} else if cfg!(straddle_backend = "sse2") {
    Some("sse2")
} else if cfg!(straddle_backend = "neon") {
    Some("neon")
} else if cfg!(straddle_backend = "portable") {
    Some("portable")
} else {
    None
};

impl Backend {
    /// Every back end that can run here, the fastest first.
    pub(crate) fn available() -> impl Iterator<Item = Self> {
        [
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            x86::Avx512::detect().map(Self::Avx512),
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            x86::Avx2::detect().map(Self::Avx2),
            Some(Self::Baseline),
            #[cfg(any(test, straddle_backend = "portable", straddle_backend = "any"))]
            Some(Self::StandIn(portable::StandIn::Wide)),
            #[cfg(any(test, straddle_backend = "portable", straddle_backend = "any"))]
            Some(Self::StandIn(portable::StandIn::Narrow)),
        ]
        .into_iter()
        .flatten()
    }

    /// The fastest back end. With `--cfg straddle_backend="any"` it is picked by `seed` instead,
    /// so that one fuzzer covers them all.
    pub(crate) fn choose(seed: u64) -> Self {
        let rank = if cfg!(straddle_backend = "any") {
            seed as usize % Self::available().count()
        } else {
            0
        };
        Self::available()
            .filter(|backend| FORCED.is_none_or(|name| name == backend.name()))
            .nth(rank)
            .expect("this CPU lacks the back end forced with --cfg straddle_backend")
    }

    #[inline(always)]
    pub(crate) fn name(self) -> &'static str {
        match self {
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Self::Avx512(_) => x86::Avx512::NAME,
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Self::Avx2(_) => x86::Avx2::NAME,
            Self::Baseline => Baseline::NAME,
            #[cfg(any(test, straddle_backend = "portable", straddle_backend = "any"))]
            Self::StandIn(stand_in) => stand_in.name(),
        }
    }

    /// Whether [`Vector::look_up`] is an instruction or two, rather than a loop.
    pub(crate) fn has_shuffle(self) -> bool {
        !matches!(self.name(), "sse2" | "portable")
    }

    /// Whether a shuffle covers a whole block, and tells 128 byte values apart rather than 16.
    pub(crate) fn has_wide_shuffle(self) -> bool {
        matches!(self.name(), "avx512" | "wide")
    }

    /// The back end for table lookups. With AVX-512 compilers turn those into gather instructions,
    /// which gain nothing and are very slow on some CPUs.
    pub(in crate::prefilter) fn without_gathers(self) -> Self {
        #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
        if let (Self::Avx512(_), Some(avx2)) = (self, x86::Avx2::detect()) {
            return Self::Avx2(avx2);
        }
        self
    }

    /// Whether `memchr` should stand in for our own loops.
    #[inline(always)]
    pub(in crate::prefilter) fn is_portable(self) -> bool {
        match self {
            Self::Baseline => Baseline::NAME == "portable",
            #[cfg(any(test, straddle_backend = "portable", straddle_backend = "any"))]
            Self::StandIn(portable::StandIn::Narrow) => true,
            #[allow(unreachable_patterns, reason = "some targets have only a baseline")]
            _ => false,
        }
    }

    #[inline(always)]
    pub(in crate::prefilter) fn run<K: Kernel>(
        self,
        kernel: K,
        haystack: &[u8],
        positions: Range<usize>,
    ) -> K::Output {
        match self {
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            // SAFETY: the value proves the CPU features.
            Self::Avx512(vector) => unsafe { vector.run(kernel, haystack, positions) },
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            // SAFETY: the value proves the CPU features.
            Self::Avx2(vector) => unsafe { vector.run(kernel, haystack, positions) },
            Self::Baseline => run_plain(Baseline {}, kernel, haystack, positions),
            #[cfg(any(test, straddle_backend = "portable", straddle_backend = "any"))]
            Self::StandIn(stand_in) => stand_in.run(kernel, haystack, positions),
        }
    }
}
