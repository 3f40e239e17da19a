//! When a filter should compare more bytes at each position, and when fewer again.

/// False positives between two reviews: enough that a chance cluster changes nothing.
const COUNT_PER_REVIEW: usize = 8;

/// A filter narrows once in this many bytes, in case the stream has changed. If it has not, that
/// costs one review's false positives: a few percent at most.
const NARROW_EVERY: u64 = 256 * 1024;

/// Counts the candidates that were no match, against the distance covered.
#[derive(Clone, Copy)]
pub(super) struct FalsePositiveRate {
    count: u8,
    /// The stream offset of the last review, in KiB. It wraps, which only misjudges one review.
    /// It is an array so that it needs no alignment, and a matcher stays within 32 bytes.
    reviewed_at: [u8; 2],
}

impl FalsePositiveRate {
    pub(super) const NEW: Self = Self {
        count: 0,
        reviewed_at: [0; 2],
    };

    /// Counts a false positive near a stream offset, and says whether to widen the filter: whether
    /// they have lately come more often than once in `tolerable` bytes.
    #[inline]
    pub(super) fn should_widen(&mut self, offset: u64, tolerable: usize) -> bool {
        self.count += 1;
        if usize::from(self.count) < COUNT_PER_REVIEW {
            return false;
        }
        let now = (offset / 1024) as u16;
        let distance = now.wrapping_sub(u16::from_ne_bytes(self.reviewed_at));
        *self = Self {
            count: 0,
            reviewed_at: now.to_ne_bytes(),
        };
        usize::from(distance) * 1024 < COUNT_PER_REVIEW * tolerable
    }

    /// Says whether to narrow the filter, now that the stream has moved `len` bytes on from `offset`.
    #[inline(always)]
    pub(super) fn should_narrow(offset: u64, len: usize) -> bool {
        offset ^ offset.wrapping_add(len as u64) >= NARROW_EVERY
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn widenings(gap: u64) -> usize {
        let mut rate = FalsePositiveRate::NEW;
        (1..=80)
            .filter(|index| rate.should_widen(index * gap, 1000))
            .count()
    }

    #[test]
    fn widens_only_while_false_positives_are_crowded() {
        assert_eq!((widenings(100), widenings(2000)), (10, 0));
    }

    #[test]
    fn narrows_once_in_each_stretch_however_it_is_cut() {
        for len in [64, 1460, 65_536] {
            let offsets = (0..4 * NARROW_EVERY).step_by(len);
            let narrowings = offsets.filter(|&at| FalsePositiveRate::should_narrow(at, len));
            assert_eq!(narrowings.count(), 4);
        }
    }
}
