//! Rewriting an HTTP body.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::{Buf, Bytes};
use http_body::{Body, Frame};
use pin_project_lite::pin_project;

use crate::adapter::{Input, ReadRewriter};
use crate::stream::IdleTimer;
use crate::{Matcher, Replacer};

/// Replaces or redacts the matches in an HTTP body, and passes its trailers on.
///
/// **A possible start of a match is held until more data or the body's end arrives.** If the sender
/// waits for a reply in the middle of the body, as in a two-way gRPC stream, the two deadlock.
/// [`release_after`](Replace::release_after) prevents that.
///
/// The trailers come after all the data, and are not searched. No data frame is empty. Memory is
/// constant, however much the replacements add. `Debug` shows no needles and none of the body.
///
/// The message's headers are yours to change:
///
/// - Remove `Content-Length`, and any digest or `ETag`. The new body claims no exact size.
/// - Nothing can be found in a compressed body. Decode or refuse one that has a `Content-Encoding`.
///
/// `examples/rewrite_proxy.rs` does both.
///
/// # Cancel safety
///
/// All state is in the body, so cancelling `frame()` loses nothing.
///
/// # Examples
///
/// ```
/// use http_body_util::{BodyExt, Full};
/// use straddle::{Pattern, Replacer, body};
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let redactor = Replacer::redact(&Pattern::new("hunter2")?, "***");
/// let body = body::replace(Full::new(&b"password=hunter2"[..]), redactor);
/// assert_eq!(body.collect().await?.to_bytes(), "password=***");
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// An error from `body` is passed on, after the data before it. It releases nothing.
pub fn replace<B: Body>(body: B, replacer: Replacer) -> Replace<B> {
    Replace {
        body,
        state: ReadRewriter::new(replacer),
        timer: IdleTimer::default(),
        trailers: None,
    }
}

pin_project! {
    /// The body that [`replace`] returns.
    #[must_use = "bodies do nothing unless polled"]
    pub struct Replace<B> {
        #[pin]
        body: B,
        state: ReadRewriter<Bytes>,
        timer: IdleTimer,
        // They wait here until the data before them is out.
        trailers: Option<Frame<Bytes>>,
    }
}

impl<B> Replace<B> {
    /// Releases the held bytes whenever the inner body has had no data for `idle`.
    ///
    /// That gives up the start of a secret that is cut there: see [`Replacer::release`].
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

    /// The inner body.
    pub fn get_ref(&self) -> &B {
        &self.body
    }
}

impl<B: Body> Body for Replace<B> {
    type Data = Bytes;
    type Error = B::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, B::Error>>> {
        let mut this = self.project();
        let next_frame = |cx: &mut Context<'_>, state: &mut ReadRewriter<Bytes>| {
            // The sender may be waiting to use the old frame's memory again.
            state.unread = Bytes::new();
            let frame = ready!(this.body.as_mut().poll_frame(cx)).transpose()?;
            match frame.map(|frame| frame.map_data(into_bytes).into_data()) {
                Some(Ok(data)) => state.unread = data,
                Some(Err(trailers)) => {
                    *this.trailers = Some(trailers);
                    state.filled(Input::Ended);
                }
                None => state.filled(Input::Ended),
            }
            Poll::Ready(Ok::<_, B::Error>(()))
        };
        ready!(this.timer.poll_output(cx, this.state, next_frame))?;
        let data = this.state.rewriter.take_output();
        if data.is_empty() {
            return Poll::Ready(this.trailers.take().map(Ok));
        }
        Poll::Ready(Some(Ok(Frame::data(data))))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream() && self.state.is_empty() && self.trailers.is_none()
    }
}

/// It copies nothing if `data` is a `Bytes`.
fn into_bytes(mut data: impl Buf) -> Bytes {
    data.copy_to_bytes(data.remaining())
}

impl<B> fmt::Debug for Replace<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Replace")
            .field("replacer", self.state.rewriter.replacer())
            .finish_non_exhaustive()
    }
}
