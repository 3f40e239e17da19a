//! Where a filter puts the positions that it could not rule out.

use core::ops::ControlFlow;

use super::Slots;

/// Collects candidates in rising order. Positions fit in 32 bits: the matcher cuts longer chunks.
pub(crate) trait Sink {
    fn empty() -> Self;

    /// Takes the candidates among the positions `base..end`, one bit each. To stop the filter, it
    /// breaks with the first position that it has not dealt with.
    fn take(&mut self, base: usize, end: usize, bits: u64) -> ControlFlow<usize>;

    fn positions(&self) -> &[u32];
}

/// Stops at the first candidate.
pub(crate) struct First(Option<u32>);

impl Sink for First {
    #[inline(always)]
    fn empty() -> Self {
        Self(None)
    }

    #[inline(always)]
    fn take(&mut self, base: usize, _end: usize, bits: u64) -> ControlFlow<usize> {
        if bits == 0 {
            return ControlFlow::Continue(());
        }
        let position = base + bits.trailing_zeros() as usize;
        self.0 = Some(position as u32);
        ControlFlow::Break(position + 1)
    }

    #[inline(always)]
    fn positions(&self) -> &[u32] {
        self.0.as_slice()
    }
}

/// Enough candidates to spread the cost of entering and leaving a filter thinly.
const ENOUGH: usize = 32;

/// Stops after a few dozen candidates. It has room for two filters' worth, to merge them.
pub(crate) type Candidates = Slots<u32, { 2 * (ENOUGH + 64) }>;

impl Sink for Candidates {
    #[inline(always)]
    fn empty() -> Self {
        Self::new()
    }

    #[inline(always)]
    fn take(&mut self, base: usize, end: usize, bits: u64) -> ControlFlow<usize> {
        self.push_bits(base as u32, bits);
        if self.len() < ENOUGH {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(end)
        }
    }

    #[inline(always)]
    fn positions(&self) -> &[u32] {
        self
    }
}
