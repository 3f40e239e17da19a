//! Rewriting what is read.

use std::fmt;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use pin_project_lite::pin_project;
use tokio::io::{AsyncBufRead, AsyncRead, AsyncWrite, ReadBuf};

use super::idle::IdleTimer;
use crate::adapter::{ReadBuffer, ReadRewriter, ReplaceParts};
use crate::stream::adaptive_reader::AdaptiveReader;
use crate::stream::forward::{forward_writes, poll_read_buffered};
use crate::{EndOfInput, Matcher, Replacer};

pin_project! {
    /// Reads a stream with its matches replaced or redacted.
    ///
    /// **A possible start of a match is held until more input arrives.** If a request ends in one,
    /// it and its reply deadlock. On a socket, set [`release_after`](Self::release_after).
    ///
    /// Each byte can be read as soon as it cannot be part of a match; the end of input releases the
    /// rest. Memory is constant, however much the replacements add. `Debug` shows no needles and
    /// none of the stream.
    ///
    /// Writes pass through unchanged, so it can wrap a whole socket.
    ///
    /// # Cancel safety
    ///
    /// All state is in the reader, so cancelling `read` or `fill_buf` loses nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// use straddle::{Pattern, Replacer, stream::ReplaceReader};
    /// use tokio::io::AsyncReadExt;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let redactor = Replacer::redact(&Pattern::new("hunter2")?, "***");
    /// let mut reader = ReplaceReader::new(&b"password=hunter2;"[..], redactor);
    ///
    /// let mut text = String::new();
    /// reader.read_to_string(&mut text).await?;
    /// assert_eq!(text, "password=***;");
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// An interrupted read is retried. Any other error comes after the output before it, releases
    /// nothing and loses nothing.
    pub struct ReplaceReader<R> {
        #[pin]
        source: AdaptiveReader<R>,
        state: ReadRewriter<ReadBuffer>,
        timer: IdleTimer,
    }
}

impl<R> ReplaceReader<R> {
    /// Rewrites what is read from `reader` with `replacer`.
    pub fn new(reader: R, replacer: Replacer) -> Self {
        Self {
            source: AdaptiveReader::new(reader),
            state: ReadRewriter::new(replacer),
            timer: IdleTimer::default(),
        }
    }

    /// Sets what the end of input does. The default is [`EndOfInput::Final`]. A file that may grow
    /// needs [`EndOfInput::Pause`], or a secret that is half written gets out.
    #[must_use]
    pub fn end_of_input(mut self, end_of_input: EndOfInput) -> Self {
        self.state.end_of_input = end_of_input;
        self
    }

    /// Releases the held bytes whenever the inner reader has been silent for `idle`.
    ///
    /// That gives up the start of a secret that is cut there: see [`Replacer::release`]. Choose a
    /// time that is longer than the gaps within a message, as it is added to some replies' latency.
    ///
    /// # Panics
    ///
    /// A poll that has to wait with bytes held panics outside a tokio runtime with timers.
    #[must_use]
    pub fn release_after(mut self, idle: Duration) -> Self {
        self.timer = IdleTimer::new(idle);
        self
    }

    /// Goes on as `next` would: see [`Replacer::switch_to`].
    ///
    /// The change is at the [matcher](Self::matcher)'s offset, which may be a whole read ahead of
    /// the output that you have seen. To mask a secret that the stream itself announces, pass the
    /// stream through a [`ReplaceWriter`](crate::stream::ReplaceWriter) instead.
    pub fn switch_to(&mut self, next: Replacer) {
        self.state.rewriter.switch_to(next);
    }

    /// The replacer's matcher. It may be ahead of the output read.
    pub fn matcher(&self) -> &Matcher {
        self.state.rewriter.replacer().matcher()
    }

    /// The inner reader.
    pub fn get_ref(&self) -> &R {
        &self.source.reader
    }

    /// The inner reader. Bytes read from it directly are not rewritten.
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.source.reader
    }

    /// [`get_mut`](Self::get_mut) for a pinned reader.
    pub fn get_pin_mut(self: Pin<&mut Self>) -> Pin<&mut R> {
        self.project().source.reader_pin_mut()
    }

    /// Gives back the inner reader, the replacer, and the bytes on their way through.
    pub fn into_parts(self) -> ReplaceParts<R> {
        let unread = self.state.unread.into_bytes();
        self.state.rewriter.into_parts(self.source.reader, unread)
    }
}

impl<R: AsyncRead> AsyncBufRead for ReplaceReader<R> {
    fn poll_fill_buf(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<&[u8]>> {
        let mut this = self.project();
        if this.state.rewriter.undelivered().is_empty() {
            let read = |cx: &mut Context<'_>, state: &mut ReadRewriter<ReadBuffer>| {
                let read = this.source.as_mut().poll_fill(cx, &mut state.unread);
                read.map_ok(|input| state.filled(input))
            };
            ready!(this.timer.poll_output(cx, this.state, read))?;
        }
        Poll::Ready(Ok(this.state.rewriter.undelivered()))
    }

    fn consume(self: Pin<&mut Self>, len: usize) {
        self.project().state.rewriter.deliver(len);
    }
}

impl<R: AsyncRead> AsyncRead for ReplaceReader<R> {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        poll_read_buffered(self, cx, buf)
    }
}

impl<R: AsyncWrite> AsyncWrite for ReplaceReader<R> {
    forward_writes!();
}

impl<R> fmt::Debug for ReplaceReader<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReplaceReader")
            .field("replacer", self.state.rewriter.replacer())
            .field("end_of_input", &self.state.end_of_input)
            .finish_non_exhaustive()
    }
}
