//! Filters that skip what cannot match. They name candidates; the matcher decides.
//!
//! One needle is filtered by a [`SingleFilter`], a set by a [`SetFilter`]. Each filter is
//! written once, over the `Vector` trait that each back end implements, and most share the loops in
//! `walk`.

mod backend;
mod blocks;
mod buckets;
mod compare;
mod edges;
mod frequency;
mod grams;
#[cfg(all(test, unix))]
pub(crate) mod guard;
mod pace;
mod prefixes;
mod probes;
mod set;
mod single;
mod slots;
mod vector;
mod walk;
mod window;

pub(crate) use backend::Backend;
pub(crate) use blocks::{BLOCK, Block, Blocks, MOST_BLOCKS};
pub(crate) use compare::{Opening, common_prefix, periodic_run};
pub(crate) use edges::{Edges, Lengths};
pub(crate) use probes::Probes;
pub(crate) use set::{Gear, Group, SetFilter};
pub(crate) use single::SingleFilter;
pub(crate) use slots::Slots;
pub(crate) use window::{Hasher, first_bytes};

/// Whether letters of different case are equal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Case {
    #[default]
    Exact,
    FoldAscii,
}

impl Case {
    /// The form in which needles are stored and bytes compared.
    #[inline]
    pub(crate) fn fold(self, byte: u8) -> u8 {
        match self {
            Self::Exact => byte,
            Self::FoldAscii => byte.to_ascii_lowercase(),
        }
    }

    /// Both spellings of a byte, which are the same unless it is a folded letter.
    pub(crate) fn spellings(self, byte: u8) -> [u8; 2] {
        match self {
            Self::Exact => [byte; 2],
            Self::FoldAscii => [byte.to_ascii_lowercase(), byte.to_ascii_uppercase()],
        }
    }

    /// The bits of a byte that a filter compares. Ignoring the case bit of every byte lets a few
    /// non-letters through, and takes one instruction.
    #[inline]
    fn significant_bits(self) -> u8 {
        match self {
            Self::Exact => 0xFF,
            Self::FoldAscii => !0x20,
        }
    }
}

/// A mask of the lowest `count` bits, for `count` from 1 to 64.
#[inline(always)]
pub(crate) fn low_bits(count: usize) -> u64 {
    u64::MAX >> (64 - count)
}
