//! A list on the stack that costs nothing to make.

use core::mem::MaybeUninit;
use core::ops::{Deref, DerefMut};

/// Up to `N` values. Zeroing an array this size would cost more than searching a small chunk.
pub(crate) struct StackVec<T, const N: usize> {
    /// The first `len` are initialised.
    items: [MaybeUninit<T>; N],
    len: usize,
}

impl<T: Copy, const N: usize> StackVec<T, N> {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self {
            items: [const { MaybeUninit::uninit() }; N],
            len: 0,
        }
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, item: T) {
        self.push_if(item, true);
    }

    /// Adds the item only if it is `wanted`, without a branch on that. There must be room either way.
    #[inline(always)]
    pub(super) fn push_if(&mut self, item: T, wanted: bool) {
        // `len` is read only once, as the compiler cannot tell that the write leaves it unchanged.
        let len = self.len;
        self.items[len].write(item);
        self.len = len + usize::from(wanted);
    }

    #[inline(always)]
    pub(crate) fn clear(&mut self) {
        self.len = 0;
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
}

impl<T, const N: usize> Deref for StackVec<T, N> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the first `len` items are initialised.
        unsafe { core::slice::from_raw_parts(self.items.as_ptr().cast(), self.len) }
    }
}

impl<T, const N: usize> DerefMut for StackVec<T, N> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: the first `len` items are initialised.
        unsafe { core::slice::from_raw_parts_mut(self.items.as_mut_ptr().cast(), self.len) }
    }
}
