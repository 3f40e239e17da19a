//! Where a match may have started although its factor has not come yet.
//!
//! | The regex's factor is | Its starts are found |
//! |---|---|
//! | a literal at its start | exactly, from the partial match of the needles' engine |
//! | another one *near* its start | exactly, by trying each of the last few bytes |
//! | *far* from its start | generously, by the bytes that can come before the factor |
//!
//! A regex that begins with a literal never has a far factor, so its holdback is exact.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::factor::Placement;
use super::text::Text;
use crate::prefilter::ByteSet;

const UNBOUNDED: u32 = u32::MAX;

/// How many bytes at the end [`FarFactors::lower_bound`] tests before it works out the cut.
const QUICK_CHECK_LEN: usize = 16;

/// The regexes whose factors are near their starts.
#[derive(Default)]
pub(super) struct NearFactors {
    /// Each byte with which one can begin, and that regex, in order.
    by_first_byte: Vec<(u8, u32)>,
    /// The most bytes of a match that can come before its factor is complete.
    pub(super) reach: u64,
}

impl NearFactors {
    pub(super) fn insert(&mut self, regex: u32, placement: &Placement, first_bytes: ByteSet) {
        (self.by_first_byte).extend(first_bytes.iter().map(|byte| (byte, regex)));
        self.reach = self.reach.max(placement.reach.max as u64 - 1);
    }

    pub(super) fn finish(&mut self) {
        self.by_first_byte.sort_unstable();
    }

    pub(super) fn beginning_with(&self, byte: u8) -> impl Iterator<Item = u32> {
        let first = (self.by_first_byte).partition_point(|&(first, _)| first < byte);
        (self.by_first_byte[first..].iter())
            .take_while(move |&&(first, _)| first == byte)
            .map(|&(_, regex)| regex)
    }
}

/// The regexes whose factors can be far from their starts.
pub(super) struct FarFactors {
    pub(super) regexes: Vec<u32>,
    /// For each byte, how far from the end of the input it can be and still be in such a match.
    reach: [u32; 256],
    longest_bounded_reach: u64,
    first_bytes: ByteSet,
    max_len: u64,
}

/// No match of a regex with a far factor starts before `cut`, unless a hit has named its start.
#[derive(Clone, Copy, Default)]
pub(super) struct FarCut {
    pub(super) cut: u64,
    /// Where the input ended when `cut` was worked out.
    checked: u64,
}

impl FarFactors {
    pub(super) fn new(max_len: usize) -> Box<Self> {
        Box::new(Self {
            regexes: Vec::new(),
            reach: [0; 256],
            longest_bounded_reach: 0,
            first_bytes: ByteSet::EMPTY,
            max_len: max_len as u64,
        })
    }

    /// `factor_bytes` is what the factor itself can hold.
    pub(super) fn insert(
        &mut self,
        regex: u32,
        placement: &Placement,
        first_bytes: ByteSet,
        factor_bytes: ByteSet,
    ) {
        self.regexes.push(regex);
        self.first_bytes |= first_bytes;
        self.allow(factor_bytes, placement.len);
        self.allow(placement.before, placement.reach.max);
    }

    /// Notes that these bytes can be among the first `len` of a match whose factor is still to come.
    fn allow(&mut self, bytes: ByteSet, len: usize) {
        let mut reach = UNBOUNDED;
        if (len as u64) < self.max_len {
            reach = len as u32 - 1;
            self.longest_bounded_reach = self.longest_bounded_reach.max(reach.into());
        }
        for byte in bytes.iter() {
            self.reach[usize::from(byte)] = reach.max(self.reach[usize::from(byte)]);
        }
    }

    /// A position that is not after the cut. In most text a byte near the end rules out all before
    /// it, and looking for one takes no branch that could be mispredicted.
    #[inline(always)]
    pub(super) fn lower_bound(
        &self,
        far: &mut FarCut,
        text: &Text<'_>,
        floor: u64,
        end: u64,
    ) -> u64 {
        let last: [u8; QUICK_CHECK_LEN] = text.bytes_before(end);
        let reach = |&byte: &u8| self.reach[usize::from(byte)];
        if last.iter().map(reach).min() == Some(0) {
            return end.saturating_sub(QUICK_CHECK_LEN as u64);
        }
        self.update(far, text, floor, end);
        far.cut
    }

    /// Moves the cut on, for input that ends at `end` and has no match that starts before `floor`.
    #[inline]
    pub(super) fn update(&self, far: &mut FarCut, text: &Text<'_>, floor: u64, end: u64) {
        let mut cut = (far.cut.max(floor)).max((end + 1).saturating_sub(self.max_len));
        // A byte before this was allowed at the last check, though it was further from the end than
        // any bounded reach. So its reach is unbounded, and it need not be checked again.
        let unchecked = cut.max(far.checked.saturating_sub(self.longest_bounded_reach));
        let mut at = end;
        'back: while at > unchecked {
            let from = if at > text.chunk_start {
                unchecked.max(text.chunk_start)
            } else {
                unchecked
            };
            for &byte in text.piece(from, at).iter().rev() {
                if u64::from(self.reach[usize::from(byte)]) <= end - at {
                    cut = at;
                    break 'back;
                }
                at -= 1;
            }
        }
        while cut < end && !self.first_bytes.contains(text.byte(cut)) {
            cut += 1;
        }
        *far = FarCut { cut, checked: end };
    }
}
