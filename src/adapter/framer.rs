//! The logic of `io::Delimited` and `stream::Delimited`: frames, parts and plain reads from one buffer.

use std::{fmt, io};

use bytes::Bytes;

use super::frame_buffer::FrameBuffer;
use super::frame_error::FrameError;
use super::searches::Searches;
use super::step::{Input, STRIDE, StepOutcome};
use crate::{Match, MatchKind, Pattern};

/// A step searches at least this many bytes, as a shorter search takes just as long.
const SHORTEST_STEP: usize = 256;

/// A `Delimited` reader taken apart. The rest of the stream is `unread`, then the bytes of `inner`.
///
/// `Debug` shows none of the bytes.
///
/// # Examples
///
/// ```
/// use straddle::{Pattern, io::Delimited};
///
/// let mut reader = Delimited::new(&b"Upgrade: chat\r\n\r\nhello"[..]);
/// reader.next_frame(&Pattern::new("\r\n\r\n")?, 1024)?;
/// assert_eq!(reader.into_parts().unread, "hello");
/// # Ok::<(), std::io::Error>(())
/// ```
#[non_exhaustive]
pub struct DelimitedParts<R> {
    /// The reader.
    pub inner: R,
    /// What was read from `inner` but not yet given out.
    pub unread: Bytes,
}

impl<R> fmt::Debug for DelimitedParts<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DelimitedParts")
            .field("unread", &self.unread.len())
            .finish_non_exhaustive()
    }
}

/// A buffer, and the searches in it.
///
/// No step consumes anything unless it succeeds, which makes errors and cancellation harmless.
pub(crate) struct Framer {
    buffer: FrameBuffer,
    /// `Ended` from the read that finds the end until the caller is told. The next call reads again.
    input: Input,
    searches: Searches,
}

/// What is known about the unread bytes: `len` of them are data, and then comes `next`.
struct Data {
    len: usize,
    next: AfterData,
}

enum AfterData {
    Delimiter(Match),
    Unsearched,
    Unread,
    End,
}

/// How far a part has been read.
#[derive(Default)]
pub(crate) struct PartState {
    /// How many of the unread bytes are known to belong to the part.
    available: usize,
    delimiter: Option<Match>,
}

impl PartState {
    /// Whether a read can be answered without a step.
    #[inline]
    pub(crate) fn is_ready(&self) -> bool {
        self.available > 0 || self.delimiter.is_some()
    }

    pub(crate) fn delimiter(&self) -> Option<Match> {
        self.delimiter
    }

    /// `Debug` for a `Part`.
    pub(crate) fn debug(&self, framer: &Framer, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Part")
            .field("offset", &framer.offset())
            .field("delimiter", &self.delimiter)
            .finish_non_exhaustive()
    }
}

impl Framer {
    pub(crate) fn new() -> Self {
        Self {
            buffer: FrameBuffer::default(),
            input: Input::Open,
            searches: Searches::new(),
        }
    }

    #[inline]
    pub(crate) fn offset(&self) -> u64 {
        self.buffer.offset()
    }

    #[inline]
    pub(crate) fn unread(&self) -> &[u8] {
        self.buffer.unread()
    }

    /// Consumes the bytes of a plain read.
    #[inline]
    pub(crate) fn consume(&mut self, len: usize) {
        if len > 0 {
            self.searches.interrupt();
        }
        self.buffer.consume(len);
    }

    /// Where the next read goes. After the read, call [`filled`](Self::filled).
    #[inline]
    pub(crate) fn room(&mut self) -> &mut [u8] {
        self.buffer.room()
    }

    /// [`room`](Self::room) for an async reader, which does not need it zeroed.
    #[cfg(feature = "tokio")]
    #[inline]
    pub(crate) fn uninit_room(&mut self) -> impl bytes::BufMut {
        self.buffer.uninit_room()
    }

    /// Records a read that put `len` bytes in the room, or found the end of input.
    #[inline]
    pub(crate) fn filled(&mut self, len: usize) {
        self.buffer.filled(len);
        self.input = Input::after_read(len);
    }

    pub(crate) fn into_parts<R>(self, inner: R) -> DelimitedParts<R> {
        let unread = self.buffer.into_unread();
        DelimitedParts { inner, unread }
    }

    /// A step of a plain read. It is ready when there are unread bytes, or at the end of input.
    pub(crate) fn read_step(&mut self) -> StepOutcome<io::Result<()>> {
        match self.unread() {
            [] => StepOutcome::when_drained(&mut self.input, Ok(())),
            _ => StepOutcome::Ready(Ok(())),
        }
    }

    pub(crate) fn set_match_kind(&mut self, kind: MatchKind) {
        self.searches.set_kind(kind);
    }

    /// Chooses the delimiter for the steps that follow.
    #[inline]
    pub(crate) fn set_pattern(&mut self, pattern: &Pattern) {
        self.searches
            .select(pattern, self.buffer.offset(), self.buffer.before());
    }

    /// The next frame's delimiter, if an earlier step has found it. Most short frames need no more.
    #[inline]
    pub(crate) fn known_frame(&self, pattern: &Pattern, max_len: usize) -> Option<Match> {
        let delimiter = self.searches.current_for(pattern)?.peek()?;
        let len = delimiter.start().checked_sub(self.buffer.offset())?;
        (len <= max_len as u64).then_some(delimiter)
    }

    /// A step towards the next frame's delimiter. It is `None` if the input ends between frames.
    pub(crate) fn frame_step(&mut self, max_len: usize) -> StepOutcome<io::Result<Option<Match>>> {
        if self.is_drained() {
            return StepOutcome::NeedsInput;
        }
        // Searching far past the limit would be wasted if the caller then tries another pattern.
        let data = self.search(max_len.clamp(SHORTEST_STEP, STRIDE));
        if data.len > max_len {
            return StepOutcome::Ready(Err(FrameError::TooLong(self.offset()).into()));
        }
        match data.next {
            AfterData::Delimiter(delimiter) => StepOutcome::Ready(Ok(Some(delimiter))),
            AfterData::Unsearched => StepOutcome::Working,
            AfterData::Unread => StepOutcome::NeedsInput,
            AfterData::End => {
                self.input = Input::Open;
                StepOutcome::Ready(match data.len {
                    0 => Ok(None),
                    _ => Err(FrameError::Unterminated(self.offset()).into()),
                })
            }
        }
    }

    /// Consumes the next frame and its delimiter, and gives out the frame.
    #[inline(always)]
    pub(crate) fn take_frame(&mut self, delimiter: Match) -> Bytes {
        self.searches.current().pop();
        let len = (delimiter.start() - self.buffer.offset()) as usize;
        let frame = self.buffer.front(len);
        self.buffer.consume(len + delimiter.len());
        frame
    }

    /// A step towards a part's next bytes, or else its end, where it consumes the delimiter.
    #[inline(always)]
    pub(crate) fn part_step(&mut self, part: &mut PartState) -> StepOutcome<io::Result<()>> {
        // Every other step in a large part ends here, so this check is worth inlining by itself.
        if self.is_drained() {
            return StepOutcome::NeedsInput;
        }
        self.search_part(part)
    }

    #[inline]
    fn search_part(&mut self, part: &mut PartState) -> StepOutcome<io::Result<()>> {
        let data = self.search(STRIDE);
        part.available = data.len;
        match data.next {
            _ if data.len > 0 => StepOutcome::Ready(Ok(())),
            AfterData::Delimiter(delimiter) => {
                self.buffer.consume(delimiter.len());
                part.delimiter = Some(delimiter);
                StepOutcome::Ready(Ok(()))
            }
            AfterData::Unsearched => StepOutcome::Working,
            AfterData::Unread => StepOutcome::NeedsInput,
            AfterData::End => {
                self.input = Input::Open;
                StepOutcome::Ready(Err(FrameError::UnterminatedPart(self.offset()).into()))
            }
        }
    }

    #[inline]
    pub(crate) fn unread_of(&self, part: &PartState) -> &[u8] {
        &self.unread()[..part.available]
    }

    #[inline]
    pub(crate) fn consume_of(&mut self, part: &mut PartState, len: usize) {
        let len = len.min(part.available);
        part.available -= len;
        self.buffer.consume(len);
    }

    /// `Debug` for a `Delimited`.
    pub(crate) fn debug(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Delimited")
            .field("offset", &self.offset())
            .field("unread", &self.unread().len())
            .finish_non_exhaustive()
    }

    /// Whether nothing can be done before another read.
    #[inline]
    fn is_drained(&self) -> bool {
        self.buffer.is_empty() && self.input == Input::Open
    }

    /// Searches up to `most` more bytes, unless the next delimiter is known.
    #[inline(always)]
    fn search(&mut self, most: usize) -> Data {
        let unread = self.buffer.unread();
        let start = self.buffer.offset();
        let end = start + unread.len() as u64;
        let search = self.searches.current();
        search.skip_to(unread, start, self.buffer.before());
        if search.peek().is_none() && search.matcher().offset() < end {
            search.search(unread, start, most);
        }
        let is_all_searched = search.matcher().offset() == end;
        if search.peek().is_none() && is_all_searched && self.input == Input::Ended {
            search.release_held(unread, start, self.buffer.before());
        }
        let len = (search.data_end() - start) as usize;
        let (len, next) = match (search.peek(), self.input) {
            (Some(delimiter), _) => (len, AfterData::Delimiter(delimiter)),
            (None, _) if !is_all_searched => (len, AfterData::Unsearched),
            (None, Input::Open) => (len, AfterData::Unread),
            (None, Input::Ended) => (unread.len(), AfterData::End),
        };
        Data { len, next }
    }
}
