//! The matches in an `AsyncRead`.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_core::Stream;
use pin_project_lite::pin_project;
use tokio::io::AsyncRead;

use super::adaptive_reader::AdaptiveReader;
use super::budget::poll_scan;
use crate::adapter::{ReadBuffer, Scanner};
use crate::{EndOfInput, Match, Matcher, ScanParts};

/// Streams the matches in an async reader, and discards its bytes.
///
/// A match is yielded as soon as it is certain, even if the peer then goes silent. The reader's
/// first byte has the matcher's offset.
///
/// The scan reads up to 64 KiB at a time, and keeps no buffer while it waits for the reader: an
/// idle connection costs only the scan itself.
///
/// # Cancel safety
///
/// All state is in the scan, so cancelling `next()` loses nothing.
///
/// # Examples
///
/// ```
/// use futures::TryStreamExt;
/// use straddle::{Pattern, stream};
/// use tokio::io::AsyncWriteExt;
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let (mut peer, socket) = tokio::io::duplex(64);
/// let mut matches = stream::scan(socket, &Pattern::new("login:")?);
///
/// peer.write_all(b"Welcome\nlog").await?;
/// peer.write_all(b"in:").await?;
/// assert_eq!(matches.try_next().await?.unwrap().range(), 8..14);
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// An interrupted read is retried. Any other I/O error is an item, after the matches before it. It
/// loses nothing, and the next poll reads again: stop at an error that will not pass.
pub fn scan<R: AsyncRead>(reader: R, matcher: impl Into<Matcher>) -> Scan<R> {
    Scan {
        source: AdaptiveReader::new(reader),
        scanner: Scanner::new(matcher.into()),
        buffer: ReadBuffer::default(),
    }
}

pin_project! {
    /// The stream that [`scan`] returns.
    ///
    /// It is not fused: after `None`, the next poll reads again.
    ///
    /// # Examples
    ///
    /// Wait for the end of a header, then take the connection back.
    ///
    /// ```
    /// use futures::TryStreamExt;
    /// use straddle::{Pattern, stream};
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let socket = &b"Host: a\r\n\r\nbody"[..];
    /// let mut scan = stream::scan(socket, &Pattern::new("\r\n\r\n")?);
    /// scan.try_next().await?;
    /// assert_eq!(scan.into_parts().unread, "body");
    /// # Ok(())
    /// # }
    /// ```
    #[derive(Debug)]
    #[must_use = "streams do nothing unless polled"]
    pub struct Scan<R> {
        #[pin]
        source: AdaptiveReader<R>,
        scanner: Scanner,
        buffer: ReadBuffer,
    }
}

impl<R> Scan<R> {
    /// Sets what the end of input does. The default is [`EndOfInput::Final`].
    pub fn end_of_input(mut self, end_of_input: EndOfInput) -> Self {
        self.scanner.end_of_input = end_of_input;
        self
    }

    /// The matcher. Its checkpoint resumes with exactly the items not yet yielded.
    pub fn matcher(&self) -> &Matcher {
        &self.scanner.matcher
    }

    /// The reader.
    pub fn get_ref(&self) -> &R {
        &self.source.reader
    }

    /// The reader. Bytes read from it directly are neither searched nor counted.
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.source.reader
    }

    /// [`get_mut`](Self::get_mut) for a pinned scan.
    pub fn get_pin_mut(self: Pin<&mut Self>) -> Pin<&mut R> {
        self.project().source.reader_pin_mut()
    }

    /// Gives back the reader, the matcher and the bytes read but not yet searched.
    pub fn into_parts(self) -> ScanParts<R> {
        let unread = self.buffer.into_bytes();
        self.scanner.into_parts(self.source.reader, unread)
    }
}

impl<R: AsyncRead> Stream for Scan<R> {
    type Item = io::Result<Match>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let mut this = self.project();
        poll_scan(cx, this.scanner, this.buffer, |cx, buffer| {
            this.source.as_mut().poll_fill(cx, buffer)
        })
    }
}
