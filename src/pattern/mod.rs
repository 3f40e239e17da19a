//! Needles, compiled for searching: the public face of an engine's tables.

mod builder;
mod compiled;
mod error;

pub use builder::PatternBuilder;
pub use compiled::Pattern;
pub use error::{PatternError, PatternErrorKind};
