//! Copying a stream to the output while parts of it are replaced, and holding back its last bytes.

use alloc::vec::Vec;
use core::ops::Range;

use bytes::{Buf, BytesMut};

use super::look_behind::LookBehind;

/// The last bytes of a stream, which a replacer keeps between chunks.
#[derive(Clone, Default)]
pub(super) struct Holdback {
    bytes: BytesMut,
    /// The stream offset of the first of `bytes`.
    start: u64,
    /// The bytes before `start`.
    before: LookBehind,
    /// The offset up to which the input is copied or replaced. It is past `start` when bytes that
    /// are already masked or released may be the start of another secret.
    done: u64,
    /// The offset of the last release. No byte before it waits for the matcher.
    released: u64,
}

impl Holdback {
    pub(super) fn empty_at(offset: u64) -> Self {
        Self {
            bytes: BytesMut::new(),
            start: offset,
            before: LookBehind::default(),
            done: offset,
            released: offset,
        }
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub(super) fn start(&self) -> u64 {
        self.start
    }

    pub(super) fn before(&self) -> &[u8] {
        self.before.bytes()
    }

    /// Makes the input's end the start of a stream, with nothing before it.
    pub(super) fn forget_before(&mut self) {
        self.before = LookBehind::default();
    }

    /// Whether any byte is neither copied nor replaced.
    pub(super) fn has_unwritten(&self) -> bool {
        self.done < self.start + self.bytes.len() as u64
    }
}

/// The held bytes and the chunk after them, on their way to the output. Positions are stream
/// offsets, and only move forward.
pub(super) struct Edit<'a> {
    held: &'a mut Holdback,
    chunk: &'a [u8],
    chunk_start: u64,
    out: &'a mut Vec<u8>,
    /// The length at which `out` counts as full.
    limit: usize,
}

impl<'a> Edit<'a> {
    pub(super) fn new(
        held: &'a mut Holdback,
        chunk: &'a [u8],
        out: &'a mut Vec<u8>,
        limit: usize,
    ) -> Self {
        Self {
            chunk_start: held.start + held.bytes.len() as u64,
            held,
            chunk,
            out,
            limit,
        }
    }

    /// The offset up to which the input is copied or replaced.
    pub(super) fn done(&self) -> u64 {
        self.held.done
    }

    /// The offset of the first byte that is still at hand.
    pub(super) fn start(&self) -> u64 {
        self.held.start
    }

    /// The offset of the last release.
    pub(super) fn released(&self) -> u64 {
        self.held.released
    }

    /// Records a release of all the input so far.
    pub(super) fn release(&mut self) {
        self.held.released = self.chunk_start + self.chunk.len() as u64;
    }

    pub(super) fn is_full(&self) -> bool {
        self.out.len() >= self.limit
    }

    /// Copies the input before `range`, and writes `replacement` in its place.
    #[inline]
    pub(super) fn replace(&mut self, range: Range<u64>, replacement: &[u8]) {
        self.copy_to(range.start);
        self.skip_to(range.end);
        self.out.extend_from_slice(replacement);
    }

    #[inline]
    pub(super) fn copy_to(&mut self, end: u64) {
        let range = self.held.done..end;
        if range.is_empty() {
            return;
        }
        if range.start < self.chunk_start {
            let in_held = self.in_held(&range);
            self.out.extend_from_slice(&self.held.bytes[in_held]);
        }
        let in_chunk = self.in_chunk(&range);
        self.out.extend_from_slice(&self.chunk[in_chunk]);
        self.held.done = end;
    }

    #[inline]
    pub(super) fn skip_to(&mut self, end: u64) {
        self.held.done = self.held.done.max(end);
    }

    /// The input in `range`. Unless it lies in the chunk, it is put together in `scratch`.
    pub(super) fn input<'s>(&'s self, range: Range<u64>, scratch: &'s mut Vec<u8>) -> &'s [u8] {
        let in_chunk = &self.chunk[self.in_chunk(&range)];
        if range.start >= self.chunk_start {
            return in_chunk;
        }
        scratch.clear();
        scratch.extend_from_slice(&self.held.bytes[self.in_held(&range)]);
        scratch.extend_from_slice(in_chunk);
        scratch
    }

    /// Keeps the input in `range`, and no other, for the next edit.
    pub(super) fn hold(self, range: Range<u64>) {
        let in_held = self.in_held(&range);
        let in_chunk = self.in_chunk(&range);
        self.held.before.advance(&self.held.bytes[..in_held.start]);
        self.held.before.advance(&self.chunk[..in_chunk.start]);
        self.held.bytes.advance(in_held.start);
        self.held.bytes.extend_from_slice(&self.chunk[in_chunk]);
        self.held.start = range.start;
    }

    /// The part of `range` that lies in the held bytes, as indexes into them.
    #[inline]
    fn in_held(&self, range: &Range<u64>) -> Range<usize> {
        let index = |offset: u64| (offset.min(self.chunk_start) - self.held.start) as usize;
        index(range.start)..index(range.end)
    }

    /// The part of `range` that lies in the chunk, as indexes into it.
    #[inline]
    fn in_chunk(&self, range: &Range<u64>) -> Range<usize> {
        let index = |offset: u64| offset.saturating_sub(self.chunk_start) as usize;
        index(range.start)..index(range.end)
    }
}
