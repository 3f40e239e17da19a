//! A read buffer that grows to hold a frame, and from which frames are cut without copying.

use std::ops::Range;

use bytes::{Buf, Bytes, BytesMut};

use super::read_size::ReadSize;
use crate::transform::LookBehind;

/// Memory up to this size is kept however little is in it. Above it, a buffer that is mostly empty
/// is replaced, so that one long frame does not cost a connection that much for the rest of its life.
const KEPT_CAPACITY: usize = 256 * 1024;

/// The bytes that were read and not yet given out. It allocates when first filled.
#[derive(Default)]
pub(super) struct FrameBuffer {
    /// Consumed bytes, then unread bytes, then room for the next read. `Read` needs initialised
    /// room, so zeroed room is kept within the length to avoid zeroing it for every read.
    bytes: BytesMut,
    /// Cutting a frame moves the unread bytes here until the next read, and leaves only the room in
    /// `bytes`. Slicing a `Bytes` takes less than half as long as splitting a `BytesMut`.
    frozen: Option<Bytes>,
    unread: Range<usize>,
    /// How many bytes were read since the unread ones were last frozen.
    fresh: usize,
    /// The stream offset of the first unread byte.
    offset: u64,
    /// The last bytes that were consumed before the last read.
    before_read: LookBehind,
    /// The value of `offset` at that read. The bytes consumed since are still in the buffer.
    offset_at_read: u64,
    /// The size of the memory that `bytes` is a part of.
    allocated: usize,
    read_size: ReadSize,
}

impl FrameBuffer {
    #[inline]
    pub(super) fn offset(&self) -> u64 {
        self.offset
    }

    /// The last bytes consumed.
    #[inline]
    pub(super) fn before(&self) -> LookBehind {
        let since_read = (self.offset - self.offset_at_read) as usize;
        let consumed = self.unread.start - since_read..self.unread.start;
        let mut before = self.before_read;
        before.advance(&self.frozen.as_deref().unwrap_or(&self.bytes)[consumed]);
        before
    }

    #[inline]
    pub(super) fn unread(&self) -> &[u8] {
        &self.frozen.as_deref().unwrap_or(&self.bytes)[self.unread.clone()]
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.unread.is_empty()
    }

    /// Drops `len` unread bytes, or all of them if there are fewer.
    #[inline]
    pub(super) fn consume(&mut self, len: usize) {
        let len = len.min(self.unread.len());
        self.unread.start += len;
        self.offset += len as u64;
    }

    /// The first `len` unread bytes. They are not consumed.
    #[inline(always)]
    pub(super) fn front(&mut self, len: usize) -> Bytes {
        let range = self.unread.start..self.unread.start + len;
        match &self.frozen {
            Some(frozen) => frozen.slice(range),
            None => self.freeze_and_slice(range),
        }
    }

    /// Where the next read goes. After the read, call [`filled`](Self::filled).
    #[inline]
    pub(super) fn room(&mut self) -> &mut [u8] {
        let size = self.make_room();
        let room = self.unread.end..self.unread.end + size;
        if self.bytes.len() < room.end {
            self.bytes.resize(room.end, 0);
        }
        &mut self.bytes[room]
    }

    /// [`room`](Self::room) for an async reader, which does not need it zeroed.
    #[cfg(feature = "tokio")]
    #[inline]
    pub(super) fn uninit_room(&mut self) -> impl bytes::BufMut {
        let size = self.make_room();
        self.bytes.truncate(self.unread.end);
        bytes::BufMut::limit(&mut self.bytes, size)
    }

    /// Makes capacity for the next read after the unread bytes, and returns that read's size.
    #[inline]
    fn make_room(&mut self) -> usize {
        self.before_read = self.before();
        self.offset_at_read = self.offset;
        let size = self.read_size.get();
        let is_reusable = self.frozen.is_none()
            && self.bytes.capacity() >= size
            && self.allocated <= KEPT_CAPACITY;
        if self.is_empty() && is_reusable {
            self.unread = 0..0;
        } else {
            self.rearrange(size);
        }
        size
    }

    /// Moves the unread bytes, or replaces the memory, so that `size` more bytes fit after them.
    fn rearrange(&mut self, size: usize) {
        let len = self.unread.len();
        if let Some(frozen) = self.frozen.take() {
            self.unfreeze(frozen, size);
        }
        // The unread bytes move to the front only if at least as many were consumed before them.
        // So all the moves together copy no more than the stream's length.
        if self.unread.start >= len {
            if len > 0 {
                self.bytes.copy_within(self.unread.clone(), 0);
            }
            self.unread = 0..len;
        }
        let is_wasteful = self.allocated > KEPT_CAPACITY.max(4 * (len + size));
        if is_wasteful || self.bytes.capacity() < self.unread.end + size {
            self.bytes.truncate(self.unread.end);
            self.bytes.advance(self.unread.start);
            self.unread = 0..len;
            // Reclaiming fails while frames that were cut from this memory are alive.
            if is_wasteful || !self.bytes.try_reclaim(size) {
                self.reallocate(2 * (len + size));
            }
        }
    }

    /// Records a read that put `len` bytes in the room.
    #[inline]
    pub(super) fn filled(&mut self, len: usize) {
        self.unread.end += len;
        self.fresh = self.fresh.saturating_add(len);
        self.read_size.adapt(len);
    }

    pub(super) fn into_unread(self) -> Bytes {
        (self.frozen.unwrap_or(self.bytes.freeze())).slice(self.unread)
    }

    #[inline(never)]
    fn freeze_and_slice(&mut self, range: Range<usize>) -> Bytes {
        // After a freeze, the next read may copy all the unread bytes. With a long partial delimiter
        // and short reads, the same bytes would be copied for every read, which is quadratic. So if
        // most of them are old, only the frame is copied.
        if self.unread.len() / 2 > self.fresh {
            return Bytes::copy_from_slice(&self.bytes[range]);
        }
        self.fresh = 0;
        let frozen = self.bytes.split_to(self.unread.end).freeze();
        self.frozen.insert(frozen).slice(range)
    }

    /// Puts the unread bytes back in `bytes`, so that a read of `size` bytes can follow them.
    fn unfreeze(&mut self, mut frozen: Bytes, size: usize) {
        let len = self.unread.len();
        if self.bytes.capacity() < len + size {
            // Once `bytes` is dropped, the memory can be reused if the caller has kept no frame.
            self.bytes = BytesMut::new();
            match frozen.try_into_mut() {
                Ok(bytes) => {
                    self.bytes = bytes;
                    self.bytes
                        .advance(std::mem::replace(&mut self.unread, 0..len).start);
                    // Asking for all the memory moves the bytes to its start, if that is cheap.
                    let _ = self.bytes.try_reclaim(self.allocated - len);
                    return;
                }
                Err(shared) => frozen = shared,
            }
            self.reallocate(2 * (len + size));
        }
        let unread = &frozen[std::mem::replace(&mut self.unread, 0..len)];
        match self.bytes.get_mut(..len) {
            Some(zeroed) => zeroed.copy_from_slice(unread),
            None => {
                self.bytes.clear();
                self.bytes.extend_from_slice(unread);
            }
        }
    }

    fn reallocate(&mut self, capacity: usize) {
        let mut bytes = BytesMut::with_capacity(capacity);
        bytes.extend_from_slice(&self.bytes);
        self.bytes = bytes;
        self.allocated = capacity;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fill(buffer: &mut FrameBuffer, byte: u8, most: usize) {
        let room = buffer.room();
        let len = room.len().min(most);
        room[..len].fill(byte);
        buffer.filled(len);
    }

    fn take(buffer: &mut FrameBuffer, len: fn(usize) -> usize) -> Bytes {
        let frame = buffer.front(len(buffer.unread().len()));
        buffer.consume(frame.len());
        frame
    }

    #[test]
    fn the_memory_of_a_long_frame_is_given_up_afterwards() {
        let mut buffer = FrameBuffer::default();
        while buffer.unread().len() < 8 << 20 {
            fill(&mut buffer, b'a', usize::MAX);
        }
        fill(&mut buffer, b'b', 2);
        take(&mut buffer, |len| len - 2);
        fill(&mut buffer, b'c', 1);
        assert_eq!(buffer.unread(), b"bbc");
        assert!(buffer.allocated <= KEPT_CAPACITY);
    }

    #[test]
    fn frames_that_are_kept_lie_side_by_side_even_if_each_was_a_read() {
        let mut buffer = FrameBuffer::default();
        let frames = [b'a', b'b', b'c'].map(|byte| {
            fill(&mut buffer, byte, 10);
            take(&mut buffer, |len| len)
        });
        assert_eq!(frames[0].as_ptr().wrapping_add(20), frames[2].as_ptr());
        assert_eq!(frames[0], [b'a'; 10][..]);
    }
}
