//! The codec whose items are the bytes between delimiters.

use std::io;

use bytes::BytesMut;
use tokio_util::codec::{Decoder, Encoder};

use super::cursor::BufferCursor;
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
/// The encoder appends the pattern's first needle to any bytes. It writes nothing and fails with
/// [`InvalidInput`](io::ErrorKind::InvalidInput) unless the two would decode at once to exactly
/// that frame. So it refuses:
///
/// - a payload over the limit;
/// - a payload that holds a delimiter, or makes one with what follows, as `xa` does with `aa`;
/// - every payload, if the first delimiter is the start of another: list `\r\n` before `\r`.
#[derive(Clone, Debug)]
pub struct DelimiterCodec {
    cursor: BufferCursor,
    state: DecodeState,
    max_len: usize,
    end_of_input: EndOfInput,
    read_size: ReadSize,
    encoder: FrameEncoder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum DecodeState {
    /// The buffer starts where a frame does.
    Framing,
    /// The buffer starts within a frame that was reported as too long.
    Discarding,
}

/// What the rare paths return. If they returned a `Frame`, every frame would be copied through the
/// stack on its way out of `decode`.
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
            cursor: BufferCursor::new(delimiter, 0),
            state: DecodeState::Framing,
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
        self.cursor = BufferCursor::new(delimiter, self.cursor.start());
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
        self.cursor.matcher()
    }

    /// The delimiter that ends the next frame, once the rest of an oversized one is dropped.
    #[inline]
    fn next_delimiter(
        &mut self,
        buffer: &mut BytesMut,
        next: impl Fn(&mut BufferCursor, &[u8]) -> Option<Match>,
    ) -> Option<Match> {
        loop {
            let delimiter = next(&mut self.cursor, buffer)?;
            if self.state == DecodeState::Framing {
                return Some(delimiter);
            }
            self.discard(
                buffer,
                self.cursor.len_before(delimiter.end()),
                DecodeState::Framing,
            );
        }
    }

    /// Consumes a frame and its delimiter.
    #[inline(always)]
    fn end_frame(&mut self, buffer: &mut BytesMut, delimiter: Match) -> Frame {
        let (start, len) = (
            self.cursor.start(),
            self.cursor.len_before(delimiter.start()),
        );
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
        let (len, mut too_long) = (self.cursor.certain_len(), None);
        if self.is_oversized(len) {
            too_long = self.discard(buffer, len, DecodeState::Discarding);
        }
        self.read_size.make_room(buffer);
        self.cursor.remember(buffer);
        too_long
    }

    /// At a final end of input: the frames of held delimiters, then what is left.
    fn last_frame(&mut self, buffer: &mut BytesMut) -> Option<Frame> {
        if let Some(delimiter) = self.next_delimiter(buffer, |cursor, _| cursor.next_held()) {
            return Some(self.end_frame(buffer, delimiter));
        }
        let (start, len) = (self.cursor.start(), buffer.len());
        if self.is_oversized(len) {
            return self
                .discard(buffer, len, DecodeState::Framing)
                .map(Frame::from);
        }
        (len > 0).then(|| Frame::Unterminated {
            data: self.cursor.take(buffer, len).freeze(),
            start,
        })
    }

    /// Whether an unfinished frame with `len` bytes in the buffer is over the limit.
    fn is_oversized(&self, len: usize) -> bool {
        len > self.max_len || self.state == DecodeState::Discarding
    }

    /// Drops `len` bytes of an oversized frame, and reports it if they are its first.
    #[cold]
    fn discard(&mut self, buffer: &mut BytesMut, len: usize, next: DecodeState) -> Option<TooLong> {
        let start = self.cursor.start();
        self.cursor.skip(buffer, len);
        let previous = std::mem::replace(&mut self.state, next);
        (previous == DecodeState::Framing).then_some(TooLong { start })
    }
}

impl Decoder for DelimiterCodec {
    type Item = Frame;
    type Error = io::Error;

    #[inline]
    fn decode(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Frame>> {
        self.cursor.check(buffer);
        match self.next_delimiter(buffer, BufferCursor::next_match) {
            Some(delimiter) => Ok(Some(self.end_frame(buffer, delimiter))),
            None => Ok(self.await_delimiter(buffer).map(Frame::from)),
        }
    }

    fn decode_eof(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Frame>> {
        Ok(self.decode(buffer)?.or_else(|| match self.end_of_input {
            EndOfInput::Final => self.last_frame(buffer),
            EndOfInput::Pause => None,
        }))
    }
}

impl<T: AsRef<[u8]>> Encoder<T> for DelimiterCodec {
    type Error = io::Error;

    fn encode(&mut self, payload: T, out: &mut BytesMut) -> io::Result<()> {
        self.encoder.encode(payload.as_ref(), self.max_len, out)
    }
}
