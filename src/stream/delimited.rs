//! Reading an async reader up to a delimiter.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::{fmt, io};

use bytes::Bytes;
use pin_project_lite::pin_project;
use tokio::io::{AsyncBufRead, AsyncRead, AsyncWrite, ReadBuf};
use tokio_util::io::poll_read_buf;

use super::budget::poll_steps;
use super::forward::{forward_writes, poll_read_buffered};
use crate::adapter::{DelimitedParts, Framer, PartState, StepOutcome};
use crate::{Match, MatchKind, Pattern};

/// How many frames that are already found cost one unit of the task's budget. The accounting costs
/// as much as giving out two frames. A task still yields after about 4,000, or 0.1 ms.
const FRAMES_PER_UNIT: u8 = 32;

pin_project! {
    /// A buffered reader that reads up to a delimiter of any length, or up to any of a set.
    ///
    /// **A delimiter that may grow waits for the next byte.** With the prompts `Continue?` and
    /// `Continue? [y/n]`, a peer that sends the first and waits for your answer is in deadlock with you.
    /// [`set_match_kind`](Self::set_match_kind) prevents that.
    ///
    /// A protocol can mix three kinds of read, each going on where the last one stopped:
    ///
    /// | To read | Use |
    /// |---|---|
    /// | a line or a header, whole and within a limit | [`next_frame`](Self::next_frame) |
    /// | a body of any size, in constant memory | [`until`](Self::until) |
    /// | counted bytes | [`AsyncRead`] and [`AsyncBufRead`] |
    ///
    /// Each call may use another pattern, and searches what is buffered before it reads. The searches
    /// of the last four patterns go on where they stopped. One starts again if another read ends inside
    /// a delimiter of its own, or inside what may still become one. That can repeat as many bytes as its
    /// longest delimiter has.
    ///
    /// Delimiters' offsets are the stream's. Writes pass straight through, so it can wrap a whole
    /// socket. `Debug` shows none of the stream.
    ///
    /// # Cancel safety
    ///
    /// All state is in the reader, so cancelling `next_frame`, or a `read` or `fill_buf` of the
    /// reader or of a part, consumes nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// use straddle::{Pattern, stream::Delimited};
    /// use tokio::io::AsyncReadExt;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> std::io::Result<()> {
    /// let mut reader = Delimited::new(&b"PUT 2\r\nhitwo\r\nlines\r\n.\r\n"[..]);
    ///
    /// let (line, _) = reader.next_frame(&Pattern::new("\r\n")?, 512).await?.unwrap();
    /// assert_eq!(line, "PUT 2");
    ///
    /// let mut counted = [0; 2];
    /// reader.read_exact(&mut counted).await?;
    ///
    /// let mut body = String::new();
    /// reader.until(&Pattern::new("\r\n.\r\n")?).read_to_string(&mut body).await?;
    /// assert_eq!(body, "two\r\nlines");
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// An interrupted read is retried. Any other error of the reader is passed on, and consumes
    /// nothing. The end of input is reported once, and the next call reads again.
    pub struct Delimited<R> {
        #[pin]
        reader: R,
        framer: Framer,
        // How many more frames the last unit of the task's budget pays for.
        prepaid_frames: u8,
    }
}

impl<R> Delimited<R> {
    /// Wraps `reader`, whose next byte has offset 0. It needs no buffer of its own.
    ///
    /// `next_frame` and `until` need a reader that is `Unpin`; give any other to `Box::pin` first.
    pub fn new(reader: R) -> Self {
        Self {
            reader,
            framer: Framer::new(),
            prepaid_frames: 0,
        }
    }

    /// Sets which match is the delimiter, from the next call on. The default is
    /// [`MatchKind::LeftmostLongest`].
    ///
    /// With [`MatchKind::NonOverlapping`] it is the match that ends first. So a needle ends a frame
    /// on its last byte, though a longer one might follow, whose rest then begins the next frame.
    /// [`MatchKind::Overlapping`] does the same here.
    ///
    /// # Examples
    ///
    /// ```
    /// use straddle::{MatchKind, Pattern, stream::Delimited};
    /// use tokio::io::AsyncWriteExt;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> std::io::Result<()> {
    /// let (mut device, socket) = tokio::io::duplex(64);
    /// let mut session = Delimited::new(socket);
    /// session.set_match_kind(MatchKind::NonOverlapping);
    ///
    /// device.write_all(b"Continue?").await?;
    /// let prompts = Pattern::any_of(["Continue?", "Continue? [y/n]"])?;
    /// assert_eq!(session.next_frame(&prompts, 4096).await?.unwrap().1.needle(), 0);
    /// # Ok(())
    /// # }
    /// ```
    pub fn set_match_kind(&mut self, kind: MatchKind) {
        self.framer.set_match_kind(kind);
    }

    /// A reader of the bytes before the next match of `pattern`, however many they are.
    pub fn until(&mut self, pattern: &Pattern) -> Part<'_, R> {
        self.framer.set_pattern(pattern);
        Part {
            reader: self,
            state: PartState::default(),
        }
    }

    /// The stream offset of the next byte to be given out.
    pub fn offset(&self) -> u64 {
        self.framer.offset()
    }

    /// The inner reader.
    pub fn get_ref(&self) -> &R {
        &self.reader
    }

    /// The inner reader. Bytes read from it directly overtake those buffered, and are not counted.
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.reader
    }

    /// [`get_mut`](Self::get_mut) for a pinned reader.
    pub fn get_pin_mut(self: Pin<&mut Self>) -> Pin<&mut R> {
        self.project().reader
    }

    /// Gives back the inner reader, and the bytes read from it but not yet given out.
    pub fn into_parts(self) -> DelimitedParts<R> {
        self.framer.into_parts(self.reader)
    }
}

impl<R: AsyncRead + Unpin> Delimited<R> {
    /// Reads the bytes before the next match of `pattern`, and consumes that delimiter too.
    ///
    /// It gives the frame and its delimiter, or `None` if the input ends between frames. A frame is
    /// a slice of the read buffer, so copy one that you keep for long.
    ///
    /// # Examples
    ///
    /// Wait for one of two prompts. A timeout loses nothing.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// use straddle::{Pattern, stream::Delimited};
    /// use tokio::{io::AsyncWriteExt, time::timeout};
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> std::io::Result<()> {
    /// let (mut device, socket) = tokio::io::duplex(64);
    /// let mut session = Delimited::new(socket);
    /// let prompts = Pattern::any_of(["$ ", "login: "])?;
    ///
    /// device.write_all(b"Welcome\nlog").await?;
    /// assert!(timeout(Duration::from_millis(10), session.next_frame(&prompts, 4096)).await.is_err());
    ///
    /// device.write_all(b"in: ").await?;
    /// let (banner, prompt) = session.next_frame(&prompts, 4096).await?.unwrap();
    /// assert_eq!((&banner[..], prompt.needle()), (&b"Welcome\n"[..], 1));
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`InvalidData`](io::ErrorKind::InvalidData), as soon as the frame is certain to have more
    ///   than `max_len` bytes, not counting the delimiter.
    /// - Otherwise [`UnexpectedEof`](io::ErrorKind::UnexpectedEof), if the input ends inside a frame.
    ///
    /// An error or a cancellation consumes nothing: you can stream the frame with
    /// [`until`](Self::until), read what is left, or raise the limit. Another call with the same
    /// pattern does not search those bytes again.
    pub fn next_frame(
        &mut self,
        pattern: &Pattern,
        max_len: usize,
    ) -> impl Future<Output = io::Result<Option<(Bytes, Match)>>> {
        NextFrame {
            reader: self,
            pattern,
            max_len,
        }
    }

    /// Finds the next frame's delimiter. The unit of budget that this spends covers the next
    /// [`FRAMES_PER_UNIT`] frames, if their delimiters are already found.
    #[inline(never)]
    fn poll_delimiter(
        &mut self,
        cx: &mut Context<'_>,
        pattern: &Pattern,
        max_len: usize,
    ) -> Poll<io::Result<Option<Match>>> {
        self.framer.set_pattern(pattern);
        let step = |framer: &mut Framer| framer.frame_step(max_len);
        let delimiter = ready!(Pin::new(&mut *self).poll_run(cx, step));
        self.prepaid_frames = FRAMES_PER_UNIT;
        Poll::Ready(delimiter)
    }
}

/// The future of [`Delimited::next_frame`]. Unlike that of an `async fn`, its `poll` can be marked
/// for inlining, which keeps a short frame in registers on its way to the caller.
struct NextFrame<'r, 'p, R> {
    reader: &'r mut Delimited<R>,
    pattern: &'p Pattern,
    max_len: usize,
}

impl<R: AsyncRead + Unpin> Future for NextFrame<'_, '_, R> {
    type Output = io::Result<Option<(Bytes, Match)>>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self {
            reader,
            pattern,
            max_len,
        } = self.get_mut();
        let delimiter = match reader.framer.known_frame(pattern, *max_len) {
            Some(known) if reader.prepaid_frames > 0 => known,
            _ => match ready!(reader.poll_delimiter(cx, pattern, *max_len))? {
                Some(delimiter) => delimiter,
                None => return Poll::Ready(Ok(None)),
            },
        };
        reader.prepaid_frames -= 1;
        Poll::Ready(Ok(Some((reader.framer.take_frame(delimiter), delimiter))))
    }
}

impl<R: AsyncRead> Delimited<R> {
    /// Takes steps, and reads when one asks for it, until one is ready.
    fn poll_run<T>(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        step: impl FnMut(&mut Framer) -> StepOutcome<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        let mut this = self.project();
        let read = |cx: &mut Context<'_>, framer: &mut Framer| {
            let outcome = ready!(poll_read_buf(
                this.reader.as_mut(),
                cx,
                &mut framer.uninit_room()
            ));
            Poll::Ready(match outcome {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => Ok(()),
                outcome => outcome.map(|len| framer.filled(len)),
            })
        };
        poll_steps(cx, this.framer, step, read)?
    }
}

impl<R: AsyncRead> AsyncBufRead for Delimited<R> {
    fn poll_fill_buf(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<&[u8]>> {
        if self.framer.unread().is_empty() {
            ready!(self.as_mut().poll_run(cx, Framer::read_step))?;
        }
        Poll::Ready(Ok(self.project().framer.unread()))
    }

    fn consume(self: Pin<&mut Self>, len: usize) {
        self.project().framer.consume(len);
    }
}

impl<R: AsyncRead> AsyncRead for Delimited<R> {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        poll_read_buffered(self, cx, buf)
    }
}

impl<R: AsyncWrite> AsyncWrite for Delimited<R> {
    forward_writes!();
}

impl<R> fmt::Debug for Delimited<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.framer.debug(f)
    }
}

/// The reader that [`Delimited::until`] returns: the bytes before a delimiter.
///
/// Each byte can be read as soon as it cannot be part of the delimiter. The read that finds the
/// part's end consumes the delimiter, and later reads find the end again. Dropping a part before
/// that leaves its rest, and the delimiter, unread.
///
/// # Examples
///
/// `copy_buf` writes straight from the read buffer, and so saves the copy that `copy` makes.
///
/// ```
/// use straddle::{Pattern, stream::Delimited};
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> std::io::Result<()> {
/// let mut reader = Delimited::new(&b"a video\r\n--x7Qb--"[..]);
/// let mut file = Vec::new();
///
/// let mut part = reader.until(&Pattern::new("\r\n--x7Qb")?);
/// tokio::io::copy_buf(&mut part, &mut file).await?;
/// assert_eq!(part.delimiter().unwrap().range(), 7..15);
/// assert_eq!(file, b"a video");
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// If the input ends before the delimiter, the part gives every byte and then
/// [`UnexpectedEof`](io::ErrorKind::UnexpectedEof), so that a body that was cut does not look whole.
#[must_use = "a part does nothing unless it is read"]
pub struct Part<'a, R> {
    reader: &'a mut Delimited<R>,
    state: PartState,
}

impl<R> Part<'_, R> {
    /// The delimiter, once a read has found the part's end.
    pub fn delimiter(&self) -> Option<Match> {
        self.state.delimiter()
    }
}

impl<R: AsyncRead + Unpin> AsyncBufRead for Part<'_, R> {
    fn poll_fill_buf(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<&[u8]>> {
        let Self { reader, state } = self.get_mut();
        if !state.is_ready() {
            ready!(Pin::new(&mut **reader).poll_run(cx, |framer| framer.part_step(state)))?;
        }
        Poll::Ready(Ok(reader.framer.unread_of(state)))
    }

    fn consume(self: Pin<&mut Self>, len: usize) {
        let Self { reader, state } = self.get_mut();
        reader.framer.consume_of(state, len);
    }
}

impl<R: AsyncRead + Unpin> AsyncRead for Part<'_, R> {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        poll_read_buffered(self, cx, buf)
    }
}

impl<R> fmt::Debug for Part<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.state.debug(&self.reader.framer, f)
    }
}
