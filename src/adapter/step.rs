//! Work that is done in bounded steps, so that the same logic serves blocking and async adapters.

use crate::transform::next_char_boundary;

/// The most bytes searched in one step, so that a huge chunk cannot hold up an async runtime.
pub(crate) const STRIDE: usize = 64 * 1024;

/// What the last read said of the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Input {
    Open,
    Ended,
}

impl Input {
    pub(crate) fn after_read(len: usize) -> Self {
        if len == 0 { Self::Ended } else { Self::Open }
    }
}

/// The outcome of one step.
pub(crate) enum StepOutcome<T> {
    Ready(T),
    /// Take another step.
    Working,
    /// Supply more input, or its end, and then take another step.
    NeedsInput,
}

impl<T> StepOutcome<T> {
    /// The step of an adapter that has given out all it has: `end` if the last read found the end of
    /// input, or else a request for more. An end is reported once, so the next step asks again.
    pub(crate) fn when_drained(input: &mut Input, end: T) -> Self {
        match std::mem::replace(input, Input::Open) {
            Input::Open => Self::NeedsInput,
            Input::Ended => Self::Ready(end),
        }
    }
}

/// How much of `input` one step takes: at most [`STRIDE`], and of text only whole characters.
pub(crate) fn step_len(input: &[u8]) -> usize {
    if input.len() <= STRIDE {
        return input.len();
    }
    next_char_boundary(input, STRIDE - 3)
}
