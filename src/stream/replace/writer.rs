//! Rewriting what is written.

use std::fmt;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use pin_project_lite::pin_project;
use tokio::io::{AsyncBufRead, AsyncRead, AsyncWrite, ReadBuf};

use crate::adapter::{ReplaceParts, Rewriter};
use crate::stream::budget::poll_budgeted;
use crate::{Matcher, Replacer};

pin_project! {
    /// Writes a stream with its matches replaced or redacted.
    ///
    /// **A possible start of a match is held until more is written, even through a `flush`.** If a
    /// request ends in one, it and its reply deadlock. On a socket, set
    /// [`release_on_flush`](Self::release_on_flush).
    ///
    /// A write passes on the rest at once, as far as the inner writer takes it, and `flush` waits
    /// until it has taken all of that. **End the stream with `shutdown`**: dropping the writer drops
    /// the held bytes. `shutdown` flushes the inner writer before it shuts it down.
    ///
    /// Memory is constant, however much the replacements add. `Debug` and errors show no needles and
    /// none of the stream.
    ///
    /// Reads pass through unchanged, so it can wrap a whole socket.
    ///
    /// # Cancel safety
    ///
    /// A `write` that is cancelled or fails has taken nothing. A `flush` or `shutdown` can be called
    /// again, and repeats no byte.
    ///
    /// # Examples
    ///
    /// ```
    /// use straddle::{Pattern, Replacer, stream::ReplaceWriter};
    /// use tokio::io::AsyncWriteExt;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let redactor = Replacer::redact(&Pattern::new("hunter2")?, "***");
    /// let mut log = ReplaceWriter::new(Vec::new(), redactor);
    ///
    /// log.write_all(b"key: hun").await?;
    /// log.flush().await?;
    /// assert_eq!(log.get_ref(), b"key: ");
    ///
    /// log.write_all(b"ter2, mode: hunt").await?;
    /// log.shutdown().await?;
    /// assert_eq!(log.get_ref(), b"key: ***, mode: hunt");
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// An interrupted write is retried. Another error of the inner writer loses nothing; if it comes
    /// after a write has taken its bytes, the next call returns it. Once `shutdown` has begun, writes
    /// fail with [`BrokenPipe`](io::ErrorKind::BrokenPipe), as they could complete a secret whose
    /// start is released.
    pub struct ReplaceWriter<W> {
        #[pin]
        writer: W,
        rewriter: Rewriter,
        unreported: Option<io::Error>,
        state: WriterState,
        releases_on_flush: bool,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum WriterState {
    Open,
    /// The stream has ended, and its last output is being written and flushed.
    Flushing,
    /// Only the inner writer's own shutdown is left.
    ShuttingDown,
}

impl<W> ReplaceWriter<W> {
    /// Rewrites what is written with `replacer`, on its way to `writer`.
    pub fn new(writer: W, replacer: Replacer) -> Self {
        Self {
            writer,
            rewriter: Rewriter::new(replacer),
            unreported: None,
            state: WriterState::Open,
            releases_on_flush: false,
        }
    }

    /// Sets whether `flush` releases the held bytes too. By default it does not.
    ///
    /// That gives up the start of a secret that a flush cuts: see [`Replacer::release`]. Tokio's
    /// `copy` flushes whenever its reader has nothing ready, which may be in the middle of a message.
    /// [`ReplaceReader::release_after`](super::ReplaceReader::release_after) waits longer.
    #[must_use]
    pub fn release_on_flush(mut self, yes: bool) -> Self {
        self.releases_on_flush = yes;
        self
    }

    /// Goes on as `next` would, from the next byte written: see [`Replacer::switch_to`].
    ///
    /// What that releases is passed on by the next write or flush.
    pub fn switch_to(&mut self, next: Replacer) {
        self.rewriter.switch_to(next);
    }

    /// The replacer's matcher. Its offset counts the bytes taken.
    pub fn matcher(&self) -> &Matcher {
        self.rewriter.replacer().matcher()
    }

    /// The inner writer.
    pub fn get_ref(&self) -> &W {
        &self.writer
    }

    /// The inner writer. Bytes written to it directly are not rewritten, and overtake those held.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.writer
    }

    /// [`get_mut`](Self::get_mut) for a pinned writer.
    pub fn get_pin_mut(self: Pin<&mut Self>) -> Pin<&mut W> {
        self.project().writer
    }

    /// Gives back the inner writer, the replacer, and the output not yet written.
    pub fn into_parts(self) -> ReplaceParts<W> {
        self.rewriter.into_parts(self.writer, Bytes::new())
    }
}

impl<W: AsyncWrite> ReplaceWriter<W> {
    /// Gives all the output to the inner writer.
    fn poll_drain(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let mut this = self.project();
        if let Some(error) = this.unreported.take() {
            return Poll::Ready(Err(error));
        }
        while let output @ [_, ..] = this.rewriter.next_output() {
            match ready!(this.writer.as_mut().poll_write(cx, output)) {
                Ok(0) => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                Ok(len) => this.rewriter.deliver(len),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {
                    // It may go on for ever, so a retry costs budget.
                    ready!(poll_budgeted(cx, |_| Poll::Ready(())));
                }
                Err(error) => return Poll::Ready(Err(error)),
            }
        }
        Poll::Ready(Ok(()))
    }
}

impl<W: AsyncWrite> AsyncWrite for ReplaceWriter<W> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &[u8],
    ) -> Poll<io::Result<usize>> {
        if self.state != WriterState::Open {
            let error = io::Error::new(io::ErrorKind::BrokenPipe, "the writer is shut down");
            return Poll::Ready(Err(error));
        }
        ready!(self.as_mut().poll_drain(cx))?;
        poll_budgeted(cx, |cx| {
            let taken = self.as_mut().project().rewriter.push(buf);
            if let Poll::Ready(Err(error)) = self.as_mut().poll_drain(cx) {
                *self.project().unreported = Some(error);
            }
            Poll::Ready(Ok(taken))
        })
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.releases_on_flush {
            self.as_mut().project().rewriter.release();
        }
        ready!(self.as_mut().poll_drain(cx))?;
        self.project().writer.poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let this = self.as_mut().project();
        if *this.state == WriterState::Open {
            this.rewriter.finish();
            *this.state = WriterState::Flushing;
        }
        if *this.state == WriterState::Flushing {
            // Some writers, such as tokio's `Stdout`, do not flush when they are shut down.
            ready!(self.as_mut().poll_flush(cx))?;
            *self.as_mut().project().state = WriterState::ShuttingDown;
        }
        self.project().writer.poll_shutdown(cx)
    }
}

impl<W: AsyncRead> AsyncRead for ReplaceWriter<W> {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.project().writer.poll_read(cx, buf)
    }
}

impl<W: AsyncBufRead> AsyncBufRead for ReplaceWriter<W> {
    fn poll_fill_buf(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<&[u8]>> {
        self.project().writer.poll_fill_buf(cx)
    }

    fn consume(self: Pin<&mut Self>, len: usize) {
        self.project().writer.consume(len);
    }
}

impl<W> fmt::Debug for ReplaceWriter<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReplaceWriter")
            .field("replacer", self.rewriter.replacer())
            .field("state", &self.state)
            .finish_non_exhaustive()
    }
}
