//! The codec whose items are the bytes between delimiters.

use std::io;
use std::sync::LazyLock;

use bytes::BytesMut;
use tokio_util::codec::{Decoder, Encoder};

use super::cursor::{BufferCursor, LINE_ENDINGS};
use super::encoder::FrameEncoder;
use super::frame::Frame;
use crate::adapter::{Input, ReadSize};
use crate::{EndOfInput, Match, Matcher, Pattern};

/// The delimiters of [`DelimiterCodec::lines`].
static LINES: LazyLock<Pattern> =
    LazyLock::new(|| Pattern::any_of(LINE_ENDINGS).expect("the needles are short and not empty"));
/// The index of CR in [`LINE_ENDINGS`].
const CR: usize = 1;

/// Frames a stream on a delimiter of any length, or on any of a set.
///
/// **Delimiters are leftmost-longest matches, so one that may grow waits for the next byte.** With
/// `\r` and `\r\n`, a request that ends in `\r` and its reply deadlock. Use [`lines`](Self::lines),
/// or a `Delimited` with [another match kind](crate::stream::Delimited::set_match_kind).
///
/// Frames are cut from the read buffer without copying, and no byte is searched twice. Between reads
/// the buffer holds at most the limit and a partial delimiter. [Fairness](super#fairness) is the
/// reader's.
///
/// An unfinished frame stays in the read buffer, so taking a `Framed` apart or changing its codec
/// loses nothing. You may also consume, clear or replace the buffer between calls: the codec then
/// searches what is left from its start, and its offsets do not count the bytes that you took. It
/// cannot see bytes overwritten in the middle of what it has searched, which may be up to 4 KiB
/// more than the frames given out.
///
/// # Cancel safety
///
/// All state is in the codec and the read buffer, so cancelling `next()` loses nothing.
///
/// # Examples
///
/// ```
/// use futures::{SinkExt, TryStreamExt};
/// use straddle::{Pattern, codec::DelimiterCodec};
/// use tokio_util::codec::Framed;
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let codec = DelimiterCodec::new(&Pattern::new("\r\n.\r\n")?, 1024);
/// let (client, server) = tokio::io::duplex(64);
/// let mut client = Framed::new(client, codec.clone());
/// let mut server = Framed::new(server, codec);
///
/// client.send("two\r\nlines").await?;
/// assert_eq!(server.try_next().await?.unwrap().into_result()?, "two\r\nlines");
/// assert!(client.send("smuggled\r\n.\r\nQUIT").await.is_err());
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// Decoding never fails: see [`Frame`].
///
/// The encoder appends the pattern's first needle that is not empty to any bytes. It writes nothing
/// and fails with [`InvalidInput`](io::ErrorKind::InvalidInput) unless the two would decode at once
/// to exactly that frame. So it refuses:
///
/// - a payload over the limit;
/// - a payload that holds a delimiter, or makes one with what follows, as `xa` does with `aa`;
/// - every payload, if the first delimiter is the start of another: list `\r\n` before `\r`;
/// - every payload, if the pattern has no needles, or is of regexes. Give the writing half of the
///   connection a codec of its own, with the needle to send.
#[derive(Clone, Debug)]
pub struct DelimiterCodec {
    cursor: BufferCursor,
    framing: Framing,
    state: DecodeState,
    /// A delimiter that was set before the last frame was wholly consumed, and applies after it.
    next_pattern: Option<Pattern>,
    max_len: usize,
    end_of_input: EndOfInput,
    read_size: ReadSize,
    encoder: FrameEncoder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Framing {
    Delimiter,
    /// An LF straight after a CR belongs to that CR's line.
    Lines,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum DecodeState {
    /// The buffer starts where a frame does.
    FrameStart,
    /// The buffer starts within a frame that was reported as too long.
    Discarding,
    /// The buffer starts after a line that ended in CR, perhaps with an LF to drop.
    AfterCr,
}

/// [`Frame::TooLong`] by itself, for `await_delimiter` to return. That function is not inlined, so
/// if it returned a `Frame`, the compiler would copy every frame of `decode` through the stack.
struct TooLong {
    start: u64,
}

impl From<TooLong> for Frame {
    #[inline]
    fn from(TooLong { start }: TooLong) -> Self {
        Self::TooLong { start }
    }
}

impl DelimiterCodec {
    /// A codec for frames of at most `max_len` bytes, not counting the delimiter.
    ///
    /// The limit is exact however the input is chunked. A longer frame gives one
    /// [`Frame::TooLong`] as soon as that is certain.
    pub fn new(delimiter: &Pattern, max_len: usize) -> Self {
        Self {
            cursor: BufferCursor::new(delimiter),
            framing: Framing::Delimiter,
            state: DecodeState::FrameStart,
            next_pattern: None,
            max_len,
            end_of_input: EndOfInput::default(),
            read_size: ReadSize::default(),
            encoder: FrameEncoder::new(delimiter),
        }
    }

    /// A codec for lines of at most `max_len` bytes that end in LF, CRLF or CR. It encodes with LF.
    ///
    /// A line is given on the first byte of its ending, so one that ends in CR never waits for the
    /// peer. That byte is the frame's delimiter: needle 0 for LF, and 1 for CR. An LF that follows a
    /// CR stays in the read buffer until the next decode drops it, even if the delimiter has changed
    /// by then.
    ///
    /// # Examples
    ///
    /// ```
    /// use bytes::BytesMut;
    /// use straddle::codec::DelimiterCodec;
    /// use tokio_util::codec::Decoder;
    ///
    /// let mut codec = DelimiterCodec::lines(1024);
    /// let mut buffer = BytesMut::from("one\r");
    /// assert_eq!(codec.decode(&mut buffer)?.unwrap().into_result()?, "one");
    ///
    /// buffer.extend_from_slice(b"\ntwo\n");
    /// assert_eq!(codec.decode(&mut buffer)?.unwrap().into_result()?, "two");
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn lines(max_len: usize) -> Self {
        Self {
            framing: Framing::Lines,
            ..Self::new(&LINES, max_len)
        }
    }

    /// Sets what the end of input does. The default, [`EndOfInput::Final`], gives what is left as
    /// [`Frame::Unterminated`]; [`EndOfInput::Pause`] keeps it until its delimiter arrives.
    #[must_use]
    pub fn end_of_input(mut self, end_of_input: EndOfInput) -> Self {
        self.end_of_input = end_of_input;
        self
    }

    /// Changes the delimiter, for decoding and encoding.
    ///
    /// It applies from the end of the last frame, to bytes already read too, and offsets go on. A
    /// frame that was reported as [too long](Frame::TooLong) still ends at the old delimiter, whether
    /// or not that has arrived.
    ///
    /// Call it straight after an item. Once a `Framed` has returned `Pending`, it does not look at
    /// its buffer again until more bytes arrive.
    ///
    /// # Examples
    ///
    /// ```
    /// use bytes::BytesMut;
    /// use straddle::{Pattern, codec::DelimiterCodec};
    /// use tokio_util::codec::Decoder;
    ///
    /// let mut codec = DelimiterCodec::new(&Pattern::new("\r\n")?, 1024);
    /// let mut buffer = BytesMut::from("DATA\r\none\r\ntwo\r\n.\r\n");
    /// assert_eq!(codec.decode(&mut buffer)?.unwrap().into_result()?, "DATA");
    ///
    /// codec.set_delimiter(&Pattern::new("\r\n.\r\n")?);
    /// assert_eq!(codec.decode(&mut buffer)?.unwrap().into_result()?, "one\r\ntwo");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn set_delimiter(&mut self, delimiter: &Pattern) {
        self.encoder = FrameEncoder::new(delimiter);
        self.next_pattern = Some(delimiter.clone());
        if self.state == DecodeState::FrameStart {
            self.start_frame();
        }
    }

    /// Changes the limit, for every frame not yet reported.
    pub fn set_max_len(&mut self, max_len: usize) {
        self.max_len = max_len;
    }

    /// The most bytes that a frame may have.
    pub fn max_len(&self) -> usize {
        self.max_len
    }

    /// The matcher. It may be ahead of the frames given out.
    pub fn matcher(&self) -> &Matcher {
        self.cursor.matcher()
    }

    #[inline(always)]
    fn next_delimiter(&mut self, buffer: &[u8]) -> Option<Match> {
        match self.framing {
            Framing::Delimiter => self.cursor.next_match(buffer),
            Framing::Lines => self.cursor.next_line_ending(buffer),
        }
    }

    /// Ends the line before the buffer's first byte, which is dropped if it is an LF.
    #[inline(always)]
    fn end_line_after_cr(&mut self, buffer: &mut BytesMut) {
        if let Some(&byte) = buffer.first() {
            if byte == b'\n' {
                self.cursor.skip_lf(buffer);
            }
            self.state = DecodeState::FrameStart;
        }
    }

    /// Drops what is left of the last frame: the rest of an oversized one, and an LF after a CR.
    /// The state is then `FrameStart`, unless the input is open and more of it is needed.
    #[inline(never)]
    fn drop_rest_of_frame(&mut self, buffer: &mut BytesMut, input: Input) {
        if self.state == DecodeState::Discarding {
            let delimiter = self.next_delimiter(buffer).or_else(|| match input {
                Input::Open => None,
                Input::Ended => self.cursor.next_held(),
            });
            let len = match delimiter {
                Some(delimiter) => {
                    self.state = self.state_after(delimiter);
                    self.cursor.len_before(delimiter.end())
                }
                None => self.cursor.certain_len(),
            };
            self.cursor.skip(buffer, len);
        }
        if self.state == DecodeState::AfterCr {
            self.end_line_after_cr(buffer);
        }
        if self.state == DecodeState::FrameStart || input == Input::Ended {
            self.start_frame();
        }
    }

    /// Begins a frame at the buffer's first byte, under the delimiter that was last set.
    fn start_frame(&mut self) {
        self.state = DecodeState::FrameStart;
        if let Some(delimiter) = self.next_pattern.take() {
            self.cursor = self.cursor.with_pattern(&delimiter);
            self.framing = Framing::Delimiter;
        }
    }

    #[inline]
    fn state_after(&self, delimiter: Match) -> DecodeState {
        match (self.framing, delimiter.needle()) {
            (Framing::Lines, CR) => DecodeState::AfterCr,
            _ => DecodeState::FrameStart,
        }
    }

    /// Consumes a frame and its delimiter.
    #[inline(always)]
    fn end_frame(&mut self, buffer: &mut BytesMut, delimiter: Match) -> Frame {
        self.state = self.state_after(delimiter);
        let start = self.cursor.start();
        let len = self.cursor.len_before(delimiter.start());
        if len > self.max_len {
            self.cursor.skip(buffer, len + delimiter.len());
            return Frame::TooLong { start };
        }
        let mut data = self.cursor.take(buffer, len + delimiter.len());
        data.truncate(len);
        let data = data.freeze();
        Frame::Complete { data, delimiter }
    }

    /// With no delimiter in the buffer: enforces the limit, and prepares for the next read.
    #[inline(never)]
    fn await_delimiter(&mut self, buffer: &mut BytesMut) -> Option<TooLong> {
        let start = self.cursor.start();
        let len = self.cursor.certain_len();
        let too_long = (len > self.max_len).then_some(TooLong { start });
        if too_long.is_some() {
            self.cursor.skip(buffer, len);
            self.state = DecodeState::Discarding;
        }
        self.read_size.make_room(buffer);
        self.cursor.remember(buffer);
        too_long
    }

    /// At a final end of input: the frames of held delimiters, then what is left.
    fn last_frame(&mut self, buffer: &mut BytesMut) -> Option<Frame> {
        if let Some(delimiter) = self.cursor.next_held() {
            return Some(self.end_frame(buffer, delimiter));
        }
        let start = self.cursor.start();
        let len = buffer.len();
        let data = self.cursor.take(buffer, len).freeze();
        self.cursor.end_stream();
        if len > self.max_len {
            return Some(Frame::TooLong { start });
        }
        (len > 0).then_some(Frame::Unterminated { data, start })
    }
}

impl Decoder for DelimiterCodec {
    type Item = Frame;
    type Error = io::Error;

    #[inline]
    fn decode(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Frame>> {
        self.cursor.check(buffer);
        if self.state == DecodeState::AfterCr && self.next_pattern.is_none() {
            self.end_line_after_cr(buffer);
        } else if self.state != DecodeState::FrameStart {
            self.drop_rest_of_frame(buffer, Input::Open);
        }
        if self.state == DecodeState::FrameStart
            && let Some(delimiter) = self.next_delimiter(buffer)
        {
            return Ok(Some(self.end_frame(buffer, delimiter)));
        }
        Ok(self.await_delimiter(buffer).map(Frame::from))
    }

    fn decode_eof(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Frame>> {
        let frame = self.decode(buffer)?;
        if frame.is_some() || self.end_of_input == EndOfInput::Pause {
            return Ok(frame);
        }
        if self.state == DecodeState::FrameStart {
            return Ok(self.last_frame(buffer));
        }
        // What follows the last frame may be under a new delimiter, and then is not yet searched.
        self.drop_rest_of_frame(buffer, Input::Ended);
        Ok(self.decode(buffer)?.or_else(|| self.last_frame(buffer)))
    }
}

impl<T: AsRef<[u8]>> Encoder<T> for DelimiterCodec {
    type Error = io::Error;

    fn encode(&mut self, payload: T, out: &mut BytesMut) -> io::Result<()> {
        self.encoder.encode(payload.as_ref(), self.max_len, out)
    }
}
