//! The choices that affect an engine's speed and memory, but never its results.

use crate::prefilter::Backend;

/// How evenly the work is spread over the input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Timing {
    /// Constant for each byte on average.
    #[default]
    Amortised,
    /// Constant for every byte, with a full table of transitions.
    RealTime,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Options {
    pub(crate) timing: Timing,
    /// In place of the fastest back end. Only tests set it.
    pub(crate) backend: Option<Backend>,
    /// In place of the usual room for a set's rows of transitions, in bytes. Only tests set it.
    pub(crate) row_budget: Option<usize>,
}
