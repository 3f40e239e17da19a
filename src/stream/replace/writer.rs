//! Rewriting what is written.

use std::fmt;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use pin_project_lite::pin_project;
use tokio::io::AsyncWrite;

use crate::adapter::{ReplaceParts, Rewriter};
use crate::stream::budget::poll_budgeted;
use crate::{Matcher, Replacer};

pin_project! {
    /// Writes a stream with its matches replaced or redacted.
    ///
    /// A write passes on at once whatever cannot be part of a match, as far as the inner writer
    /// takes it, and `flush` waits until it has taken all of that. **Only `shutdown` releases a
    /// possible start of a match**, so end the stream with it: dropping the writer drops those bytes.
    ///
    /// Memory is constant, however much the replacements add. `Debug` and errors show no needles and
    /// none of the stream.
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
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum WriterState {
    Open,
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
        }
    }

    /// The replacer's matcher. Its offset counts the bytes taken.
    pub fn matcher(&self) -> &Matcher {
        self.rewriter.replacer.matcher()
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
        while let output @ [_, ..] = this.rewriter.undelivered() {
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
        if self.state == WriterState::ShuttingDown {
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
        ready!(self.as_mut().poll_drain(cx))?;
        self.project().writer.poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let this = self.as_mut().project();
        if std::mem::replace(this.state, WriterState::ShuttingDown) == WriterState::Open {
            this.rewriter.finish();
        }
        ready!(self.as_mut().poll_drain(cx))?;
        self.project().writer.poll_shutdown(cx)
    }
}

impl<W> fmt::Debug for ReplaceWriter<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReplaceWriter")
            .field("replacer", &self.rewriter.replacer)
            .field("state", &self.state)
            .finish_non_exhaustive()
    }
}
