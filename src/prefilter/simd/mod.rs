//! The instruction sets, behind one trait, and the loops that the vector filters share.

mod backend;
#[cfg(all(
    target_arch = "aarch64",
    target_feature = "neon",
    target_endian = "little"
))]
mod neon;
#[allow(
    dead_code,
    reason = "where there is another baseline, it only serves tests"
)]
mod portable;
mod scan;
mod vector;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod x86;

pub(crate) use backend::Backend;
pub(super) use scan::{LaneTest, VectorScan};
pub(super) use vector::{ByteMap, Kernel, Vector, prefetch};
