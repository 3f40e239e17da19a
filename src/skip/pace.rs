//! When a filter should look at more bytes, and when at fewer again.

/// False candidates between two reviews: enough that a chance cluster changes nothing.
const MISSES_PER_REVIEW: u8 = 8;

/// A review's misses are too many if they fall within this many KiB. A miss costs two mispredicted
/// branches, about as much as one more filter byte does over 2 KiB.
const CROWDED_KIB: u16 = 16;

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
    /// Counts false candidates near a stream offset, and says whether to widen the filter.
    #[inline]
    pub(super) fn should_widen(&mut self, misses: usize, offset: u64) -> bool {
        self.misses = (usize::from(self.misses) + misses).min(MISSES_PER_REVIEW.into()) as u8;
        if self.misses < MISSES_PER_REVIEW {
            return false;
        }
        let now = (offset / 1024) as u16;
        let distance = now.wrapping_sub(u16::from_ne_bytes(self.reviewed_at));
        *self = Self {
            misses: 0,
            reviewed_at: now.to_ne_bytes(),
        };
        distance < CROWDED_KIB
    }

    /// Says whether to narrow the filter, now that the stream has moved `len` bytes on from `offset`.
    #[inline(always)]
    pub(super) fn should_narrow(offset: u64, len: usize) -> bool {
        offset ^ offset.wrapping_add(len as u64) >= NARROW_EVERY
    }
}
