//! One stream's search: the public face of an engine's cursor.

mod checkpoint;
mod feed;
mod stream;
#[cfg(all(test, unix))]
mod tests;

pub use checkpoint::{Checkpoint, CheckpointError, CheckpointErrorKind};
pub use stream::Matcher;

pub use crate::engine::{Match, MatchKind};
