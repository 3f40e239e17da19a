//! When a filter should look at more bytes, and when at fewer again.

/// False candidates between two reviews: enough that a chance cluster changes nothing.
const MISSES_PER_REVIEW: usize = 8;

/// A filter narrows once in this many bytes, in case the stream has changed. If it has not, that
/// costs one review's misses: a few percent at most.
const NARROW_EVERY: u64 = 256 * 1024;

/// Counts a filter's false candidates against the distance covered.
#[derive(Clone, Copy, Default)]
pub(super) struct Pace {
    misses: u8,
    /// The stream offset of the last review, in KiB. It wraps; that only misjudges one review.
    reviewed_at: [u8; 2],
}

impl Pace {
    /// Counts false candidates near a stream offset, and says whether to widen the filter: whether
    /// they have come more often than once in `tolerable` bytes.
    #[inline]
    pub(super) fn should_widen(&mut self, misses: usize, offset: u64, tolerable: usize) -> bool {
        let counted = usize::from(self.misses) + misses;
        if counted < MISSES_PER_REVIEW {
            self.misses = counted as u8;
            return false;
        }
        let now = (offset / 1024) as u16;
        let distance = now.wrapping_sub(u16::from_ne_bytes(self.reviewed_at));
        *self = Self {
            misses: 0,
            reviewed_at: now.to_ne_bytes(),
        };
        usize::from(distance) * 1024 < counted * tolerable
    }

    /// Says whether to narrow the filter, now that the stream has moved `len` bytes on from `offset`.
    #[inline(always)]
    pub(super) fn should_narrow(offset: u64, len: usize) -> bool {
        offset ^ offset.wrapping_add(len as u64) >= NARROW_EVERY
    }
}
