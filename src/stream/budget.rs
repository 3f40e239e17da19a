//! How the async adapters share their thread with other tasks, and the loops that drive them.

use std::task::{Context, Poll, ready};

use bytes::Buf;
use tokio::task::coop;

use crate::Match;
use crate::adapter::{Input, Scanner, StepOutcome};

/// How many matches in a row cost one unit of tokio's cooperative budget. At one unit each, the
/// accounting would cost as much as the search. A task has 128 units, so it still yields after
/// about a thousand matches.
const MATCHES_PER_UNIT: u8 = 8;

/// Does a bounded piece of work for one unit of the task's budget.
///
/// Work that is pending costs nothing, so idle adapters cannot starve a busy one in their task.
#[inline]
pub(super) fn poll_budgeted<T>(
    cx: &mut Context<'_>,
    work: impl FnOnce(&mut Context<'_>) -> Poll<T>,
) -> Poll<T> {
    let unit = ready!(coop::poll_proceed(cx));
    ready!(poll_headroom(cx));
    let value = ready!(work(cx));
    unit.made_progress();
    Poll::Ready(value)
}

/// Yields unless two more units of budget are left. It spends neither: dropping a unit returns it.
///
/// One is for the socket that the work uses. The other is for a timer that is polled later in the
/// same task, as in a biased `select!`, which would never fire if the budget were always used up.
#[inline]
fn poll_headroom(cx: &mut Context<'_>) -> Poll<()> {
    let _for_the_socket = ready!(coop::poll_proceed(cx));
    if coop::has_budget_remaining() {
        return Poll::Ready(());
    }
    // With no budget left, this is pending and has the task woken.
    coop::poll_proceed(cx).map(drop)
}

/// Takes steps on `state` until one is ready, and calls `refill` when one needs input. A step costs
/// a unit of budget; a refill and the steps before and after it cost one together.
#[inline]
pub(super) fn poll_steps<S, T, E>(
    cx: &mut Context<'_>,
    state: &mut S,
    mut step: impl FnMut(&mut S) -> StepOutcome<T>,
    mut refill: impl FnMut(&mut Context<'_>, &mut S) -> Poll<Result<(), E>>,
) -> Poll<Result<T, E>> {
    loop {
        let work = |cx: &mut Context<'_>| {
            let mut outcome = step(state);
            if let StepOutcome::NeedsInput = outcome {
                ready!(refill(cx, state))?;
                outcome = step(state);
            }
            Poll::Ready(Ok(outcome))
        };
        if let StepOutcome::Ready(value) = ready!(poll_budgeted(cx, work))? {
            return Poll::Ready(Ok(value));
        }
    }
}

/// The next item of a scan. `refill` is called once `unread` is used up.
#[inline]
pub(super) fn poll_scan<B: Buf, E>(
    cx: &mut Context<'_>,
    scanner: &mut Scanner,
    unread: &mut B,
    mut refill: impl FnMut(&mut Context<'_>, &mut B) -> Poll<Result<Input, E>>,
) -> Poll<Option<Result<Match, E>>> {
    loop {
        let prepaid = std::mem::take(&mut scanner.prepaid_steps);
        let mut work = |cx: &mut Context<'_>| {
            let step = scanner.step(unread);
            if let StepOutcome::NeedsInput = step {
                scanner.input = ready!(refill(cx, unread))?;
            }
            Poll::Ready(Ok(step))
        };
        match ready!(if prepaid > 0 {
            work(cx)
        } else {
            poll_budgeted(cx, work)
        })? {
            StepOutcome::Ready(Some(found)) => {
                scanner.prepaid_steps = prepaid.checked_sub(1).unwrap_or(MATCHES_PER_UNIT - 1);
                return Poll::Ready(Some(Ok(found)));
            }
            StepOutcome::Ready(None) => return Poll::Ready(None),
            StepOutcome::Working | StepOutcome::NeedsInput => {}
        }
    }
}
