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

pub mod kmp;
mod matcher;
mod pattern;
#[allow(unsafe_code)]
mod skip;

pub use matcher::{Checkpoint, CheckpointError, Match, MatchKind, Matcher};
pub use pattern::{Pattern, PatternBuilder, PatternError};
