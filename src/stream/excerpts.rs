//! The matches in an `AsyncRead`, with the bytes around them.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::{fmt, io};

use futures_core::Stream;
use pin_project_lite::pin_project;
use tokio::io::AsyncRead;

use super::adaptive_reader::AdaptiveReader;
use super::budget::poll_steps;
use crate::adapter::{Input, ReadBuffer, StepOutcome};
use crate::{EndOfInput, Excerpt, Excerpter, Matcher};

/// Streams the matches in an async reader, each with the bytes before and after it.
///
/// **An excerpt waits for the bytes after its match.** A peer that waits for your reply sends none,
/// and the two sides deadlock. On such a connection, ask for 0 bytes after.
///
/// An excerpt is yielded as soon as its last byte is read, or at the end of input. While it waits
/// for the reader, the stream keeps only what the [`Excerpter`] holds.
///
/// # Cancel safety
///
/// All state is in the stream, so cancelling `next()` loses nothing.
///
/// # Examples
///
/// ```
/// use futures::TryStreamExt;
/// use straddle::{Excerpter, Pattern, stream};
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> std::io::Result<()> {
/// let socket = &b"GET /../etc/passwd"[..];
/// let mut excerpts = stream::excerpts(socket, Excerpter::new(&Pattern::new("../")?, 40, 40));
///
/// let excerpt = excerpts.try_next().await?.unwrap();
/// assert_eq!(excerpt.before(), b"GET /");
/// assert_eq!(excerpt.after(), b"etc/passwd");
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// An interrupted read is retried. Any other I/O error is an item, after the excerpts that were
/// whole before it. It loses nothing, and the next poll reads again. To get the last excerpts after
/// an error that will not pass, [take the excerpter back](Excerpts::into_parts) and finish it.
pub fn excerpts<R: AsyncRead>(reader: R, excerpter: Excerpter) -> Excerpts<R> {
    Excerpts {
        source: AdaptiveReader::new(reader),
        state: ExcerptState {
            excerpter,
            input: Input::Open,
        },
        end_of_input: EndOfInput::default(),
    }
}

pin_project! {
    /// The stream that [`excerpts`] returns.
    ///
    /// It is not fused: after `None`, the next poll reads again.
    #[must_use = "streams do nothing unless polled"]
    pub struct Excerpts<R> {
        #[pin]
        source: AdaptiveReader<R>,
        state: ExcerptState,
        end_of_input: EndOfInput,
    }
}

struct ExcerptState {
    excerpter: Excerpter,
    input: Input,
}

/// An [`Excerpts`] taken apart. To go on, push the bytes of `inner` to `excerpter`.
#[derive(Debug)]
#[non_exhaustive]
pub struct ExcerptsParts<R> {
    /// The reader.
    pub inner: R,
    /// The excerpter, with every byte that was read and the excerpts not yet yielded.
    pub excerpter: Excerpter,
}

impl<R> Excerpts<R> {
    /// Sets what the end of input does. The default is [`EndOfInput::Final`].
    pub fn end_of_input(mut self, end_of_input: EndOfInput) -> Self {
        self.end_of_input = end_of_input;
        self
    }

    /// The matcher. It may be a match ahead of the excerpts yielded.
    pub fn matcher(&self) -> &Matcher {
        self.state.excerpter.matcher()
    }

    /// The reader.
    pub fn get_ref(&self) -> &R {
        &self.source.reader
    }

    /// The reader. Bytes read from it directly are neither searched nor counted.
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.source.reader
    }

    /// [`get_mut`](Self::get_mut) for a pinned stream.
    pub fn get_pin_mut(self: Pin<&mut Self>) -> Pin<&mut R> {
        self.project().source.reader_pin_mut()
    }

    /// Gives back the reader and the excerpter.
    pub fn into_parts(self) -> ExcerptsParts<R> {
        ExcerptsParts {
            inner: self.source.reader,
            excerpter: self.state.excerpter,
        }
    }
}

impl ExcerptState {
    fn step(&mut self) -> StepOutcome<Option<Excerpt>> {
        match self.excerpter.next_excerpt() {
            None => StepOutcome::when_drained(&mut self.input, None),
            excerpt => StepOutcome::Ready(excerpt),
        }
    }
}

impl<R: AsyncRead> Stream for Excerpts<R> {
    type Item = io::Result<Excerpt>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let mut this = self.project();
        let read = |cx: &mut Context<'_>, state: &mut ExcerptState| {
            let mut buffer = ReadBuffer::default();
            state.input = ready!(this.source.as_mut().poll_fill(cx, &mut buffer))?;
            state.excerpter.push(buffer.into_bytes());
            if state.input == Input::Ended && *this.end_of_input == EndOfInput::Final {
                state.excerpter.finish();
            }
            Poll::Ready(Ok(()))
        };
        poll_steps(cx, this.state, ExcerptState::step, read).map(Result::transpose)
    }
}

impl<R> fmt::Debug for Excerpts<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Excerpts")
            .field("excerpter", &self.state.excerpter)
            .field("end_of_input", &self.end_of_input)
            .finish_non_exhaustive()
    }
}
