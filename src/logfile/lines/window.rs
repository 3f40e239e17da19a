//! The part of the input that is in memory, and where in the file it lies.
//!
//! A *position* counts bytes of the text that is searched; an *offset* counts bytes of the file.
//! They differ only when the text is decoded from another encoding.

use std::cell::Cell;
use std::io;
use std::ops::Range;
use std::vec::Vec;
use std::{thread_local, vec};

use super::position::Place;
use crate::logfile::input::{Decoded, Layout, Transcoder};

/// Large enough to hide the system call, small enough to be searched from the L2 cache.
const LONGEST_READ: usize = 256 * 1024;

/// Reads start this short and grow when they fill, so a quiet connection costs little.
const FIRST_READ: usize = 8 * 1024;

/// With a limit on lines, the start of a file may be enough, and then little is read in vain.
const FIRST_READ_WITH_LIMIT: usize = 64 * 1024;

/// Text lies at the same place in a cache line as it does in the page cache. A kernel's copy
/// between addresses that are a few bytes out of step is five times slower on some AMD processors.
const CACHE_LINE: usize = 64;

thread_local! {
    /// The buffer of this thread's last search. Making a new one takes as long as searching it.
    static SPARE_BUFFER: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

pub(super) struct Window {
    /// The text, and without decoding some spare room around it.
    buffer: Vec<u8>,
    /// Where in the buffer the text starts.
    front: usize,
    held: Range<u64>,
    read_len: usize,
    decoding: Option<Decoding>,
    /// The last position that was located. `locate` counts bytes and newlines from there.
    cursor: Cell<KnownPlace>,
}

#[derive(Clone, Copy)]
struct KnownPlace {
    position: u64,
    place: Place,
}

struct Decoding {
    transcoder: Transcoder,
    stored: Vec<u8>,
    widths: Vec<u8>,
    /// The offset of the window's end.
    end_offset: u64,
}

impl Window {
    pub(super) fn new(layout: Layout, place: Place) -> Self {
        Self {
            buffer: match layout.charset {
                None => SPARE_BUFFER.try_with(Cell::take).unwrap_or_default(),
                Some(_) => Vec::new(),
            },
            front: 0,
            held: 0..0,
            read_len: FIRST_READ,
            decoding: layout.charset.map(|charset| Decoding {
                transcoder: Transcoder::new(charset),
                stored: vec![0; LONGEST_READ / 8],
                widths: Vec::new(),
                end_offset: place.offset,
            }),
            cursor: Cell::new(KnownPlace { position: 0, place }),
        }
    }

    pub(super) fn start(&self) -> u64 {
        self.held.start
    }

    pub(super) fn end(&self) -> u64 {
        self.held.end
    }

    #[inline]
    pub(super) fn text(&self, positions: Range<u64>) -> &[u8] {
        &self.buffer[self.indices(positions)]
    }

    #[inline]
    pub(super) fn all_text(&self) -> &[u8] {
        self.text(self.held.clone())
    }

    #[inline]
    fn indices(&self, positions: Range<u64>) -> Range<usize> {
        let index = |position| self.front + (position - self.held.start) as usize;
        index(positions.start)..index(positions.end)
    }

    /// The position of the first newline among `positions`.
    #[inline]
    pub(super) fn find_newline(&self, positions: Range<u64>) -> Option<u64> {
        let start = positions.start;
        memchr::memchr(b'\n', self.text(positions)).map(|index| start + index as u64)
    }

    /// The position of the last newline among `positions`.
    #[inline]
    pub(super) fn find_last_newline(&self, positions: Range<u64>) -> Option<u64> {
        let start = positions.start;
        memchr::memrchr(b'\n', self.text(positions)).map(|index| start + index as u64)
    }

    /// Skips the short reads, for an input that has its bytes ready.
    pub(super) fn expect_much(&mut self, max_lines: u64) {
        self.read_len = match max_lines {
            u64::MAX => LONGEST_READ,
            _ => FIRST_READ_WITH_LIMIT,
        };
    }

    /// Where the next stored bytes are to be put.
    pub(super) fn room(&mut self) -> io::Result<&mut [u8]> {
        match self.decoding {
            Some(ref mut decoding) => Ok(&mut decoding.stored),
            None => self.make_room().map(|room| &mut self.buffer[room]),
        }
    }

    /// Adds the first `len` bytes of the room to the text.
    pub(super) fn accept(&mut self, len: usize) {
        if self.decoding.is_some() {
            return self.decode(|transcoder, stored, out| transcoder.push(&stored[..len], out));
        }
        if len == self.read_len {
            self.read_len = LONGEST_READ.min(4 * len);
        }
        self.held.end += len as u64;
    }

    /// Adds a newline that the input lacks at its end.
    pub(super) fn supply_newline(&mut self) {
        let end = self.indices(self.held.clone()).end;
        match self.buffer.get_mut(end) {
            Some(spare) => *spare = b'\n',
            None => self.buffer.push(b'\n'),
        }
        self.held.end += 1;
        if let Some(decoding) = &mut self.decoding {
            decoding.widths.push(0);
        }
    }

    pub(super) fn is_partly_utf8(&self) -> bool {
        (self.decoding.as_ref()).is_some_and(|decoding| decoding.transcoder.is_partly_utf8())
    }

    /// Moves the text to the buffer's start, and returns the indices to read into.
    fn make_room(&mut self) -> io::Result<Range<usize>> {
        let text = self.indices(self.held.clone());
        let len = CACHE_LINE + text.len() + self.read_len;
        if let Some(more) = len.checked_sub(self.buffer.len()) {
            // A user may allow longer lines than there is memory for.
            self.buffer.try_reserve(more)?;
            self.buffer.resize(len, 0);
        }
        let last = self.cursor.get();
        let offset = last.place.offset - (last.position - self.held.start);
        self.front = (offset as usize).wrapping_sub(self.buffer.as_ptr().addr()) % CACHE_LINE;
        let end = self.front + text.len();
        if self.front != text.start {
            self.buffer.copy_within(text, self.front);
        }
        Ok(end..end + self.read_len)
    }

    /// Ends the input.
    pub(super) fn finish(&mut self) {
        self.decode(|transcoder, _, out| transcoder.finish(out));
    }

    fn decode(&mut self, step: impl FnOnce(&mut Transcoder, &[u8], &mut Decoded<'_>)) {
        let Some(decoding) = &mut self.decoding else {
            return;
        };
        let used = self.buffer.len();
        let mut out = Decoded {
            text: &mut self.buffer,
            widths: &mut decoding.widths,
        };
        step(&mut decoding.transcoder, &decoding.stored, &mut out);
        decoding.end_offset += sum(&decoding.widths[used..]);
        self.held.end = self.held.start + self.buffer.len() as u64;
    }

    /// Lets go of the text before `position`.
    pub(super) fn release(&mut self, position: u64) {
        let position = position.max(self.held.start);
        let kept = self.indices(position..self.held.end);
        // Moving no more than is freed keeps the cost linear.
        if position - self.held.start < kept.len() as u64 {
            return;
        }
        if self.cursor.get().position < position {
            self.locate(position);
        }
        match &mut self.decoding {
            None => self.front = kept.start,
            Some(decoding) => {
                self.buffer.drain(..kept.start);
                decoding.widths.drain(..kept.start);
            }
        }
        self.held.start = position;
    }

    #[inline]
    pub(super) fn locate(&self, position: u64) -> Place {
        let last = self.cursor.get();
        let between = self.indices(position.min(last.position)..position.max(last.position));
        let step = |from: u64, distance: u64| {
            if position >= last.position {
                from.saturating_add(distance)
            } else {
                from - distance
            }
        };
        let bytes = match &self.decoding {
            None => between.len() as u64,
            Some(decoding) => sum(&decoding.widths[between.clone()]),
        };
        let newlines = || bytecount::count(&self.buffer[between], b'\n') as u64;
        let place = Place {
            offset: step(last.place.offset, bytes),
            newlines: last.place.newlines.map(|count| step(count, newlines())),
        };
        self.cursor.set(KnownPlace { position, place });
        place
    }

    /// Counts on as if this many newlines came before `position`.
    pub(super) fn set_newlines_before(&self, position: u64, newlines: u64) {
        let mut place = self.locate(position);
        place.newlines = place.newlines.and(Some(newlines));
        self.cursor.set(KnownPlace { position, place });
    }

    /// The first position whose offset is `offset` or more, once the window has reached it.
    pub(super) fn position_of(&self, offset: u64) -> Option<u64> {
        let Some(decoding) = &self.decoding else {
            let last = self.cursor.get();
            let end_offset = last.place.offset + (self.held.end - last.position);
            return Some(
                self.held
                    .end
                    .saturating_sub(end_offset.checked_sub(offset)?),
            );
        };
        let mut spare = decoding.end_offset.checked_sub(offset)?;
        let after = decoding.widths.iter().rev().take_while(|&&width| {
            let rest = spare.checked_sub(width.into());
            rest.map(|rest| spare = rest).is_some()
        });
        Some(self.held.end - after.count() as u64)
    }
}

impl Drop for Window {
    fn drop(&mut self) {
        // One that has grown for a long line is not worth its memory.
        if self.buffer.capacity() <= 4 * LONGEST_READ {
            let _ = SPARE_BUFFER.try_with(|spare| spare.set(std::mem::take(&mut self.buffer)));
        }
    }
}

fn sum(widths: &[u8]) -> u64 {
    widths.iter().map(|&width| u64::from(width)).sum()
}
