//! Numbers the bytes that the needles tell apart, to keep transition tables narrow.

use crate::prefilter::Case;

/// Folded letters share a class, and so do all the bytes that no needle has.
pub(super) struct ByteClasses {
    of_byte: [u8; 256],
    count: usize,
}

impl ByteClasses {
    /// Takes the needles' bytes, folded.
    pub(super) fn new(bytes: impl Iterator<Item = u8>, case: Case) -> Self {
        let mut used = [false; 256];
        bytes.for_each(|byte| used[usize::from(byte)] = true);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_share_a_class_only_if_no_needle_tells_them_apart() {
        let classes = ByteClasses::new(b"ab@".iter().copied(), Case::FoldAscii);
        assert_eq!(
            b"aAbB@`z".map(|byte| classes.of(byte)),
            [2, 2, 3, 3, 1, 0, 0]
        );
        assert_eq!(ByteClasses::new(0..=u8::MAX, Case::Exact).count(), 256);
    }
}
