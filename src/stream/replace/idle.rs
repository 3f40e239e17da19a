//! Driving a rewriter from a source that may go idle while bytes are held.

use std::boxed::Box;
use std::panic::AssertUnwindSafe;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Buf;
use tokio::time::{Sleep, sleep};

use crate::adapter::ReadRewriter;
use crate::stream::budget::poll_steps;

/// The timer of `release_after`. By default it never fires.
#[derive(Default)]
pub(crate) struct IdleTimer {
    idle: Option<Duration>,
    /// `Sleep` is not `UnwindSafe`, so without the wrapper no adapter would be, even with no timer.
    wait: Option<AssertUnwindSafe<Wait>>,
}

/// A wait for more input. It outlives a poll, so a cancelled read does not start it again.
struct Wait {
    /// How much input there had been when it began. An empty chunk is no input.
    offset: u64,
    sleep: Pin<Box<Sleep>>,
}

impl IdleTimer {
    pub(crate) fn new(idle: Duration) -> Self {
        Self {
            idle: Some(idle),
            wait: None,
        }
    }

    /// Rewrites until `state` has output or the input has ended. `refill` polls the source, and if
    /// that stays pending for the idle time, the held bytes are the output.
    pub(crate) fn poll_output<B: Buf + Default, E>(
        &mut self,
        cx: &mut Context<'_>,
        state: &mut ReadRewriter<B>,
        mut refill: impl FnMut(&mut Context<'_>, &mut ReadRewriter<B>) -> Poll<Result<(), E>>,
    ) -> Poll<Result<(), E>> {
        poll_steps(cx, state, ReadRewriter::step, |cx, state| {
            // The source comes first: input that has arrived wins, however late this poll is.
            let refilled = refill(cx, state);
            let replacer = state.rewriter.replacer();
            if refilled.is_ready() {
                return refilled;
            }
            if !replacer.is_holding() {
                self.wait = None;
                return Poll::Pending;
            }
            ready!(self.poll_idle(cx, replacer.matcher().offset()));
            state.rewriter.release();
            Poll::Ready(Ok(()))
        })
    }

    /// Ready once the input has stayed at `offset` for the idle time.
    fn poll_idle(&mut self, cx: &mut Context<'_>, offset: u64) -> Poll<()> {
        let Some(idle) = self.idle else {
            return Poll::Pending;
        };
        self.wait.take_if(|wait| wait.offset != offset);
        let wait = self.wait.get_or_insert_with(|| {
            let sleep = Box::pin(sleep(idle));
            AssertUnwindSafe(Wait { offset, sleep })
        });
        wait.sleep.as_mut().poll(cx)
    }
}
