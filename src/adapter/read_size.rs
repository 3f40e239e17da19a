//! How much to ask of a reader: little for a quiet peer, much for a busy one.

#[cfg(feature = "tokio")]
use bytes::BytesMut;

/// What `FramedRead` starts with, so a quiet connection's buffer never grows.
const SMALLEST: usize = 8 * 1024;
/// Hides the cost of a system call, and stays under the size at which allocators map pages.
const LARGEST: usize = 64 * 1024;

/// The size of the next read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ReadSize(usize);

impl Default for ReadSize {
    fn default() -> Self {
        Self(SMALLEST)
    }
}

impl ReadSize {
    #[inline]
    pub(crate) fn get(self) -> usize {
        self.0
    }

    /// Doubles the size after a read that filled it, and halves it after a much shorter one.
    #[inline]
    pub(crate) fn adapt(&mut self, len: usize) {
        if len >= self.0 {
            self.grow();
        } else if len < self.0 / 8 {
            self.0 = (self.0 / 2).max(SMALLEST);
        }
    }

    /// Prepares a decoder's buffer for the next read: `FramedRead` itself reserves only one byte.
    #[cfg(feature = "tokio")]
    pub(crate) fn make_room(&mut self, buffer: &mut BytesMut) {
        let spare = buffer.capacity() - buffer.len();
        if spare == 0 {
            self.grow();
        }
        // The buffer cannot be reused while frames cut from it are alive. Replace it only when it
        // is nearly full, and at least double the room, so that the copying stays linear.
        if !buffer.try_reclaim(self.0) && spare < self.0 / 4 {
            buffer.reserve(self.0.max(buffer.len()));
        }
    }

    fn grow(&mut self) {
        self.0 = (self.0 * 2).min(LARGEST);
    }
}
