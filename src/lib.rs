//! Finds byte strings in data that arrives in pieces.
#![no_std]
#![deny(unsafe_code)]
#![cfg_attr(docsrs, feature(doc_cfg))]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;
// The oracle in `tests/common` names the crate as its users do.
#[cfg(test)]
extern crate self as straddle;

#[cfg(feature = "std")]
mod adapter;
#[cfg(feature = "tokio")]
pub mod codec;
#[cfg(feature = "std")]
pub mod io;
pub mod kmp;
#[cfg(feature = "logfile")]
pub mod logfile;
mod matcher;
mod pattern;
mod replace;
#[allow(unsafe_code)]
mod skip;
mod split;
#[cfg(feature = "tokio")]
pub mod stream;

#[cfg(feature = "std")]
pub use adapter::{EndOfInput, ScanParts};
pub use matcher::{Checkpoint, CheckpointError, Match, MatchKind, Matcher};
pub use pattern::{Pattern, PatternBuilder, PatternError};
pub use replace::{Replacer, ReplacerError};
pub use split::{Piece, Splitter};
