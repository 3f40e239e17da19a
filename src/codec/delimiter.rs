//! The codec whose items are the bytes between delimiters.

use std::io;

use bytes::BytesMut;
use tokio_util::codec::{Decoder, Encoder};

use super::cursor::Cursor;
use super::encoder::FrameEncoder;
use super::frame::Frame;
use crate::adapter::ReadSize;
use crate::{EndOfInput, Match, Matcher, Pattern};

/// Frames a stream on a delimiter of any length, or on any of a set.
///
/// Delimiters are leftmost-longest matches, so with `\r` and `\r\n` a frame that ends in `\r` waits
/// for the next byte. Frames are cut from the read buffer without copying, and no byte is searched
/// twice. Between reads the buffer holds at most the limit and a partial delimiter.
/// [Fairness](super#fairness) is the reader's.
///
/// An unfinished frame stays in the read buffer, so taking a `Framed` apart or changing its codec
/// loses nothing. You may also consume, clear or replace the buffer between calls: the codec then
/// searches what is left from its start, and its offsets do not count the bytes that you took. It
/// cannot see bytes overwritten in the middle of what it has searched.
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
/// The encoder appends the pattern's first needle to any bytes. It writes nothing and fails with
/// [`InvalidInput`](io::ErrorKind::InvalidInput) unless the two would decode at once to exactly
/// that frame. So it refuses:
///
/// - a payload over the limit;
/// - a payload that holds a delimiter, or makes one with what follows, as `xa` does with `aa`;
/// - every payload, if the first delimiter is the start of another: list `\r\n` before `\r`.
#[derive(Clone, Debug)]
pub struct DelimiterCodec {
    cursor: Cursor,
    state: State,
    max_len: usize,
    end_of_input: EndOfInput,
    read_size: ReadSize,
    encoder: FrameEncoder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// The buffer starts where a frame does.
    Framing,
    /// The buffer starts within a frame that was reported as too long.
    Discarding,
}

impl DelimiterCodec {
    /// A codec for frames of at most `max_len` bytes, not counting the delimiter.
    ///
    /// The limit is exact however the input is chunked. A longer frame gives one
    /// [`Frame::TooLong`] as soon as that is certain.
    pub fn new(delimiter: &Pattern, max_len: usize) -> Self {
        Self {
            cursor: Cursor::new(delimiter, 0),
            state: State::Framing,
            max_len,
            end_of_input: EndOfInput::default(),
            read_size: ReadSize::default(),
            encoder: FrameEncoder::new(delimiter),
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
    /// It applies from the end of the last frame, to bytes already read too, and offsets go on. An
    /// oversized frame that is still being dropped now ends at the new delimiter.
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
        self.cursor = Cursor::new(delimiter, self.cursor.start());
        self.encoder = FrameEncoder::new(delimiter);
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
        &self.cursor.matcher
    }

    #[inline]
    fn next_frame(&mut self, buffer: &mut BytesMut) -> Option<Frame> {
        while let Some(delimiter) = self.cursor.next_match(buffer) {
            if let Some(frame) = self.end_frame(buffer, delimiter) {
                return Some(frame);
            }
        }
        self.enforce_limit(buffer, self.cursor.certain_len())
    }

    /// Consumes a frame and its delimiter. Gives nothing if the frame is already reported.
    #[inline]
    fn end_frame(&mut self, buffer: &mut BytesMut, delimiter: Match) -> Option<Frame> {
        let len = self.cursor.len_before(delimiter.start());
        if self.is_oversized(len) {
            return self.end_oversized(buffer, len + delimiter.len());
        }
        let data = self.cursor.take(buffer, len);
        self.cursor.skip(buffer, delimiter.len());
        Some(Frame::Complete { data, delimiter })
    }

    /// At a final end of input: the frames of held delimiters, then what is left.
    fn last_frame(&mut self, buffer: &mut BytesMut) -> Option<Frame> {
        while let Some(delimiter) = self.cursor.matcher.next_held() {
            if let Some(frame) = self.end_frame(buffer, delimiter) {
                return Some(frame);
            }
        }
        let (start, len) = (self.cursor.start(), buffer.len());
        if self.is_oversized(len) {
            return self.end_oversized(buffer, len);
        }
        (len > 0).then(|| Frame::Unterminated {
            data: self.cursor.take(buffer, len),
            start,
        })
    }

    /// Whether a frame with `len` bytes in the buffer is over the limit.
    #[inline]
    fn is_oversized(&self, len: usize) -> bool {
        len > self.max_len || self.state == State::Discarding
    }

    /// Drops the `len` bytes of an unfinished frame if it is over the limit.
    fn enforce_limit(&mut self, buffer: &mut BytesMut, len: usize) -> Option<Frame> {
        if !self.is_oversized(len) {
            return None;
        }
        self.discard(buffer, len, State::Discarding)
    }

    fn end_oversized(&mut self, buffer: &mut BytesMut, len: usize) -> Option<Frame> {
        self.discard(buffer, len, State::Framing)
    }

    /// Drops `len` bytes of an oversized frame, and reports it if they are its first.
    #[cold]
    fn discard(&mut self, buffer: &mut BytesMut, len: usize, next: State) -> Option<Frame> {
        let start = self.cursor.start();
        self.cursor.skip(buffer, len);
        let previous = std::mem::replace(&mut self.state, next);
        (previous == State::Framing).then_some(Frame::TooLong { start })
    }
}

impl Decoder for DelimiterCodec {
    type Item = Frame;
    type Error = io::Error;

    #[inline]
    fn decode(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Frame>> {
        self.cursor.check(buffer);
        let frame = self.next_frame(buffer);
        if frame.is_none() {
            self.read_size.make_room(buffer);
        }
        self.cursor.seal(buffer);
        Ok(frame)
    }

    fn decode_eof(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Frame>> {
        self.cursor.check(buffer);
        let frame = self.next_frame(buffer).or_else(|| match self.end_of_input {
            EndOfInput::Final => self.last_frame(buffer),
            EndOfInput::Pause => None,
        });
        self.cursor.seal(buffer);
        Ok(frame)
    }
}

impl<T: AsRef<[u8]>> Encoder<T> for DelimiterCodec {
    type Error = io::Error;

    fn encode(&mut self, payload: T, out: &mut BytesMut) -> io::Result<()> {
        self.encoder.encode(payload.as_ref(), self.max_len, out)
    }
}
