//! The jump table's part for needles with letters that are folded beyond ASCII.
//!
//! Bytes can be hashed and compared only up to a needle's first such letter. So each needle is cut
//! there, and then treated as any other. If too little is left for a key, every spelling of its key
//! gets a slot, which leaves the last word to the automaton.

use alloc::vec::Vec;

use super::{JumpTable, JumpVerdict, Slot};
use crate::engine::needles::Needles;
use crate::engine::set::sorted::{SortedNeedle, head_mask};

/// Stands for needles with a letter that is folded beyond ASCII in their key. No comparison of bytes
/// can prove such a letter, but the bits in which all its spellings agree can rule it out.
#[derive(Clone, Copy)]
pub(super) struct CasedStart {
    bits: u128,
    mask: u128,
}

impl CasedStart {
    #[inline(always)]
    pub(super) fn compare(&self, input: &[u8]) -> JumpVerdict {
        let Some(&start) = input.first_chunk() else {
            return JumpVerdict::UNKNOWN;
        };
        match (u128::from_le_bytes(start) ^ self.bits) & self.mask {
            0 => JumpVerdict::UNKNOWN,
            difference if difference as u64 != 0 => JumpVerdict::FalsePositive,
            _ => JumpVerdict::NearMiss,
        }
    }

    /// It rules nothing out.
    const ANY: Self = Self { bits: 0, mask: 0 };

    fn of(needle: &SortedNeedle, needles: &Needles) -> Self {
        let bits = u128::from_le_bytes(needle.head);
        let mut mask = head_mask(needle.len());
        for spelling in needles.spellings(needle.index as usize) {
            mask &= !(bits ^ u128::from_le_bytes(spelling));
        }
        Self { bits, mask }
    }

    /// What the two have in common.
    fn merged(self, other: Self) -> Self {
        Self {
            bits: self.bits,
            mask: self.mask & other.mask & !(self.bits ^ other.bits),
        }
    }
}

/// The needles that have a key's length before any such letter, cut at that letter.
pub(super) fn plain_starts(
    needles: &Needles,
    sorted: &[SortedNeedle],
    key_len: usize,
) -> Vec<SortedNeedle> {
    let cut = sorted
        .iter()
        .map(|needle| needle.cut_to(needle.plain_len(needles)));
    cut.filter(|needle| needle.len() >= key_len).collect()
}

impl JumpTable {
    /// Adds the needles that [`plain_starts`] leaves out.
    pub(super) fn add_cased_starts(
        &mut self,
        needles: &Needles,
        sorted: &[SortedNeedle],
        key_len: usize,
    ) {
        self.cased_starts.push(CasedStart::ANY);
        for alike in sorted.chunk_by(|a, b| a.shared_head_len(b, needles) >= key_len) {
            if alike[0].plain_len(needles) >= key_len {
                continue;
            }
            let starts = alike.iter().map(|needle| CasedStart::of(needle, needles));
            let start = starts.reduce(CasedStart::merged).unwrap_or(CasedStart::ANY);
            let own = Slot::of_cased(self.cased_starts.len());
            self.cased_starts.push(start);
            alike[0].hashed_heads(needles, key_len, |head| {
                let slot = &mut self.slots[self.outermost.slot(head as u64)];
                let is_free = *slot == Slot::EMPTY || *slot == own;
                *slot = if is_free { own } else { Slot::of_cased(0) };
            });
        }
    }
}
