//! The matches in a stream of chunks.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Buf;
use futures_core::Stream;
use pin_project_lite::pin_project;

use super::budget::poll_scan;
use crate::adapter::{Input, Scanner};
use crate::{EndOfInput, Match, Matcher, ScanParts};

/// Streams the matches in a stream of chunks, such as an HTTP body.
///
/// Chunks are searched in place, and may be empty or not contiguous. Each is dropped before the
/// next is asked for. The first byte has the matcher's offset.
///
/// # Cancel safety
///
/// All state is in the scan, so cancelling `next()` loses nothing.
///
/// # Examples
///
/// ```
/// use bytes::Bytes;
/// use futures::TryStreamExt;
/// use straddle::{Pattern, stream};
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let body = ["<html></he", "ad>"].map(|chunk| std::io::Result::Ok(Bytes::from(chunk)));
/// let mut matches = stream::scan_chunks(futures::stream::iter(body), &Pattern::new("</head>")?);
/// assert_eq!(matches.try_next().await?.unwrap().range(), 6..13);
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// An error from `chunks` is an item, after the matches before it. It loses nothing, and the next
/// poll asks for another chunk.
pub fn scan_chunks<S, B, E>(chunks: S, matcher: impl Into<Matcher>) -> ScanChunks<S, B>
where
    S: Stream<Item = Result<B, E>>,
    B: Buf,
{
    ScanChunks {
        chunks,
        scanner: Scanner::new(matcher.into()),
        current: Current(None),
    }
}

pin_project! {
    /// The stream that [`scan_chunks`] returns.
    ///
    /// It is not fused: after `None`, the next poll polls the chunks again.
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::TryStreamExt;
    /// use straddle::{Pattern, stream};
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let chunks = futures::stream::iter([std::io::Result::Ok(&b"key=value"[..])]);
    /// let mut scan = stream::scan_chunks(chunks, &Pattern::new("=")?);
    /// scan.try_next().await?;
    /// assert_eq!(scan.into_parts().unread.unwrap(), b"value");
    /// # Ok(())
    /// # }
    /// ```
    #[must_use = "streams do nothing unless polled"]
    pub struct ScanChunks<S, B> {
        #[pin]
        chunks: S,
        scanner: Scanner,
        current: Current<B>,
    }
}

impl<S, B: Buf> ScanChunks<S, B> {
    /// Sets what the end of input does. The default is [`EndOfInput::Final`].
    pub fn end_of_input(mut self, end_of_input: EndOfInput) -> Self {
        self.scanner.end_of_input = end_of_input;
        self
    }

    /// The matcher. Its checkpoint resumes with exactly the items not yet yielded.
    pub fn matcher(&self) -> &Matcher {
        &self.scanner.matcher
    }

    /// The stream of chunks.
    pub fn get_ref(&self) -> &S {
        &self.chunks
    }

    /// The stream of chunks. Those taken from it directly are neither searched nor counted.
    pub fn get_mut(&mut self) -> &mut S {
        &mut self.chunks
    }

    /// [`get_mut`](Self::get_mut) for a pinned scan.
    pub fn get_pin_mut(self: Pin<&mut Self>) -> Pin<&mut S> {
        self.project().chunks
    }

    /// Gives back the stream, the matcher and what is left of the last chunk, if anything is.
    pub fn into_parts(self) -> ScanParts<S, Option<B>> {
        let unread = self.current.0.filter(Buf::has_remaining);
        self.scanner.into_parts(self.chunks, unread)
    }
}

impl<S, B, E> Stream for ScanChunks<S, B>
where
    S: Stream<Item = Result<B, E>>,
    B: Buf,
{
    type Item = Result<Match, E>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let mut this = self.project();
        poll_scan(cx, this.scanner, this.current, |cx, Current(chunk)| {
            // The sender may be waiting to use the old chunk's memory again.
            *chunk = None;
            *chunk = ready!(this.chunks.as_mut().poll_next(cx)).transpose()?;
            Poll::Ready(Ok(chunk.as_ref().map_or(Input::Ended, |_| Input::Open)))
        })
    }
}

impl<S: fmt::Debug, B> fmt::Debug for ScanChunks<S, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ScanChunks")
            .field("chunks", &self.chunks)
            .field("scanner", &self.scanner)
            .finish_non_exhaustive()
    }
}

/// The chunk being searched. Without one, it is empty.
struct Current<B>(Option<B>);

impl<B: Buf> Buf for Current<B> {
    fn remaining(&self) -> usize {
        self.0.as_ref().map_or(0, Buf::remaining)
    }

    fn chunk(&self) -> &[u8] {
        self.0.as_ref().map_or(&[], Buf::chunk)
    }

    fn advance(&mut self, count: usize) {
        if let Some(chunk) = &mut self.0 {
            chunk.advance(count);
        }
    }
}
