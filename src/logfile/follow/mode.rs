//! What a pass is for, and how it ends.

use std::time::Duration;

/// How often a file is read that may change without a sign in its metadata.
pub const REREAD_INTERVAL: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Once,
    Following,
    /// Reads nothing, and puts a new log's position at the start of this many last lines.
    Positioning(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PassResult {
    /// All that there is has been read. If a time is given, another pass is due after it even if no
    /// file changes, as when an unfinished line is waited for.
    Settled(Option<Duration>),
    /// A rotation is under way, so the next pass should come soon.
    Unsettled,
    /// The log has given its limit of lines, or is gone for good, or can never be read.
    Over,
}
