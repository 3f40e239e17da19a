//! A stream of chunks, cut at its matches.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use futures_core::Stream;
use pin_project_lite::pin_project;

use super::budget::poll_steps;
use crate::adapter::{Input, StepOutcome, step_len};
use crate::{Matcher, Pattern, Piece, Splitter};

/// Cuts a stream of chunks into its leftmost-longest matches and the data between them.
///
/// **A possible start of a match is held until more input arrives.** If a request ends in one, it
/// and its reply deadlock. On such a connection, drive a [`Splitter`] yourself and
/// [release](Splitter::release) it.
///
/// This is a [`Splitter`] as a stream: data comes as slices of the chunks, of 64 KiB at most, so a
/// part of any size flows through in constant memory. The end of `chunks` releases what is held.
/// If the chunks and the needles are valid UTF-8, so is each piece.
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
    Split::new(chunks, Splitter::new(pattern))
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
        state: SplitState,
    }
}

struct SplitState {
    splitter: Splitter,
    /// A huge chunk is pushed 64 KiB at a time, so that other tasks run in between.
    unpushed: Bytes,
    input: Input,
}

/// A [`Split`] or [`SplitText`](super::SplitText) taken apart. The rest of the stream is `unread`,
/// then the chunks of `inner`.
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
pub struct SplitParts<S, B = Bytes> {
    /// The stream of chunks.
    pub inner: S,
    /// What was taken from `inner` and is not yet in a piece.
    pub unread: B,
}

impl<S> Split<S> {
    pub(super) fn new(chunks: S, splitter: Splitter) -> Self {
        let state = SplitState {
            splitter,
            unpushed: Bytes::new(),
            input: Input::Open,
        };
        Self { chunks, state }
    }

    /// The matcher. It may be ahead of the pieces yielded.
    pub fn matcher(&self) -> &Matcher {
        self.state.splitter.matcher()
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
        self.state.splitter.push(self.state.unpushed);
        SplitParts {
            inner: self.chunks,
            unread: self.state.splitter.into_unread(),
        }
    }

    /// The next piece, of a stream of bytes or of strings.
    pub(super) fn poll_piece<B: Into<Bytes>, E>(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Piece, E>>>
    where
        S: Stream<Item = Result<B, E>>,
    {
        let mut this = self.project();
        let next_chunk = |cx: &mut Context<'_>, state: &mut SplitState| {
            match ready!(this.chunks.as_mut().poll_next(cx)).transpose()? {
                Some(chunk) => {
                    state.unpushed = chunk.into();
                    state.push_some();
                }
                None => {
                    state.splitter.finish();
                    state.input = Input::Ended;
                }
            }
            Poll::Ready(Ok(()))
        };
        poll_steps(cx, this.state, SplitState::step, next_chunk).map(Result::transpose)
    }
}

impl SplitState {
    fn step(&mut self) -> StepOutcome<Option<Piece>> {
        match self.splitter.next_piece() {
            None if self.unpushed.is_empty() => StepOutcome::when_drained(&mut self.input, None),
            None => {
                self.push_some();
                StepOutcome::Working
            }
            piece => StepOutcome::Ready(piece),
        }
    }

    fn push_some(&mut self) {
        let len = step_len(&self.unpushed);
        self.splitter.push(self.unpushed.split_to(len));
    }
}

impl<S: Stream<Item = Result<Bytes, E>>, E> Stream for Split<S> {
    type Item = Result<Piece, E>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.poll_piece(cx)
    }
}

impl<S: fmt::Debug> fmt::Debug for Split<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Split")
            .field("chunks", &self.chunks)
            .field("splitter", &self.state.splitter)
            .finish_non_exhaustive()
    }
}
