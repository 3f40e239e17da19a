//! Weighs what a prefilter skips in one stream against what it costs, and disables it while it loses.

use crate::prefilter::FilterWidth;

/// Work that the prefilter causes, in bytes that the automaton alone would search in that time.
#[derive(Clone, Copy)]
pub(super) enum Cost {
    /// A candidate that the jump table ruled out.
    Rejection,
    /// A candidate that took the automaton this many steps.
    Steps(usize),
    /// A search that stopped at a match, so that the next must start the prefilter again.
    Restart,
}

/// What one stream has shown about the prefilter. It affects only speed.
#[derive(Clone, Copy)]
pub(super) struct PrefilterState {
    pub(super) width: FilterWidth,
    /// The stream offset by which the prefilter will have paid for its costs so far. It wraps, which
    /// at worst disables the prefilter once without need.
    break_even_at: u32,
    /// The bytes from the start of the next chunk for which the automaton runs alone.
    disabled_for: u32,
}

impl PrefilterState {
    /// What the prefilter may lose before it is disabled.
    const MOST_DEBT: i32 = 512;

    /// What it may save up against a bad stretch.
    const MOST_CREDIT: i32 = 4096;

    /// How long it is disabled. What it lost is then about 1% of the automaton's time.
    const DISABLED_BYTES: usize = 64 * 1024;

    pub(super) fn new() -> Self {
        Self {
            width: FilterWidth::new(),
            break_even_at: 0,
            disabled_for: 0,
        }
    }

    /// How many of a chunk's first bytes the automaton should search alone, if any.
    #[inline(always)]
    pub(super) fn unfiltered_len(&self, chunk_len: usize) -> Option<usize> {
        (self.disabled_for > 0).then(|| chunk_len.min(self.disabled_for as usize))
    }

    /// Notes a cost at a position of the chunk that begins at `offset`. If the prefilter has now
    /// lost too much, returns the position up to which it is disabled.
    #[inline(always)]
    pub(super) fn charge(&mut self, cost: Cost, offset: u64, at: usize) -> Option<usize> {
        // Estimates. The automaton takes about seven cycles for each byte.
        let cost = match cost {
            Cost::Rejection => 3,
            Cost::Steps(steps) => 4 + steps as i32,
            Cost::Restart => 24,
        };
        let now = (offset as u32).wrapping_add(at as u32);
        let debt = (self.break_even_at.wrapping_sub(now) as i32)
            .saturating_add(cost)
            .max(-Self::MOST_CREDIT);
        if debt <= Self::MOST_DEBT {
            self.break_even_at = now.wrapping_add_signed(debt);
            return None;
        }
        self.break_even_at = now.wrapping_add(Self::DISABLED_BYTES as u32);
        self.disabled_for = (at + Self::DISABLED_BYTES) as u32;
        Some(at + Self::DISABLED_BYTES)
    }

    /// Notes that a search consumed `len` bytes from `offset` on.
    #[inline(always)]
    pub(super) fn advanced(&mut self, offset: u64, len: usize) {
        self.width.advanced(offset, len);
        self.disabled_for = self.disabled_for.saturating_sub(len as u32);
    }

    /// Forgets the costs, as the stream's offsets start anew.
    pub(super) fn restart_at(&mut self, offset: u64) {
        self.break_even_at = offset as u32;
        self.disabled_for = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prefilter_that_loses_is_disabled_for_a_while() {
        let disabled_at = |gap: usize| {
            let mut state = PrefilterState::new();
            let until =
                (0..10_000).find_map(|index| state.charge(Cost::Steps(6), 0, index * gap))?;
            assert_eq!(state.unfiltered_len(1000), Some(1000));
            state.advanced(0, until);
            assert_eq!(state.unfiltered_len(1000), None);
            assert_eq!(state.charge(Cost::Steps(6), until as u64, 0), None);
            Some(until - PrefilterState::DISABLED_BYTES)
        };
        assert_eq!((disabled_at(5), disabled_at(10)), (Some(505), None));
    }
}
