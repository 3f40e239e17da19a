//! The buffer that a read goes into.

use std::fmt;
use std::io::{self, Read};
use std::ops::Range;
use std::vec::Vec;

use bytes::{Buf, Bytes};

/// The kernel copies fastest to an address that starts a cache line.
const ALIGNMENT: usize = 64;

/// What a blocking adapter reads at a time: large enough to hide a system call, and small enough to
/// be searched from the CPU's cache.
pub(crate) const BLOCKING_READ_SIZE: usize = 64 * 1024;

/// Reads once, and again for as long as the read is interrupted.
pub(crate) fn read_uninterrupted(reader: &mut impl Read, room: &mut [u8]) -> io::Result<usize> {
    loop {
        match reader.read(room) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// The bytes of one read, consumed as a [`Buf`]. It allocates when first filled.
#[derive(Default)]
pub(crate) struct ReadBuffer {
    storage: Vec<u8>,
    unread: Range<usize>,
}

impl ReadBuffer {
    /// Replaces the contents with one read of up to `size` bytes, retrying if it is interrupted.
    pub(crate) fn fill(&mut self, reader: &mut impl Read, size: usize) -> io::Result<usize> {
        if self.storage.len() < size + ALIGNMENT {
            self.storage = std::vec![0; size + ALIGNMENT];
        }
        let start = self.aligned_start();
        let len = read_uninterrupted(reader, &mut self.storage[start..start + size])?;
        self.unread = start..start + len;
        Ok(len)
    }

    /// Replaces the contents with what `append` adds to a vector that has room for `size` bytes.
    /// That room is not zeroed, so it is cheap to make a buffer for a single read.
    #[cfg(feature = "tokio")]
    pub(crate) fn fill_with<T>(
        &mut self,
        size: usize,
        append: impl FnOnce(&mut Vec<u8>) -> T,
    ) -> T {
        if self.storage.capacity() < size + ALIGNMENT {
            self.storage = Vec::with_capacity(size + ALIGNMENT);
        }
        let start = self.aligned_start();
        self.storage.resize(start, 0);
        let outcome = append(&mut self.storage);
        self.unread = start..self.storage.len();
        outcome
    }

    pub(crate) fn into_bytes(self) -> Bytes {
        Bytes::from(self.storage).slice(self.unread)
    }

    fn aligned_start(&self) -> usize {
        self.storage.as_ptr().addr().wrapping_neg() % ALIGNMENT
    }
}

impl Buf for ReadBuffer {
    #[inline]
    fn remaining(&self) -> usize {
        self.unread.len()
    }

    #[inline]
    fn chunk(&self) -> &[u8] {
        &self.storage[self.unread.clone()]
    }

    #[inline]
    fn advance(&mut self, count: usize) {
        self.unread.start += count;
    }
}

impl fmt::Debug for ReadBuffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReadBuffer")
            .field("unread", &self.remaining())
            .finish_non_exhaustive()
    }
}
