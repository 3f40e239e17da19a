//! Rewriting a stream of chunks.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use futures_core::Stream;
use pin_project_lite::pin_project;

use super::idle::IdleTimer;
use crate::adapter::{Input, ReadRewriter, ReplaceParts};
use crate::{Matcher, Replacer};

/// Replaces or redacts the matches in a stream of chunks.
///
/// **A possible start of a match is held until more input arrives.** If a request ends in one, it
/// and its reply deadlock. [`release_after`](Replace::release_after) prevents that. For an HTTP
/// body use `body::replace`, which keeps the trailers.
///
/// Each byte is yielded as soon as it cannot be part of a match, and the end of `chunks` releases
/// the rest. No item is empty. If the chunks, needles and replacements are valid UTF-8, so is each
/// item. Memory is constant, however much the replacements add. `Debug` shows no needles and none of
/// the stream.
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
/// use straddle::{Pattern, Replacer, stream};
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> std::io::Result<()> {
/// let body = ["<a href=ht", "tp://a.example>"].map(|chunk| std::io::Result::Ok(Bytes::from(chunk)));
/// let replacer = Replacer::new(&Pattern::new("http:")?, "https:");
///
/// let body: Vec<Bytes> = stream::replace(futures::stream::iter(body), replacer).try_collect().await?;
/// assert_eq!(body, ["<a href=", "https://a.example>"]);
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// An error from `chunks` is an item, after the output before it. It releases nothing, and the next
/// poll asks for another chunk.
pub fn replace<S, E>(chunks: S, replacer: Replacer) -> Replace<S>
where
    S: Stream<Item = Result<Bytes, E>>,
{
    Replace {
        chunks,
        state: ReadRewriter::new(replacer),
        timer: IdleTimer::default(),
    }
}

pin_project! {
    /// The stream that [`replace`] returns.
    ///
    /// It is not fused: after `None`, the next poll polls the chunks again.
    #[must_use = "streams do nothing unless polled"]
    pub struct Replace<S> {
        #[pin]
        chunks: S,
        state: ReadRewriter<Bytes>,
        timer: IdleTimer,
    }
}

impl<S> Replace<S> {
    /// Releases the held bytes whenever the chunks have brought nothing for `idle`.
    ///
    /// That gives up the start of a secret that is cut there: see [`Replacer::release`]. Choose a
    /// time that is longer than the gaps within a message, as it is added to some replies' latency.
    ///
    /// # Panics
    ///
    /// A poll that has to wait with bytes held panics outside a tokio runtime with timers.
    pub fn release_after(mut self, idle: Duration) -> Self {
        self.timer = IdleTimer::new(idle);
        self
    }

    /// Goes on as `next` would, from the [matcher](Self::matcher)'s offset: see
    /// [`Replacer::switch_to`].
    pub fn switch_to(&mut self, next: Replacer) {
        self.state.rewriter.switch_to(next);
    }

    /// The replacer's matcher. Its offset counts the bytes rewritten.
    pub fn matcher(&self) -> &Matcher {
        self.state.rewriter.replacer().matcher()
    }

    /// The stream of chunks.
    pub fn get_ref(&self) -> &S {
        &self.chunks
    }

    /// The stream of chunks. Those taken from it directly are not rewritten.
    pub fn get_mut(&mut self) -> &mut S {
        &mut self.chunks
    }

    /// [`get_mut`](Self::get_mut) for a pinned stream.
    pub fn get_pin_mut(self: Pin<&mut Self>) -> Pin<&mut S> {
        self.project().chunks
    }

    /// Gives back the stream of chunks, the replacer, and the bytes on their way through.
    pub fn into_parts(self) -> ReplaceParts<S> {
        (self.state.rewriter).into_parts(self.chunks, self.state.unread)
    }
}

impl<S: Stream<Item = Result<Bytes, E>>, E> Stream for Replace<S> {
    type Item = Result<Bytes, E>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let mut this = self.project();
        let next_chunk = |cx: &mut Context<'_>, state: &mut ReadRewriter<Bytes>| {
            // The sender may be waiting to use the old chunk's memory again.
            state.unread = Bytes::new();
            let chunk = ready!(this.chunks.as_mut().poll_next(cx)).transpose()?;
            state.filled(chunk.as_ref().map_or(Input::Ended, |_| Input::Open));
            state.unread = chunk.unwrap_or_default();
            Poll::Ready(Ok::<_, E>(()))
        };
        ready!(this.timer.poll_output(cx, this.state, next_chunk))?;
        let output = this.state.rewriter.take_output();
        Poll::Ready((!output.is_empty()).then_some(Ok(output)))
    }
}

impl<S> fmt::Debug for Replace<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Replace")
            .field("replacer", self.state.rewriter.replacer())
            .finish_non_exhaustive()
    }
}
