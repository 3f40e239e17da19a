//! Numbers the bytes that the needles tell apart, to keep transition tables narrow.

use crate::prefilter::Case;

/// Folded letters share a class, and so do all the bytes that no needle has.
pub(super) struct Classes {
    of_byte: [u8; 256],
    count: usize,
}

impl Classes {
    pub(super) fn new(bytes: &[u8], case: Case) -> Self {
        let mut used = [false; 256];
        for &byte in bytes {
            used[usize::from(case.fold(byte))] = true;
        }
        let mut classes = Self {
            of_byte: [0; 256],
            count: usize::from(used.contains(&false)),
        };
        for byte in (0..=u8::MAX).filter(|&byte| used[usize::from(byte)]) {
            for spelling in case.spellings(byte) {
                classes.of_byte[usize::from(spelling)] = classes.count as u8;
            }
            classes.count += 1;
        }
        classes
    }

    #[inline(always)]
    pub(super) fn of(&self, byte: u8) -> u8 {
        self.of_byte[usize::from(byte)]
    }

    pub(super) fn count(&self) -> usize {
        self.count
    }
}
