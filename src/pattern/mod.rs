//! Needles or regexes, compiled for searching: the public face of an engine's tables.

mod builder;
mod compiled;
mod error;
#[cfg(feature = "regex")]
mod regex;

pub use builder::PatternBuilder;
pub use compiled::Pattern;
pub use error::{PatternError, PatternErrorKind};
