//! A stream of chunks, cut at its matches.

use std::fmt;
use std::ops::ControlFlow::{self, Break, Continue};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use futures_core::Stream;
use pin_project_lite::pin_project;

use super::budget::poll_budgeted;
use crate::adapter::{Input, STRIDE};
use crate::{Matcher, Pattern, Piece, Splitter};

/// Cuts a stream of chunks into its leftmost-longest matches and the data between them.
///
/// This is a [`Splitter`] as a stream: data comes as slices of the chunks, of 64 KiB at most, so a
/// part of any size flows through in constant memory. The end of `chunks` releases what is held.
///
/// # Cancel safety
///
/// All state is in the stream, so cancelling `next()` loses nothing.
///
/// # Examples
///
/// ```
/// use bytes::Bytes;
/// use futures::TryStreamExt;
/// use straddle::{Pattern, Piece, stream};
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let tokens = ["Hello", "<|e", "nd|>", "junk"].map(|token| std::io::Result::Ok(Bytes::from(token)));
/// let mut pieces = stream::split(futures::stream::iter(tokens), &Pattern::new("<|end|>")?);
///
/// let mut reply = Vec::new();
/// while let Some(Piece::Data(data)) = pieces.try_next().await? {
///     reply.extend(data);
/// }
/// assert_eq!(reply, b"Hello");
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// An error from `chunks` is an item, after the pieces before it. It releases nothing, and the next
/// poll asks for another chunk.
pub fn split<S, E>(chunks: S, pattern: &Pattern) -> Split<S>
where
    S: Stream<Item = Result<Bytes, E>>,
{
    Split {
        chunks,
        splitter: Splitter::new(pattern),
        unpushed: Bytes::new(),
        input: Input::Open,
    }
}

pin_project! {
    /// The stream that [`split`] returns.
    ///
    /// It is not fused: after `None`, the next poll polls the chunks again. [`SplitParts`] has an
    /// example.
    #[must_use = "streams do nothing unless polled"]
    pub struct Split<S> {
        #[pin]
        chunks: S,
        splitter: Splitter,
        // A huge chunk is pushed 64 KiB at a time, so that other tasks run in between.
        unpushed: Bytes,
        input: Input,
    }
}

/// A [`Split`] taken apart. The rest of the stream is `unread`, then the chunks of `inner`.
///
/// # Examples
///
/// ```
/// use bytes::Bytes;
/// use futures::TryStreamExt;
/// use straddle::{Pattern, Piece, stream};
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let chunks = futures::stream::iter([std::io::Result::Ok(Bytes::from("head\n\nbody"))]);
/// let mut pieces = stream::split(chunks, &Pattern::new("\n\n")?);
/// while let Some(Piece::Data(_)) = pieces.try_next().await? {}
/// assert_eq!(pieces.into_parts().unread, "body");
/// # Ok(())
/// # }
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub struct SplitParts<S> {
    /// The stream of chunks.
    pub inner: S,
    /// What was taken from `inner` and is not yet in a piece.
    pub unread: Bytes,
}

impl<S> Split<S> {
    /// The matcher. It may be ahead of the pieces yielded.
    pub fn matcher(&self) -> &Matcher {
        self.splitter.matcher()
    }

    /// The stream of chunks.
    pub fn get_ref(&self) -> &S {
        &self.chunks
    }

    /// The stream of chunks. Those taken from it directly are neither searched nor counted.
    pub fn get_mut(&mut self) -> &mut S {
        &mut self.chunks
    }

    /// [`get_mut`](Self::get_mut) for a pinned stream.
    pub fn get_pin_mut(self: Pin<&mut Self>) -> Pin<&mut S> {
        self.project().chunks
    }

    /// Gives back the stream of chunks, and the bytes taken from it that are not yet in a piece.
    pub fn into_parts(mut self) -> SplitParts<S> {
        self.splitter.push(self.unpushed);
        SplitParts {
            inner: self.chunks,
            unread: self.splitter.into_unread(),
        }
    }
}

impl<S: Stream<Item = Result<Bytes, E>>, E> Split<S> {
    /// Takes a piece from the splitter, or else gives it more input.
    fn poll_step(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<NextItem<E>> {
        let this = self.project();
        if let Some(piece) = this.splitter.next_piece() {
            return Poll::Ready(Break(Some(Ok(piece))));
        }
        if std::mem::replace(this.input, Input::Open) == Input::Ended {
            return Poll::Ready(Break(None));
        }
        if this.unpushed.is_empty() {
            match ready!(this.chunks.poll_next(cx)) {
                Some(Ok(chunk)) => *this.unpushed = chunk,
                Some(Err(error)) => return Poll::Ready(Break(Some(Err(error)))),
                None => {
                    this.splitter.finish();
                    *this.input = Input::Ended;
                }
            }
        }
        let len = this.unpushed.len().min(STRIDE);
        this.splitter.push(this.unpushed.split_to(len));
        Poll::Ready(Continue(()))
    }
}

/// Breaks with the stream's next item.
type NextItem<E> = ControlFlow<Option<Result<Piece, E>>>;

impl<S: Stream<Item = Result<Bytes, E>>, E> Stream for Split<S> {
    type Item = Result<Piece, E>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        loop {
            if let Break(item) = ready!(poll_budgeted(cx, |cx| self.as_mut().poll_step(cx))) {
                return Poll::Ready(item);
            }
        }
    }
}

impl<S: fmt::Debug> fmt::Debug for Split<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Split")
            .field("chunks", &self.chunks)
            .field("splitter", &self.splitter)
            .finish_non_exhaustive()
    }
}
