//! Finds byte strings in data that arrives in pieces, including the matches that straddle two.
//!
//! Compile a [`Pattern`] of one needle or many, and feed each stream's chunks to a [`Matcher`]. No
//! result depends on how the stream is cut, and time is linear on every input.
//!
//! ```
//! use straddle::Pattern;
//!
//! let pattern = Pattern::any_of(["denied", "FATAL"])?;
//! let mut matcher = pattern.matcher();
//!
//! let mut found = Vec::new();
//! for chunk in ["access den", "ied; FA", "TAL"] {
//!     found.extend(matcher.feed(chunk.as_bytes()).map(|found| found.range()));
//! }
//! assert_eq!(found, [7..13, 15..20]);
//! # Ok::<(), straddle::PatternError>(())
//! ```
//!
//! A [`Checkpoint`] saves a matcher, a [`Splitter`] cuts a stream at its matches, a [`Replacer`]
//! rewrites or redacts them, and [`kmp`] is the algorithm for any element type. None of these does
//! I/O, and they need only `alloc`.
//!
//! # Features
//!
//! | Feature | Default | Adds |
//! |---|---|---|
//! | `std` | yes | `io`, for blocking readers; the choice of vector instructions at run time |
//! | `tokio` | yes | `codec` and `stream`, for async sockets and files |
//! | `serde` | no | `Serialize` and `Deserialize` for [`Checkpoint`] |
//! | `logfile` | no | `logfile`: lines, saved positions, rotation, gzip, following |
//! | `cli` | no | the `straddle` command |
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
mod engine;
#[cfg(feature = "std")]
pub mod io;
pub mod kmp;
#[cfg(feature = "logfile")]
pub mod logfile;
mod matcher;
mod pattern;
#[allow(unsafe_code)]
mod prefilter;
#[cfg(feature = "tokio")]
pub mod stream;
mod transform;

#[cfg(feature = "std")]
pub use adapter::{EndOfInput, ScanParts};
pub use matcher::{Checkpoint, CheckpointError, Match, MatchKind, Matcher};
pub use pattern::{Pattern, PatternBuilder, PatternError};
pub use transform::{Piece, Replacer, ReplacerError, Splitter};

#[cfg(all(doctest, feature = "tokio"))]
#[doc = include_str!("../README.md")]
struct Readme;
