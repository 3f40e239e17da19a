//! A list on the stack that costs nothing to make.

use core::mem::MaybeUninit;
use core::ops::{Deref, DerefMut};

/// Up to `N` values. Zeroing an array this size would cost more than searching a small chunk.
pub(crate) struct Slots<T, const N: usize> {
    /// The first `len` are initialised.
    items: [MaybeUninit<T>; N],
    len: usize,
}

impl<T: Copy, const N: usize> Slots<T, N> {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self {
            items: [const { MaybeUninit::uninit() }; N],
            len: 0,
        }
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, item: T) {
        self.items[self.len].write(item);
        self.len += 1;
    }

    #[inline(always)]
    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// Appends items for as long as there is room.
    #[inline(always)]
    pub(crate) fn fill_from(&mut self, items: impl Iterator<Item = T>) {
        let mut len = self.len;
        for (slot, item) in self.items[len..].iter_mut().zip(items) {
            slot.write(item);
            len += 1;
        }
        self.len = len;
    }

    /// Keeps the items that pass, without a branch on the outcome.
    #[inline(always)]
    pub(super) fn retain(&mut self, mut keep: impl FnMut(T) -> bool) {
        let mut kept = 0;
        for index in 0..self.len {
            let item = self[index];
            self[kept] = item;
            kept += usize::from(keep(item));
        }
        self.len = kept;
    }
}

impl<const N: usize> Slots<u32, N> {
    /// Appends `base` plus the index of each set bit. There must be room for 64.
    ///
    /// A loop over the bits would mispredict its exit in nearly every block. This one writes a
    /// fixed group, wanted or not, and goes round again only for a crowded block.
    #[inline(always)]
    pub(super) fn push_bits(&mut self, base: u32, mut bits: u64) {
        let room = &mut self.items[self.len..][..64];
        self.len += bits.count_ones() as usize;
        let (first, rest) = room.split_at_mut(2);
        for group in [first].into_iter().chain(rest.chunks_mut(8)) {
            for slot in group {
                slot.write(base + bits.trailing_zeros());
                bits &= bits.wrapping_sub(1);
            }
            if bits == 0 {
                break;
            }
        }
    }
}

impl<T, const N: usize> Deref for Slots<T, N> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the first `len` items are initialised.
        unsafe { core::slice::from_raw_parts(self.items.as_ptr().cast(), self.len) }
    }
}

impl<T, const N: usize> DerefMut for Slots<T, N> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: the first `len` items are initialised.
        unsafe { core::slice::from_raw_parts_mut(self.items.as_mut_ptr().cast(), self.len) }
    }
}
