//! The recent bytes of a stream, from which excerpts are cut.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::ops::Range;

use bytes::{Buf, Bytes, BytesMut};

/// How many excerpts the caller can hold at a time before each further one costs a copy.
const MOST_RETIRED: usize = 8;

/// A range of a stream: a contiguous copy of its first bytes, then chunks as they were pushed.
///
/// Chunks are searched in place. Only bytes that an excerpt may need are copied, and copying them
/// lets go of their chunk, which may be far larger.
#[derive(Clone)]
pub(super) struct SlidingWindow {
    joined: Bytes,
    /// None of them is empty.
    chunks: VecDeque<Bytes>,
    range: Range<u64>,
    /// Earlier values of `joined`, oldest first. Memory cannot be appended to while an excerpt
    /// shares it. So the window takes turns among several copies, and goes back to one whose
    /// excerpts are dropped: that needs only the bytes that have come since.
    retired: Vec<Retired>,
}

#[derive(Clone)]
struct Retired {
    bytes: Bytes,
    start: u64,
}

impl Retired {
    fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }
}

impl SlidingWindow {
    pub(super) fn empty_at(position: u64) -> Self {
        Self {
            joined: Bytes::new(),
            chunks: VecDeque::new(),
            range: position..position,
            retired: Vec::new(),
        }
    }

    pub(super) fn start(&self) -> u64 {
        self.range.start
    }

    pub(super) fn end(&self) -> u64 {
        self.range.end
    }

    pub(super) fn push(&mut self, chunk: Bytes) {
        if !chunk.is_empty() {
            self.range.end += chunk.len() as u64;
            self.chunks.push_back(chunk);
        }
    }

    /// The contiguous bytes from `position` on, which must lie in the joined bytes or at their end.
    pub(super) fn bytes_at(&self, position: u64) -> &[u8] {
        match (&self.joined[self.index(position)..], self.chunks.front()) {
            ([], Some(chunk)) => chunk,
            (joined, _) => joined,
        }
    }

    pub(super) fn discard_before(&mut self, position: u64) {
        let len = position.saturating_sub(self.range.start) as usize;
        self.range.start += len as u64;
        let in_joined = len.min(self.joined.len());
        self.joined.advance(in_joined);
        self.take_from_chunks(len - in_joined, |_| {});
        self.retired.retain(|copy| copy.end() > self.range.start);
    }

    /// Makes the bytes before `position` contiguous.
    pub(super) fn join_to(&mut self, position: u64) {
        let missing = self.index(position).saturating_sub(self.joined.len());
        if missing > 0 {
            let joined = core::mem::take(&mut self.joined).try_into_mut();
            let mut joined = joined.unwrap_or_else(|shared| self.retire(shared));
            joined.reserve(missing);
            self.take_from_chunks(missing, |bytes| joined.extend_from_slice(bytes));
            self.joined = joined.freeze();
        }
    }

    /// Sets aside the joined bytes, which an excerpt shares, and returns a copy that none does.
    fn retire(&mut self, shared: Bytes) -> BytesMut {
        let start = self.range.start;
        let unshared = self.retired.extract_if(.., |copy| copy.bytes.is_unique());
        let mut copy = unshared.last().map_or_else(BytesMut::new, |newest| {
            let mut bytes = BytesMut::from(newest.bytes);
            bytes.advance((start - newest.start) as usize);
            bytes
        });
        copy.extend_from_slice(&shared[copy.len()..]);

        if self.retired.len() == MOST_RETIRED {
            self.retired.remove(0);
        }
        if !shared.is_empty() {
            let bytes = shared;
            self.retired.push(Retired { bytes, start });
        }
        copy
    }

    /// The bytes in `range`, in memory that is at most a few times their size.
    pub(super) fn cut(&mut self, range: Range<u64>) -> Bytes {
        let indexes = self.index(range.start)..self.index(range.end);
        if indexes.end > self.joined.len() {
            // Joining twice what is needed lets the next excerpts share this copy if they are near.
            self.join_to(self.end().min(range.end + indexes.len() as u64));
        }
        if indexes.len() >= self.joined.len() / 4 {
            self.joined.slice(indexes)
        } else {
            Bytes::copy_from_slice(&self.joined[indexes])
        }
    }

    fn index(&self, position: u64) -> usize {
        (position - self.range.start) as usize
    }

    fn take_from_chunks(&mut self, mut len: usize, mut take: impl FnMut(&[u8])) {
        while len > 0 {
            let first = &mut self.chunks[0];
            let step = len.min(first.len());
            take(&first[..step]);
            first.advance(step);
            len -= step;
            if first.is_empty() {
                self.chunks.pop_front();
            }
        }
    }
}
