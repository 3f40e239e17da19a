//! Chooses an instruction set and runs filters with it.

use super::vector::Vector;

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

#[cfg(all(
    target_arch = "aarch64",
    target_feature = "neon",
    target_endian = "little"
))]
mod neon;
mod portable;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod x86;

/// A filter, written once for every instruction set.
pub(super) trait Kernel {
    type Output;

    /// Implementations are `#[inline(always)]`, to be compiled with the back end's features.
    fn run<V: Vector>(self, vector: V, haystack: &[u8]) -> Self::Output;
}

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Backend {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    Avx512(x86::Avx512),
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    Avx2(x86::Avx2),
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    Sse2(x86::Sse2),
    #[cfg(all(
        target_arch = "aarch64",
        target_feature = "neon",
        target_endian = "little"
    ))]
    Neon(neon::Neon),
    Portable(portable::Portable),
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
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Some(Self::Sse2(x86::Sse2)),
            #[cfg(all(
                target_arch = "aarch64",
                target_feature = "neon",
                target_endian = "little"
            ))]
            Some(Self::Neon(neon::Neon)),
            Some(Self::Portable(portable::Portable)),
        ]
        .into_iter()
        .flatten()
    }

    /// The fastest back end. With `--cfg straddle_backend="any"` it is picked by `seed` instead,
    /// so that one fuzzer covers them all.
    pub(crate) fn choose(seed: u64) -> Self {
        let rank = match cfg!(straddle_backend = "any") {
            true => seed as usize % Self::available().count(),
            false => 0,
        };
        Self::available()
            .filter(|backend| FORCED.is_none_or(|name| name == backend.name()))
            .nth(rank)
            .expect("this CPU lacks the back end forced with --cfg straddle_backend")
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Self::Avx512(_) => "avx512",
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Self::Avx2(_) => "avx2",
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Self::Sse2(_) => "sse2",
            #[cfg(all(
                target_arch = "aarch64",
                target_feature = "neon",
                target_endian = "little"
            ))]
            Self::Neon(_) => "neon",
            Self::Portable(_) => "portable",
        }
    }

    /// Whether [`Vector::look_up`] is an instruction or two, rather than a loop.
    pub(super) fn has_shuffle(self) -> bool {
        !matches!(self.name(), "sse2" | "portable")
    }

    #[inline(always)]
    pub(super) fn run<K: Kernel>(self, kernel: K, haystack: &[u8]) -> K::Output {
        match self {
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            // SAFETY: the value proves the CPU features.
            Self::Avx512(vector) => unsafe { vector.run(kernel, haystack) },
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            // SAFETY: the value proves the CPU features.
            Self::Avx2(vector) => unsafe { vector.run(kernel, haystack) },
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Self::Sse2(vector) => run_baseline(vector, kernel, haystack),
            #[cfg(all(
                target_arch = "aarch64",
                target_feature = "neon",
                target_endian = "little"
            ))]
            Self::Neon(vector) => run_baseline(vector, kernel, haystack),
            Self::Portable(vector) => run_baseline(vector, kernel, haystack),
        }
    }
}

/// Keeps a kernel that needs no extra CPU feature out of its caller's hot path.
#[inline(never)]
fn run_baseline<K: Kernel>(vector: impl Vector, kernel: K, haystack: &[u8]) -> K::Output {
    kernel.run(vector, haystack)
}
