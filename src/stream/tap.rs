//! A connection that reports the matches in what is read from it.

use std::fmt;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

use bytes::Bytes;
use pin_project_lite::pin_project;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::budget::poll_budgeted;
use super::forward::forward_writes;
use crate::{EndOfInput, Match, Matcher, ScanParts};

pin_project! {
    /// Passes reads and writes through unchanged, and reports the matches in what is read.
    ///
    /// The bytes are searched in the caller's buffer: the tap has none, and holds nothing back.
    /// `on_match` is called before the read that settles a match returns. Errors are passed on, and
    /// do not finish the matcher. What is written is not searched.
    ///
    /// # Cancel safety
    ///
    /// As cancel safe as the inner reader and writer: bytes are searched in the poll that reads them.
    ///
    /// # Examples
    ///
    /// ```
    /// use straddle::{Pattern, stream::Tap};
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let (client, mut upstream) = (&b"GET /../etc/passwd"[..], Vec::new());
    ///
    /// let mut alerts = Vec::new();
    /// let mut client = Tap::new(client, &Pattern::new("../")?, |found| alerts.push(found.start()));
    /// tokio::io::copy(&mut client, &mut upstream).await?;
    ///
    /// assert_eq!(upstream, b"GET /../etc/passwd");
    /// assert_eq!(alerts, [5]);
    /// # Ok(())
    /// # }
    /// ```
    pub struct Tap<T, F> {
        #[pin]
        io: T,
        matcher: Matcher,
        on_match: F,
        end_of_input: EndOfInput,
    }
}

impl<T, F: FnMut(Match)> Tap<T, F> {
    /// Wraps `io`, whose next byte read has the matcher's offset.
    pub fn new(io: T, matcher: impl Into<Matcher>, on_match: F) -> Self {
        Self {
            io,
            matcher: matcher.into(),
            on_match,
            end_of_input: EndOfInput::default(),
        }
    }
}

impl<T, F> Tap<T, F> {
    /// Sets what the end of input does. The default is [`EndOfInput::Final`].
    #[must_use]
    pub fn end_of_input(mut self, end_of_input: EndOfInput) -> Self {
        self.end_of_input = end_of_input;
        self
    }

    /// The matcher. Its checkpoint resumes with exactly the matches not yet reported.
    pub fn matcher(&self) -> &Matcher {
        &self.matcher
    }

    /// The connection.
    pub fn get_ref(&self) -> &T {
        &self.io
    }

    /// The connection. Bytes read from it directly are neither searched nor counted.
    pub fn get_mut(&mut self) -> &mut T {
        &mut self.io
    }

    /// [`get_mut`](Self::get_mut) for a pinned tap.
    pub fn get_pin_mut(self: Pin<&mut Self>) -> Pin<&mut T> {
        self.project().io
    }

    /// Gives back the connection and the matcher. A tap never has unread bytes.
    pub fn into_parts(self) -> ScanParts<T> {
        ScanParts {
            inner: self.io,
            matcher: self.matcher,
            unread: Bytes::new(),
        }
    }
}

impl<T: AsyncRead, F: FnMut(Match)> AsyncRead for Tap<T, F> {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let this = self.project();
        let filled = buf.filled().len();
        let room = buf.remaining();
        let read = poll_budgeted(cx, |cx| this.io.poll_read(cx, buf));
        // Even with no new bytes, a resumed matcher may owe matches.
        let new = &buf.filled()[filled..];
        this.matcher.feed(new).for_each(&mut *this.on_match);
        if matches!(read, Poll::Ready(Ok(()))) && new.is_empty() && room > 0 {
            while let Some(held) = this.end_of_input.release(this.matcher) {
                (this.on_match)(held);
            }
        }
        read
    }
}

impl<T: AsyncWrite, F> AsyncWrite for Tap<T, F> {
    forward_writes!();
}

impl<T: fmt::Debug, F> fmt::Debug for Tap<T, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tap")
            .field("io", &self.io)
            .field("matcher", &self.matcher)
            .field("end_of_input", &self.end_of_input)
            .finish_non_exhaustive()
    }
}
